//! Systems whose cuts are intervals of a line or a ring.

mod any_counts;
mod backward;
mod birnbaum;
mod conditionals;
mod counts;
mod flip;
mod generating;
mod identical;
mod line;
mod pairing;
mod popping;

mod rare;
mod recurrence;
mod regimes;
mod ring;
mod routes;
mod runs;
mod samples;
mod series;
mod short;
mod signature;
mod staggered;
mod staggered_birnbaum;
mod track;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use line::Line;
pub(crate) use pairing::Pairing;
pub(crate) use samples::WorkingLine;

use crate::context::{Context, Cost, check_size};
use crate::error::{Error, Result, require};
use crate::families::cuts::Patterns;
use crate::weights::Scale;

/// The most components for which few cuts are still worth a table.
const SPARSE_TABLE: usize = 1 << 24;

/// For each component, the length of the shortest cut-holding run that starts there.
/// It runs past the end of a line where there is no such run.
#[derive(Clone, Debug)]
enum Spans {
    Uniform(usize),
    Table(Arc<Vec<u32>>),
    /// The minimal cuts of a line, in order.
    Listed(Arc<Vec<Range<usize>>>),
}

#[derive(Clone, Debug)]
pub(crate) struct Chain {
    pub n: usize,
    spans: Spans,
    /// Where a ring is opened: at its shortest span. `None` for a line.
    opening: Option<usize>,
    /// The least and greatest span, at most `n + 1`.
    extremes: (usize, usize),
    /// The heaviest component, if the chain was asked for as a ring.
    pub heaviest: Option<usize>,
}

impl Chain {
    /// Fails when a run of failed components reaches the threshold of `scale`.
    pub fn weighted(scale: &Scale, circular: bool) -> Result<Self> {
        let n = scale.n;
        let heaviest = circular.then(|| scale.heaviest());
        // A ring that cannot fail is a line that cannot fail.
        let circular = circular && scale.can_be_reached();
        if scale.is_unit() {
            let (k, opening) = (scale.threshold as usize, circular.then_some(0));
            return Ok(Self { n, spans: Spans::Uniform(k), opening, extremes: (k, k), heaviest });
        }
        if n >= u32::MAX as usize {
            return Err(Error::TooLarge(format!(
                "at most {} components can have weights",
                u32::MAX - 1
            )));
        }
        let spans = scale.spans(circular);
        let real = (0..n).filter(|&start| circular || start + spans[start] as usize <= n);
        let shortest = real.min_by_key(|&start| spans[start]);
        let longest = spans.iter().copied().max().unwrap_or(0) as usize;
        let extremes = (shortest.map_or(n + 1, |start| spans[start] as usize), longest);
        let opening = shortest.filter(|_| circular);
        Ok(Self { n, spans: Spans::Table(Arc::new(spans)), opening, extremes, heaviest })
    }

    /// A line that fails when one of the ranges has wholly failed.
    pub fn from_cuts(n: usize, cuts: &[Range<usize>]) -> Result<Self> {
        check_size(Some(n))?;
        Context::new().reserve(8.0 * n as f64, "leave out the components that are in no cut")?;
        let fits = |cut: &Range<usize>| !cut.is_empty() && cut.end <= n;
        require(cuts.iter().all(fits), "a cut must be a non-empty range within 0..n")?;
        let (mut minimal, mut next_start) = (cuts.to_vec(), 0);
        minimal.sort_by_key(|cut| (cut.end, std::cmp::Reverse(cut.start)));
        minimal.retain(|cut| {
            cut.start >= next_start && {
                next_start = cut.start + 1;
                true
            }
        });

        // Each cut serves the starts since the one before it.
        let starts = minimal.iter().map(|cut| cut.start + 1);
        let served = || {
            [0].into_iter()
                .chain(starts.clone())
                .zip(minimal.iter().cloned().chain(std::iter::once(n - 1..n + 1)))
        };
        let shortest = minimal.iter().map(Range::len).min().unwrap_or(n + 1);
        let extremes = (shortest, served().map(|(first, cut)| cut.end - first).max().unwrap_or(0));
        let spans = if n <= SPARSE_TABLE.max(8 * minimal.len()).min(u32::MAX as usize - 1) {
            let spans = served().flat_map(|(first, cut)| {
                (first..=cut.start).map(move |start| (cut.end - start) as u32)
            });
            Spans::Table(Arc::new(spans.collect()))
        } else {
            Spans::Listed(Arc::new(minimal))
        };
        Ok(Self { n, spans, opening: None, extremes, heaviest: None })
    }

    /// The same chain, opened at its first component if it is a ring.
    fn in_order(&self) -> Self {
        Self { opening: self.opening.and(Some(0)), ..self.clone() }
    }

    /// A ring without the cuts across its seam.
    pub fn opened(&self) -> Self {
        Self { opening: None, ..self.clone() }
    }

    pub fn is_ring(&self) -> bool {
        self.opening.is_some()
    }

    /// `k`, if every cut is a run of `k` components.
    #[inline(always)]
    pub fn uniform(&self) -> Option<usize> {
        match self.spans {
            Spans::Uniform(k) => Some(k),
            Spans::Table(_) | Spans::Listed(_) => None,
        }
    }

    /// The span at `start`, which may have gone round the ring.
    #[inline(always)]
    pub fn span(&self, start: usize) -> usize {
        match &self.spans {
            Spans::Uniform(k) => *k,
            Spans::Table(spans) => spans[self.wrap(start)] as usize,
            Spans::Listed(cuts) => self.listed_span(cuts, self.wrap(start)),
        }
    }

    #[cold]
    fn listed_span(&self, cuts: &[Range<usize>], start: usize) -> usize {
        cuts.get(cuts.partition_point(|cut| cut.start < start)).map_or(self.n + 1, |cut| cut.end)
            - start
    }

    /// The spans of `len` components from `start` on, if they lie together in a table.
    #[inline(always)]
    fn spans(&self, start: usize, len: usize) -> Option<&[u32]> {
        let Spans::Table(spans) = &self.spans else { return None };
        spans[self.wrap(start)..].get(..len)
    }

    pub fn shortest_cut(&self) -> usize {
        self.extremes.0
    }

    pub fn longest_span(&self) -> usize {
        self.extremes.1
    }

    /// How many linear sweeps an evaluation takes.
    #[inline]
    pub fn cases(&self) -> usize {
        self.opening.map_or(1, |opening| self.span(opening))
    }

    pub fn plain_cost(&self) -> Cost {
        let steps = self.n as f64 * self.cases() as f64;
        let slots = if self.uniform().is_some() { 2.0 } else { 4.0 } * self.longest_span() as f64;
        Cost { steps, operations: 2.0 * steps, values: slots + 2.0 * self.cases() as f64 + 8.0 }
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

    /// The components of the span at `start`, sorted.
    pub fn cut_at(&self, start: usize) -> Vec<usize> {
        let end = start + self.span(start);
        (0..end.saturating_sub(self.n)).chain(start..end.min(self.n)).collect()
    }

    /// The minimal cuts of the chain, or of its dual.
    pub fn patterns(&self, is_dual: bool, context: &Context) -> Result<Patterns> {
        let starts = if self.is_ring() { self.n } else { self.n + 1 - self.shortest_cut() };
        let (own, longest) = (self.clone(), if starts > 0 { self.longest_span() } else { 0 });
        let cuts =
            (0..starts).map(move |start| own.starts_minimal_cut(start).then(|| own.cut_at(start)));
        Patterns::new(
            Box::new(cuts),
            (self.n, longest, longest as f64 * starts as f64),
            is_dual,
            context,
        )
    }
}
