//! Each partial plays a sample at its own rate, as in Harvey's *Mortuos Plango, Vivos Voco*.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::motion::{Blend, Group, Motion, MotionTraits, RunningVoice, VoiceView, Waves};
use super::prepare::{CellLayout, Effect, Gains, HungBell, dry_and_wet, keys};
use crate::kernel::column::Column;
use crate::kernel::simd::{LANES, Lanes, Vector, counting, each};
use crate::kernel::wavetable::{Wavetable, WavetableReader};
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
        let size = [waves.ends[0].size() * wet[0], waves.ends[1].size() * wet[1]];
        let heard = (size[0] * waves.level[0]).max(size[1] * waves.level[1]).simd_gt(FAINTEST).to_bitmask();
        let turns: [f32; LANES] = ((waves.turn[0] + waves.turn[1]) * (0.5 * pace)).into();
        let (waited, size): ([f32; LANES], [[f32; LANES]; 2]) = (waves.waited.into(), [size[0].into(), size[1].into()]);
        for lane in each(wet[0].max(wet[1]).simd_gt(0.0).to_bitmask()) {
            let cells = &mut group.cells[readers.cell..][..2];
            let (seconds, turn) = (f64::from(cells[0].0[lane]) + f64::from(cells[1].0[lane]), f64::from(turns[lane]));
            let out = &mut waves.sound[waited[lane] as usize..];
            for (readers, share) in [(leaving, left), (Some(readers), [1.0 - left[0], 1.0 - left[1]])] {
                if let Some(readers) = readers.filter(|_| heard >> lane & 1 == 1) {
                    let level = [size[0][lane] * share[0], size[1][lane] * share[1]];
                    readers.play(group.simd, [seconds, turn / readers.root], level, lane, out);
                }
            }
            let reached = seconds + turn / readers.root * out.len() as f64;
            cells[0].0[lane] = reached as f32;
            cells[1].0[lane] = (reached - f64::from(reached as f32)) as f32;
        }
    }
}

impl SampleReaders {
    /// Adds the sample to one lane, from `position` seconds on at `step` seconds a frame.
    #[inline(always)]
    fn play<S: Simd>(&self, simd: S, [position, step]: [f64; 2], level: [f32; 2], lane: usize, out: &mut [Lanes]) {
        if self.length == 0.0 || (!self.looped && position >= self.length + 16.0 * step) {
            return;
        }
        let (reader, slope) = (self.sound.reader(step), (level[1] - level[0]) / out.len() as f32);
        let mut at = self.wrapped(position);
        for (chunk, out) in out.chunks_mut(LANES).enumerate() {
            let sound = reader
                .read_frames(simd, at, step)
                .unwrap_or_else(|| Vector::simd_from(simd, self.read_near_an_end(&reader, [at, step], out.len())));
            let frames = counting(simd) + (chunk * LANES) as f32;
            let sound: [f32; LANES] = (sound * frames.mul_add(slope, level[0])).into();
            out.iter_mut().zip(sound).for_each(|(out, sample)| out.0[lane % LANES] += sample);
            at = self.wrapped(at + step * LANES as f64);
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

    #[inline(never)]
    fn read_near_an_end(&self, reader: &WavetableReader<'_>, [first, step]: [f64; 2], frames: usize) -> [f32; LANES] {
        let (mut sound, seam) = ([0.0; LANES], 16.0 * step.max(1.0 / self.sound.clip.rate));
        for (frame, sample) in sound.iter_mut().enumerate().take(frames) {
            let at = self.wrapped(first + step * frame as f64);
            *sample = reader.read(at);
            // Near the loop's seam the interpolation reaches into the other end.
            if self.looped && at.min(self.length - at) < seam {
                *sample += reader.read(at - self.length) + reader.read(at + self.length);
            }
        }
        sound
    }
}
