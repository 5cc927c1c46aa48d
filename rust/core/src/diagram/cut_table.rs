//! The structure function as a sum over the minimal cuts of the product of their components.
//!
//! That counts a state once for each of its cuts, so it serves only where `x + x = x`: for whether
//! and when a system fails. Runs and blocks have fewer cells in their cuts than their diagrams have
//! nodes.

use super::keep_plain;
use super::walk::packed;
use crate::number::{Number, array_of};

/// The cuts that are read together, so that no product waits for another.
const TOGETHER: usize = 4;

#[derive(Debug)]
pub(crate) struct CutTable {
    /// The first components of some cuts, then their second ones, and so on. Repeats fill the gaps.
    groups: Vec<Vec<[u16; TOGETHER]>>,
    /// Each cut as bits, if the system fits in a word.
    masks: Option<Vec<u64>>,
    pub cells: usize,
}

impl CutTable {
    /// For fewer than 65,536 components.
    pub fn new(cuts: &[Vec<usize>], size: usize) -> Self {
        let (mut groups, mut masks, mut cells) = (Vec::new(), Vec::new(), 0);
        for group in cuts.chunks(TOGETHER) {
            let mut rows = Vec::new();
            for place in 0..group.iter().fold(0, |longest, cut| cut.len().max(longest)) {
                let cut = |number: usize| &group[number % group.len()];
                rows.push(array_of(|number| cut(number)[place % cut(number).len()] as u16));
            }
            cells += TOGETHER * rows.len();
            groups.push(rows);
        }
        for cut in cuts {
            masks.push(cut.iter().fold(0u64, |mask, &index| mask | 1 << (index % 64)));
        }
        Self { groups, masks: (8..=64).contains(&size).then_some(masks), cells }
    }

    #[inline(always)]
    pub fn failure<N: Number + Copy>(&self, component: impl Fn(usize) -> N) -> N {
        let mut any = N::zero();
        for group in &self.groups {
            let mut all = [N::one(); TOGETHER];
            for row in group {
                all = array_of(
                    #[inline(always)]
                    |cut| all[cut].times(&component(row[cut].into())),
                );
                keep_plain();
            }
            any.add(&all[0].plus(&all[1]).plus(&all[2].plus(&all[3])));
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
