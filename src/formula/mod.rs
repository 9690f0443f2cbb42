//! Expression graphs: exact derivatives, bounds over a box, and evaluation in batches.

mod derivative;
mod expr;
mod features;
mod interval;
mod ops;
mod poles;
pub(crate) mod smoothing;
mod spline;
mod tape;

pub use expr::Expr;
pub(crate) use expr::{Opaque, T, X, Y};
pub(crate) use features::{Behaviour, Features, Moment};
pub(crate) use ops::{Binary, Unary};
pub(crate) use spline::{spline, spline_through};
pub(crate) use tape::Tape;

use crate::error::{Error, Result, point, rounded};
use crate::plane::Vec2;
use std::sync::{Arc, OnceLock};

/// The variable after x, y and t. A formula that has any from here on is a law.
pub(crate) const FIRST_SYMBOL: usize = 3;

/// `N` compiled functions of (x, y, t) that know where they were written.
#[derive(Clone)]
pub(crate) struct Formula<const N: usize> {
    pub parts: [Expr; N],
    /// What to call it in a message, with its file and line if it has them.
    pub origin: String,
    /// Bit k is set if it has variable k.
    pub variables: u64,
    tape: Tape,
    /// Its derivative with respect to each variable, once that has been needed.
    slopes: Arc<[OnceLock<Self>]>,
    divisors: Arc<OnceLock<Vec<Formula<1>>>>,
}

impl<const N: usize> Formula<N> {
    pub fn new(parts: [Expr; N], origin: impl Into<String>) -> Self {
        let variables = parts.iter().fold(0, |all, part| all | part.0.variables);
        let slopes = (variables.leading_zeros()..u64::BITS)
            .map(|_| OnceLock::new())
            .collect();
        Self {
            tape: Tape::new(&parts),
            parts,
            origin: origin.into(),
            variables,
            slopes,
            divisors: Arc::default(),
        }
    }

    pub fn is_law(&self) -> bool {
        self.variables >> FIRST_SYMBOL != 0
    }

    pub fn reads(&self, variable: usize) -> bool {
        self.variables >> variable & 1 == 1
    }

    /// With respect to one of the variables that it has.
    pub fn slope(&self, variable: usize) -> &Self {
        self.slopes[variable].get_or_init(|| {
            Self::new(
                self.parts.each_ref().map(|part| part.derivative(variable)),
                &self.origin,
            )
        })
    }

    /// The values at `count` points, finite or not. `input(variable, point)` gives the variables,
    /// and t is the same at all.
    pub fn with_inputs(&self, count: usize, input: impl Fn(usize, usize) -> f64) -> Vec<[f64; N]> {
        let mut values = vec![[0.0; N]; count];
        self.tape.eval_all(1 << T, input, values.as_flattened_mut());
        values
    }

    /// The values at one point, finite or not.
    pub fn raw(&self, at: Vec2, t: f64) -> [f64; N] {
        if self.is_law() {
            return self.raw_all(&[at], t)[0];
        }
        let mut values = [0.0; N];
        self.tape.eval(&[at[0], at[1], t], &mut values);
        values
    }

    /// The values at many points, finite or not.
    pub fn raw_all(&self, points: &[Vec2], t: f64) -> Vec<[f64; N]> {
        self.raw_with(points, t, &[])
    }

    /// The same, where each symbol has one value at all of them. One that has none is not a number.
    pub fn raw_with(&self, points: &[Vec2], t: f64, symbols: &[f64]) -> Vec<[f64; N]> {
        self.with_inputs(points.len(), |variable, i| match variable {
            X | Y => points[i][variable],
            T => t,
            _ => symbols
                .get(variable - FIRST_SYMBOL)
                .copied()
                .unwrap_or(f64::NAN),
        })
    }

    /// The values at points of the fluid, where they must be finite.
    pub fn at_all(&self, points: &[Vec2], t: f64) -> Result<Vec<[f64; N]>> {
        self.finite_with(points, t, &[])
    }

    pub fn finite_with(&self, points: &[Vec2], t: f64, symbols: &[f64]) -> Result<Vec<[f64; N]>> {
        let values = self.raw_with(points, t, symbols);
        match values
            .iter()
            .position(|value| !value.iter().all(|v| v.is_finite()))
        {
            None => Ok(values),
            Some(i) => Err(self.not_finite(points[i], t)),
        }
    }

    pub fn not_finite(&self, at: Vec2, t: f64) -> Error {
        Error::input(format!(
            "{} is not finite at {}, t = {}; look for a division by zero, or a root or logarithm of a negative number",
            self.origin,
            point(at),
            rounded(t, 6)
        ))
    }

    /// Bounds on the first part for x, y and t in the given ranges.
    pub fn bounds(&self, ranges: [Vec2; 3]) -> Vec2 {
        self.tape.bounds(&ranges)
    }

    /// The same with a range for every variable.
    pub fn bounds_with(&self, ranges: &[Vec2]) -> Vec2 {
        self.tape.bounds(ranges)
    }

    /// Whether it may jump, or bend sharply, from one place to the next.
    pub fn branches_in_space(&self) -> bool {
        self.tape.branches_on(1 << X | 1 << Y)
    }

    pub fn depends_on_place(&self) -> bool {
        self.parts.iter().any(|part| part.uses(X) || part.uses(Y))
    }

    pub fn depends_on_time(&self) -> bool {
        self.parts.iter().any(|part| part.uses(T))
    }
}

#[cfg(test)]
mod tests;
