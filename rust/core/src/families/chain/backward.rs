//! The backward pass along a line, block by block from the last.
//!
//! The *value* of a run that begins at `i` is the chance of the wanted state from there on:
//! `v(i) = Σ q(i) ... q(j-1) p(j) v(j+1)` over the `j` that end it short of a cut, plus the chance
//! of that cut times the value of having failed. With component `i` failed, the run through it
//! began in its block or in the one before, and ends in its block or in the next. Each combination
//! is a running sum, so the whole is O(n).

use std::ops::Range;

use super::flip::{Slot, Slots};
use super::line::Event;
use super::{Line, Pairing};
use crate::context::Context;
use crate::drivers::Sweeper;
use crate::error::Result;
use crate::number::Number;
use crate::probability::{Component, Outcome, State};

/// What the backward sweep needs from the forward one.
pub(super) struct Trace<M> {
    pub fresh: Vec<M>,
    /// Each block's start, and the mass that failed before it.
    blocks: Vec<(usize, M)>,
}

impl Line<'_> {
    pub(super) fn trace<M: Number>(
        &self,
        component: &dyn Fn(usize) -> Component<M>,
        context: &Context,
    ) -> Result<(Outcome<M>, Trace<M>)> {
        let mut trace = Trace { fresh: Vec::with_capacity(self.len), blocks: vec![(0, M::zero())] };
        let record = |event: Event<M>| match event {
            Event::Read(slots) => trace.fresh.extend(slots.iter().map(|slot| slot.mass.clone())),
            Event::Ready { start, .. } if start == self.len => {}
            Event::Ready { start, failed, .. } => {
                trace.blocks.push((start, failed[0].clone().plus(failed[1])))
            }
        };
        let mut sweep = self.recorded(record, context)?;
        sweep.read_all(self.len, component, context)?;
        let outcome = Outcome { works: sweep.working(), fails: sweep.take_failed() };
        Ok((outcome, trace))
    }
}

/// The forward quantities just before one component.
struct Before<S, M> {
    here: Component<M>,
    chances: Component<S>,
    /// That the block has failed so far.
    prefix: S,
    /// Working mass in runs begun in this block.
    recent: M,
    failed: M,
    /// The value of those runs, given that they last to the end of the block.
    lasting: S,
}

/// What the blocks that have been passed are worth.
struct Later<M> {
    /// The value of mass that has failed, and of a run that begins with the first of them.
    if_failed: M,
    if_fresh: M,
    /// The value of a run that enters them, and would fail at each offset.
    entering: Vec<M>,
}

pub(super) struct BackwardPass<'a, S, P: Pairing<S>> {
    pub line: Line<'a>,
    pub trace: &'a Trace<P::Mass>,
    pub component: &'a dyn Fn(usize) -> Component<S>,
    pub pairing: &'a P,
    pub context: &'a Context<'a>,
}

impl<S: Number, P: Pairing<S>> BackwardPass<'_, S, P> {
    /// Calls `emit` for each position, last to first, with the chance of `state` given its own.
    pub fn run(&self, state: State, emit: &mut dyn FnMut(usize, Outcome<S>)) -> Result<()> {
        let Outcome { works: at_end, fails } =
            Outcome::<P::Mass>::certain().swapped_if(state == State::Failed);
        let mut later =
            Later { if_failed: fails, if_fresh: at_end.clone(), entering: vec![at_end.clone()] };
        let (mut slots, mut before, mut end) =
            (self.line.open(self.context)?, Vec::new(), self.line.len);
        for (number, (start, failed)) in self.trace.blocks.iter().enumerate().rev() {
            self.restore(number, &mut slots)?;
            self.replay(*start..end, &slots.own, failed.clone(), &later, &mut before)?;
            // The older runs that no cut can end reach the end of the line.
            let older = match end == self.line.len {
                true => self.pairing.pair(
                    &slots.own[end - start].carried,
                    self.pairing.weight(*start..end),
                    &at_end,
                ),
                false => S::zero(),
            };
            later = self.pass(*start..end, &slots.own, &before, &later, (older, &at_end), emit)?;
            end = *start;
        }
        Ok(())
    }

    /// The slots as the forward sweep had them before block `number`.
    fn restore(&self, number: usize, slots: &mut Slots<P::Mass>) -> Result<()> {
        if number == 0 {
            return self.line.open(self.context).map(|first| *slots = first);
        }
        let previous = self.trace.blocks[number - 1].0..self.trace.blocks[number].0;
        let read = |index: usize| Slot {
            mass: self.trace.fresh[index].clone(),
            carried: self.pairing.lift(&(self.component)(index), index).q,
        };
        slots.own.clear();
        slots.own.extend(previous.clone().map(read).chain([Slot::zero()]));
        self.line.flip(previous, slots, &mut P::Mass::zero(), self.context)
    }

    /// The value at `end` of a run that began at `start` and has lasted until then.
    fn lasting<'b>(&self, start: usize, end: usize, later: &'b Later<P::Mass>) -> &'b P::Mass {
        self.line
            .reach(start)
            .checked_sub(end)
            .map_or(&later.if_failed, |offset| &later.entering[offset])
    }

    /// Sweeps the block forward again, and keeps what stands `before` each component.
    fn replay(
        &self,
        block: Range<usize>,
        slots: &[Slot<P::Mass>],
        mut failed: P::Mass,
        later: &Later<P::Mass>,
        before: &mut Vec<Before<S, P::Mass>>,
    ) -> Result<()> {
        let (mut prefix, mut lasting, mut run, mut recent) =
            (S::one(), S::zero(), P::Mass::one(), P::Mass::zero());
        before.clear();
        for (index, slot) in block.clone().zip(slots) {
            let chances = (self.component)(index);
            let here = self.pairing.lift(&chances, index);
            before.push(Before {
                here: here.clone(),
                chances: chances.clone(),
                prefix: prefix.clone(),
                recent: recent.clone(),
                failed: failed.clone(),
                lasting: lasting.clone(),
            });
            here.carry(&mut recent);
            recent.add_product(&run.times(&slot.carried), &here.p);
            run = run.times(&here.q);
            here.carry(&mut failed);
            failed.add_product(&run, &slot.mass);
            prefix = prefix.times(&chances.q);
            let (weight, value) = (
                self.pairing.weight(index + 1..block.end),
                self.lasting(index + 1, block.end, later),
            );
            lasting = lasting.times(&chances.q).plus(&self.pairing.pair(
                &self.trace.fresh[index],
                weight,
                value,
            ));
            self.context.spend(P::Mass::steps(1))?;
        }
        Ok(())
    }

    /// Goes back through the block. `older` is the value of the older runs that last through it.
    fn pass(
        &self,
        Range { start, end }: Range<usize>,
        slots: &[Slot<P::Mass>],
        before: &[Before<S, P::Mass>],
        later: &Later<P::Mass>,
        (mut older, at_end): (S, &P::Mass),
        emit: &mut dyn FnMut(usize, Outcome<S>),
    ) -> Result<Later<P::Mass>> {
        let (pairing, mut if_failed, mut if_fresh) =
            (self.pairing, later.if_failed.clone(), later.if_fresh.clone());
        // `ending` is the value of a recent run that ends within the block.
        let (mut ending, mut suffix, mut run) = (P::Mass::zero(), S::one(), P::Mass::one());
        let mut values = Vec::with_capacity(before.len());
        for (index, (at, slot)) in (start..end).zip(before.iter().zip(slots)).rev() {
            let (own, earlier) = (pairing.weight(index..index + 1), pairing.weight(start..index));
            let older_if_working = pairing.pair(&slot.carried, earlier, &if_fresh);
            older.add(&pairing.pair(&slot.mass, earlier + own, &if_failed));
            let mut works = pairing.pair(&at.recent, 0, &if_fresh);
            works.add_product(&at.prefix, &older_if_working);
            let mut fails = pairing.pair(&at.recent, own, &ending);
            fails.add_product(&at.lasting, &suffix);
            fails.add_product(&at.prefix, &older);
            works.add(&pairing.pair(&at.failed, 0, &if_failed));
            fails.add(&pairing.pair(&at.failed, own, &if_failed));
            emit(index, Outcome { works, fails });

            older = older.times(&at.chances.q).plus(&older_if_working.times(&at.chances.p));
            values.push(Outcome { works: if_fresh.times(&at.here.p), fails: if_failed.clone() });
            at.here.carry(&mut ending);
            ending.add_product(&run.times(self.lasting(index + 1, end, later)), &at.here.p);
            at.here.carry(&mut if_failed);
            (suffix, run) = (suffix.times(&at.chances.q), run.times(&at.here.q));
            if index > start {
                if_fresh = run.times(self.lasting(index, end, later)).plus(&ending);
            }
            self.context.spend(P::Mass::work(2))?;
        }
        let entering = entering(before, values, at_end);
        Ok(Later {
            if_failed,
            if_fresh: entering[self.line.reach(start) - start].clone(),
            entering,
        })
    }
}

/// [`Later::entering`], from what each component is worth to a run that it ends and to one that it
/// fails, last to first.
fn entering<S, M: Number>(before: &[Before<S, M>], values: Vec<Outcome<M>>, at_end: &M) -> Vec<M> {
    let (mut ended, mut run, mut entering) =
        (M::zero(), M::one(), Vec::with_capacity(before.len() + 1));
    for (at, value) in before.iter().zip(values.iter().rev()) {
        ended.add_product(&run, &value.works);
        run = run.times(&at.here.q);
        entering.push(run.times(&value.fails).plus(&ended));
    }
    entering.push(run.times(at_end).plus(&ended));
    entering
}
