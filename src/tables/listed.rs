//! A bell as a table lists it, and what is made up where the table is silent.

use crate::bell::typical::{Typical, typical};
use crate::bell::{Mode, Partial};

pub(super) struct Listed {
    /// The file and line where it starts.
    pub place: String,
    /// From its note column.
    pub note: Option<f64>,
    pub key: Option<u8>,
    /// Words that may hold its note, likeliest first.
    pub labels: Vec<String>,
    /// Its frequencies are ratios to its note's pitch.
    pub in_ratios: bool,
    pub modes: Vec<ListedMode>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct ListedMode {
    pub hz: f64,
    pub t60: Option<f64>,
    pub gain: Option<f64>,
    pub phase: f64,
    pub partial: Option<Partial>,
}

impl ListedMode {
    fn or(&self, typical: Typical) -> Mode {
        let (t60, gain) = (self.t60.unwrap_or(typical.t60), self.gain.unwrap_or(typical.gain));
        Mode { hz: self.hz, t60, gain, phase: self.phase, partial: self.partial }
    }
}

impl Listed {
    /// The modes before the bell's note is known, with all that is missing alike.
    pub fn rough_modes(&self) -> Vec<Mode> {
        self.modes.iter().map(|mode| mode.or(Typical { t60: 1.0, gain: 1.0 })).collect()
    }

    /// The modes, with what is missing taken from a typical bell at `note_hz`. A bell whose listed partials ring longer
    /// or louder than that bell's has the others so too.
    pub fn modes(&self, note_hz: f64) -> Vec<Mode> {
        let pairs = || self.modes.iter().map(|mode| (mode, typical(mode.partial, mode.hz, note_hz)));
        let longer = mean_factor(pairs().filter_map(|(mode, typical)| Some(mode.t60? / typical.t60)));
        let louder = mean_factor(pairs().filter_map(|(mode, typical)| Some(mode.gain? / typical.gain)));
        let scaled = |Typical { t60, gain }| Typical {
            t60: three_digits((t60 * longer).clamp(1e-3, 1e4)),
            gain: three_digits(gain * louder),
        };
        pairs().map(|(mode, typical)| mode.or(scaled(typical))).collect()
    }
}

/// The geometric mean, or 1.
fn mean_factor(factors: impl Iterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = factors.map(f64::ln).filter(|log| log.is_finite()).collect();
    (logs.iter().sum::<f64>() / logs.len().max(1) as f64).exp()
}

fn three_digits(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// Says which values are made up, if any are.
pub(super) fn made_up(bells: &[&Listed]) -> Option<String> {
    let modes = || bells.iter().flat_map(|bell| &bell.modes);
    let share = |what: &str, missing: usize| match missing {
        0 => None,
        _ if missing == modes().count() => Some(format!("the {what}")),
        _ => Some(format!("{missing} of the {what}")),
    };
    let decays = share("decays", modes().filter(|mode| mode.t60.is_none()).count());
    let levels = share("levels", modes().filter(|mode| mode.gain.is_none()).count());
    let what = decays.into_iter().chain(levels).reduce(|decays, levels| format!("{decays} and {levels}"))?;
    Some(format!("the table does not give {what}, so they are estimates: those of a typical bell of that pitch"))
}
