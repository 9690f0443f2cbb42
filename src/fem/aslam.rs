//! Aslam's quadratic extrapolation: second derivatives are carried unchanged along the normals into
//! the body, first derivatives are integrated from them, and values from those.
//!
//! The steady states of the three transport equations are found directly, by one upwind sweep over
//! the nodes in order of depth, so a band of any width is stable. Cartesian derivatives are carried
//! rather than normal ones, which keeps third order where the normals are kinked.

use super::space::Space;
use crate::geometry::Domain;
use crate::grid::{Line, Nodal};
use crate::linear::add_scaled;
use crate::plane::{Vec2, add, norm};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BinaryHeap;

/// A trace of diffusion covers the ridges of the depth.
const DIFFUSION: f64 = 1e-3;

/// The value, ∂x, ∂y, ∂xx, ∂xy and ∂yy at a node.
type Derivatives = [f64; 6];

fn taylor([f, fx, fy, fxx, fxy, fyy]: Derivatives, [x, y]: Vec2) -> Derivatives {
    let gx = fxx * x + fxy * y;
    let gy = fxy * x + fyy * y;
    [
        f + (fx + 0.5 * gx) * x + (fy + 0.5 * gy) * y,
        fx + gx,
        fy + gy,
        fxx,
        fxy,
        fyy,
    ]
}

/// An unknown to fill, and its upwind neighbours with their weights and the steps from them.
type Stencil = (u32, Vec<(u32, f64, Vec2)>);

pub struct Aslam {
    /// For each known unknown that the sweep reads, its derivatives as weights on the values round
    /// it.
    sources: FxHashMap<u32, Vec<(u32, Derivatives)>>,
    sweep: Vec<Stencil>,
}

impl Aslam {
    /// Into the `new` pieces of a space, along the normals of the `old` walls.
    pub fn new(old: &Domain, space: &Space, new: &[usize], known: &FxHashSet<u32>) -> Self {
        let domain = &space.domain;
        let grid = space.grid();
        let sweep = sweep_order(old, space, new, known);
        let read: FxHashSet<u32> = sweep
            .iter()
            .flat_map(|(_, upwind)| upwind.iter().map(|entry| entry.0))
            .filter(|from| known.contains(from))
            .collect();
        let mut trusted: Vec<usize> = new
            .iter()
            .flat_map(|&piece| grid.touching(domain.cell_of(piece)))
            .flat_map(|cell| domain.pieces_in(cell))
            .collect();
        trusted.sort_unstable();
        trusted.dedup();
        trusted.retain(|piece| new.binary_search(piece).is_err());
        // Derivatives at the known nodes are the means of those of the pieces round them.
        let mut sources: FxHashMap<u32, Vec<(u32, Derivatives)>> = FxHashMap::default();
        for piece in trusted {
            for &unknown in space
                .nodes
                .of(piece)
                .iter()
                .filter(|unknown| read.contains(unknown))
            {
                sources
                    .entry(unknown)
                    .or_default()
                    .extend(derivative_weights(space, piece, unknown));
            }
        }
        for weights in sources.values_mut() {
            let share = space.nodes.element.size() as f64 / weights.len() as f64;
            for weight in weights.iter_mut().flat_map(|(_, derivatives)| derivatives) {
                *weight *= share;
            }
        }
        Self { sources, sweep }
    }

    /// The value of unknown k is at `field[k * stride]`.
    pub fn fill(&self, field: &mut [f64], stride: usize) {
        let mut found: FxHashMap<u32, Derivatives> = FxHashMap::default();
        for (&unknown, weights) in &self.sources {
            let sum = found.entry(unknown).or_default();
            weights.iter().for_each(|(other, weights)| {
                add_scaled(sum, field[*other as usize * stride], weights)
            });
        }
        for (unknown, upwind) in &self.sweep {
            let mut sum = Derivatives::default();
            for (from, weight, step) in upwind {
                let known = found.get(from).copied().unwrap_or([
                    field[*from as usize * stride],
                    0.0,
                    0.0,
                    0.0,
                    0.0,
                    0.0,
                ]);
                add_scaled(&mut sum, *weight, &taylor(known, *step));
            }
            field[*unknown as usize * stride] = sum[0];
            found.insert(*unknown, sum);
        }
    }
}

/// The derivatives of each of a piece's functions at the node of one of its unknowns.
fn derivative_weights(
    space: &Space,
    piece: usize,
    unknown: u32,
) -> impl Iterator<Item = (u32, Derivatives)> {
    let element = space.nodes.element;
    let rect = space.rect(piece);
    let local = rect.local(add(
        rect.centre(),
        space
            .grid()
            .separation(rect.centre(), space.position(unknown as usize)),
    ));
    let [x, y]: [[Line; 3]; 2] = [0, 1].map(|axis| {
        let [value, slope] = element.at(local[axis]);
        let size = rect.size()[axis];
        [
            value,
            slope.map(|slope| slope / size),
            element
                .curvatures(local[axis])
                .map(|bend| bend / (size * size)),
        ]
    });
    let mut weights = vec![Derivatives::default(); element.size()];
    for (order, (i, j)) in [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
        .into_iter()
        .enumerate()
    {
        let products: Nodal = std::array::from_fn(|row| x[i].map(|across| across * y[j][row]));
        for (slot, weights) in weights.iter_mut().enumerate() {
            weights[order] = products[slot / element.width()][slot % element.width()];
        }
        space
            .hanging(piece)
            .condense(element, &mut weights.as_flattened_mut()[order..], 6);
    }
    space.nodes.of(piece).iter().copied().zip(weights)
}

fn sweep_order(old: &Domain, space: &Space, new: &[usize], known: &FxHashSet<u32>) -> Vec<Stencil> {
    let grid = space.grid();
    let width = space.nodes.element.width();
    // Each unknown's depth in the old solid, and its neighbours along the grid lines.
    let mut graph: FxHashMap<u32, (f64, Vec<u32>)> = FxHashMap::default();
    for &piece in new {
        let nodes = space.nodes.of(piece);
        let reach = 16.0 * space.rect(piece).longer_side();
        let along_rows = (0..nodes.len())
            .filter(|k| k % width > 0)
            .map(|k| (k - 1, k));
        for (a, b) in along_rows.chain((width..nodes.len()).map(|k| (k - width, k))) {
            for (unknown, other) in [(nodes[a], nodes[b]), (nodes[b], nodes[a])] {
                let depth =
                    || (-old.scene.distance(space.position(unknown as usize))).clamp(-reach, reach);
                let neighbours = &mut graph
                    .entry(unknown)
                    .or_insert_with(|| (depth(), Vec::new()))
                    .1;
                if !neighbours.contains(&other) {
                    neighbours.push(other);
                }
            }
        }
    }
    let mut done: FxHashSet<u32> = graph
        .keys()
        .copied()
        .filter(|unknown| known.contains(unknown))
        .collect();
    let rank = |unknown: u32| {
        (
            -(graph[&unknown].0 / grid.bounds.longer_side() * 1e12) as i64,
            unknown,
        )
    };
    let beside_known = graph
        .iter()
        .filter(|(_, (_, neighbours))| neighbours.iter().any(|other| done.contains(other)));
    let mut queue: BinaryHeap<(i64, u32)> =
        beside_known.map(|(&unknown, _)| rank(unknown)).collect();
    let mut order = Vec::new();
    while let Some((_, unknown)) = queue.pop() {
        if !done.insert(unknown) {
            continue;
        }
        let (depth, neighbours) = &graph[&unknown];
        // n·∇ by upwind differences, with n the gradient of the depth.
        let weigh = |&other: &u32| {
            let step = grid.separation(
                space.position(other as usize),
                space.position(unknown as usize),
            );
            (
                other,
                ((depth - graph[&other].0).max(0.0) / norm(step) + DIFFUSION) / norm(step),
                step,
            )
        };
        let mut upwind: Vec<_> = neighbours
            .iter()
            .filter(|other| done.contains(other))
            .map(weigh)
            .collect();
        let total: f64 = upwind.iter().map(|entry| entry.1).sum();
        for entry in upwind.iter_mut() {
            entry.1 /= total;
        }
        order.push((unknown, upwind));
        queue.extend(
            neighbours
                .iter()
                .filter(|other| !done.contains(other))
                .map(|&other| rank(other)),
        );
    }
    order
}
