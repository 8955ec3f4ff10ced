//! A case on the lattice: the grid with its layers, the time step, and the conversion of units.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use stablb_base::error::Result;
use stablb_base::partition::Block;
use stablb_codegen::analysis::Warp;
use stablb_impedance::fitted::Fitted;
use stablb_impedance::material::Material;
use stablb_input::reject;
use stablb_physics::layers::Layers;
use stablb_signal::transform::turn;
use stablb_space::limits::{AXIS_CELLS, CELLS, FRAMES, STEPS, check_cells};

use crate::definition::Case;
use crate::parts::Initial;
use crate::stretch::Stretch;

/// Where and when the stepper works. Cells are counted from the outer end of the lower layers.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The case.
    pub case: Case,
    /// The layers.
    pub layers: Layers,
    /// Nothing unless some of them stretch space.
    pub stretch: Option<Arc<Stretch>>,
    /// Each distinct material of a wall, as it is stepped.
    pub walls: Vec<Fitted>,
    /// That of the longest sound, in cells, if a kind of boundary asks for it.
    pub wavelength: Option<f64>,
    /// The cells along each axis, layers included.
    pub cells: [usize; 3],
    /// The time step.
    pub dt: f64,
    /// The number of steps to the end.
    pub steps: u64,
    /// What removes the time dispersion, if that is asked for.
    pub warp: Option<Warp>,
    /// The same for the sources. Only one of the two has the gain.
    pub source_warp: Option<Warp>,
}

/// The time step and the number of steps of `case`.
pub fn timing(case: &Case) -> Result<(f64, u64)> {
    let dt = case.step.unwrap_or(case.grid.spacing * case.scheme.cs2().sqrt() / case.sound_speed);
    let steps = (case.end.value / dt).round();
    if steps > STEPS {
        reject!(
            "{}: this takes {steps:e} steps of {dt:e}, more than the limit of {STEPS:e}; check the units",
            case.end.place
        );
    }
    Ok((dt, steps as u64))
}

impl Layout {
    /// `case` with `layers`.
    pub fn new(case: Case, layers: Layers, wavelength: Option<f64>) -> Result<Self> {
        let cells = std::array::from_fn(|axis| {
            case.grid.cells[axis]
                + layers.0[axis].map(|width| width.min(AXIS_CELLS)).iter().sum::<usize>()
        });
        if check_cells(cells).is_err() {
            reject!(
                "with its layers, the grid is past the limit of {AXIS_CELLS} cells along an axis or {CELLS:e} in all; make them thinner"
            );
        }
        let (dt, steps) = timing(&case)?;
        let whole = case.is_corrected.then(|| case.scheme.warp());
        let bare = whole.map(Warp::without_gain);
        // Maps are taken from the steps as they are, so the gain goes on the sources where it can.
        let is_driven = matches!(&case.initial, Initial::Fields(fields) if fields.is_empty());
        let (source_warp, warp) = if is_driven { (whole, bare) } else { (bare, whole) };
        let layout = Self {
            case,
            layers,
            stretch: None,
            walls: Vec::new(),
            wavelength,
            cells,
            dt,
            steps,
            warp,
            source_warp,
        };
        if let Some(every) =
            layout.case.output.every.as_ref().filter(|_| layout.frame_step(FRAMES).is_some())
        {
            reject!(
                "{}: this makes more than the limit of {FRAMES} frames; use a longer interval",
                every.place
            );
        }
        Ok(layout)
    }

    /// The same layout, with some layers that `stretch` space.
    pub fn stretched(self, stretch: Stretch) -> Self {
        Self { case: self.case.through(&stretch.places), stretch: Some(stretch.into()), ..self }
    }

    /// The one of `walls` that is of this `material`.
    pub fn wall(&self, material: &Material) -> Option<&Fitted> {
        self.walls.iter().find(|wall| wall.material == *material)
    }

    /// The scheme's frequency for the true one `omega`, in radians a step.
    pub fn theta(&self, omega: f64) -> f64 {
        self.warp.map_or(omega, |warp| warp.theta(omega))
    }

    /// What the layers multiply the flux along each axis by in `cell`, which may lie beyond the grid.
    #[inline]
    pub fn factors(&self, cell: [isize; 3]) -> [f64; 3] {
        self.stretch.as_ref().map_or([1.0; 3], |stretch| stretch.at(cell).map(|slice| slice.factor))
    }

    /// The layers of one `kind` of boundary alone.
    pub fn layers_of(&self, kind: &str) -> Layers {
        let mut layers = Layers::default();
        for (axis, end, _) in self.case.sides_of(kind) {
            layers.0[axis][end] = self.layers.0[axis][end];
        }
        layers
    }

    /// The cells that have sums and maps: the whole rows that cross the stated grid.
    pub fn observed(&self) -> Block {
        let [_, y, z] = self.stated();
        [0..self.cells[0], y, z]
    }

    /// The cells of the stated grid.
    pub fn stated(&self) -> Block {
        std::array::from_fn(|axis| {
            self.layers.0[axis][0]..self.cells[axis] - self.layers.0[axis][1]
        })
    }

    /// Whether `cell` is in the stated grid.
    pub fn is_stated(&self, cell: [usize; 3]) -> bool {
        self.stated().iter().zip(cell).all(|(range, index)| range.contains(&index))
    }

    /// `cell`, counted from the start of the stated grid.
    pub fn in_grid(&self, cell: [usize; 3]) -> [isize; 3] {
        std::array::from_fn(|axis| cell[axis] as isize - self.layers.0[axis][0] as isize)
    }

    /// The same layout for a rank that steps `block`.
    pub fn part(self, block: &Block) -> Result<Self> {
        let [first, end] = [0, 1]
            .map(|end| self.in_grid(block.each_ref().map(|cells| [cells.start, cells.end][end])));
        Ok(Self { case: self.case.part(&[1, 2].map(|axis| first[axis]..end[axis]))?, ..self })
    }

    /// The steps that the output at the time of `step` is made of.
    pub fn steps_for(&self, step: u64) -> Range<u64> {
        self.warp.map_or(step..step + 1, |warp| warp.steps(step))
    }

    /// The last step that is taken. With the correction, it is past the end.
    pub fn last_step(&self) -> u64 {
        self.steps_for(self.steps).end - 1
    }

    /// The last step whose state is the same whatever the end, and so can start a longer run.
    pub fn last_common_step(&self) -> u64 {
        if self.warp.is_some() {
            self.steps_for(self.steps).start.saturating_sub(1)
        } else {
            self.steps
        }
    }

    /// The steps that go into the maps.
    pub fn mapped_steps(&self) -> Range<u64> {
        let output = &self.case.output;
        if output.maps.is_empty() {
            0..0
        } else {
            (output.maps_from / self.dt).round() as u64..self.steps + 1
        }
    }

    /// The weight of `step` in the integral of a field times `exp(−iωt)` at this `frequency`. Step zero counts half, and the last whole.
    pub fn transform_weight(&self, frequency: f64, step: u64) -> Complex64 {
        let omega = TAU * frequency * self.dt;
        let (theta, slope) = (self.theta(omega), self.warp.map_or(1.0, |warp| warp.slope(omega)));
        let gain = self.warp.map_or(1.0, |warp| slope * warp.gain(omega) * Warp::low_pass(theta));
        // With the correction, each frequency reaches the end at a step of its own.
        let last = (self.steps as f64 + 0.5) / slope - 0.5;
        let last = last.clamp(self.last_common_step() as f64, self.last_step() as f64);
        let share = if step == 0 { 0.5 } else { (last + 1.0 - step as f64).clamp(0.0, 1.0) };
        turn(-theta * step as f64) * (share * gain * self.dt)
    }

    /// The time after `step` steps.
    pub fn time(&self, step: u64) -> f64 {
        step as f64 * self.dt
    }

    /// The step nearest to the `index`th multiple of `interval`, which counts as at least one step.
    pub fn multiple(&self, interval: f64, index: u64) -> u64 {
        (index as f64 * (interval / self.dt).max(1.0)).round() as u64
    }

    /// The first such step after `step`.
    pub fn next_multiple(&self, interval: f64, step: u64) -> u64 {
        let first = (step as f64 / (interval / self.dt).max(1.0)) as u64;
        (first..)
            .map(|index| self.multiple(interval, index))
            .find(|&next| next > step)
            .unwrap_or(u64::MAX)
    }

    /// The step of frame `index`, if the run has that frame.
    pub fn frame_step(&self, index: u64) -> Option<u64> {
        let output = &self.case.output;
        let step = output.every.as_ref().map_or((index == 0).then_some(self.steps), |every| {
            Some(self.multiple(every.value, index))
        });
        step.filter(|&step| step <= self.steps && !output.formats.is_empty())
    }
}
