//! Exact counts of the working states by number of failures, modulo one number.
//!
//! Each state has a flat row of counts. A component that works adds a row to its successor's as it
//! is, and one that fails adds it one place further on. The failed state needs no row.

use super::TransferMatrix;
use crate::context::{Context, Work};
use crate::error::Result;
use crate::number::Modulus;

impl TransferMatrix {
    pub fn counts(&self, n: usize, modulus: Modulus, context: &Context) -> Result<Vec<u64>> {
        counts(self, n, modulus, context)
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn counts(
    tables: &TransferMatrix,
    n: usize,
    modulus: Modulus,
    context: &Context,
) -> Result<Vec<u64>> {
    // A row begins with a 0, from which it is read to be one place further on. It is 0 past `len`.
    let (stride, mut len) = (n + 2, 1);
    let (mut rows, mut next) =
        (vec![0; tables.widest() * stride], vec![0; tables.widest() * stride]);
    rows[tables.fresh[0] as usize * stride + 1] = 1;
    for step in tables.steps.iter().cycle().take(n) {
        let mut has_grown = false;
        for ((working, failing), row) in
            step.sources().zip(next.chunks_mut(stride)).take(step.targets - 1)
        {
            let starts = working.iter().map(|&source| source as usize * stride + 1);
            let mut sources = starts
                .chain(failing.iter().map(|&source| source as usize * stride))
                .map(|start| &rows[start..=start + len]);
            let row = &mut row[1..=len + 1];
            match (sources.next(), sources.next()) {
                (Some(first), Some(second)) => {
                    for (sum, (&first, &second)) in row.iter_mut().zip(first.iter().zip(second)) {
                        *sum = modulus.sum(first, second);
                    }
                }
                (Some(only), _) => row.copy_from_slice(only),
                _ => row.fill(0),
            }
            for source in sources {
                for (sum, &count) in row.iter_mut().zip(source) {
                    *sum = modulus.sum(*sum, count);
                }
            }
            has_grown |= row[len] != 0;
            context.spend(len as u64)?;
        }
        len += usize::from(has_grown);
        std::mem::swap(&mut rows, &mut next);
        context.spend(Work::step(1))?;
    }
    let mut total = vec![0; n + 1];
    for (row, _) in rows.chunks(stride).zip(&tables.endings).filter(|(_, ending)| ending.0) {
        total.iter_mut().zip(&row[1..]).for_each(|(sum, &count)| *sum = modulus.sum(*sum, count));
    }
    Ok(total)
}
