//! Calls that need no work in Python: a contiguous array of the right type that holds one scenario
//! or a small batch. Anything else, bad input included, gives `None` and takes the general way.

use consecknf::{Context, Error};
use numpy::{Element, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::call::Settings;

/// A result of this many entries needs no look at the limit on memory.
const MOST_ENTRIES: usize = 1 << 16;

pub type Answer<'py> = PyResult<Option<Bound<'py, PyAny>>>;

/// What a scenario gets.
#[derive(Clone, Copy, PartialEq)]
pub enum Gets {
    OneEntry,
    OneForEachComponent,
}

/// Runs `work`, and says whether its input was sound.
pub fn run(
    py: Python,
    settings: &Settings,
    work: impl FnOnce(&Context) -> consecknf::Result<()> + Send,
) -> PyResult<bool> {
    settings.run(py, |context| match work(context) {
        Err(Error::BadEntry { .. }) => Ok(false),
        other => other.map(|()| true),
    })
}

/// What `work` writes for an `array` of scenarios for a system of this `shape`.
pub fn answer<'py, T: Element + Sync, U: Element + Default + IntoPyObject<'py>>(
    array: &Bound<'py, PyArrayDyn<T>>,
    (shape, gets): (&[usize], Gets),
    settings: &Settings,
    work: impl FnOnce(&[T], &mut [U], &Context) -> consecknf::Result<()> + Send,
) -> Answer<'py> {
    let (py, Some(batch)) = (array.py(), array.shape().strip_suffix(shape)) else {
        return Ok(None);
    };
    let own = if gets == Gets::OneEntry { batch } else { array.shape() };
    if !array.is_c_contiguous() || array.is_empty() || own.iter().product::<usize>() > MOST_ENTRIES
    {
        return Ok(None);
    }
    let borrowed = array.try_readonly()?;
    let Ok(values) = borrowed.as_slice() else { return Ok(None) };
    if own.is_empty() {
        let mut out = U::default();
        let is_done =
            run(py, settings, |context| work(values, std::slice::from_mut(&mut out), context))?;
        return is_done.then(|| out.into_bound_py_any(py)).transpose();
    }
    let result = PyArrayDyn::<U>::zeros(py, own, false);
    // SAFETY: the array is new, and nothing else can reach it until it is returned.
    #[expect(unsafe_code, reason = "NumPy's check of the borrow takes as long as a small system")]
    let out = unsafe { result.as_slice_mut() }?;
    Ok(run(py, settings, |context| work(values, out, context))?.then(|| result.into_any()))
}
