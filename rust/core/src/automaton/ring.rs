//! A ring from the transfer matrix of its line. Its start states are its *boundary states*: the
//! ways in which its first `reach - 1` components can be.

use std::ops::Range;

use super::TransferMatrix;
use crate::context::Context;
use crate::drivers::Sweeper;
use crate::drivers::start_states::{self, Lines, Unrolled};
use crate::error::Result;
use crate::number::{Float, Number, Vector, Wide};
use crate::probability::{Component, Outcome};
use crate::route::{Attempt, Query, Stop};

/// With more boundary states than this for each state, tables that remember the boundary state are
/// quicker.
const BOUNDARIES_PER_STATE: usize = 8;

impl TransferMatrix {
    /// The boundary states of `len` components that leave the line working, as bits for those that
    /// fail.
    fn boundaries(&self, len: usize) -> Option<Vec<u64>> {
        let (mut boundaries, most) =
            (vec![(0, self.fresh[0])], BOUNDARIES_PER_STATE * self.widest());
        for (position, step) in self.steps.iter().cycle().take(len).enumerate() {
            let bit = 1u64.checked_shl(position as u32).filter(|_| boundaries.len() <= most)?;
            let onward = |(boundary, state): (u64, u32)| {
                [boundary, boundary | bit].into_iter().zip(step.successors[state as usize])
            };
            boundaries = boundaries
                .into_iter()
                .flat_map(onward)
                .filter(|boundary| boundary.1 as usize + 1 < step.targets)
                .collect();
        }
        Some(boundaries.into_iter().map(|boundary| boundary.0).collect())
    }

    /// For a ring of `n` whose cuts lie within `reach`. It declines too many boundary states.
    pub fn round_ring(&self, n: usize, reach: usize, query: Query) -> Attempt<Outcome<Float>> {
        let ring = Ring {
            matrix: self,
            n,
            len: reach - 1,
            boundaries: self.boundaries(reach - 1).ok_or(Stop::Declined)?,
        };
        let lines = Lines { n, reach, starts: ring.boundaries.len(), origin: 0, len: n + ring.len };
        start_states::outcome(&ring, lines, self.cost(n + ring.len), query)
    }
}

struct Ring<'a> {
    matrix: &'a TransferMatrix,
    n: usize,
    len: usize,
    boundaries: Vec<u64>,
}

impl Unrolled for Ring<'_> {
    fn sweeper(&self, _: &Context) -> Result<impl Sweeper<Vector>> {
        Ok(self.matrix.front(0, self.n + self.len))
    }

    fn settled(&self, start: usize, position: usize) -> Option<Component<f64>> {
        Some(Component::from_q((self.boundaries[start] >> (position % self.n) & 1) as f64))
    }

    fn free(&self, _: usize) -> Range<usize> {
        self.len..self.n
    }

    fn joined(&self, lines: Vec<Outcome<Wide>>, query: Query) -> Result<Outcome<Wide>> {
        let component = |place| query.scenario.get::<Wide>(place);
        let weighted = |(boundary, line): (&u64, Outcome<Wide>)| {
            let chance = |place: usize| {
                if boundary >> place & 1 == 1 { component(place).q } else { component(place).p }
            };
            let chance = (0..self.len).fold(Wide::one(), |all, place| all.times(&chance(place)));
            line.map(|part| part.times(&chance))
        };
        let mut outcome = Outcome::sum(self.boundaries.iter().zip(lines).map(weighted));
        outcome.fails.add(&self.matrix.sweep(self.len, &component, query.context)?.fails);
        Ok(outcome)
    }
}
