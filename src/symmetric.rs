//! Symmetric tensors of the plane, ordered as their quadratic forms are.

use crate::plane::Vec2;

/// The entries xx, xy and yy.
pub type Symmetric = [f64; 3];

pub const IDENTITY: Symmetric = [1.0, 0.0, 1.0];

/// a ⊗ a.
#[inline]
pub fn square([x, y]: Vec2) -> Symmetric {
    [x * x, x * y, y * y]
}

#[inline]
pub fn scaled(factor: f64, a: Symmetric) -> Symmetric {
    a.map(|entry| factor * entry)
}

/// a + factor · b.
#[inline]
pub fn plus(a: Symmetric, factor: f64, b: Symmetric) -> Symmetric {
    [0, 1, 2].map(|k| a[k] + factor * b[k])
}

pub fn trace(a: Symmetric) -> f64 {
    a[0] + a[2]
}

/// a : b.
pub fn contraction(a: Symmetric, b: Symmetric) -> f64 {
    a[0] * b[0] + 2.0 * a[1] * b[1] + a[2] * b[2]
}

/// The lesser first.
pub fn eigenvalues(a: Symmetric) -> Vec2 {
    let mean = 0.5 * trace(a);
    let radius = crate::plane::norm([0.5 * (a[0] - a[2]), a[1]]);
    [mean - radius, mean + radius]
}

/// With its negative eigenvalues taken to zero.
pub fn positive_part(a: Symmetric) -> Symmetric {
    let [low, high] = eigenvalues(a);
    if low >= 0.0 {
        a
    } else if high <= 0.0 {
        [0.0; 3]
    } else {
        scaled(high / (high - low), plus(a, -low, IDENTITY))
    }
}

/// The one of least trace that is no less than either.
pub fn greater(a: Symmetric, b: Symmetric) -> Symmetric {
    plus(a, 1.0, positive_part(plus(b, -1.0, a)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::array::uniform3;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn the_greater_bounds_both_in_either_order(a in uniform3(-1.0..1.0), b in uniform3(-1.0..1.0)) {
            let bound = greater(a, b);
            for own in [a, b] {
                prop_assert!(eigenvalues(plus(bound, -1.0, own))[0] > -1e-12);
            }
            prop_assert!(eigenvalues(plus(bound, -1.0, greater(b, a))).iter().all(|own| own.abs() < 1e-12));
        }
    }
}
