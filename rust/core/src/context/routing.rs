//! Which route answers, for tests and benchmarks. The names of routes are no promise.

use std::sync::{Mutex, PoisonError};

use super::Context;

#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Routing {
    /// The routes that are not tried.
    pub off: Vec<String>,
    /// Whether the routes for long systems start at any size.
    pub is_shrunk: bool,
    /// The routes that have answered, each once. One that another used comes before it.
    pub taken: Mutex<Vec<&'static str>>,
}

impl<'a> Context<'a> {
    #[doc(hidden)]
    pub fn routing(self, routing: &'a Routing) -> Self {
        Self { routing: Some(routing), ..self }
    }

    #[inline(always)]
    pub(crate) fn allows(&self, route: &str) -> bool {
        self.routing.is_none_or(|routing| !routing.off.iter().any(|off| off == route))
    }

    #[inline(always)]
    pub(crate) fn record(&self, route: &'static str) {
        if let Some(routing) = self.routing {
            routing.record(route);
        }
    }

    /// Whether a system of this `size` is long enough for a route that starts `after` some other.
    #[inline(always)]
    pub(crate) fn is_long(&self, size: usize, after: usize) -> bool {
        size > after || self.is_shrunk()
    }

    #[inline(always)]
    pub(crate) fn is_shrunk(&self) -> bool {
        self.routing.is_some_and(|routing| routing.is_shrunk)
    }
}

impl Routing {
    #[cold]
    fn record(&self, route: &'static str) {
        let mut taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        if !taken.contains(&route) {
            taken.push(route);
        }
    }
}
