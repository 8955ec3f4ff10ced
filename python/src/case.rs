//! Cases and their results.

use std::ops::ControlFlow;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyTuple};
use serde_json::json;
use stablb_input::document::Data;
use stablb_runtime::tools::{Alone, Array, Stage, Values};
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

/// Each of `all` by its name, as its bytes, its shape and its NumPy type.
fn arrays<'py>(py: Python<'py>, all: Vec<Array>) -> PyResult<Bound<'py, PyDict>> {
    let table = PyDict::new(py);
    for Array { name, shape, values } in all {
        let (values, kind) = match values {
            Values::Real(values) => (values, "float64"),
            Values::Complex(values) => {
                (values.iter().flat_map(|value| [value.re, value.im]).collect(), "complex128")
            }
        };
        table.set_item(name, (to_bytes(py, &values)?, shape, kind))?;
    }
    Ok(table)
}

/// Each answer: its kind, the name of its probe if it has one, and its arrays.
fn answers<'py>(py: Python<'py>, solution: &Solution) -> PyResult<Bound<'py, PyList>> {
    let (answers, naming, list) = (solution.answers(), solution.naming(), PyList::empty(py));
    let add = |kind: &str, probe: Option<&str>, all: Vec<Array>| {
        list.append((kind, probe, arrays(py, all)?))
    };
    answers
        .signals
        .iter()
        .try_for_each(|answer| add("signals", Some(&answer.probe), naming.signals(answer)))?;
    answers
        .spectra
        .iter()
        .try_for_each(|answer| add("spectrum", Some(&answer.probe), naming.spectrum(answer)))?;
    answers
        .bands
        .iter()
        .try_for_each(|answer| add(answer.width, Some(&answer.probe), naming.bands(answer)))?;
    answers
        .far_field
        .iter()
        .try_for_each(|answer| add("far_field", None, naming.far_field(answer)))?;
    answers
        .transmission
        .iter()
        .try_for_each(|answer| add("transmission", None, naming.transmission(answer)))?;
    let (count, axes) = (solution.frequencies().len(), [Axis::X, Axis::Y, Axis::Z]);
    let shape: Vec<usize> = [count]
        .into_iter()
        .chain(axes.into_iter().filter_map(|axis| Some(solution.coordinates(axis)?.len())))
        .collect();
    for (name, values) in solution.transforms() {
        let values = Values::Complex(
            (0..shape.iter().product())
                .map(|index: usize| values[index % count][index / count])
                .collect(),
        );
        let frequencies = Array {
            name: "frequencies".into(),
            shape: vec![count],
            values: Values::Real(solution.frequencies().into()),
        };
        add(
            "grid",
            None,
            vec![Array { name: name.clone(), shape: shape.clone(), values }, frequencies],
        )?;
    }
    Ok(list)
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
    all.set_item("times", to_bytes(py, solution.times())?)?;
    all.set_item("answers", answers(py, solution)?)?;
    all.set_item("summary", json!(solution.summary()).to_string())?;
    Ok(all)
}
