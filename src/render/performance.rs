//! Plays the parts of the control thread and the audio thread in turn, with no clock.

use std::collections::VecDeque;

use super::InputSound;
use crate::engine::{self, Engine, Remote};
use crate::ensemble::Ensemble;
use crate::error::Result;
use crate::event::Event;
use crate::files::WavSpec;

const BLOCK_FRAMES: usize = 4096;
/// Half the shortest step of a sweep, so that the next step is always there in time.
const STEP_FRAMES: usize = 256;

pub(super) struct Performance {
    pub ensemble: Ensemble,
    pub engine: Engine,
    remote: Remote,
    input: Option<InputSound>,
    spec: WavSpec,
    /// Events that the engine's queue has had no room for yet.
    due: VecDeque<(u64, Event)>,
    interleaved: Vec<f32>,
}

impl Performance {
    pub fn new(mut ensemble: Ensemble, input: Option<InputSound>, spec: WavSpec) -> Self {
        let (mut engine, mut remote) = engine::new(spec.rate, spec.channels);
        engine.set_gain(ensemble.gain());
        ensemble.attach(&mut remote, spec.rate);
        Self { ensemble, engine, remote, input, spec, due: VecDeque::new(), interleaved: Vec::new() }
    }

    /// The next interleaved frames, at most `most` of them. The engine's latency is left out.
    pub fn next_block(&mut self, most: u64) -> Result<&[f32]> {
        let skipped = if self.engine.frame() == 0 { Engine::LATENCY_FRAMES } else { 0 };
        let end = self.engine.frame() + skipped as u64 + most.min(BLOCK_FRAMES as u64);
        let rate = f64::from(self.spec.rate);
        self.ensemble
            .advance(end as f64 / rate, |seconds, event| self.due.push_back(((seconds * rate).round() as u64, event)));
        self.interleaved.clear();
        while self.engine.frame() < end {
            let to_grid = STEP_FRAMES - self.engine.frame() as usize % STEP_FRAMES;
            self.step(to_grid.min((end - self.engine.frame()) as usize))?;
        }
        Ok(&self.interleaved[skipped * self.spec.channels..])
    }

    fn step(&mut self, frames: usize) -> Result<()> {
        while self.due.front().is_some_and(|&(frame, event)| self.engine.schedule(frame, event)) {
            self.due.pop_front();
        }
        // On a fixed grid, so that where the blocks end makes no difference to the sound.
        if self.engine.frame().is_multiple_of(STEP_FRAMES as u64)
            && (self.ensemble.is_moving() || !self.remote.is_idle())
        {
            self.ensemble.feed(&mut self.remote, self.engine.frame() as f64 / f64::from(self.spec.rate))?;
        }
        let [[in_left, in_right], [left, right]] = &mut [[[0.0; STEP_FRAMES]; 2]; 2];
        let heard = match &mut self.input {
            Some(input) => input.read([&mut in_left[..frames], &mut in_right[..frames]]).map(|()| frames)?,
            None => 0,
        };
        self.engine.process([&in_left[..heard], &in_right[..heard]], [&mut left[..frames], &mut right[..frames]]);
        if self.spec.channels == 1 {
            self.interleaved.extend_from_slice(&left[..frames]);
        } else {
            self.interleaved.extend(left[..frames].iter().zip(right).flat_map(|(&left, &mut right)| [left, right]));
        }
        Ok(())
    }
}
