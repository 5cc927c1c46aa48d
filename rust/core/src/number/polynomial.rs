//! Dense polynomials, whose power counts failed components or adds up their weights.

use super::{Number, Sum};

#[derive(Clone)]
pub(crate) struct Polynomial<N> {
    pub(super) lowest: usize,
    pub(super) coefficients: Vec<N>,
    /// Every power from here on falls together.
    cap: usize,
}

impl<N: Number> Polynomial<N> {
    /// The variable itself, with no cap.
    pub fn variable() -> Self {
        Self { lowest: 1, ..Self::one() }
    }

    pub fn monomial(coefficient: N, power: usize, cap: usize) -> Self {
        Self { lowest: power.min(cap), coefficients: vec![coefficient], cap }
    }

    pub fn constant(value: N) -> Self {
        Self { lowest: 0, coefficients: vec![value], cap: usize::MAX }
    }

    /// The coefficients of the powers `0..=degree`.
    pub fn into_coefficients(self, degree: usize) -> Vec<N> {
        let zeros = std::iter::repeat_with(N::zero);
        zeros.take(self.lowest).chain(self.coefficients).chain(zeros).take(degree + 1).collect()
    }

    /// The coefficients of the powers `from..from + count`, made if they are missing.
    fn span(&mut self, from: usize, count: usize) -> &mut [N] {
        if self.coefficients.is_empty() {
            self.lowest = from;
        } else if from < self.lowest {
            self.coefficients.splice(..0, std::iter::repeat_n(N::zero(), self.lowest - from));
            self.lowest = from;
        }
        let start = from - self.lowest;
        if self.coefficients.len() < start + count {
            self.coefficients.reserve_exact(start + count - self.coefficients.len());
            self.coefficients.resize(start + count, N::zero());
        }
        &mut self.coefficients[start..start + count]
    }

    /// Adds `terms`, which start at the power `from`, each passed through `add`.
    #[inline(always)]
    fn add_terms(&mut self, from: usize, terms: &[N], add: impl Fn(&mut N, &N)) {
        let (below, capped) = terms.split_at(terms.len().min(self.cap.saturating_sub(from)));
        if !below.is_empty() {
            self.span(from, below.len())
                .iter_mut()
                .zip(below)
                .for_each(|(sum, term)| add(sum, term));
        }
        match capped {
            [] => {}
            [term] => add(&mut self.span(self.cap, 1)[0], term),
            [first, second] => add(&mut self.span(self.cap, 1)[0], &first.clone().plus(second)),
            _ => add(&mut self.span(self.cap, 1)[0], &Sum::of(capped.iter().cloned())),
        }
    }

    /// The lowest power and the coefficients, less those at either end that do not matter.
    fn trimmed(&self) -> (usize, &[N]) {
        let matters = |coefficient: &N| !coefficient.is_negligible();
        let end = self.coefficients.iter().rposition(matters).map_or(0, |last| last + 1);
        let start = self.coefficients[..end].iter().position(matters).unwrap_or(0);
        (self.lowest + start, &self.coefficients[start..end])
    }
}

impl<N: Number> Number for Polynomial<N> {
    const COMMUTES: bool = N::COMMUTES;
    const ZERO: Self = Self { lowest: 0, coefficients: Vec::new(), cap: usize::MAX };

    #[inline(never)]
    fn one() -> Self {
        Self::constant(N::one())
    }

    #[inline(never)]
    fn add(&mut self, other: &Self) {
        self.cap = self.cap.min(other.cap);
        self.add_terms(other.lowest, &other.coefficients, N::add);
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
        let (left, right) = (left.trimmed(), right.trimmed());
        let swap = left.1.len() < right.1.len();
        let ((short_lowest, short), (long_lowest, long)) =
            if swap { (left, right) } else { (right, left) };
        for (power, factor) in (long_lowest + short_lowest..).zip(short) {
            if factor.is_one() {
                self.add_terms(power, long, N::add);
            } else if swap && !N::COMMUTES {
                self.add_terms(power, long, |sum, term| sum.add_product(factor, term));
            } else if !factor.is_negligible() {
                self.add_terms(power, long, |sum, term| sum.add_product(term, factor));
            }
        }
    }

    fn is_negligible(&self) -> bool {
        self.coefficients.iter().all(N::is_negligible)
    }
}
