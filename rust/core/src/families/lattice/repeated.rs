//! A long lattice of identical cells, by the steady state of its rows.

use super::engine::{Engine, Plain};
use super::sparse::SparseSweep;
use super::sweep::{RowMass, Sweep};
use super::{Plan, SHORT};

use crate::context::{Context, Cost, MAX_OPERATIONS, Price};
use crate::drivers::power_iteration::{Repeating, Repetition};
use crate::error::Result;
use crate::number::{Precise, Scalar};
use crate::probability::Outcome;
use crate::route::{Attempt, Query, Stop};

/// With fewer rows, or no more cells than [`SHORT`], the sweep is over before a steady state is
/// found.
const FEW_ROWS: usize = 47;

pub(super) struct RepeatedRows<'a> {
    plan: &'a Plan,
    narrow: Option<&'a Plain>,
}

impl Engine {
    /// The rows as a repeated step, if there are enough of them.
    pub fn repeated_rows(&self, context: &Context) -> Option<RepeatedRows<'_>> {
        let Self::Halves(plan, narrow) = self else { return None };
        (context.is_long(plan.grid.shape[0], FEW_ROWS) && context.is_long(plan.grid.size(), SHORT))
            .then_some(RepeatedRows { plan, narrow: narrow.as_ref() })
    }
}

impl RepeatedRows<'_> {
    pub fn rows(&self) -> usize {
        self.plan.grid.shape[0]
    }

    /// The cells that a state remembers.
    pub fn depth(&self) -> usize {
        self.plan.grid.longest(0) * self.plan.grid.shape[1]
    }

    /// The outcome to within `tolerance`.
    pub fn outcome<N: Scalar>(
        &self,
        Query { scenario, need, context }: Query,
        tolerance: f64,
    ) -> Attempt<Outcome<Precise<N>>> {
        let component = scenario.get::<N>(0);
        let (periods, ring, reach) =
            (self.rows(), self.plan.grid.wraps[0], self.plan.grid.longest(0));
        let repetition = Repetition { periods, ring, reach, forgets: true, need, tolerance };
        if let Some(narrow) = self.narrow {
            return narrow.tables.repeated(&[component; 2], repetition, context);
        }
        let (cost, price) = (self.plan.cost(), Price::of::<N>());
        let row = cost.times(1.0 / (periods as f64 * self.plan.sweeps()));
        let affordable = (MAX_OPERATIONS / 10.0 / price.operations / row.operations) as usize;
        let last = if periods <= affordable { periods } else { affordable.min(10_000) };
        context.admit(
            Cost { values: 1.5 * row.values, ..row.times(periods.min(FEW_ROWS) as f64) },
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
        repetition.outcome(settled).ok_or(Stop::Declined)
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
