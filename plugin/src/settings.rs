//! Lays the knobs over an instrument.

use tierce::{Error, Instrument};

use crate::parameters::{Job, Parameter, Role};

const BUILT_IN_SAMPLE: &str = "{ file = 'sounds/synthetic-voice.wav', loop = true }";

/// The instrument with what the knobs need of it: a sample that is read already, and in the resonator an ear.
pub fn prepare(mut instrument: Instrument, role: Role) -> tierce::Result<Instrument> {
    if !instrument.has_effect("sample") {
        instrument
            .set("effects.sample.enabled", "true")
            .or_else(|_| instrument.set("effects.sample", BUILT_IN_SAMPLE))?;
        instrument.set("effects.sample.enabled", "false")?;
    }
    if role == Role::Resonator {
        instrument.set("effects.resonate.enabled", "true")?;
    }
    Ok(instrument)
}

/// `held` has the position of each knob that does not follow the instrument. A value that the instrument refuses
/// does not stop the others.
pub fn apply(base: &Instrument, parameters: &[Parameter], held: &[Option<f64>]) -> (Instrument, Vec<Error>) {
    let (mut instrument, mut refusals) = (base.clone(), Vec::new());
    for (parameter, position) in parameters.iter().zip(held) {
        let (Some(path), &Some(position)) = (parameter.job.path(), position) else { continue };
        if let Some(effect) = parameter.job.effect().filter(|effect| !instrument.has_effect(effect)) {
            if !matches!(parameter.job, Job::Amount(_)) || parameter.scale.value(position) == 0.0 {
                continue;
            }
            refusals.extend(instrument.set(&format!("effects.{effect}.enabled"), "true").err());
        }
        refusals.extend(instrument.set(path, &parameter.scale.written(position)).err());
    }
    (instrument, refusals)
}
