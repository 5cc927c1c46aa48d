//! What a family of systems owes, and the one list of families.

pub(crate) mod chain;
pub(crate) mod combined;
pub(crate) mod cuts;
mod generic;
pub(crate) mod lattice;
pub(crate) mod rules;
mod sampling;
mod sliding;
pub(crate) mod threshold;

use std::ops::RangeInclusive;
use std::sync::Arc;

use dashu_int::{IBig, UBig};
use enum_dispatch::enum_dispatch;

use chain::Chain;
pub(crate) use chain::WorkingLine;
use combined::Combined;
use cuts::Cuts;
pub(crate) use generic::{ADVICE, advice, count_states, hazard_gradient, in_basis};
use lattice::Lattice;
use rules::Ruled;
pub(crate) use sampling::{Blocks, Shedding};
use threshold::Threshold;

use crate::automaton::Spec;
use crate::bounds::{Aim, HazardBounds};
use crate::context::{Context, Cost, Price};
use crate::diagram::{CutTable, Diagram, Shift, Sums};
pub(crate) use crate::drivers::COUNTING_ADVICE;
use crate::drivers::circles::Purpose;
use crate::drivers::regimes::BurstQuery;
use crate::error::Result;
use crate::flags::Flags;
use crate::number::{Float, Number, Sloped, Wide};
use crate::probability::{Choice, Components, Conditionals, Outcome, State};
use crate::quantity::Basis;
use crate::route::{Attempt, Query, Stop, ensure};
use crate::weights::{Scale, Weights};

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

/// Up to this size, a system may have a diagram whatever its family.
const SMALL: usize = 256;

/// A diagram may have this many nodes, which take a few milliseconds, and this many levels.
const MOST_NODES: f64 = 4e6;
const MOST_LEVELS: usize = 100_000;
/// The components of a rule that forgets from which on its segments are as quick as its diagram.
const SEGMENTS_PAY: usize = 4096;
/// A diagram of this many nodes is made before a call has much to show for its overhead.
const FREE_NODES: f64 = 4000.0;

/// The components, and the cells of cuts for each of them, that a table of cuts may have.
const LONGEST_TABLE: usize = 2048;
const MOST_CELLS_EACH: usize = 16;

/// A search for the earliest cut gives up once it has read each lifetime so many times more.
const MOST_REREADS: usize = 2;

impl Structure {
    pub fn binomial(&self) -> Option<&threshold::Peaks> {
        match self {
            Self::Threshold(threshold) => threshold.peaks(),
            _ => None,
        }
    }

    /// That of a short line or of a count with no weights, if it can fail.
    pub fn shift(&self) -> Option<Shift> {
        match self {
            _ if self.never_fails() || self.size() > MOST_LEVELS => None,
            Self::Chain(chain) if chain.is_short() => chain.shift(),
            Self::Threshold(threshold) => threshold.shift(),
            _ => None,
        }
    }

    /// The number of failures that fails it, if their places do not matter.
    pub fn fatal_count(&self) -> Option<usize> {
        match self {
            Self::Threshold(threshold) => threshold.count(),
            Self::Chain(chain) => chain.uniform().filter(|&k| k == 1 || k >= chain.n),
            _ => None,
        }
    }

    /// Whether it is a ring, if it fails on two in a row.
    pub fn as_two_in_a_row(&self) -> Option<bool> {
        match self {
            Self::Chain(chain) if chain.uniform() == Some(2) => Some(chain.is_ring()),
            _ => None,
        }
    }

    /// A short chain has kernels whose time does not grow with its cuts, as a diagram's does.
    #[inline(always)]
    pub fn short_chain(&self, is_shrunk: bool) -> Option<&Chain> {
        match self {
            Self::Chain(chain) if chain.is_short() && !is_shrunk => Some(chain),
            _ => None,
        }
    }

    pub fn chain(&self) -> Option<&Chain> {
        if let Self::Chain(chain) = self { Some(chain) } else { None }
    }

    /// The nodes of a diagram that give one failure time as soon as the family does.
    #[inline]
    pub fn nodes_of_a_failure_time(&self) -> usize {
        const START: usize = 150;
        let n = self.size();
        START
            + match self {
                // A block slides in a few flat passes.
                Self::Chain(chain) if n > sliding::SLIDES_FROM && chain.sliding().is_ok() => n / 2,
                Self::Lattice(lattice) if lattice.grid.f.is_none() => n / 2,
                // These take a bisection, or a selection by weight.
                Self::Lattice(_) => 12 * n,
                Self::Ruled(rule) if rule.window().is_err() => 20 * n,
                Self::Threshold(threshold) if threshold.count().is_none() => 8 * n,
                _ => 3 * n,
            }
    }

    /// Its cuts, if they are few runs or blocks, which take no search.
    pub fn cut_table(&self, context: &Context) -> Attempt<CutTable> {
        ensure(self.size() <= LONGEST_TABLE && !self.never_fails())?;
        ensure(
            self.chain().is_some() || matches!(self, Self::Lattice(own) if own.grid.f.is_none()),
        )?;
        let (mut listed, mut cuts) = (self.minimal_cuts(false, context)?, Vec::new());
        let mut room = MOST_CELLS_EACH * self.size();
        while let Some(cut) = listed.next(context)? {
            room = room.checked_sub(cut.len()).ok_or(Stop::Declined)?;
            cuts.push(cut);
        }
        Ok(CutTable::new(&cuts, self.size()))
    }

    pub fn sums(&self) -> Option<Sums> {
        match self {
            Self::Threshold(threshold) => Sums::of_total(threshold.scale()),
            Self::Ruled(rule) => rule.sums(),
            Self::Combined(combined) => combined.sums(),
            Self::Chain(chain) => {
                let run = Scale::new(Weights::Unit(chain.n), chain.uniform()? as u128).ok()?;
                Sums::of_window(&run, chain.uniform()?, chain.is_ring())
            }
            Self::Lattice(_) => None,
        }
    }

    pub fn is_one_dimensional(&self) -> bool {
        !matches!(self, Self::Lattice(_))
    }
}

/// What a cost is asked for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Task {
    Sweep,
    Conditionals,
    /// What [`Family::outcome`] is likely to take.
    Outcome {
        identical: bool,
    },
}

/// A whole system as a rule that is the same at every component.
pub(crate) struct UniformRule {
    pub spec: Arc<dyn Spec>,
    /// About how many states it has.
    pub states: f64,
    /// How many components a cut can be spread over, if that is less than all.
    pub reach: Option<usize>,
    pub ring: bool,
}

/// A family of *monotone* systems: no repair of a component fails one. Segments, steady states,
/// bounds, importance, failure times and minimal cuts all rest on that. Duals are the questions'
/// business. The methods with defaults are routes that a family need not have.
#[enum_dispatch]
pub(crate) trait Family: Sync + Sized {
    fn size(&self) -> usize;
    fn never_fails(&self) -> bool;
    fn cost(&self, task: Task, context: &Context) -> Result<Cost>;
    /// Runs an arithmetic, whose numbers have this `price`, through the system.
    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>>;
    fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>>;
    /// The outcome of one scenario by the first route that serves. It checks the entries.
    fn outcome(&self, query: Query) -> Result<Outcome<Float>>;
    fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64>;
    /// The minimal cuts of the system, or of its dual.
    fn minimal_cuts(&self, is_dual: bool, context: &Context) -> Result<Box<dyn Cuts>>;

    /// The structure function.
    fn fails(&self, failed: Flags, context: &Context) -> Result<bool>;

    /// The same for a sorted set of failed components.
    fn fails_with(&self, failed: &[usize], context: &Context) -> Result<bool> {
        context.reserve(9.0 * self.size() as f64, "use fewer components")?;
        let mut flags = vec![false; self.size()];
        failed.iter().for_each(|&index| flags[index] = true);
        self.fails(Flags::new(&flags), context)
    }

    /// The longest run round the ring that `failures` can have and leave the system in `state`,
    /// or `None` if they cannot do that at all. It may allow too much.
    fn longest_runs(&self, _failures: usize, _state: State) -> Option<RangeInclusive<usize>> {
        Some(0..=self.size())
    }

    /// The decision diagram, if the system is so small that it is the quicker way, even once.
    fn diagram(&self, context: &Context) -> Attempt<Diagram>;

    /// Writes Birnbaum's importance to `out`, over the probability of the state that is needed if
    /// any is, checks the entries and returns the outcome.
    fn birnbaum(&self, _query: Query, _out: &mut [f64]) -> Attempt<Outcome<Float>> {
        Err(Stop::Declined)
    }

    /// The outcome of identical components with its derivative, with no value for each.
    fn sloped(&self, _query: Query) -> Attempt<Outcome<Sloped>> {
        Err(Stop::Declined)
    }

    /// The outcome under bursts, from segments. It checks the arrays.
    fn in_bursts(&self, _query: BurstQuery) -> Attempt<Outcome<Float>> {
        Err(Stop::Declined)
    }

    fn as_rule(&self) -> Option<UniformRule> {
        None
    }

    fn estimator(&self) -> Option<&dyn Estimator> {
        None
    }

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

    /// The coefficients of the reliability.
    fn coefficients(&self, basis: Basis, context: &Context) -> Result<Vec<IBig>> {
        generic::coefficients(self, basis, context)
    }

    /// The outcome given each number of failures.
    fn by_failures(&self, purpose: Purpose, context: &Context) -> Result<Vec<Outcome<Wide>>>;
}

/// What answers past the exact sweep. The entries are in range.
pub(crate) trait Estimator {
    /// Whether [`Family::outcome`] takes about a second at most.
    fn is_quick(&self, identical: bool, context: &Context) -> Result<bool>;
    /// Proven bounds. They keep their digits below the range of floats if the failed state is
    /// needed.
    fn hazard(&self, query: Query, aim: Aim) -> Attempt<HazardBounds>;
    /// Bounds that take more work, and whose width follows the data: within a share `gap` if that
    /// can be reached. For a proof, nothing wider is worth any work.
    fn narrow_hazard(&self, query: Query, gap: f64, is_proof: bool) -> Attempt<HazardBounds>;
    /// Writes to `out` an estimate of the cumulative hazard's derivative by each `q`, times
    /// `scale`.
    fn hazard_gradient(&self, query: Query, scale: Float, out: &mut [f64]) -> Attempt<()>;
}
