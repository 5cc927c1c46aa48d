//! The chance of a state given each component's: the sweep forward, then its transpose backward.
//! A state's value is `p` times its working successor's plus `q` times its failed one's, so that
//! masses times values add up to the same at every component. The masses are kept at about `√n`
//! places, and recomputed between them, unless all of them fit in the cache.

use super::sweep::Front;
use super::{Step, TransferMatrix};
use crate::context::{Context, Cost};
use crate::drivers::Sweeper;
use crate::error::Result;
use crate::number::Number;
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};

/// The small numbers that stay in the cache.
const CACHED: usize = 1 << 15;

impl TransferMatrix {
    pub fn conditionals_cost(&self, n: usize) -> Cost {
        let cost = self.cost(n);
        let values = cost.values * (3.0 + 2.0 * (n as f64).sqrt())
            + 2.0 * n as f64
            + (CACHED as f64).min(cost.values * n as f64);
        Cost { steps: 2.0 * cost.steps, operations: 5.0 * cost.operations, values }
    }

    /// For the `len` components from `origin` on.
    pub fn conditionals<N: Number>(
        &self,
        origin: usize,
        len: usize,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        let fits = N::IS_SMALL && len.saturating_mul(self.widest()) <= CACHED;
        let piece = if fits { len } else { len.isqrt() }.max(1);
        let components =
            |first: usize| (first..len.min(first + piece)).map(component).collect::<Vec<_>>();
        // The step before each component of a piece, and all their masses.
        let record = |front: &mut Front<N>, first: usize, masses: &mut Vec<N>| -> Result<Vec<_>> {
            masses.clear();
            let mut steps = Vec::with_capacity(piece);
            for here in components(first) {
                let step = &self.steps[front.step];
                masses.extend_from_slice(&front.masses[..step.successors.len()]);
                front.read(std::slice::from_ref(&here), context)?;
                steps.push((step, here));
            }
            Ok(steps)
        };
        let (mut front, mut kept) = (self.front::<N>(origin, len), Vec::new());
        let mut first = 0;
        while first + piece < len {
            kept.push(front.clone());
            front.read(&components(first), context)?;
            first += piece;
        }
        let mut masses = Vec::with_capacity(piece * self.widest());
        let mut steps = record(&mut front, first, &mut masses)?;
        let outcome = Outcome { works: front.working(), fails: front.take_failed() };
        let state = choose(&outcome);
        let counts =
            |works: bool| if works == (state == State::Working) { N::one() } else { N::zero() };
        let ends = (0..front.living()).map(|end| self.works_in(front.step, end));
        let mut values: Vec<N> = ends.chain([false]).map(counts).collect();

        let (mut given, mut spare) = (Vec::new(), Vec::new());
        context.grow(&mut given, len, Outcome::zero())?;
        loop {
            let mut earlier = &masses[..];
            for (given, (step, here)) in given[first..].iter_mut().zip(&steps).rev() {
                let own;
                (earlier, own) = earlier.split_at(earlier.len() - step.successors.len());
                spare.resize(spare.len().max(own.len()), N::zero());
                let [works, fails] = backward_pass(step, here, own, &values, &mut spare);
                *given = Outcome { works, fails };
                std::mem::swap(&mut values, &mut spare);
                context.spend(N::work(step.targets))?;
            }
            let Some(mut front) = kept.pop() else {
                return Ok(Conditionals { outcome, state, given });
            };
            first -= piece;
            steps = record(&mut front, first, &mut masses)?;
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn backward_pass<N: Number>(
    step: &Step,
    here: &Component<N>,
    masses: &[N],
    later: &[N],
    earlier: &mut [N],
) -> [N; 2] {
    step.backward_pass((here, N::times), masses, later, earlier)
}
