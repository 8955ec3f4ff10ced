//! The collision of a dense basis as the stepper runs it: `w = Vᵀ f`, and then `f ← keep·f + V (ω w)`.

use stablb_lattice::{Coefficients, Form, Lattice};

use crate::damping::{Relaxation, damp};
use crate::lower::Builder;
use crate::lower::Factor::{self, Given, Known};
use crate::program::Program;
use crate::stepper::{coefficient, stage, times_matrix, unstage};
use crate::value::Operation::{Add, Multiply};
use crate::value::Value;

/// One `form` of it, unless that is weighted or packed, for any basis on `lattice` with so many `fields`. The arrays are those of
/// [`stepper::collide`](crate::stepper::collide).
pub fn collide(lattice: &Lattice, fields: usize, form: Form) -> Option<Program<f64>> {
    let layout = Coefficients { fields, q: lattice.q() };
    let names: Vec<_> = (0..fields).map(|k| format!("w{k}")).collect();
    let mut code = Builder::new(lattice, Vec::new(), &names, "");
    let mut keep = Value::Element("k", Coefficients::KEEP);
    if form.updates() {
        keep = unstage(&mut code);
    } else {
        take_fields(&mut code, layout);
    }
    match form {
        Form::Reflection => update(&mut code, layout, Known(-1.0)),
        Form::Relaxation | Form::Update => update(&mut code, layout, Given(keep)),
        Form::Damped => {
            let relaxation = Relaxation::InGains(coefficient(Coefficients::TAU));
            let keep = damp(&mut code, relaxation, |_| Known(0.0), Given(keep));
            update(&mut code, layout, keep);
        }
        Form::Moments => {
            stage(&mut code);
            code.assign(Value::Element("m", fields), keep);
        }
        Form::Matrix => {
            let (b, keep) = times_matrix(&mut code);
            code.moments = b;
            update(&mut code, layout, Given(keep));
        }
        _ => return None,
    }
    Some(code.program)
}

/// `w = Vᵀ f`.
fn take_fields(code: &mut Builder<f64>, layout: Coefficients) {
    for i in 0..layout.q {
        let f = code.assign(Value::name(format!("g{i}")), Value::Element("f", i));
        for (k, sum) in code.moments.clone().into_iter().enumerate() {
            let term = Value::Element("k", layout.moment(k, i)).with(Multiply, f.clone());
            code.assign(sum.clone(), if i == 0 { term } else { term.with(Add, sum) });
        }
    }
}

/// `f ← keep·f + V (ω w)`.
fn update(code: &mut Builder<f64>, layout: Coefficients, keep: Factor<f64>) {
    let fields = code.moments.clone();
    for field in &fields {
        code.assign(
            field.clone(),
            Value::Element("k", layout.gain(0)).with(Multiply, field.clone()),
        );
    }
    for i in 0..layout.q {
        let row = (0..layout.fields).map(|k| coefficient(layout.moment(k, i)));
        code.update(i, &keep, row.zip(fields.iter().cloned()).collect());
    }
}
