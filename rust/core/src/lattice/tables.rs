//! An explored half row, compiled into index tables that a sweep reads from front to back.

use std::ops::Range;

use super::automaton::{Automaton, DEAD, Link, Word, split};
use crate::{Context, Result};

/// How many words of the other half go through the tables side by side.
pub(super) const LANES: usize = 8;

/// The output that no state leads to.
pub(super) const NOWHERE: u32 = u32::MAX;

/// States in a row that each gather from equally many others.
#[derive(Debug)]
pub(super) struct Group {
    pub states: usize,
    /// The sources in which the cell works, and those in which it fails.
    pub fan_in: [usize; 2],
}

/// One cell. The last state of every layer is that of the failed lattice.
#[derive(Debug)]
pub(super) struct Step {
    /// For each state, its successors when the cell works and when it fails.
    pub successors: Vec<[u32; 2]>,
    /// The same edges by target.
    pub groups: Vec<Group>,
    pub sources: Vec<u32>,
    pub targets: usize,
}

#[derive(Debug)]
pub(super) struct Half {
    pub columns: Range<usize>,
    pub steps: Vec<Step>,
    /// The word of no failures comes first.
    pub words: Vec<Word>,
    pub heights: Word,
    /// How many links the half begins with, and ends with.
    pub entries: usize,
    pub exits: usize,
    /// The final state for each exit and word, with the words padded to whole tiles.
    pub outputs: Vec<u32>,
}

impl Half {
    pub fn compile(automaton: Automaton, entries: &[Link], context: &Context) -> Result<Self> {
        let exits = automaton.exits();
        let count = automaton.words.len();
        let place = |state: &Word, links: &[Link], stride: usize| {
            let (word, link) = split(state);
            links.partition_point(|&other| other < link) * stride
                + automaton.words.get_index_of(word).unwrap_or(0)
        };
        // Where each state of the current layer stands in the tables.
        let mut positions: Vec<u32> =
            automaton.layers[0].iter().map(|state| place(state, entries, count) as u32).collect();
        let mut steps = Vec::new();
        for (edges, next) in automaton.edges.iter().zip(&automaton.layers[1..]) {
            let mut successors = vec![[DEAD; 2]; edges.len() + 1];
            positions
                .iter()
                .zip(edges)
                .for_each(|(&position, &edge)| successors[position as usize] = edge);
            positions = arrange(&successors, next.len());
            for target in successors.as_flattened_mut() {
                *target = positions.get(*target as usize).copied().unwrap_or(next.len() as u32);
            }
            steps.push(Step::new(successors, next.len() + 1));
            context.advance(0)?;
        }
        let padded = count.next_multiple_of(LANES);
        let mut outputs = vec![NOWHERE; exits.len() * padded];
        for (state, position) in automaton.layers[steps.len()].iter().zip(positions) {
            outputs[place(state, &exits, padded)] = position;
        }
        Ok(Self {
            heights: automaton.heights(),
            columns: automaton.columns,
            words: automaton.words.into_iter().collect(),
            entries: entries.len(),
            exits: exits.len(),
            steps,
            outputs,
        })
    }

    /// How many tiles the words fill as lanes.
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

fn fan_ins(successors: &[[u32; 2]], targets: usize) -> Vec<[usize; 2]> {
    let mut fan_ins = vec![[0; 2]; targets];
    for (edge, &target) in successors.as_flattened().iter().enumerate() {
        if let Some(fan_in) = fan_ins.get_mut(target as usize) {
            fan_in[edge % 2] += 1;
        }
    }
    fan_ins
}

/// Positions for the targets: grouped by fan-in, so that the sweep's branches are predictable,
/// and then in the order of their sources, so that it reads memory in sequence.
fn arrange(successors: &[[u32; 2]], targets: usize) -> Vec<u32> {
    let fan_ins = fan_ins(successors, targets);
    let mut seen = vec![false; targets];
    let is_new =
        |target: &u32| *target != DEAD && !std::mem::replace(&mut seen[*target as usize], true);
    let mut order: Vec<u32> = successors.as_flattened().iter().copied().filter(is_new).collect();
    order.sort_by_key(|&target| fan_ins[target as usize]);
    let mut positions = vec![0; targets];
    order.iter().zip(0..).for_each(|(&target, position)| positions[target as usize] = position);
    positions
}

impl Step {
    fn new(successors: Vec<[u32; 2]>, targets: usize) -> Self {
        let fan_ins = fan_ins(&successors, targets);
        let groups = fan_ins
            .chunk_by(PartialEq::eq)
            .map(|same| Group { states: same.len(), fan_in: same[0] })
            .collect();
        let starts = fan_ins
            .as_flattened()
            .iter()
            .scan(0, |start, count| Some(std::mem::replace(start, *start + count)));
        let mut free: Vec<usize> = starts.collect();
        let mut sources = vec![0; 2 * successors.len()];
        for (edge, &target) in successors.as_flattened().iter().enumerate() {
            let free = &mut free[2 * target as usize + edge % 2];
            sources[*free] = (edge / 2) as u32;
            *free += 1;
        }
        Self { successors, groups, sources, targets }
    }
}
