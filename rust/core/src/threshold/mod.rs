//! Systems that fail on a running total of failed weight.
//!
//! The total is the power of a polynomial that is capped at the threshold, so a step costs as
//! many operations as there are totals below it.

mod binomial;
mod combined;

use std::sync::OnceLock;

pub(crate) use combined::Combined;
pub use combined::Rule;

use crate::context::Cost;
use crate::number::{Number, Polynomial, SparsePolynomial, Sum, Tally};
use crate::probability::{Choice, Component, Components, Conditionals};
use crate::weights::Scale;
use crate::{Context, Error, Outcome, Result, State};

/// The most distinct totals that weights may reach below a threshold.
const MAX_TOTALS: usize = 1 << 22;
/// Totals are kept densely if at least one in this many is reachable.
const DENSE_SHARE: u128 = 8;

/// Weights that are added up as far as `cap`.
#[derive(Debug)]
pub(crate) struct Totals {
    pub scale: Scale,
    cap: u128,
    /// How many totals are reachable, if so few that they are kept sparsely.
    sparse: OnceLock<Option<usize>>,
}

impl Totals {
    fn new(scale: Scale, cap: u128) -> Self {
        Self { scale, cap, sparse: OnceLock::new() }
    }

    fn sparse(&self, context: &Context) -> Result<Option<usize>> {
        if let Some(&known) = self.sparse.get() {
            return Ok(known);
        }
        let counted = self.count_reachable(context)?;
        Ok(*self.sparse.get_or_init(|| counted))
    }

    fn count_reachable(&self, context: &Context) -> Result<Option<usize>> {
        if self.scale.is_unit() {
            return Ok(None);
        }
        let mut reachable = vec![0];
        for index in 0..self.scale.n {
            let weight = self.scale.weight(index);
            let rising = reachable.partition_point(|total| total + weight < self.cap);
            context.reserve(32.0 * (reachable.len() + rising) as f64, "round the weights")?;
            reachable.extend_from_within(..rising);
            reachable.iter_mut().rev().take(rising).for_each(|total| *total += weight);
            // A stable sort merges the two sorted halves in linear time.
            reachable.sort();
            reachable.dedup();
            if reachable.len() as u128 * DENSE_SHARE >= self.cap {
                return Ok(None);
            }
            if reachable.len() > MAX_TOTALS {
                return Err(Error::TooLarge(format!(
                    "the weights reach more than {MAX_TOTALS} different totals below the \
                     threshold: round them to a common unit"
                )));
            }
            context.advance(0)?;
        }
        Ok(Some(reachable.len() + 1))
    }

    /// The cost of a sweep that would cost `plain` without totals.
    fn cost(&self, plain: Cost, context: &Context) -> Result<Cost> {
        // A sparse term carries its power, and is merged rather than streamed.
        let width = self.sparse(context)?.map_or(self.cap as f64 + 1.0, |count| 4.0 * count as f64);
        Ok(Cost {
            operations: plain.operations * (width + 50.0),
            values: plain.values * (width + 8.0),
            ..plain
        })
    }

    fn lift<N: Number, T: Tally<N>>(&self, component: Component<N>, index: usize) -> Component<T> {
        Component {
            p: T::monomial(component.p, 0, self.cap),
            q: T::monomial(component.q, self.scale.weight(index), self.cap),
        }
    }

    /// The mass below the cap, which works, and the mass at it, which fails.
    fn split<N: Number>(&self, tally: &impl Tally<N>) -> Outcome<N> {
        let part = |reached| {
            Sum::of(
                tally
                    .terms()
                    .filter(|term| (term.0 >= self.cap) == reached)
                    .map(|term| term.1.clone()),
            )
        };
        Outcome { works: part(false), fails: part(true) }
    }

    /// The chance that two independent totals and `weight` together leave the sum in `state`.
    fn pair<N: Number, T: Tally<N>>(&self, before: &T, weight: u128, after: &T, state: State) -> N {
        let reaches = |left: u128, right: u128| left + weight + right >= self.cap;
        match state {
            State::Failed => pair_terms(before.terms(), after.terms().rev(), reaches),
            State::Working => {
                pair_terms(before.terms().rev(), after.terms(), |left, right| !reaches(left, right))
            }
        }
    }
}

/// The sum of products over the accepted pairs. Later terms on the left accept more on the right.
fn pair_terms<'a, N: Number + 'a>(
    left: impl Iterator<Item = (u128, &'a N)>,
    right: impl Iterator<Item = (u128, &'a N)>,
    accepts: impl Fn(u128, u128) -> bool,
) -> N {
    let mut right = right.peekable();
    let (mut sum, mut accepted) = (N::zero(), N::zero());
    for (power, value) in left {
        while let Some((_, other)) = right.next_if(|other| accepts(power, other.0)) {
            accepted.add(other);
        }
        sum.add_product(value, &accepted);
    }
    sum
}

/// The f-out-of-n:F system.
#[derive(Debug)]
pub(crate) struct Threshold {
    totals: Totals,
    /// Whether the working weight is added up instead, because its threshold is the lower.
    mirrored: bool,
}

impl Threshold {
    pub fn new(scale: Scale) -> Self {
        let cap = scale.threshold.min(scale.dual_threshold());
        Self { mirrored: cap < scale.threshold, totals: Totals::new(scale, cap) }
    }

    pub fn scale(&self) -> &Scale {
        &self.totals.scale
    }

    pub fn cost(&self, context: &Context) -> Result<Cost> {
        let steps = self.scale().n as f64;
        self.totals.cost(Cost { steps, operations: steps, values: 3.0 }, context)
    }

    fn lift<N: Number, T: Tally<N>>(&self, component: Components<N>, index: usize) -> Component<T> {
        let own = component(index);
        self.totals.lift(if self.mirrored { own.swapped() } else { own }, index)
    }

    pub fn sweep<N: Number>(
        &self,
        component: Components<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        match self.totals.sparse(context)? {
            None => self.add_up::<N, Polynomial<N>>(component, |_| (), context),
            Some(_) => self.add_up::<N, SparsePolynomial<N>>(component, |_| (), context),
        }
    }

    /// `record` sees the distribution of the total before each component.
    fn add_up<N: Number, T: Tally<N>>(
        &self,
        component: Components<N>,
        mut record: impl FnMut(&T),
        context: &Context,
    ) -> Result<Outcome<N>> {
        let mut tally = T::one();
        for index in 0..self.scale().n {
            record(&tally);
            self.lift(component, index).carry(&mut tally);
            context.advance(1)?;
        }
        Ok(self.totals.split(&tally).swapped_if(self.mirrored))
    }

    pub fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        match self.totals.sparse(context)? {
            None => self.add_up_and_back::<N, Polynomial<N>>(component, choose, context),
            Some(_) => self.add_up_and_back::<N, SparsePolynomial<N>>(component, choose, context),
        }
    }

    fn add_up_and_back<N: Number, T: Tally<N>>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        let mut prefixes = Vec::new();
        let outcome = self.add_up(component, |tally: &T| prefixes.push(tally.clone()), context)?;
        let state = choose(&outcome);
        let side = if self.mirrored { state.opposite() } else { state };
        let mut given = vec![Outcome::zero(); prefixes.len()];
        let mut suffix = T::one();
        for (index, prefix) in prefixes.into_iter().enumerate().rev() {
            let weights =
                Outcome { works: 0, fails: self.scale().weight(index) }.swapped_if(self.mirrored);
            given[index] = weights.map(|weight| self.totals.pair(&prefix, weight, &suffix, side));
            self.lift(component, index).carry(&mut suffix);
            context.advance(1)?;
        }
        Ok(Conditionals { outcome, state, given })
    }
}

/// When the failed weight reaches the threshold: a weighted selection in linear time.
pub(crate) fn failure_time(scale: &Scale, lifetimes: &[f64]) -> f64 {
    if scale.threshold > scale.total() {
        return f64::INFINITY;
    }
    if scale.is_unit() {
        return *lifetimes
            .to_vec()
            .select_nth_unstable_by(scale.threshold as usize - 1, f64::total_cmp)
            .1;
    }
    let mut order: Vec<(f64, usize)> = lifetimes.iter().copied().zip(0..).collect();
    let (mut candidates, mut missing) = (order.as_mut_slice(), scale.threshold);
    while candidates.len() > 1 {
        let middle = candidates.len() / 2;
        candidates.select_nth_unstable_by(middle, |left, right| left.0.total_cmp(&right.0));
        let (early, late) = candidates.split_at_mut(middle);
        let weight: u128 = early.iter().map(|&(_, index)| scale.weight(index)).sum();
        (candidates, missing) =
            if weight >= missing { (early, missing) } else { (late, missing - weight) };
    }
    candidates[0].0
}
