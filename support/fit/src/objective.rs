//! What the fit makes small: the errors of a Gaussian pulse that has travelled some way.
//!
//! The pulse is worst in one direction, so a mean over the directions would not do. Each direction has a sum of
//! squares, and the objective is the mean of a power of those.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::f64::consts::LN_2;
use std::ops::Range;

use crate::band::half_of_the_directions;
use crate::conditions::Conditions;
use crate::directions::Direction;
use crate::vectors::{add_squares, dot, subtract};
use crate::waves::{Errors, Waves};

/// The band ends at so many of its half-widths. Its spectrum has fallen to a hundredth there.
pub(crate) const HALF_WIDTHS: f64 = 1.8;
/// Its wavenumbers times its half-width, at which it is sampled.
const WAVENUMBERS: [f64; 4] = [1.0, 1.9, 2.8, 3.7];
/// It travels so many half-widths, and its phase error adds up meanwhile.
pub(crate) const DISTANCE: f64 = 10.0;
/// How much a wrong polarisation counts beside that, and how much vortices do beside sound.
const POLARISATION: f64 = 0.3;
const VORTICES: f64 = 0.06;
/// A viscosity that is not the usual `cs² (τ − ½)` counts as if `τ − ½` were this.
const VISCOSITY: f64 = 0.15;

/// Long waves hardly depend on `β`, but a large one costs a run many steps. So leaving its usual value counts this much, over the squared half-width.
pub(crate) const BETA: f64 = 12.0;
pub(crate) const USUAL_BETA: f64 = -0.006;

/// What a basis is fitted for.
#[derive(Clone, Copy, Debug)]
pub struct Purpose {
    /// The shortest wavelength that matters.
    pub cells: f64,
    /// Whether the time dispersion is to be removed.
    pub is_corrected: bool,
    /// Whether `τ` may be above ½.
    pub is_viscous: bool,
}

/// How closely the objective follows the worst direction.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// So many in three dimensions, and as dense in two.
    pub directions: usize,
    /// The power of each sum of squares. A high one needs many directions.
    pub power: usize,
}

/// Where a basis lies in a medium that varies.
pub struct Place<'a> {
    /// The sound speed that the warp is for.
    pub reference: f64,
    /// What the wavenumbers of the pulse have been multiplied by when it comes there in some direction.
    pub shortening: &'a dyn Fn(Direction) -> f64,
}

/// The waves of one direction.
struct Band {
    /// Those of each wavenumber, with their weight.
    waves: Vec<(f64, Waves)>,
    /// The numbers of the waves that count, for each kind.
    kinds: Vec<Range<usize>>,
}

pub struct Objective {
    bands: Vec<Band>,
    directions: usize,
    power: usize,
    steps: f64,
    sound_speed: f64,
    is_viscous: bool,
    beta_weight: f64,
}

impl Objective {
    /// For a medium with this `sound_speed`, which is uniform unless it has a `place`.
    pub fn new(
        conditions: &Conditions,
        sound_speed: f64,
        place: Option<Place>,
        purpose: Purpose,
        sampling: Sampling,
    ) -> Option<Self> {
        let (dimension, half_width) = (conditions.fluxes.len(), purpose.cells / HALF_WIDTHS);
        let band = |direction, kinds| {
            let (reference, shortening) = place.as_ref().map_or((sound_speed, 1.0), |place| {
                (place.reference, (place.shortening)(direction))
            });
            let weighted = |scaled: f64| {
                let weight = libm::pow(scaled, 0.5 * (dimension - 1) as f64)
                    * libm::exp(-scaled * scaled / (4.0 * LN_2));
                Some((
                    weight,
                    Waves::new(conditions, reference, direction, shortening * scaled / half_width)?,
                ))
            };
            Some(Band {
                waves: WAVENUMBERS.into_iter().map(weighted).collect::<Option<_>>()?,
                kinds,
            })
        };
        let Sampling { directions, power } = sampling;
        let beta_weight = f64::from(purpose.is_corrected) * BETA / (half_width * half_width);
        let count = if dimension == 2 { 2 * directions.isqrt() } else { directions };
        let (mut all, mut bands) = (half_of_the_directions(dimension, count), Vec::new());
        // A small lattice has the least freedom along its axes, and a family gives way there first.
        let axes = (0..dimension).filter(|_| place.is_some() && dimension > 1);
        all.extend(axes.map(|axis| std::array::from_fn(|along| f64::from(along == axis))));
        for (number, &direction) in all.iter().enumerate() {
            // Vortices count for little, so in three dimensions some of the directions will do.
            let vortices = if dimension < 3 || number % 3 == 0 { 1..dimension } else { 0..0 };
            let mut kinds = vec![0..1, vortices, dimension..dimension + 1];
            // Sound the other way has other wavenumbers there.
            if place.is_some() {
                bands.push(band(direction.map(|part| -part), kinds[2..].into())?);
                kinds.remove(0);
            }
            bands.push(band(direction, kinds)?);
        }
        Some(Self {
            bands,
            directions: all.len(),
            power,
            steps: DISTANCE * half_width / sound_speed,
            sound_speed,
            is_viscous: purpose.is_viscous,
            beta_weight,
        })
    }

    /// Calls `take` with the weighted errors of each kind of wave in each direction: sound one way, vortices, and sound the other way.
    fn for_each(&self, unknowns: &[f64], mut errors: Errors, mut take: impl FnMut(&Errors)) {
        for Band { waves: band, kinds } in &self.bands {
            let populations: Vec<_> =
                band.iter().map(|(_, waves)| waves.populations(unknowns)).collect();
            for kind in kinds {
                errors.all.clear();
                for ((weight, waves), u) in band.iter().zip(&populations) {
                    kind.clone()
                        .for_each(|a| self.add(unknowns, *weight, waves, u, a, &mut errors));
                }
                take(&errors);
            }
        }
        errors.all.clear();
        errors.add_beta(unknowns, USUAL_BETA, self.beta_weight);
        take(&errors);
    }

    /// Adds those of wave `a`, which has this `weight` if it is sound.
    fn add(
        &self,
        unknowns: &[f64],
        weight: f64,
        waves: &Waves,
        u: &[Vec<f64>],
        a: usize,
        errors: &mut Errors,
    ) {
        let first = errors.all.len();
        waves.add_errors(unknowns, u, a, errors);
        if self.is_viscous {
            let rate = waves.wavenumber * self.sound_speed;
            waves.add_viscosity(u, a, rate * rate, errors);
        }
        let share = if waves.is_sound(a) { weight } else { VORTICES * weight };
        for (b, error) in errors.all[first..].chunks_mut(errors.length).enumerate() {
            let factor = match b.cmp(&waves.count()) {
                Less => {
                    share
                        * waves
                            .inverse_gap(a, b)
                            .map_or(self.steps, |inverse| POLARISATION * inverse)
                }
                Equal => share,
                Greater => weight * VISCOSITY * self.steps,
            };
            error.iter_mut().for_each(|part| *part *= factor);
        }
    }

    /// The root of the objective that is about the error of the pulse over its peak.
    pub fn error(&self, unknowns: &[f64]) -> f64 {
        let mut sum = 0.0;
        self.for_each(unknowns, Errors::new(0), |errors| {
            sum += libm::pow(dot(&errors.all, &errors.all), self.power as f64)
        });
        libm::pow(sum / self.directions as f64, 0.5 / self.power as f64)
    }

    /// The lower half of Gauss and Newton's matrix, after a first column that holds one and the gradient.
    pub fn linearised(&self, unknowns: &[f64]) -> Vec<Vec<f64>> {
        let length = unknowns.len() + 1;
        let (mut lower, mut scaled): (Vec<_>, Vec<f64>) =
            ((1..=length).map(|count| vec![0.0; count]).collect(), Vec::new());
        self.for_each(unknowns, Errors::new(unknowns.len()), |errors| {
            let square: f64 = errors.values().map(|error| error * error).sum();
            let factor = libm::pow(square, 0.5 * (self.power - 1) as f64);
            scaled.clear();
            scaled.extend(errors.all.iter().map(|part| factor * part));
            // The power bends too, along the gradient of the sum of squares.
            let (mut bend, size) = (
                vec![0.0; length],
                factor * (2.0 * (self.power - 1) as f64 / square.max(1e-300)).sqrt(),
            );
            errors
                .all
                .chunks(length)
                .for_each(|error| subtract(&mut bend[1..], size * error[0], &error[1..]));
            scaled.extend(bend);
            add_squares(&mut lower, &scaled, length);
        });
        let total = lower[0][0];
        lower.iter_mut().flatten().for_each(|entry| *entry /= total);
        lower
    }
}
