//! The collision as the stepper runs it.

use stablb_lattice::{Coefficients, Lattice};

use crate::damping::{Relaxation, damp};
use crate::lower::Builder;
use crate::lower::Factor::{Given, Known};
use crate::program::Program;
use crate::value::Operation::{Add, Multiply};
use crate::value::Value;
use crate::weighted;

/// The forms of the stepper's collision.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// For `τ = ½` only, which spares a product for each population.
    Reflecting,
    /// For any `τ`.
    Relaxing,
    /// For any `τ`, with the factors of `damp`.
    Damped,
    /// The first half of a collision: it sets the array `m` to the moments, and `m[KEEP]` to `1 − ω`.
    Moments,
    /// The second half, from whatever `m` then holds.
    Update,
    /// The first half for weights that vary in space. It sets only the moments.
    WeightedMoments,
    /// Their second half, for which `m` holds `b` and `keep`; see [`weighted::update`].
    WeightedUpdate,
    /// Both halves. The array `matrix` holds the rows of the matrix from `m` to `b`, and then `keep`.
    Weighted,
}

/// The place in `m`, after the moments, of the factor on the old populations.
pub const KEEP: usize = 4;

/// The collision of any operator on `lattice` whose conserved moments are `1` and `c`. It reads
/// the operator from the array `k`, which is laid out as [`Coefficients`] says.
pub fn collide(lattice: &Lattice, form: Form) -> Program<f64> {
    let layout = Coefficients { fields: lattice.dimension + 1, q: lattice.q() };
    let entry = |place: usize| Given(Value::Element("k", place));
    let names = ["rho", "jx", "jy", "jz"].map(String::from);
    let mut code =
        Builder::new(lattice, lattice.density_and_momentum(), &names[..layout.fields], "");
    let staged = |index: usize| Value::Element("m", index);
    match form {
        Form::Update | Form::WeightedUpdate => {}
        Form::WeightedMoments | Form::Weighted => weighted::take_moments(&mut code),
        _ => code.take_moments(),
    }
    for (index, moment) in code.moments.clone().into_iter().enumerate() {
        match form {
            Form::Moments | Form::WeightedMoments => code.assign(staged(index), moment),
            Form::Update | Form::WeightedUpdate => code.assign(moment, staged(index)),
            _ => break,
        };
    }
    let mut keep = match form {
        Form::Reflecting => Known(-1.0),
        Form::Relaxing | Form::Damped => entry(Coefficients::KEEP),
        Form::Update => Given(code.assign(Value::name("keep"), staged(KEEP))),
        Form::Moments => {
            code.assign(staged(KEEP), Value::Element("k", Coefficients::KEEP));
            return code.program;
        }
        Form::WeightedMoments => return code.program,
        Form::Weighted => {
            let (m, entry) = (code.moments.clone(), |index| Value::Element("matrix", index));
            let b = (0..m.len()).map(|row| {
                let name = Value::name(format!("b_{}", names[row]));
                let term =
                    |column: usize| entry(row * m.len() + column).with(Multiply, m[column].clone());
                code.assign(name.clone(), term(0));
                for column in 1..m.len() {
                    code.assign(name.clone(), term(column).with(Add, name.clone()));
                }
                name
            });
            let b: Vec<_> = b.collect();
            let keep = code.assign(Value::name("keep"), entry(m.len() * m.len()));
            weighted::update(&mut code, &b, keep);
            return code.program;
        }
        Form::WeightedUpdate => {
            let (b, keep) = (code.moments.clone(), code.assign(Value::name("keep"), staged(KEEP)));
            weighted::update(&mut code, &b, keep);
            return code.program;
        }
    };
    if form == Form::Damped {
        let counterflow = |axis| entry(Coefficients::MINUS_MEANS + axis);
        keep = damp(&mut code, Relaxation::InGains(entry(Coefficients::TAU)), counterflow, keep);
    }
    let b = code.solve(|row, column| entry(layout.gram_inverse(row, column)), None);
    code.expand(&b, |index| entry(layout.gain(index)), &keep);
    code.program
}
