//! How the [backward pass](super::backward) joins what lies before a component with what lies
//! after.

use std::ops::Range;

use super::Chain;
use crate::number::Number;
use crate::probability::Component;

/// Joins the mass before a component with the value after it into a probability `S`.
/// For a plain chain that is their product; a combined system also looks at the failed weight.
pub(crate) trait Pairing<S> {
    type Mass: Number;

    /// The chances of the component at `index`, as masses.
    fn lift(&self, component: &Component<S>, index: usize) -> Component<Self::Mass>;

    /// The weight of the components in `range`.
    fn weight(&self, range: Range<usize>) -> u128;

    /// The probability of `before` and `after`, with `weight` failed between them.
    fn pair(&self, before: &Self::Mass, weight: u128, after: &Self::Mass) -> S;
}

pub(super) struct Product;

impl<S: Number> Pairing<S> for Product {
    type Mass = S;

    #[inline(always)]
    fn lift(&self, component: &Component<S>, _: usize) -> Component<S> {
        component.clone()
    }

    #[inline(always)]
    fn weight(&self, _: Range<usize>) -> u128 {
        0
    }

    #[inline(always)]
    fn pair(&self, before: &S, _: u128, after: &S) -> S {
        before.times(after)
    }
}

/// One ring case of another pairing: positions are unrolled, and settled workers weigh nothing.
pub(super) struct Case<'a, P> {
    pub chain: &'a Chain,
    pub pairing: &'a P,
}

impl<S, P: Pairing<S>> Pairing<S> for Case<'_, P> {
    type Mass = P::Mass;

    #[inline(always)]
    fn lift(&self, component: &Component<S>, position: usize) -> Component<P::Mass> {
        self.pairing.lift(component, self.chain.at(position))
    }

    #[inline(always)]
    fn weight(&self, positions: Range<usize>) -> u128 {
        let (start, n) = (self.chain.at(positions.start), self.chain.n);
        let end = start + positions.len();
        self.pairing.weight(start..end.min(n)) + self.pairing.weight(0..end.saturating_sub(n))
    }

    #[inline(always)]
    fn pair(&self, before: &P::Mass, weight: u128, after: &P::Mass) -> S {
        self.pairing.pair(before, weight, after)
    }
}
