//! What the operating system says of cores and memory.

use std::fs::read_to_string;
use std::path::Path;

use stablb_input::reject;

use crate::error::Result;

/// The members of a list like `0-3,8`.
pub(crate) fn cpus_in(list: &str) -> Option<Vec<usize>> {
    let members = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        Some(first.parse::<usize>().ok()?..=last.parse().ok()?)
    };
    Some(
        list.trim()
            .split(',')
            .map(members)
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect(),
    )
}

/// The processors that this process is bound to. Where the system does not tell, it is all.
pub fn allowed_cpus() -> Vec<usize> {
    let status = read_to_string("/proc/self/status").unwrap_or_default();
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"));
    list.and_then(cpus_in).unwrap_or_else(|| (0..parallelism()).collect())
}

/// The threads that this process can keep busy. That is fewer than its processors under a quota.
pub fn parallelism() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The threads for a process that is bound to `bound` and can keep `busy` threads busy. Each
/// processor is shared among those of `all` processes on the machine that are bound to it.
pub fn fair_threads(bound: &[usize], all: &[Vec<usize>], busy: usize) -> usize {
    let sharers = |cpu: &usize| all.iter().filter(|other| other.contains(cpu)).count().max(1);
    let share: f64 = bound.iter().map(|cpu| 1.0 / sharers(cpu) as f64).sum();
    let under_quota = (busy as f64 / bound.len() as f64).min(1.0);
    ((share * under_quota + 1e-6) as usize).max(1)
}

/// The bytes of memory that can be had without swapping or being killed, if known.
fn available_memory() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = group_limit(&groups, Path::new("/sys/fs/cgroup"));
    memory_of_the_system().into_iter().chain(limit).min()
}

#[cfg(not(any(windows, target_os = "macos")))]
fn memory_of_the_system() -> Option<u64> {
    kilobytes("/proc/meminfo", "MemAvailable:")
}

/// macOS keeps little memory free, and compresses what others hold when it is needed. So there all of it counts.
#[cfg(any(windows, target_os = "macos"))]
fn memory_of_the_system() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let bytes = if cfg!(windows) { system.available_memory() } else { system.total_memory() };
    (bytes > 0).then_some(bytes)
}

/// Refuses to take more memory than the machine has to spare.
pub fn check_memory(bytes: f64) -> Result<()> {
    match available_memory() {
        Some(available) if bytes > available as f64 => reject!(
            "this needs {} of memory, but {} is available; use fewer cells or recorded steps, the precision f32, or more machines under MPI",
            in_units(bytes),
            in_units(available as f64)
        ),
        _ => Ok(()),
    }
}

/// Containers and batch systems limit the memory of a control group, or of one above it. `groups`
/// has a line `number:controllers:path` for each hierarchy, and version 2 names no controller.
fn group_limit(groups: &str, mount: &Path) -> Option<u64> {
    let limits = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let file = match controllers {
            "" => "memory.max",
            _ if controllers.split(',').any(|name| name == "memory") => "memory.limit_in_bytes",
            _ => return None,
        };
        let read =
            |group: &Path| read_to_string(mount.join(controllers).join(group).join(file)).ok();
        let above = Path::new(group.trim_start_matches('/')).ancestors();
        above.filter_map(|group| read(group)?.trim().parse().ok()).min()
    };
    groups.lines().filter_map(limits).min()
}

/// The most memory this process has held, in bytes, if known.
pub fn peak_memory() -> Option<u64> {
    kilobytes("/proc/self/status", "VmHWM:")
}

fn kilobytes(file: &str, label: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(label))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// A number of bytes for people.
pub fn in_units(bytes: f64) -> String {
    if bytes < 1e9 { format!("{:.1} MB", bytes / 1e6) } else { format!("{:.2} GB", bytes / 1e9) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_share_the_processors_that_they_are_bound_to() {
        for (lists, busy, threads) in [
            (&["0-7", "0-7", "0-7", "0-7"][..], 8, 2),
            (&["0-3,32-35", "4-7,36-39"], 8, 8),
            (&["0-15", "16-31", "0-15"], 16, 8),
            (&["5", "5"], 1, 1),
            (&["0-63", "0-63"], 6, 3),
        ] {
            let all: Vec<_> = lists.iter().map(|list| cpus_in(list).unwrap()).collect();
            assert_eq!(fair_threads(&all[0], &all, busy), threads, "{lists:?}");
        }
    }

    #[test]
    fn the_memory_limit_of_a_job_is_found_in_either_version_of_control_groups() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/slurm/uid_7/job_9/memory.limit_in_bytes", "4000\n"),
            ("memory/slurm/uid_7/job_8/memory.limit_in_bytes", "10\n"),
            ("jobs/memory.max", "5000\n"),
            ("jobs/9/memory.max", "max\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        let first = "5:cpuset:/slurm/uid_7/job_8\n4:memory:/slurm/uid_7/job_9/step_0\n0::/\n";
        assert_eq!(group_limit(first, mount.path()), Some(4000));
        assert_eq!(group_limit("0::/jobs/9\n", mount.path()), Some(5000));
        assert_eq!(group_limit("0::/\n", mount.path()), None);
    }
}
