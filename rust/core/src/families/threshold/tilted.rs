//! A tail of the total weight, in time nearly linear in the components.
//!
//! Every component's odds are multiplied by `x^weight`, with `x` such that the threshold is the
//! mean. The tail is then the middle of a distribution, where absolute accuracy is relative
//! accuracy and only a band of some twenty standard deviations matters.

use super::Threshold;
use super::bands::Tree;
use super::classes::{Classes, STEEPEST_TILT};
use crate::context::Context;
use crate::error::Result;
use crate::families::Family;
use crate::number::band::{Band, UNIT};
use crate::number::floors::NEGLIGIBLE;
use crate::number::{Float, Number, Sum, Wide, power};
use crate::probability::{Component, Outcome, State};
use crate::route::{Attempt, Query, Stop, ensure};
use crate::scenario::Scenario;

/// Tilted chances below this are dropped. Millions of them are lost in the promised digits of a
/// tilted tail that is at least [`LEAST_TAIL`].
const CUTOFF: f64 = 1e-27;
const LEAST_TAIL: f64 = 1e-8;
/// The standard deviations that a band spans down to the cutoff, and down to the least float.
const TAIL_SPAN: f64 = 23.0;
const WHOLE_SPAN: f64 = 78.0;
/// The greatest logarithm of a tilt that importance with weights bears.
const STEEPEST_WITH_WEIGHTS: f64 = 25.0;

/// The upper tail of the failed weight, or if `mirrored` of the working weight, under a tilt.
struct Tilted<'a> {
    classes: &'a Classes,
    mirrored: bool,
    threshold: isize,
    tilt: Wide,
    /// In the order of the classes.
    components: Vec<Component<f64>>,
    /// What turns a tilted chance at the threshold into the true one.
    factor: Wide,
}

impl Threshold {
    fn classes(&self, scenario: Scenario) -> Attempt<&Classes> {
        if self.classes.get().is_none() {
            // Racing threads each build their own: a lock could be held across a fork.
            let _ = self.classes.set(Classes::new(self.scale()));
        }
        self.classes
            .get()
            .and_then(Option::as_ref)
            .filter(|_| scenario.fits_floats())
            .ok_or(Stop::Declined)
    }

    /// Every total with its chance, down to the least float. It declines weights that are too
    /// uneven.
    pub fn banded_distribution(
        &self,
        scenario: Scenario,
        context: &Context,
    ) -> Attempt<Vec<(u128, f64)>> {
        let classes = self.classes(scenario)?;
        let components = classes.gather(scenario, context)?;
        let deviation = classes.moments(&components, 0.0, context)?[2].sqrt();
        let width = WHOLE_SPAN * deviation + 200.0 * classes.heaviest();
        classes.admit(width.min(self.scale().total() as f64), false, context)?;
        let (total, _) = classes.add_up(&components, UNIT * NEGLIGIBLE, false, context)?;
        let whole = Sum::of(total.values.iter().copied());
        Ok(total
            .range()
            .zip(total.values)
            .map(|(total, chance)| (total as u128, chance / whole))
            .collect())
    }

    /// The outcome, and on request the importance as [`Family::birnbaum`] writes it. It declines
    /// weights that leave the threshold in a gap.
    pub(super) fn tilted(&self, query: Query, out: Option<&mut [f64]>) -> Attempt<Outcome<Float>> {
        query.scenario.validate(query.context)?;
        ensure(!self.never_fails())?;
        let tilted = self.tilt(query, out.is_some())?;
        let (total, trace) = tilted.classes.add_up(
            &tilted.components,
            UNIT * CUTOFF,
            out.is_some(),
            query.context,
        )?;
        let worth = tilted.worth();
        let tail = Sum::of(total.range().zip(&total.values).map(|(at, chance)| chance * worth(at)))
            / Sum::of(total.values.iter().copied());
        let rare = tilted.factor.times(&Wide::new(tail));
        ensure(tail >= LEAST_TAIL && rare.to_f64() <= 0.9)?;
        let outcome = Outcome::from_rare(State::Failed, rare).swapped_if(tilted.mirrored).rounded();
        if let Some(out) = out {
            let divisor = query.need.0.map_or(Float::one(), |state| *outcome.of(state));
            tilted.importance(query, &total, trace, tilted.factor.rounded().over(&divisor), out)?;
        }
        Ok(outcome)
    }

    fn tilt(&self, Query { scenario, context, .. }: Query, both_ways: bool) -> Attempt<Tilted<'_>> {
        let (classes, scale) = (self.classes(scenario)?, self.scale());
        let mut components = classes.gather(scenario, context)?;
        let mut moments = classes.moments(&components, 0.0, context)?;
        let mirrored = moments[0] > scale.threshold as f64 - 0.5;
        let threshold = if mirrored { scale.dual_threshold() } else { scale.threshold } as isize;
        if mirrored {
            components.iter_mut().for_each(|component| *component = component.swapped());
            moments.swap(0, 1);
        }
        let (log_tilt, variance) =
            classes.tilt(&components, moments, threshold as f64 - 0.5, context)?;
        ensure(
            !both_ways || scale.is_unit() || log_tilt * classes.heaviest() <= STEEPEST_WITH_WEIGHTS,
        )?;
        classes.admit(TAIL_SPAN * variance.sqrt(), both_ways, context)?;
        let tilt = Wide::new(log_tilt.exp());
        let mut factor = Wide::one().over(&power(&tilt, threshold as usize));
        let common =
            scenario.common().map(|common| if mirrored { common.swapped() } else { common });
        for (weight, members) in &classes.classes {
            let own = power(&tilt, *weight as usize);
            let sums = tilt_each(&mut components[members.clone()], own.to_f64(), context)?;
            let precisely =
                |Component { p, q }: Component<Wide>| power(&p.plus(&q.times(&own)), members.len());
            factor = factor.times(&common.map_or(sums.converted(), precisely));
        }
        Ok(Tilted { classes, mirrored, threshold, tilt, components, factor })
    }
}

impl Tilted<'_> {
    /// What the tilted chance of each total adds to the tail, over the factor.
    fn worth(&self) -> impl Fn(isize) -> f64 + use<> {
        let (log_tilt, threshold) = (self.tilt.ln_precisely(), self.threshold);
        move |total| {
            if total < threshold { 0.0 } else { (log_tilt * (threshold - total) as f64).exp() }
        }
    }

    /// The backward pass: from the last class to the first, what one more failure in it is worth.
    fn importance(
        &self,
        Query { scenario, context, .. }: Query,
        total: &Band,
        trace: Vec<(Tree, Band)>,
        scale: Float,
        out: &mut [f64],
    ) -> Result<()> {
        let margin = self.classes.heaviest() as isize;
        let around = |band: &Band| band.lowest - margin..band.range().end + margin;
        let mut later = Band {
            lowest: total.lowest - margin,
            values: around(total).map(self.worth()).collect(),
        };
        out.fill(0.0);
        for ((weight, members), (tree, before)) in self.classes.classes.iter().zip(trace).rev() {
            let (own, counts) = (power(&self.tilt, *weight as usize).to_f64(), tree.root().range());
            let worth = |count: isize| {
                context.spend(f64::work(before.values.len()))?;
                let totals = before.range().zip(&before.values);
                Ok(totals.map(|(at, chance)| chance * later.get(at + count * weight)).sum::<f64>()
                    / UNIT)
            };
            let worths =
                (counts.start - 1..=counts.end).map(worth).collect::<Result<Vec<f64>>>()?;
            // Both sides are over the tilt, which could overflow.
            let gains = worths.windows(2).map(|pair| (pair[1] - pair[0] / own).max(0.0)).collect();
            let gains = Band { lowest: counts.start - 1, values: gains };
            let means = tree.backward_pass(&self.components[members.clone()], gains, context)?;
            for (index, mean) in members.clone().map(|place| self.classes.index(place)).zip(means) {
                let given = scenario.component(index);
                let Component { p, q } = if self.mirrored { given.swapped() } else { given };
                out[index] = scale.scaled(mean / (p / own + q)).to_f64();
            }
            later = later.before((tree.root(), *weight), around(&before), context)?;
        }
        Ok(())
    }
}

/// Tilts the components, and returns the product of what they were divided by.
fn tilt_each(components: &mut [Component<f64>], tilt: f64, context: &Context) -> Result<Float> {
    let mut product = Float::one();
    // As many sums as can be multiplied without overflow.
    let together = (STEEPEST_TILT / tilt.ln()).clamp(1.0, 1024.0) as usize;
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
