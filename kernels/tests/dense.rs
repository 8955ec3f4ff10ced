//! Every kernel on every instruction set, against a dense matrix made with nalgebra.
//!
//! Each ring is an allocation of its own, so a memory checker sees any access outside it.

use std::cell::Cell;

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use stablb_kernels::{
    Form, Isa, KEEP, Kernel, Kind, Real, Roots, Row, SPEEDS, STAGED, VARYING, Varying, Weights,
    speed_index,
};
use stablb_lattice::{Basis, Collision, Lattice, Scaling};

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line(#[expect(dead_code, reason = "it is read as floats")] [u8; 64]);

/// A collision with random weights. Any positive ones make a projection; only the physics needs more.
fn random_collision(
    lattice: Lattice,
    moments: Vec<Vec<f64>>,
    tau: f64,
    random: &mut Rng,
) -> Collision {
    let weights: Vec<f64> =
        (0..lattice.q()).map(|_| (0.5 + random.f64()) / lattice.q() as f64).collect();
    let c = DMatrix::from_fn(moments.len(), lattice.q(), |row, i| moments[row][i]);
    let weighted = DMatrix::from_diagonal(&DVector::from_vec(weights.clone())) * c.transpose();
    let inverse = (&c * &weighted).try_inverse().unwrap();
    let rows =
        |matrix: DMatrix<f64>| matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
    let means = (1..moments.len()).map(|_| 0.2 * random.f64()).collect();
    let basis = Basis {
        scaling: Scaling { means, deviation: 0.6 },
        equilibrium: rows(weighted * &inverse),
        gram_inverse: rows(inverse),
        lattice,
        weights,
        moments,
    };
    Collision { basis, tau, fingerprint: None }
}

fn euler(lattice: Lattice, tau: f64, random: &mut Rng) -> Collision {
    random_collision(lattice.clone(), lattice.density_and_momentum(), tau, random)
}

/// Each instruction set of this processor, with each kind of kernel that needs no baking.
fn isas_and_kinds() -> impl Iterator<Item = (Isa, Kind)> {
    Isa::available().into_iter().flat_map(|isa| [(isa, Kind::Unrolled), (isa, Kind::General)])
}

/// One cell after the collision and the damping, from their definitions.
fn expected(collision: &Collision, f: &[f64], damping: [f64; VARYING]) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let m: Vec<f64> = collision.basis.moments.iter().map(|row| dot(row, f)).collect();
    let mut change = vec![0.0; m.len()];
    for (axis, u0) in collision.basis.scaling.means.iter().enumerate().take(3) {
        change[axis + 1] = (damping[axis + 1] - damping[0]) * (m[axis + 1] - u0 * m[0]);
    }
    let value = |(f, shares): (&f64, &Vec<f64>)| {
        damping[0] * (f + (dot(shares, &m) - f) / collision.tau) + dot(shares, &change)
    };
    f.iter().zip(&collision.basis.equilibrium).map(value).collect()
}

/// A row with random values and shifts, and a random stretch of it.
struct Sample<T> {
    /// By position, for each population.
    values: Vec<Vec<T>>,
    shifts: [usize; SPEEDS],
    positions: std::ops::Range<usize>,
    by_cell: [Vec<T>; VARYING],
    by_row: [T; VARYING],
    staged: Vec<Cell<T>>,
    roots: Vec<T>,
    matrix: Vec<T>,
}

impl<T: Real> Sample<T> {
    fn new(q: usize, lines: usize, random: &mut Rng) -> Self {
        let first = random.usize(..lines);
        let positions = first * T::LINE..random.usize(first + 1..=lines) * T::LINE;
        let shifts = std::array::from_fn(|_| random.usize(..lines) * T::LINE);
        let by_row = std::array::from_fn(|_| T::from_f64(random.f64()));
        let mut noise = || (0..lines * T::LINE).map(|_| T::from_f64(random.f64())).collect();
        let by_cell = std::array::from_fn(|_| noise());
        let values = (0..q).map(|_| noise()).collect();
        let staged = vec![Cell::default(); STAGED * positions.len()];
        let [roots, matrix] =
            [q, 17].map(|count| (0..count).map(|_| T::from_f64(random.f64() - 0.5)).collect());
        Self { values, shifts, positions, by_cell, by_row, staged, roots, matrix }
    }

    /// The values after `kernel`, by position.
    fn collided(&self, kernel: &Kernel<T>) -> Vec<Vec<T>> {
        let length = self.values[0].len();
        let shift = |i: usize| self.shifts[speed_index(kernel.speeds()[i])];
        let mut storage = vec![vec![Line([0; 64]); length / T::LINE]; self.values.len()];
        // SAFETY: any bytes are floats.
        let mut rings: Vec<&mut [T]> =
            storage.iter_mut().map(|lines| unsafe { lines.align_to_mut() }.1).collect();
        for (i, ring) in rings.iter_mut().enumerate() {
            ring.copy_from_slice(&self.values[i]);
            ring.rotate_right(shift(i));
        }
        let populations: Vec<_> = rings.iter_mut().map(|ring| ring.as_mut_ptr()).collect();
        let row = Row {
            populations: &populations,
            next: self.positions.end.is_multiple_of(3).then_some(&populations),
            shifts: &self.shifts,
            length,
            positions: self.positions.clone(),
            varying: Some(Varying { by_cell: &self.by_cell, by_row: self.by_row }),
            staged: &self.staged,
            roots: Roots { by_row: &self.roots, by_cell: &[], matrix: &self.matrix },
        };
        // SAFETY: the rings are aligned and ours, and all sizes are whole lines within them.
        unsafe { kernel.collide(&row) };
        rings
            .iter()
            .enumerate()
            .map(|(i, ring)| [&ring[shift(i)..], &ring[..shift(i)]].concat())
            .collect()
    }

    fn assert_agrees(&self, collision: &Collision, form: Form, kernel: &Kernel<T>) {
        let tolerance = if size_of::<T>() == 8 { 1e-12 } else { 1e-4 };
        let found = self.collided(kernel);
        for position in 0..found[0].len() {
            let cell = |values: &[Vec<T>]| {
                values.iter().map(|ring| ring[position].to_f64()).collect::<Vec<_>>()
            };
            let (before, after) = (cell(&self.values), cell(&found));
            if !self.positions.contains(&position) {
                assert_eq!(before, after, "{kernel} wrote outside its stretch");
                continue;
            }
            let factor = |k: usize| (self.by_cell[k][position] * self.by_row[k]).to_f64();
            let damping =
                if form == Form::Damped { std::array::from_fn(factor) } else { [1.0; VARYING] };
            for (found, expected) in after.iter().zip(expected(collision, &before, damping)) {
                assert!(
                    (found - expected).abs() < tolerance,
                    "{kernel} on {}, {form:?}",
                    collision.basis.lattice
                );
            }
        }
    }
}

fn check<T: Real>(collision: &Collision, random: &mut Rng) {
    let forms = [Form::Plain, Form::Damped]
        .into_iter()
        .take(1 + usize::from(collision.basis.fields() <= 4));
    for (form, isa) in
        forms.flat_map(|form| Isa::available().into_iter().map(move |isa| (form, isa)))
    {
        for (kind, lines) in
            [(Kind::Unrolled, 1), (Kind::Unrolled, 5), (Kind::General, 3), (Kind::General, 11)]
        {
            let sample = Sample::<T>::new(collision.basis.lattice.q(), lines, random);
            sample.assert_agrees(collision, form, &Kernel::new(collision, form, isa, kind));
        }
    }
}

#[test]
fn small_rows_of_every_lattice_agree_with_the_dense_matrix() {
    let mut random = Rng::with_seed(14);
    for (lattice, tau) in
        Lattice::all().flat_map(|lattice| [(lattice.clone(), 0.5), (lattice, 0.7)])
    {
        let collision = euler(lattice, tau, &mut random);
        check::<f64>(&collision, &mut random);
        check::<f32>(&collision, &mut random);
    }
}

#[test]
fn small_rows_of_other_models_agree_with_the_dense_matrix() {
    let mut random = Rng::with_seed(15);
    let velocities: Vec<_> = (-7..=7).flat_map(|x| [[x, 0, 0], [x, 1, 0], [x, 3, 0]]).collect();
    let lattice = Lattice { name: "custom".into(), dimension: 2, velocities };
    for conserved in [1, 2, 3, 4, 5, 6, 16] {
        let mut row = |_| (0..lattice.q()).map(|_| random.f64() - 0.5).collect();
        let moments = (0..conserved).map(&mut row).collect();
        check::<f64>(&random_collision(lattice.clone(), moments, 0.6, &mut random), &mut random);
    }
}

#[test]
fn small_rows_in_any_order_get_the_unrolled_kernel() {
    let mut random = Rng::with_seed(20);
    for name in ["D1Q5", "D2Q9", "D3Q19", "D3Q45"] {
        let mut lattice = Lattice::builtin(name).unwrap();
        random.shuffle(&mut lattice.velocities);
        let collision = euler(lattice, 0.6, &mut random);
        let kernel = Kernel::<f64>::new(&collision, Form::Plain, Isa::Portable, Kind::Baked);
        assert_eq!(kernel.kind(), Kind::Unrolled);
        check::<f64>(&collision, &mut random);
        check::<f32>(&collision, &mut random);
    }
}

/// The stepper may give a cell either kernel, depending on which cells share its line.
#[test]
fn damping_by_one_gives_the_bits_of_the_plain_collision() {
    let mut random = Rng::with_seed(16);
    for (lattice, tau) in
        Lattice::all().flat_map(|lattice| [(lattice.clone(), 0.5), (lattice, 0.7)])
    {
        let collision = euler(lattice, tau, &mut random);
        let mut sample = Sample::<f32>::new(collision.basis.lattice.q(), 4, &mut random);
        sample.by_cell.iter_mut().for_each(|factors| factors.fill(1.0));
        sample.by_row = [1.0; VARYING];
        for (isa, kind) in isas_and_kinds() {
            let [plain, damped] = [Form::Plain, Form::Damped]
                .map(|form| sample.collided(&Kernel::new(&collision, form, isa, kind)));
            assert_eq!(plain, damped, "{} on {isa}", collision.basis.lattice);
        }
    }
}

/// The stepper may give a cell either, depending on which cells share its line.
#[test]
fn small_rows_get_the_bits_of_the_plain_collision_from_its_two_stages() {
    let mut random = Rng::with_seed(21);
    for (lattice, tau) in Lattice::all().zip([0.5, 0.5, 0.7].into_iter().cycle()) {
        let collision = euler(lattice, tau, &mut random);
        let sample = Sample::<f64>::new(collision.basis.lattice.q(), 7, &mut random);
        for (isa, kind) in isas_and_kinds() {
            let after = |form| sample.collided(&Kernel::new(&collision, form, isa, kind));
            assert_eq!(after(Form::Moments), sample.values);
            let density: f64 =
                sample.values.iter().map(|own| own[sample.positions.start + 1]).sum();
            assert!((sample.staged[1].get() - density).abs() < 1e-12);
            assert_eq!(sample.staged[KEEP * f64::LINE].get(), 1.0 - 1.0 / tau);
            assert_eq!(
                after(Form::Update),
                after(Form::Plain),
                "{} on {isa}",
                collision.basis.lattice
            );
            sample.staged.iter().for_each(|value| value.set(0.0));
            assert!(after(Form::Update).iter().all(|own| own[sample.positions.start] == 0.0));
        }
    }
}

/// A row gets the stages only while something observes it, which must not change it.
#[test]
fn small_rows_with_weights_agree_with_the_dense_matrix_and_have_the_bits_of_their_stages() {
    let mut random = Rng::with_seed(22);
    for lattice in Lattice::all() {
        let collision = euler(lattice, 0.5, &mut random);
        let (size, q) = (collision.basis.fields(), collision.basis.lattice.q());
        let sample = Sample::<f64>::new(q, 5, &mut random);
        let a = DMatrix::from_fn(size, q, |k, i| collision.basis.moments[k][i] * sample.roots[i]);
        let between = DMatrix::from_row_slice(size, size, &sample.matrix[..size * size]);
        let keep = sample.matrix[size * size];
        let dense = a.transpose() * &between * a + DMatrix::identity(q, q) * keep;
        for (isa, kind) in isas_and_kinds() {
            let after = |form| sample.collided(&Kernel::new(&collision, form, isa, kind));
            let whole = after(Form::Weighted);
            for position in sample.positions.clone() {
                let cell = |values: &[Vec<f64>]| DVector::from_fn(q, |i, _| values[i][position]);
                assert!((&dense * cell(&sample.values) - cell(&whole)).amax() < 1e-12);
            }
            after(Form::WeightedMoments(Weights::ByRow));
            let fused = |a: f64, b: f64, c: f64| match isa {
                Isa::Portable => a.portable_mul_add(b, c),
                #[cfg(target_arch = "x86_64")]
                _ => a.mul_add(b, c),
            };
            for line in sample.staged.chunks(STAGED * f64::LINE) {
                for lane in 0..f64::LINE {
                    let staged = |k: usize| &line[k * f64::LINE + lane];
                    let m: Vec<f64> = (0..size).map(|k| staged(k).get()).collect();
                    for k in 0..size {
                        staged(k)
                            .set((0..size).fold(0.0, |sum, j| fused(between[(k, j)], m[j], sum)));
                    }
                    staged(KEEP).set(keep);
                }
            }
            assert_eq!(
                after(Form::WeightedUpdate(Weights::ByRow)),
                whole,
                "{} on {isa}",
                collision.basis.lattice
            );
        }
    }
}

#[test]
fn small_rows_of_a_lattice_with_few_opposites_agree_with_the_dense_matrix() {
    let mut random = Rng::with_seed(23);
    let velocities =
        vec![[2, 1, 0], [1, 0, 0], [0, -1, 0], [-2, -1, 0], [1, 1, 0], [0, 1, 0], [-3, 0, 0]];
    let collision =
        euler(Lattice { name: "custom".into(), dimension: 2, velocities }, 0.6, &mut random);
    check::<f64>(&collision, &mut random);
    check::<f32>(&collision, &mut random);
}

#[test]
#[should_panic(expected = "too short")]
fn a_matrix_that_is_too_short_is_refused() {
    let mut random = Rng::with_seed(24);
    let collision = euler(Lattice::builtin("D1Q3").unwrap(), 0.5, &mut random);
    let mut sample = Sample::<f64>::new(3, 1, &mut random);
    sample.matrix.truncate(4);
    sample.collided(&Kernel::new(&collision, Form::Weighted, Isa::Portable, Kind::Unrolled));
}

#[test]
fn the_most_specialised_kernel_that_fits_is_chosen() {
    let mut random = Rng::with_seed(17);
    let lattice = |name| Lattice::builtin(name).unwrap();
    let kind = |collision: &Collision, at_most| {
        Kernel::<f64>::new(collision, Form::Plain, Isa::Portable, at_most).kind()
    };
    let usual = euler(lattice("D3Q19"), 0.5, &mut random);
    assert_eq!(
        [Kind::Baked, Kind::General].map(|most| kind(&usual, most)),
        [Kind::Unrolled, Kind::General]
    );
    assert_eq!(kind(&euler(lattice("D3Q21"), 0.5, &mut random), Kind::Baked), Kind::General);
    let scalar = random_collision(lattice("D3Q19"), vec![vec![1.0; 19]], 0.5, &mut random);
    assert_eq!(kind(&scalar, Kind::Baked), Kind::General);
}

#[test]
#[should_panic(expected = "varying")]
fn factors_that_do_not_cover_the_row_are_refused() {
    let mut random = Rng::with_seed(18);
    let collision = euler(Lattice::builtin("D1Q3").unwrap(), 0.5, &mut random);
    let mut sample = Sample::<f64>::new(3, 1, &mut random);
    sample.by_cell[3].pop();
    sample.collided(&Kernel::new(&collision, Form::Damped, Isa::Portable, Kind::Unrolled));
}

#[test]
#[should_panic(expected = "differ in size")]
fn tables_that_do_not_fit_together_are_refused() {
    let mut collision = euler(Lattice::builtin("D2Q9").unwrap(), 0.5, &mut Rng::with_seed(19));
    collision.basis.weights.pop();
    Kernel::<f64>::new(&collision, Form::Plain, Isa::Portable, Kind::General);
}
