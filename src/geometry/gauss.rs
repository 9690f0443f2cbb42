//! Gauss–Legendre rules.

use super::Point;
use crate::grid::Grid;
use crate::plane::{Rect, Vec2, distance, lerp};
use std::sync::LazyLock;

/// The (point, weight) pairs of the `n`-point rule on [0, 1], for n up to 8.
pub fn gauss(n: usize) -> &'static [(f64, f64)] {
    static RULES: LazyLock<Vec<Vec<(f64, f64)>>> = LazyLock::new(|| (0..=8).map(rule).collect());
    &RULES[n]
}

/// Newton's iteration on the Legendre polynomial of degree `n`.
fn rule(n: usize) -> Vec<(f64, f64)> {
    let node = |k: usize| {
        let mut z = -(std::f64::consts::PI * (k as f64 + 0.75) / (n as f64 + 0.5)).cos();
        let mut slope = 1.0;
        for _ in 0..8 {
            let step =
                |(last, value): (f64, f64), j: f64| (value, ((2.0 * j - 1.0) * z * value - (j - 1.0) * last) / j);
            let (last, value) = (1..=n).map(|j| j as f64).fold((0.0, 1.0), step);
            slope = n as f64 * (z * value - last) / (z * z - 1.0);
            z -= value / slope;
        }
        (0.5 * (1.0 + z), 1.0 / ((1.0 - z * z) * slope * slope))
    };
    (0..n).map(node).collect()
}

/// The 4 × 4 rule on a whole cell, along x first. It integrates the convection term exactly.
pub fn cell_rule(grid: &Grid, rect: &Rect) -> [Point; 16] {
    let rule = gauss(4);
    std::array::from_fn(|k| {
        let ((x, wx), (y, wy)) = (rule[k % 4], rule[k / 4]);
        let at = rect.at([x, y]);
        Point { at, weight: wx * wy * rect.area() * grid.measure(at) }
    })
}

pub fn line_rule(grid: &Grid, [a, b]: [Vec2; 2]) -> [Point; 4] {
    std::array::from_fn(|k| {
        let (s, weight) = gauss(4)[k];
        let at = lerp(a, b, s);
        Point { at, weight: weight * distance(a, b) * grid.measure(at) }
    })
}

/// A shorter rule that gives what `points` give for any polynomial of degree 6 in x and in y, as the convection term is;
/// none if they are few already. Its points fill the box round theirs, and its weights may be negative.
pub fn condensed_rule(points: &[Point]) -> Option<Vec<Point>> {
    const N: usize = 7;
    if points.len() < 3 * N * N / 2 {
        return None;
    }
    let rect = Rect::around(points.iter().map(|point| point.at));
    let nodes: [f64; N] = std::array::from_fn(|k| gauss(N)[k].0);
    // Each of Lagrange's polynomials, not yet divided by its value at its own node.
    let lagrange = |s: f64| {
        let (mut values, mut before, mut after) = ([1.0; N], 1.0, 1.0);
        for k in 0..N {
            values[k] *= before;
            values[N - 1 - k] *= after;
            (before, after) = (before * (s - nodes[k]), after * (s - nodes[N - 1 - k]));
        }
        values
    };
    let mut weights = [[0.0; N]; N];
    for point in points {
        let [across, up] = rect.local(point.at).map(lagrange);
        for (row, up) in weights.iter_mut().zip(up) {
            row.iter_mut().zip(across).for_each(|(weight, across)| *weight += point.weight * up * across);
        }
    }
    let own: [f64; N] = std::array::from_fn(|k| lagrange(nodes[k])[k]);
    let point =
        |[i, j]: [usize; 2]| Point { at: rect.at([nodes[i], nodes[j]]), weight: weights[j][i] / (own[i] * own[j]) };
    Some((0..N * N).map(|k| point([k % N, k / N])).collect()).filter(|_| weights[0][0].is_finite())
}
