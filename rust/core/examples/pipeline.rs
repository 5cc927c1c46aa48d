//! A pipeline that stops when neighbouring failed pumps leave 5 units of head unsupplied.

use consecknf::{Context, Measure, Method, Probabilities, Quantity, Scenarios, System, Weights};

fn main() -> consecknf::Result<()> {
    let heads = [2, 1, 2, 3, 2, 1, 2, 2];
    let q = [0.01, 0.02, 0.015, 0.03, 0.02, 0.025, 0.01, 0.005];
    let pipeline = System::consecutive(5, Weights::Each(&heads), false)?;
    let scenario = Scenarios::PerComponent(Probabilities::Failed(&q));

    let mut down = [0.0];
    pipeline.evaluate(
        Quantity::Unreliability,
        scenario,
        Method::Auto,
        &mut down,
        &Context::new(),
    )?;
    println!("the line is down with probability {:.4e}", down[0]);

    let mut importance = [0.0; 8];
    pipeline.importance(Measure::Birnbaum, scenario, &mut importance, &Context::new())?;
    println!("importance of each pump: {importance:.4?}");
    Ok(())
}
