//! Runs of `k` among identical components, for any `n`, in double-double arithmetic.
//!
//! With `μ = n p q^k` failing runs expected, a short inclusion–exclusion series serves small `μ`
//! and the recurrence's dominant root serves large `μ`. Each is used only where it is accurate.
//! What is left, nearly dead components above all, goes through the positive recurrence itself.

use std::f64::consts::PI;

use super::Chain;
use super::recurrence::Recurrence;
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::{Double, Mantissa, Number, Real, Scaled, Wide, power};
use crate::probability::{Component, Outcome};

/// Past this `μ` the series is long and cancels too much.
const SERIES_LIMIT: f64 = 30.0;
/// The series keeps 14 of its 32 digits if it cancels no more than this.
const CANCELLATION_LIMIT: f64 = 1e16;

struct Run<M> {
    n: usize,
    k: usize,
    ring: bool,
    p: Scaled<M>,
    q: Scaled<M>,
}

impl Chain {
    /// The outcome for identical components. Every cut must be a run of `k`.
    pub fn identical<M: Mantissa>(
        &self,
        k: usize,
        component: Component<Wide>,
        context: &Context,
    ) -> Result<Outcome<Scaled<M>>> {
        let Component { p, q } = component.converted::<Scaled<M>>();
        if k > self.n || q.is_negligible() || p.is_negligible() {
            return Ok(Outcome::certain().swapped_if(k <= self.n && p.is_negligible()));
        }
        let run = Run { n: self.n, k, ring: self.is_ring(), p, q };
        let q_to_k = run.all_fail(k);
        let expected = q_to_k.times(&p).to_f64() * self.n as f64;
        let mut works = if expected > 1.0 { run.dominant_root() } else { None };
        if works.is_none() && expected < SERIES_LIMIT {
            if let Some(outcome) = run.series(q_to_k) {
                return Ok(outcome);
            }
            works = run.dominant_root();
        }
        // Failure is likely by now, so nothing is lost by subtracting.
        let works = works.map_or_else(|| run.recurrence(self, context), Ok)?;
        Ok(Outcome { works, fails: Scaled::<M>::one().excess_over(&works) })
    }
}

impl<M: Mantissa> Run<M> {
    /// `q^count`. Squaring doubles a rounding error, so while the power is near 1 its complement is
    /// kept.
    fn all_fail(&self, count: usize) -> Scaled<M> {
        let (mut some_work, one) = (Scaled::zero(), Scaled::one());
        let mut all = one;
        for bit in (0..=count.ilog2()).rev() {
            some_work = some_work.times(&one.plus(&all));
            all = all.times(&all);
            if count >> bit & 1 == 1 {
                (some_work, all) = (some_work.plus(&all.times(&self.p)), all.times(&self.q));
            }
            if some_work.to_f64() < 0.5 {
                all = one.excess_over(&some_work);
            }
        }
        all
    }

    /// Inclusion–exclusion over the places where a run of `k` failures begins.
    fn series(&self, q_to_k: Scaled<M>) -> Option<Outcome<Scaled<M>>> {
        let x = q_to_k.times(&self.p);
        let (mut odd, mut even) = (Scaled::<M>::zero(), Scaled::<M>::zero());
        if self.ring {
            odd = self.all_fail(self.n);
        }
        // x^(l-1) / (l-1)!
        let mut factor = Scaled::<M>::one();
        for l in 1..=self.n / self.k {
            let free = self.n - l * self.k;
            if free + 1 < l + usize::from(self.ring) {
                break;
            }
            let falling = |top: usize| {
                (0..l - 1)
                    .fold(factor, |product, i| product.times(&Scaled::<M>::from_count(top - i)))
            };
            let share = x.over(&Scaled::<M>::from_count(l));
            let term = if self.ring {
                falling(free - 1).times(&share.times(&Scaled::<M>::from_count(self.n)))
            } else {
                falling(free)
                    .times(&share.times(&Scaled::<M>::from_count(free + 1 - l)).plus(&q_to_k))
            };
            (if l % 2 == 1 { &mut odd } else { &mut even }).add(&term);
            let fails = odd.excess_over(&even);
            let rarer = fails.to_f64().min(Scaled::<M>::one().excess_over(&fails).to_f64());
            let digits = if rarer > 1e-3 || odd.to_f64() < 0.5 { 1e-21 } else { 1e-34 };
            // The partial sums enclose the truth (Bonferroni), so the error is at most a term.
            if term.is_less(&odd.times(&Scaled::<M>::new(digits))) {
                break;
            }
            factor = factor.times(&share);
        }
        let outcome = Outcome {
            works: Scaled::<M>::one().plus(&even).excess_over(&odd),
            fails: odd.excess_over(&even),
        };
        // Besides cancelling, the sum magnifies the rounding of q^k, which grows with k p,
        // through the root q that the alternating form has and the true recurrence lacks.
        let (works, windows) = (outcome.works.to_f64(), self.n as f64 / self.k as f64);
        let roundings = 1.0 + self.k as f64 * self.p.to_f64();
        let spurious = self.all_fail(self.n).to_f64() * windows * windows * roundings;
        (works > 0.01 || odd.to_f64() + spurious < CANCELLATION_LIMIT * works).then_some(outcome)
    }

    /// The sums of `u^j` and of `(j + 1) u^j` over `j < k`, by doubling.
    fn geometric_sums(&self, u: Scaled<M>) -> (Scaled<M>, Scaled<M>) {
        let (mut plain, mut weighted, mut top, mut terms) =
            (Scaled::<M>::one(), Scaled::<M>::one(), u, 1);
        for bit in (0..self.k.ilog2()).rev() {
            weighted
                .add_product(&top, &plain.times(&Scaled::<M>::from_count(terms)).plus(&weighted));
            plain.add(&plain.times(&top));
            (top, terms) = (top.times(&top), 2 * terms);
            if self.k >> bit & 1 == 1 {
                terms += 1;
                plain.add(&top);
                weighted.add_product(&top, &Scaled::<M>::from_count(terms));
                top = top.times(&u);
            }
        }
        (plain, weighted)
    }

    /// The reliability from the root `s` of `p s (1 + qs + ... + (qs)^(k-1)) = 1` alone,
    /// if the other roots provably add less than a unit in the last place.
    fn dominant_root(&self) -> Option<Scaled<M>> {
        if self.k == 1 {
            return Some(power(&self.p, self.n));
        }
        let (n, k) = (self.n as f64, self.k as f64);
        // Newton's method on the logarithms, where the equation is convex and rises, so that it
        // converges from any start and a step bounds the distance that is left.
        let mut s = Scaled::<M>::one();
        let (plain, weighted) = (0..200).find_map(|_| {
            let (plain, weighted) = self.geometric_sums(self.q.times(&s));
            let step =
                -self.p.times(&s).times(&plain).ln_precisely() * plain.over(&weighted).to_f64();
            let growth = if step.abs() < 0.5 {
                Wide::new(Double::sum(1.0, step.exp_m1())).converted()
            } else {
                Scaled::<M>::exp(step)
            };
            s = s.times(&growth);
            (step.abs() * k < 1e-17).then_some((plain, weighted))
        })?;
        // One more step, in the arithmetic itself, gives the root its derivative.
        let (step, value) = (
            plain.over(&weighted),
            self.p.times(&s).times(&self.geometric_sums(self.q.times(&s)).0),
        );
        s = s.times(&step.plus(&Scaled::one()).excess_over(&step.times(&value)));
        let (plain, weighted) = self.geometric_sums(self.q.times(&s));
        // Every root w of w^k (1 - w) = p q^k but q and λ = 1/s lies at an angle of at least
        // 2π/k, so r = |w|/λ has r^(-2k) >= 1 + 4 r λ sin²(π/k) / (1 - λ)².
        // The m-th pair lies m times as far round, so after a few windows only the first counts.
        let needed = (35.0 + if n < 8.0 * k { k.ln() } else { 0.0 }) / (n - k);
        let gap = -f64::exp_m1(-s.ln_precisely());
        let spread = 4.0 * (-needed - s.ln()).exp() * ((PI / k).sin() / gap).powi(2);
        if spread.ln_1p() < 2.0 * k * needed {
            return None;
        }
        let decay = Scaled::<M>::one().over(&power(&s, self.n));
        Some(if self.ring {
            decay
        } else {
            decay.times(&plain).over(&self.p.times(&weighted).times(&s))
        })
    }

    fn positive(&self) -> Recurrence<Scaled<M>> {
        Recurrence {
            n: self.n,
            k: self.k,
            ring: self.ring,
            component: Component { p: self.p, q: self.q },
        }
    }

    fn recurrence(&self, chain: &Chain, context: &Context) -> Result<Scaled<M>> {
        let (n, k) = (self.n as f64, self.k as f64);
        let (by_powers, by_sweep) = (2.0 * k * k * (n.log2() + 2.0), 8.0 * n);
        let operations = by_powers.min(by_sweep);
        let steps = if by_powers < by_sweep { by_powers } else { n };
        let advice = "at this k and n, components so unlikely to work need a smaller system";
        context.admit(
            Cost { steps, operations, values: 6.0 * k },
            Price::of::<Scaled<M>>(),
            1,
            advice,
        )?;
        let positive = self.positive();
        let latest = if by_powers < by_sweep {
            positive.by_powers(context)?
        } else {
            positive.by_sweep(chain, context)?
        };
        positive.reliability(&latest, context)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::families::Family;
    use crate::weights::{Scale, Weights};

    #[test]
    fn every_method_that_accepts_agrees_with_the_sweep() {
        let context = Context::new();
        let mut accepted = [0; 2];
        for (n, k) in [(7, 7), (9, 4), (300, 2), (300, 9), (2000, 3), (1500, 40), (900, 200)] {
            for (ring, p) in [1e-200, 1e-9, 0.004, 0.03, 0.1, 0.25, 0.5, 0.9]
                .into_iter()
                .flat_map(|p| [(false, p), (true, p)])
            {
                let chain =
                    Chain::weighted(&Scale::new(Weights::Unit(n), k as u128).unwrap(), ring)
                        .unwrap();
                let Component { p, q } = Component::from_p(p).wide();
                let expected =
                    chain.sweep(&|_| Component { p, q }, Price::WIDE, &context).unwrap().works;
                let check = |works: Wide| {
                    assert!(
                        works.over(&expected).ln_precisely().abs() < 1e-14,
                        "{n} {k} {ring} {p:?}"
                    )
                };
                let run = Run { n, k, ring, p, q };
                let short = power(&q, k).times(&p).to_f64() * (n as f64) < SERIES_LIMIT;
                let series =
                    short.then(|| run.series(power(&q, k))).flatten().map(|outcome| outcome.works);
                for (count, works) in accepted.iter_mut().zip([series, run.dominant_root()]) {
                    *count += works.map(check).iter().count();
                }
                check(run.recurrence(&chain, &context).unwrap());
                let by_powers = run.positive().by_powers(&context).unwrap()[k];
                assert!(
                    by_powers
                        .over(&run.positive().by_sweep(&chain, &context).unwrap()[k])
                        .ln_precisely()
                        .abs()
                        < 1e-25
                );
            }
        }
        assert!(accepted.iter().all(|&count| count > 30), "{accepted:?}");
    }
}
