//! Birnbaum importance where the lanes are [staggered](super::staggered).
//!
//! A component's importance is the mass of the pairs of a run that ends before it and one that
//! begins after it, which are each short of a cut but make one with it. The sweep from the right is
//! the sweep from the left in a mirror, with spans measured backward.

use super::Line;
use super::birnbaum::{PIECE, Rescaling};
use super::flip::Slots;
use super::line::Event;
use crate::context::Context;
use crate::drivers::Sweeper;
use crate::error::Result;
use crate::number::{Floating, LANES, array_of, flush_seldom};
use crate::probability::Component;
use crate::route::Attempt;

impl Line<'_> {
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
            latest = array_of(|lane| own[lane].max(latest[lane]));
            *own = array_of(|lane| position - latest[lane]);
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
        let far_left = pair_far_runs(far, &by_end, &mut far_pairs);
        let both_far = N::from_lanes(|lane| {
            let span = line.chain.span(line.start_in(lane, start));
            far_pairs[span.saturating_sub(len + 1)].lane(lane)
        });

        let suffix = from_the_right(&mut places[..len], near, components, &right);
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

/// Writes to `pairs` the mass of the pairs that outlive the block, with the right run ending up to
/// each place, and returns that of all `dying` runs on the left.
#[inline(always)]
fn pair_far_runs<N: Floating>(dying: &[N], by_end: &[N], pairs: &mut [N]) -> N {
    let (mut left, mut so_far) = (N::zero(), N::zero());
    for ((dying, ending), sum) in dying.iter().zip(by_end).zip(pairs) {
        so_far.add_product(&left, ending);
        *sum = so_far;
        left.add(dying);
    }
    left
}

/// Fills the `places` of a block from its end, and returns the chance that all of it fails. `near`
/// are the older runs from the left that die in it.
#[inline(always)]
fn from_the_right<N: Floating>(
    places: &mut [Place<N>],
    near: &[N],
    components: &[Component<N>],
    right: &Slots<N>,
) -> N {
    let (zero, one) = (N::zero(), N::one());
    let (mut suffix, mut recent, mut mixed, mut near_left) = (one, zero, zero, zero);
    let backward = places.iter_mut().zip(near).zip(components).rev();
    for (step, (((place, dying), here), slot)) in backward.zip(&right.own).enumerate() {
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

    suffix
}
