//! A closed region keeps its volume. Data that would change it is refused; what the discretisation adds is spread evenly.

use super::data::given_velocities;
use super::discretisation::Discretisation;
use super::stage::Stage;
use crate::error::{Error, Result, point, rounded};
use crate::geometry::{Kinematics, Owner, WallPoint};
use crate::plane::{Vec2, dot, norm};
use crate::problem::{Model, Rule};

/// A net source of a smaller share of the gross than this is not worth looking into.
const NEGLIGIBLE: f64 = 1e-6;
/// The share of the speed along a wall by which its flux may be out: with chords, with a given velocity, and otherwise.
const CHORD_ACCURACY: f64 = 0.03;
const DATA_ACCURACY: f64 = 1e-3;
const WALL_ACCURACY: f64 = 1e-4;

/// Takes each closed region's net source out of the continuity rows of `rhs`, once the data is known to have none.
pub fn enforce(stage: &Stage, rhs: &mut [f64]) -> Result<()> {
    let rows = &mut rhs[stage.space().first_pressure()..];
    for (index, region) in stage.discretisation.regions.closed.iter().enumerate() {
        let sources = region
            .shares
            .iter()
            .map(|&(vertex, _)| rows[vertex as usize]);
        let (net, gross) = sources.fold((0.0, 0.0), |(net, gross), source: f64| {
            (net + source, gross + source.abs())
        });
        if net.abs() > NEGLIGIBLE * gross {
            check_region(stage.model, stage.discretisation, stage.kinematics, index)?;
        }
        check_modes(stage, index)?;
        region
            .shares
            .iter()
            .for_each(|&(vertex, share)| rows[vertex as usize] -= net * share);
    }
    Ok(())
}

/// The outward flux through one body or side, and how far quadrature may have put it out.
#[derive(Clone, Copy, Default)]
struct Flux {
    net: f64,
    error: f64,
}

impl Flux {
    fn add(&mut self, points: &[WallPoint], velocities: &[Vec2], accuracy: f64) {
        for (point, &velocity) in points.iter().zip(velocities) {
            self.net += point.weight * dot(velocity, point.normal);
            self.error += point.weight
                * norm(velocity)
                * if point.shifted.is_some() {
                    CHORD_ACCURACY
                } else {
                    accuracy
                };
        }
    }
}

/// Checks the data of t = 0 without solving: that it is finite, and keeps the volumes.
pub fn check_data(
    model: &Model,
    discretisation: &Discretisation,
    kinematics: &Kinematics,
) -> Result<()> {
    let (space, domain) = (&discretisation.space, &discretisation.space.domain);
    discretisation
        .sides
        .set(model, kinematics, &mut vec![0.0; space.first_pressure()])?;
    for cut in &domain.cuts {
        given_velocities(model, domain, kinematics, cut.cell, &cut.wall)?;
    }
    if let Some(forcing) = model
        .problem
        .forcing
        .as_ref()
        .filter(|forcing| !forcing.is_law())
    {
        for piece in domain.pieces() {
            kinematics.evaluate(
                forcing,
                &domain
                    .points(piece)
                    .iter()
                    .map(|point| point.at)
                    .collect::<Vec<_>>(),
            )?;
        }
    }
    (0..discretisation.regions.closed.len())
        .try_for_each(|region| check_region(model, discretisation, kinematics, region))
}

fn check_region(
    model: &Model,
    Discretisation { space, regions, .. }: &Discretisation,
    kinematics: &Kinematics,
    region: usize,
) -> Result<()> {
    let (domain, bodies, t) = (&space.domain, &model.problem.bodies, kinematics.t);
    let (mut through_bodies, mut through_sides) =
        (vec![Flux::default(); bodies.len()], Flux::default());
    for piece in domain
        .boundary_pieces()
        .into_iter()
        .filter(|&piece| regions.of_piece(space, piece) == Some(region))
    {
        let (boundary, cell) = (domain.boundary(piece), domain.cell_of(piece));
        let velocities = given_velocities(model, domain, kinematics, cell, &boundary)?;
        for segment in &boundary.segments {
            let is_given = matches!(
                model.rule(segment.owner, cell),
                Rule::Velocity(_) | Rule::Sliding(_)
            );
            let (flux, accuracy) = match segment.owner {
                Owner::Body { body, .. } => (
                    &mut through_bodies[body],
                    if is_given {
                        DATA_ACCURACY
                    } else {
                        WALL_ACCURACY
                    },
                ),
                Owner::Side(_) => (&mut through_sides, WALL_ACCURACY),
            };
            flux.add(
                &boundary.points[segment.rule.clone()],
                &velocities[segment.rule.clone()],
                accuracy,
            );
        }
    }
    let all = || through_bodies.iter().chain([&through_sides]);
    let net: f64 = all().map(|flux| flux.net).sum();
    if net.abs() <= all().map(|flux| flux.error).sum() {
        return Ok(());
    }
    let place = point(
        kinematics
            .frame
            .map
            .at(domain.inner_point(regions.closed[region].anchor)),
    );
    let amount = format!(
        "a net {} of {} at t = {}",
        if net > 0.0 { "outflow" } else { "inflow" },
        rounded(net.abs(), 3),
        rounded(t, 6)
    );
    let culprit = (0..bodies.len()).max_by(|&a, &b| {
        through_bodies[a]
            .net
            .abs()
            .total_cmp(&through_bodies[b].net.abs())
    });
    Err(match culprit.filter(|&body| through_bodies[body].net.abs() > through_sides.net.abs()) {
        Some(body) => bodies[body].fault(format!(
            "changes the volume of the closed region of fluid round {place}, with {amount}, but the fluid is \
             incompressible; keep the body's volume in the box constant, or make a side `outflow()`"
        )),
        None => Error::input(format!(
            "the boundary velocities give the closed region of fluid round {place} {amount}, but its volume cannot \
             change; balance the inflow with an equal outflow, or make a side `outflow()`"
        ))
        .at(model.problem.side_places.iter().find(|place| !place.is_empty()).map_or("", |place| place)),
    })
}

fn check_modes(stage: &Stage, region: usize) -> Result<()> {
    let (space, domain) = (stage.space(), &stage.space().domain);
    let mut fluxes = vec![Flux::default(); stage.modes.modes.len()];
    for cut in domain
        .cuts
        .iter()
        .filter(|cut| stage.discretisation.regions.of_piece(space, cut.id) == Some(region))
    {
        for k in stage.modes.in_piece(stage.model, cut) {
            let mode = &stage.modes.modes[k];
            for point in cut
                .wall
                .points
                .iter()
                .filter(|point| mode.moves(stage.model, point.owner))
            {
                fluxes[k].add(
                    &[*point],
                    &[mode
                        .field
                        .at(domain.unwrapped(point.owner, point.on_wall().0))],
                    DATA_ACCURACY,
                );
            }
        }
    }
    for (mode, flux) in stage.modes.modes.iter().zip(fluxes) {
        if flux.net.abs() > flux.error {
            return Err(stage.model.problem.bodies[mode.body].fault(format!(
                "is free to change the volume of a closed region of fluid at t = {}; keep it clear of the other walls, \
                 or take that direction out of `moves`",
                rounded(stage.kinematics.t, 6)
            )));
        }
    }
    Ok(())
}
