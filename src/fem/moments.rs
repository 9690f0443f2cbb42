//! Least-squares fits on any weighted points of the unit square, by their moments.
//!
//! With Chebyshev's polynomials Tₐ T_b = (T_{a+b} + T_{|a−b|})/2, so the moments of the weights up
//! to twice the degree give the normal equations.

use crate::grid::MOST_DEGREE;

use crate::plane::Vec2;

/// The points do not tell a polynomial from those before it, if this share of its square is all
/// that is left. The moments have some hundred roundings each.
const DEPENDENT: f64 = 1e-11;

/// Σ weight · Tᵢ(x) Tⱼ(y), along i first.
#[derive(Clone, Debug, PartialEq)]
pub struct Moments(pub Vec<f64>);

/// By its coefficients of the same products.
#[derive(Clone)]
pub struct Polynomial(pub Vec<f64>);

fn chebyshev(share: f64, count: usize) -> [f64; 2 * MOST_DEGREE + 1] {
    let mut values = [1.0; 2 * MOST_DEGREE + 1];
    values[1] = 2.0 * share - 1.0;
    for k in 2..count {
        values[k] = 2.0 * values[1] * values[k - 1] - values[k - 2];
    }
    values
}

impl Moments {
    pub fn new(degree: usize) -> Self {
        Self(vec![0.0; (degree + 1).pow(2)])
    }

    pub fn degree(&self) -> usize {
        self.0.len().isqrt() - 1
    }

    /// Those of a unit weight over the whole square.
    pub fn of_square(degree: usize) -> Self {
        let mean = |k: usize| {
            if k.is_multiple_of(2) {
                (1.0 - (k * k) as f64).recip()
            } else {
                0.0
            }
        };
        let width = degree + 1;
        Self(
            (0..width * width)
                .map(|k| mean(k % width) * mean(k / width))
                .collect(),
        )
    }

    pub fn add(&mut self, at: Vec2, weight: f64) {
        let width = self.0.len().isqrt();
        let [across, up] = at.map(|share| chebyshev(share, width));
        for (row, up) in self.0.chunks_exact_mut(width).zip(up) {
            for (moment, across) in row.iter_mut().zip(across) {
                *moment += weight * up * across;
            }
        }
    }

    pub fn add_all(&mut self, factor: f64, other: &Self) {
        for (own, theirs) in self.0.iter_mut().zip(&other.0) {
            *own += factor * theirs;
        }
    }

    /// The polynomial that best fits the values of which these are the moments. Where the points
    /// settle only some of its coefficients, those are of the lowest degrees.
    pub fn fit(&self, of_weight: &Self) -> Polynomial {
        let width = self.0.len().isqrt();
        let mut order: Vec<usize> = (0..self.0.len()).collect();
        order.sort_by_key(|k| k % width + k / width);
        let product = |a: usize, b: usize| {
            let both = |a: usize, b: usize| [a + b, a.abs_diff(b)];
            let mut sum = 0.0;
            for j in both(a / width, b / width) {
                for i in both(a % width, b % width) {
                    sum += 0.25 * of_weight.0[j * (2 * width - 1) + i];
                }
            }
            sum
        };
        // Each row of the normal equations has its right-hand side last.
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for &a in &order {
            let entries = order.iter().map(|&b| product(a, b));
            rows.push(entries.chain([self.0[a]]).collect());
        }
        let is_settled = |rows: &[Vec<f64>], k: usize| rows[k][k] / of_weight.0[0] > DEPENDENT;
        for k in 0..order.len() {
            if is_settled(&rows, k) {
                let (above, below) = rows.split_at_mut(k + 1);
                for row in below {
                    let factor = row[k] / above[k][k];
                    for (entry, pivot) in row.iter_mut().zip(&above[k]).skip(k) {
                        *entry -= factor * pivot;
                    }
                }
            }
        }
        let mut coefficients = vec![0.0; order.len()];
        for k in (0..order.len()).rev().filter(|&k| is_settled(&rows, k)) {
            let later = (k + 1..order.len()).map(|l| rows[k][l] * coefficients[order[l]]);
            coefficients[order[k]] = (rows[k][order.len()] - later.sum::<f64>()) / rows[k][k];
        }
        Polynomial(coefficients)
    }
}

impl Polynomial {
    pub fn value(&self, at: Vec2) -> f64 {
        let width = self.0.len().isqrt();
        let [across, up] = at.map(|share| chebyshev(share, width));
        let mut sum = 0.0;
        for (row, up) in self.0.chunks_exact(width).zip(up) {
            sum += up * row.iter().zip(across).map(|(a, b)| a * b).sum::<f64>();
        }
        sum
    }
}
