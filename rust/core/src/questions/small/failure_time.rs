//! When a small system fails. The family's own loop answers the first few samples.

use super::formula::{self, Formula};
use super::{FEWEST_LANES, cost, first_run, shifted, together};
use crate::context::Context;
use crate::diagram::{Shift, UNROLLED};
use crate::error::Result;
use crate::route::{Attempt, Stop, ensure};
use crate::system::System;

/// Lanes of lifetimes take this many times as many nodes in the same time as one sample.
const LANES_GAIN: usize = 5;
/// A wider count is quicker by its diagram.
const WIDEST_SHIFT: usize = 8;

impl System {
    #[inline(always)]
    fn shift_of_times(&self) -> Option<Shift> {
        self.any_shift().filter(|&shift| {
            first_run::serves(shift)
                || shift.width <= if shift.is_run { UNROLLED } else { WIDEST_SHIFT }
        })
    }

    #[inline(always)]
    fn shifted_failure_time(&self, shift: Shift, lifetimes: &[f64]) -> Result<f64> {
        let kernel =
            if first_run::serves(shift) { first_run::failure_time } else { shifted::failure_time };
        kernel(shift, lifetimes, self.sign(shift.is_mirrored))
    }

    /// What [`Self::failure_time`] gives for one sample, if that is so quick that it needs no context.
    #[doc(hidden)]
    #[inline]
    pub fn quick_failure_time(&self, lifetimes: &[f64]) -> Option<f64> {
        if let Some(shift) = self.shift_of_times().filter(|shift| lifetimes.len() == shift.n) {
            return self.shifted_failure_time(shift, lifetimes).ok();
        }
        let formula = self
            .diagrams
            .ready_cuts()?
            .map(Formula::Cuts)
            .or_else(|| self.diagrams.ready().map(Formula::Diagram))?;
        ensure(
            lifetimes.len() == self.size()
                && formula.nodes() <= self.structure.nodes_of_a_failure_time(),
        )
        .ok()?;
        formula::failure_time(formula, lifetimes, self.sign(false)).ok()
    }

    /// Seen backwards in time, a dual's components fail as the original's do.
    #[inline(always)]
    fn sign(&self, is_mirrored: bool) -> f64 {
        if self.is_dual != is_mirrored { -1.0 } else { 1.0 }
    }

    #[inline(always)]
    pub(in crate::questions) fn shifted_failure_times(
        &self,
        lifetimes: &[f64],
        out: &mut [f64],
        context: &Context,
    ) -> Attempt<()> {
        let shift = self.shift_of_times().ok_or(Stop::Declined)?;
        let (size, sign) = (shift.n, self.sign(shift.is_mirrored));
        if let [out] = out {
            return Ok(self.shifted_failure_time(shift, lifetimes).map(|time| *out = time)?);
        }
        let kernel = if first_run::serves(shift) {
            first_run::failure_times
        } else {
            shifted::failure_times
        };
        self.in_groups(
            lifetimes,
            (out, together(size)),
            cost(size, size * shift.width.min(WIDEST_SHIFT), 0),
            context,
            |lifetimes, out| kernel(shift, lifetimes, sign, out),
        )
    }

    #[inline(always)]
    pub(in crate::questions) fn small_failure_times(
        &self,
        lifetimes: &[f64],
        out: &mut [f64],
        context: &Context,
    ) -> Attempt<()> {
        let (formula, size, sign) =
            (self.formula(out.len(), context)?, self.size(), self.sign(false));
        if out.len() < FEWEST_LANES {
            ensure(formula.nodes() <= self.structure.nodes_of_a_failure_time())?;
            return Ok(out.iter_mut().zip(lifetimes.chunks(size)).try_for_each(
                |(out, sample)| {
                    formula::failure_time(formula, sample, sign).map(|time| *out = time)
                },
            )?);
        }
        ensure(formula.nodes() <= LANES_GAIN * self.structure.nodes_of_a_failure_time())?;
        let cost = cost(size, formula.nodes(), size + formula.scratch());
        self.in_groups(lifetimes, (out, together(size)), cost, context, |lifetimes, out| {
            formula::failure_times(formula, lifetimes, sign, out)
        })
    }
}
