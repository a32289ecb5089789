//! The `tierce` command.

/// A debug build, which is what the tests run, aborts if an audio callback allocates or frees.
#[cfg(debug_assertions)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

fn main() -> std::process::ExitCode {
    tierce::run_command_line()
}
