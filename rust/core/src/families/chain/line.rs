//! The sweep of a line: O(n) whatever the length of the cuts, with no subtraction.
//!
//! Let `a(i)` be the chance that component `i` works and no cut before it has failed. Then
//! `a(i) = p(i) Σ a(j) q(j+1) ... q(i-1)`, over the `j` whose run up to `i - 1` holds no cut. Those
//! runs form a sliding window, which is summed as two stacks. The line is cut into blocks such that
//! a run ends, at the latest, in the block after its own.
//!
//! Before each component, the working mass is `recent + prefix * slot.carried`: the runs begun in
//! this block, and the older ones, which a [flip](super::flip) has summed once for the whole block.

use std::mem::replace;
use std::ops::Range;

use super::Chain;
use super::flip::{Slot, Slots};
use crate::context::Context;
use crate::drivers::{Origin, Sweeper};
use crate::error::Result;
use crate::number::Number;
use crate::probability::{Component, Outcome};

/// `len` components of a chain from `origin` on, going round if need be.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(super) chain: &'a Chain,
    pub(super) origin: Origin,
    pub(super) len: usize,
}

/// What a sweep shows to whoever records it.
pub(super) enum Event<'a, N> {
    /// A block's components have been read into these slots.
    Read(&'a [Slot<N>]),
    /// The slots, and those past them, are ready for the block that starts at `start`.
    /// The mass that has failed so far comes in two parts.
    Ready { start: usize, slots: &'a mut [Slot<N>], failed: [&'a N; 2] },
}

impl<'a> Line<'a> {
    pub fn new(chain: &'a Chain, origin: impl Into<Origin>, len: usize) -> Self {
        Self { chain, origin: origin.into(), len }
    }

    /// Whether its lanes meet different cuts.
    #[inline(always)]
    pub(super) fn is_staggered(&self) -> bool {
        self.origin.stride > 0 && !self.is_uniform()
    }

    #[inline(always)]
    pub(super) fn is_uniform(&self) -> bool {
        self.chain.uniform().is_some()
    }

    /// The component at which a run from `start` completes a cut, or `len` if it never does.
    #[inline(always)]
    pub(super) fn reach(&self, start: usize) -> usize {
        (start + self.chain.span(self.origin.first + start) - 1).min(self.len)
    }

    #[inline(always)]
    pub(super) fn block_at<N: Number>(&self, start: usize) -> Range<usize> {
        if N::HAS_LANES && self.is_staggered() {
            return start..(start + self.chain.shortest_cut()).min(self.len);
        }
        start..(self.reach(start) + 1).min(self.len)
    }

    /// A sweep that shows what it does to `record`.
    pub(super) fn recorded<N: Number, R: FnMut(Event<N>)>(
        self,
        record: R,
        context: &Context,
    ) -> Result<LineSweep<'a, N, R>> {
        let (slots, block) = (self.open(context)?, self.block_at::<N>(0));
        let (prefix, recent, failed) = (N::one(), N::zero(), N::zero());
        Ok(LineSweep { line: self, slots, block, position: 0, prefix, recent, failed, record })
    }

    pub fn sweeper<N: Number>(self, context: &Context) -> Result<impl Sweeper<N> + use<'a, N>> {
        self.recorded(|_: Event<N>| (), context)
    }

    #[inline(always)]
    pub fn sweep<N: Number>(
        self,
        component: impl Fn(usize) -> Component<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        if const { N::NATIVE && N::COMMUTES } {
            self.sweeper(context)?.run(self.len, component, context)
        } else {
            self.sweep_apart(&component, context)
        }
    }

    /// Where a call is cheap beside the arithmetic, one copy serves all callers and builds sooner.
    #[inline(never)]
    fn sweep_apart<N: Number>(
        self,
        component: &dyn Fn(usize) -> Component<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        self.sweeper(context)?.run(self.len, component, context)
    }
}

pub(super) struct LineSweep<'a, N, R> {
    line: Line<'a>,
    slots: Slots<N>,
    block: Range<usize>,
    position: usize,
    /// That the block has failed so far.
    prefix: N,
    /// The working mass in runs begun in this block.
    recent: N,
    failed: N,
    record: R,
}

impl<N: Number, R: FnMut(Event<N>)> LineSweep<'_, N, R> {
    #[inline(always)]
    fn advance(&mut self, mut components: &[Component<N>], context: &Context) -> Result<()> {
        let (steps, line) = (components.len(), self.line);
        // Accumulators that live no longer than this call stay in registers.
        let (mut block, mut position) = (self.block.clone(), self.position);
        let (mut prefix, mut recent) =
            (replace(&mut self.prefix, N::zero()), replace(&mut self.recent, N::zero()));
        let mut failed =
            if N::KEEPS_MASS { N::zero() } else { replace(&mut self.failed, N::zero()) };
        while !components.is_empty() {
            let now;
            (now, components) = components.split_at(components.len().min(block.end - position));
            for (here, slot) in now.iter().zip(&mut self.slots.own[position - block.start..]) {
                let older = slot.carried.moved(&prefix);
                let fresh = recent.clone().plus(&older).moved(&here.p);
                if N::NORMALIZED {
                    recent.add_product(&older, &here.p);
                } else {
                    recent = fresh.clone().plus(&recent.moved(&here.q));
                }
                prefix = prefix.times(&here.q);
                if N::KEEPS_MASS {
                    failed.add(&slot.mass.moved(&prefix));
                } else {
                    here.carry(&mut failed);
                    failed.add_product(&slot.mass, &prefix);
                }
                *slot = Slot { mass: fresh, carried: here.q.clone() };
            }
            position += now.len();
            if position < block.end {
                prefix.flush();
                break;
            }
            (self.record)(Event::Read(&self.slots.own[..block.len()]));
            recent = N::zero();
            if N::HAS_LANES && line.is_staggered() {
                line.flip_staggered(block, &mut self.slots);
            } else {
                if position == line.len {
                    recent = self.slots.own[block.len()].carried.times(&prefix);
                }
                line.flip(block, &mut self.slots, &mut failed, context)?;
            }
            prefix = N::one();
            block = line.block_at::<N>(position);
            let (slots, failed) = (self.slots.in_use(&line, block.len()), [&self.failed, &failed]);
            (self.record)(Event::Ready { start: position, slots, failed });
        }
        (self.block, self.position, self.prefix, self.recent) = (block, position, prefix, recent);
        self.failed.add(&failed);
        context.spend(N::steps(steps))
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn advance_quickly<N: Number, R: FnMut(Event<N>)>(
    sweep: &mut LineSweep<N, R>,
    components: &[Component<N>],
    context: &Context,
) -> Result<()> {
    sweep.advance(components, context)
}

impl<N: Number, R: FnMut(Event<N>)> Sweeper<N> for LineSweep<'_, N, R> {
    #[inline]
    fn read(&mut self, components: &[Component<N>], context: &Context) -> Result<()> {
        if N::IS_SMALL {
            advance_quickly(self, components, context)
        } else {
            self.advance(components, context)
        }
    }

    #[inline(always)]
    fn working(&self) -> N {
        self.slots.own[self.position - self.block.start]
            .carried
            .times(&self.prefix)
            .plus(&self.recent)
    }

    #[inline(always)]
    fn take_failed(&mut self) -> N {
        replace(&mut self.failed, N::zero())
    }

    fn scale(&mut self, factor: &N) {
        self.recent = self.recent.times(factor);
        let slots = self.slots.in_use(&self.line, self.block.len());
        for (position, slot) in (self.block.start..).zip(slots) {
            slot.mass = slot.mass.times(factor);
            if position >= self.position {
                slot.carried = slot.carried.times(factor);
            }
        }
    }
}
