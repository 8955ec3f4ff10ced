//! What a basis does wrong to a plane wave, and how that changes with the basis.
//!
//! A wave of wave vector `k` turns by `θ` a step where `F = 2 Vᵀ diag(tan((θ − k·c)/2)) V` is singular. Each exact wave
//! `(ω, r)` of `k·A` is put in, with `θ(ω)` from the warp. Then `rᵀF r` is the error of its phase in a step, and
//! `lᵀF r/(ω − ω_l)` is how much of the wave `l` it holds.
#![allow(clippy::needless_range_loop)]

use nalgebra::DMatrix;

use crate::conditions::Conditions;
use crate::directions::{Direction, along};
use crate::vectors::{dot, subtract};
use crate::warp::level;

/// The unknowns are the entries of the basis, and then so many constants of the warp: `α`, `β` and `γ`.
pub const WARP: usize = 3;

/// The exact waves of one wave vector, slowest first.
pub struct Waves {
    pub wavenumber: f64,
    /// For each velocity, `k·c` and the tangent of its half.
    advances: Vec<[f64; 2]>,
    frequencies: Vec<f64>,
    shapes: Vec<Vec<f64>>,
    /// The warp's `y` at each frequency.
    levels: Vec<f64>,
}

/// Some errors, each followed by its gradient if that is wanted.
pub struct Errors {
    pub all: Vec<f64>,
    /// One, or one more than there are unknowns.
    pub length: usize,
}

impl Errors {
    /// None yet, with gradients for so many `unknowns`.
    pub fn new(unknowns: usize) -> Self {
        Self { all: Vec::new(), length: 1 + unknowns }
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.all.iter().step_by(self.length).copied()
    }

    /// Adds how far `β` is from its `usual` value, times a `weight`.
    pub fn add_beta(&mut self, unknowns: &[f64], usual: f64, weight: f64) {
        self.push(
            weight * (unknowns[unknowns.len() - 2] - usual),
            1,
            |_, _| (),
            [0.0, weight, 0.0],
        );
    }

    /// Adds `value`. `by_row` sets its slopes along each row of the basis, and `by_warp` has the others.
    fn push(
        &mut self,
        value: f64,
        fields: usize,
        by_row: impl Fn(usize, &mut [f64]),
        by_warp: [f64; WARP],
    ) {
        let first = self.all.len() + 1;
        self.all.push(value);
        if self.length > 1 {
            self.all.resize(first + self.length - 1 - WARP, 0.0);
            self.all[first..]
                .chunks_exact_mut(fields)
                .enumerate()
                .for_each(|(i, slopes)| by_row(i, slopes));
            self.all.extend(by_warp);
        }
    }
}

/// The speed and the shape of each wave of `fluxes` along `direction`, slowest first.
pub fn eigenpairs(
    fluxes: &[DMatrix<f64>],
    direction: Direction,
) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
    let fields = fluxes[0].nrows();
    let entry = |a, b| fluxes.iter().zip(direction).map(|(flux, part)| part * flux[(a, b)]).sum();
    let eigen =
        DMatrix::<f64>::from_fn(fields, fields, entry).try_symmetric_eigen(f64::EPSILON, 1000)?;
    let mut order: Vec<usize> = (0..fields).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    let pair = |wave: usize| {
        (eigen.eigenvalues[wave], eigen.eigenvectors.column(wave).iter().copied().collect())
    };
    Some(order.into_iter().map(pair).unzip())
}

impl Waves {
    pub fn new(
        conditions: &Conditions,
        sound_speed: f64,
        direction: Direction,
        wavenumber: f64,
    ) -> Option<Self> {
        let (speeds, shapes) = eigenpairs(&conditions.fluxes, direction)?;
        let frequencies: Vec<f64> = speeds.iter().map(|speed| wavenumber * speed).collect();
        let advance = |speed: f64| [wavenumber * speed, libm::tan(0.5 * wavenumber * speed)];
        Some(Self {
            wavenumber,
            advances: along(conditions.lattice, direction).into_iter().map(advance).collect(),
            shapes,
            levels: frequencies
                .iter()
                .map(|&omega| level(omega, sound_speed * sound_speed))
                .collect(),
            frequencies,
        })
    }

    pub fn count(&self) -> usize {
        self.shapes.len()
    }

    /// Whether `wave` is the fastest or the slowest: sound.
    pub fn is_sound(&self, wave: usize) -> bool {
        wave == 0 || wave + 1 == self.count()
    }

    /// The inverse of the difference of two frequencies, unless they are the same.
    pub fn inverse_gap(&self, a: usize, b: usize) -> Option<f64> {
        Some(self.frequencies[a] - self.frequencies[b])
            .filter(|gap| gap.abs() > 1e-9)
            .map(f64::recip)
    }

    /// The populations `V r` of each wave.
    pub fn populations(&self, unknowns: &[f64]) -> Vec<Vec<f64>> {
        let rows = || unknowns.chunks_exact(self.count()).take(self.advances.len());
        let entry = |row: &[f64], shape: &[f64]| row.iter().zip(shape).map(|(a, b)| a * b).sum();
        self.shapes.iter().map(|shape| rows().map(|row| entry(row, shape)).collect()).collect()
    }

    /// Adds the errors of wave `a`, given the populations `u` of all: its row of `F`, and then that of its amplitude.
    pub fn add_errors(&self, unknowns: &[f64], u: &[Vec<f64>], a: usize, errors: &mut Errors) {
        let (fields, q, r) = (self.count(), self.advances.len(), &self.shapes);
        let [alpha, beta, gamma] = [0, 1, 2].map(|k| unknowns[q * fields + k]);
        let (y, omega, first) = (self.levels[a], self.frequencies[a], errors.all.len());
        let half = libm::tan(0.5 * omega * (1.0 + alpha * y + beta * y * y));
        let t: Vec<f64> =
            self.advances.iter().map(|[_, other]| (half - other) / (1.0 + half * other)).collect();
        let by_warp = |by_theta: f64, by_gamma: f64| {
            [by_theta * omega * y, by_theta * omega * y * y, by_gamma]
        };
        let lagging: Vec<f64> = u[a].iter().zip(&t).map(|(u, t)| u * t).collect();
        let turning: Vec<f64> = u[a].iter().zip(&t).map(|(u, t)| u * (1.0 + t * t)).collect();
        for b in 0..fields {
            let by_row = |i: usize, slopes: &mut [f64]| {
                let (of_a, of_b) = (2.0 * t[i] * u[b][i], 2.0 * lagging[i]);
                slopes
                    .iter_mut()
                    .zip(r[a].iter().zip(&r[b]))
                    .for_each(|(slope, (a, b))| *slope = of_a * a + of_b * b);
            };
            errors.push(
                2.0 * dot(&lagging, &u[b]),
                fields,
                by_row,
                by_warp(dot(&turning, &u[b]), 0.0),
            );
        }
        // Only the part of a wave that is at equilibrium shows in the fields.
        let (norm, gain) = (1.0 + dot(&lagging, &lagging), 1.0 + gamma * y);
        let by_norm = -gain / (norm * norm);
        let by_row = |i: usize, slopes: &mut [f64]| {
            slopes
                .iter_mut()
                .zip(&r[a])
                .for_each(|(slope, part)| *slope = 2.0 * by_norm * lagging[i] * t[i] * part);
        };
        errors.push(
            gain / norm - 1.0,
            fields,
            by_row,
            by_warp(by_norm * dot(&lagging, &turning), y / norm),
        );
        let (length, is_heard) = (errors.length, r[a][0] * r[a][0] > 0.1);
        for (b, inverse) in (0..fields).filter_map(|b| Some((b, self.inverse_gap(a, b)?))) {
            let part = |entry: usize| first + entry * length..first + (entry + 1) * length;
            let Ok([mixing, phase, amplitude]) =
                errors.all.get_disjoint_mut([part(b), part(a), part(fields)])
            else {
                continue;
            };
            let share = mixing[0] * inverse;
            // Another wave in this one shifts its frequency by `F²/(ω − ω_l)`, which is not small for short waves.
            subtract(phase, 2.0 * share, mixing);
            phase[0] += share * mixing[0];
            // The amplitude is judged in the first field, if the wave has that. The other counts there on the way in and out.
            if is_heard {
                subtract(amplitude, 2.0 * r[b][0] / r[a][0] * inverse, mixing);
            }
        }
    }

    /// Adds the rates at which `τ − ½ = 1` damps wave `a`, and mixes others of its frequency into it, less the `usual` rate.
    pub fn add_viscosity(&self, u: &[Vec<f64>], a: usize, usual: f64, errors: &mut Errors) {
        let squares: Vec<f64> = self
            .advances
            .iter()
            .map(|[advance, _]| (advance - self.frequencies[a]) * (advance - self.frequencies[a]))
            .collect();
        for b in (a..self.count()).filter(|&b| self.inverse_gap(a, b).is_none()) {
            let rate: f64 = (0..squares.len()).map(|i| squares[i] * u[a][i] * u[b][i]).sum();
            let by_row = |i: usize, slopes: &mut [f64]| {
                (0..slopes.len()).for_each(|j| {
                    slopes[j] =
                        squares[i] * (self.shapes[a][j] * u[b][i] + u[a][i] * self.shapes[b][j])
                });
            };
            errors.push(rate - f64::from(a == b) * usual, self.count(), by_row, [0.0; WARP]);
        }
    }
}

#[cfg(test)]
mod tests {
    use stablb_lattice::Lattice;

    use super::*;

    #[test]
    fn the_gradients_are_those_of_differences() {
        let lattice = Lattice::builtin("D3Q19").unwrap();
        let waves = Waves::new(
            &Conditions::euler(&lattice, &[0.2, 0.1, 0.05], 0.6),
            0.6,
            [0.48, 0.6, 0.64],
            0.7,
        )
        .unwrap();
        let unknowns: Vec<f64> =
            (0..79).map(|index| 0.2 * libm::sin(f64::from(index * index))).collect();
        let errors = |unknowns: &[f64], count: usize| {
            let (mut errors, populations) = (Errors::new(count), waves.populations(unknowns));
            for wave in 0..4 {
                waves.add_errors(unknowns, &populations, wave, &mut errors);
                waves.add_viscosity(&populations, wave, 0.1, &mut errors);
            }
            errors.all
        };
        let with_gradients = errors(&unknowns, 79);
        for index in 0..79 {
            let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                let mut moved = unknowns.clone();
                moved[index] += step;
                errors(&moved, 0)
            });
            for ((ahead, behind), error) in ahead.iter().zip(behind).zip(with_gradients.chunks(80))
            {
                assert!(
                    ((ahead - behind) / 2e-6 - error[1 + index]).abs() < 1e-7,
                    "unknown {index}"
                );
            }
        }
    }
}
