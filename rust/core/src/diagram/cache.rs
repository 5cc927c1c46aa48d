//! A system's diagrams, each made when it has begun to pay. Racing threads each make their own: a
//! lock could be held across a fork or a Ctrl-C.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::{CutTable, Diagram, Sums, Walk};
use crate::route::{Attempt, Stop, if_affordable};

/// After this many scenarios, more are likely, and better tables worth their making.
const WARM: usize = 32;

#[derive(Debug, Default)]
pub(crate) struct Diagrams {
    own: OnceLock<Option<Diagram>>,
    reduced: OnceLock<Option<Diagram>>,
    walk: OnceLock<Option<Walk>>,
    cuts: OnceLock<Option<CutTable>>,
    sums: OnceLock<Option<Sums>>,
    scenarios: AtomicUsize,
    /// Whether the system was likely to fail when it was last asked. It only orders the work.
    pub fails_often: AtomicBool,
}

type Make<'a> = &'a dyn Fn() -> Attempt<Diagram>;

impl Diagrams {
    /// Counts more scenarios, and says whether there have been many.
    #[inline]
    pub fn is_warm(&self, count: usize) -> bool {
        self.scenarios.load(Relaxed) >= WARM
            || self.scenarios.fetch_add(count, Relaxed) + count >= WARM
    }

    /// The family's own diagram.
    #[inline]
    pub fn own(&self, make: Make) -> Attempt<&Diagram> {
        made_once(&self.own, make)
    }

    #[inline]
    pub fn cuts(&self, make: &dyn Fn() -> Attempt<CutTable>) -> Attempt<&CutTable> {
        made_once(&self.cuts, make)
    }

    #[inline]
    pub fn sums(&self, make: &dyn Fn() -> Attempt<Sums>) -> Attempt<&Sums> {
        made_once(&self.sums, make)
    }

    /// Once it is known whether there is a table.
    #[inline]
    pub fn ready_cuts(&self) -> Option<Option<&CutTable>> {
        self.cuts.get().map(Option::as_ref)
    }

    #[inline]
    pub fn least(&self, make: Make) -> Attempt<&Diagram> {
        let own = self.own(make)?;
        if self.reduced.get().is_none() {
            let _ = self.reduced.set(own.reduced());
        }
        Ok(self.reduced.get().and_then(Option::as_ref).unwrap_or(own))
    }

    /// The least diagram, once it has been made.
    #[inline]
    pub fn ready(&self) -> Option<&Diagram> {
        self.reduced.get()?.as_ref().or_else(|| self.own.get()?.as_ref())
    }

    #[inline]
    pub fn ready_walk(&self) -> Option<&Walk> {
        self.walk.get()?.as_ref()
    }

    /// Whether a walk has been found to be out of reach.
    #[inline]
    pub fn lacks_walk(&self) -> bool {
        matches!(self.own.get(), Some(None)) || matches!(self.walk.get(), Some(None))
    }

    #[inline]
    pub fn walk(&self, make: Make) -> Attempt<&Walk> {
        if self.walk.get().is_none() {
            let _ = self.walk.set(Walk::new(self.least(make)?));
        }
        self.walk.get().and_then(Option::as_ref).ok_or(Stop::Declined)
    }
}

/// What is refused under a limit is not given up for good.
#[inline]
fn made_once<'a, T>(
    kept: &'a OnceLock<Option<T>>,
    make: &dyn Fn() -> Attempt<T>,
) -> Attempt<&'a T> {
    if kept.get().is_none() {
        let _ = kept.set(match make() {
            Err(Stop::Declined) => None,
            made => Some(if_affordable(made)?),
        });
    }
    kept.get().and_then(Option::as_ref).ok_or(Stop::Declined)
}
