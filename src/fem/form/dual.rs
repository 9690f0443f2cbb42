//! Quantities that carry their derivatives with respect to the unknowns: forward automatic
//! differentiation, at all the points of a rule at once. A term that computes its residual with
//! them has thereby given its tangent.

use super::Probe;
use super::samples::Samples;
use bumpalo::Bump;
use std::ops::{Add, Mul, Neg, Sub};

/// A number at each point, with its derivative with respect to each probe of the unknowns.
#[derive(Clone, Copy)]
pub struct Dual<'a> {
    arena: &'a Bump,
    pub value: Samples<'a>,
    /// No probe is in it twice.
    pub(super) slopes: &'a [(Probe, Samples<'a>)],
}

impl<'a> Dual<'a> {
    /// One that does not depend on the unknowns.
    pub(super) fn given(arena: &'a Bump, value: Samples<'a>) -> Self {
        Self {
            arena,
            value,
            slopes: &[],
        }
    }

    pub(super) fn unknown(arena: &'a Bump, value: Samples<'a>, probe: Probe) -> Self {
        Self {
            arena,
            value,
            slopes: arena.alloc([(probe, Samples::ONE)]),
        }
    }

    #[inline(always)]
    pub fn at(self, point: usize) -> f64 {
        self.value.at(point)
    }

    /// Whether it is known to vanish, whatever the unknowns.
    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.value.is_zero() && self.slopes.is_empty()
    }

    /// Its derivatives times a factor, with no value: one link of the chain rule.
    #[inline]
    pub(super) fn chained(self, factor: Samples<'a>) -> Self {
        let mut result = Self::given(self.arena, Samples::ZERO);
        if factor.is_zero() || self.slopes.is_empty() {
            return result;
        }
        let slopes = self.arena.alloc_slice_copy(self.slopes);
        for (_, slope) in slopes.iter_mut() {
            *slope = slope.times(factor, self.arena);
        }
        result.slopes = slopes;
        result
    }

    /// A function of it, with that function's derivative.
    pub fn map(self, function: impl Fn(f64) -> f64, derivative: impl Fn(f64) -> f64) -> Self {
        let value = self.value.map(self.arena, function);
        if self.slopes.is_empty() {
            return Self { value, ..self };
        }
        // A root has an infinite slope at zero, where it is better left out of the tangent.
        let slope = self
            .value
            .map(self.arena, |x| finite_or_zero(derivative(x)));
        Self {
            value,
            ..self.chained(slope)
        }
    }

    pub fn sqrt(self) -> Self {
        self.map(f64::sqrt, |x| 0.5 / x.sqrt())
    }

    pub fn powf(self, power: f64) -> Self {
        self.map(|x| x.powf(power), |x| power * x.powf(power - 1.0))
    }

    /// 1/x, or zero where x is: for a quotient whose numerator vanishes there too.
    pub fn inverse_or_zero(self) -> Self {
        self.map(|x| finite_or_zero(x.recip()), |x| -(x * x).recip())
    }

    pub fn at_least(self, least: f64) -> Self {
        self.map(|x| x.max(least), |x| f64::from(x > least))
    }

    pub fn at_most(self, most: f64) -> Self {
        -(-self).at_least(-most)
    }

    #[inline(never)]
    fn merged_slopes(self, other: Self) -> &'a [(Probe, Samples<'a>)] {
        let room = self.slopes.len() + other.slopes.len();
        let merged = self.arena.alloc_slice_fill_copy(room, self.slopes[0]);
        merged[..self.slopes.len()].copy_from_slice(self.slopes);
        let mut count = self.slopes.len();
        for theirs in other.slopes {
            match merged[..self.slopes.len()]
                .iter_mut()
                .find(|own| own.0 == theirs.0)
            {
                Some(own) => own.1 = own.1.plus(theirs.1, self.arena),
                None => {
                    merged[count] = *theirs;
                    count += 1;
                }
            }
        }
        &merged[..count]
    }
}

pub(super) fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

impl Add for Dual<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let slopes = match (self.slopes, other.slopes) {
            (own, []) => own,
            ([], theirs) => theirs,
            _ => self.merged_slopes(other),
        };
        Self {
            value: self.value.plus(other.value, self.arena),
            slopes,
            ..self
        }
    }
}

impl Mul for Dual<'_> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let value = self.value.times(other.value, self.arena);
        if self.slopes.is_empty() && other.slopes.is_empty() {
            return Self { value, ..self };
        }
        Self {
            value,
            ..self.chained(other.value).add(other.chained(self.value))
        }
    }
}

impl Add<f64> for Dual<'_> {
    type Output = Self;

    fn add(self, other: f64) -> Self {
        Self {
            value: self.value.plus(Samples::uniform(other), self.arena),
            ..self
        }
    }
}

impl<'a> Mul<Dual<'a>> for f64 {
    type Output = Dual<'a>;

    fn mul(self, other: Dual<'a>) -> Dual<'a> {
        if self == 1.0 {
            return other;
        }
        Dual {
            value: other.value.scaled(self),
            ..other.chained(Samples::uniform(self))
        }
    }
}

impl Neg for Dual<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl Sub for Dual<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}
