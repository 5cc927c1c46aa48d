//! Sparse polynomials, for weights that are large but reach few totals.

use super::{Number, Sum, Tally};

#[derive(Clone)]
pub(crate) struct SparsePolynomial<N> {
    terms: Vec<(u128, N)>,
    cap: u128,
}

impl<N: Number> SparsePolynomial<N> {
    /// Adds `terms` with their powers raised by `shift`, each passed through `scale`.
    fn merge(&mut self, terms: &[(u128, N)], shift: u128, scale: impl Fn(&N) -> N) {
        let (below, capped) =
            terms.split_at(terms.partition_point(|term| term.0 + shift < self.cap));
        let at_cap = (!capped.is_empty())
            .then(|| (self.cap, scale(&Sum::of(capped.iter().map(|term| term.1.clone())))));
        let incoming = below.iter().map(|(power, value)| (power + shift, scale(value)));

        let merged = Vec::with_capacity(self.terms.len() + below.len() + 1);
        let mut own = std::mem::replace(&mut self.terms, merged).into_iter().peekable();
        for (power, mut value) in incoming.chain(at_cap) {
            self.terms.extend(std::iter::from_fn(|| own.next_if(|term| term.0 < power)));
            if let Some((_, same)) = own.next_if(|term| term.0 == power) {
                value.add(&same);
            }
            self.terms.push((power, value));
        }
        self.terms.extend(own);
        self.terms.shrink_to_fit();
    }
}

impl<N: Number> Number for SparsePolynomial<N> {
    const COMMUTES: bool = N::COMMUTES;

    fn zero() -> Self {
        Self { terms: Vec::new(), cap: u128::MAX }
    }

    #[inline(never)]
    fn one() -> Self {
        Self::monomial(N::one(), 0, u128::MAX)
    }

    #[inline(never)]
    fn add(&mut self, other: &Self) {
        self.cap = self.cap.min(other.cap);
        self.merge(&other.terms, 0, N::clone);
    }

    #[inline(never)]
    fn times(&self, other: &Self) -> Self {
        let mut product = Self::zero();
        product.add_product(self, other);
        product
    }

    #[inline(never)]
    fn add_product(&mut self, left: &Self, right: &Self) {
        self.cap = self.cap.min(left.cap).min(right.cap);
        let swap = left.terms.len() < right.terms.len();
        let (short, long) = if swap { (left, right) } else { (right, left) };
        for (power, factor) in short.terms.iter().filter(|term| !term.1.is_negligible()) {
            self.merge(&long.terms, *power, |value| {
                if swap { factor.times(value) } else { value.times(factor) }
            });
        }
    }

    fn is_negligible(&self) -> bool {
        self.terms.iter().all(|term| term.1.is_negligible())
    }
}

impl<N: Number> Tally<N> for SparsePolynomial<N> {
    fn len(&self) -> usize {
        self.terms.len()
    }

    fn monomial(coefficient: N, power: u128, cap: u128) -> Self {
        Self { terms: vec![(power.min(cap), coefficient)], cap }
    }

    fn terms<'a>(&'a self) -> impl DoubleEndedIterator<Item = (u128, &'a N)>
    where
        N: 'a,
    {
        self.terms.iter().map(|(power, value)| (*power, value))
    }
}
