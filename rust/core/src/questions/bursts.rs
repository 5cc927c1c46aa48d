//! The four probabilities under failures that come in bursts: one more arithmetic through the
//! sweep.

use std::hint::black_box;

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::ExactOutcome;
use crate::automaton::compile;
use crate::bursts::{Bursts, Regimes};
use crate::context::{Context, Cost, Price};
use crate::diagram::{Diagram, Shift, UNROLLED, WIDEST};
use crate::drivers::power_iteration::{Repetition, TOLERANCE, in_enough_digits};
use crate::drivers::regimes::BurstQuery;
use crate::drivers::{Demand, Kernel, Precision};
use crate::error::{Error, Result, require};
use crate::families::{ADVICE, Family, Task, UniformRule};
use crate::number::{Float, Lanes, Mass, Matrix, Number, Scalar, Wide};
use crate::probability::{Component, Outcome};
use crate::quantity::Quantity;
use crate::route::{Attempt, Routes, Stop, ensure, if_affordable, optional, required};
use crate::scenario::Scenario;
use crate::system::System;

/// Up to this size, a sweep is as quick as a steady state.
const SWEEP_UP_TO: usize = 2000;
/// Up to this size, a diagram is quicker than segments, and so are this many steps round a ring.
const SEGMENTS_AFTER: usize = 16_000;
const FEW_STEPS: usize = 30_000;
/// The nodes of a diagram that take as long as an operation of a sweep in matrices.
const NODES_AN_OPERATION: f64 = 6.0;
/// The same for an operation of a matrix power.
const NODES_A_POWER: f64 = 1.5;
/// The components of a ring for each of its states from which on a repeated step pays.
const RING_STEP_PAYS: f64 = 500.0;
/// The operations of a repeated segment for each operation of a plain sweep across its burn-in.
const REPEATED_SEGMENT: f64 = 5000.0;

impl System {
    /// `quantity` for a one-dimensional system whose failures come in `bursts`.
    pub fn evaluate_bursts(
        &self,
        quantity: Quantity,
        bursts: &Bursts,
        context: &Context,
    ) -> Result<f64> {
        require(self.structure.is_one_dimensional(), "bursts are for one-dimensional systems")?;
        let regimes = &bursts.regimes(self.size(), self.is_dual, context)?;
        let quantity = if self.is_dual { quantity.opposite() } else { quantity };
        let query = BurstQuery { regimes, repeats: false, need: quantity.need(), context };
        let outcome = match self.structure.never_fails() {
            true => regimes.validate(context).map(|()| Outcome::certain()),
            false => self.under_bursts(query, quantity),
        };
        // A sweep that meets a bad entry does not know its place.
        if let Err(Error::BadEntry { .. }) = outcome {
            regimes.validate(context)?;
        }
        Ok(quantity.of(outcome?))
    }

    fn under_bursts(&self, query: BurstQuery, quantity: Quantity) -> Result<Outcome<Float>> {
        let BurstQuery { regimes, context, .. } = query;
        let (is_long, fits) = (context.is_long(self.size(), SWEEP_UP_TO), regimes.fits_floats());
        let repeating =
            if is_long && regimes.is_constant() { self.repeating_rule(query)? } else { None };
        let has_dear_states = repeating.as_ref().is_some_and(|rule| rule.1);

        let in_floats = |plain: Outcome<f64>| {
            let outcome = plain.map(Wide::new).normalized().rounded();
            ensure(query.need.is_met_by(&outcome)).map(|()| outcome)
        };
        Routes::new(context)
            .then("bursts: common cause", true, || {
                let given = |(chance, scenario): (Wide, Scenario)| {
                    Ok(self
                        .outcome(scenario, quantity, context)?
                        .map(|part| part.times(&chance.rounded())))
                };
                let cases = regimes.common_cause().ok_or(Stop::Declined)?.into_iter().map(given);
                Ok(Outcome::sum(cases.collect::<Result<Vec<_>>>()?))
            })
            .then("bursts: repeated segment", has_dear_states && fits, || {
                self.structure.in_bursts(BurstQuery { repeats: true, ..query })
            })
            .then("bursts: repeated step", true, || {
                if_affordable(self.by_repeated_step(&repeating.ok_or(Stop::Declined)?.0, query))
            })
            .then("bursts: segments", is_long && fits, || {
                ensure(
                    context.is_long(self.size(), SEGMENTS_AFTER)
                        || !self.is_quick_in_bursts(context)?,
                )?;
                self.structure.in_bursts(query)
            })
            .then("bursts: shift", fits && regimes.is_constant(), || {
                let is_narrow =
                    |shift: &Shift| shift.width <= if shift.is_run { UNROLLED } else { WIDEST };
                in_floats(over_shift(self.shift.filter(is_narrow).ok_or(Stop::Declined)?, regimes))
            })
            .then("bursts: ring", fits, || {
                in_floats(
                    self.structure.chain().ok_or(Stop::Declined)?.in_regimes(regimes, context)?,
                )
            })
            .then("bursts: diagram", fits, || in_floats(self.by_diagram(regimes, context)?))
            .last("bursts: sweep", || {
                regimes.validate(context)?;
                let demand = Demand { need: query.need, fits_floats: fits, is_identical: false };
                required(demand.met_by(
                    Kernel::Unscaled { steps: 0 },
                    |precision| match precision {
                        Precision::Plain => self.with_matrices::<f64>(query),
                        _ => self.with_matrices::<Float>(query),
                    },
                ))
            })
    }

    /// The same exactly.
    pub fn exact_bursts(&self, bursts: &Bursts<RBig>, context: &Context) -> Result<ExactOutcome> {
        let price = Price::integer(bursts.bits(self.size())?).times(16.0);
        context.admit(self.structure.cost(Task::Sweep, context)?, price, 1, "use floats")?;
        let outcome = self.structure.sweep(
            &|index| bursts.numerators(index, self.is_dual),
            price,
            context,
        )?;
        Ok(outcome.map(|Matrix::<UBig>([good, bad, ..])| good + bad).swapped_if(self.is_dual))
    }

    /// The system as a repeated step, if that beats its own sweep, and whether a repeated segment
    /// beats it.
    fn repeating_rule(
        &self,
        BurstQuery { regimes, context, .. }: BurstQuery,
    ) -> Result<Option<(UniformRule, bool)>> {
        let Some(rule) = self.structure.as_rule() else { return Ok(None) };
        let (n, mixing) = (self.size() as f64, regimes.mixing());
        let reach = rule.reach.map_or(f64::INFINITY, |reach| reach as f64);
        let operations = (10.0 * rule.states.powi(3) * n.log2())
            .min(rule.states * (4.0 * reach + mixing + 100.0));
        // A rule that never forgets takes powers of its matrix, which pay only far beyond its diagram.
        if rule.reach.is_none()
            && n * rule.states < NODES_A_POWER * operations
            && !context.is_shrunk()
            && optional(self.diagram_in_bursts(context))?.is_some()
        {
            return Ok(None);
        }
        let sweep = optional(if_affordable(self.structure.cost(Task::Sweep, context)))?;
        let each = self.structure.cost(Task::Outcome { identical: false }, context)?.operations / n;
        let is_dear = operations > REPEATED_SEGMENT * each * (reach + 20.0 * mixing);
        let is_short_ring =
            self.structure.chain().is_some() && rule.ring && n < RING_STEP_PAYS * rule.states;
        if is_short_ring && !is_dear && !context.is_shrunk() {
            return Ok(None);
        }
        Ok(sweep.is_none_or(|sweep| operations < sweep.operations).then_some((rule, is_dear)))
    }

    fn by_repeated_step(
        &self,
        rule: &UniformRule,
        BurstQuery { regimes, need, context, .. }: BurstQuery,
    ) -> Attempt<Outcome<Float>> {
        let (matrix, periods) =
            (compile(&*rule.spec, rule.states, self.size(), 2e8, context)?, self.size());
        // The regimes do not wrap, so a ring is a line whose states remember how it began.
        let (reach, forgets) = (rule.reach.unwrap_or(periods), rule.reach.is_some() && !rule.ring);
        let repetition =
            Repetition { periods, ring: false, reach, forgets, need, tolerance: TOLERANCE };
        in_enough_digits(
            Demand { need, fits_floats: regimes.fits_floats(), is_identical: true },
            periods,
            rule.reach.unwrap_or(matrix.widest()),
            || {
                matrix.repeated(
                    &[0, 1].map(|index| regimes.component::<f64>(index)),
                    repetition,
                    context,
                )
            },
            || {
                matrix.repeated(
                    &[0, 1].map(|index| regimes.component::<Wide>(index)),
                    repetition,
                    context,
                )
            },
        )
    }

    fn is_quick_in_bursts(&self, context: &Context) -> Result<bool> {
        Ok(match self.structure.chain().filter(|chain| chain.is_ring()) {
            Some(ring) => ring.steps_in_regimes().is_ok_and(|steps| steps <= FEW_STEPS),
            None => optional(self.diagram_in_bursts(context))?.is_some(),
        })
    }

    /// The family's own diagram, if it is quicker than its sweep.
    fn diagram_in_bursts(&self, context: &Context) -> Attempt<&Diagram> {
        ensure(
            !self
                .structure
                .short_chain(context.is_shrunk())
                .is_some_and(|chain| chain.prefers_sweep()),
        )?;
        let diagram = self.diagrams.own(&|| self.structure.diagram(context))?;
        let sweep = if_affordable(self.structure.cost(Task::Sweep, context))?;
        ensure(diagram.nodes as f64 <= NODES_AN_OPERATION * sweep.operations).map(|()| diagram)
    }

    fn by_diagram(&self, regimes: &Regimes, context: &Context) -> Attempt<Outcome<f64>> {
        let own = self.diagram_in_bursts(context)?;
        // Only then do all diagrams give the same bits.
        let diagram = if regimes.is_normalized() { self.diagram(1, context)? } else { own };
        regimes.validate(context)?;
        context.spend(Matrix::<f64>::work(diagram.nodes))?;
        Ok(over_diagram(diagram, regimes))
    }

    fn with_matrices<N: Scalar>(
        &self,
        BurstQuery { regimes, context, .. }: BurstQuery,
    ) -> Attempt<Outcome<Float>> {
        let (cost, price) =
            (self.structure.cost(Task::Sweep, context)?, Price::of::<N>().times(4.0));
        context.admit(Cost { operations: 2.0 * cost.operations, ..cost }, price, 1, ADVICE)?;
        let masses = self.structure.sweep(&regimes.components::<N>(), price, context)?;
        Ok(masses.map(|mass| mass.weight()).normalized().rounded())
    }
}

/// Going backwards, a value has a row for each state of the system and an entry for each regime,
/// and is multiplied by the transposes.
const TERMINALS: Outcome<Matrix<f64>> =
    Outcome { works: Matrix([1.0, 1.0, 0.0, 0.0]), fails: Matrix([0.0, 0.0, 1.0, 1.0]) };

/// For constant rates.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn over_shift(shift: Shift, regimes: &Regimes) -> Outcome<f64> {
    let [first, later] = [0, 1].map(|index| {
        let own = regimes.component(index).map(|&Matrix([a, b, c, d])| Matrix([a, c, b, d]));
        if shift.is_mirrored { own.swapped() } else { own }
    });
    let component = |index| *if index == 0 { &first } else { &later };
    let Matrix([works, _, fails, _]) =
        black_box(shift.value(component, TERMINALS.swapped_if(shift.is_mirrored)));
    Outcome { works, fails }
}

/// The same values as plain lanes: a node weighs its successors in each regime, and then the regimes.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn over_diagram(diagram: &Diagram, regimes: &Regimes) -> Outcome<f64> {
    let lanes = |[good, bad]: [Component<f64>; 2]| Component {
        p: Lanes([good.p, bad.p, good.p, bad.p]),
        q: Lanes([good.q, bad.q, good.q, bad.q]),
    };
    let constant = regimes.is_constant().then(|| regimes.rates_at(1).map(lanes));
    let mut scratch = vec![Lanes::ZERO; 2 * diagram.width()];
    let Lanes([works, _, fails, _]) = diagram.joined(
        #[inline(always)]
        |index| {
            let [moves, chances] = black_box(match constant {
                Some(rates) if index > 0 => rates,
                _ => {
                    let [moves, chances] = regimes.rates_at(index);
                    [lanes(moves), lanes(chances)]
                }
            });
            #[inline(always)]
            move |works: &Lanes<f64, 4>, fails: &Lanes<f64, 4>| {
                let own = works.times(&chances.p).plus(&fails.times(&chances.q));
                own.times(&moves.p).plus(&Lanes::from_fn(|lane| own.0[lane ^ 1]).times(&moves.q))
            }
        },
        TERMINALS.map(|own| Lanes(own.0)),
        &mut scratch,
    );
    Outcome { works, fails }
}
