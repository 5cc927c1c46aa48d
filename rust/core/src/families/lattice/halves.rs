//! The states of half a row, found by exploring them one cell at a time.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::rows::{Carry, Rows};
use crate::automaton::DEAD;
use crate::context::Context;
use crate::error::Result;

pub(super) type Frontier = Box<[u32]>;
type Set<T> = IndexSet<T, FxBuildHasher>;

pub(super) struct Explored {
    pub rule: Rows,
    /// The states before each column and after the last: a frontier, then a carry.
    pub layers: Vec<Set<Frontier>>,
    /// For each state, its successors when the cell works and when it fails.
    pub edges: Vec<Vec<[u32; 2]>>,
    pub frontiers: Set<Frontier>,
    seeded: usize,
    states: usize,
}

impl Explored {
    pub fn new(rule: Rows) -> Self {
        Self {
            layers: vec![Set::default(); rule.columns.len() + 1],
            edges: vec![Vec::new(); rule.columns.len()],
            frontiers: Set::from_iter([vec![0; rule.frontier_len()].into()]),
            seeded: 0,
            states: 0,
            rule,
        }
    }

    pub fn is_closed(&self) -> bool {
        self.seeded == self.frontiers.len()
    }

    /// The carries with which this half can end.
    pub fn exits(&self) -> Vec<Carry> {
        let mut carries: Vec<Carry> =
            self.layers[self.rule.columns.len()].iter().map(|state| split(state).1).collect();
        carries.sort_unstable();
        carries.dedup();
        carries
    }

    /// Takes the frontiers not yet explored through one row. Gives up, with `false`, once there
    /// are more than `max_states` states or `max_layer` before one column.
    pub fn explore(
        &mut self,
        entries: &[Carry],
        max_states: usize,
        max_layer: usize,
        context: &Context,
    ) -> Result<bool> {
        let known_ends = self.layers[self.rule.columns.len()].len();
        if self.frontiers.len() * entries.len() > max_layer {
            return Ok(false);
        }
        for frontier in &self.frontiers.as_slice()[self.seeded..] {
            self.layers[0]
                .extend(entries.iter().map(|carry| [&frontier[..], carry].concat().into()));
        }
        self.seeded = self.frontiers.len();
        let mut successor = Vec::new();
        for (offset, column) in self.rule.columns.clone().enumerate() {
            for index in self.edges[offset].len()..self.layers[offset].len() {
                let successors = [false, true].map(|failed| {
                    successor.clear();
                    successor.extend_from_slice(&self.layers[offset][index]);
                    if !self.rule.step(&mut successor, column, failed) {
                        return DEAD;
                    }
                    let next = &mut self.layers[offset + 1];
                    next.get_index_of(&successor[..])
                        .unwrap_or_else(|| next.insert_full(successor[..].into()).0)
                        as u32
                });
                self.edges[offset].push(successors);
                self.states += 1;
                if self.states > max_states || self.layers[offset + 1].len() > max_layer {
                    return Ok(false);
                }
                context.spend(32 + successor.len() as u64)?;
            }
        }
        let ends = &self.layers[self.rule.columns.len()].as_slice()[known_ends..];
        self.frontiers.extend(ends.iter().map(|state| split(state).0.into()));
        Ok(true)
    }
}

pub(super) fn split(state: &[u32]) -> (&[u32], Carry) {
    state.split_last_chunk().map_or((state, [0, 0]), |(frontier, &carry)| (frontier, carry))
}
