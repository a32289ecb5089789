//! Sorts a recording's strikes by bell, and chooses those that show each bell best.

use std::ops::Range;

use super::strikes::HeardStrike;

/// Two strikes of one bell have at least this much of their new tones in common.
const SAME_BELL: f64 = 0.45;
/// A strike is held against so many of each bell's.
const COMPARED: usize = 8;
/// Ringing for longer than this shows little more.
const AMPLE_SECONDS: f64 = 8.0;
const MOST_STRETCHES: usize = 4;

/// Where one bell sounds, in frames.
pub(super) struct Heard {
    /// Each strike, earliest first.
    pub onsets: Vec<usize>,
    /// The ringing of its clearest strike, which gives the modes their levels.
    pub struck: Range<usize>,
    /// Since when nothing else was struck before that.
    pub undisturbed_since: usize,
    /// Stretches of a toll that show the pitches and decays better than `struck` does. Often there are none.
    pub tolled: Vec<Range<usize>>,
    /// The ringing of each strike of that toll.
    pub toll: Vec<Range<usize>>,
    /// The power of the tones that its strongest strike starts.
    pub power: f64,
}

/// In the order in which they are first struck.
pub(super) fn by_bell(strikes: &[HeardStrike], rate: f64) -> Vec<Heard> {
    let mut bells: Vec<Vec<usize>> = Vec::new();
    for (index, strike) in strikes.iter().enumerate() {
        let likeness = |bell: &Vec<usize>| {
            let compared = bell.iter().step_by(bell.len().div_ceil(COMPARED));
            compared.map(|&other| strikes[other].signature.likeness(&strike.signature)).fold(0.0, f64::max)
        };
        let likest = bells.iter_mut().map(|bell| (likeness(bell), bell)).max_by(|a, b| a.0.total_cmp(&b.0));
        match likest.filter(|(likeness, _)| *likeness > SAME_BELL) {
            Some((_, bell)) => bell.push(index),
            None => bells.push(vec![index]),
        }
    }
    bells.iter().map(|own| Heard::new(strikes, own, rate)).collect()
}

impl Heard {
    fn new(strikes: &[HeardStrike], own: &[usize], rate: f64) -> Self {
        let seconds = |index: usize| (strikes[index].ringing.len() as f64 / rate).min(AMPLE_SECONDS);
        let power = own.iter().map(|&index| strikes[index].fresh).fold(0.0, f64::max);
        let loudness = |index: usize| (10.0 * strikes[index].fresh / power).min(1.0);
        let promise = |toll: &&[usize]| toll.iter().map(|&index| seconds(index).powi(3) * loudness(index)).sum::<f64>();
        // Of equals the last is taken, so these go backwards.
        let toll =
            own.chunk_by(|a, b| a + 1 == *b).rev().max_by(|a, b| promise(a).total_cmp(&promise(b))).unwrap_or(own);
        let clearness = |&&index: &&usize| {
            let is_first = index == toll[0];
            seconds(index).min(0.6) * loudness(index) * if is_first { 1.5 } else { strikes[index].share }
        };
        let struck = *toll.iter().rev().max_by(|a, b| clearness(a).total_cmp(&clearness(b))).unwrap_or(&toll[0]);

        // What a stretch tells of a decay grows as the cube of its length, and several are all cut to the shortest.
        let mut longest = toll.to_vec();
        longest.sort_by(|&a, &b| strikes[b].ringing.len().cmp(&strikes[a].ringing.len()));
        let worth = |count: usize| count as f64 * seconds(longest[count - 1]).powi(3);
        let count = (1..=longest.len().min(MOST_STRETCHES)).max_by(|&a, &b| worth(a).total_cmp(&worth(b))).unwrap_or(1);
        longest.truncate(if seconds(struck) < 5.0 && worth(count) > 1.5 * seconds(struck).powi(3) { count } else { 0 });
        let onset = |&index: &usize| strikes[index].ringing.start;
        Self {
            onsets: own.iter().map(onset).collect(),
            struck: strikes[struck].ringing.clone(),
            undisturbed_since: struck.checked_sub(1).map_or(0, |before| onset(&before) + (0.1 * rate) as usize),
            toll: toll.iter().map(|&index| strikes[index].ringing.clone()).collect(),
            tolled: longest.iter().map(|&index| strikes[index].ringing.clone()).collect(),
            power,
        }
    }
}
