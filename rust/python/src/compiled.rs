//! The C interface as addresses, for code that a just-in-time compiler makes.

#![expect(unsafe_code, reason = "compiled code passes plain addresses")]

use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use consecknf_c::{
    CK_BIRNBAUM, CK_OK, CK_Q, Handle, Options, ck_failure_time, ck_importance, ck_probability,
    ck_works,
};
use pyo3::ffi;
use pyo3::prelude::*;

use crate::call::Settings;
use crate::engine::Engine;

/// The questions that follow the four probabilities.
const FAILURE_TIME: c_int = 4;
const WORKS: c_int = 5;
const IMPORTANCE: c_int = 6;

/// A system and options of the C interface, which live as long as this does.
#[pyclass(frozen, module = "consecknf._core")]
pub struct Foreign(Handle, Options);

#[pymethods]
impl Foreign {
    #[new]
    fn new(engine: &Engine, threads: usize, max_memory: u64) -> Self {
        Self(Handle(engine.system.clone()), Options::with_limits(threads, max_memory))
    }

    /// Of this, the [`answer`] to a question, and [`can_raise`].
    fn addresses(&self, question: c_int) -> [usize; 3] {
        let answer = match question {
            0 => answer::<0> as *const (),
            1 => answer::<1> as _,
            2 => answer::<2> as _,
            3 => answer::<3> as _,
            FAILURE_TIME => answer::<FAILURE_TIME> as _,
            WORKS => answer::<WORKS> as _,
            _ => answer::<IMPORTANCE> as _,
        };
        [std::ptr::from_ref(self).cast(), answer, can_raise as _]
            .map(<*const ()>::expose_provenance)
    }

    /// The address of the rows of the system's walk, if it has one, and whether it is a dual.
    fn walk(&self, py: Python, settings: &Settings) -> PyResult<Option<(usize, bool)>> {
        let walk = settings.run(py, |context| Ok(self.0.0.walk_rows(context)))?;
        Ok(walk.map(|(rows, is_dual)| (rows.as_ptr().expose_provenance(), is_dual)))
    }
}

/// The answer for one scenario, by value since compiled code has no cheap place to keep one.
/// Importance goes to `out`. An error is a NaN with the status in its lowest bits.
///
/// # Safety
/// `values` must point to `len` bytes for [`WORKS`] and otherwise floats, and so must `out` for
/// [`IMPORTANCE`].
unsafe extern "C" fn answer<const QUESTION: c_int>(
    foreign: &Foreign,
    values: *const c_void,
    len: usize,
    out: *mut f64,
) -> f64 {
    // The checks of the C interface take longer than a small system's structure function.
    if QUESTION == WORKS {
        // SAFETY: the caller promises it.
        let failed = unsafe { std::slice::from_raw_parts(values.cast(), len) };
        if let Ok(Some(works)) = catch_unwind(AssertUnwindSafe(|| foreign.0.0.quick_works(failed)))
        {
            return works.into();
        }
    }
    // SAFETY: the caller promises the same.
    unsafe { through_c::<QUESTION>(foreign, values, len, out) }
}

#[inline(never)]
unsafe fn through_c<const QUESTION: c_int>(
    Foreign(system, options): &Foreign,
    values: *const c_void,
    len: usize,
    out: *mut f64,
) -> f64 {
    let (mut value, mut works) = (0.0, 0);
    // SAFETY: the handles are alive, the outputs are local, and the caller promises the rest.
    let status = unsafe {
        match QUESTION {
            FAILURE_TIME => ck_failure_time(system, values.cast(), len, &raw mut value, 1, options),
            WORKS => ck_works(system, values.cast(), len, &raw mut works, 1, options),
            IMPORTANCE => {
                ck_importance(system, CK_BIRNBAUM, CK_Q, values.cast(), len, out, len, options)
            }
            quantity => ck_probability(
                system,
                quantity,
                CK_Q,
                values.cast(),
                len,
                &raw mut value,
                1,
                options,
            ),
        }
    };
    match status {
        CK_OK if QUESTION == WORKS => works.into(),
        CK_OK => value,
        _ => f64::from_bits(f64::NAN.to_bits() | status as u64),
    }
}

/// Whether Python knows this thread. An exception on any other, such as a worker of Numba's, is
/// lost.
extern "C" fn can_raise() -> c_int {
    // SAFETY: it may be called on any thread, with or without the GIL.
    c_int::from(!unsafe { ffi::PyGILState_GetThisThreadState() }.is_null())
}
