//! What can be asked of a system. The input is scenario after scenario, and so is the output.

use std::ffi::c_int;

use consecknf::{
    Context, Measure, Method, Probabilities, Quantity, Result, Scenarios, State, System,
};

use crate::boundary::{CK_OK, Status, entries, guarded, handle, invalid, is_answered, output};
use crate::options::{Options, within};
use crate::systems::Handle;

/// The probability that the system works.
pub const CK_RELIABILITY: c_int = 0;
/// The probability that it has failed.
pub const CK_UNRELIABILITY: c_int = 1;
/// The natural logarithm of the reliability.
pub const CK_LOG_RELIABILITY: c_int = 2;
/// The natural logarithm of the unreliability.
pub const CK_LOG_UNRELIABILITY: c_int = 3;

/// The values are each component's probability of having failed.
pub const CK_Q: c_int = 0;
/// The values are each component's probability of working.
pub const CK_P: c_int = 1;
/// Each value is the `q` of a scenario of identical components.
pub const CK_IDENTICAL_Q: c_int = 2;
/// Each value is the `p` of a scenario of identical components.
pub const CK_IDENTICAL_P: c_int = 3;

/// `F1 - F0`, where those are the unreliability `F` if the component has failed and if it works.
pub const CK_BIRNBAUM: c_int = 0;
/// `q (F1 - F0) / F`.
pub const CK_CRITICALITY: c_int = 1;
/// `F - F0`.
pub const CK_IMPROVEMENT: c_int = 2;
/// `F1 / F`.
pub const CK_RISK_ACHIEVEMENT: c_int = 3;
/// `F / F0`.
pub const CK_RISK_REDUCTION: c_int = 4;

#[inline]
fn pick<T: Copy>(name: &str, code: c_int, choices: &[T]) -> Result<T> {
    choices.get(code as usize).copied().map_or_else(|| invalid(format!("{code} is no {name}")), Ok)
}

fn state(quantity: c_int) -> Result<State> {
    pick("plain probability", quantity, &[State::Working, State::Failed])
}

#[inline]
fn scenarios(given: c_int, values: &[f64]) -> Result<Scenarios<Probabilities<'_>>> {
    let (q, p) = (Probabilities::Failed(values), Probabilities::Working(values));
    match given {
        CK_Q => Ok(Scenarios::PerComponent(q)),
        CK_P => Ok(Scenarios::PerComponent(p)),
        CK_IDENTICAL_Q => Ok(Scenarios::Identical(q)),
        CK_IDENTICAL_P => Ok(Scenarios::Identical(p)),
        _ => invalid(format!("{given} is no way to give probabilities")),
    }
}

/// The values of one scenario, if they are of each component.
#[inline]
fn each(given: c_int, values: &[f64]) -> Option<Probabilities<'_>> {
    match given {
        CK_Q => Some(Probabilities::Failed(values)),
        CK_P => Some(Probabilities::Working(values)),
        _ => None,
    }
}

/// Says whether `out` is one entry, and has got what was found.
#[inline(always)]
fn write_one<T>(out: &mut [T], find: impl FnOnce() -> Option<T>) -> bool {
    let [out] = out else { return false };
    find().map(|found| *out = found).is_some()
}

fn write<T>(out: &mut [T], values: Vec<T>) -> Result<()> {
    if out.len() != values.len() {
        return invalid(format!(
            "the output has {} entries, and needs {}",
            out.len(),
            values.len()
        ));
    }
    out.iter_mut().zip(values).for_each(|(out, value)| *out = value);
    Ok(())
}

#[inline(never)]
unsafe fn ask<T, U>(
    system: *const Handle,
    (input, len): (*const T, usize),
    (out, out_len): (*mut U, usize),
    options: *const Options,
    question: impl FnOnce(&System, &[T], &mut [U], &Context) -> Result<()>,
) -> Status {
    // SAFETY: the contract of the crate, here and below.
    guarded(|| unsafe {
        let (system, input) = (handle("system", system)?, entries("the input", input, len)?);
        let out = output(out, out_len, input)?;
        within(options, |context| question(&system.0, input, out, context))
    })
}

/// One scenario of a small system is answered by `quick` in less time than a context takes to make.
#[inline(always)]
unsafe fn ask_quickly<T, U>(
    system: *const Handle,
    (input, len): (*const T, usize),
    (out, out_len): (*mut U, usize),
    options: *const Options,
    quick: impl FnOnce(&System, &[T], &mut [U]) -> bool,
    question: impl FnOnce(&System, &[T], &mut [U], &Context) -> Result<()>,
) -> Status {
    // SAFETY: the contract of the crate.
    unsafe {
        match is_answered(system, (input, len), (out, out_len), |system, input, out| {
            quick(&system.0, input, out)
        }) {
            true => CK_OK,
            false => ask(system, (input, len), (out, out_len), options, question),
        }
    }
}

/// One of the four probabilities, such as `CK_UNRELIABILITY`, for each scenario.
/// `given`, such as `CK_Q`, says what the `len` values are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_probability(
    system: *const Handle,
    quantity: c_int,
    given: c_int,
    values: *const f64,
    len: usize,
    out: *mut f64,
    out_len: usize,
    options: *const Options,
) -> Status {
    use Quantity::*;
    const QUANTITIES: [Quantity; 4] =
        [Reliability, Unreliability, LogReliability, LogUnreliability];
    let quick = |system: &System, values: &[f64], out: &mut [f64]| {
        write_one(out, || {
            system.quick_probability(*QUANTITIES.get(quantity as usize)?, each(given, values)?)
        })
    };
    let question = |system: &System, values: &[f64], out: &mut [f64], context: &Context| {
        let quantity = pick("quantity", quantity, &QUANTITIES)?;
        system.evaluate(quantity, scenarios(given, values)?, Method::Auto, out, context)
    };
    unsafe { ask_quickly(system, (values, len), (out, out_len), options, quick, question) }
}

/// A measure of importance, such as `CK_BIRNBAUM`, for each component of each scenario.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_importance(
    system: *const Handle,
    measure: c_int,
    given: c_int,
    values: *const f64,
    len: usize,
    out: *mut f64,
    out_len: usize,
    options: *const Options,
) -> Status {
    use Measure::*;
    let question = |system: &System, values: &[f64], out: &mut [f64], context: &Context| {
        let measure = pick(
            "measure",
            measure,
            &[Birnbaum, Criticality, Improvement, RiskAchievement, RiskReduction],
        )?;
        system.importance(measure, scenarios(given, values)?, out, context)
    };
    let quick = |system: &System, values: &[f64], out: &mut [f64]| {
        measure == CK_BIRNBAUM
            && each(given, values).is_some_and(|given| system.quick_birnbaum(given, out))
    };
    unsafe { ask_quickly(system, (values, len), (out, out_len), options, quick, question) }
}

/// Proven bounds on `CK_RELIABILITY` or `CK_UNRELIABILITY`, also where a lattice or a window is
/// too wide to be exact. Three numbers for each scenario: lower, upper, and an estimate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_bounds(
    system: *const Handle,
    quantity: c_int,
    given: c_int,
    values: *const f64,
    len: usize,
    out: *mut f64,
    out_len: usize,
    options: *const Options,
) -> Status {
    let question = |system: &System, values: &[f64], out: &mut [f64], context: &Context| {
        let works = state(quantity)? == State::Working;
        let each = system
            .bounds(scenarios(given, values)?, context)?
            .into_iter()
            .map(|both| if works { both.works } else { both.fails });
        write(out, each.flat_map(|bounds| [bounds.lower, bounds.upper, bounds.estimate]).collect())
    };
    unsafe { ask(system, (values, len), (out, out_len), options, question) }
}

/// Whether the system works, 1 or 0, for each sample. A component has failed unless its byte is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_works(
    system: *const Handle,
    failed: *const u8,
    len: usize,
    out: *mut u8,
    out_len: usize,
    options: *const Options,
) -> Status {
    let quick = |system: &System, failed: &[u8], out: &mut [u8]| {
        write_one(out, || system.quick_works(failed).map(u8::from))
    };
    unsafe {
        ask_quickly(system, (failed, len), (out, out_len), options, quick, System::works_in_bytes)
    }
}

/// When the system fails, for each sample of the components' failure times: infinity if it never
/// fails, and 0 for a dual that never works.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_failure_time(
    system: *const Handle,
    lifetimes: *const f64,
    len: usize,
    out: *mut f64,
    out_len: usize,
    options: *const Options,
) -> Status {
    unsafe {
        ask_quickly(
            system,
            (lifetimes, len),
            (out, out_len),
            options,
            |system, lifetimes, out| write_one(out, || system.quick_failure_time(lifetimes)),
            System::failure_time,
        )
    }
}

/// Samples of the components of one scenario, with 1 for a failed one, given that the system works
/// (`CK_RELIABILITY`) or has failed (`CK_UNRELIABILITY`). Unless `failures` is negative, exactly so
/// many have failed. `out_len` is the number of samples times that of components. The same `seed`
/// gives the same samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_sample(
    system: *const Handle,
    quantity: c_int,
    failures: i64,
    seed: u64,
    given: c_int,
    values: *const f64,
    len: usize,
    out: *mut u8,
    out_len: usize,
    options: *const Options,
) -> Status {
    let question = |system: &System, values: &[f64], out: &mut [u8], context: &Context| {
        system.sample(
            scenarios(given, values)?,
            state(quantity)?,
            usize::try_from(failures).ok(),
            seed,
            out,
            context,
        )
    };
    unsafe { ask(system, (values, len), (out, out_len), options, question) }
}

/// The natural logarithms of the numbers of working states (`CK_RELIABILITY`) or of failed ones
/// (`CK_UNRELIABILITY`) with 0, 1, ... failed components: one more number than components.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_log_coefficients(
    system: *const Handle,
    quantity: c_int,
    out: *mut f64,
    out_len: usize,
    options: *const Options,
) -> Status {
    let question = |system: &System, _: &[u8], out: &mut [f64], context: &Context| {
        write(out, system.log_coefficients(state(quantity)?, context)?)
    };
    unsafe { ask(system, ([].as_ptr(), 0), (out, out_len), options, question) }
}
