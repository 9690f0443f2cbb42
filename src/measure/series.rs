//! A monitor's values over time, read between the steps by local cubics.

/// Times increase. Steps at which the value was missing are left out.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Series {
    /// The part from `from` to `to`; a step that round-off put just outside still counts.
    pub fn between(&self, from: f64, to: f64) -> Self {
        let slack = 1e-12 * self.times.last().copied().unwrap_or(0.0);
        let first = self.times.partition_point(|&t| t < from - slack);
        let range = first..self.times.partition_point(|&t| t <= to + slack).max(first);
        Self { times: self.times[range.clone()].to_vec(), values: self.values[range].to_vec() }
    }

    /// None outside its times.
    pub fn at(&self, t: f64) -> Option<f64> {
        let (first, last) = (*self.times.first()?, *self.times.last()?);
        (first - 1e-9 * last..=last * (1.0 + 1e-9)).contains(&t).then(|| self.interpolate(t))
    }

    fn interpolate(&self, t: f64) -> f64 {
        let n = self.times.len();
        let first = self.times.partition_point(|&time| time < t).saturating_sub(2).min(n.saturating_sub(4));
        let near = first..n.min(first + 4);
        let weight = |k: usize| {
            near.clone()
                .filter(|&j| j != k)
                .map(|j| (t - self.times[j]) / (self.times[k] - self.times[j]))
                .product::<f64>()
        };
        near.clone().map(|k| weight(k) * self.values[k]).sum()
    }

    /// The mean over time of a function of the value, by the trapezoidal rule.
    pub fn average(&self, f: impl Fn(f64) -> f64) -> Option<f64> {
        let duration = self.times.last()? - self.times[0];
        let areas =
            self.times.windows(2).zip(self.values.windows(2)).map(|(t, v)| 0.5 * (t[1] - t[0]) * (f(v[0]) + f(v[1])));
        Some(if duration > 0.0 { areas.sum::<f64>() / duration } else { f(self.values[0]) })
    }

    /// The time and value of the greatest value, or with `sign` −1 of the least.
    pub fn extreme(&self, sign: f64) -> Option<(f64, f64)> {
        let (n, height) = (self.times.len(), |k: usize| sign * self.values[k]);
        let top = (0..n).rev().max_by(|&a, &b| height(a).total_cmp(&height(b)))?;
        let is_peak = |&k: &usize| height(k) > height(k - 1) && height(k) >= height(k + 1);
        let refined = (1..n.saturating_sub(1)).filter(is_peak).filter_map(|k| self.refine_peak(k, sign));
        Some(refined.fold(
            (self.times[top], self.values[top]),
            |best, next| if sign * next.1 > sign * best.1 { next } else { best },
        ))
    }

    /// None where the values level off after a jump, which a polynomial would overshoot.
    fn refine_peak(&self, k: usize, sign: f64) -> Option<(f64, f64)> {
        if self.values.get(k + 2).is_some_and(|&later| later == self.values[k]) {
            return None;
        }
        let (mut low, mut high) = (self.times[k - 1], self.times[k + 1]);
        for _ in 0..50 {
            let [a, b] = [0.382, 0.618].map(|share| low + share * (high - low));
            if sign * self.interpolate(a) < sign * self.interpolate(b) { low = a } else { high = b }
        }
        Some((low, self.interpolate(low)))
    }

    /// From the upward crossings of the mean, each of which must follow a clear trough. None with fewer than two.
    pub fn frequency(&self) -> Option<f64> {
        let mean = self.average(|value| value)?;
        let band = 0.25 * self.average(|value| (value - mean).powi(2))?.sqrt();
        let (mut crossings, mut armed) = (Vec::new(), false);
        for k in 1..self.times.len() {
            armed |= self.values[k - 1] < mean - band.max(1e-12 * mean.abs());
            if armed && self.values[k] >= mean {
                crossings.push(
                    crate::roots::bisect([self.times[k - 1], self.times[k]], 50, |t| self.interpolate(t) < mean)[0],
                );
                armed = false;
            }
        }
        (crossings.len() >= 2).then(|| (crossings.len() - 1) as f64 / (crossings[crossings.len() - 1] - crossings[0]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    #[test]
    fn an_unevenly_sampled_sine_gives_back_its_numbers() {
        let times: Vec<f64> = (0..=120).map(|k| f64::from(k) / 20.0).map(|s| s + 0.02 * (TAU * s).sin()).collect();
        let series = Series { values: times.iter().map(|t| 3.0 + 2.0 * (TAU * 0.5 * t + 0.3).sin()).collect(), times };
        let close = |ours: Option<f64>, exact: f64, within: f64| {
            assert!((ours.unwrap() - exact).abs() < within, "{ours:?} {exact}")
        };
        close(series.frequency(), 0.5, 1e-5);
        close(series.average(|v| v), 3.0, 1e-6);
        close(series.average(|v| v * v), 11.0, 1e-2);
        close(series.extreme(-1.0).map(|e| e.1), 1.0, 1e-4);
        close(series.between(0.0, 2.0).extreme(1.0).map(|e| e.0), 0.5 - 0.6 / TAU, 1e-3);
        close(series.at(1.234), 3.0 + 2.0 * (TAU * 0.617 + 0.3).sin(), 1e-4);
        assert_eq!(series.at(6.1), None);
        assert_eq!(series.between(0.0, 1.0).frequency(), None);
    }

    #[test]
    fn a_jump_is_not_overshot() {
        let series = Series { times: vec![1.0, 2.0, 3.0, 4.0, 5.0], values: vec![0.0, 0.0, 1.0, 1.0, 1.0] };
        assert_eq!(series.extreme(1.0), Some((3.0, 1.0)));
    }
}
