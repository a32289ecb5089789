//! The order in which the bars are played, through repeats, endings, D.C., D.S., coda and fine.

use super::limits;
use super::repeats::{self, RepeatRole, Section};
use super::sheet::{Jump, Measure, Signs};
use crate::error::{Error, Result};

struct Route<'a> {
    measures: &'a [Measure],
    sections: Vec<Section>,
    roles: Vec<RepeatRole>,
    /// The time through each section, from 1.
    passes: Vec<u32>,
    /// How often each bar's jump has been reached.
    reached: Vec<u32>,
    /// The jump that was last taken, and its bar. Until the coda, it makes Fine and To Coda count.
    jumped: Option<(&'a Jump, usize)>,
    notices: &'a mut Vec<String>,
}

/// The indices of the bars, as they are played.
pub(super) fn order(measures: &[Measure], notices: &mut Vec<String>) -> Result<Vec<usize>> {
    let (sections, roles) = repeats::find(measures);
    if sections.iter().any(|section| section.passes > limits::PASSES) {
        let message = format!("a repeat is played more often than the limit of {} times", limits::PASSES);
        return Err(Error::invalid(message).hint("repeat it less often; --loop plays a score again and again"));
    }
    let (passes, reached) = (vec![1; sections.len()], vec![0; measures.len()]);
    let mut route = Route { measures, sections, roles, passes, reached, jumped: None, notices };
    let (mut order, mut bar) = (Vec::new(), 0);
    // Bars that are passed over count too, so that no score can keep this going.
    for _ in 0..=limits::PLAYED_BARS {
        if bar >= measures.len() {
            return Ok(order);
        }
        let is_played = route.is_played(bar);
        order.extend(is_played.then_some(bar));
        bar = if is_played { route.after(bar) } else { bar + 1 };
    }
    let message = format!("with its repeats the score has more bars than the limit of {}", limits::PLAYED_BARS);
    Err(Error::invalid(message).hint("use fewer repeats, or split it"))
}

impl<'a> Route<'a> {
    fn is_played(&self, bar: usize) -> bool {
        let Some((section, passes)) = &self.roles[bar].ending else { return true };
        // Endings with no repeat sign and no jump to come back by would never be reached.
        passes.contains(&self.passes[*section]) || !self.sections[*section].comes_back
    }

    /// The bar to go on with. One past the last is the end.
    fn after(&mut self, bar: usize) -> usize {
        let signs = &self.measures[bar].signs;
        let next = self.repeat(bar).or_else(|| self.way_out(signs, bar));
        next.or_else(|| self.jump(signs.jump.as_ref()?, bar)).unwrap_or(bar + 1)
    }

    fn repeat(&mut self, bar: usize) -> Option<usize> {
        let index = self.roles[bar].closes.filter(|&index| self.passes[index] < self.sections[index].passes)?;
        let start = *self.sections[index].bars.start();
        self.passes[index] += 1;
        let inner = (0..index).rev().take_while(|&inner| *self.sections[inner].bars.start() >= start);
        inner.for_each(|inner| self.passes[inner] = 1);
        Some(start)
    }

    /// Fine and To Coda, which count only after a jump.
    fn way_out(&mut self, signs: &Signs, bar: usize) -> Option<usize> {
        let (jump, from) = self.jumped?;
        let name = signs.to_coda.as_ref().filter(|_| !jump.al_fine || jump.al_coda);
        let coda = name.and_then(|name| {
            self.find(name, |signs| &signs.coda, (from + 1..self.measures.len()).chain(bar + 1..from))
        });
        if coda.is_some() {
            self.jumped = None;
        }
        coda.or((signs.fine && (!jump.al_coda || jump.al_fine)).then_some(self.measures.len()))
    }

    fn jump(&mut self, jump: &'a Jump, bar: usize) -> Option<usize> {
        self.reached[bar] += 1;
        if !(jump.times.contains(&self.reached[bar]) || (jump.times.is_empty() && self.reached[bar] == 1)) {
            return None;
        }
        let target = jump.segno.as_ref().map_or(Some(0), |name| self.find(name, |signs| &signs.segno, (0..=bar).rev()));
        if target.is_none() {
            let number = self.measures[bar].number.unwrap_or(0);
            self.notices.push(format!("the D.S. in bar {number} has no segno to go back to, and is passed over"));
        }
        let target = target?;
        // On the way through again, each repeat is played once, with its last ending.
        for (section, pass) in self.sections.iter().zip(&mut self.passes) {
            if *section.bars.end() >= target && *section.bars.start() <= bar {
                *pass = if jump.with_repeats || section.repeats_after_jump { 1 } else { section.passes };
            }
        }
        self.jumped = Some((jump, bar));
        Some(target)
    }

    /// Of `bars`, the one whose sign has this name, or else the first that has such a sign.
    fn find(
        &self,
        name: &str,
        sign: fn(&Signs) -> &Option<String>,
        bars: impl Iterator<Item = usize>,
    ) -> Option<usize> {
        let signed = bars.filter_map(|bar| Some((bar, sign(&self.measures[bar].signs).as_deref()?)));
        signed.min_by_key(|&(_, its_own)| its_own != name).map(|(bar, _)| bar)
    }
}
