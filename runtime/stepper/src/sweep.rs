//! The ways to cut up a sweep that are worth timing on this machine.

use stablb_base::ranks::Ranks;

use crate::domain::Domain;
use crate::hooks::Needs;
use crate::state::RowLayout;
use crate::strips::Strips;
use crate::tiles::{Axis, Task, Tiling, rows_near_cuts};
use crate::tuning::Tuning;

/// Waking a thread costs about as much as updating this many populations.
const WORTH_A_THREAD: usize = 1 << 15;

/// Lines in a strip: enough that starting a kernel costs little beside running it.
const STRIP_LINES: usize = 48;

/// One way through the block for several steps.
pub struct Sweep {
    /// The tiles.
    pub tiling: Tiling,
    /// The strips, if rows are long.
    pub strips: Option<Strips>,
    /// The tasks of the threads, stage by stage.
    pub stages: [Vec<Task>; 3],
    /// For each step, the rows that first depend on another rank then.
    pub near_cuts: Vec<Vec<usize>>,
}

/// Sweeps whose tiles fit the second-level cache, the last-level cache and a size between. A virtual
/// machine reports all of a last-level cache that it shares, so only timing can tell which is best.
pub fn candidates(
    domain: &Domain,
    axes: [Axis; 2],
    layout: &RowLayout,
    needs: Needs,
    tuning: &Tuning,
    ranks: &dyn Ranks,
) -> Vec<Sweep> {
    // Part of each cache is left for what streams through it.
    let least = tuning.caches.second_level * 7 / 8;
    let most = (tuning.caches.last_level * 2 / 5).max(least);
    let budgets = [least, least.isqrt() * most.isqrt(), most];
    // With a cut across x, every row needs another rank at every step.
    let fixed = if domain.partition.parts[0] > 1 { Some(1) } else { tuning.tile_steps };
    let local = budgets.map(|budget| cut_up(domain, axes, layout, needs, tuning, budget, fixed).0);
    let all = ranks.share(&local);
    let is_new = |&index: &usize| {
        let size = |index: usize| (all[0][index].steps, all[0][index].rows);
        index == 0 || size(index) != size(index - 1)
    };
    let sweep = |index: usize| {
        // Ranks whose sweeps differed in length would keep waiting for each other.
        let steps = all.iter().chain([&local]).map(|tilings| tilings[index].steps.max(1)).min();
        let (tiling, strips) = cut_up(domain, axes, layout, needs, tuning, budgets[index], steps);
        let near_cuts = rows_near_cuts(axes, tiling.steps);
        Sweep { tiling, strips, stages: tiling.stages(axes), near_cuts }
    };
    (0..budgets.len()).filter(is_new).map(sweep).collect()
}

/// Tiles of at most `budget` bytes, which are cut into strips if rows are long.
fn cut_up(
    domain: &Domain,
    axes: [Axis; 2],
    layout: &RowLayout,
    needs: Needs,
    tuning: &Tuning,
    budget: usize,
    steps: Option<usize>,
) -> (Tiling, Option<Strips>) {
    let RowLayout { q, ring, cells, speeds, .. } = layout;
    let line_bytes = 64 * (q + needs.values_a_cell);
    let worthwhile = 1 + q * ring.length() * domain.rows() / WORTH_A_THREAD;
    let threads =
        if tuning.tile_steps.is_some() { tuning.threads } else { tuning.threads.min(worthwhile) };
    let tiling = |cached_rows| Tiling::choose(axes, threads, cached_rows, steps, tuning.tile_rows);
    // In 3D, strips would have to be too short to fit the second-level cache.
    let is_long_plane = domain.size[2] == 1 && ring.lines >= 2 * STRIP_LINES;
    let in_strips = tuning
        .tile_lines
        .or(is_long_plane.then_some(STRIP_LINES))
        .filter(|_| !needs.whole_rows)
        .and_then(|width| {
            // This leaves the smallest tiles three quarters of the second-level cache.
            let tiling = tiling(budget * 6 / 7 / (line_bytes * width));
            let reach = speeds.iter().map(|speed| speed.unsigned_abs() as usize).max().unwrap_or(0);
            let pieces = if domain.rows() == 1 { threads } else { 1 };
            let strips = Strips::new(*ring, *cells, reach, tiling.steps, width, pieces)?;
            Some((tiling, Some(strips)))
        });
    in_strips.unwrap_or_else(|| (tiling(budget / (line_bytes * ring.lines)), None))
}
