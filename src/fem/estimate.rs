//! What a field's polynomials fail to resolve, from the jumps of their gradients between pieces (Kelly's estimate):
//!
//! η² = Σ over a piece's passages of h/(4k) ∮ [∂u/∂n]²,
//!
//! which is about the squared error of the gradient in that piece.

use super::space::Space;
use crate::gauss::gauss;
use crate::grid::Nodal;
use crate::plane::{Vec2, add};
use rayon::prelude::*;

#[derive(Clone, Copy, Default)]
pub struct Estimate {
    /// η².
    pub error: f64,
    /// ∫ |∇u|² over the piece.
    pub gradient: f64,
}

/// For each piece's number. `values` gives the components of the field on a piece.
pub fn estimates<const N: usize>(space: &Space, values: impl Fn(usize) -> [Nodal; N] + Sync) -> Vec<Estimate> {
    let (domain, grid) = (&space.domain, space.grid());
    let of_piece = |piece: usize| {
        let mut estimate = Estimate::default();
        if !domain.is_active(piece) {
            return estimate;
        }
        let (own, rect, quadrature) = (values(piece), space.rect(piece), space.polynomial_quadrature(piece));
        for component in &own {
            let squares = quadrature.sample(component).into_iter().map(|[_, dx, dy]| dx * dx + dy * dy);
            estimate.gradient +=
                squares.zip(quadrature.points.iter()).map(|(square, point)| square * point.weight).sum::<f64>();
        }
        for link in domain.links(piece) {
            let (theirs, axis, centre) = (values(link.other), link.side.axis(), space.rect(link.other).centre());
            let length = link.range[1] - link.range[0];
            for &(s, weight) in gauss(grid.degree + 1) {
                let mut at: Vec2 = link.side.ends(&rect)[0];
                at[1 - axis] = link.range[0] + s * length;
                let (here, there) =
                    (space.basis(piece, at), space.basis(link.other, add(centre, grid.separation(centre, at))));
                let jump: f64 = own
                    .iter()
                    .zip(&theirs)
                    .map(|(own, theirs)| (here.jet(own)[1 + axis] - there.jet(theirs)[1 + axis]).powi(2))
                    .sum();
                estimate.error +=
                    rect.size()[axis] / (4 * grid.degree) as f64 * weight * length * grid.measure(at) * jump;
            }
        }
        estimate
    };
    (0..domain.kinds.len()).into_par_iter().with_min_len(64).map(of_piece).collect()
}
