//! Turns a tower's analyses into an instrument: even in level, rounded, and laid out to be edited.

use super::survey::{Filed, Survey};
use super::{attack, clang};
use crate::bell::loudness::{loudness, peak};
use crate::bell::{Bell, Clip, Mode, NoiseBand, units};
use crate::instrument::{packed, write};

/// The B-weighted RMS of every bell's first half second, at which chords and runs stay clear of the limiter.
const LOUDNESS_DB: f64 = -25.5;
/// A bell that is nearly all strike is held to this peak, and is then a little quieter than the others.
const PEAK_DB: f64 = -9.0;
/// An unnamed mode is a row of its own when it is within this of the strongest, until there are so many rows.
const ROW_DB: f64 = -36.0;
const MOST_ROWS: usize = 48;
const INAUDIBLE: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(crate) enum Levels {
    Even,
    AsRecorded,
}

pub(crate) struct Playable {
    pub bell: Bell,
    /// So many of its modes are to be rows. The rest are to be packed.
    pub row_count: usize,
    /// One for each take, the best first.
    pub residuals: Vec<Clip>,
}

impl Survey {
    /// With `residuals`, recorded strikes take the place of the noise bands.
    pub fn playable(&self, levels: Levels, residuals: bool) -> Vec<Playable> {
        self.bells.iter().map(|filed| Playable::of(filed, levels, residuals)).collect()
    }
}

impl Playable {
    fn of(filed: &Filed, levels: Levels, with_residuals: bool) -> Self {
        let measured = &filed.best().bell;
        let gain = match levels {
            Levels::Even => (units::gain(LOUDNESS_DB) / loudness(measured)).min(units::gain(PEAK_DB) / peak(measured)),
            Levels::AsRecorded => 1.0,
        };
        let (modes, row_count) = laid_out(measured, gain);
        let mut bell = Bell::new(filed.note.into(), modes);
        if !with_residuals {
            let band = |band: &NoiseBand| NoiseBand { level: write::to_digits(gain * band.level, 2), ..*band };
            bell.noise = measured.noise.iter().map(band).collect();
            return Self { bell, row_count, residuals: Vec::new() };
        }
        // Another take's modes have other phases, so its residual is what its own modes leave.
        let variant = |take: &super::Analysis| {
            let gain = gain * loudness(measured) / loudness(&take.bell);
            clang::residual(&take.opening, &laid_out(&take.bell, gain).0, gain)
        };
        let first = clang::residual(&filed.best().opening, &bell.modes, gain);
        Self { bell, row_count, residuals: [first].into_iter().chain(filed.takes[1..].iter().map(variant)).collect() }
    }
}

/// The bell's modes at `gain` as a file will hold them, and how many of them are rows: each named partial with its
/// strongest mode first, and then the other strong modes.
fn laid_out(measured: &Bell, gain: f64) -> (Vec<Mode>, usize) {
    let mut modes: Vec<Mode> = measured.modes.iter().map(|mode| Mode { gain: gain * mode.gain, ..*mode }).collect();
    modes.sort_by(|a, b| b.strength().total_cmp(&a.strength()));
    let least = modes[0].strength() * units::gain(2.0 * ROW_DB);
    let (mut rows, mut faint) = (Vec::new(), Vec::new());
    for mode in modes {
        let is_strong = mode.strength() > least && mode.t60 > attack::LONGEST_T60 && rows.len() < MOST_ROWS;
        match packed::word(&mode).filter(|_| !is_strong) {
            Some(word) => faint.extend(packed::mode(word.as_bytes())),
            None if mode.partial.is_some() || mode.gain > INAUDIBLE => rows.push(write::rounded(&mode)),
            None => {}
        }
    }
    let place = |mode: &Mode| mode.partial.map_or(mode.hz, |name| f64::from(name as u8) - 100.0);
    rows.sort_by(|a, b| place(a).total_cmp(&place(b)));
    faint.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    let row_count = rows.len();
    ([rows, faint].concat(), row_count)
}
