//! Weights, probabilities and bursts as the core takes them.

use consecknf::{Batch, Bursts, Error, Failures, Probabilities, Scenarios, Weights, WholeWeights};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::Settings;
use crate::convert::from_fractions;

/// Weights as whole numbers, which stay on this side so that Python never boxes them.
#[pyclass(frozen, module = "consecknf._core")]
pub struct Whole(Vec<u128>);

#[pymethods]
impl Whole {
    #[new]
    fn new(weights: Vec<u128>) -> Self {
        Self(weights)
    }

    #[staticmethod]
    fn from_integers(weights: PyReadonlyArray1<u64>) -> PyResult<Self> {
        Ok(Self(weights.as_slice()?.iter().map(|&weight| weight.into()).collect()))
    }

    /// With the thresholds in the same unit, unless the numbers get too long.
    #[staticmethod]
    fn from_floats(
        py: Python,
        weights: PyReadonlyArray1<f64>,
        thresholds: Vec<Bound<PyAny>>,
        settings: &Settings,
    ) -> PyResult<Option<(Self, Vec<u128>)>> {
        let (weights, thresholds) = (weights.as_slice()?, from_fractions(&thresholds)?);
        settings.run(py, |context| match WholeWeights::new(weights, &thresholds, context) {
            Err(Error::TooLarge(_)) => Ok(None),
            whole => whole.map(|whole| Some((Self(whole.weights), whole.thresholds))),
        })
    }
}

pub fn weights(n: usize, each: Option<&Whole>) -> Weights<'_> {
    each.map_or(Weights::Unit(n), |each| Weights::Each(&each.0))
}

type Floats<'py> = Option<PyReadonlyArray1<'py, f64>>;

/// Flat arrays of `p`, of `q` and of their log odds, borrowed. Any one will do.
#[derive(FromPyObject)]
pub struct Given<'py>(Floats<'py>, Floats<'py>, Floats<'py>);

impl Given<'_> {
    pub fn probabilities(&self) -> PyResult<Probabilities<'_>> {
        let [p, q] = [self.0.as_ref().map(|p| p.as_slice()), self.1.as_ref().map(|q| q.as_slice())];
        match (p.transpose()?, q.transpose()?) {
            (Some(p), Some(q)) => Ok(Probabilities::Both { p, q }),
            (Some(p), None) => Ok(Probabilities::Working(p)),
            (None, Some(q)) => Ok(Probabilities::Failed(q)),
            (None, None) => Err(PyValueError::new_err("give p or q")),
        }
    }

    pub fn scenarios(&self, identical: bool) -> PyResult<Scenarios<Probabilities<'_>>> {
        self.probabilities().map(|given| scenarios(given, identical))
    }

    pub fn batch(&self, identical: bool) -> PyResult<Batch<'_>> {
        match &self.2 {
            Some(odds) => Ok(Batch::LogOdds(scenarios(odds.as_slice()?, identical))),
            None => self.scenarios(identical).map(Batch::Plain),
        }
    }
}

pub fn scenarios<T>(entries: T, identical: bool) -> Scenarios<T> {
    if identical { Scenarios::Identical(entries) } else { Scenarios::PerComponent(entries) }
}

/// One scenario, and whether its components are identical.
#[derive(FromPyObject)]
pub struct Single<'py>(Given<'py>, bool);

impl Single<'_> {
    pub fn batch(&self) -> PyResult<Batch<'_>> {
        self.0.batch(self.1)
    }
}

/// `enter`, `leave`, `good`, `bad` and `start`.
#[derive(FromPyObject)]
pub struct Rates<'py>([Single<'py>; 5]);

impl Rates<'_> {
    pub fn bursts(&self) -> PyResult<Bursts<'_>> {
        let [enter, leave, good, bad, start] = self.0.each_ref().map(Single::batch);
        Ok(Bursts::from_batches([enter?, leave?, good?, bad?, start?]))
    }
}

/// One scenario of either kind.
#[derive(FromPyObject)]
pub enum Model<'py> {
    Independent(Single<'py>),
    Bursts(Rates<'py>),
}

impl Model<'_> {
    pub fn failures(&self) -> PyResult<Failures<'_>> {
        match self {
            Self::Bursts(rates) => rates.bursts().map(Failures::Bursts),
            Self::Independent(single) => single.batch().map(Failures::Batch),
        }
    }
}

/// A copy of the [`Rates`] of a short system, whose arrays would take longer to borrow than to use.
/// Each has its `p`, its `q` and its log odds, or none.
#[pyclass(frozen, module = "consecknf._core")]
pub struct KeptRates([[Vec<f64>; 3]; 5]);

#[pymethods]
impl KeptRates {
    #[new]
    fn new(rates: [[Vec<f64>; 3]; 5]) -> Self {
        Self(rates)
    }
}

impl KeptRates {
    pub fn bursts(&self) -> Bursts<'_> {
        Bursts::from_batches(self.0.each_ref().map(|[p, q, odds]| {
            let plain =
                if p.is_empty() { Probabilities::Failed(q) } else { Probabilities::Both { p, q } };
            match odds.len() {
                0 => Batch::Plain(scenarios(plain, q.len() == 1)),
                len => Batch::LogOdds(scenarios(odds, len == 1)),
            }
        }))
    }
}
