//! The stream function ψ, with u = ∂ψ/∂y and v = −∂ψ/∂x; on a solid of revolution Stokes's, with r u and r v.
//!
//! It is the least-squares fit to those equations, which needs no boundary values and so serves any number of moving bodies.

use super::Flow;
use crate::error::{Error, Result};
use crate::fem::basis::{Frame, add_scaled, combine};
use crate::fem::{Face, Jumps, layout, wall_velocities};
use crate::grid::NODES;
use crate::linear::{Block, Solver, System};
use crate::plane::{dot, norm};
use rayon::prelude::*;

/// A body that the fluid surrounds and that gives or takes volume, so that ψ does not come back to its value round it.
fn source(flow: &Flow) -> Result<Option<usize>> {
    let (domain, poses) = (&*flow.domain, &flow.snapshot.poses);
    let mut sums = vec![[0.0; 5]; poses.len()];
    for (body, _, point) in domain.body_points() {
        let velocity = wall_velocities(&flow.model, domain, poses, flow.time(), &[*point], true)?[0];
        let ([nx, ny], length) = (point.normal, point.weight / domain.grid.measure(point.at));
        add_scaled(
            &mut sums[body],
            1.0,
            &[
                point.weight * dot(velocity, point.normal),
                point.weight * norm(velocity),
                length * nx,
                length * ny,
                length,
            ],
        );
    }
    Ok(sums.iter().position(|&[net, gross, x, y, length]| net.abs() > 0.03 * gross && x.hypot(y) < 1e-3 * length))
}

/// Zero at the lower left corner of the box, or if a body covers that, on its wall.
pub fn stream_function(flow: &Flow) -> Result<Vec<f64>> {
    let (domain, grid) = (&*flow.domain, &*flow.model.grid);
    if grid.periodic != [false; 2] {
        return Err(Error::input(
            "the stream function is not periodic where there is a mean flow, so it is not offered with periodic sides",
        ));
    }
    if let Some(body) = source(flow)? {
        let why = "gives or takes volume, so the flow round it has no stream function; plot the velocity instead";
        return Err(flow.model.problem.bodies[body].fault(why));
    }
    let cells: Vec<usize> = domain.active_cells().collect();
    let of_cell = |&cell: &usize| {
        let (local, mut matrix, mut rhs) = (flow.in_cell(cell), [[0.0; NODES]; NODES], [0.0; NODES]);
        for point in domain.points(cell).iter() {
            let (basis, radius) = (local.frame.at(point.at), if grid.axisymmetric { point.at[0] } else { 1.0 });
            let ([u, v], weight) = (basis.vector(&local.velocity), point.weight / grid.measure(point.at));
            for (gradient, wanted) in basis.gradient.iter().zip([-radius * v, radius * u]) {
                (0..NODES).for_each(|j| add_scaled(&mut matrix[j], weight * gradient[j], gradient));
                add_scaled(&mut rhs, weight * wanted, gradient);
            }
        }
        // A trace of the identity sets the level of any pocket of fluid on its own.
        (0..NODES).for_each(|j| matrix[j][j] += 1e-13);
        (Block::new(matrix.as_flattened().to_vec(), true), rhs)
    };
    let mut fixed = vec![false; grid.nodes.len()];
    cells.iter().take(1).for_each(|&cell| fixed[grid.cells[cell].nodes[0] as usize] = true);
    let (mut system, mut rhs, mut jumps) = (System::with_fixed(fixed), vec![0.0; grid.nodes.len()], Jumps::default());
    for (&cell, (block, rows)) in cells.iter().zip(cells.par_iter().map(of_cell).collect::<Vec<_>>()) {
        system.add(cell, &block, grid.cells[cell].nodes);
        grid.cells[cell].nodes.iter().zip(rows).for_each(|(&node, value)| rhs[node as usize] += value);
    }
    for face in Face::around(
        grid,
        domain.cuts.iter().map(|cut| cut.cell),
        |cell| domain.cut(cell).is_some(),
        |cell| domain.is_active(cell),
    ) {
        let weight = 1e-4 / (grid.h(face.cell).powi(2) * grid.measure(grid.rect(face.cell).centre()));
        system.add(face.cell, jumps.block(grid, &face, false, weight), face.nodes(grid));
    }
    let (mut solver, mut stream) = (Solver::new(&layout(grid, |_| false, false)), vec![0.0; rhs.len()]);
    solver.factorise(system);
    solver.solve(&rhs, &mut stream)?;
    if let Some((cell, point)) = cells.first().and_then(|&cell| Some((cell, domain.cut(cell)?.wall.first()?))) {
        let level = combine(&Frame::of(grid, cell).at(point.at).value, &grid.cells[cell].values(&stream));
        stream.iter_mut().for_each(|value| *value -= level);
    }
    Ok(stream)
}
