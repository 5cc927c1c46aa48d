//! One component's transitions, as index tables that a sweep reads from front to back.

use crate::context::Context;
use crate::error::Result;
use crate::number::Number;
use crate::probability::Component;

/// The successor of a state in which the system has just failed.
pub(crate) const DEAD: u32 = u32::MAX;

/// States in a row that each gather from equally many others.
#[derive(Debug)]
struct Group {
    states: u32,
    /// The sources in which the component works, and those in which it fails.
    fan_in: [u32; 2],
}

/// The last state of every layer is that of the failed system.
#[derive(Debug)]
pub(crate) struct Step {
    /// For each state, its successors when the component works and when it fails.
    pub successors: Vec<[u32; 2]>,
    /// The same edges by target.
    groups: Vec<Group>,
    sources: Vec<u32>,
    pub targets: usize,
}

fn fan_ins(successors: &[[u32; 2]], targets: usize) -> Vec<[u32; 2]> {
    let mut fan_ins = vec![[0; 2]; targets];
    for (edge, &target) in successors.as_flattened().iter().enumerate() {
        if let Some(fan_in) = fan_ins.get_mut(target as usize) {
            fan_in[edge % 2] += 1;
        }
    }
    fan_ins
}

impl Step {
    /// The `edges` of explored states, in the order of their `positions`, and the failed state's.
    pub fn placed(edges: &[[u32; 2]], positions: &[u32]) -> Vec<[u32; 2]> {
        let mut placed = vec![[DEAD; 2]; edges.len() + 1];
        positions.iter().zip(edges).for_each(|(&position, &edge)| placed[position as usize] = edge);
        placed
    }

    /// Positions for the targets: grouped by fan-in, so that the sweep's branches are predictable,
    /// and then in the order of their sources, so that it reads memory in sequence.
    pub fn arrange(edges: &[[u32; 2]], targets: usize) -> Vec<u32> {
        let fan_ins = fan_ins(edges, targets);
        let mut seen = vec![false; targets];
        let is_new =
            |target: &u32| *target != DEAD && !std::mem::replace(&mut seen[*target as usize], true);
        let reached = edges.as_flattened().iter().copied();
        let mut order: Vec<u32> = reached.chain(0..targets as u32).filter(is_new).collect();
        order.sort_by_key(|&target| fan_ins[target as usize]);
        let mut positions = vec![0; targets];
        order.iter().zip(0..).for_each(|(&target, position)| positions[target as usize] = position);
        positions
    }

    /// From placed edges, and the `positions` of their targets.
    pub fn new(mut successors: Vec<[u32; 2]>, positions: &[u32]) -> Self {
        for target in successors.as_flattened_mut() {
            *target = positions.get(*target as usize).copied().unwrap_or(positions.len() as u32);
        }
        let targets = positions.len() + 1;
        let fan_ins = fan_ins(&successors, targets);
        let groups = fan_ins
            .chunk_by(PartialEq::eq)
            .map(|same| Group { states: same.len() as u32, fan_in: same[0] })
            .collect();
        let starts = fan_ins
            .as_flattened()
            .iter()
            .scan(0, |start, count| Some(std::mem::replace(start, *start + count)));
        let mut free: Vec<u32> = starts.collect();
        let mut sources = vec![0; 2 * successors.len()];
        for (edge, &target) in successors.as_flattened().iter().enumerate() {
            let free = &mut free[2 * target as usize + edge % 2];
            sources[*free as usize] = (edge / 2) as u32;
            *free += 1;
        }
        Self { successors, groups, sources, targets }
    }

    /// For each target, the states that lead to it if the component works, and if it fails.
    pub fn sources(&self) -> impl Iterator<Item = (&[u32], &[u32])> {
        let fan_ins = self
            .groups
            .iter()
            .flat_map(|group| std::iter::repeat_n(group.fan_in, group.states as usize));
        fan_ins.scan(&self.sources[..], |rest, [working, failing]| {
            Some(rest.split_off(..(working + failing) as usize)?.split_at(working as usize))
        })
    }

    pub fn greatest_fan_in(&self) -> usize {
        let living = &self.groups[..self.groups.len()
            - usize::from(self.groups.last().is_some_and(|last| last.states == 1))];
        living.iter().map(|group| (group.fan_in[0] + group.fan_in[1]) as usize).max().unwrap_or(0)
    }

    /// Takes the masses in `input` past one component. `times` multiplies a mass by a chance.
    #[inline(always)]
    pub fn apply<M: Number, N: Clone>(
        &self,
        (here, times): (&Component<N>, impl Fn(&M, &N) -> M + Copy),
        input: &[M],
        mut output: &mut [M],
        context: &Context,
    ) -> Result<()> {
        let mut sources = &self.sources[..];
        for group in &self.groups {
            let [working, failing] = group.fan_in.map(|count| count as usize);
            let (targets, own);
            (targets, output) = output.split_at_mut(group.states as usize);
            (own, sources) = sources.split_at(targets.len() * (working + failing));
            let factor = if failing == 0 { &here.p } else { &here.q };
            match (working.min(failing), working + failing) {
                (0, 0) => targets.fill(M::zero()),
                (0, 1) if M::NATIVE => gather_fixed::<M, N, 1>(targets, own, input, factor, times),
                (0, 2) if M::NATIVE => gather_fixed::<M, N, 2>(targets, own, input, factor, times),
                (0, 3) if M::NATIVE => gather_fixed::<M, N, 3>(targets, own, input, factor, times),
                (0, 4) if M::NATIVE => gather_fixed::<M, N, 4>(targets, own, input, factor, times),
                (mixed, count) => {
                    for (index, target) in targets.iter_mut().enumerate() {
                        let own = &own[index * count..][..count];
                        *target = if mixed == 0 {
                            times(&long_sum(own, input), factor)
                        } else {
                            let (working, failing) = own.split_at(working);
                            times(&long_sum(working, input), &here.p)
                                .plus(&times(&long_sum(failing, input), &here.q))
                        };
                        if !M::IS_SMALL {
                            context.look()?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes the values in `later` back before the component, and returns what the `masses` there
    /// are worth if it works and if it fails.
    #[inline(always)]
    pub fn backward_pass<M: Number, N>(
        &self,
        (here, times): (&Component<N>, impl Fn(&M, &N) -> M),
        masses: &[M],
        later: &[M],
        earlier: &mut [M],
    ) -> [M; 2] {
        const TERMS: usize = 512;
        let mut totals = [M::zero(), M::zero()];
        let pieces = self.successors.chunks(TERMS).zip(masses.chunks(TERMS));
        for ((successors, masses), earlier) in pieces.zip(earlier.chunks_mut(TERMS)) {
            let (mut works, mut fails) = (M::zero(), M::zero());
            for ((successors, mass), earlier) in successors.iter().zip(masses).zip(earlier) {
                let (if_working, if_failed) =
                    (&later[successors[0] as usize], &later[successors[1] as usize]);
                works.add_product(mass, if_working);
                fails.add_product(mass, if_failed);
                *earlier = times(if_working, &here.p).plus(&times(if_failed, &here.q));
            }
            totals[0].add(&works);
            totals[1].add(&fails);
        }
        totals
    }
}

/// A group with `COUNT` sources a state, as an unrolled loop.
#[inline(always)]
fn gather_fixed<M: Number, N: Clone, const COUNT: usize>(
    targets: &mut [M],
    sources: &[u32],
    input: &[M],
    factor: &N,
    times: impl Fn(&M, &N) -> M,
) {
    let factor = factor.clone();
    for (target, own) in targets.iter_mut().zip(sources.as_chunks::<COUNT>().0) {
        *target = times(&sum(own, input), &factor);
    }
}

/// A sum in three levels. Equal terms round alike, so the error of one level grows with its length.
#[inline(always)]
fn long_sum<M: Number>(sources: &[u32], input: &[M]) -> M {
    const TERMS: [usize; 2] = [128, 8192];
    if sources.len() <= TERMS[0] {
        return sum(sources, input);
    }
    let mut total = M::zero();
    for block in sources.chunks(TERMS[1]) {
        let mut subtotal = M::zero();
        for piece in block.chunks(TERMS[0]) {
            subtotal.add(&sum(piece, input));
        }
        total.add(&subtotal);
    }
    total
}

#[inline(always)]
fn sum<M: Number>(sources: &[u32], input: &[M]) -> M {
    let at = |source: u32| &input[source as usize];
    let (mut sum, mut rest) = (at(sources[0]).clone(), &sources[1..]);
    // Each addition to the sum waits for the last, so many sources go in fours.
    while let (true, [a, b, c, d, later @ ..]) = (M::NATIVE, rest) {
        sum.add(&at(*a).clone().plus(at(*b)).plus(&at(*c).clone().plus(at(*d))));
        rest = later;
    }
    rest.iter().for_each(|&source| sum.add(at(source)));
    sum
}
