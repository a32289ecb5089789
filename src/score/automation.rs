//! An instrument's values that follow a line or a pattern through the score.

use std::path::{Path, PathBuf};

use super::pattern::Pattern;
use crate::schema::{Located, Points, Setting};

#[derive(Clone, Debug)]
pub(crate) struct Automation {
    pub(super) path: Located<String>,
    pub(super) motion: AutomatedValue,
    pub(super) target: AutomatedInstrument,
}

#[derive(Clone, Debug)]
pub(super) enum AutomatedValue {
    /// Through `[beat, value]` points.
    Line { points: Points, whole: bool },
    /// A value that is named is an index into `words`.
    Steps { pattern: Pattern, words: Vec<String>, cycle: f64, seed: u64 },
}

#[derive(Clone, Debug)]
pub(super) enum AutomatedInstrument {
    Every,
    /// `None` is the instrument of the parts that name none.
    One(Option<PathBuf>),
}

/// Where a performance has got to, in beats.
#[derive(Clone, Copy)]
pub(super) struct ScorePosition {
    /// In the score, for lines.
    pub place: f64,
    /// Since cycle 0, for patterns.
    pub run: f64,
}

/// What the automation asks of one instrument at one moment. Compare it with the last one to skip needless work.
#[derive(Clone, Debug, Default)]
pub(crate) struct Automated {
    pub settings: Vec<Setting>,
}

impl PartialEq for Automated {
    fn eq(&self, other: &Self) -> bool {
        self.settings.len() == other.settings.len()
            && self.settings.iter().zip(&other.settings).all(|(a, b)| a.is_same(b))
    }
}

impl Automated {
    pub(super) fn new(lanes: &[Automation], moment: ScorePosition, instrument: Option<&Path>) -> Self {
        let lanes = lanes.iter().filter(|lane| match &lane.target {
            AutomatedInstrument::Every => true,
            AutomatedInstrument::One(target) => target.as_deref() == instrument,
        });
        Self { settings: lanes.filter_map(|lane| lane.setting(moment)).collect() }
    }
}

impl Automation {
    fn setting(&self, moment: ScorePosition) -> Option<Setting> {
        let number = |value| Setting::number(&self.path, value, &self.path.place);
        match &self.motion {
            AutomatedValue::Line { points, whole: true } => Some(number(points.at(moment.place).round())),
            AutomatedValue::Line { points, .. } => Some(number(points.at(moment.place))),
            AutomatedValue::Steps { pattern, words, cycle, seed } => {
                let value = pattern.held_at(moment.run / cycle, *seed)?;
                let word = words.get(value.number.floor() as usize).filter(|_| value.is_named);
                Some(word.map_or_else(
                    || number(value.number.to_f64()),
                    |word| Setting::word(&self.path, word, &self.path.place),
                ))
            }
        }
    }
}
