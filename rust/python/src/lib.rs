//! The Python binding: conversion, the GIL and signals. The mathematics is in the core crate.

mod call;
mod compiled;
mod convert;
mod distributions;
mod engine;
mod first_failure;
mod inputs;
mod iterators;
mod monitor;
mod simple;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::call::{BadEntry, Settings, Shared, TooLargeError, reserve};
    #[pymodule_export]
    use crate::compiled::Foreign;
    #[pymodule_export]
    use crate::distributions::{failed_total, run_count, run_count_moments};
    #[pymodule_export]
    use crate::engine::Engine;
    #[pymodule_export]
    use crate::first_failure::RepairChain;
    #[pymodule_export]
    use crate::inputs::{KeptRates, Whole};
    #[pymodule_export]
    use crate::iterators::{Classes, Masks, class_count, class_members, class_of};
    #[pymodule_export]
    use crate::monitor::{Automaton, Run};

    #[pymodule_export]
    const MAX_SIZE: usize = consecknf::MAX_SIZE;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
