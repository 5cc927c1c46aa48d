//! Failures that come in bursts, as matrices over two hidden regimes.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::context::Context;
use crate::error::{Result, require};
use crate::number::{Matrix, Number, Scalar, Wide};
use crate::probability::{Component, Probabilities, Scenarios};
use crate::scenario::{Batch, Scenario};

const WRONG_LENGTH: &str = "a rate needs one entry, or one for each component";

/// The model of Gilbert and Elliott. From one component to the next, a hidden regime goes from
/// good to bad and back, and a component fails with the chance of its regime. The dependence runs
/// from the first component to the last, and does not wrap.
///
/// ```
/// use consecknf::{Bursts, Context, Quantity, System, Weights};
///
/// let link = Bursts::new([&[0.01], &[0.25]], [&[0.0], &[1.0]], 0.0);
/// let pair = System::consecutive(2, Weights::Unit(3), false)?;
/// let lost = pair.evaluate_bursts(Quantity::Unreliability, &link, &Context::new())?;
/// assert!((lost - 0.0075).abs() < 1e-16);
/// # Ok::<(), consecknf::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Bursts<'a, T = f64> {
    moves: [&'a [T]; 2],
    failures: [&'a [T]; 2],
    start: T,
    /// The same five in any form, which then take their place.
    batches: Option<[Batch<'a>; 5]>,
}

impl<'a, T> Bursts<'a, T> {
    /// From the chances to `[enter, leave]` the bad regime, those to fail in the `[good, bad]` one,
    /// and the chance that the first component is in the bad one. Each slice has one entry for all
    /// components, or one for each. Entry `i` of the first two is the step into component `i`.
    pub fn new(moves: [&'a [T]; 2], failures: [&'a [T]; 2], start: T) -> Self {
        Self { moves, failures, start, batches: None }
    }
}

/// The step into a component times its chances in the new regime, from the chances to leave each
/// regime and to fail in each.
#[inline(always)]
pub(crate) fn matrices<N: Number>(
    [first, second]: [&Component<N>; 2],
    [in_first, in_second]: [&Component<N>; 2],
) -> Component<Matrix<N>> {
    #[inline(always)]
    fn times<N: Number>(step: [&N; 4], [first, second]: [&N; 2]) -> Matrix<N> {
        Matrix([
            step[0].times(first),
            step[1].times(second),
            step[2].times(first),
            step[3].times(second),
        ])
    }
    let step = [&first.p, &first.q, &second.q, &second.p];
    Component {
        p: times(step, [&in_first.p, &in_second.p]),
        q: times(step, [&in_first.q, &in_second.q]),
    }
}

impl<'a> Bursts<'a> {
    /// From `[enter, leave, good, bad, start]` in any form, for rates that are too near 0 or 1 for
    /// a float. Each is one scenario, and `start` is of identical components.
    pub fn from_batches(rates: [Batch<'a>; 5]) -> Self {
        Self { batches: Some(rates), ..Self::new([&[]; 2], [&[]; 2], 0.0) }
    }

    /// The model as the original's structure sees it. Only the rates that are numbers are checked.
    pub(crate) fn regimes(
        &self,
        size: usize,
        is_dual: bool,
        context: &Context,
    ) -> Result<Regimes<'a>> {
        let plain = |rate| match Probabilities::Failed(rate) {
            one if rate.len() == 1 => Batch::Plain(Scenarios::Identical(one)),
            each => Batch::Plain(Scenarios::PerComponent(each)),
        };
        let given = [self.moves[0], self.moves[1], self.failures[0], self.failures[1]].map(plain);
        let rates =
            self.batches.map_or(given, |[enter, leave, good, bad, _]| [enter, leave, good, bad]);
        let own_start = [self.start];
        let start = self
            .batches
            .map_or(Batch::Plain(Scenarios::Identical(Probabilities::Failed(&own_start))), |all| {
                all[4]
            });
        for rate in rates.iter().chain([&start]) {
            require(rate.count(size) == Ok(1), WRONG_LENGTH)?;
            if !matches!(rate, Batch::Plain(Scenarios::PerComponent(_))) {
                rate.validate(context)?;
            }
        }
        // For a dual, the regime in which components fail more often is the better one.
        let order = if is_dual { [1, 0, 3, 2] } else { [0, 1, 2, 3] };
        Ok(Regimes {
            rates: order.map(|rate| rates[rate].scenario(0, size, is_dual && rate >= 2)),
            start: start.scenario(0, size, is_dual).get(0),
        })
    }
}

/// The chain of regimes, with the one that should be the better first.
#[derive(Clone, Copy)]
pub(crate) struct Regimes<'a> {
    /// As `q`: the chances to leave each regime, and then to fail in each.
    pub rates: [Scenario<'a>; 4],
    /// The first component's chances to be in each.
    pub start: Component<Wide>,
}

impl<'a> Regimes<'a> {
    pub fn validate(&self, context: &Context) -> Result<()> {
        self.rates.iter().try_for_each(|rate| rate.validate(context))
    }

    pub fn is_constant(&self) -> bool {
        self.rates.iter().all(|rate| rate.common().is_some())
    }

    pub fn fits_floats(&self) -> bool {
        self.rates.iter().chain([&Scenario::identical(self.start)]).all(Scenario::fits_floats)
    }

    /// In each regime, the chances to leave it on the step into a component, and those to fail there.
    #[inline(always)]
    pub fn rates_at<N: Scalar>(&self, index: usize) -> [[Component<N>; 2]; 2] {
        let [enter, leave, good, bad] = &self.rates;
        // The first component forgets the regime before it.
        let moves = match index {
            0 => [self.start.converted(), self.start.swapped().converted()],
            _ => [enter.get(index), leave.get(index)],
        };
        [moves, [good.get(index), bad.get(index)]]
    }

    #[inline(always)]
    pub fn component<N: Scalar>(&self, index: usize) -> Component<Matrix<N>> {
        let [[enter, leave], [good, bad]] = &self.rates_at(index);
        matrices([enter, leave], [good, bad])
    }

    /// Each component's matrices, which constant rates need made only twice.
    #[inline(always)]
    pub fn components<N: Scalar>(&self) -> impl Fn(usize) -> Component<Matrix<N>> {
        let constant = self.is_constant().then(|| [0, 1].map(|index| self.component(index)));
        #[inline(always)]
        move |index| match &constant {
            Some(matrices) => matrices[index.min(1)],
            None => self.component(index),
        }
    }

    /// Whether each `p + q` is exactly 1 in floats, as it is unless they were rounded apart.
    pub fn is_normalized(&self) -> bool {
        self.rates.iter().map(|rate| rate.component(0)).all(|Component { p, q }| p + q == 1.0)
    }

    /// For constant rates, about the steps that the regime takes to forget its start.
    pub fn mixing(&self) -> f64 {
        let moving = self.rates[0].component(0).q + self.rates[1].component(0).q;
        40.0 / moving.min(2.0 - moving)
    }

    /// If the regime never changes: the chance of each, and the components in it.
    pub fn common_cause(&self) -> Option<[(Wide, Scenario<'a>); 2]> {
        let stays = |rate: &Scenario| rate.common().is_some_and(|moves| moves.q.is_negligible());
        self.rates[..2]
            .iter()
            .all(stays)
            .then_some([(self.start.p, self.rates[2]), (self.start.q, self.rates[3])])
    }
}

impl Bursts<'_, RBig> {
    fn rates(&self) -> [&[RBig]; 4] {
        [self.moves[0], self.moves[1], self.failures[0], self.failures[1]]
    }

    /// Checks the rates, and returns the bits in the product of all components' denominators.
    pub(crate) fn bits(&self, size: usize) -> Result<f64> {
        require(self.rates().iter().all(|rate| [1, size].contains(&rate.len())), WRONG_LENGTH)?;
        let all = || self.rates().into_iter().chain([std::slice::from_ref(&self.start)]);
        require(
            all().flatten().all(|rate| (RBig::ZERO..=RBig::ONE).contains(rate)),
            "probabilities must lie in [0, 1]",
        )?;
        let bits = |rates: &[RBig]| {
            rates.iter().map(|rate| rate.denominator().bit_len() as f64).sum::<f64>()
                * (size / rates.len()) as f64
        };
        Ok(all().map(bits).sum())
    }

    /// Whole numbers over a denominator that is the same in both regimes.
    pub(crate) fn numerators(&self, index: usize, is_dual: bool) -> Component<Matrix<UBig>> {
        let split = |rates: [&RBig; 2]| {
            let whole = rates[0].denominator() * rates[1].denominator();
            rates.map(|rate| {
                let q = rate.numerator().unsigned_abs() * (&whole / rate.denominator());
                Component { p: &whole - &q, q }
            })
        };
        let [enter, leave, good, bad] = self.rates().map(|rate| &rate[index.min(rate.len() - 1)]);
        // The first component forgets the regime before it.
        let moves = match index {
            0 => split([&self.start, &(RBig::ONE - &self.start)]),
            _ => split([enter, leave]),
        };
        let component = matrices(moves.each_ref(), split([good, bad]).each_ref());
        if is_dual { component.swapped() } else { component }
    }
}
