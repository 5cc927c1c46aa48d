//! Running one computation: without the GIL, within the options, and open to Ctrl-C.

use std::num::NonZeroUsize;
use std::sync::OnceLock;

use consecknf::{Context, Error, Piece, Routing, Sharing};
use pyo3::create_exception;
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;

create_exception!(consecknf, TooLargeError, PyValueError, "The work is past a stated limit.");
create_exception!(consecknf._core, BadEntry, PyValueError, "The flat index of a bad entry.");
create_exception!(consecknf._core, Shared, PyException, "The pieces that a worker was asked for.");

pub fn raise(error: Error) -> PyErr {
    match error {
        Error::TooLarge(message) => TooLargeError::new_err(message),
        Error::BadEntry { index, .. } => BadEntry::new_err(index),
        Error::Shared(pieces) => Shared::new_err((pieces,)),
        other => PyValueError::new_err(other.to_string()),
    }
}

/// What the core needs of the options.
#[pyclass(frozen, module = "consecknf._core")]
pub struct Settings {
    threads: Option<usize>,
    max_memory: Option<u64>,
    progress: Option<Py<PyAny>>,
    delegate: Option<Py<PyAny>>,
    share: Option<(usize, NonZeroUsize)>,
    routing: Option<Routing>,
}

#[pymethods]
impl Settings {
    #[new]
    #[pyo3(signature = (threads, max_memory, progress=None, delegate=None, share=None))]
    fn new(
        threads: Option<usize>,
        max_memory: Option<u64>,
        progress: Option<Py<PyAny>>,
        delegate: Option<Py<PyAny>>,
        share: Option<(usize, NonZeroUsize)>,
    ) -> Self {
        Self { threads, max_memory, progress, delegate, share, routing: None }
    }

    /// The same limits, with the routes that are `off` left out and those that answer recorded.
    fn routed(&self, off: Vec<String>, is_shrunk: bool) -> Self {
        let routing = Some(Routing { off, is_shrunk, ..Routing::default() });
        Self { routing, ..Self::new(self.threads, self.max_memory, None, None, None) }
    }

    fn routes_taken(&self) -> Vec<&'static str> {
        self.routing
            .iter()
            .flat_map(|routing| routing.taken.lock().map(|taken| taken.clone()))
            .flatten()
            .collect()
    }
}

impl Settings {
    fn context(&self) -> Context<'_> {
        let context = self.threads.into_iter().fold(Context::new(), Context::threads);
        let context = self.routing.iter().fold(context, Context::routing);
        self.max_memory.into_iter().fold(context, Context::max_memory)
    }

    pub fn reserve(&self, bytes: f64, advice: &str) -> PyResult<()> {
        self.context().reserve(bytes, advice).map(drop).map_err(raise)
    }

    fn report(&self, py: Python, done: u64, total: u64) -> PyResult<()> {
        self.progress
            .as_ref()
            .map_or(Ok(()), |progress| progress.call1(py, (done, total)).map(drop))
    }

    pub fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Context) -> consecknf::Result<T> + Send,
    ) -> PyResult<T> {
        let (mut work, mut value) = (Some(work), None);
        self.run_once(py, &mut |context| {
            work.take().map(|work| work(context)).transpose().map(|found| value = found)
        })?;
        value.ok_or_else(|| raise(Error::Interrupted))
    }

    /// One copy serves every kind of work, which builds sooner.
    fn run_once(
        &self,
        py: Python,
        work: &mut (dyn FnMut(&Context) -> consecknf::Result<()> + Send),
    ) -> PyResult<()> {
        // An exception from Python code that the core calls waits here while the core unwinds.
        let raised = OnceLock::new();
        let keep = |error| drop(raised.set(error));
        let watcher = |done, total: u64| {
            let watch =
                |py: Python| py.check_signals().and_then(|()| self.report(py, done, total.max(1)));
            Python::try_attach(|py| watch(py).map_err(keep).is_ok()).unwrap_or(true)
        };
        let delegate = |count: usize| {
            let delegate = self.delegate.as_ref()?;
            let pieces = |py: Python| delegate.call1(py, (count,))?.extract::<Vec<Piece>>(py);
            Python::attach(|py| pieces(py).map_err(keep).ok())
        };
        let sharing = match (self.share, &self.delegate) {
            (Some((first, stride)), _) => Sharing::Only { first, stride },
            (None, Some(_)) => Sharing::Delegate(&delegate),
            (None, None) => Sharing::Local,
        };
        let context = self.context().watcher(&watcher).sharing(sharing);
        let result = py.detach(|| work(&context));
        let total = context.total().max(1);
        if let Some(error) = raised.get() {
            return Err(PyErr::clone_ref(error, py));
        }
        result.map_err(raise)?;
        self.report(py, total, total)
    }
}

/// Raises `TooLargeError` unless this many bytes fit.
#[pyfunction]
pub fn reserve(bytes: f64, advice: &str, settings: &Settings) -> PyResult<()> {
    settings.reserve(bytes, advice)
}
