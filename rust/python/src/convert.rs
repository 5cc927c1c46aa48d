//! Python values to the core's, and back.

use consecknf::{Basis, IBig, Measure, Method, Quantity, RBig, Rule, State};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt};

/// An enum that Python passes by name.
pub trait Named: Copy + 'static {
    const NAMES: &[(&str, Self)];

    fn named(name: &str) -> PyResult<Self> {
        let found = Self::NAMES.iter().find(|entry| entry.0 == name);
        found
            .map(|entry| entry.1)
            .ok_or_else(|| PyValueError::new_err(format!("unknown name {name:?}")))
    }
}

impl Named for Quantity {
    const NAMES: &[(&str, Self)] = &[
        ("reliability", Self::Reliability),
        ("unreliability", Self::Unreliability),
        ("log_reliability", Self::LogReliability),
        ("log_unreliability", Self::LogUnreliability),
    ];
}

impl Named for Method {
    const NAMES: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("classes", Self::Classes),
        ("cch", Self::Cch),
        ("markov", Self::Markov),
        ("layers", Self::Layers),
    ];
}

impl Named for Measure {
    const NAMES: &[(&str, Self)] = &[
        ("birnbaum", Self::Birnbaum),
        ("criticality", Self::Criticality),
        ("improvement", Self::Improvement),
        ("risk_achievement", Self::RiskAchievement),
        ("risk_reduction", Self::RiskReduction),
    ];
}

impl Named for Basis {
    const NAMES: &[(&str, Self)] = &[("pq", Self::Counts), ("p", Self::P), ("q", Self::Q)];
}

impl Named for State {
    const NAMES: &[(&str, Self)] = &[("working", Self::Working), ("failed", Self::Failed)];
}

impl Named for Rule {
    const NAMES: &[(&str, Self)] = &[("or", Self::Or), ("and", Self::And)];
}

pub fn to_int(py: Python<'_>, integer: impl Into<IBig>) -> PyResult<Bound<'_, PyAny>> {
    py.check_signals()?;
    let integer: IBig = integer.into();
    if let Ok(small) = i64::try_from(&integer) {
        return Ok(PyInt::new(py, small).into_any());
    }
    let negative = integer < IBig::ZERO;
    let bytes = PyBytes::new(py, &integer.into_parts().1.to_le_bytes());
    let magnitude = py
        .get_type::<PyInt>()
        .call_method1(intern!(py, "from_bytes"), (bytes, intern!(py, "little")))?;
    if negative { magnitude.neg() } else { Ok(magnitude) }
}

/// Non-negative `Fraction`s.
pub fn from_fractions(fractions: &[Bound<PyAny>]) -> PyResult<Vec<RBig>> {
    let part = |fraction: &Bound<PyAny>, name: &str| {
        let integer = fraction.getattr(name)?;
        let length = integer.call_method0("bit_length")?.extract::<usize>()? / 8 + 1;
        let bytes = integer.call_method1("to_bytes", (length, "little"))?;
        PyResult::Ok(consecknf::UBig::from_le_bytes(bytes.extract()?))
    };
    let fraction = |value: &Bound<PyAny>| {
        value.py().check_signals()?;
        Ok(RBig::from_parts(part(value, "numerator")?.into(), part(value, "denominator")?))
    };
    fractions.iter().map(fraction).collect()
}
