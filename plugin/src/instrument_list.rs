//! What `instrument` chooses from: the built-ins, and then the user's files. Nothing ever loses its place in an
//! instance's list, so automation goes on meaning the same.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tierce::{Instrument, Result};

use crate::parameters::INSTRUMENT_PLACES;
use crate::state::Listed;
use crate::watch::Watch;

/// Copies that are kept, so that a project that automates `instrument` also opens whole.
const COPIES: usize = 8;

pub struct InstrumentList {
    folder: Option<PathBuf>,
    items: Vec<Item>,
    /// The places that have copies, the one that was chosen last at the end.
    copied: Vec<usize>,
}

struct Item {
    listed: Listed,
    watch: Watch,
    has_mistake: bool,
}

/// An instrument that is on trial. The list takes it in once it has been found to play.
pub struct Candidate {
    pub instrument: Instrument,
    /// Absent for a built-in that this release has read itself.
    copy: Option<String>,
}

impl InstrumentList {
    /// A project's list, with whatever is new added at its end.
    pub fn new(stored: Vec<Listed>) -> Self {
        let mut list = Self { folder: Instrument::user_folder(), items: Vec::new(), copied: Vec::new() };
        stored.into_iter().for_each(|listed| list.push(listed));
        Instrument::built_in_names().into_iter().for_each(|name| list.add(name, false));
        list.add_new_files();
        list.copied = (0..list.items.len()).filter(|&place| list.items[place].listed.copy.is_some()).collect();
        // Read only to learn which files to watch: the project's copy plays until one of them is saved.
        list.copied.clone().into_iter().for_each(|place| drop(list.read_file(place)));
        list
    }

    fn push(&mut self, listed: Listed) {
        if self.items.len() < INSTRUMENT_PLACES {
            self.items.push(Item { listed, watch: Watch::default(), has_mistake: false });
        }
    }

    fn add(&mut self, name: &str, is_file: bool) {
        if self.place_of(name, is_file).is_none() {
            self.push(Listed { name: name.to_owned(), is_file, copy: None });
        }
    }

    pub fn place_of(&self, name: &str, is_file: bool) -> Option<usize> {
        self.items.iter().position(|item| item.listed.is_file == is_file && item.listed.name == name)
    }

    /// Returns whether there were any.
    pub fn add_new_files(&mut self) -> bool {
        let entries = self.folder.iter().flat_map(fs::read_dir).flatten().flatten();
        let files = entries.filter(|entry| entry.path().is_file()).flat_map(|entry| entry.file_name().into_string());
        let is_offered = |name: &String| {
            name.to_lowercase().ends_with(".toml") && !name.starts_with('.') && !name.contains(char::is_control)
        };
        let mut names: Vec<String> = files.filter(is_offered).collect();
        names.sort_by_cached_key(|name| (name.to_lowercase(), name.clone()));
        let before = self.items.len();
        names.iter().for_each(|name| self.add(name, true));
        self.items.len() > before
    }

    pub fn is_filled(&self, place: usize) -> bool {
        place < self.items.len()
    }

    fn file(&self, place: usize) -> Option<PathBuf> {
        let listed = &self.items[place].listed;
        listed.is_file.then(|| self.folder.clone().unwrap_or_default().join(&listed.name))
    }

    /// A file goes without its `.toml`, unless a built-in has that name.
    fn name(&self, place: usize) -> &str {
        let listed = &self.items[place].listed;
        let stem = Path::new(&listed.name).file_stem().and_then(|stem| stem.to_str());
        stem.filter(|stem| listed.is_file && self.place_of(stem, false).is_none()).unwrap_or(&listed.name)
    }

    /// With no window, this is where the user learns that something is wrong.
    pub fn label(&self, place: usize) -> String {
        let Some(item) = self.items.get(place) else { return format!("({} is empty)", place + 1) };
        let remark = match (self.file(place).is_none_or(|file| file.is_file()), &item.listed.copy) {
            (false, None) => " (missing)",
            (true, _) if item.has_mistake => " (has a mistake)",
            _ => "",
        };
        format!("{}{remark}", self.name(place))
    }

    pub fn find(&self, text: &str) -> Option<usize> {
        let (text, filled) = (text.trim(), || 0..self.items.len());
        let is_like = |name: &str| name.to_lowercase() == text.to_lowercase();
        let exact = (0..INSTRUMENT_PLACES).find(|&place| self.label(place) == text);
        exact.or_else(|| filled().find(|&place| is_like(self.name(place)) || is_like(&self.items[place].listed.name)))
    }

    pub fn is_saved(&mut self, place: usize) -> bool {
        self.items[place].watch.is_saved() && self.file(place).is_some_and(|file| file.is_file())
    }

    /// The copy, unless the file has been saved since. If that cannot be read, the copy stands in, with the error.
    pub fn open(&mut self, place: usize) -> (Option<Candidate>, Option<tierce::Error>) {
        let item = &self.items[place];
        let is_current = item.listed.copy.is_some() && !item.watch.has_changed();
        let fresh = if is_current { None } else { Some(self.read(place)) };
        match fresh {
            Some(Ok(candidate)) => (Some(candidate), None),
            Some(Err(error)) => (self.open_copy(place).and_then(Result::ok), Some(error)),
            None => match self.open_copy(place) {
                Some(Err(error)) => (None, Some(error)),
                copy => (copy.and_then(Result::ok), None),
            },
        }
    }

    pub fn open_copy(&self, place: usize) -> Option<Result<Candidate>> {
        let copy = self.items.get(place)?.listed.copy.as_ref()?;
        Some(Instrument::from_snapshot(copy).map(|instrument| Candidate { instrument, copy: Some(copy.clone()) }))
    }

    /// The instrument as it is now, whatever copy there is.
    pub fn read(&mut self, place: usize) -> Result<Candidate> {
        match self.read_file(place) {
            Some(read) => read.map(|instrument| Candidate { copy: Some(instrument.snapshot()), instrument }),
            None => Ok(Candidate { instrument: Instrument::built_in(&self.items[place].listed.name)?, copy: None }),
        }
    }

    fn read_file(&mut self, place: usize) -> Option<Result<Instrument>> {
        let (file, start, mut files) = (self.file(place)?, SystemTime::now(), Vec::new());
        let read = Instrument::open_listing_files(file, &mut files);
        let watch = &mut self.items[place].watch;
        // A mistake can hide the files behind it.
        if read.is_err() {
            files.extend_from_slice(watch.files());
        }
        files.sort();
        files.dedup();
        *watch = Watch::new(files, start);
        Some(read)
    }

    pub fn mark(&mut self, place: usize, has_mistake: bool) {
        self.items[place].has_mistake = has_mistake;
    }

    /// Keeps a copy of what now plays at `place`, and gives the instrument back.
    pub fn keep(&mut self, place: usize, Candidate { instrument, copy }: Candidate) -> Instrument {
        if copy.is_some() {
            self.items[place].listed.copy = copy;
            self.copied.retain(|&other| other != place);
            self.copied.push(place);
        }
        if self.copied.len() > COPIES {
            self.items[self.copied.remove(0)].listed.copy = None;
        }
        instrument
    }

    /// What a project stores. It has a copy of the `playing` instrument even if that is built in, since a later
    /// release may have other bells under that name.
    pub fn stored(&self, playing: usize, instrument: &Instrument) -> Vec<Listed> {
        let mut stored: Vec<Listed> = self.items.iter().map(|item| item.listed.clone()).collect();
        stored[playing].copy.get_or_insert_with(|| instrument.snapshot());
        stored
    }
}
