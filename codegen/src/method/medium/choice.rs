//! The lattice, the time step and the prior that carry a whole medium with the least work.

use stablb_lattice::Lattice;

use super::family::{Family, Search};
use super::terms::Background;
use crate::method::waves::directions;

/// The greatest sound speed in the medium is tried at these many cells a step. Above them, other
/// branches of the scheme cross the sound wave at wavenumbers that pulses hold.
const SPEEDS: [f64; 11] = [0.22, 0.27, 0.32, 0.37, 0.42, 0.47, 0.52, 0.57, 0.62, 0.67, 0.72];
/// How much the error of vortices counts beside that of sound.
const VORTICES: f64 = 0.1;
/// The extreme media together count this share as much as the typical ones.
const EXTREMES: f64 = 0.2;
/// Weights below this count against a choice, since media between the extreme ones might have none.
const SMALL_WEIGHT: f64 = 1e-5;

/// What has been chosen.
pub struct Choice {
    pub lattice: Lattice,
    /// The factor from the medium's speeds to lattice units.
    pub scale: f64,
    pub family: Family,
    /// The cost of a cell times the cells and steps that some error needs, up to a common factor.
    work: f64,
}

/// The relative errors of the speeds of sound and of vortices along `direction`, over the squared wavenumber.
fn phase_errors(
    lattice: &Lattice,
    weights: &[f64],
    medium: &Background,
    direction: [f64; 3],
) -> [f64; 2] {
    let (mut sound, mut vortices) = (0.0, 0.0);
    for (c, weight) in lattice.velocities.iter().zip(weights) {
        let relative =
            [0, 1, 2].map(|axis| (f64::from(c[axis]) - medium.flow[axis]) / medium.sound_speed);
        let along =
            relative[0] * direction[0] + relative[1] * direction[1] + relative[2] * direction[2];
        let across = relative.iter().map(|part| part * part).sum::<f64>() - along * along;
        sound += weight * (1.0 + along).powi(2) * (along - 1.0).powi(3) / 24.0;
        vortices += weight * across * along.powi(3) / (12 * (lattice.dimension - 1).max(1)) as f64;
    }
    [sound, vortices].map(|error| error * medium.sound_speed * medium.sound_speed)
}

struct Trial<'a> {
    lattice: &'a Lattice,
    /// Each with its share in the mean.
    media: &'a [(f64, Background)],
    /// The greatest sound speed among them.
    fastest: f64,
    /// The shell of each velocity, counted by speed.
    shells: Vec<usize>,
    directions: Vec<[f64; 3]>,
}

impl Trial<'_> {
    /// The choice with `point`: the greatest lattice sound speed, then the logarithm of the prior on
    /// each shell after the first two, on which it has no effect.
    fn at(&self, point: &[f64]) -> Option<Choice> {
        let scale = point[0] / self.fastest;
        let prior = |(c, &shell): (&[i32; 3], &usize)| {
            let square: i32 = c.iter().map(|part| part * part).sum();
            libm::exp(if shell < 2 { 0.0 } else { point[shell - 1] } - 1.4 * f64::from(square))
        };
        let prior: Vec<f64> = self.lattice.velocities.iter().zip(&self.shells).map(prior).collect();
        let (family, mut search) = (Family::new(self.lattice, &prior), Search::default());
        let (mut sum, mut least) = (0.0, SMALL_WEIGHT);
        for (share, medium) in self.media {
            let scaled = medium.scaled(scale);
            family.solve(&scaled, 1e-9, &mut search).then_some(())?;
            least = search.weights.iter().copied().fold(least, f64::min);
            // At one frequency, waves are shorter where sound is slower.
            let shortening = (self.fastest / medium.sound_speed).powi(2);
            for &direction in &self.directions {
                let [sound, vortices] =
                    phase_errors(self.lattice, &search.weights, &scaled, direction);
                sum += share * shortening.powi(2) * (sound.powi(2) + (VORTICES * vortices).powi(2));
            }
        }
        let error = sum.sqrt() * (1.0 + 0.1 * libm::log(SMALL_WEIGHT / least));
        let q = self.lattice.q() as f64;
        let work = q * q.sqrt() * error.sqrt().powi(self.lattice.dimension as i32 + 1) / scale;
        Some(Choice { lattice: self.lattice.clone(), scale, family, work })
    }

    /// The best choice that a compass search finds. A `scale` that is given stays.
    fn best(&self, scale: Option<f64>, pick: Pick) -> Option<Choice> {
        let size = self.shells.iter().copied().max().unwrap_or(0).max(1);
        let least = |points: Vec<Vec<f64>>| {
            let tried = points.into_iter().filter_map(|point| Some((self.at(&point)?, point)));
            tried.min_by(|a, b| a.0.work.total_cmp(&b.0.work))
        };
        let speeds = scale.map_or(SPEEDS.to_vec(), |scale| vec![scale * self.fastest]);
        let mut best = least(
            speeds.into_iter().map(|speed| [vec![speed], vec![0.0; size - 1]].concat()).collect(),
        )?;
        let mut length = 1.0;
        for _ in 0..if pick == Pick::Best { 40 } else { 0 } {
            let moved = |(index, sign): (usize, f64)| {
                let mut point = best.1.clone();
                point[index] += sign * length * if index == 0 { 0.04 } else { 1.0 };
                point
            };
            let moves = (usize::from(scale.is_some())..size)
                .flat_map(|index| [(index, 1.0), (index, -1.0)]);
            match least(
                moves
                    .map(moved)
                    .filter(|point| {
                        scale.is_some()
                            || (SPEEDS[0]..=SPEEDS[SPEEDS.len() - 1]).contains(&point[0])
                    })
                    .collect(),
            )
            .filter(|next| next.0.work < 0.995 * best.0.work)
            {
                Some(next) => best = next,
                None if length < 0.2 => break,
                None => length /= 2.0,
            }
        }
        Some(best.0)
    }
}

/// How the lattice and the prior are picked.
#[derive(Clone, Copy, PartialEq)]
pub enum Pick {
    /// For the least work.
    Best,
    /// The first lattice that has weights, and the usual prior. A cell's weights then do not depend on the rest of the medium.
    First,
}

/// The choice on any of `lattices`, cheapest first, for a medium with these `extremes` and `typical`
/// values, unless there is none.
pub fn choose(
    lattices: &[Lattice],
    extremes: &[Background],
    typical: &[Background],
    scale: Option<f64>,
    pick: Pick,
) -> Option<Choice> {
    let with_shares = |(all, share): (&[Background], f64)| {
        all.iter().map(|medium| (share / all.len() as f64, *medium)).collect::<Vec<_>>()
    };
    let media = &[(extremes, EXTREMES), (typical, 1.0)].map(with_shares).concat();
    let fastest = extremes.iter().map(|medium| medium.sound_speed).fold(0.0, f64::max);
    let on = |lattice: &Lattice| {
        let squares: Vec<i32> =
            lattice.velocities.iter().map(|c| c.iter().map(|part| part * part).sum()).collect();
        let shell = |square: &i32| (0..*square).filter(|less| squares.contains(less)).count();
        let directions = directions(lattice.dimension, 16 * lattice.dimension);
        Trial { lattice, media, fastest, shells: squares.iter().map(shell).collect(), directions }
            .best(scale, pick)
    };
    // The work of a still larger lattice is never the least.
    lattices
        .iter()
        .filter_map(on)
        .take(if pick == Pick::Best { 2 } else { 1 })
        .min_by(|a, b| a.work.total_cmp(&b.work))
}
