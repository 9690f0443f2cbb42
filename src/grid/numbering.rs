//! Numbers the nodes row by row. Like boxes of cells then list their nodes in the same order, wherever they lie,
//! which is what lets the linear solver see that they are alike.

use super::{Cell, NODES, NONE, Quadtree, Side, VERTICES};
use crate::plane::{Rect, Vec2};
use rayon::prelude::*;

/// Fills in each cell's nodes, vertices and hanging sides, and returns the positions of nodes and vertices.
pub fn number(tree: &Quadtree, cells: &mut [Cell], across: &[[[u32; 2]; 4]], bounds: Rect) -> [Vec<Vec2>; 2] {
    for c in 0..cells.len() {
        for side in Side::ALL {
            let other = across[c][side as usize][0];
            if other != NONE && cells[other as usize].level < cells[c].level {
                cells[c].hanging = cells[c].hanging.with(side, cells[c].index[1 - side.axis()] % 2 == 1);
            }
        }
    }
    let extent = tree.extent().map(|n| 2 * n);
    let position =
        |key: u64| bounds.at([(key & 0xffff_ffff) as f64 / extent[0] as f64, (key >> 32) as f64 / extent[1] as f64]);
    let (nodes, numbers) = rank::<NODES>(cells.iter().map(|cell| keys(tree, cell)));
    cells.iter_mut().zip(numbers).for_each(|(cell, numbers)| cell.nodes = numbers);
    let (vertices, numbers) = rank::<VERTICES>(cells.iter().map(|cell| keys(tree, cell)));
    cells.iter_mut().zip(numbers).for_each(|(cell, numbers)| cell.vertices = numbers);
    [nodes, vertices].map(|keys| keys.into_iter().map(position).collect())
}

/// Row and column, in half cells of the finest level, of the point that each slot names.
fn keys<const N: usize>(tree: &Quadtree, cell: &Cell) -> [u64; N] {
    let (corner, length) = tree.span(cell);
    let intervals = N.isqrt() - 1;
    let step = 2 * length / intervals as i64;
    let mut points: [[i64; 2]; N] = std::array::from_fn(|k| {
        [2 * corner[0] + (k % (intervals + 1)) as i64 * step, 2 * corner[1] + (k / (intervals + 1)) as i64 * step]
    });
    for (side, upper) in cell.hanging.sides() {
        let slot = if N == NODES { side.nodes()[1] } else { side.vertices()[usize::from(!upper)] };
        let axis = 1 - side.axis();
        points[slot][axis] = 2 * corner[axis] + if upper { -2 * length } else { 4 * length };
    }
    let extent = tree.extent();
    points.map(|point| {
        let [i, j] = [0, 1].map(|k| if tree.periodic[k] { point[k] % (2 * extent[k]) } else { point[k] } as u64);
        j << 32 | i
    })
}

/// The distinct keys in order, and the rank of each given key among them.
fn rank<const N: usize>(keys: impl Iterator<Item = [u64; N]>) -> (Vec<u64>, Vec<[u32; N]>) {
    let mut slots: Vec<(u64, usize)> = keys.flatten().zip(0..).collect();
    slots.par_sort_unstable();
    let (mut distinct, mut ranks) = (Vec::new(), vec![[0; N]; slots.len() / N]);
    for (key, slot) in slots {
        if distinct.last() != Some(&key) {
            distinct.push(key);
        }
        ranks[slot / N][slot % N] = distinct.len() as u32 - 1;
    }
    (distinct, ranks)
}
