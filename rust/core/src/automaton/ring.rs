//! A ring that does not forget, as lines: one for each *boundary state*, the way in which its first components
//! can be, which is read again at the end. The boundary states share sweeps as lanes.

use super::TransferMatrix;
use crate::context::{Context, Cost, Price};
use crate::drivers::{Reader, ScaledSweep, drifts_too_far};
use crate::error::Result;
use crate::number::{Float, LANES, Number, Vector, Wide};
use crate::probability::{Component, Outcome};
use crate::scenario::{Need, Scenario};

/// With more boundary states than this for each state, tables that remember the boundary state are quicker.
const BOUNDARIES_PER_STATE: usize = 8;

impl TransferMatrix {
    /// The boundary states of `len` components that leave the line working, as bits for those that fail.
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

    /// The outcome of a ring of `n` whose line has these tables and whose cuts lie within `reach`,
    /// unless it has too many boundary states, or floats do not serve.
    pub fn round_ring(
        &self,
        (n, reach): (usize, usize),
        scenario: Scenario,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        let len = reach - 1;
        let Some(boundaries) = self.boundaries(len).filter(|_| scenario.fits_floats()) else {
            return Ok(None);
        };
        let (groups, cost) = (boundaries.len().div_ceil(LANES), self.cost(n + len));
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
        let scaled = ScaledSweep { counted: 0..n + len, reach, need };
        let sweep_group = |group: usize| {
            let boundaries = &boundaries[group * LANES..boundaries.len().min((group + 1) * LANES)];
            let fill = |first: usize, components: &mut [Component<Vector>]| {
                reader.fill(|_| first as isize, components)?;
                for (place, here) in (first..).map(|position| position % n).zip(components) {
                    for (lane, boundary) in boundaries
                        .iter()
                        .cycle()
                        .enumerate()
                        .take(if place < len { LANES } else { 0 })
                    {
                        let failed = (boundary >> place & 1) as f64;
                        (here.p.0[lane], here.q.0[lane]) = (1.0 - failed, failed);
                    }
                }
                Ok(())
            };
            let weighted = |(boundary, outcome): (&u64, Outcome<Wide>)| {
                let chances = (0..len).map(|place| {
                    let Component { p, q } = scenario.get::<Wide>(place);
                    if boundary >> place & 1 == 1 { q } else { p }
                });
                let chance = chances.fold(Wide::one(), |all, chance| all.times(&chance));
                outcome.map(|part| part.times(&chance))
            };
            let lanes = scaled.apart(self.front(0, n + len), fill, context)?;
            Ok(lanes.map(|lanes| Outcome::sum(boundaries.iter().zip(lanes).map(weighted))))
        };
        let groups = context.map(workers, groups, sweep_group)?;
        let Some(groups) = groups.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let mut outcome = Outcome::sum(groups);
        outcome.fails.add(&self.sweep::<Wide>(len, &|place| scenario.get(place), context)?.fails);
        let outcome = outcome.rounded();
        let drifts = scenario.common().is_some()
            && drifts_too_far(ScaledSweep::drift(reach).min(n), &outcome, need);
        Ok((!drifts && need.is_met_by_rescaled(&outcome)).then_some(outcome))
    }
}
