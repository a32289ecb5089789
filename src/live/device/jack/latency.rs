//! Tells the server how long sound takes to pass through tierce, so that recorders can make up for it.
#![allow(unsafe_code)]

use std::ffi::c_void;

use jack::jack_sys::{self, jack_latency_callback_mode_t};
use jack::{Client, LatencyType, Port, Unowned};

use crate::engine::Engine;

pub(super) struct Latency {
    pub inputs: [Port<Unowned>; 2],
    pub outputs: [Port<Unowned>; 2],
}

impl Latency {
    /// Call it before the client is activated, and keep the result until the client has been closed.
    pub fn report_to(self, client: &Client) -> Box<Self> {
        let latency = Box::new(self);
        let argument = std::ptr::from_ref(&*latency).cast_mut().cast();
        // SAFETY: the box does not move, and outlives the client. The jack crate has no wrapper for this callback.
        unsafe { jack_sys::jack_set_latency_callback(client.raw(), Some(on_latency), argument) };
        latency
    }

    /// From the outputs to the loudspeakers.
    pub fn playback_frames(&self) -> u32 {
        self.outputs.iter().map(|port| port.get_latency_range(LatencyType::Playback).1).max().unwrap_or(0)
    }
}

unsafe extern "C" fn on_latency(mode: jack_latency_callback_mode_t, argument: *mut c_void) {
    // SAFETY: it is the pointer that `report_to` gave, and is only ever read.
    let Latency { inputs, outputs } = unsafe { &*argument.cast::<Latency>() };
    let (mode, from, to) = match mode {
        jack_sys::JackCaptureLatency => (LatencyType::Capture, inputs, outputs),
        _ => (LatencyType::Playback, outputs, inputs),
    };
    let connected = from.iter().filter(|port| port.connected_count().is_ok_and(|count| count > 0));
    let ranges = connected.map(|port| port.get_latency_range(mode));
    let (least, most) = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let own = Engine::LATENCY_FRAMES as u32;
    to.iter().for_each(|port| port.set_latency_range(mode, (least + own, most + own)));
}
