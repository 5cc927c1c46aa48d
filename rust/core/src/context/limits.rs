//! Refusing work before it starts.

use super::{Context, memory};
use crate::error::{Error, Result};

/// The most components that a system may have.
pub const MAX_SIZE: usize = 1 << (usize::BITS - 2);

/// The most that one scenario may cost. An operation takes about a nanosecond.
pub(crate) const MAX_OPERATIONS: f64 = 1e13;

/// Asking the operating system about memory takes longer than work of this size is worth.
const SMALL_BYTES: f64 = 16e6;
/// The limit where the operating system does not tell.
const FALLBACK_BYTES: u64 = 8 << 30;
/// Waking a thread is not worth it for less.
const PARALLEL_OPERATIONS: f64 = 2e5;

pub(crate) fn check_size(size: Option<usize>) -> Result<usize> {
    match size {
        Some(0) => Err(Error::Invalid("a system needs at least one component".into())),
        Some(size) if size <= MAX_SIZE => Ok(size),
        _ => Err(Error::TooLarge(format!("a system can have at most {MAX_SIZE} components"))),
    }
}

/// What a sweep takes, whatever arithmetic runs through it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    /// The ticks that it reports.
    pub steps: f64,
    /// Multiply-adds.
    pub operations: f64,
    /// Numbers held at once.
    pub values: f64,
}

impl Cost {
    /// A closed form.
    pub const FORMULA: Self = Self { steps: 1.0, operations: 2000.0, values: 0.0 };

    /// This many sweeps, one after another.
    pub fn times(self, count: f64) -> Self {
        Self { steps: self.steps * count, operations: self.operations * count, ..self }
    }
}

/// What one number of an arithmetic takes, relative to a float for `operations`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Price {
    pub bytes: f64,
    pub operations: f64,
}

impl Price {
    pub const FLOAT: Self = Self { bytes: 8.0, operations: 1.0 };
    pub const SCALED: Self = Self { bytes: 16.0, operations: 2.0 };
    pub const WIDE: Self = Self { bytes: 24.0, operations: 5.0 };

    /// Of a number that rounds, by the floats that it is made of.
    pub fn of<N>() -> Self {
        match size_of::<N>() / 8 {
            1 => Self::FLOAT,
            2 => Self::SCALED,
            floats => Self::WIDE.times(floats as f64 / 3.0),
        }
    }

    pub fn integer(bits: f64) -> Self {
        Self { bytes: 40.0 + bits / 8.0, operations: 10.0 + bits / 128.0 }
    }

    pub fn times(self, count: f64) -> Self {
        Self { bytes: self.bytes * count, operations: self.operations * count }
    }
}

impl Context<'_> {
    /// The bytes that a computation may take.
    pub(crate) fn memory_limit(&self) -> f64 {
        match (self.max_memory, memory::available(self.unstarted_bytes())) {
            (Some(asked), Some(available)) => asked.min(available) as f64,
            (asked, available) => asked.or(available).unwrap_or(FALLBACK_BYTES) as f64,
        }
    }

    /// Checks that `bytes` fit, and returns how many such blocks would.
    ///
    /// # Errors
    /// [`Error::TooLarge`], with `advice` on what to do instead.
    #[inline]
    pub fn reserve(&self, bytes: f64, advice: &str) -> Result<usize> {
        let limit = if bytes <= SMALL_BYTES {
            self.max_memory.map_or(f64::INFINITY, |limit| limit as f64)
        } else {
            self.memory_limit()
        };
        if bytes <= limit {
            return Ok((limit / bytes.max(1.0)) as usize);
        }
        Err(Error::TooLarge(format!(
            "this needs about {} of memory and the limit is {}: {advice}",
            in_units(bytes),
            in_units(limit)
        )))
    }

    /// Checks one run against the limits, announces `runs` of them, and returns how many
    /// are worth running at once.
    pub(crate) fn admit(
        &self,
        cost: Cost,
        price: Price,
        runs: usize,
        advice: &str,
    ) -> Result<usize> {
        let fitting = self.reserve(cost.values * price.bytes, advice)?;
        let operations = cost.operations * price.operations;
        if operations > MAX_OPERATIONS {
            return Err(Error::TooLarge(format!(
                "this needs about {operations:.0e} operations and the limit is \
                 {MAX_OPERATIONS:.0e}: {advice}"
            )));
        }
        self.announce(cost.steps * runs as f64);
        Ok(Self::workers_for(operations * runs as f64).min(fitting).min(runs))
    }

    /// How many threads this many operations can keep busy.
    pub(crate) fn workers_for(operations: f64) -> usize {
        1 + (operations / PARALLEL_OPERATIONS).min(1e6) as usize
    }
}

fn in_units(bytes: f64) -> String {
    match bytes {
        ..1e6 => format!("{:.1} kB", bytes / 1e3),
        ..1e9 => format!("{:.1} MB", bytes / 1e6),
        ..1e13 => format!("{:.1} GB", bytes / 1e9),
        _ => format!("{:.0e} GB", bytes / 1e9),
    }
}
