//! What can go wrong.

/// The reason why a computation gave no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// One entry of an input array is NaN, or is a probability outside [0, 1].
    #[error("entry {index} of the input is {value}, which is out of range")]
    BadEntry {
        /// Its position in the flat array.
        index: usize,
        /// The value found there.
        value: f64,
    },
    /// The work is past a limit. The text says what it needs and what to do instead.
    #[error("{0}")]
    TooLarge(String),
    /// The watcher or the delegate of the [`Context`](crate::Context) asked to stop.
    #[error("interrupted")]
    Interrupted,
    /// The context asked for one share of the work, and these are its pieces.
    #[error("only a share of the work was asked for")]
    Shared(Vec<Vec<u64>>),
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

#[inline]
pub(crate) fn require(condition: bool, message: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Invalid(message.into())) }
}
