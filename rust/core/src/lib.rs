//! Reliability of consecutive-k-out-of-n:F systems and their relatives.
//!
//! Build a [`System`], then ask it questions under a [`Context`]:
//!
//! ```
//! use consecknf::{Context, Method, Probabilities, Quantity, Scenarios, System, Weights};
//!
//! let ring = System::consecutive(3, Weights::Unit(8), true)?;
//! let scenario = Scenarios::Identical(Probabilities::Working(&[0.9]));
//! let mut reliability = [0.0];
//! ring.evaluate(Quantity::Reliability, scenario, Method::Auto, &mut reliability, &Context::new())?;
//! assert!((reliability[0] - 0.99280323).abs() < 1e-13);
//! # Ok::<(), consecknf::Error>(())
//! ```
//!
//! Every system is *monotone*: no repair of a component fails it. It is a *sweep*, which reads the
//! components in order and keeps only what the rest can depend on. A question is an *arithmetic*
//! run through it. No sweep subtracts, so reliability and unreliability both keep their relative
//! accuracy however small they are.

#![warn(missing_docs)]

mod absorption;
mod automaton;
mod bounds;
mod bursts;
mod context;
mod diagram;
mod distributions;
mod drivers;
mod error;
mod families;
mod flags;
mod monitor;
mod necklace;
mod number;
mod probability;
mod published;
mod quantity;
mod questions;
mod route;
mod scenario;
#[cfg(test)]
mod stopping_tests;
mod system;
mod weights;

pub use bounds::Bounds;
pub use bursts::Bursts;
pub use context::{Context, MAX_SIZE, Piece, Routing, Sharing};
pub use dashu_int::{IBig, UBig};
pub use dashu_ratio::RBig;
pub use distributions::{Failures, Waiting, failed_total, run_count, run_count_moments};
pub use error::{Error, Result};
pub use families::combined::Rule;
pub use monitor::{Monitor, RunLength};
pub use necklace::{ClassMasks, RotationClass, RotationClasses, class_count};
pub use probability::{Outcome, Probabilities, Scenarios, State};
pub use published::Method;
pub use quantity::{Basis, Quantity};
pub use questions::{Arrangement, ExactOutcome, FirstFailure, Measure, MinimalCuts, SystemClasses};
pub use scenario::Batch;
pub use system::System;
pub use weights::{Weights, WholeWeights};
