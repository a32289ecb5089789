//! How a changed bell takes over the ringing of the one that it replaces. What it leaves behind fades out with the old
//! tower.

use super::bell::RingingBell;
use super::context::BellContext;
use super::voice::{SharedMotion, Voice};
use super::waveguide::RunningLoop;
use crate::effects::States;
use crate::effects::motion::VoiceView;
use crate::engine::plan::bell::BellPlan;
use crate::engine::plan::change::ModeLink;
use crate::kernel::glide::Smoothed;
use crate::kernel::simd::{LANES, each};

impl RingingBell {
    /// None of the old bell's voices may be steady, nor warped unless the edit keeps their sums.
    pub(super) fn take_over(
        &mut self,
        (old, old_plan): (&mut Self, &BellPlan),
        links: Option<&[ModeLink]>,
        idle: &States,
        context: &BellContext<'_>,
    ) {
        self.history = old.history;
        match links {
            None => {
                std::mem::swap(&mut self.voices, &mut old.voices);
                self.sounding_voices = std::mem::take(&mut old.sounding_voices);
            }
            Some(links) => {
                // Where there is less room than before, it goes to the newest.
                for (earlier, voice) in
                    old.voices().iter_mut().rev().take(self.voices.len()).rev().zip(&mut self.voices)
                {
                    voice.inherit(earlier, links);
                    self.sounding_voices += 1;
                }
            }
        }
        if !old.is_sounding() {
            return;
        }
        each(old.sounding_parts).for_each(|part| self.take_part(part, old));
        self.clang.take_over(&mut old.clang, [old_plan, context.bell]);
        for voice in &mut self.voices[..self.sounding_voices] {
            let (clock, status) = (voice.status.clock(context.now.frame, context.tower.rate), &mut voice.status);
            let ringing = &mut VoiceView {
                states: &mut voice.states[..status.groups],
                memory: &mut voice.memory,
                clock,
                dice: None,
            };
            if let Some(earlier) = context.earlier {
                context.bell.voicing.motions.take_over(&earlier.voicing.motions, &mut status.effects, idle, ringing);
                if let (Some(warp), Some(old_gain)) = (&mut status.warp, earlier.shared_gain) {
                    let rise = (-f64::from(earlier.octaves.at(0))).exp2();
                    warp.samples_a_frame *= rise;
                    (warp.highest_turn, warp.gain) = (warp.highest_turn * rise as f32, warp.gain / old_gain);
                    warp.reached =
                        SharedMotion { ratio: warp.reached.ratio / rise as f32, level: warp.reached.level * old_gain };
                }
            }
            (status.glides, status.reached) = (true, None);
        }
        self.tidy();
        old.tidy();
    }

    /// A part whose loops cannot all become the new ones goes on with resonators.
    fn take_part(&mut self, index: usize, old: &mut Self) {
        let mut part = old.parts[index];
        part.was_in_loops = part.in_loops.during(crate::kernel::QUANTUM);
        let is_alike = |(new, old): &(&mut Vec<RunningLoop>, &mut Vec<RunningLoop>)| {
            new.len() == old.len() && new.iter().zip(old.iter()).all(|(new, old)| new.can_become(old))
        };
        match self.loops.get_mut(index).zip(old.loops.get_mut(index)).filter(is_alike) {
            Some((new, old)) => new.iter_mut().zip(old).for_each(|(new, old)| new.take_over(old)),
            None => part.in_loops = Smoothed::at(0.0),
        }
        self.parts[index] = part;
    }
}

impl Voice {
    /// Takes from `earlier` the modes that have links.
    fn inherit(&mut self, earlier: &mut Self, links: &[ModeLink]) {
        let mut groups = 0;
        for &ModeLink { from, to, borrowed } in
            links.iter().take_while(|link| link.from < earlier.status.groups * LANES)
        {
            let ([from, from_lane], [to, to_lane]) = ([from / LANES, from % LANES], [to / LANES, to % LANES]);
            for (own, theirs) in self.states[to].iter_mut().zip(&mut earlier.states[from]) {
                own.0[to_lane] = theirs.0[from_lane];
                theirs.0[from_lane] *= f32::from(borrowed);
            }
            for (own, theirs) in self.memory.cells_mut(to).iter_mut().zip(earlier.memory.cells(from)) {
                own.0[to_lane] = theirs.0[from_lane];
            }
            groups = groups.max(to + 1);
        }
        self.status = earlier.status;
        self.status.groups = groups;
    }
}
