//! The kinds of system, and the one place that knows which sweep serves which.

use crate::chain::Chain;
use crate::context::{Cost, Price};
use crate::lattice::Lattice;
use crate::number::Number;
use crate::probability::{Choice, Components, Conditionals};
use crate::published::{self, cch, classes, layers, markov};
use crate::threshold::{Combined, Threshold};
use crate::weights::Scale;
use crate::{Context, Method, Outcome, Result, Rule};

#[derive(Debug)]
pub(crate) enum Structure {
    Chain {
        chain: Chain,
        /// The heaviest component, if the system was asked for as a ring.
        ring_start: Option<usize>,
    },
    Threshold(Threshold),
    Combined(Combined),
    Lattice(Lattice),
}

impl Structure {
    pub fn size(&self) -> usize {
        match self {
            Self::Chain { chain, .. } => chain.n,
            Self::Threshold(threshold) => threshold.scale().n,
            Self::Combined(combined) => combined.chain.n,
            Self::Lattice(lattice) => lattice.grid.size(),
        }
    }

    /// What to do when a sweep is too large.
    pub fn advice(&self) -> &'static str {
        match self {
            Self::Lattice(_) => "use unreliability_bounds or reliability_bounds",
            _ => "use fewer components, a lower threshold or rounder weights",
        }
    }

    pub fn cost(&self, method: Method, context: &Context) -> Result<Cost> {
        match (method, self) {
            (Method::Classes, _) => Ok(classes::cost(self.size())),
            (Method::Cch, Self::Chain { chain, ring_start }) => {
                Ok(cch::cost(chain, ring_start.unwrap_or(0)))
            }
            (Method::Markov, Self::Chain { chain, .. }) => {
                Ok(markov::cost(chain.n, chain.shortest_cut()))
            }
            (Method::Layers, Self::Lattice(lattice)) => Ok(layers::orient(&lattice.grid)?.cost()),
            (_, Self::Chain { chain, .. }) => Ok(chain.cost()),
            (_, Self::Threshold(threshold)) => threshold.cost(context),
            (_, Self::Combined(combined)) => combined.cost(context),
            (_, Self::Lattice(lattice)) => Ok(lattice.plan(context)?.cost()),
        }
    }

    /// Runs an arithmetic through the system's own sweep.
    pub fn sweep<N: Number>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        match self {
            Self::Chain { chain, .. } => chain.sweep(component, context),
            Self::Threshold(threshold) => threshold.sweep(component, context),
            Self::Combined(combined) => combined.sweep(component, context),
            Self::Lattice(lattice) => {
                let plan = lattice.plan(context)?;
                plan.sweep(component, plan.head_workers(price, context)?, context)
            }
        }
    }

    /// Runs an arithmetic through a method that has passed its check and is not `Classes`.
    pub fn sweep_by<N: Number>(
        &self,
        method: Method,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        match (method, self) {
            (Method::Auto, _) => self.sweep(component, price, context),
            (Method::Cch, Self::Chain { chain, ring_start: Some(start) }) => {
                cch::evaluate(chain, *start, component, context)
            }
            (Method::Markov, Self::Chain { chain, .. }) => {
                markov::evaluate(chain.n, chain.shortest_cut(), component, context)
            }
            (Method::Layers, Self::Lattice(lattice)) => {
                layers::orient(&lattice.grid)?.evaluate(component, context)
            }
            _ => Err(published::inapplicable()),
        }
    }

    pub fn conditionals_cost(&self, context: &Context) -> Result<Cost> {
        let (plain, n) = (self.cost(Method::Auto, context)?, self.size() as f64);
        let of_chain = |chain: &Chain| {
            let Cost { steps, operations, values } = chain.cost();
            let sweeps = if chain.is_ring() { 3.0 } else { 2.0 };
            let blocks = n / chain.shortest_cut() as f64;
            Cost {
                steps: sweeps * steps,
                operations: 6.0 * operations,
                values: 8.0 * values + 2.0 * n + 4.0 * blocks,
            }
        };
        let cost = match self {
            Self::Chain { chain, .. } => of_chain(chain),
            Self::Threshold(_) => Cost {
                steps: 2.0 * n,
                operations: 8.0 * plain.operations,
                values: (n / 3.0 + 1.0) * plain.values,
            },
            Self::Combined(combined) => {
                let cost = combined.with_totals(of_chain(&combined.chain), context)?;
                Cost { steps: 5.0 * plain.steps, ..cost }
            }
            Self::Lattice(lattice) => lattice.plan(context)?.conditionals_cost(),
        };
        Ok(Cost { values: cost.values + 2.0 * n, ..cost })
    }

    pub fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        match self {
            Self::Chain { chain, .. } => chain.conditionals(component, choose, context),
            Self::Threshold(threshold) => threshold.conditionals(component, choose, context),
            Self::Combined(combined) => combined.conditionals(component, choose, context),
            Self::Lattice(lattice) => {
                lattice.plan(context)?.conditionals(component, choose, context)
            }
        }
    }

    pub fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64> {
        let by_total = |scale| {
            context
                .advance(lifetimes.len() as u64)
                .map(|()| crate::threshold::failure_time(scale, lifetimes))
        };
        match self {
            Self::Chain { chain, .. } => chain.failure_time(lifetimes, context),
            Self::Threshold(threshold) => by_total(threshold.scale()),
            Self::Combined(combined) => {
                let (run, total) =
                    (combined.chain.failure_time(lifetimes, context)?, by_total(combined.scale())?);
                Ok(if combined.rule == Rule::Or { run.min(total) } else { run.max(total) })
            }
            Self::Lattice(lattice) => lattice.grid.failure_time(lifetimes, context),
        }
    }

    pub fn never_fails(&self) -> bool {
        let no_run = |chain: &Chain| chain.shortest_cut() > chain.n;
        let no_total = |scale: &Scale| scale.threshold > scale.total();
        match self {
            Self::Chain { chain, .. } => no_run(chain),
            Self::Threshold(threshold) => no_total(threshold.scale()),
            Self::Combined(both) if both.rule == Rule::Or => {
                no_run(&both.chain) && no_total(both.scale())
            }
            Self::Combined(both) => no_run(&both.chain) || no_total(both.scale()),
            Self::Lattice(lattice) => lattice.grid.blocks.is_empty(),
        }
    }

    /// The run rule and the total rule of a one-dimensional system, and how they are joined.
    pub fn rules(&self) -> Option<(Option<&Chain>, Option<&Scale>, Rule)> {
        match self {
            Self::Chain { chain, .. } => Some((Some(chain), None, Rule::Or)),
            Self::Threshold(threshold) => Some((None, Some(threshold.scale()), Rule::Or)),
            Self::Combined(combined) => {
                Some((Some(&combined.chain), Some(combined.scale()), combined.rule))
            }
            Self::Lattice(_) => None,
        }
    }

    /// Whether a one-dimensional system fails with this sorted set of failed components.
    pub fn fails_with(&self, failed: &[usize]) -> bool {
        self.rules().is_some_and(|(chain, scale, rule)| {
            let run = chain.is_some_and(|chain| chain.cuts_within(failed).next().is_some());
            let total = || scale.is_some_and(|scale| scale.weight_in(failed) >= scale.threshold);
            if rule == Rule::Or { run || total() } else { run && total() }
        })
    }

    /// Whether rotating the components of a one-dimensional system changes nothing.
    pub fn is_symmetric(&self) -> bool {
        self.rules().is_some_and(|(chain, scale, _)| {
            chain.is_none_or(|chain| chain.is_ring() && chain.uniform().is_some())
                && scale.is_none_or(Scale::is_unit)
        })
    }
}
