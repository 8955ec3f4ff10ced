//! The symmetric form of a system at any values of its parameters, and the term that their gradients add.
//!
//! Where parameters vary, the conditions leave at least the size of `S` free in each cell, and only one choice conserves the energy.
//! A field `u` that is differentiated as `n u` is *carried* by `n`. The choice is that whose energy flux, written in the carried fields, is the same everywhere.

use stablb_input::{Result, reject};
use stablb_number::dot;

use crate::balance::units;
use crate::local::{Balance, cleaned};
use crate::matrix::{Matrix, product};
use crate::spectral::{components, part, roots};
use crate::structure::Structure;
use crate::symmetriser::{self, check_hyperbolic};
use crate::system::{Matrices, System};

/// An equation with less than this left beside the earlier ones follows from them, or contradicts them.
const DEPENDENT: f64 = 1e-8;
/// Two numbers that differ by a smaller share differ by rounding.
const DUST: f64 = 1e-11;

#[derive(Clone, Debug)]
pub struct Symmetric {
    pub system: System,
    /// `S` at the reference.
    energy: Matrix<f64>,
    /// Its entries that may not be zero, and the units of the fields in which its diagonal is one.
    entries: Vec<[usize; 2]>,
    units: Vec<f64>,
    /// For each field, the term whose inner factor carries it, and that factor at the reference.
    carriers: Vec<Option<(usize, f64)>>,
    /// What settles `S` elsewhere, most important first. Each has the value that it has at the reference.
    conditions: Vec<(Condition, f64)>,
}

/// A linear function of `S`.
#[derive(Clone, Copy, Debug)]
enum Condition {
    /// `(S M)[a, b] + sign (S M)[b, a]`, for the flux along an axis or else for `C`.
    Pair(Option<usize>, [usize; 2], f64),
    /// An entry of the energy flux along an axis, in the carried fields.
    Flux(usize, [usize; 2]),
    Entry(usize),
}

/// The symmetric form in one place.
#[derive(Clone, Debug)]
pub struct Point {
    /// `R`, which turns the model's fields into `w`, and its inverse.
    pub to_solver: Matrix<f64>,
    pub to_fields: Matrix<f64>,
    /// `A_a`.
    pub fluxes: Vec<Matrix<f64>>,
    /// `R C R⁻¹`.
    pub term: Matrix<f64>,
    /// `R = mixing · diag(√S_ii)`. These are the mixing and its inverse.
    mixing: [Matrix<f64>; 2],
    carriers: Vec<f64>,
    /// The logarithm of each carried field's unit.
    logarithms: Vec<f64>,
    /// The energy flux along each axis, in the carried fields.
    flows: Vec<Matrix<f64>>,
    /// For each term, its outer factor, and its inner one over its carrier.
    factors: Vec<[f64; 2]>,
}

/// `left · middle · right`.
fn between(left: &Matrix<f64>, middle: &Matrix<f64>, right: &Matrix<f64>) -> Matrix<f64> {
    product(&product(left, middle), right)
}

impl Point {
    /// How much it differs from `other`: about the share by which a speed or an impedance does.
    pub fn distance(&self, other: &Self) -> f64 {
        let of_units = self
            .logarithms
            .iter()
            .zip(&other.logarithms)
            .zip(0..)
            .filter(|(_, a)| self.fluxes.iter().any(|flux| flux.row(*a).amax() > 0.0));
        let of_units = of_units.map(|((a, b), _)| (a - b).abs());
        let of_fluxes = self
            .fluxes
            .iter()
            .zip(&other.fluxes)
            .map(|(a, b)| (a - b).amax() / a.amax().max(b.amax()));
        of_units.chain(of_fluxes).fold(0.0, f64::max)
    }
}

impl Symmetric {
    /// That of `system` for a medium with these `states`, which are values of its parameters. The first is the reference.
    /// Its `energy` is the one that is given, or the user's, or is found.
    pub fn new(system: System, states: &[Vec<f64>], energy: Option<Matrix<f64>>) -> Result<Self> {
        let all = states.iter().map(|values| system.at(values)).collect::<Result<Vec<_>>>()?;
        let (structure, definition) = (Structure::of(&all), system.definition.clone());
        if all[0].fluxes.iter().all(|flux| flux.amax() == 0.0) {
            definition.blame((|| reject!("no field has a derivative in space, so there are no waves; add a term such as -c*dx(u), or check the parameters"))())?;
        }
        let energy = match system.energy(&states[0])?.or(energy) {
            Some(energy) => energy,
            None => definition.blame(symmetriser::find(&all[0], &structure))?,
        };
        let units = energy.diagonal().iter().map(|entry| entry.sqrt().recip()).collect();
        let mut this = Self {
            entries: structure.energy_entries(),
            units,
            carriers: vec![None; system.count()],
            conditions: Vec::new(),
            energy,
            system,
        };
        if states.len() > 1 {
            this.carriers =
                (0..this.system.count()).map(|field| this.carrier(field, states)).collect();
            // A size that keeps the flux may not exist, as where a speed passes through zero. One that keeps the kind of `C` may not either.
            let choices = [[true, true], [false, true], [true, false], [false, false]].map(
                |[of_term, of_flux]| this.with_conditions(&all[0], &states[0], of_term, of_flux),
            );
            let worst = |choice: &Self| {
                states.iter().try_fold(Balance::Conserved, |worst, values| {
                    Some(worst.worse(Balance::of(&choice.at(values).ok()?.term)))
                })
            };
            let judged = choices.iter().filter_map(|choice| Some((worst(choice)?.rate(), choice)));
            this = judged
                .reduce(|best, next| if next.0 < 0.5 * best.0 { next } else { best })
                .map_or(&choices[3], |(_, choice)| choice)
                .clone();
        }
        this.at(&states[0]).map(|_| this)
    }

    /// `S` at the reference.
    pub fn energy(&self) -> &Matrix<f64> {
        &self.energy
    }

    /// The entries of `R` that may not be zero.
    pub fn mixed(&self) -> Vec<[usize; 2]> {
        let may_vary = |a: usize, b: usize| {
            !self.conditions.is_empty()
                && (self.system.definition.energy.is_some() || self.entries.contains(&[a, b]))
        };
        let blocks =
            components(self.system.count(), |a, b| self.energy[(a, b)] != 0.0 || may_vary(a, b));
        blocks
            .iter()
            .flat_map(|block| block.iter().flat_map(move |&a| block.iter().map(move |&b| [a, b])))
            .collect()
    }

    /// The term that carries `field`, with its factor in the first of `states`, unless that comes to zero in any.
    fn carrier(&self, field: usize, states: &[Vec<f64>]) -> Option<(usize, f64)> {
        let terms = self
            .system
            .terms
            .iter()
            .enumerate()
            .filter(|(_, (_, term))| term.field == field && term.axis.is_some());
        let (number, (_, term)) = terms.min_by_key(|(_, (row, _))| *row == field)?;
        let first = term.inner.at(&states[0]);
        states
            .iter()
            .all(|values| (1e-6..1e6).contains(&(term.inner.at(values) / first)))
            .then_some((number, first))
    }

    fn carriers_at(&self, values: &[f64]) -> Vec<f64> {
        self.carriers
            .iter()
            .map(|carrier| {
                carrier
                    .map_or(1.0, |(term, first)| self.system.terms[term].1.inner.at(values) / first)
            })
            .collect()
    }

    /// The same with conditions, given the reference's `matrices` and `values`. They may include those on `C` and those on the energy flux.
    fn with_conditions(
        &self,
        matrices: &Matrices,
        values: &[f64],
        of_term: bool,
        of_flux: bool,
    ) -> Self {
        let (fields, axes) = (self.system.count(), 0..matrices.fluxes.len());
        let pairs = || (0..fields).flat_map(|a| (0..a).map(move |b| [a, b]));
        let symmetric = axes.clone().flat_map(|axis| {
            pairs().map(move |pair| (Condition::Pair(Some(axis), pair, -1.0), 0.0))
        });
        let reference: Vec<f64> = self
            .entries
            .iter()
            .map(|&[a, b]| self.energy[(a, b)] * self.units[a] * self.units[b])
            .collect();
        let with_value = |condition| {
            let row = self.row(condition, matrices, &self.carriers_at(values));
            let value = dot(&row, &reference);
            (condition, f64::from(value * value > DUST * DUST * dot(&row, &row)) * value)
        };
        let of_terms = [1.0, -1.0]
            .into_iter()
            .flat_map(|sign| pairs().map(move |pair| Condition::Pair(None, pair, sign)));
        let of_terms = of_terms.map(with_value).filter(|&(condition, value)| {
            // One that says nothing at the reference may hold elsewhere in its first form, but not in both.
            let says_nothing = || {
                self.row(condition, matrices, &self.carriers_at(values))
                    .iter()
                    .all(|&factor| factor == 0.0)
            };
            of_term
                && value == 0.0
                && !(matches!(condition, Condition::Pair(.., -1.0)) && says_nothing())
        });
        let fluxes = pairs()
            .chain((0..fields).map(|a| [a, a]))
            .flat_map(|pair| axes.clone().map(move |axis| Condition::Flux(axis, pair)));
        let fluxes = fluxes.map(with_value).filter(|(_, value)| of_flux && *value != 0.0);
        let entries = (0..self.entries.len()).map(Condition::Entry).map(with_value);
        Self {
            conditions: symmetric.chain(of_terms).chain(fluxes).chain(entries).collect(),
            ..self.clone()
        }
    }

    /// The factor of `condition` on each entry of `S`, in the units of the reference.
    fn row(&self, condition: Condition, matrices: &Matrices, carriers: &[f64]) -> Vec<f64> {
        let of_product = |matrix: &Matrix<f64>, [a, b]: [usize; 2], [i, j]: [usize; 2]| {
            let entry = |k: usize| matrix[(k, b)] * self.units[b] / self.units[k];
            if i == a {
                entry(j)
            } else if j == a {
                entry(i)
            } else {
                0.0
            }
        };
        let factor = |(number, &entry): (usize, &[usize; 2])| match condition {
            Condition::Pair(axis, [a, b], sign) => {
                let matrix = axis.map_or(&matrices.term, |axis| &matrices.fluxes[axis]);
                let [first, second] =
                    [of_product(matrix, [a, b], entry), sign * of_product(matrix, [b, a], entry)];
                f64::from((first + second).abs() > DUST * first.abs()) * (first + second)
            }
            Condition::Flux(axis, [a, b]) => {
                of_product(&matrices.fluxes[axis], [a, b], entry) / (carriers[a] * carriers[b])
            }
            Condition::Entry(other) => f64::from(other == number),
        };
        self.entries.iter().enumerate().map(factor).collect()
    }

    /// `S` for these `matrices`. Each condition is met as far as the earlier ones allow.
    fn solve(&self, matrices: &Matrices, carriers: &[f64]) -> Matrix<f64> {
        let (mut normals, mut found) = (Vec::<Vec<f64>>::new(), vec![0.0; self.entries.len()]);
        for &(condition, value) in &self.conditions {
            let row = self.row(condition, matrices, carriers);
            let (square, mut rest) = (dot(&row, &row), row.clone());
            // A second round removes what the rounding of the first has left.
            for normal in normals.iter().chain(&normals).filter(|_| square > 0.0) {
                let share = dot(&rest, normal);
                rest.iter_mut().zip(normal).for_each(|(part, normal)| *part -= share * normal);
            }
            let length = dot(&rest, &rest).sqrt();
            if length > DEPENDENT * square.sqrt() {
                rest.iter_mut().for_each(|part| *part /= length);
                let step = (value - dot(&row, &found)) / length;
                found.iter_mut().zip(&rest).for_each(|(entry, part)| *entry += step * part);
                normals.push(rest);
            }
            if normals.len() == found.len() {
                break;
            }
        }
        let mut energy = self.energy.clone() * 0.0;
        for (&[a, b], entry) in self.entries.iter().zip(found) {
            energy[(a, b)] = f64::from(a == b || entry.abs() > 1e-2 * DUST) * entry
                / (self.units[a] * self.units[b]);
            energy[(b, a)] = energy[(a, b)];
        }
        energy
    }

    /// The form at these `values` of the parameters.
    pub fn at(&self, values: &[f64]) -> Result<Point> {
        let (matrices, carriers) = (self.system.at(values)?, self.carriers_at(values));
        let energy = match self.system.energy(values)? {
            Some(energy) => energy,
            None if self.conditions.is_empty() => self.energy.clone(),
            None => self.solve(&matrices, &carriers),
        };
        let sizes: Vec<f64> = energy.diagonal().iter().map(|entry| entry.sqrt()).collect();
        let mixing = roots(&energy.map_with_location(|a, b, entry| {
            if a == b { 1.0 } else { entry / (sizes[a] * sizes[b]) }
        }));
        let to_solver = mixing[0].map_with_location(|_, b, entry| entry * sizes[b]);
        let to_fields = mixing[1].map_with_location(|a, _, entry| entry / sizes[a]);
        let fluxes: Vec<_> =
            matrices.fluxes.iter().map(|flux| between(&to_solver, flux, &to_fields)).collect();
        let is_symmetric = |flux: &Matrix<f64>| {
            flux.iter().all(|entry| entry.is_finite())
                && part(flux, -1.0).amax() <= 2.0 * DUST * flux.amax()
        };
        if !(fluxes.iter().all(is_symmetric)
            && to_fields.iter().chain(&to_solver).all(|entry| entry.is_finite())
            && carriers.iter().all(|&carrier| carrier > 0.0))
        {
            return self.refuse(&matrices);
        }
        let flow = |flux| {
            product(&energy, flux)
                .map_with_location(|a, b, entry| entry / (carriers[a] * carriers[b]))
        };
        Ok(Point {
            term: cleaned(&between(&to_solver, &matrices.term, &to_fields)),
            fluxes: fluxes.iter().map(|flux| part(flux, 1.0)).collect(),
            logarithms: carriers
                .iter()
                .zip(&sizes)
                .map(|(carrier, size)| libm::log(carrier / size))
                .collect(),
            flows: matrices.fluxes.iter().map(flow).collect(),
            factors: self
                .system
                .terms
                .iter()
                .map(|(_, term)| {
                    [term.outer.at(values), term.inner.at(values) / carriers[term.field]]
                })
                .collect(),
            to_solver,
            to_fields,
            mixing,
            carriers,
        })
    }

    /// The error for `matrices` that its energy does not make symmetric.
    fn refuse<T>(&self, matrices: &Matrices) -> Result<T> {
        let definition = &self.system.definition;
        definition.blame(check_hyperbolic(matrices, &units(matrices)))?;
        match &definition.energy {
            Some(line) => reject!("{}: the derivatives do not conserve this energy; correct it, or remove it to have one found", line.place()),
            None => definition.blame((|| reject!(
                "no positive energy was found for these parameters; keep each away from where a wave stops, such as a depth of zero, or give `energy` in the model"
            ))()),
        }
    }

    /// What the slopes along `axis` add to `D` at `here`. They are sums over some `points`, each with a weight, of their differences from it.
    pub fn gradient_term(
        &self,
        here: &Point,
        axis: usize,
        points: &[(f64, &Point)],
    ) -> Matrix<f64> {
        let slope = |of: &dyn Fn(&Point) -> f64| {
            let change = |point: &Point| {
                Some(of(point) - of(here))
                    .filter(|change| change.abs() > DUST * of(here).abs())
                    .unwrap_or(0.0)
            };
            points.iter().map(|(weight, point)| weight * change(point)).sum::<f64>()
        };
        let ([mixing, unmixing], fields) = (&here.mixing, self.system.count());
        // `R ∂R⁻¹` in the carried fields. Logarithms give a jump the right reflection.
        let units: Vec<f64> = (0..fields).map(|a| slope(&|point| point.logarithms[a])).collect();
        let turning = unmixing.map_with_location(|a, b, entry| {
            units[a] * entry + slope(&|point| point.mixing[1][(a, b)])
        });
        let conserving = part(&between(&here.fluxes[axis], mixing, &turning), -1.0);
        // The rest is zero if the energy is conserved.
        let size = |a: usize, b: usize| {
            here.fluxes[axis].amax() * libm::exp(-here.logarithms[a] - here.logarithms[b])
        };
        let mut flow =
            Matrix::from_fn(fields, fields, |a, b| slope(&|point| point.flows[axis][(a, b)]));
        flow = flow.map_with_location(|a, b, entry| {
            if entry != 0.0 && entry.abs() > DUST * size(a, b) {
                entry * here.carriers[a] * here.carriers[b]
            } else {
                0.0
            }
        });
        let mut inner = Matrix::zeros(fields, fields);
        for (number, (row, term)) in
            self.system.terms.iter().enumerate().filter(|(_, (_, term))| term.axis == Some(axis))
        {
            inner[(*row, term.field)] -= here.factors[number][0]
                * here.carriers[term.field]
                * slope(&|point| point.factors[number][1]);
        }
        if flow.amax() == 0.0 && inner.amax() == 0.0 {
            return conserving;
        }
        conserving + between(&here.to_solver, &inner, &here.to_fields)
            - between(&here.to_fields.transpose(), &flow, &here.to_fields) * 0.5
    }
}
