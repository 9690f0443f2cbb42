//! The blocks of ∫ ∇v · T ∇u, for a tensor T that is given in each cell. They are the same for both components of the
//! velocity, and last for as long as the cuts do.

use super::{LocalMatrix, Quadrature, Space};
use crate::linear::Block;
use crate::symmetric::Symmetric;
use rayon::prelude::*;
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// Each with its piece.
type Blocks = Arc<Vec<(usize, Arc<Block>)>>;

/// See `terms::smoothing`.
#[derive(Default)]
pub struct Smoothing {
    /// For each cell.
    pub tensors: Vec<Symmetric>,
    /// The last that were needed.
    blocks: Mutex<(Weak<Space>, Blocks)>,
}

impl std::fmt::Debug for Smoothing {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.tensors.fmt(f)
    }
}

impl Smoothing {
    pub fn new(tensors: Vec<Symmetric>) -> Self {
        Self {
            tensors,
            ..Self::default()
        }
    }

    pub fn blocks(&self, space: &Arc<Space>) -> Blocks {
        let last = || self.blocks.lock().unwrap_or_else(PoisonError::into_inner);
        if let (known, blocks) = &*last()
            && known.as_ptr() == Arc::as_ptr(space)
        {
            return blocks.clone();
        }
        let blocks = Arc::new(self.integrate(space));
        *last() = (Arc::downgrade(space), blocks.clone());
        blocks
    }

    fn integrate(&self, space: &Space) -> Vec<(usize, Arc<Block>)> {
        let grid = space.grid();
        let element = space.nodes.element;
        let tensor = |piece: usize| self.tensors[space.domain.cell_of(piece)];
        // In the plane, the matrix of a whole cell does not depend on its size.
        let whole = Quadrature::whole(grid, grid.rect_of(0, [0, 0]));
        let of_entries = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
            .map(|unit| matrix(&whole, element.size(), unit).values);
        let of_piece = |piece: usize| {
            let mut own = if grid.axisymmetric || space.domain.cut(piece).is_some() {
                matrix(
                    &space.polynomial_quadrature(piece),
                    element.size(),
                    tensor(piece),
                )
            } else {
                let terms = tensor(piece)
                    .into_iter()
                    .zip(of_entries.iter().map(Vec::as_slice));
                LocalMatrix {
                    size: element.size(),
                    values: crate::linear::combination(terms),
                }
            };
            own.condense(space.hanging(piece), element, 0);
            (piece, own.into_block(true))
        };
        let pieces = space.domain.pieces();
        let smoothed: Vec<usize> = pieces.filter(|&piece| tensor(piece) != [0.0; 3]).collect();
        smoothed
            .into_par_iter()
            .with_min_len(32)
            .map(of_piece)
            .collect()
    }
}

fn matrix(quadrature: &Quadrature, size: usize, tensor: Symmetric) -> LocalMatrix {
    let mut matrix = LocalMatrix::new(size);
    quadrature.add_stiffness(&mut matrix, tensor);
    matrix
}
