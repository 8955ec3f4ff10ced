//! The program of a fitted collision: `w = Vᵀ f`, and then `f ← keep·f + V (ω w)`.
//!
//! Both stages have the same numbers, so the collision is still symmetric once they are rounded.

use stablb_lattice::{orthonormal_in_single_precision, rate_in_single_precision};
use stablb_number::{Number, rounded};
use stablb_program::Factor::{Given, Known};
use stablb_program::Operation::Subtract;
use stablb_program::{Builder, Program, Relaxation, Value, damp};

use crate::method::matrix::{Matrix, product, rows, solve};
use crate::method::operator::Operator;
use crate::options::Precision;

const FIELDS: [&str; 4] = ["rho", "wx", "wy", "wz"];

/// That of `operator`, whose `basis` this is. If `damped`, each field is also damped by its factor.
pub fn program<T: Number>(
    operator: &Operator<T>,
    basis: &Matrix<T>,
    precision: Precision,
    damped: bool,
) -> Program<T> {
    let (mut columns, mut omega) = (rows(&basis.transpose()), operator.omega());
    if precision == Precision::F32 {
        let in_floats: Vec<_> = columns.iter().map(|column| rounded(column)).collect();
        let single = orthonormal_in_single_precision(&in_floats);
        columns = single
            .into_iter()
            .map(|column| column.into_iter().map(T::from_f64).collect())
            .collect();
        omega = T::from_f64(rate_in_single_precision(omega.to_f64()));
    }
    let names: Vec<String> = FIELDS[..columns.len()].iter().map(|&name| name.into()).collect();
    let mut code = Builder::dense(&operator.lattice, columns, &names);
    code.take_moments();
    let (omega, mut keep) = if operator.runtime_tau {
        let keep = code.constant(T::one()).with(Subtract, Value::name("omega"));
        (Value::name("omega"), Given(code.assign(Value::name("keep"), keep)))
    } else {
        (code.constant(omega.clone()), Known(T::one() - &omega))
    };
    let fields = code.moments.clone();
    if damped {
        keep = damp(&mut code, Relaxation::InMoments(omega), |_| Known(T::zero()), keep);
    } else {
        for field in &fields {
            let value = code.sum([(Given(omega.clone()), field.clone())]);
            code.assign(field.clone(), value);
        }
    }
    // `VᵀV` is `I` only to rounding. With its inverse the program is exactly the operator, and its numbers hardly change.
    if T::EXACT && precision == Precision::F64 {
        let exact = solve(&product(&basis.transpose(), basis), &basis.transpose());
        exact.iter().for_each(|matrix| code.replace_matrix(rows(matrix)));
    }
    code.expand_dense(&fields, &keep);
    code.program
}
