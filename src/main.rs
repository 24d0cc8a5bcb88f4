//! The `readout` command.

fn main() -> std::process::ExitCode {
    readout::run_command_line()
}
