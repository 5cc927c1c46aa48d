//! The cumulative hazard `-ln R` of a wide lattice, from exact sweeps of narrow strips of it.
//!
//! The estimate adds what each column costs a strip that ends there. It is wrong only where blocks
//! further back than the strip make themselves felt, which docs/bounds.md bounds in two ways.

use std::sync::{Arc, Mutex};

use super::engine::{Budget, Engine};
use super::{Grid, Lattice};
use crate::bounds::{Aim, HazardBounds, ROUNDING};
use crate::context::{Context, Price};

use crate::error::{Error, Result};
use crate::families::{Family, hazard_gradient};
use crate::number::{Float, LANES, Lanes, Number, Real, Sum, Vector, Wide};
use crate::probability::{Component, State, UNDERFLOW};
use crate::scenario::{Need, Scenario};

/// What all the strips of a map may cost together, and what one of identical cells may.
const OPERATIONS: (f64, f64) = (2e10, 2e8);
/// The relative error of the estimate that the width aims at.
const TOLERANCE: f64 = 1e-11;
/// What bounds for identical cells aim to prove, where that is within reach.
const PROVEN: f64 = 2e-10;
/// The widest strips, in blocks, that are tried for the sake of a proof.
const WIDEST: usize = 16;
const NEED: Need = Need(Some(State::Working));

/// The strips that have been planned, or found too dear.
pub(super) type StripCache = Mutex<Vec<((Grid, u64), Option<Arc<Lattice>>)>>;

struct Strips {
    /// The lattice, turned so that the strips are ranges of its columns.
    grid: Grid,
    transposed: bool,
    width: usize,
    /// A strip of `width` columns, and one of one fewer unless that is none.
    parts: Vec<Arc<Lattice>>,
    /// See [`Grid::strip_error`].
    error: f64,
}

impl Grid {
    /// The most that the estimate from strips of `width` can be off, relative to itself, for the
    /// columns that they leave out.
    fn strip_error(&self, width: usize, worst: Component<f64>) -> f64 {
        let ([rows, span], columns) = ([0, 1].map(|axis| self.longest(axis) as f64), self.shape[1]);
        let (reach, q) = (self.longest(1) - 1, worst.q);
        let nearby = self.blocks.len() as f64 * (4.0 * rows - 3.0) * (4.0 * span - 3.0) + 1.0;
        let by_blocks = if width > 2 * reach {
            (-nearby * (-self.likeliest_block(worst)).ln_1p()).exp_m1()
        } else {
            f64::INFINITY
        };
        let smallest =
            self.blocks.iter().map(|block| block[0] * block[1]).min().unwrap_or(1) as f64;
        let (around, onward) = (
            (3.0 * rows - 2.0) * (3.0 * span - 2.0),
            q * ((2.0 * rows - 1.0) * (2.0 * span - 1.0) - smallest),
        );
        let by_chains = match width.checked_sub(3 * reach) {
            Some(gap) if self.f.is_none() && onward < 1.0 => {
                around * q * onward.powi(gap.div_ceil(reach.max(1)) as i32)
                    / (1.0 - onward)
                    / worst.p.powf(around)
            }
            _ => f64::INFINITY,
        };
        let error = by_blocks.min(by_chains);
        match (self.wraps[1], width == columns || reach == 0) {
            (false, true) => 0.0,
            (false, false) => error,
            (true, _) if columns >= 2 * width => 5.0 * error,
            (true, _) => f64::INFINITY,
        }
    }

    /// Whether a ring of rows `width` wide is sure to regenerate so often that its steady state counts.
    /// The rows are fresh if they hold no failed cell, or the last no wholly failed place of a block.
    fn closes(&self, width: usize, worst: Component<f64>) -> bool {
        let rows = (self.longest(0) - 1).max(1) as f64;
        let each = |block: &[usize; 2]| match self.f {
            None => rows * (-worst.q.powf(block[1] as f64)).ln_1p(),
            Some(_) => rows * (-worst.q).ln_1p(),
        };
        let stale = -(width as f64 * self.blocks.iter().map(each).sum::<f64>()).exp_m1();
        self.shape[0] as f64 / rows * stale.max(1e-300).ln()
            < self.likeliest_block(worst).max(1e-300).ln() - 60.0
    }

    /// A guess at the real error, which is far less.
    fn likely_error(&self, width: usize, worst: Component<f64>) -> f64 {
        let (longest, lowest) = (
            self.longest(1),
            self.blocks.iter().filter(|block| block[1] > 1).map(|block| block[0]).min(),
        );
        match (lowest, self.f) {
            _ if width == self.shape[1] && !self.wraps[1] => 0.0,
            (None, _) => 0.0,
            // Correlation reaches one column further only if about `lowest` more cells fail.
            (Some(lowest), None) => worst.q.min(0.5).powf(lowest as f64 * (width - longest) as f64),
            (_, Some(_)) => self
                .likeliest_block(worst)
                .min(0.5)
                .powf((width - longest) as f64 / (longest - 1) as f64),
        }
    }
}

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
            OPERATIONS.1 * boundaries
        } else {
            OPERATIONS.0 / (2.0 * columns as f64 * (height as f64 / 1e3).max(1.0))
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

    fn strips(
        &self,
        scenario: Scenario,
        worst: Component<f64>,
        aim: Aim,
        context: &Context,
    ) -> Result<Option<Strips>> {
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

    pub(super) fn bounded_hazard(
        &self,
        scenario: Scenario,
        aim: Aim,
        need: Need,
        context: &Context,
    ) -> Result<HazardBounds> {
        let [best, worst] = scenario.extremes(self.size());
        if worst.q.is_negligible() {
            return Ok(HazardBounds::around(Float::ZERO, 0.0));
        }
        let strips = self.strips(scenario, worst.map(|chance| chance.to_f64()), aim, context)?;
        let by_strips =
            strips.map(|strips| strips.hazard(scenario, aim, need, context)).transpose()?;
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

    pub(super) fn gradient_by_strips(
        &self,
        scenario: Scenario,
        scale: Float,
        out: &mut [f64],
        context: &Context,
    ) -> Result<bool> {
        let Some(strips) = self.strips(
            scenario,
            scenario.extremes(self.size())[1].map(|chance| chance.to_f64()),
            Aim::Estimate,
            context,
        )?
        else {
            return Ok(false);
        };
        strips.gradient(scenario, scale, out, context).map(|()| true)
    }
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

    /// One strip in double-doubles, whose rounding is of no account.
    fn precisely(
        &self,
        scenario: Scenario,
        (part, start): (usize, usize),
        context: &Context,
    ) -> Result<Float> {
        let strip = &self.parts[part];
        if let Some((component, steady)) = scenario.common().zip(strip.engine(context)?.steady()) {
            match steady.outcome(component, NEED, ROUNDING / 2.0, context) {
                Ok(Some(outcome)) => return Ok(outcome.rounded().cumulative_hazard()),
                Ok(None) | Err(Error::TooLarge(_)) => {}
                Err(error) => return Err(error),
            }
        }
        let outcome = scenario.with_part(self.cells(part, start), |own| {
            strip.sweep_scenario::<Wide>(own, Price::WIDE, context)
        })?;
        Ok(outcome.rounded().cumulative_hazard())
    }

    /// The hazards of the strips at up to [`LANES`] starts from `first` on, in plain floats.
    fn side_by_side(
        &self,
        scenario: Scenario,
        (part, first): (usize, usize),
        context: &Context,
    ) -> Result<Vec<Float>> {
        let (strip, width, count) =
            (&self.parts[part], self.width - part, LANES.min(self.starts() - first));
        let component = |index: usize| {
            let at = (index / width, index % width);
            let lanes: [_; LANES] = std::array::from_fn(|lane| {
                scenario.component(self.cell(first + lane.min(count - 1), at))
            });
            Component { p: Lanes(lanes.map(|lane| lane.p)), q: Lanes(lanes.map(|lane| lane.q)) }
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
            None => scenario.with_part(self.cells(part, first + lane), |own| {
                Ok(strip.swept(own, NEED, context)?.cumulative_hazard())
            }),
        };
        (0..count).map(hazard).collect()
    }

    /// The hazards of the wide strips and of the narrow ones, by start, and their relative error.
    /// Unless asked to have range, they can lose what is below that of floats.
    fn hazards(
        &self,
        scenario: Scenario,
        aim: Aim,
        has_range: bool,
        context: &Context,
    ) -> Result<(Vec<Vec<Float>>, f64)> {
        let rounding = self
            .parts
            .iter()
            .map(|strip| Ok(2.0 * strip.engine(context)?.rounding(strip.size())))
            .sum::<Result<f64>>()?;
        if scenario.common().is_some() {
            let hazard = |part: usize| match aim {
                _ if self.parts[part].never_fails() => Ok(vec![Float::ZERO]),
                Aim::Estimate if !has_range => {
                    Ok(vec![self.parts[part].outcome(scenario, NEED, context)?.cumulative_hazard()])
                }
                _ => Ok(vec![self.precisely(scenario, (part, 0), context)?]),
            };
            let workers = Context::workers_for(self.parts[0].cost(context)?.operations);
            return Ok((context.map(workers, self.parts.len(), hazard)?, ROUNDING));
        }
        let is_precise =
            has_range || matches!(aim, Aim::Proof(gap) if 8.0 * self.width as f64 * rounding > gap);
        let (groups, cost) = (self.starts().div_ceil(LANES), self.parts[0].cost(context)?);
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
                    .map(|start| self.precisely(scenario, (part, start), context))
                    .collect(),
                false => self.side_by_side(scenario, (part, first), context),
            }
        })?;
        let hazards = pieces.chunks(groups).map(<[Vec<Float>]>::concat);
        Ok((hazards.collect(), if is_precise { ROUNDING } else { rounding }))
    }

    fn hazard(
        &self,
        scenario: Scenario,
        aim: Aim,
        need: Need,
        context: &Context,
    ) -> Result<HazardBounds> {
        let (hazards, rounding) = self.hazards(scenario, aim, false, context)?;
        let underflow = Float::new(4.0 * f64::MIN_POSITIVE * self.grid.size() as f64);
        let plain = self.joined(&hazards, rounding, underflow);
        if !need.includes(State::Failed)
            || plain.estimate.to_f64() > UNDERFLOW * self.grid.size() as f64
        {
            return Ok(plain);
        }
        let (hazards, rounding) = self.hazards(scenario, aim, true, context)?;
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
    fn gradient(
        &self,
        scenario: Scenario,
        scale: Float,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        const TOGETHER: usize = 64;
        out.fill(0.0);
        for (part, strip) in self.parts.iter().enumerate() {
            let of_strip = |start| {
                scenario.with_part(self.cells(part, start), |own| {
                    hazard_gradient(&**strip, own, scale, context)
                })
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::probability::Probabilities;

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
            let exact = lattice.sweep_scenario::<Wide>(scenario, Price::WIDE, &context).unwrap().rounded().cumulative_hazard();

            let (grid, width) = (lattice.grid.clone(), shape[1].min(lattice.grid.longest(1) + extra));
            let part = |width| Arc::new(Lattice::of(grid.part([shape[0], width], [grid.wraps[0], false])));
            let (parts, error) = ((width.max(2) - 1..=width).rev().map(part).collect(), grid.strip_error(width, worst));
            let by_blocks = grid.hazard_by_blocks(scenario, &context).unwrap();
            let by_strips = Strips { grid, transposed: false, width, parts, error }.hazard(scenario, Aim::Bounds, NEED, &context).unwrap();
            for bounds in [by_strips, by_blocks] {
                prop_assert!(!exact.is_less(&bounds.lower) && !bounds.upper.is_less(&exact), "{exact:?} {bounds:?}");
            }
        }
    }
}
