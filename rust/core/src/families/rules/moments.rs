//! The mean and the variance of a count of runs, without its distribution.
//!
//! Each state leaves its count out, and carries the count's first two moments instead.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{LineRule, Runs};
use crate::automaton::Spec;
use crate::context::{Context, Cost, Price};
use crate::error::{Error, Result};
use crate::number::{Mass, Number, Real, Scalar, Wide};
use crate::probability::Components;

/// The most steps of single states that are worth waiting for.
const MOST_STEPS: f64 = 3e8;
/// The share of a moment by which two stretches may disagree on it, if its growth is steady.
const AGREEMENT: f64 = 1e-14;

/// Masses weighted by the count to the powers 0, 1 and 2.
type Powers<N> = [N; 3];

fn one_more<N: Number>([mass, first, second]: Powers<N>) -> Powers<N> {
    let raised = first.clone().plus(&mass);
    [mass, raised.clone(), second.plus(&first).plus(&raised)]
}

struct Counter<N> {
    /// For each state, its successor and whether a run ends, if the component works and if it fails.
    edges: Vec<[(usize, bool); 2]>,
    /// The runs that each state adds at the end of a ring.
    endings: Vec<u32>,
    masses: Vec<Powers<N>>,
    position: usize,
}

impl<N: Mass + Copy> Counter<N> {
    fn new(runs: &dyn Spec, context: &Context) -> Result<Self> {
        let (mut states, mut edges) = (IndexSet::from([runs.first()]), Vec::new());
        while let Some(state) = states.get_index(edges.len()).cloned() {
            edges.push([false, true].map(|failed| {
                let mut next = state.clone();
                runs.next(&mut next, 0, failed);
                let ends = std::mem::take(&mut next[0]) > 0;
                (states.insert_full(next).0, ends)
            }));
            N::listen(context, 8)?;
        }
        let mut masses = vec![[N::zero(); 3]; edges.len()];
        masses[0][0] = N::one();
        let endings = states.iter().map(|state| runs.count(state)).collect();
        Ok(Self { edges, endings, masses, position: 0 })
    }

    /// The mean and the variance if the components ended at `end`.
    fn read_to(
        &mut self,
        end: usize,
        component: Components<N>,
        context: &Context,
    ) -> Result<[Wide; 2]> {
        if end as f64 * self.edges.len() as f64 > MOST_STEPS {
            return Err(too_long());
        }
        let mut later = self.masses.clone();
        for here in (self.position..end).map(component) {
            later.fill([N::zero(); 3]);
            for (&masses, edges) in self.masses.iter().zip(&self.edges) {
                for (&(target, ends), chance) in edges.iter().zip([&here.p, &here.q]) {
                    let masses = if ends { one_more(masses) } else { masses };
                    (0..3)
                        .for_each(|power| later[target][power].add_product(&masses[power], chance));
                }
            }
            std::mem::swap(&mut self.masses, &mut later);
            N::listen(context, 6 * later.len())?;
        }
        self.position = end;
        let mut totals = [Wide::zero(); 3];
        for (masses, &more) in self.masses.iter().zip(&self.endings) {
            let masses =
                (0..more).fold(masses.map(|mass| mass.weight().widened()), |own, _| one_more(own));
            totals.iter_mut().zip(&masses).for_each(|(total, mass)| total.add(mass));
            N::listen(context, more as usize)?;
        }
        let [_, mean, square] = totals.map(|total| total.over(&totals[0]));
        Ok([mean, square.excess_over(&mean.times(&mean))])
    }
}

fn too_long() -> Error {
    Error::TooLarge("the moments of this count take too long: use fewer components".into())
}

/// The mean and the variance of the runs of `k` among `n` components. If all but the first are
/// alike, `mixing` gives the steps that they take to forget it, and both soon grow at a steady rate.
pub(crate) fn run_moments<N: Mass + Copy>(
    (k, n, overlapping, ring): (usize, usize, bool, bool),
    (component, mixing): (Components<N>, Option<f64>),
    context: &Context,
) -> Result<[f64; 2]> {
    let (runs, states) = Arc::new(Runs::new(1, k, n, overlapping)).whole(ring);
    if states * k as f64 > MOST_STEPS {
        return Err(too_long());
    }
    let cost = Cost { steps: 0.0, operations: states, values: 8.0 * states };
    context.admit(cost, Price::WIDE.times(4.0), 1, "use shorter runs")?;
    let mut counter = Counter::new(&*runs, context)?;
    // Stretches of whole runs, as the count can have their period.
    let mut stretch =
        mixing.map_or(n, |mixing| (mixing as usize / k).saturating_add(32).saturating_mul(k));
    while stretch < n / 4 {
        let start = counter.position.max(stretch + n % k);
        let mut read = |stretches| counter.read_to(start + stretches * stretch, component, context);
        let [first, second, third] = [read(0)?, read(1)?, read(2)?];
        let left = Wide::from_count(n - start - 2 * stretch).over(&Wide::from_count(stretch));
        let extended = |moment: usize| {
            let earlier = second[moment].excess_over(&first[moment]);
            let growth = third[moment].excess_over(&second[moment]);
            let change = growth.excess_over(&earlier).plus(&earlier.excess_over(&growth));
            let whole = growth.times(&left).plus(&third[moment]);
            let is_steady = !whole.times(&Wide::new(AGREEMENT)).is_less(&change.times(&left));
            is_steady.then(|| whole.to_f64())
        };
        if let (Some(mean), Some(variance)) = (extended(0), extended(1)) {
            return Ok([mean, variance]);
        }
        stretch *= 3;
    }
    Ok(counter.read_to(n, component, context)?.map(Wide::to_f64))
}
