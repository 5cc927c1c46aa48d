//! Whole-number weights of components, and a threshold on their sum.

use std::ops::Range;

use dashu_base::Gcd;

use crate::context::check_size;
use crate::error::require;
use crate::{Error, Result};

/// Sums of three totals must still fit in 128 bits.
const MAX_TOTAL: u128 = 1 << 125;

/// The components of a one-dimensional system.
#[derive(Clone, Copy, Debug)]
pub enum Weights<'a> {
    /// This many components of weight one.
    Unit(usize),
    /// One positive weight for each component.
    Each(&'a [u128]),
}

/// Weights and a threshold in lowest terms, with no weight above the threshold.
#[derive(Clone, Debug)]
pub(crate) struct Scale {
    pub n: usize,
    /// At most one more than the total weight.
    pub threshold: u128,
    /// The weight before each index, or `None` if every weight is one.
    prefix: Option<Vec<u128>>,
}

impl Scale {
    pub fn new(weights: Weights, threshold: u128) -> Result<Self> {
        require(threshold > 0, "a threshold must be positive")?;
        let weights = match weights {
            Weights::Unit(n) => return Ok(Self::unit(check_size(Some(n))?, threshold)),
            Weights::Each(weights) => weights,
        };
        let n = check_size(Some(weights.len()))?;
        require(!weights.contains(&0), "weights must be positive")?;
        let clipped = || weights.iter().map(|&weight| weight.min(threshold));
        let unit = clipped().reduce(|unit, weight| unit.gcd(weight)).unwrap_or(1);
        let threshold = threshold.div_ceil(unit);
        if clipped().all(|weight| weight == unit) {
            return Ok(Self::unit(n, threshold));
        }
        let mut prefix = vec![0u128; n + 1];
        for (index, weight) in clipped().enumerate() {
            prefix[index + 1] = prefix[index].saturating_add(weight / unit);
        }
        if prefix[n] > MAX_TOTAL {
            let message = "as whole numbers the weights add up to more than 37 digits: round them";
            return Err(Error::TooLarge(message.into()));
        }
        Ok(Self { n, threshold: threshold.min(prefix[n] + 1), prefix: Some(prefix) })
    }

    fn unit(n: usize, threshold: u128) -> Self {
        Self { n, threshold: threshold.min(n as u128 + 1), prefix: None }
    }

    pub fn is_unit(&self) -> bool {
        self.prefix.is_none()
    }

    pub fn weight(&self, index: usize) -> u128 {
        self.weight_of(index..index + 1)
    }

    pub fn weight_of(&self, range: Range<usize>) -> u128 {
        match &self.prefix {
            Some(prefix) => prefix[range.end] - prefix[range.start],
            None => range.len() as u128,
        }
    }

    pub fn total(&self) -> u128 {
        self.weight_of(0..self.n)
    }

    /// The working weight that keeps the failed weight below the threshold.
    pub fn dual_threshold(&self) -> u128 {
        self.total() + 1 - self.threshold
    }

    pub fn weight_in(&self, set: &[usize]) -> u128 {
        set.iter().map(|&index| self.weight(index)).sum()
    }

    /// The indices by falling weight.
    pub fn heaviest_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.n).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(self.weight(index)));
        order
    }
}
