//! Starting programs.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Success, or the exit status to leave with once the reason has been shown.
pub type Outcome = Result<(), u8>;

/// The checkout.
pub fn root() -> PathBuf {
    let manifest =
        std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    Path::new(&manifest).parent().map(Path::to_path_buf).unwrap_or_default()
}

/// Cargo's build folder, which this program is two levels inside.
pub fn target() -> PathBuf {
    let program = std::env::current_exe().unwrap_or_default();
    program.ancestors().nth(2).map_or_else(|| root().join("target"), Path::to_path_buf)
}

/// Cargo in the checkout, with `arguments` split at spaces.
pub fn cargo(arguments: &str) -> Command {
    cargo_at(std::env::var_os("CARGO").unwrap_or("cargo".into()), arguments)
}

/// The same for the cargo at some `path`.
pub fn cargo_at(path: OsString, arguments: &str) -> Command {
    let mut command = Command::new(path);
    // Build scripts that watch these would run again whenever cargo is next started by hand.
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("CARGO_PKG_"))
    {
        command.env_remove(name);
    }
    command.current_dir(root()).args(arguments.split_whitespace());
    command
}

/// Runs `command`, and passes on its exit status.
pub fn run(command: &mut Command) -> Outcome {
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(1)),
        Err(error) => fail(format!("cannot start {}: {error}", command.get_program().display())),
    }
}

/// Whether a shell command succeeds.
pub fn succeeds(script: &str) -> bool {
    Command::new("sh").args(["-c", script]).output().is_ok_and(|output| output.status.success())
}

pub fn fail(message: impl std::fmt::Display) -> Outcome {
    eprintln!("error: {message}");
    Err(1)
}
