//! A stage in which the flow and some scalars read one another, solved for each in turn.
//!
//! Within a step that coupling is mostly weak, and the two tangents apart cost a small part of what
//! the whole one does. This is Newton's iteration with that block triangle for its tangent. Where
//! that converges too slowly it gives up, and the whole tangent takes over.

use super::newton::Equations;
use super::nonlinear::{Gauge, Nonlinear};
use crate::error::{Error, Result};
use crate::linear::combination;
use std::ops::Range;

/// The whole tangent takes about as long as this many rounds.
const COST_OF_TANGENT: f64 = 12.0;

/// Hands a task the equations of one block.
pub type WithBlock<'a> =
    &'a mut dyn FnMut(usize, &mut dyn FnMut(&mut Nonlinear) -> Result<()>) -> Result<()>;

pub struct Blockwise<'a> {
    /// Of the whole group.
    pub gauge: Gauge<'a>,
    pub with_block: WithBlock<'a>,
    pub count: usize,
    /// How often the blocks' own tangents have been renewed.
    pub renewals: usize,
}

impl Equations for Blockwise<'_> {
    fn parts(&self) -> Vec<Range<usize>> {
        self.gauge.parts()
    }

    fn norms(&self, vector: &[f64]) -> Vec<f64> {
        self.gauge.norms(vector)
    }

    fn allowed(&self, x: &[f64]) -> Vec<f64> {
        self.gauge.allowed(x)
    }

    fn has_tangent(&self) -> bool {
        true
    }

    fn starts_near(&self) -> bool {
        true
    }

    fn cost_of_tangent(&self) -> f64 {
        if self.renewals == 0 {
            super::nonlinear::COST_OF_TANGENT
        } else {
            COST_OF_TANGENT
        }
    }

    fn correction(&mut self, x: &mut [f64], renews: bool) -> Result<Vec<f64>> {
        /// A block may be nonlinear in itself, so its tangent is renewed this often first.
        const MOST_RENEWALS: usize = 2;
        self.renewals += usize::from(renews);
        if self.renewals > MOST_RENEWALS {
            return Err(Error::run(
                "the flow and the scalars are too tightly coupled",
            ));
        }
        (self.with_block)(0, &mut |flow| flow.complete(x))?;
        let mut next = x.to_vec();
        for block in 0..self.count {
            (self.with_block)(block, &mut |equations| {
                let renews = renews || !equations.has_tangent();
                let change = equations.correction(&mut next, renews)?;
                next = combination([(1.0, &next[..]), (1.0, &change[..])]);
                Ok(())
            })?;
        }
        Ok(combination([(1.0, &next[..]), (-1.0, x)]))
    }

    fn finish(&mut self, x: &mut [f64]) -> Result<()> {
        (0..self.count).try_for_each(|block| (self.with_block)(block, &mut |own| own.finish(x)))
    }

    fn unsettled(&self, part: usize, correction: &[f64]) -> Error {
        self.gauge.unsettled(part, correction)
    }
}
