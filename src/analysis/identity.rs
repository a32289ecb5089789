//! What kind of bell the modes make, and at what pitch: from their pattern, never from the loudest one.

use crate::bell::naming::{self, Pattern, Peak, prominence};
use crate::bell::{self, Mode, Partial, units};

/// Above this hum, a bell's upper partials are weak or beyond hearing, and founders tune the hum alone.
const TREBLE_HUM_HZ: f64 = 1500.0;
/// Modes that ring for fewer cycles than this are thuds and echoes, with no pitch.
const LEAST_CYCLES: f64 = 150.0;
/// Where founders have put the tierce, above the nominal's lower octave.
const THIRDS_CENTS: std::ops::Range<f64> = 170.0..440.0;
/// A long tube, struck hard, has about this many strong modes.
const TUBE_MODES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Church,
    /// A tubular bell, whose fourth to sixth modes suggest a note that is not there.
    Tube,
    /// A handbell, a bowl or a bar, heard at its lowest strong mode.
    Other,
}

#[derive(Clone, Copy)]
pub(super) struct Identity {
    pub kind: Kind,
    /// The pitch that a listener names.
    pub hz: f64,
    /// The hum, or whatever the lowest partial is.
    pub lowest_hz: f64,
    pub pattern: Pattern,
}

/// `prime_hz`, if the user knows it, settles the names where the pattern round it is a church bell's.
pub(super) fn identify(modes: &[Mode], prime_hz: Option<f64>) -> Option<Identity> {
    let pitched: Vec<Mode> = modes.iter().copied().filter(|mode| mode.hz * mode.t60 > LEAST_CYCLES).collect();
    let mut peaks = naming::peaks(&pitched);
    peaks.retain(|peak| peak.db > -60.0);
    if let Some(told) = prime_hz.and_then(|hz| church(Pattern::near(&peaks, hz), &peaks)) {
        return Some(told);
    }
    let roots = peaks.iter().take(16).flat_map(|peak| [2.0, 1.0, 0.5].map(|ratio| peak.hz * ratio));
    let churches = roots.filter_map(|root_hz| church(Pattern::at(&peaks, root_hz), &peaks));
    let likeliest = churches.max_by(|a, b| merit(a, &peaks).total_cmp(&merit(b, &peaks)));
    match (likeliest, tube(&peaks)) {
        (Some(church), Some((_, share))) if explained(church.pattern.partials.iter().flatten(), &peaks) > share => {
            Some(church)
        }
        (_, Some((tube, _))) => Some(tube),
        (church, None) => church.or_else(|| other(&peaks)),
    }
}

/// A pattern's score, less the peaks that it leaves below its hum or among its lowest partials, where a bell has none.
fn merit(identity: &Identity, peaks: &[Peak]) -> f64 {
    identity.pattern.score
        - strays(&identity.pattern, identity.hz, peaks).map(|peak| prominence(2.0 * peak.db)).sum::<f64>()
}

fn strays<'a>(pattern: &'a Pattern, prime_hz: f64, peaks: &'a [Peak]) -> impl Iterator<Item = &'a Peak> {
    let is_named =
        |peak: &Peak| pattern.partials.iter().flatten().any(|named| units::cents(named.hz / peak.hz).abs() < 70.0);
    peaks.iter().filter(move |peak| peak.hz < 1.9 * prime_hz && peak.db > -30.0 && !is_named(peak))
}

fn church(pattern: Pattern, peaks: &[Peak]) -> Option<Identity> {
    let [hum, prime, tierce, _, nominal, ..] = pattern.partials;
    let octaves = [(hum, 2.0), (prime, 1.0), (nominal, 0.5)].map(|(peak, ratio)| peak.map(|peak| peak.hz * ratio));
    // Any one of the three may be far out in an old bell.
    let hz = match octaves {
        [Some(hum), Some(prime), Some(nominal)] => bell::median([hum, prime, nominal]).unwrap_or(0.0),
        [hum, prime, nominal] => prime.or(nominal).or(hum)?,
    };
    let clear = |peak: Option<Peak>| peak.is_some_and(|peak| peak.db > -40.0);
    let low_count = [hum, prime, tierce, nominal].into_iter().filter(|&peak| clear(peak)).count();
    let has_octave = prime.is_some() && octaves[0].is_some_and(|hum| units::cents(hum / hz).abs() < 80.0);
    // Any three peaks can be forced on the pattern, so one of its intervals has to be true.
    let is_whole = low_count >= 3
        && tierce.is_some_and(|tierce| match octaves[2] {
            Some(strike_hz) => THIRDS_CENTS.contains(&units::cents(tierce.hz / strike_hz)),
            None => has_octave,
        });
    let is_treble = hum.is_some_and(|hum| hum.hz > TREBLE_HUM_HZ && hum.db > -15.0) && has_octave;
    let is_spoilt = strays(&pattern, hz, peaks).any(|peak| peak.db > -6.0);
    let lowest_hz = hum.map_or(hz / 2.0, |hum| hum.hz);
    ((is_whole || is_treble) && !is_spoilt).then_some(Identity { kind: Kind::Church, hz, lowest_hz, pattern })
}

/// The share of the peaks' amplitude that `named` holds.
fn explained<'a>(named: impl Iterator<Item = &'a Peak>, peaks: &[Peak]) -> f64 {
    named.map(|peak| units::gain(peak.db)).sum::<f64>() / peaks.iter().map(|peak| units::gain(peak.db)).sum::<f64>()
}

/// The best match to the bending modes of a free tube, and the share that it explains.
fn tube(peaks: &[Peak]) -> Option<(Identity, f64)> {
    use Partial::{DoubleOctave, Duodeciem, Nominal, TripleOctave, UpperSixth, UpperUndeciem};
    let series = |fourth: &Peak, stoutness: f64| -> [Option<Peak>; TUBE_MODES] {
        // Mode n lies at (2n + 1)^2, and flatter in a stout tube.
        let place =
            |mode: usize| ((2 * mode + 1).pow(2) as f64) / (1.0 + stoutness * (2 * mode + 1).pow(2) as f64).sqrt();
        std::array::from_fn(|index| {
            let hz = fourth.hz * place(index + 1) / place(4);
            peaks.iter().copied().find(|peak| units::cents(peak.hz / hz).abs() < 30.0)
        })
    };
    let tried =
        peaks.iter().take(12).flat_map(|fourth| (0..24).map(move |step| series(fourth, 1e-4 * f64::from(step))));
    // In a bar or a bowl the first modes carry the sound, and give the pitch.
    let is_chime = |found: &[Option<Peak>; TUBE_MODES]| {
        let share = |modes: &[Option<Peak>]| explained(modes.iter().flatten(), peaks);
        let count = found[1..].iter().flatten().filter(|peak| peak.db > -40.0).count();
        found[3..6].iter().all(Option::is_some) && count >= 4 && share(&found[3..6]) > share(&found[..2]).max(0.2)
    };
    let scored = tried.filter(is_chime).map(|found| (found, explained(found.iter().flatten(), peaks)));
    let (found, share) = scored.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, share)| share > 0.55)?;
    let mut pattern = Pattern::default();
    for (name, peak) in
        [Nominal, Duodeciem, DoubleOctave, UpperUndeciem, UpperSixth, TripleOctave].iter().zip(&found[3..])
    {
        pattern.partials[*name as usize] = *peak;
    }
    let (hz, lowest_hz) = (found[3]?.hz / 2.0, found.iter().flatten().next()?.hz);
    Some((Identity { kind: Kind::Tube, hz, lowest_hz, pattern }, share))
}

fn other(peaks: &[Peak]) -> Option<Identity> {
    let lowest = |within_db: f64| peaks.iter().filter(|peak| peak.db > -within_db).min_by(|a, b| a.hz.total_cmp(&b.hz));
    let (fundamental, mut pattern) = (*lowest(20.0)?, Pattern::default());
    pattern.partials[Partial::Prime as usize] = Some(fundamental);
    Some(Identity { kind: Kind::Other, hz: fundamental.hz, lowest_hz: lowest(35.0)?.hz, pattern })
}
