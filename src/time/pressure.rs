//! The pressure and the loads at the end of a step. A stage's own are of lower order than the step.
//!
//! The weights that add the stages' slopes up to a step also add their pressures up to its mean
//! over that step, to the scheme's order, and the last four means give the pressure at the end. For
//! that the walls must stand still on the grid. Unless the stages are of second order their data
//! must be steady too, or it leaves boundary layers in them. Otherwise the last stage is solved
//! once more, with a backward difference of the steps' states for its rate of change.

use super::schemes::{Dynamics, Past, Request, Step};
use super::stages::Stages;
use super::tableau::backward_difference;
use crate::fem::Field;
use crate::linear::combination;
use crate::system::{Failure, Purpose};

/// The most that the third mean may change the result anywhere, against the pressure's root mean
/// square. A harmonic that does so has some forty steps a period.
const RESOLVED: f64 = 1e-2;
/// The most that the fourth may, against the third. After a jump or a kink, however small, they
/// change it about equally.
const SMOOTH: f64 = 0.25;
/// A smaller change than this, against the pressure, may be the linear solver's error.
const NEGLIGIBLE: f64 = 1e-8;

/// Over the step; empty where it would not be accurate, or is not all on one space.
pub fn mean(stages: &Stages, step: &Step, past: &Past) -> Vec<f64> {
    let model = stages.solver.model();
    let is_accurate = if step.carries_slope {
        !model.walls_move() && !past.slope.is_empty()
    } else {
        model.has_steady_walls()
    };
    if !is_accurate || step.weights.is_empty() {
        return Vec::new();
    }
    let mut pressures: Vec<&[f64]> = Vec::new();
    if step.carries_slope {
        pressures.push(&step.history[0][stages.placement.fields().range(Field::Pressure)]);
    }
    pressures.extend(stages.pressures.iter().map(Vec::as_slice));
    combination(step.weights.iter().copied().zip(pressures))
}

/// A state vector with the step's pressure, from which its loads are to be taken. `longest` is the
/// step in which a wall goes as far as a state can be extended.
pub fn stressed_state(
    stages: &mut Stages,
    step: &Step,
    past: &Past,
    mean: &[f64],
    longest: f64,
) -> Result<Vec<f64>, Failure> {
    let fields = stages.placement.fields().clone();
    if let Some(pressure) = from_past_means(past, step.length, mean) {
        let mut values = step.values.clone();
        values[fields.range(Field::Pressure)].copy_from_slice(&pressure);
        return Ok(values);
    }
    // A stage of second order is the better once the walls have left the oldest of three states
    // beyond the reach of its extension, and the worse within half of that.
    let trust = if step.carries_slope {
        (2.0 * (1.0 - 3.0 * step.length / longest)).clamp(0.0, 1.0)
    } else {
        1.0
    };
    // With steady data a stage's pressure has only the error of its predicted convection, which is that of a long step anyway.
    let model = stages.solver.model();
    let is_as_good = stages.is_smoothed() && model.has_steady_data() && !model.walls_move();
    if step.has_order_of_its_slope() || trust == 0.0 || is_as_good {
        return Ok(step.values.clone());
    }
    let mut known = step.known.clone();
    if step.history.len() >= 2 {
        let (lead, weights) = backward_difference(&past.ages(step.length, step.history.len()));
        let share = lead / step.alpha;
        let flow = fields.range(Field::Velocity).start..fields.range(Field::Coordinates).end;
        let mut terms = vec![
            (trust * (1.0 - share), &step.values[flow.clone()]),
            (1.0 - trust, &step.known[flow.clone()]),
        ];
        terms.extend(
            weights
                .iter()
                .zip(&step.history)
                .map(|(weight, old)| (trust * share * weight, &old[flow.clone()])),
        );
        known[flow].copy_from_slice(&combination(terms));
    }
    stages.solve(&Request {
        known: &known,
        predicted: &step.values,
        purpose: Purpose::Flow,
        ..step.last_request()
    })
}

/// None unless the pressure has changed smoothly. `mean` is that of the step being taken.
fn from_past_means(past: &Past, step: f64, mean: &[f64]) -> Option<Vec<f64>> {
    let mut steps = vec![(step, mean)];
    steps.extend(
        past.history
            .iter()
            .map(|level| (level.step, &level.mean_pressure[..])),
    );
    steps.retain(|(_, mean)| !mean.is_empty());
    from_means(steps[..].try_into().ok()?)
}

/// The lengths of the steps and their means, newest first.
fn from_means(steps: &[(f64, &[f64]); 4]) -> Option<Vec<f64>> {
    // The backward difference of the pressure's integral over time.
    let estimate = |count: usize| {
        let ages: Vec<f64> = (1..=count)
            .map(|k| steps[..k].iter().map(|(length, _)| length).sum())
            .collect();
        let (lead, weights) = backward_difference(&ages);
        combination((0..count).map(|k| {
            (
                lead * steps[k].0 * weights[k..].iter().sum::<f64>(),
                steps[k].1,
            )
        }))
    };
    let [pressure, quadratic, linear] = [4, 3, 2].map(estimate);
    let size = (pressure.iter().map(|p| p * p).sum::<f64>() / pressure.len() as f64).sqrt();
    let gap = |a: &[f64], b: &[f64]| {
        a.iter()
            .zip(b)
            .map(|(a, b)| (a - b).abs())
            .fold(0.0, f64::max)
    };
    let third = gap(&quadratic, &linear);
    let fourth = gap(&pressure, &quadratic);
    (third <= RESOLVED * size && fourth <= SMOOTH * third + NEGLIGIBLE * size).then_some(pressure)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From a pressure's integral over time, with uneven steps of about this length that end at t =
    /// 1.
    fn recovered(integral: impl Fn(f64) -> f64, step: f64) -> Option<f64> {
        let times = [0.0, 1.0, 2.3, 3.1, 4.2].map(|age| 1.0 - age * step);
        let lengths = [0, 1, 2, 3].map(|k| times[k] - times[k + 1]);
        let means =
            [0, 1, 2, 3].map(|k| [(integral(times[k]) - integral(times[k + 1])) / lengths[k]]);
        from_means(&[0, 1, 2, 3].map(|k| (lengths[k], &means[k][..]))).map(|pressure| pressure[0])
    }

    #[test]
    fn a_smooth_pressure_is_recovered_to_fourth_order() {
        let [coarse, fine] =
            [0.02, 0.01].map(|step| (recovered(f64::exp, step).unwrap() - 1_f64.exp()).abs());
        assert!(
            fine < 1e-8 && (coarse / fine).log2() > 3.9,
            "{coarse} {fine}"
        );
        assert!((recovered(|t| 3.0 * t, 0.1).unwrap() - 3.0).abs() < 1e-12);
    }

    #[test]
    fn a_small_jump_or_a_quick_wave_is_left_to_a_solve() {
        for age in [0.3, 1.0, 1.7, 2.3, 3.0, 4.0] {
            assert_eq!(
                recovered(|t| t + 1e-5 * (t - 1.0 + 0.01 * age).max(0.0), 0.01),
                None,
                "{age}"
            );
        }
        for phase in 0..600 {
            assert_eq!(
                recovered(|t| (60.0 * t + 0.01 * f64::from(phase)).sin(), 0.01),
                None,
                "{phase}"
            );
        }
    }
}
