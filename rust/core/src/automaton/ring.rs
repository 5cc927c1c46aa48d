//! A ring that does not forget, as lines: one for each *head*, the way in which its first components
//! can be, which is read again at the end. The heads share sweeps as lanes.

use super::Tables;
use crate::context::{Context, Cost, Price};
use crate::drivers::{Gauge, Reader, drifts_too_far};
use crate::error::Result;
use crate::number::{Float, LANES, Number, Vector, Wide};
use crate::probability::{Component, Outcome};
use crate::scenario::{Need, Scenario};

/// With more heads than this for each state, tables that remember the head are quicker.
const HEADS_PER_STATE: usize = 8;

impl Tables {
    /// The heads of `len` components that leave the line working, as bits for those that fail.
    fn heads(&self, len: usize) -> Option<Vec<u64>> {
        let (mut heads, most) = (vec![(0, self.fresh[0])], HEADS_PER_STATE * self.widest());
        for (position, step) in self.steps.iter().cycle().take(len).enumerate() {
            let bit = 1u64.checked_shl(position as u32).filter(|_| heads.len() <= most)?;
            let onward = |(head, state): (u64, u32)| {
                [head, head | bit].into_iter().zip(step.successors[state as usize])
            };
            heads = heads
                .into_iter()
                .flat_map(onward)
                .filter(|head| head.1 as usize + 1 < step.targets)
                .collect();
        }
        Some(heads.into_iter().map(|head| head.0).collect())
    }

    /// The outcome of a ring of `n` whose line has these tables and whose cuts lie within `reach`,
    /// unless it has too many heads, or floats do not serve.
    pub fn round_ring(
        &self,
        (n, reach): (usize, usize),
        scenario: Scenario,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        let len = reach - 1;
        let Some(heads) = self.heads(len).filter(|_| scenario.fits_floats()) else {
            return Ok(None);
        };
        let (groups, cost) = (heads.len().div_ceil(LANES), self.cost(n + len));
        let (price, advice) =
            (Price { bytes: 8.0 * LANES as f64, operations: 2.0 }, "use fewer components");
        context.admit(Cost { steps: 0.0, ..cost.times(groups as f64) }, price, 1, advice)?;
        let workers = context.admit(
            Cost { steps: cost.steps * LANES as f64, ..cost },
            price,
            groups,
            advice,
        )?;
        scenario.validate(context)?;
        let reader = Reader { scenario, n, wraps: [false; 2], rows: 1 };
        let gauge = Gauge { counted: 0..n + len, reach, need };
        let sweep_group = |group: usize| {
            let heads = &heads[group * LANES..heads.len().min((group + 1) * LANES)];
            let fill = |first: usize, components: &mut [Component<Vector>]| {
                reader.fill(|_| first as isize, components)?;
                for (place, here) in (first..).map(|position| position % n).zip(components) {
                    for (lane, head) in
                        heads.iter().cycle().enumerate().take(if place < len { LANES } else { 0 })
                    {
                        let failed = (head >> place & 1) as f64;
                        (here.p.0[lane], here.q.0[lane]) = (1.0 - failed, failed);
                    }
                }
                Ok(())
            };
            let weighted = |(head, outcome): (&u64, Outcome<Wide>)| {
                let chances = (0..len).map(|place| {
                    let Component { p, q } = scenario.get::<Wide>(place);
                    if head >> place & 1 == 1 { q } else { p }
                });
                let chance = chances.fold(Wide::one(), |all, chance| all.times(&chance));
                outcome.map(|part| part.times(&chance))
            };
            let lanes = gauge.apart(self.front(0, n + len), fill, context)?;
            Ok(lanes.map(|lanes| Outcome::sum(heads.iter().zip(lanes).map(weighted))))
        };
        let groups = context.map(workers, groups, sweep_group)?;
        let Some(groups) = groups.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let mut outcome = Outcome::sum(groups);
        outcome.fails.add(&self.sweep::<Wide>(len, &|place| scenario.get(place), context)?.fails);
        let outcome = outcome.rounded();
        let drifts = scenario.common().is_some()
            && drifts_too_far(Gauge::drift(reach).min(n), &outcome, need);
        Ok((!drifts && need.is_met_by_rescaled(&outcome)).then_some(outcome))
    }
}
