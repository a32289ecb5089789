//! An ADSR or any curve, in place of the natural decay.

use crate::engine::plan::{Setting, Voicing};
use crate::instrument::effects::Envelope;

/// A release any shorter would click.
const SHORTEST_RELEASE: f64 = 0.005;

pub(super) fn voice(table: &Envelope, setting: &Setting<'_>, voicing: &mut Voicing) {
    // A measured bell's briefest modes are the clang of the strike. Held, they would be a harsh chord of their own.
    let longest = setting.body.modes.iter().map(|sounding| sounding.mode.t60).fold(0.0, f64::max);
    for mode in setting.chosen(&table.partials) {
        let own = &setting.body.modes[mode].mode;
        let cluster = &setting.body.partials().clusters[setting.cluster(mode)];
        let is_clang = cluster.is_clang
            || own.t60 < 0.125 * cluster.lead.t60
            || (own.partial.is_none() && own.t60 < (0.05 * longest).min(0.5));
        voicing.set(mode, |lanes| &mut lanes.envelope_mask, 1.0);
        voicing.set(mode, |lanes| &mut lanes.sustain_mask, if is_clang { 0.0 } else { 1.0 });
    }
}

/// The envelope of one strike.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Contour<'a> {
    pub table: &'a Envelope,
    /// Seconds from the strike to when the key was let go.
    pub released: Option<f64>,
}

impl Contour<'_> {
    /// The level, `seconds` after the strike, of a partial that entered at `entry`.
    pub fn level(&self, seconds: f64, entry: f64) -> f32 {
        let Envelope { attack, decay, sustain, release, .. } = *self.table;
        if let Some(points) = &self.table.points {
            return points.at(seconds - entry) as f32;
        }
        let let_go = self.released.unwrap_or(f64::INFINITY).min(seconds);
        let held = (let_go - entry).max(0.0);
        let level = if held < attack {
            held / attack
        } else if held < attack + decay {
            1.0 + (sustain - 1.0) * (held - attack) / decay
        } else {
            sustain
        };
        (level * (1.0 - (seconds - let_go) / release.max(SHORTEST_RELEASE)).max(0.0)) as f32
    }

    /// After a curve's last point the bell decays by itself, so that nothing is left sounding for ever.
    pub fn holds(&self, seconds: f64, last_entry: f64) -> bool {
        self.table.points.as_ref().is_none_or(|points| seconds - last_entry < points.end())
    }

    /// Whether the level is 0 for good.
    pub fn is_spent(&self, seconds: f64, last_entry: f64) -> bool {
        let Envelope { attack, decay, sustain, release, .. } = *self.table;
        match &self.table.points {
            Some(_) => !self.holds(seconds, last_entry) && self.level(seconds, last_entry) == 0.0,
            None => {
                self.released.is_some_and(|released| seconds > released + release.max(SHORTEST_RELEASE))
                    || (sustain == 0.0 && seconds > last_entry + attack + decay)
            }
        }
    }

    pub fn highest(&self) -> f32 {
        self.table.points.iter().flat_map(|points| &points.0).fold(1.0, |highest, point| highest.max(point[1] as f32))
    }
}
