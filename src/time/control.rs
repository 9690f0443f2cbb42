//! The choice of step.

use super::foresight::Foresight;
use super::stages::{Placement, Stages};
use super::state::{Limits, State};
use super::tableau::extrapolation;
use crate::problem::{Convection, Problem, Scheme, Step};

/// A step may use this share of the frozen-coefficient stability limit.
const STABILITY_MARGIN: f64 = 0.95;
/// The cells that a wall may cross in a step. The error grows quickly beyond this, well before a whole cell.
pub const MOST_TRAVEL: f64 = 0.6;
/// An adaptive step is changed, at the price of new factors, only to gain this much.
const WORTHWHILE: f64 = 1.3;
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
            limits.wall * MOST_TRAVEL.min((problem.scheme.span() as f64).recip()),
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
        _ if problem.method.convection == Convection::Explicit => 2.0,
        _ => 1.0,
    };
    let ringing = limits.period * resolution(problem) / std::f64::consts::TAU;
    safe_step(problem, limits).0.min(cells * limits.fluid.min(limits.wall)).min(problem.end / FEWEST_STEPS).min(ringing)
}

/// The ω Δt of an adaptive step on a harmonic: 50 or 80 steps a period. The `surprise` is its cube.
pub fn resolution(problem: &Problem) -> f64 {
    if matches!(problem.scheme, Scheme::Imex3 | Scheme::Bdf3) { 0.126 } else { 0.079 }
}

/// The next adaptive step, before it is fitted to the end time.
pub fn adaptive_step(problem: &Problem, state: &State, foresight: Option<&Foresight>) -> f64 {
    let foreseen = foresight.map_or(f64::INFINITY, |foresight| foresight.step_from(state.t));
    let (limit, control) = (longest_step(problem, &state.limits).min(foreseen), &state.control);
    if state.steps == 0 {
        return (0.5 * limit).min(1e-3 * problem.end);
    }
    // A slow flow can still change quickly.
    let accurate = control.step * (resolution(problem) / control.surprise.cbrt()).max(0.5);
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

/// How far a new state is from the parabola through the three before, against the greatest size so far of each field.
pub fn surprise(stages: &Stages, state: &mut State, placement: &Placement, values: &[f64], step: f64) -> f64 {
    let (grid, slots) = (&*stages.model.grid, stages.slots);
    let weights = extrapolation(&state.ages(step, 3));
    let gap = |k: usize| {
        values[k] - weights.iter().zip(&state.history).map(|(weight, past)| weight * past.values[k]).sum::<f64>()
    };
    // The middle of each whole cell is sample enough.
    let samples = || placement.space.whole.iter().map(|&cell| grid.cells[cell as usize].nodes[4] as usize);
    let measure = |indices: &mut dyn Iterator<Item = usize>, level: f64| {
        // The level's small share keeps round-off in a uniform field from counting as change.
        let size = |k: usize| (values[k] - level).powi(2) + (1e-6 * level).powi(2);
        indices.fold([0.0; 2], |sums, k| [sums[0] + gap(k).powi(2), sums[1] + size(k)])
    };
    let of_scalar = |k: usize| samples().map(move |node| slots.scalar(k).start + node);
    if state.control.levels.is_empty() {
        let mean =
            |k: usize| of_scalar(k).map(|k| state.current().values[k]).sum::<f64>() / samples().count().max(1) as f64;
        state.control.levels = (0..slots.scalars).map(mean).collect();
    }
    let mut all = vec![measure(&mut samples().flat_map(|node| [2 * node, 2 * node + 1]), 0.0)];
    all.extend(state.control.levels.iter().enumerate().map(|(k, &level)| measure(&mut of_scalar(k), level)));
    // Fluid that pressure holds at rest moves by round-off, which must not count as change.
    all[0][1] += 1e-14 * state.snapshot.pressure.iter().map(|p| p.abs()).sum::<f64>();
    state.control.sizes.resize(all.len(), 0.0);
    let relative = all.iter().zip(&mut state.control.sizes).map(|([gap, size], greatest)| {
        *greatest = greatest.max(*size);
        (gap / *greatest).sqrt()
    });
    let worst = relative.fold(0.0, f64::max);
    if weights.len() == 3 { worst } else { 0.0 }
}
