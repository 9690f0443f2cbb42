//! A sparse matrix kept as the sum of its element matrices.

use super::vectorized;
use rayon::prelude::*;
use std::sync::Arc;

/// A dense square matrix, column by column, that many elements may share.
pub struct Block {
    pub size: usize,
    pub values: Vec<f64>,
    pub(super) symmetric: bool,
    pub(super) hash: u128,
}

impl Block {
    /// A `symmetric` one is made exactly so from its lower triangle.
    pub fn new(mut values: Vec<f64>, symmetric: bool) -> Arc<Self> {
        let size = values.len().isqrt();
        if symmetric {
            for j in 0..size {
                for i in 0..j {
                    values[j * size + i] = values[i * size + j];
                }
            }
        }
        let hash = xxhash_rust::xxh3::xxh3_128_with_seed(
            bytemuck::cast_slice(&values),
            u64::from(symmetric),
        );
        Arc::new(Self {
            size,
            values,
            symmetric,
            hash,
        })
    }

    /// A multiple of it, which spares the hashing.
    pub fn scaled(&self, factor: f64) -> Arc<Self> {
        let key = [self.hash, u128::from(factor.to_bits())];
        Arc::new(Self {
            values: self.values.iter().map(|value| factor * value).collect(),
            hash: xxhash_rust::xxh3::xxh3_128(bytemuck::cast_slice(&key)),
            ..*self
        })
    }
}

impl PartialEq for Block {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash
    }
}

#[derive(Clone, Copy)]
pub(super) struct Element {
    pub site: u32,
    block: u32,
    first_unknown: u32,
}

/// Unknowns that no element names are left alone. Number those with a zero diagonal, the pressures,
/// after those that they constrain: fronts are eliminated in order, without pivoting.
#[derive(Clone)]
pub struct System {
    /// Unknowns whose values are given.
    pub fixed: Vec<bool>,
    /// Rows in this range are multiplied by this factor to make them comparable with the rest.
    pub row_scale: (std::ops::Range<usize>, f64),
    /// Neighbouring sites that an element couples in all their unknowns. Only speed depends on
    /// them.
    pub ties: Vec<[usize; 2]>,
    pub(super) elements: Vec<Element>,
    pub(super) unknowns: Vec<u32>,
    blocks: Vec<Arc<Block>>,
    /// The elements that name a fixed unknown.
    constrained: Vec<Element>,
}

impl System {
    pub fn new(size: usize) -> Self {
        Self::with_fixed(vec![false; size])
    }

    pub fn with_fixed(fixed: Vec<bool>) -> Self {
        let (ties, elements, unknowns, blocks, constrained) = Default::default();
        Self {
            fixed,
            row_scale: (0..0, 1.0),
            ties,
            elements,
            unknowns,
            blocks,
            constrained,
        }
    }

    /// Adds `block` at these rows and columns, which may repeat. `site` is the cell with which it
    /// is eliminated.
    #[inline]
    pub fn add(
        &mut self,
        site: usize,
        block: &Arc<Block>,
        unknowns: impl IntoIterator<Item = u32>,
    ) {
        if !self
            .blocks
            .last()
            .is_some_and(|last| Arc::ptr_eq(last, block))
        {
            self.blocks.push(block.clone());
        }
        let first = self.unknowns.len();
        let element = Element {
            site: site as u32,
            block: self.blocks.len() as u32 - 1,
            first_unknown: first as u32,
        };
        self.unknowns.extend(unknowns);
        debug_assert_eq!(self.unknowns.len() - first, block.size);
        if self.unknowns[first..]
            .iter()
            .any(|&k| self.fixed[k as usize])
        {
            self.constrained.push(element);
        }
        self.elements.push(element);
    }

    /// For each unknown, whether any element names it.
    pub fn named(&self) -> Vec<bool> {
        let mut is_named = vec![false; self.fixed.len()];
        self.unknowns
            .iter()
            .for_each(|&k| is_named[k as usize] = true);
        is_named
    }

    #[inline(always)]
    pub(super) fn parts(&self, element: &Element) -> (&Block, &[u32]) {
        let block = &self.blocks[element.block as usize];
        (
            block,
            &self.unknowns[element.first_unknown as usize..][..block.size],
        )
    }

    /// Moves the fixed unknowns' part of A x to the right-hand side.
    pub fn lift(&self, x: &[f64], rhs: &mut [f64]) {
        for element in &self.constrained {
            let (block, unknowns) = self.parts(element);
            for (column, &j) in block.values.chunks_exact(block.size).zip(unknowns) {
                if self.fixed[j as usize] && x[j as usize] != 0.0 {
                    column
                        .iter()
                        .zip(unknowns)
                        .for_each(|(a, &i)| rhs[i as usize] -= a * x[j as usize]);
                }
            }
        }
    }

    /// rhs − A x over the free unknowns.
    pub fn residual(&self, rhs: &[f64], x: &[f64]) -> Vec<f64> {
        let products = |elements: &[Element]| {
            let mut products = vec![
                0.0;
                elements
                    .iter()
                    .map(|element| self.parts(element).0.size)
                    .sum()
            ];
            vectorized(
                #[inline(always)]
                || {
                    let mut rest = &mut products[..];
                    let mut inputs = Vec::new();
                    for element in elements {
                        let (block, unknowns) = self.parts(element);
                        let (product, after) = rest.split_at_mut(block.size);
                        let input = |&k: &u32| {
                            [if self.fixed[k as usize] {
                                0.0
                            } else {
                                x[k as usize]
                            }]
                        };
                        inputs.clear();
                        inputs.extend(unknowns.iter().map(input));
                        block.multiply(&inputs, |row, [own]| product[row] = own);
                        rest = after;
                    }
                },
            );
            products
        };
        let chunks: Vec<Vec<f64>> = self.elements.par_chunks(512).map(products).collect();
        let mut residual = rhs.to_vec();
        let mut unknowns = self.unknowns.iter();
        for chunk in chunks {
            chunk
                .iter()
                .zip(&mut unknowns)
                .for_each(|(product, &i)| residual[i as usize] -= product);
        }
        residual
    }

    /// The greatest scaled entry in the free rows; infinite if one is not a number.
    pub(super) fn norm(&self, vector: &[f64]) -> f64 {
        let (scaled, factor) = self.row_scale.clone();
        let greatest = |rows: std::ops::Range<usize>| {
            let sizes = vector[rows.clone()]
                .iter()
                .zip(&self.fixed[rows])
                .map(|(v, &fixed)| if fixed { 0.0 } else { v.abs() });
            // The bits of non-negative numbers are in their order, with NaN above infinity.
            f64::from_bits(
                sizes
                    .map(f64::to_bits)
                    .max()
                    .unwrap_or(0)
                    .min(f64::INFINITY.to_bits()),
            )
        };
        greatest(0..scaled.start)
            .max(greatest(scaled.end..vector.len()))
            .max(factor * greatest(scaled))
    }
}

impl Block {
    /// Hands `take` each row's index and its products with N vectors. `inputs` has their entries for each column.
    #[inline(always)]
    pub fn multiply<const N: usize>(
        &self,
        inputs: &[[f64; N]],
        mut take: impl FnMut(usize, [f64; N]),
    ) {
        let mut done = 0;
        while done < self.size {
            done = match self.size {
                16.. if self.size - done > 8 => {
                    self.multiply_rows::<16, N>(done, inputs, &mut take)
                }
                8.. => self.multiply_rows::<8, N>(done, inputs, &mut take),
                _ => self.multiply_rows::<1, N>(done, inputs, &mut take),
            };
        }
    }

    /// As many rows from the `first` on as stay in the registers, or the last so many. Returns where they end.
    #[inline(always)]
    fn multiply_rows<const ROWS: usize, const N: usize>(
        &self,
        first: usize,
        inputs: &[[f64; N]],
        take: &mut impl FnMut(usize, [f64; N]),
    ) -> usize {
        let start = first.min(self.size - ROWS);
        let mut sums = [[0.0; ROWS]; N];
        for (j, input) in inputs[..self.size].iter().enumerate() {
            let column = &self.values[j * self.size + start..][..ROWS];
            for (sums, factor) in sums.iter_mut().zip(input) {
                for row in 0..ROWS {
                    sums[row] += factor * column[row];
                }
            }
        }
        for row in first..start + ROWS {
            take(row, std::array::from_fn(|k| sums[k][row - start]));
        }
        start + ROWS
    }

    /// Adds its product with a vector to `sums`, where its rows and columns are those of some `unknowns`.
    #[inline(always)]
    pub fn add_product(
        &self,
        unknowns: &[u32],
        vector: impl Fn(usize) -> f64,
        sums: &mut [f64],
        scratch: &mut Vec<[f64; 1]>,
    ) {
        scratch.clear();
        scratch.extend(unknowns.iter().map(|&k| [vector(k as usize)]));
        vectorized(
            #[inline(always)]
            || {
                self.multiply(scratch, |row, [product]| {
                    sums[unknowns[row] as usize] += product
                })
            },
        );
    }
}
