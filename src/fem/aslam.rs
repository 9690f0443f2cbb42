//! Aslam's quadratic extrapolation: second derivatives are carried unchanged along the normals into the body, first
//! derivatives are integrated from them, and values from those.
//!
//! The steady states of the three transport equations are found directly, by one upwind sweep over the nodes in order
//! of depth, so a band of any width is stable. Cartesian derivatives are carried rather than normal ones, which keeps
//! third order where the normals are kinked.

use super::Band;
use super::basis::{Frame, combine};
use crate::geometry::Domain;
use crate::grid::NODES;
use crate::plane::{Vec2, dot};
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;

/// The value, ∂x, ∂y, ∂xx, ∂xy and ∂yy at a node.
type Jet = [f64; 6];

fn taylor([f, fx, fy, fxx, fxy, fyy]: Jet, [x, y]: Vec2) -> Jet {
    let (gx, gy) = (fxx * x + fxy * y, fxy * x + fyy * y);
    [f + (fx + 0.5 * gx) * x + (fy + 0.5 * gy) * y, fx + gx, fy + gy, fxx, fxy, fyy]
}

/// A node to fill, and its upwind neighbours with their weights and the steps from them.
type Stencil = (u32, Vec<(u32, f64, Vec2)>);

pub fn extend(domain: &Domain, band: &Band, fields: &mut [Vec<f64>]) {
    let grid = &*domain.grid;
    let sweep = sweep_order(domain, band);
    let mut sources: Vec<usize> =
        band.cells.iter().flat_map(|&cell| grid.touching(cell)).filter(|&cell| band.is_source[cell]).collect();
    sources.sort_unstable();
    sources.dedup();
    for field in fields {
        // Derivatives at the known nodes are the means of those of the cells round them.
        let mut sums: FxHashMap<u32, (Jet, f64)> = FxHashMap::default();
        for &index in &sources {
            let (cell, frame) = (&grid.cells[index], Frame::of(grid, index));
            let (values, centre) = (cell.values(field), frame.rect.centre());
            for node in cell.nodes {
                let at = crate::plane::add(centre, grid.separation(centre, grid.nodes[node as usize]));
                let ([fx, fy], [fxx, fxy, fyy]) =
                    (frame.at(at).slope(&values), frame.second_derivatives(at).map(|d| combine(&d, &values)));
                let (sum, count) = sums.entry(node).or_default();
                super::basis::add_scaled(sum, 1.0, &[field[node as usize], fx, fy, fxx, fxy, fyy]);
                *count += 1.0;
            }
        }
        let mut jets: FxHashMap<u32, Jet> =
            sums.into_iter().map(|(node, (sum, count))| (node, sum.map(|s| s / count))).collect();
        for (node, upwind) in &sweep {
            let mut jet = [0.0; 6];
            for (from, weight, step) in upwind {
                let known = jets.get(from).copied().unwrap_or([field[*from as usize], 0.0, 0.0, 0.0, 0.0, 0.0]);
                super::basis::add_scaled(&mut jet, *weight, &taylor(known, *step));
            }
            field[*node as usize] = jet[0];
            jets.insert(*node, jet);
        }
    }
}

fn sweep_order(domain: &Domain, band: &Band) -> Vec<Stencil> {
    let grid = &*domain.grid;
    // Each node's depth in the solid, and its neighbours along the grid lines.
    let mut graph: FxHashMap<u32, (f64, Vec<u32>)> = FxHashMap::default();
    for &cell in &band.cells {
        let (nodes, reach) = (grid.cells[cell].nodes, 16.0 * grid.h(cell));
        for (a, b) in
            (0..NODES).flat_map(|k| [(k, k + 1), (k, k + 3)]).filter(|&(a, b)| b < NODES && (b - a == 3 || b % 3 > 0))
        {
            for (node, other) in [(nodes[a], nodes[b]), (nodes[b], nodes[a])] {
                let depth = || (-domain.scene.distance(grid.nodes[node as usize])).clamp(-reach, reach);
                let neighbours = &mut graph.entry(node).or_insert_with(|| (depth(), Vec::new())).1;
                if !neighbours.contains(&other) {
                    neighbours.push(other);
                }
            }
        }
    }
    let mut known = band.known.clone();
    let rank = |node: u32| (-(graph[&node].0 / grid.bounds.longer_side() * 1e12) as i64, node);
    let beside_known =
        graph.iter().filter(|(_, (_, neighbours))| neighbours.iter().any(|&other| known[other as usize]));
    let mut queue: BinaryHeap<(i64, u32)> = beside_known.map(|(&node, _)| rank(node)).collect();
    let mut order = Vec::new();
    while let Some((_, node)) = queue.pop() {
        if std::mem::replace(&mut known[node as usize], true) {
            continue;
        }
        let (depth, neighbours) = &graph[&node];
        // n·∇ by upwind differences, with n the gradient of the depth; a trace of diffusion covers its ridges.
        let weigh = |&other: &u32| {
            let step = grid.separation(grid.nodes[other as usize], grid.nodes[node as usize]);
            let length = dot(step, step).sqrt();
            (other, ((depth - graph[&other].0).max(0.0) / length + 1e-3) / length, step)
        };
        let mut upwind: Vec<_> = neighbours.iter().filter(|&&other| known[other as usize]).map(weigh).collect();
        let total: f64 = upwind.iter().map(|entry| entry.1).sum();
        upwind.iter_mut().for_each(|entry| entry.1 /= total);
        order.push((node, upwind));
        queue.extend(neighbours.iter().filter(|&&other| !known[other as usize]).map(|&other| rank(other)));
    }
    order
}
