//! Rotation classes: the sets of failed components on a ring, up to rotation.

mod generator;
mod masks;

use dashu_base::Gcd;
use dashu_int::UBig;

pub use generator::RotationClasses;
pub use masks::ClassMasks;

use crate::context::{Context, Cost, Price, Work, check_size};
use crate::error::{Result, require};

/// The rotations of one set of failed components.
///
/// ```
/// let class = consecknf::RotationClass::of(&[0, 3, 8], 10)?;
/// assert_eq!((class.gaps(), class.period()), (vec![2, 3, 5], 10));
/// # Ok::<(), consecknf::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RotationClass {
    n: usize,
    representative: Vec<usize>,
    period: usize,
}

impl RotationClass {
    /// The class of `failed` among `n` components.
    pub fn of(failed: &[usize], n: usize) -> Result<Self> {
        check_size(Some(n))?;
        let mut set = failed.to_vec();
        set.sort_unstable();
        set.dedup();
        require(set.last().is_none_or(|&last| last < n), "failed components must lie in 0..n")?;
        let gaps = gaps(&set, n);
        let (start, repeat) = least_rotation(&gaps);
        let mut class =
            Self { n, period: gaps[..repeat].iter().sum::<usize>().max(1), representative: set };
        class.representative =
            class.member(class.representative.get(start).map_or(0, |first| n - first));
        Ok(class)
    }

    /// The number of components on the ring.
    pub fn n(&self) -> usize {
        self.n
    }

    /// The member that starts at 0 and has the least gaps.
    pub fn representative(&self) -> &[usize] {
        &self.representative
    }

    /// The distances between failed components, in their lexicographically least rotation.
    pub fn gaps(&self) -> Vec<usize> {
        gaps(&self.representative, self.n)
    }

    /// The number of members, which divides `n`.
    pub fn period(&self) -> usize {
        self.period
    }

    /// The representative turned by `turn` places, sorted.
    pub fn member(&self, turn: usize) -> Vec<usize> {
        let mut member = Vec::new();
        self.write_member(turn % self.n, &mut member);
        member
    }

    pub(crate) fn write_member(&self, turn: usize, member: &mut Vec<usize>) {
        let (staying, wrapping) = self
            .representative
            .split_at(self.representative.partition_point(|index| index + turn < self.n));
        member.clear();
        member.extend(wrapping.iter().map(|index| index + turn - self.n));
        member.extend(staying.iter().map(|index| index + turn));
    }
}

fn gaps(set: &[usize], n: usize) -> Vec<usize> {
    let following = set.iter().skip(1).copied().chain(set.first().map(|first| first + n));
    following.zip(set).map(|(next, index)| next - index).collect()
}

/// Where the least rotation starts, and the length of the pattern that it repeats (Duval).
fn least_rotation(values: &[usize]) -> (usize, usize) {
    let len = values.len();
    let (mut start, mut least) = (0, (0, 0));
    while start < len {
        let (mut behind, mut ahead) = (start, start + 1);
        while ahead < 2 * len && values[behind % len] <= values[ahead % len] {
            behind = if values[behind % len] < values[ahead % len] { start } else { behind + 1 };
            ahead += 1;
        }
        least = (start, ahead - behind);
        while start <= behind {
            start += ahead - behind;
        }
    }
    least
}

/// How many classes there are, with any number of failures or a given one, by Burnside's lemma.
pub fn class_count(n: usize, failures: Option<usize>, context: &Context) -> Result<UBig> {
    check_size(Some(n))?;
    if failures.is_some_and(|failures| failures > n) {
        return Ok(UBig::ZERO);
    }
    let fewer = failures.map(|failures| failures.min(n - failures));
    if fewer == Some(0) {
        return Ok(UBig::ONE);
    }
    let bits =
        fewer.map_or(n as f64, |fewer| fewer as f64 * (3.0 * n as f64 / fewer as f64).log2());
    let steps = fewer.map_or(0.0, |fewer| fewer as f64);
    let cost = Cost { steps, operations: 8.0 * steps + 100.0, values: 4.0 };
    context.admit(cost, Price::integer(bits), 1, "fix a small number of failures")?;

    let common = fewer.map_or(n, |fewer| n.gcd(fewer));
    let mut total = UBig::ZERO;
    for (divisor, totient) in divisors_with_totients(common) {
        let length = n / divisor;
        let mut fixed = if fewer.is_some() { UBig::ONE } else { UBig::ONE << length };
        for taken in 0..fewer.unwrap_or(0) / divisor {
            fixed = fixed * (length - taken) / (taken + 1);
            context.spend(Work::long_steps(1))?;
        }
        total += fixed * totient;
        context.look()?;
    }
    Ok(total / n)
}

fn divisors_with_totients(mut number: usize) -> Vec<(usize, usize)> {
    let mut divisors = vec![(1, 1)];
    let mut coupling = 2;
    while number > 1 {
        let prime = if coupling * coupling > number { number } else { coupling };
        let (coprime, mut power) = (divisors.len(), 1);
        while number.is_multiple_of(prime) {
            for index in 0..coprime {
                let (divisor, totient) = divisors[index];
                divisors.push((divisor * power * prime, totient * power * (prime - 1)));
            }
            (number, power) = (number / prime, power * prime);
        }
        coupling += 1;
    }
    divisors
}
