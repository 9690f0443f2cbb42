//! Expression graphs: exact derivatives, bounds over a box, and evaluation in batches.

mod derivative;
mod expr;
mod interval;
mod ops;
pub(crate) mod smoothing;
mod spline;
mod tape;

pub use expr::Expr;
pub(crate) use expr::{Opaque, T, X, Y};
pub(crate) use ops::{Binary, Unary};
pub(crate) use spline::{spline, spline_through};
pub(crate) use tape::Tape;

use crate::error::{Error, Result, point, rounded};
use crate::plane::Vec2;

/// `N` compiled functions of (x, y, t) that know where they were written.
#[derive(Clone)]
pub(crate) struct Formula<const N: usize> {
    pub parts: [Expr; N],
    /// What to call it in a message, with its file and line if it has them.
    pub origin: String,
    tape: Tape,
}

impl<const N: usize> Formula<N> {
    pub fn new(parts: [Expr; N], origin: impl Into<String>) -> Self {
        Self { tape: Tape::new(&parts), parts, origin: origin.into() }
    }

    /// The values at one point, finite or not.
    pub fn raw(&self, at: Vec2, t: f64) -> [f64; N] {
        let mut values = [0.0; N];
        self.tape.eval(&[at[0], at[1], t], &mut values);
        values
    }

    /// The values at many points, finite or not.
    pub fn raw_all(&self, points: &[Vec2], t: f64) -> Vec<[f64; N]> {
        let mut values = vec![[0.0; N]; points.len()];
        let input = |variable: usize, i: usize| if variable == T { t } else { points[i][variable] };
        self.tape.eval_all(1 << T, input, values.as_flattened_mut());
        values
    }

    /// The values at points of the fluid, where they must be finite.
    pub fn at_all(&self, points: &[Vec2], t: f64) -> Result<Vec<[f64; N]>> {
        let values = self.raw_all(points, t);
        match values.iter().position(|value| !value.iter().all(|v| v.is_finite())) {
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
