//! The programs of an operator. Their arguments are the populations `f`, the conserved moments
//! `m`, the primitive variables `v`, and the scalars `omega` and `rho0`.

use stablb_lattice::Constants;
use stablb_number::Number;
use stablb_program::Factor::{Given, Known};
use stablb_program::Operation::{Add, Divide, Multiply, Subtract};
use stablb_program::{Builder, Factor, Program, Relaxation, Value, damp};

use crate::method::fitted;
use crate::method::matrix::{Matrix, identity, rows};
use crate::method::operator::Operator;
use crate::options::Precision;

pub fn builder<T: Number>(operator: &Operator<T>) -> Builder<'_, T> {
    let Operator { lattice, moments, model, .. } = operator;
    if operator.fitted_basis.is_some() {
        return Builder::dense(lattice, rows(moments), &model.names);
    }
    Builder::new(lattice, rows(moments), &model.names, if model.is_euler() { "" } else { "m_" })
}

/// The numbers of the collision for `precision`, before they are rounded. If `ω` is an argument, they are those for `ω = 1`.
pub fn constants<T: Number>(operator: &Operator<T>, precision: Precision) -> Constants<T> {
    if precision == Precision::F64 { true_constants(operator) } else { single_constants(operator) }
}

fn true_constants<T: Number>(operator: &Operator<T>) -> Constants<T> {
    let omega = if operator.runtime_tau { T::one() } else { operator.omega() };
    Constants {
        keep: T::one() - &omega,
        gains: operator.weights.iter().map(|weight| omega.clone() * weight).collect(),
        gram_inverse: rows(&operator.gram_inverse),
    }
}

/// Values of `f32` near those numbers, with which the program still conserves its moments.
fn single_constants<T: Number>(operator: &Operator<T>) -> Constants<T> {
    // The program holds the even and the odd part of each moment, and rounds each of those.
    let as_printed = |row: Vec<T>| {
        let entry = |i: usize| {
            let opposite = &row[operator.lattice.opposite(i).unwrap_or(i)];
            let half = |twice: T| f64::from((twice / &T::integer(2)).to_f32());
            half(row[i].clone() + opposite) + half(row[i].clone() - opposite)
        };
        (0..row.len()).map(entry).collect()
    };
    let moments: Vec<_> = rows(&operator.moments).into_iter().map(as_printed).collect();
    true_constants(operator)
        .map(T::to_f64)
        .in_single_precision(&moments)
        .map(|&value| T::from_f64(value))
}

/// `f ← (1 − ω) f + ω H f`.
pub fn collide<T: Number>(operator: &Operator<T>) -> Program<T> {
    collision(operator, Precision::F64, false)
}

/// The same with the numbers for `precision`. If `damped`, the Euler state is also damped by the factors `damping`.
pub fn collision<T: Number>(
    operator: &Operator<T>,
    precision: Precision,
    damped: bool,
) -> Program<T> {
    if let Some(basis) = &operator.fitted_basis {
        return fitted::collision::program(operator, basis, precision, damped);
    }
    let (mut code, constants) = (builder(operator), constants(operator, precision));
    code.take_moments();
    // A known ω is in the gains already. An argument costs fewer products in the moments.
    let argument = operator.runtime_tau.then(|| Value::name("omega"));
    let inverse = |row: usize, column: usize| Known(constants.gram_inverse[row][column].clone());
    let keep = |code: &mut Builder<T>| match argument.clone() {
        Some(omega) => {
            let keep = code.constant(T::one()).with(Subtract, omega);
            Given(code.assign(Value::name("keep"), keep))
        }
        None => Known(constants.keep.clone()),
    };
    let (b, keep) = if damped {
        let relaxation = match argument.clone() {
            Some(omega) => Relaxation::InMoments(omega),
            None => Relaxation::InGains(Known(operator.tau.clone())),
        };
        let keep = keep(&mut code);
        let keep =
            damp(&mut code, relaxation, |axis| Known(-operator.model.u0[axis].clone()), keep);
        (code.solve(inverse, None), keep)
    } else {
        (code.solve(inverse, argument.clone()), keep(&mut code))
    };
    code.expand(&b, |index| Known(constants.gains[index].clone()), &keep);
    code.program
}

/// How many factors [`damping`] takes: one for each field, where the fields have a meaning of their own.
pub fn damping_factors<T: Number>(operator: &Operator<T>) -> usize {
    if operator.model.is_euler() { 1 + operator.model.u0.len() } else { 1 }
}

/// The damping of [`collision`], with no collision before it.
pub fn damping<T: Number>(operator: &Operator<T>) -> Program<T> {
    let mut code = builder(operator);
    if damping_factors(operator) == 1 {
        for f in (0..operator.lattice.q()).map(|index| Value::Element("f", index)) {
            code.assign(f.clone(), f.with(Multiply, Value::Element("damping", 0)));
        }
        return code.program;
    }
    code.take_moments();
    let minus_mean = |axis: usize| Known(-operator.model.u0[axis].clone());
    let keep = damp(&mut code, Relaxation::None, minus_mean, Known(T::one()));
    add_equilibrium(code, operator, &keep)
}

/// `f ← f_eq(m)`.
pub fn equilibrium<T: Number>(operator: &Operator<T>) -> Program<T> {
    if let Some([program, _]) = fitted::collision::conversions(operator) {
        return program;
    }
    let mut code = builder(operator);
    for (index, moment) in code.moments.clone().into_iter().enumerate() {
        code.assign(moment, Value::Element("m", index));
    }
    add_equilibrium(code, operator, &Known(T::zero()))
}

/// Ends `code` with `f ← keep · f + f_eq`, for the moments that it holds.
fn add_equilibrium<T: Number>(
    mut code: Builder<T>,
    operator: &Operator<T>,
    keep: &Factor<T>,
) -> Program<T> {
    let b = code.solve(|row, column| Known(operator.gram_inverse[(row, column)].clone()), None);
    code.expand(&b, |index| Known(operator.weights[index].clone()), keep);
    code.program
}

/// `m ← C f`.
pub fn moments<T: Number>(operator: &Operator<T>) -> Program<T> {
    if let Some([_, program]) = fitted::collision::conversions(operator) {
        return program;
    }
    let mut code = builder(operator);
    code.take_moments();
    for (index, moment) in code.moments.clone().into_iter().enumerate() {
        code.assign(Value::Element("m", index), moment);
    }
    code.program
}

/// `energy ← Σ f²/λ`.
pub fn energy<T: Number>(operator: &Operator<T>) -> Program<T> {
    let mut code = builder(operator);
    let total = Value::name("energy");
    for (index, weight) in operator.weights.iter().enumerate() {
        let f = Value::Element("f", index);
        let scaled = match operator.fitted_basis {
            Some(_) => f.clone(),
            None => code.constant(T::one() / weight).with(Multiply, f.clone()),
        };
        let term = scaled.with(Multiply, f);
        code.assign(total.clone(), if index == 0 { term } else { total.clone().with(Add, term) });
    }
    code.program
}

/// `v ← (ρ′, u′)`, with `u′ = (j − u0 ρ′)/ρ0`.
pub fn to_primitive<T: Number>(operator: &Operator<T>) -> Program<T> {
    let mut code = builder(operator);
    let rho = code.assign(Value::Element("v", 0), Value::Element("m", 0));
    for (axis, u0) in operator.model.u0.iter().enumerate() {
        let relative = code.sum([
            (Known(T::one()), Value::Element("m", axis + 1)),
            (Known(-u0.clone()), rho.clone()),
        ]);
        code.assign(Value::Element("v", axis + 1), relative.with(Divide, Value::name("rho0")));
    }
    code.program
}

/// `m ← (ρ′, ρ0 u′ + u0 ρ′)`.
pub fn from_primitive<T: Number>(operator: &Operator<T>) -> Program<T> {
    let mut code = builder(operator);
    let rho = code.assign(Value::Element("m", 0), Value::Element("v", 0));
    for (axis, u0) in operator.model.u0.iter().enumerate() {
        let terms = [
            (Given(Value::name("rho0")), Value::Element("v", axis + 1)),
            (Known(u0.clone()), rho.clone()),
        ];
        let momentum = code.sum(terms);
        code.assign(Value::Element("m", axis + 1), momentum);
    }
    code.program
}

/// The matrix of a collision's program, from running it on each unit vector.
pub fn matrix_of<T: Number>(program: &Program<T>, q: usize, omega: &T) -> Matrix<T> {
    let mut matrix = identity(q);
    for mut column in matrix.column_iter_mut() {
        program.collide(column.as_mut_slice(), omega);
    }
    matrix
}
