//! Building and freeing systems.

use std::ffi::c_int;

use consecknf::{Context, Result, Rule, System, Weights, WholeWeights};

use crate::boundary::{Status, create, entries, free, guarded, handle, invalid, output};

/// A combined system fails on either rule.
pub const CK_OR: c_int = 0;
/// A combined system fails on both rules.
pub const CK_AND: c_int = 1;

/// A system. It never changes, so any number of threads may use it at once.
pub struct Handle(pub System);

/// Builds a system from `n` weights, or none, and thresholds in their unit.
unsafe fn weighted<const COUNT: usize>(
    (n, weights): (usize, *const f64),
    thresholds: [f64; COUNT],
    out: *mut *mut Handle,
    build: impl FnOnce([u128; COUNT], Weights) -> Result<System>,
) -> Status {
    let make = || {
        let exact =
            thresholds.into_iter().map(WholeWeights::decimal).collect::<Result<Vec<_>>>()?;
        if weights.is_null() {
            return build(thresholds.map(|threshold| threshold.ceil() as u128), Weights::Unit(n));
        }
        // SAFETY: the contract of the crate, here and below.
        let whole =
            WholeWeights::new(unsafe { entries("weights", weights, n) }?, &exact, &Context::new())?;
        build(std::array::from_fn(|index| whole.thresholds[index]), Weights::Each(&whole.weights))
    };
    unsafe { create(out, || make().map(Handle)) }
}

/// Fails when a run of neighbouring failed components weighs at least `k`. `weights` has `n`
/// entries, or is null for weights of 1. Each stands for the decimal that it prints as.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_consecutive(
    k: f64,
    n: usize,
    weights: *const f64,
    circular: bool,
    out: *mut *mut Handle,
) -> Status {
    unsafe {
        weighted((n, weights), [k], out, |[k], weights| System::consecutive(k, weights, circular))
    }
}

/// Fails when all failed components together weigh at least `f`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_f_out_of_n(
    f: f64,
    n: usize,
    weights: *const f64,
    out: *mut *mut Handle,
) -> Status {
    unsafe { weighted((n, weights), [f], out, |[f], weights| System::f_out_of_n(f, weights)) }
}

/// Fails on either of those two rules (`CK_OR`), or on both (`CK_AND`).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_combined(
    f: f64,
    k: f64,
    rule: c_int,
    n: usize,
    weights: *const f64,
    circular: bool,
    out: *mut *mut Handle,
) -> Status {
    let build = |[f, k]: [u128; 2], weights: Weights| match rule {
        CK_OR => System::combined(f, k, Rule::Or, weights, circular),
        CK_AND => System::combined(f, k, Rule::And, weights, circular),
        _ => invalid(format!("{rule} is no rule")),
    };
    unsafe { weighted((n, weights), [f, k], out, build) }
}

/// Fails when the failed components among some `window` neighbours weigh at least `f`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_sliding_window(
    f: f64,
    window: usize,
    n: usize,
    weights: *const f64,
    circular: bool,
    out: *mut *mut Handle,
) -> Status {
    unsafe {
        weighted((n, weights), [f], out, |[f], weights| {
            System::sliding_window(f, window, weights, circular)
        })
    }
}

/// Fails when there are at least `m` runs of `k` failed components.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_runs(
    m: usize,
    k: usize,
    n: usize,
    overlapping: bool,
    circular: bool,
    out: *mut *mut Handle,
) -> Status {
    unsafe { create(out, || System::runs(m, k, n, overlapping, circular).map(Handle)) }
}

/// Fails when one of `count` cuts has wholly failed. `cuts` holds two numbers for each: its first
/// component, counted from 0, and the one after its last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_consecutive_cuts(
    n: usize,
    cuts: *const usize,
    count: usize,
    out: *mut *mut Handle,
) -> Status {
    let make = || {
        let pairs = unsafe { entries::<[usize; 2]>("cuts", cuts.cast(), count) }?;
        System::consecutive_cuts(
            n,
            &pairs.iter().map(|&[start, end]| start..end).collect::<Vec<_>>(),
        )
    };
    unsafe { create(out, || make().map(Handle)) }
}

/// Fails when one of `count` blocks holds at least `f` failed cells, or if `f` is 0, has wholly
/// failed. `blocks` holds the rows and the columns of each. `wraps_down` puts the last row next to
/// the first, and `wraps_across` the last column. Cells are numbered row by row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_lattice(
    rows: usize,
    columns: usize,
    blocks: *const usize,
    count: usize,
    f: usize,
    wraps_down: bool,
    wraps_across: bool,
    out: *mut *mut Handle,
) -> Status {
    let make = || {
        let (blocks, wraps) =
            (unsafe { entries("blocks", blocks.cast(), count) }?, [wraps_down, wraps_across]);
        if f == 0 {
            System::lattice([rows, columns], blocks, wraps)
        } else {
            System::lattice_within(f, [rows, columns], blocks, wraps)
        }
    };
    unsafe { create(out, || make().map(Handle)) }
}

/// The :G counterpart, which works when the pattern occurs among working components.
/// It is freed on its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_dual(system: *const Handle, out: *mut *mut Handle) -> Status {
    unsafe { create(out, || Ok(Handle(handle("system", system)?.0.dual()))) }
}

/// The number of components.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_size(system: *const Handle, out: *mut usize) -> Status {
    guarded(|| unsafe {
        handle("system", system)
            .and_then(|system| output::<_, u8>(out, 1, &[]).map(|out| out[0] = system.0.size()))
    })
}

/// Frees a system. A null pointer is in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_system_free(system: *mut Handle) -> Status {
    unsafe { free(system) }
}
