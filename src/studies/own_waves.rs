//! The trial of a model of equations: a plane wave in all fields, against the solution of the equations as they were written.

use std::f64::consts::TAU;
use std::time::Instant;

use rustfft::num_complex::Complex;
use stablb_codegen::{Precision, Scheme};
use stablb_equations::scaled::Equations;
use stablb_runtime::{Result, Stepper};

use super::paper::Outcome;

/// The grid for one to three dimensions. It holds one wavelength along each axis.
const CELLS: [&[usize]; 3] = [&[128], &[128, 192], &[64, 80, 96]];
/// The steps of Runge and Kutta's method in one of the scheme.
const SUBSTEPS: usize = 16;

type Amplitudes = Vec<Complex<f64>>;

/// The amplitudes of the wave `exp(i k·x)` after so many `steps`, with `k` in radians a cell.
fn evolved(
    equations: &Equations,
    k: &[f64],
    mut amplitudes: Amplitudes,
    steps: usize,
) -> Amplitudes {
    let (matrices, h) = (&equations.matrices, equations.dt / SUBSTEPS as f64);
    let entry = |a: usize, b: usize| {
        let flux: f64 =
            matrices.fluxes.iter().zip(k).map(|(flux, k)| flux[(a, b)] * k / equations.dx).sum();
        -h * Complex::new(matrices.term[(a, b)], flux)
    };
    // For a linear equation, that method is Taylor's series.
    for _ in 0..steps * SUBSTEPS {
        let mut term = amplitudes.clone();
        for order in 1..=4 {
            term = (0..term.len())
                .map(|a| {
                    term.iter()
                        .enumerate()
                        .map(|(b, value)| entry(a, b) * value)
                        .sum::<Complex<f64>>()
                        / f64::from(order)
                })
                .collect();
            amplitudes.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
        }
    }
    amplitudes
}

/// The cells of the trial, its outcome, and the largest error of each field over its size.
pub fn run(
    scheme: &Scheme,
    equations: &Equations,
    precision: Precision,
) -> Result<(&'static [usize], Outcome, Vec<f64>)> {
    let (cells, to_fields) = (CELLS[scheme.u0().len() - 1], equations.to_fields::<f64>());
    let k: Vec<f64> = cells.iter().map(|&count| TAU / count as f64).collect();
    // Phases without a pattern give each kind of wave a part of the energy.
    let amplitude = |a: usize| {
        to_fields
            .row(a)
            .iter()
            .zip(1..)
            .map(|(entry, b)| entry * Complex::cis(f64::from(b * b)))
            .sum()
    };
    let start: Amplitudes = (0..to_fields.nrows()).map(amplitude).collect();
    let wave = |cell: [usize; 3]| {
        Complex::cis(k.iter().zip(cell).map(|(k, index)| k * index as f64).sum())
    };
    let mut stepper = Stepper::new(scheme, cells, precision, None)?;
    stepper.set_moments(|cell, fields| {
        fields
            .iter_mut()
            .zip(&start)
            .for_each(|(field, amplitude)| *field = (amplitude * wave(cell)).re)
    });
    let (before, began) = (stepper.energy(), Instant::now());
    stepper.step(cells[0]);
    let mlups =
        (cells.iter().product::<usize>() * cells[0]) as f64 / 1e6 / began.elapsed().as_secs_f64();

    let (end, [nx, ny]) = (
        evolved(equations, &k, start, cells[0]),
        [0, 1].map(|axis| cells.get(axis).copied().unwrap_or(1)),
    );
    let error = |(field, amplitude): (usize, &Complex<f64>)| {
        let wrong = |(index, value): (usize, f64)| {
            (value - (amplitude * wave([index % nx, index / nx % ny, index / nx / ny])).re).abs()
        };
        let largest = stepper
            .moment(field)
            .into_iter()
            .enumerate()
            .map(wrong)
            .max_by(f64::total_cmp)
            .unwrap_or(f64::NAN);
        largest / amplitude.norm().max(to_fields.row(field).norm())
    };
    let outcome = Outcome {
        density: stepper.moment(0),
        drift: stepper.energy() / before - 1.0,
        mlups,
        setup: stepper.setup(),
    };
    Ok((cells, outcome, end.iter().enumerate().map(error).collect()))
}
