//! Every family and question consults the watcher, with no clock: each of these calls has work for
//! many looks, and must end at the third.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::families::combined::Rule;
use crate::probability::{Probabilities, Scenarios, State};
use crate::published::Method;
use crate::quantity::{Basis, Quantity};
use crate::questions::Measure;
use crate::system::System;
use crate::weights::Weights;

const N: usize = 1 << 21;

fn systems(n: usize) -> Result<Vec<System>> {
    let weights: Vec<u128> = (0..n as u128).map(|index| index % 3 + 1).collect();
    let mut systems = vec![System::consecutive_cuts(n, &[0..3, 2..n / 2, n / 2..n])?];
    for weights in [Weights::Unit(n), Weights::Each(&weights)] {
        systems.push(System::f_out_of_n(n as u128 / 5, weights)?);
        for ring in [false, true] {
            systems.push(System::consecutive(50, weights, ring)?);
            systems.push(System::combined(200, 5, Rule::And, weights, ring)?);
            systems.push(System::sliding_window(4, 6, weights, ring)?);
        }
    }
    for wraps in [false, true] {
        systems.push(System::runs(3, 4, n, wraps, wraps)?);
        for (shape, block) in
            [([2, n / 2], [2, 2]), ([n / 8, 8], [2, 2]), ([256, n / 256], [256, 2])]
        {
            systems.push(System::lattice(shape, &[block], [wraps; 2])?);
        }
        systems.push(System::lattice_within(2, [n / 4, 4], &[[2, 3]], [wraps, false])?);
    }
    Ok(systems)
}

/// Whether the call stops, unless it is refused.
fn stops<T>(call: impl FnOnce(&Context) -> Result<T>) -> Option<bool> {
    let looks = AtomicU32::new(0);
    let watcher = |_, _| looks.fetch_add(1, Relaxed) < 2;
    match call(&Context::new().threads(1).watcher(&watcher)).err() {
        Some(Error::TooLarge(_)) => None,
        error => Some(matches!(error, Some(Error::Interrupted))),
    }
}

/// No call runs on, and since a refusal shows nothing, each question is stopped for several
/// systems.
fn assert_all_stop<const COUNT: usize>(n: usize, ask: impl Fn(&System) -> [Option<bool>; COUNT]) {
    let answers = systems(n).unwrap().iter().map(ask).collect::<Vec<_>>();
    let deaf: Vec<_> =
        answers.iter().enumerate().filter(|(_, each)| each.contains(&Some(false))).collect();
    assert_eq!(deaf, []);
    for question in 0..COUNT {
        assert!(
            answers.iter().filter(|each| each[question].is_some()).count() >= 3,
            "question {question}"
        );
    }
}

#[test]
fn two_million_components_take_at_least_three_looks() {
    let q: Vec<f64> = (0..N).map(|i| 0.1 + (i % 7) as f64 / 32.0).collect();
    let each = || Scenarios::PerComponent(Probabilities::Failed(&q));
    let ask = |system: &System| {
        [
            stops(|context| {
                system.evaluate(Quantity::LogReliability, each(), Method::Auto, &mut [0.0], context)
            }),
            stops(|context| {
                system.importance(Measure::Birnbaum, each(), &mut vec![0.0; N], context)
            }),
            stops(|context| system.bounds(each(), context)),
            stops(|context| system.failure_time(&q, &mut [0.0], context)),
            stops(|context| system.log_coefficients(State::Working, context)),
        ]
    };
    assert_all_stop(N, ask);
}

#[test]
fn exact_work_takes_at_least_three_looks() {
    let q: Vec<_> =
        (0..N / 64).map(|i| dashu_ratio::RBig::from_parts(1.into(), (3 + i % 5).into())).collect();
    let ask = |system: &System| {
        [
            stops(|context| system.exact(&q, Method::Auto, context)),
            stops(|context| {
                system.coefficients(State::Working, Basis::Counts, Method::Auto, context)
            }),
        ]
    };
    assert_all_stop(q.len(), ask);
}
