//! The greatest value of a function over a piece.

use super::space::Space;
use crate::geometry::Trapezoid;
use crate::grid::Nodal;
use crate::plane::Vec2;

/// The halvings of the stride with which the best sample is improved on.
const HALVINGS: usize = 3;

impl Space {
    /// With its place. It is sampled at the edges of each tile and thrice between two nodes, and
    /// the best sample is followed uphill.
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

/// Over the unit square, from a lattice of `count` intervals each way.
fn greatest(count: usize, function: impl Fn(Vec2) -> f64) -> (f64, Vec2) {
    let mut stride = (count as f64).recip();
    let mut best = (f64::NEG_INFINITY, [0.5; 2]);
    let try_at = |best: &mut (f64, Vec2), at: Vec2| {
        let value = function(at);
        if value > best.0 {
            *best = (value, at);
        }
    };
    for j in 0..=count {
        for i in 0..=count {
            try_at(&mut best, [i as f64 * stride, j as f64 * stride]);
        }
    }
    for _ in 0..HALVINGS {
        stride *= 0.5;
        for (axis, sense) in [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)] {
            let mut at = best.1;
            at[axis] = (at[axis] + sense * stride).clamp(0.0, 1.0);
            try_at(&mut best, at);
        }
    }
    best
}
