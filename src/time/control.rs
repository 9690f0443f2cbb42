//! The choice of step.

use super::foresight::Foresight;
use super::state::{Limits, State};
use crate::problem::{Convection, Problem, Scheme, Step};

/// A step may use this share of the frozen-coefficient stability limit.
const STABILITY_MARGIN: f64 = 0.95;
/// The cells that a wall may cross in a step at degree 2. Beyond this, what is extrapolated behind it grows from step to step.
pub const MOST_TRAVEL: f64 = 0.6;
/// An adaptive step is changed, at the price of new factors, only to gain this much.
const WORTHWHILE: f64 = 1.3;
/// A scheme that needs no past may lengthen its step this much at once.
const FASTEST_GROWTH: f64 = 4.0;
/// So an adaptive step is on average about this share of what is allowed.
pub const TYPICAL_SHARE: f64 = 0.85;
/// The fewest steps of an adaptive run.
const FEWEST_STEPS: f64 = 20.0;

/// The cells that a wall may cross in a step. A polynomial may be taken about as far beyond its cell as its first two nodes
/// are apart, which goes with 1/k².
pub fn wall_travel(problem: &Problem) -> f64 {
    MOST_TRAVEL.min((problem.scheme.span() as f64).recip()) * (2.0 / problem.degree as f64).powi(2)
}

/// The longest step that is safe, and what sets it.
pub fn safe_step(problem: &Problem, limits: &Limits) -> (f64, &'static str) {
    let stable = if problem.method.convection == Convection::Explicit {
        STABILITY_MARGIN * limits.stable
    } else {
        f64::INFINITY
    };
    let all = [
        (
            limits.wall * wall_travel(problem),
            "a wall would cross too much of a cell",
        ),
        (stable, "explicit convection would be unstable"),
        (limits.contact, "a free body is near another wall"),
    ];
    all.into_iter().fold(
        all[0],
        |least, next| if next.0 < least.0 { next } else { least },
    )
}

/// The number of steps of a run with a fixed step, and that step, shortened evenly if the end is no multiple of it.
pub fn even_steps(end: f64, step: f64) -> (u64, f64) {
    let count = (end / step * (1.0 - 1e-9)).ceil().max(1.0);
    (
        count as u64,
        if (count * step - end).abs() <= 1e-9 * end {
            step
        } else {
            end / count
        },
    )
}

/// Into how many parts to split a fixed step. Fewer than last time must leave room to spare.
pub fn parts(problem: &Problem, state: &State, step: f64) -> u64 {
    let ratio = step / safe_step(problem, &state.limits).0;
    let [needed, ample] = [1.0 - 1e-9, 1.15].map(|margin| (ratio * margin).ceil().max(1.0) as u64);
    state.control.parts.clamp(needed, ample.max(needed))
}

/// What the speeds allow an adaptive step.
pub fn longest_step(problem: &Problem, limits: &Limits) -> f64 {
    let cells = match problem.step {
        Step::Adaptive(Some(cfl)) => cfl,
        _ if problem.method.convection == Convection::Explicit => 4.0 / problem.degree as f64,
        _ => 2.0 / problem.degree as f64,
    };
    let ringing = limits.period * resolution(problem) / std::f64::consts::TAU;
    safe_step(problem, limits)
        .0
        .min(cells * limits.fluid.min(limits.wall))
        .min(problem.end / FEWEST_STEPS)
        .min(ringing)
}

/// The ω Δt of an adaptive step on a harmonic: at degree 2, 50 or 80 steps a period, and a quarter more for each degree
/// above. The error estimate is held to its cube.
pub fn resolution(problem: &Problem) -> f64 {
    let at_degree_two = if matches!(problem.scheme, Scheme::Imex2 | Scheme::Bdf2) {
        0.079
    } else {
        0.126
    };
    at_degree_two * 0.8_f64.powi(problem.degree as i32 - 2)
}

/// The next adaptive step, before it is fitted to the end time.
pub fn adaptive_step(problem: &Problem, state: &State, foresight: Option<&Foresight>) -> f64 {
    let foreseen = foresight.map_or(f64::INFINITY, |foresight| foresight.step_from(state.t));
    let (limit, control) = (
        longest_step(problem, &state.limits).min(foreseen),
        &state.control,
    );
    if state.steps == 0 {
        return (0.5 * limit).min(1e-3 * problem.end);
    }
    // A slow flow can still change quickly.
    let accurate = control.step
        * (resolution(problem).powi(3) / control.error_estimate)
            .cbrt()
            .max(0.5);
    let limit = limit.min(accurate.max((0.1 * limit).min(1e-4 * problem.end)));
    let settled = state
        .history
        .iter()
        .take(2)
        .all(|past| past.step == control.step);
    if control.step > limit {
        0.9 * limit
    } else if problem.scheme.span() == 1 && 0.9 * limit > 2.0 * control.step {
        (0.9 * limit).min(FASTEST_GROWTH * control.step)
    } else if settled && limit > WORTHWHILE * control.step {
        (0.9 * limit).min(2.0 * control.step)
    } else {
        control.step
    }
}
