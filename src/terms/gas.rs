//! The pressure P of each part of a gas, and its push on the walls that it touches.
//!
//! A part that keeps its volume has the equation ∮ a + ∮ w·n = 0, over its interfaces and those
//! walls. One whose pressure is a law of its volume has that law, linear in what it gains beyond
//! where the grid is cut. Any other P is given.

use super::nitsche::WallLoad;
use super::tension::{displacement, hydrostatic};
use crate::error::{Result, rounded};
use crate::fem::{Contribution, Coupling, Crossing, Dual, Field, Form, Medium, Placed, Points};
use crate::fem::{Stage, Term, Wall, with_arena};
use crate::geometry::WallPoint;
use crate::linear::Block;
use crate::plane::*;
use crate::problem::{Model, Symbol};

pub struct Gas;

/// What sets a part's pressure, over the case's own density.
#[derive(Clone, Copy)]
enum Condition {
    Volume,
    /// With its derivative with respect to the volume, which is negative.
    Law {
        pressure: f64,
        slope: f64,
    },
    Given(f64),
}

fn condition(stage: &Stage, index: usize) -> Result<Condition> {
    let model = stage.model();
    let part = &stage.space().domain.phases.parts[index];
    let Some(law) = model.problem.other_fluid(part.body).pressure() else {
        return Ok(match stage.geometry.regions.levelling.contains(&index) {
            true => Condition::Given(0.0),
            false => Condition::Volume,
        });
    };
    if stage.is_impulse {
        return Ok(Condition::Given(0.0));
    }
    let kinematics = stage.kinematics();
    let mut inputs = kinematics.inputs.clone();
    let volume = model.symbols_in(law).find(|own| own.1 == Symbol::Volume);
    if let Some((variable, _)) = volume {
        inputs[variable - crate::formula::FIRST_SYMBOL] = part.volume;
    }
    let at = [kinematics.frame.map.at(part.centroid)];
    let pressure = law.finite_with(&at, kinematics.t, &inputs)?[0][0] / model.problem.density;
    let slope = volume.map_or(0.0, |(variable, _)| {
        law.slope(variable).raw_with(&at, kinematics.t, &inputs)[0][0] / model.problem.density
    });
    Ok(match slope < 0.0 && slope.is_finite() {
        true => Condition::Law { pressure, slope },
        false => Condition::Given(pressure),
    })
}

/// P, of the part that a curve bounds.
pub fn pressure<'a>(stage: &Stage, points: Points<'a>, curve: usize) -> Result<Dual<'a>> {
    let phases = &stage.space().domain.phases;
    let part = phases.part_of_curve[curve];
    Ok(match condition(stage, part)? {
        Condition::Given(pressure) => points.constant(pressure),
        _ => points.number(Field::GasPressure, phases.parts[part].curve),
    })
}

impl Term for Gas {
    fn coupling(&self, model: &Model) -> Coupling {
        let laws = model
            .problem
            .other_fluids()
            .filter_map(|(_, fluid)| fluid.pressure());
        Coupling::of_interfaces().with_laws(model, laws)
    }

    fn add_interface<'a>(&self, stage: &Stage<'a>, crossing: &Crossing<'a>) -> Result<()> {
        if crossing.beyond.is_some() {
            return Ok(());
        }
        let phases = &stage.space().domain.phases;
        let part = phases.part_of_curve[crossing.curve];
        let growth = match condition(stage, part)? {
            Condition::Volume => {
                let of_grid = stage
                    .grid_velocity(crossing.wall.points)
                    .dot(crossing.wall.normal);
                crossing.splines.value(Field::NormalSpeed) + of_grid
            }
            Condition::Law { .. } => {
                stage.pace * displacement(stage, &crossing.splines, crossing.curve)[0]
            }
            Condition::Given(_) => return Ok(()),
        };
        let slot = phases.parts[part].curve;
        crossing
            .wall
            .points
            .test_number(Field::GasPressure, slot, -growth);
        Ok(())
    }

    fn among_numbers(&self, stage: &Stage) -> Result<Vec<Placed>> {
        let model = stage.model();
        let domain = &stage.space().domain;
        let mut all = Vec::new();
        for (index, part) in domain.phases.parts.iter().enumerate() {
            if !model.problem.is_gas(part.body) {
                continue;
            }
            let condition = condition(stage, index)?;
            all.extend(own_equation(stage, part.curve, condition));
            for (cell, boundary) in &part.walls {
                let contribution = with_arena(|arena| -> Result<Contribution> {
                    let form = Form::new(stage.iterate, arena);
                    for wall in Wall::all(model, &form, Medium::Fluid, *cell, boundary) {
                        add_dry_wall(stage, &wall, part.curve, condition)?;
                    }
                    Ok(form.integrate(stage.wanted()))
                })?;
                all.push((*cell, contribution));
            }
        }
        Ok(all)
    }

    fn is_uniform_in_cells(&self, _: &Stage) -> bool {
        true
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        self.coupling(stage.model()).nonlinear.is_empty()
    }
}

/// The part of P's equation that is in P alone.
fn own_equation(stage: &Stage, curve: usize, condition: Condition) -> Option<Placed> {
    let (pressure, factor) = match condition {
        Condition::Volume => return None,
        Condition::Law { pressure, slope } => (pressure, stage.pace / slope),
        Condition::Given(pressure) => (pressure, -1.0),
    };
    let slot = stage.iterate.fields.range(Field::GasPressure).start + curve;
    let value = if stage.iterate.is_zero {
        0.0
    } else {
        stage.iterate.values[slot]
    };
    let contribution = Contribution {
        unknowns: vec![slot as u32],
        residual: vec![factor * (value - pressure)],
        tangent: Some(Block::new(vec![factor], true)),
    };
    let domain = &stage.space().domain;
    let stretch = domain
        .phases
        .stretches
        .iter()
        .find(|own| own.curve == curve)?;
    Some((domain.cell_of(stretch.piece), contribution))
}

fn add_dry_wall<'a>(
    stage: &Stage<'a>,
    wall: &Wall<'a>,
    curve: usize,
    condition: Condition,
) -> Result<()> {
    let points = wall.points;
    let mut moving = points.constant_vector([0.0; 2]);
    for (index, mode) in stage.modes_of(wall.owner) {
        let velocity = wall.of_body(points, &mode.field);
        let on_wall = on_dry_wall(stage, wall, curve)?;
        points.test_number(Field::Rates, index, -on_wall * velocity.dot(wall.normal));
        let known = stage.known[stage.iterate.fields.range(Field::Coordinates).start + index];
        let lead = stage.pace * (known - stage.coordinates[index]);
        moving = moving + (points.number(Field::Rates, index) + lead) * velocity;
    }
    if let Condition::Volume = condition {
        moving = wall.own_velocity(stage)? - stage.grid_velocity(points);
    }
    if !matches!(condition, Condition::Given(_)) {
        points.test_number(Field::GasPressure, curve, -moving.dot(wall.normal));
    }
    Ok(())
}

/// The pressure on a body's wall, as `nitsche` and `stress` have it on a wet one.
fn on_dry_wall<'a>(stage: &Stage<'a>, wall: &Wall<'a>, curve: usize) -> Result<Dual<'a>> {
    let pressure = pressure(stage, wall.points, curve)?;
    let (Some(body), false) = (wall.owner.body(), stage.is_impulse) else {
        return Ok(pressure);
    };
    let pivot = stage.space().domain.scene.poses[body].pivot();
    let at_pivot = hydrostatic(stage)?(pivot);
    let gravity = stage
        .kinematics()
        .frame
        .vector_to_grid(stage.model().problem.gravity);
    let domain = &stage.space().domain;
    let left_out = |point: &WallPoint| {
        at_pivot + dot(gravity, sub(domain.unwrapped(point.owner, point.at), pivot))
    };
    Ok(pressure - wall.points.given(|k| left_out(&wall.quadrature[k])))
}

/// What the gases exert on the bodies.
pub fn loads(stage: &Stage) -> Result<Vec<WallLoad>> {
    let model = stage.model();
    let domain = &stage.space().domain;
    let mut loads = Vec::new();
    for part in domain
        .phases
        .parts
        .iter()
        .filter(|own| model.problem.is_gas(own.body))
    {
        for (cell, boundary) in &part.walls {
            with_arena(|arena| -> Result<()> {
                let form = Form::new(stage.iterate, arena);
                for wall in Wall::all(model, &form, Medium::Fluid, *cell, boundary) {
                    let traction = on_dry_wall(stage, &wall, part.curve)? * wall.normal;
                    loads.extend(WallLoad::all(stage, &wall, traction));
                }
                Ok(())
            })?;
        }
    }
    Ok(loads)
}

/// A part that sets the level of a closed region keeps its volume only if the data let it.
pub fn check_volumes(stage: &Stage) -> Result<()> {
    /// Of the gross flux through its interfaces; see `volume_balance`.
    const ACCURACY: f64 = 1e-2;
    /// The share of its volume that may go in the whole run, whatever that flux.
    const NEGLIGIBLE: f64 = 1e-4;
    let problem = &stage.model().problem;
    let interfaces = stage.interfaces();
    let values = stage.iterate.values;
    for &index in &stage.geometry.regions.levelling {
        let part = &stage.space().domain.phases.parts[index];
        let growth = stage.predicted_interfaces().growth(index, values)?.volume;
        let gross = interfaces.gross_flux(index, values);
        if growth.abs() > ACCURACY * gross && growth.abs() * problem.end > NEGLIGIBLE * part.volume
        {
            return Err(problem.bodies[part.body].fault(format!(
                "keeps its volume, but the walls or the boundary velocities change it by {} in unit \
                 time at t = {}; give it a `pressure`, or make a side `outflow()`",
                rounded(growth, 3),
                rounded(stage.kinematics().t, 6)
            )));
        }
    }
    Ok(())
}
