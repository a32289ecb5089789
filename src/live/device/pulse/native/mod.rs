//! A playback stream within PipeWire's own graph. It has none of the queue that the PulseAudio protocol needs, and
//! the desktop's mixer shows and moves it all the same.
#![allow(unsafe_code)]

mod library;

use std::cell::UnsafeCell;
use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use self::library::{Filled, Format, Library, StreamEvents, StreamTime};
use crate::error::{Error, Result};
use crate::live::audio::Meters;
use crate::live::device::DeviceState;
use crate::live::device::playback::BufferFiller;

const FRAME_BYTES: u32 = 2 * size_of::<f32>() as u32;
/// A cycle that comes this many buffers after the last has followed a break.
const LATE: f64 = 1.5;

static EVENTS: StreamEvents =
    StreamEvents { version: 0, destroy: 0, state_changed, unused: [0; 5], process, drained: 0 };

/// Dropping it ends the stream.
pub(super) struct NativeStream {
    thread_loop: *mut c_void,
    shared: Arc<CallbackData>,
}

// SAFETY: the loop may be stopped from any thread but its own, and only the process callback touches `cycles`.
unsafe impl Send for NativeStream {}

struct CallbackData {
    library: &'static Library,
    stream: AtomicPtr<c_void>,
    state: Arc<DeviceState>,
    cycles: UnsafeCell<Cycles>,
}

// SAFETY: PipeWire calls `process` from one thread, and nothing else touches `cycles`.
unsafe impl Sync for CallbackData {}

struct Cycles {
    playback: BufferFiller,
    rate: u32,
    meters: Arc<Meters>,
    /// The last one's time and length, in frames.
    last: Option<(f64, f64)>,
}

impl NativeStream {
    /// With `stays_on`, the stream ends when that output goes, and does not move to another.
    pub fn start(
        stays_on: Option<&str>,
        (rate, frames): (u32, u32),
        playback: BufferFiller,
        state: Arc<DeviceState>,
        meters: Arc<Meters>,
    ) -> Result<Self> {
        let failed = |why: &str| Error::device(why).hint("use --backend pulse");
        let library = library::library().ok_or_else(|| failed("libpipewire is missing, or older than 0.3.50"))?;
        let cycles = UnsafeCell::new(Cycles { playback, rate, meters, last: None });
        let shared = Arc::new(CallbackData { library, stream: AtomicPtr::default(), state, cycles });
        // SAFETY: every pointer is checked before it is used. Until the loop starts no other thread uses the stream,
        // and `shared` outlives it.
        unsafe {
            let started = Self { thread_loop: (library.thread_loop_new)(c"pipewire".as_ptr(), null_mut()), shared };
            let properties = (library.properties_new_string)(c"".as_ptr());
            if started.thread_loop.is_null() || properties.is_null() {
                return Err(failed("libpipewire could not start"));
            }
            for (key, value) in described(stays_on, rate, frames) {
                let [key, value] = [key, &value].map(|text| CString::new(text).unwrap_or_default());
                (library.properties_set)(properties, key.as_ptr(), value.as_ptr());
            }
            let (main_loop, data) = ((library.thread_loop_get_loop)(started.thread_loop), Arc::as_ptr(&started.shared));
            let stream =
                (library.stream_new_simple)(main_loop, c"Bells".as_ptr(), properties, &EVENTS, data.cast_mut().cast());
            started.shared.stream.store(stream, Release);
            let format = Format::stereo(rate);
            let flags = library::AUTOCONNECT | library::MAP_BUFFERS | library::REAL_TIME_PROCESS;
            let runs = !stream.is_null()
                && (library.stream_connect)(
                    stream,
                    library::OUTPUT,
                    library::ANY_TARGET,
                    flags,
                    &(&raw const format),
                    1,
                ) >= 0
                && (library.thread_loop_start)(started.thread_loop) >= 0;
            if runs { Ok(started) } else { Err(failed("PipeWire refused the connection")) }
        }
    }
}

fn described(stays_on: Option<&str>, rate: u32, frames: u32) -> Vec<(&'static str, String)> {
    let always = [
        // In older versions only this configuration asks the desktop for real-time priority.
        ("config.name", "client-rt.conf"),
        ("application.name", "tierce"),
        ("node.name", "tierce"),
        ("media.name", "Bells"),
        ("media.type", "Audio"),
        ("media.category", "Playback"),
    ];
    let pinned = stays_on
        .map(|output| [("target.object", output), ("node.dont-reconnect", "true"), ("node.dont-fallback", "true")]);
    let words = always.into_iter().chain(pinned.into_iter().flatten()).map(|(key, value)| (key, value.to_owned()));
    let figures =
        [("node.latency", format!("{frames}/{rate}")), ("application.process.id", std::process::id().to_string())];
    words.chain(figures).collect()
}

impl Drop for NativeStream {
    fn drop(&mut self) {
        let (library, stream) = (self.shared.library, self.shared.stream.load(Acquire));
        if self.thread_loop.is_null() {
            return;
        }
        // SAFETY: once the loop has stopped the stream is this thread's, and destroying it waits for its last callback.
        unsafe {
            (library.thread_loop_stop)(self.thread_loop);
            if !stream.is_null() {
                (library.stream_destroy)(stream);
            }
            (library.thread_loop_destroy)(self.thread_loop);
        }
    }
}

unsafe extern "C" fn state_changed(data: *mut c_void, _: c_int, state: c_int, _: *const c_char) {
    // SAFETY: this is the pointer that the stream was made with.
    let shared = unsafe { &*data.cast::<CallbackData>() };
    shared.state.lost.fetch_or(state <= library::UNCONNECTED, Relaxed);
}

unsafe extern "C" fn process(data: *mut c_void) {
    // SAFETY: `data` is as above. A buffer is the caller's until it is queued, and its samples are mapped.
    unsafe {
        let CallbackData { library, stream, state, cycles } = &*data.cast::<CallbackData>();
        let (stream, cycles) = (stream.load(Acquire), &mut *cycles.get());
        let Some(buffer) = (library.stream_dequeue_buffer)(stream).as_mut() else { return };
        let planes = &*buffer.planes;
        if let Some(plane) = planes.first.as_ref().filter(|plane| planes.count > 0 && !plane.samples.is_null()) {
            let frames = buffer.requested_frames.min((plane.capacity_bytes / FRAME_BYTES).into()) as u32;
            let mut time = StreamTime::default();
            (library.stream_get_time_n)(stream, &mut time, size_of::<StreamTime>());
            cycles.keep_time(&time, frames, state);
            cycles.playback.fill(std::slice::from_raw_parts_mut(plane.samples, 2 * frames as usize));
            *plane.filled =
                Filled { offset: 0, bytes: frames * FRAME_BYTES, frame_bytes: FRAME_BYTES as i32, flags: 0 };
        }
        (library.stream_queue_buffer)(stream, buffer);
    }
}

impl Cycles {
    /// PipeWire tells a stream of no break, but its clock shows the cycles that went on without it.
    fn keep_time(&mut self, time: &StreamTime, frames: u32, state: &DeviceState) {
        let frames_a_tick = f64::from(self.rate) * f64::from(time.tick[0]) / f64::from(time.tick[1].max(1));
        let (now, length) = (time.ticks as f64 * frames_a_tick, f64::from(frames));
        let is_late = |(then, its_length): (f64, f64)| now - then > LATE * length.max(its_length);
        if self.last.replace((now, length)).is_some_and(is_late) && self.playback.is_sounding() {
            self.meters.xruns.fetch_add(1, Relaxed);
        }
        let delay = time.delay_ticks as f64 * frames_a_tick + time.resampler_frames as f64;
        state.delay_frames.store(delay as u32, Relaxed);
    }
}
