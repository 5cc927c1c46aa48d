//! Numbers of states by their failures, modulo one number: a polynomial in flat words.
//!
//! Counting multiplies by 1 and by the variable, which here share the words and move an offset.
//! What is left is one vectorised pass for each addition.

use std::sync::Arc;

use super::{Modulus, Number, Residue};

#[derive(Clone)]
pub(crate) struct Counts {
    lowest: usize,
    terms: Option<Arc<Vec<u64>>>,
    modulus: Modulus,
}

impl Counts {
    pub fn power(lowest: usize, modulus: Modulus) -> Self {
        Self { lowest, terms: Some(Arc::new(vec![1])), modulus }
    }

    fn terms(&self) -> &[u64] {
        self.terms.as_deref().map_or(&[], Vec::as_slice)
    }

    /// The coefficients of the powers `0..=degree`.
    pub fn coefficients(&self, degree: usize) -> Vec<u64> {
        let mut all = [&vec![0; self.lowest], self.terms()].concat();
        all.resize(degree + 1, 0);
        all
    }
}

impl Number for Counts {
    const ZERO: Self = Self { lowest: 0, terms: None, modulus: Modulus::UNKNOWN };

    #[inline(never)]
    fn one() -> Self {
        Self::power(0, Modulus::UNKNOWN)
    }

    #[inline(never)]
    fn add(&mut self, other: &Self) {
        let modulus = self.modulus.or(other.modulus);
        let Some(own) = self.terms.as_mut() else { return self.clone_from(other) };
        self.modulus = modulus;
        if other.terms.is_none() {
            return;
        }
        if let Some(start) = other.lowest.checked_sub(self.lowest)
            && let Some(covered) =
                Arc::get_mut(own).and_then(|own| own.get_mut(start..start + other.terms().len()))
        {
            return add_in_place(covered, other.terms(), modulus);
        }
        let (early, late) =
            if self.lowest <= other.lowest { (&*self, other) } else { (other, &*self) };
        let terms = sum(early.terms(), late.terms(), late.lowest - early.lowest, modulus);
        *self = Self { lowest: early.lowest, terms: Some(Arc::new(terms)), modulus };
    }

    #[inline(never)]
    fn times(&self, other: &Self) -> Self {
        let (short, long) =
            if self.terms().len() < other.terms().len() { (self, other) } else { (other, self) };
        let (mut product, modulus) = (Self::zero(), self.modulus.or(other.modulus));
        for (lowest, &factor) in
            (self.lowest + other.lowest..).zip(short.terms()).filter(|each| *each.1 != 0)
        {
            let scaled = |&term: &u64| {
                Residue::of(term, modulus).times(&Residue::of(factor, modulus)).value()
            };
            let terms = if factor == 1 {
                long.terms.clone()
            } else {
                Some(Arc::new(long.terms().iter().map(scaled).collect()))
            };
            product.add(&Self { lowest, terms, modulus });
        }
        product
    }

    fn is_negligible(&self) -> bool {
        self.terms.is_none()
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add_in_place(sums: &mut [u64], terms: &[u64], modulus: Modulus) {
    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = modulus.sum(*sum, term));
}

/// `late` begins `gap` powers after `early`.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sum(early: &[u64], late: &[u64], gap: usize, modulus: Modulus) -> Vec<u64> {
    let (before, beside) = early.split_at(gap.min(early.len()));
    let mut sums = Vec::with_capacity(early.len().max(gap + late.len()));
    sums.extend_from_slice(before);
    sums.resize(gap, 0);
    sums.extend(beside.iter().zip(late).map(|(&left, &right)| modulus.sum(left, right)));
    let shared = sums.len() - gap;
    sums.extend_from_slice(&if beside.len() > shared { beside } else { late }[shared..]);
    sums
}
