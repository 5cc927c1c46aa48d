//! Failures that come in bursts, as matrices over two hidden regimes.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::context::Context;
use crate::error::{Result, require};
use crate::number::{Matrix, Number, Scalar};
use crate::probability::{Component, Probabilities};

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
}

impl<'a, T> Bursts<'a, T> {
    /// From the chances to `[enter, leave]` the bad regime, those to fail in the `[good, bad]` one,
    /// and the chance that the first component is in the bad one. Each slice has one entry for all
    /// components, or one for each. Entry `i` of the first two is the step into component `i`.
    pub fn new(moves: [&'a [T]; 2], failures: [&'a [T]; 2], start: T) -> Self {
        Self { moves, failures, start }
    }

    pub(crate) fn rates(&self) -> [&'a [T]; 4] {
        [self.moves[0], self.moves[1], self.failures[0], self.failures[1]]
    }

    fn check_lengths(&self, size: usize) -> Result<()> {
        require(
            self.rates().iter().all(|rate| rate.len() == 1 || rate.len() == size),
            "a rate needs one entry, or one for each component",
        )
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.rates().iter().all(|rate| rate.len() == 1)
    }

    /// `split` turns a rate into its complement and itself.
    #[inline(always)]
    fn matrices<N: Number>(
        &self,
        index: usize,
        is_dual: bool,
        split: impl Fn([&T; 2]) -> [Component<N>; 2],
    ) -> Component<Matrix<N>> {
        let at = |rates: [&'a [T]; 2]| rates.map(|rate| &rate[index.min(rate.len() - 1)]);
        // The first component forgets the regime before it.
        let [enter, leave] = match index {
            0 => {
                let [enter, stays] = split([&self.start; 2]);
                [enter, stays.swapped()]
            }
            _ => split(at(self.moves)),
        };
        let component = matrices([&enter, &leave], split(at(self.failures)).each_ref());
        if is_dual { component.swapped() } else { component }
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
    pub(crate) fn start(&self) -> f64 {
        self.start
    }

    /// Checks the lengths, and the rates that have at most `longest` entries.
    pub(crate) fn validate(&self, size: usize, longest: usize, context: &Context) -> Result<()> {
        self.check_lengths(size)?;
        Probabilities::Failed(&[self.start]).validate(context)?;
        let mut rates = self.rates().into_iter().filter(|rate| rate.len() <= longest);
        rates.try_for_each(|rate| Probabilities::Failed(rate).validate(context))
    }

    #[inline(always)]
    pub(crate) fn component<N: Scalar>(&self, index: usize, is_dual: bool) -> Component<Matrix<N>> {
        let split = |&rate: &f64| match N::IS_WIDE {
            false => Component::from_q(rate).map(|&chance| N::from_float(chance)),
            true => Component::from_q(rate).wide().map(|&chance| N::from_wide(chance)),
        };
        self.matrices(index, is_dual, |rates| rates.map(split))
    }

    /// For constant rates, the steps that the regime takes to forget its start to the last digit.
    pub(crate) fn mixing(&self) -> f64 {
        let moving = self.moves[0][0] + self.moves[1][0];
        40.0 / moving.min(2.0 - moving)
    }

    /// If the regime never changes: the chance of each, and the failure probabilities in it.
    pub(crate) fn common_cause(&self) -> Option<[(f64, &'a [f64]); 2]> {
        (self.moves == [[0.0]; 2])
            .then_some([(1.0 - self.start, self.failures[0]), (self.start, self.failures[1])])
    }
}

impl Bursts<'_, RBig> {
    /// Checks the rates, and returns the bits in the product of all components' denominators.
    pub(crate) fn bits(&self, size: usize) -> Result<f64> {
        self.check_lengths(size)?;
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
        self.matrices(index, is_dual, |rates| {
            let whole = rates[0].denominator() * rates[1].denominator();
            rates.map(|rate| {
                let q = rate.numerator().unsigned_abs() * (&whole / rate.denominator());
                Component { p: &whole - &q, q }
            })
        })
    }
}
