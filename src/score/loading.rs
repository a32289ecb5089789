//! The ways to come by a score: a file of any kind, a built-in, a note string or a pattern.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::pattern::{Material, Shaping, key_pattern};
use super::{ENDLESS_CYCLES, Part, Score, midi_file, musicxml, note_string, toml_file, too_many_parts};
use crate::error::{Error, Result};
use crate::files::{Source, builtin, is_input, is_pipe, read_bytes};
use crate::limits;
use crate::schema::{Located, Place};

impl Score {
    /// Reads a note string such as `"G#4 F#4 E4 B3:3"`, at one beat a second.
    pub fn from_notes(notes: &str) -> Result<Self> {
        let notes = typed("--notes", notes);
        let phrase = note_string::parse(&notes, note_string::Defaults::default(), limits::SCORE_EVENTS)?;
        if phrase.beats == 0.0 {
            return Err(notes.place.error("there are no notes").hint(note_string::EXAMPLE));
        }
        Ok(Self { parts: vec![Part { cues: phrase.cues, ..Part::default() }], beats: phrase.beats, ..Self::default() })
    }

    /// Reads a pattern such as `"c4 [e4 g4]"`, at four seconds a cycle.
    pub(crate) fn from_pattern(pattern: &str) -> Result<Self> {
        Self::endless().with_pattern("1", "--pattern", pattern)
    }

    /// A score with no parts yet, for patterns to join.
    pub(crate) fn endless() -> Self {
        Self { endless: true, looped: true, beats: ENDLESS_CYCLES * Shaping::default().cycle, ..Self::default() }
    }

    /// This score with another pattern in the part of that name or number, or with a new part if there is none.
    /// `origin` is what messages call the pattern's source.
    pub(crate) fn with_pattern(&self, part: &str, origin: &str, pattern: &str) -> Result<Self> {
        let (mut score, pattern) = (self.clone(), typed(origin, pattern));
        let index = self.parts_called(part).next().filter(|_| !self.by_channel || part.parse::<usize>().is_err());
        let index = index.unwrap_or(self.parts.len());
        if index == self.parts.len() {
            if index >= limits::SCORE_PARTS {
                return Err(too_many_parts());
            }
            let shaping = Arc::new(Shaping { seed: self.seed_of_part(index), ..Shaping::default() });
            score.parts.push(Part { name: part.trim().to_owned(), shaping, ..Part::default() });
        }
        let part = &mut score.parts[index];
        let material = Material::Pattern(Arc::new(key_pattern(&pattern, part.shaping.is_relative())?));
        part.shaping.loses_notes(&material).map_err(|error| pattern.place.point(error))?;
        (part.material, part.cues, part.loop_beats) = (Some(material), Vec::new(), None);
        Ok(score)
    }

    /// Two parts with one pattern still have their own luck.
    pub(super) fn seed_of_part(&self, index: usize) -> u64 {
        self.seed << 32 | index as u64
    }

    /// Reads a score's file, or the built-in score of that name, such as `westminster`.
    /// The file that it reads or looks for is added to `files`, also when it fails, so that it can be watched.
    pub(crate) fn load(name: &Path, files: &mut Vec<PathBuf>) -> Result<Self> {
        if !is_input(name) {
            return Self::from_source(builtin::SCORES.open(name, name, files)?);
        }
        files.extend((!is_pipe(name)).then(|| name.to_owned()));
        let bytes = read_bytes(name, limits::MIDI_FILE_BYTES)?;
        if musicxml::is_musicxml(name, &bytes) {
            return musicxml::read(name, &bytes);
        }
        if Self::is_midi(name, &bytes) {
            return Self::from_midi(&bytes).map_err(|error| error.in_file(name));
        }
        if bytes.len() as u64 > limits::TEXT_FILE_BYTES {
            let message = format!("the file is larger than the limit of {} MiB", limits::TEXT_FILE_BYTES >> 20);
            return Err(Error::invalid(message).in_file(name).hint("a score is a MIDI, MusicXML or TOML file"));
        }
        let source = Source::decode(name, &bytes);
        if source.text.contains('\0') {
            let error = Error::invalid("this is not a MIDI file, nor a TOML score").in_file(name);
            return Err(error.hint("export the music as a Standard MIDI File, or as MusicXML"));
        }
        Self::from_source(source)
    }

    /// Whether a file is MIDI, or is named as if it were.
    pub(crate) fn is_midi(name: &Path, bytes: &[u8]) -> bool {
        let named = |extension: &str| name.extension().is_some_and(|its_own| its_own.eq_ignore_ascii_case(extension));
        midi_file::has_header(bytes) || ["mid", "midi", "kar", "rmi", "smf"].into_iter().any(named)
    }

    pub(crate) fn from_midi(bytes: &[u8]) -> Result<Self> {
        midi_file::read(bytes)
    }

    /// Reads a TOML score.
    pub(crate) fn from_source(source: Source) -> Result<Self> {
        toml_file::read(source)
    }
}

/// Text that comes from no file.
fn typed(origin: &str, text: &str) -> Located<String> {
    let place = Place::whole(Arc::new(Source::named(origin, text)));
    Located { value: place.text().to_owned(), place }
}
