//! Reliability, unreliability and their logarithms in floating point.

use std::array::from_fn;

use super::{check_output, for_each_scenario};
use crate::chain::{Chain, Segments};
use crate::context::{Cost, Price};
use crate::number::{Float, Lanes, Wide};
use crate::probability::{Component, UNDERFLOW};
use crate::published::classes;
use crate::quantity::in_floats;
use crate::structure::Structure;
use crate::{Context, Error, Method, Outcome, Probabilities, Quantity, Result, Scenarios, System};

/// Up to here a float sweep is quicker than the closed forms, and as accurate as promised.
const SWEEP_IDENTICAL_UP_TO: usize = 128;
/// Past this, a float sweep may miss the tighter promise for identical components.
const PLAIN_IDENTICAL_UP_TO: usize = 1000;
/// The scenarios of a chain that share a sweep.
const BATCH_LANES: usize = 8;
/// The cases of a ring that share a sweep.
const RING_LANES: usize = 12;
/// Lanes are used only while their memory is of no account.
const LANE_VALUES: f64 = 1e5;
/// The logarithms of the chances of a cut at which a float sweep would run on subnormals.
const SUBNORMAL_CUTS: std::ops::Range<f64> = -760.0..-704.0;

impl System {
    /// Writes `quantity` for each scenario to `out`.
    ///
    /// The relative error is at most `max(1e-13, 5e-16 * size)` down to 1e-300, and at most 1e-12
    /// for identical components in a consecutive system without weights.
    pub fn evaluate(
        &self,
        quantity: Quantity,
        scenarios: Scenarios<Probabilities>,
        method: Method,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        self.check_method(method)?;
        check_output(out.len(), scenarios.count(self.size())?, 1)?;
        // A chain is swept as fast as memory delivers, so it checks its input as it goes.
        let fast = |chain: &Chain| !chain.is_ring() || chain.segment_cost().is_some();
        let never_fails = method == Method::Auto && self.structure.never_fails();
        let unchecked = method == Method::Auto
            && !never_fails
            && !scenarios.is_identical()
            && matches!(&*self.structure, Structure::Chain { chain, .. } if fast(chain));
        let given = scenarios.entries();
        if !unchecked {
            given.validate(context)?;
        }
        let (quantity, scenarios) = match self.is_dual {
            true => (quantity.opposite(), scenarios.map(Probabilities::swapped)),
            false => (quantity, scenarios),
        };
        let batch =
            Batch { structure: &self.structure, quantity, scenarios, method, unchecked, context };
        let closed_form = method == Method::Auto && scenarios.is_identical();
        let result = match (method, &*self.structure) {
            _ if never_fails => batch.by_formula(out, |_| Ok(Outcome::certain())),
            (_, Structure::Chain { chain, .. })
                if closed_form && chain.uniform().is_some() && chain.n > SWEEP_IDENTICAL_UP_TO =>
            {
                batch.by_formula(out, |component| {
                    chain.identical(chain.shortest_cut(), component, context)
                })
            }
            (_, Structure::Threshold(threshold)) if closed_form && threshold.scale().is_unit() => {
                batch.by_formula(out, |component| threshold.identical(component, context))
            }
            (Method::Auto, Structure::Chain { chain, .. }) => match chain.segment_cost() {
                Some(cost) => batch.by_segments(chain, cost, out),
                None => batch.by_sweeps(out),
            },
            (Method::Cch | Method::Markov, _)
                if scenarios.is_identical() && self.size() > PLAIN_IDENTICAL_UP_TO =>
            {
                batch.by_wide_sweeps(out)
            }
            (Method::Classes, _) => batch.by_classes(out),
            _ => batch.by_sweeps(out),
        };
        // A part of the input does not know its own place in the whole.
        if matches!(result, Err(Error::BadEntry { .. })) {
            given.validate(context).and(result)
        } else {
            result
        }
    }
}

struct Batch<'a> {
    structure: &'a Structure,
    quantity: Quantity,
    scenarios: Scenarios<Probabilities<'a>>,
    method: Method,
    unchecked: bool,
    context: &'a Context<'a>,
}

impl Batch<'_> {
    fn scenario(&self, index: usize) -> Scenarios<Probabilities<'_>> {
        self.scenarios.scenario(index, self.structure.size())
    }

    fn admit(&self, cost: Cost, price: Price, runs: usize) -> Result<(usize, f64)> {
        Ok((self.context.admit(cost, price, runs, self.structure.advice())?, cost.operations))
    }

    fn by_formula(
        &self,
        out: &mut [f64],
        formula: impl Fn(Component<f64>) -> Result<Outcome<Wide>> + Sync,
    ) -> Result<()> {
        let pace = self.admit(
            Cost { steps: 1.0, operations: 2000.0, values: 0.0 },
            Price::FLOAT,
            out.len(),
        )?;
        for_each_scenario(out, (out.len(), 1), pace, self.context, |index, out| {
            out[0] = self
                .quantity
                .of(formula(self.scenario(index).component(0))?.map(|value| value.rounded()));
            self.context.advance(1)
        })
    }

    fn by_wide_sweeps(&self, out: &mut [f64]) -> Result<()> {
        self.admit(self.structure.cost(self.method, self.context)?, Price::WIDE, out.len())?;
        self.by_formula(out, |component| {
            let wide = component.wide();
            self.structure.sweep_by(self.method, &|_| wide, Price::WIDE, self.context)
        })
    }

    fn by_classes(&self, out: &mut [f64]) -> Result<()> {
        let cost = classes::cost(self.structure.size());
        if self.scenarios.is_identical() {
            self.admit(cost, Price::FLOAT, 1)?;
            let counts = classes::counts(self.structure, self.context)?;
            let number = |count| Wide::from_count(count as usize);
            return self.by_formula(out, |component| {
                Ok(classes::evaluate_identical(&counts, &component.wide(), number))
            });
        }
        let pace = self.admit(cost, Price::SCALED, out.len())?;
        for_each_scenario(out, (out.len(), 1), pace, self.context, |index, out| {
            let component = |component| self.scenario(index).component(component).scaled();
            out[0] = self.quantity.of(classes::evaluate(self.structure, &component, self.context)?);
            Ok(())
        })
    }

    fn by_segments(&self, chain: &Chain, cost: Cost, out: &mut [f64]) -> Result<()> {
        let pace = self.admit(cost, Price::FLOAT, out.len())?;
        for_each_scenario(out, (out.len(), 1), pace, self.context, |index, out| {
            let scenarios = self.scenario(index);
            match Segments::new(chain, scenarios)
                .map(|segments| self.in_segments(&segments))
                .transpose()?
                .flatten()
            {
                Some(outcome) => out[0] = self.quantity.of(outcome),
                None => {
                    scenarios.entries().validate(self.context)?;
                    Batch { scenarios, unchecked: false, ..*self }.by_sweeps(out)?;
                }
            }
            Ok(())
        })
    }

    fn in_segments(&self, segments: &Segments) -> Result<Option<Outcome<Float>>> {
        let needs_range = self.quantity == Quantity::LogUnreliability;
        let sample = segments.sample_cut();
        let subnormal = SUBNORMAL_CUTS.contains(&sample);
        if (subnormal || (needs_range && sample < UNDERFLOW.ln()))
            && let Some(outcome) = segments.sweep_rare(self.context)?
        {
            return Ok(Some(outcome));
        }
        match segments.sweep(self.context)? {
            Some(outcome) if needs_range && outcome.fails.to_f64() < UNDERFLOW => {
                segments.sweep_rare(self.context)
            }
            outcome => Ok(outcome),
        }
    }

    fn by_sweeps(&self, out: &mut [f64]) -> Result<()> {
        let cost = self.structure.cost(self.method, self.context)?;
        let pace = self.admit(cost, Price::FLOAT, out.len())?;
        let chain = match (self.method, self.structure) {
            (Method::Auto, Structure::Chain { chain, .. }) => Some(chain),
            _ => None,
        };
        let lanes = cost.values < LANE_VALUES;
        let together = if chain.is_some() && lanes && out.len() > 2 { BATCH_LANES } else { 1 };
        for_each_scenario(out, (out.len(), together), pace, self.context, |first, out| {
            let scenario = self.scenario(first);
            let plain = match chain {
                Some(chain) if together > 1 => self.side_by_side(chain, first, out.len())?,
                Some(chain) => [sweep_chain(chain, scenario, lanes, self.context)?; BATCH_LANES],
                None => {
                    [self.structure.sweep_by(
                        self.method,
                        &|index| scenario.component(index),
                        Price::FLOAT,
                        self.context,
                    )?; BATCH_LANES]
                }
            };
            if self.unchecked {
                let size = self.structure.size();
                self.scenarios
                    .entries()
                    .slice(first * size..(first + out.len()) * size)
                    .validate(self.context)?;
            }
            for ((index, out), plain) in (first..).zip(out).zip(plain) {
                *out = in_floats(self.quantity, plain, || self.scaled(index, cost))?;
            }
            Ok(())
        })
    }

    fn scaled(&self, index: usize, cost: Cost) -> Result<Outcome<Float>> {
        self.admit(cost, Price::SCALED, 1)?;
        let scenario = self.scenario(index);
        let component = |index| scenario.component(index).scaled();
        match (self.method, self.structure) {
            (Method::Auto, Structure::Chain { chain, .. }) => chain.sweep(component, self.context),
            _ => self.structure.sweep_by(self.method, &component, Price::SCALED, self.context),
        }
    }

    /// Sweeps `count` scenarios as lanes. Spare lanes repeat the last.
    fn side_by_side(
        &self,
        chain: &Chain,
        first: usize,
        count: usize,
    ) -> Result<[Outcome<f64>; BATCH_LANES]> {
        let rows: [_; BATCH_LANES] = from_fn(|lane| self.scenario(first + lane.min(count - 1)));
        let outcome =
            if let Scenarios::PerComponent(Probabilities::Working(_) | Probabilities::Failed(_)) =
                self.scenarios
            {
                let (values, given) = (
                    rows.map(|row| &row.entries().values()[..chain.n]),
                    self.scenarios.entries().given(),
                );
                chain.sweep(
                    #[inline(always)]
                    |index| Component::from_lanes(from_fn(|lane| values[lane][index]), given),
                    self.context,
                )?
            } else {
                let component = |index| {
                    let lanes = rows.map(|row| row.component(index));
                    Component {
                        p: Lanes(lanes.map(|lane| lane.p)),
                        q: Lanes(lanes.map(|lane| lane.q)),
                    }
                };
                chain.sweep(component, self.context)?
            };
        Ok(from_fn(|lane| outcome.map(|lanes| lanes.0[lane])))
    }
}

/// One scenario of a chain, with the reading of its probabilities compiled into the loop.
fn sweep_chain(
    chain: &Chain,
    scenario: Scenarios<Probabilities>,
    lanes: bool,
    context: &Context,
) -> Result<Outcome<f64>> {
    let workers = Context::workers_for(chain.cost().operations);
    let general = |index| scenario.component(index);
    match (chain.cases(), scenario) {
        (2..=4, _) if lanes => chain.sweep_ring::<f64, 4>(general, workers, context),
        (5.., _) if lanes => chain.sweep_ring::<f64, RING_LANES>(general, workers, context),
        (_, Scenarios::PerComponent(Probabilities::Failed(q))) => {
            chain.sweep(|index| Component::from_q(q[index]), context)
        }
        (_, Scenarios::PerComponent(Probabilities::Working(p))) => {
            chain.sweep(|index| Component::from_p(p[index]), context)
        }
        _ => chain.sweep(general, context),
    }
}
