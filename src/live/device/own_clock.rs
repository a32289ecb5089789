//! Plays in real time to nothing: `--backend none`, and the wait for a device.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::OpenedDevice;
use crate::error::Result;
use crate::live::audio::{Callback, Meters};
use crate::live::system;

/// A longer stall than this was a sleep, and is not made up for.
const LONGEST_STALL: Duration = Duration::from_secs(1);

pub(crate) struct OwnClock {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl OwnClock {
    pub fn start(rate: u32, buffer: Option<u32>, meters: Arc<Meters>) -> Result<(Self, OpenedDevice)> {
        // Waking up is most of what silence costs, and nobody is waiting to hear this.
        let frames = buffer.unwrap_or((rate / 50).next_power_of_two());
        let ((callback, handover), stop) = (Callback::new(Arc::default()), Arc::<AtomicBool>::default());
        let thread = system::spawn("audio", {
            let stop = stop.clone();
            move || run(callback, frames as usize, Duration::from_secs(frames.into()) / rate, &stop, &meters)
        })?;
        let description = format!("its own clock, {rate} Hz, {frames} frames");
        Ok((
            Self { stop, thread: Some(thread) },
            OpenedDevice { handover, rate, description, state: Arc::default(), clock_output: None },
        ))
    }
}

fn run(mut callback: Callback, frames: usize, period: Duration, stop: &AtomicBool, meters: &Meters) {
    let (mut left, mut right) = (vec![0.0; frames], vec![0.0; frames]);
    let (mut due, mut was_late) = (Instant::now(), false);
    while !stop.load(Relaxed) {
        let began = Instant::now();
        if !callback.serve(frames, |renderer| renderer.render(&[], [&mut left, &mut right])) {
            std::thread::sleep(Duration::from_millis(1));
            due = Instant::now();
            continue;
        }
        due += period;
        let lateness = due.elapsed();
        let late = !lateness.is_zero();
        meters.xruns.fetch_add(u64::from(late && !was_late), Relaxed);
        was_late = late;
        if lateness > LONGEST_STALL {
            due = Instant::now();
        }
        // It catches up at double speed at most, so that the control thread can stay ahead of it.
        std::thread::sleep(due.max(began + period / 2).saturating_duration_since(Instant::now()));
    }
}

impl Drop for OwnClock {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
