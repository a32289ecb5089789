//! Brief modes for the bands that the partials leave too empty: the thud of the frame, the clapper's rattle and the
//! tower's echo. They stand on the peaks of what the partials leave, and so ring where the recording does.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::Range;

use super::grid::decayed;
use super::{Recorded, WantedColour};
use crate::analysis::signal;
use crate::bell::{Mode, units};

const T60S: [f64; 11] = [0.05, 0.075, 0.11, 0.17, 0.25, 0.38, 0.56, 0.85, 1.3, 1.9, 2.8];
/// The squared error, in nepers, that filling a band must take away. One cell that lacks 1.7 dB has this much.
const WORTH_FILLING: f64 = 0.15;
/// A few modes stand for all that is there, but one that is far louder than its own peak is a false partial.
const MOST_BOOST: f64 = 1.6;
/// Modes that ring for longer than this are heard as tones.
const LASTING_T60: f64 = 1.0;

/// At most `room` modes, for the bands where they mend most.
pub(super) fn modes(target: &WantedColour, played: &[f64], recorded: &Recorded, room: usize) -> Vec<Mode> {
    let (grid, mut played) = (&target.grid, played.to_vec());
    let (mut open, mut modes): (Vec<usize>, Vec<Mode>) = ((0..grid.bands.len()).collect(), Vec::new());
    let rest = grid.measure(&recorded.rest, 0);
    while modes.len() < room {
        let fillings = open.iter().filter_map(|&band| Filling::best(target, &played, &rest, band));
        let Some(filling) = fillings.max_by(|a, b| a.worth.total_cmp(&b.worth)) else { break };
        open.retain(|&band| band != filling.band);
        let hz = &grid.bands[filling.band];
        let count =
            (((hz.end - hz.start) * filling.t60.max(0.15) / 30.0).ceil() as usize).min(20).min(room - modes.len());
        let mut added = peaks(recorded, &emptier_part(target, &played, &filling), filling.t60, count);
        let in_band =
            |mode| grid.of_mode(mode).into_iter().filter(|share| share.cell == filling.band).map(|share| share.power);
        let scale = (filling.power * decayed(filling.t60, &grid.spans[0]).0
            / added.iter().flat_map(in_band).sum::<f64>())
        .sqrt();
        if !scale.is_normal() {
            continue;
        }
        added.iter_mut().for_each(|mode| mode.gain *= scale.min(MOST_BOOST));
        added.iter().flat_map(|mode| grid.of_mode(mode)).for_each(|share| played[share.cell] += share.power);
        modes.extend(added);
    }
    modes
}

/// One decay that makes up for what a band lacks.
struct Filling {
    band: usize,
    /// At the strike.
    power: f64,
    t60: f64,
    worth: f64,
}

impl Filling {
    fn best(target: &WantedColour, played: &[f64], rest: &[f64], band: usize) -> Option<Self> {
        let (spans, width) = (&target.grid.spans, target.grid.bands.len());
        let cells = || spans.iter().enumerate().map(|(span, seconds)| (span * width + band, seconds));
        // What is still missing at the end, or does not fall in the first second, did not come from the strike.
        let lack = |cell: usize| {
            (target.power[cell] - played[cell]).max(0.0) * f64::from(target.power[cell] > 2.5 * target.floor[cell])
        };
        let at_the_end = cells().next_back().filter(|(_, span)| span.start >= 1.0).map_or(0.0, |(cell, _)| lack(cell));
        let level = cells()
            .nth(3)
            .filter(|&(cell, _)| rest[cell] > 0.35 * rest[cell - width])
            .map_or(0.0, |(cell, _)| lack(cell));
        let steady = at_the_end.max(level);
        let cost = |power: f64, t60: f64| {
            let level = |cell: usize, span| played[cell] + steady.min(lack(cell)) + power * decayed(t60, span).0;
            // What is hardly over the background is no reason to add anything.
            let error =
                |cell: usize, level: f64| target.error(cell, level).min(if lack(cell) > 0.0 { f64::MAX } else { 0.0 });
            cells().map(|(cell, span)| error(cell, level(cell, span)).powi(2)).sum::<f64>()
        };
        let unfilled = Some(cost(0.0, 1.0)).filter(|&cost| cost > WORTH_FILLING)?;
        let tried = T60S.into_iter().flat_map(|t60| {
            let exact = cells().take(4).map(move |(cell, span)| (lack(cell) - steady).max(0.0) / decayed(t60, span).0);
            exact.flat_map(move |power| [(power, t60), (0.5 * power, t60)])
        });
        let fillings = tried.map(|(power, t60)| Self { band, power, t60, worth: unfilled - cost(power, t60) });
        fillings.filter(|filling| filling.worth > WORTH_FILLING).max_by(|a, b| a.worth.total_cmp(&b.worth))
    }
}

/// A band shares each half with a neighbour. Where that one has no room for more, only the other half is filled.
fn emptier_part(target: &WantedColour, played: &[f64], filling: &Filling) -> Range<f64> {
    let (grid, hz) = (&target.grid, &target.grid.bands[filling.band]);
    let is_full = |band: Option<usize>| {
        band.filter(|&band| band < grid.bands.len()).is_some_and(|band| {
            grid.spans.iter().enumerate().any(|(span, seconds)| {
                let cell = span * grid.bands.len() + band;
                target.error(cell, played[cell] + 0.5 * filling.power * decayed(filling.t60, seconds).0)
                    < target.error(cell, played[cell]).min(0.0) - 0.3
            })
        })
    };
    let middle = (hz.start * hz.end).sqrt();
    match (is_full(filling.band.checked_sub(1)), is_full(Some(filling.band + 1))) {
        (true, false) => middle..hz.end,
        (false, true) => hz.start..middle,
        _ => hz.clone(),
    }
}

/// The `count` modes of this decay that best match the recording's rest within `hz`.
fn peaks(recorded: &Recorded, hz: &Range<f64>, t60: f64, count: usize) -> Vec<Mode> {
    let (rate, decay) = (recorded.rate, units::decay_rate(t60));
    let frames = ((0.5 * t60 * rate) as usize).min(recorded.rest[0].len());
    let size = signal::quick_size(frames.max(8192));
    let spectrum = |channel: &Vec<f64>| {
        let shaped =
            channel[..frames].iter().enumerate().map(|(frame, sample)| sample * (-decay * frame as f64 / rate).exp());
        signal::spectrum(shaped, size)
    };
    let spectra: Vec<_> = recorded.rest.iter().take(2).map(spectrum).collect();
    let bin = |hz: f64| (hz / rate * size as f64).ceil() as usize;
    let scale = 4.0 * decay / rate / (spectra.len() as f64).sqrt();
    let mode = |bin: usize| Mode {
        phase: spectra[0][bin].arg() + FRAC_PI_2,
        ..Mode::new(
            bin as f64 * rate / size as f64,
            t60,
            spectra.iter().map(|bins| bins[bin].norm_sqr()).sum::<f64>().sqrt() * scale,
        )
    };
    // Lasting modes all along the skirt of a partial would make it flutter.
    let is_skirt =
        |bin: usize| t60 > LASTING_T60 && [bin - 1, bin + 1].iter().any(|&near| mode(near).gain > mode(bin).gain);
    let mut all: Vec<Mode> = (bin(hz.start)..bin(hz.end)).filter(|&bin| !is_skirt(bin)).map(mode).collect();
    all.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    let (mut chosen, apart_hz) =
        (Vec::<Mode>::new(), (4.0 * decay / TAU).max((hz.end - hz.start) / (3 * count) as f64));
    for mode in all {
        if chosen.len() < count && chosen.iter().all(|other| (other.hz - mode.hz).abs() > apart_hz) {
            chosen.push(mode);
        }
    }
    chosen
}
