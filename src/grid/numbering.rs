//! Numbers the nodes row by row. Like boxes of cells then list their nodes in the same order,
//! wherever they lie, which is what lets the linear solver see that they are alike.

use super::Element;
use super::quadtree::{Cell, Quadtree};
use crate::plane::{Rect, Vec2};
use rayon::prelude::*;

/// The nodes of one element on the whole grid.
pub struct Nodes {
    pub element: &'static Element,
    /// Row by row from the bottom. Stored states rely on this order.
    pub positions: Vec<Vec2>,
    /// The node that each slot of each cell names.
    pub of_cells: Vec<u32>,
}

impl Nodes {
    pub(super) fn new(degree: usize, tree: &Quadtree, cells: &[Cell], bounds: Rect) -> Self {
        let element = Element::of(degree);
        let extent = tree.extent();
        let mut slots: Vec<(u64, u32)> = Vec::with_capacity(cells.len() * element.size());
        for cell in cells {
            for slot in 0..element.size() {
                // Evenly spaced nodes would be in the same order, and have whole numbers for their
                // places.
                let [i, j] = [0, 1].map(|axis| {
                    let (start, length, node) = place(tree, cell, element, slot, axis);
                    let key = start * degree as i64 + node as i64 * length;
                    (if tree.periodic[axis] {
                        key % (extent[axis] * degree as i64)
                    } else {
                        key
                    }) as u64
                });
                slots.push((j << 32 | i, slots.len() as u32));
            }
        }
        slots.par_sort_unstable();
        let mut nodes = Self {
            element,
            positions: Vec::new(),
            of_cells: vec![0; slots.len()],
        };
        for same in slots.chunk_by(|a, b| a.0 == b.0) {
            for &(_, slot) in same {
                nodes.of_cells[slot as usize] = nodes.positions.len() as u32;
            }
            let cell = same[0].1 as usize / element.size();
            let slot = same[0].1 as usize % element.size();
            nodes.positions.push(bounds.at([0, 1].map(|axis| {
                let (start, length, node) = place(tree, &cells[cell], element, slot, axis);
                let share =
                    (start as f64 + element.nodes[node].0 * length as f64) / extent[axis] as f64;
                if tree.periodic[axis] {
                    share.fract()
                } else {
                    share
                }
            })));
        }
        nodes
    }

    pub fn len(&self) -> usize {
        self.positions.len()
    }

    #[inline(always)]
    pub fn of(&self, cell: usize) -> &[u32] {
        &self.of_cells[cell * self.element.size()..][..self.element.size()]
    }
}

/// Along one axis: the start and length of the side that a slot's node belongs to, and which of its
/// nodes that is.
fn place(
    tree: &Quadtree,
    cell: &Cell,
    element: &Element,
    slot: usize,
    axis: usize,
) -> (i64, i64, usize) {
    let (corner, length) = tree.span(cell);
    let own = [slot % element.width(), slot / element.width()];
    let mut hanging = cell.hanging.sides().filter(|(side, _)| side.axis() != axis);
    match hanging.find(|(side, _)| element.on_side(*side, own[axis]) == own) {
        Some((_, upper)) => (
            corner[axis] - if upper { length } else { 0 },
            2 * length,
            own[axis],
        ),
        None => (corner[axis], length, own[axis]),
    }
}
