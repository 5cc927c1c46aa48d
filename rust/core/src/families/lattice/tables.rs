//! An explored half row, compiled into index tables that a sweep reads from front to back.

use super::halves::{Explored, Frontier, split};
use super::rows::{Carry, Rows};
use crate::automaton::Step;
use crate::context::Context;
use crate::error::Result;
use crate::number::LANES;

/// The output that no state leads to.
pub(super) const NOWHERE: u32 = u32::MAX;

#[derive(Debug)]
pub(super) struct Half {
    pub rule: Rows,
    pub steps: Vec<Step>,
    /// The frontier of no failures comes first.
    pub frontiers: Vec<Frontier>,
    /// How many carries the half begins with, and ends with.
    pub entries: usize,
    pub exits: usize,
    /// The final state for each exit and frontier, with the frontiers padded to whole tiles.
    pub outputs: Vec<u32>,
}

impl Half {
    pub fn compile(explored: Explored, entries: &[Carry], context: &Context) -> Result<Self> {
        let exits = explored.exits();
        let count = explored.frontiers.len();
        let place = |state: &Frontier, carries: &[Carry], stride: usize| {
            let (frontier, carry) = split(state);
            carries.partition_point(|&other| other < carry) * stride
                + explored.frontiers.get_index_of(frontier).unwrap_or(0)
        };
        // Where each state of the current layer stands in the tables.
        let mut positions: Vec<u32> =
            explored.layers[0].iter().map(|state| place(state, entries, count) as u32).collect();
        let mut steps = Vec::new();
        for (edges, next) in explored.edges.iter().zip(&explored.layers[1..]) {
            let placed = Step::placed(edges, &positions);
            positions = Step::arrange(&placed, next.len());
            steps.push(Step::new(placed, &positions));
            context.spend(32 * edges.len() as u64)?;
        }
        let padded = count.next_multiple_of(LANES);
        let mut outputs = vec![NOWHERE; exits.len() * padded];
        for (state, position) in explored.layers[steps.len()].iter().zip(positions) {
            outputs[place(state, &exits, padded)] = position;
        }
        Ok(Self {
            rule: explored.rule,
            frontiers: explored.frontiers.into_iter().collect(),
            entries: entries.len(),
            exits: exits.len(),
            steps,
            outputs,
        })
    }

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
