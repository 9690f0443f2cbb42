//! A gently curved piece of wall, as a polynomial over its chord.

use crate::plane::*;

/// The values of z = 2s − 1 at which an arc is made to meet the wall: the inner Chebyshev–Lobatto
/// points.
pub const FIT_POINTS: [f64; 5] = [
    0.0,
    -0.5,
    0.5,
    -0.866_025_403_784_438_6,
    0.866_025_403_784_438_6,
];

/// The greatest slope of an arc against its chord.
const STEEPEST: f64 = 0.45;

/// P(s) = a + s (b − a) + (1 − z²) bulge(z) · left(b − a), for s from 0 to 1. Any solid is on its
/// right.
#[derive(Clone, Copy, Debug)]
pub struct Arc {
    pub ends: [Vec2; 2],
    /// Coefficients of the powers of z.
    bulge: [f64; 5],
    pub primitive: usize,
}

impl Arc {
    pub fn straight(ends: [Vec2; 2], primitive: usize) -> Self {
        Self {
            ends,
            bulge: [0.0; 5],
            primitive,
        }
    }

    /// Through the wall at `FIT_POINTS`, where it lies these fractions of the chord's length to the
    /// left.
    pub fn through(ends: [Vec2; 2], offsets: [f64; 5], primitive: usize) -> Self {
        let q: [f64; 5] = std::array::from_fn(|k| offsets[k] / (1.0 - FIT_POINTS[k].powi(2)));
        // The even and odd parts are each linear in z², which is 1/4 and 3/4 at the fit points.
        let even = |k: usize| (0.5 * (q[k] + q[k + 1]) - q[0]) / FIT_POINTS[k].powi(2);
        let odd = |k: usize| 0.5 * (q[k] - q[k + 1]) / FIT_POINTS[k];
        let c4 = 2.0 * (even(3) - even(1));
        let c3 = 2.0 * (odd(3) - odd(1));
        let bulge = [q[0], odd(1) - 0.25 * c3, even(1) - 0.25 * c4, c3, c4];
        if offsets.iter().all(|offset| offset.abs() < 1e-13) {
            Self::straight(ends, primitive)
        } else {
            Self {
                ends,
                bulge,
                primitive,
            }
        }
    }

    pub fn is_straight(&self) -> bool {
        self.bulge == [0.0; 5]
    }

    pub fn is_gentle(&self) -> bool {
        let chord = self.chord();
        [0.0, 0.25, 0.75, 1.0]
            .iter()
            .all(|&s| cross(chord, self.at(s).1).abs() < STEEPEST * dot(chord, chord))
    }

    pub fn chord(&self) -> Vec2 {
        sub(self.ends[1], self.ends[0])
    }

    /// An estimate of its distance from the wall, as a fraction of the chord, from the size of its
    /// last terms.
    pub fn error(&self) -> f64 {
        self.bulge[4].abs() / 32.0 + self.bulge[3].abs() / 160.0
    }

    /// The point and its derivative with respect to s.
    #[inline]
    pub fn at(&self, s: f64) -> (Vec2, Vec2) {
        let z = 2.0 * s - 1.0;
        let chord = self.chord();
        let (q, slope) = self
            .bulge
            .iter()
            .rev()
            .fold((0.0, 0.0), |(q, slope), c| (q * z + c, slope * z + q));
        let offset = (1.0 - z * z) * q;
        let rate = 2.0 * ((1.0 - z * z) * slope - 2.0 * z * q);
        (
            along(along(self.ends[0], s, chord), offset, left(chord)),
            along(chord, rate, left(chord)),
        )
    }

    /// The same at the point whose component along `base` is `abscissa`. The arc must advance
    /// steadily along `base`.
    #[inline]
    pub fn above(&self, base: Vec2, abscissa: f64) -> (Vec2, Vec2) {
        self.at(self.parameter_above(base, abscissa))
    }

    #[inline]
    pub fn parameter_above(&self, base: Vec2, abscissa: f64) -> f64 {
        let mut s =
            ((abscissa - dot(self.ends[0], base)) / dot(self.chord(), base)).clamp(0.0, 1.0);
        if !self.is_straight() {
            for _ in 0..12 {
                let (point, tangent) = self.at(s);
                let next = (s - (dot(point, base) - abscissa) / dot(tangent, base)).clamp(0.0, 1.0);
                if (next - std::mem::replace(&mut s, next)).abs() < 1e-8 {
                    break;
                }
            }
        }
        s
    }

    /// Its range along `base`.
    pub fn extent(&self, base: Vec2) -> Vec2 {
        let [a, b] = self.ends.map(|end| dot(end, base));
        [a.min(b), a.max(b)]
    }
}
