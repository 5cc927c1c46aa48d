//! Birnbaum importance along a line, without subtraction.
//!
//! A component is critical when the runs on its two sides are each short of a cut, yet make one
//! with it. Sweeps from both ends split each side into runs begun in the component's own block and
//! older ones. Two older runs always make a cut, two recent ones never, and the mixed pairs that do
//! are running sums.

use super::Line;
use super::flip::Slot;
use super::line::Event;
use crate::context::Context;
use crate::drivers::{Sweeper, scaling};
use crate::error::Result;
use crate::number::floors::{RESCALE_BELOW, STEEPEST_FALL};
use crate::number::{Floating, flush_seldom};
use crate::probability::Component;
use crate::route::{Attempt, Stop, ensure};

pub(super) const PIECE: usize = 1 << 12;

/// What the sweep from the right knows at one place of the current block.
#[derive(Clone, Copy)]
struct Place<N> {
    /// The forward sweep's older runs.
    from_left: N,
    /// As in the forward sweep, but from the right.
    fresh: N,
    dying: N,
    older: N,
    /// That the rest of the block fails.
    suffix: N,
    /// The pairs of an older run on the left and a recent one on the right that make a cut.
    mixed: N,
}

/// The factors by which the forward sweep was rescaled before some blocks. The sweep from the right
/// takes the same at the same places, so that their products have one scale.
pub(super) struct Rescaling<N> {
    factors: Vec<(usize, N)>,
    /// The least mass that a block may leave, and whether one has left less.
    floor: f64,
    is_lost: bool,
}

impl<N: Floating> Rescaling<N> {
    /// For cuts that are spread over this many `blocks`.
    pub fn new(blocks: usize) -> Self {
        let floor = RESCALE_BELOW * (STEEPEST_FALL / RESCALE_BELOW).powf(1.0 / blocks as f64);
        Self { factors: Vec::new(), floor, is_lost: false }
    }

    #[inline(always)]
    pub fn apply(&mut self, start: usize, slots: &mut [Slot<N>]) {
        match scaling::factor(&slots[0].carried, self.floor) {
            Ok(Some(factor)) => {
                slots.iter_mut().for_each(|slot| slot.scale(&factor));
                self.factors.push((start, factor));
            }
            Ok(None) => {}
            Err(_) => self.is_lost = true,
        }
    }

    /// The working mass that a sweep ends with, if it has kept its digits.
    pub fn kept(&self, works: N) -> Attempt<N> {
        ensure(!self.is_lost && works.least() >= self.floor)
            .or(Err(Stop::Imprecise))
            .map(|()| works)
    }

    /// To be asked from the last block to the first.
    #[inline(always)]
    pub fn factor_at(&mut self, start: usize) -> Option<N> {
        self.factors.pop_if(|factor| factor.0 == start).map(|factor| factor.1)
    }
}

impl Line<'_> {
    /// See [`Track::sensitivities`](crate::drivers::Track::sensitivities).
    pub(super) fn sensitivities<N: Floating>(
        self,
        components: &[Component<N>],
        dying: &mut Vec<N>,
        context: &Context,
    ) -> Attempt<N> {
        if N::HAS_LANES && self.is_staggered() {
            return self.staggered_sensitivities(components, dying, context);
        }
        let (mut starts, mut rescaling) = (vec![0], Rescaling::new(1));
        dying.clear();
        dying.reserve(self.len + 1);
        context.grow(dying, self.block_at::<N>(0).len() - 1, N::zero())?;
        dying.push(N::one());
        let record = |event: Event<N>| match event {
            Event::Ready { start, slots, .. } if start < self.len => {
                rescaling.apply(start, slots);
                starts.push(start);
                let [own @ .., past] = slots else { return };
                dying.extend(own.iter().map(|slot| slot.mass));
                // The last component works, so the runs that cannot fail may as well end there.
                dying[start + own.len() - 1].add(&past.mass);
            }
            _ => {}
        };
        let mut sweep = self.recorded(record, context)?;
        components.chunks(PIECE).try_for_each(|piece| sweep.read(piece, context))?;
        let works = sweep.working();
        let works = rescaling.kept(works)?;
        sweep_back(self, components, (starts, rescaling), dying, context)?;
        Ok(works)
    }
}

/// Sweeps from the right, and turns the forward sweep's dying mass at each place into importance.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sweep_back<N: Floating>(
    line: Line,
    components: &[Component<N>],
    (mut starts, mut rescaling): (Vec<usize>, Rescaling<N>),
    dying: &mut [N],
    context: &Context,
) -> Result<()> {
    let (zero, one) = (N::zero(), N::one());
    let blank =
        Place { from_left: zero, fresh: zero, dying: zero, older: one, suffix: zero, mixed: zero };
    let (mut places, mut deaths, mut end, mut work) = (Vec::new(), Vec::new(), line.len, 0);
    while let Some(start) = starts.pop() {
        let (len, earlier) = (end - start, starts.last().map_or(0, |earlier| start - earlier));
        if places.len() < len.max(earlier) {
            context.grow(&mut places, len.max(earlier), blank)?;
        }
        let (components, dying) = (&components[start..end], &mut dying[start..end]);
        let (mut suffix, mut recent, mut mixed, mut from_left) = (one, zero, zero, zero);
        let from_the_right = places[..len].iter_mut().zip(&*dying).zip(components).rev();
        for (step, ((place, dying), here)) in from_the_right.enumerate() {
            let older = suffix.times(&place.older);
            from_left.add(dying);
            mixed.add_product(dying, &recent);
            place.fresh = recent.plus(&older).times(&here.p);
            (place.from_left, place.older, place.suffix, place.mixed) =
                (from_left, older, suffix, mixed);
            recent.add_product(&older, &here.p);
            (suffix, mixed) = (suffix.times(&here.q), mixed.times(&here.q));
            flush_seldom(step, [&mut suffix, &mut mixed]);
        }

        let (mut prefix, mut recent, mut mixed, mut from_right) = (one, zero, zero, zero);
        let from_the_left = places.iter_mut().zip(dying).zip(components);
        for (step, ((place, importance), here)) in from_the_left.enumerate() {
            let older = prefix.times(&place.from_left);
            mixed.add_product(&place.dying, &recent);
            *importance = older
                .times(&place.older)
                .plus(&mixed.times(&place.suffix))
                .plus(&place.mixed.times(&prefix));
            place.dying = place.fresh.times(&prefix);
            from_right.add(&place.dying);
            place.older = from_right;
            recent.add_product(&older, &here.p);
            (prefix, mixed) = (prefix.times(&here.q), mixed.times(&here.q));
            flush_seldom(step, [&mut prefix, &mut mixed]);
        }

        // With equal cuts, a run from the right dies at the offset where it began.
        if !(line.is_uniform() && len == earlier) && earlier > 0 {
            // Otherwise it dies at the last start whose cut it completes.
            deaths.clear();
            deaths.resize(len + 2, 0);
            for offset in 0..earlier {
                deaths[line.reach(start - earlier + offset) + 1 - start] = offset;
                places[offset].fresh = zero;
            }
            let (mut death, mut from_right) = (0, zero);
            for (offset, &marked) in deaths[..len].iter().enumerate() {
                death = marked.max(death);
                let run = places[offset].dying;
                places[death].fresh.add(&run);
            }
            for place in &mut places[..earlier] {
                from_right.add(&place.fresh);
                (place.dying, place.older) = (place.fresh, from_right);
            }
        }
        if let Some(factor) = rescaling.factor_at(start) {
            for place in &mut places[..earlier] {
                (place.dying, place.older) =
                    (place.dying.times(&factor), place.older.times(&factor));
            }
        }
        (end, work) = (start, work + len);
        if work >= PIECE {
            context.spend(N::steps(std::mem::take(&mut work)))?;
        }
    }
    context.spend(N::steps(work))
}
