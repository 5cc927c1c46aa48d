//! What a family of systems owes, and the one list of families.

pub(crate) mod chain;
pub(crate) mod combined;
pub(crate) mod cuts;
mod generic;
pub(crate) mod lattice;
pub(crate) mod rules;
pub(crate) mod threshold;

use std::ops::RangeInclusive;
use std::sync::Arc;

use dashu_int::{IBig, UBig};
use enum_dispatch::enum_dispatch;

use chain::Chain;
use combined::Combined;
use cuts::Cuts;
pub(crate) use generic::{COUNTING_ADVICE, count_states, hazard_gradient, in_any_range};
use lattice::Lattice;
use rules::Ruled;
use threshold::Threshold;

use crate::automaton::Spec;
use crate::bounds::{Aim, HazardBounds};
use crate::bursts::Regimes;
use crate::context::{Context, Cost, Price};
use crate::drivers::SideBySide;
use crate::error::Result;
use crate::number::{Float, Number, Sloped, Vector, Wide};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};
use crate::scenario::{Need, Scenario};

#[enum_dispatch(Family)]
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "a system has one, and it never moves")]
pub(crate) enum Structure {
    Chain,
    Threshold,
    Combined,
    Ruled,
    Lattice,
}

/// A family must give a generic sweep, conditionals, a failure time and its cuts. The rest are
/// faster ways, whose defaults use those. Duals are the questions' business.
#[enum_dispatch]
pub(crate) trait Family: Sync + Sized {
    fn size(&self) -> usize;

    fn never_fails(&self) -> bool;

    fn cost(&self, context: &Context) -> Result<Cost>;

    /// Runs an arithmetic, whose numbers have this `price`, through the system.
    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>>;

    fn conditionals_cost(&self, context: &Context) -> Result<Cost>;

    fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>>;

    fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64>;

    /// The minimal cuts of the system, or of its dual.
    fn minimal_cuts(&self, is_dual: bool, context: &Context) -> Result<Box<dyn Cuts>>;

    /// Whether the components lie in one row.
    fn is_one_dimensional(&self) -> bool {
        true
    }

    /// What to do when a sweep is too large.
    fn advice(&self) -> &'static str {
        "use fewer components, a lower threshold or rounder weights"
    }

    // The structure function.

    fn fails(&self, failed: &[bool], context: &Context) -> Result<bool> {
        let times: Vec<f64> = failed.iter().map(|&failed| f64::from(!failed)).collect();
        Ok(self.failure_time(&times, context)? == 0.0)
    }

    /// The same for a sorted set of failed components.
    fn fails_with(&self, failed: &[usize], context: &Context) -> Result<bool> {
        context.reserve(9.0 * self.size() as f64, "use fewer components")?;
        let mut flags = vec![false; self.size()];
        failed.iter().for_each(|&index| flags[index] = true);
        self.fails(&flags, context)
    }

    /// Whether rotating the components changes nothing.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// The longest run round the ring that `failures` can have and leave the system in `state`,
    /// or `None` if they cannot do that at all. It may allow too much.
    fn longest_runs(&self, _failures: usize, _state: State) -> Option<RangeInclusive<usize>> {
        Some(0..=self.size())
    }

    // Floats.

    /// What [`Self::outcome`] is likely to take.
    fn usual_cost(&self, _identical: bool, context: &Context) -> Result<Cost> {
        self.cost(context)
    }

    /// The outcome of one scenario by the quickest kernel that serves. It checks the entries.
    fn outcome(&self, scenario: Scenario, need: Need, context: &Context) -> Result<Outcome<Float>> {
        generic::outcome(self, scenario, need, context)
    }

    /// Whether a batch is quicker as [`Self::sweep_lanes`], which then gives the bits of `outcome`.
    fn prefers_lanes(&self, _context: &Context) -> Result<bool> {
        Ok(false)
    }

    fn sweep_lanes(
        &self,
        _lanes: SideBySide,
        _context: &Context,
    ) -> Result<Option<Outcome<Vector>>> {
        Ok(None)
    }

    /// Writes Birnbaum's importance to `out`, over the probability of the state that is needed if
    /// any is, checks the entries and returns the outcome. Or it leaves all to the conditionals.
    fn birnbaum(
        &self,
        _scenario: Scenario,
        _need: Need,
        _out: &mut [f64],
        _context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        Ok(None)
    }

    /// The outcome of the system or its dual under bursts, if a driver serves. It checks the arrays.
    fn in_bursts(
        &self,
        _bursts: &Regimes,
        _need: Need,
        _context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        Ok(None)
    }

    /// The same for constant rates, if the length can cost nothing without tables.
    fn in_steady_bursts(
        &self,
        _bursts: &Regimes,
        _need: Need,
        _context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        Ok(None)
    }

    /// The outcome of identical components with its derivative, if that needs no value for each.
    fn sloped(
        &self,
        _component: Component<Wide>,
        _context: &Context,
    ) -> Result<Option<Outcome<Sloped>>> {
        Ok(None)
    }

    /// The whole system as a rule that is the same at every component, and about its states.
    fn as_rule(&self) -> Option<(Arc<dyn Spec>, f64)> {
        None
    }

    /// How many components a cut can be spread over, if the system forgets what lies further back.
    fn memory(&self) -> Option<usize> {
        None
    }

    // Whole numbers.

    /// The outcome for whole-number chances, whose totals multiply to at most `bits` bits.
    fn exact(
        &self,
        component: Components<UBig>,
        _identical: bool,
        bits: f64,
        context: &Context,
    ) -> Result<Outcome<UBig>> {
        generic::exact(self, component, bits, context)
    }

    /// Whether [`Self::working_counts`] has a formula, and need not sweep polynomials.
    fn has_count_formula(&self) -> bool {
        false
    }

    /// The working states by number of failures.
    fn working_counts(&self, context: &Context) -> Result<Vec<UBig>> {
        generic::working_counts(self, context)
    }

    /// The reliability as a polynomial in the probability of a component's `state`, if that is
    /// quicker than by way of the counts.
    fn power_series(&self, _state: State, _context: &Context) -> Result<Option<Vec<IBig>>> {
        Ok(None)
    }

    /// The outcome given each number of failures, rounded.
    fn by_failures(&self, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        generic::by_failures(self, context)
    }

    // Past the exact sweep.

    /// Whether `outcome` takes about a second at most, or has no estimate to take its place.
    fn is_quick(&self, _identical: bool, _context: &Context) -> Result<bool> {
        Ok(true)
    }

    /// Proven bounds on the cumulative hazard `-ln R`, if the family has any. The entries are in range.
    /// They keep their digits below the range of floats if the failed state is needed.
    fn hazard(
        &self,
        _scenario: Scenario,
        _aim: Aim,
        _need: Need,
        _context: &Context,
    ) -> Result<Option<HazardBounds>> {
        Ok(None)
    }

    /// Writes an estimate of the hazard's derivative by each `q`, times `scale`, to `out`, if there is one.
    fn hazard_gradient(
        &self,
        _scenario: Scenario,
        _scale: Float,
        _out: &mut [f64],
        _context: &Context,
    ) -> Result<bool> {
        Ok(false)
    }
}
