//! The structure function as a sum over the minimal cuts of the product of their components.
//!
//! That counts a state once for each of its cuts, so it serves only where `x + x = x`: for whether
//! and when a system fails. Runs and blocks have fewer cells in their cuts than their diagrams have
//! nodes.

use super::keep_plain;
use super::walk::packed;
use crate::number::Number;

#[derive(Debug)]
pub(crate) struct CutTable {
    cuts: Vec<Box<[usize]>>,
    /// Each cut as bits, if the system fits in a word.
    masks: Option<Vec<u64>>,
    pub cells: usize,
}

impl CutTable {
    pub fn new(cuts: Vec<Box<[usize]>>, size: usize) -> Self {
        let (mut masks, mut cells) = (Vec::new(), 0);
        for cut in &cuts {
            masks.push(cut.iter().fold(0u64, |mask, &index| mask | 1 << (index % 64)));
            cells += cut.len();
        }
        Self { cuts, masks: (8..=64).contains(&size).then_some(masks), cells }
    }

    #[inline(always)]
    pub fn failure<N: Number + Copy>(&self, component: impl Fn(usize) -> N) -> N {
        let mut any = N::zero();
        for cut in &self.cuts {
            let mut all = N::one();
            for &index in cut {
                all = all.times(&component(index));
                keep_plain();
            }
            any.add(&all);
        }
        any
    }

    /// As [`Walk::fails`](super::Walk::fails), if the system fits in a word.
    pub fn fails(&self, flags: &[u8], is_dual: bool) -> Option<bool> {
        Some(has_mask(self.masks.as_ref()?, flags, flags.last_chunk()?, is_dual))
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn has_mask(masks: &[u64], flags: &[u8], last: &[u8; 8], is_dual: bool) -> bool {
    let mut bits = u64::from(packed(last)) << (flags.len() - 8);
    for (first, flags) in (0..).step_by(8).zip(flags.as_chunks().0) {
        bits |= u64::from(packed(flags)) << first;
        keep_plain();
    }
    let working = if is_dual { bits } else { !bits };
    masks.iter().fold(0, |found, mask| found + u64::from(mask & working == 0)) > 0
}
