//! How fast fluid and walls cross the cells, and the steps that this allows.

use super::courant::courant_limit;
use super::stages::{Placement, Stages};
use super::state::Limits;
use crate::error::Result;
use crate::fem::{Space, own_velocities};
use crate::geometry::{GridFrame, Kinematics};
use crate::grid::Side;
use crate::plane::{Vec2, dot, norm, sub};
use crate::problem::{Model, Rule};
use rayon::prelude::*;

/// The explicit drag on what a far field lets in shortens the stable step by this factor.
const FAR_FIELD_DRAG: f64 = 1.5;

/// Relative to the grid, along each axis.
#[derive(Clone, Copy, Default)]
struct Speeds {
    peak: Vec2,
    /// What the shortest waves are carried at.
    typical: Vec2,
}

impl Speeds {
    #[inline(always)]
    fn of(velocities: impl ExactSizeIterator<Item = Vec2>) -> Self {
        let (share, mut speeds) = ((velocities.len() as f64).recip(), Self::default());
        for velocity in velocities {
            for (axis, speed) in velocity.map(f64::abs).into_iter().enumerate() {
                speeds.peak[axis] = if speed > speeds.peak[axis] {
                    speed
                } else {
                    speeds.peak[axis]
                };
                speeds.typical[axis] += share * speed;
            }
        }
        speeds
    }

    fn in_piece(space: &Space, frame: &GridFrame, piece: usize, values: &[f64]) -> Self {
        let pairs = values.as_chunks::<2>().0;
        if let Some(cut) = space.domain.cut(piece) {
            let nodal = space.velocities(piece, values);
            let places = cut.points.iter().step_by(7).map(|point| point.at);
            Self::of(
                places.map(|at| sub(space.basis(piece, at).vector(&nodal), frame.velocity.at(at))),
            )
        } else if frame.velocity == GridFrame::AT_REST.velocity {
            Self::of(
                space
                    .nodes
                    .of(piece)
                    .iter()
                    .map(|&node| pairs[node as usize]),
            )
        } else {
            Self::of(space.nodes.of(piece).iter().map(|&node| {
                sub(
                    pairs[node as usize],
                    frame.velocity.at(space.position(node as usize)),
                )
            }))
        }
    }
}

/// The greatest speeds relative to the grid.
pub struct Survey {
    pub in_cells: Vec<f64>,
    /// For each body.
    pub of_walls: Vec<f64>,
}

/// The state must be finite.
pub fn survey(
    stages: &Stages,
    placement: &Placement,
    t: f64,
    values: &[f64],
) -> Result<(Limits, Survey)> {
    let (model, space) = (&*stages.model, placement.space());
    let (grid, domain, problem) = (space.grid(), &space.domain, &model.problem);
    let kinematics =
        stages.kinematics(t, &placement.coordinates, &values[placement.slots.rates()])?;
    let per_size: Vec<Vec2> = (0..=grid.finest_level())
        .map(|level| grid.size(level).map(f64::recip))
        .collect();
    let far_sides: Vec<Side> = Side::ALL
        .into_iter()
        .filter(|&side| matches!(problem.side_rule(side), Rule::FarField(_)))
        .collect();
    // The speed, the cells crossed in unit time, and the same over the Courant limit.
    let of_piece = |piece: usize| {
        if !domain.is_active(piece) {
            return [0.0; 3];
        }
        let (cell, Speeds { peak, typical }) = (
            domain.cell_of(piece),
            Speeds::in_piece(space, &kinematics.frame, piece, values),
        );
        let per_size = per_size[grid.cells[cell].level as usize];
        let mut rate = dot(typical, per_size);
        // A law may make the fluid far thinner than is typical.
        let peclet = if problem.viscosity_law.is_some() {
            f64::MAX
        } else {
            dot(typical, typical) / (problem.viscosity * rate)
        };
        let limit = courant_limit(problem.scheme, grid.degree, peclet);
        // The wall's penalty damps a wave in a cut piece, so it can grow only if the whole cells beside it let it.
        if domain.cut(piece).is_some()
            && grid
                .touching(cell)
                .any(|other| domain.fraction(other) == 1.0)
        {
            rate = 0.0;
        } else if far_sides.iter().any(|&side| {
            grid.is_on_side(cell, side)
                && model
                    .rule(crate::geometry::Owner::Side(side), cell)
                    .is_open()
        }) {
            rate *= FAR_FIELD_DRAG;
        }
        [
            norm(peak),
            dot(peak, per_size),
            if rate > 0.0 { rate / limit } else { 0.0 },
        ]
    };
    let all: Vec<[f64; 3]> = (0..domain.kinds.len())
        .into_par_iter()
        .with_min_len(512)
        .map(of_piece)
        .collect();
    let (mut speeds, mut crossing, mut instability) =
        (vec![0.0_f64; grid.cells.len()], 0.0_f64, 0.0_f64);
    for (piece, own) in all.into_iter().enumerate() {
        speeds[domain.cell_of(piece)] = speeds[domain.cell_of(piece)].max(own[0]);
        crossing = crossing.max(own[1]);
        instability = instability.max(own[2]);
    }
    let mut of_walls = vec![0.0; problem.bodies.len()];
    let limits = Limits {
        stable: instability.recip(),
        fluid: crossing.recip(),
        wall: wall_crossing(model, space, &kinematics, &mut of_walls)?.recip(),
        contact: stages.free.contact_limit(domain, &kinematics),
        period: stages
            .free
            .shortest_period(domain, &kinematics, &placement.coordinates),
    };
    Ok((
        limits,
        Survey {
            in_cells: speeds,
            of_walls,
        },
    ))
}

/// The most cells that a wall crosses in unit time. Also raises each body's entry of `speeds` to its wall's.
fn wall_crossing(
    model: &Model,
    space: &Space,
    kinematics: &Kinematics,
    speeds: &mut [f64],
) -> Result<f64> {
    let (domain, mut fastest) = (&space.domain, 0.0_f64);
    for cut in domain.cuts.iter().filter(|_| model.walls_move()) {
        let size = space.rect(cut.id).size();
        for (point, velocity) in
            cut.wall
                .points
                .iter()
                .zip(own_velocities(model, domain, kinematics, &cut.wall.points)?)
        {
            let (at, normal) = point.on_wall();
            let speed = dot(sub(velocity, kinematics.frame.velocity.at(at)), normal).abs();
            if let Some(body) = point.owner.body().filter(|&body| model.crosses_grid(body)) {
                speeds[body] = speeds[body].max(speed);
            }
            fastest = fastest.max(speed / norm([normal[0] * size[0], normal[1] * size[1]]));
        }
    }
    Ok(fastest)
}
