//! The distribution of a count as a tree of convolutions, each kept only where it matters.
//!
//! A node's chance of `j` is the sum of its left child's of `i` times its right child's of `j - i`.
//! Every chance outside a band is below the cutoff.

use crate::context::Context;
use crate::error::Result;
use crate::number::band::{Band, UNIT};
use crate::number::{LANES, Lanes, Number, Vector, array_of};
use crate::probability::Component;

/// The components of a leaf.
const LEAF: usize = 32;
/// The distributions of the failures among ever larger parts of some components.
pub(super) struct Tree(Vec<Vec<Band>>);

impl Tree {
    /// It keeps only its root, unless it is to be passed backward.
    pub fn new(
        components: &[Component<f64>],
        cutoff: f64,
        both_ways: bool,
        context: &Context,
    ) -> Result<Self> {
        let workers = Context::workers_for(4.0 * components.len() as f64);
        let groups: Vec<_> = components.chunks(LEAF * LANES).collect();
        let leaves = context.map(workers, groups.len(), |group| {
            let chances = count_leaves(groups[group], |_| ());
            let leaf = |lane: usize| {
                Band { lowest: 0, values: chances.map(|chance| chance.0[lane]).into() }
                    .trimmed(cutoff)
            };
            context.spend(f64::steps(groups[group].len()))?;
            Ok((0..groups[group].len().div_ceil(LEAF)).map(leaf).collect::<Vec<_>>())
        })?;
        let mut levels = vec![leaves.into_iter().flatten().collect::<Vec<_>>()];
        while let Some(level) = levels.last().filter(|level| level.len() > 1) {
            let next = in_batches(workers, level.len().div_ceil(2), context, |parent| match level
                .get(2 * parent + 1)
            {
                Some(right) => level[2 * parent].plus((right, 1), cutoff, context),
                None => Ok(level[2 * parent].clone()),
            })?;
            if !both_ways {
                levels.clear();
            }
            levels.push(next);
        }
        Ok(Self(levels))
    }

    pub fn root(&self) -> &Band {
        &self.0[self.0.len() - 1][0]
    }

    /// For each component, the mean of `value` at the number of failures among the others.
    pub fn backward_pass(
        &self,
        components: &[Component<f64>],
        value: Band,
        context: &Context,
    ) -> Result<Vec<f64>> {
        let (workers, mut values) =
            (Context::workers_for(4.0 * components.len() as f64), vec![value]);
        for level in self.0.iter().rev().skip(1) {
            values = in_batches(workers, level.len(), context, |node| {
                let (value, own) = (&values[node / 2], level[node].range());
                level.get(node ^ 1).map_or(Ok(value.clone()), |sibling| {
                    value.before((sibling, 1), own.start - 1..own.end, context)
                })
            })?;
        }
        let mut means = vec![0.0; components.len()];
        let tasks = means
            .chunks_mut(LEAF * LANES)
            .zip(components.chunks(LEAF * LANES))
            .zip(values.chunks(LANES));
        context.for_each(
            workers,
            tasks,
            &mut Vec::new(),
            |prefixes, ((means, components), values)| {
                backward_leaves(components, values, prefixes, means);
                context.spend(f64::work(8 * means.len()))
            },
        )?;
        Ok(means)
    }
}

/// Like [`Context::map`], for many small tasks.
fn in_batches(
    workers: usize,
    count: usize,
    context: &Context,
    work: impl Fn(usize) -> Result<Band> + Sync,
) -> Result<Vec<Band>> {
    let size = count.div_ceil(64);
    let batch = |batch: usize| {
        (batch * size..count.min((batch + 1) * size)).map(&work).collect::<Result<Vec<_>>>()
    };
    Ok(context.map(workers, count.div_ceil(size), batch)?.into_iter().flatten().collect())
}

/// The component at `offset` of each leaf. Those that are missing work.
#[inline(always)]
fn across(components: &[Component<f64>], offset: usize) -> Component<Vector> {
    let get =
        |lane: usize| components.get(lane * LEAF + offset).copied().unwrap_or(Component::working());
    Component { p: Lanes(array_of(|lane| get(lane).p)), q: Lanes(array_of(|lane| get(lane).q)) }
}

/// The distributions of some leaves as lanes. `record` sees them before each component.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn count_leaves(
    components: &[Component<f64>],
    mut record: impl FnMut(&[Vector]),
) -> [Vector; LEAF + 1] {
    let mut chances = [Vector::zero(); LEAF + 1];
    chances[0] = Vector::splat(&UNIT);
    for offset in 0..LEAF {
        record(&chances[..=offset]);
        let (Component { p, q }, mut fewer) = (across(components, offset), Vector::zero());
        for chance in &mut chances[..offset + 2] {
            (*chance, fewer) = (chance.times(&p).plus(&fewer.times(&q)), *chance);
        }
    }
    chances
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn backward_leaves(
    components: &[Component<f64>],
    values: &[Band],
    prefixes: &mut Vec<Vector>,
    means: &mut [f64],
) {
    prefixes.clear();
    count_leaves(components, |prefix| prefixes.extend_from_slice(prefix));
    let at = |count: usize| {
        Lanes(array_of(|lane| values.get(lane).map_or(0.0, |value| value.get(count as isize))))
    };
    let mut value: [Vector; LEAF] = array_of(at);
    for offset in (0..LEAF).rev() {
        let (Component { p, q }, mut mean) = (across(components, offset), Vector::zero());
        for (chance, value) in prefixes[offset * (offset + 1) / 2..].iter().zip(&value[..=offset]) {
            mean.add_product(chance, value);
        }
        means
            .iter_mut()
            .skip(offset)
            .step_by(LEAF)
            .zip(mean.0)
            .for_each(|(out, mean)| *out = mean / UNIT);
        for count in 0..offset {
            value[count] = value[count].times(&p).plus(&value[count + 1].times(&q));
        }
    }
}
