//! Segments of a line as lanes, where each lane meets cuts of other lengths.
//!
//! All lanes share blocks as long as the shortest cut. A run may then outlive several blocks, so
//! there is a slot for each of the next positions up to the longest span. Only putting a new run
//! into the slot where it dies is done lane by lane. As in the plain [sweep](super::line), a slot
//! holds the mass that fails if all fail up to it, and carries the sum of the masses from it on.

use std::ops::Range;

use super::flip::{Slot, Slots};
use super::{Chain, Line, Spans};
use crate::context::Context;
use crate::error::Result;
use crate::number::{LANES, Number, flush_seldom};

/// With more slots than this for each component of a block, one lane at a time is quicker.
const MOST_SLOTS: usize = 12;

impl Chain {
    /// The slots for each component of a block, if lanes are worth them.
    pub(super) fn staggering(&self) -> Option<usize> {
        let slots = self.longest_span().div_ceil(self.shortest_cut());
        (matches!(self.spans, Spans::Table(_)) && slots <= MOST_SLOTS).then_some(slots)
    }
}

impl<N: Number> Slots<N> {
    /// One run that has just begun, and completes a cut after `span(lane)` failures.
    pub(super) fn staggered(
        count: usize,
        span: impl Fn(usize) -> usize,
        context: &Context,
    ) -> Result<Self> {
        let mut slots = Self { own: Vec::new(), spare: Vec::new() };
        context.grow(&mut slots.own, count + 1, Slot::zero())?;
        context.grow(&mut slots.spare, count + 1, Slot::zero())?;
        slots.own[0].mass = N::one();
        slots.restack(1, &N::one(), |lane, _| span(lane));
        Ok(slots)
    }

    /// Moves on by a block of `len`, whose slots hold the runs begun after each of its components.
    /// `through` is the chance that the whole block has failed.
    #[inline(always)]
    pub(super) fn restack(
        &mut self,
        len: usize,
        through: &N,
        span: impl Fn(usize, usize) -> usize,
    ) {
        let ((begun, older), next) = (self.own.split_at(len), &mut self.spare[..]);
        let (near, far) = next.split_at_mut(older.len());
        near.iter_mut().zip(older).for_each(|(slot, older)| slot.mass = older.mass.moved(through));
        far.iter_mut().for_each(|slot| slot.mass = N::zero());
        let Some(last) = next.len().checked_sub(1) else { return };
        for (offset, run) in begun.iter().enumerate() {
            for lane in 0..N::LANES as usize {
                // Only a span that runs past the end of a line is too short, and it never fails.
                let place = (offset + span(lane, offset)).wrapping_sub(len).min(last);
                next[place].mass.add_lane(&run.mass, lane);
            }
        }
        let mut later = N::zero();
        for slot in next.iter_mut().rev() {
            later.add(&slot.mass);
            slot.carried = later.clone();
        }
        std::mem::swap(&mut self.own, &mut self.spare);
    }
}

impl Line<'_> {
    #[inline(always)]
    pub(super) fn start_in(&self, lane: usize, position: usize) -> usize {
        self.origin.first + lane * self.origin.stride + position
    }

    pub(super) fn open_staggered<N: Number>(&self, context: &Context) -> Result<Slots<N>> {
        let span = |lane| self.chain.span(self.start_in(lane, 0));
        Slots::staggered(self.chain.longest_span(), span, context)
    }

    /// Like [`Line::flip`]. No run fails in the block where it began.
    #[inline(always)]
    pub(super) fn flip_staggered<N: Number>(&self, block: Range<usize>, slots: &mut Slots<N>) {
        let (len, mut suffix) = (block.len(), N::one());
        for (step, slot) in slots.own[..len].iter_mut().rev().enumerate() {
            slot.mass = slot.mass.moved(&suffix);
            suffix = slot.carried.times(&suffix);
            flush_seldom(step, [&mut suffix]);
        }
        let start = |lane| self.start_in(lane, block.start + 1);
        let mut spans = [&[][..]; LANES];
        for (lane, spans) in spans.iter_mut().enumerate().take(N::LANES as usize) {
            let Some(own) = self.chain.spans(start(lane), len) else {
                return self.restack_round(block, &suffix, slots);
            };
            *spans = own;
        }
        slots.restack(len, &suffix, |lane, offset| spans[lane][offset] as usize);
    }

    #[cold]
    fn restack_round<N: Number>(&self, block: Range<usize>, through: &N, slots: &mut Slots<N>) {
        let span = |lane, offset| self.chain.span(self.start_in(lane, block.start + offset + 1));
        slots.restack(block.len(), through, span);
    }
}
