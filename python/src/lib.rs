//! The module `stablb._native`. It only converts values; `source/stablb` gives them their Python form.

mod case;
mod convert;
mod interrupt;
mod scheme;
mod stepper;

use pyo3::prelude::*;

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn main(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| stablb::main(words))
}

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("HAS_EXACT", cfg!(feature = "exact"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_class::<scheme::Scheme>()?;
    module.add_class::<case::Plan>()?;
    module.add_class::<stepper::Stepper>()
}
