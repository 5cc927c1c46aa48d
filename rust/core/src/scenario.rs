//! One scenario as the families read it, and the batch that it comes from.

use std::ops::Range;

use crate::context::Context;
use crate::error::{Error, Result, require};
use crate::number::floors::UNDERFLOW;
use crate::number::{Float, Number, Scalar, Wide};
use crate::probability::{
    Component, Outcome, Probabilities, Scenarios, State, check_entries, scenario_count,
};

/// The scenarios of a call, in any of the forms that independent components can be given in.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Batch<'a> {
    /// Probabilities.
    Plain(Scenarios<Probabilities<'a>>),
    /// `ln(q / p)`, for probabilities beyond the range of a float. It is slower.
    LogOdds(Scenarios<&'a [f64]>),
}

impl<'a> Batch<'a> {
    #[inline]
    pub(crate) fn is_identical(&self) -> bool {
        match self {
            Self::Plain(scenarios) => scenarios.is_identical(),
            Self::LogOdds(scenarios) => scenarios.is_identical(),
        }
    }

    /// The number of scenarios for a system of `size` components.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if the entries do not fill whole scenarios.
    #[inline]
    pub fn count(&self, size: usize) -> Result<usize> {
        match self {
            Self::Plain(scenarios) => {
                if let Probabilities::Both { p, q } = scenarios.entries() {
                    require(p.len() == q.len(), "p and q must have the same length")?;
                }
                scenario_count(scenarios.entries().len(), scenarios.stride(size))
            }
            Self::LogOdds(odds) => scenario_count(odds.entries().len(), odds.stride(size)),
        }
    }

    pub(crate) fn validate(&self, context: &Context) -> Result<()> {
        match self {
            Self::Plain(scenarios) => scenarios.entries().validate(context),
            Self::LogOdds(odds) => check_entries(odds.entries(), |odds| !odds.is_nan(), context),
        }
    }

    /// Some of the scenarios of identical components.
    pub(crate) fn entries(&self, range: Range<usize>) -> Self {
        match self {
            Self::Plain(scenarios) => {
                Self::Plain(Scenarios::Identical(scenarios.entries().slice(range)))
            }
            Self::LogOdds(odds) => Self::LogOdds(Scenarios::Identical(&odds.entries()[range])),
        }
    }

    /// The `error` of a part of the input, which does not know its own place in the whole.
    #[cold]
    pub(crate) fn blame(&self, error: Error, context: &Context) -> Result<()> {
        if let Error::BadEntry { .. } = error {
            self.validate(context)?;
        }
        Err(error)
    }

    /// The scenario at `index`, with working and failed exchanged for a dual.
    #[inline]
    pub(crate) fn scenario(&self, index: usize, size: usize, is_dual: bool) -> Scenario<'a> {
        let own = || index * size..(index + 1) * size;
        let sign = if is_dual { -1.0 } else { 1.0 };
        let turned = |given: Probabilities<'a>| if is_dual { given.swapped() } else { given };
        match *self {
            Self::Plain(Scenarios::Identical(given)) => {
                Scenario::identical(turned(given).get(index).wide())
            }
            Self::Plain(Scenarios::PerComponent(given)) => {
                Scenario::Each(turned(given).slice(own()))
            }
            Self::LogOdds(Scenarios::Identical(odds)) => {
                Scenario::identical(Component::from_log_odds(sign * odds[index]))
            }
            Self::LogOdds(Scenarios::PerComponent(odds)) => Scenario::LogOdds(&odds[own()], sign),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Scenario<'a> {
    Identical(Component<Wide>, Component<f64>),
    Each(Probabilities<'a>),
    /// The logarithms of the odds of failure, and the sign that they take.
    LogOdds(&'a [f64], f64),
}

impl<'a> Scenario<'a> {
    pub fn identical(component: Component<Wide>) -> Self {
        Self::Identical(component, component.map(|chance| chance.to_f64()))
    }

    /// The component that all are like, if there is one.
    pub fn common(&self) -> Option<Component<Wide>> {
        if let Self::Identical(component, _) = self { Some(*component) } else { None }
    }

    /// Whether plain floats hold the probabilities.
    pub fn fits_floats(&self) -> bool {
        let fits = |wide: Wide, plain: f64| plain >= f64::MIN_POSITIVE || wide.is_negligible();
        match *self {
            Self::Identical(wide, plain) => fits(wide.p, plain.p) && fits(wide.q, plain.q),
            Self::Each(_) => true,
            Self::LogOdds(..) => false,
        }
    }

    #[inline(always)]
    pub fn component(&self, index: usize) -> Component<f64> {
        match self {
            Self::Identical(_, plain) => *plain,
            Self::Each(given) => given.get(index),
            Self::LogOdds(..) => self.widened(index).map(|chance| chance.to_f64()),
        }
    }

    fn widened(&self, index: usize) -> Component<Wide> {
        match self {
            Self::Identical(wide, _) => *wide,
            Self::Each(given) => given.get(index).wide(),
            Self::LogOdds(odds, sign) => Component::from_log_odds(sign * odds[index]),
        }
    }

    /// A component in any arithmetic that rounds.
    #[inline(always)]
    pub fn get<N: Scalar>(&self, index: usize) -> Component<N> {
        if N::NATIVE || (const { !N::IS_WIDE } && matches!(self, Self::Each(_))) {
            return self.component(index).map(|&chance| N::from_float(chance));
        }
        if let Self::Identical(wide, _) = self {
            wide.converted()
        } else {
            self.widened(index).converted()
        }
    }

    /// The best and the worst of `size` components.
    pub fn extremes(&self, size: usize) -> [Component<Wide>; 2] {
        let each = (0..size).map(|index| self.component(index));
        match *self {
            Self::Identical(component, _) => [component; 2],
            Self::LogOdds(odds, sign) => {
                let odds = odds.iter().map(|odds| sign * odds);
                [odds.clone().fold(f64::INFINITY, f64::min), odds.fold(f64::NEG_INFINITY, f64::max)]
                    .map(Component::from_log_odds)
            }
            Self::Each(_) => each
                .fold([self.component(0); 2], |[best, worst], each| {
                    [
                        Component { p: best.p.max(each.p), q: best.q.min(each.q) },
                        Component { p: worst.p.min(each.p), q: worst.q.max(each.q) },
                    ]
                })
                .map(Component::wide),
        }
    }

    /// What `ask` makes of the components at `indices`, as a scenario of their own.
    pub fn with_part<T>(
        &self,
        indices: impl Iterator<Item = usize>,
        ask: impl FnOnce(Scenario) -> T,
    ) -> T {
        match *self {
            Self::Identical(..) => ask(*self),
            Self::LogOdds(odds, sign) => {
                ask(Scenario::LogOdds(&indices.map(|index| odds[index]).collect::<Vec<_>>(), sign))
            }
            Self::Each(given) => {
                let (p, q): (Vec<f64>, Vec<f64>) =
                    indices.map(|index| given.get(index)).map(|each| (each.p, each.q)).unzip();
                ask(Scenario::Each(Probabilities::Both { p: &p, q: &q }))
            }
        }
    }

    /// Checks the entries. Other forms than plain arrays are checked before they get here.
    pub fn validate(&self, context: &Context) -> Result<()> {
        if let Self::Each(given) = self { given.validate(context) } else { Ok(()) }
    }
}

/// The state, if any, whose probability is needed also far below the range of a float.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Need(pub Option<State>);

impl Need {
    /// Whether an outcome from plain floats serves.
    pub fn is_met_by(self, outcome: &Outcome<Float>) -> bool {
        self.0.is_none_or(|state| outcome.of(state).to_f64() >= UNDERFLOW)
    }

    /// The same for floats that were rescaled, which gives range to the working mass alone.
    pub fn is_met_by_rescaled(self, outcome: &Outcome<Float>) -> bool {
        !self.includes(State::Failed) || self.is_met_by(outcome)
    }

    pub fn includes(self, state: State) -> bool {
        self.0 == Some(state)
    }
}
