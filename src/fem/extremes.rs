//! The greatest value of a function over a piece.

use super::space::Space;
use crate::geometry::Trapezoid;
use crate::grid::Nodal;
use crate::plane::Vec2;
use std::f64::consts::PI;

/// The best samples that are improved on, and the halvings of the stride that does so.
const PEAKS: usize = 3;
const HALVINGS: i32 = 3;

impl Space {
    /// With its place. It is sampled at the edges of each tile and thrice between two nodes, and
    /// the best samples are followed uphill.
    pub fn greatest_in(&self, piece: usize, function: impl Fn(Vec2) -> f64) -> (f64, Vec2) {
        let rect = self.rect(piece);
        let count = 3 * self.grid().degree;
        let Some(cut) = self.domain.cut(piece) else {
            let (value, local) = greatest(count, |local| function(rect.at(local)));
            return (value, rect.at(local));
        };
        let in_tile = |tile: &Trapezoid| {
            let (value, local) = greatest(count, |local| function(tile.point(local).at));
            (value, tile.point(local).at)
        };
        let all = cut.tiles.iter().map(in_tile);
        all.max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((f64::NEG_INFINITY, rect.centre()))
    }

    /// Bounds on a polynomial over its whole cell, which are quick but not tight.
    pub fn enclosure(&self, nodal: &Nodal) -> Vec2 {
        /// Lebesgue's constant of the Gauss–Lobatto nodes of each degree, rounded up.
        const LEBESGUE: [f64; 7] = [1.0, 1.0, 1.25, 1.5, 1.64, 1.78, 1.88];
        let width = self.nodes.element.width();
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for &value in nodal[..width].iter().flat_map(|row| &row[..width]) {
            low = low.min(value);
            high = high.max(value);
        }
        let margin = 0.5 * (LEBESGUE[width - 1].powi(2) - 1.0) * (high - low);
        [low - margin, high + margin]
    }

    /// Of a field times `sense`, over all pieces.
    pub fn greatest(&self, field: &[f64], sense: f64) -> f64 {
        let at_nodes = self.nodes_within().map(|node| sense * field[node]);
        let mut greatest = at_nodes.fold(f64::NEG_INFINITY, f64::max);
        for piece in self.domain.pieces() {
            let nodal = self.gather(&self.nodes, piece, |node| sense * field[node]);
            if self.enclosure(&nodal)[1] > greatest {
                greatest = greatest.max(
                    self.greatest_in(piece, |at| self.basis(piece, at).value(&nodal))
                        .0,
                );
            }
        }
        greatest
    }
}

/// Over the unit square. A polynomial bends most at the edges, so the lattice of `count` intervals
/// each way is Chebyshev's.
fn greatest(count: usize, function: impl Fn(Vec2) -> f64) -> (f64, Vec2) {
    let share = |index: f64| 0.5 - 0.5 * (PI * index / count as f64).cos();
    let shares: Vec<f64> = (0..=count).map(|k| share(k as f64)).collect();
    let mut samples = Vec::with_capacity(shares.len().pow(2));
    for &y in &shares {
        samples.extend(shares.iter().map(|&x| function([x, y])));
    }
    let width = shares.len();
    let is_peak = |&k: &usize| {
        let [i, j] = [k % width, k / width];
        let beside = [
            (i > 0, k.wrapping_sub(1)),
            (j > 0, k.wrapping_sub(width)),
            (i < count, k + 1),
            (j < count, k + width),
        ];
        beside
            .iter()
            .all(|&(exists, other)| !exists || samples[other] <= samples[k])
    };
    let mut peaks: Vec<usize> = (0..samples.len()).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| samples[b].total_cmp(&samples[a]));
    let mut best = (f64::NEG_INFINITY, [0.5; 2]);
    for &k in peaks.iter().take(PEAKS) {
        let mut value = samples[k];
        let mut index = [k % width, k / width].map(|own| own as f64);
        for stride in (1..=HALVINGS).map(|halvings| 0.5_f64.powi(halvings)) {
            for (axis, sense) in [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)] {
                let mut next = index;
                next[axis] += sense * stride;
                let there = function(next.map(share));
                if there > value {
                    value = there;
                    index = next;
                }
            }
        }
        if value > best.0 {
            best = (value, index.map(share));
        }
    }
    best
}
