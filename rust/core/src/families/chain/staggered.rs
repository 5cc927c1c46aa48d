//! Segments of a line as lanes, where each lane meets cuts of other lengths.
//!
//! All lanes share blocks as long as the shortest cut. A run may then outlive several blocks, so
//! there is a slot for each of the next positions up to the longest span. Only putting a new run
//! into the slot where it dies is done lane by lane.

use std::array::from_fn;
use std::ops::Range;

use super::birnbaum::{PIECE, Rescaling};
use super::line::{Event, Slot, Slots};
use super::{Chain, Line, Spans};
use crate::context::Context;
use crate::drivers::Sweeper;
use crate::error::Result;
use crate::number::{Floating, LANES, Number, flush_seldom};
use crate::probability::Component;
use crate::route::Attempt;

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
    fn staggered(count: usize, span: impl Fn(usize) -> usize, context: &Context) -> Result<Self> {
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
    fn restack(&mut self, len: usize, through: &N, span: impl Fn(usize, usize) -> usize) {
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
    fn start_in(&self, lane: usize, position: usize) -> usize {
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

    /// For each position and lane, the length of the shortest cut-holding run that ends before it.
    #[inline(always)]
    fn spans_back(&self) -> Vec<[u32; LANES]> {
        // First one more than the last start whose cut ends there, and then the last up to there.
        let mut spans = vec![[0; LANES]; self.len + 1];
        for first in (0..self.len).step_by(128) {
            let starts = first..self.len.min(first + 128);
            #[expect(clippy::needless_range_loop, reason = "the lane is the second index")]
            for lane in 0..LANES {
                let mut mark = |start: usize, span: usize| {
                    spans[(start + span).min(self.len)][lane] = start as u32 + 1;
                };
                match self.chain.spans(self.start_in(lane, first), starts.len()) {
                    Some(own) => starts
                        .clone()
                        .zip(own)
                        .for_each(|(start, &span)| mark(start, span as usize)),
                    None => starts
                        .clone()
                        .for_each(|start| mark(start, self.chain.span(self.start_in(lane, start)))),
                }
            }
        }
        let mut latest = [0; LANES];
        for (position, own) in (1u32..).zip(&mut spans[..self.len]) {
            latest = from_fn(|lane| own[lane].max(latest[lane]));
            *own = from_fn(|lane| position - latest[lane]);
        }
        spans
    }

    /// Like [`Line::sensitivities`].
    pub(super) fn staggered_sensitivities<N: Floating>(
        self,
        components: &[Component<N>],
        importance: &mut Vec<N>,
        context: &Context,
    ) -> Attempt<N> {
        // The slots before each block are kept where the importance will take their place.
        let (count, blocks) =
            (self.chain.longest_span() + 1, self.len.div_ceil(self.chain.shortest_cut()));
        let mut rescaling = Rescaling::new(self.chain.staggering().unwrap_or(1));
        importance.clear();
        importance.reserve(blocks * count);
        importance.extend(self.open_staggered::<N>(context)?.own.iter().map(|slot| slot.mass));
        let record = |event: Event<N>| match event {
            Event::Ready { start, slots, .. } if start < self.len => {
                rescaling.apply(start, slots);
                importance.extend(slots.iter().map(|slot| slot.mass));
            }
            _ => {}
        };
        let mut sweep = self.recorded(record, context)?;
        components.chunks(PIECE).try_for_each(|piece| sweep.read(piece, context))?;
        let works = sweep.working();
        let works = rescaling.kept(works)?;
        sweep_back(self, components, rescaling, importance, context)?;
        importance.drain(..importance.len() - self.len);
        Ok(works)
    }
}

/// What the sweep from the right knows at one place of the current block.
#[derive(Clone, Copy)]
struct Place<N> {
    /// The older runs from the left that die in this block, from here on.
    near_left: N,
    /// That the rest of the block fails.
    suffix: N,
    /// The pairs that make a cut, of those from the left and any on the right.
    pairs: N,
    /// The working mass in which this component works.
    fresh: N,
}

/// Sweeps from the right through the slots that were `recorded` before each block, and overwrites
/// their end with the importance.
///
/// The pairs of runs are those of a plain line, but for older runs that outlive the block on both
/// sides. They make a cut if the left one dies before the right one ends.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sweep_back<N: Floating>(
    line: Line,
    components: &[Component<N>],
    mut rescaling: Rescaling<N>,
    recorded: &mut [N],
    context: &Context,
) -> Result<()> {
    let (shortest, longest) = (line.chain.shortest_cut(), line.chain.longest_span());
    let (zero, one, spans) = (N::zero(), N::one(), line.spans_back());
    let mut right = Slots::<N>::staggered(longest, |_| longest, context)?;
    // The same runs by where they end, and the pairs with those that end up to there.
    let (mut by_end, mut far_pairs) = (vec![zero; longest + 1], vec![zero; longest + 1]);
    let mut places =
        vec![Place { near_left: zero, suffix: zero, pairs: zero, fresh: zero }; shortest];
    let first_out = recorded.len() - line.len;
    for (block, components) in components.chunks(shortest).enumerate().rev() {
        let (start, len) = (block * shortest, components.len());
        let (near, far) = recorded[block * (longest + 1)..][..=longest].split_at(len);
        let (mut far_left, mut pairs) = (zero, zero);
        for ((dying, ending), sum) in far.iter().zip(&by_end).zip(&mut far_pairs) {
            pairs.add_product(&far_left, ending);
            *sum = pairs;
            far_left.add(dying);
        }
        let both_far = N::from_lanes(|lane| {
            let span = line.chain.span(line.start_in(lane, start));
            far_pairs[span.saturating_sub(len + 1)].lane(lane)
        });

        let (mut suffix, mut recent, mut mixed, mut near_left) = (one, zero, zero, zero);
        let from_the_right = places[..len].iter_mut().zip(near).zip(components).rev();
        for (step, (((place, dying), here), slot)) in from_the_right.zip(&right.own).enumerate() {
            let older = suffix.times(&slot.carried);
            near_left.add(dying);
            mixed.add_product(dying, &recent);
            let (pairs, fresh) =
                (near_left.times(&older).plus(&mixed), recent.plus(&older).times(&here.p));
            *place = Place { near_left, suffix, pairs, fresh };
            recent.add_product(&older, &here.p);
            (suffix, mixed) = (suffix.times(&here.q), mixed.times(&here.q));
            flush_seldom(step, [&mut suffix, &mut mixed]);
        }

        for end in (len..=longest).rev() {
            by_end[end] = by_end[end - len].times(&suffix);
        }
        let (mut prefix, mut recent, mut mixed, mut far_pairs) = (one, zero, zero, both_far);
        let from_the_left = places.iter().zip(components).zip(right.own[..len].iter_mut().rev());
        let outputs = recorded[first_out + start..].iter_mut().zip(&mut by_end);
        for (step, (((place, here), slot), (importance, ending))) in
            from_the_left.zip(outputs).enumerate()
        {
            mixed.add_product(&slot.mass, &recent);
            far_pairs.add_product(&slot.mass, &far_left);
            let with_older = far_pairs.times(&prefix).plus(&mixed).times(&place.suffix);
            *importance = place.pairs.times(&prefix).plus(&with_older);
            slot.mass = place.fresh.times(&prefix);
            *ending = slot.mass;
            recent.add_product(&prefix.times(&place.near_left.plus(&far_left)), &here.p);
            (prefix, mixed) = (prefix.times(&here.q), mixed.times(&here.q));
            flush_seldom(step, [&mut prefix, &mut mixed]);
        }

        let spans = &spans[start..start + len];
        right.restack(len, &suffix, |lane, offset| spans[len - 1 - offset][lane] as usize);
        if let Some(factor) = rescaling.factor_at(start) {
            right.own.iter_mut().for_each(|slot| slot.scale(&factor));
            by_end.iter_mut().for_each(|mass| *mass = mass.times(&factor));
        }
        context.spend(N::steps(len))?;
    }
    Ok(())
}
