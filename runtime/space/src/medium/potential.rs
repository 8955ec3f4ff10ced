//! The potential flow round the bodies of a case: `∇·(φ ∇Φ) = 0`, with the same smooth walls `φ` and blocked sides as the sound has.
//!
//! Beyond an open face the cells go on and grow, so that the flow is that of an endless space, or of an endless duct. At their far end, the velocity
//! is given where the flow comes in, and elsewhere the potential. The unknown is what the bodies add to the potential of the uniform flow.

use rayon::prelude::*;
use stablb_base::error::Result;
use stablb_base::machine::check_memory;
use stablb_input::reject;
use stablb_stepper::face::{Face, Faces};

use super::multigrid::{Network, solve};
use crate::bodies::all::Bodies;
use crate::grid::{AXES, Grid, face_name};

/// Beyond a face, each cell is so much wider than the last, until they span so many of the grid's longest side, in one to three dimensions.
const GROWTH: f64 = 1.3;
const SPANS: [f64; 3] = [0.0, 8.0, 2.0];
/// A cell with less fluid is solid.
const LEAST_SHARE: f64 = 1e-4;
/// The most memory that a cell takes meanwhile.
const BYTES: f64 = 80.0;

struct Problem<'a> {
    grid: &'a Grid,
    faces: &'a Faces,
    /// The velocity far away.
    far: [f64; 3],
    /// The cells before the grid along each axis.
    before: [usize; 3],
    network: Network,
    /// The `φ` of each cell.
    shares: Vec<f32>,
}

/// The widths of the cells beyond an open face of `grid`, from that on.
fn beyond(grid: &Grid) -> Vec<f64> {
    let span = SPANS[grid.dimension - 1] * grid.cells.into_iter().max().unwrap_or(1) as f64;
    let mut widths = vec![1.0];
    while widths.iter().sum::<f64>() < span {
        widths.push(GROWTH * widths[widths.len() - 1]);
    }
    widths
}

impl<'a> Problem<'a> {
    fn new(
        far: [f64; 3],
        grid: &'a Grid,
        faces: &'a Faces,
        bodies: Option<&Bodies>,
    ) -> Result<Self> {
        let (outer, mut before) = (beyond(grid), [0; 3]);
        let counts = [0, 1, 2].map(|axis| {
            let is_open = |side: usize| {
                faces[axis][side] == Face::Open
                    && bodies.is_none_or(|bodies| bodies.has_fluid_at[axis][side])
            };
            [0, 1].map(|side| outer.len() * usize::from(is_open(side)))
        });
        check_memory(
            BYTES
                * (0..3)
                    .map(|axis| (counts[axis][0] + grid.cells[axis] + counts[axis][1]) as f64)
                    .product::<f64>(),
        )?;
        let widths = [0, 1, 2].map(|axis| {
            before[axis] = counts[axis][0];
            let [lower, upper] = counts[axis].map(|count| outer[..count].iter().copied());
            lower.rev().chain(vec![1.0; grid.cells[axis]]).chain(upper).collect()
        });
        let network = Network { widths, links: Default::default(), ground: Vec::new() };
        let mut this = Self { grid, faces, far, before, network, shares: Vec::new() };
        let count: usize = this.network.cells().iter().product();
        let numbers = || (0..count).into_par_iter();
        let share = |number: usize| {
            let share = bodies.map_or(1.0, |bodies| bodies.amplitude(this.in_grid(number)).powi(2));
            if share > LEAST_SHARE { share as f32 } else { 0.0 }
        };
        this.shares = numbers().map(share).collect();
        let rigid = bodies.and_then(Bodies::rigid);
        let link = |number: usize, axis: usize| {
            let (cell, next) =
                (this.network.cell(number), this.network.neighbours(number, axis)[1]);
            let is_shut = axis >= grid.dimension
                || (next <= number && faces[axis][1] != Face::Periodic)
                || this.shares[number].min(this.shares[next]) == 0.0
                || rigid.is_some_and(|rigid| rigid.is_blocked(this.in_grid(number), axis));
            if is_shut {
                0.0
            } else {
                (this.opening([number, next], axis) / this.network.distance(axis, cell[axis]))
                    as f32
            }
        };
        this.network.links =
            [0, 1, 2].map(|axis| numbers().map(|number| link(number, axis)).collect());
        let ground = |number: usize| {
            let outlets = this.open_sides(number).filter(|&(.., outwards)| outwards >= 0.0);
            let width = |axis: usize| this.network.widths[axis][this.network.cell(number)[axis]];
            outlets
                .map(|(axis, ..)| 2.0 * this.opening([number; 2], axis) / width(axis))
                .sum::<f64>() as f32
        };
        this.network.ground = numbers().map(ground).collect();
        Ok(this)
    }

    /// The cell with this `number`, counted from the start of the grid.
    fn in_grid(&self, number: usize) -> [isize; 3] {
        let cell = self.network.cell(number);
        [0, 1, 2].map(|axis| cell[axis] as isize - self.before[axis] as isize)
    }

    /// The area of fluid in the side between two cells along `axis`.
    fn opening(&self, numbers: [usize; 2], axis: usize) -> f64 {
        let cell = self.network.cell(numbers[0]);
        let area: f64 = (0..3)
            .filter(|&other| other != axis)
            .map(|other| self.network.widths[other][cell[other]])
            .product();
        area * 0.5 * numbers.map(|number| f64::from(self.shares[number])).iter().sum::<f64>()
    }

    /// The sides of a cell that are at the far end of an open face: each axis and side, and the velocity out through that.
    fn open_sides(&self, number: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let (cell, cells) = (self.network.cell(number), self.network.cells());
        let sides = (0..2 * self.grid.dimension).map(|face| (face / 2, face % 2));
        sides
            .filter(move |&(axis, side)| {
                self.faces[axis][side] == Face::Open
                    && cell[axis] == side * (cells[axis] - 1)
                    && self.shares[number] > 0.0
            })
            .map(|(axis, side)| (axis, side, [-1.0, 1.0][side] * self.far[axis]))
    }

    /// Refuses a flow that cannot come in, or cannot leave.
    fn check(&self) -> Result<()> {
        let Network { links, ground, .. } = &self.network;
        let mut drains: Vec<bool> = ground.iter().map(|&ground| ground > 0.0).collect();
        let mut waiting: std::collections::VecDeque<usize> =
            (0..drains.len()).filter(|&number| drains[number]).collect();
        while let Some(number) = waiting.pop_front() {
            for (axis, links) in links.iter().enumerate().take(self.grid.dimension) {
                let [before, after] = self.network.neighbours(number, axis);
                for (other, link) in [(before, links[before]), (after, links[number])] {
                    if link > 0.0 && !std::mem::replace(&mut drains[other], true) {
                        waiting.push_back(other);
                    }
                }
            }
        }
        let mut is_fed = (0..self.grid.dimension)
            .any(|axis| self.far[axis] != 0.0 && self.faces[axis][0] == Face::Periodic);
        for (number, drains) in drains.into_iter().enumerate() {
            let Some((axis, side, _)) =
                self.open_sides(number).find(|&(.., outwards)| outwards < 0.0)
            else {
                continue;
            };
            if !drains {
                let place = [0, 1, 2].map(|axis| {
                    self.in_grid(number)[axis].clamp(0, self.grid.cells[axis] as isize - 1) as f64
                });
                reject!(
                    "the flow that comes in through {} near {} has no way out; open another face, or fill that part with a body",
                    face_name(axis, side),
                    self.grid.name_of(place)
                );
            }
            is_fed = true;
        }
        if let Some(axis) = (0..3).find(|&axis| !is_fed && self.far[axis] != 0.0) {
            reject!(
                "the flow has no way in; make the faces of {} open, and leave fluid at them",
                AXES[axis]
            );
        }
        Ok(())
    }

    /// What the uniform flow would carry out of each cell.
    fn divergence(&self) -> Vec<f64> {
        let of_cell = |number: usize| {
            let through = |pair: [usize; 2], axis: usize| {
                if self.network.links[axis][pair[0]] > 0.0 {
                    self.far[axis] * self.opening(pair, axis)
                } else {
                    0.0
                }
            };
            let mut along = [0, 1, 2].map(|axis| {
                let [before, after] = self.network.neighbours(number, axis);
                through([number, after], axis) - through([before, number], axis)
            });
            self.open_sides(number).for_each(|(axis, _, outwards)| {
                along[axis] += outwards * self.opening([number; 2], axis)
            });
            along.iter().sum()
        };
        (0..self.shares.len()).into_par_iter().map(of_cell).collect()
    }

    /// The velocity along `axis` in each cell of the grid, given the `potentials` that are added.
    fn velocities(&self, potentials: &[f64], axis: usize) -> Vec<f64> {
        let (network, [nx, ny, _]) = (&self.network, self.network.cells());
        let in_fluid = |number: usize| {
            let [before, after] = network.neighbours(number, axis);
            let at_side = |from: usize, to: usize| match network.links[axis][from] > 0.0 {
                true => {
                    (potentials[to] - potentials[from])
                        / network.distance(axis, network.cell(from)[axis])
                }
                false => -self.far[axis],
            };
            (self.shares[number] > 0.0)
                .then(|| 0.5 * (at_side(before, number) + at_side(number, after)))
        };
        // The solid cells next to a sharp wall take part in the differences of the fluid.
        let beside_fluid = |number: usize| {
            let others = (0..self.grid.dimension).flat_map(|axis| network.neighbours(number, axis));
            let (count, sum) = others
                .filter_map(in_fluid)
                .fold((0.0, 0.0), |(count, sum), added| (count + 1.0, sum + added));
            sum / f64::max(count, 1.0)
        };
        let velocity = |index: usize| {
            let [x, y, z] =
                [0, 1, 2].map(|axis| self.grid.cell(index)[axis] as usize + self.before[axis]);
            let number = (z * ny + y) * nx + x;
            self.far[axis] + in_fluid(number).unwrap_or_else(|| beside_fluid(number))
        };
        (0..self.grid.count()).into_par_iter().map(velocity).collect()
    }
}

/// The flow along each axis in each cell of `grid`, if it has the velocity `far` from the `bodies`, or at the inlet of their duct.
pub fn flow(
    far: [f64; 3],
    grid: &Grid,
    faces: &Faces,
    bodies: Option<&Bodies>,
) -> Result<Vec<Vec<f64>>> {
    let problem = Problem::new(far, grid, faces, bodies)?;
    problem.check()?;
    let Some(potentials) = solve(&problem.network, problem.divergence()) else {
        reject!(
            "the potential flow does not converge; widen the narrowest gaps between the bodies, or give the flow as arrays"
        );
    };
    Ok((0..grid.dimension).map(|axis| problem.velocities(&potentials, axis)).collect())
}
