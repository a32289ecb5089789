//! The `tierce` command.

/// A debug build, which is what the tests run, aborts if an audio callback allocates or frees.
#[cfg(debug_assertions)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

/// Reading an instrument is mostly small allocations, and an edit has to be heard at once.
#[cfg(not(debug_assertions))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tierce::run_command_line()
}
