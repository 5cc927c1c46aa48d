//! The diagram of a system that fails with any of some blocks of components, explored level by level.
//!
//! A state is one word. Each block that has begun and not ended has a counter in it, of its working
//! components or of its failed ones, whichever decide it sooner. A count of `j` is `j` set bits.

use super::{Diagram, FAILED, FIRST_STATE, Level, Successors};

/// The bits of a state's hash, and the factor of Fibonacci hashing.
const HASH_BITS: u32 = 13;
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// What one component does to the counters.
#[derive(Clone, Copy, Default)]
struct Masks {
    /// If it works and if it fails: the lowest bits of those that count it, and the bits that carry.
    lowest: [u64; 2],
    carried: [u64; 2],
    /// Its failure fails a block if one of these bits is clear, and if one of these is set.
    fatal: [u64; 2],
    /// The bits that still matter after it.
    open: u64,
}

pub(crate) struct Blocks(Vec<Masks>);

impl Blocks {
    /// Each block lists distinct positions below `n`. It fails with `f` of them, or else with all.
    /// There is none if the counters do not fit in a word.
    pub fn new(
        n: usize,
        blocks: impl Iterator<Item = Vec<usize>>,
        f: Option<usize>,
    ) -> Option<Self> {
        let (mut levels, mut taken) = (vec![Masks::default(); n], vec![0; n]);
        for mut block in blocks {
            block.sort_unstable();
            let (span, f) = (*block.first()?..=*block.last()?, f.unwrap_or(block.len()));
            let saving = block.len().checked_sub(f)? + 1;
            let of_failed = (2..=saving).contains(&f);
            let room = (u64::BITS as usize).checked_sub(if of_failed { f - 1 } else { saving })?;
            let others = taken[span.clone()].iter().fold(0, |all, bits| all | bits);
            let first = (0..=room).find(|first| others & u64::MAX >> room << first == 0)?;
            let (counter, counted) = (u64::MAX >> room << first, usize::from(of_failed));
            taken[span].iter_mut().for_each(|bits| *bits |= counter);
            for (before, &position) in block.iter().enumerate() {
                let level = &mut levels[position];
                level.lowest[counted] |= 1 << first;
                level.carried[counted] |= counter & counter >> 1;
                if let Some(spared) = (before + 1).checked_sub(f) {
                    level.fatal[counted] |= 1 << first << if of_failed { f - 2 } else { spared };
                }
                // Too few failures for the rest to make up are as good as none.
                let hopeless = if of_failed { before.saturating_sub(saving - 1) } else { 0 };
                let open = counter & counter.unbounded_shl(hopeless as u32);
                let next = *block.get(before + 1).unwrap_or(&position);
                levels[position..next].iter_mut().for_each(|level| level.open |= open);
            }
        }
        Some(Self(levels))
    }

    /// The bits of all levels, by which two orders of the components compare.
    pub fn bits(&self) -> u32 {
        self.0.iter().map(|level| level.open.count_ones()).sum()
    }

    /// `component` says the one at each position. It gives up as soon as there are likely to be
    /// more nodes than `most`.
    pub fn diagram(&self, component: impl Fn(usize) -> usize, most: u16) -> Option<Diagram> {
        let (mut levels, mut edges) = (Vec::with_capacity(self.0.len()), Vec::new());
        let (mut states, mut later) = (vec![0u64], Vec::new());
        // The last state with each hash. One that it has forgotten only gets a second node, and a
        // whole map would take nearly twice as long.
        let mut recent = [0u16; 1 << HASH_BITS];
        for (position, &Masks { lowest, carried, fatal, open }) in self.0.iter().enumerate() {
            if edges.len() + states.len() * (self.0.len() - position).div_ceil(2) > most.into()
                || states.len() > (u16::MAX / 2).into()
            {
                return None;
            }
            levels.push(Level {
                component: component(position),
                slots: FIRST_STATE..FIRST_STATE + states.len(),
                successors: Successors::Listed(edges.len()),
            });
            later.clear();
            for &state in &states {
                let mut slot = |carried: u64, lowest: u64| {
                    let next = (state | (state & carried) << 1 | lowest) & open;
                    let place = &mut recent
                        [(next.wrapping_mul(GOLDEN) >> (u64::BITS - HASH_BITS)) as usize];
                    if later.get(usize::from(*place)) != Some(&next) {
                        *place = later.len() as u16;
                        later.push(next);
                    }
                    FIRST_STATE as u32 + u32::from(*place)
                };
                let works = slot(carried[0], lowest[0]);
                let fails = !state & fatal[0] | state & fatal[1] != 0;
                edges
                    .push([works, if fails { FAILED as u32 } else { slot(carried[1], lowest[1]) }]);
            }
            std::mem::swap(&mut states, &mut later);
        }
        Some(Diagram::of(levels, edges, [false].into_iter(), FIRST_STATE))
    }
}
