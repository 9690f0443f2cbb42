//! The choice of step.

use super::foresight::Foresight;
use super::stages::Placement;
use super::state::{Limits, State};
use crate::geometry::GridFrame;
use crate::problem::{Convection, Problem, Scheme, Step};

/// A step may use this share of the frozen-coefficient stability limit.
const STABILITY_MARGIN: f64 = 0.95;
/// The cells that a wall may cross in a step at degree 2, and in proportion fewer at a higher one. The error grows quickly beyond this, well before a whole cell.
pub const MOST_TRAVEL: f64 = 0.6;
/// An adaptive step is changed, at the price of new factors, only to gain this much.
const WORTHWHILE: f64 = 1.3;
/// So an adaptive step is on average about this share of what is allowed.
pub const TYPICAL_SHARE: f64 = 0.85;
/// A field's level counts for this share in its size, which keeps round-off in a uniform one from counting as change.
const ROUND_OFF: f64 = 1e-6;
/// A scalar's size is at least this share of the range of its data, which it may take a while to feel from a wall.
const OF_DATA: f64 = 0.1;
/// The fewest steps of an adaptive run.
const FEWEST_STEPS: f64 = 20.0;

/// The longest step that is safe, and what sets it.
pub fn safe_step(problem: &Problem, limits: &Limits) -> (f64, &'static str) {
    let stable = if problem.method.convection == Convection::Explicit {
        STABILITY_MARGIN * limits.stable
    } else {
        f64::INFINITY
    };
    let all = [
        (
            limits.wall * (MOST_TRAVEL * 2.0 / problem.degree as f64).min((problem.scheme.span() as f64).recip()),
            "a wall would cross too much of a cell",
        ),
        (stable, "explicit convection would be unstable"),
        (limits.contact, "a free body is near another wall"),
    ];
    all.into_iter().fold(all[0], |least, next| if next.0 < least.0 { next } else { least })
}

/// The number of steps of a run with a fixed step, and that step, shortened evenly if the end is no multiple of it.
pub fn even_steps(end: f64, step: f64) -> (u64, f64) {
    let count = (end / step * (1.0 - 1e-9)).ceil().max(1.0);
    (count as u64, if (count * step - end).abs() <= 1e-9 * end { step } else { end / count })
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
    safe_step(problem, limits).0.min(cells * limits.fluid.min(limits.wall)).min(problem.end / FEWEST_STEPS).min(ringing)
}

/// The ω Δt of an adaptive step on a harmonic: at degree 2, 50 or 80 steps a period, and a quarter more for each degree
/// above. The error estimate is held to its cube.
pub fn resolution(problem: &Problem) -> f64 {
    let at_degree_two = if matches!(problem.scheme, Scheme::Imex2 | Scheme::Bdf2) { 0.079 } else { 0.126 };
    at_degree_two * 0.8_f64.powi(problem.degree as i32 - 2)
}

/// The next adaptive step, before it is fitted to the end time.
pub fn adaptive_step(problem: &Problem, state: &State, foresight: Option<&Foresight>) -> f64 {
    let foreseen = foresight.map_or(f64::INFINITY, |foresight| foresight.step_from(state.t));
    let (limit, control) = (longest_step(problem, &state.limits).min(foreseen), &state.control);
    if state.steps == 0 {
        return (0.5 * limit).min(1e-3 * problem.end);
    }
    // A slow flow can still change quickly.
    let accurate = control.step * (resolution(problem) / control.error_estimate.cbrt()).max(0.5);
    let limit = limit.min(accurate.max((0.1 * limit).min(1e-4 * problem.end)));
    let settled = state.history.iter().take(2).all(|past| past.step == control.step);
    if control.step > limit {
        0.9 * limit
    } else if settled && limit > WORTHWHILE * control.step {
        (0.9 * limit).min(2.0 * control.step)
    } else {
        control.step
    }
}

/// Weighs the `error` of a step that reached `values` against the greatest size so far of each field, and keeps the worst.
pub fn judge(state: &mut State, placement: &Placement, frame: &GridFrame, values: &[f64], error: &[f64]) {
    let (space, slots, control) = (placement.space(), placement.slots, &mut state.control);
    // A node in the middle of each whole cell is sample enough.
    let middle = space.nodes.element.width() / 2 * (space.nodes.element.width() + 1);
    let samples: Vec<usize> =
        placement.discretisation.whole.iter().map(|&cell| space.nodes.of(cell as usize)[middle] as usize).collect();
    let count = samples.len().max(1) as f64;
    if control.levels.is_empty() {
        control.levels = (0..slots.scalars)
            .map(|k| samples.iter().map(|node| values[slots.field(k).start + node]).sum::<f64>() / count)
            .collect();
    }
    // The mean squares of each field's error and of its size.
    let mut all = vec![[0.0; 2]; 1 + slots.scalars];
    let mut add = |field: usize, k: usize, level: f64| {
        all[field][0] += error.get(k).map_or(0.0, |error| error * error) / count;
        all[field][1] += ((values[k] - level).powi(2) + (ROUND_OFF * level).powi(2)) / count;
    };
    // The velocity is taken as an observer who travels with the grid sees it, so that a steady drift changes nothing.
    let travel = frame.velocity.at(space.grid().bounds.centre());
    for &node in &samples {
        for (axis, level) in travel.into_iter().enumerate() {
            add(0, 2 * node + axis, if frame.spin() == 0.0 { level } else { 0.0 });
        }
        for (k, &level) in control.levels.iter().enumerate() {
            add(1 + k, slots.field(k).start + node, level);
        }
    }
    for (field, &[low, high]) in all[1..].iter_mut().zip(state.diagnosis.bounds()) {
        field[1] = field[1].max(if (high - low).is_finite() { (OF_DATA * (high - low)).powi(2) } else { 0.0 });
    }
    let of_state = |k: usize| [error.get(k).map_or(0.0, |error| error * error), values[k] * values[k]];
    all.extend(slots.states().map(of_state));
    // Fluid that pressure holds at rest moves by round-off, which must not count as change.
    all[0][1] += 1e-14 * state.snapshot.pressure.iter().map(|p| p.abs()).sum::<f64>() / count;
    control.sizes.resize(all.len(), 0.0);
    control.error_estimate = 0.0;
    for ([error, size], greatest) in all.into_iter().zip(&mut control.sizes) {
        *greatest = greatest.max(size);
        control.error_estimate = control.error_estimate.max((error / *greatest).sqrt());
    }
}
