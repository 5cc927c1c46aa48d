//! Whole-number weights of components, and a threshold on their sum.

mod decimal;

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Arc;

use dashu_base::Gcd;

pub use decimal::WholeWeights;

use crate::context::check_size;
use crate::error::{Error, Result, require};
use crate::flags::Flags;
use crate::probability::State;

/// Sums of three totals must still fit in 128 bits.
const MAX_TOTAL: u128 = 1 << 125;

/// The components of a one-dimensional system.
#[derive(Clone, Copy, Debug)]
pub enum Weights<'a> {
    /// This many components of weight one.
    Unit(usize),
    /// One weight for each component. One of 0 adds nothing, and breaks a run if it works.
    Each(&'a [u128]),
}

/// The flags whose count fits in a byte, as whole vectors.
pub(crate) const MOST_FLAGS: usize = 192;

/// Weights and a threshold in lowest terms, with no weight above the threshold.
#[derive(Clone, Debug)]
pub(crate) struct Scale {
    pub n: usize,
    /// At most one more than the total weight.
    pub threshold: u128,
    /// The weight before each index, or `None` if every weight is one.
    prefix: Option<Arc<Vec<u128>>>,
}

impl Scale {
    pub fn new(weights: Weights, threshold: u128) -> Result<Self> {
        require(threshold > 0, "a threshold must be positive")?;
        let weights = match weights {
            Weights::Unit(n) => return Ok(Self::unit(check_size(Some(n))?, threshold)),
            Weights::Each(weights) => weights,
        };
        let n = check_size(Some(weights.len()))?;
        let clipped = || weights.iter().map(|&weight| weight.min(threshold));
        let unit = common_unit(clipped());
        let threshold = threshold.div_ceil(unit);
        if clipped().all(|weight| weight == unit) {
            return Ok(Self::unit(n, threshold));
        }
        let (mut prefix, mut total) = (Vec::with_capacity(n + 1), 0u128);
        prefix.push(0);
        prefix.extend(clipped().map(|weight| {
            total = total.saturating_add(if unit == 1 { weight } else { weight / unit });
            total
        }));
        if total > MAX_TOTAL {
            return Err(too_many_digits());
        }
        Ok(Self { n, threshold: threshold.min(total + 1), prefix: Some(Arc::new(prefix)) })
    }

    fn unit(n: usize, threshold: u128) -> Self {
        Self { n, threshold: threshold.min(n as u128 + 1), prefix: None }
    }

    pub fn is_unit(&self) -> bool {
        self.prefix.is_none()
    }

    #[inline]
    pub fn weight(&self, index: usize) -> u128 {
        self.weight_of(index..index + 1)
    }

    #[inline]
    pub fn weight_of(&self, range: Range<usize>) -> u128 {
        match &self.prefix {
            Some(prefix) => prefix[range.end] - prefix[range.start],
            None => range.len() as u128,
        }
    }

    /// The same on a ring, for at most one lap that may start on a later one.
    #[inline]
    pub fn weight_round(&self, start: usize, len: usize) -> u128 {
        let Some(prefix) = &self.prefix else { return len as u128 };
        let start = if start < self.n { start } else { start % self.n };
        match (start + len).checked_sub(self.n) {
            Some(past) => prefix[self.n] - prefix[start] + prefix[past],
            None => prefix[start + len] - prefix[start],
        }
    }

    pub fn can_be_reached(&self) -> bool {
        self.threshold <= self.total()
    }

    /// Whether some `count` failed components leave a rule on their total in `state`.
    pub fn allows(&self, count: usize, state: State) -> bool {
        let extreme = match (self.is_unit(), state) {
            (true, _) => count as u128,
            (false, State::Failed) => self.weight_in(&self.heaviest_first()[..count]),
            (false, State::Working) => self.weight_in(&self.heaviest_first()[self.n - count..]),
        };
        (extreme >= self.threshold) == (state == State::Failed)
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

    /// That of up to [`MOST_FLAGS`] components from `first` on.
    #[inline]
    pub fn failed_weight(&self, first: usize, failed: Flags) -> u128 {
        let Some(prefix) = &self.prefix else {
            return failed.iter().map(u8::from).sum::<u8>().into();
        };
        let weights =
            prefix[first + 1..].iter().zip(&prefix[first..]).map(|(after, before)| after - before);
        weights
            .zip(failed.iter())
            .map(|(weight, failed)| select_unpredictable(failed, weight, 0))
            .sum()
    }

    /// The first of the heaviest components.
    pub fn heaviest(&self) -> usize {
        let candidates = if self.is_unit() { 0..1 } else { 0..self.n };
        candidates.min_by_key(|&index| std::cmp::Reverse(self.weight(index))).unwrap_or(0)
    }

    /// From each component on, how many it takes to reach the threshold. On a line, that runs one
    /// past the end where they cannot. On a ring they must be able to.
    pub fn spans(&self, circular: bool) -> Vec<u32> {
        let (n, total, prefix) =
            (self.n, self.total(), self.prefix.as_deref().map_or(&[][..], Vec::as_slice));
        let mut spans = vec![0; n];
        let (mut start, mut end) = (0, 0);
        // A merge without branches, because the weights would make them unpredictable.
        while end < prefix.len() {
            let reaches = prefix[end] - prefix[start] >= self.threshold;
            spans[start.min(n - 1)] = (end - start) as u32;
            (start, end) = (start + usize::from(reaches), end + usize::from(!reaches));
        }
        // The last step was written once more, past the start that it belongs to.
        if start == n {
            spans[n - 1] = 1;
        }
        end = 1;
        for start in start..n {
            while circular && total - prefix[start] + prefix[end] < self.threshold {
                end += 1;
            }
            spans[start] = (n + end - start) as u32;
        }
        spans
    }

    /// The indices by falling weight.
    pub fn heaviest_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.n).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(self.weight(index)));
        order
    }
}

/// The greatest common divisor, or one if all weights are 0.
fn common_unit(weights: impl Iterator<Item = u128>) -> u128 {
    let mut unit = 0;
    for weight in weights.filter(|&weight| weight > 0) {
        unit = if weight == unit { unit } else { unit.gcd(weight) };
        if unit == 1 {
            break;
        }
    }
    unit.max(1)
}

fn too_many_digits() -> Error {
    Error::TooLarge("as whole numbers the weights add up to more than 37 digits: round them".into())
}
