//! A clock's hammer strikes alike every time. Its toll is then one strike and that strike's echoes, and taking the
//! echoes off leaves the one strike, ringing for as long as the recording lasts.

use std::ops::Range;

use super::recording::Recording;
use super::{prediction, signal};

/// Strikes are compared over this long after their onsets.
const COMPARED_SECONDS: f64 = 0.03;
/// And from this long before. The longer lead is for a bell heard from afar, whose sound takes time to build up.
const LEAD_SECONDS: [f64; 2] = [0.01, 0.035];
/// What is still ringing is predicted from this much before each strike.
const HEARD_SECONDS: f64 = 0.25;
/// Strikes are alike when the first explains all but this share of each one's power: 20 dB.
const UNLIKE: f64 = 0.01;
/// And when their low partials differ in size from their high ones by less than this.
const TILT: f64 = 0.025;
const MOST_GROWTH: f64 = 16.0;
const MOST_STRIKES: usize = 16;
const LONGEST_SECONDS: f64 = 30.0;

/// A later strike, as the first one delayed. Two taps place it between samples.
struct Echo {
    lag: usize,
    taps: [f64; 2],
}

/// The toll's first strike alone, and its frames there. None unless the strikes are alike.
pub(super) fn first_strike(recording: &Recording, toll: &[Range<usize>]) -> Option<(Recording, Range<usize>)> {
    LEAD_SECONDS.into_iter().find_map(|lead| peeled(recording, toll, lead))
}

fn peeled(recording: &Recording, toll: &[Range<usize>], lead_seconds: f64) -> Option<(Recording, Range<usize>)> {
    let (rate, first, last) = (recording.rate, toll.first()?, toll.last()?);
    let compared = ((lead_seconds + COMPARED_SECONDS) * rate) as usize;
    let start = first.start.saturating_sub((lead_seconds * rate) as usize);
    // Past the length of a long tail there is nothing left but the errors.
    let length = if last.len() > 2 * first.len() { last.len() } else { last.end - first.start };
    let end = (first.start + length.min((LONGEST_SECONDS * rate) as usize))
        .min(toll.get(MOST_STRIKES).map_or(usize::MAX, |next| next.start - compared));
    let widened = |channel: &Vec<f32>| channel[start..end].iter().copied().map(f64::from).collect();
    let mut channels: Vec<Vec<f64>> = recording.channels.iter().map(widened).collect();
    let (mut echoes, mut done) = (Vec::new(), 0);
    for strike in toll[1..].iter().take_while(|strike| strike.start + 2 * compared < end) {
        let near = strike.start - first.start;
        let compared_end = near + compared + compared / 8;
        peel(&mut channels, &echoes, done..compared_end);
        echoes.push(Echo::find(
            &signal::mean(&channels.iter().map(|channel| channel[..compared_end].to_vec()).collect::<Vec<_>>()),
            near,
            compared,
            rate,
        )?);
        peel(&mut channels, &echoes[echoes.len() - 1..], 0..compared_end);
        done = compared_end;
    }
    // An error is peeled too, and comes back from every echo. With uneven strikes it soon outgrows the bell.
    let mut error = [(0..end - start).map(|frame| f64::from(frame == 0)).collect()];
    peel(&mut error, &echoes, 0..end - start);
    if echoes.is_empty() || signal::energy(&error[0]) > MOST_GROWTH {
        return None;
    }
    peel(&mut channels, &echoes, done..end - start);
    let lead = start.saturating_sub(rate as usize);
    let joined = |(before, after): (&Vec<f32>, Vec<f64>)| {
        before[lead..start].iter().copied().chain(after.into_iter().map(|sample| sample as f32)).collect()
    };
    let channels = recording.channels.iter().zip(channels).map(joined).collect();
    let alone = Recording { rate, channels, gaps: Vec::new(), breaks: Vec::new(), notices: Vec::new() };
    Some((alone, first.start - lead..end - lead))
}

fn peel(channels: &mut [Vec<f64>], echoes: &[Echo], frames: Range<usize>) {
    for channel in channels {
        for frame in frames.clone() {
            let echoed = echoes.iter().filter(|echo| frame >= echo.lag).map(|Echo { lag, taps }| {
                taps[0] * channel[frame - lag]
                    + taps[1] * (frame - lag).checked_sub(1).map_or(0.0, |before| channel[before])
            });
            channel[frame] -= echoed.sum::<f64>();
        }
    }
}

impl Echo {
    /// The echo of the start of `sound` that comes about `near` frames later.
    fn find(sound: &[f64], near: usize, compared: usize, rate: f64) -> Option<Self> {
        let (reach, from) = (compared / 8, near.checked_sub(compared / 8)?);
        let still_ringing = prediction::continued(
            &sound[from.saturating_sub((HEARD_SECONDS * rate) as usize)..from],
            sound.len() - from,
        );
        let new: Vec<f64> = sound[from..].iter().zip(still_ringing).map(|(heard, old)| heard - old).collect();
        // The high partials of the last strike have died, so they give the size of this one far more closely.
        let (sharp_first, sharp_new) = (sharpened(&sound[..compared]), sharpened(&new));
        let fits = (0..2 * reach).map(|shift| (shift, fitted(&sharp_first, &sharp_new[shift..])));
        let between_samples = fits.filter(|(_, (_, taps))| taps.iter().all(|&tap| tap > -0.05));
        let (shift, (unlike, taps)) = between_samples.min_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
        let (plain_unlike, plain_taps) = fitted(&sound[..compared], &new[shift..]);
        let tilt = (plain_taps[0] + plain_taps[1]) / (taps[0] + taps[1]) - 1.0;
        (unlike.max(plain_unlike) < UNLIKE && tilt.abs() < TILT).then_some(Self { lag: from + shift, taps })
    }
}

fn sharpened(sound: &[f64]) -> Vec<f64> {
    sound.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2]).collect()
}

/// The share of the start of `strike` that `first` cannot explain, and the two taps that explain the rest.
fn fitted(first: &[f64], strike: &[f64]) -> (f64, [f64; 2]) {
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (now, delayed, strike) = (&first[1..], &first[..first.len() - 1], &strike[1..first.len()]);
    let (own, mutual) = ([signal::energy(now), signal::energy(delayed)], product(now, delayed));
    let drives = [product(strike, now), product(strike, delayed)];
    let taps = [own[1] * drives[0] - mutual * drives[1], own[0] * drives[1] - mutual * drives[0]]
        .map(|tap| tap / (own[0] * own[1] - mutual * mutual));
    (1.0 - product(&taps, &drives) / signal::energy(strike), taps)
}
