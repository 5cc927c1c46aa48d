//! The C interface as addresses, for code that a just-in-time compiler makes.

#![expect(unsafe_code, reason = "two calls of Python's C interface have no safe wrapper")]

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

use consecknf_c::{Handle, Options, ck_failure_time, ck_probability, ck_works};
use pyo3::exceptions::PyValueError;
use pyo3::ffi;
use pyo3::prelude::*;

use crate::engine::Engine;

/// A system and options of the C interface, which live as long as this does.
#[pyclass(frozen, module = "consecknf._core")]
pub struct Foreign(Handle, Options);

#[pymethods]
impl Foreign {
    #[new]
    fn new(engine: &Engine, threads: usize, max_memory: u64) -> Self {
        Self(Handle(engine.system.clone()), Options::with_limits(threads, max_memory))
    }

    /// Of the system, the options, `ck_probability`, `ck_failure_time`, `ck_works` and [`will_raise`].
    fn addresses(&self) -> [usize; 6] {
        let (system, options) =
            (std::ptr::from_ref(&self.0).cast(), std::ptr::from_ref(&self.1).cast());
        [
            system,
            options,
            ck_probability as *const (),
            ck_failure_time as _,
            ck_works as _,
            will_raise as _,
        ]
        .map(<*const ()>::expose_provenance)
    }
}

/// What has become of the errors since the interpreter last ran: a set of these bits.
static ERRORS: AtomicU8 = AtomicU8::new(0);
const RAISED: u8 = 1;
const DROPPED: u8 = 2;

/// Compiled code calls this before it raises. Numba drops the exceptions of its worker threads, and
/// leaves their output unwritten, so the main thread raises for them when the loop returns.
extern "C" fn will_raise() {
    // SAFETY: both functions may be called on any thread, with or without the GIL.
    unsafe {
        let fate = if ffi::PyGILState_GetThisThreadState().is_null() { DROPPED } else { RAISED };
        if ERRORS.fetch_or(fate, SeqCst) == 0
            && ffi::Py_AddPendingCall(Some(raise_if_dropped), std::ptr::null_mut()) != 0
        {
            ERRORS.store(0, SeqCst);
        }
    }
}

extern "C" fn raise_if_dropped(_: *mut c_void) -> c_int {
    if ERRORS.swap(0, SeqCst) != DROPPED {
        return 0;
    }
    let message = "a compiled system refused an array in a parallel loop: run the loop without parallel=True to see why";
    Python::attach(|py| PyValueError::new_err(message).restore(py));
    -1
}
