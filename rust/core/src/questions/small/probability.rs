//! The four probabilities of a small system. NaN stands for one that is not yet known.

use std::hint::black_box;

use smallvec::SmallVec;

use super::rows::{entries, load, write_lanes};
use super::{FEWEST_LANES, Unlikely, cost, shifted, together};
use crate::context::{Context, Price};
use crate::diagram::{Diagram, Shift, UNROLLED};
use crate::error::Result;
use crate::families::{ADVICE, Family};
use crate::number::{Floating, LANES, Number, Vector, array_of};
use crate::probability::{Component, Outcome, Probabilities, Scenarios};
use crate::quantity::Quantity;
use crate::questions::for_each_scenario;
use crate::route::{Attempt, Routes, Stop, ensure, if_affordable, optional};
use crate::scenario::{Batch, Scenario};
use crate::system::System;

/// A wider count is quicker by its diagram, as a run that is not unrolled is by its recurrence.
const WIDEST_COUNT: usize = 8;

#[inline(always)]
fn of_outcome<N: Floating<Lane = f64>>(
    quantity: Quantity,
    Outcome { works, fails }: Outcome<N>,
) -> N {
    let seldom_works = |lane| works.lane(lane) < fails.lane(lane);
    let chance =
        N::from_lanes(|lane| if seldom_works(lane) { works.lane(lane) } else { fails.lane(lane) });
    Unlikely { is_failed: N::from_lanes(|lane| f64::from(!seldom_works(lane))), chance }
        .as_quantity(quantity)
}

impl System {
    #[inline(always)]
    fn narrow_shift(&self) -> Option<Shift> {
        self.shift.filter(|shift| shift.width <= if shift.is_run { UNROLLED } else { WIDEST_COUNT })
    }

    /// What [`Self::evaluate`] gives for one scenario, if that is so quick that it needs no
    /// context.
    #[doc(hidden)]
    #[inline]
    pub fn quick_probability(&self, quantity: Quantity, given: Probabilities) -> Option<f64> {
        if given.len() != self.size() || self.is_approximate {
            return None;
        }
        let (quantity, given) =
            if self.is_dual { (quantity.opposite(), given.swapped()) } else { (quantity, given) };
        let known = |value: &f64| !value.is_nan();
        if let Some(shift) = self.narrow_shift() {
            return Some(shifted::probability(self, shift, quantity, given)).filter(known);
        }
        let chain = self.structure.short_chain(false);
        if let Some(outcome) = chain
            .filter(|chain| !chain.never_fails())
            .and_then(|chain| chain.alone_by_recurrence(&Scenario::Each(given)))
        {
            return Some(of_outcome(quantity, outcome)).filter(known);
        }
        let diagram =
            self.diagrams.ready().filter(|_| !chain.is_some_and(|chain| chain.prefers_sweep()))?;
        Some(alone(self, diagram, quantity, given)).filter(known)
    }

    /// Identical components that have a formula, where it is quicker than a diagram.
    pub(in crate::questions) fn binomial_probabilities(
        &self,
        quantity: Quantity,
        batch: Batch,
        out: &mut [f64],
        context: &Context,
    ) -> Attempt<()> {
        let (Batch::Plain(scenarios), Some(peaks)) = (batch, self.structure.binomial()) else {
            return Err(Stop::Declined);
        };
        ensure(self.plain(batch, context).is_err())?;
        let given = scenarios.swapped_if(self.is_dual).entries();
        Ok(for_each_scenario(
            out,
            (out.len(), 256),
            || Ok(cost(100, 0, 0)),
            context,
            |first, out| {
                (first..)
                    .zip(&mut *out)
                    .for_each(|(index, out)| *out = peaks.probability(quantity, given.get(index)));
                self.complete_by_family(quantity, batch, first, out, context)
            },
        )?)
    }

    /// Answers the scenarios from `first` on that need more range than a float has.
    fn complete_by_family(
        &self,
        quantity: Quantity,
        batch: Batch,
        first: usize,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        if !out.iter().fold(false, |any, out| any | out.is_nan()) {
            return Ok(());
        }
        for (index, out) in (first..).zip(out).filter(|(_, out)| out.is_nan()) {
            *out = quantity.of(self.outcome(
                batch.scenario(index, self.size(), self.is_dual),
                quantity,
                context,
            )?);
        }
        Ok(())
    }

    /// `quantity`, of the original's structure, for the scenario at `index`.
    #[inline(always)]
    pub(in crate::questions) fn small_probability(
        &self,
        quantity: Quantity,
        batch: Batch,
        index: usize,
        context: &Context,
    ) -> Attempt<f64> {
        let (scenarios, chain) =
            (self.plain(batch, context)?, self.structure.short_chain(context.is_shrunk()));
        let (given, shift) = (entries(scenarios, self.size(), index, 1), self.narrow_shift());
        let known = |value: f64| ensure(!value.is_nan()).map(|()| value);
        let by_shift = Routes::new(context).then("small: shift", true, || {
            Ok(shifted::probability(self, shift.ok_or(Stop::Declined)?, quantity, given))
        });
        let by_recurrence = by_shift.then("chain: recurrence", chain.is_some(), || {
            let scenario = if scenarios.is_identical() {
                Scenario::identical(given.get(0).wide())
            } else {
                Scenario::Each(given)
            };
            known(of_outcome(
                quantity,
                chain
                    .and_then(|chain| chain.alone_by_recurrence(&scenario))
                    .ok_or(Stop::Declined)?,
            ))
        });
        let by_diagram = by_recurrence.then(
            "small: diagram",
            !chain.is_some_and(|chain| chain.prefers_sweep()),
            || known(alone(self, self.diagram(1, context)?, quantity, given)),
        );
        by_diagram.answer.and_then(known)
    }

    /// The same for a whole batch.
    pub(in crate::questions) fn small_probabilities(
        &self,
        quantity: Quantity,
        batch: Batch,
        out: &mut [f64],
        context: &Context,
    ) -> Attempt<()> {
        ensure(out.len() >= FEWEST_LANES)?;
        let (scenarios, chain, size) = (
            self.plain(batch, context)?,
            self.structure.short_chain(context.is_shrunk()),
            self.size(),
        );
        let shift = optional(
            Routes::new(context)
                .then("small: shift", true, || self.narrow_shift().ok_or(Stop::Declined))
                .answer,
        )?;
        let diagram = match shift.is_some() || chain.is_some_and(|chain| chain.prefers_sweep()) {
            true => None,
            false => optional(self.diagram(out.len(), context))?,
        };
        ensure(shift.is_some() || chain.is_some() || diagram.is_some())?;
        let (nodes, width) =
            diagram.map_or((8 * size, size), |diagram| (diagram.nodes, diagram.width()));
        let cost = cost(size, nodes, 2 * (size + width));
        if_affordable(context.admit(cost, Price::FLOAT, 1, ADVICE))?;
        Ok(for_each_scenario(
            out,
            (out.len(), together(size)),
            || Ok(cost),
            context,
            |first, out| {
                match shift {
                    Some(shift) => {
                        shifted::probabilities(self, shift, quantity, (scenarios, first), out)
                    }
                    None => side_by_side(self, diagram, quantity, (scenarios, first), out, context),
                }?;
                self.complete_by_family(quantity, batch, first, out, context)
            },
        )?)
    }
}

/// `given` has an entry for each component, or one for all. A bad one is left for the family to
/// name.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn alone(system: &System, diagram: &Diagram, quantity: Quantity, given: Probabilities) -> f64 {
    if !given.is_in_range() {
        return f64::NAN;
    }
    let (mut scratch, last) = (SmallVec::<[f64; 256]>::new(), given.len() - 1);
    scratch.resize(2 * diagram.width(), 0.0);
    let unlikely = system.unlikely_state(
        #[inline(always)]
        |terminals| match given {
            Probabilities::Failed(q) if last > 0 => {
                diagram.value(|index| Component::from_q(q[index]), terminals, &mut scratch)
            }
            _ => diagram.value(|index| given.get(index.min(last)), terminals, &mut scratch),
        },
    );
    unlikely.as_quantity(quantity)
}

/// The scenarios from `first` on, each by the kernel that it would take alone.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn side_by_side(
    system: &System,
    diagram: Option<&Diagram>,
    quantity: Quantity,
    (scenarios, first): (Scenarios<Probabilities>, usize),
    out: &mut [f64],
    context: &Context,
) -> Result<()> {
    let (chain, mut components) = (
        system.structure.short_chain(context.is_shrunk()),
        vec![Component::working(); system.size()],
    );
    let mut scratch = vec![Vector::zero(); 2 * diagram.map_or(0, Diagram::width)];
    for (first, out) in (first..).step_by(LANES).zip(out.chunks_mut(LANES)) {
        load(scenarios, first, out.len(), &mut components)?;
        let known = match chain.and_then(|chain| chain.by_recurrence(&components)) {
            Some(found) => {
                let values = black_box(of_outcome(quantity, found.outcome));
                array_of(|lane| if found.has_digits(lane) { values.0[lane] } else { f64::NAN })
            }
            None => [f64::NAN; LANES],
        };
        write_lanes(out, known);
        match (diagram, chain) {
            _ if !known.iter().fold(false, |any, value| any | value.is_nan()) => {}
            (Some(diagram), _) => {
                let unlikely = system.unlikely_state(
                    #[inline(always)]
                    |terminals| diagram.value(|index| components[index], terminals, &mut scratch),
                );
                complete(out, known, unlikely.as_quantity(quantity));
            }
            (None, Some(chain)) => {
                let found = chain.sweep(&|index| components[index], Price::FLOAT, context)?;
                complete(out, known, of_outcome(quantity, found));
            }
            (None, None) => {}
        }
    }
    Ok(())
}

#[inline(always)]
fn complete(out: &mut [f64], known: [f64; LANES], found: Vector) {
    write_lanes(
        out,
        array_of(|lane| if known[lane].is_nan() { found.0[lane] } else { known[lane] }),
    );
}
