//! Integers modulo numbers just below 2^62, and the way back by Chinese remaindering.

use dashu_base::{ExtendedGcd, Gcd, RemEuclid};
use dashu_int::{IBig, UBig};

use super::Number;
use crate::context::Context;
use crate::error::Result;

const BITS: u32 = 62;
const BASE: u64 = 1 << BITS;

/// A value modulo `BASE - offset`. Zero and one have offset 0 until they meet a real residue.
#[derive(Clone, Copy)]
pub(crate) struct Residue {
    value: u64,
    offset: u64,
}

impl Residue {
    pub fn new(integer: &UBig, modulus: u64) -> Self {
        Self { value: integer % modulus, offset: BASE - modulus }
    }

    pub fn value(&self) -> u64 {
        self.value
    }

    #[inline(always)]
    fn reduced(value: u64, offset: u64) -> Self {
        let less = value.wrapping_sub(BASE - offset);
        Self { value: if (less as i64) < 0 { value } else { less }, offset }
    }
}

impl Number for Residue {
    const BURST: u64 = 1 << 14;

    #[inline(always)]
    fn zero() -> Self {
        Self { value: 0, offset: 0 }
    }

    #[inline(always)]
    fn one() -> Self {
        Self { value: 1, offset: 0 }
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        *self = Self::reduced(self.value + other.value, self.offset | other.offset);
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let offset = self.offset | other.offset;
        if other.value == 1 {
            return Self { value: self.value, offset };
        }
        // BASE is congruent to the small offset, so two folds bring the product below 2 * modulus.
        let fold =
            |x: u128| u128::from((x >> BITS) as u64) * u128::from(offset) + x % u128::from(BASE);
        Self::reduced(fold(fold(u128::from(self.value) * u128::from(other.value))) as u64, offset)
    }

    fn is_negligible(&self) -> bool {
        self.value == 0
    }
}

/// Pairwise coprime moduli whose product has more than a given number of bits.
pub(crate) struct Moduli(Vec<u64>);

impl Moduli {
    pub fn count_for(bits: f64) -> usize {
        (bits / f64::from(BITS - 1)) as usize + 1
    }

    pub fn new(count: usize, context: &Context) -> Result<Self> {
        let mut product = UBig::ONE;
        let mut moduli = Vec::new();
        for candidate in (3..BASE).rev().step_by(2) {
            if moduli.len() == count {
                break;
            }
            if (&product % candidate).gcd(candidate) == 1 {
                product *= candidate;
                moduli.push(candidate);
                context.look()?;
            }
        }
        Ok(Self(moduli))
    }

    pub fn get(&self, index: usize) -> u64 {
        self.0[index]
    }

    /// The integers whose residues modulo the `m`-th modulus are `residues[m]`, by Garner's method.
    pub fn recover(&self, residues: &[Vec<u64>], context: &Context) -> Result<Vec<UBig>> {
        let mut integers = vec![UBig::ZERO; residues.first().map_or(0, Vec::len)];
        let mut product = UBig::ONE;
        for (&modulus, residues) in self.0.iter().zip(residues) {
            let (_, inverse, _) = UBig::from(&product % modulus).gcd_ext(UBig::from(modulus));
            let inverse = Residue::new(&inverse.rem_euclid(IBig::from(modulus)), modulus);
            for (integer, &residue) in integers.iter_mut().zip(residues) {
                let missing = UBig::from(residue) + (modulus - &*integer % modulus);
                *integer += &product * Residue::new(&missing, modulus).times(&inverse).value;
                context.look()?;
            }
            product *= modulus;
        }
        Ok(integers)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::power;

    #[test]
    fn recovers_a_power_from_its_residues() {
        let context = Context::new();
        let base = UBig::from(u64::MAX - 6);
        let moduli = Moduli::new(Moduli::count_for(64.0 * 40.0), &context).unwrap();
        let residue = |&modulus| vec![power(&Residue::new(&base, modulus), 40).value()];
        let residues: Vec<_> = moduli.0.iter().map(residue).collect();
        assert_eq!(moduli.recover(&residues, &context).unwrap(), [base.pow(40)]);
    }
}
