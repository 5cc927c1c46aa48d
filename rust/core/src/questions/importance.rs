//! How much each component matters.

use dashu_ratio::RBig;

use super::exact::Fractions;
use super::{check_output, for_each_scenario};
use crate::bounds::Aim;
use crate::context::{Context, Cost, Price};
use crate::drivers::{Demand, Kernel, Precision};
use crate::error::Result;
use crate::families::{Family, Task, advice};
use crate::number::floors::UNDERFLOW;
use crate::number::{Float, Number, Real, Scalar};
use crate::probability::{Component, Conditionals, Outcome, Probabilities, Scenarios, State};
use crate::route::{Attempt, Query, Routes, Stop, ensure, optional, required};
use crate::scenario::{Batch, Need, Scenario};
use crate::system::System;

/// A measure of importance. `F` is the unreliability, and `F0` and `F1` are its values given
/// that the component works and that it has failed. A ratio `x/0` is infinite, and `0/0` is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// `F1 - F0`.
    Birnbaum,
    /// `q (F1 - F0) / F`.
    Criticality,
    /// `F - F0`.
    Improvement,
    /// `F1 / F`.
    RiskAchievement,
    /// `F / F0`.
    RiskReduction,
}

impl System {
    /// Writes `measure` for each component of each scenario to `out`.
    pub fn importance(
        &self,
        measure: Measure,
        scenarios: Scenarios<Probabilities>,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        self.importance_of(measure, Batch::Plain(scenarios), out, context)
    }

    /// The same for scenarios in any form.
    pub fn importance_of(
        &self,
        measure: Measure,
        batch: Batch,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let (size, count) = (self.size(), batch.count(self.size())?);
        check_output(out.len(), count, size)?;
        // The sweeps check a plain array as they go.
        if !matches!(batch, Batch::Plain(Scenarios::PerComponent(_))) {
            batch.validate(context)?;
        }
        let cost = || {
            self.structure
                .cost(Task::Outcome { identical: false }, context)
                .map(|cost| Cost { values: 8.0 * cost.values, ..cost.times(5.0) })
        };
        let (question, scenario) = (Question { measure, is_dual: self.is_dual }, |index| {
            batch.scenario(index, size, self.is_dual)
        });
        let finish = |index: usize, out: &mut [f64]| {
            let is_done = !out[0].is_nan()
                && (measure == Measure::Birnbaum
                    || question.convert(scenario(index), out, context)?);
            if is_done { Ok(()) } else { self.measure(measure, scenario(index), out, context) }
        };
        let small =
            Routes::new(context).then("small: importance", !self.structure.never_fails(), || {
                self.small_birnbaum(batch, question.need(), out, context, finish)
            });
        let result = optional(small.answer).and_then(|done| match done {
            Some(()) => Ok(()),
            None => for_each_scenario(out, (count, 1), cost, context, |index, out| {
                self.measure(measure, scenario(index), out, context)
            }),
        });
        result.or_else(|error| batch.blame(error, context))
    }

    /// One scenario, as the original's structure sees it.
    pub(super) fn measure(
        &self,
        measure: Measure,
        scenario: Scenario,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let question = Question { measure, is_dual: self.is_dual };
        let need = question.need();
        let query = Query { scenario, need, context };
        Routes::new(context)
            .then("wide: importance", self.is_approximate, || {
                self.estimated_birnbaum(query, out)?;
                Ok(question.convert(scenario, out, context).map(drop)?)
            })
            .then("importance: from Birnbaum's", !self.structure.never_fails(), || {
                self.structure.birnbaum(query, out)?;
                ensure(question.convert(scenario, out, context)?)
            })
            .last("importance: conditionals", || {
                scenario.validate(context)?;
                let demand = Demand { need: Need(None), is_identical: false, ..query.into() };
                required(demand.met_by(
                    Kernel::Unscaled { steps: 0 },
                    |precision| match precision {
                        Precision::Plain => question.by_conditionals::<f64>(self, query, out),
                        _ => question.by_conditionals::<Float>(self, query, out),
                    },
                ))
                .map(drop)
            })
    }

    /// Like [`Family::birnbaum`], from the estimate.
    fn estimated_birnbaum(&self, query: Query, out: &mut [f64]) -> Attempt<()> {
        let estimator = self.view_estimator(query)?;
        let outcome =
            Outcome::from_cumulative_hazard(estimator.hazard(query, Aim::Estimate)?.estimate);
        let divisor = query.need.0.map_or(Float::one(), |state| *outcome.of(state));
        if divisor.is_negligible() {
            out.fill(f64::NAN);
            return Ok(());
        }
        estimator.hazard_gradient(query, outcome.works.over(&divisor), out)
    }

    /// `measure` for each component, as an exact numerator and denominator. The denominator can
    /// be zero. `q` holds one failure probability for all components, or one for each.
    pub fn exact_importance(
        &self,
        measure: Measure,
        q: &[RBig],
        context: &Context,
    ) -> Result<Vec<(RBig, RBig)>> {
        let fractions = Fractions::new(q, self.size())?;
        // Fractions stay in lowest terms, which takes quadratic time.
        let price = Price::integer(2.0 * fractions.bits);
        let price = Price { operations: price.operations.powi(2), ..price };
        context.admit(self.structure.cost(Task::Conditionals, context)?, price, 1, "use floats")?;
        let component = |index| {
            if self.is_dual {
                fractions.component(index).swapped()
            } else {
                fractions.component(index)
            }
        };
        let question = Question { measure, is_dual: self.is_dual };
        let exact =
            self.structure.conditionals(&component, &|outcome| question.state(outcome), context)?;
        let ratio =
            |index| context.look().map(|()| question.ratio(&exact, index, component(index)));
        (0..self.size()).map(ratio).collect()
    }
}

/// The structure and its components are the original's, also when the question is the dual's.
#[derive(Clone, Copy)]
struct Question {
    measure: Measure,
    is_dual: bool,
}

impl Question {
    /// A ratio needs the unreliability.
    fn need(self) -> Need {
        Need(
            (!matches!(self.measure, Measure::Birnbaum | Measure::Improvement))
                .then_some(self.failed()),
        )
    }

    fn failed(self) -> State {
        if self.is_dual { State::Working } else { State::Failed }
    }

    /// A difference loses least in the rarer state. `F0` must not come from a difference at all.
    fn state<N: Real>(self, outcome: &Outcome<N>) -> State {
        if self.measure == Measure::RiskReduction { self.failed() } else { outcome.rarer() }
    }

    /// Turns Birnbaum's importance, over the unreliability if this is a ratio, into the measure,
    /// and says whether that kept its digits.
    fn convert(self, scenario: Scenario, out: &mut [f64], context: &Context) -> Result<bool> {
        let mut is_accurate = true;
        let chunks = (0..).step_by(1 << 14).zip(out.chunks_mut(1 << 14));
        for (first, out) in chunks.filter(|_| self.measure != Measure::Birnbaum) {
            let turned = |component: Component<f64>| {
                if self.is_dual { component.swapped() } else { component }
            };
            is_accurate &= match scenario {
                Scenario::Each(Probabilities::Failed(q)) => {
                    self.scale(q[first..].iter().map(|&q| turned(Component::from_q(q))), out)
                }
                _ => self.scale((first..).map(|index| turned(scenario.component(index))), out),
            };
            context.spend(f64::work(out.len()))?;
        }
        Ok(is_accurate && scenario.fits_floats())
    }

    #[inline(always)]
    fn scale(self, components: impl Iterator<Item = Component<f64>>, out: &mut [f64]) -> bool {
        let mut is_accurate = out.iter().fold(true, |all, out| all & out.is_finite());
        let each = out.iter_mut().zip(components);
        match self.measure {
            Measure::RiskAchievement => each.for_each(|(out, own)| *out = 1.0 + own.p * *out),
            Measure::RiskReduction => each.for_each(|(out, own)| {
                is_accurate &= own.q * *out < 0.99;
                *out = (1.0 - own.q * *out).max(0.0).recip();
            }),
            _ => each.for_each(|(out, own)| *out *= own.q),
        }
        is_accurate
    }

    fn by_conditionals<N: Scalar>(
        self,
        system: &System,
        Query { scenario, context, .. }: Query,
        out: &mut [f64],
    ) -> Attempt<Outcome<Float>> {
        let price = Price::of::<N>();
        context.admit(
            system.structure.cost(Task::Conditionals, context)?,
            price,
            1,
            advice(&*system.structure),
        )?;
        let found = system.structure.conditionals(
            &|index| scenario.get::<N>(index),
            &|outcome| self.state(outcome),
            context,
        )?;
        let mut has_range = true;
        for (index, out) in out.iter_mut().enumerate() {
            let (numerator, denominator) = self.ratio(&found, index, scenario.get(index));
            has_range &= denominator.to_float() >= UNDERFLOW;
            *out = match N::NATIVE {
                true => numerator.to_float() / denominator.to_float(),
                false => quotient(numerator.widened().rounded(), denominator.widened().rounded()),
            };
        }
        if N::NATIVE && !has_range {
            Err(Stop::Imprecise)
        } else {
            Ok(found.outcome.map(|chance| chance.widened().rounded()))
        }
    }

    /// The measure as a numerator and a denominator.
    #[inline(always)]
    fn ratio<N: Real>(
        self,
        conditionals: &Conditionals<N>,
        index: usize,
        component: Component<N>,
    ) -> (N, N) {
        let (birnbaum, unreliability) =
            (conditionals.birnbaum(index), conditionals.outcome.of(self.failed()).clone());
        let Component { p, q } = if self.is_dual { component.swapped() } else { component };
        match self.measure {
            Measure::Improvement => (birnbaum.times(&q), N::one()),
            Measure::Criticality => (birnbaum.times(&q), unreliability),
            Measure::RiskAchievement => (birnbaum.times(&p).plus(&unreliability), unreliability),
            Measure::RiskReduction => {
                (unreliability, conditionals.given[index].of(self.failed().opposite()).clone())
            }
            Measure::Birnbaum => (birnbaum, N::one()),
        }
    }
}

pub(super) fn quotient(numerator: Float, denominator: Float) -> f64 {
    match (numerator.is_negligible(), denominator.is_negligible()) {
        (true, true) => f64::NAN,
        (false, true) => f64::INFINITY,
        _ => numerator.over(&denominator).to_f64(),
    }
}
