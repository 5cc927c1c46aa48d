//! The ways to an answer. A family lists its routes in order, each with a name and a condition, and
//! the first that does not decline answers. docs/architecture.md has the table.

use crate::context::Context;
use crate::error::{Error, Result};
use crate::scenario::{Need, Scenario};

/// One scenario's probabilities, as the original's structure sees them.
#[derive(Clone, Copy)]
pub(crate) struct Query<'a> {
    pub scenario: Scenario<'a>,
    pub need: Need,
    pub context: &'a Context<'a>,
}

/// Why a route gave no answer.
pub(crate) enum Stop {
    /// It does not serve this question, and the next one may.
    Declined,
    /// It needs an arithmetic with more range or more digits.
    Imprecise,
    Failed(Error),
}

pub(crate) type Attempt<T> = std::result::Result<T, Stop>;

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Declines unless `condition` holds.
#[inline(always)]
pub(crate) fn ensure(condition: bool) -> Attempt<()> {
    if condition { Ok(()) } else { Err(Stop::Declined) }
}

/// Declines work that is past a limit, where another route may be within it.
pub(crate) fn if_affordable<T>(attempt: std::result::Result<T, impl Into<Stop>>) -> Attempt<T> {
    attempt.map_err(|stop| match stop.into() {
        Stop::Failed(Error::TooLarge(_)) => Stop::Declined,
        other => other,
    })
}

/// The answer, if there is one.
#[inline(always)]
pub(crate) fn optional<T>(attempt: Attempt<T>) -> Result<Option<T>> {
    match attempt {
        Ok(answer) => Ok(Some(answer)),
        Err(Stop::Failed(error)) => Err(error),
        Err(Stop::Declined | Stop::Imprecise) => Ok(None),
    }
}

/// The answer where no route is left to try.
#[inline(always)]
pub(crate) fn required<T>(attempt: Attempt<T>) -> Result<T> {
    let advice = "at these probabilities nothing settles within reach: use a shorter system";
    optional(attempt)?.ok_or_else(|| Error::TooLarge(advice.into()))
}

#[must_use]
pub(crate) struct Routes<'a, T> {
    context: &'a Context<'a>,
    pub answer: Attempt<T>,
}

impl<'a, T> Routes<'a, T> {
    #[inline(always)]
    pub fn new(context: &'a Context) -> Self {
        Self { context, answer: Err(Stop::Declined) }
    }

    #[inline(always)]
    pub fn then(
        mut self,
        name: &'static str,
        applies: bool,
        run: impl FnOnce() -> Attempt<T>,
    ) -> Self {
        if applies
            && matches!(self.answer, Err(Stop::Declined | Stop::Imprecise))
            && self.context.allows(name)
        {
            self.answer = run().inspect(|_| self.context.record(name));
        }
        self
    }

    /// The route that serves all that is left, and cannot be switched off.
    #[inline(always)]
    pub fn last(self, name: &'static str, run: impl FnOnce() -> Result<T>) -> Result<T> {
        optional(self.answer)?.map_or_else(|| run().inspect(|_| self.context.record(name)), Ok)
    }
}
