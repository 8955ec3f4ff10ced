//! Cases and their results.

use std::ops::ControlFlow;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyTuple};
use serde_json::json;
use stablb_input::document::Data;
use stablb_runtime::tools::{Alone, Stage};
use stablb_runtime::{Axis, Case, Run, Solution};

use crate::convert::{from_bytes, raised, to_bytes};
use crate::interrupt::interruptible;

/// A dict, a list, text, or an array as a tuple of its bytes and its shape.
pub fn data(value: &Bound<PyAny>) -> PyResult<Data> {
    Ok(if let Ok(table) = value.cast::<PyDict>() {
        Data::Table(
            table
                .iter()
                .map(|(key, value)| Ok((key.extract()?, data(&value)?)))
                .collect::<PyResult<_>>()?,
        )
    } else if let Ok(list) = value.cast::<PyList>() {
        Data::List(list.iter().map(|item| data(&item)).collect::<PyResult<_>>()?)
    } else if let Ok(pair) = value.cast::<PyTuple>() {
        Data::Shaped(
            from_bytes(pair.get_item(0)?.cast::<PyBytes>()?.as_bytes()).collect(),
            pair.get_item(1)?.extract()?,
        )
    } else {
        Data::Text(value.extract()?)
    })
}

#[pyclass(frozen, module = "stablb._native")]
pub struct Plan(stablb_runtime::Plan<'static>);

#[pymethods]
impl Plan {
    #[new]
    fn new(
        py: Python,
        case: &Bound<PyAny>,
        out: Option<PathBuf>,
        threads: Option<usize>,
        resume: bool,
        overwrite: bool,
    ) -> PyResult<Self> {
        let given = if case.is_instance_of::<PyDict>() {
            Ok(data(case)?)
        } else {
            Err(case.extract::<PathBuf>()?)
        };
        let plan = interruptible(py, move || {
            let case = match given {
                Ok(data) => Case::from_data(&data, threads),
                Err(path) => Case::load_among(&path, threads, &Alone),
            }?;
            let run = match out {
                Some(folder) => Run::new(case, folder),
                None => Run::in_memory(case),
            };
            threads.into_iter().fold(run.resume(resume).overwrite(overwrite), Run::threads).plan()
        })?;
        plan.map(Self).map_err(raised)
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().into()
    }

    /// Runs. An exception from `progress` or from a signal stops the run, and is raised once that has saved.
    fn solve<'py>(&self, py: Python<'py>, progress: Py<PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let mut stopped = None;
        let solution = py.detach(|| {
            self.0.solve_alone(&mut |stage, done, all| {
                let stage = match stage {
                    Stage::SettingUp => "setting up",
                    Stage::Stepping => "stepping",
                    Stage::Animating => "making the animation",
                };
                if stopped.is_none() {
                    stopped = Python::attach(|py| {
                        py.check_signals().and_then(|()| progress.call1(py, (stage, done, all)))
                    })
                    .err();
                }
                if stopped.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
        });
        let solution = solution.map_err(raised)?;
        stopped.map_or_else(|| parts(py, &solution), Err)
    }
}

fn parts<'py>(py: Python<'py>, solution: &Solution) -> PyResult<Bound<'py, PyDict>> {
    let named = |all: &mut dyn Iterator<Item = (&str, &[f64])>| -> PyResult<Bound<'py, PyDict>> {
        let table = PyDict::new(py);
        for (name, values) in all {
            table.set_item(name, to_bytes(py, values)?)?;
        }
        Ok(table)
    };
    let (all, probes) = (PyDict::new(py), PyDict::new(py));
    for name in solution.probe_names() {
        let signals =
            solution.field_names().filter_map(|field| Some((field, solution.signal(name, field)?)));
        probes.set_item(name, named(&mut signals.chain([("t", solution.times())]))?)?;
    }
    let axes = [("x", Axis::X), ("y", Axis::Y), ("z", Axis::Z)];
    all.set_item(
        "axes",
        named(
            &mut axes
                .into_iter()
                .filter_map(|(name, axis)| Some((name, solution.coordinates(axis)?))),
        )?,
    )?;
    all.set_item(
        "arrays",
        named(&mut solution.arrays().map(|(name, values)| (name as &str, values)))?,
    )?;
    all.set_item("probes", probes)?;
    all.set_item("summary", json!(solution.summary()).to_string())?;
    Ok(all)
}
