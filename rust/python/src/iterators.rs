//! The lazy sequences: minimal cuts and rotation classes.

use consecknf::{ClassMasks, MinimalCuts, RotationClass, RotationClasses, SystemClasses};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyTuple};

use crate::call::{Settings, raise};
use crate::convert::to_int;

type Tuple<'py> = Bound<'py, PyTuple>;
/// A class's representative, gaps and period.
type Description<'py> = (Tuple<'py>, Tuple<'py>, usize);

/// An index at its place in a tuple, which can be so long that making it must listen for Ctrl-C.
struct Entry(usize, usize);

impl<'py> IntoPyObject<'py> for Entry {
    type Target = PyInt;
    type Output = Bound<'py, PyInt>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let Self(place, index) = self;
        if place & 0xffff == 0xffff {
            // Other threads get their turn too.
            py.detach(|| ());
            py.check_signals()?;
        }
        Ok(PyInt::new(py, index))
    }
}

fn tuple<'py>(py: Python<'py>, indices: &[usize]) -> PyResult<Tuple<'py>> {
    PyTuple::new(py, indices.iter().enumerate().map(|(place, &index)| Entry(place, index)))
}

fn describe<'py>(py: Python<'py>, class: &RotationClass) -> PyResult<Description<'py>> {
    py.check_signals()?;
    Ok((tuple(py, class.representative())?, tuple(py, &class.gaps())?, class.period()))
}

fn members<'py>(
    py: Python<'py>,
    class: &RotationClass,
    turns: impl Iterator<Item = usize>,
) -> PyResult<Vec<Tuple<'py>>> {
    turns.map(|turn| py.check_signals().and_then(|()| tuple(py, &class.member(turn)))).collect()
}

#[pyfunction]
pub fn class_of(py: Python<'_>, failed: Vec<usize>, n: usize) -> PyResult<Description<'_>> {
    describe(py, &RotationClass::of(&failed, n).map_err(raise)?)
}

#[pyfunction]
pub fn class_members<'py>(
    py: Python<'py>,
    failed: Vec<usize>,
    n: usize,
    settings: &Settings,
) -> PyResult<Vec<Tuple<'py>>> {
    let class = RotationClass::of(&failed, n).map_err(raise)?;
    settings.reserve(
        48.0 * class.period() as f64 * (failed.len() + 2) as f64,
        "use the gaps and the period",
    )?;
    members(py, &class, 0..class.period())
}

#[pyfunction]
pub fn class_count<'py>(
    py: Python<'py>,
    n: usize,
    failures: Option<usize>,
    settings: &Settings,
) -> PyResult<Bound<'py, PyAny>> {
    to_int(py, settings.run(py, |context| consecknf::class_count(n, failures, context))?)
}

#[pyclass(module = "consecknf._core")]
pub struct Cuts {
    pub cuts: MinimalCuts,
    pub settings: Py<Settings>,
}

#[pymethods]
impl Cuts {
    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Tuple<'py>>> {
        // A consumer written in C, such as `list`, looks for no signals of its own.
        py.check_signals()?;
        let cut = self.settings.get().run(py, |context| self.cuts.next(context))?;
        cut.map(|cut| tuple(py, &cut)).transpose()
    }
}

#[pyclass(module = "consecknf._core")]
pub struct StateClasses {
    pub classes: SystemClasses,
    pub settings: Py<Settings>,
}

#[pymethods]
impl StateClasses {
    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__<'py>(
        &mut self,
        py: Python<'py>,
    ) -> PyResult<Option<(Description<'py>, Vec<Tuple<'py>>)>> {
        let found = self.settings.get().run(py, |context| self.classes.next(context))?;
        found
            .map(|(class, turns)| {
                Ok((describe(py, &class)?, members(py, &class, turns.into_iter())?))
            })
            .transpose()
    }
}

#[pyclass(module = "consecknf._core")]
pub struct Classes(RotationClasses);

#[pymethods]
impl Classes {
    #[new]
    fn new(n: usize, failures: Option<usize>) -> PyResult<Self> {
        RotationClasses::new(n, failures).map(Self).map_err(raise)
    }

    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Description<'py>>> {
        self.0.next().map(|class| describe(py, &class)).transpose()
    }
}

#[pyclass(module = "consecknf._core")]
pub struct Masks(ClassMasks);

#[pymethods]
impl Masks {
    #[new]
    fn new(n: usize, failures: Option<usize>) -> PyResult<Self> {
        ClassMasks::new(n, failures).map(Self).map_err(raise)
    }

    /// Writes the next classes and returns how many.
    fn fill(
        &mut self,
        masks: &Bound<PyArray1<u64>>,
        periods: &Bound<PyArray1<i64>>,
    ) -> PyResult<usize> {
        let (py, mut masks, mut periods) =
            (masks.py(), masks.try_readwrite()?, periods.try_readwrite()?);
        let (masks, periods) = (masks.as_slice_mut()?, periods.as_slice_mut()?);
        Ok(py.detach(|| self.0.fill(masks, periods)))
    }
}
