//! How much each component matters.

use dashu_ratio::RBig;

use super::exact::Fractions;
use super::{check_output, for_each_scenario};
use crate::context::Price;
use crate::number::{Float, Real};
use crate::probability::{Component, Conditionals, UNDERFLOW};
use crate::system::Structure;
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
        let cost = structure.conditionals_cost(context)?;
        let workers = context.admit(cost, Price::FLOAT, count, ADVICE)?;
        let scenarios =
            if self.is_dual { scenarios.map(Probabilities::swapped) } else { scenarios };
        let question = Question { measure, is_dual: self.is_dual };
        for_each_scenario(out, (count, 1), (workers, cost.operations), context, |index, out| {
            let scenario = scenarios.scenario(index, size);
            let component = |index| scenario.component(index);
            let choose = |outcome: &Outcome<f64>| question.state(outcome);
            let plain = match structure {
                Structure::Chain { chain, .. } => {
                    chain.conditionals(component, &choose, context)?
                }
                _ => structure.conditionals(&component, &choose, context)?,
            };
            let mut least_denominator = f64::INFINITY;
            for (index, out) in out.iter_mut().enumerate() {
                let (numerator, denominator) = question.ratio(&plain, index, component(index));
                *out = if question.is_ratio() { numerator / denominator } else { numerator };
                least_denominator = least_denominator.min(denominator);
            }
            if least_denominator < UNDERFLOW {
                drop(plain);
                context.admit(cost, Price::SCALED, 1, ADVICE)?;
                let component = |index| component(index).scaled();
                let scaled = structure.conditionals(
                    &component,
                    &|outcome| question.state(outcome),
                    context,
                )?;
                for (index, out) in out.iter_mut().enumerate() {
                    let (numerator, denominator) = question.ratio(&scaled, index, component(index));
                    *out = quotient(numerator, denominator);
                }
            }
            Ok(())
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

    #[inline(always)]
    fn ratio<N: Real>(
        self,
        conditionals: &Conditionals<N>,
        index: usize,
        component: Component<N>,
    ) -> (N, N) {
        let given = &conditionals.given[index];
        let birnbaum =
            given.of(conditionals.state).excess_over(given.of(conditionals.state.opposite()));
        let Component { p, q } = if self.is_dual { component.swapped() } else { component };
        let unreliability = conditionals.outcome.of(self.failed()).clone();
        match self.measure {
            Measure::Birnbaum => (birnbaum, N::one()),
            Measure::Improvement => (birnbaum.times(&q), N::one()),
            Measure::Criticality => (birnbaum.times(&q), unreliability),
            Measure::RiskAchievement => (birnbaum.times(&p).plus(&unreliability), unreliability),
            Measure::RiskReduction => (unreliability, given.of(self.failed().opposite()).clone()),
        }
    }
}

fn quotient(numerator: Float, denominator: Float) -> f64 {
    use crate::number::Number;
    match (numerator.is_negligible(), denominator.is_negligible()) {
        (true, true) => f64::NAN,
        (false, true) => f64::INFINITY,
        _ => numerator.over(&denominator).to_f64(),
    }
}
