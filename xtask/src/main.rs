//! The project's own commands. They only start other programs.

mod cross;
mod generate;
mod shell;
mod tools;

use std::process::{Command, ExitCode, Stdio};

use shell::{Outcome, cargo, root, run};

const HELP: &str = "\
Usage: cargo xtask COMMAND

  gen FLAGS        Derive an operator, compile it into the stepper and try it; takes the flags of `stablb gen`
  test [ARGS]      Install what the tests need and run them, or pytest alone with ARGS
  validate [ARGS]  Run the long tests that `test` leaves out, with ARGS for pytest
  cross            Test on Arm under emulation, and check that the code compiles for Windows and macOS;
                   with --count, only count the kernels' instructions
  lint             Check formatting, clippy, rustdoc, each feature, ruff and mypy
  bench [FLAGS]    Measure the kernels and the stepper against lbmpy and finite differences
  install-check    Install with cargo and with pip in each way, and try each outside the checkout;
                   with --quick, only from the packages, and without optimising

Example:
  cargo xtask gen --u0 0.1,0.05,0.2";

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    let rest = words.get(1..).unwrap_or_default();
    let outcome = match words.first().and_then(|word| word.to_str()) {
        Some("gen") => generate::execute(rest),
        Some("test") => test(rest),
        Some("validate") => validate(rest),
        Some("cross") if rest.is_empty() => test_other_machines(),
        Some("cross") if rest == ["--count"] => cross::count(),
        Some("lint") if rest.is_empty() => lint(),
        Some("bench") => bench(rest),
        Some("install-check") if rest.is_empty() || rest == ["--quick"] => install_check(rest),
        other => {
            let asked = other.is_some_and(|word| ["help", "--help", "-h"].contains(&word))
                || rest.iter().any(|word| word == "--help");
            println!("{HELP}");
            if asked { Ok(()) } else { Err(2) }
        }
    };
    outcome.map_or_else(ExitCode::from, |()| ExitCode::SUCCESS)
}

fn test(selection: &[std::ffi::OsString]) -> Outcome {
    tools::install_all()?;
    if selection.is_empty() {
        run(&mut cargo("test --locked --workspace --all-features"))?;
    }
    let mut pytest = pytest()?;
    let outcome = run_beside_valgrind(pytest.args(["-m", "not long"]), selection, "small_");
    report_instruction_sets();
    outcome
}

fn validate(selection: &[std::ffi::OsString]) -> Outcome {
    tools::install_all()?;
    run_beside_valgrind(pytest()?.args(["-m", "long and not cross"]), selection, "more_problems_")?;
    if !selection.is_empty() {
        return Ok(());
    }
    let random =
        "test --locked --workspace --all-features --test damage --test solver -- --include-ignored";
    run(cargo(random).env("STABLB_PROBLEMS", "all"))?;
    test_other_machines()
}

fn test_other_machines() -> Outcome {
    tools::install_all()?;
    cross::test(pytest()?)
}

/// Runs the `selection` of pytest or, without one, all of it and the Rust tests with this `name` under
/// valgrind. That uses one core only, so the two run side by side.
fn run_beside_valgrind(
    pytest: &mut Command,
    selection: &[std::ffi::OsString],
    name: &str,
) -> Outcome {
    std::thread::scope(|scope| {
        let memory = selection.is_empty().then(|| scope.spawn(|| check_memory(name)));
        let outcome = run(pytest.args(selection));
        memory.map_or(Ok(()), |thread| thread.join().unwrap_or(Err(1))).and(outcome)
    })
}

fn install_check(flags: &[std::ffi::OsString]) -> Outcome {
    tools::install_all()?;
    let script = root().join("xtask/install-check.sh");
    run(Command::new("bash").arg(script).args(flags).env("STABLB_TARGET", shell::target()))
}

/// Pytest, once the programs that it tries are built: one without features, and one with all.
fn pytest() -> Result<Command, u8> {
    let mut pytest = tools::python();
    let builds = [
        ("STABLB_PLAIN", "--package stablb"),
        ("STABLB_FULL", "--workspace --all-features --bin stablb"),
    ];
    for (variable, selection) in builds {
        run(&mut cargo(&format!("build --locked {selection}")))?;
        let copy = shell::target().join("tools").join(variable.to_lowercase());
        std::fs::copy(shell::target().join("debug/stablb"), &copy)
            .map(drop)
            .or_else(shell::fail)?;
        pytest.env(variable, copy);
    }
    install_python_package()?;
    pytest.args(["-m", "pytest"]);
    Ok(pytest)
}

/// The tests try each instruction set that this processor has. The others must not pass for tested.
fn report_instruction_sets() {
    #[cfg(target_arch = "x86_64")]
    let has = [
        is_x86_feature_detected!("avx512f"),
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let has = [false; 2];
    for (name, has) in ["avx512", "avx2"].into_iter().zip(has) {
        println!(
            "{name}: {}",
            if has { "tested" } else { "NOT TESTED, since this processor lacks it" }
        );
    }
}

/// Installs the package as a user would, but from the build that the tests have made already.
fn install_python_package() -> Outcome {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders =
        [shell::target().join("tools/bin")].into_iter().chain(std::env::split_paths(&path));
    run(tools::python()
        .args(
            "-m pip install --quiet --no-build-isolation --no-deps --force-reinstall ./python"
                .split(' '),
        )
        .env("PATH", std::env::join_paths(folders).unwrap_or(path.clone()))
        .env("MATURIN_PEP517_ARGS", "--profile dev --locked"))
}

/// Runs the tests with this `name` under valgrind. Miri and the sanitizers need a nightly toolchain.
fn check_memory(name: &str) -> Outcome {
    let runner = r#"target."cfg(all())".runner = "valgrind --quiet --error-exitcode=1""#;
    let mut command = cargo("test --locked --workspace --all-features --tests --quiet");
    let done = command.args(["--config", runner, name]).stderr(Stdio::inherit()).output();
    let done = done.map_err(|error| shell::fail(error).unwrap_err())?;
    let report = String::from_utf8_lossy(&done.stdout);
    let passed = |line: &str| {
        line.strip_prefix("test result: ok. ")?.split(' ').next()?.parse::<usize>().ok()
    };
    match report.lines().filter_map(passed).sum() {
        count @ 1.. if done.status.success() => {
            println!("valgrind: {count} passed, 0 failed");
            Ok(())
        }
        _ => shell::fail(format!("the tests under valgrind failed, or there were none:\n{report}")),
    }
}

fn lint() -> Outcome {
    tools::install_all()?;
    run(&mut cargo("fmt --all --check"))?;
    // Host programs are compiled by the tests, outside the workspace.
    let hosts = [
        "examples/hosts/rust/build.rs",
        "examples/hosts/rust/src/main.rs",
        "tests/hosts/driver.rs",
        "tests/hosts/lanes.rs",
        "tests/hosts/large.rs",
        "tests/hosts/one_step.rs",
        "xtask/bench/sweeps.rs",
    ];
    run(Command::new("rustfmt")
        .current_dir(root())
        .args(["--check", "--edition", "2024"])
        .args(hosts))?;
    for features in ["", "--all-features"] {
        run(&mut cargo(&format!(
            "clippy --locked --workspace --all-targets {features} -- --deny warnings"
        )))?;
    }
    for features in ["", "--features exact", "--features mpi"] {
        run(&mut cargo(&format!("check --locked --package stablb {features}")))?;
    }
    run(&mut cargo("check --locked --package stablb-case --features example"))?;
    run(cargo("doc --locked --no-deps --package stablb-codegen --package stablb-runtime")
        .env("RUSTDOCFLAGS", "--deny warnings"))?;
    for arguments in ["ruff check", "ruff format --check", "mypy"] {
        run(tools::python().arg("-m").args(arguments.split(' ')))?;
    }
    Ok(())
}

fn bench(flags: &[std::ffi::OsString]) -> Outcome {
    tools::install_all()?;
    let build = || run(&mut cargo("build --locked --release --package stablb --all-features"));
    let program = shell::target().join("release/stablb");
    let local = generate::local_folder();
    build()?;
    run(Command::new(&program)
        .args("gen --u0 0.1,0.05,0.2 --name bench --lang rust --out".split(' '))
        .arg(&local)
        .stdout(Stdio::null()))?;
    for model in ["shallow-water", "elastic-2d", "euler-entropy", "maxwell-3d", "elastic-3d"] {
        run(Command::new(&program)
            .args("gen --dispersion corrected --lang rust --precision f64 --model".split(' '))
            .arg(root().join(format!("examples/models/{model}.toml")))
            .args(["--name", &model.replace('-', "_"), "--out"])
            .arg(&local)
            .stdout(Stdio::null()))?;
    }
    build()?;
    run(tools::python()
        .arg("xtask/bench/suite.py")
        .arg("--stablb")
        .arg(program)
        .arg("--baked")
        .arg(local.join("bench.json"))
        .args(flags))
}
