//! A program written against the first release. It names every public item, and matches the
//! exhaustive enums without a wildcard, so it stops compiling if one of them changes.

use std::num::NonZeroUsize;

use consecknf::{
    Basis, Bounds, ClassMasks, Context, Error, ExactOutcome, IBig, MAX_SIZE, Measure, Method,
    MinimalCuts, Outcome, Piece, Probabilities, Quantity, RBig, Result, RotationClass,
    RotationClasses, Rule, Scenarios, Sharing, State, System, SystemClasses, UBig, Weights,
    class_count,
};

const HALF: Scenarios<Probabilities> = Scenarios::Identical(Probabilities::Working(&[0.5]));

fn reliability(system: &System, method: Method, context: &Context) -> Result<f64> {
    let mut out = [0.0];
    system.check_method(method)?;
    system.evaluate(Quantity::Reliability, HALF, method, &mut out, context).map(|()| out[0])
}

#[test]
fn enums_keep_their_variants() {
    use {Measure::*, Method::*, Probabilities::*, Quantity::*};
    let (Basis::Counts | Basis::P | Basis::Q) = Basis::P;
    let (Birnbaum | Criticality | Improvement | RiskAchievement | RiskReduction) = Birnbaum;
    let (Auto | Classes | Cch | Markov | Layers) = Auto;
    let (Reliability | Unreliability | LogReliability | LogUnreliability) = Reliability;
    let (Rule::Or | Rule::And) = Rule::Or;
    let (State::Working | State::Failed) = State::Failed;
    let (Weights::Unit(_) | Weights::Each(_)) = Weights::Unit(MAX_SIZE);
    let (Sharing::Local | Sharing::Delegate(_) | Sharing::Only { first: _, stride: _ }) =
        Sharing::Local;
    let (Scenarios::Identical(given) | Scenarios::PerComponent(given)) = HALF;
    let (Working(values) | Failed(values) | Both { p: values, q: _ }) = given;
    assert_eq!(values, [0.5]);
    assert_eq!((LogUnreliability.state(), LogUnreliability.is_log()), (State::Failed, true));
}

#[test]
fn systems_answer_their_questions() -> Result<()> {
    fn is_shareable<T: Send + Sync>(_: &T) {}
    let context = Context::default().threads(1).max_memory(1 << 30).watcher(&|_, _| true);
    let line = System::consecutive(2, Weights::Unit(3), false)?;
    for same in [
        line.dual().dual().clone(),
        System::combined(3, 2, Rule::Or, Weights::Each(&[1, 1, 1]), false)?,
        System::consecutive_cuts(3, &[0..2, 1..3])?,
        System::lattice([1, 3], &[[1, 2]], [false; 2])?,
    ] {
        assert_eq!((same.size(), reliability(&same, Method::Auto, &context)?), (3, 0.625));
    }
    assert_eq!(
        reliability(&System::f_out_of_n(2, Weights::Unit(3))?, Method::Classes, &context)?,
        0.5
    );
    assert!(context.total() > 0 && context.reserve(1.0, "")? > 0);

    let half = [RBig::ONE / RBig::from(2)];
    let exact: ExactOutcome = line.exact(&half, Method::Markov, &context)?;
    assert_eq!(exact.to_f64(Quantity::Unreliability), 0.375);
    assert_eq!(exact, Outcome { works: UBig::from(5u8), fails: UBig::from(3u8) });
    let mut importance = [0.0; 3];
    line.importance(Measure::Birnbaum, HALF, &mut importance, &context)?;
    assert_eq!(importance, [0.25, 0.75, 0.25]);
    let (above, below) = line.exact_importance(Measure::Birnbaum, &half, &context)?.remove(0);
    assert_eq!(above / below, &half[0] * &half[0]);
    let counts = line.coefficients(State::Working, Basis::Counts, Method::Auto, &context)?;
    assert_eq!(counts, [1, 3, 1, 0].map(IBig::from));
    assert_eq!(line.signature(&context)?[0], line.survival_signature(&context)?[0]);

    let (mut time, mut works) = ([0.0], [false]);
    line.failure_time(&[1.0, 3.0, 2.0], &mut time, &context)?;
    line.works(&[true, false, true], &mut works, &context)?;
    assert_eq!((time, works), ([3.0], [true]));
    let mut cuts: MinimalCuts = line.minimal_cuts(&context)?;
    assert_eq!(cuts.next(&context)?, Some(vec![0, 1]));
    let mut classes: SystemClasses = line.classes(State::Failed, Some(2))?;
    assert_eq!(classes.next(&context)?.map(|found| found.1), Some(vec![0, 1]));
    is_shareable(&(line, cuts, classes));

    let grid = System::lattice([3, 3], &[[2, 2]], [false; 2])?;
    let Bounds { lower, upper, estimate } = grid.bounds(HALF, &context)?[0].works;
    assert!(lower <= estimate && estimate <= upper && upper - lower < 1e-9);
    Ok(())
}

#[test]
fn systems_cross_an_unwind_boundary() {
    let line = System::consecutive(2, Weights::Unit(3), false).unwrap();
    assert_eq!(std::panic::catch_unwind(|| line.size()).ok(), Some(3));
}

#[test]
fn errors_and_shares_keep_their_form() -> Result<()> {
    assert!(matches!(System::f_out_of_n(0, Weights::Unit(1)), Err(Error::Invalid(_))));
    assert!(matches!(System::f_out_of_n(1, Weights::Unit(usize::MAX)), Err(Error::TooLarge(_))));
    let line = System::consecutive(2, Weights::Unit(3), false)?;
    let bad = line.failure_time(&[0.0, f64::NAN, 0.0], &mut [0.0], &Context::new());
    assert!(matches!(bad, Err(Error::BadEntry { index: 1, value: _ })));

    let share = Context::new().sharing(Sharing::Only { first: 0, stride: NonZeroUsize::MIN });
    let Err(Error::Shared(pieces)) = reliability(&line, Method::Classes, &share) else { panic!() };
    let delegate = |_| Some::<Vec<Piece>>(pieces.clone());
    let whole = Context::new().sharing(Sharing::Delegate(&delegate));
    assert_eq!(reliability(&line, Method::Classes, &whole), Ok(0.625));
    let stopped = Context::new().sharing(Sharing::Delegate(&|_| None));
    assert_eq!(reliability(&line, Method::Classes, &stopped), Err(Error::Interrupted));
    Ok(())
}

#[test]
fn rotation_classes_are_listed() -> Result<()> {
    let class = RotationClass::of(&[1, 3], 4)?;
    assert_eq!((class.n(), class.period(), class.gaps()), (4, 2, vec![2, 2]));
    assert_eq!((class.representative(), class.member(1)), (&[0, 2][..], vec![1, 3]));
    assert_eq!(RotationClasses::new(4, None)?.count(), 6);
    assert_eq!(class_count(4, None, &Context::new())?, UBig::from(6u8));
    assert_eq!(ClassMasks::new(4, None)?.fill(&mut [0; 9], &mut [0; 9]), 6);
    Ok(())
}
