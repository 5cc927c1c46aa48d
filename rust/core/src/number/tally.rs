//! The distribution of a total of failed weight: a polynomial in which every power at or above a
//! cap falls together. It is sparse where the weights are large but reach few totals.

use super::{Number, Polynomial, Sum};

#[derive(Clone)]
pub(crate) enum Tally<N> {
    Dense(Polynomial<N>),
    /// The terms by rising power, and the cap.
    Sparse(Vec<(u128, N)>, u128),
}

impl<N: Number> Tally<N> {
    pub fn len(&self) -> usize {
        match self {
            Self::Dense(dense) => dense.coefficients.len(),
            Self::Sparse(terms, _) => terms.len(),
        }
    }

    /// By rising power.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (u128, &N)> {
        (0..self.len()).map(|place| match self {
            Self::Dense(dense) => ((dense.lowest + place) as u128, &dense.coefficients[place]),
            Self::Sparse(terms, _) => (terms[place].0, &terms[place].1),
        })
    }

    /// Only zero and one are dense among sparse tallies, and they have no cap.
    fn cap(&self) -> u128 {
        if let Self::Sparse(_, cap) = self { *cap } else { u128::MAX }
    }

    /// Adds `other` with its powers raised by `shift`, each coefficient passed through `scale`.
    fn merge(&mut self, other: &Self, shift: u128, cap: u128, scale: &dyn Fn(&N) -> N) {
        let own = match std::mem::replace(self, Self::zero()) {
            Self::Sparse(terms, _) => terms,
            dense => dense.terms().map(|(power, value)| (power, value.clone())).collect(),
        };
        let capped = other.terms().rev().take_while(|term| term.0 + shift >= cap).count();
        let (below, mut merged) =
            (other.len() - capped, Vec::with_capacity(own.len() + other.len() - capped + 1));
        let at_cap = (capped > 0).then(|| {
            (cap, scale(&Sum::of(other.terms().rev().take(capped).map(|term| term.1.clone()))))
        });
        let incoming =
            other.terms().take(below).map(|(power, value)| (power + shift, scale(value)));
        let mut own = own.into_iter().peekable();
        for (power, mut value) in incoming.chain(at_cap) {
            merged.extend(std::iter::from_fn(|| own.next_if(|term| term.0 < power)));
            if let Some((_, same)) = own.next_if(|term| term.0 == power) {
                value.add(&same);
            }
            merged.push((power, value));
        }
        merged.extend(own);
        merged.shrink_to_fit();
        *self = Self::Sparse(merged, cap);
    }
}

impl<N: Number> Number for Tally<N> {
    const COMMUTES: bool = N::COMMUTES;
    const ZERO: Self = Self::Dense(Polynomial::ZERO);

    fn one() -> Self {
        Self::Dense(Polynomial::one())
    }

    #[inline(never)]
    fn add(&mut self, other: &Self) {
        match (&mut *self, other) {
            (Self::Dense(own), Self::Dense(other)) => own.add(other),
            _ => self.merge(other, 0, self.cap().min(other.cap()), &N::clone),
        }
    }

    #[inline(never)]
    fn times(&self, other: &Self) -> Self {
        let mut product = Self::zero();
        product.add_product(self, other);
        product
    }

    #[inline(never)]
    fn add_product(&mut self, left: &Self, right: &Self) {
        if let (Self::Dense(own), Self::Dense(left), Self::Dense(right)) = (&mut *self, left, right)
        {
            return own.add_product(left, right);
        }
        let (cap, swap) = (self.cap().min(left.cap()).min(right.cap()), left.len() < right.len());
        let (short, long) = if swap { (left, right) } else { (right, left) };
        for (power, factor) in short.terms().filter(|term| !term.1.is_negligible()) {
            self.merge(long, power, cap, &|value| {
                if swap { factor.times(value) } else { value.times(factor) }
            });
        }
    }

    fn is_negligible(&self) -> bool {
        self.terms().all(|term| term.1.is_negligible())
    }
}
