//! Integers modulo primes just below 2^62, and the way back by Chinese remaindering.

use dashu_int::UBig;

use super::{Number, power};
use crate::context::Context;
use crate::error::Result;

const BITS: u32 = 62;
const BASE: u64 = 1 << BITS;

/// `BASE` less this offset.
#[derive(Clone, Copy)]
pub(crate) struct Modulus(u64);

impl Modulus {
    /// That of zero and one, until they meet a real residue.
    pub const UNKNOWN: Self = Self(0);

    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    fn value(self) -> u64 {
        BASE - self.0
    }

    /// By Miller and Rabin, with Sinclair's bases, which no composite below 2^64 passes.
    fn is_prime(self) -> bool {
        let (last, twos) = (self.value() - 1, (self.value() - 1).trailing_zeros());
        [2, 325, 9375, 28_178, 450_775, 9_780_504, 1_795_265_022].into_iter().all(|base| {
            let odd = power(&Residue::of(base, self), (last >> twos) as usize);
            let mut squares =
                std::iter::successors(Some(odd), |each| Some(each.times(each))).take(twos as usize);
            odd.value == 1 || squares.any(|each| each.value == last)
        })
    }

    #[inline(always)]
    pub fn sum(self, left: u64, right: u64) -> u64 {
        self.difference(left + right, self.value())
    }

    #[inline(always)]
    pub fn difference(self, left: u64, right: u64) -> u64 {
        let less = left.wrapping_sub(right);
        if (less as i64) < 0 { less.wrapping_add(self.value()) } else { less }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Residue {
    value: u64,
    modulus: Modulus,
}

impl Residue {
    pub fn new(integer: &UBig, modulus: Modulus) -> Self {
        Self::of(integer % modulus.value(), modulus)
    }

    /// For a `value` below the modulus.
    #[inline(always)]
    pub fn of(value: u64, modulus: Modulus) -> Self {
        Self { value, modulus }
    }

    pub fn value(&self) -> u64 {
        self.value
    }

    /// By Fermat's little theorem.
    pub fn inverse(&self) -> Self {
        power(self, (self.modulus.value() - 2) as usize)
    }
}

impl Number for Residue {
    const BURST: u64 = 1 << 14;
    const ZERO: Self = Self { value: 0, modulus: Modulus::UNKNOWN };

    #[inline(always)]
    fn one() -> Self {
        Self::of(1, Modulus::UNKNOWN)
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.modulus = self.modulus.or(other.modulus);
        self.value = self.modulus.sum(self.value, other.value);
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let modulus = self.modulus.or(other.modulus);
        if other.value == 1 {
            return Self::of(self.value, modulus);
        }
        // BASE is congruent to the small offset, so two folds bring the product below 2 * modulus.
        let fold =
            |x: u128| u128::from((x >> BITS) as u64) * u128::from(modulus.0) + x % u128::from(BASE);
        let product = fold(fold(u128::from(self.value) * u128::from(other.value))) as u64;
        Self::of(modulus.sum(product, 0), modulus)
    }

    fn is_negligible(&self) -> bool {
        self.value == 0
    }
}

/// Primes whose product has more than a given number of bits.
pub(crate) struct Moduli {
    each: Vec<Modulus>,
    product: UBig,
}

impl Moduli {
    pub fn count_for(bits: f64) -> usize {
        (bits / f64::from(BITS - 1)) as usize + 1
    }

    pub fn new(count: usize, context: &Context) -> Result<Self> {
        let (each, mut product): (Vec<_>, _) = (
            (1..)
                .step_by(2)
                .map(Modulus)
                .filter(|modulus| modulus.is_prime())
                .take(count)
                .collect(),
            UBig::ONE,
        );
        for modulus in &each {
            product *= modulus.value();
            context.look()?;
        }
        Ok(Self { each, product })
    }

    pub fn get(&self, index: usize) -> Modulus {
        self.each[index]
    }

    /// The integers whose residues modulo the `m`-th modulus are `residues[m]`. Each is a sum of
    /// multiples of the products of all moduli but one.
    pub fn recover(&self, residues: &[Vec<u64>], context: &Context) -> Result<Vec<UBig>> {
        const TOGETHER: usize = 256;
        let mut integers = vec![UBig::ZERO; residues.first().map_or(0, Vec::len)];
        let workers = Context::workers_for(
            (integers.len() * self.each.len() * (100 + self.each.len())) as f64,
        );
        context.for_each(
            workers,
            integers.chunks_mut(TOGETHER).enumerate(),
            &mut vec![()],
            |(), (chunk, sums)| {
                // A word for each modulus holds their product, and one more any sum.
                let len = self.each.len() + 1;
                let mut totals = vec![0; sums.len() * len];
                for (&modulus, residues) in self.each.iter().zip(residues) {
                    let others = &self.product / modulus.value();
                    let (inverse, others) =
                        (Residue::new(&others, modulus).inverse(), words(&others, len));
                    for (total, &residue) in
                        totals.chunks_mut(len).zip(&residues[chunk * TOGETHER..])
                    {
                        add_multiple(
                            total,
                            &others,
                            Residue::of(residue, modulus).times(&inverse).value,
                        );
                    }
                    context.look()?;
                }
                for (sum, total) in sums.iter_mut().zip(totals.chunks(len)) {
                    let bytes: Vec<_> = total.iter().map(|word| word.to_le_bytes()).collect();
                    *sum = UBig::from_le_bytes(bytes.as_flattened()) % &self.product;
                }
                Ok(())
            },
        )?;
        Ok(integers)
    }
}

fn words(integer: &UBig, len: usize) -> Vec<u64> {
    let mut bytes = integer.to_le_bytes().into_vec();
    bytes.resize(8 * len, 0);
    bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect()
}

/// In place, since making an integer for each product would take longer than the product.
fn add_multiple(total: &mut [u64], words: &[u64], factor: u64) {
    let mut carry = 0;
    for (total, &word) in total.iter_mut().zip(words) {
        let sum = u128::from(word) * u128::from(factor) + u128::from(*total) + carry;
        (*total, carry) = (sum as u64, sum >> 64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_moduli_are_the_greatest_primes_below_the_base() {
        // As SymPy's `prevprime` gives them.
        let offsets: Vec<u64> =
            Moduli::new(10, &Context::new()).unwrap().each.iter().map(|each| each.0).collect();
        assert_eq!(offsets, [57, 87, 117, 143, 153, 167, 171, 195, 203, 273]);
    }

    #[test]
    fn recovers_a_power_from_its_residues() {
        let context = Context::new();
        let base = UBig::from(u64::MAX - 6);
        let moduli = Moduli::new(Moduli::count_for(64.0 * 40.0), &context).unwrap();
        let residue = |&modulus| vec![power(&Residue::new(&base, modulus), 40).value()];
        let residues: Vec<_> = moduli.each.iter().map(residue).collect();
        assert_eq!(moduli.recover(&residues, &context).unwrap(), [base.pow(40)]);
    }
}
