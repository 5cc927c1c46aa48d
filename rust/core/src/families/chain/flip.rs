//! Between two blocks of a [line](super::line): the runs begun in one become the older runs of the
//! next.
//!
//! The run begun after component `j` has the mass `a(j) q(j+1) ... q(end)` at the end of the block.
//! It goes to the slot at which it would complete a cut. A slot's `carried` is then the sum of the
//! masses from it on: all the older runs that can still be alive there.

use std::mem::replace;
use std::ops::Range;

use super::Line;
use crate::context::Context;
use crate::error::Result;
use crate::number::{Number, apart_if_large};

/// The slots that a flip goes through between two counts of its work.
const PIECE: usize = 1 << 8;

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

    /// Before it is read.
    pub fn scale(&mut self, factor: &N) {
        (self.mass, self.carried) = (self.mass.times(factor), self.carried.times(factor));
    }
}

/// The slots of a block, and where cuts differ in length, empty ones for the next.
pub(super) struct Slots<N> {
    pub own: Vec<Slot<N>>,
    pub spare: Vec<Slot<N>>,
}

impl<N: Number> Slots<N> {
    #[inline(always)]
    pub fn in_use(&mut self, line: &Line, block: usize) -> &mut [Slot<N>] {
        if N::HAS_LANES && line.is_staggered() { &mut self.own } else { &mut self.own[..=block] }
    }
}

impl Line<'_> {
    /// The slots for the first block: all mass is in one run, begun at the start.
    pub(super) fn open<N: Number>(&self, context: &Context) -> Result<Slots<N>> {
        if N::HAS_LANES && self.is_staggered() {
            return self.open_staggered(context);
        }
        let mut own = Vec::with_capacity(self.block_at::<N>(0).len() + 2);
        context.grow(&mut own, self.reach(0), Slot { mass: N::zero(), carried: N::one() })?;
        own.push(Slot { mass: N::one(), carried: N::one() });
        own.resize(self.block_at::<N>(0).len() + 1, Slot::zero());
        Ok(Slots { own, spare: Vec::new() })
    }

    /// Turns the runs begun in `block` into the older runs of the next block.
    /// Adds to `failed` those that fail at the last component of `block`.
    #[inline(always)]
    pub(super) fn flip<N: Number>(
        &self,
        block: Range<usize>,
        slots: &mut Slots<N>,
        failed: &mut N,
        context: &Context,
    ) -> Result<()> {
        apart_if_large::<N, _>(
            #[inline(always)]
            || self.flip_block(block, slots, failed, context),
        )
    }

    #[inline(always)]
    fn flip_block<N: Number>(
        &self,
        block: Range<usize>,
        Slots { own, spare }: &mut Slots<N>,
        failed: &mut N,
        context: &Context,
    ) -> Result<()> {
        if self.chain.uniform() == Some(block.len()) && block.end + block.len() <= self.len {
            return flip_equal(&mut own[..block.len()], context);
        }
        // The slot after the one past the next block takes the runs that fail now.
        let now = self.block_at::<N>(block.end).len() + 1;
        if spare.len() <= now {
            context.grow(spare, now + 1, Slot::zero())?;
        }
        self.move_runs(block.clone(), &mut own[..block.len()], &mut spare[..=now], context)?;
        own[block.len()].mass = N::zero();
        failed.add(&replace(&mut spare[now].mass, N::zero()));
        sum_from_the_end(&mut spare[..now], context)?;
        std::mem::swap(own, spare);
        Ok(())
    }

    /// Takes each run of `block` from its `own` slot to the one of `next` where it dies.
    #[inline(always)]
    fn move_runs<N: Number>(
        &self,
        block: Range<usize>,
        own: &mut [Slot<N>],
        next: &mut [Slot<N>],
        context: &Context,
    ) -> Result<()> {
        let (mut suffix, last) = (N::one(), next.len() - 1);
        let mut bury = |suffix: &mut N, slot: &mut Slot<N>, place: usize| {
            let run = replace(&mut slot.mass, N::zero()).moved(suffix);
            *suffix = slot.carried.times(suffix);
            next[place.min(last)].mass.add(&run);
        };
        let (own, spans) = (
            own.iter_mut().enumerate(),
            self.chain.spans(self.origin.first + block.start + 1, block.len()),
        );
        if N::NATIVE
            && block.len() < PIECE
            && block.end + last <= self.len
            && let Some(spans) = spans
        {
            for ((offset, slot), &span) in own.zip(spans).rev() {
                bury(&mut suffix, slot, (offset + span as usize).wrapping_sub(block.len()));
            }
            return Ok(());
        }
        let piece = if N::NATIVE { PIECE } else { 1 };
        for (offset, slot) in own.rev() {
            bury(&mut suffix, slot, self.reach(block.start + offset + 1).wrapping_sub(block.end));
            if offset % piece == piece - 1 {
                suffix.flush();
                context.spend(N::work(piece))?;
            }
        }
        Ok(())
    }
}

/// Sets what each slot carries. It goes in pairs, because each addition waits for the last.
#[inline(always)]
fn sum_from_the_end<N: Number>(slots: &mut [Slot<N>], context: &Context) -> Result<()> {
    let ((first, pairs), mut older) = (slots.as_rchunks_mut(), N::zero());
    for [earlier, later] in pairs.iter_mut().rev() {
        later.carried = older.clone().plus(&later.mass);
        if N::NATIVE {
            older.add(&earlier.mass.clone().plus(&later.mass));
        } else {
            older = later.carried.clone().plus(&earlier.mass);
            context.spend(N::work(2))?;
        }
        earlier.carried = older.clone();
    }
    if let [first] = first {
        first.carried = older.plus(&first.mass);
    }
    Ok(())
}

/// With equal cuts, each run dies in the slot where it began.
#[inline(always)]
fn flip_equal<N: Number>(mut slots: &mut [Slot<N>], context: &Context) -> Result<()> {
    let mut sums = (N::one(), N::zero());
    if const { !N::NATIVE } {
        for slot in slots.chunks_mut(1).rev() {
            sums = flip_in_place(slot, sums);
            context.spend(N::work(1))?;
        }
        return Ok(());
    }
    // A call within the last loop would push its sums out of the registers.
    while slots.len() > PIECE {
        let (earlier, later) = slots.split_at_mut(slots.len() - PIECE);
        (slots, sums) = (earlier, flip_apart(later, sums, context)?);
    }
    flip_in_place(slots, sums);
    Ok(())
}

/// Goes on with the product of the later `q`, and the sum of the later runs.
#[inline(always)]
fn flip_in_place<N: Number>(slots: &mut [Slot<N>], (mut suffix, mut older): (N, N)) -> (N, N) {
    for slot in slots.iter_mut().rev() {
        slot.mass = slot.mass.moved(&suffix);
        suffix = slot.carried.times(&suffix);
        older.add(&slot.mass);
        slot.carried = older.clone();
    }
    (suffix, older)
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn flip_apart<N: Number>(slots: &mut [Slot<N>], sums: (N, N), context: &Context) -> Result<(N, N)> {
    let (mut suffix, older) = flip_in_place(slots, sums);
    suffix.flush();
    context.spend(N::work(slots.len())).map(|()| (suffix, older))
}
