//! The conditions on an operator, the same in floating-point and in exact arithmetic.

use stablb_number::{Number, largest, least, sum};

use super::report::{TOLERANCE, Verification};
use crate::error::Result;
use crate::method::matrix::{Echelon, Matrix, difference, identity, product, scale_columns};
use crate::method::model::on_lattice;
use crate::method::operator::Operator;
use crate::method::{local, routines};
use crate::options::Precision;
use crate::proof::record::Record;

/// The largest residual that the conditions on a fitted basis may have.
const FLUX_TOLERANCE: f64 = 1e-12;

/// Adds the checks to `report`, and returns the operator if it could be formed.
pub fn check<T: Number>(record: &Record, report: &mut Verification) -> Result<Option<Operator<T>>> {
    let weights = record.numbers::<T>()?.weights;
    let is_formed = if record.is_fitted() {
        check_basis(record, &weights, report)
    } else {
        check_weights(&weights, report)
    };
    if !is_formed {
        return Ok(None);
    }

    let operator = record.operator::<T>()?;
    let conserved = &operator.moments;
    let equilibrium = operator.equilibrium();
    let projection = product(&equilibrium, conserved);
    let kept = if record.equations.is_some() { "H keeps the moments" } else { "conservation" };
    equal(report, kept, &product(conserved, &projection), conserved);
    let prescribed = on_lattice(&operator.model.prescribed, &operator.lattice);
    // H is `equilibrium · C`, so a product with it goes through those two thin factors.
    let times_projection = |left: &Matrix<T>| product(&product(left, &equilibrium), conserved);
    match operator.basis_residuals() {
        Some(residuals) => check_residuals(&residuals, record.equations.is_some(), report),
        None => equal(
            report,
            "prescribed equilibrium moments",
            &times_projection(&prescribed),
            &product(&operator.model.e21, conserved),
        ),
    }
    equal(report, "H^2 = H", &times_projection(&projection), &projection);
    // J = (H − I)/τ, and the factor 1/τ does not bear on symmetry.
    let weighted =
        scale_columns(&difference(&projection, &identity(projection.nrows())), &operator.weights);
    equal(report, "J Lambda = Lambda J^T", &weighted, &weighted.transpose());
    let scope = if operator.runtime_tau { "; the caller must keep 0 < omega <= 2" } else { "" };
    if !report.add(
        "tau >= 1/2",
        operator.tau >= T::decimal("0.5"),
        format!("tau = {}{scope}", operator.tau.to_f64()),
    ) {
        return Ok(None);
    }

    super::equations::check(&operator, report);

    // A program that takes ω is affine in it, so two values settle all.
    let program = routines::collide(&operator);
    let omegas =
        if operator.runtime_tau { vec![T::one(), T::integer(2)] } else { vec![operator.omega()] };
    for omega in omegas {
        let name = if operator.runtime_tau {
            format!("program = operator at omega = {omega}")
        } else {
            "program = operator".into()
        };
        equal(
            report,
            &name,
            &routines::matrix_of(&program, projection.nrows(), &omega),
            &operator.collision(&omega),
        );
    }
    if record.local {
        check_local(&operator, report);
    }
    Ok(Some(operator))
}

/// Whether `weights` make an inner product.
fn check_weights<T: Number>(weights: &[T], report: &mut Verification) -> bool {
    let smallest = least(weights);
    let are_positive = report.add(
        "positive weights",
        smallest.is_above(0.0),
        format!("the smallest is {:.6e}", smallest.to_f64()),
    );
    if are_positive {
        let single = |value| Matrix::from_element(1, 1, value);
        equal(report, "weights sum to 1", &single(sum(weights)), &single(T::one()));
    }
    are_positive
}

/// Whether the fitted basis of `record` makes a reflection, in the plain inner product.
fn check_basis<T: Number>(record: &Record, weights: &[T], report: &mut Verification) -> bool {
    report.add(
        "weights are 1",
        weights.iter().all(|weight| *weight == T::one()),
        "the energy is the sum of the squares",
    );
    let rows =
        record.basis.iter().map(|row| row.iter().copied().map(T::from_f64).collect()).collect();
    let fields: Vec<usize> = (0..record.fields()).collect();
    let rank = Echelon::new(rows, &fields).pivots.len();
    report.add("basis of full rank", rank == fields.len(), format!("its rank is {rank}"))
}

/// Stability does not rest on these, so they need hold only to rounding. In exact arithmetic the bound is rigorous.
fn check_residuals<T: Number>(residuals: &[T], are_of_equations: bool, report: &mut Verification) {
    let bound =
        residuals.iter().map(|residual| residual.to_f64().abs().next_up()).fold(0.0, f64::max);
    // Those have been through a symmetriser, which may be far from the identity.
    let (name, tolerance) = if are_of_equations {
        ("V^T V = I, the fluxes and D", TOLERANCE)
    } else {
        ("V^T V = I and the fluxes", FLUX_TOLERANCE)
    };
    let passed = bound <= tolerance && residuals.iter().all(T::is_valid);
    // Raised a little, so that the figure shown is still a bound.
    report.add(name, passed, format!("no residual is above {:.1e}", 1.06 * bound));
    report.flux_residual = Some(bound);
}

/// Together, these show that a local term changes the energy by `−2 wᵀ D w`; see `docs/proofs.md`.
fn check_local<T: Number>(operator: &Operator<T>, report: &mut Verification) {
    let (conserved, equilibrium) = (&operator.moments, operator.equilibrium());
    let (size, q) = conserved.shape();
    let inverse_weights: Vec<T> = operator.weights.iter().map(|weight| T::one() / weight).collect();
    let adjoint = scale_columns(&equilibrium.transpose(), &inverse_weights);
    equal(
        report,
        "local: E^T / Lambda = G C",
        &adjoint,
        &product(&operator.gram_inverse, conserved),
    );
    let first =
        |k: usize| k.checked_sub(1).map_or(T::one(), |axis| operator.model.u0[axis].clone());
    let squared = Matrix::from_fn(size, size, |a, b| {
        first(a) * &first(b) + &if a == b && a > 0 { operator.model.cs2.clone() } else { T::zero() }
    });
    // For a fitted basis this is `VᵀV = I`, whose residual has been bounded.
    if operator.fitted_basis.is_none() {
        equal(
            report,
            "local: G L L^T = I",
            &product(&operator.gram_inverse, &squared),
            &identity(size),
        );
    }

    // The program is linear in f and affine in its matrix, so the unit matrices and zero settle all.
    let program = local::collision(operator, Precision::F64);
    let omega = if operator.runtime_tau { T::decimal("1.5") } else { operator.omega() };
    let keep = T::one() - &omega;
    let (mut found, mut expected) = (Vec::new(), Vec::new());
    for unit in 0..=size * size {
        let mut x: Vec<T> =
            (0..size * size).map(|index| T::integer((index == unit).into())).collect();
        let change = Matrix::from_fn(size, size, |a, b| {
            T::integer(2) * &x[a * size + b] - &if a == b { T::one() + &keep } else { T::zero() }
        });
        let matrix = product(&equilibrium, &product(&change, conserved));
        for column in 0..q {
            let mut f: Vec<T> = (0..q).map(|i| T::integer((i == column).into())).collect();
            expected.extend((0..q).map(|i| keep.clone() * &f[i] + &matrix[(i, column)]));
            program.run(
                &mut [("f", &mut f), ("x", &mut x), ("m", &mut vec![T::zero(); size])],
                &[("omega", omega.clone())],
            );
            found.extend(f);
        }
    }
    let [found, expected] = [found, expected].map(|all| Matrix::from_vec(all.len(), 1, all));
    equal(report, "local: program = operator", &found, &expected);
}

fn equal<T: Number>(
    report: &mut Verification,
    name: &str,
    found: &Matrix<T>,
    expected: &Matrix<T>,
) {
    let defects = difference(found, expected);
    let scale = if T::EXACT { 1.0 } else { largest(expected).max(1.0) };
    let passed = largest(&defects) / scale <= TOLERANCE;
    let size = defects
        .iter()
        .filter(|defect| !defect.is_zero())
        .map(|defect| defect.to_f64().abs())
        .fold(0.0, f64::max);
    report.add(
        name,
        passed,
        if passed && T::EXACT {
            "exactly".into()
        } else {
            format!("largest defect {:.1e}", size / scale)
        },
    );
}
