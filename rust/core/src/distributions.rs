//! Whole distributions that one sweep gives: of a total, of a count of runs, and of a waiting time.

use std::sync::Arc;

use crate::automaton::compile;
use crate::bursts::Bursts;
use crate::context::{Context, MAX_SIZE, Price, check_size};
use crate::drivers::steady::{Repetition, no_steady_state};
use crate::error::{Error, Result, require};
use crate::families::Family;
use crate::families::rules::{LineRule, Runs, run_moments};
use crate::families::threshold::Threshold;
use crate::number::{Mass, Number, Sum, Wide};
use crate::probability::{Component, Components, Outcome, Probabilities, Scenarios};
use crate::quantity::Quantity;
use crate::scenario::{Batch, Need, Scenario};
use crate::system::System;
use crate::weights::{Scale, Weights};

/// The most operations that a whole distribution of counts may take.
const MOST_OPERATIONS: f64 = 2e10;
/// The most components that a waiting time is followed for.
const LONGEST_WAIT: usize = 10_000_000;

/// How the components of one scenario fail.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Failures<'a> {
    /// Independently.
    Independent(Scenarios<Probabilities<'a>>),
    /// In bursts.
    Bursts(Bursts<'a>),
}

/// Something that gives a list of chances in any arithmetic.
trait Listing {
    fn list<N: Mass>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Vec<(u128, N)>>;
}

impl<'a> Failures<'a> {
    /// Checks the scenario, and gives it if it is of independent components.
    fn checked(&self, size: usize, context: &Context) -> Result<Option<Scenario<'a>>> {
        match *self {
            Self::Bursts(bursts) => bursts.validate(size, size, context).map(|()| None),
            Self::Independent(scenarios) => {
                let batch = Batch::Plain(scenarios);
                require(batch.count(size)? == 1, "a distribution is of one scenario")?;
                batch.validate(context).map(|()| Some(batch.scenario(0, size, false)))
            }
        }
    }

    fn chances(
        &self,
        listing: &impl Listing,
        size: usize,
        context: &Context,
    ) -> Result<Vec<(u128, f64)>> {
        fn weighed<N: Mass>(listed: Vec<(u128, N)>) -> Vec<(u128, f64)> {
            let whole = Sum::of(listed.iter().map(|(_, mass)| mass.weight()));
            listed
                .into_iter()
                .map(|(value, mass)| (value, mass.weight().over(&whole).to_f64()))
                .collect()
        }
        match self {
            Self::Bursts(bursts) => listing
                .list(
                    &|index| bursts.component::<f64>(index, false),
                    Price::FLOAT.times(4.0),
                    context,
                )
                .map(weighed),
            Self::Independent(scenarios) => {
                let scenario = Batch::Plain(*scenarios).scenario(0, size, false);
                listing.list(&|index| scenario.component(index), Price::FLOAT, context).map(weighed)
            }
        }
    }
}

impl Listing for Threshold {
    fn list<N: Mass>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Vec<(u128, N)>> {
        self.distribution(component, price, context)
    }
}

/// The totals that the failed components can weigh, rising, each with its chance. Every chance
/// keeps its digits down to 1e-300, and totals far less likely than that may be left out.
pub fn failed_total(
    weights: Weights,
    failures: Failures,
    context: &Context,
) -> Result<Vec<(u128, f64)>> {
    let scale = Scale::new(weights, u128::MAX)?;
    let unit = match weights {
        Weights::Each(each) => each.iter().sum::<u128>().checked_div(scale.total()).unwrap_or(1),
        Weights::Unit(_) => 1,
    };
    let (size, totals) = (scale.n, Threshold::uncapped(scale));
    let banded = failures
        .checked(size, context)?
        .map(|scenario| totals.banded_distribution(scenario, context))
        .transpose()?;
    let chances = banded.flatten().map_or_else(|| failures.chances(&totals, size, context), Ok)?;
    Ok(chances
        .into_iter()
        .filter(|(_, chance)| *chance > 0.0)
        .map(|(total, chance)| (total * unit, chance))
        .collect())
}

struct Counts {
    k: usize,
    n: usize,
    overlapping: bool,
    circular: bool,
}

impl Listing for Counts {
    fn list<N: Mass>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Vec<(u128, N)>> {
        let runs = |m| Runs::new(m, self.k, self.n, self.overlapping);
        // Counts are followed ever further, until the rest is below the range of floats.
        let mut m = 64;
        loop {
            m = runs(1).most(self.circular).saturating_add(1).min(m);
            let (spec, states) = Arc::new(runs(m)).whole(self.circular);
            if states * self.n as f64 * price.operations > MOST_OPERATIONS {
                return Err(Error::TooLarge(
                    "the whole distribution of this count takes too long: ask for its tails".into(),
                ));
            }
            let tables = compile(&*spec, states, (self.n, f64::MAX), context)?;
            context.admit(tables.cost(self.n), price, 1, "use fewer components")?;
            let (counts, beyond) = tables.by_count(self.n, component, context)?;
            if beyond.weight().to_f64() < 1e-315 {
                return Ok((0..).zip(counts).collect());
            }
            m *= 2;
        }
    }
}

/// The counts of [`System::runs`] from 0 on, each with its chance, as [`failed_total`] gives totals.
pub fn run_count(
    k: usize,
    n: usize,
    overlapping: bool,
    circular: bool,
    failures: Failures,
    context: &Context,
) -> Result<Vec<(u128, f64)>> {
    require(k > 0, "a threshold must be positive")?;
    failures.checked(check_size(Some(n))?, context)?;
    if k > n {
        return Ok(vec![(0, 1.0)]);
    }
    failures.chances(&Counts { k, n, overlapping, circular }, n, context)
}

/// The mean and the variance of [`run_count`], also where that has too many values to list.
pub fn run_count_moments(
    k: usize,
    n: usize,
    overlapping: bool,
    circular: bool,
    failures: Failures,
    context: &Context,
) -> Result<[f64; 2]> {
    require(k > 0, "a threshold must be positive")?;
    let (scenario, rule) =
        (failures.checked(check_size(Some(n))?, context)?, (k, n, overlapping, circular));
    match (failures, scenario) {
        (Failures::Bursts(bursts), _) if k <= n => {
            let mixing = bursts.is_constant().then(|| bursts.mixing());
            run_moments(rule, (&|index| bursts.component::<Wide>(index, false), mixing), context)
        }
        (_, Some(scenario)) if k <= n => {
            let mixing = scenario.common().map(|_| 0.0);
            run_moments(rule, (&|index| scenario.get::<Wide>(index), mixing), context)
        }
        _ => Ok([0.0; 2]),
    }
}

/// The number of components of an endless line that are read up to the first failure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waiting {
    /// For 1, 2, ... components, the logarithms of the chances that it is just that many, that it is
    /// at most that many, and that it is more.
    pub logarithms: Vec<[f64; 3]>,
    /// The logarithms of the chances that each later component fails the line, and that it does not.
    /// They are `None` if the rest is below the range of floats before the chances are steady.
    pub tail: Option<Outcome<f64>>,
}

impl System {
    /// The waiting time of a run or a window without weights, among components that are all alike.
    /// The system's own length does not count, but must be [`MAX_SIZE`].
    pub fn waiting_time(&self, failures: Failures, context: &Context) -> Result<Waiting> {
        let rule = self
            .structure
            .as_rule()
            .zip(self.structure.memory())
            .filter(|_| self.size() == MAX_SIZE && !self.is_dual);
        let Some(((spec, states), reach)) = rule else {
            return Err(Error::Invalid("waiting times are for endless runs and windows".into()));
        };
        let scenario = failures.checked(MAX_SIZE, context)?;
        let (tables, mut steps) =
            (compile(&*spec, states, (MAX_SIZE, f64::MAX), context)?, Vec::new());
        let endless = Repetition {
            periods: usize::MAX,
            ring: false,
            reach,
            forgets: true,
            need: Need(None),
            tolerance: 1e-14,
        };
        let settled = match (failures, scenario) {
            (Failures::Bursts(bursts), _) => {
                let components = [0, 1].map(|index| bursts.component::<Wide>(index, false));
                tables.settle(&components, endless, LONGEST_WAIT, &mut steps, context)?
            }
            (_, scenario) => {
                let component =
                    scenario.and_then(|scenario| scenario.common()).unwrap_or(Component::working());
                tables.settle(&[component; 2], endless, LONGEST_WAIT, &mut steps, context)?
            }
        };
        let (so_far, each) = settled
            .and_then(|settled| Some((settled.so_far, settled.each?)))
            .ok_or_else(no_steady_state)?;
        let logarithms = |outcome: Outcome<Wide>| Outcome {
            works: Quantity::LogReliability.of(outcome.rounded()),
            fails: Quantity::LogUnreliability.of(outcome.rounded()),
        };
        let mut before = Outcome::<Wide>::certain();
        let step = |step: &Outcome<Wide>| {
            let just_here = before.works.times(&step.fails).ln_precisely();
            before = before.then(step);
            let Outcome { works, fails } = logarithms(before);
            [just_here, fails, works]
        };
        let is_steady = so_far.works.is_negligible() || so_far.works.to_f64() > 0.0;
        Ok(Waiting {
            logarithms: steps.iter().map(step).collect(),
            tail: is_steady.then(|| logarithms(each)),
        })
    }
}
