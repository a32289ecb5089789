//! What the audio thread needs from the operating system and the standard library lacks.

use std::time::Duration;

/// The processor time that this thread has used. Unlike the wall clock, it leaves out other programs' work.
#[cfg(unix)]
pub(super) fn thread_time() -> Duration {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

#[cfg(not(unix))]
pub(super) fn thread_time() -> Duration {
    static START: std::sync::LazyLock<std::time::Instant> = std::sync::LazyLock::new(std::time::Instant::now);
    START.elapsed()
}

/// Asks for real-time scheduling of this thread, unless it has it. False when the system refuses.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub(super) fn ask_for_real_time() -> bool {
    // Audio groups usually allow up to 95, and PipeWire's limits 20 or more.
    const PRIORITIES: [i32; 2] = [70, 10];
    // SAFETY: both calls act on the calling thread and only read `parameters`, a C struct for which zeros are valid.
    unsafe {
        let policy = libc::sched_getscheduler(0) & !libc::SCHED_RESET_ON_FORK;
        let mut parameters: libc::sched_param = std::mem::zeroed();
        [libc::SCHED_FIFO, libc::SCHED_RR].contains(&policy)
            || PRIORITIES.into_iter().any(|priority| {
                parameters.sched_priority = priority;
                libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters) == 0
            })
    }
}

/// CoreAudio and WASAPI set their own threads' priority.
#[cfg(not(target_os = "linux"))]
pub(super) fn ask_for_real_time() -> bool {
    true
}

/// PipeWire's JACK library takes the desktop's long buffer, unless the environment asks for another.
#[allow(unsafe_code)]
pub(super) fn prefer_pipewire_buffer(frames: Option<u32>, rate: u32) {
    const NAME: &str = "PIPEWIRE_LATENCY";
    if cfg!(target_os = "linux") && std::env::var_os(NAME).is_none() {
        let latency = format!("{}/{rate}", frames.unwrap_or(256));
        // SAFETY: Rust's own readers of the environment take a lock, and no sound library has been called yet.
        unsafe { std::env::set_var(NAME, latency) };
    }
}

/// Keeps ALSA's complaints about devices that are not there off standard error, on this thread. Each call forgets
/// the ones so far.
pub(super) fn hush_alsa() {
    #[cfg(target_os = "linux")]
    let _ = alsa::Output::local_error_handler();
}

pub(super) fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> crate::Result<std::thread::JoinHandle<T>> {
    // OSC's arrays are read by recursion, as deeply as one packet can nest them.
    // Stack that is never touched costs nothing.
    const STACK_BYTES: usize = 32 << 20;
    let thread = std::thread::Builder::new().name(name.to_owned()).stack_size(STACK_BYTES).spawn(work);
    thread.map_err(|cause| crate::Error::device(format!("cannot start the {name} thread: {cause}")))
}
