//! A long lattice of identical cells, by the steady state of its rows.

use super::Plan;
use super::engine::{Engine, Plain};
use super::sparse::SparseSweep;
use super::sweep::{RowMass, Sweep};

use crate::context::{Context, Cost, MAX_OPERATIONS, Price};
use crate::drivers::power_iteration::{Repeating, Repetition, no_steady_state};
use crate::error::Result;
use crate::number::{Precise, Scalar};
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

    /// The outcome to within `tolerance`, or `None` if the arithmetic lacks the range or the digits.
    pub fn outcome<N: Scalar>(
        &self,
        component: Component<N>,
        need: Need,
        tolerance: f64,
        context: &Context,
    ) -> Result<Option<Outcome<Precise<N>>>> {
        let (periods, ring, reach) = (self.rows(), self.is_ring(), self.plan.grid.longest(0));
        let repetition = Repetition { periods, ring, reach, forgets: true, need, tolerance };
        if let Some(narrow) = self.narrow {
            return narrow.tables.repeated(&[component; 2], repetition, context);
        }
        let (cost, price) = (self.plan.cost(), Price::of::<N>());
        let row = cost.times(1.0 / (periods as f64 * self.plan.sweeps()));
        let affordable = (MAX_OPERATIONS / 10.0 / price.operations / row.operations) as usize;
        let last = if periods <= affordable { periods } else { affordable.min(10_000) };
        context.admit(
            Cost { values: 1.5 * row.values, ..row.times(periods.min(SHORT.0) as f64) },
            price,
            1,
            "use a narrower lattice",
        )?;
        let alike = |_| component;
        let settled = if let Some(midline) = &self.plan.midline {
            repetition.settle(
                &mut SparseSweep::new(self.plan, midline, &alike, context),
                last,
                None,
                context,
            )?
        } else {
            let sweep = Sweep::new(self.plan, None, &alike, context);
            repetition.settle(&mut Rows { row_mass: sweep.start()?, sweep }, last, None, context)?
        };
        settled.map(|settled| repetition.outcome(settled).ok_or_else(no_steady_state)).transpose()
    }
}

struct Rows<'a, N> {
    sweep: Sweep<'a, N>,
    row_mass: RowMass<N>,
}

impl<N: Scalar> Repeating for Rows<'_, N> {
    type Mass = N;

    fn step(&mut self, row: usize) -> Result<()> {
        self.sweep.advance(&mut self.row_mass, row)
    }

    fn masses(&mut self) -> impl Iterator<Item = &mut [N]> {
        self.row_mass.sheet.iter_mut().map(|tile| &mut tile.0[..])
    }

    fn fresh(&mut self) -> &mut N {
        &mut self.row_mass.sheet[0].0[0]
    }

    fn take_failed(&mut self) -> N {
        std::mem::replace(&mut self.row_mass.failed, N::zero())
    }
}
