//! A closed region keeps its volume. Data that would change it is refused; what the discretisation adds is spread evenly.

use super::{Space, Stage, wall_velocities};
use crate::error::{Error, Result, point, rounded};
use crate::geometry::{Owner, WallPoint, line_rule};
use crate::plane::{Vec2, dot, lerp, norm};
use crate::problem::{Model, Rule};

/// Takes each closed region's net source out of the continuity rows of `rhs`, once the data is known to have none.
pub fn enforce(model: &Model, stage: &Stage, rhs: &mut [f64]) -> Result<()> {
    let rows = &mut rhs[stage.space.first_pressure()..];
    for (index, region) in stage.space.regions.closed.iter().enumerate() {
        let sources = region.shares.iter().map(|&(vertex, _)| rows[vertex as usize]);
        let (net, gross) = sources.fold((0.0, 0.0), |(net, gross), source: f64| (net + source, gross + source.abs()));
        if net.abs() > 1e-6 * gross {
            check_region(model, stage.space, stage.t, index)?;
        }
        check_modes(model, stage, index)?;
        region.shares.iter().for_each(|&(vertex, share)| rows[vertex as usize] -= net * share);
    }
    Ok(())
}

/// The outward flux through one body or side, and how far quadrature may have put it out.
#[derive(Clone, Copy, Default)]
struct Flux {
    net: f64,
    doubt: f64,
}

impl Flux {
    fn add(&mut self, points: &[WallPoint], velocities: &[Vec2], accuracy: f64) {
        for (point, &velocity) in points.iter().zip(velocities) {
            self.net += point.weight * dot(velocity, point.normal);
            self.doubt += point.weight * norm(velocity) * if point.shifted.is_some() { 0.03 } else { accuracy };
        }
    }
}

/// Checks the data of t = 0 without solving: that it is finite, and keeps the volumes.
pub fn check_data(model: &Model, space: &Space) -> Result<()> {
    let domain = &*space.domain;
    space.fix_sides(model, 0.0, |_, _| ())?;
    for cell in domain.active_cells() {
        if let Some(cut) = domain.cut(cell) {
            wall_velocities(model, domain, &domain.scene.poses, 0.0, &cut.wall, true)?;
        }
        if let Some(forcing) = &model.problem.forcing {
            forcing.at_all(&domain.points(cell).iter().map(|point| point.at).collect::<Vec<_>>(), 0.0)?;
        }
    }
    (0..space.regions.closed.len()).try_for_each(|region| check_region(model, space, 0.0, region))
}

fn check_region(model: &Model, space: &Space, t: f64, region: usize) -> Result<()> {
    let (domain, bodies) = (&*space.domain, &model.problem.bodies);
    let velocities = |points: &[WallPoint]| wall_velocities(model, domain, &domain.scene.poses, t, points, true);
    let (mut through_bodies, mut through_sides) = (vec![Flux::default(); bodies.len()], Flux::default());
    for cell in domain.active_cells().filter(|&cell| space.regions.of_cell(domain, cell) == Some(region)) {
        for run in domain.boundary(cell).chunk_by(|a, b| a.owner == b.owner) {
            let given = matches!(model.rule(run[0].owner), Rule::Velocity(_));
            match run[0].owner {
                Owner::Body { body, .. } => {
                    through_bodies[body].add(run, &velocities(run)?, if given { 1e-3 } else { 1e-4 })
                }
                Owner::Side(side) if given && domain.cut(cell).is_none() => {
                    // A profile may jump, so it is integrated finely; the plain rule shows whether that was needed.
                    let [a, b] = side.ends(&space.grid().rect(cell));
                    let pieces = (0..32)
                        .flat_map(|k| line_rule(space.grid(), [k, k + 1].map(|end| lerp(a, b, f64::from(end) / 32.0))));
                    let fine: Vec<WallPoint> =
                        pieces.map(|p| WallPoint { at: p.at, weight: p.weight, ..run[0] }).collect();
                    let (mut coarse, before) = (Flux::default(), through_sides.net);
                    coarse.add(run, &velocities(run)?, 0.0);
                    through_sides.add(&fine, &velocities(&fine)?, 1e-5);
                    through_sides.doubt += (through_sides.net - before - coarse.net).abs();
                }
                Owner::Side(_) => through_sides.add(run, &velocities(run)?, 0.01),
            }
        }
    }
    let all = || through_bodies.iter().chain([&through_sides]);
    let net: f64 = all().map(|flux| flux.net).sum();
    if net.abs() <= all().map(|flux| flux.doubt).sum() {
        return Ok(());
    }
    let place = point(space.grid().rect(space.regions.closed[region].anchor).centre());
    let amount = format!(
        "a net {} of {} at t = {}",
        if net > 0.0 { "outflow" } else { "inflow" },
        rounded(net.abs(), 3),
        rounded(t, 6)
    );
    let culprit =
        (0..bodies.len()).max_by(|&a, &b| through_bodies[a].net.abs().total_cmp(&through_bodies[b].net.abs()));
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

fn check_modes(model: &Model, stage: &Stage, region: usize) -> Result<()> {
    let domain = &*stage.space.domain;
    for mode in &stage.modes.modes {
        let mut flux = Flux::default();
        for (body, cell, point) in domain.body_points() {
            if body == mode.body && stage.space.regions.of_cell(domain, cell) == Some(region) {
                flux.add(&[*point], &[mode.field.at(domain.unwrapped(point.owner, point.on_wall().0))], 1e-3);
            }
        }
        if flux.net.abs() > flux.doubt {
            return Err(model.problem.bodies[mode.body].fault(format!(
                "is free to change the volume of a closed region of fluid at t = {}; keep it clear of the other walls, \
                 or take that direction out of `moves`",
                rounded(stage.t, 6)
            )));
        }
    }
    Ok(())
}
