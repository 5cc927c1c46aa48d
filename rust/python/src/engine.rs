//! A system of the core, with its questions. Arrays go in and come out flat.

use crate::simple::{self, Answer, Gets};
use consecknf::{
    Basis, Bursts, Context, ExactOutcome, Measure, Method, Probabilities, Quantity, RBig, Rule,
    State, System,
};
use numpy::{Element, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use crate::call::{Settings, raise};
use crate::convert::{Named, from_fractions, to_int};
use crate::inputs::{Given, KeptRates, Model, Rates, Single, Whole, scenarios, weights};
use crate::iterators::{Cuts, StateClasses};

pub type Array<'py, T> = PyResult<Bound<'py, PyArray1<T>>>;
type Int<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "consecknf._core")]
pub struct Engine {
    pub system: System,
    shape: Vec<usize>,
}

impl Engine {
    fn line(system: consecknf::Result<System>) -> PyResult<Self> {
        system.map(|system| Self { shape: vec![system.size()], system }).map_err(raise)
    }
}

fn probabilities(values: &[f64], is_q: bool) -> Probabilities<'_> {
    if is_q { Probabilities::Failed(values) } else { Probabilities::Working(values) }
}

/// A new array of `count * each` entries, which `work` writes.
pub fn filled<'py, T: Element + Send>(
    py: Python<'py>,
    (count, each): (usize, usize),
    settings: &Settings,
    work: impl FnOnce(&mut [T], &Context) -> consecknf::Result<()> + Send,
) -> Array<'py, T> {
    settings.reserve(
        count as f64 * each as f64 * size_of::<T>() as f64,
        "ask for fewer results at once",
    )?;
    // Every entry is about to be written, and clearing them first would take a tenth of the time.
    let array = py
        .import("numpy")?
        .call_method1("empty", (count * each, T::get_dtype(py)))?
        .cast_into::<PyArray1<T>>()?;
    let mut borrowed = array.try_readwrite()?;
    let out = borrowed.as_slice_mut()?;
    settings.run(py, |context| work(out, context))?;
    Ok(array)
}

/// Coprime integers in the ratio of reliability to unreliability, and the quantity as a float.
type Exact<'py> = PyResult<(Int<'py>, Int<'py>, f64)>;

fn exactly<'py>(
    py: Python<'py>,
    given: &[RBig],
    quantity: Quantity,
    settings: &Settings,
    work: impl FnOnce(&Context) -> consecknf::Result<ExactOutcome> + Send,
) -> Exact<'py> {
    let outcome = settings
        .run(py, |context| work(context)?.reduced(given.iter().map(RBig::denominator), context))?;
    let rounded = outcome.to_f64(quantity);
    Ok((to_int(py, outcome.works)?, to_int(py, outcome.fails)?, rounded))
}

#[pymethods]
impl Engine {
    #[staticmethod]
    fn consecutive(k: u128, n: usize, each: Option<&Whole>, circular: bool) -> PyResult<Self> {
        Self::line(System::consecutive(k, weights(n, each), circular))
    }

    #[staticmethod]
    fn f_out_of_n(f: u128, n: usize, each: Option<&Whole>) -> PyResult<Self> {
        Self::line(System::f_out_of_n(f, weights(n, each)))
    }

    #[staticmethod]
    fn combined(
        f: u128,
        k: u128,
        rule: &str,
        n: usize,
        each: Option<&Whole>,
        circular: bool,
    ) -> PyResult<Self> {
        Self::line(System::combined(f, k, Rule::named(rule)?, weights(n, each), circular))
    }

    #[staticmethod]
    fn consecutive_cuts(n: usize, cuts: Vec<(usize, usize)>) -> PyResult<Self> {
        let cuts: Vec<_> = cuts.into_iter().map(|(start, stop)| start..stop).collect();
        Self::line(System::consecutive_cuts(n, &cuts))
    }

    #[staticmethod]
    fn sliding_window(
        f: u128,
        window: usize,
        n: usize,
        each: Option<&Whole>,
        circular: bool,
    ) -> PyResult<Self> {
        Self::line(System::sliding_window(f, window, weights(n, each), circular))
    }

    #[staticmethod]
    fn runs(m: usize, k: usize, n: usize, overlapping: bool, circular: bool) -> PyResult<Self> {
        Self::line(System::runs(m, k, n, overlapping, circular))
    }

    #[staticmethod]
    fn lattice(
        shape: [usize; 2],
        blocks: Vec<[usize; 2]>,
        wraps: [bool; 2],
        f: Option<usize>,
    ) -> PyResult<Self> {
        let system = f.map_or_else(
            || System::lattice(shape, &blocks, wraps),
            |f| System::lattice_within(f, shape, &blocks, wraps),
        );
        Ok(Self { system: system.map_err(raise)?, shape: shape.into() })
    }

    fn dual(&self) -> Self {
        Self { system: self.system.dual(), shape: self.shape.clone() }
    }

    fn approximate(&self) -> Self {
        Self { system: self.system.approximate(), shape: self.shape.clone() }
    }

    fn never_fails(&self) -> bool {
        self.system.never_fails()
    }

    fn supports(&self, method: &str) -> PyResult<bool> {
        Ok(self.system.check_method(Method::named(method)?).is_ok())
    }

    /// The next four are the [simple] calls. This one also takes a float.
    fn evaluate_simple<'py>(
        &self,
        quantity: &str,
        value: &Bound<'py, PyAny>,
        is_q: bool,
        settings: &Settings,
    ) -> Answer<'py> {
        let (py, quantity) = (value.py(), Quantity::named(quantity)?);
        let evaluate = |values: &[f64], identical, out: &mut [f64], context: &Context| {
            self.system.evaluate(
                quantity,
                scenarios(probabilities(values, is_q), identical),
                Method::Auto,
                out,
                context,
            )
        };
        if let Ok(number) = value.cast::<PyFloat>() {
            let (values, mut out) = ([number.value()], [0.0]);
            let is_done =
                simple::run(py, settings, |context| evaluate(&values, true, &mut out, context))?;
            return Ok(is_done.then(|| PyFloat::new(py, out[0]).into_any()));
        }
        let Ok(array) = value.cast_exact() else { return Ok(None) };
        simple::answer(array, (&self.shape, Gets::OneEntry), settings, |values, out, context| {
            evaluate(values, false, out, context)
        })
    }

    fn importance_simple<'py>(
        &self,
        measure: &str,
        value: &Bound<'py, PyAny>,
        is_q: bool,
        settings: &Settings,
    ) -> Answer<'py> {
        let (Ok(measure), Ok(array)) = (Measure::named(measure), value.cast_exact()) else {
            return Ok(None);
        };
        simple::answer(
            array,
            (&self.shape, Gets::OneForEachComponent),
            settings,
            |values, out, context| {
                self.system.importance(
                    measure,
                    scenarios(probabilities(values, is_q), false),
                    out,
                    context,
                )
            },
        )
    }

    fn failure_time_simple<'py>(
        &self,
        value: &Bound<'py, PyAny>,
        settings: &Settings,
    ) -> Answer<'py> {
        let Ok(array) = value.cast_exact() else { return Ok(None) };
        simple::answer(array, (&self.shape, Gets::OneEntry), settings, |times, out, context| {
            self.system.failure_time(times, out, context)
        })
    }

    fn works_simple<'py>(&self, value: &Bound<'py, PyAny>, settings: &Settings) -> Answer<'py> {
        let Ok(flags) = value.cast_exact::<PyArrayDyn<bool>>() else { return Ok(None) };
        // SAFETY: a boolean is one byte, and as a byte it may hold anything, as a view of other
        // data can.
        #[expect(
            unsafe_code,
            reason = "NumPy's own view of the bytes takes as long as the rest of the call"
        )]
        let bytes = unsafe { flags.as_any().cast_unchecked::<PyArrayDyn<u8>>() };
        simple::answer(bytes, (&self.shape, Gets::OneEntry), settings, |failed, out, context| {
            self.system.works_from_bytes(failed, out, context)
        })
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        given: Given,
        question: (bool, String, String),
        settings: &Settings,
    ) -> Array<'py, f64> {
        let (identical, quantity, method) =
            (question.0, Quantity::named(&question.1)?, Method::named(&question.2)?);
        let batch = given.batch(identical)?;
        filled(
            py,
            (batch.count(self.system.size()).map_err(raise)?, 1),
            settings,
            |out, context| self.system.evaluate_batch(quantity, batch, method, out, context),
        )
    }

    fn evaluate_bursts(
        &self,
        py: Python,
        rates: Rates,
        quantity: &str,
        settings: &Settings,
    ) -> PyResult<f64> {
        let (bursts, quantity) = (rates.bursts()?, Quantity::named(quantity)?);
        settings.run(py, |context| self.system.evaluate_bursts(quantity, &bursts, context))
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        scenario: Single,
        condition: (&str, Option<usize>),
        draws: (usize, u64),
        settings: &Settings,
    ) -> Array<'py, u8> {
        let (batch, state, failures) = (scenario.batch()?, State::named(condition.0)?, condition.1);
        let (count, seed) = draws;
        filled(py, (count, self.system.size()), settings, |out, context| {
            self.system.sample_of(batch, state, failures, seed, out, context)
        })
    }

    fn arrange(
        &self,
        p: PyReadonlyArray1<f64>,
        q: PyReadonlyArray1<f64>,
        settings: &Settings,
    ) -> PyResult<(Vec<usize>, f64, bool)> {
        let (py, given) = (p.py(), Probabilities::Both { p: p.as_slice()?, q: q.as_slice()? });
        settings
            .run(py, |context| self.system.arrange(given, context))
            .map(|found| (found.order, found.unreliability, found.proven))
    }

    fn evaluate_kept_bursts(
        &self,
        py: Python,
        rates: &KeptRates,
        quantity: &str,
        settings: &Settings,
    ) -> PyResult<f64> {
        let quantity = Quantity::named(quantity)?;
        settings.run(py, |context| self.system.evaluate_bursts(quantity, &rates.bursts(), context))
    }

    fn importance<'py>(
        &self,
        py: Python<'py>,
        given: Given,
        question: (bool, String),
        settings: &Settings,
    ) -> Array<'py, f64> {
        let (identical, measure) = (question.0, Measure::named(&question.1)?);
        let (batch, size) = (given.batch(identical)?, self.system.size());
        filled(py, (batch.count(size).map_err(raise)?, size), settings, |out, context| {
            self.system.importance_of(measure, batch, out, context)
        })
    }

    fn total_importance<'py>(
        &self,
        py: Python<'py>,
        given: Given,
        question: (bool, String),
        settings: &Settings,
    ) -> Array<'py, f64> {
        let (batch, measure) = (given.batch(question.0)?, Measure::named(&question.1)?);
        filled(
            py,
            (batch.count(self.system.size()).map_err(raise)?, 1),
            settings,
            |out, context| self.system.total_importance(measure, batch, out, context),
        )
    }

    /// The probability of a component's state that meets each target.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        given: Given,
        question: (bool, String),
        settings: &Settings,
    ) -> Array<'py, f64> {
        let (count, state) =
            (given.batch(true)?.count(1).map_err(raise)?, State::named(&question.1)?);
        let targets = given.batch(true)?;
        filled(py, (count, 1), settings, |out, context| {
            self.system.solve_batch(targets, state, out, context)
        })
    }

    /// Lower, upper and estimate for each scenario, for the reliability and then the unreliability.
    fn bounds<'py>(
        &self,
        py: Python<'py>,
        given: Given,
        question: (bool,),
        settings: &Settings,
    ) -> Array<'py, f64> {
        let batch = given.batch(question.0)?;
        filled(
            py,
            (batch.count(self.system.size()).map_err(raise)?, 6),
            settings,
            |out, context| {
                let all = self
                    .system
                    .bounds_of(batch, context)?
                    .into_iter()
                    .flat_map(|both| [both.works, both.fails]);
                out.chunks_mut(3).zip(all).for_each(|(out, bounds)| {
                    out.copy_from_slice(&[bounds.lower, bounds.upper, bounds.estimate])
                });
                Ok(())
            },
        )
    }

    fn failure_time<'py>(
        &self,
        py: Python<'py>,
        given: (PyReadonlyArray1<f64>,),
        _question: &Bound<PyAny>,
        settings: &Settings,
    ) -> Array<'py, f64> {
        let lifetimes = given.0.as_slice()?;
        filled(py, (lifetimes.len() / self.system.size(), 1), settings, |out, context| {
            self.system.failure_time(lifetimes, out, context)
        })
    }

    fn works<'py>(
        &self,
        py: Python<'py>,
        given: (PyReadonlyArray1<u8>,),
        _question: &Bound<PyAny>,
        settings: &Settings,
    ) -> Array<'py, u8> {
        let failed = given.0.as_slice()?;
        filled(py, (failed.len() / self.system.size(), 1), settings, |out, context| {
            self.system.works_in_bytes(failed, out, context)
        })
    }

    fn exact<'py>(
        &self,
        py: Python<'py>,
        q: Vec<Bound<PyAny>>,
        quantity: &str,
        method: &str,
        settings: &Settings,
    ) -> Exact<'py> {
        let (q, quantity, method) =
            (from_fractions(&q)?, Quantity::named(quantity)?, Method::named(method)?);
        exactly(py, &q, quantity, settings, |context| self.system.exact(&q, method, context))
    }

    /// The rates are `enter`, `leave`, `good`, `bad`, and `start` alone in its list.
    fn exact_bursts<'py>(
        &self,
        py: Python<'py>,
        rates: [Vec<Bound<PyAny>>; 5],
        quantity: &str,
        settings: &Settings,
    ) -> Exact<'py> {
        let rates = rates.iter().map(|rate| from_fractions(rate)).collect::<PyResult<Vec<_>>>()?;
        let bursts = Bursts::new(
            [&rates[0], &rates[1]],
            [&rates[2], &rates[3]],
            rates[4].first().cloned().unwrap_or_default(),
        );
        exactly(py, &rates.concat(), Quantity::named(quantity)?, settings, |context| {
            self.system.exact_bursts(&bursts, context)
        })
    }

    /// A numerator and a denominator that are coprime, or have a denominator of 0, for each
    /// component.
    fn exact_importance<'py>(
        &self,
        py: Python<'py>,
        q: Vec<Bound<PyAny>>,
        measure: &str,
        settings: &Settings,
    ) -> PyResult<Vec<(Int<'py>, Int<'py>)>> {
        let (q, measure) = (from_fractions(&q)?, Measure::named(measure)?);
        let ratios =
            settings.run(py, |context| self.system.exact_importance(measure, &q, context))?;
        let integers = |(above, below): (RBig, RBig)| {
            let (top, bottom) = if below.is_zero() {
                (above.into_parts().0, Default::default())
            } else {
                (above / below).into_parts()
            };
            Ok((to_int(py, top)?, to_int(py, bottom)?))
        };
        ratios.into_iter().map(integers).collect()
    }

    fn coefficients<'py>(
        &self,
        py: Python<'py>,
        state: &str,
        basis: &str,
        method: &str,
        settings: &Settings,
    ) -> PyResult<Vec<Int<'py>>> {
        let (state, basis, method) =
            (State::named(state)?, Basis::named(basis)?, Method::named(method)?);
        let coefficients =
            settings.run(py, |context| self.system.coefficients(state, basis, method, context))?;
        // Each is freed as soon as Python has it, so the result is never held twice.
        coefficients.into_iter().map(|coefficient| to_int(py, coefficient)).collect()
    }

    fn signature<'py>(
        &self,
        py: Python<'py>,
        survival: bool,
        settings: &Settings,
    ) -> Array<'py, f64> {
        let signature = if survival { System::survival_signature } else { System::signature };
        Ok(PyArray1::from_vec(py, settings.run(py, |context| signature(&self.system, context))?))
    }

    fn log_coefficients<'py>(
        &self,
        py: Python<'py>,
        state: &str,
        settings: &Settings,
    ) -> Array<'py, f64> {
        let state = State::named(state)?;
        Ok(PyArray1::from_vec(
            py,
            settings.run(py, |context| self.system.log_coefficients(state, context))?,
        ))
    }

    /// Three logarithms for each of the first components, and two for every later one if known.
    #[expect(clippy::type_complexity, reason = "it is the tuple that Python gets")]
    fn waiting_time<'py>(
        &self,
        py: Python<'py>,
        model: Model,
        settings: &Settings,
    ) -> PyResult<(Bound<'py, PyArray1<f64>>, Option<[f64; 2]>)> {
        let failures = model.failures()?;
        let waiting = settings.run(py, |context| self.system.waiting_time(failures, context))?;
        Ok((
            PyArray1::from_vec(py, waiting.logarithms.into_flattened()),
            waiting.tail.map(|tail| [tail.fails, tail.works]),
        ))
    }

    fn fails_without(
        &self,
        py: Python,
        lenient: &Self,
        model: Model,
        settings: &Settings,
    ) -> PyResult<f64> {
        let failures = model.failures()?;
        settings.run(py, |context| self.system.fails_without(&lenient.system, failures, context))
    }

    fn minimal_cuts(&self, py: Python, settings: Bound<Settings>) -> PyResult<Cuts> {
        let cuts = settings.get().run(py, |context| self.system.minimal_cuts(context))?;
        Ok(Cuts { cuts, settings: settings.unbind() })
    }

    fn classes(
        &self,
        state: &str,
        failures: Option<usize>,
        settings: Py<Settings>,
    ) -> PyResult<StateClasses> {
        Ok(StateClasses {
            classes: self.system.classes(State::named(state)?, failures).map_err(raise)?,
            settings,
        })
    }
}
