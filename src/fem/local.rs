//! The dense matrix of one piece.

use crate::grid::{Element, Hanging};
use crate::linear::Block;
use std::sync::Arc;

/// The least share of its whole cell's stiffness that a cut piece is given, which keeps its problems regular.
pub(super) const LEAST_SHARE: f64 = 1e-9;

/// A column for each trial function, and in it a row for each test function.
pub struct LocalMatrix {
    pub size: usize,
    pub values: Vec<f64>,
}

impl LocalMatrix {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            values: vec![0.0; size * size],
        }
    }

    #[inline(always)]
    pub fn column(&mut self, trial: usize) -> &mut [f64] {
        &mut self.values[trial * self.size..][..self.size]
    }

    #[inline(always)]
    pub fn get(&self, test: usize, trial: usize) -> f64 {
        self.values[trial * self.size + test]
    }

    /// Adds a multiple of the product of some test and some trial functions, each with the first of its rows or columns.
    pub fn add_product(&mut self, factor: f64, test: (usize, &[f64]), trial: (usize, &[f64])) {
        for (column, own) in trial.1.iter().enumerate() {
            for (entry, other) in self.column(trial.0 + column)[test.0..]
                .iter_mut()
                .zip(test.1)
            {
                *entry += factor * own * other;
            }
        }
    }

    /// Turns the rows and columns of a field, which start at `first`, from those of the cell's own nodes into those of
    /// its unknowns.
    pub fn condense(&mut self, hanging: Hanging, element: &Element, first: usize) {
        if hanging == Hanging::NONE {
            return;
        }
        for k in 0..self.size {
            hanging.condense(element, &mut self.column(k)[first..], 1);
        }
        for k in 0..self.size {
            hanging.condense(
                element,
                &mut self.values[first * self.size + k..],
                self.size,
            );
        }
    }

    /// In a gap or a pocket no full cell holds a piece's polynomials. This keeps one field's regular, by a trace of their
    /// squared difference from their mean, times the `stiffness` that a whole cell would have.
    pub fn regularise(&mut self, field: std::ops::Range<usize>, stiffness: f64) {
        for column in field.clone() {
            for row in field.clone() {
                self.column(column)[row] += LEAST_SHARE
                    * stiffness
                    * (f64::from(row == column) - (field.len() as f64).recip());
            }
        }
    }

    pub fn into_block(self, symmetric: bool) -> Arc<Block> {
        Block::new(self.values, symmetric)
    }
}
