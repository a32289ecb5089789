//! The knobs' positions, which every thread can read and move without a lock.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use clack_plugin::events::event_types::ParamValueEvent;
use clack_plugin::prelude::*;

use crate::parameters::Parameter;

pub struct Panel {
    pub parameters: Vec<Parameter>,
    positions: Vec<AtomicU64>,
    /// A bit for each knob that the plug-in has moved, until the host has been sent an event for it.
    unannounced: AtomicU64,
}

impl Panel {
    pub fn new(parameters: Vec<Parameter>) -> Self {
        let positions = parameters.iter().map(|_| AtomicU64::new(0f64.to_bits())).collect();
        Self { parameters, positions, unannounced: AtomicU64::new(0) }
    }

    pub fn index(&self, id: u32) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.id == id)
    }

    pub fn position(&self, index: usize) -> f64 {
        f64::from_bits(self.positions[index].load(SeqCst))
    }

    pub fn value(&self, index: usize) -> f64 {
        self.parameters[index].scale.value(self.position(index))
    }

    pub fn positions(&self) -> Vec<f64> {
        (0..self.parameters.len()).map(|index| self.position(index)).collect()
    }

    /// Moves a knob for the host. Returns its index if its value is another now.
    pub fn take(&self, event: &ParamValueEvent) -> Option<usize> {
        let index = self.index(event.param_id()?.get()).filter(|_| event.value().is_finite())?;
        let position = self.parameters[index].scale.allow(event.value());
        let before = f64::from_bits(self.positions[index].swap(position.to_bits(), SeqCst));
        (!self.parameters[index].is_same(before, position)).then_some(index)
    }

    /// Moves a knob for the plug-in, unless the host has moved it since it was at `from`.
    pub fn show(&self, index: usize, from: f64, to: f64) -> bool {
        let is_unmoved = |bits| self.parameters[index].is_same(f64::from_bits(bits), from).then_some(to.to_bits());
        let is_shown = self.positions[index].fetch_update(SeqCst, SeqCst, is_unmoved).is_ok();
        self.unannounced.fetch_or(u64::from(is_shown) << index, SeqCst);
        is_shown
    }

    /// Moves every knob, at a time when the host reads them all anyway.
    pub fn put(&self, positions: &[f64]) {
        self.positions.iter().zip(positions).for_each(|(knob, position)| knob.store(position.to_bits(), SeqCst));
        self.unannounced.store(0, SeqCst);
    }

    /// Tells the host of what the plug-in has moved. A VST3 host on Linux learns it in no other way.
    pub fn announce(&self, frame: u32, output: &mut OutputEvents<'_>) {
        let unannounced = self.unannounced.swap(0, SeqCst);
        for (index, parameter) in self.parameters.iter().enumerate().filter(|(at, _)| unannounced >> at & 1 == 1) {
            let event = ParamValueEvent::new(frame, ClapId::new(parameter.id), Pckn::match_all(), self.position(index));
            let _ = output.try_push(event.with_flags(clack_plugin::events::EventFlags::DONT_RECORD));
        }
    }
}
