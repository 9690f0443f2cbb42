//! The pressure at the end of a step, without a solve.
//!
//! The weights that add the stages' slopes up to a step also add their pressures up to its mean over that step, to the
//! scheme's order, and the last four means give the pressure at the end. The walls must stand still on the grid. Unless the
//! stages are of second order their data must be steady too, or it leaves boundary layers in them.

use super::state::{State, combination};
use super::tableau::backward_difference;

/// The most that the third mean may change the result anywhere, against the pressure's root mean square.
const RESOLVED: f64 = 1e-2;
/// The most that the fourth may, against the third. After a jump or a kink, however small, they change it about equally.
const SMOOTH: f64 = 0.25;
/// A smaller change than this, against the pressure, may be the solver's error.
const NEGLIGIBLE: f64 = 1e-8;

/// None unless the pressure has changed smoothly. `mean` is that of the step being taken.
pub fn pressure_at_end(state: &State, step: f64, mean: &[f64]) -> Option<Vec<f64>> {
    let earlier = state
        .history
        .iter()
        .map(|level| (level.step, &level.mean_pressure[..]));
    let steps: Vec<_> = [(step, mean)]
        .into_iter()
        .chain(earlier)
        .take_while(|(_, mean)| !mean.is_empty())
        .collect();
    from_means(steps.get(..4)?.try_into().ok()?)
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
            .fold(0.0, |most: f64, (a, b)| most.max((a - b).abs()))
    };
    let (third, fourth) = (gap(&quadratic, &linear), gap(&pressure, &quadratic));
    (third <= RESOLVED * size && fourth <= SMOOTH * third + NEGLIGIBLE * size).then_some(pressure)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From a pressure's integral over time, with uneven steps of about this length that end at t = 1.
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
