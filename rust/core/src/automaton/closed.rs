//! A line's transfer matrix closed into a ring, by remembering how it began.

use super::{Memory, Spec, TransferMatrix, compile};
use crate::context::Context;
use crate::diagram::{Diagram, Numbered};
use crate::route::{Attempt, ensure, if_affordable};

/// Past this many nodes, the lines from each start state are as quick as a ring's diagram.
const MOST_RING_NODES: f64 = 2e5;
/// The most states of a ring's matrix for one component, before they are merged.
const MOST_RING_STATES: f64 = 2e5;

/// Each state of the line, with its first `len` components as bits, to be read again at the end.
#[derive(Debug)]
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

    fn kind(&self, position: usize) -> usize {
        position.checked_sub(self.len).map_or(position, |past| self.len + past % self.line.period())
    }

    fn first(&self) -> usize {
        self.line.first()
    }
}

/// Its memory is the components that it has read, up to `len`, and the numbered state.
impl Spec for Closed<'_> {
    fn first(&self) -> Memory {
        Memory::from_slice(&[0, Numbered::first(self) as u32])
    }

    fn next(&self, state: &mut Memory, position: usize, failed: bool) -> bool {
        let read = state[0] as usize;
        let position = if read < self.len { read } else { self.len + position };
        let next = Numbered::next(self, position, state[1] as usize, failed);
        (state[0], state[1]) = (self.len.min(read + 1) as u32, next.unwrap_or(0) as u32);
        next.is_some()
    }

    fn period(&self) -> Option<usize> {
        Some(self.line.period())
    }

    fn accepts(&self, state: &Memory) -> bool {
        Numbered::accepts(self, state[1] as usize)
    }
}

impl TransferMatrix {
    /// The matrix of a ring of `n` in which no cut reaches past its first `len` components again. Those
    /// are whole periods.
    pub fn of_ring(&self, n: usize, len: usize, context: &Context) -> Attempt<Self> {
        let states = self.widest() as f64 * (len as f64).exp2();
        ensure(states <= MOST_RING_STATES)?;
        let closed = Closed { line: self, len, width: self.widest() };
        if_affordable(compile(
            &closed,
            states,
            n,
            2.0 * states * (self.period() + 1) as f64,
            context,
        ))
    }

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
