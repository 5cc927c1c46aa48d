//! The sweep of a line: O(n) whatever the length of the cuts, with no subtraction.
//!
//! Working mass is split by where its current run of failures began. The runs that are still
//! short of a cut form a sliding window, which is summed as two stacks. The line is cut into
//! blocks such that a run ends, at the latest, in the block after its own. Within a block, the
//! runs begun there are one running sum, and the older ones are suffix sums made once a block.

use std::ops::Range;

use super::Chain;
use crate::context::Ticker;
use crate::number::Number;
use crate::probability::Component;
use crate::{Context, Outcome, Result};

/// `len` components of a chain from `origin` on, going round if need be.
pub(crate) struct Line<'a> {
    chain: &'a Chain,
    origin: usize,
    pub(super) len: usize,
}

/// What the sweep knows about one position of the current block.
#[derive(Clone)]
pub(super) struct Slot<N> {
    /// Working mass in which this component works, so that a run begins after it.
    pub fresh: N,
    pub q: N,
    /// Mass from before the block that fails if the block has failed up to here.
    pub dying: N,
    /// `dying`, summed from here on. The slot past the block holds the runs that cannot fail.
    pub older: N,
}

impl<N: Number> Slot<N> {
    fn zero() -> Self {
        Self { fresh: N::zero(), q: N::zero(), dying: N::zero(), older: N::zero() }
    }
}

impl<'a> Line<'a> {
    pub fn new(chain: &'a Chain, origin: usize, len: usize) -> Self {
        Self { chain, origin, len }
    }

    /// The component at which a run from `start` completes a cut, or `len` if it never does.
    #[inline(always)]
    pub(super) fn reach(&self, start: usize) -> usize {
        (start + self.chain.span(self.origin + start) - 1).min(self.len)
    }

    #[inline(always)]
    pub(super) fn block_at(&self, start: usize) -> Range<usize> {
        start..(self.reach(start) + 1).min(self.len)
    }

    /// Readies the slots for the first block: all mass is in one run, begun at the start.
    pub(super) fn open<N: Number>(&self, slots: &mut Vec<Slot<N>>) {
        let reach = self.reach(0);
        slots.clear();
        slots.resize(self.block_at(0).len() + 1, Slot::zero());
        slots[reach].dying = N::one();
        slots[..=reach].iter_mut().for_each(|slot| slot.older = N::one());
    }

    /// Turns the runs begun in `block` into the older runs of the next block.
    /// Returns the mass of those that fail at the last component of `block`.
    #[inline(always)]
    pub(super) fn flip<N: Number>(
        &self,
        block: Range<usize>,
        slots: &mut Vec<Slot<N>>,
        ticker: &mut Ticker,
    ) -> Result<N> {
        let (mut suffix, mut older, mut failed) = (N::one(), N::zero(), N::zero());
        if self.chain.uniform().is_some() && block.end + block.len() <= self.len {
            // With equal cuts, each run dies in the slot where it began.
            for (offset, slot) in slots[..block.len()].iter_mut().enumerate().rev() {
                slot.dying = slot.fresh.times(&suffix);
                older.add(&slot.dying);
                slot.older = older.clone();
                suffix = suffix.times(&slot.q);
                if !N::NATIVE {
                    ticker.listen(offset + 1)?;
                }
            }
            return Ok(failed);
        }
        let next_len = self.block_at(block.end).len();
        if slots.len() <= next_len {
            slots.resize(next_len + 1, Slot::zero());
        }
        slots[..=next_len].iter_mut().for_each(|slot| slot.dying = N::zero());
        for offset in (0..block.len()).rev() {
            let term = slots[offset].fresh.times(&suffix);
            match self.reach(block.start + offset + 1).checked_sub(block.end) {
                Some(death) => slots[death].dying.add(&term),
                None => failed.add(&term),
            }
            suffix = suffix.times(&slots[offset].q);
            if !N::NATIVE {
                ticker.listen(offset + 1)?;
            }
        }
        for slot in slots[..=next_len].iter_mut().rev() {
            older.add(&slot.dying);
            slot.older = older.clone();
        }
        Ok(failed)
    }

    #[inline(always)]
    pub fn sweep<N: Number>(
        &self,
        component: impl Fn(usize) -> Component<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        sweep(self, component, None::<fn(usize, &[Slot<N>], &N)>, context)
    }
}

/// Sweeps the line. `record` sees each block's start, its slots and the mass failed before it.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn sweep<N: Number>(
    line: &Line,
    component: impl Fn(usize) -> Component<N>,
    mut record: Option<impl FnMut(usize, &[Slot<N>], &N)>,
    context: &Context,
) -> Result<Outcome<N>> {
    let mut ticker = context.ticker::<N>();
    let mut slots = Vec::new();
    line.open(&mut slots);
    let mut fails = N::zero();
    let mut block = line.block_at(0);
    loop {
        let failed_before = record.is_some().then(|| fails.clone());
        let (mut prefix, mut recent) = (N::one(), N::zero());
        for (index, slot) in block.clone().zip(&mut slots[..block.len()]) {
            let here = component(index);
            let older = prefix.times(&slot.older);
            slot.fresh = recent.clone().plus(&older).times(&here.p);
            here.carry(&mut recent);
            recent.add_product(&older, &here.p);
            prefix = prefix.times(&here.q);
            here.carry(&mut fails);
            fails.add_product(&prefix, &slot.dying);
            slot.q = here.q;
            if !N::NATIVE {
                ticker.tick(1)?;
            }
        }
        if N::NATIVE {
            ticker.tick(block.len())?;
        }
        if let Some((record, failed_before)) = record.as_mut().zip(failed_before) {
            record(block.start, &slots[..block.len()], &failed_before);
        }
        let unfailing = (block.end == line.len).then(|| prefix.times(&slots[block.len()].older));
        fails.add(&line.flip(block.clone(), &mut slots, &mut ticker)?);
        if let Some(unfailing) = unfailing {
            return Ok(Outcome { works: unfailing.plus(&slots[0].older), fails });
        }
        if N::NORMALIZED && record.is_none() && slots[0].older.is_negligible() {
            return Ok(Outcome { works: N::zero(), fails });
        }
        block = line.block_at(block.end);
    }
}
