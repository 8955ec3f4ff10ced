//! The program of a fitted collision: `w = Vᵀ f`, and then `f ← keep·f + V (ω w)`. Terms without derivatives add to `ω w`.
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
    let names: Vec<String> = match operator.model.is_euler() {
        true => FIELDS[..columns.len()].iter().map(|&name| name.into()).collect(),
        false => {
            operator.model.names.iter().map(|name| format!("w_{}", name.to_lowercase())).collect()
        }
    };
    let mut code = Builder::dense(&operator.lattice, columns, &names);
    code.take_moments();
    let (omega, mut keep) = if operator.runtime_tau {
        let keep = code.constant(T::one()).with(Subtract, Value::name("omega"));
        (Value::name("omega"), Given(code.assign(Value::name("keep"), keep)))
    } else {
        (code.constant(omega.clone()), Known(T::one() - &omega))
    };
    let mut fields = code.moments.clone();
    if damped {
        keep = damp(&mut code, Relaxation::InMoments(omega), |_| Known(T::zero()), keep);
    } else if let Some(change) = operator.change() {
        let gained = |(row, name): (usize, &String)| {
            let changes = fields
                .iter()
                .enumerate()
                .map(|(column, field)| (Known(change[(row, column)].clone()), field.clone()));
            let value =
                code.sum([(Given(omega.clone()), fields[row].clone())].into_iter().chain(changes));
            code.assign(Value::name(format!("b{}", &name[1..])), value)
        };
        fields = names.iter().enumerate().map(gained).collect();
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

/// For a model of equations, the programs from its fields `m` to the populations, and back.
pub fn conversions<T: Number>(operator: &Operator<T>) -> Option<[Program<T>; 2]> {
    let ([to_fields, from_fields], count) = (operator.conversions()?, operator.moments.nrows());
    let names: Vec<String> =
        operator.model.names.iter().map(|name| format!("w_{}", name.to_lowercase())).collect();
    let [mut forth, mut back] =
        [(); 2].map(|()| Builder::dense(&operator.lattice, rows(&operator.moments), &names));
    let (w, m): (_, Vec<_>) =
        (forth.moments.clone(), (0..count).map(|k| Value::Element("m", k)).collect());
    let apply = |code: &mut Builder<T>, matrix: &Matrix<T>, from: &[Value], to: &[Value]| {
        for (row, target) in rows(matrix).into_iter().zip(to) {
            // `VᵀV` leaves entries of 1e-16, which would cost a product each.
            let size = |column: usize| {
                matrix.column(column).iter().map(|entry| entry.to_f64().abs()).fold(0.0, f64::max)
            };
            let largest = row.iter().map(|entry| entry.to_f64().abs()).fold(0.0, f64::max);
            let kept = |(column, entry): (usize, T)| {
                Known(if entry.to_f64().abs() < 1e-15 * size(column).min(largest) {
                    T::zero()
                } else {
                    entry
                })
            };
            let value = code.sum(row.into_iter().enumerate().map(kept).zip(from.iter().cloned()));
            code.assign(target.clone(), value);
        }
    };
    apply(&mut forth, &product(&operator.gram_inverse, &from_fields), &m, &w);
    forth.expand_dense(&w, &Known(T::zero()));
    back.take_moments();
    apply(&mut back, &to_fields, &w, &m);
    Some([forth.program, back.program])
}
