//! The solver against a plain dense step, and against itself on other tiles, threads and ranks.

mod channels;
mod energy;
mod problem;
mod terms;

use fastrand::Rng;
use nalgebra::DMatrix;
use stablb_base::caches::Caches;
use stablb_base::ranks::Alone;
use stablb_codegen::Precision::{F32, F64};
use stablb_codegen::Request;
use stablb_kernels::{Isa, Kind};
use stablb_lattice::{Basis, Collision, Lattice};
use stablb_physics::solver::cell_by_cell;
use stablb_stepper::face::Face;
use stablb_stepper::tuning::Tuning;

use channels::Channels;
use problem::{Outcome, Problem};
use terms::noise;

/// A collision whose basis is random but for being orthonormal.
fn with_random_basis(lattice: &str, fields: usize, tau: f64) -> Collision {
    let lattice = Lattice::builtin(lattice).unwrap();
    let v = DMatrix::from_fn(lattice.q(), fields, |i, k| noise([i, 0, 0], k)).qr().q();
    let rows = v.row_iter().map(|row| row.iter().copied().collect()).collect();
    Collision { basis: Basis::orthonormal(lattice, rows), tau, term: Vec::new(), fingerprint: None }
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
    let derived =
        requests.map(|request| request.weights("paper").derive().unwrap().collision().clone());
    let others = [
        ("D1Q3", 1, 0.5),
        ("D2Q9", 3, 0.5),
        ("D2Q9", 5, 0.7),
        ("D3Q19", 6, 0.5),
        ("D2Q25", 12, 0.5),
    ];
    derived
        .into_iter()
        .chain(others.map(|(lattice, fields, tau)| with_random_basis(lattice, fields, tau)))
        .collect()
}

/// How many of `count` random problems to try: all in `cargo xtask validate`, and fewest under emulation, which is slow.
fn some_of(count: usize) -> usize {
    match std::env::var("STABLB_PROBLEMS").as_deref() {
        Ok("all") => count,
        Ok("few") => count.div_ceil(8),
        _ => count.div_ceil(3),
    }
}

/// Each collision, for some of `count` problems.
fn repeated_collisions(count: usize) -> Vec<Collision> {
    collisions().into_iter().flat_map(|collision| vec![collision; some_of(count)]).collect()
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

fn assert_close(found: &Outcome, expected: &Outcome, tolerance: f64, problem: &Problem) {
    for (found, expected) in
        [(&found.populations, &expected.populations), (&found.fields, &expected.fields)]
    {
        let size = expected.iter().fold(1.0, |size: f64, value| size.max(value.abs()));
        assert_eq!(found.len(), expected.len());
        assert!(
            found.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance * size),
            "{problem:?}"
        );
    }
}

#[test]
fn every_basis_kernel_term_and_boundary_agrees_with_a_plain_dense_step() {
    let mut random = Rng::with_seed(5);
    for collision in &repeated_collisions(16) {
        let problem = Problem::random(collision, &mut random);
        let expected = problem.plain();
        for (isa, kernel) in Isa::available()
            .into_iter()
            .flat_map(|isa| [(isa, Kind::Unrolled), (isa, Kind::General)])
        {
            let tuning = Tuning { isa, kernel, ..plain_tuning() };
            assert_close(&problem.run(F64, [1; 3], &tuning, &Alone), &expected, 1e-13, &problem);
            assert_close(&problem.run(F32, [1; 3], &tuning, &Alone), &expected, 2e-5, &problem);
        }
    }
}

#[test]
fn the_fields_between_steps_are_those_that_were_observed_and_set() {
    let mut random = Rng::with_seed(8);
    for collision in &repeated_collisions(6) {
        let mut problem = Problem { is_observed: true, ..Problem::random(collision, &mut random) };
        // A damped cell with a part of D is in a layer, and is not reported.
        problem.random.damping.take_if(|_| problem.random.is_local);
        let (terms, fields) = (problem.terms(), collision.basis.fields());
        let mut solver = problem.start(&terms, (F64, [1; 3]), &plain_tuning(), &Alone);
        solver.advance(problem.steps, &[], &Alone).unwrap();
        let expected = problem.plain().fields;
        for is_set in [false, true] {
            for (row, field) in
                (0..solver.domain().rows()).flat_map(|row| (0..fields).map(move |k| (row, k)))
            {
                for (x, value) in solver.field(row, field).into_iter().enumerate() {
                    let wanted = match is_set {
                        true => noise([x, row % problem.cells[1], row / problem.cells[1]], field),
                        false => expected[(row * problem.cells[0] + x) * fields + field],
                    };
                    assert!((value - wanted).abs() < 1e-11, "{problem:?}");
                }
            }
            let set = cell_by_cell(problem.cells[0], |cell, w| {
                (0..).zip(w).for_each(|(field, value)| *value = noise(cell, field));
            });
            solver.set_fields(0, &set).unwrap();
        }
    }
}

#[test]
fn tiles_threads_and_observers_do_not_change_a_bit() {
    let mut random = Rng::with_seed(6);
    for collision in &repeated_collisions(24) {
        let (mut problem, dimension) =
            (Problem::random(collision, &mut random), collision.basis.lattice.dimension);
        if problem.random.damping.is_none() && dimension > 1 {
            problem.cells[random.usize(1..dimension)] += 30;
        }
        problem.lengthen(&mut random);
        let tuning = random_tuning(&mut random);
        let found = problem.run(F64, [1; 3], &tuning, &Alone).populations;
        problem.is_observed ^= random.bool();
        assert!(
            found == problem.run(F64, [1; 3], &plain_tuning(), &Alone).populations,
            "{problem:?} {tuning:?}"
        );
    }
    let long = Problem::periodic(collisions().remove(0), [100_003, 1, 1], 5);
    let found = long.run(F64, [1; 3], &Tuning { threads: 3, ..plain_tuning() }, &Alone);
    assert_close(&found, &long.plain(), 1e-13, &long);
}

#[test]
fn changing_between_sweeps_does_not_change_a_bit() {
    let problem = Problem::periodic(collisions().remove(10), [9, 40, 41], 60);
    let caches = Caches { second_level: 40_000, last_level: 1_500_000 };
    let tuning = Tuning { caches, tile_steps: None, ..plain_tuning() };
    let schedule = problem.start(&[], (F32, [1; 3]), &tuning, &Alone).setup().schedule;
    assert!(
        (schedule.next_steps + 1..40).contains(&schedule.trial_steps),
        "several sweeps are timed"
    );
    assert!(
        problem.run(F32, [1; 3], &tuning, &Alone)
            == problem.run(F32, [1; 3], &plain_tuning(), &Alone)
    );
}

#[test]
fn cutting_the_grid_does_not_change_a_bit() {
    cut_random_problems(7, 16);
}

/// `cargo xtask test` runs the tests named `small_` under valgrind as well.
#[test]
fn small_problems_with_tiles_threads_and_ranks_do_not_change_a_bit() {
    cut_random_problems(20, 1);
}

/// `cargo xtask validate` runs this one under valgrind.
#[test]
fn more_problems_with_tiles_threads_and_ranks_do_not_change_a_bit() {
    cut_random_problems(21, 6);
}

fn cut_random_problems(seed: u64, count: usize) {
    let mut random = Rng::with_seed(seed);
    for collision in &repeated_collisions(count) {
        let mut problem = Problem::random(collision, &mut random);
        let tuning = random_tuning(&mut random);
        if random.bool() {
            problem.lengthen(&mut random);
        }
        if random.bool() {
            problem.add_pml(&mut random);
        }
        let most =
            |axis: usize| (problem.cells[axis] / collision.basis.lattice.reach(axis).max(1)).max(1);
        let parts = [0, 1, 2].map(|axis| random.usize(1..4).min(most(axis)));
        let run = |ranks: Channels| problem.run(F32, parts, &tuning, &ranks);
        let join = |a: Outcome, b: Outcome| {
            let sum = |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| a + b).collect();
            Outcome {
                populations: sum(a.populations, b.populations),
                fields: sum(a.fields, b.fields),
            }
        };
        let joined = std::thread::scope(|scope| {
            let all = Channels::joined(parts.iter().product()).into_iter();
            let threads: Vec<_> = all.map(|ranks| scope.spawn(move || run(ranks))).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).reduce(join)
        });
        assert!(
            joined == Some(problem.run(F32, [1; 3], &plain_tuning(), &Alone)),
            "{problem:?} {parts:?}"
        );
    }
}

#[test]
#[ignore = "run by `cargo xtask validate`"]
fn no_boundary_raises_the_energy_in_100_000_steps_in_a_flow() {
    // Each flow with the number of axes that it leaves to slip walls. All others can bound every axis.
    let flows = [("0.2,0", 1), ("0.1,0.05", 0), ("0.2,0,0", 2), ("0.1,0.05,0.2", 0)];
    let mut tested = 0;
    for (flow, slip_axes) in flows {
        let collision = Request::u0(flow).derive().unwrap().collision().clone();
        let dimension = collision.basis.lattice.dimension;
        for face in [Face::Periodic, Face::Slip, Face::BounceBack, Face::AntiBounceBack, Face::Open]
        {
            let axes: Vec<_> =
                (0..dimension).filter(|&axis| face.suits(&collision.basis, axis)).collect();
            assert_eq!(
                axes.len(),
                if face == Face::Slip { slip_axes } else { dimension },
                "{flow} {face:?}"
            );
            if axes.is_empty() {
                continue;
            }
            let cells = if dimension == 2 { [11, 10, 1] } else { [5, 4, 3] };
            let mut problem = Problem::periodic(collision.clone(), cells, 0);
            axes.iter().for_each(|&axis| problem.faces[axis] = [face; 2]);
            if face == Face::Open {
                problem.damp(&mut Rng::with_seed(9));
            }
            let terms = problem.terms();
            let mut solver = problem.start(&terms, (F64, [1; 3]), &plain_tuning(), &Alone);
            let (start, mut previous) = (solver.energy(), solver.energy());
            for steps in [1; 100].into_iter().chain([999; 100]) {
                solver.advance(steps, &[], &Alone).unwrap();
                assert!(solver.energy() <= previous * (1.0 + 1e-11) + 1e-300, "{flow} {face:?}");
                previous = solver.energy();
            }
            let kept = previous / start;
            assert!(
                if face == Face::Open { kept < 0.5 } else { (kept - 1.0).abs() < 1e-9 },
                "{flow} {face:?}: {kept}"
            );
            tested += axes.len();
        }
    }
    // Four kinds of face on ten axes, and slip walls on three.
    assert_eq!(tested, 4 * 10 + 3);
}
