//! Trapezoidal time tiling across y and z: the order in which rows are stepped, so that several
//! steps pass over a tile while it is in cache.
//!
//! A row may take a step once all rows within the lattice's reach have taken the one before. So a
//! thread's piece of an axis must shrink by the reach with each step: in a plot of steps against
//! rows, it is a trapezoid. The gaps between the pieces are inverted trapezoids, and are filled in
//! afterwards. Each piece is crossed by tiles that are skewed by the reach:
//!
//! ```text
//! step 2   . . b b b b c c c c . . . . e e e e f f f f . .     a, b, c: one thread's tiles
//! step 1   . a a b b b b c c c c . . d d e e e e f f f f .     d, e, f: another's
//! step 0   a a a a b b b b c c c c d d d d e e e e f f f f     dots: the gaps
//! ```
//!
//! Every order that keeps the rule gives the same bits.

use std::ops::Range;

use crate::domain::Domain;

/// More steps in a sweep gain nothing measurable, and delay a response to Ctrl-C.
const MOST_STEPS: usize = 32;

/// How a sweep, one pass of several steps through the block, is cut up.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Tiling {
    /// Steps in a sweep.
    pub steps: usize,
    /// Rows along y in a tile.
    pub rows: usize,
    /// Pieces along y and z, for threads.
    pub pieces: [usize; 2],
}

/// What the schedule needs to know of y or z.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    cells: usize,
    reach: usize,
    cuts: [bool; 2],
}

/// A part of an axis whose ends move with each step. Coordinates wrap round.
#[derive(Clone, Copy, Debug)]
pub struct Trapezoid {
    start: Edge,
    end: Edge,
}

/// One end of a trapezoid: its coordinate at the first step, and how far it moves in each step.
#[derive(Clone, Copy, Debug)]
struct Edge {
    at: isize,
    slope: isize,
}

impl Trapezoid {
    fn at(self, step: usize) -> Range<isize> {
        let moved = |edge: Edge| edge.at + edge.slope * step as isize;
        moved(self.start)..moved(self.end)
    }
}

/// What one thread does at a time: a trapezoid along y by one along z.
pub type Task = [Trapezoid; 2];

impl Axis {
    /// The axes y and z of `domain`.
    pub fn of(domain: &Domain, reach: [usize; 3]) -> [Self; 2] {
        [1, 2].map(|axis| Self {
            cells: domain.size[axis],
            reach: reach[axis],
            cuts: domain.cuts(axis),
        })
    }

    /// Whether the gaps between `pieces` stay apart for `steps`.
    fn fits(self, pieces: usize, steps: usize) -> bool {
        pieces == 1 || self.cells / pieces >= (2 * self.reach * steps).max(1)
    }

    /// The pieces, and the gaps between them. Rows that depend on another rank are in neither.
    fn trapezoids(self, pieces: usize) -> [Vec<Trapezoid>; 2] {
        let cells = self.cells as isize;
        let reach = self.reach as isize;
        let is_cut = self.cuts.contains(&true);
        let rising = |at| Edge { at, slope: reach };
        let falling = |at| Edge { at, slope: -reach };
        if pieces == 1 && !is_cut {
            // One piece can slide round the axis and leave no gap: when it gets to the far end, the
            // rows at the near end have long taken the step before.
            return [vec![Trapezoid { start: rising(0), end: rising(cells) }], vec![]];
        }
        let border = |piece: usize| (piece * self.cells / pieces) as isize;
        // At a cut, the piece keeps clear of the rows that wait for a message. At a wall it stays put.
        let [low, high] = self.cuts.map(|cut| if cut { reach } else { 0 });
        let shrinking = (0..pieces).map(|piece| Trapezoid {
            start: if is_cut && piece == 0 {
                Edge { at: low, slope: low }
            } else {
                rising(border(piece))
            },
            end: if is_cut && piece + 1 == pieces {
                Edge { at: cells - high, slope: -high }
            } else {
                falling(border(piece + 1))
            },
        });
        let gaps = (usize::from(is_cut)..pieces)
            .map(|piece| Trapezoid { start: falling(border(piece)), end: rising(border(piece)) });
        [shrinking.collect(), gaps.collect()]
    }

    /// The first step of a sweep at which `coordinate` depends on another rank, if any does.
    fn first_dependent_step(self, coordinate: usize) -> Option<usize> {
        let distances = [coordinate, self.cells - 1 - coordinate].into_iter().zip(self.cuts);
        distances
            .filter(|(_, cut)| *cut)
            .filter_map(|(distance, _)| distance.checked_div(self.reach))
            .min()
    }

    fn wrap(self, coordinate: isize) -> usize {
        let cells = self.cells as isize;
        (if (0..cells).contains(&coordinate) { coordinate } else { coordinate.rem_euclid(cells) })
            as usize
    }
}

impl Tiling {
    /// The tiling with the least estimated memory traffic whose tiles hold at most `cached_rows`.
    /// `steps` and `rows` override the choice where they can.
    pub fn choose(
        [y, z]: [Axis; 2],
        threads: usize,
        cached_rows: usize,
        steps: Option<usize>,
        rows: Option<usize>,
    ) -> Self {
        let mut best = (f64::INFINITY, Self { steps: 1, rows: y.cells, pieces: [1, 1] });
        let splits = (1..=threads)
            .flat_map(|along_y| (1..=threads / along_y).map(move |along_z| [along_y, along_z]));
        for pieces in splits {
            for sweep in (1..=steps.unwrap_or(MOST_STEPS))
                .filter(|&sweep| y.fits(pieces[0], sweep) && z.fits(pieces[1], sweep))
            {
                let skew = y.reach * (sweep - 1);
                // In 3D, `1 + reach·steps` planes of a tile must be in cache at once. In 2D a tile
                // can be a few rows, and what must be in cache is those and the skew.
                let fitting = if z.reach * (sweep - 1) == 0 {
                    2 * y.reach + 1
                } else {
                    cached_rows / (1 + z.reach * sweep)
                };
                let rows = rows.unwrap_or(if sweep == 1 { y.cells } else { fitting }).max(1);
                let is_slab = z.reach > 0 && rows < y.cells;
                if steps.is_none()
                    && sweep > 1
                    && (fitting == 0 || (z.reach == 0 && fitting + skew > cached_rows))
                {
                    continue;
                }
                let reloaded = if is_slab { skew as f64 / rows as f64 } else { 0.0 };
                let mut traffic = (1.0 + reloaded) / sweep as f64;
                for (axis, pieces) in [y, z].into_iter().zip(pieces) {
                    let share = (axis.reach * (sweep - 1)) as f64 / axis.cells as f64;
                    // Gaps are loaded again once a sweep, and rows near a cut at every step.
                    traffic +=
                        if pieces > 1 { 2.0 * share * pieces as f64 / sweep as f64 } else { 0.0 };
                    traffic += share * axis.cuts.iter().filter(|cut| **cut).count() as f64 / 2.0;
                }
                // Arithmetic costs about as much as a third of a pass through memory.
                let time = (traffic + 0.3) / (pieces[0] * pieces[1]) as f64;
                let cost = if steps.is_some() { time - sweep as f64 * 1e3 } else { time };
                if cost < best.0 {
                    best = (cost, Self { steps: sweep, rows, pieces });
                }
            }
        }
        best.1
    }

    /// The tasks of a sweep, in three stages. Those of one stage can run at the same time.
    pub fn stages(self, [y, z]: [Axis; 2]) -> [Vec<Task>; 3] {
        let along_y = y.trapezoids(self.pieces[0]);
        let along_z = z.trapezoids(self.pieces[1]);
        let mut stages = [vec![], vec![], vec![]];
        for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            stages[a + b].extend(
                along_y[a]
                    .iter()
                    .flat_map(|&first| along_z[b].iter().map(move |&second| [first, second])),
            );
        }
        stages
    }

    /// Calls `visit` with each row of a task and the step it is to take, in a valid order.
    #[inline(always)]
    pub fn traverse(
        self,
        axes: [Axis; 2],
        task: Task,
        steps: usize,
        mut visit: impl FnMut(usize, usize),
    ) {
        let skew = |axis: usize, step: usize| (axes[axis].reach * step) as isize;
        let skewed = |axis: usize| {
            task[axis].at(0).start..task[axis].at(steps - 1).end + skew(axis, steps - 1)
        };
        for tile in skewed(0).step_by(self.rows) {
            for front in skewed(1) {
                for step in 0..steps {
                    let z = front - skew(1, step);
                    if !task[1].at(step).contains(&z) {
                        continue;
                    }
                    let ys = task[0].at(step);
                    let first = tile - skew(0, step);
                    let plane = axes[1].wrap(z) * axes[0].cells;
                    for y in first.max(ys.start)..(first + self.rows as isize).min(ys.end) {
                        visit(plane + axes[0].wrap(y), step);
                    }
                }
            }
        }
    }
}

/// For each step of a sweep, the rows that first depend on another rank at that step.
pub fn rows_near_cuts([y, z]: [Axis; 2], steps: usize) -> Vec<Vec<usize>> {
    let mut layers = vec![Vec::new(); steps];
    for row in 0..y.cells * z.cells {
        let first = y
            .first_dependent_step(row % y.cells)
            .into_iter()
            .chain(z.first_dependent_step(row / y.cells))
            .min();
        if let Some(layer) = first.and_then(|step| layers.get_mut(step)) {
            layer.push(row);
        }
    }
    layers
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use stablb_base::partition::Partition;
    use stablb_codegen::Request;

    use super::*;
    use crate::face::{Face, PERIODIC};
    use crate::routes::Routes;

    /// The soundness of stepping without locks rests on this and on the next test.
    #[test]
    fn every_row_steps_once_after_its_neighbours_and_tasks_are_independent() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..1500 {
            let mut axis = || Axis {
                cells: random.usize(1..30),
                reach: random.usize(..3),
                cuts: [0; 2].map(|_| random.u8(..4) == 0),
            };
            let axes @ [y, z] = [axis(), axis()];
            let tiling = Tiling::choose(
                axes,
                random.usize(1..7),
                99,
                Some(random.usize(1..6)),
                Some(random.usize(1..9)),
            );
            let steps = random.usize(1..=tiling.steps);
            let near = |axis: Axis, at: usize| {
                let all = at as isize - axis.reach as isize..=(at + axis.reach) as isize;
                all.filter(move |to| {
                    !axis.cuts.contains(&true) || (0..axis.cells as isize).contains(to)
                })
                .map(move |to| axis.wrap(to))
            };
            let take = |done: &mut Vec<usize>, row: usize, step: usize| {
                assert_eq!(done[row], step, "{axes:?} {tiling:?}");
                for other in near(z, row / y.cells)
                    .flat_map(|k| near(y, row % y.cells).map(move |j| k * y.cells + j))
                {
                    assert!(done[other] >= step, "{axes:?} {tiling:?}");
                }
                done[row] += 1;
            };
            let mut done = vec![0; y.cells * z.cells];
            for stage in tiling.stages(axes) {
                let before = done.clone();
                for task in stage {
                    // Each task must do without the others of its stage.
                    let mut alone = before.clone();
                    tiling.traverse(axes, task, steps, |row, step| take(&mut alone, row, step));
                    tiling.traverse(axes, task, steps, |row, step| take(&mut done, row, step));
                }
            }
            let layers = rows_near_cuts(axes, steps);
            for step in 0..steps {
                layers[..=step].iter().flatten().for_each(|&row| take(&mut done, row, step));
            }
            assert!(done.iter().all(|&count| count == steps));
        }
    }

    /// Follows the rings through the real routes, and notes which task touches which.
    #[test]
    fn tasks_that_run_at_the_same_time_share_no_ring() {
        let mut random = fastrand::Rng::with_seed(12);
        let schemes = ["D2Q9", "D2Q25", "D3Q19", "D3Q45"].map(|name| {
            let at_rest = vec!["0"; if name.starts_with("D2") { 2 } else { 3 }].join(",");
            Request::u0(at_rest).lattice(name).weights("paper").derive().unwrap()
        });
        let mut side_by_side = 0;
        for basis in schemes.iter().flat_map(|scheme| [scheme.basis(); 60]) {
            let q = basis.lattice.q();
            let mut partition = Partition { cells: [4, 1, 1], parts: [1; 3] };
            let mut faces = PERIODIC;
            for (axis, faces) in faces.iter_mut().enumerate().take(basis.lattice.dimension).skip(1)
            {
                partition.parts[axis] = random.usize(1..3);
                partition.cells[axis] = partition.parts[axis] * random.usize(2..28);
                let walls = [Face::Slip, Face::BounceBack, Face::Open];
                if random.bool() {
                    *faces = [(); 2].map(|()| random.choice(walls).unwrap());
                }
            }
            let domain = Domain::new(partition, faces, random.usize(..partition.count()));
            let routes = Routes::new(basis, &domain);
            let axes = Axis::of(&domain, basis.lattice.reaches());
            let steps = Some(random.usize(1..4));
            let tiling =
                Tiling::choose(axes, random.usize(2..7), 99, steps, Some(random.usize(1..9)));
            let mut tables = [(); 2].map(|()| (0..domain.rows() * q).collect::<Vec<_>>());
            for stage in tiling.stages(axes) {
                side_by_side += usize::from(stage.len() > 1);
                let mut users = HashMap::new();
                for (number, &task) in stage.iter().enumerate() {
                    tiling.traverse(axes, task, tiling.steps, |row, step| {
                        for population in 0..q {
                            let ring = tables[step % 2][routes.entry(row, population)];
                            tables[1 - step % 2][row * q + population] = ring;
                            assert_eq!(
                                *users.entry(ring).or_insert(number),
                                number,
                                "{domain:?} {tiling:?}"
                            );
                        }
                    });
                }
            }
        }
        assert!(side_by_side > 150, "{side_by_side}");
    }
}
