//! Weights given as floats, each of which stands for the decimal that it prints as.

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::{MAX_TOTAL, too_many_digits};
use crate::context::Context;
use crate::error::{Error, Result, require};

const CHUNK: usize = 1 << 14;

/// Weights and thresholds in one unit that makes them whole numbers.
///
/// ```
/// use consecknf::{Context, WholeWeights};
///
/// let whole = WholeWeights::new(&[0.1, 0.75], &[WholeWeights::decimal(0.8)?], &Context::new())?;
/// assert_eq!((whole.weights, whole.thresholds), (vec![10, 75], vec![80]));
/// # Ok::<(), consecknf::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WholeWeights {
    /// One for each component.
    pub weights: Vec<u128>,
    /// Rounded up, which changes no comparison with a sum of weights.
    pub thresholds: Vec<u128>,
}

impl WholeWeights {
    /// The decimal that a positive float prints as.
    pub fn decimal(value: f64) -> Result<RBig> {
        require(value > 0.0 && value.is_finite(), "a threshold must be positive and finite")?;
        let (digits, exponent) = shortest(value);
        Ok(RBig::from(digits) * ten_to(exponent.into()))
    }

    /// Takes each of `weights` as the decimal that it prints as.
    ///
    /// # Errors
    /// [`Error::BadEntry`] for a weight that is negative or not finite.
    pub fn new(weights: &[f64], thresholds: &[RBig], context: &Context) -> Result<Self> {
        if let Some(index) =
            weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight))
        {
            return Err(Error::BadEntry { index, value: weights[index] });
        }
        context.reserve(48.0 * weights.len() as f64, "leave out weights that are all alike")?;
        let (mut whole, mut exponents) = (vec![0; weights.len()], vec![0; weights.len()]);
        let outputs = whole.chunks_mut(CHUNK).zip(exponents.chunks_mut(CHUNK));
        let workers = Context::workers_for(20.0 * weights.len() as f64);
        context.for_each(
            workers,
            weights.chunks(CHUNK).zip(outputs),
            &mut vec![()],
            |(), task| {
                let (weights, (whole, exponents)) = task;
                for ((&weight, whole), exponent) in weights.iter().zip(whole).zip(exponents) {
                    let (digits, own) = shortest(weight);
                    (*whole, *exponent) = (u128::from(digits), own);
                }
                context.look()
            },
        )?;

        let least = exponents.iter().copied().min().filter(|&least| least < i16::MAX).unwrap_or(0);
        let in_units = |threshold: &RBig| {
            let whole = (threshold * ten_to(-i32::from(least))).ceil().max(IBig::ZERO);
            u128::try_from(whole).unwrap_or(u128::MAX)
        };
        let thresholds: Vec<u128> = thresholds.iter().map(in_units).collect();
        // A weight beyond every threshold acts as that threshold does.
        let cap = thresholds.iter().copied().max().unwrap_or(u128::MAX);
        let powers: Vec<u128> =
            std::iter::successors(Some(1u128), |power| power.checked_mul(10)).collect();
        for (whole, exponent) in whole.iter_mut().zip(exponents) {
            let power = powers.get(exponent.abs_diff(least) as usize).unwrap_or(&u128::MAX);
            *whole = whole.saturating_mul(*power).min(cap);
        }
        if whole.iter().any(|&weight| weight > MAX_TOTAL) {
            return Err(too_many_digits());
        }
        Ok(Self { weights: whole, thresholds })
    }
}

fn ten_to(exponent: i32) -> RBig {
    let power = RBig::from(UBig::from(10u8).pow(exponent.unsigned_abs() as usize));
    if exponent < 0 { RBig::ONE / power } else { power }
}

/// The fewest digits that read back as `value`, and their power of ten. Zero has the greatest.
fn shortest(value: f64) -> (u64, i16) {
    let (mut digits, mut exponent) = (value as u64, 0);
    if digits as f64 != value || digits >= 1 << 53 {
        let mut buffer = ryu::Buffer::new();
        let text = buffer.format_finite(value);
        let (mantissa, power) = text.split_once('e').unwrap_or((text, "0"));
        let (integer, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = integer.bytes().chain(fraction.bytes());
        digits = all.fold(0, |digits, byte| 10 * digits + u64::from(byte - b'0'));
        exponent = power.parse().unwrap_or(0) - fraction.len() as i16;
    }
    while digits > 0 && digits % 10 == 0 {
        (digits, exponent) = (digits / 10, exponent + 1);
    }
    (digits, if digits == 0 { i16::MAX } else { exponent })
}
