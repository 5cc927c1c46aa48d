//! The diagram of a run or a count without weights. Its levels are all one plain shift, so it is
//! never built, and a narrow one stays in registers.
//!
//! A failure takes state `s` to `s + 1`. A working component leaves a count where it is, and takes a
//! run back to 0. So `v(s) = p v(s or 0) + q v(s + 1)`, with the bits of any other diagram.

use std::hint::black_box;
use std::ops::Range;

use super::{FLUSH_EVERY, flush, keep_plain};
use crate::number::{Floating, Number};
use crate::probability::{Component, Outcome};

/// The most states that the passes can hold.
pub(crate) const WIDEST: usize = 16;
/// The most that [`Shift::unrolled`] makes a constant.
pub(crate) const UNROLLED: usize = 5;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shift {
    pub n: usize,
    /// The state in which the pattern has occurred.
    pub width: usize,
    pub is_run: bool,
    /// Whether the pattern is of working components, and makes the system work.
    pub is_mirrored: bool,
}

/// The compiler finds vectors from where they are stored. Without that, it splits the lanes of a
/// loop that stays in registers in any way.
#[inline(always)]
fn as_vectors<N: Number, T>(value: T) -> T {
    if size_of::<N>() > size_of::<f64>() { black_box(value) } else { value }
}

impl Shift {
    /// Runs `work` with the narrow widths as constants.
    #[inline(always)]
    pub fn unrolled<T>(self, work: impl FnOnce(Self) -> T) -> T {
        match (self.is_run, self.width) {
            (true, 2) => work(Self { is_run: true, width: 2, ..self }),
            (true, 3) => work(Self { is_run: true, width: 3, ..self }),
            (true, 4) => work(Self { is_run: true, width: 4, ..self }),
            (true, 5) => work(Self { is_run: true, width: 5, ..self }),
            (false, 2) => work(Self { is_run: false, width: 2, ..self }),
            (false, 3) => work(Self { is_run: false, width: 3, ..self }),
            (false, 4) => work(Self { is_run: false, width: 4, ..self }),
            (false, 5) => work(Self { is_run: false, width: 5, ..self }),
            (true, _) => work(Self { is_run: true, ..self }),
            (false, _) => work(Self { is_run: false, ..self }),
        }
    }

    /// The states before a component that may be undecided. Leaving the others out pays only where
    /// the width is no constant.
    #[inline(always)]
    fn open_states(self, index: usize) -> Range<usize> {
        match self.is_run || self.width <= UNROLLED {
            true => 0..self.width,
            false => {
                (self.width + index).saturating_sub(self.n)..self.width.min(index + 1).min(WIDEST)
            }
        }
    }

    /// The value of the root. `record` sees the values after each component. The caller exchanges
    /// the states if it is mirrored.
    #[inline(always)]
    fn backward<N: Number + Copy>(
        self,
        mut component: impl FnMut(usize) -> Component<N>,
        terminals: Outcome<N>,
        mut record: impl FnMut(usize, &[N; WIDEST + 1]),
    ) -> N {
        let terminals = as_vectors::<N, _>(terminals);
        let mut values = [terminals.works; WIDEST + 1];
        values[self.width] = terminals.fails;
        let mut end = self.n;
        loop {
            let first = (end - 1) / FLUSH_EVERY * FLUSH_EVERY;
            for index in (first..end).rev() {
                let Component { p, q } = component(index);
                record(index, &values);
                let (fresh, open) = (values[0].times(&p), self.open_states(index));
                // A value that was read again beside the next would wait for both stores.
                let mut own = values[open.start];
                for state in open {
                    let works = if self.is_run { fresh } else { own.times(&p) };
                    own = values[state + 1];
                    values[state] = works.plus(&own.times(&q));
                    keep_plain();
                }
                // Unrolling along the line would only take longer to build.
                keep_plain();
            }
            for value in &mut values[..self.width] {
                *value = as_vectors::<N, _>(*value);
            }
            if first == 0 {
                break;
            }
            flush(&mut values[..self.width]);
            end = first;
        }
        values[0]
    }

    #[inline(always)]
    pub fn value<N: Number + Copy>(
        self,
        component: impl FnMut(usize) -> Component<N>,
        terminals: Outcome<N>,
    ) -> N {
        self.unrolled(
            #[inline(always)]
            |shift| shift.backward(component, terminals, |_, _| ()),
        )
    }

    /// The same, which also writes the `n * width` gaps between successors, which have one sign.
    #[inline(always)]
    pub fn value_and_gaps<N: Floating<Lane = f64>>(
        self,
        components: &[Component<N>],
        terminals: Outcome<N>,
        gaps: &mut [N],
    ) -> N {
        let components = &components[..self.n];
        self.unrolled(
            #[inline(always)]
            |shift| {
                shift.backward(
                    #[inline(always)]
                    |index| components[index],
                    terminals,
                    #[inline(always)]
                    |index, later| {
                        for (state, gap) in
                            gaps[index * shift.width..][..shift.width].iter_mut().enumerate()
                        {
                            let (works, fails) =
                                (later[if shift.is_run { 0 } else { state }], later[state + 1]);
                            *gap = N::from_lanes(|lane| fails.lane(lane) - works.lane(lane));
                        }
                    },
                )
            },
        )
    }

    /// Writes each component's Birnbaum importance: its states' masses times their gaps.
    #[inline(always)]
    pub fn birnbaum<N: Floating<Lane = f64>>(
        self,
        components: &[Component<N>],
        mut gaps: &[N],
        out: &mut [N],
    ) {
        self.unrolled(
            #[inline(always)]
            |Self { width, is_run, .. }| {
                let mut masses = [N::ZERO; WIDEST];
                masses[0] = N::one();
                for (position, (Component { p, q }, out)) in (1..).zip(components.iter().zip(out)) {
                    let own;
                    (own, gaps) = gaps.split_at(width);
                    // The newest mass is added last, so that the next step waits least.
                    let (mut sum, mut stays) = (masses[0].times(&own[0]), masses[width - 1]);
                    for state in (1..width).rev() {
                        sum.add_product(&masses[state], &own[state]);
                        let arrives = masses[state - 1].times(q);
                        if is_run {
                            stays.add(&masses[state - 1]);
                            masses[state] = arrives;
                        } else {
                            masses[state] = masses[state].times(p).plus(&arrives);
                        }
                        keep_plain();
                    }
                    *out = N::from_lanes(|lane| sum.lane(lane).abs());
                    masses[0] = if is_run { stays } else { masses[0] }.times(p);
                    if position % FLUSH_EVERY == 0 {
                        keep_plain();
                        flush(&mut masses[..width]);
                    }
                    keep_plain();
                }
            },
        )
    }
}
