//! Each partial plays a sample at its own rate, as in Harvey's *Mortuos Plango, Vivos Voco*.

use std::ops::Range;
use std::sync::Arc;

use crate::engine::kernel::wavetable::Wavetable;
use crate::engine::plan::{Control, Setting, Voicing};
use crate::engine::{BUSES, Buses};
use crate::instrument::effects::Sample;

/// Only a bell's strongest partials read the sample. The rest would cost as much and add only mud.
const READERS: usize = 24;

pub(super) fn voice(table: &Sample, setting: &Setting<'_>, voicing: &mut Voicing) {
    let [dry, wet] = super::dry_and_wet(table.mix);
    for mode in setting.chosen(&table.partials) {
        let cluster = &setting.body.partials().clusters[setting.cluster(mode)];
        let reads = setting.body.modes[mode].listed == cluster.lead_listed
            && (cluster.standing < READERS || table.partials.is_some());
        *voicing.control(mode, Control::Dry) *= dry;
        *voicing.control(mode, Control::Sample) = if reads { wet } else { 0.0 };
    }
    voicing.rich |= wet > 0.0;
}

#[derive(Clone)]
pub(in crate::engine) struct SamplePlan {
    table: Arc<Wavetable>,
    pub root: f64,
    looped: bool,
}

/// One partial's part in a segment, from its first frame to the frame after its last.
pub(in crate::engine) struct Reading {
    pub frames: Range<usize>,
    /// The partial's frequency, in turns a frame.
    pub turn: f64,
    pub gains: [[f32; 2]; BUSES],
}

impl SamplePlan {
    pub fn new(table: &Sample, wavetable: Arc<Wavetable>) -> Self {
        Self { table: wavetable, root: table.root, looped: table.r#loop }
    }

    pub fn sounds_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.table, &other.table) && self.looped == other.looped
    }

    /// Adds the sample from `position` seconds on, at a level that goes from `fade[0]` to `fade[1]`. Returns the
    /// position that it has reached.
    pub fn play(&self, reading: &Reading, position: f64, fade: [f32; 2], out: &mut Buses) -> f64 {
        let (step, length, count) = (reading.turn / self.root, self.table.seconds(), reading.frames.len());
        if length > 0.0 && (self.looped || position < length + 16.0 * step) {
            let (read, mut at) = (self.table.reader(step), if self.looped { position % length } else { position });
            for (done, frame) in reading.frames.clone().enumerate() {
                let (mut sample, along) = (read(at), done as f32 / count as f32);
                // Near the loop's seam the interpolation reaches into the other end.
                if self.looped && at.min(length - at) < 16.0 * step.max(1.0 / self.table.clip.rate) {
                    sample += read(at - length) + read(at + length);
                }
                for (bus, [from, to]) in out.iter_mut().zip(reading.gains) {
                    bus[frame] += sample * (from * fade[0] + (to * fade[1] - from * fade[0]) * along);
                }
                at += step;
                if self.looped && at >= length {
                    at %= length;
                }
            }
        }
        position + step * count as f64
    }
}
