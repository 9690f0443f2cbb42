//! The stream function ψ, with u = ∂ψ/∂y and v = −∂ψ/∂x; on a solid of revolution Stokes's, with r
//! u and r v.
//!
//! It is the least-squares fit to those equations, which needs no boundary values and so serves any
//! number of moving bodies.

use super::Flow;
use crate::error::{Error, Result};
use crate::fem::Field;
use crate::fem::{LocalMatrix, Part, given_velocities, jump_block, layout};
use crate::linear::{Block, Solver, System};
use crate::plane::{Vec2, along, dot, norm};
use rayon::prelude::*;
use std::sync::Arc;

/// The weight of the ghost penalty, over the square of the cell's size, at degree 2.
const GHOST: f64 = 1e-4;

/// A body that the fluid surrounds and that gives or takes volume, so that ψ does not come back to
/// its value round it.
fn source(flow: &Flow) -> Result<Option<usize>> {
    /// The share of its wall's speed that a source has as net flux, and the share of its length
    /// that the normals of a closed wall may add up to.
    const NET: f64 = 0.03;
    const CLOSED: f64 = 1e-3;
    let domain = flow.domain();
    let mut all = vec![WallSums::default(); flow.snapshot.poses.len()];
    for cut in &domain.cuts {
        let velocities =
            given_velocities(&flow.model, domain, &flow.kinematics, cut.cell, &cut.wall)?;
        for (point, velocity) in cut.wall.points.iter().zip(velocities) {
            let Some(body) = point.owner.body() else {
                continue;
            };
            let length = point.weight / domain.grid.measure(point.at);
            let sums = &mut all[body];
            sums.flux += point.weight * dot(velocity, point.normal);
            sums.speed += point.weight * norm(velocity);
            sums.normal = along(sums.normal, length, point.normal);
            sums.length += length;
        }
    }
    let is_source = |sums: &WallSums| {
        sums.flux.abs() > NET * sums.speed && norm(sums.normal) < CLOSED * sums.length
    };
    Ok(all.iter().position(is_source))
}

#[derive(Clone, Default)]
struct WallSums {
    flux: f64,
    speed: f64,
    normal: Vec2,
    length: f64,
}

/// The normal equations of the fit in one piece: ∫ ∇ψ·∇φ/r = ∫ (u ∂φ/∂y − v ∂φ/∂x), in the plane.
fn fit_in(flow: &Flow, piece: usize) -> (Arc<Block>, Vec<f64>) {
    /// A trace of the identity sets the level of any pocket of fluid on its own.
    const TRACE: f64 = 1e-13;
    let space = &*flow.space;
    let grid = space.grid();
    let element = space.nodes.element;
    let rule = space.quadrature(piece);
    let velocities = rule.sample_velocity(&space.velocities(piece, flow.values(Field::Velocity)));
    let per_measure = |k: usize| grid.measure(rule.points[k].at).recip();
    let radius = |k: usize| {
        if grid.axisymmetric {
            rule.points[k].at[0]
        } else {
            1.0
        }
    };
    let mut matrix = LocalMatrix::new(element.size());
    let mut rhs = vec![0.0; element.size()];
    for (part, axis, sign) in [(Part::X, 1, -1.0), (Part::Y, 0, 1.0)] {
        rule.add_matrix(&mut matrix, (0, part), (0, part), &per_measure);
        rule.add_vector(&mut rhs, part, &|k| {
            sign * radius(k) * per_measure(k) * velocities[k].value[axis]
        });
    }
    for k in 0..element.size() {
        matrix.column(k)[k] += TRACE;
    }
    matrix.condense(space.hanging(piece), element, 0);
    space.hanging(piece).condense(element, &mut rhs, 1);
    (matrix.into_block(true), rhs)
}

/// Zero at the lower left corner of the box, or if a body covers that, on its wall.
pub fn stream_function(flow: &Flow) -> Result<Vec<f64>> {
    let space = &*flow.space;
    let domain = flow.domain();
    let grid = &*flow.model.grid;
    if grid.periodic != [false; 2] {
        return Err(Error::input(
            "the stream function is not periodic where there is a mean flow, so it is not offered with periodic sides",
        ));
    }
    if let Some(body) = source(flow)? {
        let why = "gives or takes volume, so the flow round it has no stream function; plot the velocity instead";
        return Err(flow.model.problem.bodies[body].fault(why));
    }
    let element = space.nodes.element;
    let pieces: Vec<usize> = domain.pieces().collect();
    let mut fixed = vec![false; space.nodes.count];
    fixed[space.nodes.of(pieces[0])[0] as usize] = true;
    let mut system = System::with_fixed(fixed);
    let mut rhs = vec![0.0; space.nodes.count];
    let fits: Vec<_> = pieces
        .par_iter()
        .map(|&piece| fit_in(flow, piece))
        .collect();
    for (&piece, (block, rows)) in pieces.iter().zip(fits) {
        let nodes = space.nodes.of(piece);
        system.add(domain.cell_of(piece), &block, nodes.iter().copied());
        for (&node, row) in nodes.iter().zip(rows) {
            rhs[node as usize] += row;
        }
    }
    for seam in &space.seams {
        let cell = domain.cell_of(seam.pieces[0]);
        let mut matrix = LocalMatrix::new(2 * element.size());
        for point in &seam.points {
            let jump = seam.jump(space, point.at);
            matrix.add_product(
                point.weight / (grid.h(cell) * grid.measure(point.at)),
                (0, &jump),
                (0, &jump),
            );
        }
        system.add(cell, &matrix.into_block(true), seam.unknowns(&space.nodes));
    }
    for face in &space.faces {
        let rect = space.rect(face.piece);
        let weight = GHOST * crate::fem::ghost_scale(grid.degree)
            / (rect.longer_side().powi(2) * grid.measure(rect.centre()));
        system.add(
            domain.cell_of(face.piece),
            &jump_block(space, face, element, weight),
            face.unknowns(&space.nodes),
        );
    }
    let mut solver = Solver::new(&layout(grid, |_| false, false));
    let mut stream = vec![0.0; rhs.len()];
    solver.factorise(system);
    solver.solve(&rhs, &mut stream)?;
    if let Some(point) = domain
        .cut(pieces[0])
        .and_then(|cut| cut.wall.points.first())
    {
        let level = space
            .basis(pieces[0], point.at)
            .value(&space.values(pieces[0], &stream));
        for value in stream.iter_mut() {
            *value -= level;
        }
    }
    Ok(stream)
}
