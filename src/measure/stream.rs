//! The stream function ψ, with u = ∂ψ/∂y and v = −∂ψ/∂x; on a solid of revolution Stokes's, with r u and r v.
//!
//! It is the least-squares fit to those equations, which needs no boundary values and so serves any number of moving bodies.

use super::Flow;
use crate::error::{Error, Result};
use crate::fem::Field;
use crate::fem::{LocalMatrix, Part, given_velocities, jump_block, layout};
use crate::linear::{Solver, System, add_scaled};
use crate::plane::{dot, norm};
use rayon::prelude::*;

/// The weight of the ghost penalty, over the square of the cell's size, at degree 2.
const GHOST: f64 = 1e-4;

/// A body that the fluid surrounds and that gives or takes volume, so that ψ does not come back to its value round it.
fn source(flow: &Flow) -> Result<Option<usize>> {
    let domain = flow.domain();
    let mut sums = vec![[0.0; 5]; flow.snapshot.poses.len()];
    for cut in &domain.cuts {
        for (point, velocity) in cut.wall.points.iter().zip(given_velocities(
            &flow.model,
            domain,
            &flow.kinematics,
            cut.cell,
            &cut.wall,
        )?) {
            let Some(body) = point.owner.body() else {
                continue;
            };
            let ([nx, ny], per_measure) = (point.normal, domain.grid.measure(point.at).recip());
            let parts = [
                dot(velocity, point.normal),
                norm(velocity),
                per_measure * nx,
                per_measure * ny,
                per_measure,
            ];
            add_scaled(&mut sums[body], point.weight, &parts);
        }
    }
    Ok(sums.iter().position(|&[net, gross, x, y, length]| {
        net.abs() > 0.03 * gross && x.hypot(y) < 1e-3 * length
    }))
}

/// Zero at the lower left corner of the box, or if a body covers that, on its wall.
pub fn stream_function(flow: &Flow) -> Result<Vec<f64>> {
    let (space, domain, grid) = (&*flow.space, flow.domain(), &*flow.model.grid);
    if grid.periodic != [false; 2] {
        return Err(Error::input(
            "the stream function is not periodic where there is a mean flow, so it is not offered with periodic sides",
        ));
    }
    if let Some(body) = source(flow)? {
        let why = "gives or takes volume, so the flow round it has no stream function; plot the velocity instead";
        return Err(flow.model.problem.bodies[body].fault(why));
    }
    let (pieces, element): (Vec<usize>, _) = (domain.pieces().collect(), space.nodes.element);
    let of_piece = |&piece: &usize| {
        let (rule, mut matrix, mut rhs) = (
            space.quadrature(piece),
            LocalMatrix::new(element.size()),
            vec![0.0; element.size()],
        );
        let velocities =
            rule.sample_velocity(&space.velocities(piece, flow.values(Field::Velocity)));
        let per_measure = |k: usize| grid.measure(rule.points[k].at).recip();
        let radius = |k: usize| {
            if grid.axisymmetric {
                rule.points[k].at[0]
            } else {
                1.0
            }
        };
        for (part, axis, sign) in [(Part::X, 1, -1.0), (Part::Y, 0, 1.0)] {
            rule.add_matrix(&mut matrix, (0, part), (0, part), &per_measure);
            rule.add_vector(&mut rhs, part, &|k| {
                sign * radius(k) * per_measure(k) * velocities[k].value[axis]
            });
        }
        // A trace of the identity sets the level of any pocket of fluid on its own.
        (0..element.size()).for_each(|k| matrix.column(k)[k] += 1e-13);
        matrix.condense(space.hanging(piece), element, 0);
        space.hanging(piece).condense(element, &mut rhs, 1);
        (matrix.into_block(true), rhs)
    };
    let mut fixed = vec![false; space.nodes.count];
    fixed[space.nodes.of(pieces[0])[0] as usize] = true;
    let (mut system, mut rhs) = (System::with_fixed(fixed), vec![0.0; space.nodes.count]);
    for (&piece, (block, rows)) in pieces
        .iter()
        .zip(pieces.par_iter().map(of_piece).collect::<Vec<_>>())
    {
        system.add(
            domain.cell_of(piece),
            &block,
            space.nodes.of(piece).iter().copied(),
        );
        space
            .nodes
            .of(piece)
            .iter()
            .zip(rows)
            .for_each(|(&node, value)| rhs[node as usize] += value);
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
    let (mut solver, mut stream) = (
        Solver::new(&layout(grid, |_| false, false)),
        vec![0.0; rhs.len()],
    );
    solver.factorise(system);
    solver.solve(&rhs, &mut stream)?;
    if let Some(point) = domain
        .cut(pieces[0])
        .and_then(|cut| cut.wall.points.first())
    {
        let level = space
            .basis(pieces[0], point.at)
            .value(&space.values(pieces[0], &stream));
        stream.iter_mut().for_each(|value| *value -= level);
    }
    Ok(stream)
}
