//! The music as it stands on the page, before any repeat is taken. Times are quarter notes from the start of a bar.

use crate::score::Metre;

#[derive(Default)]
pub(super) struct SheetMusic {
    pub measures: Vec<Measure>,
    pub parts: Vec<WrittenPart>,
}

/// What all the parts share in one bar.
#[derive(Default)]
pub(super) struct Measure {
    /// As it is printed. The second half of a bar that is split has none.
    pub number: Option<u32>,
    /// Absent where there is no time signature.
    pub metre: Option<Metre>,
    /// As far as the fullest part reaches.
    pub beats: f64,
    /// It does not count as a bar, so it need not be full.
    pub is_implicit: bool,
    pub tempos: Vec<(f64, TempoMark)>,
    pub signs: Signs,
}

/// What leads a player to another bar than the next. Signs to come to stand at its start, and the others at its end.
#[derive(Default)]
pub(super) struct Signs {
    pub starts_repeat: bool,
    pub ends_repeat: Option<Repeat>,
    /// An ending's bracket opens here, with the times through that it is for. They may be missing.
    pub starts_ending: Option<Vec<u32>>,
    pub stops_ending: bool,
    /// Each with its name, which may be empty.
    pub segno: Option<String>,
    pub coda: Option<String>,
    pub to_coda: Option<String>,
    /// A coda sign that does not say whether it is to leave from or to come to: at the bar's start, and later in it.
    pub bare_codas: [bool; 2],
    pub jump: Option<Jump>,
    pub fine: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub times: Option<u32>,
    /// It is taken again after a D.C. or D.S.
    pub after_jump: bool,
}

#[derive(Clone, Default)]
pub(super) struct Jump {
    /// The segno's name. With none, it is da capo.
    pub segno: Option<String>,
    pub al_fine: bool,
    pub al_coda: bool,
    pub with_repeats: bool,
    /// The times through its bar on which it is taken, where the file says.
    pub times: Vec<u32>,
}

#[derive(Default)]
pub(super) struct WrittenPart {
    pub name: String,
    /// For each bar.
    pub notes: Vec<Vec<WrittenNote>>,
    pub dynamics: Vec<OnStaff<Dynamic>>,
    pub unpitched: usize,
    pub between_keys: usize,
    pub off_keyboard: usize,
}

pub(super) struct OnStaff<T> {
    pub measure: usize,
    pub beat: f64,
    pub staff: u8,
    pub what: T,
}

#[derive(Clone, Copy)]
pub(super) struct WrittenNote {
    pub beat: f64,
    pub length: f64,
    /// How much later it sounds than it stands. Grace notes sound earlier, or else delay their main note.
    pub delay: f64,
    /// As it sounds.
    pub key: u8,
    pub staff: u8,
    pub voice: u16,
    pub is_grace: bool,
    pub starts_tie: bool,
    pub stops_tie: bool,
    /// The file's own, which wins over the dynamics.
    pub velocity: Option<f64>,
    /// A factor on the velocity.
    pub accent: f64,
    pub arpeggio: Option<Arpeggio>,
    pub tremolo: Option<Tremolo>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Arpeggio {
    /// Notes that stand together and have the same number are one roll.
    pub number: u8,
    pub is_down: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Tremolo {
    /// From one stroke to the next. Absent when it is unmeasured.
    pub stroke: Option<f64>,
    pub role: TremoloRole,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TremoloRole {
    Alone,
    /// Of two notes or chords that take turns, through the time of both.
    First,
    Second,
}

#[derive(Clone, Copy)]
pub(super) enum Dynamic {
    Level(f64),
    /// For the notes at its place only, as sfz.
    Stress(f64),
    /// With its number, which its end has too; a word has none. `sign` is 1 for louder and -1 for softer.
    Swell {
        number: Option<u8>,
        sign: f64,
    },
    SwellEnd {
        number: u8,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TempoMark {
    Bpm(f64),
    /// One note value lasts as long as another did.
    Factor(f64),
    /// Only a word, which counts where the score has no figure at all.
    Word(&'static str, f64),
}
