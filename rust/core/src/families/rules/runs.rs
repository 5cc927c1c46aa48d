//! At least `m` runs of `k` failed components.

use std::sync::Arc;

use super::LineRule;
use crate::automaton::{Memory, Spec};
use crate::drivers::circles::FreeBlocks;
use crate::flags::Flags;

/// Its memory is the count, the current run as far as it is not counted, and on a ring the same
/// for the first run, once that has ended.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Runs {
    pub(super) m: usize,
    pub(super) k: usize,
    pub(super) n: usize,
    pub(super) overlapping: bool,
    pub(super) ring: bool,
}

impl Runs {
    pub fn new(m: usize, k: usize, n: usize, overlapping: bool) -> Self {
        Self { m, k, n, overlapping, ring: false }
    }

    /// The runs in an unbroken stretch of failed components.
    fn within(&self, len: usize) -> usize {
        if self.overlapping { (len + 1).saturating_sub(self.k) } else { len / self.k }
    }

    /// The runs when every component has failed.
    pub fn most(&self, ring: bool) -> usize {
        if ring && self.overlapping && self.k < self.n { self.n } else { self.within(self.n) }
    }
}

impl Spec for Runs {
    fn first(&self) -> Memory {
        Memory::from_slice(&[0, 0])
    }

    fn next(&self, state: &mut Memory, _: usize, failed: bool) -> bool {
        if !failed && self.ring && state.len() == 2 {
            state.push(state[1]);
        }
        state[1] = if failed { state[1] + 1 } else { 0 };
        if state[1] as usize == self.k {
            (state[0], state[1]) = (state[0] + 1, if self.overlapping { state[1] - 1 } else { 0 });
        }
        (state[0] as usize) < self.m
    }

    fn period(&self) -> Option<usize> {
        Some(1)
    }

    fn accepts(&self, state: &Memory) -> bool {
        (self.count(state) as usize) < self.m
    }

    fn count(&self, state: &Memory) -> u32 {
        let across_the_wrap = match state[..] {
            [_, last, first] => self.within((last + first) as usize),
            _ => self.most(self.ring) - self.most(false),
        };
        state[0] + across_the_wrap as u32
    }

    fn is_minimal(&self) -> bool {
        true
    }
}

impl LineRule for Runs {
    fn whole(self: Arc<Self>, ring: bool) -> (Arc<dyn Spec>, f64) {
        let k = self.k as f64;
        (Arc::new(Self { ring, ..*self }), self.m as f64 * k * if ring { k + 1.0 } else { 1.0 })
    }

    fn fails(&self, failed: Flags, ring: bool) -> bool {
        let mut stretches = failed.bytes.split(|&byte| !failed.read(byte)).map(<[u8]>::len);
        let count = match (stretches.next().unwrap_or(0), stretches.next_back()) {
            (_, None) => self.most(ring),
            (first, Some(last)) if ring => self.within(first + last),
            (first, Some(last)) => self.within(first) + self.within(last),
        };
        let mut totals = stretches.filter(|&len| len >= self.k).scan(count, |total, len| {
            *total += self.within(len);
            Some(*total)
        });
        count >= self.m || totals.any(|total| total >= self.m)
    }

    fn as_runs(&self) -> Option<&Self> {
        Some(self)
    }

    fn free_blocks(&self) -> FreeBlocks {
        FreeBlocks::ShortRuns(self.k)
    }

    fn never_fails(&self, ring: bool) -> bool {
        self.most(ring) < self.m
    }
}
