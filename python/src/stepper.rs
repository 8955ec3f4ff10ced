//! A periodic grid. Its arrays have x running fastest, and the moment or the population slowest.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::convert::{InputError, from_bytes, raised, to_bytes};
use crate::scheme::Scheme;

/// Populations that are updated between two looks for Ctrl-C.
const UPDATES_A_BATCH: usize = 1 << 31;

#[pyclass(module = "stablb._native")]
pub struct Stepper {
    stepper: stablb_runtime::Stepper,
    cells: [usize; 3],
    moments: usize,
    populations: usize,
}

impl Stepper {
    /// The value for each cell and each of so many `components`.
    fn values(
        &self,
        bytes: &[u8],
        components: usize,
    ) -> PyResult<impl Fn([usize; 3], usize) -> f64 + Sync + use<>> {
        let (values, [nx, ny, nz]): (Vec<f64>, _) = (from_bytes(bytes).collect(), self.cells);
        if values.len() != components * nx * ny * nz
            || !values.iter().all(|value| value.is_finite())
        {
            return Err(InputError::new_err(
                "a value is missing or not finite; give finite ones for each cell",
            ));
        }
        Ok(move |[x, y, z]: [usize; 3], k: usize| values[((k * nz + z) * ny + y) * nx + x])
    }
}

#[pymethods]
impl Stepper {
    #[new]
    fn new(
        scheme: &Scheme,
        cells: Vec<usize>,
        precision: &str,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        Ok(Self {
            stepper: stablb_runtime::Stepper::new(
                &scheme.0,
                &cells,
                precision.parse().map_err(raised)?,
                threads,
            )
            .map_err(raised)?,
            cells: std::array::from_fn(|axis| cells.get(axis).copied().unwrap_or(1)),
            moments: scheme.0.moment_names().len(),
            populations: scheme.0.weights().len(),
        })
    }

    fn __str__(&self) -> String {
        self.stepper.to_string()
    }

    fn set_moments(&mut self, values: &[u8]) -> PyResult<()> {
        let value = self.values(values, self.moments)?;
        self.stepper.set_moments(|cell, moments| {
            moments.iter_mut().enumerate().for_each(|(k, moment)| *moment = value(cell, k))
        });
        Ok(())
    }

    fn set_populations(&mut self, values: &[u8]) -> PyResult<()> {
        self.values(values, self.populations).map(|value| self.stepper.set_populations(value))
    }

    fn moments<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        to_bytes(py, &self.stepper.moments().concat())
    }

    fn populations<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        to_bytes(py, &self.stepper.populations().concat())
    }

    fn energy(&self) -> f64 {
        self.stepper.energy()
    }

    fn step(&mut self, py: Python, steps: usize) -> PyResult<()> {
        let batch = (UPDATES_A_BATCH / (self.populations * self.cells.iter().product::<usize>()))
            .clamp(8, 1 << 17);
        (0..steps).step_by(batch).try_for_each(|done| {
            py.detach(|| self.stepper.step(batch.min(steps - done)));
            py.check_signals()
        })
    }
}
