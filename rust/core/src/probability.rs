//! What goes into a sweep and what comes out.

use std::ops::Range;

use crate::error::require;
use crate::number::{Double, Float, Lanes, Number, Real, Sum, Wide};
use crate::{Context, Error, Result};

/// A float sweep that ends below this is repeated with scaled floats if its digits are needed.
pub(crate) const UNDERFLOW: f64 = 1e-280;

/// The probabilities of components, scenario after scenario.
#[derive(Clone, Copy, Debug)]
pub enum Probabilities<'a> {
    /// `p`: that a component works.
    Working(&'a [f64]),
    /// `q`: that a component has failed.
    Failed(&'a [f64]),
    /// Both, for callers who know each tail to full precision. The smaller of a pair counts.
    Both {
        /// That a component works.
        p: &'a [f64],
        /// That it has failed.
        q: &'a [f64],
    },
}

/// A batch of scenarios.
#[derive(Clone, Copy, Debug)]
pub enum Scenarios<T> {
    /// Each entry is a scenario in which all components are alike.
    Identical(T),
    /// Each scenario has an entry for each component.
    PerComponent(T),
}

impl<T: Copy> Scenarios<T> {
    pub(crate) fn entries(&self) -> T {
        match *self {
            Self::Identical(entries) | Self::PerComponent(entries) => entries,
        }
    }

    pub(crate) fn is_identical(&self) -> bool {
        matches!(self, Self::Identical(_))
    }

    pub(crate) fn map<U>(self, change: impl FnOnce(T) -> U) -> Scenarios<U> {
        match self {
            Self::Identical(entries) => Scenarios::Identical(change(entries)),
            Self::PerComponent(entries) => Scenarios::PerComponent(change(entries)),
        }
    }

    /// The entries in one scenario of a system with `size` components.
    pub(crate) fn stride(&self, size: usize) -> usize {
        if self.is_identical() { 1 } else { size }
    }
}

/// How many scenarios of `stride` entries there are in `entries`.
pub(crate) fn scenario_count(entries: usize, stride: usize) -> Result<usize> {
    require(entries.is_multiple_of(stride), "each scenario needs one entry for each component")?;
    Ok(entries / stride)
}

impl Scenarios<Probabilities<'_>> {
    pub(crate) fn count(&self, size: usize) -> Result<usize> {
        if let Probabilities::Both { p, q } = self.entries() {
            require(p.len() == q.len(), "p and q must have the same length")?;
        }
        scenario_count(self.entries().len(), self.stride(size))
    }

    /// Checks every entry, and returns the number of scenarios.
    pub(crate) fn validate(&self, size: usize, context: &Context) -> Result<usize> {
        let count = self.count(size)?;
        self.entries().validate(context).map(|()| count)
    }

    pub(crate) fn scenario(&self, index: usize, size: usize) -> Self {
        let stride = self.stride(size);
        self.map(|entries| entries.slice(index * stride..(index + 1) * stride))
    }

    /// A component of the first scenario.
    #[inline(always)]
    pub(crate) fn component(&self, index: usize) -> Component<f64> {
        self.entries().get(if self.is_identical() { 0 } else { index })
    }
}

impl<'a> Probabilities<'a> {
    /// The numbers given, or `p` if both are.
    pub(crate) fn values(&self) -> &'a [f64] {
        match *self {
            Self::Working(values) | Self::Failed(values) | Self::Both { p: values, .. } => values,
        }
    }

    /// The state whose probabilities [`Self::values`] are.
    pub(crate) fn given(&self) -> State {
        if matches!(self, Self::Failed(_)) { State::Failed } else { State::Working }
    }

    pub(crate) fn len(&self) -> usize {
        self.values().len()
    }

    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        match self {
            Self::Working(p) => Self::Working(&p[range]),
            Self::Failed(q) => Self::Failed(&q[range]),
            Self::Both { p, q } => Self::Both { p: &p[range.clone()], q: &q[range] },
        }
    }

    /// The same numbers with working and failed exchanged.
    pub(crate) fn swapped(self) -> Self {
        match self {
            Self::Working(values) => Self::Failed(values),
            Self::Failed(values) => Self::Working(values),
            Self::Both { p, q } => Self::Both { p: q, q: p },
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> Component<f64> {
        match self {
            Self::Working(p) => Component::from_p(p[index]),
            Self::Failed(q) => Component::from_q(q[index]),
            Self::Both { p, q } if p[index] < q[index] => Component::from_p(p[index]),
            Self::Both { q, .. } => Component::from_q(q[index]),
        }
    }

    pub(crate) fn validate(&self, context: &Context) -> Result<()> {
        let check = |values| check_entries(values, |value| (0.0..=1.0).contains(&value), context);
        match *self {
            Self::Working(values) | Self::Failed(values) => check(values),
            Self::Both { p, q } => check(p).and_then(|()| check(q)),
        }
    }
}

/// Fails with the first entry that is not `valid`.
pub(crate) fn check_entries(
    values: &[f64],
    valid: impl Fn(f64) -> bool + Sync,
    context: &Context,
) -> Result<()> {
    const CHUNK: usize = 1 << 16;
    let first_bad = |values: &[f64]| match values.iter().position(|&value| !valid(value)) {
        Some(index) => Err(Error::BadEntry { index, value: values[index] }),
        None => Ok(()),
    };
    if values.len() <= 16 {
        return first_bad(values);
    }
    let workers = Context::workers_for(values.len() as f64 / 4.0);
    let checked = context.for_each(workers, values.chunks(CHUNK), &mut vec![()], |(), chunk| {
        if all_valid(chunk, &valid) { context.advance(0) } else { first_bad(chunk) }
    });
    // Threads meet bad entries in any order, and count from their own chunk.
    if matches!(checked, Err(Error::BadEntry { .. })) { first_bad(values) } else { checked }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn all_valid(values: &[f64], valid: impl Fn(f64) -> bool) -> bool {
    values.iter().fold(0u64, |bad, &value| bad | u64::from(!valid(value))) == 0
}

/// One component's chances, in any arithmetic.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Component<N> {
    pub p: N,
    pub q: N,
}

/// The components of one scenario, by index.
pub(crate) type Components<'a, N> = &'a (dyn Fn(usize) -> Component<N> + Sync);

impl<N: Number> Component<N> {
    pub fn working() -> Self {
        Self { p: N::one(), q: N::zero() }
    }

    pub fn failed() -> Self {
        Self { p: N::zero(), q: N::one() }
    }

    pub fn swapped(self) -> Self {
        Self { p: self.q, q: self.p }
    }

    pub fn map<M>(&self, change: impl Fn(&N) -> M) -> Component<M> {
        Component { p: change(&self.p), q: change(&self.q) }
    }

    /// Moves `mass` past this component, whichever state it is in.
    #[inline(always)]
    pub fn carry(&self, mass: &mut N) {
        if !N::NORMALIZED {
            *mass = self.either(mass);
        }
    }

    /// `mass * (p + q)`.
    fn either(&self, mass: &N) -> N {
        let mut moved = mass.times(&self.p);
        moved.add_product(mass, &self.q);
        moved
    }
}

impl Component<f64> {
    #[inline(always)]
    pub fn from_p(p: f64) -> Self {
        Self { p, q: 1.0 - p }
    }

    #[inline(always)]
    pub fn from_q(q: f64) -> Self {
        Self { p: 1.0 - q, q }
    }

    #[inline(always)]
    pub fn scaled(self) -> Component<Float> {
        self.map(|&value| Float::new(value))
    }

    /// With `p + q` exactly one. The smaller of the two floats is always exact.
    pub fn wide(self) -> Component<Wide> {
        let smaller = self.p.min(self.q);
        let pair = Component { p: Wide::new(Double::sum(1.0, -smaller)), q: Wide::new(smaller) };
        if self.p < self.q { pair.swapped() } else { pair }
    }
}

impl<const L: usize> Component<Lanes<f64, L>> {
    #[inline(always)]
    pub fn from_lanes(values: [f64; L], given: State) -> Self {
        // Without an operation on them, the compiler stores the gathered values one by one.
        let values = values.map(f64::abs);
        let component =
            Self { p: Lanes(values), q: Lanes(std::array::from_fn(|lane| 1.0 - values[lane])) };
        if given == State::Working { component } else { component.swapped() }
    }
}

/// A state of a system or a component.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// It works.
    Working,
    /// It has failed.
    Failed,
}

impl State {
    pub(crate) fn opposite(self) -> Self {
        if self == Self::Working { Self::Failed } else { Self::Working }
    }
}

/// A value for each state of the system. Sweeps add up the two separately.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome<N> {
    /// For the working state.
    pub works: N,
    /// For the failed state.
    pub fails: N,
}

impl<N> Outcome<N> {
    pub(crate) fn swapped_if(self, swap: bool) -> Self {
        if swap { Self { works: self.fails, fails: self.works } } else { self }
    }

    pub(crate) fn of(&self, state: State) -> &N {
        if state == State::Working { &self.works } else { &self.fails }
    }

    pub(crate) fn map<M>(self, mut change: impl FnMut(N) -> M) -> Outcome<M> {
        Outcome { works: change(self.works), fails: change(self.fails) }
    }
}

#[expect(private_bounds, reason = "the methods are private too")]
impl<N: Number> Outcome<N> {
    pub(crate) fn zero() -> Self {
        Self { works: N::zero(), fails: N::zero() }
    }

    pub(crate) fn certain() -> Self {
        Self { works: N::one(), fails: N::zero() }
    }

    pub(crate) fn sum(outcomes: impl IntoIterator<Item = Self>) -> Self {
        let pairs = outcomes.into_iter().map(|each| Lanes([each.works, each.fails]));
        let [works, fails] = Sum::of(pairs).0;
        Self { works, fails }
    }

    pub(crate) fn rarer(&self) -> State
    where
        N: Real,
    {
        if self.works.is_less(&self.fails) { State::Working } else { State::Failed }
    }
}

/// The probability of one state of the system, in all and given each state of each component.
pub(crate) struct Conditionals<N> {
    pub outcome: Outcome<N>,
    pub state: State,
    /// For each component: given that it `works`, and given that it `fails`.
    pub given: Vec<Outcome<N>>,
}

/// Picks the state to condition, once the forward sweep has found the outcome.
pub(crate) type Choice<'a, N> = &'a (dyn Fn(&Outcome<N>) -> State + Sync);
