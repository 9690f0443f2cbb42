//! What a field's polynomials fail to resolve, from the jumps of their gradients between pieces
//! (Kelly's estimate):
//!
//! η² = Σ over a piece's passages of h/(4k) ∮ [∂u/∂n]²,
//!
//! which is about the squared error of the gradient in that piece. That error is mostly Legendre's polynomial of degree
//! k, and where it is even about a passage it has no jump: at an even degree, or in a front that lies on the passage.
//! Its slope jumps then, so h/(k (k + 1)) [∂²u/∂n²] stands in wherever half of that is greater. In full it would count
//! the wiggles of an unresolved layer, which have both jumps, for more than they are.

use super::basis::inner;
use super::space::Space;
use crate::gauss::gauss;
use crate::grid::{Line, Nodal, Side};
use crate::linear::add_scaled;
use crate::plane::Vec2;
use rayon::prelude::*;

/// On each side of a piece, the first and second derivatives of each component across it.
type Slopes<const N: usize> = [[[Line; N]; 2]; 4];

#[derive(Clone, Copy, Default)]
pub struct Estimate {
    /// η².
    pub error: f64,
    /// ∫ |∇u|² over the piece.
    pub gradient: f64,
}

/// For each piece's number. `values` gives the components of the field on a piece.
pub fn estimates<const N: usize>(
    space: &Space,
    values: impl Fn(usize) -> [Nodal; N] + Sync,
) -> Vec<Estimate> {
    let domain = &space.domain;
    let grid = space.grid();
    let element = space.nodes.element;
    let at_ends = [0.0, 1.0].map(|s| [element.at(s)[1], element.curvatures(s)]);
    // ∫ |∇u|², and at the nodes of each side the first two derivatives across it.
    let within = |piece: usize| {
        let mut gradient = 0.0;
        let mut slopes = [[[Line::default(); N]; 2]; 4];
        if !domain.is_active(piece) {
            return (gradient, slopes);
        }
        let size = space.rect(piece).size();
        let quadrature = space.polynomial_quadrature(piece);
        let mut jets =
            [(); 3].map(|()| vec![0.0; quadrature.points.len() + super::tensor_rule::LANES]);
        for (part, own) in values(piece).iter().enumerate() {
            quadrature.sample(own, jets.each_mut().map(Vec::as_mut_slice));
            for (k, point) in quadrature.points.iter().enumerate() {
                gradient += point.weight * (jets[1][k].powi(2) + jets[2][k].powi(2));
            }
            for side in Side::ALL {
                for (order, weights) in at_ends[usize::from(side.is_high())].iter().enumerate() {
                    let factor = size[side.axis()].powi(-1 - order as i32);
                    let slopes = &mut slopes[side as usize][order][part];
                    for (j, row) in own.iter().enumerate().take(element.width()) {
                        if side.axis() == 0 {
                            slopes[j] = factor * inner(row, weights);
                        } else {
                            add_scaled(slopes, factor * weights[j], row);
                        }
                    }
                }
            }
        }
        (gradient, slopes)
    };
    let all: Vec<_> = (0..domain.kinds.len())
        .into_par_iter()
        .with_min_len(64)
        .map(within)
        .collect();
    let of_piece = |(piece, (gradient, slopes)): (usize, &(f64, Slopes<N>))| {
        let mut estimate = Estimate {
            error: 0.0,
            gradient: *gradient,
        };
        if !domain.is_active(piece) {
            return estimate;
        }
        let rect = space.rect(piece);
        for link in domain.links(piece) {
            let own = &slopes[link.side as usize];
            let theirs = &all[link.other].1[link.side.opposite() as usize];
            let axis = link.side.axis();
            let length = link.range[1] - link.range[0];
            let beyond = space.rect(link.other);
            let mut squares = [0.0; 2];
            for &(s, weight) in gauss(grid.degree + 1) {
                let mut at: Vec2 = link.side.ends(&rect)[0];
                at[1 - axis] = link.range[0] + s * length;
                let [here, there] =
                    [&rect, &beyond].map(|rect| element.at(rect.local(at)[1 - axis])[0]);
                for ((square, own), theirs) in squares.iter_mut().zip(own).zip(theirs) {
                    for (own, theirs) in own.iter().zip(theirs) {
                        *square += weight
                            * length
                            * grid.measure(at)
                            * (inner(own, &here) - inner(theirs, &there)).powi(2);
                    }
                }
            }
            let h = rect.size()[axis];
            let lever = 0.5 * h.min(beyond.size()[axis]) / (grid.degree * (grid.degree + 1)) as f64;
            estimate.error +=
                h / (4 * grid.degree) as f64 * squares[0].max(lever * lever * squares[1]);
        }
        estimate
    };
    all.par_iter()
        .enumerate()
        .with_min_len(64)
        .map(of_piece)
        .collect()
}
