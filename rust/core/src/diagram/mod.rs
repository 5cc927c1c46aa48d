//! A small system as an ordered decision diagram: a level of nodes for each component, each with a
//! successor if the component works and one if it fails.
//!
//! A node's value is `p` times its first successor's plus `q` times its second's. That depends only
//! on what the node decides, and in floats `p + q` is exactly 1, so any two diagrams of one system
//! give the same bits. A family's own is quick to make, and is [reduced](reduce) once it has been
//! used.

mod blocks;
mod cache;
mod cut_table;
mod evaluate;
mod reduce;
mod shift;
mod steer;
pub(crate) mod sums;
mod walk;
mod words;

use std::ops::Range;

pub(crate) use blocks::Blocks;
pub(crate) use cache::Diagrams;
pub(crate) use cut_table::CutTable;
pub(crate) use shift::{Shift, UNROLLED, WIDEST};
pub(crate) use steer::Steered;
pub(crate) use sums::Sums;
use walk::Walk;
pub(crate) use words::ONES;

use crate::number::Number;

/// The slots of the two terminals in every level. A rule's states follow them.
const WORKS: usize = 0;
const FAILED: usize = 1;
const FIRST_STATE: usize = 2;

/// The levels between two flushes.
pub(crate) const FLUSH_EVERY: usize = 256;

/// Rounding can hold a value at the least subnormal number for ever, and those are very slow.
#[inline(always)]
fn flush<N: Number>(values: &mut [N]) {
    for value in values {
        value.flush();
    }
}

/// Keeps the compiler from unrolling and vectorising a loop that is short, or works on lanes
/// already.
#[inline(always)]
pub(crate) fn keep_plain() {
    std::hint::black_box(());
}

#[derive(Clone, Copy, Debug)]
enum Successors {
    /// From this place of the edges on.
    Listed(usize),
    /// This far from a node's own slot, which needs no indices.
    Shifted([usize; 2]),
}

#[derive(Clone, Debug)]
struct Level {
    component: usize,
    /// Every other slot that can be reached is as good as a terminal.
    slots: Range<usize>,
    successors: Successors,
}

#[derive(Debug)]
pub(crate) struct Diagram {
    levels: Vec<Level>,
    edges: Vec<[u32; 2]>,
    /// For each slot, whether the system has failed if it ends there.
    fails: Vec<bool>,
    root: usize,
    pub nodes: usize,
}

/// A rule whose states are small whole numbers.
pub(crate) trait Numbered {
    /// How many there are before the component at `position`.
    fn states(&self, position: usize) -> usize;
    /// The next state, unless the system has failed.
    fn next(&self, position: usize, state: usize, failed: bool) -> Option<usize>;
    /// Whether the system works if it ends in `state`.
    fn accepts(&self, state: usize) -> bool;
    /// A small number. Positions of one kind have the same states and successors.
    fn kind(&self, position: usize) -> usize;

    fn first(&self) -> usize {
        0
    }

    /// Shows `each` the two next states of every state, in order.
    #[inline(always)]
    fn for_each_state(&self, position: usize, mut each: impl FnMut([Option<usize>; 2])) {
        (0..self.states(position)).for_each(|state| {
            each([self.next(position, state, false), self.next(position, state, true)])
        });
    }
}

impl Diagram {
    /// For `n` components, of which `component` says the one at each position.
    pub fn new(rule: &impl Numbered, n: usize, component: impl Fn(usize) -> usize) -> Self {
        let (mut levels, mut edges) = (Vec::<Level>::with_capacity(n), Vec::new());
        let mut kinds = Vec::<Option<Level>>::new();
        for position in 0..n {
            let kind = rule.kind(position);
            kinds.resize(kinds.len().max(kind + 1), None);
            let own = kinds[kind].get_or_insert_with(|| {
                let (states, successors) = (rule.states(position), Successors::Listed(edges.len()));
                let slot =
                    |next: Option<usize>| next.map_or(FAILED, |next| FIRST_STATE + next) as u32;
                edges.reserve(states);
                rule.for_each_state(position, |[works, fails]| {
                    edges.push([slot(works), slot(fails)])
                });
                Level { component: 0, slots: FIRST_STATE..FIRST_STATE + states, successors }
            });
            levels.push(Level { component: component(position), ..own.clone() });
        }
        let ends = (0..rule.states(n)).map(|state| !rule.accepts(state));
        Self::of(levels, edges, ends, FIRST_STATE + rule.first())
    }

    /// For a rule on whether a total of weights reaches `cap`: that of the failed components, which
    /// then fails it, or if `mirrored` that of the working ones.
    pub fn of_total(weights: &[usize], cap: usize, mirrored: bool) -> Self {
        let (mut before, mut after) = (0, weights.iter().sum::<usize>());
        let level = |(component, &weight): (usize, &usize)| {
            let open = cap.saturating_sub(after)..cap.min(before + 1);
            (before, after) = (before + weight, after - weight);
            let successors = Successors::Shifted(if mirrored { [weight, 0] } else { [0, weight] });
            Level {
                component,
                slots: FIRST_STATE + open.start..FIRST_STATE + open.end.max(open.start),
                successors,
            }
        };
        let totals = 0..cap + weights.iter().max().unwrap_or(&0);
        Self::of(
            weights.iter().enumerate().map(level).collect(),
            Vec::new(),
            totals.map(|total| (total >= cap) != mirrored),
            FIRST_STATE,
        )
    }

    fn of(
        levels: Vec<Level>,
        edges: Vec<[u32; 2]>,
        ends: impl Iterator<Item = bool>,
        root: usize,
    ) -> Self {
        let mut fails: Vec<bool> = [false, true].into_iter().chain(ends).collect();
        fails.resize(
            levels.iter().map(|level| level.slots.end).fold(fails.len(), usize::max),
            false,
        );
        Self {
            nodes: levels.iter().map(|level| level.slots.len()).sum(),
            levels,
            edges,
            fails,
            root,
        }
    }

    /// The slots of a level.
    pub fn width(&self) -> usize {
        self.fails.len()
    }

    fn successors(&self, level: &Level, slot: usize) -> [usize; 2] {
        match level.successors {
            _ if !level.slots.contains(&slot) => [if self.fails[slot] { FAILED } else { WORKS }; 2],
            Successors::Listed(first) => {
                self.edges[first + slot - level.slots.start].map(|slot| slot as usize)
            }
            Successors::Shifted(shifts) => shifts.map(|shift| slot + shift),
        }
    }
}
