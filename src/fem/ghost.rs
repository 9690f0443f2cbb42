//! The squared difference of two neighbouring cells' polynomials, integrated over both.
//!
//! It vanishes for a smooth field. As a ghost penalty it ties a cut cell to its neighbours however little fluid it has;
//! minimised over a band of solid cells it extends a field into a body.

use super::basis::Frame;
use crate::geometry::gauss;
use crate::grid::{Grid, Hanging, Side};
use crate::linear::Block;
use crate::plane::{Rect, add, scale};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Two cells that share a side; `cell` is not the coarser.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Face {
    pub cell: usize,
    pub side: Side,
    pub other: usize,
}

impl Face {
    /// Each face of the `members` whose far cell is `eligible`, once.
    pub fn around(
        grid: &Grid,
        members: impl Iterator<Item = usize>,
        is_member: impl Fn(usize) -> bool,
        eligible: impl Fn(usize) -> bool,
    ) -> Vec<Self> {
        let mut faces = Vec::new();
        for cell in members {
            for side in Side::ALL {
                for other in grid.neighbours(cell, side).filter(|&other| eligible(other)) {
                    let (own, theirs) = (grid.cells[cell].level, grid.cells[other].level);
                    if own > theirs || (own == theirs && side.is_high()) {
                        faces.push(Self { cell, side, other });
                    } else if !is_member(other) {
                        faces.push(Self { cell: other, side: side.opposite(), other: cell });
                    }
                }
            }
        }
        faces
    }

    pub fn nodes(&self, grid: &Grid) -> impl Iterator<Item = u32> + use<> {
        grid.cells[self.cell].nodes.into_iter().chain(grid.cells[self.other].nodes)
    }

    pub fn vertices(&self, grid: &Grid) -> impl Iterator<Item = u32> + use<> {
        grid.cells[self.cell].vertices.into_iter().chain(grid.cells[self.other].vertices)
    }
}

/// Level, side, both cells' hanging sides, column on a solid of revolution, pressure or not, and the weight's bits.
type Key = (u8, Side, [Hanging; 2], u32, bool, u64);

/// The matrices of the faces met so far; like faces share one.
#[derive(Default)]
pub struct Jumps(FxHashMap<Key, Arc<Block>>);

impl Jumps {
    /// For the velocity nodes of both cells, or for their `pressure` nodes.
    pub fn block(&mut self, grid: &Grid, face: &Face, pressure: bool, weight: f64) -> &Arc<Block> {
        if self.0.len() > 20_000 {
            self.0.clear();
        }
        let (cell, other) = (&grid.cells[face.cell], &grid.cells[face.other]);
        let column = if grid.axisymmetric { cell.index[0] } else { 0 };
        let key = (cell.level, face.side, [cell.hanging, other.hanging], column, pressure, weight.to_bits());
        self.0.entry(key).or_insert_with(|| {
            // With the cell at the origin, so that the numbers do not depend on which like face came first.
            let size = grid.size(cell.level);
            let own = Rect { low: [0.0; 2], high: size };
            let step = [0, 1].map(|k| face.side.normal()[k] * size[k]);
            let mirror = Rect { low: step, high: add(step, size) };
            let mut far = mirror;
            if let Some((_, upper)) = cell.hanging.sides().find(|(side, _)| *side == face.side) {
                let mut outward = step;
                outward[1 - face.side.axis()] = size[1 - face.side.axis()] * if upper { -1.0 } else { 1.0 };
                far = Rect::around([mirror.low, mirror.high, add(mirror.low, outward), add(mirror.high, outward)]);
            }
            let frames = [Frame::new(own, cell.hanging), Frame::new(far, other.hanging)];
            let measure = grid.measure(add(grid.rect(face.cell).centre(), scale(0.25, size)));
            Block::new(jump_matrix(&frames, [own, mirror], pressure, weight * measure), true)
        })
    }
}

fn jump_matrix(frames: &[Frame; 2], over: [Rect; 2], pressure: bool, weight: f64) -> Vec<f64> {
    let mut matrix = Vec::new();
    for (rect, k) in over.iter().flat_map(|rect| (0..9).map(move |k| (rect, k))) {
        let ((x, wx), (y, wy)) = (gauss(3)[k % 3], gauss(3)[k / 3]);
        let [own, other] = frames
            .map(|frame| frame.at(rect.at([x, y])))
            .map(|b| if pressure { b.pressure.to_vec() } else { b.value.to_vec() });
        let jump: Vec<f64> = own.into_iter().chain(other.into_iter().map(|value| -value)).collect();
        matrix.resize(jump.len() * jump.len(), 0.0);
        for (k, entry) in matrix.iter_mut().enumerate() {
            *entry += weight * wx * wy * rect.area() * jump[k % jump.len()] * jump[k / jump.len()];
        }
    }
    matrix
}
