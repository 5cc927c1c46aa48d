//! A short line with equal cuts, by the recurrence of Hwang and Shanthikumar:
//! `R(i) = R(i-1) - R(i-k-1) p(i-k) q(i-k+1) ... q(i)`.
//!
//! It takes a third of the sweep's time, and unlike a diagram no more for a longer run. But it
//! subtracts. An error then lives on as the chance of a later part of the line, in which a first
//! run of any length is allowed. So it is small beside 1, and beside the reliability too unless
//! long runs are likely.

use smallvec::SmallVec;

use super::Chain;
use crate::number::Floating;
use crate::probability::{Component, Outcome, Probabilities};
use crate::scenario::Scenario;

/// The outcome, and the greatest `q`.
pub(crate) struct Subtracted<N> {
    pub outcome: Outcome<N>,
    worst: N,
}

impl<N: Floating<Lane = f64>> Subtracted<N> {
    /// One block, or what is left of the line.
    #[inline(always)]
    fn read<T>(&mut self, runs: &mut [N], block: &[T], component: &impl Fn(&T) -> Component<N>) {
        let mut prefix = N::one();
        for (place, run) in runs.iter_mut().enumerate() {
            let Some(here) = block.get(place).map(component) else { return };
            prefix = prefix.times(&here.q);
            let failing = std::mem::replace(run, self.outcome.works.times(&here.p)).times(&prefix);
            self.outcome.fails.add(&failing);
            for lane in 0..N::WIDTH {
                *self.outcome.works.lane_mut(lane) -= failing.lane(lane);
                let (worst, q) = (self.worst.lane_mut(lane), here.q.lane(lane));
                *worst = if *worst > q { *worst } else { q };
            }
        }
    }

    /// Whether a lane's outcome has all its digits.
    #[inline(always)]
    pub fn has_digits(&self, lane: usize) -> bool {
        (self.outcome.fails.lane(lane) <= 0.5) | (self.worst.lane(lane) <= 0.5)
    }
}

impl Subtracted<f64> {
    #[inline(always)]
    fn trusted(&self) -> Option<Outcome<f64>> {
        self.has_digits(0).then_some(self.outcome)
    }
}

/// Reads blocks of `k`. For each place of the last block, `runs` holds the chance that the line
/// works before it, it works, and the rest of that block fails.
#[inline(always)]
fn recurrence<N: Floating<Lane = f64>, T>(
    k: usize,
    entries: &[T],
    component: impl Fn(&T) -> Component<N>,
) -> Subtracted<N> {
    let runs = &mut *SmallVec::<[N; 16]>::from_elem(N::zero(), k);
    // With no run to break, nothing holds the error of a small reliability down.
    let mut found = Subtracted {
        outcome: Outcome::certain(),
        worst: if k == 1 { N::one() } else { N::zero() },
    };
    // A run at the very start has no component before it.
    runs[k - 1] = N::one();
    let mut rest = entries;
    while let Some((block, after)) = rest.split_at_checked(k) {
        found.read(runs, block, &component);
        let mut suffix = N::one();
        for place in (0..k).rev() {
            (runs[place], suffix) =
                (runs[place].times(&suffix), suffix.times(&component(&block[place]).q));
        }
        rest = after;
    }
    found.read(runs, rest, &component);
    found
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn of_components<N: Floating<Lane = f64>>(k: usize, components: &[Component<N>]) -> Subtracted<N> {
    recurrence(k, components, |here| *here)
}

/// It leaves a bad entry for the sweep to report.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn in_place<const IS_P: bool>(k: usize, given: &[f64]) -> Option<Outcome<f64>> {
    let component =
        |&chance: &f64| if IS_P { Component::from_p(chance) } else { Component::from_q(chance) };
    recurrence(k, given, component).trusted().filter(|_| Probabilities::Failed(given).is_in_range())
}

impl Chain {
    /// For scenarios side by side, if this is a line with equal cuts.
    pub fn by_recurrence<N: Floating<Lane = f64>>(
        &self,
        components: &[Component<N>],
    ) -> Option<Subtracted<N>> {
        Some(of_components(self.uniform().filter(|_| !self.is_ring())?, components))
    }

    /// The same bits for one scenario, read where it lies if it can be.
    #[inline]
    pub fn alone_by_recurrence(&self, scenario: &Scenario) -> Option<Outcome<f64>> {
        let k = self.uniform().filter(|_| !self.is_ring())?;
        match scenario {
            Scenario::Each(Probabilities::Failed(q)) => in_place::<false>(k, q),
            Scenario::Each(Probabilities::Working(p)) => in_place::<true>(k, p),
            Scenario::Each(both) if !both.is_in_range() => None,
            _ => of_components(
                k,
                &(0..self.n).map(|index| scenario.component(index)).collect::<SmallVec<[_; 32]>>(),
            )
            .trusted(),
        }
    }
}
