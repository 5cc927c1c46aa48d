//! A tail of the total weight, in time nearly linear in the components.
//!
//! Every component's odds are multiplied by `x^weight`, with `x` such that the threshold is the
//! mean. The tail is then the middle of a distribution, where absolute accuracy is relative
//! accuracy and only a band of some twenty standard deviations matters.

use std::ops::Range;

use super::Threshold;
use super::bands::{Band, Tree, UNIT};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::families::Family;
use crate::number::{Float, Number, Sum, Wide, power};
use crate::probability::{Component, Outcome, State};
use crate::scenario::{Need, Scenario};
use crate::weights::Scale;

/// Tilted chances below the first are dropped, which a tilted tail above the second cannot feel.
const CUTOFF: (f64, f64) = (1e-27, 1e-8);
/// The standard deviations that a band spans, for a tail and for a whole distribution.
const SPANS: (f64, f64) = (23.0, 78.0);
const WIDEST_BAND: f64 = 3e7;
/// The greatest logarithm of a tilt that floats hold, and that importance with weights bears.
const STEEPEST: (f64, f64) = (650.0, 25.0);

/// The components that weigh something, by weight. Each class is a count.
#[derive(Debug)]
pub(super) struct Classes {
    /// Empty if every weight is one.
    order: Vec<u32>,
    classes: Vec<(isize, Range<usize>)>,
}

impl Classes {
    fn new(scale: &Scale) -> Option<Self> {
        if scale.is_unit() {
            return Some(Self { order: Vec::new(), classes: vec![(1, 0..scale.n)] });
        }
        let key = |index: usize| {
            Some(
                u64::from(u32::try_from(scale.weight(index)).ok()?) << 32
                    | u64::from(u32::try_from(index).ok()?),
            )
        };
        let mut keys = (0..scale.n)
            .map(key)
            .filter(|key| key.is_none_or(|key| key >> 32 > 0))
            .collect::<Option<Vec<u64>>>()?;
        keys.sort_unstable();
        let mut end = 0;
        let classes = keys.chunk_by(|left, right| left >> 32 == right >> 32).map(|same| {
            end += same.len();
            ((same[0] >> 32) as isize, end - same.len()..end)
        });
        Some(Self {
            classes: classes.collect(),
            order: keys.iter().map(|&key| key as u32).collect(),
        })
        .filter(|found| found.heaviest() > 0.0 && found.heaviest() < WIDEST_BAND / 8.0)
    }

    fn index(&self, place: usize) -> usize {
        self.order.get(place).map_or(place, |&index| index as usize)
    }

    fn heaviest(&self) -> f64 {
        self.classes.last().map_or(0.0, |class| class.0 as f64)
    }

    fn gather(&self, scenario: Scenario, context: &Context) -> Result<Vec<Component<f64>>> {
        let count = self.classes.last().map_or(0, |class| class.1.end);
        context.reserve(100.0 * count as f64, "use fewer components")?;
        let mut components = Vec::with_capacity(count);
        for first in (0..count).step_by(1 << 14) {
            components.extend(
                (first..count.min(first + (1 << 14)))
                    .map(|place| scenario.component(self.index(place))),
            );
            context.spend(f64::work(1 << 14))?;
        }
        Ok(components)
    }

    /// The means of the failed and of the working weight under a tilt, and their variance.
    fn moments(
        &self,
        components: &[Component<f64>],
        log_tilt: f64,
        context: &Context,
    ) -> Result<[f64; 3]> {
        let mut moments = [0.0; 3];
        for (weight, members) in &self.classes {
            let (weight, tilt) = (*weight as f64, (log_tilt * *weight as f64).exp());
            for piece in components[members.clone()].chunks(1 << 14) {
                let [failed, working, variance] =
                    piece.iter().fold([0.0; 3], |sums, Component { p, q }| {
                        let inverse = 1.0 / (p + q * tilt);
                        let (p, q) = (p * inverse, q * tilt * inverse);
                        [sums[0] + q, sums[1] + p, sums[2] + p * q]
                    });
                moments = [
                    moments[0] + weight * failed,
                    moments[1] + weight * working,
                    moments[2] + weight * weight * variance,
                ];
                context.spend(f64::work(piece.len() + 16))?;
            }
        }
        Ok(moments)
    }

    /// The logarithm of a tilt that raises the mean to about `target`, and the variance there.
    fn tilt(
        &self,
        components: &[Component<f64>],
        mut moments: [f64; 3],
        target: f64,
        context: &Context,
    ) -> Result<Option<(f64, f64)>> {
        let (mut log_tilt, mut bracket) = (0.0, [0.0, STEEPEST.0 / self.heaviest()]);
        for _ in 0..60 {
            let [failed, working, variance] = moments;
            if (target - failed).abs() <= 0.5 * variance.sqrt() + 0.25 {
                return Ok(Some((log_tilt, variance)));
            }
            bracket[usize::from(failed > target)] = log_tilt;
            // Newton's method, on the logarithm of the lesser mean.
            let rest = working + failed - target;
            log_tilt += if failed < working {
                (target / failed).ln() * failed
            } else {
                (working / rest).ln() * working
            } / variance;
            if !(bracket[0] < log_tilt && log_tilt < bracket[1]) {
                log_tilt = bracket[0].midpoint(bracket[1]);
            }
            moments = self.moments(components, log_tilt, context)?;
        }
        Ok(None)
    }

    /// Checks the limits for bands of this width, unless they are too wide to be worth trying.
    fn admit(&self, width: f64, both_ways: bool, context: &Context) -> Result<bool> {
        let (width, count) = (width + 4.0 * self.heaviest(), self.classes.len() as f64);
        let spans = self
            .classes
            .iter()
            .skip(1)
            .map(|class| (class.1.len() as f64 + 1.0).min(width / class.0 as f64));
        let steps = self.classes.last().map_or(0, |class| class.1.end) as f64;
        let cost = Cost {
            steps,
            operations: 100.0 * steps + width * spans.sum::<f64>() / 4.0,
            values: width * if both_ways { count + 6.0 } else { 6.0 },
        };
        Ok(width < WIDEST_BAND && context.admit(cost, Price::FLOAT, 1, "").is_ok())
    }

    /// The distribution of the total, and if `both_ways`, each class's tree and the total before it.
    fn add_up(
        &self,
        components: &[Component<f64>],
        cutoff: f64,
        both_ways: bool,
        context: &Context,
    ) -> Result<(Band, Vec<(Tree, Band)>)> {
        let (mut total, mut trace) = (Band { lowest: 0, values: vec![UNIT] }, Vec::new());
        for (weight, members) in &self.classes {
            let tree = Tree::new(&components[members.clone()], cutoff, both_ways, context)?;
            let next = total.plus((tree.root(), *weight), cutoff, context)?;
            let before = std::mem::replace(&mut total, next);
            trace.extend(both_ways.then_some((tree, before)));
        }
        Ok((total, trace))
    }
}

impl Threshold {
    fn classes(&self, scenario: Scenario) -> Option<&Classes> {
        if self.classes.get().is_none() {
            // Racing threads each build their own: a lock could be held across a fork.
            let _ = self.classes.set(Classes::new(self.scale()));
        }
        self.classes.get()?.as_ref().filter(|_| scenario.fits_floats())
    }

    /// Every total with its chance, down to the least float, unless the weights are too uneven.
    pub fn banded_distribution(
        &self,
        scenario: Scenario,
        context: &Context,
    ) -> Result<Option<Vec<(u128, f64)>>> {
        let Some(classes) = self.classes(scenario) else { return Ok(None) };
        let components = classes.gather(scenario, context)?;
        let width = SPANS.1 * classes.moments(&components, 0.0, context)?[2].sqrt()
            + 200.0 * classes.heaviest();
        if !classes.admit(width.min(self.scale().total() as f64), false, context)? {
            return Ok(None);
        }
        let (total, _) = classes.add_up(&components, UNIT * 1e-20 * 1e-300, false, context)?;
        let whole = Sum::of(total.values.iter().copied());
        Ok(Some(
            total
                .range()
                .zip(total.values)
                .map(|(total, chance)| (total as u128, chance / whole))
                .collect(),
        ))
    }

    /// The outcome, and on request the importance as [`Family::birnbaum`] writes it, unless the
    /// weights leave the threshold in a gap. The entries must be in range.
    pub(super) fn tilted(
        &self,
        scenario: Scenario,
        importance: Option<(Need, &mut [f64])>,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        let Some(classes) = self.classes(scenario).filter(|_| !self.never_fails()) else {
            return Ok(None);
        };
        let mut components = classes.gather(scenario, context)?;
        let mut moments = classes.moments(&components, 0.0, context)?;
        // The tail that is taken is an upper one, of the failed weight or else of the working.
        let mirrored = moments[0] > self.scale().threshold as f64 - 0.5;
        let threshold =
            if mirrored { self.scale().dual_threshold() } else { self.scale().threshold } as isize;
        if mirrored {
            components.iter_mut().for_each(|component| *component = component.swapped());
            moments.swap(0, 1);
        }
        let Some((log_tilt, variance)) =
            classes.tilt(&components, moments, threshold as f64 - 0.5, context)?
        else {
            return Ok(None);
        };
        let is_steep = !self.scale().is_unit() && log_tilt * classes.heaviest() > STEEPEST.1;
        if (importance.is_some() && is_steep)
            || !classes.admit(SPANS.0 * variance.sqrt(), importance.is_some(), context)?
        {
            return Ok(None);
        }

        let tilt = Wide::new(log_tilt.exp());
        let (log_tilt, mut factor) =
            (tilt.ln_precisely(), Wide::one().over(&power(&tilt, threshold as usize)));
        let common =
            scenario.common().map(|common| if mirrored { common.swapped() } else { common });
        for (weight, members) in &classes.classes {
            let own = power(&tilt, *weight as usize);
            let sums = tilt_each(&mut components[members.clone()], own.to_f64(), context)?;
            factor = factor.times(&common.map_or(sums.converted(), |Component { p, q }| {
                power(&p.plus(&q.times(&own)), members.len())
            }));
        }
        let (total, trace) =
            classes.add_up(&components, UNIT * CUTOFF.0, importance.is_some(), context)?;
        let value = |total: isize| {
            if total < threshold { 0.0 } else { (log_tilt * (threshold - total) as f64).exp() }
        };
        let tail = Sum::of(total.range().zip(&total.values).map(|(at, chance)| chance * value(at)))
            / Sum::of(total.values.iter().copied());
        let rare = factor.times(&Wide::new(tail));
        if tail < CUTOFF.1 || tail.is_nan() || rare.to_f64() > 0.9 {
            return Ok(None);
        }
        let outcome = Outcome::from_rare(State::Failed, rare).swapped_if(mirrored).rounded();
        let Some((need, out)) = importance else { return Ok(Some(outcome)) };

        let scale = factor.rounded().over(&need.0.map_or(Float::one(), |state| *outcome.of(state)));
        let margin = classes.heaviest() as isize;
        let around = |band: &Band| band.lowest - margin..band.range().end + margin;
        let mut later =
            Band { lowest: total.lowest - margin, values: around(&total).map(value).collect() };
        out.fill(0.0);
        for ((weight, members), (tree, before)) in classes.classes.iter().zip(trace).rev() {
            let (own, counts) = (power(&tilt, *weight as usize).to_f64(), tree.root().range());
            let worth = |count: isize| {
                context.spend(f64::work(before.values.len()))?;
                Ok(before
                    .range()
                    .zip(&before.values)
                    .map(|(at, chance)| chance * later.get(at + count * weight))
                    .sum::<f64>()
                    / UNIT)
            };
            let worths =
                (counts.start - 1..=counts.end).map(worth).collect::<Result<Vec<f64>>>()?;
            // Both sides are over the tilt, which could overflow.
            let gains = worths.windows(2).map(|pair| (pair[1] - pair[0] / own).max(0.0)).collect();
            let means = tree.backward_pass(
                &components[members.clone()],
                Band { lowest: counts.start - 1, values: gains },
                context,
            )?;
            for (index, mean) in members.clone().map(|place| classes.index(place)).zip(means) {
                let Component { p, q } = if mirrored {
                    scenario.component(index).swapped()
                } else {
                    scenario.component(index)
                };
                out[index] = scale.times(&Float::new(mean / (p / own + q))).to_f64();
            }
            later = later.before((tree.root(), *weight), around(&before), context)?;
        }
        Ok(Some(outcome))
    }
}

/// Tilts the components, and returns the product of what they were divided by.
fn tilt_each(components: &mut [Component<f64>], tilt: f64, context: &Context) -> Result<Float> {
    let mut product = Float::one();
    // As many sums as can be multiplied without overflow.
    let together = (STEEPEST.0 / tilt.ln()).clamp(1.0, 1024.0) as usize;
    for piece in components.chunks_mut(together).filter(|_| tilt > 1.0) {
        let tilted = piece.iter_mut().map(|Component { p, q }| {
            let sum = *p + *q * tilt;
            (*p, *q) = (*p / sum, *q * tilt / sum);
            sum
        });
        product = product.times(&Float::new(tilted.product::<f64>()));
        context.spend(f64::work(piece.len()))?;
    }
    Ok(product)
}
