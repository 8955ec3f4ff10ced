//! The tools that tests, lints and benchmarks need, and their installation.

use std::process::Command;

use crate::shell::{Outcome, fail, root, run, succeeds, target};

/// A Debian package, and a shell command that succeeds if it or its like is there.
type Package = (&'static str, &'static str);

/// For building GMP.
pub const FOR_EXACT: &[Package] =
    &[("gcc", "command -v cc"), ("m4", "command -v m4"), ("make", "command -v make")];

const FOR_TESTS: &[Package] = &[
    ("g++", "command -v g++"),
    ("clang", "command -v clang"),
    ("libclang-dev", "dpkg -s libclang-dev || ! command -v dpkg"),
    ("libomp-dev", "echo '#include <omp.h>' | clang -fopenmp -E -"),
    ("pocl-opencl-icd", "ls /etc/OpenCL/vendors/*.icd"),
    ("ocl-icd-opencl-dev", "echo '#include <CL/cl.h>' | cc -E -"),
    ("gfortran", "command -v gfortran"),
    ("cmake", "command -v cmake"),
    ("binutils", "command -v objdump"),
    ("qemu-user", "command -v qemu-aarch64"),
    ("gcc-aarch64-linux-gnu", "command -v aarch64-linux-gnu-gcc"),
    (
        "libc6-dev-arm64-cross",
        "echo '#include <stdio.h>' | aarch64-linux-gnu-gcc -E - && ls /usr/aarch64-linux-gnu/lib/libc.so",
    ),
    ("strace", "command -v strace"),
    ("valgrind", "command -v valgrind"),
    ("openmpi-bin", "command -v mpirun"),
    ("libopenmpi-dev", "echo '#include <mpi.h>' | mpicc -E -x c /dev/stdin"),
    ("python3-venv", "python3 -c 'import ensurepip, venv'"),
    (
        "python3-dev",
        "python3 -c 'import os, sysconfig; os.stat(sysconfig.get_path(\"include\") + \"/Python.h\")'",
    ),
];

/// The names of those of `packages` that are not there.
pub fn missing(packages: &[Package]) -> Vec<&'static str> {
    packages.iter().filter(|(_, probe)| !succeeds(probe)).map(|(name, _)| *name).collect()
}

/// Installs those of `packages` that are not there.
pub fn install_packages(packages: &[Package]) -> Outcome {
    let names = missing(packages).join(" ");
    if names.is_empty() {
        return Ok(());
    }
    if !succeeds("command -v apt-get") {
        return fail(format!(
            "these Debian packages, or your system's equivalents, are needed: {names}"
        ));
    }
    let apt = if succeeds("test $(id -u) = 0") { "env" } else { "sudo" }.to_string()
        + " DEBIAN_FRONTEND=noninteractive apt-get -qq";
    eprintln!("Installing with apt-get: {names}");
    run(Command::new("sh").args([
        "-c",
        &format!("{apt} update && {apt} install --yes --no-install-recommends {names} >/dev/null"),
    ]))
}

/// Python with the packages of `xtask/requirements.txt`, in the checkout.
pub fn python() -> Command {
    let mut command = Command::new(target().join("tools/bin/python"));
    command.current_dir(root());
    command
}

/// Installs all that is missing, and says what.
pub fn install_all() -> Outcome {
    install_packages(&[FOR_EXACT, FOR_TESTS].concat())?;
    if !succeeds("cargo clippy --version && cargo fmt --version") {
        eprintln!("Installing with rustup: clippy rustfmt");
        run(Command::new("rustup").args(["component", "add", "clippy", "rustfmt"]))?;
    }
    let folder = target().join("tools");
    let wanted = root().join("xtask/requirements.txt");
    let installed = folder.join("requirements.txt");
    if std::fs::read(&installed)
        .is_ok_and(|done| std::fs::read(&wanted).is_ok_and(|wanted| wanted == done))
    {
        return Ok(());
    }
    eprintln!(
        "Installing with pip into {}: the packages in {}",
        folder.display(),
        wanted.display()
    );
    run(Command::new("python3").args(["-m", "venv", "--clear"]).arg(&folder))?;
    run(python().args(["-m", "pip", "install", "--quiet", "--requirement"]).arg(&wanted))?;
    std::fs::copy(wanted, installed).map(drop).or_else(fail)
}
