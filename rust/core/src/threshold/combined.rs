//! A run rule and a total rule together: the chain's sweep, over distributions of the total.

use std::marker::PhantomData;
use std::ops::Range;

use super::Totals;
use crate::chain::{Chain, Pairing};
use crate::context::Cost;
use crate::number::{Number, Polynomial, SparsePolynomial, Tally};
use crate::probability::{Choice, Component, Components, Conditionals};
use crate::weights::Scale;
use crate::{Context, Outcome, Result, State};

/// How a combined system joins its two rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// It fails on either: the (n, f, k) system.
    Or,
    /// It fails on both: the ⟨n, f, k⟩ system.
    And,
}

#[derive(Debug)]
pub(crate) struct Combined {
    pub chain: Chain,
    pub rule: Rule,
    totals: Totals,
}

impl Combined {
    pub fn new(chain: Chain, scale: Scale, rule: Rule) -> Self {
        let cap = scale.threshold;
        Self { chain, rule, totals: Totals::new(scale, cap) }
    }

    pub fn scale(&self) -> &Scale {
        &self.totals.scale
    }

    pub fn cost(&self, context: &Context) -> Result<Cost> {
        self.with_totals(self.chain.cost(), context)
    }

    pub fn with_totals(&self, plain: Cost, context: &Context) -> Result<Cost> {
        self.totals.cost(Cost { operations: 2.0 * plain.operations, ..plain }, context)
    }

    /// The state that the system is in as soon as one rule is.
    fn decisive(&self) -> State {
        if self.rule == Rule::Or { State::Failed } else { State::Working }
    }

    pub fn sweep<N: Number>(
        &self,
        component: Components<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        match self.totals.sparse(context)? {
            None => self.sweep_with::<N, Polynomial<N>>(component, context),
            Some(_) => self.sweep_with::<N, SparsePolynomial<N>>(component, context),
        }
    }

    fn sweep_with<N: Number, T: Tally<N>>(
        &self,
        component: Components<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let by_run =
            self.chain.sweep(|index| self.totals.lift::<N, T>(component(index), index), context)?;
        let Outcome { works: no_run, fails: run } = by_run.map(|tally| self.totals.split(&tally));
        let one_rule = no_run.fails.plus(&run.works);
        Ok(match self.rule {
            Rule::Or => Outcome { works: no_run.works, fails: run.fails.plus(&one_rule) },
            Rule::And => Outcome { works: no_run.works.plus(&one_rule), fails: run.fails },
        })
    }

    pub fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        let outcome = self.sweep(component, context)?;
        let state = choose(&outcome);
        let mut given = vec![Outcome::zero(); self.chain.n];
        if state == self.decisive() {
            self.chain.add_plain_conditionals(component, state, &mut given, context)?;
        }
        // Where the run rule leaves it open, the total decides.
        let (open, totals) = (self.decisive().opposite(), &self.totals);
        if totals.sparse(context)?.is_some() {
            let pairing = ByTotal::<SparsePolynomial<N>> { totals, state, tally: PhantomData };
            self.chain.add_conditionals(component, open, &pairing, &mut given, context)?;
        } else {
            let pairing = ByTotal::<Polynomial<N>> { totals, state, tally: PhantomData };
            self.chain.add_conditionals(component, open, &pairing, &mut given, context)?;
        }
        Ok(Conditionals { outcome, state, given })
    }
}

/// Accepts the states whose total leaves the total rule in `state`.
struct ByTotal<'a, T> {
    totals: &'a Totals,
    state: State,
    tally: PhantomData<T>,
}

impl<N: Number, T: Tally<N>> Pairing<N> for ByTotal<'_, T> {
    type Mass = T;

    fn lift(&self, component: &Component<N>, index: usize) -> Component<T> {
        self.totals.lift(component.clone(), index)
    }

    fn weight(&self, range: Range<usize>) -> u128 {
        self.totals.scale.weight_of(range)
    }

    fn pair(&self, before: &T, weight: u128, after: &T) -> N {
        self.totals.pair(before, weight, after, self.state)
    }
}
