//! Reads the JACK transport, and has it wait until the score is ready after a move.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use jack::Client;
use jack::jack_sys::{self, jack_position_t, jack_transport_state_t};

use crate::live::audio::Renderer;
use crate::live::sync::{Beat, Transport};

const NOWHERE: u64 = u64::MAX;

/// The transport's frame from which the score is ready to play. Keep a clone until the client has been closed.
#[derive(Clone)]
pub(super) struct ReadyFrame(Arc<AtomicU64>);

impl ReadyFrame {
    /// The jack crate's own sync callback gives the client up when it first answers "not yet".
    pub fn register(client: &Client) -> Self {
        let frame = Arc::new(AtomicU64::new(NOWHERE));
        // SAFETY: the atomic does not move, and outlives the client.
        unsafe {
            jack_sys::jack_set_sync_callback(client.raw(), Some(is_ready), Arc::as_ptr(&frame).cast_mut().cast())
        };
        Self(frame)
    }

    /// Call it in each process callback.
    pub fn follow(&self, client: &Client, renderer: &mut Renderer, frames: u32) {
        // SAFETY: zeros are a valid position, which the call fills in. The crate's wrapper refuses a position whose
        // tick has reached the next beat, as some leaders' do, and panics at a state that it does not know.
        let (state, position) = unsafe {
            let mut position: jack_position_t = std::mem::zeroed();
            (jack_sys::jack_transport_query(client.raw(), &mut position), position)
        };
        let is_rolling = state == jack_sys::JackTransportRolling;
        let is_starting = !is_rolling && state != jack_sys::JackTransportStopped;
        let transport = Transport { is_rolling, is_starting, frame: position.frame, beat: beat(&position) };
        let is_ready = renderer.transport(transport, frames);
        self.0.store(if is_ready { position.frame.into() } else { NOWHERE }, Relaxed);
    }
}

unsafe extern "C" fn is_ready(_: jack_transport_state_t, position: *mut jack_position_t, ready: *mut c_void) -> c_int {
    // SAFETY: the server gives a position, and the pointer from `register`.
    let (frame, ready) = unsafe { ((*position).frame, &*ready.cast::<AtomicU64>()) };
    (ready.load(Relaxed) == u64::from(frame)).into()
}

fn beat(position: &jack_position_t) -> Option<Beat> {
    let has = |field| position.valid & field != 0;
    let quarters = if position.beat_type > 0.0 { 4.0 / f64::from(position.beat_type) } else { 1.0 };
    let (resolution, per_minute) = (quarters / position.ticks_per_beat, quarters * position.beats_per_minute);
    let bars = (f64::from(position.bar) - 1.0) * f64::from(position.beats_per_bar);
    let mut at = quarters * (bars + f64::from(position.beat) - 1.0) + resolution * f64::from(position.tick);
    if has(jack_sys::JackBBTFrameOffset) {
        at += f64::from(position.bbt_offset) / f64::from(position.frame_rate) * per_minute / 60.0;
    }
    let makes_sense = (0.0..1e9).contains(&at) && (1.0..10_000.0).contains(&per_minute) && resolution > 0.0;
    (has(jack_sys::JackPositionBBT) && makes_sense).then_some(Beat { position: at, resolution, per_minute })
}
