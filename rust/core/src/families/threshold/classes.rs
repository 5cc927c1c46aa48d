//! Components by weight. The failures within each class are a count, and the total is the sum of
//! those counts, each times its weight.

use std::ops::Range;

use super::bands::Tree;
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::Number;
use crate::number::band::{Band, UNIT};
use crate::probability::Component;
use crate::route::{Attempt, Stop, ensure, if_affordable};
use crate::scenario::Scenario;
use crate::weights::Scale;

const WIDEST_BAND: f64 = 3e7;
/// The greatest logarithm of a tilt that floats hold.
pub(super) const STEEPEST_TILT: f64 = 650.0;

/// The components that weigh something, by weight. Each class is a count.
#[derive(Debug)]
pub(super) struct Classes {
    /// Empty if every weight is one.
    order: Vec<u32>,
    /// The weight of each, and its places in the order.
    pub classes: Vec<(isize, Range<usize>)>,
}

impl Classes {
    pub fn new(scale: &Scale) -> Option<Self> {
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

    pub fn index(&self, place: usize) -> usize {
        self.order.get(place).map_or(place, |&index| index as usize)
    }

    pub fn heaviest(&self) -> f64 {
        self.classes.last().map_or(0.0, |class| class.0 as f64)
    }

    pub fn gather(&self, scenario: Scenario, context: &Context) -> Result<Vec<Component<f64>>> {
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
    pub fn moments(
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
    pub fn tilt(
        &self,
        components: &[Component<f64>],
        mut moments: [f64; 3],
        target: f64,
        context: &Context,
    ) -> Attempt<(f64, f64)> {
        let (mut log_tilt, mut bracket) = (0.0, [0.0, STEEPEST_TILT / self.heaviest()]);
        for _ in 0..60 {
            let [failed, working, variance] = moments;
            if (target - failed).abs() <= 0.5 * variance.sqrt() + 0.25 {
                return Ok((log_tilt, variance));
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
        Err(Stop::Declined)
    }

    /// Checks the limits for bands of this width, and declines those too wide to be worth trying.
    pub fn admit(&self, width: f64, both_ways: bool, context: &Context) -> Attempt<()> {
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
        ensure(width < WIDEST_BAND)?;
        if_affordable(context.admit(cost, Price::FLOAT, 1, "")).map(drop)
    }

    /// The distribution of the total, and if `both_ways`, each class's tree and the total before
    /// it.
    pub fn add_up(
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
