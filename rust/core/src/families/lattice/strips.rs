//! The cumulative hazard `-ln R` of a wide lattice, from exact sweeps of narrow strips of it.
//!
//! The estimate adds what each column costs a strip that ends there. It is wrong only where blocks
//! further back than the strip make themselves felt, which docs/bounds.md bounds in two ways.

use std::sync::Arc;

use super::{Grid, Lattice};
use crate::bounds::{Aim, HazardBounds, ROUNDING};
use crate::context::{Context, Price};
use crate::error::Result;
use crate::families::{Family, Task, hazard_gradient};
use crate::number::floors::UNDERFLOW;
use crate::number::{Float, LANES, Lanes, Number, Real, Sum, Vector, Wide, array_of};
use crate::probability::{Component, State};
use crate::route::{Query, if_affordable, optional};
use crate::scenario::Need;

const NEED: Need = Need(Some(State::Working));

pub(super) struct Strips {
    /// The lattice, turned so that the strips are ranges of its columns.
    pub grid: Grid,
    pub transposed: bool,
    pub width: usize,
    /// A strip of `width` columns, and one of one fewer unless that is none.
    pub parts: Vec<Arc<Lattice>>,
    /// See [`Grid::strip_error`].
    pub error: f64,
}

impl Strips {
    fn starts(&self) -> usize {
        if self.grid.wraps[1] { self.grid.shape[1] } else { self.grid.shape[1] + 1 - self.width }
    }

    /// The flat index, in the caller's lattice, of a cell of the strip at `start`.
    #[inline]
    fn cell(&self, start: usize, (row, offset): (usize, usize)) -> usize {
        let [height, columns] = self.grid.shape;
        let column =
            if start + offset < columns { start + offset } else { (start + offset) % columns };
        if self.transposed { column * height + row } else { row * columns + column }
    }

    fn cells(&self, part: usize, start: usize) -> impl Iterator<Item = usize> {
        (0..self.grid.shape[0]).flat_map(move |row| {
            (0..self.width - part).map(move |offset| self.cell(start, (row, offset)))
        })
    }

    /// What `ask` makes of the strip at `start`: a wide one for `part` 0, or else a narrow one.
    fn on_strip<T>(
        &self,
        query: Query,
        part: usize,
        start: usize,
        ask: impl FnOnce(&Lattice, Query) -> T,
    ) -> T {
        query.scenario.with_part(self.cells(part, start), |scenario| {
            ask(&self.parts[part], Query { scenario, need: NEED, ..query })
        })
    }

    /// The hazards of the strips at up to [`LANES`] starts from `first` on, in plain floats.
    fn side_by_side(&self, query: Query, part: usize, first: usize) -> Result<Vec<Float>> {
        let Query { scenario, context, .. } = query;
        let (strip, width, count) =
            (&self.parts[part], self.width - part, LANES.min(self.starts() - first));
        let component = |index: usize| {
            let at = (index / width, index % width);
            let lanes: [_; LANES] =
                array_of(|lane| scenario.component(self.cell(first + lane.min(count - 1), at)));
            Component {
                p: Lanes::from_fn(|lane| lanes[lane].p),
                q: Lanes::from_fn(|lane| lanes[lane].q),
            }
        };
        let lanes = strip
            .engine(context)?
            .plain()
            .map(|plain| plain.sweep::<Vector>(&component, context))
            .transpose()?;
        let hazard = |lane: usize| match lanes
            .map(|lanes| lanes.map(|each| Float::new(each.0[lane])))
            .filter(|outcome| NEED.is_met_by(outcome))
        {
            Some(outcome) => Ok(outcome.cumulative_hazard()),
            None => {
                Ok(self.on_strip(query, part, first + lane, Lattice::swept)?.cumulative_hazard())
            }
        };
        (0..count).map(hazard).collect()
    }

    /// The hazards of the wide strips and of the narrow ones, by start, and their relative error.
    /// Unless asked to have range, they can lose what is below that of floats.
    fn hazards(&self, query: Query, aim: Aim, has_range: bool) -> Result<(Vec<Vec<Float>>, f64)> {
        let Query { scenario, context, .. } = query;
        let rounding = self
            .parts
            .iter()
            .map(|strip| Ok(2.0 * strip.engine(context)?.rounding(strip.size())))
            .sum::<Result<f64>>()?;
        if scenario.common().is_some() {
            let hazard = |part: usize| match aim {
                _ if self.parts[part].never_fails() => Ok(vec![Float::ZERO]),
                Aim::Estimate if !has_range => {
                    Ok(vec![self.on_strip(query, part, 0, Lattice::outcome)?.cumulative_hazard()])
                }
                _ => Ok(vec![self.on_strip(query, part, 0, precisely)?]),
            };
            let workers =
                Context::workers_for(self.parts[0].cost(Task::Sweep, context)?.operations);
            return Ok((context.map(workers, self.parts.len(), hazard)?, ROUNDING));
        }
        let is_precise =
            has_range || matches!(aim, Aim::Proof(gap) if 8.0 * self.width as f64 * rounding > gap);
        let (groups, cost) =
            (self.starts().div_ceil(LANES), self.parts[0].cost(Task::Sweep, context)?);
        let workers = context.admit(
            cost.times(LANES as f64),
            Price::WIDE,
            self.parts.len() * groups,
            "raise the memory limit",
        )?;
        let pieces = context.split(workers, self.parts.len() * groups, |index| {
            let (part, first) = (index / groups, index % groups * LANES);
            match is_precise {
                true => (first..self.starts().min(first + LANES))
                    .map(|start| self.on_strip(query, part, start, precisely))
                    .collect(),
                false => self.side_by_side(query, part, first),
            }
        })?;
        let hazards = pieces.chunks(groups).map(<[Vec<Float>]>::concat);
        Ok((hazards.collect(), if is_precise { ROUNDING } else { rounding }))
    }

    pub fn hazard(&self, query: Query, aim: Aim) -> Result<HazardBounds> {
        let (hazards, rounding) = self.hazards(query, aim, false)?;
        let underflow = Float::new(4.0 * f64::MIN_POSITIVE * self.grid.size() as f64);
        let plain = self.joined(&hazards, rounding, underflow);
        if !query.need.includes(State::Failed)
            || plain.estimate.to_f64() > UNDERFLOW * self.grid.size() as f64
        {
            return Ok(plain);
        }
        let (hazards, rounding) = self.hazards(query, aim, true)?;
        Ok(self.joined(&hazards, rounding, Float::ZERO))
    }

    /// The lattice's hazard from those of its strips, which are off by a share `rounding`, and all
    /// together by `underflow`.
    fn joined(&self, hazards: &[Vec<Float>], rounding: f64, underflow: Float) -> HazardBounds {
        let (columns, width, starts) = (self.grid.shape[1], self.width, self.starts());
        let hazard = |part: usize, start: usize| {
            hazards.get(part).map_or(Float::ZERO, |own| own[start % own.len()])
        };
        // The sum over `count` multiples of `stride`.
        let total =
            |count: usize, stride: usize, each: &dyn Fn(usize) -> Float| match hazards[0].len() {
                1 => each(0).scaled(count as f64),
                _ => Sum::of((0..count).map(|index| each(index * stride))),
            };
        let wide = |start| hazard(0, start);
        let all = total(starts, 1, &wide);
        if all.to_f64() == f64::INFINITY {
            return HazardBounds::around(Float::HUGE, 0.0);
        }
        let gains = total(starts, 1, &|start| wide(start).excess_over(&hazard(1, start)));
        let estimate = if self.grid.wraps[1] { gains } else { gains.plus(&hazard(1, 0)) };
        // Disjoint strips are independent and miss some blocks. Strips that hold every block are
        // positively correlated (Harris).
        let stride = width + 1 - self.grid.longest(1);
        let upper = total((starts - 1).div_ceil(stride), stride, &wide)
            .plus(&wide(starts - 1))
            .plus(&underflow);
        let by_parts =
            HazardBounds { lower: total(columns / width, width, &wide), upper, estimate };
        // A gain is a difference, so its rounding is that of the whole strips.
        let rounded =
            all.scaled(2.0 * rounding).plus(&estimate.scaled(4.0 * ROUNDING)).plus(&underflow);
        let near = HazardBounds::around(estimate, self.error);
        HazardBounds {
            lower: near.lower.excess_over(&rounded),
            upper: near.upper.plus(&rounded.scaled(2.0)),
            estimate,
        }
        .within(by_parts.widened(rounding + 4.0 * ROUNDING))
    }

    /// The derivative of the estimate.
    pub fn gradient(&self, query: Query, scale: Float, out: &mut [f64]) -> Result<()> {
        const TOGETHER: usize = 64;
        let Query { scenario, context, .. } = query;
        out.fill(0.0);
        for part in 0..self.parts.len() {
            let of_strip = |start| {
                self.on_strip(query, part, start, |strip, own| hazard_gradient(strip, own, scale))
            };
            let common = scenario.common().map(|_| of_strip(0)).transpose()?;
            // On a line, the first narrow strip is added as well as taken away.
            let skipped = usize::from(part == 1 && !self.grid.wraps[1]);
            for first in (skipped..self.starts()).step_by(TOGETHER) {
                let count = TOGETHER.min(self.starts() - first);
                let own =
                    context.map(count, if common.is_some() { 0 } else { count }, |offset| {
                        of_strip(first + offset)
                    })?;
                for (start, gradient) in
                    (first..first + count).zip(own.iter().chain(common.iter().cycle()))
                {
                    self.cells(part, start).zip(gradient).for_each(|(cell, slope)| {
                        out[cell] += if part == 0 { *slope } else { -slope }
                    });
                    context.spend(f64::work(gradient.len()))?;
                }
            }
        }
        out.iter_mut().for_each(|slope| *slope = slope.max(0.0));
        Ok(())
    }
}

/// A strip's cumulative hazard in double-doubles, whose rounding is of no account.
fn precisely(strip: &Lattice, query: Query) -> Result<Float> {
    let rows = query.scenario.common().and_then(|_| strip.repeated_rows(query.context).ok());
    let repeated =
        rows.map(|rows| optional(if_affordable(rows.outcome::<Wide>(query, ROUNDING / 2.0))));
    let outcome =
        repeated.transpose()?.flatten().map_or_else(|| strip.sweep_scenario(query), Ok)?;
    Ok(outcome.rounded().cumulative_hazard())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::probability::Probabilities;
    use crate::scenario::Scenario;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn strips_of_any_width_enclose_the_exact_hazard(
            shape in [2..6usize, 4..15usize],
            blocks in prop::collection::vec([1..4usize, 1..4usize], 1..3),
            wraps in any::<[bool; 2]>(),
            f in prop::option::weighted(0.3, 2..5usize),
            extra in 0..7usize,
            worst in prop::sample::select(vec![1e-4, 3e-3, 0.02, 0.06, 0.15, 0.4]),
            shares in prop::option::of(prop::collection::vec(0.0..=1.0f64, 70)),
        ) {
            let (context, lattice) = (Context::new(), Lattice::new(shape, &blocks, [wraps[0] && f.is_none(), wraps[1]], f).unwrap());
            prop_assume!(!lattice.never_fails());
            let q: Vec<f64> = shares.iter().flatten().take(lattice.size()).map(|share| share * worst).collect();
            let worst = Component::from_q(worst);
            let scenario = if q.is_empty() { Scenario::identical(worst.wide()) } else { Scenario::Each(Probabilities::Failed(&q)) };
            let query = Query { scenario, need: NEED, context: &context };
            let exact = lattice.sweep_scenario::<Wide>(query).unwrap().rounded().cumulative_hazard();

            let (grid, width) = (lattice.grid.clone(), shape[1].min(lattice.grid.longest(1) + extra));
            let part = |width| Arc::new(Lattice::of(grid.part([shape[0], width], [grid.wraps[0], false])));
            let (parts, error) = ((width.max(2) - 1..=width).rev().map(part).collect(), grid.strip_error(width, worst));
            let by_blocks = grid.hazard_by_blocks(scenario, &context).unwrap();
            let by_strips = Strips { grid, transposed: false, width, parts, error }.hazard(query, Aim::Bounds).unwrap();
            for bounds in [by_strips, by_blocks] {
                prop_assert!(!exact.is_less(&bounds.lower) && !bounds.upper.is_less(&exact), "{exact:?} {bounds:?}");
            }
        }
    }
}
