//! Samples of a chain that works, by the partial rejection of Guo, Jerrum and Liu.
//!
//! A flaw is a working component with a cut right after it, or a cut at the start of a line. Two
//! flaws that share a component cannot both occur. So drawing the components of any flaw again,
//! until there is none, gives exactly the distribution given that there is none.

use super::Chain;
use crate::context::Context;
use crate::error::Result;
use crate::number::Random;

impl Chain {
    /// Whether flaws die out quickly, where no `q` is above `worst`. From `k / (k + 1)` on, a run
    /// would rather go on than end.
    pub fn sheds_flaws(&self, worst: f64) -> bool {
        let k = self.shortest_cut() as f64;
        worst <= 0.9 * k / (k + 1.0) && 2 * self.longest_span() + 2 < self.n
    }

    /// Turns a free sample into one with no flaw. A ring that has wholly failed has none either.
    pub fn shed_flaws(
        &self,
        q: &[f64],
        random: &mut Random,
        failed: &mut [u8],
        context: &Context,
    ) -> Result<()> {
        let (n, ring, longest) = (self.n, self.is_ring(), self.longest_span());
        let is_flaw = |failed: &[u8], start: usize| {
            let (end, is_first) = (start + self.span(start), start == 0 && !ring);
            (is_first || failed[self.wrap(start + n - 1)] == 0)
                && (ring || end <= n)
                && (start..end).all(|index| failed[self.wrap(index)] == 1)
        };
        let (shortest, mut run, mut suspects) =
            (self.shortest_cut(), 0, Vec::from_iter(n - longest..n));
        for (index, &has_failed) in failed.iter().enumerate() {
            run = (run + 1) * usize::from(has_failed);
            if run == shortest {
                suspects.push(index + 1 - run);
            }
        }
        while let Some(start) = suspects.pop() {
            if !is_flaw(failed, start) {
                continue;
            }
            let end = start + self.span(start);
            for index in
                (start + n - usize::from(ring || start > 0)..end + n).map(|index| self.wrap(index))
            {
                failed[index] = (random.uniform() < q[index]).into();
            }
            let near = (start + n - longest..=end + n).map(|index| self.wrap(index));
            suspects.extend(near.filter(|&other| failed[other] == 1));
            context.spend(8 * longest as u64)?;
        }
        Ok(())
    }
}
