//! Work that splits into pieces, which other machines can compute.
//!
//! A call splits at most once. A worker repeats the whole call as far as that point, computes
//! its share and stops, so a task needs no description besides the call's own arguments.

use dashu_int::UBig;

use super::Context;
use crate::error::{Error, Result};

/// One piece of split work, as plain words.
pub type Piece = Vec<u64>;

/// Where the pieces of split work are computed. The result has the same bits in every case.
#[derive(Clone, Copy)]
pub enum Sharing<'a> {
    /// Here.
    Local,
    /// Elsewhere: the function gets the number of pieces and returns them all in order,
    /// or `None` to stop. It gets them by making the same call with [`Sharing::Only`].
    Delegate(&'a (dyn Fn(usize) -> Option<Vec<Piece>> + Sync)),
    /// Compute the pieces `first`, `first + stride`, ... and return them in [`Error::Shared`].
    Only {
        /// The first piece.
        first: usize,
        /// The distance between pieces.
        stride: std::num::NonZeroUsize,
    },
}

/// A value that travels as words without loss.
pub(crate) trait Portable: Sized {
    fn write(&self, piece: &mut Piece);
    fn read(words: &mut impl Iterator<Item = u64>) -> Option<Self>;
}

impl Context<'_> {
    /// Like [`Context::map`], but wherever the sharing says.
    pub(crate) fn split<T: Portable + Send>(
        &self,
        workers: usize,
        count: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        match self.sharing {
            Sharing::Local => self.map(workers, count, work),
            Sharing::Delegate(delegate) => {
                let pieces = delegate(count).ok_or(Error::Interrupted)?;
                let values = pieces.into_iter().map(|piece| T::read(&mut piece.into_iter()));
                (values.collect::<Option<Vec<T>>>())
                    .filter(|values| values.len() == count)
                    .ok_or_else(|| Error::Invalid("the workers returned malformed pieces".into()))
            }
            Sharing::Only { first, stride } => {
                let share = count.saturating_sub(first).div_ceil(stride.get());
                Err(Error::Shared(self.map(workers, share, |index| {
                    let mut piece = Piece::new();
                    work(first + index * stride.get())?.write(&mut piece);
                    Ok(piece)
                })?))
            }
        }
    }
}

impl Portable for u64 {
    fn write(&self, piece: &mut Piece) {
        piece.push(*self);
    }

    fn read(words: &mut impl Iterator<Item = u64>) -> Option<Self> {
        words.next()
    }
}

impl<T: Portable> Portable for Vec<T> {
    fn write(&self, piece: &mut Piece) {
        piece.push(self.len() as u64);
        self.iter().for_each(|value| value.write(piece));
    }

    fn read(words: &mut impl Iterator<Item = u64>) -> Option<Self> {
        (0..words.next()?).map(|_| T::read(words)).collect()
    }
}

impl Portable for UBig {
    fn write(&self, piece: &mut Piece) {
        self.to_le_bytes().iter().map(|&byte| u64::from(byte)).collect::<Vec<_>>().write(piece);
    }

    fn read(words: &mut impl Iterator<Item = u64>) -> Option<Self> {
        let bytes: Vec<u8> = Vec::<u64>::read(words)?.into_iter().map(|byte| byte as u8).collect();
        Some(Self::from_le_bytes(&bytes))
    }
}
