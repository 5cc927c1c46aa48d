//! Random numbers by the SplitMix64 of Steele, Lea and Flood. Each stream has a number of its own,
//! so that what it gives does not depend on the threads.

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

pub(crate) struct Random(u64);

#[inline(always)]
fn mixed(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

impl Random {
    #[inline(always)]
    pub fn new(seed: u64, stream: usize) -> Self {
        Self(mixed(mixed(seed).wrapping_add((stream as u64).wrapping_mul(GOLDEN))))
    }

    /// In `[0, 1)`.
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        (mixed(self.0) >> 11) as i64 as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        ((self.uniform() * count as f64) as usize).min(count - 1)
    }
}
