//! Whether a run or a count occurs in a sample, with eight flags to a word.

use prefetch_index::prefetch_index;

use super::shift::UNROLLED;
use super::{Shift, keep_plain};
use crate::number::array_of;

const WORD: usize = 8;
/// The lowest bit of each byte.
pub(crate) const ONES: u64 = u64::from_le_bytes([1; WORD]);
/// The starts that a search for a run looks at together.
const TOGETHER: usize = 4 * WORD;

/// Flags are read faster than memory gives them, so it asks for those this far on.
const AHEAD: usize = 2048;

/// Fewer flags are read in the time of a branch that was not foreseen.
const WORTH_STOPPING: usize = 8 * TOGETHER;

type Words = [u64; TOGETHER / WORD];

/// A byte for each start, or for any that lie a multiple of [`TOGETHER`] from it.
#[derive(Default)]
struct Runs {
    /// Whether all flags of the run are 1, and whether none is.
    of_ones: Words,
    of_zeros: Words,
    /// The bits of all its flags.
    seen: Words,
}

impl Runs {
    #[inline(always)]
    fn read(&mut self, part: &[u8], len: usize) {
        let (mut all, mut any) = ([u64::MAX; TOGETHER / WORD], Words::default());
        // Only a loop of a constant length gets its words as vectors.
        for offset in 0..if (2..=UNROLLED).contains(&len) { len } else { WORD } {
            let words = part[offset.min(len - 1)..][..TOGETHER].as_chunks().0;
            all = array_of(|place| all[place] & u64::from_le_bytes(words[place]));
            any = array_of(|place| any[place] | u64::from_le_bytes(words[place]));
        }
        self.of_ones = array_of(|place| self.of_ones[place] | all[place]);
        self.of_zeros = array_of(|place| self.of_zeros[place] | !any[place]);
        self.seen = array_of(|place| self.seen[place] | any[place]);
    }
}

impl Shift {
    /// Whether [`Self::occurs`] can read a sample, and is quicker than a walk.
    #[inline(always)]
    pub fn reads_words(self) -> bool {
        if self.is_run {
            self.width <= WORD && self.n >= TOGETHER + WORD
        } else {
            (WORD..=255).contains(&self.n)
        }
    }

    /// Whether the pattern occurs among the flags that are 1, or else `among_zeros`. It does not know
    /// if a flag that it reads is something else.
    #[inline(always)]
    pub fn occurs(self, flags: &[u8], among_zeros: bool) -> Option<bool> {
        if !self.is_run {
            let (whole, rest) = flags.as_chunks::<WORD>();
            let last =
                u64::from_le_bytes(*flags.last_chunk()?) >> 8 >> (8 * (WORD - 1 - rest.len()));
            let (mut sum, mut seen) = (last, last);
            for flags in whole {
                (sum, seen) = (
                    sum.wrapping_add(u64::from_le_bytes(*flags)),
                    seen | u64::from_le_bytes(*flags),
                );
                keep_plain();
            }
            let ones = (sum.wrapping_mul(ONES) >> 56) as usize;
            return (seen & !ONES == 0)
                .then(|| if among_zeros { self.n - ones } else { ones } >= self.width);
        }
        let (len, mut rest, mut runs) = (TOGETHER + self.width - 1, flags, Runs::default());
        runs.read(&flags[flags.len() - len..], self.width);
        let verdict = |runs: &Runs| {
            let found = if among_zeros { runs.of_zeros } else { runs.of_ones };
            let joined: Words = array_of(|place| found[place] & ONES | runs.seen[place] & !ONES);
            joined.iter().fold(0, |all, each| all | each)
        };
        while rest.len() > len {
            runs.read(&rest[..len], self.width);
            rest = &rest[TOGETHER..];
            prefetch_index(rest, AHEAD);
            keep_plain();
            let is_due = (flags.len() - rest.len()) % WORTH_STOPPING == 2 * TOGETHER;
            if is_due && rest.len() > WORTH_STOPPING && verdict(&runs) != 0 {
                break;
            }
        }
        let joined = verdict(&runs);
        (joined & !ONES == 0).then_some(joined != 0)
    }
}
