//! The transfer matrix of half a row, one cell at a time. Its roots are every frontier that the
//! half can end in, with every carry that it can begin with.

use super::rows::{Carry, Rows};
use crate::automaton::{Graph, Limits, Memory, States, Step, compile_steps};
use crate::context::Context;
use crate::error::Result;
use crate::number::LANES;

/// The output that no state leads to.
const NOWHERE: u32 = u32::MAX;

/// Each state is a frontier, then a carry.
pub(super) struct Explored {
    rule: Rows,
    graph: Graph,
    pub frontiers: States,
    /// How many of those are roots already.
    rooted: usize,
}

#[derive(Debug)]
pub(super) struct Half {
    pub rule: Rows,
    pub steps: Vec<Step>,
    /// The frontier of no failures comes first.
    pub frontiers: Vec<Memory>,
    /// How many carries the half begins with, and ends with.
    pub entries: usize,
    pub exits: usize,
    /// The final state for each exit and frontier, with the frontiers padded to whole tiles.
    pub outputs: Vec<u32>,
}

fn split(state: &[u32]) -> (&[u32], Carry) {
    state.split_last_chunk().map_or((state, [0, 0]), |(frontier, &carry)| (frontier, carry))
}

impl Explored {
    pub fn new(rule: Rows) -> Self {
        let frontiers = States::from_iter([Memory::from_elem(0, rule.frontier_len())]);
        Self { rule, graph: Graph::new([]), frontiers, rooted: 0 }
    }

    pub fn is_closed(&self) -> bool {
        self.rooted == self.frontiers.len()
    }

    fn ends(&self) -> impl Iterator<Item = &Memory> {
        self.graph.layers.get(self.rule.columns.len()).into_iter().flatten()
    }

    /// The carries with which this half can end.
    pub fn exits(&self) -> Vec<Carry> {
        let mut carries: Vec<Carry> = self.ends().map(|state| split(state).1).collect();
        carries.sort_unstable();
        carries.dedup();
        carries
    }

    /// Takes the new frontiers through one row, and says whether that stays within the limits.
    pub fn explore(
        &mut self,
        entries: &[Carry],
        limits: Limits,
        context: &Context,
    ) -> Result<bool> {
        if self.frontiers.len() * entries.len() > limits.layer {
            return Ok(false);
        }
        let known_ends = self.ends().count();
        for frontier in &self.frontiers.as_slice()[self.rooted..] {
            self.graph.layers[0].extend(
                entries
                    .iter()
                    .map(|carry| frontier.iter().chain(carry).copied().collect::<Memory>()),
            );
        }
        self.rooted = self.frontiers.len();
        let limits =
            Limits { all: limits.all * Graph::size_of(self.rule.frontier_len() + 2), ..limits };
        for (offset, column) in self.rule.columns.clone().enumerate() {
            let next = |state: &mut Memory, failed| self.rule.step(state, column, failed);
            if !self.graph.follow([offset, offset + 1], next, limits, context)? {
                return Ok(false);
            }
        }
        let ends = &self.graph.layers[self.rule.columns.len()].as_slice()[known_ends..];
        self.frontiers.extend(ends.iter().map(|state| Memory::from_slice(split(state).0)));
        Ok(true)
    }

    pub fn compile(self, entries: &[Carry], context: &Context) -> Result<Half> {
        let (exits, Self { rule, graph, frontiers, .. }) = (self.exits(), self);
        let place = |state: &Memory, carries: &[Carry], stride: usize| {
            let (frontier, carry) = split(state);
            carries.partition_point(|&other| other < carry) * stride
                + frontiers.get_index_of(frontier).unwrap_or(0)
        };
        let roots =
            graph.layers[0].iter().map(|state| place(state, entries, frontiers.len()) as u32);
        let (ends, padded) =
            (&graph.layers[rule.columns.len()], frontiers.len().next_multiple_of(LANES));
        let (steps, positions) =
            compile_steps(graph.edges, roots.collect(), ends.len(), false, context)?;
        let mut outputs = vec![NOWHERE; exits.len() * padded];
        ends.iter()
            .zip(positions)
            .for_each(|(state, position)| outputs[place(state, &exits, padded)] = position);
        let frontiers = frontiers.into_iter().collect();
        Ok(Half { rule, steps, frontiers, entries: entries.len(), exits: exits.len(), outputs })
    }
}

impl Half {
    /// How many tiles the frontiers fill, as lanes through the other half's tables.
    pub fn tiles(&self) -> usize {
        self.frontiers.len().div_ceil(LANES)
    }

    pub fn inputs(&self) -> usize {
        self.entries * self.frontiers.len()
    }

    pub fn states(&self) -> usize {
        self.inputs() + self.steps.iter().map(|step| step.targets).sum::<usize>()
    }

    pub fn widest(&self) -> usize {
        self.steps.iter().map(|step| step.targets).fold(self.inputs() + 1, usize::max)
    }
}
