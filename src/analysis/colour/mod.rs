//! Gives a bell the colour of its recording: the right level in every band, from the strike on.
//!
//! The modes alone come close, but a microphone also hears the clapper and the tower, and each channel hears them
//! differently. So the bell is played, measured as the recording was, and put right.

mod balance;
mod clapper;
mod grid;
mod lines;
mod onset;
mod reverberation;

use self::balance::Leeway;
use self::grid::Grid;
use self::lines::SpectralLines;
use super::ringing::add_mode;
use super::signal;
use crate::bell::{Bell, Mode};

/// What lies this far under the strongest band of the moment is not heard: 63 dB.
const RANGE: f64 = 5e-7;
/// Nor is what has less than this many times the background's power.
const OVER_BACKGROUND: f64 = 3.0;

/// A strike, without rumble and the tones that are not the bell's.
pub(super) struct Recorded {
    pub rate: f64,
    pub channels: Vec<Vec<f64>>,
    /// The frames before the onset.
    pub lead: usize,
    /// What the modes leave of the channels, from the onset.
    pub rest: Vec<Vec<f64>>,
    pub lowest_hz: f64,
}

/// Adjusts the modes of `bell`, and adds the clapper's noise and at most `room` brief modes. `is_strong` says which
/// modes were measured so closely that they may hardly move.
pub(super) fn match_recording(bell: &mut Bell, is_strong: &[bool], recorded: &Recorded, room: usize) {
    let target = WantedColour::new(recorded);
    if target.grid.spans.len() < 2 || target.grid.bands.is_empty() {
        return;
    }
    let most = bell.modes.len() + room;
    let leeway = |(mode, &is_strong): (&Mode, &bool)| match is_strong {
        true if mode.partial.is_some() => Leeway::NAMED.round(mode),
        true => Leeway::STRONG.round(mode),
        false => Leeway::FAINT.round(mode),
    };
    let mut leeways: Vec<Leeway> = bell.modes.iter().zip(is_strong).map(leeway).collect();
    let mut add = |bell: &mut Bell, modes: Vec<Mode>, leeway: Leeway, steps: usize| {
        leeways.extend(modes.iter().map(|mode| leeway.round(mode)));
        bell.modes.extend(modes);
        (0..steps).for_each(|_| balance::step(bell, &leeways, &target));
    };
    let lines = SpectralLines::new(recorded);
    add(bell, lines.mending(&target, &bell.modes, room / 2), Leeway::FAINT, 0);
    bell.noise = clapper::noise(&target, &target.shortfall(&target.played(bell)), recorded);
    for share in [3, 3] {
        let filling = reverberation::modes(&target, &target.played(bell), recorded, (most - bell.modes.len()) / share);
        add(bell, filling, Leeway::FILLING, 2);
    }
    add(bell, lines.mending(&target, &bell.modes, (most - bell.modes.len()) / 2), Leeway::STRONG, 0);
    for (share, steps) in [(2, 0), (2, 1), (1, 0)] {
        let shaping = onset::modes(&target, bell, (most - bell.modes.len()) / share);
        add(bell, shaping, Leeway::FIXED, steps);
    }
}

/// What the bell is to sound like, cell by cell.
struct WantedColour {
    grid: Grid,
    /// The recording's power, less its background.
    power: Vec<f64>,
    /// Differences under this power are not heard.
    floor: Vec<f64>,
    lowest_hz: f64,
}

impl WantedColour {
    fn new(Recorded { rate, channels, lead, rest, lowest_hz }: &Recorded) -> Self {
        let frames = rest[0].len();
        let grid = Grid::new(*rate, *lowest_hz, frames as f64 / rate);
        let background = grid.between_tones(rest, (frames * 2 / 3).max(frames.saturating_sub(*rate as usize))..frames);
        let (mut power, mut floor) = (grid.measure(channels, *lead), Vec::new());
        for span in power.chunks_mut(background.len().max(1)) {
            let loudest = span.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            for (power, background) in span.iter_mut().zip(&background) {
                *power = (*power - background).max(0.0);
                floor.push((OVER_BACKGROUND * background).max(RANGE * loudest));
            }
        }
        Self { grid, power, floor, lowest_hz: *lowest_hz }
    }

    /// The first `frames` of the modes' sum, filtered as the recording was.
    fn ringing(&self, modes: &[Mode], frames: usize) -> Vec<f64> {
        let (mut samples, rate) = (vec![0.0; frames], self.grid.rate);
        let inaudible = 1e-6 * modes.iter().map(|mode| mode.gain).fold(0.0, f64::max);
        for mode in modes.iter().filter(|mode| mode.gain > inaudible) {
            let heard = (mode.t60 * (mode.gain / inaudible).log10() / 3.0 * rate) as usize;
            add_mode(&mut samples[..heard.min(frames)], mode, rate);
        }
        without_rumble(samples, self.lowest_hz, rate)
    }

    /// The bell's power in each cell.
    fn played(&self, bell: &Bell) -> Vec<f64> {
        let mut power = self.grid.measure(&[self.ringing(&bell.modes, self.grid.length())], 0);
        bell.noise.iter().flat_map(|band| self.grid.of_noise(band)).for_each(|share| power[share.cell] += share.power);
        power
    }

    /// By how many nepers of power a cell is too quiet.
    fn error(&self, cell: usize, played: f64) -> f64 {
        ((self.power[cell] + self.floor[cell]) / (played + self.floor[cell])).ln()
    }

    /// The power that each cell lacks.
    fn shortfall(&self, played: &[f64]) -> Vec<f64> {
        self.power.iter().zip(played).map(|(wanted, played)| (wanted - played).max(0.0)).collect()
    }
}

pub(super) fn without_rumble(mut samples: Vec<f64>, lowest_hz: f64, rate: f64) -> Vec<f64> {
    signal::high_pass(&mut samples, lowest_hz / 2f64.sqrt() / rate);
    samples
}
