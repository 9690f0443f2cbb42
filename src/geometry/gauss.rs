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
