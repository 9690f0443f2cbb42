//! The matrix of a differential operator on a tensor rule, by sum factorisation:
//!
//! A(i j, k l) = Σ Yⱼ(y) Yₗ(y) Σ w(x, y) Xᵢ(x) Xₖ(x),
//!
//! for each of its terms. All the pairs of a test and a trial polynomial along x are in the lanes of a few vectors.

use super::local::LocalMatrix;
use super::tensor_rule::{LANES, LONGEST};
use crate::grid::Line;
use crate::linear::Pack;
use pulp::{Arch, Simd, WithSimd};
use std::borrow::Cow;

/// One term. Each pair is for the test and the trial function.
pub struct Product<'a> {
    /// The lines of the table along each axis that they are made of.
    pub along_x: [usize; 2],
    pub along_y: [usize; 2],
    pub factor: f64,
    /// At the points, along x first.
    pub weights: Cow<'a, [f64]>,
}

pub struct Contraction<'a> {
    /// Along x and along y.
    pub tables: [&'a [[Line; 4]]; 2],
    /// The nodes along a side, of the test and the trial functions.
    pub widths: [usize; 2],
    /// Those with the same lines along y follow one another.
    pub products: &'a [Product<'a>],
    /// The first row and column that it adds to.
    pub corner: [usize; 2],
    pub matrix: &'a mut LocalMatrix,
}

impl WithSimd for Contraction<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match (self.widths[0] * self.widths[1]).div_ceil(LANES) {
            ..=2 => self.in_packs::<S, 2>(simd),
            3..=4 => self.in_packs::<S, 4>(simd),
            _ => self.in_packs::<S, 7>(simd),
        }
    }
}

impl Contraction<'_> {
    pub fn add(self) {
        Arch::new().dispatch(self);
    }

    /// With the pairs in N packs. Both sums are taken negative, since packs subtract.
    #[inline(always)]
    fn in_packs<S: Simd, const N: usize>(self, simd: S) {
        let [across, up] = self.tables;
        let [tests, trials] = self.widths;
        let zero = [Pack::default(); N];
        // For each row of points and each kind of product along y, the lines there and the sum along x.
        let mut rows: Vec<([&Line; 2], [Pack; N])> =
            Vec::with_capacity(self.products.len() * up.len());
        let mut pairs = [zero; LONGEST + 1];
        for like in self.products.chunk_by(|a, b| a.along_y == b.along_y) {
            let first = rows.len();
            rows.extend(
                up.iter()
                    .map(|y| (like[0].along_y.map(|line| &y[line]), zero)),
            );
            for product in like {
                let flat: &mut [f64] = bytemuck::cast_slice_mut(pairs.as_flattened_mut());
                // Whole lines are written, and each overwrites the padding of the last.
                for (point, x) in across.iter().enumerate() {
                    let [test, trial] = product.along_x.map(|line| &x[line]);
                    for (column, own) in trial.iter().enumerate().take(trials) {
                        let line = Pack(*test).scaled(product.factor * own);
                        flat[point * N * LANES + column * tests..][..LANES]
                            .copy_from_slice(&line.0);
                    }
                }
                for ((_, row), weights) in rows[first..]
                    .iter_mut()
                    .zip(product.weights.chunks_exact(across.len()))
                {
                    let mut sums = *row;
                    for (&weight, pairs) in weights.iter().zip(&pairs) {
                        for k in 0..N {
                            sums[k].subtract(simd, weight, &pairs[k]);
                        }
                    }
                    *row = sums;
                }
            }
        }
        let [first_row, first_column] = self.corner;
        for trial_row in 0..trials {
            for test_row in 0..tests {
                let mut sums = zero;
                for ([test, trial], row) in &rows {
                    let factor = test[test_row] * trial[trial_row];
                    for k in 0..N {
                        sums[k].subtract(simd, factor, &row[k]);
                    }
                }
                let done = sums;
                let flat: &[f64] = bytemuck::cast_slice(&done);
                for (column, own) in flat.chunks_exact(tests).enumerate().take(trials) {
                    let entries = self
                        .matrix
                        .column(first_column + trial_row * trials + column);
                    for (entry, sum) in entries[first_row + test_row * tests..].iter_mut().zip(own)
                    {
                        *entry += sum;
                    }
                }
            }
        }
    }
}
