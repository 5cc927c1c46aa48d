//! The foot of the range of floats, and the least values that each use of them can trust.

/// Rounding can hold a shrinking value at the smallest subnormals for ever, so less counts as 0.
pub(crate) const NEGLIGIBLE: f64 = 1e-320;
/// All that a sweep can lose to underflow, and the least result whose digits are promised.
pub(crate) const NOISE: f64 = 1e-300;
/// A result of plain floats has all its digits from here on, where [`NOISE`] is far below the last.
pub(crate) const UNDERFLOW: f64 = 1e-280;
/// A reliability that importance is divided by must leave room for masses that are far smaller.
pub(crate) const DIVISOR: f64 = 1e-200;
/// The steepest harmless fall of the working mass over one cut. Mass that underflows is below
/// 1e-308 of the rest, and by Harris's inequality worth at most that over the chance to survive two
/// cuts.
pub(crate) const STEEPEST_FALL: f64 = 1e-90;
/// Working mass below this is scaled back to 1. It is seldom, and leaves room for the steepest
/// fall.
pub(crate) const RESCALE_BELOW: f64 = 1e-20;
