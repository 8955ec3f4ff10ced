//! A linear system of conservation laws, as conserved moments and prescribed equilibrium moments.

use stablb_equations::scaled::Equations;
use stablb_input::expression::polynomial;
use stablb_input::{Result, reject};
use stablb_lattice::Lattice;
use stablb_number::{Number, Polynomial};

use crate::limits::PARAMETER_BITS;
use crate::method::definition::{Definition, Line};
use crate::method::matrix::{Echelon, Matrix, product, rows, solve};

/// The names of the velocity components in a moment.
pub const COMPONENTS: [&str; 3] = ["cx", "cy", "cz"];

/// A model at one background flow.
#[derive(Clone, Debug)]
pub struct Model<T: Number> {
    /// What the user wrote, in format 1 or else in format 2. The isothermal linearized Euler equations have neither.
    pub definition: Option<Definition>,
    pub equations: Option<Equations>,
    /// The background flow in lattice units.
    pub u0: Vec<T>,
    /// The squared lattice sound speed.
    pub cs2: T,
    /// The names of the conserved moments.
    pub names: Vec<String>,
    /// The rows of the paper's `C`.
    pub conserved: Vec<Polynomial<T>>,
    /// The rows of `R`.
    pub prescribed: Vec<Polynomial<T>>,
    /// `E21`, with `R f_eq = E21 C f`.
    pub e21: Matrix<T>,
}

impl<T: Number> Model<T> {
    /// Puts the flow into a definition; without one, into the Euler equations.
    pub fn new(definition: Option<&Definition>, u0: Vec<T>, cs2: T) -> Result<Self> {
        let euler = Definition::euler(u0.len());
        let lines = definition.unwrap_or(&euler);
        lines.check(u0.len())?;
        let components = &COMPONENTS[..u0.len()];
        let flow = ["u0x", "u0y", "u0z"].map(String::from).into_iter().zip(u0.iter().cloned());
        let mut parameters: Vec<_> = flow.chain([("cs2".into(), cs2.clone())]).collect();
        check_parameters(parameters.iter().map(|(_, value)| value))?;
        for line in &lines.parameters {
            let value = line.blame(polynomial(&line.value, &[], &parameters))?.coefficient(&[]);
            line.blame(check_parameters([&value]))?;
            parameters.push((line.key.clone(), value));
        }

        let names: Vec<&str> = lines.conserved.iter().map(|line| line.key.as_str()).collect();
        let moment =
            |line: &Line, text: &str| line.blame(polynomial(text, components, &parameters));
        let conserved = lines
            .conserved
            .iter()
            .map(|line| moment(line, &line.value))
            .collect::<Result<Vec<_>>>()?;
        let prescribed = lines
            .equilibrium
            .iter()
            .map(|line| moment(line, &line.key))
            .collect::<Result<Vec<_>>>()?;
        let mut e21 = Matrix::from_element(prescribed.len(), names.len(), T::zero());
        for (row, line) in lines.equilibrium.iter().enumerate() {
            let form = line.blame(polynomial(&line.value, &names, &parameters))?;
            if form.degree() > 1 || !form.coefficient(&[]).is_zero() {
                reject!(
                    "{}: an equilibrium must be linear; give each term exactly one of {}",
                    line.place(),
                    names.join(", ")
                );
            }
            for column in 0..names.len() {
                e21[(row, column)] = form.coefficient(&[column]);
            }
        }
        let names = names.into_iter().map(String::from).collect();
        let model = Self {
            definition: definition.cloned(),
            equations: None,
            u0,
            cs2,
            names,
            conserved,
            prescribed,
            e21,
        };
        if model.is_euler() { Ok(model) } else { check_parameters(model.numbers()).map(|()| model) }
    }

    /// That of `equations`, whose fastest wave has the squared speed `cs2`. It has no polynomials and no flow.
    pub fn of_equations(equations: Equations, cs2: T) -> Self {
        let system = &equations.system;
        Self {
            definition: None,
            u0: vec![T::zero(); system.definition.dimension],
            cs2,
            names: system.fields().into_iter().map(String::from).collect(),
            conserved: Vec::new(),
            prescribed: Vec::new(),
            e21: Matrix::from_element(0, system.count(), T::zero()),
            equations: Some(equations),
        }
    }

    /// The numbers that the user chose: the flow, and the coefficients of a custom model.
    pub fn numbers(&self) -> impl Iterator<Item = &T> {
        let coefficients =
            self.conserved.iter().chain(&self.prescribed).flat_map(Polynomial::coefficients);
        let custom = coefficients.chain(&self.e21).filter(|_| !self.is_euler());
        self.u0.iter().chain([&self.cs2]).chain(custom)
    }

    /// Whether this is the built-in model.
    pub fn is_euler(&self) -> bool {
        self.definition.is_none() && self.equations.is_none()
    }

    /// What to call the model.
    pub fn title(&self) -> &str {
        let of_equations =
            self.equations.as_ref().map(|equations| &equations.system.definition.name);
        of_equations
            .or(self.definition.as_ref().map(|definition| &definition.name))
            .map_or("isothermal linearized Euler equations", |name| name)
    }

    /// The relative rows `R − E21 C`.
    pub fn relative(&self) -> Vec<Polynomial<T>> {
        let subtract = |row: usize, start: &Polynomial<T>| {
            let terms = self.conserved.iter().enumerate();
            terms.fold(start.clone(), |total, (column, moment)| {
                total.plus(&-self.e21[(row, column)].clone(), moment)
            })
        };
        self.prescribed.iter().enumerate().map(|(row, moment)| subtract(row, moment)).collect()
    }

    /// A conserved moment and a velocity component whose product, a flux, has no prescribed
    /// equilibrium. The weights then decide which equations the scheme solves.
    pub fn open_flux(&self, lattice: &Lattice) -> Option<(&str, &str)> {
        let known =
            on_lattice(&[self.conserved.clone(), self.prescribed.clone()].concat(), lattice)
                .transpose();
        let mut fluxes = (0..self.conserved.len())
            .flat_map(|moment| (0..lattice.dimension).map(move |axis| (moment, axis)));
        let is_open = |&(moment, axis): &(usize, usize)| {
            let flux = self.conserved[moment].times(&Polynomial::variable(axis));
            solve(&known, &on_lattice(&[flux], lattice).transpose()).is_none()
        };
        fluxes.find(is_open).map(|(moment, axis)| (self.names[moment].as_str(), COMPONENTS[axis]))
    }

    /// Refuses a user's moment that, on `lattice`, is a combination of earlier ones. A prescribed one passes
    /// if only this lattice makes it so and it has the equilibrium that follows, as `cx^3` may where that equals `cx`.
    ///
    /// The Euler equations are exempt: on the smallest lattices their moments coincide, and the
    /// search for weights gives the verdict.
    pub fn check_independent(&self, lattice: &Lattice) -> Result<()> {
        let Some(definition) = &self.definition else { return Ok(()) };
        let lines: Vec<&Line> =
            definition.conserved.iter().chain(&definition.equilibrium).collect();
        let polynomials = [self.conserved.clone(), self.prescribed.clone()].concat();
        let (moments, count) =
            (on_lattice(&polynomials, lattice).transpose(), self.conserved.len());
        let equilibria =
            Matrix::from_fn(lines.len(), count, |row, column| match row.checked_sub(count) {
                Some(row) => self.e21[(row, column)].clone(),
                None => T::integer((row == column).into()),
            });
        let order: Vec<usize> = (0..lines.len()).collect();
        let independent = Echelon::new(rows(&moments), &order).pivots;
        for index in order.into_iter().filter(|index| !independent.contains(index)) {
            let earlier = moments.columns(0, index).into_owned();
            let factors = solve(&earlier, &moments.columns(index, 1).into_owned());
            let factors = factors.unwrap_or_else(|| Matrix::from_element(index, 1, T::one()));
            let implied = product(&factors.transpose(), &equilibria.rows(0, index).into_owned());
            let agrees = (0..count)
                .all(|k| (implied[k].clone() - &equilibria[(index, k)]).significance() <= 1e-9);
            let rest = (0..index).fold(polynomials[index].clone(), |rest, k| {
                rest.plus(&-factors[k].clone(), &polynomials[k])
            });
            if index >= count
                && agrees
                && rest.coefficients().any(|value| value.significance() > 1e-9)
            {
                continue;
            }
            let involved: Vec<_> = (0..index)
                .filter(|&k| factors[k].significance() > 1e-9)
                .map(|k| format!("`{}`", lines[k].key))
                .collect();
            let relation = if involved.is_empty() {
                "zero".into()
            } else {
                format!("a combination of {}", involved.join(", "))
            };
            let (place, key) = (lines[index].place(), &lines[index].key);
            if index < count || agrees {
                reject!(
                    "{place}: the moment `{key}` is dependent: on {lattice} it is {relation}; remove it or use a larger lattice"
                );
            }
            reject!(
                "{place}: the moment `{key}` is contradictory: on {lattice} it is {relation}, which implies another \
                 equilibrium; correct it or use a larger lattice"
            );
        }
        Ok(())
    }
}

/// One row a moment, one column a velocity.
pub fn on_lattice<T: Number>(moments: &[Polynomial<T>], lattice: &Lattice) -> Matrix<T> {
    Matrix::from_fn(moments.len(), lattice.q(), |row, column| {
        moments[row].at(&lattice.velocities[column])
    })
}

/// Checks that numbers are short enough to compute with, and lie in one field.
pub fn check_parameters<'a, T: Number>(values: impl IntoIterator<Item = &'a T>) -> Result<()> {
    let values: Vec<&T> = values.into_iter().collect();
    if values.iter().any(|value| value.bits() > PARAMETER_BITS) {
        reject!(
            "an exact number takes more than the limit of {PARAMETER_BITS} bits; use fewer digits"
        );
    }
    check_one_field(values)
}

/// Checks that numbers need one square root at most.
pub fn check_one_field<'a, T: Number>(values: impl IntoIterator<Item = &'a T>) -> Result<()> {
    let mut with_root: Option<&T> = None;
    for value in values.into_iter().filter(|value| value.has_root()) {
        if !(T::clone(with_root.get_or_insert(value)) + value).is_valid() {
            reject!("{}", T::INVALID);
        }
    }
    Ok(())
}
