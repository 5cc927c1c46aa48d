//! How far the estimate from strips can be off. docs/bounds.md has the two arguments.

use super::Grid;
use crate::probability::Component;

impl Grid {
    /// The most that the estimate from strips of `width` can be off, relative to itself, for the
    /// columns that they leave out.
    pub(super) fn strip_error(&self, width: usize, worst: Component<f64>) -> f64 {
        let ([rows, span], columns) = ([0, 1].map(|axis| self.longest(axis) as f64), self.shape[1]);
        let (reach, q) = (self.longest(1) - 1, worst.q);
        let nearby = self.blocks.len() as f64 * (4.0 * rows - 3.0) * (4.0 * span - 3.0) + 1.0;
        let by_blocks = if width > 2 * reach {
            (-nearby * (-self.likeliest_block(worst)).ln_1p()).exp_m1()
        } else {
            f64::INFINITY
        };
        let smallest =
            self.blocks.iter().map(|block| block[0] * block[1]).min().unwrap_or(1) as f64;
        let (around, onward) = (
            (3.0 * rows - 2.0) * (3.0 * span - 2.0),
            q * ((2.0 * rows - 1.0) * (2.0 * span - 1.0) - smallest),
        );
        let by_chains = match width.checked_sub(3 * reach) {
            Some(gap) if self.f.is_none() && onward < 1.0 => {
                around * q * onward.powi(gap.div_ceil(reach.max(1)) as i32)
                    / (1.0 - onward)
                    / worst.p.powf(around)
            }
            _ => f64::INFINITY,
        };
        let error = by_blocks.min(by_chains);
        match (self.wraps[1], width == columns || reach == 0) {
            (false, true) => 0.0,
            (false, false) => error,
            (true, _) if columns >= 2 * width => 5.0 * error,
            (true, _) => f64::INFINITY,
        }
    }

    /// Whether a ring of rows `width` wide is sure to regenerate so often that its steady state
    /// counts. The rows are fresh if they hold no failed cell, or the last no wholly failed place
    /// of a block.
    pub(super) fn closes(&self, width: usize, worst: Component<f64>) -> bool {
        let rows = (self.longest(0) - 1).max(1) as f64;
        let each = |block: &[usize; 2]| match self.f {
            None => rows * (-worst.q.powf(block[1] as f64)).ln_1p(),
            Some(_) => rows * (-worst.q).ln_1p(),
        };
        let stale = -(width as f64 * self.blocks.iter().map(each).sum::<f64>()).exp_m1();
        self.shape[0] as f64 / rows * stale.max(1e-300).ln()
            < self.likeliest_block(worst).max(1e-300).ln() - 60.0
    }

    /// A guess at the real error, which is far less.
    pub(super) fn likely_error(&self, width: usize, worst: Component<f64>) -> f64 {
        let (longest, lowest) = (
            self.longest(1),
            self.blocks.iter().filter(|block| block[1] > 1).map(|block| block[0]).min(),
        );
        match (lowest, self.f) {
            _ if width == self.shape[1] && !self.wraps[1] => 0.0,
            (None, _) => 0.0,
            // Correlation reaches one column further only if about `lowest` more cells fail.
            (Some(lowest), None) => worst.q.min(0.5).powf(lowest as f64 * (width - longest) as f64),
            (_, Some(_)) => self
                .likeliest_block(worst)
                .min(0.5)
                .powf((width - longest) as f64 / (longest - 1) as f64),
        }
    }
}
