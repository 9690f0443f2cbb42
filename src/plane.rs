//! Vectors, affine maps and boxes of the plane.

pub type Vec2 = [f64; 2];
/// Rows of a 2 × 2 matrix.
pub type Mat2 = [Vec2; 2];

#[inline]
pub fn add(a: Vec2, b: Vec2) -> Vec2 {
    [a[0] + b[0], a[1] + b[1]]
}

#[inline]
pub fn sub(a: Vec2, b: Vec2) -> Vec2 {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline]
pub fn scale(k: f64, a: Vec2) -> Vec2 {
    [k * a[0], k * a[1]]
}

/// `a + k b`.
#[inline]
pub fn along(a: Vec2, k: f64, b: Vec2) -> Vec2 {
    [a[0] + k * b[0], a[1] + k * b[1]]
}

#[inline]
pub fn lerp(a: Vec2, b: Vec2, s: f64) -> Vec2 {
    along(a, s, sub(b, a))
}

/// A range, widened to hold a value. A NaN leaves it as it is.
pub fn including([low, high]: Vec2, value: f64) -> Vec2 {
    [low.min(value), high.max(value)]
}

#[inline]
pub fn dot(a: Vec2, b: Vec2) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline]
pub fn cross(a: Vec2, b: Vec2) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

#[inline]
pub fn norm(a: Vec2) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub fn distance(a: Vec2, b: Vec2) -> f64 {
    norm(sub(a, b))
}

#[inline]
pub fn unit(a: Vec2) -> Vec2 {
    scale(1.0 / norm(a), a)
}

/// A quarter turn anticlockwise.
#[inline]
pub fn left(a: Vec2) -> Vec2 {
    [-a[1], a[0]]
}

#[inline]
pub fn apply(m: Mat2, a: Vec2) -> Vec2 {
    [dot(m[0], a), dot(m[1], a)]
}

#[inline]
pub fn transpose(m: Mat2) -> Mat2 {
    [[m[0][0], m[1][0]], [m[0][1], m[1][1]]]
}

pub fn product(a: Mat2, b: Mat2) -> Mat2 {
    a.map(|row| apply(transpose(b), row))
}

pub fn rotation(angle: f64) -> Mat2 {
    let (sin, cos) = angle.sin_cos();
    [[cos, -sin], [sin, cos]]
}

pub fn diagonal(d: Vec2) -> Mat2 {
    [[d[0], 0.0], [0.0, d[1]]]
}

/// The map x ↦ linear·x + offset: a change of frame, or a velocity field.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Affine {
    pub linear: Mat2,
    pub offset: Vec2,
}

impl Affine {
    pub const IDENTITY: Self = Self {
        linear: [[1.0, 0.0], [0.0, 1.0]],
        offset: [0.0; 2],
    };

    #[inline]
    pub fn at(&self, x: Vec2) -> Vec2 {
        add(apply(self.linear, x), self.offset)
    }

    /// This map applied after `first`.
    pub fn after(&self, first: &Self) -> Self {
        Self {
            linear: product(self.linear, first.linear),
            offset: self.at(first.offset),
        }
    }

    pub fn inverse(&self) -> Self {
        let [[a, b], [c, d]] = self.linear;
        let linear = [[d, -b], [-c, a]].map(|row| scale(1.0 / (a * d - b * c), row));
        Self {
            linear,
            offset: scale(-1.0, apply(linear, self.offset)),
        }
    }
}

/// A box with sides along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    pub low: Vec2,
    pub high: Vec2,
}

impl Rect {
    pub fn around(points: impl IntoIterator<Item = Vec2>) -> Self {
        let empty = Self {
            low: [f64::INFINITY; 2],
            high: [f64::NEG_INFINITY; 2],
        };
        points.into_iter().fold(empty, |rect, p| Self {
            low: [rect.low[0].min(p[0]), rect.low[1].min(p[1])],
            high: [rect.high[0].max(p[0]), rect.high[1].max(p[1])],
        })
    }

    #[inline]
    pub fn size(&self) -> Vec2 {
        sub(self.high, self.low)
    }

    pub fn longer_side(&self) -> f64 {
        self.size()[0].max(self.size()[1])
    }

    pub fn area(&self) -> f64 {
        self.size()[0] * self.size()[1]
    }

    /// The point with coordinates `local` in the unit square.
    #[inline]
    pub fn at(&self, local: Vec2) -> Vec2 {
        [0, 1].map(|k| self.low[k] * (1.0 - local[k]) + self.high[k] * local[k])
    }

    #[inline]
    pub fn local(&self, x: Vec2) -> Vec2 {
        [0, 1].map(|k| (x[k] - self.low[k]) / (self.high[k] - self.low[k]))
    }

    pub fn centre(&self) -> Vec2 {
        self.at([0.5, 0.5])
    }

    /// Anticlockwise from the lower left.
    pub fn corners(&self) -> [Vec2; 4] {
        [
            self.low,
            [self.high[0], self.low[1]],
            self.high,
            [self.low[0], self.high[1]],
        ]
    }

    pub fn grown(&self, margin: f64) -> Self {
        Self {
            low: sub(self.low, [margin; 2]),
            high: add(self.high, [margin; 2]),
        }
    }

    /// The least box round both.
    pub fn joined(&self, other: &Self) -> Self {
        Self {
            low: [0, 1].map(|k| self.low[k].min(other.low[k])),
            high: [0, 1].map(|k| self.high[k].max(other.high[k])),
        }
    }

    pub fn contains(&self, x: Vec2) -> bool {
        (0..2).all(|k| self.low[k] <= x[k] && x[k] <= self.high[k])
    }

    /// The distance of a point from it.
    pub fn gap_to(&self, x: Vec2) -> f64 {
        norm([0, 1].map(|k| (self.low[k] - x[k]).max(x[k] - self.high[k]).max(0.0)))
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        (0..2).all(|k| self.low[k] <= other.high[k] && other.low[k] <= self.high[k])
    }

    /// The four boxes that meet at `middle`.
    pub fn split_at(&self, middle: Vec2) -> [Self; 4] {
        self.corners().map(|corner| Self::around([corner, middle]))
    }
}
