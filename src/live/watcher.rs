//! Tells when files have been saved, however an editor goes about it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use notify::event::{AccessKind, AccessMode, ModifyKind, RenameMode};
use notify::{EventKind, RecursiveMode};

use crate::error::{Error, Result};

const QUIET: Duration = Duration::from_millis(30);
/// Half a file can be valid TOML. Linux tells when the writer closes it, so there it is worth waiting for that.
const WHILE_WRITING: Duration = if cfg!(target_os = "linux") { Duration::from_millis(500) } else { QUIET };
/// A file that has gone is usually about to come back.
const WHILE_MISSING: Duration = Duration::from_millis(500);
const MAX_LINKS: usize = 16;

pub(super) struct FileWatcher {
    notifier: Box<dyn notify::Watcher + Send>,
    folders: BTreeSet<PathBuf>,
    shared: Arc<Mutex<WatchedFiles>>,
}

#[derive(Default)]
struct WatchedFiles {
    /// Each file as it was named, with every path through which it can change.
    files: BTreeMap<PathBuf, Vec<PathBuf>>,
    /// The files that have changed, and when each can be read.
    changed: BTreeMap<PathBuf, Instant>,
    /// A folder has been moved or replaced, so its watch follows the wrong one.
    stale: bool,
}

impl FileWatcher {
    /// `wake` is called from another thread whenever [`FileWatcher::due`] has changed.
    pub fn new(wake: impl Fn() + Clone + Send + 'static) -> Result<Self> {
        let shared = Arc::<Mutex<WatchedFiles>>::default();
        let handler = {
            let shared = shared.clone();
            move |event: notify::Result<notify::Event>| {
                if event.is_ok_and(|event| lock(&shared).note(&event)) {
                    wake();
                }
            }
        };
        // A user can run out of inotify instances. Polling is slower, but it still works.
        let polling = notify::Config::default().with_poll_interval(4 * QUIET).with_compare_contents(false);
        let notifier: Box<dyn notify::Watcher + Send> = match notify::recommended_watcher(handler.clone()) {
            Ok(notifier) => Box::new(notifier),
            Err(_) => Box::new(notify::PollWatcher::new(handler, polling).map_err(|cause| failure(&cause))?),
        };
        Ok(Self { notifier, folders: BTreeSet::new(), shared })
    }

    /// Watches these files and no others. They were read at `read_at`, and may have changed since.
    pub fn follow(&mut self, files: impl IntoIterator<Item = PathBuf>, read_at: SystemTime) -> Result<()> {
        let files: BTreeMap<_, _> = files.into_iter().map(|file| (file.clone(), ways_to(&file))).collect();
        let folders: BTreeSet<_> =
            files.values().flatten().filter_map(|way| way.parent().map(Path::to_owned)).collect();
        let (stale, fresh) = {
            let mut shared = lock(&self.shared);
            let fresh: Vec<_> =
                files.keys().filter(|&file| shared.files.get(file) != files.get(file)).cloned().collect();
            shared.files = files;
            (std::mem::take(&mut shared.stale), fresh)
        };
        for folder in self.folders.extract_if(.., |folder| stale || !folders.contains(folder)) {
            let _ = self.notifier.unwatch(&folder);
        }
        let mut outcome = Ok(());
        for folder in folders {
            if self.folders.insert(folder.clone())
                && let Err(cause) = self.notifier.watch(&folder, RecursiveMode::NonRecursive)
            {
                outcome = Err(failure(&cause).in_file(&folder));
            }
        }
        let unwatched = read_at..=SystemTime::now();
        let missed =
            |file: &PathBuf| file.metadata().and_then(|it| it.modified()).is_ok_and(|at| unwatched.contains(&at));
        for file in fresh.into_iter().filter(missed) {
            lock(&self.shared).changed.entry(file).or_insert(Instant::now() + QUIET);
        }
        outcome
    }

    /// When the files that have changed will all be whole.
    pub fn due(&self) -> Option<Instant> {
        lock(&self.shared).changed.values().max().copied()
    }

    /// The files that have been saved, once they are due.
    pub fn take_saved(&self) -> Vec<PathBuf> {
        let (mut shared, now) = (lock(&self.shared), Instant::now());
        let whole = shared.changed.values().all(|&due| due <= now);
        if whole { std::mem::take(&mut shared.changed).into_keys().collect() } else { Vec::new() }
    }
}

impl WatchedFiles {
    /// True if the event is about a watched file.
    fn note(&mut self, event: &notify::Event) -> bool {
        let Some(wait) = wait_after(event.kind) else { return false };
        let mut concerned = false;
        for (file, ways) in &self.files {
            let on_the_way = |path: &PathBuf| ways.iter().any(|way| way.starts_with(path));
            if event.need_rescan() || event.paths.iter().any(on_the_way) {
                // A folder's own times change whenever anything in it does.
                let of_a_folder = event.paths.iter().all(|path| path.is_dir() || !ways.contains(path));
                if of_a_folder && matches!(event.kind, EventKind::Modify(ModifyKind::Metadata(_) | ModifyKind::Any)) {
                    continue;
                }
                self.stale |= of_a_folder;
                let due = self.changed.entry(file.clone()).or_insert_with(Instant::now);
                // Changing a file's mode does not finish a write to it.
                if !matches!(event.kind, EventKind::Modify(ModifyKind::Metadata(_))) {
                    *due = Instant::now() + wait;
                }
                concerned = true;
            }
        }
        concerned
    }
}

/// How long to wait before reading a file, or `None` if the event changed nothing.
fn wait_after(kind: EventKind) -> Option<Duration> {
    match kind {
        EventKind::Access(AccessKind::Close(AccessMode::Write)) => Some(Duration::ZERO),
        EventKind::Modify(ModifyKind::Name(RenameMode::To)) => Some(Duration::ZERO),
        // Reading a file must not reload it, and both halves of a rename are also reported apart.
        EventKind::Access(_) | EventKind::Modify(ModifyKind::Name(RenameMode::Both)) => None,
        EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(RenameMode::From)) => Some(WHILE_MISSING),
        EventKind::Modify(ModifyKind::Data(_)) => Some(WHILE_WRITING),
        _ => Some(QUIET),
    }
}

/// Every symbolic link on the way to a file, and last the file itself or the first part of its path that is missing.
fn ways_to(file: &Path) -> Vec<PathBuf> {
    let (mut ways, mut reached) = (Vec::new(), PathBuf::new());
    let mut ahead = std::path::absolute(file).unwrap_or_default();
    while let Some(step) = ahead.iter().next().map(PathBuf::from) {
        ahead = ahead.iter().skip(1).collect();
        let next = reached.join(&step);
        match next.read_link() {
            Ok(target) if ways.len() < MAX_LINKS => {
                ahead = target.join(&ahead);
                ways.push(next);
            }
            _ if step == Path::new("..") => drop(reached.pop()),
            _ if step == Path::new(".") => {}
            _ if next.is_dir() => reached = next,
            _ => {
                reached = next;
                break;
            }
        }
    }
    ways.push(reached);
    ways
}

fn lock(shared: &Mutex<WatchedFiles>) -> MutexGuard<'_, WatchedFiles> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

fn failure(cause: &notify::Error) -> Error {
    Error::device(format!("cannot watch for edits: {cause}")).hint("restart tierce to hear a change")
}
