//! Noise in tabulated values, which their derivatives magnify.

use crate::linear::solve_dense;

/// Noise is told from a signal by differences of this order.
const ORDER: usize = 6;
/// Smoothing weighs samples up to this many widths away.
const REACH: f64 = 4.0;

/// The divided difference over all the samples, and what it makes of noise of size 1.
pub fn difference(times: &[f64], values: &[f64]) -> (f64, f64) {
    let mut sum = 0.0;
    let mut gain = 0.0;
    for (k, (time, value)) in times.iter().zip(values).enumerate() {
        let others = times.iter().enumerate().filter(|&(j, _)| j != k);
        let weight = others
            .map(|(_, other)| (time - other).recip())
            .product::<f64>();
        sum += weight * (value - values[0]);
        gain += weight * weight;
    }
    (sum, gain.sqrt())
}

/// The share of a table's second derivative that is noise. The median leaves out kinks and jumps.
pub fn noise_in_acceleration(times: &[f64], values: &[f64]) -> f64 {
    if times.len() < 2 * ORDER {
        return 0.0;
    }
    let differences = |order: usize| {
        times
            .windows(order + 1)
            .zip(values.windows(order + 1))
            .map(|(t, v)| difference(t, v))
    };
    let mut sizes: Vec<f64> = differences(ORDER)
        .map(|(sum, gain)| sum.abs() / gain)
        .collect();
    sizes.sort_by(f64::total_cmp);
    // Half of a normal distribution lies within 0.6745 deviations.
    let noise = sizes[sizes.len() / 2] / 0.6745;
    let (found, gain) = differences(2).fold((0.0, 0.0), |(a, b), (sum, gain)| {
        (a + sum * sum, b + gain * gain)
    });
    // A steady drift has no acceleration to compare with, but the one that would stop it.
    let drift =
        (values[values.len() - 1] - values[0]) / (times[times.len() - 1] - times[0]).powi(2);
    noise * (gain / (found + drift * drift * times.len() as f64).max(f64::MIN_POSITIVE)).sqrt()
}

/// The value at `t` of the cubic that fits the samples round it best, with Gaussian weights of this
/// width.
fn fitted(times: &[f64], values: &[f64], t: f64, width: f64, left_out: Option<usize>) -> f64 {
    let near = times.partition_point(|&time| time < t - REACH * width)
        ..times.partition_point(|&time| time <= t + REACH * width);
    let mut moments = [0.0; 7];
    let mut rhs = [0.0; 4];
    for k in near.filter(|&k| Some(k) != left_out) {
        let s = (times[k] - t) / width;
        let mut term = (-0.5 * s * s).exp();
        for power in 0..7 {
            moments[power] += term;
            if power < 4 {
                rhs[power] += term * values[k];
            }
            term *= s;
        }
    }
    solve_dense(
        &[0, 1, 2, 3].map(|row| moments[row..row + 4].to_vec()),
        &rhs,
    )[0]
}

/// The least width that has enough samples for a cubic everywhere.
fn least_width(times: &[f64]) -> f64 {
    times
        .windows(5)
        .map(|near| near[4] - near[0])
        .fold(0.0, f64::max)
        / (0.75 * REACH)
}

/// The width that best predicts each sample from the others, made wider by half as the derivatives
/// need.
pub fn best_width(times: &[f64], values: &[f64]) -> f64 {
    let miss = |width: f64| -> f64 {
        let tried = (0..times.len()).step_by(times.len().div_ceil(200));
        tried
            .map(|k| (fitted(times, values, times[k], width, Some(k)) - values[k]).powi(2))
            .sum()
    };
    let span = times[times.len() - 1] - times[0];
    let widths = std::iter::successors(Some(least_width(times)), |width| {
        Some(1.3 * width).filter(|&next| next < span)
    });
    1.5 * widths
        .map(|width| (miss(width), width))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(span, |best| best.1)
}

/// Even times and the smoothed values at them. There are at least five samples.
pub fn smoothed(times: &[f64], values: &[f64], width: f64) -> (Vec<f64>, Vec<f64>) {
    let first = times[0];
    let span = times[times.len() - 1] - times[0];
    let width = width.max(least_width(times));
    let intervals = (2.0 * span / width).ceil().max(4.0) as usize;
    let knots = (0..=intervals).map(|k| first + span * k as f64 / intervals as f64);
    knots
        .map(|t| (t, fitted(times, values, t, width, None)))
        .unzip()
}
