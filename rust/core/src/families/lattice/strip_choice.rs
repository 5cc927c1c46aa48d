//! Which strips bound a wide lattice, and what single blocks add to that.

use std::sync::{Arc, Mutex};

use super::engine::{Budget, Engine};
use super::strips::Strips;
use super::{Grid, Lattice};
use crate::bounds::{Aim, HazardBounds};
use crate::context::Context;
use crate::error::Result;
use crate::families::Family;
use crate::number::{Float, Number, Wide};
use crate::probability::Component;
use crate::route::Query;
use crate::scenario::Scenario;

/// What all the strips of a map may cost together, and what one of identical cells may.
const MAP_OPERATIONS: f64 = 2e10;
const IDENTICAL_OPERATIONS: f64 = 2e8;
/// The relative error of the estimate that the width aims at.
const TOLERANCE: f64 = 1e-11;
/// What bounds for identical cells aim to prove, where that is within reach.
const PROVEN: f64 = 2e-10;
/// The widest strips, in blocks, that are tried for the sake of a proof.
const WIDEST: usize = 16;

/// The strips that have been planned, or found too dear.
pub(super) type StripCache = Mutex<Vec<((Grid, u64), Option<Arc<Lattice>>)>>;

impl Lattice {
    fn strip(&self, grid: Grid, operations: f64, context: &Context) -> Result<Option<Arc<Self>>> {
        // Never wait: after a fork, the thread that holds the lock may not exist.
        let key = (grid, operations as u64);
        let known = self
            .strips
            .try_lock()
            .ok()
            .and_then(|cache| Some(cache.iter().find(|entry| entry.0 == key)?.1.clone()));
        if let Some(known) = known {
            return Ok(known);
        }
        let engine = Engine::within(&key.0, Budget { operations, bytes: 16e6 }, || None, context)?;
        let strip = engine.map(|engine| Arc::new(Self::with_engine(key.0.clone(), engine)));
        self.strips
            .try_lock()
            .iter_mut()
            .for_each(|cache| cache.push((key.clone(), strip.clone())));
        Ok(strip)
    }

    /// The strips of `grid` that come closest to the aim, if any are affordable.
    fn strips_of(
        &self,
        (grid, transposed): (Grid, bool),
        worst: Component<f64>,
        identical: bool,
        aim: Aim,
        context: &Context,
    ) -> Result<Option<Strips>> {
        let ([height, columns], longest) = (grid.shape, grid.longest(1));
        let widths = || longest..=columns.min(WIDEST * longest);
        let proving = |error: f64| widths().find(|&width| grid.strip_error(width, worst) <= error);
        let estimating = widths()
            .find(|&width| width >= 2 * longest - 1 && grid.likely_error(width, worst) <= TOLERANCE)
            .unwrap_or(*widths().end());
        let wanted = match aim {
            Aim::Proof(gap) => proving(gap / 4.0),
            Aim::Bounds if identical => {
                proving(PROVEN).filter(|&width| width <= 8 * longest).max(Some(estimating))
            }
            Aim::Bounds | Aim::Estimate => Some(estimating),
        };
        let Some(wanted) = wanted else { return Ok(None) };
        // A budget is for at most a thousand rows, and a steady state needs no boundary states.
        let boundaries =
            if grid.wraps[0] && height >= 200 && grid.closes(wanted, worst) { 1e4 } else { 1.0 };
        let operations = if identical {
            IDENTICAL_OPERATIONS * boundaries
        } else {
            MAP_OPERATIONS / (2.0 * columns as f64 * (height as f64 / 1e3).max(1.0))
        };
        let part = |width| {
            self.strip(grid.part([height, width], [grid.wraps[0], false]), operations, context)
        };
        let mut width = wanted;
        if part(wanted)?.is_none() {
            width = longest - 1;
            while !matches!(aim, Aim::Proof(_)) && width + 1 < wanted && part(width + 1)?.is_some()
            {
                width += 1;
            }
        }
        if width < longest {
            return Ok(None);
        }
        let parts =
            (width.max(2) - 1..=width).rev().map(part).collect::<Result<Option<Vec<_>>>>()?;
        let error = grid.strip_error(width, worst);
        Ok(parts.map(|parts| Strips { grid, transposed, width, parts, error }))
    }

    pub(super) fn strips(
        &self,
        Query { scenario, context, .. }: Query,
        worst: Component<Wide>,
        aim: Aim,
    ) -> Result<Option<Strips>> {
        let worst = worst.converted();
        let mut candidates = [(self.grid.clone(), false), (self.grid.transposed(), true)];
        // A strip that wraps along its length is dear.
        candidates.sort_by_key(|(grid, _)| grid.wraps[0]);
        let (mut best, likely): (Option<Strips>, _) =
            (None, |strips: &Strips| strips.grid.likely_error(strips.width, worst));
        for candidate in candidates {
            if best
                .as_ref()
                .is_some_and(|best| matches!(aim, Aim::Proof(_)) || likely(best) <= TOLERANCE)
            {
                break;
            }
            let found =
                self.strips_of(candidate, worst, scenario.common().is_some(), aim, context)?;
            best = best
                .into_iter()
                .chain(found)
                .min_by(|left, right| likely(left).total_cmp(&likely(right)));
        }
        Ok(best)
    }

    pub(super) fn bounded_hazard(&self, query: Query, aim: Aim) -> Result<HazardBounds> {
        let Query { scenario, context, .. } = query;
        let [best, worst] = scenario.extremes(self.size());
        if worst.q.is_negligible() {
            return Ok(HazardBounds::around(Float::ZERO, 0.0));
        }
        let strips = self.strips(query, worst, aim)?;
        let by_strips = strips.map(|strips| strips.hazard(query, aim)).transpose()?;
        if let Some(bounds) =
            by_strips.filter(|bounds| aim == Aim::Estimate || bounds.is_within(1e-5))
        {
            return Ok(bounds);
        }
        // A proof from single blocks needs every cell to be nearly as good as the best.
        let mut by_blocks = self.grid.hazard_by_blocks(Scenario::identical(worst), context)?;
        if scenario.common().is_none() {
            by_blocks.lower = self.grid.hazard_by_blocks(Scenario::identical(best), context)?.lower;
            if !matches!(aim, Aim::Proof(_)) {
                by_blocks = self.grid.hazard_by_blocks(scenario, context)?.within(by_blocks);
            }
        }
        Ok(by_strips.map_or(by_blocks, |by_strips| by_strips.within(by_blocks)))
    }
}
