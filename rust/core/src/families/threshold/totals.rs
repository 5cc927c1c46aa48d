//! Running totals of failed weight.
//!
//! `t(s) = p t(s) + q t(s - w)` for a component of weight `w`. The total is the power of a
//! polynomial that is capped at the threshold, so a step costs as many operations as there are
//! totals below it.

use std::sync::OnceLock;

use crate::context::{Context, Cost};
use crate::error::{Error, Result};
use crate::number::{Number, Polynomial, Sum, Tally};
use crate::probability::{Component, Outcome, State};
use crate::weights::Scale;

/// The most distinct totals that weights may reach below a threshold.
const MAX_TOTALS: usize = 1 << 22;
/// Totals are kept densely if at least one in this many is reachable.
const DENSE_SHARE: u128 = 8;

/// Weights that are added up as far as `cap`.
#[derive(Debug)]
pub(crate) struct Totals {
    pub scale: Scale,
    pub cap: u128,
    /// How many totals are reachable, if so few that they are kept sparsely.
    sparse: OnceLock<Option<usize>>,
}

impl Totals {
    pub fn new(scale: Scale, cap: u128) -> Self {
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
            context.spend(8 * reachable.len() as u64)?;
        }
        Ok(Some(reachable.len() + 1))
    }

    /// The cost of a sweep that would cost `plain` without totals.
    pub fn cost(&self, plain: Cost, context: &Context) -> Result<Cost> {
        // A sparse term carries its power, and is merged rather than streamed.
        let width = self.sparse(context)?.map_or(self.cap as f64 + 1.0, |count| 4.0 * count as f64);
        Ok(Cost {
            operations: plain.operations * (width + 50.0),
            values: plain.values * (width + 8.0),
            ..plain
        })
    }

    /// It is dense only once the totals have been counted, as [`Self::cost`] does.
    pub fn lift<N: Number>(&self, component: Component<N>, index: usize) -> Component<Tally<N>> {
        let term = |chance, power: u128| match self.sparse.get() {
            Some(None) => Tally::Dense(Polynomial::monomial(
                chance,
                power.min(self.cap) as usize,
                self.cap as usize,
            )),
            _ => Tally::Sparse(vec![(power.min(self.cap), chance)], self.cap),
        };
        Component { p: term(component.p, 0), q: term(component.q, self.scale.weight(index)) }
    }

    /// The mass below the cap, which works, and the mass at it, which fails.
    pub fn split<N: Number>(&self, tally: &Tally<N>) -> Outcome<N> {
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
    pub fn pair<N: Number>(
        &self,
        before: &Tally<N>,
        weight: u128,
        after: &Tally<N>,
        state: State,
    ) -> N {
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
