//! Errors that name the file, the place and the cure.

use std::fmt;
use std::io;
use std::path::Path;

/// A result with tierce's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// A file or a value has a mistake in it, or is past a limit.
    Invalid,
    /// An audio, MIDI or network device is missing or refused.
    Device,
}

/// One or more mistakes. Its `Display` is written for the person who made them.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    mistakes: Vec<Mistake>,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Mistake {
    /// `file` or `file:line:column`.
    place: Option<String>,
    message: String,
    /// The line at fault, with a marker under it.
    excerpt: Option<String>,
    hint: Option<String>,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    fn new(kind: ErrorKind, message: String) -> Self {
        Self { kind, mistakes: vec![Mistake { message, ..Mistake::default() }] }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message.into())
    }

    pub(crate) fn device(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Device, message.into())
    }

    /// `verb` is what could not be done to the file: "read", "write".
    pub(crate) fn io(verb: &str, path: &Path, cause: &io::Error) -> Self {
        let hint = match cause.kind() {
            io::ErrorKind::NotFound => Some("check the spelling, and that its folder exists"),
            io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
                Some("check its permissions, or use another folder")
            }
            io::ErrorKind::IsADirectory => Some("name a file, not a folder"),
            io::ErrorKind::StorageFull => Some("free some space, or use another disk"),
            _ => None,
        };
        let cause = cause.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        let mut error = Self::new(ErrorKind::Io, format!("cannot {verb} it: {cause}")).in_file(path);
        error.mistakes[0].hint = hint.map(String::from);
        error
    }

    /// Says how to cure the mistakes.
    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        let hint = hint.into();
        self.mistakes.iter_mut().for_each(|mistake| mistake.hint = Some(hint.clone()));
        self
    }

    /// Names the file for the mistakes that have no place yet.
    pub(crate) fn in_file(self, path: &Path) -> Self {
        self.placed(&path.display().to_string(), None)
    }

    /// Moves the file's name into the message of mistakes that have no line, so that they can take another place.
    pub(crate) fn unplace_file(mut self, path: &Path) -> Self {
        let name = path.display().to_string();
        for mistake in &mut self.mistakes {
            if mistake.place.take_if(|place| *place == name).is_some() {
                mistake.message = format!("{name}: {}", mistake.message);
            }
        }
        self
    }

    pub(crate) fn placed(mut self, place: &str, excerpt: Option<&str>) -> Self {
        for mistake in self.mistakes.iter_mut().filter(|mistake| mistake.place.is_none()) {
            mistake.place = Some(place.to_owned());
            mistake.excerpt = excerpt.map(String::from);
        }
        self
    }

    /// Joins errors into one, so that a person can mend them all in one go. No errors is `Ok`.
    pub(crate) fn all(errors: impl IntoIterator<Item = Self>) -> Result<()> {
        let joined = errors.into_iter().reduce(|mut joined, error| {
            joined.mistakes.extend(error.mistakes);
            joined.mistakes.dedup();
            joined
        });
        joined.map_or(Ok(()), Err)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, mistake) in self.mistakes.iter().enumerate() {
            write!(out, "{}error: ", if index == 0 { "" } else { "\n" })?;
            if let Some(place) = &mistake.place {
                write!(out, "{place}: ")?;
            }
            write!(out, "{}", mistake.message)?;
            if let Some(excerpt) = &mistake.excerpt {
                write!(out, "\n{excerpt}")?;
            }
            if let Some(hint) = &mistake.hint {
                write!(out, "\n  hint: {hint}")?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Words that people bring from other programs, and tierce's own for the nearest thing.
const OTHER_WORDS: [(&[&str], &str); 8] = [
    (&["reverb", "reverberation", "room", "hall", "echo", "delay"], "belfry"),
    (&["chorus", "detune", "warble"], "doublets"),
    (&["vibrato", "tremolo"], "lfo"),
    (&["adsr"], "envelope"),
    (&["bpm"], "tempo"),
    (&["rev"], "reverse"),
    (&["fast", "slow"], "speed"),
    (&["late", "early"], "offset"),
];

/// "did you mean t60?", when one of `known` is close to `word` in spelling or in sense.
pub(crate) fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let known: Vec<_> = known.into_iter().collect();
    let own_word = OTHER_WORDS.iter().find(|(others, own)| others.contains(&word.as_str()) && known.contains(own));
    if let Some((_, own)) = own_word {
        return Some(format!("did you mean {own}? It is tierce's nearest thing to {word}"));
    }
    let scored = known.into_iter().map(|candidate| (strsim::damerau_levenshtein(&word, candidate), candidate));
    let (distance, nearest) = scored.min_by_key(|&(distance, _)| distance)?;
    (distance <= (nearest.len() + 1).div_ceil(3).min(nearest.len() - 1)).then(|| format!("did you mean {nearest}?"))
}

/// "1 note", "2 notes": for any noun whose plural just adds an s.
pub(crate) fn counted<N: fmt::Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    format!("{count} {noun}{}", if count == N::from(1) { "" } else { "s" })
}
