//! The C interface as addresses, for code that a just-in-time compiler makes.

#![expect(unsafe_code, reason = "compiled code passes plain addresses")]

use std::ffi::{c_int, c_void};

use consecknf_c::{
    CK_BIRNBAUM, CK_OK, CK_Q, Handle, Options, ck_failure_time, ck_importance, ck_probability,
    ck_works,
};
use pyo3::ffi;
use pyo3::prelude::*;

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

    /// Of this, [`answer`] and [`can_raise`].
    fn addresses(&self) -> [usize; 3] {
        [std::ptr::from_ref(self).cast(), answer as *const (), can_raise as _]
            .map(<*const ()>::expose_provenance)
    }
}

/// The answer for one scenario, by value since compiled code has no cheap place to keep one.
/// Importance goes to `out`. An error is a NaN with the status in its lowest bits.
///
/// # Safety
/// `values` must point to `len` bytes for [`WORKS`] and otherwise floats, and so must `out` for
/// [`IMPORTANCE`].
unsafe extern "C" fn answer(
    Foreign(system, options): &Foreign,
    question: c_int,
    values: *const c_void,
    len: usize,
    out: *mut f64,
) -> f64 {
    let (mut value, mut works) = (0.0, 0);
    // SAFETY: the handles are alive, the outputs are local, and the caller promises the rest.
    let status = unsafe {
        match question {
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
        CK_OK if question == WORKS => works.into(),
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
