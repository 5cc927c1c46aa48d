//! Finite Markov chain imbedding, for a rule that reads the components in order with a finite
//! memory.
//!
//! A rule is a small [`Spec`]. Its states are explored, minimised and compiled into
//! [`TransferMatrix`], through which every arithmetic and every driver then runs.

mod at_points;
mod between;

mod closed;
mod conditionals;
mod counts;
mod cuts;
mod diagram;
mod explore;
mod generating;
mod graph;
mod minimise;
mod repeated;
mod ring;
mod step;
mod sweep;

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use smallvec::SmallVec;

pub(crate) use between::Between;
pub(crate) use cuts::CutSearch;
pub(crate) use explore::{BYTES_PER_STATE, compile};

pub(crate) use generating::Counted;
pub(crate) use graph::{Edges, Graph, Limits, States, compile_steps};
pub(crate) use step::{DEAD, Step};
pub(crate) use sweep::Course;

/// All that the future needs to know of the past.
pub(crate) type Memory = SmallVec<[u32; 12]>;

/// A first state, and the next state or failure for a working and a failed component.
pub(crate) trait Spec: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    fn first(&self) -> Memory;

    /// Reads the component at `position` into `state`, and says whether the system can still work.
    fn next(&self, state: &mut Memory, position: usize, failed: bool) -> bool;

    /// The distance after which the positions repeat, if they do.
    fn period(&self) -> Option<usize>;

    /// Whether the system works if it ends in `state`.
    fn accepts(&self, _state: &Memory) -> bool {
        true
    }

    /// What the rule has counted if it ends in `state`.
    fn count(&self, _state: &Memory) -> u32 {
        0
    }

    /// What to do if it has too many states.
    fn advice(&self) -> &'static str {
        "use a shorter window or lower counts"
    }

    /// Whether it is known that no two states have the same future.
    fn is_minimal(&self) -> bool {
        false
    }
}

/// A compiled rule.
#[derive(Debug)]
pub(crate) struct TransferMatrix {
    /// One for each position of a period, or of the whole system.
    steps: Vec<Step>,
    /// Before each step, the state in which everything so far has worked.
    fresh: Vec<u32>,
    /// For each state after the last step: whether it works there, and its count.
    endings: Vec<(bool, u32)>,
}

impl TransferMatrix {
    /// The most states of a layer, the failed one included.
    pub fn widest(&self) -> usize {
        self.steps.iter().map(|step| step.successors.len().max(step.targets)).max().unwrap_or(1)
    }

    /// The states that a component takes, on average, with its share of the overhead.
    pub fn operations(&self) -> f64 {
        let states: usize = self.steps.iter().map(|step| step.targets + 8).sum();
        states as f64 / self.steps.len() as f64
    }

    pub fn period(&self) -> usize {
        self.steps.len()
    }

    /// The most states that lead to one that works.
    pub fn greatest_fan_in(&self) -> usize {
        self.steps.iter().map(Step::greatest_fan_in).max().unwrap_or(0)
    }
}
