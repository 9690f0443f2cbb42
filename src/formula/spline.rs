//! The cubic spline through tabulated values, as an expression of time.

use super::{Expr, Opaque};
use std::sync::Arc;

pub struct Piecewise {
    knots: Vec<f64>,
    /// On each interval, the coefficients of the powers of the distance from its first knot.
    cubics: Vec<[f64; 4]>,
}

impl Piecewise {
    /// The value and the derivative.
    pub fn with_slope(&self, t: f64) -> [f64; 2] {
        let i = self
            .knots
            .partition_point(|&knot| knot <= t)
            .clamp(1, self.cubics.len())
            - 1;
        let s = t - self.knots[i];
        self.cubics[i]
            .iter()
            .rev()
            .fold([0.0; 2], |[value, slope], c| {
                [value * s + c, slope * s + value]
            })
    }
}

impl Opaque for Piecewise {
    fn value(&self, arguments: &[f64]) -> f64 {
        self.with_slope(arguments[0])[0]
    }

    fn derivative(self: Arc<Self>, _: usize) -> Arc<dyn Opaque> {
        let cubics = self
            .cubics
            .iter()
            .map(|c| [c[1], 2.0 * c[2], 3.0 * c[3], 0.0])
            .collect();
        Arc::new(Self {
            knots: self.knots.clone(),
            cubics,
        })
    }
}

pub fn spline(times: &[f64], values: &[f64]) -> Expr {
    if values.iter().all(|value| *value == values[0]) {
        return values[0].into();
    }
    Expr::call(Arc::new(spline_through(times, values)), vec![Expr::t()])
}

/// The not-a-knot spline, which reproduces cubics. There are at least two `times`, and they
/// increase.
pub fn spline_through(times: &[f64], values: &[f64]) -> Piecewise {
    let h: Vec<f64> = times.windows(2).map(|t| t[1] - t[0]).collect();
    let slopes: Vec<f64> = values
        .windows(2)
        .zip(&h)
        .map(|(v, h)| (v[1] - v[0]) / h)
        .collect();
    let m = second_derivatives(&h, &slopes);
    let cubic = |i: usize| {
        [
            values[i],
            slopes[i] - h[i] * (2.0 * m[i] + m[i + 1]) / 6.0,
            m[i] / 2.0,
            (m[i + 1] - m[i]) / (6.0 * h[i]),
        ]
    };
    let cubics = (0..h.len()).map(cubic).collect();
    Piecewise {
        knots: times.to_vec(),
        cubics,
    }
}

fn second_derivatives(h: &[f64], slopes: &[f64]) -> Vec<f64> {
    let n = h.len();
    match n {
        1 => return vec![0.0; 2],
        2 => return vec![2.0 * (slopes[1] - slopes[0]) / (h[0] + h[1]); 3],
        _ => {}
    }
    // One tridiagonal row [below, diagonal, above, right-hand side] for each inner knot, the end
    // values eliminated.
    let row = |i: usize| {
        [
            h[i - 1],
            2.0 * (h[i - 1] + h[i]),
            h[i],
            6.0 * (slopes[i] - slopes[i - 1]),
        ]
    };
    let mut rows: Vec<[f64; 4]> = (1..n).map(row).collect();
    let first = h[0] / h[1];
    let last = h[n - 1] / h[n - 2];
    rows[0][1] += h[0] * (1.0 + first);
    rows[0][2] -= h[0] * first;
    rows[n - 2][1] += h[n - 1] * (1.0 + last);
    rows[n - 2][0] -= h[n - 1] * last;
    for i in 1..n - 1 {
        let factor = rows[i][0] / rows[i - 1][1];
        rows[i][1] -= factor * rows[i - 1][2];
        rows[i][3] -= factor * rows[i - 1][3];
    }
    let mut m = vec![0.0; n + 1];
    for i in (1..n).rev() {
        m[i] = (rows[i - 1][3] - rows[i - 1][2] * m[i + 1]) / rows[i - 1][1];
    }
    m[0] = m[1] + first * (m[1] - m[2]);
    m[n] = m[n - 1] + last * (m[n - 1] - m[n - 2]);
    m
}
