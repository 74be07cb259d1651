//! The `sidecore` command.

fn main() -> std::process::ExitCode {
    sidecore::cli::main(std::env::args_os().skip(1)).into()
}
