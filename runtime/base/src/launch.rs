//! Finding out whether this process is one of several, and joining them.

use std::io::IsTerminal;
use std::ops::RangeInclusive;

use crate::error::Result;
use crate::ranks::{Alone, Ranks};

/// What a launcher such as mpirun says it started.
#[derive(Clone, Debug, PartialEq)]
pub struct Launch {
    /// The number of ranks. Some launchers leave it open.
    pub count: RangeInclusive<usize>,
    /// The number of this one.
    pub rank: usize,
}

/// How this process was started, apart from its environment.
#[derive(Clone, Copy, Default)]
struct Origin {
    /// Someone typed the command.
    has_terminal: bool,
    /// Slurm started it with no shell between.
    is_slurms_child: bool,
}

/// What the environment says of this process.
pub fn launched_as() -> Launch {
    #[cfg(unix)]
    let parent =
        std::fs::read_to_string(format!("/proc/{}/comm", std::os::unix::process::parent_id()));
    #[cfg(not(unix))]
    let parent: std::io::Result<String> = Ok(String::new());
    let origin = Origin {
        has_terminal: std::io::stdin().is_terminal(),
        is_slurms_child: parent.is_ok_and(|name| name.starts_with("slurmstepd")),
    };
    launch(&|name| std::env::var(name).ok()?.parse().ok(), origin)
}

fn launch(variable: &dyn Fn(&str) -> Option<usize>, origin: Origin) -> Launch {
    let first = |names: &[&str]| names.iter().find_map(|name| variable(name));
    let alone = Launch { count: 1..=1, rank: 0 };
    // A shell from `srun --pty` is task 0 of its step, and hands that task's variables to every command.
    if variable("SLURM_PTY_PORT").is_some() && origin.has_terminal && !origin.is_slurms_child {
        return alone;
    }
    let of_mpi = first(&[
        "OMPI_COMM_WORLD_RANK",
        "PALS_RANKID",
        "ALPS_APP_PE",
        "PMI_RANK",
        "PMIX_RANK",
        "MV2_COMM_WORLD_RANK",
    ]);
    let rank = of_mpi.or(variable("SLURM_PROCID")).unwrap_or(0);
    if let Some(count) = first(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"]) {
        return Launch { count: count..=count, rank };
    }
    // Cray's launchers state only the ranks on this machine, if that.
    if first(&["PALS_RANKID", "ALPS_APP_PE"]).is_some() {
        return Launch {
            count: variable("PALS_LOCAL_SIZE").unwrap_or(1).max(rank + 1)..=usize::MAX,
            rank,
        };
    }
    // Slurm's count is that of the step, which may be of shells and not of this program.
    match variable("SLURM_STEP_NUM_TASKS") {
        Some(count) if of_mpi.is_some() || origin.is_slurms_child || rank > 0 => {
            Launch { count: count..=count, rank }
        }
        None if of_mpi.is_some() => Launch { count: rank + 1..=usize::MAX, rank },
        _ => alone,
    }
}

/// The ranks this process was started among.
pub fn join() -> Result<Box<dyn Ranks>> {
    let count = launched_as().count;
    #[cfg(feature = "mpi")]
    if *count.end() > 1 {
        return Ok(Box::new(crate::over_mpi::World::join(count)?));
    }
    if *count.start() > 1 {
        stablb_input::reject!(
            "started as several ranks, but this build has no MPI, so each would run the whole case into the same \
             folder; reinstall with `cargo install --features mpi`, or start it without mpirun"
        );
    }
    Ok(Box::new(Alone))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_launcher_is_told_from_a_shell() {
        let script = Origin::default();
        let typed = Origin { has_terminal: true, ..script };
        let task = Origin { is_slurms_child: true, ..script };
        let step = "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0";
        for (variables, origin, count, rank) in [
            (String::new(), typed, 1..=1, 0),
            (step.into(), script, 1..=1, 0),
            (format!("{step} SLURM_PTY_PORT=9 PMI_SIZE=4 PMI_RANK=0"), typed, 1..=1, 0),
            (
                format!("{step} SLURM_PTY_PORT=9 OMPI_COMM_WORLD_SIZE=2 OMPI_COMM_WORLD_RANK=1"),
                script,
                2..=2,
                1,
            ),
            (step.into(), task, 4..=4, 0),
            (format!("{step} PMIX_RANK=0"), script, 4..=4, 0),
            ("SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=3".into(), script, 4..=4, 3),
            ("PALS_RANKID=1 PALS_LOCAL_SIZE=8".into(), script, 8..=usize::MAX, 1),
            ("PALS_RANKID=0 PALS_LOCAL_SIZE=1".into(), script, 1..=usize::MAX, 0),
            ("PMIX_RANK=5".into(), script, 6..=usize::MAX, 5),
        ] {
            let pairs: Vec<_> =
                variables.split(' ').filter_map(|pair| pair.split_once('=')).collect();
            let variable = |name: &str| pairs.iter().find(|pair| pair.0 == name)?.1.parse().ok();
            assert_eq!(launch(&variable, origin), Launch { count, rank }, "{variables}");
        }
    }
}
