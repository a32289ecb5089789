//! The little of libpipewire that playing needs. It is loaded at run time, so tierce builds and runs without it.
//! The `pipewire` crate would link to it.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::OnceLock;

pub(super) const OUTPUT: u32 = 1;
pub(super) const ANY_TARGET: u32 = u32::MAX;
pub(super) const AUTOCONNECT: u32 = 1;
pub(super) const MAP_BUFFERS: u32 = 1 << 2;
pub(super) const REAL_TIME_PROCESS: u32 = 1 << 4;
/// A stream's states are: failed, this, and then those of a connected one.
pub(super) const UNCONNECTED: c_int = 0;

type Handle = *mut c_void;

/// `pw_stream_events`, as its version 0 has them.
#[repr(C)]
pub(super) struct StreamEvents {
    pub version: u32,
    pub destroy: usize,
    pub state_changed: unsafe extern "C" fn(Handle, c_int, c_int, *const c_char),
    pub unused: [usize; 5],
    pub process: unsafe extern "C" fn(Handle),
    pub drained: usize,
}

/// `pw_buffer`.
#[repr(C)]
pub(super) struct Buffer {
    pub planes: *mut Planes,
    user_data: Handle,
    size: u64,
    pub requested_frames: u64,
}

/// `spa_buffer`.
#[repr(C)]
pub(super) struct Planes {
    meta_count: u32,
    pub count: u32,
    metas: Handle,
    pub first: *mut Plane,
}

/// `spa_data`.
#[repr(C)]
pub(super) struct Plane {
    kind: u32,
    flags: u32,
    file: i64,
    map_offset: u32,
    pub capacity_bytes: u32,
    pub samples: *mut f32,
    pub filled: *mut Filled,
}

/// `spa_chunk`.
#[repr(C)]
pub(super) struct Filled {
    pub offset: u32,
    pub bytes: u32,
    pub frame_bytes: i32,
    pub flags: i32,
}

/// The first fields of `pw_time`.
#[derive(Default)]
#[repr(C)]
pub(super) struct StreamTime {
    nanoseconds: i64,
    /// The seconds in a tick, as a fraction.
    pub tick: [u32; 2],
    pub ticks: u64,
    pub delay_ticks: i64,
    queued: u64,
    pub resampler_frames: u64,
    buffer_counts: [u32; 2],
}

macro_rules! functions {
    ($($name:ident: fn($($argument:ty),*) $(-> $result:ty)?;)*) => {
        pub(super) struct Library {
            $(pub $name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        /// # Safety
        /// `library` is libpipewire, from `dlopen`.
        unsafe fn look_up(library: Handle) -> Option<Library> {
            Some(Library {$($name: {
                let name = CStr::from_bytes_with_nul(concat!("pw_", stringify!($name), "\0").as_bytes()).ok()?;
                // SAFETY: each has the type that the library's headers give it, and a null pointer is `None`.
                unsafe {
                    std::mem::transmute::<Handle, Option<unsafe extern "C" fn($($argument),*) $(-> $result)?>>(
                        libc::dlsym(library, name.as_ptr()),
                    )
                }?
            },)*})
        }
    };
}

functions! {
    init: fn(*mut c_int, Handle);
    thread_loop_new: fn(*const c_char, Handle) -> Handle;
    thread_loop_get_loop: fn(Handle) -> Handle;
    thread_loop_start: fn(Handle) -> c_int;
    thread_loop_stop: fn(Handle);
    thread_loop_destroy: fn(Handle);
    properties_new_string: fn(*const c_char) -> Handle;
    properties_set: fn(Handle, *const c_char, *const c_char) -> c_int;
    stream_new_simple: fn(Handle, *const c_char, Handle, *const StreamEvents, Handle) -> Handle;
    stream_connect: fn(Handle, u32, u32, u32, *const *const Format, u32) -> c_int;
    stream_dequeue_buffer: fn(Handle) -> *mut Buffer;
    stream_queue_buffer: fn(Handle, *mut Buffer) -> c_int;
    // It came with 0.3.50, so a library that has it also has `requested_frames`.
    stream_get_time_n: fn(Handle, *mut StreamTime, usize) -> c_int;
    stream_destroy: fn(Handle);
}

/// `None` where it is absent, or older than 0.3.50.
pub(super) fn library() -> Option<&'static Library> {
    static LOADED: OnceLock<Option<Library>> = OnceLock::new();
    // SAFETY: the library is never closed, and is initialised once, before any other use.
    let load = || unsafe {
        let handle = libc::dlopen(c"libpipewire-0.3.so.0".as_ptr(), libc::RTLD_NOW);
        let library = if handle.is_null() { None } else { look_up(handle) }?;
        (library.init)(std::ptr::null_mut(), std::ptr::null_mut());
        Some(library)
    };
    LOADED.get_or_init(load).as_ref()
}

/// A format as PipeWire lays it out: an object, with each property as its key, flags, size, type and value.
#[repr(C, align(8))]
pub(super) struct Format {
    head: [u32; 4],
    numbers: [[u32; 6]; 5],
    positions: [u32; 8],
}

impl Format {
    /// Interleaved 32-bit floats, left and right.
    pub fn stereo(rate: u32) -> Self {
        let (id, whole_number, array, object) = (3, 4, 13, 15);
        let (format_object, offered_format) = (0x4_0003, 3);
        let (media_type, media_subtype, audio, raw) = (1, 2, 1, 1);
        let (sample_key, rate_key, channels_key, positions_key) = (0x1_0001, 0x1_0003, 0x1_0004, 0x1_0005);
        let (float, left, right) = (if cfg!(target_endian = "little") { 0x11B } else { 0x11C }, 3, 4);
        let property = |key, kind, value| [key, 0, 4, kind, value, 0];
        Self {
            head: [size_of::<Self>() as u32 - 8, object, format_object, offered_format],
            numbers: [
                property(media_type, id, audio),
                property(media_subtype, id, raw),
                property(sample_key, id, float),
                property(rate_key, whole_number, rate),
                property(channels_key, whole_number, 2),
            ],
            positions: [positions_key, 0, 16, array, 4, id, left, right],
        }
    }
}
