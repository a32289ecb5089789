//! Whether a set of peaks is a church bell's, and at what pitch it is heard. A handbell, pot or bar has peaks enough
//! to fill the pattern by chance, so the partials must also have a bell's strengths and a founder's intervals.

use crate::bell::naming::{PartialMatch, Peak, prominence};
use crate::bell::{median, units};

/// Above this hum, a bell's upper partials are weak or beyond hearing, and founders tune the hum alone.
const TREBLE_HUM_HZ: f64 = 1300.0;
/// Above this nominal the ear makes no strike note, and follows the hum and prime.
const HIGHEST_NOMINAL_HZ: f64 = 3500.0;
/// Where founders have put the tierce, above the nominal's lower octave.
const THIRDS_CENTS: std::ops::Range<f64> = 170.0..440.0;

#[derive(Clone, Copy)]
pub(super) struct Church {
    pub pattern: PartialMatch,
    /// The pitch that a listener names.
    pub hz: f64,
    pub hum_hz: f64,
    /// It has all four low partials and one of the rim's upper ones, which nothing else has.
    pub is_certain: bool,
}

/// The likeliest pattern with any of the strong peaks as its hum, prime or nominal.
pub(super) fn likeliest(peaks: &[Peak]) -> Option<Church> {
    let roots = peaks.iter().take(16).flat_map(|peak| [2.0, 1.0, 0.5].map(|ratio| peak.hz * ratio));
    // A bell has no peaks below its hum or among its lowest partials.
    let merit = |church: &Church| {
        church.pattern.score - church.strays(peaks).map(|peak| prominence(2.0 * peak.db)).sum::<f64>()
    };
    let all: Vec<Church> = roots.filter_map(|root_hz| Church::of(PartialMatch::at(peaks, root_hz), peaks)).collect();
    let by_merit = |a: &&Church, b: &&Church| merit(a).total_cmp(&merit(b));
    let best = all.iter().max_by(by_merit)?;
    // Two bells struck together also make the rim's partials of a deeper one, which has no hum.
    let is_clear = |church: &Church| church.is_certain && church.is_true(25.0);
    let is_in_a_chord = |church: &&Church| {
        let is_a_hum = |stray: &Peak| all.iter().any(|other| is_clear(other) && other.hum_hz == stray.hz);
        is_clear(church) && church.strays(peaks).any(|stray| stray.db > -12.0 && is_a_hum(stray))
    };
    let in_a_chord = all.iter().filter(is_in_a_chord).max_by(by_merit);
    Some(*in_a_chord.filter(|_| best.pattern.partials[0].is_none()).unwrap_or(best))
}

fn db(peak: Option<Peak>) -> f64 {
    peak.map_or(f64::NEG_INFINITY, |peak| peak.db)
}

/// The squared deviations of the hum, prime and tierce from where bells have them. An old bell's hum is mostly sharp,
/// and its prime flat.
fn oddness(pattern: &PartialMatch, note_hz: f64) -> f64 {
    const PLACES: [(f64, [f64; 2]); 3] = [(-1190.0, [70.0, 130.0]), (0.0, [130.0, 90.0]), (315.0, [60.0, 55.0])];
    let squared = |(peak, (usual, spreads)): (&Option<Peak>, (f64, [f64; 2]))| {
        let off = peak.map_or(0.0, |peak| units::cents(peak.hz / note_hz) - usual);
        (off / spreads[usize::from(off > 0.0)]).powi(2)
    };
    pattern.partials.iter().zip(PLACES).map(squared).sum()
}

impl Church {
    pub fn of(pattern: PartialMatch, peaks: &[Peak]) -> Option<Self> {
        let [hum, prime, tierce, _, nominal, _, _, duodeciem, double_octave, ..] = pattern.partials;
        let octaves = [(hum, 2.0), (prime, 1.0), (nominal, 0.5)].map(|(peak, ratio)| peak.map(|peak| peak.hz * ratio));
        let hz = match (nominal, octaves) {
            // However far out an old bell's hum and prime are, it is heard an octave below its nominal.
            (Some(nominal), _) if nominal.hz < HIGHEST_NOMINAL_HZ && nominal.db > -35.0 => nominal.hz / 2.0,
            (_, [Some(hum), Some(prime), Some(nominal)]) => median([hum, prime, nominal])?,
            (_, [hum, prime, nominal]) => prime.or(nominal).or(hum)?,
        };
        let has_third = tierce.is_some_and(|tierce| THIRDS_CENTS.contains(&units::cents(tierce.hz / hz)));
        let low = [hum, prime].into_iter().filter(|&peak| db(peak) > -40.0).count();
        let upper = [duodeciem, double_octave].into_iter().filter(|&peak| db(peak) > -35.0).count();
        // The rim's upper partials are hard to come by, and excuse more in the low ones.
        let has_rim =
            has_third && db(tierce) > -32.0 && db(nominal) > -35.0 && oddness(&pattern, hz) < 7.0 + 4.0 * upper as f64;
        // The lowest partial of a pot, bar or handbell carries its sound. A bell's hum does not.
        let outdo_the_hum = [prime, tierce, nominal].into_iter().filter(|&peak| db(peak) > db(hum) - 15.0).count();
        let church = Self {
            pattern,
            hz,
            hum_hz: hum.map_or(hz / 2.0, |hum| hum.hz),
            is_certain: has_rim && low == 2 && upper > 0 && outdo_the_hum >= 2,
        };

        let has_octave = octaves[0].zip(octaves[1]).is_some_and(|(hum, prime)| units::cents(hum / prime).abs() < 80.0);
        let is_whole = has_rim
            && (low == 2 || (low == 1 && upper == 2) || (upper > 0 && church.is_true(45.0)))
            && outdo_the_hum >= 2;
        // Wind, traffic or a phone's microphone can hide both the hum and the prime.
        let is_rim_alone = has_rim && upper == 2 && db(nominal) > -12.0;
        let is_true_but_dull = has_rim && low >= 1 && church.is_true(25.0) && outdo_the_hum > usize::from(low == 1);
        let lacks_nominal = has_third && has_octave && db(prime).min(db(tierce)) > (db(hum) - 12.0).max(-25.0);
        let lacks_tierce = has_octave && low == 2 && upper == 2 && db(nominal) > -15.0 && outdo_the_hum >= 2;
        let loudest = pattern.partials.into_iter().map(db).fold(f64::MIN, f64::max);
        let is_spoilt = !church.is_certain && church.strays(peaks).any(|peak| peak.db > loudest - 6.0);
        let is_bell = is_whole
            || is_rim_alone
            || is_true_but_dull
            || lacks_nominal
            || lacks_tierce
            || church.is_treble(has_octave, has_third, peaks);
        (is_bell && !is_spoilt).then_some(church)
    }

    /// Whether it has a hum or a prime, and those that it has are within `cents` of their octaves.
    fn is_true(&self, cents: f64) -> bool {
        let mut octaves = self
            .pattern
            .partials
            .iter()
            .zip([2.0, 1.0])
            .filter_map(|(peak, ratio)| Some(peak.as_ref()?.hz * ratio))
            .peekable();
        octaves.peek().is_some() && octaves.all(|hz| units::cents(hz / self.hz).abs() < cents)
    }

    /// A small handbell also has a faint octave, but its strong partial is the twelfth, where a bell has little.
    fn is_treble(&self, has_octave: bool, has_third: bool, peaks: &[Peak]) -> bool {
        let [Some(hum), prime, tierce, ..] = self.pattern.partials else { return false };
        let own = db(prime).max(db(tierce));
        let is_rival = |peak: &Peak| (2.55..3.6).contains(&(peak.hz / hum.hz)) && peak.db > own + 3.0;
        let is_told = if has_third {
            has_octave || (prime.is_none() && hum.hz > 1.5 * TREBLE_HUM_HZ)
        } else {
            has_octave && db(prime) > -35.0
        };
        hum.hz > TREBLE_HUM_HZ && hum.db > -15.0 && is_told && !peaks.iter().any(is_rival)
    }

    /// Whether strong peaks lie among its lowest partials: two of them, or one with its own octave.
    pub fn has_company(&self, peaks: &[Peak]) -> bool {
        let strong: Vec<&Peak> =
            self.strays(peaks).filter(|peak| peak.db > -12.0 && peak.hz > 0.25 * self.hz).collect();
        let is_own = |peak: &Peak| self.pattern.partials[..5].iter().flatten().any(|named| named.hz == peak.hz);
        let has_octave = |stray: &&Peak| {
            let is_octave = |peak: &Peak| (units::cents(peak.hz / stray.hz).abs() - 1200.0).abs() < 20.0;
            peaks.iter().any(|peak| peak.db > -20.0 && !is_own(peak) && is_octave(peak))
        };
        strong.len() >= 2 || strong.iter().any(has_octave)
    }

    /// The peaks below its nominal that are none of its partials.
    pub fn strays<'a>(&'a self, peaks: &'a [Peak]) -> impl Iterator<Item = &'a Peak> {
        let is_named = |peak: &Peak| {
            self.pattern.partials.iter().flatten().any(|named| units::cents(named.hz / peak.hz).abs() < 70.0)
        };
        peaks.iter().filter(move |peak| peak.hz < 1.9 * self.hz && peak.db > -30.0 && !is_named(peak))
    }
}
