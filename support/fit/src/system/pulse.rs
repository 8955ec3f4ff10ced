//! The error of a Gaussian pulse of any wave equation, once its slowest wave has travelled ten half-widths.
//!
//! The errors are those of [`waves`](crate::waves), with every wave counting alike. What the conditions settle is left out of `F`,
//! so that a basis gains nothing by missing them.
#![allow(clippy::needless_range_loop)]

use std::f64::consts::LN_2;

use nalgebra::DMatrix;
use stablb_lattice::Lattice;

use crate::band::half_of_the_directions;
use crate::directions::{Direction, along};
use crate::objective::{DISTANCE, HALF_WIDTHS};
use crate::vectors::{dot, subtract};
use crate::warp::level;
use crate::waves::{WARP, eigenpairs};

/// A wave counts as no slower than this share of the fastest, and as at rest below the second.
const SLOWEST: f64 = 0.2;
const AT_REST: f64 = 1e-3;

/// The directions and the wavenumbers by which a basis is judged.
pub const FINE: (usize, &[f64]) = (72, &[1.0, 1.9, 2.8, 3.7]);

/// Where the pulse is looked at.
pub struct Sampling {
    pub directions: Vec<Direction>,
    /// Times the half-width.
    pub wavenumbers: &'static [f64],
}

impl Sampling {
    /// About `count` directions over half a sphere, or as dense on a circle. Of those that `mirrors` turn into each other, one is enough.
    pub fn new(
        dimension: usize,
        count: usize,
        mirrors: &[usize],
        wavenumbers: &'static [f64],
    ) -> Self {
        let count = if dimension == 2 { 2 * count.isqrt() + 4 } else { count };
        let key = |direction: &Direction, flips: usize| {
            [2, 1, 0]
                .map(|axis| direction[axis] * if flips >> axis & 1 == 1 { -1.0 } else { 1.0 } < 0.0)
        };
        let mut directions = half_of_the_directions(dimension, count);
        let all = (1 << dimension) - 1;
        directions.retain(|direction| {
            mirrors
                .iter()
                .flat_map(|&flips| [flips, flips ^ all])
                .all(|flips| key(direction, 0) <= key(direction, flips))
        });
        // A small lattice has the least freedom along its axes.
        directions.extend(
            (0..dimension)
                .filter(|_| dimension > 1)
                .map(|axis| [0, 1, 2].map(|along| f64::from(along == axis))),
        );
        Self { directions, wavenumbers }
    }
}

/// The speeds of the fastest wave of `fluxes` and of the slowest that travels, each in the direction in which it is fastest.
pub fn speeds(fluxes: &[DMatrix<f64>]) -> [f64; 2] {
    let mut most = vec![0.0; fluxes[0].nrows()];
    for direction in Sampling::new(fluxes.len(), 200, &[], &[]).directions {
        let mut sizes: Vec<f64> = eigenpairs(fluxes, direction)
            .unwrap_or_default()
            .0
            .iter()
            .map(|speed| speed.abs())
            .collect();
        sizes.sort_by(f64::total_cmp);
        most.iter_mut().zip(sizes).for_each(|(most, size)| *most = size.max(*most));
    }
    let fastest = most[most.len() - 1];
    [fastest, most.into_iter().find(|&speed| speed > AT_REST * fastest).unwrap_or(fastest)]
}

/// The exact waves of one direction.
struct Ray {
    speeds: Vec<f64>,
    shapes: Vec<Vec<f64>>,
    /// For each wavenumber and velocity, `k·c` and the tangent of its half.
    advances: Vec<Vec<[f64; 2]>>,
}

pub struct Pulse {
    rays: Vec<Ray>,
    /// Each with its share of the squared error.
    wavenumbers: Vec<[f64; 2]>,
    /// Those over which its errors add up.
    pub steps: f64,
    /// The squared speed that the warp is for.
    cs2: f64,
}

/// The slopes of a sum of squares: along the populations `V r` of each wave, and along the warp.
#[derive(Clone)]
struct Slopes {
    populations: Vec<Vec<f64>>,
    warp: [f64; WARP],
}

impl Pulse {
    /// That of `fluxes` in cells a step, whose `slowest` wave has this speed, for a band that ends at so many `cells` a wavelength.
    pub fn new(
        lattice: &Lattice,
        fluxes: &[DMatrix<f64>],
        [fastest, slowest]: [f64; 2],
        cells: f64,
        sampling: &Sampling,
    ) -> Self {
        let half_width = cells / HALF_WIDTHS;
        let square = |scaled: f64| {
            scaled.powi(fluxes.len() as i32 - 1) * libm::exp(-scaled * scaled / (2.0 * LN_2))
        };
        let total: f64 = sampling.wavenumbers.iter().map(|&scaled| square(scaled)).sum();
        let wavenumbers: Vec<_> = sampling
            .wavenumbers
            .iter()
            .map(|&scaled| [scaled / half_width, square(scaled) / total])
            .collect();
        let ray = |&direction: &Direction| {
            let ((speeds, shapes), along) =
                (eigenpairs(fluxes, direction)?, along(lattice, direction));
            let advances = |[k, _]: &[f64; 2]| {
                along.iter().map(|speed| [k * speed, libm::tan(0.5 * k * speed)]).collect()
            };
            Some(Ray { speeds, shapes, advances: wavenumbers.iter().map(advances).collect() })
        };
        Self {
            rays: sampling.directions.iter().filter_map(ray).collect(),
            wavenumbers,
            steps: DISTANCE * half_width / slowest.max(SLOWEST * fastest),
            cs2: fastest * fastest,
        }
    }

    /// The products that one call of `square` takes, roughly.
    pub fn work(&self) -> usize {
        let of_ray = |ray: &Ray| {
            let (fields, q) = (ray.speeds.len(), ray.advances[0].len());
            fields
                * ((q + 12) * fields * (3 + 3 * self.wavenumbers.len())
                    + 30 * q * self.wavenumbers.len())
        };
        self.rays.iter().map(of_ray).sum()
    }

    /// The squared error of wave `a` of `ray`, given the populations `u` of all. Its slopes are added to `slopes`.
    fn of_wave(
        &self,
        ray: &Ray,
        u: &[Vec<f64>],
        a: usize,
        [alpha, beta, gamma]: [f64; WARP],
        slopes: &mut Slopes,
    ) -> f64 {
        let (fields, q, mut sum) = (u.len(), u[a].len(), 0.0);
        let [mut t, mut lag, mut lagging, mut hidden, mut by_lag, mut by_hidden] =
            [(); 6].map(|()| vec![0.0; q]);
        let mut row = vec![0.0; fields];
        for (&[k, share], advances) in self.wavenumbers.iter().zip(&ray.advances) {
            let omega = k * ray.speeds[a];
            let y = level(omega, self.cs2);
            let theta = omega * (1.0 + alpha * y + beta * y * y);
            let half = libm::tan(0.5 * theta);
            for (i, &[advance, other]) in advances.iter().enumerate() {
                t[i] = (half - other) / (1.0 + half * other);
                lag[i] = 2.0 * t[i] - (theta - advance);
                (lagging[i], hidden[i]) = (lag[i] * u[a][i], t[i] * t[i] * u[a][i]);
            }
            // A phase error adds up over the steps. So does the share of another wave, but only until the two are out of step.
            let gap = |b: usize| omega - k * ray.speeds[b];
            let build_up = |b: usize| (gap(b) * gap(b) + (self.steps * self.steps).recip()).recip();
            let mut phase = theta - omega;
            for b in 0..fields {
                row[b] = dot(&lagging, &u[b]);
                phase += if b == a { row[b] } else { row[b] * row[b] * gap(b) * build_up(b) };
            }
            sum += share * build_up(a) * phase * phase;
            let by_phase = 2.0 * share * build_up(a) * phase;
            by_lag.fill(0.0);
            by_hidden.fill(0.0);
            for b in 0..fields {
                let mut slope = by_phase;
                if b != a {
                    sum += share * build_up(b) * row[b] * row[b];
                    slope = 2.0 * build_up(b) * row[b] * (share + by_phase * gap(b));
                }
                subtract(&mut by_lag, -slope, &u[b]);
                subtract(&mut slopes.populations[b], -slope, &lagging);
                if gap(b).abs() > 1e-9 {
                    continue;
                }
                // Only the part of a wave that is at equilibrium shows in the fields.
                let (lost, gain) = (dot(&hidden, &u[b]), 1.0 + gamma * y);
                let (error, by_lost) = match b == a {
                    true => (gain / (1.0 + lost) - 1.0, -gain / ((1.0 + lost) * (1.0 + lost))),
                    false => (lost, 1.0),
                };
                sum += share * error * error;
                slopes.warp[2] += f64::from(b == a) * 2.0 * share * error * y / (1.0 + lost);
                subtract(&mut by_hidden, -2.0 * share * error * by_lost, &u[b]);
                subtract(&mut slopes.populations[b], -2.0 * share * error * by_lost, &hidden);
            }
            let mut by_theta = by_phase;
            for i in 0..q {
                slopes.populations[a][i] += lag[i] * by_lag[i] + t[i] * t[i] * by_hidden[i];
                by_theta +=
                    u[a][i] * t[i] * (t[i] * by_lag[i] + (1.0 + t[i] * t[i]) * by_hidden[i]);
            }
            slopes.warp[0] += by_theta * omega * y;
            slopes.warp[1] += by_theta * omega * y * y;
        }
        sum
    }

    /// About the square of the error of the worst wave over its peak, and its gradient. The `unknowns` are the rows of the basis, and then the warp.
    pub fn square(&self, unknowns: &[f64]) -> (f64, Vec<f64>) {
        let (basis, warp) = unknowns.split_last_chunk::<WARP>().unwrap_or((&[], &[0.0; WARP]));
        let (mut total, mut gradient) = (0.0, vec![0.0; unknowns.len()]);
        for ray in &self.rays {
            let fields = ray.speeds.len();
            let u: Vec<Vec<f64>> = ray
                .shapes
                .iter()
                .map(|shape| basis.chunks(fields).map(|row| dot(row, shape)).collect())
                .collect();
            let none =
                Slopes { populations: vec![vec![0.0; u[0].len()]; fields], warp: [0.0; WARP] };
            let (mut of_ray, mut of_wave) = (none.populations.clone(), none);
            for a in 0..fields {
                let square = self.of_wave(ray, &u, a, *warp, &mut of_wave);
                // The sum of the fourth powers follows the worst wave more closely than a mean would.
                total += square * square;
                for (sums, slopes) in of_ray.iter_mut().zip(&mut of_wave.populations) {
                    subtract(sums, -square, slopes);
                    slopes.fill(0.0);
                }
                subtract(&mut gradient[basis.len()..], -square, &std::mem::take(&mut of_wave.warp));
            }
            for (shape, slopes) in ray.shapes.iter().zip(&of_ray) {
                gradient
                    .chunks_mut(fields)
                    .zip(slopes)
                    .for_each(|(row, slope)| subtract(row, -slope, shape));
            }
        }
        let count = self.rays.len() as f64;
        let square = (total / count).sqrt().max(f64::MIN_POSITIVE);
        gradient.iter_mut().for_each(|part| *part /= square * count);
        (square, gradient)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::conditions::euler_fluxes;

    #[test]
    fn the_gradient_is_that_of_differences() {
        let (lattice, fluxes) =
            (Lattice::builtin("D3Q19").unwrap(), euler_fluxes(&[0.2, 0.1, 0.05], &0.5));
        let pulse = Pulse::new(
            &lattice,
            &fluxes,
            speeds(&fluxes),
            9.0,
            &Sampling::new(3, 5, &[], &[1.0, 3.0]),
        );
        let unknowns: Vec<f64> =
            (0..79).map(|index| 0.2 * libm::sin(f64::from(index * index))).collect();
        for (index, slope) in pulse.square(&unknowns).1.into_iter().enumerate() {
            let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                let mut moved = unknowns.clone();
                moved[index] += step;
                pulse.square(&moved).0
            });
            assert!(
                ((ahead - behind) / 2e-6 - slope).abs() < 1e-6 * (1.0 + slope.abs()),
                "unknown {index}"
            );
        }
    }
}
