//! Bounds and an estimate for a window too wide for states. docs/bounds.md gives the arguments.

use super::Window;
use crate::bounds::{Aim, HazardBounds};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::families::threshold::{Threshold, binomial_outcome};
use crate::families::{Family, hazard_gradient};
use crate::number::{Float, Number, Real, Sum, Wide, power};
use crate::probability::{Component, Outcome, State};
use crate::route::{Attempt, Query, Stop, optional};
use crate::scenario::Need;
use crate::weights::{Scale, Weights};

/// Covers the rounding of a binomial tail.
const ROUNDING: f64 = 2e-13;
/// Neighbouring windows are taken together, in slices longer than one by this share.
const SLICES: usize = 8;

/// The failures among some identical components. Entry `k` of each list is for a threshold of `k`.
struct Failures {
    /// That exactly `k` fail, up to twice the threshold.
    exactly: Vec<Wide>,
    /// That fewer do, and that at least as many do.
    outcomes: Vec<Outcome<Wide>>,
    /// The mean of the failures that could be added with the count still below `k`.
    room: Vec<Wide>,
}

impl Failures {
    fn new(len: usize, f: usize, component: Component<Wide>, context: &Context) -> Result<Self> {
        let (odds, mut exactly) = (component.q.over(&component.p), vec![power(&component.p, len)]);
        for j in 0..2 * f {
            exactly.push(
                exactly[j]
                    .times(&odds)
                    .times(&Wide::from_count(len.saturating_sub(j)))
                    .over(&Wide::from_count(j + 1)),
            );
            context.spend(Wide::work(4))?;
        }
        let (mut outcomes, mut room) = (vec![Outcome::zero(); f + 1], vec![Wide::zero(); f + 2]);
        outcomes[f].fails = binomial_outcome(len, f, component).fails;
        for k in 1..=f {
            outcomes[k].works = outcomes[k - 1].works.plus(&exactly[k - 1]);
            outcomes[f - k].fails = outcomes[f - k + 1].fails.plus(&exactly[f - k]);
            room[k + 1] = room[k].plus(&outcomes[k].works);
        }
        Ok(Self { exactly, outcomes, room })
    }

    /// The outcome of `k` within this many components, on a line twice as long (Naus).
    fn twice(&self, k: usize) -> Outcome<Wide> {
        let (both, between) = (self.outcomes[k].repeated(2), self.exactly[k].times(&self.room[k]));
        Outcome { works: both.works.excess_over(&between), fails: both.fails.plus(&between) }
    }

    /// The same on a line three times as long.
    fn thrice(&self, f: usize) -> Outcome<Wide> {
        let (exactly, below) = (&self.exactly, |k: usize| self.outcomes[k].works);
        let lost = exactly[f].times(&below(f)).times(&self.room[f]);
        let mut lost = lost.plus(&lost);
        let mut regained = power(&exactly[f], 2).times(&Sum::of(self.room[..f].iter().copied()));
        for r in 1..f {
            regained.add_product(&exactly[2 * f - r], &power(&below(r), 2));
            lost.add_product(&exactly[2 * f - r], &exactly[r].times(&self.room[r]));
        }
        let all = self.outcomes[f].repeated(3);
        Outcome {
            works: all.works.plus(&regained).excess_over(&lost),
            fails: all.fails.plus(&lost).excess_over(&regained),
        }
    }
}

fn hazard(outcome: Outcome<Wide>) -> Float {
    outcome.rounded().cumulative_hazard()
}

impl Window {
    /// The exact hazard of a line of identical components that is longer than the window by
    /// `extra`, at most its length. The components in the middle lie in every window.
    fn short_hazard(
        &self,
        extra: usize,
        component: Component<Wide>,
        context: &Context,
    ) -> Result<Float> {
        let f = self.scale.threshold as usize;
        let (ends, middle) = (
            Failures::new(extra, f, component, context)?,
            Failures::new(self.len - extra, f, component, context)?,
        );
        let given = (0..f).map(|failed| {
            ends.twice(f - failed).map(|chance| chance.times(&middle.exactly[failed]))
        });
        Ok(hazard(Outcome::sum(
            given.chain([Outcome { works: Wide::zero(), ..middle.outcomes[f] }]),
        )))
    }

    /// For identical components without weights.
    fn identical_hazard(
        &self,
        component: Component<Wide>,
        ring: bool,
        context: &Context,
    ) -> Result<HazardBounds> {
        let (n, w, f) = (self.scale.n, self.len, self.scale.threshold as usize);
        if component.p.is_negligible() {
            return Ok(HazardBounds::around(Float::HUGE, 0.0));
        }
        context.admit(
            Cost { steps: 0.0, operations: 100.0 * f as f64, values: 16.0 * f as f64 },
            Price::WIDE,
            1,
            "use a lower threshold",
        )?;
        let failures = Failures::new(w, f, component, context)?;
        let (twice, nearly_twice) =
            (hazard(failures.twice(f)), self.short_hazard(w - 1, component, context)?);
        let rate = hazard(failures.thrice(f)).excess_over(&twice).scaled((w as f64).recip());
        let line = if n <= 2 * w {
            HazardBounds::around(self.short_hazard(n - w, component, context)?, 0.0)
        } else {
            // That the last window of a line of 2w is the first to fail, by the hitting time
            // theorem.
            let last = failures.exactly[f].times(&failures.room[f + 1]).over(&Wide::from_count(w));
            let odds =
                last.rounded().times(&Float::exp(twice.plus(&nearly_twice).to_f64().min(f64::MAX)));
            let most =
                Outcome { works: Float::one(), fails: odds }.normalized().cumulative_hazard();
            let [lower, upper, estimate] = [HazardBounds::of_chance(last.rounded()), most, rate]
                .map(|each| twice.plus(&each.scaled((n - 2 * w) as f64)));
            // Disjoint lines are independent, which says more where failure is likely.
            HazardBounds { lower: lower.max(twice.scaled((n / (2 * w)) as f64)), upper, estimate }
        };
        let (upper, estimate) = if ring {
            (line.upper.plus(&nearly_twice), rate.scaled(n as f64))
        } else {
            (line.upper, line.estimate)
        };
        let bounds = HazardBounds { upper, estimate, ..line }.widened(ROUNDING);
        Ok(bounds.within(bounds))
    }

    /// What `ask` makes of the total rule on `len` components from `start` on.
    fn on_slice<T>(
        &self,
        query: Query,
        (start, len): (usize, usize),
        ask: impl FnOnce(&Threshold, Query) -> Result<T>,
    ) -> Result<T> {
        let indices = || (start..start + len).map(|index| index % self.scale.n);
        let weights: Vec<u128> = indices().map(|index| self.scale.weight(index)).collect();
        let total = Threshold::new(Scale::new(Weights::Each(&weights), self.scale.threshold)?);
        query.scenario.with_part(indices(), |scenario| ask(&total, Query { scenario, ..query }))
    }

    /// Slices that between them hold every window.
    fn covering(&self, ring: bool, context: &Context) -> Result<Vec<(usize, usize)>> {
        let (n, stride) = (self.scale.n, self.len.div_ceil(SLICES).min(self.scale.n - self.len));
        let starts = if ring { n } else { n + 1 - self.len };
        let steps = starts.div_ceil(stride) as f64 * (self.len + stride) as f64;
        context.admit(
            Cost { steps, operations: 300.0 * steps, values: 4.0 * (n / stride) as f64 },
            Price::FLOAT,
            1,
            "use fewer components",
        )?;
        Ok((0..starts)
            .step_by(stride)
            .map(|start| (start, self.len - 1 + stride.min(starts - start)))
            .collect())
    }

    fn total_hazard(&self, query: Query, slices: &[(usize, usize)]) -> Result<Float> {
        let hazard = |total: &Threshold, own: Query| {
            if total.never_fails() {
                return Ok(Float::ZERO);
            }
            let outcome = total.outcome(Query { need: Need(Some(State::Working)), ..own })?;
            let need = Need(Some(State::Failed));
            Ok(if need.is_met_by(&outcome) {
                outcome
            } else {
                total.outcome(Query { need, ..own })?
            }
            .cumulative_hazard())
        };
        let workers = Context::workers_for(100.0 * slices.len() as f64 * self.len as f64);
        let of_slice = |index: usize| self.on_slice(query, slices[index], hazard);
        query.context.map(workers, slices.len(), of_slice).map(Sum::of)
    }

    pub(super) fn hazard(&self, query: Query, ring: bool, aim: Aim) -> Attempt<HazardBounds> {
        let Query { scenario, context, .. } = query;
        let identical = |component| self.identical_hazard(component, ring, context);
        match (scenario.common().filter(|_| self.scale.is_unit()), aim) {
            (Some(component), _) => return Ok(identical(component)?),
            (None, Aim::Proof(_)) if !self.scale.is_unit() => return Err(Stop::Declined),
            (None, _) => {}
        }
        // Failure grows likelier with every `q`, so the best and the worst component bound it.
        let mut known = HazardBounds::UNKNOWN;
        if self.scale.is_unit() {
            let [best, worst] = scenario.extremes(self.scale.n);
            known = HazardBounds { lower: identical(best)?.lower, ..identical(worst)? };
            if matches!(aim, Aim::Proof(_)) {
                return Ok(known);
            }
        }
        if let Some(walked) = optional(self.hazard_by_first_window(query, ring))? {
            // Where failure is likely, the bounds from slices can be the better ones.
            if walked.is_within(1.0) {
                return Ok(walked.within(known));
            }
            known = known.within(walked);
        }
        let covering = self.covering(ring, context)?;
        let disjoint: Vec<_> =
            (0..self.scale.n / self.len).map(|index| (index * self.len, self.len)).collect();
        let (lower, upper) =
            (self.total_hazard(query, &disjoint)?, self.total_hazard(query, &covering)?);
        let locally = |&(start, len): &(usize, usize)| {
            let all = (start..start + len).map(|index| scenario.get::<Float>(index % self.scale.n));
            let sums = Outcome::sum(all.map(|Component { p, q }| Outcome { works: p, fails: q }))
                .normalized();
            let Outcome { works: p, fails: q } =
                Outcome::from_rare(sums.rarer(), sums.of(sums.rarer()).converted());
            let mean = Component { p, q };
            let starts = if ring { self.scale.n } else { self.scale.n + 1 - self.len };
            Ok(identical(mean)?.estimate.scaled((len + 1 - self.len) as f64 / starts as f64))
        };
        let estimate = match self.scale.is_unit() {
            true => Sum::of(covering.iter().map(locally).collect::<Result<Vec<_>>>()?),
            false if lower.is_negligible() => upper.scaled(0.5),
            false => lower.geometric_mean(upper),
        };
        let slack = ROUNDING + 1e-15 * self.len as f64;
        Ok(HazardBounds { lower, upper, estimate }.widened(slack).within(known))
    }

    /// The gradient of the upper bound from slices, scaled down to the estimate.
    pub(super) fn hazard_gradient(
        &self,
        query: Query,
        ring: bool,
        scale: Float,
        out: &mut [f64],
    ) -> Attempt<()> {
        let (covering, estimate) = (
            self.covering(ring, query.context)?,
            self.hazard(query, ring, Aim::Estimate)?.estimate,
        );
        let upper = self.total_hazard(query, &covering)?;
        let scale = if upper.is_negligible() { scale } else { scale.times(&estimate.over(&upper)) };
        out.fill(0.0);
        for (start, len) in covering {
            let gradient = self
                .on_slice(query, (start, len), |total, own| hazard_gradient(total, own, scale))?;
            for (index, slope) in (start..).zip(gradient) {
                out[index % self.scale.n] += slope;
            }
        }
        Ok(())
    }
}
