//! The states that a rule can reach from some roots, layer by layer, and their index tables.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{DEAD, Memory, Step};
use crate::context::Context;
use crate::error::Result;

pub(crate) type States = IndexSet<Memory, FxBuildHasher>;
/// For each state, its successors when the component works and when it fails.
pub(crate) type Edges = Vec<[u32; 2]>;

/// The most states of one layer, and of all.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub layer: usize,
    pub all: usize,
}

/// Roots may be added to the first layer at any time.
pub(crate) struct Graph {
    pub layers: Vec<States>,
    pub edges: Vec<Edges>,
    /// The states that have been followed, each by its [`Graph::size_of`].
    pub size: usize,
}

impl Graph {
    pub fn new(roots: impl IntoIterator<Item = Memory>) -> Self {
        Self { layers: vec![roots.into_iter().collect()], edges: Vec::new(), size: 0 }
    }

    /// A memory too long to lie in its place counts as the states that it could be.
    pub fn size_of(memory: usize) -> usize {
        1 + memory / 24
    }

    /// Takes the new states of layer `from` through `next` into layer `to`, and says whether that
    /// stays within the limits. `next` is [`Spec::next`](super::Spec::next) at one position.
    pub fn follow(
        &mut self,
        [from, to]: [usize; 2],
        next: impl Fn(&mut Memory, bool) -> bool,
        limits: Limits,
        context: &Context,
    ) -> Result<bool> {
        self.edges.resize_with(self.edges.len().max(from + 1), Vec::new);
        if self.layers.len() <= to {
            let expected = self.layers[from].len();
            self.layers
                .push(States::with_capacity_and_hasher(expected + expected / 4, FxBuildHasher));
        }
        let mut successor = Memory::new();
        while self.edges[from].len() < self.layers[from].len() {
            let state = self.edges[from].len();
            self.edges[from].push([false, true].map(|failed| {
                successor.clear();
                successor.extend_from_slice(&self.layers[from][state]);
                if !next(&mut successor, failed) {
                    return DEAD;
                }
                let layer = &mut self.layers[to];
                layer
                    .get_index_of(&successor)
                    .unwrap_or_else(|| layer.insert_full(Memory::from_slice(&successor)).0)
                    as u32
            }));
            let size = Self::size_of(self.layers[from][state].len());
            self.size += size;
            if self.size > limits.all || self.layers[to].len() > limits.layer {
                return Ok(false);
            }
            context.spend(64 * size as u64)?;
        }
        Ok(true)
    }
}

/// The steps for these `edges`, whose roots stand at `positions`, and where the `ends` of the last
/// stand. If it `repeats`, those are the roots again.
pub(crate) fn compile_steps(
    edges: Vec<Edges>,
    mut positions: Vec<u32>,
    ends: usize,
    repeats: bool,
    context: &Context,
) -> Result<(Vec<Step>, Vec<u32>)> {
    let sizes: Vec<usize> = edges.iter().map(Vec::len).chain([ends]).skip(1).collect();
    let (first, mut steps) = (positions.clone(), Vec::new());
    for (edges, &targets) in edges.into_iter().zip(&sizes) {
        let placed = Step::placed(&edges, &positions);
        positions = if repeats && steps.len() + 1 == sizes.len() {
            first.clone()
        } else {
            Step::arrange(&placed, targets)
        };
        steps.push(Step::new(placed, &positions));
        context.spend(32 * (edges.len() as u64 + 8))?;
    }
    Ok((steps, positions))
}
