//! Bases for coefficients that vary: a polynomial in the few directions in which the fluxes do.

use nalgebra::DMatrix;

use crate::family::polynomial::{Terms, combine};
use crate::vectors::{dot, remove, subtract};

/// The degree for each number of variables. Any further ones are left to the projection onto the conditions.
const DEGREES: [u8; 4] = [0, 4, 3, 2];
/// A direction counts if the fluxes vary along it by this share of the widest.
const NARROW: f64 = 0.03;

#[derive(Clone, Debug)]
pub struct Family {
    /// The `entries` at which all variables are zero.
    pub centre: Vec<f64>,
    /// For each variable, its slope along each of those.
    pub slopes: Vec<Vec<f64>>,
    pub terms: Terms,
    /// A basis for each term, one after another.
    pub coefficients: Vec<f64>,
}

/// The lower half of each of `fluxes`, row after row.
pub fn entries(fluxes: &[DMatrix<f64>]) -> Vec<f64> {
    fluxes
        .iter()
        .flat_map(|flux| (0..flux.nrows()).flat_map(move |a| (0..=a).map(move |b| flux[(a, b)])))
        .collect()
}

impl Family {
    /// That whose variables run from −1 to 1 over `states`. It has no coefficients yet.
    pub fn over(states: &[Vec<DMatrix<f64>>]) -> Self {
        let mut points: Vec<Vec<f64>> = states.iter().map(|state| entries(state)).collect();
        let mut centre = combine(&vec![1.0 / points.len() as f64; points.len()], &points.concat());
        points.iter_mut().for_each(|point| subtract(point, 1.0, &centre));
        let (mut slopes, mut widest) = (Vec::new(), 1e-9 / NARROW);
        while slopes.len() + 1 < DEGREES.len() {
            let furthest = points
                .iter()
                .max_by(|a, b| dot(a, a).total_cmp(&dot(b, b)))
                .cloned()
                .unwrap_or_default();
            let length = dot(&furthest, &furthest).sqrt();
            if length < NARROW * widest {
                break;
            }
            widest = length.max(widest);
            let unit: Vec<f64> = furthest.iter().map(|part| part / length).collect();
            let least = points.iter().map(|point| dot(point, &unit)).fold(0.0, f64::min);
            subtract(&mut centre, -0.5 * (length + least), &unit);
            slopes.push(unit.iter().map(|part| 2.0 * part / (length - least)).collect());
            points.iter_mut().for_each(|point| remove(point, std::slice::from_ref(&unit)));
        }
        let (degree, mut terms) = (DEGREES[slopes.len()], vec![Vec::new()]);
        for _ in &slopes {
            let longer = |powers: Vec<u8>| {
                (0..=degree - powers.iter().sum::<u8>())
                    .map(move |power| [&powers[..], &[power]].concat())
            };
            terms = terms.into_iter().flat_map(longer).collect();
        }
        terms.sort_by_key(|powers| powers.iter().sum::<u8>());
        Self { centre, slopes, terms: Terms(terms), coefficients: Vec::new() }
    }

    /// The variables of fluxes with these `entries`.
    pub fn variables(&self, entries: &[f64]) -> Vec<f64> {
        self.slopes.iter().map(|slopes| dot(slopes, entries) - dot(slopes, &self.centre)).collect()
    }

    /// The value of each term at these `fluxes`.
    pub fn values(&self, fluxes: &[DMatrix<f64>]) -> Vec<f64> {
        self.terms.values(&self.variables(&entries(fluxes)))
    }
}
