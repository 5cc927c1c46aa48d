//! An explored half row, compiled into index tables that a sweep reads from front to back.

use super::halves::{Explored, Word, split};
use super::rows::{Link, Rows};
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
    /// The word of no failures comes first.
    pub words: Vec<Word>,
    /// How many links the half begins with, and ends with.
    pub entries: usize,
    pub exits: usize,
    /// The final state for each exit and word, with the words padded to whole tiles.
    pub outputs: Vec<u32>,
}

impl Half {
    pub fn compile(explored: Explored, entries: &[Link], context: &Context) -> Result<Self> {
        let exits = explored.exits();
        let count = explored.words.len();
        let place = |state: &Word, links: &[Link], stride: usize| {
            let (word, link) = split(state);
            links.partition_point(|&other| other < link) * stride
                + explored.words.get_index_of(word).unwrap_or(0)
        };
        // Where each state of the current layer stands in the tables.
        let mut positions: Vec<u32> =
            explored.layers[0].iter().map(|state| place(state, entries, count) as u32).collect();
        let mut steps = Vec::new();
        for (edges, next) in explored.edges.iter().zip(&explored.layers[1..]) {
            let placed = Step::placed(edges, &positions);
            positions = Step::arrange(&placed, next.len());
            steps.push(Step::new(placed, &positions));
            context.spend(0, 32 * edges.len() as u64)?;
        }
        let padded = count.next_multiple_of(LANES);
        let mut outputs = vec![NOWHERE; exits.len() * padded];
        for (state, position) in explored.layers[steps.len()].iter().zip(positions) {
            outputs[place(state, &exits, padded)] = position;
        }
        Ok(Self {
            rule: explored.rule,
            words: explored.words.into_iter().collect(),
            entries: entries.len(),
            exits: exits.len(),
            steps,
            outputs,
        })
    }

    /// How many tiles the words fill, as lanes through the other half's tables.
    pub fn tiles(&self) -> usize {
        self.words.len().div_ceil(LANES)
    }

    pub fn inputs(&self) -> usize {
        self.entries * self.words.len()
    }

    pub fn states(&self) -> usize {
        self.inputs() + self.steps.iter().map(|step| step.targets).sum::<usize>()
    }

    pub fn widest(&self) -> usize {
        self.steps.iter().map(|step| step.targets).fold(self.inputs() + 1, usize::max)
    }
}
