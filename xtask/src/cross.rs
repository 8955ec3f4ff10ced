//! Other machines than this one: Arm under emulation, and Windows and macOS as far as the compiler can tell.

use std::ffi::OsString;
use std::process::Command;

use crate::shell::{Outcome, cargo, cargo_at, fail, root, run, succeeds, target};
use crate::tools;

const ARM: &str = "aarch64-unknown-linux-gnu";
const CHECKED: [&str; 2] = ["x86_64-pc-windows-msvc", "aarch64-apple-darwin"];

/// Installs a compiler for those targets. With micromamba it is the oldest Rust that stablb takes, which tests that too.
fn install() -> Outcome {
    let (folder, targets) = (target().join("cross/rust"), [ARM, CHECKED[0], CHECKED[1]]);
    if folder.join("bin/cargo").exists() {
        return Ok(());
    }
    if !succeeds("command -v micromamba") {
        eprintln!("Installing with rustup: {}", targets.join(" "));
        return run(Command::new("rustup").args(["target", "add"]).args(targets));
    }
    let version = env!("CARGO_PKG_RUST_VERSION");
    eprintln!("Installing with micromamba into {}: Rust {version}", folder.display());
    run(Command::new("micromamba")
        .args("create --yes --quiet --channel conda-forge --prefix".split(' '))
        .arg(folder)
        .arg(format!("rust={version}"))
        .args(targets.map(|name| format!("rust-std-{name}={version}"))))
}

/// A `tool` of that compiler.
fn tool(name: &str) -> OsString {
    let path = target().join("cross/rust/bin").join(name);
    if path.exists() { path.into() } else { name.into() }
}

fn cross_cargo(arguments: &str) -> Command {
    let mut command = cargo_at(tool("cargo"), arguments);
    let variable = |name| format!("CARGO_TARGET_{}_{name}", ARM.replace('-', "_").to_uppercase());
    command
        .env("RUSTC", tool("rustc"))
        .env("CARGO_TARGET_DIR", target().join("cross"))
        .env(variable("LINKER"), "aarch64-linux-gnu-gcc")
        .env(variable("RUNNER"), "qemu-aarch64 -L /usr/aarch64-linux-gnu");
    command
}

/// `cargo check` for the target with this `name`, which needs no C compiler for that.
fn check(name: &str) -> Command {
    let mut command = cross_cargo(&format!("check --locked --package stablb --target {name}"));
    command
        .env("RUSTFLAGS", "--deny warnings")
        .env(format!("CC_{name}"), "true")
        .env(format!("AR_{name}"), root().join("xtask/empty-archive.sh"));
    command
}

/// Builds the program for Arm, and gives its path.
fn build_for_arm() -> Result<OsString, u8> {
    install()?;
    run(&mut cross_cargo(&format!("build --locked --release --package stablb --target {ARM}")))?;
    Ok(target().join("cross").join(ARM).join("release/stablb").into())
}

/// Runs all of it. `pytest` is ready to try this machine's programs.
pub fn test(mut pytest: Command) -> Outcome {
    let program = build_for_arm()?;
    CHECKED.into_iter().try_for_each(|name| run(&mut check(name)))?;
    let said = check(CHECKED[0]).args(["--features", "exact"]).output();
    if !said.is_ok_and(|said| String::from_utf8_lossy(&said.stderr).contains("built with MSVC")) {
        return fail("the feature `exact` is not refused in plain words for MSVC");
    }
    // The kernels' tests need the portable ones that a release leaves out. The others reuse the program's build.
    let others = "--release -p stablb -p stablb-stepper -p stablb-runtime --lib --test solver";
    for tests in ["-p stablb-kernels --tests", others] {
        // Those of the energy take so many steps that they are too slow to emulate.
        let mut command =
            cross_cargo(&format!("test --locked {tests} --target {ARM} -- --skip energy::"));
        run(command.env("STABLB_PROBLEMS", "few"))?;
    }
    run(pytest.args(["-m", "cross"]).env("STABLB_ARM", program).env("ARM_RUSTC", tool("rustc")))
}

/// Prints the instructions that the kernels take for a cell, with NEON and with AVX2.
pub fn count() -> Outcome {
    tools::install_all()?;
    let program = build_for_arm()?;
    run(&mut cargo("build --locked --release --package stablb --all-features"))?;
    run(tools::python()
        .arg("xtask/bench/instructions.py")
        .arg(program)
        .arg(target().join("release/stablb")))
}
