//! Identical components without weights: a sum over the number of failures, near its peak.
//!
//! Each term is the binomial chance of `j` failures times the run rule's outcome given `j`.

use std::ops::Range;

use super::Combined;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::families::Family;
use crate::families::threshold::{binomial_tails, binomial_term};
use crate::number::{Double, Factorials, Mantissa, Number, Real, Scaled, Wide};
use crate::probability::{Component, Outcome, State};

/// Up to here the sweep is quicker.
const SWEEP_UP_TO: usize = 128;
/// With this many failures, the run rule's shares have too few digits.
const MOST_FAILURES: usize = 1_000_000_000;
/// A rule that is this much less likely to decide changes neither a result nor its derivative.
const NEGLIGIBLE: f64 = 1e-30;

impl Combined {
    pub(super) fn has_closed_form(&self, context: &Context) -> bool {
        self.is_unweighted() && context.is_long(self.size(), SWEEP_UP_TO)
    }

    pub fn is_unweighted(&self) -> bool {
        self.chain.uniform().is_some() && self.scale().is_unit()
    }

    pub(super) fn identical<M: Mantissa>(
        &self,
        component: Component<Wide>,
        context: &Context,
    ) -> Result<Outcome<Scaled<M>>> {
        let (n, k, f) = (self.size(), self.chain.shortest_cut(), self.scale().threshold as usize);
        if component.p.is_negligible() || component.q.is_negligible() {
            return Ok(
                Outcome::certain().swapped_if(component.p.is_negligible() && !self.never_fails())
            );
        }
        let by_total = binomial_tails(n, f, component);
        if f >= MOST_FAILURES {
            let by_run = self.chain.identical(k, component, context)?;
            return self.likelier_rule(by_run, by_total, NEGLIGIBLE).ok_or_else(|| Error::TooLarge(format!(
"where both rules matter, f must be below {MOST_FAILURES}: ask each rule by itself")));
        }
        let sum =
            |failures: Range<usize>, state| self.sum::<M>(failures, state, component, context);
        if self.decisive() == State::Failed {
            return Ok(Outcome {
                works: sum(0..f, State::Working)?,
                fails: by_total.fails.plus(&sum(0..f, State::Failed)?),
            });
        }
        // Where most of a state of the run rule lies past `f`, the sum up to `f` is the shorter.
        let by_run = self.chain.identical(k, component, context)?;
        let past = |state| {
            let below = sum(0..f, state)?;
            if below.plus(&below).is_less(by_run.of(state)) {
                Ok(by_run.of(state).excess_over(&below))
            } else {
                sum(f..n + 1, state)
            }
        };
        Ok(Outcome {
            works: by_total.works.plus(&past(State::Working)?),
            fails: past(State::Failed)?,
        })
    }

    /// The chance of one of these numbers of `failures` with the run rule in `state`.
    fn sum<M: Mantissa>(
        &self,
        failures: Range<usize>,
        state: State,
        component: Component<Wide>,
        context: &Context,
    ) -> Result<Scaled<M>> {
        let (n, k, factorials) = (self.size(), self.chain.shortest_cut(), Factorials::default());
        let given =
            |j| context.look().map(|()| *self.chain.given_failures(k, j, &factorials).of(state));
        let odds = component.q.over(&component.p);
        let growth = |j: usize| odds.times(&Wide::from_count(n - j)).over(&Wide::from_count(j + 1));
        let Range { start, end } =
            if state == State::Failed { failures.start.max(k)..failures.end } else { failures };
        if start >= end {
            return Ok(Scaled::zero());
        }
        // The terms rise to one peak and then fall. It is bracketed by doubling, then by halving.
        let (mut peak, mut past) = (start, end - 1);
        while peak < past {
            let middle = peak.midpoint(past).min(2 * peak + 1);
            let rises = given(middle)?.is_less(&given(middle + 1)?.times(&growth(middle)));
            (peak, past) = if rises { (middle + 1, past) } else { (peak, middle) };
        }
        let at_peak = binomial_term(n, peak, component);
        let mean = Double::from_count(n) * component.q.to_double();
        let term_at = |j: usize, chance: Wide| {
            Ok(Scaled::<M>::with_log_slope(chance.times(&given(j)?), Double::from_count(j) + -mean))
        };
        let mut total = term_at(peak, at_peak)?;
        for upward in [true, false] {
            let (mut j, mut chance) = (peak, at_peak);
            while if upward { j + 1 < end } else { j > start } {
                (j, chance) = if upward {
                    (j + 1, chance.times(&growth(j)))
                } else {
                    (j - 1, chance.over(&growth(j - 1)))
                };
                let term = term_at(j, chance)?;
                total.add(&term);
                // The terms fall ever faster, so the rest is at most this one times their spread.
                if !total.times(&Scaled::new(1e-18)).is_less(&term) {
                    break;
                }
            }
        }
        Ok(total)
    }
}
