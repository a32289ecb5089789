//! Each partial plays a sample at its own rate, as in Harvey's *Mortuos Plango, Vivos Voco*.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::motion::{Blend, Clock, Group, Motion, MotionTraits, RunningVoice, SteadyWaves, VoiceView, Waves};
use super::prepare::{CellLayout, Effect, Gains, HungBell, dry_and_wet, keys};
use crate::kernel::column::Column;
use crate::kernel::simd::{LANES, Lanes, Vector, counting, each, exp2};
use crate::kernel::wavetable::Wavetable;
use crate::schema::FilePath;

keys! {
    struct Sample {
        /// The sound file.
        file: FilePath;
        /// The sample's own pitch: a partial at this frequency plays it unchanged.
        root: f64 = 440.0, 1.0..=20_000.0, "Hz";
        /// From dry (0) to only the effect (1).
        mix: f64 = 1.0, 0.0..=1.0, "";
        /// Starts the sample again when it ends.
        r#loop: bool = false;
    }
}

/// Only a bell's strongest partials read the sample. The rest would cost as much and add only mud.
const READERS: usize = 24;
/// A partial under -120 dBFS keeps its place in the sample, and reads nothing.
const FAINTEST: f32 = 1e-6;

#[derive(Clone, PartialEq)]
pub(crate) struct SampleReaders {
    sound: Arc<Wavetable>,
    /// In seconds.
    length: f64,
    root: f64,
    looped: bool,
    wet: Column,
    /// Each mode's position in seconds, as the sum of this cell and the next.
    cell: usize,
}

impl Effect for Sample {
    type Motion = SampleReaders;

    fn prepare(&self, hung: &HungBell<'_>, gains: &mut Gains, layout: &mut CellLayout) -> Option<SampleReaders> {
        let sound = hung.sample.filter(|_| self.needs_resonators())?.clone();
        sound.make_splines();
        let [dry, wet] = dry_and_wet(self.mix);
        hung.change(&mut gains.dry, &self.partials, |_, gain| gain * dry);
        let reads = |mode: usize| {
            let cluster = hung.cluster(mode);
            hung.modes[mode].listed == cluster.lead_listed && (cluster.standing < READERS || self.partials.is_some())
        };
        let wet = hung.column(&self.partials, 0.0, |mode| if reads(mode) { wet } else { 0.0 });
        Some(SampleReaders {
            length: sound.seconds(),
            sound,
            root: self.root,
            looped: self.r#loop,
            wet,
            cell: layout.cells("sample", 2),
        })
    }

    fn needs_resonators(&self) -> bool {
        self.mix > 0.0
    }
}

impl Motion for SampleReaders {
    type State = ();
    type Moment = ();

    fn traits(&self) -> MotionTraits {
        MotionTraits { clocked: true, textured: true, ..MotionTraits::default() }
    }

    fn columns(&mut self) -> Vec<&mut Column> {
        vec![&mut self.wet]
    }

    fn start(&self, (): &mut (), ringing: &mut VoiceView<'_>, _: Option<(&(), &RunningVoice<'_>)>) {
        for group in 0..ringing.states.len() {
            ringing.memory.cells_mut(group)[self.cell..][..2].fill(Lanes::default());
        }
    }

    fn is_still(&self, (): &(), _: &[Clock; 2]) -> bool {
        true
    }

    fn moves_modes_alike(&self, (): &(), _: &[Clock; 2]) -> bool {
        true
    }

    #[inline(always)]
    fn add_steady<S: Simd>(
        &self,
        group: &Group<'_, S>,
        waves: &SteadyWaves<S>,
        out: &mut impl FnMut(usize, usize, Vector<S>),
    ) {
        let simd = group.simd;
        let size = waves.size * group.load(&self.wet) * exp2(waves.halvings * -waves.elapsed as f32);
        for lane in each(size.abs().simd_gt(FAINTEST).to_bitmask()) {
            let (step, halvings) = (f64::from(waves.turn[lane]) / self.root, waves.halvings[lane]);
            let position = self.position(group, lane) + step * waves.elapsed;
            let mut level = exp2(counting(simd) * -halvings) * size[lane];
            let kept = exp2(Vector::splat(simd, -halvings * LANES as f32));
            self.play(
                simd,
                [position, step],
                (waves.frames, size[lane].abs()),
                #[inline(always)]
                |first, sound| {
                    out(lane, first, sound * level);
                    level *= kept;
                },
            );
        }
    }

    #[inline(always)]
    fn pass<S: Simd>(&self, group: &mut Group<'_, S>, turn: Vector<S>, frames: f64) {
        for lane in each(group.load(&self.wet).simd_gt(0.0).to_bitmask()) {
            self.move_on(group, lane, f64::from(turn[lane]) / self.root * frames);
        }
    }

    #[inline(always)]
    fn needs_frames<S: Simd>(&self, group: &Group<'_, S>) -> bool {
        group.load(&self.wet).simd_gt(0.0).any_true()
    }

    #[inline(always)]
    fn add_wave<S: Simd>(blend: Blend<'_, Self>, group: &mut Group<'_, S>, waves: &mut Waves<'_, S>) {
        let Some(readers) = blend.either() else { return };
        // Another sound is crossfaded. The same sound at another root only glides to its new pace.
        let is_alike = |earlier: &&Self| earlier.sound == readers.sound && earlier.looped == readers.looped;
        let leaving = blend.earlier.filter(|earlier| !is_alike(earlier));
        let earlier_pace = blend.earlier.filter(is_alike).map_or(1.0, |earlier| (readers.root / earlier.root) as f32);
        let pace = 1.0 + (earlier_pace - 1.0) * f32::midpoint(blend.left[0], blend.left[1]);
        let left = if leaving.is_some() { blend.left } else { [0.0; 2] };
        let wet = blend.ends(group, |readers| &readers.wet);
        let start = waves.start.size();
        let size = [start * wet[0], start * wet[1]];
        let loudest = (size[0] * waves.level[0]).max(size[1] * waves.level[1]);
        let heard = loudest.simd_gt(FAINTEST).to_bitmask();
        let turns: [f32; LANES] = ((waves.turn[0] + waves.turn[1]) * (0.5 * pace)).into();
        let (waited, size): ([f32; LANES], [[f32; LANES]; 2]) = (waves.waited.into(), [size[0].into(), size[1].into()]);
        for lane in each(wet[0].max(wet[1]).simd_gt(0.0).to_bitmask()) {
            let (seconds, turn) = (readers.position(group, lane), f64::from(turns[lane]));
            let out = &mut waves.sound[waited[lane] as usize..];
            for (readers, share) in [(leaving, left), (Some(readers), [1.0 - left[0], 1.0 - left[1]])] {
                let Some(readers) = readers.filter(|_| heard >> lane & 1 == 1) else { continue };
                let (from, to) = (size[0][lane] * share[0], size[1][lane] * share[1]);
                let (slope, halvings) = ((to - from) / out.len() as f32, waves.halvings[lane]);
                readers.play(
                    group.simd,
                    [seconds, turn / readers.root],
                    (out.len(), loudest[lane]),
                    #[inline(always)]
                    |first, sound| {
                        let frames = counting(group.simd) + first as f32;
                        let level = frames.mul_add(slope, from) * exp2(frames * -halvings);
                        let sound: [f32; LANES] = (sound * level).into();
                        out[first..].iter_mut().zip(sound).for_each(|(out, sample)| out.0[lane % LANES] += sample);
                    },
                );
            }
            readers.move_on(group, lane, turn / readers.root * out.len() as f64);
        }
    }
}

impl SampleReaders {
    #[inline(always)]
    fn position<S: Simd>(&self, group: &Group<'_, S>, lane: usize) -> f64 {
        f64::from(group.cells[self.cell].0[lane]) + f64::from(group.cells[self.cell + 1].0[lane])
    }

    #[inline(always)]
    fn move_on<S: Simd>(&self, group: &mut Group<'_, S>, lane: usize, seconds: f64) {
        let reached = self.position(group, lane) + seconds;
        group.cells[self.cell].0[lane] = reached as f32;
        group.cells[self.cell + 1].0[lane] = (reached - f64::from(reached as f32)) as f32;
    }

    /// Gives `out` the sample from `position` seconds on at `step` seconds a frame, sixteen frames at a time. It is
    /// read as finely as a `level` needs.
    #[inline(always)]
    fn play<S: Simd>(
        &self,
        simd: S,
        [position, step]: [f64; 2],
        (frames, level): (usize, f32),
        mut out: impl FnMut(usize, Vector<S>),
    ) {
        let (reader, chunk_seconds) = (self.sound.reader(step).within(FAINTEST / level), step * LANES as f64);
        let (mut at, reach) = (self.wrapped(position), reader.reach());
        for chunk in 0..frames.div_ceil(LANES) {
            if reader.is_silent() || at >= self.length + reach {
                return;
            }
            // Near the loop's seam the filter reaches into the rounds before and after this one.
            let (mut sound, mut round) = (Vector::splat(simd, 0.0), at);
            while self.looped && round < reach {
                round += self.length;
            }
            loop {
                sound += reader.read_frames(simd, round, step);
                round -= self.length;
                if !(self.looped && round + chunk_seconds > -reach) {
                    break;
                }
            }
            out(chunk * LANES, sound);
            at = self.wrapped(at + chunk_seconds);
        }
    }

    #[inline(always)]
    fn wrapped(&self, seconds: f64) -> f64 {
        if self.looped && seconds >= self.length {
            seconds - self.length * (seconds / self.length).floor()
        } else {
            seconds
        }
    }
}
