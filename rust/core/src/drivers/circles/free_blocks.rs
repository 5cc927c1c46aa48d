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
