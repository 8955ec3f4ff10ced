//! The paper's three test cases on the unit box, to `t = 1` with `Δt = Δx`, and their exact solutions.

use std::f64::consts::{PI, TAU};
use std::time::Instant;

use rayon::prelude::*;
use rustfft::FftDirection;
use rustfft::num_complex::Complex;
use stablb_codegen::analysis::waves_along;
use stablb_codegen::{Precision, Scheme};
use stablb_number::dot;
use stablb_runtime::tools::{Setup, fourier_plan};
use stablb_runtime::{Result, Stepper};

/// The paper's four flows, as Mach numbers; its `cs²` is 1/3.
pub const FLOWS: [&str; 4] = ["3/20,1/10,1/5", "-1/4,1/4,1/2", "2/5,9/10,3/4", "3/4,5/8,1"];

/// One of the paper's test cases.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TestCase {
    /// Two long waves along x.
    LongWaves = 1,
    /// Several shorter waves along x.
    ShortWaves = 2,
    /// Nine Gaussian pulses.
    Pulses = 3,
}

/// What a run of a test case gave.
pub struct Outcome {
    /// The first conserved moment, `ρ′`, at the end.
    pub density: Vec<f64>,
    /// The relative change of the energy.
    pub drift: f64,
    /// Millions of cells updated a second.
    pub mlups: f64,
    /// What it ran on.
    pub setup: Setup,
}

impl TestCase {
    /// The cases in the paper's order.
    pub const ALL: [Self; 3] = [Self::LongWaves, Self::ShortWaves, Self::Pulses];

    /// `ρ′` and `ρ0 u′` along x at the start.
    fn initial(self, point: [f64; 3]) -> [f64; 2] {
        let sin = |k: f64| (k * PI * point[0]).sin();
        let cos = |k: f64| (k * PI * point[0]).cos();
        let bell = |centre: f64| point.map(|x| (-100.0 * (x - centre).powi(2)).exp());
        match self {
            Self::LongWaves => [cos(4.0), 0.4 * 5.0 / 3f64.sqrt() * cos(2.0)],
            Self::ShortWaves => [
                0.7 * sin(2.0) * sin(4.0) * cos(4.0) * cos(8.0),
                0.2 * 2.5 / 3f64.sqrt() * sin(8.0) * cos(2.0),
            ],
            Self::Pulses => {
                let (low, high) = (bell(0.35), bell(0.65));
                [
                    bell(0.5).iter().product::<f64>()
                        + (0..3).map(|axis| low[axis] + high[axis]).product::<f64>(),
                    0.0,
                ]
            }
        }
    }

    /// Runs on a grid of `cells`, whose first entry is the number along the unit length. Another
    /// model than Euler's starts from the case's density alone, as its first moment.
    pub fn run(
        self,
        scheme: &Scheme,
        cells: &[usize],
        precision: Precision,
        threads: Option<usize>,
        stepped: &dyn Fn(usize),
    ) -> Result<Outcome> {
        let mut stepper = Stepper::new(scheme, cells, precision, threads)?;
        stepper.set_moments(|cell, moments| {
            let [density, momentum] =
                self.initial(cell.map(|index| index as f64 / cells[0] as f64));
            moments[0] = density;
            if scheme.is_euler() {
                moments[1..]
                    .iter_mut()
                    .zip(scheme.u0())
                    .for_each(|(moment, u0)| *moment = u0 * density);
                moments[1] += momentum;
            }
        });
        let before = stepper.energy();
        let start = Instant::now();
        let batch = ((1 << 28) / cells.iter().product::<usize>()).max(1).next_multiple_of(24);
        for done in (0..cells[0]).step_by(batch) {
            let steps = batch.min(cells[0] - done);
            stepper.step(steps);
            stepped(steps);
        }
        let mlups = cells.iter().product::<usize>() as f64 * cells[0] as f64
            / 1e6
            / start.elapsed().as_secs_f64();
        Ok(Outcome {
            density: stepper.moment(0),
            drift: stepper.energy() / before - 1.0,
            mlups,
            setup: stepper.setup(),
        })
    }

    /// The exact `ρ′` at the end on `n` nodes along each axis that the case varies along.
    pub fn exact(self, scheme: &Scheme, n: usize) -> Vec<f64> {
        if !scheme.is_euler() {
            return self.carried_by_waves(scheme, n);
        }
        let axes = if self == Self::Pulses { 3 } else { 1 };
        let node = |index: usize| [index % n, index / n % n, index / n / n];
        let spectrum = |part: usize| -> Vec<Complex<f64>> {
            let value =
                |index| Complex::from(self.initial(node(index).map(|k| k as f64 / n as f64))[part]);
            transform(
                (0..n.pow(axes)).into_par_iter().map(value).collect(),
                n,
                axes,
                FftDirection::Forward,
            )
        };
        let mut modes = spectrum(0);
        let momentum = if self == Self::Pulses { Vec::new() } else { spectrum(1) };
        let sound_speed = scheme.cs2().sqrt();
        modes.par_iter_mut().enumerate().for_each(|(index, mode)| {
            let k =
                node(index).map(|k| TAU * if 2 * k > n { k as f64 - n as f64 } else { k as f64 });
            let (sine, cosine) = (sound_speed * dot(&k, &k).sqrt()).sin_cos();
            let pushed: Complex<f64> = momentum.get(index).map_or(Complex::ZERO, |momentum| {
                momentum * Complex::new(0.0, sine * k[0].signum() / sound_speed)
            });
            *mode = (*mode * cosine - pushed) * Complex::cis(-dot(&k, scheme.u0()));
        });
        transform(modes, n, axes, FftDirection::Inverse)
            .iter()
            .map(|value| value.re / n.pow(axes) as f64)
            .collect()
    }

    /// For any model: each of its waves along x carries its share of the first moment.
    fn carried_by_waves(self, scheme: &Scheme, n: usize) -> Vec<f64> {
        let all = waves_along(scheme, [1.0, 0.0, 0.0]).unwrap_or_default();
        let basis = scheme.basis();
        let mut density = vec![0.0; n];
        for wave in all {
            let weighted: Vec<f64> = wave
                .shape
                .iter()
                .zip(&basis.weights)
                .map(|(shape, weight)| shape * weight)
                .collect();
            let share = dot(&wave.shape, basis.equilibrium.iter().map(|shares| &shares[0]))
                * dot(&basis.moments[0], &weighted);
            for (index, value) in density.iter_mut().enumerate() {
                *value += share * self.initial([index as f64 / n as f64 - wave.speed, 0.0, 0.0])[0];
            }
        }
        density
    }
}

/// The largest difference between `found` and `expected`, which repeats if it is shorter.
pub fn largest_error(found: &[f64], expected: &[f64]) -> f64 {
    found
        .iter()
        .zip(expected.iter().cycle())
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap_or(f64::NAN)
}

/// The Fourier transform of a cube of side `n`: along the rows, then turning the axes, and again.
fn transform(
    mut values: Vec<Complex<f64>>,
    n: usize,
    axes: u32,
    direction: FftDirection,
) -> Vec<Complex<f64>> {
    let plan = fourier_plan(n, direction);
    let rows = values.len() / n;
    for _ in 0..axes {
        values.par_chunks_mut(n * 64).for_each(|rows| plan.process(rows));
        values = (0..values.len())
            .into_par_iter()
            .map(|index| values[index % rows * n + index / rows])
            .collect();
    }
    values
}
