//! Rotation classes of at most 64 components as bit masks, in bulk.

use super::RotationClasses;
use crate::error::{Result, require};

/// The classes of [`RotationClasses`] in the same order. Bit `i` is set if component `i` failed.
pub struct ClassMasks(Source);

enum Source {
    All { n: u32, word: Option<u64>, repeat: u32 },
    Fixed(RotationClasses),
}

impl ClassMasks {
    /// All classes, or those with this many failed components.
    pub fn new(n: usize, failures: Option<usize>) -> Result<Self> {
        require((1..=64).contains(&n), "masks need n between 1 and 64")?;
        if failures.is_some() {
            return Ok(Self(Source::Fixed(RotationClasses::new(n, failures)?)));
        }
        Ok(Self(Source::All { n: n as u32, word: Some(u64::MAX >> (64 - n)), repeat: 1 }))
    }

    /// Writes the next classes and returns how many, which is 0 at the end.
    /// The slices must have room for two classes at least.
    pub fn fill(&mut self, masks: &mut [u64], periods: &mut [i64]) -> usize {
        match &mut self.0 {
            Source::All { n, word, repeat } => fill_all(*n, word, repeat, masks, periods),
            Source::Fixed(classes) => {
                let slots = masks.iter_mut().zip(periods);
                let write = |(mask, period): (&mut u64, &mut i64)| {
                    classes.advance().then(|| {
                        *mask = classes
                            .runs()
                            .map(|(start, length)| u64::MAX >> (64 - length) << start)
                            .sum();
                        *period = classes.period() as i64;
                    })
                };
                slots.map_while(write).count()
            }
        }
    }
}

/// The algorithm of Fredricksen, Kessler and Maiorana on a single machine word: clear the
/// last failure and repeat what is before it. A word whose very last component has failed is
/// followed by an aperiodic one that needs no repeating, so each round handles that too.
#[multiversion::multiversion(targets("x86_64+lzcnt+bmi2"))]
fn fill_all(
    n: u32,
    next: &mut Option<u64>,
    pattern: &mut u32,

    masks: &mut [u64],
    periods: &mut [i64],
) -> usize {
    let Some(mut word) = *next else { return 0 };
    let divisors: u64 =
        (1..=n).filter(|&length| n.is_multiple_of(length)).map(|length| 1 << (length - 1)).sum();
    let (all, room) = (u64::MAX >> (64 - n), masks.len().min(periods.len()));
    let (mut repeat, mut count) = (*pattern, 0);
    while count + 1 < room {
        (masks[count], periods[count]) = (word, repeat.into());
        count += (divisors >> (repeat - 1) & 1) as usize;
        let shorter = word & (all >> 1);
        (masks[count], periods[count]) = (shorter, n.into());
        count += usize::from(shorter != word);
        if shorter == 0 {
            *next = None;
            return count;
        }
        repeat = shorter.ilog2() + 1;
        word = shorter & ((1 << (repeat - 1)) - 1);
        word |= word << repeat;
        let mut length = 2 * repeat;
        while length < n {
            word |= word << length;
            length *= 2;
        }
        word &= all;
    }
    (*next, *pattern) = (Some(word), repeat);
    count
}
