//! Runs of `k` among identical components, by the recurrence whose terms are all positive.
//!
//! `a(m)` is the chance that component `m` works and nothing before it has failed, and is the sum
//! of `p q^j a(m - 1 - j)` over `j < k`.

use std::collections::VecDeque;

use super::line::Event;
use super::{Chain, Line};
use crate::context::Context;
use crate::drivers::Sweeper;
use crate::error::Result;
use crate::number::{Number, whole};
use crate::probability::Component;

pub(super) struct Recurrence<N> {
    pub n: usize,
    pub k: usize,
    pub ring: bool,
    pub component: Component<N>,
}

impl<N: Number> Recurrence<N> {
    /// The reliability, from `a(n - k)` to `a(n)`.
    pub fn reliability(&self, latest: &[N], context: &Context) -> Result<N> {
        let (mut works, mut run) = (N::zero(), N::one());
        for j in 0..self.k {
            let closing = match self.ring {
                true => latest[self.k - j - 1].times(&self.component.p).times(&whole(j + 1)),
                false => latest[self.k - j].clone(),
            };
            works.add_product(&run, &closing);
            run = run.times(&self.component.q);
            context.spend(N::work(8))?;
        }
        Ok(works)
    }

    /// `a(n - k)` to `a(n)`, from the sweep.
    pub fn by_sweep(&self, chain: &Chain, context: &Context) -> Result<Vec<N>> {
        let mut latest = VecDeque::from([N::one()]);
        let record = |event: Event<N>| {
            if let Event::Read(slots) = event {
                latest.drain(..(latest.len() + slots.len()).saturating_sub(self.k + 1));
                latest.extend(slots.iter().map(|slot| slot.mass.clone()));
            }
        };
        Line::new(chain, 0, self.n).recorded(record, context)?.read_all(
            self.n,
            |_| self.component.clone(),
            context,
        )?;
        Ok(latest.into())
    }

    /// The same from `x^(n-k)` modulo the recurrence.
    pub fn by_powers(&self, context: &Context) -> Result<Vec<N>> {
        let (k, Component { p, q }) = (self.k, &self.component);
        let taps: Vec<N> =
            std::iter::successors(Some(p.clone()), |tap| Some(tap.times(q))).take(k).collect();
        let dot = |left: &[N], right: &mut dyn Iterator<Item = &N>| {
            let sum = left
                .iter()
                .zip(right)
                .fold(N::zero(), |sum, (left, right)| sum.plus(&left.times(right)));
            context.spend(N::steps(k)).map(|()| sum)
        };
        let exponent = self.n - k;
        let mut remainder = vec![N::one()];
        for bit in (0..usize::BITS - exponent.leading_zeros()).rev() {
            let shift = exponent >> bit & 1;
            let mut square = vec![N::zero(); 2 * remainder.len() - 1 + shift];
            for (i, left) in remainder.iter().enumerate() {
                let doubled = left.clone().plus(left);
                for (j, right) in remainder.iter().enumerate().skip(i) {
                    square[i + j + shift].add_product(if i == j { left } else { &doubled }, right);
                }
                context.spend(N::steps(k))?;
            }
            while let Some(top) = (square.len() > k).then(|| square.pop()).flatten() {
                square
                    .iter_mut()
                    .rev()
                    .zip(&taps)
                    .for_each(|(sum, tap)| sum.add_product(&top, tap));
                context.spend(N::steps(k))?;
            }
            remainder = square;
        }
        let mut first = vec![N::one()];
        while first.len() < 2 * k {
            first.push(dot(&taps, &mut first.iter().rev())?);
        }
        (0..=k).map(|offset| dot(&remainder, &mut first[offset..].iter())).collect()
    }
}
