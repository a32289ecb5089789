//! The thread that prepares an active instance's edits and watches its files.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::shared::Shared;

const BETWEEN_LOOKS: Duration = Duration::from_millis(40);
const LOOKS_A_FOLDER_SCAN: u64 = 25;

/// Dropping it ends the thread, and waits for that.
pub struct Worker<'a> {
    shared: &'a Shared<'a>,
    thread: Option<JoinHandle<()>>,
}

impl<'a> Worker<'a> {
    pub fn start(shared: &'a Shared<'a>) -> io::Result<Self> {
        shared.is_stopping.store(false, SeqCst);
        let builder = thread::Builder::new().name("tierce".to_owned());
        #[allow(unsafe_code, reason = "the thread borrows the instance")]
        // SAFETY: `drop` joins the thread, and clack drops the processor, which owns this, before what it borrows.
        let thread = unsafe { builder.spawn_unchecked(move || work(shared)) }?;
        Ok(Self { shared, thread: Some(thread) })
    }

    /// Asks it to catch up with the knobs. This neither allocates nor locks.
    pub fn ask(&self) {
        self.shared.asked.fetch_add(1, SeqCst);
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }

    /// Only for a render, where no deadline can be missed.
    pub fn wait(&self) {
        let is_running = || self.thread.as_ref().is_some_and(|thread| !thread.is_finished());
        while self.shared.answered.load(SeqCst) != self.shared.asked.load(SeqCst) && is_running() {
            thread::sleep(Duration::from_micros(20));
        }
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.shared.is_stopping.store(true, SeqCst);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

fn work(shared: &Shared<'_>) {
    let (mut next_look, mut looks) = (Instant::now() + BETWEEN_LOOKS, 0u64);
    while !shared.is_stopping.load(SeqCst) {
        let asked = shared.asked.load(SeqCst);
        let (is_asked, is_due) = (asked != shared.answered.load(SeqCst), Instant::now() >= next_look);
        if !is_asked && !is_due {
            thread::park_timeout(next_look.saturating_duration_since(Instant::now()));
            continue;
        }
        if is_due {
            (next_look, looks) = (Instant::now() + BETWEEN_LOOKS, looks + 1);
        }
        // A fault in one edit must not end all later ones.
        let has_news = catch_unwind(AssertUnwindSafe(|| {
            shared.control(|control, panel| {
                let had_news = control.news.is_for_main_thread();
                if is_asked {
                    control.catch_up(panel);
                }
                if is_due {
                    control.news.labels |= looks.is_multiple_of(LOOKS_A_FOLDER_SCAN) && control.list.add_new_files();
                    control.follow_saves(panel);
                }
                !had_news && control.news.is_for_main_thread()
            })
        }));
        if has_news.unwrap_or(false) {
            shared.host.request_callback();
        }
        shared.answered.store(asked, SeqCst);
    }
}
