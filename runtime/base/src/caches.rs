//! The processor's caches.

use std::fs::read_to_string;

use crate::machine::cpus_in;

/// Bytes of cache.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Caches {
    /// In the second level.
    pub second_level: usize,
    /// In the level with the most room.
    pub last_level: usize,
}

/// One cache, and the processors that share it.
struct Cache {
    level: usize,
    bytes: usize,
    sharers: usize,
}

/// What each of `threads` busy threads can count on. Where nothing tells, it is a guess.
pub fn caches_per_thread(threads: usize) -> Caches {
    let found = shares(&of_linux(), threads).or_else(|| shares(&of_others(), threads));
    found.unwrap_or(Caches { second_level: 512 << 10, last_level: 2 << 20 })
}

fn shares(all: &[Cache], threads: usize) -> Option<Caches> {
    let share = |cache: &Cache| cache.bytes / cache.sharers.min(threads).max(1);
    Some(Caches {
        second_level: all.iter().find(|cache| cache.level == 2 && cache.bytes > 0).map(share)?,
        last_level: all.iter().map(share).max()?,
    })
}

fn of_linux() -> Vec<Cache> {
    let cache = |index: usize| {
        let read = |file: &str| {
            read_to_string(format!("/sys/devices/system/cpu/cpu0/cache/index{index}/{file}")).ok()
        };
        Some(Cache {
            level: read("level")?.trim().parse().ok()?,
            bytes: read("size")?.trim().strip_suffix('K')?.parse::<usize>().ok()? << 10,
            sharers: cpus_in(&read("shared_cpu_list")?)?.len(),
        })
    };
    (0..5).filter_map(cache).collect()
}

/// An x86 processor tells its own.
#[cfg(target_arch = "x86_64")]
fn of_others() -> Vec<Cache> {
    let all = raw_cpuid::CpuId::new().get_cache_parameters().into_iter().flatten();
    all.map(|cache| Cache {
        level: cache.level().into(),
        bytes: cache.associativity()
            * cache.physical_line_partitions()
            * cache.coherency_line_size()
            * cache.sets(),
        sharers: cache.max_cores_for_cache(),
    })
    .collect()
}

/// That of the fast cores of Apple's processors.
#[cfg(all(target_os = "macos", not(target_arch = "x86_64")))]
fn of_others() -> Vec<Cache> {
    use sysctl::Sysctl;

    let read = |name: &str| {
        sysctl::Ctl::new(&format!("hw.perflevel0.{name}")).ok()?.value_string().ok()?.parse().ok()
    };
    let found = read("l2cachesize").zip(read("cpusperl2"));
    found.map(|(bytes, sharers)| Cache { level: 2, bytes, sharers }).into_iter().collect()
}

#[cfg(not(any(target_os = "macos", target_arch = "x86_64")))]
fn of_others() -> Vec<Cache> {
    Vec::new()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_share_a_cache_only_as_far_as_they_are_busy() {
        let all = [(1, 32, 2), (2, 1000, 2), (3, 16000, 32)].map(|(level, bytes, sharers)| Cache {
            level,
            bytes,
            sharers,
        });
        let found = [1, 4, 64].map(|threads| shares(&all, threads).unwrap());
        assert_eq!(found.map(|caches| caches.second_level), [1000, 500, 500]);
        assert_eq!(found.map(|caches| caches.last_level), [16000, 4000, 500]);
        assert_eq!(shares(&all[..1], 1), None);
    }
}
