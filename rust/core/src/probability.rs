//! What goes into a sweep and what comes out.

use std::ops::Range;

use crate::context::{Context, Piece, Portable};
use crate::error::{Error, Result, require};
use crate::number::{Double, Float, Lanes, Mantissa, Number, Real, Scalar, Scaled, Sum, Wide};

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

    /// The entries in one scenario of a system with `size` components.
    pub(crate) fn stride(&self, size: usize) -> usize {
        if self.is_identical() { 1 } else { size }
    }
}

impl Scenarios<Probabilities<'_>> {
    /// With working and failed exchanged, if so asked.
    #[inline]
    pub(crate) fn swapped_if(self, swap: bool) -> Self {
        match self {
            Self::Identical(given) if swap => Self::Identical(given.swapped()),
            Self::PerComponent(given) if swap => Self::PerComponent(given.swapped()),
            same => same,
        }
    }
}

/// How many scenarios of `stride` entries there are in `entries`.
#[inline]
pub(crate) fn scenario_count(entries: usize, stride: usize) -> Result<usize> {
    // One scenario is the usual case, and a division is slow beside a small system.
    if entries == stride {
        return Ok(1);
    }
    require(entries.is_multiple_of(stride), "each scenario needs one entry for each component")?;
    Ok(entries / stride)
}

impl<'a> Probabilities<'a> {
    /// The numbers given, or `p` if both are.
    #[inline]
    pub(crate) fn values(&self) -> &'a [f64] {
        match *self {
            Self::Working(values) | Self::Failed(values) | Self::Both { p: values, .. } => values,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.values().len()
    }

    #[inline]
    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        match self {
            Self::Working(p) => Self::Working(&p[range]),
            Self::Failed(q) => Self::Failed(&q[range]),
            Self::Both { p, q } => Self::Both { p: &p[range.clone()], q: &q[range] },
        }
    }

    /// The same numbers with working and failed exchanged.
    #[inline]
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
            Self::Both { p, q } => Component::from_smaller(p[index], q[index]),
        }
    }

    #[inline(always)]
    pub(crate) fn is_in_range(&self) -> bool {
        match *self {
            Self::Working(values) | Self::Failed(values) => are_probabilities(values),
            Self::Both { p, q } => are_probabilities(p) && are_probabilities(q),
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

/// As integers, the floats from 0 to 1 are in order. Adding 0 takes the sign from a negative zero.
#[inline(always)]
fn are_probabilities(values: &[f64]) -> bool {
    let outside = |bits: u64| bits | 1f64.to_bits().wrapping_sub(bits);
    values.iter().fold(0, |any, value| any | outside((value + 0.0).to_bits())) >> 63 == 0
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
        if all_valid(chunk, &valid) { context.spend(chunk.len() as u64) } else { first_bad(chunk) }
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
    #[inline]
    pub fn working() -> Self {
        Self { p: N::one(), q: N::zero() }
    }

    #[inline]
    pub fn failed() -> Self {
        Self { p: N::zero(), q: N::one() }
    }

    #[inline]
    pub fn swapped(self) -> Self {
        Self { p: self.q, q: self.p }
    }

    #[inline(always)]
    pub fn map<M>(&self, change: impl Fn(&N) -> M) -> Component<M> {
        Component { p: change(&self.p), q: change(&self.q) }
    }

    #[inline]
    pub fn of(&self, state: State) -> &N {
        if state == State::Working { &self.p } else { &self.q }
    }

    /// Moves `mass` past this component, whichever state it is in.
    #[inline(always)]
    pub fn carry(&self, mass: &mut N) {
        if const { !N::NORMALIZED } {
            *mass = self.either(mass);
        }
    }

    /// `mass * (p + q)`.
    #[inline(always)]
    pub fn either(&self, mass: &N) -> N {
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
    pub fn from_smaller(p: f64, q: f64) -> Self {
        Self { p: if p < q { p } else { 1.0 - q }, q: if p < q { 1.0 - p } else { q } }
    }

    /// With `p + q` exactly one. The smaller of the two floats is always exact.
    #[inline]
    pub fn wide(self) -> Component<Wide> {
        let smaller = self.p.min(self.q);
        let pair = Component { p: Wide::new(Double::sum(1.0, -smaller)), q: Wide::new(smaller) };
        if self.p < self.q { pair.swapped() } else { pair }
    }
}

impl Component<Wide> {
    /// In any arithmetic that rounds. One that differentiates does so by the log odds.
    #[inline(always)]
    pub fn converted<N: Scalar>(self) -> Component<N> {
        let Self { p, q } = self;
        Component {
            p: N::from_chance(p, || -q.to_double()),
            q: N::from_chance(q, || p.to_double()),
        }
    }

    /// From `ln(q / p)`, which has the range that floats lack.
    pub fn from_log_odds(log_odds: f64) -> Self {
        let odds = Wide::exp(-log_odds.abs());
        let smaller = odds.over(&Wide::one().plus(&odds));
        let pair = Self { p: Wide::one().excess_over(&smaller), q: smaller };
        if log_odds > 0.0 { pair.swapped() } else { pair }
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
    #[inline]
    pub(crate) fn swapped_if(self, swap: bool) -> Self {
        if swap { Self { works: self.fails, fails: self.works } } else { self }
    }

    #[inline]
    pub(crate) fn of(&self, state: State) -> &N {
        if state == State::Working { &self.works } else { &self.fails }
    }

    #[inline]
    pub(crate) fn map<M>(self, mut change: impl FnMut(N) -> M) -> Outcome<M> {
        Outcome { works: change(self.works), fails: change(self.fails) }
    }
}

#[expect(private_bounds, reason = "the methods are private too")]
impl<N: Number> Outcome<N> {
    #[inline]
    pub(crate) fn zero() -> Self {
        Self { works: N::zero(), fails: N::zero() }
    }

    #[inline]
    pub(crate) fn certain() -> Self {
        Self { works: N::one(), fails: N::zero() }
    }

    pub(crate) fn sum(outcomes: impl IntoIterator<Item = Self>) -> Self {
        let pairs = outcomes.into_iter().map(|each| Lanes([each.works, each.fails]));
        let [works, fails] = Sum::of(pairs).0;
        Self { works, fails }
    }

    /// This, and then `next` for what still works.
    #[inline]
    pub(crate) fn then(mut self, next: &Self) -> Self {
        self.fails.add_product(&self.works, &next.fails);
        Self { works: self.works.times(&next.works), ..self }
    }

    /// This, `count` times over.
    pub(crate) fn repeated(&self, count: usize) -> Self {
        (0..usize::BITS - count.leading_zeros()).rev().fold(Self::certain(), |result, bit| {
            let doubled = result.clone().then(&result);
            if count >> bit & 1 == 1 { doubled.then(self) } else { doubled }
        })
    }

    #[inline]
    pub(crate) fn rarer(&self) -> State
    where
        N: Real,
    {
        if self.works.is_less(&self.fails) { State::Working } else { State::Failed }
    }
}

impl<M: Mantissa> Outcome<Scaled<M>> {
    /// As shares of the whole, which takes out the drift of a sweep's rounding.
    /// Where no mass is left, the system has failed.
    #[inline]
    pub(crate) fn normalized(self) -> Self {
        let whole = self.works.plus(&self.fails);
        if self.works.is_negligible() {
            return Self::certain().swapped_if(true);
        }
        let inverse = Scaled::one().over(&whole);
        self.map(|part| part.times(&inverse))
    }

    #[inline]
    pub(crate) fn rounded(self) -> Outcome<Float> {
        self.map(|value| value.rounded())
    }

    /// The outcome in which `state` has this probability, which is not near one.
    pub(crate) fn from_rare(state: State, chance: Scaled<M>) -> Self {
        Self { works: chance, fails: Scaled::one().excess_over(&chance) }
            .swapped_if(state == State::Failed)
    }
}

impl Outcome<Float> {
    /// `-ln R`, which adds over independent parts and has the digits of both states.
    pub(crate) fn cumulative_hazard(&self) -> Float {
        match (self.rarer(), self.fails.to_f64()) {
            (State::Working, _) if self.works.is_negligible() => Float::HUGE,
            (State::Working, _) => Float::new((-self.works.ln()).min(f64::MAX)),
            (State::Failed, ..1e-20) => self.fails,
            (State::Failed, fails) => Float::new(-(-fails).ln_1p()),
        }
    }

    pub(crate) fn from_cumulative_hazard(hazard: Float) -> Self {
        let plain = hazard.to_f64();
        let fails = if plain < 1e-20 { hazard } else { Float::new(-(-plain).exp_m1()) };
        Self { works: Float::exp(-plain), fails }
    }
}

impl<N: Portable> Portable for Outcome<N> {
    fn write(&self, piece: &mut Piece) {
        self.works.write(piece);
        self.fails.write(piece);
    }

    fn read(words: &mut impl Iterator<Item = u64>) -> Option<Self> {
        Some(Self { works: N::read(words)?, fails: N::read(words)? })
    }
}

/// The probability of one state of the system, in all and given each state of each component.
pub(crate) struct Conditionals<N> {
    pub outcome: Outcome<N>,
    pub state: State,
    /// For each component: given that it `works`, and given that it `fails`.
    pub given: Vec<Outcome<N>>,
}

impl<N: Real> Conditionals<N> {
    #[inline(always)]
    pub fn birnbaum(&self, index: usize) -> N {
        self.given[index].of(self.state).excess_over(self.given[index].of(self.state.opposite()))
    }
}

/// Picks the state to condition, once the forward sweep has found the outcome.
pub(crate) type Choice<'a, N> = &'a (dyn Fn(&Outcome<N>) -> State + Sync);
