//! A transfer matrix as a decision diagram, along a line or round a ring.

use super::TransferMatrix;
use crate::diagram::{Diagram, Numbered};
use crate::route::{Attempt, ensure};

/// Past this many nodes, the lines from each start state are as quick as a ring's diagram.
const MOST_RING_NODES: f64 = 2e5;

impl Numbered for TransferMatrix {
    fn states(&self, position: usize) -> usize {
        // A step's last state is that of the failed system.
        match position.checked_sub(1) {
            Some(last) => self.steps[last % self.period()].targets - 1,
            None => self.steps[0].successors.len() - 1,
        }
    }

    fn next(&self, position: usize, state: usize, failed: bool) -> Option<usize> {
        let step = &self.steps[position % self.period()];
        Some(step.successors.get(state)?[usize::from(failed)] as usize)
            .filter(|next| next + 1 < step.targets)
    }

    fn accepts(&self, state: usize) -> bool {
        self.endings[state].0
    }

    fn like(&self, position: usize) -> usize {
        position % self.period()
    }

    fn first(&self) -> usize {
        self.fresh[0] as usize
    }
}

/// Each state of the line, with its first `len` components as bits, to be read again at the end.
struct Closed<'a> {
    line: &'a TransferMatrix,
    len: usize,
    width: usize,
}

impl Numbered for Closed<'_> {
    fn states(&self, position: usize) -> usize {
        self.width << position.min(self.len)
    }

    fn next(&self, position: usize, state: usize, failed: bool) -> Option<usize> {
        let first =
            state / self.width + if failed && position < self.len { 1 << position } else { 0 };
        Some(first * self.width + self.line.next(position, state % self.width, failed)?)
    }

    fn accepts(&self, state: usize) -> bool {
        let again = |own, position| {
            self.line.next(position, own, (state / self.width) >> position & 1 == 1)
        };
        (0..self.len).try_fold(state % self.width, again).is_some()
    }

    fn like(&self, position: usize) -> usize {
        position.checked_sub(self.len).map_or(position, |past| self.len + past % self.line.period())
    }

    fn first(&self) -> usize {
        self.line.first()
    }
}

impl TransferMatrix {
    /// The diagram of a ring of `n` in which no cut reaches past its first `len` components again.
    pub fn ring_diagram(
        &self,
        n: usize,
        len: usize,
        component: impl Fn(usize) -> usize,
    ) -> Attempt<Diagram> {
        ensure((n * self.widest()) as f64 * (len as f64).exp2() <= MOST_RING_NODES)?;
        Ok(Diagram::new(&Closed { line: self, len, width: self.widest() }, n, component))
    }
}
