//! Pairs repeat signs with their starts and their endings.

use std::ops::RangeInclusive;

use super::sheet::Measure;

/// Bars that are played more than once, with their endings.
pub(super) struct Section {
    pub bars: RangeInclusive<usize>,
    pub passes: u32,
    pub repeats_after_jump: bool,
    /// It has a repeat sign, or a jump follows its first ending.
    pub comes_back: bool,
}

/// What a bar is to the repeats.
#[derive(Clone, Default)]
pub(super) struct RepeatRole {
    /// It lies under an ending: the section, and the passes that play it.
    pub ending: Option<(usize, Vec<u32>)>,
    /// The section that its repeat sign goes back to the start of.
    pub closes: Option<usize>,
}

/// The sections in the order that they close, so that inner ones come first, and each bar's role.
pub(super) fn find(measures: &[Measure]) -> (Vec<Section>, Vec<RepeatRole>) {
    let (mut sections, mut roles) = (Vec::<Section>::new(), vec![RepeatRole::default(); measures.len()]);
    let last_jump = measures.iter().rposition(|measure| measure.signs.jump.is_some());
    let (mut open, mut index, mut opens_next) = (Vec::new(), 0, None);
    while let Some(measure) = measures.get(index) {
        open.extend(measure.signs.starts_repeat.then_some(index));
        // Where a repeat opens under the last section's final ending, that bracket has been dealt with.
        let endings = if opens_next == Some(index) { Vec::new() } else { endings_from(measures, index) };
        let last = endings.last().map_or(index, |(bars, _)| *bars.end());
        // A repeat that opens in the last ending is the next section's.
        opens_next = endings
            .last()
            .and_then(|(bars, _)| bars.clone().find(|&bar| bar > index && measures[bar].signs.starts_repeat));
        let last = opens_next.map_or(last, |bar| bar - 1);
        let signs: Vec<_> = (index..=last).filter_map(|bar| Some((bar, measures[bar].signs.ends_repeat?))).collect();
        if !signs.is_empty() || !endings.is_empty() {
            // With no sign to go back to, a repeat starts where the last one ended.
            let start = open.pop().unwrap_or(sections.last().map_or(0, |section| section.bars.end() + 1));
            let goes_back = |bars: &RangeInclusive<usize>| signs.iter().any(|(bar, _)| bars.contains(bar));
            let by_endings = endings
                .iter()
                .filter_map(|(bars, passes)| Some(passes.iter().max()?.saturating_add(goes_back(bars).into())));
            let by_signs = signs.iter().filter_map(|(_, sign)| sign.times).filter(|_| endings.len() < 2);
            let passes = by_endings.chain(by_signs).max().unwrap_or(2).max(1);
            for (bars, passes) in endings {
                bars.filter(|&bar| bar <= last)
                    .for_each(|bar| roles[bar].ending = Some((sections.len(), passes.clone())));
            }
            signs.iter().for_each(|&(bar, _)| roles[bar].closes = Some(sections.len()));
            let repeats_after_jump = signs.iter().any(|(_, sign)| sign.after_jump);
            let comes_back = !signs.is_empty() || last_jump.is_some_and(|jump| jump >= index);
            sections.push(Section { bars: start..=last, passes, repeats_after_jump, comes_back });
        }
        index = last + 1;
    }
    (sections, roles)
}

/// The endings that belong together, if the first of them starts at `first`: their bars, and the passes that play them.
fn endings_from(measures: &[Measure], first: usize) -> Vec<(RangeInclusive<usize>, Vec<u32>)> {
    let mut endings: Vec<(RangeInclusive<usize>, Vec<u32>)> = Vec::new();
    let mut start = first;
    while let Some(numbers) = measures.get(start).and_then(|measure| measure.signs.starts_ending.as_ref()) {
        let taken = || endings.iter().flat_map(|(_, passes)| passes);
        let next_pass = taken().max().map_or(1, |last| last.saturating_add(1));
        let passes = if numbers.is_empty() { vec![next_pass] } else { numbers.clone() };
        if passes.contains(&1) && taken().any(|&pass| pass == 1) || endings.len() > super::limits::PASSES as usize {
            break;
        }
        let end = ending_end(measures, start, endings.is_empty());
        endings.push((start..=end, passes));
        start = end + 1;
    }
    endings
}

/// A long ending's bracket may be drawn short, so one that has another after it goes on until that one.
fn ending_end(measures: &[Measure], start: usize, is_first: bool) -> usize {
    let is_new = |measure: &Measure| measure.signs.starts_ending.is_some() || measure.signs.starts_repeat;
    let length = 1 + measures[start + 1..].iter().take_while(|measure| !is_new(measure)).count();
    let own = &measures[start..start + length];
    let bracket = own.iter().position(|measure| measure.signs.stops_ending);
    let repeat = own.iter().position(|measure| measure.signs.ends_repeat.is_some());
    let next = measures.get(start + length).and_then(|measure| measure.signs.starts_ending.as_ref());
    let leads_to_another = next.is_some_and(|passes| !passes.contains(&1));
    start
        + match (bracket, repeat) {
            _ if leads_to_another => length - 1,
            (_, Some(repeat)) if is_first => repeat,
            (bracket, _) => bracket.unwrap_or(0),
        }
}
