//! A part's staves apart, for practice: a carillon's pedals are the second staff of its only part.

use crate::score::{Cue, Part, Score};

#[derive(Clone, Debug)]
pub(crate) struct Staff {
    part: usize,
    /// From 1, at the top.
    number: u8,
    cues: Vec<Cue>,
}

/// The staves of a part that has several. `strikes` have their staves, from 0.
pub(super) fn of_part(part: usize, strikes: &[(u8, Cue)]) -> Vec<Staff> {
    let last = strikes.iter().map(|&(staff, _)| staff).max().unwrap_or(0);
    let cues = |staff: u8| strikes.iter().filter(|strike| strike.0 == staff).map(|&(_, cue)| cue).collect();
    (0..=last).filter(|_| last > 0).map(|staff| Staff { part, number: staff + 1, cues: cues(staff) }).collect()
}

impl Score {
    /// Makes a part of each staff that the lists ask for, as "staff 2" or "Piano staff 2", and gives it that name.
    pub(in crate::score) fn separate_staves<'a>(&mut self, lists: impl IntoIterator<Item = &'a String>) {
        for name in lists.into_iter().flat_map(|list| list.split(',')).map(|name| name.trim().to_lowercase()) {
            let Some((part, Ok(number))) =
                name.rsplit_once("staff").map(|(part, number)| (part, number.trim().parse::<u8>()))
            else {
                continue;
            };
            let parts: Vec<usize> = self.parts_called(part).collect();
            let is_wanted =
                |staff: &mut Staff| staff.number == number && (part.is_empty() || parts.contains(&staff.part));
            for staff in self.staves.extract_if(.., is_wanted).collect::<Vec<_>>() {
                let others = self.staves.iter().filter(|other| other.part == staff.part);
                let mut kept: Vec<Cue> = others.flat_map(|other| other.cues.iter().copied()).collect();
                kept.sort_by(|a, b| a.beat.total_cmp(&b.beat));
                self.parts[staff.part].cues = kept;
                self.parts.push(Part { name: name.clone(), cues: staff.cues, ..Part::default() });
            }
        }
    }
}
