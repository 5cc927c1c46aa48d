//! Exact counts of the working states of any chain, by the recurrence of Wu and Chen.
//!
//! With `x` for a failure, the first `i` components have `A(i) = (1 + x) A(i-1)` working states,
//! less `x^(i-s) A(s-1)` for each start `s` whose run first holds a cut at `i`. Residues may
//! subtract. A ring is one line for each component that can be the first to work, as in Chang, Chen
//! and Hwang.

use std::collections::VecDeque;

use dashu_int::IBig;

use super::Chain;
use crate::context::{Context, Cost, Work};
use crate::drivers::residues;
use crate::error::Result;
use crate::families::COUNTING_ADVICE;
use crate::number::Modulus;
use crate::quantity::Basis;

impl Chain {
    pub(super) fn by_wu_and_chen(&self, basis: Basis, context: &Context) -> Result<Vec<IBig>> {
        let n = self.n;
        let cost = Cost { values: self.longest_span() as f64 + 4.0, ..self.plain_cost() };
        residues::coefficients((n, basis), cost, COUNTING_ADVICE, context, &|modulus| {
            let Some(opening) = self.opening else {
                return line(n, &|start| start + self.span(start), modulus, context);
            };
            let mut counts = vec![0; n + 1];
            for failed in 0..self.cases() {
                let len = n - failed - 1;
                // The first components have failed, and so complete a run that reaches them.
                let end = |start: usize| match start + self.span(opening + failed + 1 + start) {
                    end if end < n => end.min(len),
                    _ => n,
                };
                let own = line(len, &end, modulus, context)?;
                counts[failed..]
                    .iter_mut()
                    .zip(own)
                    .for_each(|(sum, count)| *sum = modulus.sum(*sum, count));
            }
            Ok(counts)
        })
    }
}

/// The counts of `len` components, where the run from each start first holds a cut at its `end`.
#[rustversion::attr(
    since(1.89),
    multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))
)]
#[rustversion::attr(before(1.89), multiversion::multiversion(targets("x86_64+avx2")))]
fn line(
    len: usize,
    end: &dyn Fn(usize) -> usize,
    modulus: Modulus,
    context: &Context,
) -> Result<Vec<u64>> {
    let first_row = || {
        let mut row = vec![0; len + 1];
        row[0] = 1;
        row
    };
    // `A(start - 1)` and all after it. A row is zero past its degree, which only ever grows.
    let (mut rows, mut spare, mut start) =
        (VecDeque::from([first_row(), first_row()]), Vec::new(), 0);
    // The most components fail if one works only where it would complete a cut.
    let (mut degree, mut next_working) = (0, end(0));
    for read in 1..=len {
        if read == next_working {
            next_working = end(read);
        } else {
            degree += 1;
        }
        let mut next = spare.pop().unwrap_or_else(first_row);
        let (last, ends_here) = (&rows[rows.len() - 1], start < read && end(start) == read);
        // The first subtraction shares the pass of the sum.
        let from = if ends_here { read - start } else { read + 1 }.min(degree + 1);
        let sums = |from: usize| {
            last[from..]
                .iter()
                .zip(&last[from - 1..])
                .map(|(&works, &fails)| modulus.sum(works, fails))
        };
        next[1..from].iter_mut().zip(sums(1)).for_each(|(next, sum)| *next = sum);
        for (next, (sum, &cut)) in next[from..=degree].iter_mut().zip(sums(from).zip(&rows[0])) {
            *next = modulus.difference(sum, cut);
        }
        if ends_here {
            spare.extend(rows.pop_front());
            start += 1;
        }
        while start < read
            && end(start) == read
            && let Some(before) = rows.pop_front()
        {
            for (next, &cut) in
                next[(read - start).min(degree + 1)..=degree].iter_mut().zip(&before)
            {
                *next = modulus.difference(*next, cut);
            }
            spare.push(before);
            start += 1;
        }
        rows.push_back(next);
        context.spend(Work::step(read as u64))?;
    }
    Ok(rows.pop_back().unwrap_or_default())
}
