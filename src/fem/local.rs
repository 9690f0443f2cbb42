//! The dense matrix of one piece.

use crate::grid::{Element, Hanging};
use crate::linear::Block;
use std::sync::Arc;

/// The least share of its whole cell's stiffness that a cut piece is given, which keeps its
/// problems regular.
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

    /// Adds a multiple of the product of some test and some trial functions, each with the first of
    /// its rows or columns.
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

    /// Turns the rows and columns of a field, which start at `first`, from those of the cell's own
    /// nodes into those of its unknowns.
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

    /// See `Points::regularise`.
    pub fn regularise(&mut self, field: std::ops::Range<usize>, stiffness: f64) {
        let mean = (field.len() as f64).recip();
        for column in field.clone() {
            for row in field.clone() {
                self.column(column)[row] +=
                    LEAST_SHARE * stiffness * (f64::from(row == column) - mean);
            }
        }
    }

    /// Whether it equals its transpose but for round-off. Each field's rows begin at one of
    /// `starts`. Fields differ in their units, so each pair is judged by its own size, or by that
    /// which their couplings to the first field imply.
    pub fn is_symmetric(&self, starts: impl Iterator<Item = usize>) -> bool {
        /// A few thousand roundings, as the sums over a cut piece have.
        const ROUND_OFF: f64 = 1e-12;
        let mut bounds: Vec<usize> = starts.filter(|&start| start < self.size).collect();
        bounds.push(self.size);
        let mut with_first = Vec::new();
        for (j, columns) in bounds.windows(2).enumerate() {
            for (i, rows) in bounds.windows(2).enumerate().skip(j) {
                let mut size = 0.0;
                let mut difference = 0.0;
                for column in columns[0]..columns[1] {
                    for row in rows[0].max(column)..rows[1] {
                        size += self.get(row, column).abs();
                        difference += (self.get(row, column) - self.get(column, row)).abs();
                    }
                }
                if j == 0 {
                    with_first.push(size);
                }
                if difference > ROUND_OFF * size.max(with_first[i] * with_first[j] / with_first[0])
                {
                    return false;
                }
            }
        }
        true
    }

    pub fn into_block(self, symmetric: bool) -> Arc<Block> {
        Block::new(self.values, symmetric)
    }
}
