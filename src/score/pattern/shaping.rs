//! One cycle of a part: its material, in the shape that the part's keys give it.

use std::sync::Arc;

use super::query::{Occurrence, Query};
use super::span::Span;
use super::{Fraction, Pattern, Scales, StepValue, TooDense, try_first_cycles};
use crate::error::Result;
use crate::event::Action;
use crate::midi::Message;
use crate::score::{Cue, INSTANT, limits};

/// The salts of `humanize`, which no pattern's own can reach.
const TIMING: u64 = 1 << 32;
const FORCE: u64 = 2 << 32;

#[derive(Clone, Debug)]
pub(crate) enum Material {
    Pattern(Arc<Pattern>),
    /// Strikes that come round every `period` beats, already at their speed, direction and offset. Velocity 0 is
    /// the part's.
    Phrase {
        cues: Arc<[Cue]>,
        period: f64,
    },
}

/// What a part does to its material. `None` leaves a matter to the part, or at its default.
#[derive(Clone, Debug, Default)]
pub(crate) struct PartShape {
    pub velocity: Option<Arc<Pattern>>,
    /// They add up.
    pub transpose: Vec<Arc<Pattern>>,
    pub scale: Option<Arc<Scales>>,
    pub swing: Option<f64>,
    pub humanize: Option<f64>,
    pub reverse: Option<bool>,
    pub speed: Option<f64>,
    /// In beats.
    pub offset: f64,
}

/// A change on each `n`th cycle, beginning with cycle `first` counted from 0.
#[derive(Clone, Debug)]
pub(crate) struct Every {
    pub n: i64,
    pub first: i64,
    pub shape: PartShape,
    pub pattern: Option<Arc<Pattern>>,
    pub mute: bool,
}

impl Every {
    fn applies_to(&self, cycle: i64) -> bool {
        cycle >= self.first && (cycle - self.first) % self.n == 0
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Shaping {
    /// In beats.
    pub cycle: f64,
    pub shape: PartShape,
    pub every: Vec<Every>,
    pub channel: u8,
    pub seed: u64,
}

impl Default for Shaping {
    fn default() -> Self {
        Self { cycle: 4.0, shape: PartShape::default(), every: Vec::new(), channel: 0, seed: 0 }
    }
}

/// A note with its time in cycles.
struct PlacedNote {
    time: Span,
    value: StepValue,
    velocity: Option<u8>,
}

impl Shaping {
    /// Whether its patterns' numbers are degrees or will be transposed.
    pub fn is_relative(&self) -> bool {
        self.shape.scale.is_some() || !self.shape.transpose.is_empty()
    }

    /// The beat on which cycle 0 starts.
    pub fn first_beat(&self, material: &Material) -> f64 {
        if matches!(material, Material::Pattern(_)) { self.shape.offset } else { 0.0 }
    }

    /// The strikes of one cycle, earliest first, with beats that count from its start.
    pub fn cues(&self, material: &Material, cycle: i64) -> std::result::Result<Vec<Cue>, TooDense> {
        self.work_out(material, cycle, &mut Query::new(self.seed), &mut 0)
    }

    /// Tries the first cycles. True if some of their notes lie off the keyboard.
    pub fn loses_notes(&self, material: &Material) -> Result<bool> {
        let mut lost = 0;
        try_first_cycles(|cycle, query| self.work_out(material, cycle, query, &mut lost).map(drop))?;
        Ok(lost > 0)
    }

    fn work_out(
        &self,
        material: &Material,
        cycle: i64,
        query: &mut Query,
        lost: &mut usize,
    ) -> std::result::Result<Vec<Cue>, TooDense> {
        let Some((material, shape)) = self.on_cycle(material, cycle) else { return Ok(Vec::new()) };
        let mut cues = Vec::new();
        for note in self.place(&material, &shape, Span::cycle(cycle), query)? {
            let Some(velocity) = shape.velocity_of(&note, query)? else { continue };
            for key in shape.keys_of(&note, query)? {
                match u8::try_from(key) {
                    Ok(key @ 0..128) => cues.push(self.perform(&shape, note.time, key, velocity, query)),
                    _ => *lost += 1,
                }
            }
            if cues.len() > limits::CYCLE_EVENTS {
                return Err(TooDense);
            }
        }
        cues.sort_by(|a, b| a.beat.total_cmp(&b.beat));
        Ok(cues)
    }

    /// `None` when the cycle is muted.
    fn on_cycle(&self, material: &Material, cycle: i64) -> Option<(Material, PartShape)> {
        let (mut material, mut shape) = (material.clone(), PartShape { offset: 0.0, ..self.shape.clone() });
        if matches!(material, Material::Phrase { .. }) {
            (shape.speed, shape.reverse) = (None, None);
        }
        for every in self.every.iter().filter(|every| every.applies_to(cycle)) {
            if every.mute {
                return None;
            }
            material = every.pattern.clone().map_or(material, Material::Pattern);
            shape = shape.under(&every.shape);
        }
        Some((material, shape))
    }

    /// The notes that begin in `cycle`, after speed, offset and reversal.
    fn place(
        &self,
        material: &Material,
        shape: &PartShape,
        cycle: Span,
        query: &mut Query,
    ) -> std::result::Result<Vec<PlacedNote>, TooDense> {
        let (speed, offset) = (Fraction::near(shape.speed.unwrap_or(1.0)), Fraction::near(shape.offset / self.cycle));
        let (wanted, reverse) = (cycle.map(|time| (time - offset) * speed), shape.reverse == Some(true));
        let mut notes = match material {
            Material::Pattern(pattern) => {
                // Backwards, a note begins where it used to end.
                let begins = |it: &Occurrence| {
                    if reverse { it.part.end == it.whole.end } else { it.part.start == it.whole.start }
                };
                let found = pattern.during(wanted, query)?.into_iter().filter(begins);
                found.map(|it| PlacedNote { time: it.whole, value: it.value, velocity: None }).collect()
            }
            Material::Phrase { cues, period } => self.phrase_during(cues, *period, wanted, query)?,
        };
        for note in &mut notes {
            note.time = note.time.map(|time| time / speed + offset);
            if reverse {
                let mirror = |time: Fraction| cycle.start + cycle.end - time;
                note.time = Span { start: mirror(note.time.end.min(cycle.end)), end: mirror(note.time.start) };
            }
            note.time.start = note.time.start.max(cycle.start);
        }
        notes.retain(|note| note.time.start < cycle.end);
        Ok(notes)
    }

    fn phrase_during(
        &self,
        cues: &[Cue],
        period: f64,
        span: Span,
        query: &mut Query,
    ) -> std::result::Result<Vec<PlacedNote>, TooDense> {
        let beats = span.start.to_f64() * self.cycle..span.end.to_f64() * self.cycle;
        query.spend(((beats.end - beats.start) / period) as usize)?;
        let mut notes = Vec::new();
        for cue in Cue::repeated(cues, 0.0, period, beats) {
            query.spend(1)?;
            let Message::Action(Action::Strike { key, velocity }) = cue.message else { continue };
            let [start, end] = [cue.beat, cue.beat + cue.held].map(|beat| Fraction::near(beat / self.cycle));
            notes.push(PlacedNote {
                time: Span { start, end },
                value: StepValue::named(key.into()),
                velocity: (velocity > 0).then_some(velocity),
            });
        }
        Ok(notes)
    }

    /// Swing and a player's unevenness. A strike never leaves its cycle.
    fn perform(&self, shape: &PartShape, time: Span, key: u8, velocity: f64, query: &Query) -> Cue {
        let cycle = time.start.floor();
        let cycle_start = cycle as f64 * self.cycle;
        let beat_of = |time: Fraction| {
            let beat = (time - cycle.into()).to_f64() * self.cycle;
            beat + swing_delay(cycle_start + beat, shape.swing.unwrap_or(0.0))
        };
        let stray =
            |salt: u64| shape.humanize.unwrap_or(0.0) * (2.0 * query.luck(salt + u64::from(key), time.start) - 1.0);
        let (start, end) = (beat_of(time.start), beat_of(time.end));
        let beat = (start + stray(TIMING)).abs().min(self.cycle - 4.0 * INSTANT);
        let velocity = (velocity * (1.0 + 2.0 * stray(FORCE))).round().clamp(1.0, 127.0);
        Cue::strike(beat, end - start, self.channel, key, velocity as u8)
    }
}

/// The middle of each beat comes later by `swing` of half a beat, and the times on either side go with it.
fn swing_delay(beat: f64, swing: f64) -> f64 {
    swing * (beat - beat.round()).abs()
}

impl PartShape {
    /// Transpositions, speeds and offsets mount up, and reversing twice goes forwards. The rest is replaced.
    fn under(self, top: &Self) -> Self {
        Self {
            velocity: top.velocity.clone().or(self.velocity),
            transpose: [self.transpose, top.transpose.clone()].concat(),
            scale: top.scale.clone().or(self.scale),
            swing: top.swing.or(self.swing),
            humanize: top.humanize.or(self.humanize),
            reverse: top.reverse.map(|reverse| reverse && self.reverse != Some(true)).or(self.reverse),
            speed: Some(self.speed.unwrap_or(1.0) * top.speed.unwrap_or(1.0)),
            offset: self.offset + top.offset,
        }
    }

    /// A rest or a 0 in the pattern of velocities leaves the note out.
    fn velocity_of(&self, note: &PlacedNote, query: &mut Query) -> std::result::Result<Option<f64>, TooDense> {
        let (None, Some(pattern)) = (note.velocity, &self.velocity) else {
            return Ok(Some(note.velocity.unwrap_or(Cue::USUAL_VELOCITY).into()));
        };
        let velocities = pattern.values_at(note.time.start, query)?;
        Ok(velocities.first().map(|value| value.number.to_f64()).filter(|&velocity| velocity > 0.0))
    }

    /// A chord of transpositions gives a key for each, and a rest gives none.
    fn keys_of(&self, note: &PlacedNote, query: &mut Query) -> std::result::Result<Vec<i64>, TooDense> {
        let (number, time) = (note.value.number.floor(), note.time.start);
        let mut keys = match self.scale.as_ref().filter(|_| !note.value.is_named) {
            Some(scales) => Vec::from_iter(scales.key(number, time, query)?),
            None => vec![number],
        };
        for pattern in &self.transpose {
            let shifts = pattern.values_at(time, query)?;
            query.spend(keys.len() * shifts.len())?;
            keys = keys.iter().flat_map(|key| shifts.iter().map(move |shift| key + shift.number.floor())).collect();
        }
        Ok(keys)
    }
}
