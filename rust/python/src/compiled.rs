//! The C interface as addresses, for code that a just-in-time compiler makes.

#![expect(unsafe_code, reason = "a call of Python's C interface has no safe wrapper")]

use std::ffi::c_int;

use consecknf_c::{Handle, Options, ck_failure_time, ck_probability, ck_works};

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

    /// Of the system, the options, `ck_probability`, `ck_failure_time`, `ck_works` and
    /// [`can_raise`].
    fn addresses(&self) -> [usize; 6] {
        let (system, options) =
            (std::ptr::from_ref(&self.0).cast(), std::ptr::from_ref(&self.1).cast());
        [
            system,
            options,
            ck_probability as *const (),
            ck_failure_time as _,
            ck_works as _,
            can_raise as _,
        ]
        .map(<*const ()>::expose_provenance)
    }
}

/// Whether Python knows this thread. An exception on any other, such as a worker of Numba's, is
/// lost.
extern "C" fn can_raise() -> c_int {
    // SAFETY: it may be called on any thread, with or without the GIL.
    c_int::from(!unsafe { ffi::PyGILState_GetThisThreadState() }.is_null())
}
