//! A random problem, with its solution by the solver and by a plain step that pushes each population on its own.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use stablb_base::partition::Partition;
use stablb_base::ranks::Ranks;
use stablb_codegen::Precision;
use stablb_lattice::Collision;
use stablb_number::dot;
use stablb_physics::block::solver;
use stablb_physics::layers::Layers;
use stablb_physics::observers::samples::Samples;
use stablb_physics::solver::Solver;
use stablb_physics::term::{Term, Terms};
use stablb_pml::profile::Medium;
use stablb_pml::term::Pml;
use stablb_stepper::face::{Face, Faces, PERIODIC};
use stablb_stepper::tuning::Tuning;

use crate::terms::{Plain, Random, noise};

#[derive(Clone, Debug)]
pub struct Problem {
    pub collision: Collision,
    pub cells: [usize; 3],
    pub faces: Faces,
    pub random: Random,
    /// The widths of matched layers, which the plain step does not have.
    pub pml: Option<Layers>,
    pub steps: usize,
    /// Whether every cell is observed in the last steps.
    pub is_observed: bool,
}

/// For one cell after another: the populations at the end, and the fields observed in the last step.
#[derive(PartialEq)]
pub struct Outcome {
    pub populations: Vec<f64>,
    pub fields: Vec<f64>,
}

impl Problem {
    /// No boundary, and no term.
    pub fn periodic(collision: Collision, cells: [usize; 3], steps: usize) -> Self {
        let random = Random::default();
        Self { collision, cells, faces: PERIODIC, random, pml: None, steps, is_observed: false }
    }

    pub fn random(collision: &Collision, random: &mut Rng) -> Self {
        let basis = &collision.basis;
        let mut problem = Self::periodic(collision.clone(), [1; 3], random.usize(1..12));
        for axis in 0..basis.lattice.dimension {
            let sizes = [1, 2, 3, 5, 7, 8, 9, 16, 17, if axis == 0 { 32 } else { 13 }];
            problem.cells[axis] = random.choice(sizes).unwrap();
            let mut walls =
                vec![Face::Slip, Face::Slip, Face::BounceBack, Face::AntiBounceBack, Face::Open];
            walls.retain(|face| face.suits(basis, axis));
            if random.u8(..3) > 0 && problem.cells[axis] >= basis.lattice.reach(axis) {
                problem.faces[axis] = [0; 2].map(|_| *random.choice(&walls).unwrap());
            }
        }
        (problem.random.is_local, problem.random.is_driven) = (random.u8(..3) == 0, random.bool());
        problem.is_observed = random.bool();
        if random.bool() {
            problem.damp(random);
        }
        problem
    }

    /// Gives each cell along each axis a random factor on each field.
    pub fn damp(&mut self, random: &mut Rng) {
        let mut factors = |count| (0..count).map(|_| 1.0 - 0.1 * random.f64()).collect();
        let fields = 0..self.collision.basis.fields();
        self.random.damping =
            Some(self.cells.map(|count| fields.clone().map(|_| factors(count)).collect()));
    }

    /// Makes the rows of a thin grid long enough for strips.
    pub fn lengthen(&mut self, random: &mut Rng) {
        if self.cells[1] * self.cells[2] < 100 {
            self.cells[0] += random.usize(100..700);
            if self.random.damping.is_some() {
                self.damp(random);
            }
        }
    }

    /// Puts matched layers before most walls, if this is sound in a flow along an axis.
    pub fn add_pml(&mut self, random: &mut Rng) {
        let basis = &self.collision.basis;
        let is_oblique = basis.scaling.means.iter().filter(|&&speed| speed != 0.0).count() > 1;
        if is_oblique || basis.moments != basis.lattice.density_and_momentum() {
            return;
        }
        let mut layers = Layers::default();
        for (axis, side) in (0..2 * basis.lattice.dimension).map(|face| (face / 2, face % 2)) {
            if self.faces[axis][side] != Face::Periodic && random.u8(..4) > 0 {
                layers.0[axis][side] = random.usize(1..7);
                self.cells[axis] += layers.0[axis][side];
                self.faces[axis][side] = Face::Open;
            }
        }
        (self.random.damping, self.pml) = (None, Some(layers));
    }

    fn all_cells(&self) -> impl Iterator<Item = [usize; 3]> {
        let [nx, ny, nz] = self.cells;
        (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / nx / ny])
    }

    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        (z * self.cells[1] + y) * self.cells[0] + x
    }

    /// Where a population goes, and with what factor. If it bounces, it moves only along the axes on which it does.
    fn push(&self, cell: [usize; 3], population: usize) -> ([usize; 3], usize, f64) {
        let stablb_lattice::Basis { lattice, weights, .. } = &self.collision.basis;
        let (mut to, mut bounced, mut walls) = (cell, cell, Vec::new());
        let mut velocity = lattice.velocities[population];
        for axis in 0..3 {
            let target = cell[axis] as i32 + velocity[axis];
            let count = self.cells[axis] as i32;
            let reflected = if target < 0 { -1 - target } else { 2 * count - 1 - target } as usize;
            match if (0..count).contains(&target) {
                Face::Periodic
            } else {
                self.faces[axis][usize::from(target > 0)]
            } {
                Face::Periodic => to[axis] = target.rem_euclid(count) as usize,
                Face::Slip => (to[axis], velocity[axis]) = (reflected, -velocity[axis]),
                wall => {
                    bounced[axis] = reflected;
                    walls.push(wall);
                }
            }
        }
        if walls.is_empty() {
            return (to, lattice.index_of(velocity).unwrap(), 1.0);
        }
        let sign = if walls.contains(&Face::AntiBounceBack) { -1.0 } else { 1.0 };
        let opposite = lattice.opposite(population).unwrap();
        let factor = sign * (weights[opposite] / weights[population]).sqrt();
        (bounced, opposite, if walls.contains(&Face::Open) { 0.0 } else { factor })
    }

    /// Collides the populations `f` of `cell` by the definition, and returns its fields.
    fn collide(&self, cell: [usize; 3], time: u64, f: &mut [f64]) -> DVector<f64> {
        let (basis, fields) = (&self.collision.basis, self.collision.basis.fields());
        let mut before = DVector::from_fn(fields, |k, _| dot(&basis.moments[k], &*f));
        basis.scaling.to_fields(before.as_mut_slice());
        let shape = self.random.shape(cell).unwrap_or(0.0);
        let s = DVector::from_fn(fields, |k, _| 0.5 * shape * Random::strength(time, k));
        let factors = DVector::from_fn(fields, |k, _| {
            let profiles = self.random.damping.iter().flatten().zip(cell);
            profiles.map(|(profile, at)| profile[k][at]).product::<f64>()
        });
        let (w, after) = match self.random.d(cell, fields) {
            Some(d) => {
                let w = (DMatrix::identity(fields, fields) + d / 2.0)
                    .lu()
                    .solve(&(&before + s))
                    .unwrap();
                let after = (&w * 2.0 - &before).component_mul(&factors);
                (w, after)
            }
            None => {
                (before.component_mul(&factors) + &s, before.component_mul(&factors) + &s * 2.0)
            }
        };
        let keep = factors[0] * (1.0 - 1.0 / self.collision.tau);
        let mut added = after - before * keep;
        basis.scaling.to_moments(added.as_mut_slice());
        f.iter_mut()
            .zip(&basis.equilibrium)
            .for_each(|(f, shares)| *f = keep * *f + dot(shares, &added));
        w
    }

    pub fn plain(&self) -> Outcome {
        let q = self.collision.basis.lattice.q();
        let each = || self.all_cells().flat_map(|cell| (0..q).map(move |i| (cell, i)));
        let (mut f, mut fields): (Vec<f64>, _) =
            (each().map(|(cell, i)| noise(cell, i)).collect(), vec![]);
        for time in 1..=self.steps as u64 {
            let mut streamed = vec![f64::NAN; f.len()];
            for (cell, i) in each() {
                let (to, j, factor) = self.push(cell, i);
                streamed[self.index(to) * q + j] = factor * f[self.index(cell) * q + i];
            }
            f = streamed;
            fields.clear();
            for (cell, f) in self.all_cells().zip(f.chunks_mut(q)) {
                fields.extend(self.collide(cell, time, f).iter().filter(|_| self.is_observed));
            }
        }
        Outcome { populations: f, fields }
    }

    pub fn terms(&self) -> Vec<Box<dyn Term>> {
        let scaling = &self.collision.basis.scaling;
        let medium = Medium {
            flow: scaling.means.clone(),
            cs2: scaling.deviation.powi(2),
            wavelength: None,
        };
        let pml = self.pml.map(|layers| Box::new(Pml::new(medium, layers, self.cells, Plain)) as _);
        [Box::new(self.random.clone()) as _].into_iter().chain(pml).collect()
    }

    /// Its solver, with random populations.
    pub fn start<'a>(
        &self,
        terms: &'a Terms,
        (precision, parts): (Precision, [usize; 3]),
        tuning: &Tuning,
        ranks: &dyn Ranks,
    ) -> Box<dyn Solver + 'a> {
        let (collision, partition) =
            (self.collision.clone(), Partition { cells: self.cells, parts });
        let problem = stablb_physics::solver::Problem {
            collision,
            precision,
            partition,
            faces: self.faces,
            terms,
        };
        let mut solver = solver(problem, tuning, ranks, &mut |_, _| {}).unwrap();
        let cells = solver.domain().size[0];
        let fill = |[x, y, z]: [usize; 3], values: &mut [f64]| {
            (0..)
                .zip(values)
                .for_each(|(k, value)| *value = noise([x + k % cells, y, z], k / cells));
            Ok(())
        };
        solver.update(0, &fill).unwrap();
        solver
    }

    /// What the solver finds, with zeros for other ranks' cells.
    pub fn run(
        &self,
        precision: Precision,
        parts: [usize; 3],
        tuning: &Tuning,
        ranks: &dyn Ranks,
    ) -> Outcome {
        let (terms, basis) = (self.terms(), &self.collision.basis);
        let mut solver = self.start(&terms, (precision, parts), tuning, ranks);
        let places: Vec<_> = self.all_cells().map(|cell| solver.domain().locate(cell)).collect();
        let (mut samples, early) = (Samples::default(), self.steps / 3);
        let observed = places.iter().filter(|_| self.is_observed);
        observed.clone().flatten().for_each(|&(row, x)| samples.add(row, x));
        solver.advance(early, &[], ranks).unwrap();
        samples.prepare(early as u64 + 1..self.steps as u64 + 1, basis.fields());
        solver.advance(self.steps - early, &[&samples], ranks).unwrap();
        let readings = samples.readings();
        let mut last = readings[readings.len() - readings.len() / (self.steps - early)..].iter();
        let fields = observed.flat_map(|place| vec![place; basis.fields()]);
        let populations =
            places.iter().flat_map(|place| (0..basis.lattice.q()).map(move |i| (place, i)));
        Outcome {
            populations: populations
                .map(|(place, i)| place.map_or(0.0, |(row, x)| solver.get(row, i, x)))
                .collect(),
            fields: fields.map(|place| place.map_or(0.0, |_| *last.next().unwrap())).collect(),
        }
    }
}
