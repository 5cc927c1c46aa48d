//! The sweep of a line: O(n) whatever the length of the cuts, with no subtraction.
//!
//! Working mass is split by where its current run of failures began. The runs that are still
//! short of a cut form a sliding window, which is summed as two stacks. The line is cut into
//! blocks such that a run ends, at the latest, in the block after its own. Within a block, the
//! runs begun there are one running sum, and the older ones are suffix sums made once a block.

use std::mem::replace;
use std::ops::Range;

use super::Chain;
use crate::context::Context;
use crate::drivers::{Origin, Sweeper};
use crate::error::Result;
use crate::number::Number;
use crate::probability::{Component, Outcome};

/// The slots that a flip goes through between two counts of its work.
const PIECE: usize = 1 << 8;

/// `len` components of a chain from `origin` on, going round if need be.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(super) chain: &'a Chain,
    pub(super) origin: Origin,
    pub(super) len: usize,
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

    /// Before it is read.
    pub fn scale(&mut self, factor: &N) {
        (self.mass, self.carried) = (self.mass.times(factor), self.carried.times(factor));
    }
}

/// What a sweep shows to whoever records it.
pub(super) enum Event<'a, N> {
    /// A block's components have been read into these slots.
    Read(&'a [Slot<N>]),
    /// The slots, and those past them, are ready for the block that starts at `start`.
    /// The mass that has failed so far comes in two parts.
    Ready { start: usize, slots: &'a mut [Slot<N>], failed: [&'a N; 2] },
}

/// The slots of a block, and where cuts differ in length, empty ones for the next.
pub(super) struct Slots<N> {
    pub own: Vec<Slot<N>>,
    pub spare: Vec<Slot<N>>,
}

impl<N: Number> Slots<N> {
    #[inline(always)]
    fn in_use(&mut self, line: &Line, block: usize) -> &mut [Slot<N>] {
        if N::HAS_LANES && line.is_staggered() { &mut self.own } else { &mut self.own[..=block] }
    }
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
        if N::IS_SMALL {
            self.flip_block(block, slots, failed, context)
        } else {
            self.flip_slowly(block, slots, failed, context)
        }
    }

    #[inline(never)]
    fn flip_slowly<N: Number>(
        &self,
        block: Range<usize>,
        slots: &mut Slots<N>,
        failed: &mut N,
        context: &Context,
    ) -> Result<()> {
        self.flip_block(block, slots, failed, context)
    }

    #[inline(always)]
    fn flip_block<N: Number>(
        &self,
        block: Range<usize>,
        Slots { own, spare }: &mut Slots<N>,
        failed: &mut N,
        context: &Context,
    ) -> Result<()> {
        // With equal cuts, each run dies in the slot where it began.
        if self.chain.uniform() == Some(block.len()) && block.end + block.len() <= self.len {
            let (mut rest, mut sums) = (&mut own[..block.len()], (N::one(), N::zero()));
            // A call within the last loop would push its sums out of the registers.
            let piece = if N::NATIVE { PIECE } else { 1 };
            while rest.len() > piece {
                let (earlier, later) = rest.split_at_mut(rest.len() - piece);
                (rest, sums) = (earlier, flip_apart(later, sums, context)?);
            }
            flip_in_place(rest, sums);
            return Ok(());
        }
        let (mut suffix, mut older) = (N::one(), N::zero());
        let counts = |offset: usize| !N::NATIVE || offset % PIECE == PIECE - 1;
        let count = || context.spend(N::work(if N::NATIVE { PIECE } else { 1 }));

        // The slot after the one past the next block takes the runs that fail now.
        let now = self.block_at::<N>(block.end).len() + 1;
        if spare.len() <= now {
            context.grow(spare, now + 1, Slot::zero())?;
        }
        let next = &mut spare[..=now];
        let mut bury = |suffix: &mut N, slot: &mut Slot<N>, place: usize| {
            let run = replace(&mut slot.mass, N::zero()).moved(suffix);
            *suffix = slot.carried.times(suffix);
            next[place.min(now)].mass.add(&run);
        };
        let read = own[..block.len()].iter_mut().enumerate();
        match self.chain.spans(self.origin.first + block.start + 1, block.len()) {
            Some(spans) if N::NATIVE && block.len() < PIECE && block.end + now <= self.len => {
                for ((offset, slot), &span) in read.zip(spans).rev() {
                    bury(&mut suffix, slot, (offset + span as usize).wrapping_sub(block.len()));
                }
            }
            _ => {
                for (offset, slot) in read.rev() {
                    bury(
                        &mut suffix,
                        slot,
                        self.reach(block.start + offset + 1).wrapping_sub(block.end),
                    );
                    if counts(offset) {
                        suffix.flush();
                        count()?;
                    }
                }
            }
        }
        own[block.len()].mass = N::zero();
        failed.add(&replace(&mut next[now].mass, N::zero()));
        // In pairs, because each addition to the sum waits for the last.
        let (first, pairs) = next[..now].as_rchunks_mut();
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
        std::mem::swap(own, spare);
        Ok(())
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
        if N::NATIVE && N::COMMUTES {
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
