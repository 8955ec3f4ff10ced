//! The programs of `gen --local`: collisions with a local term `−D w`, and their coefficients.
//! Matrices are arrays, row after row.

use stablb_number::Number;
use stablb_program::Factor::{self, Given, Known};
use stablb_program::Operation::{Add, Divide, Multiply, Subtract};
use stablb_program::{Builder, Program, Value, weighted};

use super::matrix::{Matrix, rows};
use super::model::on_lattice;
use super::operator::Operator;
use super::routines::{builder, constants};
use crate::options::Precision;

type Square = Vec<Vec<Value>>;

fn argument(name: &'static str, size: usize) -> Square {
    (0..size)
        .map(|row| (0..size).map(|column| Value::Element(name, row * size + column)).collect())
        .collect()
}

/// A matrix of new variables, with the sums that `entry` gives.
fn named<T: Number>(
    code: &mut Builder<T>,
    name: &str,
    entry: impl Fn(usize, usize) -> Vec<(Factor<T>, Value)>,
) -> Square {
    let size = code.moments.len();
    let mut variable = |row, column| {
        let value = code.sum(entry(row, column));
        code.assign(Value::name(format!("{name}{row}{column}")), value)
    };
    (0..size).map(|row| (0..size).map(|column| variable(row, column)).collect()).collect()
}

/// `matrix · vector`, into the variables that `target` names.
fn apply<T: Number>(
    code: &mut Builder<T>,
    matrix: &Square,
    vector: &[Value],
    target: impl Fn(usize) -> Value,
) -> Vec<Value> {
    let entry = |(index, row): (usize, &Vec<Value>)| {
        let value = code.sum(row.iter().cloned().map(Given).zip(vector.iter().cloned()));
        code.assign(target(index), value)
    };
    matrix.iter().enumerate().map(entry).collect()
}

/// Inverts a matrix of variables in place. Its symmetric part is positive, so no pivot is zero.
fn invert<T: Number>(code: &mut Builder<T>, matrix: &Square) {
    for k in 0..matrix.len() {
        let (pivot, others) = (&matrix[k][k], (0..matrix.len()).filter(|&other| other != k));
        let one = code.constant(T::one());
        code.assign(pivot.clone(), one.with(Divide, pivot.clone()));
        for j in others.clone() {
            code.assign(matrix[k][j].clone(), matrix[k][j].clone().with(Multiply, pivot.clone()));
        }
        for i in others.clone() {
            for j in others.clone() {
                let product = matrix[i][k].clone().with(Multiply, matrix[k][j].clone());
                code.assign(matrix[i][j].clone(), matrix[i][j].clone().with(Subtract, product));
            }
            code.assign(
                matrix[i][k].clone(),
                matrix[i][k].clone().with(Multiply, Value::Negated(pivot.clone().into())),
            );
        }
    }
}

/// `x ← L (I + D/2)⁻¹ L⁻¹`, where `L` turns `w` into the conserved moments.
pub fn coefficients<T: Number>(operator: &Operator<T>) -> Program<T> {
    let mut code = builder(operator);
    let (size, u0) = (code.moments.len(), &operator.model.u0);
    let cs = T::from_f64(operator.model.cs2.to_f64().sqrt());
    let (term, one) = (argument("term", size), code.constant(T::one()));
    let solved = named(&mut code, "s", |i, j| {
        vec![
            (Known(T::integer((i == j).into())), one.clone()),
            (Known(T::decimal("0.5")), term[i][j].clone()),
        ]
    });
    invert(&mut code, &solved);
    let left = named(&mut code, "l", |i, j| match i {
        0 => vec![(Known(T::one()), solved[0][j].clone())],
        _ => vec![
            (Known(cs.clone()), solved[i][j].clone()),
            (Known(u0[i - 1].clone()), solved[0][j].clone()),
        ],
    });
    for (index, target) in argument("x", size).concat().into_iter().enumerate() {
        let row = &left[index / size];
        let value = match index % size {
            0 => code.sum(
                [Known(T::one())]
                    .into_iter()
                    .chain(u0.iter().map(|speed| Known(-speed.clone() / &cs)))
                    .zip(row.iter().cloned()),
            ),
            j => code.sum([(Known(T::one() / &cs), row[j].clone())]),
        };
        code.assign(target, value);
    }
    code.program
}

/// `m ← x C f`, and `f ← f_eq(2 m − (1 + keep) C f) + keep·f`.
pub fn collision<T: Number>(operator: &Operator<T>, precision: Precision) -> Program<T> {
    let (mut code, constants) = (builder(operator), constants(operator, precision));
    code.take_moments();
    let moments = code.moments.clone();
    let observed =
        apply(&mut code, &argument("x", moments.len()), &moments, |k| Value::Element("m", k));
    // A known ω is in the gains, and these factors cancel it.
    let (of_observed, of_moments, keep) = if operator.runtime_tau {
        let [one, two] = [1, 2].map(|number| code.constant(T::integer(number)));
        let keep = code.assign(Value::name("keep"), one.with(Subtract, Value::name("omega")));
        (
            T::integer(2),
            Given(code.assign(Value::name("rest"), Value::name("omega").with(Subtract, two))),
            Given(keep),
        )
    } else {
        let twice = T::integer(2) * &operator.tau;
        (twice.clone(), Known(T::one() - &twice), Known(constants.keep.clone()))
    };
    for (moment, observed) in moments.into_iter().zip(observed) {
        let value = code
            .sum([(Known(of_observed.clone()), observed), (of_moments.clone(), moment.clone())]);
        code.assign(moment, value);
    }
    let b = code.solve(|row, column| Known(constants.gram_inverse[row][column].clone()), None);
    code.expand(&b, |index| Known(constants.gains[index].clone()), &keep);
    code.program
}

/// An empty program for cells with weights of their own, and their moments `(1, c)`. The operator's basis has no part in them.
fn weighted_builder<T: Number>(operator: &Operator<T>) -> (Builder<'_, T>, Matrix<T>) {
    let moments = on_lattice(&operator.model.conserved, &operator.lattice);
    (Builder::new(&operator.lattice, rows(&moments), &operator.model.names, ""), moments)
}

/// `x ← 2 (Γ + L D Lᵀ/2)⁻¹ − (1 + keep) Γ⁻¹`, with `Γ = Σ a² (1, c)(1, c)ᵀ`, whose first column is that of `L`.
pub fn weighted_coefficients<T: Number>(operator: &Operator<T>) -> Program<T> {
    let (mut code, c) = weighted_builder(operator);
    let (size, q) = (code.moments.len(), operator.lattice.q());
    let root = |i| Value::Element("a", i);
    let weights: Vec<_> = (0..q)
        .map(|i| code.assign(Value::name(format!("weight{i}")), root(i).with(Multiply, root(i))))
        .collect();
    let gram = named(&mut code, "g", |a, b| {
        (0..q).map(|i| (Known(c[(a, i)].clone() * &c[(b, i)]), weights[i].clone())).collect()
    });
    // A row of L times the vector whose entries `of` gives.
    let times_l = |row: usize, of: &dyn Fn(usize) -> Value| match row {
        0 => vec![(Known(T::one()), of(0))],
        _ => vec![(Given(gram[row][0].clone()), of(0)), (Given(Value::name("cs")), of(row))],
    };
    let term = argument("term", size);
    let left = named(&mut code, "l", |i, j| times_l(i, &|k| term[k][j].clone()));
    let both = named(&mut code, "d", |i, j| times_l(j, &|k| left[i][k].clone()));
    let solved = named(&mut code, "s", |i, j| {
        vec![(Known(T::one()), gram[i][j].clone()), (Known(T::decimal("0.5")), both[i][j].clone())]
    });
    invert(&mut code, &solved);
    invert(&mut code, &gram);
    let one = code.constant(T::one());
    let rest = code.assign(Value::name("rest"), one.with(Add, Value::name("keep")));
    for ((target, solved), inverse) in
        argument("x", size).concat().into_iter().zip(solved.concat()).zip(gram.concat())
    {
        code.assign(
            target,
            solved.clone().with(Add, solved).with(Subtract, rest.clone().with(Multiply, inverse)),
        );
    }
    code.program
}

/// The stepper's two stages, with `b = x m` between them. It sets `m` to the mean of the moments before and after.
pub fn weighted_collision<T: Number>(operator: &Operator<T>) -> Program<T> {
    let (mut code, c) = weighted_builder(operator);
    weighted::take_moments(&mut code);
    let moments = code.moments.clone();
    let b =
        apply(&mut code, &argument("x", moments.len()), &moments, |k| Value::name(format!("b{k}")));
    weighted::update(&mut code, &b, Value::name("keep"));
    // The second sums need other names than the first, and share no statement with them.
    for (k, before) in moments.into_iter().enumerate() {
        let weighted = |i| Value::Element("a", i).with(Multiply, Value::Element("f", i));
        let after =
            code.sum((0..operator.lattice.q()).map(|i| (Known(c[(k, i)].clone()), weighted(i))));
        let mean = code.sum([(Known(T::decimal("0.5")), before.with(Add, after))]);
        code.assign(Value::Element("m", k), mean);
    }
    code.program
}
