//! A run rule and a total rule together: the chain's sweep, over distributions of the total.

mod cuts;
mod identical;
mod numbered;
mod rows;

use std::ops::{Range, RangeInclusive};

use dashu_int::IBig;

use super::chain::{Chain, Pairing};
use super::cuts::Cuts;
use super::threshold::{Threshold, Totals};
use super::{Family, MOST_LEVELS, MOST_NODES, Task, generic};
use crate::context::{Context, Cost, Price};
use crate::diagram::{Diagram, Sums};
use crate::drivers::circles::Purpose;
use crate::error::Result;
use crate::flags::Flags;
use crate::number::{Double, Float, Number, Scalar, Sloped, Tally, Wide};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};
use crate::quantity::Basis;
use crate::route::{Attempt, Query, Routes, Stop, ensure, if_affordable};
use crate::weights::Scale;

/// Up to this size the sweep is as quick as a look at each rule alone, and so are rows of this many
/// values in all.
const SHORT: usize = 32;
const FEW_VALUES: f64 = 2e5;

/// Levels with more states than this can be far slower than one rule alone.
const NARROW: f64 = 300.0;
/// The most nodes of those, and of levels that have edges of their own.
const MOST_DEAR_NODES: f64 = 5e5;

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
    rule: Rule,
    /// The total rule by itself, and its totals as the chain's sweep adds them up.
    threshold: Threshold,
    totals: Totals,
    /// Whether a run that fails is itself a total that fails, so that one rule says it all.
    is_nested: bool,
}

impl Combined {
    pub fn new(chain: Chain, scale: Scale, rule: Rule, is_nested: bool) -> Self {
        let cap = scale.threshold;
        Self {
            chain,
            rule,
            is_nested,
            threshold: Threshold::new(scale.clone()),
            totals: Totals::new(scale, cap),
        }
    }

    fn scale(&self) -> &Scale {
        &self.totals.scale
    }

    pub fn sums(&self) -> Option<Sums> {
        let k = self.chain.uniform().filter(|_| self.is_unweighted())?;
        Sums::of_total(self.scale())?.with_run(k, self.chain.is_ring(), self.rule == Rule::And)
    }

    fn with_totals(&self, plain: Cost, context: &Context) -> Result<Cost> {
        self.totals.cost(Cost { operations: 2.0 * plain.operations, ..plain }, context)
    }

    /// The state that the system is in as soon as one rule is.
    fn decisive(&self) -> State {
        if self.rule == Rule::Or { State::Failed } else { State::Working }
    }

    /// Whether the system fails, from whether each of its rules does.
    fn joined(&self, run: bool, total: bool) -> bool {
        if self.rule == Rule::Or { run || total } else { run && total }
    }

    /// Without weights, the total rule settles whole numbers of failures, and leaves the rest to
    /// the run rule.
    fn settled_by_total<T>(&self, mut by_run: Vec<T>, by_total: Vec<T>) -> Vec<T> {
        let f = self.scale().threshold as usize;
        let settled = by_run
            .iter_mut()
            .zip(by_total)
            .enumerate()
            .filter(|(failures, _)| (*failures >= f) == (self.rule == Rule::Or));
        settled.for_each(|(_, (own, by_total))| *own = by_total);
        by_run
    }

    /// The outcome of the rule that decides alone, where a run that fails is a total that does.
    fn by_nested_rule(&self, query: Query) -> Result<Outcome<Float>> {
        if self.rule == Rule::Or {
            alone(&self.threshold, query)
        } else {
            alone(&self.chain, query)
        }
    }

    fn by_likelier_rule(&self, query: Query) -> Attempt<Outcome<Float>> {
        let (run, total) = (
            if_affordable(alone(&self.chain, query))?,
            if_affordable(alone(&self.threshold, query))?,
        );
        self.likelier_rule(run, total, 1e-17).ok_or(Stop::Declined)
    }

    /// The rule that is likelier to decide, if the other has at most this `share` of its chance.
    /// By Harris's inequality, the other state loses no greater share than the lesser chance.
    fn likelier_rule<N: Scalar>(
        &self,
        run: Outcome<N>,
        total: Outcome<N>,
        share: f64,
    ) -> Option<Outcome<N>> {
        let state = self.decisive();
        let [lesser, greater] =
            if run.of(state).is_less(total.of(state)) { [run, total] } else { [total, run] };
        (!greater.of(state).times(&N::from_float(share)).is_less(lesser.of(state)))
            .then_some(greater)
    }
}

fn alone(rule: &impl Family, query: Query) -> Result<Outcome<Float>> {
    query.scenario.validate(query.context)?;
    if rule.never_fails() { Ok(Outcome::certain()) } else { rule.outcome(query) }
}

impl Family for Combined {
    fn size(&self) -> usize {
        self.chain.n
    }

    fn never_fails(&self) -> bool {
        !self.joined(!self.chain.never_fails(), !self.threshold.never_fails())
    }

    fn cost(&self, task: Task, context: &Context) -> Result<Cost> {
        let plain = self.chain.plain_cost();
        match task {
            Task::Outcome { identical: true } if self.has_closed_form(context) => {
                Ok(Cost::FORMULA.times(1e3))
            }
            Task::Conditionals => Ok(Cost {
                steps: 5.0 * plain.steps,
                ..self.with_totals(self.chain.backward_cost(), context)?
            }),
            _ => self.with_totals(plain, context),
        }
    }

    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let each = self.with_totals(Cost { steps: 1.0, operations: 1.0, values: 1.0 }, context)?;
        let lifted = |index| self.totals.lift(component(index), index);
        let by_run = self.chain.sweep(&lifted, price.times(each.values), context)?;
        let Outcome { works: no_run, fails: run } = by_run.map(|tally| self.totals.split(&tally));
        let one_rule = no_run.fails.plus(&run.works);
        Ok(match self.rule {
            Rule::Or => Outcome { works: no_run.works, fails: run.fails.plus(&one_rule) },
            Rule::And => Outcome { works: no_run.works.plus(&one_rule), fails: run.fails },
        })
    }

    fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64> {
        let (run, total) = (
            self.chain.failure_time(lifetimes, context)?,
            self.threshold.failure_time(lifetimes, context)?,
        );
        Ok(if self.rule == Rule::Or { run.min(total) } else { run.max(total) })
    }

    fn minimal_cuts(&self, is_dual: bool, context: &Context) -> Result<Box<dyn Cuts>> {
        Ok(Box::new(cuts::Joined::new(self, is_dual, context)?))
    }

    fn fails_with(&self, failed: &[usize], context: &Context) -> Result<bool> {
        Ok(self.joined(
            self.chain.fails_with(failed, context)?,
            self.threshold.fails_with(failed, context)?,
        ))
    }

    fn longest_runs(&self, failures: usize, state: State) -> Option<RangeInclusive<usize>> {
        let (by_run, by_total) = (
            self.chain.longest_runs(failures, state),
            self.threshold.longest_runs(failures, state),
        );
        if state == self.decisive() { by_total.or(by_run) } else { by_total.and(by_run) }
    }

    fn outcome(&self, query: Query) -> Result<Outcome<Float>> {
        let Query { scenario, context, .. } = query;
        let has_closed_form = scenario.common().is_some() && self.has_closed_form(context);
        let values = self.chain.most_states() * self.totals.cap as f64;
        let has_few_rows = !context.is_shrunk() && values * self.size() as f64 <= FEW_VALUES;
        Routes::new(context)
            .then("combined: nested rule", self.is_nested, || {
                if_affordable(self.by_nested_rule(query))
            })
            .then("combined: sum over failures", has_closed_form, || {
                Ok(self.identical::<Double>(scenario.get(0), context)?.rounded())
            })
            .then("combined: rows", has_few_rows, || self.by_rows(query, None))
            .then("combined: likelier rule", context.is_long(self.size(), SHORT), || {
                self.by_likelier_rule(query)
            })
            .then("combined: rows", !has_few_rows, || self.by_rows(query, None))
            .last("combined: sweep", || generic::outcome(self, query))
    }

    fn birnbaum(&self, query: Query, out: &mut [f64]) -> Attempt<Outcome<Float>> {
        match (self.is_nested, self.rule) {
            (true, Rule::Or) => self.threshold.birnbaum(query, out),
            (true, Rule::And) => self.chain.birnbaum(query, out),
            _ => {
                Routes::new(query.context)
                    .then("combined: rows", true, || self.by_rows(query, Some(out)))
                    .answer
            }
        }
    }

    fn sloped(&self, query: Query) -> Attempt<Outcome<Sloped>> {
        match (self.is_nested, self.rule) {
            (true, Rule::Or) => self.threshold.sloped(query),
            (true, Rule::And) => self.chain.sloped(query),
            _ => ensure(self.has_closed_form(query.context))
                .and_then(|()| Ok(self.identical(query.scenario.get(0), query.context)?)),
        }
    }

    fn diagram(&self, context: &Context) -> Attempt<Diagram> {
        if self.is_nested {
            return if self.rule == Rule::Or {
                self.threshold.diagram(context)
            } else {
                self.chain.diagram(context)
            };
        }
        let f = self.scale().threshold as f64;
        let states = (f + 1.0) * self.chain.most_states();
        // The nodes of a level that a first call has time to make.
        let rival = self.chain.cases() as f64 * (600.0 + 3.0 * f);
        let most =
            if self.is_unweighted() && states <= NARROW { MOST_NODES } else { MOST_DEAR_NODES };
        ensure(
            states <= rival && self.size() <= MOST_LEVELS && states * self.size() as f64 <= most,
        )?;
        Ok(Diagram::new(self, self.size(), |position| position))
    }

    fn fails(&self, failed: Flags, context: &Context) -> Result<bool> {
        Ok(self.joined(self.chain.fails(failed, context)?, self.threshold.fails(failed, context)?))
    }

    fn coefficients(&self, basis: Basis, context: &Context) -> Result<Vec<IBig>> {
        if !self.scale().is_unit() {
            return generic::coefficients(self, basis, context);
        }
        generic::in_basis(self.size(), basis, context, || {
            let by_run = self.chain.coefficients(Basis::Counts, context)?;
            Ok(self.settled_by_total(by_run, self.threshold.coefficients(Basis::Counts, context)?))
        })
    }

    fn by_failures(&self, purpose: Purpose, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        if !self.scale().is_unit() {
            return generic::by_failures(self, context, || Err(Stop::Declined));
        }
        let by_run = self.chain.by_failures(purpose, context)?;
        Ok(self.settled_by_total(by_run, self.threshold.by_failures(purpose, context)?))
    }

    fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        let outcome = self.sweep(component, Price::SCALED, context)?;
        let state = choose(&outcome);
        let mut given = vec![Outcome::zero(); self.chain.n];
        if state == self.decisive() {
            self.chain.add_plain_conditionals(component, state, &mut given, context)?;
        }
        // Where the run rule leaves it open, the total decides.
        let pairing = ByTotal { totals: &self.totals, state };
        self.chain.add_conditionals(
            component,
            self.decisive().opposite(),
            &pairing,
            &mut given,
            context,
        )?;
        Ok(Conditionals { outcome, state, given })
    }
}

/// Accepts the states whose total leaves the total rule in `state`.
struct ByTotal<'a> {
    totals: &'a Totals,
    state: State,
}

impl<N: Number> Pairing<N> for ByTotal<'_> {
    type Mass = Tally<N>;

    fn lift(&self, component: &Component<N>, index: usize) -> Component<Tally<N>> {
        self.totals.lift(component.clone(), index)
    }

    fn weight(&self, range: Range<usize>) -> u128 {
        self.totals.scale.weight_of(range)
    }

    fn pair(&self, before: &Tally<N>, weight: u128, after: &Tally<N>) -> N {
        self.totals.pair(before, weight, after, self.state)
    }
}
