//! What kind of bell the modes make, and at what pitch: from their pattern, never from the loudest one.

use super::church::{self, Church};
use crate::bell::naming::{self, PartialMatch, Peak};
use crate::bell::{Mode, Partial, units};

/// Modes that ring for fewer cycles than this are thuds and echoes, with no pitch.
const LEAST_CYCLES: f64 = 150.0;
/// A long tube, struck hard, has about this many strong modes.
const TUBE_MODES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BellKind {
    Church,
    /// A tubular bell, whose fourth to sixth modes suggest a note that is not there.
    Tube,
    /// A handbell, a bowl or a bar, heard at its lowest strong mode.
    Other,
}

#[derive(Clone, Copy)]
pub(super) struct Identity {
    pub kind: BellKind,
    /// The pitch that a listener names.
    pub hz: f64,
    /// The hum, or whatever the lowest partial is.
    pub lowest_hz: f64,
    pub pattern: PartialMatch,
    /// Partials that are surely its own but have no founder's name: a tube's first three.
    pub unnamed: [Option<Peak>; 3],
    /// Strong peaks lie among its lowest partials, as if another bell were struck with it.
    pub has_company: bool,
}

/// `prime_hz`, if the user knows it, settles the names where the pattern round it is a church bell's.
pub(super) fn identify(modes: &[Mode], prime_hz: Option<f64>) -> Option<Identity> {
    let pitched: Vec<Mode> = modes.iter().copied().filter(|mode| mode.hz * mode.t60 > LEAST_CYCLES).collect();
    let mut peaks = naming::peaks(&pitched);
    peaks.retain(|peak| peak.db > -60.0);
    let named = |church: Church| Identity {
        kind: BellKind::Church,
        hz: church.hz,
        lowest_hz: church.hum_hz,
        pattern: church.pattern,
        unnamed: [None; 3],
        has_company: church.has_company(&peaks),
    };
    if let Some(told) = prime_hz.and_then(|hz| Church::of(PartialMatch::near(&peaks, hz), &peaks)) {
        return Some(named(told));
    }
    // A tube has the partials of a bell's rim, and no hum or prime.
    let beats_tube = |church: &Church, of_tube: &[Peak]| {
        let partials = &church.pattern.partials;
        let mut low = partials[..2].iter().flatten().peekable();
        let explains_more = explained(partials.iter().flatten(), &peaks) > explained(of_tube.iter(), &peaks);
        let is_no_tubes = |peak: &Peak| peak.db > -25.0 && of_tube.iter().all(|mode| mode.hz != peak.hz);
        (low.peek().is_some() && explains_more) || (church.is_certain && low.any(is_no_tubes))
    };
    match (church::likeliest(&peaks), tube(&peaks)) {
        (Some(church), Some((_, of_tube))) if beats_tube(&church, &of_tube) => Some(named(church)),
        (_, Some((tube, _))) => Some(tube),
        (church, None) => church.map(named).or_else(|| other(&peaks)),
    }
}

/// The share of the peaks' amplitude that `named` holds.
fn explained<'a>(named: impl Iterator<Item = &'a Peak>, peaks: &[Peak]) -> f64 {
    named.map(|peak| units::gain(peak.db)).sum::<f64>() / peaks.iter().map(|peak| units::gain(peak.db)).sum::<f64>()
}

/// The best match to the bending modes of a free tube, and the peaks that are those modes.
fn tube(peaks: &[Peak]) -> Option<(Identity, Vec<Peak>)> {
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
    let (found, _) = scored.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, share)| share > 0.55)?;
    let mut pattern = PartialMatch::default();
    for (name, peak) in
        [Nominal, Duodeciem, DoubleOctave, UpperUndeciem, UpperSixth, TripleOctave].iter().zip(&found[3..])
    {
        pattern.partials[*name as usize] = *peak;
    }
    // A long tube's second mode is weak, and may be left for the faint partials to find.
    let (hz, second_hz) = (found[3]?.hz / 2.0, found[3]?.hz * 25.0 / 81.0);
    let lowest_hz = found[0].or(found[1]).map_or(second_hz, |peak| peak.hz);
    let unnamed = [found[0], found[1], found[2]];
    let identity = Identity { kind: BellKind::Tube, hz, lowest_hz, pattern, unnamed, has_company: false };
    Some((identity, found.into_iter().flatten().collect()))
}

fn other(peaks: &[Peak]) -> Option<Identity> {
    // Deep tones are heard less, and a thud or an engine is mostly deep.
    let heard_db = |peak: &Peak| peak.db - 10.0 * (1.0 + (150.0 / peak.hz).powi(4)).log10();
    let loudest = peaks.iter().map(heard_db).fold(f64::MIN, f64::max);
    let within = |db: f64| peaks.iter().filter(move |peak| heard_db(peak) > loudest - db);
    let lowest = |db: f64| within(db).min_by(|a, b| a.hz.total_cmp(&b.hz));
    let strong = lowest(20.0)?;
    // A large handbell's twelfth can be far stronger than the note itself.
    let fundamental = *within(32.0).find(|peak| (2.9..3.06).contains(&(strong.hz / peak.hz))).unwrap_or(strong);
    let mut pattern = PartialMatch::default();
    pattern.partials[Partial::Prime as usize] = Some(fundamental);
    Some(Identity {
        kind: BellKind::Other,
        hz: fundamental.hz,
        lowest_hz: lowest(35.0)?.hz,
        pattern,
        unnamed: [None; 3],
        has_company: false,
    })
}
