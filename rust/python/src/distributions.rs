//! Whole distributions, as arrays of values and of their chances.

use numpy::PyArray1;
use pyo3::prelude::*;

use crate::call::Settings;
use crate::inputs::{Model, Whole, weights};

/// Each value is a low and a high word.
type Table<'py> = PyResult<(Bound<'py, PyArray1<u64>>, Bound<'py, PyArray1<f64>>)>;

fn table(py: Python<'_>, rows: Vec<(u128, f64)>) -> Table<'_> {
    let values = rows.iter().flat_map(|&(value, _)| [value as u64, (value >> 64) as u64]).collect();
    let chances = rows.iter().map(|&(_, chance)| chance).collect();
    Ok((PyArray1::from_vec(py, values), PyArray1::from_vec(py, chances)))
}

#[pyfunction]
pub fn failed_total<'py>(
    py: Python<'py>,
    n: usize,
    each: Option<&Whole>,
    model: Model,
    settings: &Settings,
) -> Table<'py> {
    let failures = model.failures()?;
    table(
        py,
        settings.run(py, |context| consecknf::failed_total(weights(n, each), failures, context))?,
    )
}

#[pyfunction]
pub fn run_count<'py>(
    py: Python<'py>,
    rule: (usize, usize, bool, bool),
    model: Model,
    settings: &Settings,
) -> Table<'py> {
    let ((k, n, overlapping, circular), failures) = (rule, model.failures()?);
    table(
        py,
        settings.run(py, |context| {
            consecknf::run_count(k, n, overlapping, circular, failures, context)
        })?,
    )
}

#[pyfunction]
pub fn run_count_moments(
    py: Python<'_>,
    rule: (usize, usize, bool, bool),
    model: Model,
    settings: &Settings,
) -> PyResult<[f64; 2]> {
    let ((k, n, overlapping, circular), failures) = (rule, model.failures()?);
    settings.run(py, |context| {
        consecknf::run_count_moments(k, n, overlapping, circular, failures, context)
    })
}
