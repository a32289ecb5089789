//! Scores: TOML, note strings and MIDI files to timed cues, and the sequencer that plays them.

mod automation;
mod midi_file;
mod midi_message;
mod midi_tracks;
mod note_string;
mod sequencer;
#[cfg(test)]
mod tests;
mod timeline;
mod toml_file;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use self::automation::{Automated, Automation};
pub(crate) use self::midi_message::{Message, MidiDecoder};
pub(crate) use self::sequencer::{Due, Sequencer};
pub(crate) use self::toml_file::KIND;
use crate::error::{Error, Result};
use crate::event::Action;
use crate::files::{Source, builtin, read_bytes};
use crate::limits;
use crate::schema::{FilePath, Place};

/// Times this close, in beats, are one instant: three triplets end where the next beat starts.
const INSTANT: f64 = 1e-7;

/// A piece of music: which keys are struck when, and on what.
#[derive(Clone, Debug)]
pub(crate) struct Score {
    pub(crate) title: String,
    pub(crate) looped: bool,
    /// Beats a minute. A MIDI file's tempo map is already applied, so its beats are seconds.
    pub(crate) tempo: f64,
    /// Beats in a bar.
    pub(crate) bar: f64,
    /// One pass, with its last rests.
    pub(crate) beats: f64,
    pub(crate) parts: Vec<Part>,
    pub(crate) automation: Vec<Automation>,
    pub(crate) notices: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Part {
    /// Its `resolved` is a path or a built-in's name, ready to load. Without one, the player chooses.
    pub instrument: Option<FilePath>,
    /// The part starts again every so many beats, whatever the rest of the score does.
    pub loop_beats: Option<f64>,
    /// Earliest first.
    pub cues: Vec<Cue>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cue {
    pub beat: f64,
    /// Beats until a strike's key is let go. The sequencer makes the releases.
    pub held: f64,
    /// 0 to 15.
    pub channel: u8,
    pub message: Message,
}

/// A strike, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PlayedNote {
    pub time: f64,
    pub length: f64,
    pub key: u8,
    pub velocity: u8,
    /// 1 to 16.
    pub channel: u8,
}

impl Score {
    /// Reads a note string such as `"G#4 F#4 E4 B3:3"`, at one beat a second.
    pub fn from_notes(notes: &str) -> Result<Self> {
        let place = Place::whole(Arc::new(Source::named("--notes", notes)));
        let phrase = note_string::parse(place.text(), &place, note_string::Defaults::default(), limits::SCORE_EVENTS)?;
        if phrase.beats == 0.0 {
            return Err(place.error("there are no notes").hint(note_string::EXAMPLE));
        }
        Ok(Self::of_one_part(phrase.cues, phrase.beats))
    }

    /// How long one pass takes, without the ringing after it.
    pub fn seconds(&self) -> f64 {
        self.seconds_of(self.beats)
    }

    /// Reads a MIDI file, a TOML score, or the built-in score of that name, such as `westminster`.
    /// The file that it reads or looks for is added to `files`, also when it fails, so that it can be watched.
    pub(crate) fn load(name: &Path, files: &mut Vec<PathBuf>) -> Result<Self> {
        if !name.exists() || name.is_dir() {
            return Self::from_source(builtin::SCORES.open(name, name, files)?);
        }
        files.push(name.to_owned());
        let bytes = read_bytes(name, limits::MIDI_FILE_BYTES)?;
        if Self::is_midi(name, &bytes) {
            return Self::from_midi(&bytes).map_err(|error| error.in_file(name));
        }
        if bytes.len() as u64 > limits::TEXT_FILE_BYTES {
            let message = format!("the file is larger than the limit of {} MiB", limits::TEXT_FILE_BYTES >> 20);
            return Err(Error::invalid(message).in_file(name).hint("a score is a MIDI file or a TOML file"));
        }
        let source = Source::decode(name, &bytes);
        if source.text.contains('\0') {
            let error = Error::invalid("this is not a MIDI file, nor a TOML score").in_file(name);
            return Err(error.hint("export the music as a Standard MIDI File"));
        }
        Self::from_source(source)
    }

    /// Whether a file is MIDI, or is named as if it were.
    pub(crate) fn is_midi(name: &Path, bytes: &[u8]) -> bool {
        let named = |extension: &str| name.extension().is_some_and(|its_own| its_own.eq_ignore_ascii_case(extension));
        midi_tracks::find_header(bytes).is_some() || ["mid", "midi", "kar", "rmi", "smf"].into_iter().any(named)
    }

    pub(crate) fn from_midi(bytes: &[u8]) -> Result<Self> {
        midi_file::read(bytes)
    }

    /// Reads a TOML score.
    pub(crate) fn from_source(source: Source) -> Result<Self> {
        toml_file::read(source)
    }

    /// Each instrument that some part plays, once. `None` stands for the parts that name none.
    pub(crate) fn instruments(&self) -> Vec<Option<&FilePath>> {
        let mut instruments = Vec::new();
        for instrument in self.parts.iter().map(|part| part.instrument.as_ref()) {
            if !instruments.iter().any(|&known| resolved(known) == resolved(instrument)) {
                instruments.push(instrument);
            }
        }
        instruments
    }

    /// The strikes of one pass, earliest first.
    pub(crate) fn notes(&self) -> Vec<PlayedNote> {
        let mut notes = Vec::new();
        for part in &self.parts {
            for pass in 0..part.passes(self.beats) {
                let start = pass as f64 * part.loop_beats.unwrap_or(0.0);
                let sounds = |cue: &&Cue| part.loop_beats.is_none() || start + cue.beat < self.beats - INSTANT;
                notes.extend(part.cues.iter().take_while(sounds).filter_map(|cue| self.note(start, cue)));
            }
        }
        notes.sort_by(|a, b| a.time.total_cmp(&b.time));
        notes
    }

    fn note(&self, start: f64, cue: &Cue) -> Option<PlayedNote> {
        let Message::Action(Action::Strike { key, velocity }) = cue.message else { return None };
        let (time, length) = (self.seconds_of(start + cue.beat), self.seconds_of(cue.held));
        Some(PlayedNote { time, length, key, velocity, channel: cue.channel + 1 })
    }

    fn seconds_of(&self, beats: f64) -> f64 {
        beats * (60.0 / self.tempo)
    }

    fn of_one_part(cues: Vec<Cue>, beats: f64) -> Self {
        Self {
            title: String::new(),
            looped: false,
            tempo: 60.0,
            bar: 4.0,
            beats,
            parts: vec![Part { cues, ..Part::default() }],
            automation: Vec::new(),
            notices: Vec::new(),
        }
    }
}

impl Part {
    /// How many times the part starts in a score of this many beats.
    fn passes(&self, beats: f64) -> usize {
        self.loop_beats.filter(|_| !self.cues.is_empty()).map_or(1, |own| (beats / own).ceil() as usize)
    }
}

fn resolved(instrument: Option<&FilePath>) -> Option<&Path> {
    instrument.map(|path| path.resolved.as_path())
}

fn too_many_events() -> Error {
    Error::invalid(format!("the score has more events than the limit of {}", limits::SCORE_EVENTS))
        .hint("split it, or use fewer repeats; a score can loop")
}
