//! The version of the header, and that of the library.

use std::ffi::{c_char, c_int};

/// The version of this header.
pub const CK_VERSION_MAJOR: c_int = 0;
/// Its second part.
pub const CK_VERSION_MINOR: c_int = 2;
/// Its third part.
pub const CK_VERSION_PATCH: c_int = 0;

/// The version of the library that is linked, such as "0.2.0". The text is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn ck_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
