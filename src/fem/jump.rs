//! The squared difference of two neighbouring pieces' polynomials, integrated over both their
//! cells.
//!
//! It vanishes for a smooth field. As a ghost penalty it ties a cut piece to its neighbours however
//! little fluid it has; minimised over the pieces that a wall has uncovered, it extends a field
//! into them.

use crate::fem::basis::Basis;
use crate::fem::local::LocalMatrix;
use crate::fem::space::{Face, Space};
use crate::gauss::gauss;
use crate::grid::{Element, Hanging, Side};
use crate::linear::Block;
use crate::plane::{Rect, add};
use rustc_hash::FxHashMap;
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

/// The degree, the side, and both cells' hanging sides: all that the matrix of a unit cell depends
/// on.
type Key = (usize, Side, [Hanging; 2]);

/// That of one face, for the unknowns of both its pieces: `factor` times the matrix of a unit cell.
pub struct Jump {
    pub unit: Arc<Block>,
    pub factor: f64,
}

impl Jump {
    pub fn new(space: &Space, face: &Face, element: &Element) -> Self {
        static KNOWN: LazyLock<RwLock<FxHashMap<Key, Arc<Block>>>> = LazyLock::new(RwLock::default);
        let hanging = [face.piece, face.other].map(|piece| space.hanging(piece));
        let key = (element.degree, face.side, hanging);
        let known = KNOWN
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(&key)
            .cloned();
        let unit = known.unwrap_or_else(|| {
            let matrix = Block::new(unit_matrix(element, face.side, hanging), true);
            KNOWN
                .write()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(key, matrix.clone());
            matrix
        });
        let grid = space.grid();
        let cell = space.domain.cell_of(face.piece);
        let [width, height] = grid.size(grid.cells[cell].level);
        // Off the middle, so that it is not zero beside the axis.
        Self {
            unit,
            factor: width * height * grid.measure(grid.rect(cell).at([0.75; 2])),
        }
    }

    pub fn block(&self, weight: f64) -> Arc<Block> {
        self.unit.scaled(weight * self.factor)
    }
}

pub fn jump_block(space: &Space, face: &Face, element: &Element, weight: f64) -> Arc<Block> {
    Jump::new(space, face, element).block(weight)
}

/// Against a coarser cell, the integral is over the first cell and its mirror image.
fn unit_matrix(element: &Element, side: Side, hanging: [Hanging; 2]) -> Vec<f64> {
    let own = Rect {
        low: [0.0; 2],
        high: [1.0; 2],
    };
    let mirror = Rect {
        low: side.normal(),
        high: add(side.normal(), [1.0; 2]),
    };
    let mut far = mirror;
    if let Some((_, upper)) = hanging[0].sides().find(|(hanging, _)| *hanging == side) {
        let mut outward = side.normal();
        outward[1 - side.axis()] = if upper { -1.0 } else { 1.0 };
        far = Rect::around([
            mirror.low,
            mirror.high,
            add(mirror.low, outward),
            add(mirror.high, outward),
        ]);
    }
    let size = element.size();
    let rule = gauss(element.width());
    let mut matrix = LocalMatrix::new(2 * size);
    for rect in [own, mirror] {
        for (&(x, across), &(y, up)) in rule.iter().flat_map(|x| rule.iter().map(move |y| (x, y))) {
            let mut jump = vec![0.0; 2 * size];
            for (which, (cell, sign)) in [(own, 1.0), (far, -1.0)].into_iter().enumerate() {
                Basis::new(element, &cell, rect.at([x, y]))
                    .add_to(&mut jump[which * size..], [sign, 0.0, 0.0]);
                hanging[which].condense(element, &mut jump[which * size..], 1);
            }
            for (trial, own) in jump.iter().enumerate() {
                for (entry, other) in matrix.column(trial).iter_mut().zip(&jump) {
                    *entry += across * up * own * other;
                }
            }
        }
    }
    matrix.values
}
