//! Errors and arrays, on their way to and from Python.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use stablb_runtime::Error;

pyo3::import_exception!(stablb._errors, InputError);
pyo3::import_exception!(stablb._errors, NoOperatorError);
pyo3::import_exception!(stablb._errors, FailedError);

/// The exception for `error`, with the same message.
pub fn raised(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Input(text) => InputError::new_err(text),
        Error::NoOperator(text) => NoOperatorError::new_err(text),
        other => FailedError::new_err(other.to_string()),
    }
}

/// The bytes of `values`, for `numpy.frombuffer`.
pub fn to_bytes<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        bytes
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(values)
            .for_each(|(slot, value)| *slot = value.to_ne_bytes());
        Ok(())
    })
}

pub fn from_bytes(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&chunk| f64::from_ne_bytes(chunk))
}
