//! The solver against a plain step that pushes each population on its own, through a dense matrix.

use std::sync::mpsc::{Receiver, Sender, channel};

use fastrand::Rng;
use stablb_base::machine::Caches;
use stablb_base::partition::Partition;
use stablb_base::ranks::{Alone, Message, Ranks};
use stablb_codegen::Precision::{self, F32, F64};
use stablb_codegen::Request;
use stablb_kernels::{Isa, Kind};
use stablb_lattice::Collision;
use stablb_number::dot;
use stablb_stepper::domain::Domain;
use stablb_stepper::face::{Face, Faces, PERIODIC};
use stablb_stepper::tuning::Tuning;

use crate::block::solver;
use crate::layers::Layers;
use crate::material::{Absorber, Filling};
use crate::solver::Solver;
use crate::walls::objection;

#[derive(Clone, Debug)]
struct Problem {
    collision: Collision,
    cells: [usize; 3],
    faces: Faces,
    damping: Option<[[Vec<f64>; 4]; 3]>,
    /// In place of the damping.
    matched: Option<Layers>,
    steps: usize,
    /// Whether there is a source in every cell, and a recorded cell in every row.
    forced: bool,
}

fn collisions() -> Vec<Collision> {
    let requests = [
        Request::u0("0.2"),
        Request::u0("0").lattice("D1Q5").tau("0.7"),
        Request::mach("0.5,0"),
        Request::u0("0,0.2"),
        Request::u0("0.1,-0.2").lattice("D2Q25").tau("1"),
        Request::u0("0,0").lattice("D2Q25"),
        Request::u0("0,0,0").lattice("D3Q21"),
        Request::mach("0,0.3,0").lattice("D3Q15"),
        Request::mach("0,0,0.3"),
        Request::mach("0.3,0,0").lattice("D3Q27"),
        Request::u0("0.1,0.05,0.2"),
        Request::u0("0.1,0,0").tau("0.6"),
        Request::u0("0,0,0").lattice("D3Q45"),
    ];
    requests.map(|request| request.weights("paper").derive().unwrap().collision().clone()).into()
}

fn noise(cell: [usize; 3], population: usize) -> f64 {
    Rng::with_seed((((cell[2] * 999 + cell[1]) * 999 + cell[0]) * 999 + population) as u64).f64()
        - 0.5
}

impl Problem {
    fn random(collision: &Collision, random: &mut Rng) -> Self {
        let mut cells = [1; 3];
        let mut faces = PERIODIC;
        for axis in 0..collision.basis.lattice.dimension {
            cells[axis] = random
                .choice([1, 2, 3, 5, 7, 8, 9, 16, 17, if axis == 0 { 32 } else { 13 }])
                .unwrap();
            let mut walls =
                vec![Face::Slip, Face::Slip, Face::BounceBack, Face::AntiBounceBack, Face::Open];
            walls.retain(|&face| objection(collision, axis, face).is_none());
            if random.u8(..3) > 0 && cells[axis] >= collision.basis.lattice.reach(axis) {
                faces[axis] = [0; 2].map(|_| *random.choice(&walls).unwrap());
            }
        }
        let damping = random.bool().then(|| {
            cells
                .map(|count| [0; 4].map(|_| (0..count).map(|_| 1.0 - 0.1 * random.f64()).collect()))
        });
        Self {
            collision: collision.clone(),
            cells,
            faces,
            damping,
            matched: None,
            steps: random.usize(1..12),
            forced: random.bool(),
        }
    }

    /// Makes the rows of a thin grid long enough for strips.
    fn lengthen(&mut self, random: &mut Rng) {
        if self.cells[1] * self.cells[2] < 100 {
            self.cells[0] += random.usize(100..700);
            for factors in self.damping.iter_mut().flat_map(|profiles| &mut profiles[0]) {
                factors.resize_with(self.cells[0], || 1.0 - 0.1 * random.f64());
            }
        }
    }

    /// Puts matched layers before most walls, if the flow is along an axis.
    fn add_matched_layers(&mut self, random: &mut Rng) {
        if self.collision.basis.scaling.means.iter().filter(|&&own| own != 0.0).count() > 1 {
            return;
        }
        let mut layers = Layers::default();
        for (axis, side) in
            (0..2 * self.collision.basis.lattice.dimension).map(|face| (face / 2, face % 2))
        {
            if self.faces[axis][side] != Face::Periodic && random.u8(..4) > 0 {
                layers.0[axis][side] = random.usize(1..7);
                self.cells[axis] += layers.0[axis][side];
                self.faces[axis][side] = Face::Open;
            }
        }
        (self.damping, self.matched) = (None, Some(layers));
    }

    fn all_cells(&self) -> impl Iterator<Item = [usize; 3]> {
        let [nx, ny, nz] = self.cells;
        (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / nx / ny])
    }

    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        (z * self.cells[1] + y) * self.cells[0] + x
    }

    /// Where a population goes, and with what factor. The first bouncing wall in its way decides.
    fn push(&self, cell: [usize; 3], population: usize) -> ([usize; 3], usize, f64) {
        let stablb_lattice::Basis { lattice, weights, .. } = &self.collision.basis;
        let mut to = cell;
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
                    let sign = f64::from(wall == Face::BounceBack)
                        - f64::from(wall == Face::AntiBounceBack);
                    let mut to = cell;
                    let opposite = lattice.opposite(population).unwrap();
                    to[axis] = reflected;
                    return (to, opposite, sign * (weights[opposite] / weights[population]).sqrt());
                }
            }
        }
        (to, lattice.index_of(velocity).unwrap(), 1.0)
    }

    fn plain(&self) -> Vec<f64> {
        let collision = &self.collision;
        let q = self.collision.basis.lattice.q();
        let equilibrium = &collision.basis.equilibrium;
        let omega = 1.0 / collision.tau;
        let mut f: Vec<f64> =
            self.all_cells().flat_map(|cell| (0..q).map(move |i| noise(cell, i))).collect();
        for _ in 0..self.steps {
            let mut streamed = vec![f64::NAN; f.len()];
            for (cell, i) in self.all_cells().flat_map(|cell| (0..q).map(move |i| (cell, i))) {
                let (to, j, factor) = self.push(cell, i);
                streamed[self.index(to) * q + j] = factor * f[self.index(cell) * q + i];
            }
            for ((cell, old), new) in self.all_cells().zip(streamed.chunks(q)).zip(f.chunks_mut(q))
            {
                let factor = |part: usize| {
                    self.damping
                        .as_ref()
                        .map_or(1.0, |all| (0..3).map(|axis| all[axis][part][cell[axis]]).product())
                };
                let moment = |row: usize| dot(&collision.basis.moments[row], old);
                let moments: Vec<f64> = (0..collision.basis.fields()).map(moment).collect();
                for (i, value) in new.iter_mut().enumerate() {
                    *value =
                        factor(0) * (old[i] + omega * (dot(&equilibrium[i], &moments) - old[i]));
                }
                for (axis, u0) in collision.basis.scaling.means.iter().enumerate() {
                    let change =
                        (factor(axis + 1) - factor(0)) * (moment(axis + 1) - u0 * moment(0));
                    new.iter_mut()
                        .enumerate()
                        .for_each(|(i, value)| *value += equilibrium[i][axis + 1] * change);
                }
                for (value, shares) in new.iter_mut().zip(equilibrium).filter(|_| self.forced) {
                    *value += 0.25 * noise(cell, q) * shares.iter().sum::<f64>();
                }
            }
        }
        f
    }

    fn block(
        &self,
        precision: Precision,
        parts: [usize; 3],
        tuning: &Tuning,
        ranks: &dyn Ranks,
    ) -> Box<dyn Solver> {
        let domain = Domain::new(Partition { cells: self.cells, parts }, self.faces, ranks.rank());
        let cells = domain.size[0];
        let damping = self.damping.clone().map(|profiles| Absorber::Damping(profiles.into()));
        let absorber = self.matched.map(Absorber::Matched).or(damping).unwrap_or_default();
        let mut block = solver(
            &self.collision,
            precision,
            domain,
            &Filling { absorber, ..Filling::default() },
            tuning,
            ranks,
        )
        .unwrap();
        let fill = |[x, y, z]: [usize; 3], values: &mut [f64]| {
            values
                .iter_mut()
                .enumerate()
                .for_each(|(k, value)| *value = noise([x + k % cells, y, z], k / cells));
            Ok(())
        };
        block.update(0, &fill).unwrap();
        if self.forced {
            let domain = block.domain().clone();
            let shape = |row| {
                let [_, y, z] = domain.start_of(row);
                Ok((
                    row,
                    domain.block[0]
                        .clone()
                        .map(|x| noise([x, y, z], self.collision.basis.lattice.q()))
                        .collect(),
                ))
            };
            block.add_source(&mut (0..domain.rows()).map(shape)).unwrap();
            (0..domain.rows()).for_each(|row| block.add_sample(row, 7 * row % cells));
        }
        block
    }

    /// The populations after the steps, with zeros for other ranks' cells.
    fn run(
        &self,
        precision: Precision,
        parts: [usize; 3],
        tuning: &Tuning,
        ranks: &dyn Ranks,
    ) -> Vec<f64> {
        let mut block = self.block(precision, parts, tuning, ranks);
        for steps in [self.steps / 3, self.steps - self.steps / 3] {
            let moments = if self.forced { self.collision.basis.fields() } else { 0 };
            let readings = block.advance(steps, &vec![0.25; steps * moments], ranks);
            assert!(steps == 0 || readings.ends_with(&block.read_samples()));
        }
        let block = &block;
        let q = self.collision.basis.lattice.q();
        let value =
            |cell, i| block.domain().locate(cell).map_or(0.0, |(row, x)| block.get(row, i, x));
        self.all_cells().flat_map(|cell| (0..q).map(move |i| value(cell, i))).collect()
    }
}

fn plain_tuning() -> Tuning {
    Tuning {
        threads: 1,
        caches: Caches { second_level: 1 << 20, last_level: 1 << 20 },
        isa: Isa::available()[0],
        kernel: Kind::Unrolled,
        tile_steps: Some(1),
        tile_rows: None,
        tile_lines: None,
    }
}

fn random_tuning(random: &mut Rng) -> Tuning {
    if random.u8(..3) == 0 {
        // Caches so small that sweeps of several sizes are timed.
        let caches =
            Caches { second_level: random.usize(1..30_000), last_level: random.usize(1..300_000) };
        return Tuning { threads: random.usize(1..5), caches, tile_steps: None, ..plain_tuning() };
    }
    Tuning {
        threads: random.usize(1..5),
        tile_steps: Some(random.usize(1..6)),
        tile_rows: Some(random.usize(1..6)),
        tile_lines: random.bool().then(|| random.usize(1..9)),
        ..plain_tuning()
    }
}

#[test]
fn every_kernel_and_boundary_agrees_with_a_plain_dense_step() {
    let mut random = Rng::with_seed(5);
    for problem in collisions()
        .iter()
        .flat_map(|collision| [collision; 16])
        .map(|collision| Problem::random(collision, &mut random))
    {
        let expected = problem.plain();
        let size = expected.iter().fold(1.0, |size: f64, value| size.max(value.abs()));
        for (isa, kernel) in Isa::available()
            .into_iter()
            .flat_map(|isa| [(isa, Kind::Unrolled), (isa, Kind::General)])
        {
            let tuning = Tuning { isa, kernel, ..plain_tuning() };
            for (found, tolerance) in [
                (problem.run(F64, [1; 3], &tuning, &Alone), 1e-13),
                (problem.run(F32, [1; 3], &tuning, &Alone), 2e-5),
            ] {
                let agrees =
                    found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < tolerance * size);
                assert!(
                    agrees,
                    "{} {:?} {:?} {tuning:?}",
                    problem.collision.basis.lattice, problem.cells, problem.faces
                );
            }
        }
    }
}

#[test]
fn tiles_and_threads_do_not_change_a_bit() {
    let mut random = Rng::with_seed(6);
    for collision in collisions().iter().flat_map(|collision| [collision; 24]) {
        let mut problem = Problem::random(collision, &mut random);
        if problem.damping.is_none() && collision.basis.lattice.dimension > 1 {
            problem.cells[random.usize(1..collision.basis.lattice.dimension)] += 30;
        }
        problem.lengthen(&mut random);
        let tuning = random_tuning(&mut random);
        let same = problem.run(F64, [1; 3], &tuning, &Alone)
            == problem.run(F64, [1; 3], &plain_tuning(), &Alone);
        assert!(
            same,
            "{} {:?} {:?} {tuning:?}",
            collision.basis.lattice, problem.cells, problem.faces
        );
    }
    let long = Problem {
        collision: collisions().remove(0),
        cells: [100_003, 1, 1],
        faces: PERIODIC,
        damping: None,
        matched: None,
        steps: 5,
        forced: false,
    };
    assert!(
        long.run(F64, [1; 3], &Tuning { threads: 3, ..plain_tuning() }, &Alone)
            .iter()
            .zip(long.plain())
            .all(|(a, b)| (a - b).abs() < 1e-13)
    );
}

#[test]
fn changing_between_sweeps_does_not_change_a_bit() {
    let collision = collisions().remove(10);
    let problem = Problem {
        collision,
        cells: [9, 40, 41],
        faces: PERIODIC,
        damping: None,
        matched: None,
        steps: 60,
        forced: false,
    };
    let tuning = Tuning {
        caches: Caches { second_level: 40_000, last_level: 1_500_000 },
        tile_steps: None,
        ..plain_tuning()
    };
    let schedule = problem.block(F32, [1; 3], &tuning, &Alone).setup().schedule;
    assert!(
        (schedule.next_steps + 1..40).contains(&schedule.trial_steps),
        "several sweeps are timed"
    );
    assert!(
        problem.run(F32, [1; 3], &tuning, &Alone)
            == problem.run(F32, [1; 3], &plain_tuning(), &Alone)
    );
}

/// The channel after those of the halo's tags.
const GATHERING: usize = 9;

/// Ranks as threads, so that many decompositions can be tried quickly. Real MPI has its own tests.
struct Channels {
    rank: usize,
    to: Vec<Vec<Sender<Vec<u8>>>>,
    from: Vec<Vec<Receiver<Vec<u8>>>>,
}

impl Ranks for Channels {
    fn rank(&self) -> usize {
        self.rank
    }
    fn count(&self) -> usize {
        self.to.len()
    }
    fn machine(&self) -> usize {
        0
    }
    fn gather(&self, bytes: Vec<u8>, _: bool) -> Vec<Vec<u8>> {
        self.to.iter().for_each(|tags| tags[GATHERING].send(bytes.clone()).unwrap());
        self.from.iter().map(|tags| tags[GATHERING].recv().unwrap()).collect()
    }
    fn exchange(
        &self,
        outgoing: &[Message],
        incoming: &mut [Message],
        meanwhile: stablb_base::ranks::Meanwhile,
    ) {
        outgoing.iter().for_each(|message| {
            self.to[message.rank][message.tag as usize].send(message.bytes.clone()).unwrap()
        });
        meanwhile(&mut || false);
        incoming.iter_mut().for_each(|message| {
            message
                .bytes
                .copy_from_slice(&self.from[message.rank][message.tag as usize].recv().unwrap())
        });
    }
}

#[test]
fn cutting_the_grid_does_not_change_a_bit() {
    cut_random_problems(7, 16);
}

/// `cargo xtask test` runs the tests named `small_` under valgrind as well.
#[test]
fn small_problems_with_tiles_threads_and_ranks_do_not_change_a_bit() {
    cut_random_problems(20, 3);
}

fn cut_random_problems(seed: u64, count: usize) {
    let mut random = Rng::with_seed(seed);
    for collision in collisions().iter().flat_map(|collision| vec![collision; count]) {
        let mut problem = Problem::random(collision, &mut random);
        let tuning = random_tuning(&mut random);
        if random.bool() {
            problem.lengthen(&mut random);
        }
        if random.bool() {
            problem.add_matched_layers(&mut random);
        }
        let parts = [0, 1, 2].map(|axis| {
            random
                .usize(1..4)
                .min(problem.cells[axis] / collision.basis.lattice.reach(axis).max(1))
                .max(1)
        });
        let count = parts.iter().product();
        let mut all: Vec<_> =
            (0..count).map(|rank| Channels { rank, to: vec![], from: vec![] }).collect();
        for pair in 0..count * count {
            let (senders, receivers) = (0..=GATHERING).map(|_| channel()).unzip();
            all[pair / count].to.push(senders);
            all[pair % count].from.push(receivers);
        }
        let mut joined = vec![0.0; problem.all_cells().count() * collision.basis.lattice.q()];
        std::thread::scope(|scope| {
            let problem = &problem;
            let threads: Vec<_> = all
                .into_iter()
                .map(|ranks| scope.spawn(move || problem.run(F32, parts, &tuning, &ranks)))
                .collect();
            for thread in threads {
                joined
                    .iter_mut()
                    .zip(thread.join().unwrap())
                    .for_each(|(total, value)| *total += value);
            }
        });
        assert!(
            joined == problem.run(F32, [1; 3], &plain_tuning(), &Alone),
            "{} {:?} {:?} {parts:?}",
            collision.basis.lattice,
            problem.cells,
            problem.faces
        );
    }
}

#[test]
fn no_boundary_raises_the_energy_in_100_000_steps_in_a_flow() {
    let walls = [Face::Periodic, Face::Slip, Face::BounceBack, Face::AntiBounceBack, Face::Open];
    for (flow, cells) in [
        ("0.2,0", [11, 10, 1]),
        ("0.1,0.05", [11, 10, 1]),
        ("0.2,0,0", [5, 4, 3]),
        ("0.1,0.05,0.2", [5, 4, 3]),
    ] {
        let collision = Request::u0(flow).derive().unwrap().collision().clone();
        for wall in walls {
            let allowed = |axis| {
                axis < collision.basis.lattice.dimension
                    && objection(&collision, axis, wall).is_none()
            };
            let faces =
                [0, 1, 2].map(|axis| [if allowed(axis) { wall } else { Face::Periodic }; 2]);
            let absorbs = wall == Face::Open;
            let layers = super::layers::Layers([[2, 1], [1, 1], [0, 0]]);
            let damping = absorbs.then(|| layers.profiles(cells, &collision));
            let problem = Problem {
                matched: None,
                collision: collision.clone(),
                cells,
                faces,
                damping,
                steps: 0,
                forced: false,
            };
            let mut block = problem.block(F64, [1; 3], &plain_tuning(), &Alone);
            let start = block.energy();
            let mut previous = start;
            for steps in [1; 100].into_iter().chain([999; 100]) {
                block.advance(steps, &[], &Alone);
                let energy = block.energy();
                assert!(energy <= previous * (1.0 + 1e-11) + 1e-300, "{flow} {wall:?}");
                previous = energy;
            }
            let kept = previous / start;
            assert!(
                if absorbs { kept < 0.5 } else { (kept - 1.0).abs() < 1e-9 },
                "{flow} {wall:?}: {kept}"
            );
        }
    }
}
