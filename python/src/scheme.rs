//! Schemes.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use serde_json::json;
use stablb_codegen::Request;
use stablb_codegen::analysis::Spectrum;

use crate::case::data;
use crate::convert::{InputError, raised};
use crate::interrupt::interruptible;

/// The work of `analyze` between two looks for Ctrl-C: about a tenth of a second's.
const WORK_A_BATCH: usize = 2_000_000;

#[pyclass(frozen, module = "stablb._native")]
pub struct Scheme(pub stablb_codegen::Scheme);

#[pymethods]
impl Scheme {
    /// From the `flags` of `stablb gen`, as text, and a `model` if that is no file.
    #[staticmethod]
    fn derive(
        py: Python,
        mut flags: HashMap<String, String>,
        model: Option<&Bound<PyAny>>,
        parameters: Vec<(String, String)>,
        exact: bool,
        local: bool,
    ) -> PyResult<Self> {
        type Setter = fn(Request, String) -> Request;
        let setters: [(&str, Setter); 14] = [
            ("sound_speed", Request::sound_speed),
            ("method", Request::method),
            ("dispersion", Request::dispersion),
            ("cells_per_wavelength", Request::cells_per_wavelength),
            ("dx", Request::dx),
            ("lattice", Request::lattice),
            ("order", Request::order),
            ("cs2", Request::cs2),
            ("tau", Request::tau),
            ("weights", Request::weights),
            ("model", Request::model),
            ("lang", Request::lang),
            ("precision", Request::precision),
            ("name", Request::name),
        ];
        let flow = flags
            .remove("mach")
            .map_or_else(|| Request::u0(flags.remove("u0").unwrap_or_default()), Request::mach);
        let request =
            setters.into_iter().fold(flow.exact(exact).local(local), |request, (key, set)| {
                flags.remove(key).into_iter().fold(request, set)
            });
        let request = model.map(data).transpose()?.iter().fold(request, Request::model_data);
        let request = parameters
            .into_iter()
            .fold(request, |request, (name, value)| request.param(name, value));
        interruptible(py, move || request.derive())?.map(Self).map_err(raised)
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        stablb_codegen::Scheme::load(path).map(Self).map_err(raised)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        serde_json::from_str(text).map(Self).map_err(|error| InputError::new_err(error.to_string()))
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn matrix(&self) -> Vec<Vec<f64>> {
        self.0.matrix()
    }

    fn moment_names(&self) -> Vec<String> {
        self.0.moment_names().into()
    }

    /// The checks, as JSON.
    fn verify(&self, py: Python) -> PyResult<String> {
        let scheme = self.0.clone();
        Ok(json!(interruptible(py, move || scheme.verify())?.map_err(raised)?).to_string())
    }

    fn write(&self, py: Python, folder: PathBuf) -> PyResult<Vec<PathBuf>> {
        py.detach(|| self.0.write(folder)).map_err(raised)
    }

    /// For each wave vector, the spectral radius, and the phase error and the damping of the fastest wave.
    fn analyze(&self, py: Python, wave_vectors: Vec<[f64; 3]>) -> PyResult<Vec<[f64; 3]>> {
        let spectrum = Spectrum::of(&self.0);
        let at = |&k: &[f64; 3]| {
            let size = k.iter().map(|part| part * part).sum::<f64>().sqrt();
            let error = (size > 0.0)
                .then(|| spectrum.wave_error(k.map(|part| part / size), size))
                .flatten();
            [
                spectrum.radius(k),
                error.map_or(f64::NAN, |error| error.phase),
                error.map_or(f64::NAN, |error| error.damping),
            ]
        };
        // The work on one vector grows as the cube of the populations.
        let batch = (WORK_A_BATCH / self.0.weights().len().pow(3)).max(1);
        let mut found = Vec::new();
        for vectors in wave_vectors.chunks(batch) {
            py.detach(|| found.extend(vectors.iter().map(at)));
            py.check_signals()?;
        }
        Ok(found)
    }
}
