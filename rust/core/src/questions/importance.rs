//! How much each component matters.

use dashu_ratio::RBig;

use super::exact::Fractions;
use super::{check_output, for_each_scenario};
use crate::chain::{Chain, Segments};
use crate::context::{Cost, Price};
use crate::number::{Float, Number, Real};
use crate::probability::{Component, Conditionals, UNDERFLOW};
use crate::structure::Structure;
use crate::{Context, Outcome, Probabilities, Result, Scenarios, State, System};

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
        let (structure, size) = (&*self.structure, self.size());
        let count = scenarios.validate(size, context)?;
        check_output(out.len(), count, size)?;
        let scenarios =
            if self.is_dual { scenarios.map(Probabilities::swapped) } else { scenarios };
        let question = Question { measure, is_dual: self.is_dual };
        let segmented = match structure {
            Structure::Chain { chain, .. } if measure != Measure::RiskReduction => {
                chain.segment_cost().map(|cost| (chain, cost))
            }
            _ => None,
        };
        let cost = match segmented {
            Some((_, cost)) => {
                Cost { steps: 3.0 * cost.steps, operations: 5.0 * cost.operations, ..cost }
            }
            None => structure.conditionals_cost(context)?,
        };
        let workers = context.admit(cost, Price::FLOAT, count, ADVICE)?;
        for_each_scenario(out, (count, 1), (workers, cost.operations), context, |index, out| {
            let scenario = scenarios.scenario(index, size);
            if let Some((chain, _)) = segmented {
                if question.by_segments(chain, scenario, out, context)? {
                    return Ok(());
                }
                context.admit(structure.conditionals_cost(context)?, Price::FLOAT, 1, ADVICE)?;
            }
            question.by_conditionals(structure, scenario, out, context)
        })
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
        context.admit(self.structure.conditionals_cost(context)?, price, 1, "use floats")?;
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
            |index| context.advance(0).map(|()| question.ratio(&exact, index, component(index)));
        (0..self.size()).map(ratio).collect()
    }
}

const ADVICE: &str = "use a smaller system";

/// The structure and its components are the original's, also when the question is the dual's.
#[derive(Clone, Copy)]
struct Question {
    measure: Measure,
    is_dual: bool,
}

impl Question {
    fn is_ratio(self) -> bool {
        !matches!(self.measure, Measure::Birnbaum | Measure::Improvement)
    }

    fn failed(self) -> State {
        if self.is_dual { State::Working } else { State::Failed }
    }

    /// A difference loses least in the rarer state. `F0` must not come from a difference at all.
    fn state<N: Real>(self, outcome: &Outcome<N>) -> State {
        if self.measure == Measure::RiskReduction { self.failed() } else { outcome.rarer() }
    }

    /// Fills `out` and says so, or else leaves the scenario to [`Self::by_conditionals`].
    fn by_segments(
        self,
        chain: &Chain,
        scenario: Scenarios<Probabilities>,
        out: &mut [f64],
        context: &Context,
    ) -> Result<bool> {
        let Some(segments) = Segments::new(chain, scenario) else { return Ok(false) };
        let Some(outcome) = segments.birnbaum(out, context)? else { return Ok(false) };
        let unreliability = *outcome.of(self.failed());
        if self.measure != Measure::Birnbaum {
            for (index, out) in out.iter_mut().enumerate() {
                let (numerator, denominator) =
                    self.ratio_from(*out, unreliability, scenario.component(index));
                *out = numerator / denominator;
            }
        }
        Ok(!self.is_ratio() || unreliability >= UNDERFLOW)
    }

    fn by_conditionals(
        self,
        structure: &Structure,
        scenario: Scenarios<Probabilities>,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let component = |index| scenario.component(index);
        let choose = |outcome: &Outcome<f64>| self.state(outcome);
        let plain = match structure {
            Structure::Chain { chain, .. } => chain.conditionals(component, &choose, context)?,
            _ => structure.conditionals(&component, &choose, context)?,
        };
        let mut underflows = false;
        for (index, out) in out.iter_mut().enumerate() {
            let (numerator, denominator) = self.ratio(&plain, index, component(index));
            *out = numerator / denominator;
            underflows |= denominator < UNDERFLOW;
        }
        if underflows {
            drop(plain);
            context.admit(structure.conditionals_cost(context)?, Price::SCALED, 1, ADVICE)?;
            let component = |index| component(index).scaled();
            let scaled =
                structure.conditionals(&component, &|outcome| self.state(outcome), context)?;
            for (index, out) in out.iter_mut().enumerate() {
                let (numerator, denominator) = self.ratio(&scaled, index, component(index));
                *out = quotient(numerator, denominator);
            }
        }
        Ok(())
    }

    /// The measure as a numerator and a denominator.
    #[inline(always)]
    fn ratio<N: Real>(
        self,
        conditionals: &Conditionals<N>,
        index: usize,
        component: Component<N>,
    ) -> (N, N) {
        let Conditionals { outcome, state, given } = conditionals;
        let (given, unreliability) = (&given[index], outcome.of(self.failed()).clone());
        if self.measure == Measure::RiskReduction {
            return (unreliability, given.of(self.failed().opposite()).clone());
        }
        self.ratio_from(
            given.of(*state).excess_over(given.of(state.opposite())),
            unreliability,
            component,
        )
    }

    /// The same for the measures that follow from Birnbaum's.
    #[inline(always)]
    fn ratio_from<N: Real>(self, birnbaum: N, unreliability: N, component: Component<N>) -> (N, N) {
        let Component { p, q } = if self.is_dual { component.swapped() } else { component };
        match self.measure {
            Measure::Improvement => (birnbaum.times(&q), N::one()),
            Measure::Criticality => (birnbaum.times(&q), unreliability),
            Measure::RiskAchievement => (birnbaum.times(&p).plus(&unreliability), unreliability),
            Measure::Birnbaum | Measure::RiskReduction => (birnbaum, N::one()),
        }
    }
}

fn quotient(numerator: Float, denominator: Float) -> f64 {
    match (numerator.is_negligible(), denominator.is_negligible()) {
        (true, true) => f64::NAN,
        (false, true) => f64::INFINITY,
        _ => numerator.over(&denominator).to_f64(),
    }
}
