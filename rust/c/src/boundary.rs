//! Statuses, the last error, and checked views of the caller's memory.

use std::cell::RefCell;
use std::ffi::{c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use consecknf::{Error, Result};

/// What every function returns: `CK_OK`, or why it failed. Later releases may add reasons.
pub type Status = c_int;

/// It succeeded.
pub const CK_OK: Status = 0;
/// An argument makes no sense: a null pointer, a wrong length, a NaN, a value out of range.
pub const CK_INVALID: Status = 1;
/// The work is past a limit of memory or time.
pub const CK_TOO_LARGE: Status = 2;
/// The watcher asked to stop.
pub const CK_STOPPED: Status = 3;
/// A fault of the library.
pub const CK_INTERNAL: Status = 4;

thread_local! {
    static LAST_ERROR: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Runs `work` so that neither an error nor a panic crosses the boundary.
#[inline]
pub(crate) fn guarded(work: impl FnOnce() -> Result<()>) -> Status {
    let (status, message) = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => return CK_OK,
        Ok(Err(Error::TooLarge(message))) => (CK_TOO_LARGE, message),
        Ok(Err(error @ Error::Interrupted)) => (CK_STOPPED, error.to_string()),
        Ok(Err(error)) => (CK_INVALID, error.to_string()),
        Err(_) => (CK_INTERNAL, "an internal error: please report it".into()),
    };
    // A thread that is ending has nowhere left to keep it.
    let _ = LAST_ERROR.try_with(|last| last.replace(message));
    status
}

pub(crate) fn invalid<T>(message: String) -> Result<T> {
    Err(Error::Invalid(message))
}

/// Why `len` entries cannot lie there.
#[inline(always)]
fn fault<T>(pointer: *const T, len: usize) -> Option<&'static str> {
    match pointer {
        _ if pointer.is_null() => Some("is a null pointer"),
        _ if !pointer.is_aligned() => Some("is not aligned"),
        _ if len > isize::MAX as usize / size_of::<T>() => Some("cannot have so many entries"),
        _ => None,
    }
}

fn check<T>(name: &str, pointer: *const T, len: usize) -> Result<()> {
    fault(pointer, len).map_or(Ok(()), |fault| invalid(format!("{name} {fault}")))
}

#[inline(always)]
fn overlaps<T, U>(pointer: *const T, len: usize, input: &[U]) -> bool {
    let (start, other) = (pointer.addr(), input.as_ptr().addr());
    start < other + size_of_val(input) && other < start + len * size_of::<T>()
}

/// Whether the pointers are sound and `quick` has answered. It builds no error, which would take
/// longer than a small system does.
#[inline(always)]
pub(crate) unsafe fn is_answered<H, T, U>(
    handle: *const H,
    (input, len): (*const T, usize),
    (out, out_len): (*mut U, usize),
    quick: impl FnOnce(&H, &[T], &mut [U]) -> bool,
) -> bool {
    if fault(handle, 1).or(fault(input, len)).or(fault(out, out_len)).is_some() {
        return false;
    }
    // SAFETY: they are aligned, not null and apart, and the contract promises the rest.
    let answer = || unsafe {
        let input = std::slice::from_raw_parts(input, len);
        !overlaps(out, out_len, input)
            && quick(&*handle, input, std::slice::from_raw_parts_mut(out, out_len))
    };
    catch_unwind(AssertUnwindSafe(answer)).unwrap_or(false)
}

#[inline]
pub(crate) unsafe fn entries<'a, T>(name: &str, pointer: *const T, len: usize) -> Result<&'a [T]> {
    check(name, pointer, len)?;
    // SAFETY: it is aligned and not null, and the contract of the crate promises the rest.
    Ok(unsafe { std::slice::from_raw_parts(pointer, len) })
}

#[inline]
pub(crate) unsafe fn handle<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    // SAFETY: a handle is one entry.
    Ok(&unsafe { entries(name, pointer, 1) }?[0])
}

/// The output, which must lie apart from the `input`.
#[inline(always)]
pub(crate) unsafe fn output<'a, T, U>(
    pointer: *mut T,
    len: usize,
    input: &[U],
) -> Result<&'a mut [T]> {
    check("the output", pointer, len)?;
    if overlaps(pointer, len, input) {
        return invalid("the output overlaps the input".into());
    }
    // SAFETY: it is aligned, not null and not the input, and the contract promises the rest.
    Ok(unsafe { std::slice::from_raw_parts_mut(pointer, len) })
}

/// Writes a new handle to `out`, or null if there is an error.
pub(crate) unsafe fn create<T>(out: *mut *mut T, make: impl FnOnce() -> Result<T>) -> Status {
    guarded(|| {
        check("the output", out, 1)?;
        // SAFETY: it has just been checked, and the contract lets us write one pointer there.
        let write = |pointer| unsafe { out.write(pointer) };
        write(std::ptr::null_mut());
        make().map(|made| write(Box::into_raw(Box::new(made))))
    })
}

pub(crate) unsafe fn free<T>(pointer: *mut T) -> Status {
    guarded(|| {
        if !pointer.is_null() {
            // SAFETY: by the contract it came from `create`, and has not been freed.
            drop(unsafe { Box::from_raw(pointer) });
        }
        Ok(())
    })
}

/// Copies the message of this thread's last error to `buffer`, cut to `len` bytes with its final
/// NUL. It is empty if there has been no error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_last_error(buffer: *mut c_char, len: usize) -> Status {
    // SAFETY: the contract of the crate.
    let Ok([text @ .., last]) = (unsafe { output::<u8, u8>(buffer.cast(), len, &[]) }) else {
        return CK_INVALID;
    };
    let message = LAST_ERROR.try_with(|last| last.borrow().clone()).unwrap_or_default();
    text.iter_mut().zip(message.bytes().chain([0])).for_each(|(out, byte)| *out = byte);
    *last = 0;
    CK_OK
}
