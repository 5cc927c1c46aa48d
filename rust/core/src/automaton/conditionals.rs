//! The chance of a state given each component's: the sweep forward, then its transpose backward.
//! A state's value is `p` times its working successor's plus `q` times its failed one's, so that
//! masses times values add up to the same at every component. The masses are kept at about `√n`
//! places, and recomputed between them.

use super::{Step, TransferMatrix};
use crate::context::{Context, Cost};
use crate::drivers::Sweeper;
use crate::error::Result;
use crate::number::Number;
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};

impl TransferMatrix {
    pub fn conditionals_cost(&self, n: usize) -> Cost {
        let cost = self.cost(n);
        let values = cost.values * (3.0 + 2.0 * (n as f64).sqrt()) + 2.0 * n as f64;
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
        let piece = len.isqrt().max(1);
        let components =
            |first: usize| (first..len.min(first + piece)).map(component).collect::<Vec<_>>();
        let (mut front, mut kept) = (self.front::<N>(origin, len), Vec::new());
        for first in (0..len).step_by(piece) {
            kept.push((first, front.clone()));
            front.read(&components(first), context)?;
        }
        let outcome = Outcome { works: front.working(), fails: front.take_failed() };
        let state = choose(&outcome);
        let counts =
            |works: bool| if works == (state == State::Working) { N::one() } else { N::zero() };
        let ends = (0..front.living()).map(|end| self.works_in(front.step, end));
        let mut values: Vec<N> = ends.chain([false]).map(counts).collect();

        let (mut given, mut spare, mut layers) =
            (Vec::new(), Vec::new(), vec![(0, Vec::new()); piece]);
        context.grow(&mut given, len, Outcome::zero())?;
        for (first, mut front) in kept.into_iter().rev() {
            let components = components(first);
            for (here, (step, masses)) in components.chunks(1).zip(&mut layers) {
                *step = front.step;
                masses.clone_from(&front.masses);
                front.read(here, context)?;
            }
            for (offset, (here, (step, masses))) in components.iter().zip(&layers).enumerate().rev()
            {
                let step = &self.steps[*step];
                spare.resize(spare.len().max(step.successors.len()), N::zero());
                let [works, fails] = backward_pass(step, here, masses, &values, &mut spare);
                given[first + offset] = Outcome { works, fails };
                std::mem::swap(&mut values, &mut spare);
                context.spend(N::work(step.targets))?;
            }
        }
        Ok(Conditionals { outcome, state, given })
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
