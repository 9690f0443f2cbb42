//! A number at each point of a quadrature rule.

use crate::fem::tensor_rule::LANES;
use crate::geometry::Point;
use crate::linear::vectorized;
use bumpalo::Bump;

/// `factor` times `values`, or `factor` alone at every point. Constants, zeros and multiples then
/// cost no arithmetic, so a term may be written in full where most of it vanishes.
#[derive(Clone, Copy)]
pub struct Samples<'a> {
    factor: f64,
    values: Option<&'a [f64]>,
}

impl<'a> Samples<'a> {
    pub const ZERO: Self = Self::uniform(0.0);
    pub const ONE: Self = Self::uniform(1.0);

    pub const fn uniform(value: f64) -> Self {
        Self {
            factor: value,
            values: None,
        }
    }

    pub fn of(values: &'a [f64]) -> Self {
        Self {
            factor: 1.0,
            values: Some(values),
        }
    }

    #[inline]
    pub fn from_fn(arena: &'a Bump, count: usize, value: impl FnMut(usize) -> f64) -> Self {
        Self::of(arena.alloc_slice_fill_with(count, value))
    }

    #[inline(always)]
    pub fn at(self, point: usize) -> f64 {
        match self.values {
            Some(values) => self.factor * values[point],
            None => self.factor,
        }
    }

    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.factor == 0.0
    }

    /// Whether they are known to be equal, without looking at each.
    pub fn is_same(self, other: Self) -> bool {
        self.factor == other.factor
            && self.values.map(<[f64]>::as_ptr) == other.values.map(<[f64]>::as_ptr)
    }

    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        if factor == 0.0 || self.is_zero() {
            return Self::ZERO;
        }
        Self {
            factor: factor * self.factor,
            ..self
        }
    }

    #[inline]
    pub fn map(self, arena: &'a Bump, function: impl Fn(f64) -> f64) -> Self {
        match self.values {
            Some(values) => {
                Self::from_fn(arena, values.len(), |k| function(self.factor * values[k]))
            }
            None => Self::uniform(function(self.factor)),
        }
    }

    /// Times the weights of their points, and then `LANES` zeros.
    #[inline]
    pub fn weighted(self, points: &[Point], arena: &'a Bump) -> &'a [f64] {
        let weights = arena.alloc_slice_fill_copy(points.len() + LANES, 0.0);
        for (weight, point) in weights.iter_mut().zip(points) {
            *weight = self.factor * point.weight;
        }
        for (weight, value) in weights.iter_mut().zip(self.values.unwrap_or_default()) {
            *weight *= value;
        }
        weights
    }

    #[inline]
    pub fn plus(self, other: Self, arena: &'a Bump) -> Self {
        if self.is_zero() {
            return other;
        }
        if other.is_zero() {
            return self;
        }
        match (self.values, other.values) {
            (Some(own), Some(theirs)) => Self::of(pairwise(arena, own, theirs, |a, b| {
                self.factor * a + other.factor * b
            })),
            (Some(_), None) => self.map(arena, |value| value + other.factor),
            (None, _) => other.map(arena, |value| value + self.factor),
        }
    }

    #[inline]
    pub fn times(self, other: Self, arena: &'a Bump) -> Self {
        match (self.values, other.values) {
            (Some(own), Some(theirs)) => Self::of(pairwise(arena, own, theirs, |a, b| a * b))
                .scaled(self.factor * other.factor),
            (_, None) => self.scaled(other.factor),
            (None, _) => other.scaled(self.factor),
        }
    }
}

#[inline(never)]
fn pairwise<'a>(
    arena: &'a Bump,
    a: &[f64],
    b: &[f64],
    combine: impl Fn(f64, f64) -> f64,
) -> &'a [f64] {
    let results = arena.alloc_slice_copy(a);
    vectorized(
        #[inline(always)]
        || {
            for (result, &b) in results.iter_mut().zip(b) {
                *result = combine(*result, b);
            }
        },
    );
    results
}
