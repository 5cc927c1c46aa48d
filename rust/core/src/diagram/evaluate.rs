//! The two passes over a diagram: values from the last level to the first, then masses back again.
//!
//! At every level, the masses times the values add up to the value of the root. So a component's
//! Birnbaum importance is the sum over its nodes of the mass times the gap between the successors.

use super::{Diagram, FLUSH_EVERY, Level, Successors, flush, keep_plain};
use crate::number::{Floating, Number};
use crate::probability::{Component, Outcome};

/// A level with fewer nodes is over before a vectorised loop has been set up.
const NARROW: usize = 8;

impl Diagram {
    /// Writes what `join` makes of each node's two successors in `later`.
    #[inline(always)]
    fn join<N>(&self, level: &Level, later: &[N], out: &mut [N], join: impl Fn(&N, &N) -> N) {
        match level.successors {
            Successors::Listed(first) => {
                for (out, &[works, fails]) in out.iter_mut().zip(&self.edges[first..]) {
                    *out = join(&later[works as usize], &later[fails as usize]);
                    keep_plain();
                }
            }
            Successors::Shifted([works, fails]) => {
                let (works, fails) =
                    (&later[level.slots.start + works..], &later[level.slots.start + fails..]);
                let is_narrow = size_of::<N>() > size_of::<f64>() || out.len() < NARROW;
                let nodes = out.iter_mut().zip(works.iter().zip(fails));
                if is_narrow {
                    for (out, (works, fails)) in nodes {
                        *out = join(works, fails);
                        keep_plain();
                    }
                } else {
                    nodes.for_each(|(out, (works, fails))| *out = join(works, fails));
                }
            }
        }
    }

    /// As [`Self::joined`], where `record` sees each level with the values after it.
    #[inline(always)]
    fn backward<N: Number + Copy, J: Fn(&N, &N) -> N>(
        &self,
        node: impl Fn(usize) -> J,
        terminals: Outcome<N>,
        scratch: &mut [N],
        mut record: impl FnMut(&Level, &[N]),
    ) -> N {
        let (mut later, mut now) = scratch.split_at_mut(self.width());
        for ((later, now), &fails) in later.iter_mut().zip(&mut *now).zip(&self.fails) {
            *later = if fails { terminals.fails } else { terminals.works };
            *now = *later;
        }
        for (position, level) in self.levels.iter().enumerate().rev() {
            let node = node(level.component);
            record(level, later);
            self.join(level, later, &mut now[level.slots.clone()], node);
            (later, now) = (now, later);
            if position > 0 && position % FLUSH_EVERY == 0 {
                flush(later);
            }
        }
        later[self.root]
    }

    /// The value of the root, given those of the `terminals`. `scratch` holds two levels.
    #[inline(always)]
    pub fn value<N: Number + Copy>(
        &self,
        component: impl Fn(usize) -> Component<N>,
        terminals: Outcome<N>,
        scratch: &mut [N],
    ) -> N {
        self.joined(
            #[inline(always)]
            |index| expected(component(index)),
            terminals,
            scratch,
        )
    }

    /// The same, where `node` gives what a component makes of the values of two successors.
    #[inline(always)]
    pub fn joined<N: Number + Copy, J: Fn(&N, &N) -> N>(
        &self,
        node: impl Fn(usize) -> J,
        terminals: Outcome<N>,
        scratch: &mut [N],
    ) -> N {
        self.backward(node, terminals, scratch, |_, _| ())
    }

    /// As [`Self::value`], which also writes each node's gap between its successors to `gaps`.
    #[inline(always)]
    pub fn value_and_gaps<N: Floating<Lane = f64>>(
        &self,
        components: &[Component<N>],
        terminals: Outcome<N>,
        scratch: &mut [N],
        mut gaps: &mut [N],
    ) -> N {
        self.backward(
            |index| expected(components[index]),
            terminals,
            scratch,
            #[inline(always)]
            |level, later| {
                let own;
                let start = gaps.len() - level.slots.len();
                (gaps, own) = std::mem::take(&mut gaps).split_at_mut(start);
                self.join(level, later, own, |works, fails| {
                    N::from_lanes(|lane| (fails.lane(lane) - works.lane(lane)).abs())
                });
            },
        )
    }

    /// Writes each component's Birnbaum importance to `out`.
    #[inline(always)]
    pub fn birnbaum<N: Floating>(
        &self,
        components: &[Component<N>],
        mut gaps: &[N],
        scratch: &mut [N],
        out: &mut [N],
    ) {
        scratch.fill(N::zero());
        let (mut now, mut later) = scratch.split_at_mut(self.width());
        now[self.root] = N::one();
        for (position, level) in (1..).zip(&self.levels) {
            let (Component { p, q }, masses, own) = (
                components[level.component],
                &mut now[level.slots.clone()],
                &gaps[..level.slots.len()],
            );
            gaps = &gaps[own.len()..];
            out[level.component] = match level.successors {
                Successors::Listed(first) => {
                    let mut sum = N::zero();
                    for ((mass, gap), &[works, fails]) in
                        masses.iter_mut().zip(own).zip(&self.edges[first..])
                    {
                        let mass = std::mem::replace(mass, N::zero());
                        sum.add_product(&mass, gap);
                        later[works as usize].add_product(&mass, &p);
                        later[fails as usize].add_product(&mass, &q);
                        keep_plain();
                    }
                    sum
                }
                Successors::Shifted(shifts) => {
                    for (shift, chance) in shifts.into_iter().zip([p, q]) {
                        let targets = later[level.slots.start + shift..].iter_mut();
                        targets
                            .zip(&*masses)
                            .for_each(|(target, mass)| target.add_product(mass, &chance));
                    }
                    let sum = dot(masses, own);
                    masses.fill(N::zero());
                    sum
                }
            };
            (now, later) = (later, now);
            if position % FLUSH_EVERY == 0 {
                flush(now);
            }
        }
    }
}

#[inline(always)]
fn expected<N: Number>(Component { p, q }: Component<N>) -> impl Fn(&N, &N) -> N {
    #[inline(always)]
    move |works, fails| works.times(&p).plus(&fails.times(&q))
}

/// In four running sums, since each addition to one waits for the last.
#[inline(always)]
fn dot<N: Floating>(left: &[N], right: &[N]) -> N {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [N::zero(); 4];
    for (left, right) in left.iter().zip(right) {
        (0..4).for_each(|place| sums[place].add_product(&left[place], &right[place]));
    }
    left_rest.iter().zip(right_rest).for_each(|(left, right)| sums[0].add_product(left, right));
    sums[0].plus(&sums[1]).plus(&sums[2].plus(&sums[3]))
}
