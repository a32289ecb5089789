//! The `tierce` command.

fn main() -> std::process::ExitCode {
    tierce::run_command_line()
}
