//! The collision as the stepper runs it.

use stablb_lattice::{Coefficients, Form, Lattice};

use crate::damping::{Relaxation, damp};
use crate::lower::Builder;
use crate::lower::Factor::{self, Given, Known};
use crate::program::Program;
use crate::value::Operation::{Add, Multiply};
use crate::value::Value;
use crate::weighted;

/// One `form` of the collision of any basis on `lattice` whose moments are `1` and `c`, unless that is for a dense basis. It reads the
/// basis from the array `k`, which is laid out as [`Coefficients`] says. The staged values are `m`.
pub fn collide(lattice: &Lattice, form: Form) -> Option<Program<f64>> {
    let moments = lattice.density_and_momentum();
    let layout = Coefficients { fields: moments.len(), q: lattice.q() };
    let names: Vec<_> = (0..layout.fields).map(|k| format!("m{k}")).collect();
    let mut code = Builder::new(lattice, moments, &names, "");
    let keep = Value::Element("k", Coefficients::KEEP);
    match form {
        Form::Reflection => {
            code.take_moments();
            update(&mut code, layout, Known(-1.0));
        }
        Form::Relaxation => {
            code.take_moments();
            update(&mut code, layout, Given(keep));
        }
        Form::Damped => {
            code.take_moments();
            let minus_mean = |index| coefficient(Coefficients::MINUS_MEANS + index);
            let relaxation = Relaxation::InGains(coefficient(Coefficients::TAU));
            let keep = damp(&mut code, relaxation, minus_mean, Given(keep));
            update(&mut code, layout, keep);
        }
        Form::Moments => {
            code.take_moments();
            stage(&mut code);
            code.assign(Value::Element("m", layout.fields), keep);
        }
        Form::Update => {
            let keep = unstage(&mut code);
            update(&mut code, layout, Given(keep));
        }
        Form::WeightedMoments => {
            weighted::take_moments(&mut code);
            stage(&mut code);
        }
        Form::WeightedUpdate => {
            let (keep, b) = (unstage(&mut code), code.moments.clone());
            weighted::update(&mut code, &b, keep);
        }
        Form::Weighted => {
            weighted::take_moments(&mut code);
            let (b, keep) = times_matrix(&mut code);
            weighted::update(&mut code, &b, keep);
        }
        Form::Matrix | Form::PackedMoments | Form::PackedUpdate | Form::Packed | Form::Solved => {
            return None;
        }
    }
    Some(code.program)
}

pub(crate) fn coefficient(place: usize) -> Factor<f64> {
    Given(Value::Element("k", place))
}

/// `f ← ω f_eq(m) + keep·f`.
fn update(code: &mut Builder<f64>, layout: Coefficients, keep: Factor<f64>) {
    let b = code.solve(|row, column| coefficient(layout.gram_inverse(row, column)), None);
    code.expand(&b, |index| coefficient(layout.gain(index)), &keep);
}

/// Writes the moments to the staged values.
pub(crate) fn stage(code: &mut Builder<f64>) {
    for (index, moment) in code.moments.clone().into_iter().enumerate() {
        code.assign(Value::Element("m", index), moment);
    }
}

/// Reads them back, and returns `keep`.
pub(crate) fn unstage(code: &mut Builder<f64>) -> Value {
    for (index, moment) in code.moments.clone().into_iter().enumerate() {
        code.assign(moment, Value::Element("m", index));
    }
    code.assign(Value::name("keep"), Value::Element("m", code.moments.len()))
}

/// `b = X m` and `keep`, from the array `matrix`, which has the rows of `X` and then `keep`.
pub(crate) fn times_matrix(code: &mut Builder<f64>) -> (Vec<Value>, Value) {
    let (m, entry) = (code.moments.clone(), |index| Value::Element("matrix", index));
    let mut b = Vec::new();
    for row in 0..m.len() {
        let term = |column: usize| entry(row * m.len() + column).with(Multiply, m[column].clone());
        let sum = code.assign(Value::name(format!("b{row}")), term(0));
        for column in 1..m.len() {
            code.assign(sum.clone(), term(column).with(Add, sum.clone()));
        }
        b.push(sum);
    }
    (b, code.assign(Value::name("keep"), entry(m.len() * m.len())))
}
