//! Systems whose cuts are intervals of a line or a ring.

mod birnbaum;
mod conditionals;
mod counts;
mod identical;
mod line;
mod rare;
mod ring;
mod segments;

use std::ops::Range;

pub(crate) use conditionals::Pairing;
pub(crate) use line::Line;
pub(crate) use segments::Segments;

use crate::context::{Cost, check_size};
use crate::error::require;
use crate::number::{Earliest, Number};
use crate::probability::Component;
use crate::weights::Scale;
use crate::{Context, Outcome, Result};

/// For each component, the length of the shortest cut-holding run that starts there.
/// It runs past the end of a line where there is no such run.
#[derive(Clone, Debug)]
enum Spans {
    Uniform(usize),
    Table(Vec<usize>),
}

#[derive(Clone, Debug)]
pub(crate) struct Chain {
    pub n: usize,
    spans: Spans,
    /// Where a ring is opened: at its shortest span. `None` for a line.
    opening: Option<usize>,
    /// The least and greatest span, at most `n + 1`.
    extremes: (usize, usize),
}

impl Chain {
    /// Fails when a run of failed components reaches the threshold of `scale`.
    pub fn weighted(scale: &Scale, circular: bool) -> Self {
        let n = scale.n;
        // A ring that cannot fail is a line that cannot fail.
        let circular = circular && scale.threshold <= scale.total();
        if scale.is_unit() {
            let k = scale.threshold as usize;
            return Self {
                n,
                spans: Spans::Uniform(k),
                opening: circular.then_some(0),
                extremes: (k, k),
            };
        }
        let limit = if circular { 2 * n } else { n };
        let (mut end, mut weight) = (0, 0);
        let span = |start| {
            while weight < scale.threshold && end < limit {
                weight += scale.weight(end % n);
                end += 1;
            }
            let span = end - start + usize::from(weight < scale.threshold);
            weight -= scale.weight(start);
            span
        };
        Self::from_spans((0..n).map(span).collect(), circular)
    }

    /// A line that fails when one of the ranges has wholly failed.
    pub fn from_cuts(n: usize, cuts: &[Range<usize>]) -> Result<Self> {
        check_size(Some(n))?;
        Context::new().reserve(8.0 * n as f64, "leave out the components that are in no cut")?;
        let mut ends = vec![n + 1; n];
        for cut in cuts {
            require(
                !cut.is_empty() && cut.end <= n,
                "a cut must be a non-empty range within 0..n",
            )?;
            ends[cut.start] = ends[cut.start].min(cut.end);
        }
        let mut nearest = n + 1;
        for (start, end) in ends.iter_mut().enumerate().rev() {
            nearest = nearest.min(*end);
            *end = nearest - start;
        }
        Ok(Self::from_spans(ends, false))
    }

    fn from_spans(spans: Vec<usize>, circular: bool) -> Self {
        let n = spans.len();
        let real = (0..n).filter(|&start| circular || start + spans[start] <= n);
        let shortest = real.min_by_key(|&start| spans[start]);
        let longest = spans.iter().copied().max().unwrap_or(0);
        let extremes = (shortest.map_or(n + 1, |start| spans[start]), longest);
        Self { n, spans: Spans::Table(spans), opening: shortest.filter(|_| circular), extremes }
    }

    pub fn is_ring(&self) -> bool {
        self.opening.is_some()
    }

    /// `k`, if every cut is a run of `k` components.
    pub fn uniform(&self) -> Option<usize> {
        match self.spans {
            Spans::Uniform(k) => Some(k),
            Spans::Table(_) => None,
        }
    }

    /// The span at `start`, which may have gone round the ring.
    #[inline(always)]
    pub fn span(&self, mut start: usize) -> usize {
        match &self.spans {
            Spans::Uniform(k) => *k,
            Spans::Table(spans) => {
                while start >= spans.len() {
                    start -= spans.len();
                }
                spans[start]
            }
        }
    }

    pub fn shortest_cut(&self) -> usize {
        self.extremes.0
    }

    pub fn longest_span(&self) -> usize {
        self.extremes.1
    }

    /// A run this long, put anywhere on the components bent into a ring, fails the system.
    pub fn fatal_run(&self) -> Option<usize> {
        match self.opening {
            Some(_) => Some(self.extremes.1),
            None => self.uniform().map(|k| 2 * k - 1),
        }
    }

    /// How many linear sweeps an evaluation takes.
    pub fn cases(&self) -> usize {
        if self.is_ring() { self.shortest_cut() } else { 1 }
    }

    pub fn cost(&self) -> Cost {
        let steps = self.n as f64 * self.cases() as f64;
        Cost {
            steps,
            operations: 2.0 * steps,
            values: 2.0 * (self.longest_span() as f64 + self.cases() as f64 + 4.0),
        }
    }

    /// The probabilities that no cut, and that some cut, has wholly failed.
    #[inline(always)]
    pub fn sweep<N: Number>(
        &self,
        component: impl Fn(usize) -> Component<N> + Sync,
        context: &Context,
    ) -> Result<Outcome<N>> {
        if self.is_ring() {
            self.sweep_ring::<N, 1>(component, 1, context)
        } else {
            Line::new(self, 0, self.n).sweep(component, context)
        }
    }

    pub fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64> {
        let origin = self.opening.unwrap_or(0);
        let overlap = if self.is_ring() { self.shortest_cut() } else { 0 };
        let component = |index| Component {
            p: Earliest::one(),
            q: Earliest(lifetimes[self.wrap(origin + index)]),
        };
        Ok(Line::new(self, origin, self.n + overlap).sweep(component, context)?.fails.0)
    }

    #[inline(always)]
    pub fn wrap(&self, mut index: usize) -> usize {
        while index >= self.n {
            index -= self.n;
        }
        index
    }

    /// The starts of the minimal cuts that lie within `failed`, a sorted set.
    pub fn cuts_within<'a>(&'a self, failed: &'a [usize]) -> impl Iterator<Item = usize> + 'a {
        let count = failed.len();
        let holds_cut = move |&(position, &start): &(usize, &usize)| {
            let reach = self.span(start) - 1;
            let last = match (position + reach).checked_sub(count) {
                None => Some(failed[position + reach]),
                Some(past) => (self.is_ring() && past < position).then(|| failed[past] + self.n),
            };
            last == Some(start + reach) && self.starts_minimal_cut(start)
        };
        failed.iter().enumerate().filter(holds_cut).map(|(_, &start)| start)
    }

    /// Whether the span at `start` is a minimal cut, and the first to list its components.
    fn starts_minimal_cut(&self, start: usize) -> bool {
        let span = self.span(start);
        if !self.is_ring() {
            return start + span <= self.n && (span == 1 || self.span(start + 1) >= span);
        }
        if span == self.n {
            // The whole ring also holds the runs that pass through `start`.
            return start == 0 && self.shortest_cut() == self.n;
        }
        self.span(start + 1) >= span
    }

    pub fn minimal_cut_at(&self, start: usize) -> Option<Vec<usize>> {
        self.starts_minimal_cut(start).then(|| self.cut_at(start))
    }

    /// The components of the span at `start`, sorted.
    pub fn cut_at(&self, start: usize) -> Vec<usize> {
        let end = start + self.span(start);
        (0..end.saturating_sub(self.n)).chain(start..end.min(self.n)).collect()
    }

    /// The starts of the minimal cuts all lie below this.
    pub fn start_limit(&self) -> usize {
        if self.is_ring() { self.n } else { self.n + 1 - self.shortest_cut() }
    }
}
