//! Monitors, and their run lengths.

use consecknf::{Monitor, RunLength};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::call::Settings;
use crate::engine::{Array, filled};

#[pyclass(frozen, module = "consecknf._core")]
pub struct Automaton(Monitor);

#[pymethods]
impl Automaton {
    #[staticmethod]
    fn within(
        py: Python,
        f: usize,
        window: usize,
        above: f64,
        below: f64,
        settings: &Settings,
    ) -> PyResult<Self> {
        settings.run(py, |context| Monitor::within(f, window, above, below, context)).map(Self)
    }

    #[staticmethod]
    fn machine(
        py: Python,
        table: Vec<Option<usize>>,
        edges: Vec<f64>,
        settings: &Settings,
    ) -> PyResult<Self> {
        settings.run(py, |context| Monitor::machine(&table, &edges, context)).map(Self)
    }

    fn either(&self, py: Python, other: &Self, settings: &Settings) -> PyResult<Self> {
        settings.run(py, |context| self.0.or(&other.0, context)).map(Self)
    }

    fn edges(&self) -> Vec<f64> {
        self.0.edges().to_vec()
    }

    fn shortest_run(&self) -> Option<usize> {
        self.0.shortest_run()
    }

    fn run_length(&self, chances: PyReadonlyArray1<f64>, settings: &Settings) -> PyResult<Run> {
        let (py, chances) = (chances.py(), chances.as_slice()?);
        settings.run(py, |context| self.0.run_length(chances, context)).map(Run)
    }

    fn signals<'py>(
        &self,
        py: Python<'py>,
        values: PyReadonlyArray1<f64>,
        len: usize,
        settings: &Settings,
    ) -> Array<'py, bool> {
        let values = values.as_slice()?;
        filled(py, (values.len(), 1), settings, |out, context| {
            self.0.signals(values, len, out, context)
        })
    }
}

#[pyclass(frozen, module = "consecknf._core")]
pub struct Run(RunLength);

type Table<'py> = PyResult<(Bound<'py, PyArray1<f64>>, Option<[f64; 2]>)>;

#[pymethods]
impl Run {
    fn table<'py>(&self, py: Python<'py>, settings: &Settings) -> Table<'py> {
        let table = settings.run(py, |context| self.0.table(context))?;
        Ok((
            PyArray1::from_slice(py, table.logarithms.as_flattened()),
            table.tail.map(|tail| [tail.fails, tail.works]),
        ))
    }

    fn beyond(&self, py: Python, readings: f64, settings: &Settings) -> PyResult<[f64; 3]> {
        settings.run(py, |context| self.0.beyond(readings, context))
    }

    fn moments(&self, py: Python, settings: &Settings) -> PyResult<[f64; 2]> {
        settings.run(py, |context| self.0.moments(context))
    }

    fn causes(&self, py: Python, settings: &Settings) -> PyResult<Vec<f64>> {
        settings.run(py, |context| self.0.causes(context))
    }
}
