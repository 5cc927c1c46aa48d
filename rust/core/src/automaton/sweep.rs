//! The forward sweep through a transfer matrix.
//!
//! After a component, a state's mass is `p` times that of the states that lead to it if the
//! component works, plus `q` times that of those that do if it fails. With the failed state, the
//! masses add up to 1.

use std::ops::Range;

use super::TransferMatrix;
use crate::context::{Context, Cost};
use crate::drivers::{Extent, Origin, Reader, Sweeper, Track, coupling};
use crate::error::Result;
use crate::number::floors::DIVISOR;
use crate::number::{Floating, LANES, Number, Real, Scalar, Sum, Vector};
use crate::probability::{Component, Components, Outcome, State};
use crate::route::{Attempt, Stop};

/// The mass in each state before a component.
#[derive(Clone)]
pub(crate) struct Front<'a, N> {
    tables: &'a TransferMatrix,
    /// The next step, and the components that are left.
    pub(super) step: usize,
    left: usize,
    pub(super) masses: Vec<N>,
    spare: Vec<N>,
}

impl TransferMatrix {
    pub fn cost(&self, n: usize) -> Cost {
        Cost {
            steps: n as f64,
            operations: n as f64 * self.operations(),
            values: 2.0 * self.widest() as f64,
        }
    }

    /// A sweep of `len` components from `origin` on.
    pub(super) fn front<N: Number>(&self, origin: usize, len: usize) -> Front<'_, N> {
        let step = origin % self.steps.len();
        let mut masses = vec![N::zero(); self.steps[step].successors.len()];
        masses[self.fresh[step] as usize] = N::one();
        Front { tables: self, step, left: len, masses, spare: Vec::new() }
    }

    pub fn sweep<N: Number>(
        &self,
        n: usize,
        component: Components<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        self.front(0, n).run(n, component, context)
    }

    /// The mass that ends working with each count, and the mass that fails.
    pub fn by_count<N: Number>(
        &self,
        n: usize,
        component: Components<N>,
        context: &Context,
    ) -> Result<(Vec<N>, N)> {
        let (mut front, mut counts) = (self.front(0, n), Vec::new());
        let fails = front.run(n, component, context)?.fails;
        for (&(_, count), mass) in self.endings.iter().zip(&front.masses) {
            counts.resize(counts.len().max(count as usize + 1), N::zero());
            counts[count as usize].add(mass);
        }
        Ok((counts, fails))
    }

    /// Whether a sweep that stops before `step` in `state` works.
    pub(super) fn works_in(&self, step: usize, state: usize) -> bool {
        step > 0 || self.endings[state].0
    }
}

impl<N: Number> Front<'_, N> {
    /// The states before the next step, but for the failed one.
    pub(super) fn living(&self) -> usize {
        match self.step {
            0 if self.left == 0 => self.tables.endings.len(),
            step => self.tables.steps[step].successors.len() - 1,
        }
    }

    /// Fails the states that the rule does not accept at the end.
    pub(super) fn close(&mut self) {
        let failed = self.living();
        let rejected = (0..failed).filter(|&state| !self.tables.works_in(self.step, state));
        let lost =
            Sum::of(rejected.map(|state| std::mem::replace(&mut self.masses[state], N::zero())));
        self.masses[failed].add(&lost);
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, components: &[Component<N>], context: &Context) -> Result<()> {
        let mut work = 0;
        for here in components {
            let step = &self.tables.steps[self.step];
            if self.spare.len() < step.targets {
                self.spare.resize(step.targets, N::zero());
            }
            step.apply((here, N::moved), &self.masses, &mut self.spare, context)?;
            std::mem::swap(&mut self.masses, &mut self.spare);
            self.step = if self.step + 1 == self.tables.steps.len() { 0 } else { self.step + 1 };
            work += step.targets;
            if work >= 1 << 12 {
                context.spend(N::work(std::mem::take(&mut work)))?;
            }
        }
        self.left -= components.len();
        context.spend(N::work(work)).and_then(|()| context.spend(N::steps(components.len())))
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn advance_quickly<N: Number>(
    front: &mut Front<N>,
    components: &[Component<N>],
    context: &Context,
) -> Result<()> {
    front.advance(components, context)
}

impl<N: Number> Sweeper<N> for Front<'_, N> {
    fn read(&mut self, components: &[Component<N>], context: &Context) -> Result<()> {
        if N::IS_SMALL {
            advance_quickly(self, components, context)?
        } else {
            self.advance(components, context)?
        }
        if self.left == 0 {
            self.close();
        }
        Ok(())
    }

    fn working(&self) -> N {
        let add_up = |masses: &[N]| masses.iter().fold(N::zero(), N::plus);
        match &self.masses[..self.living()] {
            few if few.len() <= 64 => add_up(few),
            many => Sum::of(many.chunks(64).map(add_up)),
        }
    }

    fn take_failed(&mut self) -> N {
        let failed = self.living();
        std::mem::replace(&mut self.masses[failed], N::zero())
    }

    fn scale(&mut self, factor: &N) {
        let living = self.living();
        self.masses[..living].iter_mut().for_each(|mass| *mass = mass.times(factor));
    }
}

/// Tables laid along a line or round a ring, for the drivers.
pub(crate) struct Course<'a> {
    pub tables: &'a TransferMatrix,
    pub extent: Extent,
}

impl TransferMatrix {
    /// For a rule whose cuts lie within `reach` components, and that forgets after `regeneration`.
    pub fn course(
        &self,
        (n, ring): (usize, bool),
        (reach, regeneration): (usize, Option<usize>),
        grain: usize,
    ) -> Course<'_> {
        let Cost { operations, values, .. } = self.cost(1);
        let extent = Extent {
            n,
            ring,
            reach,
            regeneration,
            start_states: (regeneration.is_some() && self.period() == 1)
                .then_some(self.endings.len()),
            grain,
            has_lanes: grain == self.period(),
            rows: 1,
            operations,
            values,
        };
        Course { tables: self, extent }
    }
}

impl Track for Course<'_> {
    fn extent(&self) -> Extent {
        self.extent
    }

    fn sweeper<N: Number>(
        &self,
        origin: Origin,
        len: usize,
        _: &Context,
    ) -> Result<impl Sweeper<N>> {
        Ok(self.tables.front(origin.first, len))
    }

    fn proportions_by_start(
        &self,
        margin: (&Reader, &Range<isize>),
        first: usize,
        context: &Context,
    ) -> Attempt<Vec<Vector>> {
        let (mut front, living) =
            (self.tables.front::<Vector>(0, usize::MAX), self.tables.endings.len());
        front.masses.fill(Vector::zero());
        (0..LANES).for_each(|lane| front.masses[(first + lane) % living].0[lane] = 1.0);
        coupling::cross(&mut front, margin, |_, _| (), context)?;
        Ok(front.masses[..living].to_vec())
    }

    fn sensitivity_values(&self, len: f64) -> f64 {
        self.tables.conditionals_cost(len as usize).values
    }

    fn sensitivities<N: Floating>(
        &self,
        origin: Origin,
        components: &[Component<N>],
        out: &mut Vec<N>,
        context: &Context,
    ) -> Attempt<N> {
        // A difference loses least in the rarer state, and little in either unless one is very
        // rare.
        let choose = |outcome: &Outcome<N>| {
            let is_rare = |lane| outcome.works.lane(lane).to_float() < 0.01;
            if (0..N::WIDTH).any(is_rare) { State::Working } else { State::Failed }
        };
        let component = |index: usize| components[index];
        let found = self.tables.conditionals(
            origin.first,
            components.len() - 1,
            &component,
            &choose,
            context,
        )?;
        out.clear();
        out.extend(found.given.iter().map(|given| {
            let (more, less) = (given.of(found.state), given.of(found.state.opposite()));
            N::from_lanes(|lane| more.lane(lane).excess_over(&less.lane(lane)))
        }));
        Some(found.outcome.works).filter(|works| works.least() > DIVISOR).ok_or(Stop::Imprecise)
    }
}
