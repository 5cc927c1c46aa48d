//! A long lattice of identical cells, by the steady state of its rows.

use super::Plan;
use super::engine::{Engine, Plain};
use super::sparse::SparseSweep;
use super::sweep::{Frontier, Sweep};
use crate::automaton::Repetition;
use crate::context::{Context, Cost, MAX_OPERATIONS, Price};
use crate::drivers::steady::{Repeating, Search};
use crate::error::Result;
use crate::number::{Scalar, Wide};
use crate::probability::{Component, Outcome};
use crate::scenario::Need;

/// With fewer rows, or fewer cells, the sweep is over before a steady state is found.
const SHORT: (usize, usize) = (48, 1024);

pub(super) struct Steady<'a> {
    plan: &'a Plan,
    narrow: Option<&'a Plain>,
}

impl Engine {
    /// The rows as a repeated step, if there are enough of them.
    pub fn steady(&self) -> Option<Steady<'_>> {
        let Self::Halves(plan, narrow) = self else { return None };
        (plan.grid.shape[0] >= SHORT.0 && plan.grid.size() > SHORT.1)
            .then_some(Steady { plan, narrow: narrow.as_ref() })
    }
}

impl Steady<'_> {
    pub fn rows(&self) -> usize {
        self.plan.grid.shape[0]
    }

    pub fn is_ring(&self) -> bool {
        self.plan.grid.wraps[0]
    }

    /// The cells that a state remembers.
    pub fn depth(&self) -> usize {
        self.plan.grid.longest(0) * self.plan.grid.shape[1]
    }

    /// The outcome, from at least `patience` rows. It is `None` if the arithmetic lacks the range,
    /// or if no steady state comes in time.
    pub fn outcome<N: Scalar>(
        &self,
        component: Component<N>,
        need: Need,
        patience: usize,
        context: &Context,
    ) -> Result<Option<Outcome<Wide>>> {
        let (rows, reach) = (self.rows(), self.plan.grid.longest(0));
        let patience = patience.max(reach);
        if let Some(narrow) = self.narrow.filter(|_| !self.is_ring()) {
            return narrow.tables.repeated(
                &[component; 2],
                Repetition { periods: rows, patience: Some(patience), reach, need },
                context,
            );
        }
        let (cost, price) = (self.plan.cost(), if N::NATIVE { Price::FLOAT } else { Price::WIDE });
        let row = cost.times(1.0 / (rows as f64 * self.plan.sweeps()));
        let affordable = (MAX_OPERATIONS / 10.0 / price.operations / row.operations) as usize;
        let last = if self.is_ring() { rows / 2 } else { rows };
        let search = Search {
            steps: [patience, if last <= affordable { last } else { affordable.min(10_000) }],
            reach,
            need,
        };
        context.admit(
            Cost { values: 1.5 * row.values, ..row.times(rows.min(SHORT.0) as f64) },
            price,
            1,
            "use a narrower lattice",
        )?;
        let alike = |_| component;
        let settled = if let Some(seam) = &self.plan.seam {
            search.run(&mut SparseSweep::new(self.plan, seam, &alike, context), None, context)?
        } else {
            let sweep = Sweep::new(self.plan, None, &alike, context);
            search.run(&mut Rows { frontier: sweep.start()?, sweep }, None, context)?
        };
        Ok(settled.and_then(
            |settled| if self.is_ring() { settled.ring(rows) } else { settled.line(rows) },
        ))
    }
}

struct Rows<'a, N> {
    sweep: Sweep<'a, N>,
    frontier: Frontier<N>,
}

impl<N: Scalar> Repeating for Rows<'_, N> {
    type Mass = N;

    fn step(&mut self, row: usize) -> Result<()> {
        self.sweep.advance(&mut self.frontier, row)
    }

    fn masses(&mut self) -> impl Iterator<Item = &mut [N]> {
        self.frontier.sheet.iter_mut().map(|tile| &mut tile.0[..])
    }

    fn take_failed(&mut self) -> N {
        std::mem::replace(&mut self.frontier.failed, N::zero())
    }
}
