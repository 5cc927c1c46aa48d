//! The time to the first failure under repair.

use consecknf::FirstFailure;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::call::Settings;
use crate::engine::Engine;

#[pyclass(frozen, module = "consecknf._core")]
pub struct RepairChain(FirstFailure);

#[pymethods]
impl RepairChain {
    #[new]
    fn new(
        engine: &Engine,
        mttf: PyReadonlyArray1<f64>,
        mttr: PyReadonlyArray1<f64>,
        settings: &Settings,
    ) -> PyResult<Self> {
        let (py, mttf, mttr) = (mttf.py(), mttf.as_slice()?, mttr.as_slice()?);
        settings.run(py, |context| engine.system.first_failure(mttf, mttr, context)).map(Self)
    }

    fn mean(&self, py: Python, settings: &Settings) -> PyResult<f64> {
        settings.run(py, |context| self.0.mean(context))
    }

    /// The chances of no failure by then, and of one.
    fn tails(&self, py: Python, time: f64, settings: &Settings) -> PyResult<[f64; 2]> {
        settings.run(py, |context| self.0.outcome(time, context)).map(|own| [own.works, own.fails])
    }
}
