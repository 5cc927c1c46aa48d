//! A bound that shows most points of a circle to be negligible, with no evaluation.
//!
//! Cut the line into blocks, with a *guard* between each two. Where both its guards hold, a block is
//! *free*: nothing in it can change the system's state. Summing over its `m` components then gives
//! the factor `(1 + w)^m`, whose modulus is a share `s^m` of that at the positive point. So the working
//! state's function is at most the mean of `s^(m N)` for `N` free blocks, given that the system works.
//!
//! By Harris's inequality, that condition only makes guards likelier. Without it, every second
//! block is independent, and the Cauchy-Schwarz inequality joins the two halves. If a guard holds
//! with the chance `g`, then `t` blocks give `(1 - g² (1 - s^2m))^(t/2)`.

use super::log_total;

#[derive(Clone, Copy)]
pub(crate) enum FreeBlocks {
    /// No run below this length counts. A guard holds if any of its components works.
    ShortRuns(usize),
    /// So many failures do not count, between two guards that wholly work.
    FewFailures { block: usize, guard: usize },
}

impl FreeBlocks {
    /// The logarithm of that bound for `n` components. It falls with the `angle`, up to half a turn.
    pub(super) fn log_share(self, n: usize, log_radius: f64, angle: f64) -> f64 {
        let (log_p, log_q) = (-log_total(-log_radius), -log_total(log_radius));
        let log_square =
            (-(4.0 * (log_p + log_q).exp() * (angle / 2.0).sin().powi(2)).min(1.0)).ln_1p();
        let bound = |block: usize, guard: usize, holds: f64| match n.saturating_sub(guard)
            / (block + guard)
            / 2
        {
            pairs if pairs == 0 || block == 0 => 0.0,
            pairs => pairs as f64 * (holds * holds * (block as f64 * log_square).exp_m1()).ln_1p(),
        };
        match self {
            Self::FewFailures { block, guard } => bound(block, guard, (guard as f64 * log_p).exp()),
            Self::ShortRuns(shortest) => {
                // A long block keeps little of the fall at a wide angle, and a short guard seldom holds.
                let lengths = |most: usize| {
                    (0..usize::BITS)
                        .map(move |halvings| most >> halvings)
                        .take_while(|&len| len > 0)
                };
                let mut least = 0f64;
                for guard in lengths(shortest.div_ceil(2)).chain(lengths(shortest / 3)) {
                    for block in lengths((shortest + 1).saturating_sub(2 * guard)) {
                        least = least.min(bound(block, guard, -(guard as f64 * log_q).exp_m1()));
                    }
                }
                least
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::FreeBlocks;

    const N: usize = 18;

    /// The failures among so many components from `start` on, if they lie in the line or ring.
    fn failures(failed: u32, start: usize, len: usize, ring: bool) -> usize {
        let read = if ring { u64::from(failed) * ((1 << N) + 1) } else { failed.into() };
        (read >> start & ((1 << len) - 1)).count_ones() as usize
    }

    #[test]
    fn the_bound_holds_round_every_circle() {
        let run = |k| (FreeBlocks::ShortRuns(k), k, k);
        let window = |f, len| (FreeBlocks::FewFailures { block: f - 1, guard: len - 1 }, f, len);
        for (blocks, f, len) in [run(2), run(3), run(5), run(7), window(2, 3), window(3, 4)] {
            for ring in [false, true] {
                let mut counts = [0.0; N + 1];
                for failed in 0..1u32 << N {
                    let works = (0..N).all(|start| failures(failed, start, len, ring) < f);
                    counts[failed.count_ones() as usize] += f64::from(works);
                }
                for log_radius in [-4.0, -1.5, -0.5, 0.0, 1.0, 3.0] {
                    let log_modulus = |angle: f64| {
                        let part = |of: fn(f64) -> f64| -> f64 {
                            let terms = (0..).map(f64::from).zip(counts);
                            terms
                                .map(|(j, count)| count * (j * log_radius).exp() * of(j * angle))
                                .sum()
                        };
                        part(f64::cos).hypot(part(f64::sin)).ln()
                    };
                    for angle in (1..=31).map(|step| f64::from(step) / 10.0) {
                        let bound = blocks.log_share(N, log_radius, angle);
                        assert!(log_modulus(angle) - log_modulus(0.0) <= bound && bound < 0.0);
                    }
                }
            }
        }
    }
}
