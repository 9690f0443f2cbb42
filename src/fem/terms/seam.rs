//! Joins the pieces on the two sides of a seam, by the interior penalty method. With [u] the jump, {u} a mean, n the normal
//! out of the first piece, and the flux f(u, p) = ν ∂u/∂n − p n:
//!
//! ∮ −{f(u, p)}·[v] − {f(v, q)}·[u] + λ [u]·[v] − (r·n) [u]·{v}.
//!
//! The mean of the flux favours the fuller piece.

use crate::fem::discretisation::Discretisation;
use crate::fem::local::LocalMatrix;
use crate::fem::space::{Seam, Space};
use crate::fem::stabilisation::Scales;
use crate::fem::stage::{Convecting, Stage};
use crate::geometry::{GridFrame, Kind, WallPoint};
use crate::grid::Element;
use crate::plane::*;

/// The functions of both pieces' unknowns at a point, each piece's with its own weights on their jets.
fn functions(
    space: &Space,
    seam: &Seam,
    element: &Element,
    point: &WallPoint,
    weights: [[f64; 3]; 2],
) -> Vec<f64> {
    let mut all = vec![0.0; 2 * element.size()];
    for ((piece, weights), own) in seam
        .pieces
        .into_iter()
        .zip(weights)
        .zip(all.chunks_exact_mut(element.size()))
    {
        crate::fem::Basis::new(element, &space.rect(piece), point.at).add_to(own, weights);
        space.hanging(piece).condense(element, own, 1);
    }
    all
}

fn values(
    space: &Space,
    seam: &Seam,
    element: &Element,
    point: &WallPoint,
    weights: Vec2,
) -> Vec<f64> {
    functions(
        space,
        seam,
        element,
        point,
        weights.map(|weight| [weight, 0.0, 0.0]),
    )
}

/// The jump of each function of the velocity's degree.
pub fn jump(space: &Space, seam: &Seam, point: &WallPoint) -> Vec<f64> {
    values(space, seam, space.nodes.element, point, [1.0, -1.0])
}

/// r·n, from the mean of a velocity on both sides.
fn crossing(
    space: &Space,
    seam: &Seam,
    frame: &GridFrame,
    velocity: &[f64],
    point: &WallPoint,
) -> f64 {
    let [first, second] = seam.pieces.map(|piece| {
        space
            .basis(piece, point.at)
            .vector(&space.velocities(piece, velocity))
    });
    dot(
        sub(lerp(first, second, 0.5), frame.velocity.at(point.at)),
        point.normal,
    )
}

/// For one field of the velocity's degree, whose diffusivity is `c.viscosity`. It is carried by a velocity, times a factor,
/// if that is given.
pub fn diagonal(
    discretisation: &Discretisation,
    seam: &Seam,
    c: Scales,
    carrier: Option<(&GridFrame, &[f64], f64)>,
) -> LocalMatrix {
    let (space, element) = (&*discretisation.space, discretisation.space.nodes.element);
    let (shares, mut matrix) = (seam.shares(space), LocalMatrix::new(2 * element.size()));
    let needed = |piece: usize| {
        if let Kind::Cut(index) = space.domain.kinds[piece] {
            discretisation.penalties[index as usize]
        } else {
            0.0
        }
    };
    let penalty = c.wall_penalties(dot(shares, seam.pieces.map(needed)), 1.0)[0];
    for point in &seam.points {
        let jump = jump(space, seam, point);
        let flux = functions(
            space,
            seam,
            element,
            point,
            shares.map(|share| [0.0, share * point.normal[0], share * point.normal[1]]),
        );
        matrix.add_product(point.weight * penalty, (0, &jump), (0, &jump));
        matrix.add_product(-point.weight * c.viscosity, (0, &jump), (0, &flux));
        matrix.add_product(-point.weight * c.viscosity, (0, &flux), (0, &jump));
        if let Some((frame, velocity, factor)) = carrier {
            let mean = values(space, seam, element, point, [0.5; 2]);
            matrix.add_product(
                -point.weight * factor * crossing(space, seam, frame, velocity, point),
                (0, &mean),
                (0, &jump),
            );
        }
    }
    matrix
}

/// The flow's unknowns: u of both pieces, v of both, and p of both.
pub fn unknowns(space: &Space, seam: &Seam) -> impl Iterator<Item = u32> {
    let velocities =
        (0..2).flat_map(move |axis| seam.unknowns(&space.nodes).map(move |node| 2 * node + axis));
    velocities.chain(
        seam.unknowns(&space.pressures)
            .map(|node| space.first_pressure() as u32 + node),
    )
}

pub fn matrix(stage: &Stage, seam: &Seam) -> LocalMatrix {
    let (space, [u, v, p, end]) = (
        stage.space(),
        stage.space().offsets().map(|offset| 2 * offset),
    );
    let carrier = stage
        .convecting
        .in_matrix()
        .map(|(predicted, strength)| (&stage.kinematics.frame, predicted, strength));
    let (mut own, mut matrix) = (
        diagonal(
            stage.discretisation,
            seam,
            stage.scales(seam.pieces[0]),
            carrier,
        ),
        LocalMatrix::new(end),
    );
    for first in [u, v] {
        for column in 0..own.size {
            matrix.column(first + column)[first..][..own.size].copy_from_slice(own.column(column));
        }
    }
    for point in &seam.points {
        let jump = jump(space, seam, point);
        let pressure = values(
            space,
            seam,
            space.pressures.element,
            point,
            seam.shares(space),
        );
        for (first, normal) in [u, v].into_iter().zip(point.normal) {
            matrix.add_product(point.weight * normal, (first, &jump), (p, &pressure));
            matrix.add_product(point.weight * normal, (p, &pressure), (first, &jump));
        }
    }
    matrix
}

/// Adds explicit convection to the whole right-hand side.
pub fn add_rhs(stage: &Stage, seam: &Seam, rhs: &mut [f64]) {
    let (Convecting::Explicit { carrier, carried }, space) = (stage.convecting, stage.space())
    else {
        return;
    };
    for point in &seam.points {
        let [first, second] = seam.pieces.map(|piece| {
            space
                .basis(piece, point.at)
                .vector(&space.velocities(piece, carried))
        });
        let force = scale(
            point.weight * crossing(space, seam, &stage.kinematics.frame, carrier, point),
            sub(first, second),
        );
        for (node, mean) in seam.unknowns(&space.nodes).zip(values(
            space,
            seam,
            space.nodes.element,
            point,
            [0.5; 2],
        )) {
            rhs[2 * node as usize] += mean * force[0];
            rhs[2 * node as usize + 1] += mean * force[1];
        }
    }
}
