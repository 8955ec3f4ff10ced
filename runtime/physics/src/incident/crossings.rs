//! The populations that cross the box of the total field, as the state of a term. They must be stored as `g`, as those of a dense basis are.

use std::ops::Range;

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_kernels::Real;
use stablb_stepper::hooks::Streamed;

use super::wave::{Profile, Wave};
use crate::term::{Site, State};
use crate::visit::Visit;
use crate::work::Work;

/// A population that has just crossed into a cell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Crossing {
    line: u32,
    lane: u8,
    population: u16,
    is_entering: bool,
}

pub struct Crossings<'a> {
    /// Each with its populations in the steps that are prepared.
    waves: Vec<(Wave<'a>, Vec<Profile>)>,
    first: u64,
    /// Those of each row, sorted, and the first cell of that.
    rows: Vec<(Vec<Crossing>, [f64; 3])>,
    lines: usize,
    work: Option<Work>,
}

impl<'a> Crossings<'a> {
    /// For the box of these `cells` of the whole grid. It has no end where it meets a wall or a periodic face.
    pub fn new(
        waves: Vec<Wave<'a>>,
        cells: &[Range<i64>; 3],
        site: &Site,
        is_counted: bool,
    ) -> Self {
        let (Site { domain, ring, pool, .. }, lattice) = (*site, &site.basis.lattice);
        let is_inside = |cell: [i64; 3]| (0..3).all(|axis| cells[axis].contains(&cell[axis]));
        let reaches = lattice.reaches();
        let is_near = |axis: usize, index: i64| {
            [cells[axis].start, cells[axis].end]
                .iter()
                .any(|end| end.abs_diff(index) <= reaches[axis] as u64)
        };
        let of_row = |row: usize| {
            let ([first, y, z], mut found) =
                (domain.start_of(row).map(|index| index as i64), Vec::new());
            for x in (0..domain.size[0])
                .filter(|&x| is_near(0, first + x as i64) || is_near(1, y) || is_near(2, z))
            {
                let cell = [first + x as i64, y, z];
                let (line, lane, is_entering) =
                    ((x % ring.lines) as u32, (x / ring.lines) as u8, is_inside(cell));
                for (population, c) in (0..).zip(&lattice.velocities) {
                    if is_inside([0, 1, 2].map(|axis| cell[axis] - i64::from(c[axis])))
                        != is_entering
                    {
                        found.push(Crossing { line, lane, population, is_entering });
                    }
                }
            }
            found.sort_unstable();
            (found, [first, y, z].map(|index| index as f64))
        };
        Self {
            waves: waves.into_iter().map(|wave| (wave, Vec::new())).collect(),
            first: 0,
            rows: pool.install(|| (0..domain.rows()).into_par_iter().map(of_row).collect()),
            lines: ring.lines,
            work: Work::new(domain.rows(), is_counted),
        }
    }
}

impl<T: Real> State<T> for Crossings<'_> {
    fn reaches(&self, _: usize) -> bool {
        false
    }

    fn arrive(&self, cells: &mut Streamed<T>) {
        let ((crossings, [first, y, z]), lines) = (&self.rows[cells.row()], cells.lines());
        let [start, end] = [lines.start, lines.end]
            .map(|end| crossings.partition_point(|crossing| (crossing.line as usize) < end));
        let (step, mut gained) = ((cells.time() - self.first) as usize, 0.0);
        for in_cell in crossings[start..end].chunk_by(|a, b| (a.line, a.lane) == (b.line, b.lane)) {
            let (line, lane) = (in_cell[0].line as usize, usize::from(in_cell[0].lane));
            let sign = if in_cell[0].is_entering { 1.0 } else { -1.0 };
            for (wave, profiles) in &self.waves {
                for image in &wave.images {
                    let incident = profiles[step]
                        .at(image, [first + (lane * self.lines + line) as f64, *y, *z]);
                    for population in
                        in_cell.iter().map(|crossing| usize::from(crossing.population))
                    {
                        let (value, added) = (
                            cells.value(population, line, lane),
                            sign * incident(image.populations[population]),
                        );
                        gained += added * (2.0 * value.to_f64() + added);
                        *value = *value + T::from_f64(added);
                    }
                }
            }
        }
        self.work.iter().for_each(|work| work.add(cells.row(), gained));
    }

    fn add_right_side(&self, _: &Visit, _: &mut [T], _: &mut [T]) {}

    fn prepare(&mut self, steps: Range<u64>) -> Result<()> {
        self.work.iter_mut().for_each(Work::clear);
        self.first = steps.start;
        for (wave, profiles) in &mut self.waves {
            *profiles = wave.arriving(steps.clone())?;
        }
        Ok(())
    }

    fn work(&self) -> f64 {
        self.work.as_ref().map_or(0.0, Work::total)
    }
}
