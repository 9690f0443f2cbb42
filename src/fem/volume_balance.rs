//! A closed region keeps its volume. Data that would change it are refused; what the discretisation
//! adds is spread evenly.

use super::data::given_velocities;
use super::{Field, Geometry, Stage};
use crate::error::{Error, Result, point, rounded};
use crate::geometry::{Owner, WallPoint};
use crate::plane::{Vec2, dot, norm};
use crate::problem::Rule;

/// A net source of a smaller share of the gross than this is not worth looking into: it is a
/// hundredth of the least that is refused.
const NEGLIGIBLE: f64 = 1e-6;
/// The share of the speed along a wall by which its flux may be out. A chord may change its cell's
/// fluid by 2 %, and an arc by far less, but data along an arc may have kinks.
const CHORD_ACCURACY: f64 = 0.03;
const DATA_ACCURACY: f64 = 1e-3;
const WALL_ACCURACY: f64 = 1e-4;

/// Takes each closed region's net source out of the continuity rows of a right-hand side.
pub fn spread(geometry: &Geometry, rhs: &mut [f64]) {
    let rows = &mut rhs[geometry.fields.range(Field::Pressure)];
    for region in &geometry.regions.closed {
        let net: f64 = region
            .shares
            .iter()
            .map(|&(node, _)| rows[node as usize])
            .sum();
        for &(node, share) in &region.shares {
            rows[node as usize] -= net * share;
        }
    }
}

/// Checks the regions in which the right-hand side of a linear stage has a net source.
pub fn check_if_in_doubt(stage: &Stage, rhs: &[f64]) -> Result<()> {
    let rows = &rhs[stage.iterate.fields.range(Field::Pressure)];
    for (index, region) in stage.geometry.regions.closed.iter().enumerate() {
        let sources = || region.shares.iter().map(|&(node, _)| rows[node as usize]);
        if sources().sum::<f64>().abs() > NEGLIGIBLE * sources().map(f64::abs).sum::<f64>() {
            check_region(stage, index)?;
        }
    }
    Ok(())
}

/// That the data keep the volume of every closed region.
pub fn check(stage: &Stage) -> Result<()> {
    (0..stage.geometry.regions.closed.len()).try_for_each(|region| check_region(stage, region))
}

/// The outward flux through one body or side, and how far quadrature may have put it out.
#[derive(Clone, Copy, Default)]
struct Flux {
    net: f64,
    error: f64,
}

impl Flux {
    fn add(&mut self, point: &WallPoint, velocity: Vec2, accuracy: f64) {
        let accuracy = if point.shifted.is_some() {
            CHORD_ACCURACY
        } else {
            accuracy
        };
        self.net += point.weight * dot(velocity, point.normal);
        self.error += point.weight * norm(velocity) * accuracy;
    }
}

fn check_region(stage: &Stage, region: usize) -> Result<()> {
    let model = stage.model();
    let space = stage.space();
    let domain = &space.domain;
    let regions = &stage.geometry.regions;
    let bodies = &model.problem.bodies;
    let mut through_bodies = vec![Flux::default(); bodies.len()];
    let mut through_sides = Flux::default();
    for piece in domain.boundary_pieces() {
        if regions.of_piece(space, piece) != Some(region) {
            continue;
        }
        let boundary = domain.boundary(piece);
        let cell = domain.cell_of(piece);
        let velocities = given_velocities(model, domain, stage.kinematics(), cell, &boundary)?;
        for (point, velocity) in boundary.points.iter().zip(velocities) {
            let is_given = matches!(
                model.rule(point.owner, cell),
                Rule::Velocity(_) | Rule::Sliding(_)
            );
            match point.owner {
                Owner::Body { body, .. } if is_given => {
                    through_bodies[body].add(point, velocity, DATA_ACCURACY)
                }
                Owner::Body { body, .. } => {
                    through_bodies[body].add(point, velocity, WALL_ACCURACY)
                }
                Owner::Side(_) => through_sides.add(point, velocity, WALL_ACCURACY),
            }
        }
    }
    let all = || through_bodies.iter().chain([&through_sides]);
    let net: f64 = all().map(|flux| flux.net).sum();
    if net.abs() <= all().map(|flux| flux.error).sum() {
        return Ok(());
    }
    let place = point(
        stage
            .kinematics()
            .frame
            .map
            .at(domain.inner_point(regions.closed[region].anchor)),
    );
    let sense = if net > 0.0 { "outflow" } else { "inflow" };
    let amount = format!(
        "a net {sense} of {} at t = {}",
        rounded(net.abs(), 3),
        rounded(stage.kinematics().t, 6)
    );
    let culprit = (0..bodies.len()).max_by(|&a, &b| {
        through_bodies[a]
            .net
            .abs()
            .total_cmp(&through_bodies[b].net.abs())
    });
    if let Some(body) =
        culprit.filter(|&body| through_bodies[body].net.abs() > through_sides.net.abs())
    {
        return Err(bodies[body].fault(format!(
            "changes the volume of the closed region of fluid round {place}, with {amount}, but the fluid is \
             incompressible; keep the body's volume in the box constant, or make a side `outflow()`"
        )));
    }
    let declared = model
        .problem
        .side_places
        .iter()
        .find(|place| !place.is_empty());
    let error = Error::input(format!(
        "the boundary velocities give the closed region of fluid round {place} {amount}, but its volume cannot \
         change; balance the inflow with an equal outflow, or make a side `outflow()`"
    ));
    Err(error.at(declared.map_or("", |place| place)))
}

/// That no free coordinate but the `resting` ones could change the volume of a closed region.
pub fn check_modes(stage: &Stage, resting: &[usize]) -> Result<()> {
    let space = stage.space();
    let regions = &stage.geometry.regions;
    if stage.modes.is_empty() {
        return Ok(());
    }
    let mut fluxes = vec![vec![Flux::default(); stage.modes.len()]; regions.closed.len()];
    for (_, cut, point) in space.domain.body_points() {
        let Some(region) = regions.of_piece(space, cut.id) else {
            continue;
        };
        let at = space.domain.unwrapped(point.owner, point.on_wall().0);
        for (index, mode) in stage.modes_of(point.owner) {
            fluxes[region][index].add(point, mode.field.at(at), DATA_ACCURACY);
        }
    }
    for (index, mode) in stage.modes.iter().enumerate() {
        if !resting.contains(&index)
            && fluxes
                .iter()
                .any(|own| own[index].net.abs() > own[index].error)
        {
            return Err(stage.model().problem.bodies[mode.body].fault(format!(
                "is free to change the volume of a closed region of fluid at t = {}; keep it clear of the other walls, \
                 or take that direction out of `moves`",
                rounded(stage.kinematics().t, 6)
            )));
        }
    }
    Ok(())
}
