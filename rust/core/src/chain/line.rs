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
    /// The component at which the run from the very start completes a cut.
    first_reach: usize,
}

/// One position of the current block. Reading the component overwrites what it no longer needs,
/// which halves the memory that long cuts stream through.
#[derive(Clone)]
pub(super) struct Slot<N> {
    /// Before: the mass from earlier blocks that fails if this block has failed up to here.
    /// After: the working mass in which this component works, so that a run begins after it.
    pub mass: N,
    /// Before: `mass` summed from here on, with a slot past the block for runs that cannot fail.
    /// After: the component's `q`.
    pub carried: N,
}

impl<N: Number> Slot<N> {
    pub fn zero() -> Self {
        Self { mass: N::zero(), carried: N::zero() }
    }
}

/// What a sweep shows to whoever records it.
pub(super) enum Event<'a, N> {
    /// A block's components have been read into these slots.
    Read(&'a [Slot<N>]),
    /// The slots are ready for the block that starts at `start`.
    Ready { start: usize, slots: &'a [Slot<N>], failed: &'a mut N },
}

impl<'a> Line<'a> {
    pub fn new(chain: &'a Chain, origin: usize, len: usize) -> Self {
        Self { chain, origin, len, first_reach: (chain.span(origin) - 1).min(len) }
    }

    /// The same line entered in the middle of a run, so that a block ends at `boundary`.
    pub(super) fn aligned_to(self, boundary: usize) -> Self {
        Self { first_reach: (boundary - 1) % (self.first_reach + 1), ..self }
    }

    pub(super) fn first_block(&self) -> Range<usize> {
        0..(self.first_reach + 1).min(self.len)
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
        let reach = self.first_reach;
        slots.clear();
        slots.resize(self.first_block().len() + 1, Slot::zero());
        slots[reach].mass = N::one();
        slots[..=reach].iter_mut().for_each(|slot| slot.carried = N::one());
    }

    /// Turns the runs begun in `block` into the older runs of the next block.
    /// Adds to `failed` those that fail at the last component of `block`.
    #[inline(always)]
    pub(super) fn flip<N: Number>(
        &self,
        block: Range<usize>,
        slots: &mut Vec<Slot<N>>,
        failed: &mut N,
        ticker: &mut Ticker,
    ) -> Result<()> {
        // With equal cuts, each run dies in the slot where it began.
        let in_place =
            self.chain.uniform() == Some(block.len()) && block.end + block.len() <= self.len;
        let (mut suffix, mut older) = (N::one(), N::zero());
        for (offset, slot) in slots[..block.len()].iter_mut().enumerate().rev() {
            slot.mass = slot.mass.times(&suffix);
            suffix = suffix.times(&slot.carried);
            if in_place {
                older.add(&slot.mass);
            }
            slot.carried = older.clone();
            if !N::NATIVE {
                ticker.listen(offset + 1)?;
            }
        }
        if in_place {
            return Ok(());
        }

        let next_len = self.block_at(block.end).len();
        slots.truncate(block.len());
        slots.resize(block.len().max(next_len + 1), Slot::zero());
        for (offset, start) in (block.start + 1..=block.end).enumerate() {
            let run = std::mem::replace(&mut slots[offset].mass, N::zero());
            match self.reach(start).checked_sub(block.end) {
                Some(death) => slots[death].carried.add(&run),
                None => failed.add(&run),
            }
            if !N::NATIVE {
                ticker.listen(offset + 1)?;
            }
        }
        let mut older = N::zero();
        for slot in slots[..=next_len].iter_mut().rev() {
            older.add(&slot.carried);
            slot.mass = std::mem::replace(&mut slot.carried, older.clone());
        }
        Ok(())
    }

    #[inline(always)]
    pub fn sweep<N: Number>(
        &self,
        component: impl Fn(usize) -> Component<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        sweep(self, component, None::<fn(Event<N>)>, context)
    }
}

/// Sweeps the line. Unless it is recorded, it stops early when nothing works any more.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn sweep<N: Number>(
    line: &Line,
    component: impl Fn(usize) -> Component<N>,
    mut record: Option<impl FnMut(Event<N>)>,
    context: &Context,
) -> Result<Outcome<N>> {
    let mut ticker = context.ticker::<N>();
    let mut slots = Vec::new();
    line.open(&mut slots);
    let mut fails = N::zero();
    let mut block = line.first_block();
    loop {
        // Accumulators that live no longer than this loop stay in registers.
        let (mut prefix, mut recent, mut failed) = (N::one(), N::zero(), N::zero());
        if !N::NORMALIZED {
            std::mem::swap(&mut failed, &mut fails);
        }
        let (own, past) = slots.split_at_mut(block.len());
        for (index, slot) in block.clone().zip(own) {
            let here = component(index);
            let older = prefix.times(&slot.carried);
            let fresh = recent.clone().plus(&older).times(&here.p);
            here.carry(&mut recent);
            recent.add_product(&older, &here.p);
            prefix = prefix.times(&here.q);
            here.carry(&mut failed);
            failed.add_product(&prefix, &slot.mass);
            *slot = Slot { mass: fresh, carried: here.q };
            if !N::NATIVE {
                ticker.tick(1)?;
            }
        }
        fails.add(&failed);
        let unfailing =
            if block.end == line.len { prefix.times(&past[0].carried) } else { N::zero() };
        if let Some(record) = &mut record {
            record(Event::Read(&slots[..block.len()]));
        }
        line.flip(block.clone(), &mut slots, &mut fails, &mut ticker)?;
        if N::NATIVE {
            ticker.tick(block.len())?;
        }
        if let Some(record) = &mut record {
            record(Event::Ready { start: block.end, slots: &slots, failed: &mut fails });
        }
        if block.end == line.len {
            return Ok(Outcome { works: unfailing.plus(&slots[0].carried), fails });
        }
        if N::NORMALIZED && record.is_none() && slots[0].carried.is_negligible() {
            return Ok(Outcome { works: N::zero(), fails });
        }
        block = line.block_at(block.end);
    }
}
