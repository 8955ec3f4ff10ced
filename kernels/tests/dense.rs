//! Every kernel on every instruction set, against a dense matrix made with nalgebra.
//!
//! Each ring is an allocation of its own, so a memory checker sees any access outside it.

use std::cell::Cell;

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use stablb_kernels::{
    Damping, Form, Isa, Kernel, Kind, Operands, Real, Roots, SPEEDS, Stretch, speed_index,
};
use stablb_lattice::{Basis, Collision, Lattice, Packed, Scaling};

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
    Collision { basis, tau, term: Vec::new(), fingerprint: None }
}

fn euler(lattice: Lattice, tau: f64, random: &mut Rng) -> Collision {
    random_collision(lattice.clone(), lattice.density_and_momentum(), tau, random)
}

/// A collision in a random orthonormal basis.
fn dense(lattice: Lattice, tau: f64, random: &mut Rng) -> Collision {
    let basis =
        DMatrix::from_fn(lattice.q(), lattice.dimension + 1, |_, _| random.f64() - 0.5).qr().q();
    let rows = basis.row_iter().map(|row| row.iter().copied().collect()).collect();
    Collision { basis: Basis::orthonormal(lattice, rows), tau, term: Vec::new(), fingerprint: None }
}

/// Each instruction set of this processor, with each kind of kernel that needs no baking.
fn isas_and_kinds() -> impl Iterator<Item = (Isa, Kind)> {
    Isa::available().into_iter().flat_map(|isa| [(isa, Kind::Unrolled), (isa, Kind::General)])
}

/// One cell after the collision and the damping, from their definitions.
fn expected(collision: &Collision, f: &[f64], damping: &[f64]) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let m: Vec<f64> = collision.basis.moments.iter().map(|row| dot(row, f)).collect();
    let mut change = vec![0.0; m.len()];
    for (axis, u0) in collision.basis.scaling.means.iter().enumerate() {
        change[axis + 1] = (damping[axis + 1] - damping[0]) * (m[axis + 1] - u0 * m[0]);
    }
    let value = |(f, shares): (&f64, &Vec<f64>)| {
        damping[0] * (f + (dot(shares, &m) - f) / collision.tau) + dot(shares, &change)
    };
    f.iter().zip(&collision.basis.equilibrium).map(value).collect()
}

/// The index of `component` of the cell at `position`, in an array by lines with so many `components`.
fn by_lines<T: Real>(position: usize, component: usize, components: usize) -> usize {
    (position / T::LINE * components + component) * T::LINE + position % T::LINE
}

/// A row with random values and shifts, and a random stretch of it.
struct Sample<T> {
    /// By position, for each population.
    values: Vec<Vec<T>>,
    shifts: [usize; SPEEDS],
    positions: std::ops::Range<usize>,
    by_cell: Vec<T>,
    by_row: Vec<T>,
    staged: Vec<Cell<T>>,
    /// For one line, and then other values for the rest of the row.
    roots: Vec<f32>,
    roots_vary: bool,
    /// The roots of the first cell, then `X` and `keep`.
    of_row: Vec<T>,
    /// Unless a test sets them, they are empty.
    coefficients: Vec<T>,
    packed: Vec<i16>,
    matrices: Vec<Cell<T>>,
    solved: Vec<T>,
}

impl<T: Real> Sample<T> {
    fn new(basis: &Basis, lines: usize, random: &mut Rng) -> Self {
        let (q, fields, first) = (basis.lattice.q(), basis.fields(), random.usize(..lines));
        let positions = first * T::LINE..random.usize(first + 1..=lines) * T::LINE;
        let shifts = std::array::from_fn(|_| random.usize(..lines) * T::LINE);
        let roots: Vec<f32> = (0..q * lines * T::LINE).map(|_| random.f32() - 0.5).collect();
        let mut noise =
            |count: usize| -> Vec<T> { (0..count).map(|_| T::from_f64(random.f64())).collect() };
        let first_roots =
            roots.iter().step_by(T::LINE).take(q).map(|&root| T::from_f64(root.into()));
        Self {
            values: (0..q).map(|_| noise(lines * T::LINE)).collect(),
            by_cell: noise(fields * lines * T::LINE),
            by_row: noise(fields),
            staged: vec![Cell::default(); (fields + 1) * positions.len()],
            of_row: first_roots.chain(noise(fields * fields + 1)).collect(),
            coefficients: Vec::new(),
            packed: Vec::new(),
            solved: vec![T::default(); Packed { fields, q }.count() * lines * T::LINE],
            matrices: vec![Cell::default(); (fields * fields + 1) * positions.len()],
            roots_vary: true,
            roots,
            shifts,
            positions,
        }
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
        let row = Stretch {
            populations: &populations,
            next: self.positions.end.is_multiple_of(3).then_some(&populations),
            shifts: &self.shifts,
            length,
            positions: self.positions.clone(),
            operands: Operands {
                staged: &self.staged,
                damping: Damping { by_cell: &self.by_cell, by_row: &self.by_row },
                roots: Roots { values: &self.roots, vary: self.roots_vary },
                row_roots: &self.of_row[..self.values.len()],
                matrix: &self.of_row[self.values.len()..],
                coefficients: &self.coefficients,
                packed: &self.packed,
                solved: &self.solved,
                matrices: &self.matrices,
            },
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
            let fields = collision.basis.fields();
            let factor = |k: usize| match form {
                Form::Damped => {
                    (self.by_cell[by_lines::<T>(position, k, fields)] * self.by_row[k]).to_f64()
                }
                _ => 1.0,
            };
            let damping: Vec<_> = (0..fields).map(factor).collect();
            for (found, expected) in after.iter().zip(expected(collision, &before, &damping)) {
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
    let forms = [Form::Relaxation, Form::Damped].into_iter();
    for (form, isa) in
        forms.flat_map(|form| Isa::available().into_iter().map(move |isa| (form, isa)))
    {
        for (kind, lines) in
            [(Kind::Unrolled, 1), (Kind::Unrolled, 13), (Kind::General, 3), (Kind::General, 11)]
        {
            let sample = Sample::<T>::new(&collision.basis, lines, random);
            match Kernel::find(collision, form, isa, kind) {
                Some(kernel) => sample.assert_agrees(collision, form, &kernel),
                None => assert!(
                    form == Form::Damped
                        && Kernel::<T>::new(collision, Form::Relaxation, isa, kind).kind()
                            == Kind::General
                ),
            }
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
fn small_rows_of_a_dense_basis_agree_with_the_dense_matrix_and_have_the_same_bits_in_each_form() {
    let mut random = Rng::with_seed(27);
    let names = ["D1Q3", "D2Q13", "D2Q9", "D2Q9", "D3Q19", "D3Q19", "D3Q33"];
    for (name, tau) in names.into_iter().zip([0.5, 0.7].into_iter().cycle()) {
        let mut lattice = Lattice::builtin(name).unwrap();
        random.shuffle(&mut lattice.velocities);
        let collision = dense(lattice, tau, &mut random);
        check::<f64>(&collision, &mut random);
        check::<f32>(&collision, &mut random);
        let mut sample = Sample::<f64>::new(&collision.basis, 12, &mut random);
        sample.by_cell.fill(1.0);
        sample.by_row.fill(1.0);
        for isa in Isa::available() {
            let after =
                |form| Some(sample.collided(&Kernel::find(&collision, form, isa, Kind::Unrolled)?));
            let plain = after(Form::Relaxation);
            assert_eq!(after(Form::Damped), plain, "{name} on {isa}");
            assert_eq!(after(Form::Moments).and(after(Form::Update)), plain, "{name} on {isa}");
        }
    }
}

/// A basis of so many `fields` on D3Q27. Each is even or odd in x, and zero on some populations, as a fitted one is.
fn mirrored(fields: usize, tau: f64, random: &mut Rng) -> Collision {
    let lattice = Lattice::builtin("D3Q27").unwrap();
    let mut basis = DMatrix::from_fn(27, fields, |_, _| random.f64() - 0.5);
    for k in 0..fields {
        let sign = if k % 3 == 0 { -1.0 } else { 1.0 };
        let mut column = DVector::from_fn(27, |i, _| {
            basis[(i, k)] + sign * basis[(lattice.mirrored(i, 0).unwrap(), k)]
        });
        for other in (0..k).filter(|other| (other % 3 == 0) == (k % 3 == 0)) {
            column -= basis.column(other) * basis.column(other).dot(&column);
        }
        basis.set_column(k, &column.normalize());
    }
    let rows = basis.row_iter().map(|row| row.iter().copied().collect()).collect();
    Collision { basis: Basis::orthonormal(lattice, rows), tau, term: Vec::new(), fingerprint: None }
}

#[test]
fn small_rows_of_up_to_twelve_fields_agree_with_the_dense_matrix_in_each_form() {
    let mut random = Rng::with_seed(31);
    for (fields, tau) in (5..=12).zip([0.5, 0.7, 0.7, 0.5].into_iter().cycle()) {
        let collision = mirrored(fields, tau, &mut random);
        let other = DMatrix::from_fn(27, fields, |_, _| random.f64() - 0.5);
        for (isa, lines) in Isa::available().into_iter().flat_map(|isa| [(isa, 1), (isa, 23)]) {
            let single = Kernel::new(&collision, Form::Relaxation, isa, Kind::Unrolled);
            Sample::<f32>::new(&collision.basis, lines, &mut random).assert_agrees(
                &collision,
                Form::Relaxation,
                &single,
            );
            let mut sample = Sample::<f64>::new(&collision.basis, lines, &mut random);
            let kernel = |form| Kernel::new(&collision, form, isa, Kind::Unrolled);
            sample.assert_agrees(&collision, Form::Relaxation, &kernel(Form::Relaxation));
            sample.collided(&kernel(Form::Moments));
            assert_eq!(
                sample.collided(&kernel(Form::Update)),
                sample.collided(&kernel(Form::Relaxation)),
                "{fields} on {isa}"
            );

            // With a matrix, and then also with another basis, which has no zeros.
            sample.of_row[27 + 1] = 0.0;
            let own = DMatrix::from_fn(27, fields, |i, k| collision.basis.moments[k][i]);
            let x =
                DMatrix::from_row_slice(fields, fields, &sample.of_row[27..][..fields * fields]);
            for (basis, rate) in [(&own, 1.0 / tau), (&other, 1.0)] {
                if basis == &other {
                    sample.coefficients =
                        kernel(Form::Moments).coefficients_for(|i, k| other[(i, k)]);
                }
                let found = after_stages(
                    &sample,
                    [Form::Moments, Form::Update].map(kernel),
                    isa,
                    |_, entry| sample.of_row[27 + entry],
                );
                for position in sample.positions.clone() {
                    let before = cell_of(&sample.values, position);
                    let wanted = basis * &x * basis.transpose() * &before * rate
                        + before * sample.of_row[27 + fields * fields];
                    assert!(
                        (cell_of(&found, position) - wanted).amax() < 1e-12,
                        "{fields} on {isa}"
                    );
                }
                if let Some(fused) = Kernel::find(&collision, Form::Matrix, isa, Kind::Unrolled) {
                    assert_eq!(sample.collided(&fused), found, "{fields} on {isa}");
                }
            }
        }
    }
}

#[test]
fn a_dense_basis_is_still_orthonormal_in_single_precision() {
    let mut random = Rng::with_seed(28);
    for name in ["D2Q9", "D3Q19", "D3Q27"] {
        let collision = dense(Lattice::builtin(name).unwrap(), 0.61, &mut random);
        let (constants, columns) = collision.constants(4);
        let basis = DMatrix::from_fn(columns[0].len(), columns.len(), |i, k| {
            f64::from(columns[k][i] as f32)
        });
        let error =
            (basis.transpose() * &basis - DMatrix::identity(columns.len(), columns.len())).amax();
        assert!(error < 2e-9, "{name}: {error}");
        assert!((basis[(1, 1)] - collision.basis.moments[1][1]).abs() < 1e-6);
        assert_eq!(f64::from(constants.keep as f32) + f64::from(constants.gains[0] as f32), 1.0);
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
        let kernel = Kernel::<f64>::new(&collision, Form::Relaxation, Isa::Portable, Kind::Baked);
        assert_eq!(kernel.kind(), Kind::Unrolled);
        check::<f64>(&collision, &mut random);
        check::<f32>(&collision, &mut random);
    }
}

/// The stepper may give a cell either kernel, depending on which cells share its line.
#[test]
fn damping_by_one_gives_the_bits_of_the_plain_collision() {
    let (mut random, mut compared) = (Rng::with_seed(16), 0);
    for (lattice, tau) in
        Lattice::all().flat_map(|lattice| [(lattice.clone(), 0.5), (lattice, 0.7)])
    {
        let collision = euler(lattice, tau, &mut random);
        let mut sample = Sample::<f32>::new(&collision.basis, 4, &mut random);
        sample.by_cell.fill(1.0);
        sample.by_row.fill(1.0);
        for isa in Isa::available() {
            let find = |form| Kernel::find(&collision, form, isa, Kind::Unrolled);
            let Some((plain, damped)) = find(Form::Relaxation).zip(find(Form::Damped)) else {
                continue;
            };
            assert_eq!(
                sample.collided(&plain),
                sample.collided(&damped),
                "{} on {isa}",
                collision.basis.lattice
            );
            compared += 1;
        }
    }
    assert_eq!(compared, 2 * 10 * Isa::available().len());
}

/// A row takes the stages while something observes it, which must not change it.
#[test]
fn small_rows_get_the_bits_of_the_plain_collision_from_its_two_stages() {
    let mut random = Rng::with_seed(21);
    for (lattice, tau) in Lattice::all().zip([0.5, 0.5, 0.7].into_iter().cycle()) {
        let collision = euler(lattice, tau, &mut random);
        let sample = Sample::<f64>::new(&collision.basis, 7, &mut random);
        for (isa, kind) in isas_and_kinds() {
            let after = |form| sample.collided(&Kernel::new(&collision, form, isa, kind));
            assert_eq!(after(Form::Moments), sample.values);
            let density: f64 =
                sample.values.iter().map(|population| population[sample.positions.start + 1]).sum();
            assert!((sample.staged[1].get() - density).abs() < 1e-12);
            assert_eq!(sample.staged[collision.basis.fields() * f64::LINE].get(), 1.0 - 1.0 / tau);
            assert_eq!(
                after(Form::Update),
                after(Form::Relaxation),
                "{} on {isa}",
                collision.basis.lattice
            );
            sample.staged.iter().for_each(|value| value.set(0.0));
            assert!(
                after(Form::Update)
                    .iter()
                    .all(|population| population[sample.positions.start] == 0.0)
            );
        }
    }
}

/// The populations after two `stages`. In between, `matrix` gives the entries of `X` and `keep` for each cell of the stretch.
fn after_stages(
    sample: &Sample<f64>,
    stages: [Kernel<f64>; 2],
    isa: Isa,
    matrix: impl Fn(usize, usize) -> f64,
) -> Vec<Vec<f64>> {
    let fields = sample.by_row.len();
    sample.collided(&stages[0]);
    let fused = |a: f64, b: f64, c: f64| match isa {
        Isa::Portable => a.portable_mul_add(b, c),
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        _ => a.mul_add(b, c),
    };
    for cell in 0..sample.positions.len() {
        let staged = |k: usize| &sample.staged[by_lines::<f64>(cell, k, fields + 1)];
        let m: Vec<f64> = (0..fields).map(|k| staged(k).get()).collect();
        for k in 0..fields {
            staged(k).set(
                (0..fields).fold(0.0, |sum, j| fused(matrix(cell, k * fields + j), m[j], sum)),
            );
        }
        staged(fields).set(matrix(cell, fields * fields));
    }
    sample.collided(&stages[1])
}

/// The same for both weighted stages, with `X` and `keep` of the row.
fn after_weighted_stages(
    sample: &Sample<f64>,
    collision: &Collision,
    isa: Isa,
    kind: Kind,
) -> Vec<Vec<f64>> {
    let stages = [Form::WeightedMoments, Form::WeightedUpdate]
        .map(|form| Kernel::new(collision, form, isa, kind));
    after_stages(sample, stages, isa, |_, entry| sample.of_row[sample.values.len() + entry])
}

/// One cell of `values`.
fn cell_of(values: &[Vec<f64>], position: usize) -> DVector<f64> {
    DVector::from_fn(values.len(), |i, _| values[i][position])
}

#[test]
fn small_rows_with_a_dense_basis_of_their_own_agree_with_the_dense_matrix_in_each_form() {
    let mut random = Rng::with_seed(29);
    for name in ["D1Q3", "D2Q9", "D2Q13", "D3Q19"] {
        let mut lattice = Lattice::builtin(name).unwrap();
        random.shuffle(&mut lattice.velocities);
        let collision = dense(lattice, 0.6, &mut random);
        let (fields, q) = (collision.basis.fields(), collision.basis.lattice.q());
        let basis = DMatrix::from_fn(q, fields, |_, _| random.f64() - 0.5);
        let mut sample = Sample::<f64>::new(&collision.basis, 11, &mut random);
        let (x, keep) = (
            DMatrix::from_row_slice(fields, fields, &sample.of_row[q..][..fields * fields]),
            sample.of_row[q + fields * fields],
        );
        for (isa, kind) in isas_and_kinds() {
            let stages =
                [Form::Moments, Form::Update].map(|form| Kernel::new(&collision, form, isa, kind));
            sample.coefficients = stages[0].coefficients_for(|i, k| basis[(i, k)]);
            let found = after_stages(&sample, stages, isa, |_, entry| sample.of_row[q + entry]);
            for position in sample.positions.clone() {
                let before = cell_of(&sample.values, position);
                let expected = &basis * (&x * (basis.transpose() * &before)) + before * keep;
                assert!((expected - cell_of(&found, position)).amax() < 1e-12, "{name} on {isa}");
            }
            let whole = Kernel::find(&collision, Form::Matrix, isa, kind);
            assert_eq!(
                whole.map(|whole| sample.collided(&whole)),
                Some(found).filter(|_| kind == Kind::Unrolled)
            );
        }
    }
}

#[test]
fn small_rows_of_packed_cells_agree_with_the_dense_matrix_and_keep_the_energy() {
    let mut random = Rng::with_seed(30);
    for (name, is_lossless) in [("D1Q3", false), ("D2Q9", true), ("D3Q19", true), ("D3Q27", false)]
    {
        let collision = dense(Lattice::builtin(name).unwrap(), 0.5, &mut random);
        let layout @ Packed { fields, q } =
            Packed { fields: collision.basis.fields(), q: collision.basis.lattice.q() };
        let mut sample = Sample::<f64>::new(&collision.basis, 3, &mut random);
        sample.packed = vec![0; layout.count() * sample.values[0].len()];
        let mut steps = Vec::new();
        for position in 0..sample.values[0].len() {
            let mut noise = |rows: usize| DMatrix::from_fn(rows, fields, |_, _| random.f64() - 0.5);
            let (basis, mut d) =
                (noise(q).qr().q(), noise(fields) * 0.1f64.powi(position as i32 % 4));
            let more = if is_lossless { 0.0 } else { 0.3 };
            d = &d - d.transpose() + &d * d.transpose() * more;
            let (rows, mut cell) = (
                basis.transpose().map(|entry| (entry / Packed::BASIS_UNIT).round() as i16),
                Vec::new(),
            );
            layout.add(rows.as_slice(), |a, b| d[(a, b)], more, &mut cell);
            (0..).zip(cell).for_each(|(k, value)| {
                sample.packed[by_lines::<f64>(position, k, layout.count())] = value
            });
            let solved = (DMatrix::identity(fields, fields) + d / 2.0).try_inverse().unwrap() * 2.0;
            let x = solved - DMatrix::identity(fields, fields) * more;
            steps.push(&basis * x * basis.transpose() + DMatrix::identity(q, q) * (more - 1.0));
        }
        for isa in Isa::available() {
            let new = |form| Kernel::new(&collision, form, isa, Kind::General);
            let found = sample.collided(&new(Form::Packed));
            new(Form::PackedMoments).solve(&sample.packed, &mut sample.solved);
            assert_eq!(sample.collided(&new(Form::Solved)), found);
            for position in sample.positions.clone() {
                let (before, after) =
                    (cell_of(&sample.values, position), cell_of(&found, position));
                assert!((&steps[position] * &before - &after).amax() < 4e-4, "{name} on {isa}");
                let gain = after.norm() / before.norm() - 1.0;
                assert!(
                    if is_lossless { gain.abs() < 1e-14 } else { gain < 0.0 },
                    "{name} on {isa}: {gain}"
                );
            }
            let matrix = |cell: usize, entry: usize| {
                sample.matrices[by_lines::<f64>(cell, entry, fields * fields + 1)].get()
            };
            assert_eq!(
                after_stages(
                    &sample,
                    [Form::PackedMoments, Form::PackedUpdate].map(new),
                    isa,
                    matrix
                ),
                found
            );
        }
    }
}

#[test]
fn small_rows_with_weights_agree_with_the_dense_matrix() {
    let mut random = Rng::with_seed(22);
    let six = |lattice: Lattice, random: &mut Rng| {
        let moments =
            (0..6).map(|_| (0..lattice.q()).map(|_| random.f64() - 0.5).collect()).collect();
        random_collision(lattice, moments, 0.5, random)
    };
    let other = six(Lattice::builtin("D3Q19").unwrap(), &mut random);
    let all: Vec<_> = Lattice::all().map(|lattice| euler(lattice, 0.5, &mut random)).collect();
    for (collision, roots_vary) in
        all.iter().chain([&other]).flat_map(|collision| [(collision, true), (collision, false)])
    {
        let (fields, q) = (collision.basis.fields(), collision.basis.lattice.q());
        let sample = Sample { roots_vary, ..Sample::<f64>::new(&collision.basis, 5, &mut random) };
        let between =
            DMatrix::from_row_slice(fields, fields, &sample.of_row[q..][..fields * fields]);
        for (isa, kind) in isas_and_kinds() {
            let found = after_weighted_stages(&sample, collision, isa, kind);
            for position in sample.positions.clone() {
                let source = if roots_vary { position } else { position % f64::LINE };
                let root = |i| f64::from(sample.roots[by_lines::<f64>(source, i, q)]);
                let a = DMatrix::from_fn(fields, q, |k, i| collision.basis.moments[k][i] * root(i));
                let before = cell_of(&sample.values, position);
                let expected = a.transpose() * (&between * (a * &before))
                    + before * sample.of_row[q + fields * fields];
                assert!((expected - cell_of(&found, position)).amax() < 1e-11);
            }
        }
    }
}

/// A row gets the stages while something observes it, which must not change it.
#[test]
fn small_rows_of_like_cells_get_the_bits_of_the_weighted_stages_from_one_kernel() {
    let (mut random, mut compared) = (Rng::with_seed(25), 0);
    for (lattice, isa) in Lattice::all()
        .flat_map(|lattice| Isa::available().into_iter().map(move |isa| (lattice.clone(), isa)))
    {
        let collision = euler(lattice, 0.5, &mut random);
        let Some(whole) = Kernel::find(&collision, Form::Weighted, isa, Kind::Unrolled) else {
            continue;
        };
        let mut sample =
            Sample { roots_vary: false, ..Sample::<f64>::new(&collision.basis, 5, &mut random) };
        sample.roots.chunks_mut(f64::LINE).for_each(|line| line.fill(line[0]));
        assert_eq!(
            sample.collided(&whole),
            after_weighted_stages(&sample, &collision, isa, Kind::Unrolled)
        );
        compared += 1;
    }
    assert_eq!(compared, 6 * Isa::available().len());
}

/// Its velocities are those of an unrolled kernel, which would read the operands of four fields.
#[test]
fn small_rows_of_a_lattice_that_misstates_its_dimension_get_the_general_loop() {
    let mut random = Rng::with_seed(26);
    let lattice = Lattice { dimension: 1, ..Lattice::builtin("D3Q19").unwrap() };
    let collision = euler(lattice, 0.5, &mut random);
    for form in Form::ALL {
        let kernel = Kernel::<f64>::find(&collision, form, Isa::Portable, Kind::Unrolled);
        assert!(kernel.is_none_or(|kernel| kernel.kind() == Kind::General), "{form:?}");
    }
    check::<f64>(&collision, &mut random);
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
fn each_operand_that_is_too_short_is_refused() {
    let mut random = Rng::with_seed(24);
    let lattice = Lattice::builtin("D2Q9").unwrap();
    let (sparse, dense) =
        (euler(lattice.clone(), 0.5, &mut random), dense(lattice, 0.5, &mut random));
    type Shorten = fn(&mut Sample<f64>);
    let all: [(Form, Shorten); 15] = [
        (Form::Solved, |sample| _ = sample.solved.pop()),
        (Form::Matrix, |sample| _ = sample.of_row.pop()),
        (Form::Moments, |sample| _ = sample.coefficients.pop()),
        (Form::Packed, |sample| _ = sample.packed.pop()),
        (Form::PackedMoments, |sample| _ = sample.packed.pop()),
        (Form::PackedMoments, |sample| _ = sample.matrices.pop()),
        (Form::PackedUpdate, |sample| _ = sample.packed.pop()),
        (Form::PackedUpdate, |sample| _ = sample.staged.pop()),
        (Form::Weighted, |sample| _ = sample.of_row.pop()),
        (Form::Damped, |sample| _ = sample.by_cell.pop()),
        (Form::Damped, |sample| _ = sample.by_row.pop()),
        (Form::Moments, |sample| _ = sample.staged.pop()),
        (Form::Update, |sample| _ = sample.staged.pop()),
        (Form::WeightedMoments, |sample| _ = sample.roots.pop()),
        (Form::WeightedUpdate, |sample| _ = sample.staged.pop()),
    ];
    for (form, shorten) in all {
        let collision = if form.is_packed() || form == Form::Matrix { &dense } else { &sparse };
        let mut sample = Sample::new(&collision.basis, 1, &mut random);
        let kernel = Kernel::new(collision, form, Isa::Portable, Kind::Unrolled);
        sample.coefficients = kernel.coefficients_for(|_, _| 0.1);
        sample.packed = vec![1; Packed { fields: 3, q: 9 }.count() * f64::LINE];
        sample.collided(&kernel);
        shorten(&mut sample);
        let panic =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| sample.collided(&kernel)));
        assert!(
            panic.unwrap_err().downcast_ref::<&str>().unwrap().contains("too short"),
            "{form:?}"
        );
    }
}

#[test]
fn the_most_specialised_kernel_that_fits_is_chosen() {
    let mut random = Rng::with_seed(17);
    let lattice = |name| Lattice::builtin(name).unwrap();
    let kind = |collision: &Collision, at_most| {
        Kernel::<f64>::new(collision, Form::Relaxation, Isa::Portable, at_most).kind()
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
#[should_panic(expected = "differ in size")]
fn tables_that_do_not_fit_together_are_refused() {
    let mut collision = euler(Lattice::builtin("D2Q9").unwrap(), 0.5, &mut Rng::with_seed(19));
    collision.basis.weights.pop();
    Kernel::<f64>::new(&collision, Form::Relaxation, Isa::Portable, Kind::General);
}
