//! Merges the states that no future can tell apart, by Moore's refinement.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::DEAD;
use super::explore::Machine;
use crate::context::Context;
use crate::error::Result;

/// A refinement that has looked at this many states is given up: it costs more than it can save.
const MOST_WORK: usize = 40_000_000;

/// A class for each state, numbered in the order of their first members, and how many there are.
struct Classes(Vec<u32>, usize);

impl Classes {
    fn by<K: Hash + Eq>(keys: impl ExactSizeIterator<Item = K>, context: &Context) -> Result<Self> {
        let mut known = FxHashMap::with_capacity_and_hasher(keys.len(), Default::default());
        let class = |key| {
            let next = known.len() as u32;
            context.spend(16).map(|()| *known.entry(key).or_insert(next))
        };
        Ok(Self(keys.map(class).collect::<Result<_>>()?, known.len()))
    }

    fn of(&self, state: u32) -> u32 {
        self.0.get(state as usize).copied().unwrap_or(DEAD)
    }

    /// What the first member of each class has.
    fn firsts<T: Copy>(&self, values: &[T]) -> Vec<T> {
        let mut firsts = Vec::with_capacity(self.1);
        for (&class, &value) in self.0.iter().zip(values) {
            if class as usize == firsts.len() {
                firsts.push(value);
            }
        }
        firsts
    }
}

impl Machine {
    pub fn minimise(&mut self, context: &Context) -> Result<()> {
        let states: usize = self.edges.iter().map(Vec::len).sum();
        let (mut ending, mut work) = (Classes::by(self.endings.iter(), context)?, 0);
        // From the last layer to the first.
        let layers = loop {
            let mut layers = vec![ending];
            for edges in self.edges.iter().rev() {
                let later = &layers[layers.len() - 1];
                layers.push(Classes::by(
                    edges.iter().map(|edge| edge.map(|to| later.of(to))),
                    context,
                )?);
            }
            if !self.repeats {
                break layers;
            }
            let (first, last) = (&layers[layers.len() - 1], &layers[0]);
            ending = Classes::by(first.0.iter().zip(&last.0), context)?;
            if ending.1 == last.1 {
                layers.pop();
                layers.push(ending);
                break layers;
            }
            work += states;
            if work > MOST_WORK {
                return Ok(());
            }
        };
        self.endings = layers[0].firsts(&self.endings);
        for (edges, pair) in self.edges.iter_mut().rev().zip(layers.windows(2)) {
            *edges = pair[1]
                .firsts(edges)
                .into_iter()
                .map(|edge| edge.map(|to| pair[0].of(to)))
                .collect();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::automaton::{Limits, Memory, Spec, TransferMatrix};
    use crate::context::Context;

    /// Three failures in a row, from a memory of the last six components.
    #[derive(Debug)]
    struct Wasteful(Option<usize>);

    impl Spec for Wasteful {
        fn first(&self) -> Memory {
            Memory::from_slice(&[0])
        }

        fn next(&self, state: &mut Memory, _: usize, failed: bool) -> bool {
            state[0] = (2 * state[0] + u32::from(failed)) % 64;
            state[0] % 8 != 7
        }

        fn period(&self) -> Option<usize> {
            self.0
        }
    }

    #[test]
    fn only_the_current_run_is_left() {
        for period in [None, Some(1), Some(4)] {
            let tables = TransferMatrix::new(
                &Wasteful(period),
                20,
                Limits { layer: 999, all: 999 },
                &Context::new(),
            );
            assert_eq!(tables.unwrap().unwrap().widest(), 4);
        }
    }
}
