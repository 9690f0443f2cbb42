//! Gauss's rules on [0, 1].

use std::f64::consts::PI;
use std::sync::LazyLock;

const MOST_POINTS: usize = 20;

/// Legendre's polynomial of degree `n` and its derivative, inside (−1, 1).
fn legendre(n: usize, z: f64) -> (f64, f64) {
    let mut last = 0.0;
    let mut value = 1.0;
    for j in (1..=n).map(|j| j as f64) {
        (last, value) = (value, ((2.0 * j - 1.0) * z * value - (j - 1.0) * last) / j);
    }
    (value, n as f64 * (z * value - last) / (z * z - 1.0))
}

/// The (point, weight) pairs of the `n`-point Gauss–Legendre rule.
pub fn gauss(n: usize) -> &'static [(f64, f64)] {
    static RULES: LazyLock<Vec<Vec<(f64, f64)>>> = LazyLock::new(|| {
        (0..=MOST_POINTS)
            .map(|n| (0..n).map(|k| gauss_point(n, k)).collect())
            .collect()
    });
    &RULES[n]
}

fn gauss_point(n: usize, k: usize) -> (f64, f64) {
    let mut z = -(PI * (k as f64 + 0.75) / (n as f64 + 0.5)).cos();
    for _ in 0..8 {
        let (value, slope) = legendre(n, z);
        z -= value / slope;
    }
    let slope = legendre(n, z).1;
    (0.5 * (1.0 + z), 1.0 / ((1.0 - z * z) * slope * slope))
}

/// The (point, weight) pairs of the Gauss–Lobatto rule with `degree` + 1 points, both ends among
/// them.
pub fn lobatto(degree: usize) -> Vec<(f64, f64)> {
    let order = (degree * (degree + 1)) as f64;
    let point = |k: usize| {
        if k == 0 || k == degree {
            return ((k / degree) as f64, order.recip());
        }
        // Newton's iteration on (1 − z²) P′, whose derivative is −n (n + 1) P.
        let mut z = (PI * (k as f64 / degree as f64 - 0.5)).sin();
        for _ in 0..8 {
            let (value, slope) = legendre(degree, z);
            z += (1.0 - z * z) * slope / (order * value);
        }
        (
            0.5 * (1.0 + z),
            (order * legendre(degree, z).0.powi(2)).recip(),
        )
    };
    (0..=degree).map(point).collect()
}

#[test]
fn each_rule_is_exact_up_to_its_degree() {
    let misses = |rule: &[(f64, f64)], power: usize| {
        (rule
            .iter()
            .map(|(s, weight)| weight * s.powi(power as i32))
            .sum::<f64>()
            * (power + 1) as f64
            - 1.0)
            .abs()
    };
    assert!((1..=MOST_POINTS).all(|n| misses(gauss(n), 2 * n - 1) < 1e-13));
    assert!((1..=6).all(|degree| misses(&lobatto(degree), 2 * degree - 1) < 1e-14));
}
