//! Dynamic marks and hairpins to velocities.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::direction::Marking;
use super::sheet::{Dynamic, OnStaff};
use super::xml::{Element, number};
use crate::score::INSTANT;

/// Before any mark: mf.
const UNMARKED: f64 = 80.0;
/// From one mark to the next, and what a hairpin adds when no mark says where it leads.
const STEP: f64 = 16.0;
const SOFTEST: f64 = 8.0;
/// What the format counts as 100 %.
const FORTE: f64 = 90.0;
/// A mark this many quarter notes after a hairpin is still where it leads.
const HAIRPIN_REACH: f64 = 4.0;
/// How long a "cresc." or "dim." goes on at most.
const WORD_REACH: f64 = 16.0;

pub(super) fn of_percent(text: &str) -> Option<f64> {
    number(text).filter(|&percent| percent > 0.0).map(|percent| FORTE * percent / 100.0)
}

/// A mark's stress on its own note, and the level that it leaves.
fn meaning(mark: &str) -> (Option<f64>, Option<f64>) {
    let count = mark.len() as f64;
    match mark {
        "mp" => (None, Some(UNMARKED - STEP)),
        "mf" => (None, Some(UNMARKED)),
        "n" => (None, Some(SOFTEST)),
        "pf" => (None, Some(UNMARKED + STEP / 2.0)),
        "sf" | "sfz" | "fz" | "rf" | "rfz" => (meaning("ff").1, None),
        "sff" | "sffz" => (meaning("fff").1, None),
        "fp" => (meaning("f").1, meaning("p").1),
        "sfp" | "sfzp" => (meaning("ff").1, meaning("p").1),
        "sfpp" => (meaning("ff").1, meaning("pp").1),
        "" => (None, None),
        _ if mark.bytes().all(|letter| letter == b'f') => (None, Some((UNMARKED + count * STEP).min(127.0))),
        _ if mark.bytes().all(|letter| letter == b'p') => (None, Some((UNMARKED - (count + 1.0) * STEP).max(SOFTEST))),
        _ => (None, None),
    }
}

fn spelling(dynamics: Node<'_, '_>) -> String {
    let name = |mark: Node<'_, '_>| if mark.name() == "other-dynamics" { mark.words() } else { mark.name().to_owned() };
    dynamics
        .children()
        .filter(Node::is_element)
        .map(name)
        .find(|name| meaning(name) != (None, None))
        .unwrap_or_default()
}

/// How hard a `<dynamics>` has its own note struck.
pub(super) fn struck_velocity(dynamics: Node<'_, '_>) -> Option<f64> {
    let (stress, level) = meaning(&spelling(dynamics));
    stress.or(level)
}

pub(super) fn read(direction: &Marking<'_>) -> Vec<Dynamic> {
    let (stress, level) = meaning(&direction.mark("dynamics").map_or_else(|| direction.text.clone(), spelling));
    let sounded = direction.sounds("dynamics").and_then(of_percent);
    let level = if stress.is_some() { level } else { sounded.or(level) };
    let hairpins = direction.marks.iter().filter(|mark| mark.name() == "wedge").filter_map(|wedge| {
        let own = wedge.attribute("number").and_then(number).unwrap_or(1.0) as u8;
        match wedge.attribute("type")? {
            "crescendo" => Some(Dynamic::Swell { number: Some(own), sign: 1.0 }),
            "diminuendo" => Some(Dynamic::Swell { number: Some(own), sign: -1.0 }),
            "stop" => Some(Dynamic::SwellEnd { number: own }),
            _ => None,
        }
    });
    let in_words = direction.words().into_iter().find_map(|word| match word {
        "cresc" | "cres" | "crescendo" => Some(Dynamic::Swell { number: None, sign: 1.0 }),
        "dim" | "dimin" | "diminuendo" | "decresc" | "decres" | "decrescendo" => {
            Some(Dynamic::Swell { number: None, sign: -1.0 })
        }
        _ => None,
    });
    [stress.map(Dynamic::Stress), level.map(Dynamic::Level), in_words].into_iter().flatten().chain(hairpins).collect()
}

/// A straight line between two velocities. The last holds until the next ramp.
#[derive(Clone, Copy)]
struct VelocityRamp {
    start: f64,
    end: f64,
    from: f64,
    to: f64,
}

/// One staff's velocity along the page, in quarter notes from the top.
pub(super) struct StaffLevels {
    ramps: Vec<VelocityRamp>,
    stresses: Vec<(f64, f64)>,
}

impl StaffLevels {
    /// A mark is for all of a part's staves, but where two stand together each staff takes its own.
    /// `starts` are those of the bars.
    pub fn of_staff(marks: &[OnStaff<Dynamic>], starts: &[f64], staff: u8) -> Self {
        let mut marks: Vec<_> = marks.iter().map(|mark| (starts[mark.measure] + mark.beat, mark)).collect();
        marks.sort_by(|a, b| a.0.total_cmp(&b.0).then((a.1.staff == staff).cmp(&(b.1.staff == staff))));
        let (mut steady, mut stresses, mut swells) = (Vec::new(), Vec::new(), Vec::new());
        let mut open = BTreeMap::<u8, Vec<usize>>::new();
        for (beat, mark) in marks {
            match mark.what {
                Dynamic::Level(level) => steady.push((beat, level)),
                Dynamic::Stress(level) => stresses.push((beat, level)),
                Dynamic::Swell { number, sign } => {
                    number.into_iter().for_each(|number| open.entry(number).or_default().push(swells.len()));
                    swells.push((beat, beat + WORD_REACH, sign));
                }
                Dynamic::SwellEnd { number } => {
                    // One hairpin may end where the next starts, in either order in the file.
                    let waiting = open.entry(number).or_default();
                    let ended =
                        waiting.partition_point(|&swell| swells[swell].0 < beat - INSTANT).max(1).min(waiting.len());
                    if let Some(swell) = waiting.drain(..ended).next_back() {
                        swells[swell].1 = beat;
                    }
                }
            }
        }
        Self { ramps: ramps(&steady, &swells), stresses }
    }

    pub fn at(&self, beat: f64) -> f64 {
        let level = level_at(&self.ramps, beat);
        let stress = self.stresses[..self.stresses.partition_point(|stress| stress.0 <= beat + INSTANT)].last();
        stress.filter(|stress| stress.0 >= beat - INSTANT).map_or(level, |stress| stress.1.max(level + STEP))
    }
}

/// `steady` are `(beat, level)` and `swells` are `(start, end, sign)`, both earliest first.
fn ramps(steady: &[(f64, f64)], swells: &[(f64, f64, f64)]) -> Vec<VelocityRamp> {
    let flat = |&(beat, level): &(f64, f64)| VelocityRamp { start: beat, end: beat, from: level, to: level };
    let (mut ramps, mut coming) = (Vec::new(), steady.iter().peekable());
    for (index, &(start, end, sign)) in swells.iter().enumerate() {
        ramps.extend(std::iter::from_fn(|| coming.next_if(|mark| mark.0 <= start + INSTANT)).map(flat));
        let from = level_at(&ramps, start);
        let next_swell = swells.get(index + 1).map_or(f64::INFINITY, |next| next.0.max(end));
        let next = coming.peek().filter(|mark| mark.0 <= (end + HAIRPIN_REACH).min(next_swell) + INSTANT);
        let goal = next.map(|mark| mark.1).filter(|level| (level - from) * sign > 0.0);
        let to = goal.unwrap_or((from + sign * STEP).clamp(SOFTEST, 127.0));
        ramps.push(VelocityRamp { start, end: next.map_or(end, |mark| mark.0.min(end)), from, to });
    }
    ramps.extend(coming.map(flat));
    ramps
}

fn level_at(ramps: &[VelocityRamp], beat: f64) -> f64 {
    let Some(ramp) = ramps[..ramps.partition_point(|ramp| ramp.start <= beat + INSTANT)].last() else {
        return UNMARKED;
    };
    let along = if beat >= ramp.end - INSTANT { 1.0 } else { (beat - ramp.start) / (ramp.end - ramp.start) };
    ramp.from + along * (ramp.to - ramp.from)
}
