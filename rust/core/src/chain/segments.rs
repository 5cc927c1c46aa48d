//! A long run system as segments that are swept side by side, as SIMD lanes and on threads.
//!
//! A working component wipes out the past. By Harris's inequality, a component works with at least
//! its own `p` whatever else is known to have survived, so two sweeps with different pasts agree
//! after a margin, up to the product of its `q`. Where that product is far below a unit in the
//! last place, a segment needs only a short run-up: the reliability is the product of each
//! segment's survival given its run-up, on a ring as on a line. Otherwise nothing here applies.

use std::array::from_fn;
use std::borrow::Cow;

use super::line::{self, Event};
use super::{Chain, Line};
use crate::context::Cost;
use crate::number::{Float, Lanes, Number};
use crate::probability::{Component, UNDERFLOW};
use crate::{Context, Outcome, Probabilities, Result, Scenarios, State};

pub(super) const LANES: usize = 8;
pub(super) type Vector = Lanes<f64, LANES>;

/// Shorter sweeps are over before segments are set up.
const MIN_STEPS: f64 = 32768.0;
const MAX_RUN: usize = 1 << 17;
const MARGINS: [usize; 4] = [64, 256, 1024, 4096];
/// The most that may be remembered across half a margin.
const MEMORY: f64 = 1e-20;

/// One scenario, cut into `groups * LANES` segments.
pub(crate) struct Segments<'a> {
    pub(super) chain: &'a Chain,
    pub(super) k: usize,
    /// One value for all components, or one each.
    values: &'a [f64],
    given: State,
    pub(super) groups: usize,
    /// The components of a segment, and those read before it.
    pub(super) own: usize,
    pub(super) run_up: usize,
}

/// The probabilities of one group of segments, each with its surroundings.
pub(super) struct Rows<'a> {
    rows: [Cow<'a, [f64]>; LANES],
    given: State,
}

impl Rows<'_> {
    /// Checking the input just after its sweep finds it in cache.
    pub fn validate(&self, context: &Context) -> Result<()> {
        self.rows.iter().try_for_each(|row| Probabilities::Failed(row).validate(context))
    }

    #[inline(always)]
    pub fn reader(&self) -> impl Fn(usize) -> Component<Vector> + Copy {
        let (read, given) = (self.columns(), self.given);
        #[inline(always)]
        move |index| Component::from_lanes(read(index), given)
    }

    /// Sweeps the rows as lanes, in a loop compiled for `p` or for `q`.
    pub fn sweep(
        &self,
        line: &Line,
        record: impl FnMut(Event<Vector>),
        context: &Context,
    ) -> Result<Outcome<Vector>> {
        let (read, record) = (self.columns(), Some(record));
        let from_p = move |index| Component::from_lanes(read(index), State::Working);
        let from_q = move |index| Component::from_lanes(read(index), State::Failed);
        match self.given {
            State::Working => line::sweep(line, from_p, record, context),
            State::Failed => line::sweep(line, from_q, record, context),
        }
    }

    #[inline(always)]
    fn columns(&self) -> impl Fn(usize) -> [f64; LANES] + Copy {
        let rows: [&[f64]; LANES] = from_fn(|lane| &*self.rows[lane]);
        // Cutting the rows to one length in here leaves a loop one bounds check, not one a lane.
        #[inline(always)]
        move |index| from_fn(|lane| rows[lane][..rows[0].len()][index])
    }
}

impl Chain {
    /// The cost of a sweep by segments, if this chain is long enough for them.
    pub fn segment_cost(&self) -> Option<Cost> {
        let (k, steps) = (self.uniform()?, self.n as f64);
        let applies =
            k <= MAX_RUN && self.n >= 2 * LANES * k.max(64) && self.cost().steps >= MIN_STEPS;
        applies.then_some(Cost { steps, operations: steps, values: 100.0 * k as f64 + 3e4 })
    }
}

impl<'a> Segments<'a> {
    /// Segments whose run-up is one cut long, which is enough where failure is very rare.
    pub fn new(chain: &'a Chain, scenario: Scenarios<Probabilities<'a>>) -> Option<Self> {
        let (k, entries) = (chain.uniform()?, scenario.entries());
        let segments = Self {
            chain,
            k,
            values: entries.values(),
            given: entries.given(),
            groups: 0,
            own: 0,
            run_up: 0,
        };
        (!matches!(entries, Probabilities::Both { .. })).then(|| segments.with_margin(0))
    }

    fn with_margin(&self, margin: usize) -> Self {
        let run_up = self.k + margin;
        // The layout must not depend on the number of threads, or the bits would.
        let groups = self.chain.n.div_ceil(LANES * (16 * run_up).max(4096));
        let groups = if self.chain.n >= 8 * LANES * run_up.max(512) {
            groups.next_multiple_of(2)
        } else {
            groups
        };
        Self { groups, own: self.chain.n.div_ceil(groups * LANES), run_up, ..*self }
    }

    /// The value at `index` of a segment's row. Beyond the ends of a line, components work.
    #[inline(always)]
    fn value(&self, segment: usize, index: usize) -> f64 {
        let (n, position) = (self.chain.n, segment * self.own + index);
        let place = position.wrapping_sub(self.run_up);
        match self.values.get(place) {
            Some(&value) => value,
            None if place >= n && !self.chain.is_ring() => self.working(),
            None if self.values.len() == 1 => self.values[0],
            None => self.values[self.chain.wrap(position + n - self.run_up)],
        }
    }

    fn working(&self) -> f64 {
        f64::from(self.given == State::Working)
    }

    #[inline(always)]
    pub(super) fn component(&self, segment: usize, index: usize) -> Component<f64> {
        Component::from_lanes([self.value(segment, index)], self.given).map(|lanes| lanes.0[0])
    }

    /// Each segment after its run-up, and running on to `run_out` places if that is given.
    /// Without that, nothing fails past the last component, so that no cut counts twice.
    pub(super) fn rows(&self, group: usize, run_out: Option<usize>) -> Rows<'a> {
        let len = run_out.unwrap_or(self.run_up + self.own);
        let row = |segment: usize| {
            let first = segment * self.own;
            let start = first.checked_sub(self.run_up);
            if let Some(row) = start.and_then(|start| self.values.get(start..start + len)) {
                return Cow::Borrowed(row);
            }
            let mut row = Vec::with_capacity(len);
            row.extend(
                (0..self.run_up.saturating_sub(first)).map(|index| self.value(segment, index)),
            );
            let inside =
                start.unwrap_or(0).min(self.chain.n)..(first + len - self.run_up).min(self.chain.n);
            match self.values {
                &[value] => row.resize(row.len() + inside.len(), value),
                values => row.extend_from_slice(&values[inside]),
            }
            let beyond =
                |index| if run_out.is_some() { self.value(segment, index) } else { self.working() };
            row.extend((row.len()..len).map(beyond));
            Cow::Owned(row)
        };
        Rows { rows: from_fn(|lane| row(group * LANES + lane)), given: self.given }
    }

    /// The layout with the least margin that forgets, at the start and if `run_out` at the end.
    pub(super) fn forgetting(&self, run_out: bool) -> Option<Self> {
        let forgets = |layout: &Self, margin: usize| {
            let inward = |segment, edge: usize| {
                // Counts up from the first place, or down from the last.
                let index = |step: usize| edge.abs_diff(step);
                let limit = MEMORY * layout.component(segment, index(0)).p;
                let fades = |half: std::ops::Range<usize>| {
                    let mut product = 1.0;
                    half.into_iter().any(|step| {
                        product *= layout.component(segment, index(step)).q;
                        product < limit
                    })
                };
                fades(0..margin / 2) && fades(margin / 2..margin)
            };
            let last = 2 * layout.run_up + layout.own - 1;
            (0..layout.groups * LANES)
                .all(|segment| inward(segment, 0) && (!run_out || inward(segment, last)))
        };
        let layouts = MARGINS.into_iter().map(|margin| (self.with_margin(margin), margin));
        let mut layouts = layouts.take_while(|(layout, _)| layout.run_up <= layout.own);
        layouts.find(|(layout, margin)| forgets(layout, *margin)).map(|(layout, _)| layout)
    }

    pub(super) fn workers(&self, context: &Context) -> Result<usize> {
        let bytes = self.chain.segment_cost().map_or(0.0, |cost| 8.0 * cost.values);
        Ok(context
            .reserve(bytes, "raise the memory limit")?
            .min(Context::workers_for(self.chain.n as f64)))
    }

    /// The outcome, unless the chain remembers too long or a segment's survival underflows.
    /// Its unreliability has the range of a plain float.
    pub fn sweep(&self, context: &Context) -> Result<Option<Outcome<Float>>> {
        let Some(layout) = self.forgetting(false) else { return Ok(None) };
        let groups = context.map(self.workers(context)?, layout.groups, |group| {
            let mut entering = Vector::zero();
            let restart = |event: Event<Vector>| match event {
                Event::Ready { start, slots, failed } if start == layout.run_up => {
                    (entering, *failed) = (slots[0].carried, Vector::zero());
                }
                _ => {}
            };
            let line =
                Line::new(self.chain, 0, layout.run_up + layout.own).aligned_to(layout.run_up);
            let rows = layout.rows(group, None);
            let outcome = rows.sweep(&line, restart, context)?;
            rows.validate(context)?;
            let lane = |lane: usize| outcome.map(|lanes| lanes.0[lane] / entering.0[lane]);
            Ok(outcome
                .works
                .0
                .iter()
                .all(|&works| works >= UNDERFLOW)
                .then(|| from_fn::<_, LANES, _>(lane)))
        })?;
        let Some(groups) = groups.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let mut total = Outcome::<Float>::certain();
        for segment in groups.as_flattened() {
            total.fails.add_product(&total.works, &Float::new(segment.fails));
            total.works = total.works.times(&Float::new(segment.works));
        }
        Ok(Some(total))
    }
}
