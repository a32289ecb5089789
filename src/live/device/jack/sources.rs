//! Tells apart the ports that play into `midi_in`, so that one can leave without taking the others' notes along.
//!
//! The server merges their messages before tierce sees them. But each port's own buffer can be read too, which the
//! jack crate offers only for a client's own ports.
#![allow(unsafe_code)]

use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

use jack::jack_sys::{self, jack_midi_event_t, jack_port_t};
use jack::{Port, PortId, ProcessScope, Unowned};

use crate::limits::MIDI_PORTS;
use crate::live::audio::Renderer;

/// Null where there is none.
type SourcePorts = [AtomicPtr<jack_port_t>; MIDI_PORTS];

/// The notification thread's half.
pub(super) struct SourceList {
    ids: [Option<PortId>; MIDI_PORTS],
    ports: Arc<SourcePorts>,
}

/// The audio thread's half.
pub(super) struct SourceReader {
    ports: Arc<SourcePorts>,
    /// Their addresses at the last callback.
    known: [usize; MIDI_PORTS],
}

pub(super) fn new() -> (SourceList, SourceReader) {
    let ports = Arc::new([const { AtomicPtr::new(null_mut()) }; MIDI_PORTS]);
    (SourceList { ids: [None; MIDI_PORTS], ports: ports.clone() }, SourceReader { ports, known: [0; MIDI_PORTS] })
}

impl SourceList {
    pub fn add(&mut self, id: PortId, port: &Port<Unowned>) {
        if let Some(free) = self.ids.iter().position(Option::is_none).filter(|_| !self.ids.contains(&Some(id))) {
            self.ids[free] = Some(id);
            self.ports[free].store(port.raw(), Relaxed);
        }
    }

    pub fn remove(&mut self, id: PortId) {
        if let Some(index) = self.ids.iter().position(|known| *known == Some(id)) {
            self.ids[index] = None;
            self.ports[index].store(null_mut(), Relaxed);
        }
    }
}

impl SourceReader {
    pub fn read(&mut self, scope: &ProcessScope, renderer: &mut Renderer) {
        for (index, (port, known)) in self.ports.iter().zip(&mut self.known).enumerate() {
            let port = port.load(Relaxed);
            if ![0, port.addr()].contains(&std::mem::replace(known, port.addr())) {
                renderer.lose_midi_source(index);
            }
            if !port.is_null() {
                // SAFETY: this is the process callback, and the port is a MIDI output that feeds this client, so its
                // owner has finished writing. libjack keeps the handle of a port that has just gone valid.
                unsafe { read_port(port, scope, |offset, bytes| renderer.midi_came_from(index, offset, bytes)) };
            }
        }
    }
}

unsafe fn read_port(port: *mut jack_port_t, scope: &ProcessScope, mut each: impl FnMut(u32, &[u8])) {
    // SAFETY: the caller vouches for the port. The library checks that the buffer holds MIDI, and each event lies in it.
    unsafe {
        let buffer = jack_sys::jack_port_get_buffer(port, scope.n_frames());
        let count = if buffer.is_null() { 0 } else { jack_sys::jack_midi_get_event_count(buffer) };
        for index in 0..count {
            let mut event: jack_midi_event_t = std::mem::zeroed();
            if jack_sys::jack_midi_event_get(&mut event, buffer, index) == 0 && !event.buffer.is_null() {
                each(event.time, std::slice::from_raw_parts(event.buffer, event.size));
            }
        }
    }
}
