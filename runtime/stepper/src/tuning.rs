//! The settings that bear on speed.

use stablb_base::caches::{Caches, caches_per_thread};
use stablb_base::error::Result;
use stablb_base::ranks::Share;
use stablb_input::reject;
use stablb_input::text::choose;
use stablb_kernels::{Isa, Kind};

/// The most threads in a process.
const THREADS: usize = 1024;

/// Choices that change the speed of a run. Only the instruction set and the kind of kernel can
/// change its rounding.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Threads in this process.
    pub threads: usize,
    /// Each thread's share of the caches.
    pub caches: Caches,
    /// The instruction set.
    pub isa: Isa,
    /// The most specialised kind of kernel to use.
    pub kernel: Kind,
    /// Steps in a sweep, in place of those that a trial finds.
    pub tile_steps: Option<usize>,
    /// The same for rows in a tile.
    pub tile_rows: Option<usize>,
    /// The same for 64-byte lines in a strip of a long row.
    pub tile_lines: Option<usize>,
}

impl Tuning {
    /// The defaults for this `share` of the machine, changed by `threads` and by the
    /// variables `STABLB_ISA`, `STABLB_KERNEL` and `STABLB_TILE`.
    pub fn new(threads: Option<usize>, share: Share) -> Result<Self> {
        let threads = count_threads(threads, share)?;
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let kernel = variable("STABLB_KERNEL")
            .map_or(Ok(Kind::Baked), |name| choose("STABLB_KERNEL", &name, &Kind::ALL))?;
        let mut tile = Vec::new();
        for part in variable("STABLB_TILE").iter().flat_map(|text| text.split(',')) {
            match part.trim().parse() {
                Ok(count @ 1..=1024) if tile.len() < 3 => tile.push(count),
                _ => reject!(
                    "STABLB_TILE must be STEPS[,ROWS[,LINES]], each from 1 to 1024, as in 4,16"
                ),
            }
        }
        Ok(Self {
            threads,
            caches: caches_per_thread(threads * share.processes),
            isa: instruction_set(variable("STABLB_ISA"))?,
            kernel,
            tile_steps: tile.first().copied(),
            tile_rows: tile.get(1).copied(),
            tile_lines: tile.get(2).copied(),
        })
    }
}

/// The threads that were asked for, or else those of this `share` of the machine.
pub fn count_threads(asked: Option<usize>, share: Share) -> Result<usize> {
    let threads = asked.unwrap_or(share.threads.min(THREADS));
    if !(1..=THREADS).contains(&threads) {
        reject!("{threads} threads were asked for; give from 1 to the limit of {THREADS}");
    }
    Ok(threads)
}

/// The instruction set called `name`, or else the fastest.
fn instruction_set(name: Option<String>) -> Result<Isa> {
    let available = Isa::available();
    let Some(name) = name else { return Ok(available[0]) };
    let wanted = choose("instruction set", &name, &Isa::NAMES.map(|name| (name, name)))?;
    match available.iter().find(|isa| isa.to_string() == wanted) {
        Some(isa) => Ok(*isa),
        None => reject!("this processor lacks {wanted}; use {}", available[0]),
    }
}
