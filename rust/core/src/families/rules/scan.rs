//! Bounds and an estimate for a window too wide for states. docs/bounds.md gives the arguments.

use super::Window;
use crate::bounds::{Aim, Bounds};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::families::threshold::{Threshold, binomial_outcome};
use crate::families::{Family, hazard_gradient};
use crate::number::{Number, Real, Sum, Wide, power};
use crate::probability::{Component, Outcome, Probabilities, State};
use crate::scenario::{Need, Scenario};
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
            Wide::listen(context, 4)?;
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

fn hazard(outcome: Outcome<Wide>) -> f64 {
    if outcome.works.is_negligible() { f64::INFINITY } else { outcome.rounded().hazard().to_f64() }
}

impl Window {
    /// The exact hazard of a line of identical components that is longer than the window by
    /// `extra`, at most its length. The components in the middle lie in every window.
    fn short_hazard(
        &self,
        extra: usize,
        component: Component<Wide>,
        context: &Context,
    ) -> Result<f64> {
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
    ) -> Result<Bounds> {
        let (n, w, f) = (self.scale.n, self.len, self.scale.threshold as usize);
        if component.p.is_negligible() {
            return Ok(Bounds::around(f64::INFINITY, 0.0));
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
        let rate = (hazard(failures.thrice(f)) - twice) / w as f64;
        let line = if n <= 2 * w {
            Bounds::around(self.short_hazard(n - w, component, context)?, 0.0)
        } else {
            // That the last window of a line of 2w is the first to fail, by the hitting time theorem.
            let last = failures.exactly[f].times(&failures.room[f + 1]).over(&Wide::from_count(w));
            let log_odds = last.ln() + twice + nearly_twice;
            let most = if log_odds > 0.0 {
                log_odds + (-log_odds).exp().ln_1p()
            } else {
                last.times(&Wide::exp(twice + nearly_twice)).to_f64().ln_1p()
            };
            let [lower, upper, estimate] = [-(-last.to_f64()).ln_1p(), most, rate]
                .map(|each| twice + (n - 2 * w) as f64 * each);
            // Disjoint lines are independent, which says more where failure is likely.
            Bounds { lower: lower.max((n / (2 * w)) as f64 * twice), upper, estimate }
        };
        let (upper, estimate) = if ring {
            (line.upper + nearly_twice, n as f64 * rate)
        } else {
            (line.upper, line.estimate)
        };
        let bounds = Bounds {
            lower: line.lower * (1.0 - ROUNDING),
            upper: upper * (1.0 + ROUNDING),
            estimate,
        };
        Ok(bounds.within(bounds))
    }

    /// What `ask` makes of the total rule on `len` components from `start` on.
    fn on_slice<T>(
        &self,
        scenario: Scenario,
        (start, len): (usize, usize),
        ask: impl FnOnce(&Threshold, Scenario) -> Result<T>,
    ) -> Result<T> {
        let indices = || (start..start + len).map(|index| index % self.scale.n);
        let weights: Vec<u128> = indices().map(|index| self.scale.weight(index)).collect();
        let (p, q): (Vec<f64>, Vec<f64>) =
            indices().map(|index| scenario.component(index)).map(|each| (each.p, each.q)).unzip();
        let own = scenario
            .common()
            .map_or(Scenario::Each(Probabilities::Both { p: &p, q: &q }), Scenario::identical);
        ask(&Threshold::new(Scale::new(Weights::Each(&weights), self.scale.threshold)?), own)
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

    fn total_hazard(
        &self,
        scenario: Scenario,
        slices: &[(usize, usize)],
        context: &Context,
    ) -> Result<f64> {
        let hazard = |total: &Threshold, own: Scenario| {
            if total.never_fails() {
                return Ok(0.0);
            }
            let outcome = total.outcome(own, Need(Some(State::Working)), context)?;
            Ok(if outcome.works.is_negligible() {
                f64::INFINITY
            } else {
                outcome.hazard().to_f64()
            })
        };
        let workers = Context::workers_for(100.0 * slices.len() as f64 * self.len as f64);
        Ok(Sum::of(
            context.map(workers, slices.len(), |index| {
                self.on_slice(scenario, slices[index], hazard)
            })?,
        ))
    }

    pub(super) fn hazard(
        &self,
        scenario: Scenario,
        ring: bool,
        aim: Aim,
        context: &Context,
    ) -> Result<Option<Bounds>> {
        let identical = |component| self.identical_hazard(component, ring, context);
        match (scenario.common().filter(|_| self.scale.is_unit()), aim) {
            (Some(component), _) => return Ok(Some(identical(component)?)),
            (None, Aim::Proof(_)) if !self.scale.is_unit() => return Ok(None),
            (None, _) => {}
        }
        // Failure grows likelier with every `q`, so the best and the worst component bound it.
        let mut known = Bounds::around(0.0, 1.0);
        if self.scale.is_unit() {
            let [best, worst] = scenario.extremes(self.scale.n).map(Component::wide);
            known = Bounds { lower: identical(best)?.lower, ..identical(worst)? };
            if matches!(aim, Aim::Proof(_)) {
                return Ok(Some(known));
            }
        }
        let covering = self.covering(ring, context)?;
        let disjoint: Vec<_> =
            (0..self.scale.n / self.len).map(|index| (index * self.len, self.len)).collect();
        let (lower, upper) = (
            self.total_hazard(scenario, &disjoint, context)?,
            self.total_hazard(scenario, &covering, context)?,
        );
        let locally = |&(start, len): &(usize, usize)| {
            let all = (start..start + len).map(|index| scenario.component(index % self.scale.n));
            let (p, q) = all.fold((0.0, 0.0), |(p, q), each| (p + each.p, q + each.q));
            let mean = Component::from_smaller(p / len as f64, q / len as f64).wide();
            let starts = if ring { self.scale.n } else { self.scale.n + 1 - self.len };
            Ok(identical(mean)?.estimate * (len + 1 - self.len) as f64 / starts as f64)
        };
        let estimate = match self.scale.is_unit() {
            true => covering.iter().map(locally).sum::<Result<f64>>()?,
            false if lower > 0.0 => lower.sqrt() * upper.sqrt(),
            false => upper / 2.0,
        };
        let slack = ROUNDING + 1e-15 * self.len as f64;
        Ok(Some(
            Bounds { lower: lower * (1.0 - slack), upper: upper * (1.0 + slack), estimate }
                .within(known),
        ))
    }

    /// The gradient of the upper bound from slices, scaled down to the estimate.
    pub(super) fn hazard_gradient(
        &self,
        scenario: Scenario,
        ring: bool,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let covering = self.covering(ring, context)?;
        let estimate = self
            .hazard(scenario, ring, Aim::Estimate, context)?
            .map_or(0.0, |bounds| bounds.estimate);
        let share = estimate / self.total_hazard(scenario, &covering, context)?;
        out.fill(0.0);
        for (start, len) in covering {
            let gradient = self.on_slice(scenario, (start, len), |total, own| {
                hazard_gradient(total, own, context)
            })?;
            for (index, slope) in (start..).zip(gradient) {
                out[index % self.scale.n] += if share.is_finite() { share * slope } else { slope };
            }
        }
        Ok(())
    }
}
