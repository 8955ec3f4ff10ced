//! The errors of a basis over all directions, for reports and warnings.

use std::f64::consts::{PI, TAU};

use crate::conditions::Conditions;
use crate::directions::{Direction, directions};
use crate::waves::{Errors, Waves};

/// About `count` directions, of which none is opposite to another. That would only repeat its waves.
pub fn half_of_the_directions(dimension: usize, count: usize) -> Vec<Direction> {
    let on_a_circle = |index: usize| PI * (index as f64 + 0.5) / count as f64;
    match dimension {
        1 => vec![[1.0, 0.0, 0.0]],
        2 => (0..count)
            .map(on_a_circle)
            .map(|angle| [libm::cos(angle), libm::sin(angle), 0.0])
            .collect(),
        _ => directions(dimension, 2 * count).into_iter().take(count).collect(),
    }
}

/// What is wrong with a wave.
#[derive(Clone, Copy, Debug, Default)]
pub struct WaveErrors {
    /// The error of its frequency, over `k cs`.
    pub phase: f64,
    /// The relative error of its amplitude.
    pub amplitude: f64,
}

impl WaveErrors {
    /// The greater of each.
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        Self { phase: self.phase.max(other.phase), amplitude: self.amplitude.max(other.amplitude) }
    }
}

/// A fitted basis and its warp, as the fit's unknowns.
pub struct FittedWaves<'a> {
    pub conditions: Conditions<'a>,
    pub sound_speed: f64,
    /// The sound speed that the warp is for.
    pub reference: f64,
    pub unknowns: Vec<f64>,
}

impl FittedWaves<'_> {
    /// The errors of each wave of this `wavenumber` in each of `count` directions, each with whether it is sound.
    fn errors(&self, wavenumber: f64, count: usize) -> Vec<(bool, WaveErrors)> {
        let all = half_of_the_directions(self.conditions.fluxes.len(), count).into_iter();
        let of_direction = |waves: Waves| {
            let populations = waves.populations(&self.unknowns);
            (0..waves.count()).map(move |a| {
                let mut errors = Errors::new(0);
                waves.add_errors(&self.unknowns, &populations, a, &mut errors);
                // Waves of one frequency mix.
                let mixing = (0..waves.count()).filter(|&b| waves.inverse_gap(a, b).is_none());
                let phase = mixing.map(|b| errors.all[b] * errors.all[b]).sum::<f64>().sqrt()
                    / (wavenumber * self.sound_speed);
                (
                    waves.is_sound(a),
                    WaveErrors { phase, amplitude: errors.all[waves.count()].abs() },
                )
            })
        };
        all.filter_map(|direction| {
            Waves::new(&self.conditions, self.reference, direction, wavenumber)
        })
        .flat_map(of_direction)
        .collect()
    }

    /// The largest errors of sound and of vortices, down to so many `cells` a wavelength, in `count` directions.
    pub fn worst(&self, cells: f64, count: usize) -> [WaveErrors; 2] {
        let mut worst = [WaveErrors::default(); 2];
        for (is_sound, errors) in
            (1..=8).flat_map(|eighths| self.errors(f64::from(eighths) / 8.0 * TAU / cells, count))
        {
            let worst = &mut worst[usize::from(!is_sound)];
            *worst = worst.max(errors);
        }
        worst
    }

    /// The share by which a vortex of this `wavenumber` is wrong after so many `steps`, in the mean square over the directions.
    pub fn vortex_error(&self, wavenumber: f64, steps: f64) -> f64 {
        let square = |(_, errors): (bool, WaveErrors)| {
            let phase = errors.phase * wavenumber * self.sound_speed * steps;
            (phase * phase + errors.amplitude * errors.amplitude).min(1.0)
        };
        let squares: Vec<f64> = self
            .errors(wavenumber, 24)
            .into_iter()
            .filter(|(is_sound, _)| !is_sound)
            .map(square)
            .collect();
        (squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt()
    }
}
