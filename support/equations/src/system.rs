//! A model that has been parsed, and its matrices for some values of its parameters.

use stablb_input::formula::Formula;
use stablb_input::linear::{DERIVATIVES, Term, terms};
use stablb_input::text::is_identifier;
use stablb_input::{Result, reject};

use crate::definition::{Definition, Line};
use crate::matrix::Matrix;

/// Kernels size their arrays by this.
pub const FIELDS: usize = 12;
pub const PARAMETERS: usize = 64;
/// Fortran allows 63 characters for the longest symbol that is made from a name.
pub const NAME_LENGTH: usize = 24;
/// Expressions have a use for these.
const RESERVED: [&str; 8] = ["x", "y", "z", "t", "pi", "dx", "dy", "dz"];
/// So do the tables of a case in which a field is a key, and its results.
const KEYS: [&str; 8] =
    ["file", "shape", "position", "gain", "delay", "column", "interpolation", "fluid"];

#[derive(Clone, Debug)]
pub struct System {
    pub definition: Definition,
    /// Each is a function of the earlier ones.
    parameters: Vec<Formula>,
    /// Those of the time derivatives, each with the number of its equation.
    pub terms: Vec<(usize, Term)>,
    /// A function of the parameters and then the fields.
    energy: Option<Formula>,
}

/// The matrices in `u_t + Σ B_a ∂_a u + C u = 0`.
#[derive(Clone, Debug)]
pub struct Matrices {
    pub fluxes: Vec<Matrix<f64>>,
    pub term: Matrix<f64>,
}

fn keys(lines: &[Line]) -> Vec<&str> {
    lines.iter().map(|line| line.key.as_str()).collect()
}

/// Names end up in generated code and in files, so they must be identifiers.
fn check_names(Definition { parameters, equations, .. }: &Definition) -> Result<()> {
    for (lines, are_fields) in [(parameters, false), (equations, true)] {
        for (number, line @ Line { key, .. }) in lines.iter().enumerate() {
            if !is_identifier(key) || key.len() > NAME_LENGTH {
                reject!(
                    "{}: a name is a letter followed by letters, digits or _, {NAME_LENGTH} at most; rename it",
                    line.place()
                );
            }
            let is_twin = lines[..number].iter().any(|other| other.key.eq_ignore_ascii_case(key));
            let is_taken = are_fields
                && (keys(parameters).contains(&key.as_str())
                    || KEYS.contains(&key.to_lowercase().as_str()));
            if is_twin || is_taken || RESERVED.contains(&key.as_str()) {
                reject!("{}: the name `{key}` is already in use; choose another", line.place());
            }
        }
    }
    Ok(())
}

fn check_counts(definition: &Definition) -> Result<()> {
    let counts = [
        ("dimensions", definition.dimension, 1..=3),
        ("equations", definition.equations.len(), 1..=FIELDS),
        ("parameters", definition.parameters.len(), 0..=PARAMETERS),
    ];
    for (name, count, limits) in counts {
        if !limits.contains(&count) {
            let (least, most) = limits.into_inner();
            reject!("the model has {count} {name}, outside the limits; give {least} to {most}");
        }
    }
    Ok(())
}

impl System {
    pub fn new(definition: Definition) -> Result<Self> {
        let Definition { dimension, parameters, equations, .. } = &definition;
        definition.blame(check_counts(&definition))?;
        check_names(&definition)?;
        let (fields, names) = (keys(equations), keys(parameters));
        let parameter = |(number, line): (usize, &Line)| {
            line.blame(Formula::parse_spelled(&line.value, &names[..number]))
        };
        let formulas = parameters.iter().enumerate().map(parameter).collect::<Result<_>>()?;
        let mut all = Vec::new();
        for (row, line) in equations.iter().enumerate() {
            let found = terms(&line.value, &fields, &names);
            if found.is_err() && line.key == "energy" {
                reject!(
                    "{}: this is read as an equation; move it above the first [table]",
                    line.place()
                );
            }
            for term in line.blame(found)? {
                if let Some(axis) = term.axis.filter(|axis| axis >= dimension) {
                    reject!(
                        "{}: this has {}, but `dimension` is {dimension}; raise that, or remove the term",
                        line.place(),
                        DERIVATIVES[axis]
                    );
                }
                all.push((row, term));
            }
        }
        let energy = |line: &Line| {
            line.blame(Formula::parse_spelled(&line.value, &[&names[..], &fields].concat()))
        };
        let energy = definition.energy.as_ref().map(energy).transpose()?;
        Ok(Self { parameters: formulas, terms: all, energy, definition })
    }

    pub fn fields(&self) -> Vec<&str> {
        keys(&self.definition.equations)
    }

    pub fn count(&self) -> usize {
        self.definition.equations.len()
    }

    /// The value of each parameter: what is `given` for its number and the earlier values, or else its own.
    pub fn values(&self, given: impl Fn(usize, &[f64]) -> Option<f64>) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.parameters.len());
        for (number, formula) in self.parameters.iter().enumerate() {
            values.push(given(number, &values).unwrap_or_else(|| formula.at(&values)));
        }
        values
    }

    /// Whether a flux or the energy depends on any of these `parameters`, directly or through later ones.
    pub fn has_fluxes_with(&self, parameters: &[usize]) -> bool {
        let mut all = parameters.to_vec();
        for (number, formula) in self.parameters.iter().enumerate() {
            all.extend(all.iter().any(|&other| formula.has(other)).then_some(number));
        }
        let fluxes = self.terms.iter().filter(|(_, term)| term.axis.is_some());
        fluxes
            .flat_map(|(_, term)| [&term.outer, &term.inner])
            .chain(&self.energy)
            .any(|formula| all.iter().any(|&other| formula.has(other)))
    }

    /// Its matrices at these `values` of the parameters.
    pub fn at(&self, values: &[f64]) -> Result<Matrices> {
        let zeros = Matrix::zeros(self.count(), self.count());
        let mut matrices =
            Matrices { fluxes: vec![zeros.clone(); self.definition.dimension], term: zeros };
        for (row, Term { field, axis, outer, inner }) in &self.terms {
            let value = outer.at(values) * inner.at(values);
            // Squares of their ratios must not overflow either.
            if value != 0.0 && !(1e-60..1e60).contains(&value.abs()) {
                let (line, name) = (&self.definition.equations[*row], self.fields()[*field]);
                reject!(
                    "{}: the coefficient of `{name}` is {value:e}; give the parameters values that make it zero, or of a size from 1e-60 to 1e60",
                    line.place()
                );
            }
            axis.map_or(&mut matrices.term, |axis| &mut matrices.fluxes[axis])[(*row, *field)] -=
                value;
        }
        Ok(matrices)
    }

    /// The matrix of the user's energy at these `values`, if there is one.
    pub fn energy(&self, values: &[f64]) -> Result<Option<Matrix<f64>>> {
        let (Some(formula), Some(line), count) =
            (&self.energy, &self.definition.energy, self.count())
        else {
            return Ok(None);
        };
        let of = |field: &dyn Fn(usize) -> f64| {
            formula.at(&values.iter().copied().chain((0..count).map(field)).collect::<Vec<_>>())
        };
        // Fields of the same energy, so that none is lost in the rounding of another.
        let units: Vec<f64> =
            (0..count).map(|a| of(&|k| f64::from(k == a)).sqrt().recip()).collect();
        let both = |a: usize, b: usize, sign: f64| {
            of(&|k| units[k] * (f64::from(k == a) + sign * f64::from(k == b)))
        };
        let scaled = Matrix::from_fn(count, count, |a, b| {
            Some((both(a, b, 1.0) - both(a, b, -1.0)) / 4.0)
                .filter(|entry| !(-1e-14..1e-14).contains(entry))
                .unwrap_or(0.0)
        });
        let trial = |k: usize| libm::sin(1.0 + (k * k) as f64) * 3.0;
        let expected: f64 =
            scaled.map_with_location(|a, b, entry| entry * trial(a) * trial(b)).iter().sum();
        if !((of(&|k| units[k] * trial(k)) - expected).abs() < 1e-9
            && scaled.clone().cholesky().is_some())
        {
            reject!(
                "{}: an energy is quadratic in the fields, and positive unless all are zero, as in \"g*h^2 + H*(u^2 + v^2)\"; correct it, or remove it to have one found",
                line.place()
            );
        }
        Ok(Some(scaled.map_with_location(|a, b, entry| entry / (units[a] * units[b]))))
    }
}
