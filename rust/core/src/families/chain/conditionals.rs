//! The chance of a state given each component's, from one forward and one backward sweep.
//!
//! The backward sweep finds the value of a run that begins at each component. With component `i`
//! failed, the run through it began in its block or in the one before, and ends in its block or
//! in the next. Each combination is a running sum, so the whole is O(n).

use std::ops::Range;

use super::line::{Event, Slot};
use super::{Chain, Line};
use crate::context::{Context, Cost};
use crate::drivers::Sweeper;
use crate::error::Result;
use crate::number::Number;
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};

/// Joins the mass before a component with the value after it into a probability `S`.
/// For a plain chain that is their product; a combined system also looks at the failed weight.
pub(crate) trait Pairing<S> {
    type Mass: Number;

    /// The chances of the component at `index`, as masses.
    fn lift(&self, component: &Component<S>, index: usize) -> Component<Self::Mass>;

    /// The weight of the components in `range`.
    fn weight(&self, range: Range<usize>) -> u128;

    /// The probability of `before` and `after`, with `weight` failed between them.
    fn pair(&self, before: &Self::Mass, weight: u128, after: &Self::Mass) -> S;
}

struct Product;

impl<S: Number> Pairing<S> for Product {
    type Mass = S;

    #[inline(always)]
    fn lift(&self, component: &Component<S>, _: usize) -> Component<S> {
        component.clone()
    }

    #[inline(always)]
    fn weight(&self, _: Range<usize>) -> u128 {
        0
    }

    #[inline(always)]
    fn pair(&self, before: &S, _: u128, after: &S) -> S {
        before.times(after)
    }
}

/// One ring case of another pairing: positions are unrolled, and settled workers weigh nothing.
struct Case<'a, P> {
    chain: &'a Chain,
    pairing: &'a P,
}

impl<S, P: Pairing<S>> Pairing<S> for Case<'_, P> {
    type Mass = P::Mass;

    #[inline(always)]
    fn lift(&self, component: &Component<S>, position: usize) -> Component<P::Mass> {
        self.pairing.lift(component, self.chain.at(position))
    }

    #[inline(always)]
    fn weight(&self, positions: Range<usize>) -> u128 {
        let (start, n) = (self.chain.at(positions.start), self.chain.n);
        let end = start + positions.len();
        self.pairing.weight(start..end.min(n)) + self.pairing.weight(0..end.saturating_sub(n))
    }

    #[inline(always)]
    fn pair(&self, before: &P::Mass, weight: u128, after: &P::Mass) -> S {
        self.pairing.pair(before, weight, after)
    }
}

/// What the backward sweep needs from the forward one.
struct Trace<M> {
    fresh: Vec<M>,
    /// Each block's start, and the mass that failed before it.
    blocks: Vec<(usize, M)>,
}

/// The forward quantities just before one component.
#[derive(Clone)]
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

impl Line<'_> {
    fn trace<M: Number>(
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

/// Calls `emit` for each position, last to first, with the chance of `state` given its own.
fn backward_pass<S: Number, P: Pairing<S>>(
    line: &Line,
    trace: &Trace<P::Mass>,
    state: State,
    component: impl Fn(usize) -> Component<S>,
    pairing: &P,
    mut emit: impl FnMut(usize, Outcome<S>),
    context: &Context,
) -> Result<()> {
    let ends = Outcome::<P::Mass>::certain().swapped_if(state == State::Failed);
    // The value of mass that has failed, and of a run that begins at the current component.
    let (mut if_failed, mut if_fresh) = (ends.fails, ends.works.clone());
    // The value of a run that enters the next block and would fail at each offset of it.
    let mut entering = vec![ends.works.clone()];
    let mut slots = line.open::<P::Mass>(context)?;
    let mut before: Vec<Before<S, P::Mass>> = Vec::new();
    let mut end = line.len;
    for (number, (start, failed)) in trace.blocks.iter().enumerate().rev() {
        let (start, len) = (*start, end - start);
        if number == 0 {
            slots = line.open(context)?;
        } else {
            let previous = trace.blocks[number - 1].0..start;
            let read = |index: usize| Slot {
                mass: trace.fresh[index].clone(),
                carried: pairing.lift(&component(index), index).q,
            };
            slots.own.clear();
            slots.own.extend(previous.clone().map(read).chain([Slot::zero()]));
            line.flip(previous, &mut slots, &mut P::Mass::zero(), context)?;
        }
        let slots = &slots.own;
        let failed_at_end = if_failed.clone();
        let at_end = |run: usize| {
            line.reach(run).checked_sub(end).map_or(&failed_at_end, |offset| &entering[offset])
        };

        before.clear();
        let (mut prefix, mut lasting) = (S::one(), S::zero());
        let (mut run, mut recent, mut failed) = (P::Mass::one(), P::Mass::zero(), failed.clone());
        for (index, slot) in (start..end).zip(slots) {
            let chances = component(index);
            let here = pairing.lift(&chances, index);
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
            lasting = lasting.times(&chances.q);
            lasting.add(&pairing.pair(
                &trace.fresh[index],
                pairing.weight(index + 1..end),
                at_end(index + 1),
            ));
            context.spend(P::Mass::steps(1))?;
        }

        // The value of older runs, and of recent ones that end within the block.
        let mut older = S::zero();
        if end == line.len {
            older = pairing.pair(&slots[len].carried, pairing.weight(start..end), &ends.works);
        }
        let (mut ending, mut suffix, mut run) = (P::Mass::zero(), S::one(), P::Mass::one());
        for (index, (at, slot)) in (start..end).zip(before.iter_mut().zip(slots)).rev() {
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

            older = older.times(&at.chances.q);
            older.add_product(&older_if_working, &at.chances.p);
            // These two fields have served, and now keep what `entering` is made from.
            (at.recent, at.failed) = (if_fresh.times(&at.here.p), if_failed.clone());
            at.here.carry(&mut ending);
            ending.add_product(&run.times(at_end(index + 1)), &at.here.p);
            at.here.carry(&mut if_failed);
            suffix = suffix.times(&at.chances.q);
            run = run.times(&at.here.q);
            if index > start {
                if_fresh = ending.clone();
                if_fresh.add_product(&run, at_end(index));
            }
            context.spend(P::Mass::work(2))?;
        }

        entering.clear();
        let (mut ended, mut run) = (P::Mass::zero(), P::Mass::one());
        for at in &before {
            ended.add_product(&run, &at.recent);
            run = run.times(&at.here.q);
            entering.push(run.times(&at.failed).plus(&ended));
        }
        entering.push(run.times(&ends.works).plus(&ended));
        if_fresh = entering[line.reach(start) - start].clone();
        end = start;
    }
    Ok(())
}

impl Chain {
    pub fn backward_cost(&self) -> Cost {
        let (Cost { steps, operations, values }, n) = (self.plain_cost(), self.n as f64);
        let sweeps = if self.is_ring() { 3.0 } else { 2.0 };
        let values = 8.0 * values + 4.0 * n + 4.0 * n / self.shortest_cut() as f64;
        Cost { steps: sweeps * steps, operations: 6.0 * operations, values }
    }

    pub(super) fn both_passes<S: Number>(
        &self,
        component: Components<S>,
        choose: Choice<S>,
        context: &Context,
    ) -> Result<Conditionals<S>> {
        let mut given = Vec::new();
        context.grow(&mut given, self.n, Outcome::zero())?;
        if self.is_ring() {
            let outcome = self.sweep_ring(component, 1, context)?;
            let state = choose(&outcome);
            self.add_plain_conditionals(component, state, &mut given, context)?;
            return Ok(Conditionals { outcome, state, given });
        }
        let line = Line::new(self, 0, self.n);
        let (outcome, trace) = line.trace(component, context)?;
        let state = choose(&outcome);
        backward_pass(
            &line,
            &trace,
            state,
            component,
            &Product,
            |index, value| given[index] = value,
            context,
        )?;
        Ok(Conditionals { outcome, state, given })
    }

    pub fn add_plain_conditionals<S: Number>(
        &self,
        component: Components<S>,
        state: State,
        given: &mut [Outcome<S>],
        context: &Context,
    ) -> Result<()> {
        self.add_conditionals(component, state, &Product, given, context)
    }

    /// Adds to `given` the chance that the chain is in `state` and `pairing` accepts the weight.
    pub fn add_conditionals<S: Number, P: Pairing<S>>(
        &self,
        component: Components<S>,
        state: State,
        pairing: &P,
        given: &mut [Outcome<S>],
        context: &Context,
    ) -> Result<()> {
        let (line, pairing) = (self.unrolled(), Case { chain: self, pairing });
        // Adds one case, weighted by its chance, and returns its own probability.
        let mut add_case = |settled: &dyn Fn(usize) -> Option<Component<S>>, chance: &S| {
            let component =
                |position| settled(position).unwrap_or_else(|| component(self.at(position)));
            let (outcome, trace) =
                line.trace(&|position| pairing.lift(&component(position), position), context)?;
            let emit = |position, value: Outcome<S>| {
                if settled(position).is_none() {
                    given[self.at(position)].works.add_product(chance, &value.works);
                    given[self.at(position)].fails.add_product(chance, &value.fails);
                }
            };
            backward_pass(&line, &trace, state, component, &pairing, emit, context)?;
            Ok(pairing.pair(outcome.of(state), 0, &P::Mass::one()))
        };
        if !self.is_ring() {
            return add_case(&|_| None, &S::one()).map(drop);
        }

        let first_span = self.cases();
        let mut earlier_failed = vec![S::one()];
        let mut values = Vec::new();
        for case in 0..first_span {
            let here = component(self.at(case));
            values.push(add_case(
                &|position| self.settled(case, position),
                &earlier_failed[case].times(&here.p),
            )?);
            earlier_failed.push(earlier_failed[case].times(&here.q));
        }
        let whole_span = |position| {
            let moved = (position >= self.n).then(Component::working);
            (position < first_span).then(Component::failed).or(moved)
        };
        let mut later = add_case(&whole_span, &earlier_failed[first_span])?;
        for case in (0..first_span).rev() {
            let here = component(self.at(case));
            given[self.at(case)].works.add_product(&earlier_failed[case], &values[case]);
            given[self.at(case)].fails.add_product(&earlier_failed[case], &later);
            later = later.times(&here.q);
            later.add_product(&values[case], &here.p);
        }
        Ok(())
    }
}
