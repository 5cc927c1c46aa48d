//! The C interface: pointers, statuses and messages. The mathematics is in the core crate.
//!
//! Every function checks what can be checked of its pointers. Its safety contract is the rest:
//! a pointer that is not null is valid for as many entries as its length says, a handle comes from
//! this library and has not been freed, and nothing else writes to an argument during the call.

#![expect(unsafe_code, reason = "a foreign interface reads through raw pointers")]
#![expect(clippy::missing_safety_doc, reason = "one contract, above, holds for all functions")]

mod boundary;
mod options;
mod questions;
mod systems;
mod version;

pub use boundary::*;
pub use options::*;
pub use questions::*;
pub use systems::*;
pub use version::*;
