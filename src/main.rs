//! The `stablb` program.

fn main() -> std::process::ExitCode {
    stablb::main(std::env::args_os()).into()
}
