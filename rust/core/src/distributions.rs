//! Whole distributions that one sweep gives: of a total, of a count of runs, and of a waiting time.

use std::sync::Arc;

use crate::automaton::{Between, TransferMatrix, compile};
use crate::bursts::{Bursts, Regimes};
use crate::context::{Context, MAX_SIZE, Price, check_size};
use crate::drivers::power_iteration::{Repetition, TOLERANCE};
use crate::drivers::powers;
use crate::error::{Error, Result, require};
use crate::families::Family;
use crate::families::UniformRule;
use crate::families::rules::{LineRule, Runs, run_moments};
use crate::families::threshold::Threshold;
use crate::number::{Mass, Number, Sum, Wide};
use crate::probability::{Components, Outcome, Probabilities, Scenarios};
use crate::quantity::Quantity;
use crate::route::{Stop, optional, required};
use crate::scenario::{Batch, Need, Scenario};
use crate::system::System;
use crate::weights::{Scale, Weights};

/// The most operations that a whole distribution of counts may take.
const MOST_OPERATIONS: f64 = 2e10;
/// The same for one value in double-doubles.
const MOST_WIDE_OPERATIONS: f64 = 2e8;
/// The most components that a waiting time is followed for.
const LONGEST_WAIT: usize = 10_000_000;

/// How the components of one scenario fail.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a call has one")]
pub enum Failures<'a> {
    /// Independently.
    Independent(Scenarios<Probabilities<'a>>),
    /// In bursts.
    Bursts(Bursts<'a>),
    /// Independently, with probabilities in any form.
    Batch(Batch<'a>),
}

/// The same, checked.
#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "a call has one")]
enum Model<'a> {
    Independent(Scenario<'a>),
    Bursts(Regimes<'a>),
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
    fn checked(&self, size: usize, context: &Context) -> Result<Model<'a>> {
        let batch = match *self {
            Self::Bursts(bursts) => {
                let regimes = bursts.regimes(size, false, context)?;
                return regimes.validate(context).map(|()| Model::Bursts(regimes));
            }
            Self::Independent(scenarios) => Batch::Plain(scenarios),
            Self::Batch(batch) => batch,
        };
        require(batch.count(size)? == 1, "a distribution is of one scenario")?;
        batch.validate(context).map(|()| Model::Independent(batch.scenario(0, size, false)))
    }
}

impl Model<'_> {
    fn is_constant(&self) -> bool {
        match self {
            Self::Independent(scenario) => scenario.common().is_some(),
            Self::Bursts(regimes) => regimes.is_constant(),
        }
    }

    fn chances(&self, listing: &impl Listing, context: &Context) -> Result<Vec<(u128, f64)>> {
        fn weighed<N: Mass>(listed: Vec<(u128, N)>) -> Vec<(u128, f64)> {
            let whole = Sum::of(listed.iter().map(|(_, mass)| mass.weight()));
            listed
                .into_iter()
                .map(|(value, mass)| (value, mass.weight().over(&whole).to_f64()))
                .collect()
        }
        match self {
            Self::Bursts(bursts) => listing
                .list(&|index| bursts.component::<f64>(index), Price::FLOAT.times(4.0), context)
                .map(weighed),
            Self::Independent(scenario) => {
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
    let model = failures.checked(size, context)?;
    let banded = match model {
        Model::Independent(scenario) => optional(totals.banded_distribution(scenario, context))?,
        Model::Bursts(_) => None,
    };
    let chances = banded.map_or_else(|| model.chances(&totals, context), Ok)?;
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
            let tables = compile(&*spec, states, self.n, f64::MAX, context)?;
            context.admit(tables.cost(self.n), price, 1, "use fewer components")?;
            let (counts, beyond) = tables.by_count(self.n, component, context)?;
            if beyond.weight().to_f64() < 1e-315 {
                return Ok((0..).zip(counts).collect());
            }
            m *= 2;
        }
    }
}

/// The counts of [`System::runs`] from 0 on, each with its chance, as [`failed_total`] gives
/// totals.
pub fn run_count(
    k: usize,
    n: usize,
    overlapping: bool,
    circular: bool,
    failures: Failures,
    context: &Context,
) -> Result<Vec<(u128, f64)>> {
    require(k > 0, "a threshold must be positive")?;
    let model = failures.checked(check_size(Some(n))?, context)?;
    if k > n {
        return Ok(vec![(0, 1.0)]);
    }
    if let Model::Independent(scenario) = model
        && scenario.common().is_some()
    {
        let (runs, component) = (Runs::new(1, k, n, overlapping), scenario.component(0));
        let sweep = n as f64 * k as f64 * (64.0 + n as f64 * component.q.powf(k as f64));
        if let Some(band) = optional(runs.count_by_squaring(circular, component, sweep, context))? {
            let zeros = std::iter::repeat_n(0.0, band.lowest as usize);
            context.reserve(64.0 * band.range().end as f64, "ask for its tails")?;
            return Ok((0..).zip(zeros.chain(band.values)).collect());
        }
    }
    model.chances(&Counts { k, n, overlapping, circular }, context)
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
    let (model, rule) =
        (failures.checked(check_size(Some(n))?, context)?, (k, n, overlapping, circular));
    match model {
        _ if k > n => Ok([0.0; 2]),
        Model::Bursts(bursts) => run_moments(
            rule,
            &|index| bursts.component::<Wide>(index),
            model.is_constant(),
            context,
        ),
        Model::Independent(scenario) => {
            run_moments(rule, &|index| scenario.get::<Wide>(index), model.is_constant(), context)
        }
    }
}

/// The number of components of an endless line that are read up to the first failure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waiting {
    /// For 1, 2, ... components, the logarithms of the chances that it is just that many, that it
    /// is at most that many, and that it is more.
    pub logarithms: Vec<[f64; 3]>,
    /// The logarithms of the chances that each later component fails the line, and that it does
    /// not. They are `None` if the rest is below the range of floats before the chances are steady.
    pub tail: Option<Outcome<f64>>,
}

/// The logarithms of both chances.
pub(crate) fn logarithms(outcome: Outcome<Wide>) -> Outcome<f64> {
    Outcome { works: Quantity::LogReliability, fails: Quantity::LogUnreliability }
        .map(|quantity| quantity.of(outcome.rounded()))
}

impl Waiting {
    /// From the outcome of each step given that it is reached, and that of all later ones.
    pub(crate) fn of_steps(
        steps: impl IntoIterator<Item = Outcome<Wide>>,
        later: Option<Outcome<Wide>>,
    ) -> Self {
        let mut before = Outcome::<Wide>::certain();
        let row = |step: Outcome<Wide>| {
            let just_here = before.works.times(&step.fails).ln_precisely();
            before = before.then(&step);
            let Outcome { works, fails } = logarithms(before);
            [just_here, fails, works]
        };
        Self { logarithms: steps.into_iter().map(row).collect(), tail: later.map(logarithms) }
    }
}

impl System {
    /// The probability that this system has failed and `lenient` has not, with all its digits also
    /// where their unreliabilities are nearly equal. It is for runs, windows and counts without
    /// weights.
    pub fn fails_without(
        &self,
        lenient: &Self,
        failures: Failures,
        context: &Context,
    ) -> Result<f64> {
        fn sweep<N: Mass>(
            tables: &TransferMatrix,
            repetition: Repetition,
            is_constant: bool,
            component: Components<N>,
            context: &Context,
        ) -> Result<f64> {
            let outcome = match is_constant {
                true => required(tables.repeated(&[0, 1].map(component), repetition, context))?,
                false => {
                    tables.sweep(repetition.periods, component, context)?.map(|mass| mass.weight())
                }
            };
            Ok(outcome.works.to_f64())
        }

        let n = self.size();
        let rules = [self, lenient]
            .map(|own| own.structure.as_rule().filter(|_| !own.is_dual && own.size() == n));
        let [Some(strict), Some(lenient)] = rules else {
            return Err(Error::Invalid(
                "this is for two runs, windows or counts of one size".into(),
            ));
        };
        let (model, states) = (failures.checked(n, context)?, strict.states + lenient.states);
        let by_powers =
            if model.is_constant() { powers::cost(states, n).operations } else { f64::INFINITY };
        if by_powers.min(states * n as f64) > MOST_WIDE_OPERATIONS {
            return Err(Error::TooLarge(
                "a value on a plateau of this distribution takes too long: ask for its tails"
                    .into(),
            ));
        }
        let tables = compile(
            &Between { strict: strict.spec, lenient: lenient.spec },
            states,
            n,
            64.0 * states,
            context,
        )?;
        let repetition = Repetition {
            periods: n,
            ring: false,
            reach: n,
            forgets: false,
            need: Need(None),
            tolerance: TOLERANCE,
        };
        match model {
            Model::Bursts(bursts) => sweep(
                &tables,
                repetition,
                model.is_constant(),
                &|index| bursts.component::<Wide>(index),
                context,
            ),
            Model::Independent(scenario) => sweep(
                &tables,
                repetition,
                model.is_constant(),
                &|index| scenario.get::<Wide>(index),
                context,
            ),
        }
    }

    /// The waiting time of a run or a window without weights, among components that are all alike.
    /// The system's own length does not count, but must be [`MAX_SIZE`].
    pub fn waiting_time(&self, failures: Failures, context: &Context) -> Result<Waiting> {
        let rule = self.structure.as_rule().filter(|_| self.size() == MAX_SIZE && !self.is_dual);
        let Some(UniformRule { spec, states, reach: Some(reach), ring: false }) = rule else {
            return Err(Error::Invalid("waiting times are for endless runs and windows".into()));
        };
        let model = failures.checked(MAX_SIZE, context)?;
        let (tables, mut steps) =
            (compile(&*spec, states, MAX_SIZE, f64::MAX, context)?, Vec::new());
        let endless = Repetition {
            periods: usize::MAX,
            ring: false,
            reach,
            forgets: true,
            need: Need(None),
            tolerance: 1e-14,
        };
        let settled = match model {
            Model::Bursts(bursts) => {
                let components = [0, 1].map(|index| bursts.component::<Wide>(index));
                tables.settle(&components, endless, LONGEST_WAIT, &mut steps, context)
            }
            Model::Independent(scenario) => tables.settle(
                &[scenario.get::<Wide>(0); 2],
                endless,
                LONGEST_WAIT,
                &mut steps,
                context,
            ),
        };
        let (so_far, each) =
            required(settled.and_then(|own| Ok((own.so_far, own.each.ok_or(Stop::Declined)?))))?;
        let is_steady = so_far.works.is_negligible() || so_far.works.to_f64() > 0.0;
        Ok(Waiting::of_steps(steps, is_steady.then_some(each)))
    }
}
