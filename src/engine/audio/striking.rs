//! What a blow of the clapper does to a bell. A strike always sounds from its own frame: it never waits for a voice.

use fearless_simd::dispatch;

use super::ahead::AheadSpan;
use super::bell::{History, LOOP_PARTS, RingingBell};
use super::context::BellContext;
use super::keys::KeyStates;
use super::part::{ChannelPart, PARTS};
use super::voice::{Voice, VoiceStatus};
use super::workspace::Mixer;
use crate::effects::States;
use crate::effects::motion::{RunningVoice, VoiceView, dice};
use crate::engine::clapper::Blow;
use crate::kernel::glide::{Fade, Glide, Smoothed};
use crate::kernel::simd::{Lanes, Phasor, each};
use crate::kernel::{HOP, QUANTUM};

/// How long the quietest voice takes to fade when it has to make way.
pub(in crate::engine) const MAKE_WAY_SECONDS: f64 = 0.015;
/// A channel that is turned right down still has louder and softer strikes.
const LEAST_VOLUME: f32 = 1e-4;

#[derive(Clone, Copy)]
pub(in crate::engine) struct Impact {
    pub channel: u16,
    pub key: u8,
    pub blow: Blow,
}

/// What a strike needs from outside its bell.
pub(super) struct StrikeContext<'a> {
    pub keys: &'a KeyStates,
    /// The effects' states that it starts from.
    pub idle: &'a States,
    pub mixer: &'a mut Mixer,
    /// Room for a copy of any voice.
    pub spare: &'a mut Voice,
}

impl RingingBell {
    /// `frame` lies in this quantum.
    pub(super) fn strike(
        &mut self,
        impact: &Impact,
        frame: u64,
        context: &BellContext<'_>,
        around: &mut StrikeContext<'_>,
    ) {
        let (body, voicing, frame) = (&context.bell.body, &context.bell.voicing, frame.max(self.history.last_frame));
        self.lift_damper(around.keys, context, around.mixer);
        // The strike falls in with the modulation of the older voices, or damps them. Either needs them as they are now.
        if !(voicing.traits.clocked && voicing.traits.spares_earlier_strikes) {
            for voice in self.voices[..self.sounding_voices].iter_mut().filter(|voice| voice.status.drift.is_some()) {
                voice.wake(context, self.parts[voice.status.part].hushed, around.mixer);
            }
        }
        self.damp(impact, frame, context, around);
        self.make_room(context, around);
        let part = self.part_for(impact, around.keys, context);
        let mut dice = dice(context.bell.key, self.history.strikes, b'k');
        if !body.modes.is_empty() {
            self.start_voice((part, &impact.blow), frame, &mut dice, context, around);
            // The effects of a strike that does not ring freely have had the first number.
            if voicing.motions.any() || voicing.fm.is_some() || !self.parts[part].is_at_rest() {
                dice.u64(..);
            }
        }
        let offset = (frame - context.now.frame) as usize;
        if let Some(loops) = self.loops.get_mut(part).filter(|_| self.parts[part].in_loops.target > 0.0) {
            for (running, plan) in loops.iter_mut().zip(&body.loops) {
                running.strike(plan, &impact.blow, offset, body.contact_frames);
            }
        }
        self.clang.strike_noise((part, around.mixer.level), &voicing.noise, &impact.blow, offset, &mut dice);
        self.clang.strike_residual(part, self.history.strikes, &impact.blow, offset, context);
        self.history.strikes += 1;
        self.tidy();
        self.merge(context, around.mixer.level, |one, other, _| one == other);
    }

    /// The damper is off the bell before the clapper is on it.
    fn lift_damper(&mut self, keys: &KeyStates, context: &BellContext<'_>, mixer: &mut Mixer) {
        self.follow(keys, context, mixer);
        for part in each(self.sounding_parts) {
            let ChannelPart { damper, silenced, .. } = self.parts[part];
            if !silenced && !damper.is_settled() {
                self.wake(1 << part, context, mixer);
                self.parts[part].damper = Smoothed::at(damper.target);
            }
        }
    }

    /// Contact damping: the clapper takes away part of the old ringing, the more the louder its own strike is heard.
    fn damp(&mut self, impact: &Impact, frame: u64, context: &BellContext<'_>, around: &mut StrikeContext<'_>) {
        let (History { last_frame, level, .. }, body) = (self.history, &context.bell.body);
        let volume_of = |channel: u16| around.keys.channel(channel).volume.max(LEAST_VOLUME);
        let turned = volume_of(self.history.channel) / self.history.volume.max(LEAST_VOLUME);
        let old_level = level * turned * (-body.main_decay * (frame - last_frame) as f64).exp() as f32;
        let volume = volume_of(impact.channel);
        let spared = context.bell.voicing.traits.spares_earlier_strikes;
        let fraction = if spared { 0.0 } else { impact.blow.takes(old_level / volume) };
        let level = (impact.blow.level * volume).hypot(old_level * (1.0 - fraction));
        self.history = History { last_frame: frame, level, channel: impact.channel, volume, ..self.history };
        if fraction == 0.0 {
            return;
        }
        for voice in &mut self.voices[..self.sounding_voices] {
            let part = &self.parts[voice.status.part];
            if part.silenced {
                continue;
            }
            if voice.status.next_entry.is_some() {
                voice.wake(context, part.hushed, around.mixer);
            }
            if voice.status.steady.is_some() {
                let span = AheadSpan { fade: Some(body.damping_frames), ..AheadSpan::new(frame, context.due, false) };
                voice.add(context, span, fraction, around.mixer);
            } else {
                around.spare.copy(voice);
                around.spare.scale(fraction);
                around.spare.fade_out(frame, body.damping_frames, (*context, *part), around.mixer);
            }
            voice.scale(1.0 - fraction);
        }
        let loops = self.loops.iter_mut().flatten().filter(|running| running.is_sounding());
        loops.for_each(|running| running.damp(fraction, body.damping_frames));
    }

    /// Sees to it that a voice is free. Strikes of different channels that sound alike are made one, and failing that
    /// the quietest voice fades out.
    fn make_room(&mut self, context: &BellContext<'_>, around: &mut StrikeContext<'_>) {
        if self.sounding_voices == self.voices.len() {
            self.merge(context, around.mixer.level, |one, other, parts| {
                one == other || parts[one].sounds_like(&parts[other])
            });
        }
        if self.sounding_voices < self.voices.len() {
            return;
        }
        let heard =
            |voice: &Voice| voice.status.ceiling * self.parts[voice.status.part].volume.target.max(LEAST_VOLUME);
        let older = self.voices.split_last_mut().map_or(&mut [][..], |(_newest, older)| older);
        if let Some(quietest) = older.iter_mut().min_by(|a, b| heard(a).total_cmp(&heard(b))) {
            let part = self.parts[quietest.status.part];
            quietest.wake(context, part.hushed, around.mixer);
            quietest.fade_out(
                context.now.frame,
                (MAKE_WAY_SECONDS * context.tower.rate) as usize,
                (*context, part),
                around.mixer,
            );
        }
        self.tidy();
    }

    /// The part that this channel and key have on the bell, or a new one.
    fn part_for(
        &mut self,
        &Impact { channel, key, .. }: &Impact,
        keys: &KeyStates,
        context: &BellContext<'_>,
    ) -> usize {
        let mut fresh = ChannelPart::new((channel, key), keys, context.bell, context.tower);
        let loops = &context.bell.body.loops;
        let wants_loops = !loops.is_empty() && loops.iter().all(|plan| plan.taps.can_bend(fresh.bend_octaves.target));
        // A part with only a little clang left gives way if it has to.
        let free = each(!self.sounding_parts).next().filter(|&part| part < PARTS);
        let free = free.or_else(|| each(!self.parts_with_voices()).next()).unwrap_or(0);
        let gets_loops = wants_loops && free < LOOP_PARTS;
        let is_own = |part: &ChannelPart| {
            !part.silenced
                && (part.channel, part.key, part.tuning) == (channel, key, fresh.tuning)
                && (part.in_loops.target > 0.0 || !gets_loops)
        };
        each(self.sounding_parts).find(|&part| is_own(&self.parts[part])).unwrap_or_else(|| {
            fresh.in_loops = Smoothed::at(f32::from(gets_loops));
            self.parts[free] = fresh;
            free
        })
    }

    fn start_voice(
        &mut self,
        (part, blow): (usize, &Blow),
        frame: u64,
        dice: &mut fastrand::Rng,
        context: &BellContext<'_>,
        around: &mut StrikeContext<'_>,
    ) {
        let (body, voicing) = (&context.bell.body, &context.bell.voicing);
        let (older, [voice, ..]) = self.voices.split_at_mut(self.sounding_voices) else { return };
        self.sounding_voices += 1;
        voice.status = VoiceStatus {
            groups: body.groups(),
            part,
            struck_at: frame,
            at: frame,
            effects: *around.idle,
            effects_at: context.now.frame,
            let_go: !self.parts[part].held,
            brightness: blow.stretch.recip().sqrt().min(1.5),
            ..VoiceStatus::default()
        };
        dispatch!(around.mixer.level, simd => {
            for (group, state) in voice.states.iter_mut().enumerate() {
                let start = Phasor { re: body.start[0].load(simd, group), im: body.start[1].load(simd, group) };
                start.scaled(blow.amplitudes(body.turn.load(simd, group) * body.contact_frames)).store(state);
            }
        });
        if let Some(fm) = &voicing.fm {
            (0..body.groups()).for_each(|group| voice.memory.cells_mut(group)[fm.cell] = Lanes::default());
        }
        // With no clock of its own, the strike falls in with the modulation that is running, and then joins it.
        let running = older.iter().rfind(|older| !voicing.traits.clocked && !self.parts[older.status.part].silenced);
        let running = running
            .map(|older| (&older.status.effects, RunningVoice { memory: &older.memory, groups: older.status.groups }));
        let clock = voice.status.clock(frame, context.tower.rate);
        let mut ringing = VoiceView { states: &mut voice.states, memory: &mut voice.memory, clock, dice: Some(dice) };
        voicing.motions.start(
            &mut voice.status.effects,
            &mut ringing,
            running.as_ref().map(|(states, running)| (*states, running)),
        );
        voice.status.entries = ringing.clock.entries;
        voice.survey(context, &self.parts[part], around.mixer.level);
        voice.renew(context, &self.parts[part], around.mixer);
    }
}

impl Voice {
    /// Notes that nothing holds it any more, which may set an effect moving.
    pub(super) fn let_go(&mut self, context: &BellContext<'_>, mixer: &mut Mixer) {
        let mut clocks = [context.now.frame, context.due].map(|frame| self.status.clock(frame, context.tower.rate));
        clocks.iter_mut().for_each(|clock| clock.let_go = true);
        let voicing = &context.bell.voicing;
        if voicing.traits.follows_keys && !voicing.motions.is_still(&self.status.effects, &clocks) {
            self.wake(context, false, mixer);
        }
        self.status.let_go = true;
    }

    /// Rings a moving voice ahead, through a fade that begins at `from`, so that it is free at once.
    fn fade_out(
        &mut self,
        from: u64,
        frames: usize,
        (mut context, mut part): (BellContext<'_>, ChannelPart),
        mixer: &mut Mixer,
    ) {
        let fade = Fade::new(Glide::Edit, frames);
        let span = AheadSpan { fade: Some(frames), ..AheadSpan::new(from, from, part.hushed) };
        if context.bell.voicing.motions.any() && self.drift_over(span, &context, &part, mixer) {
            context.now.frame += HOP as u64;
            if context.now.frame < from + frames as u64 {
                self.unsteady(&context, mixer.level);
            }
        }
        while context.now.frame < from + frames as u64 {
            let trim =
                std::array::from_fn(|at| fade.left((context.now.frame + at as u64).saturating_sub(from) as usize));
            self.sweep(&context, &part, Some(&trim), mixer);
            context.now.frame += QUANTUM as u64;
            context.now.glide.advance();
            part.advance(context.now.pace);
        }
        self.clear();
    }
}
