//! Contact lines.
//!
//! A curve that meets its wall at the angle θ, and not at the given θₑ, has a kink there as far as
//! `tension` is concerned. That adds σ (θₑ − θ) χ at its end to the equation of the traction, with
//! the change of θ as the end moves along the wall. A pinned end is held by a stiff spring instead.
//! The wall is pulled by σ along the curve.

use super::nitsche::WallLoad;
use super::tension::{displacement, tension};
use crate::error::Result;
use crate::fem::{Coupling, Field, Form, Medium, Placed, Points, Splines, Stage, Term, with_arena};
use crate::geometry::{ContactLine, Point, Wetting};
use crate::plane::*;
use crate::problem::Model;

/// A pinned end's spring, against the stiffness of the flow and the curve in one cell.
const PINNING: f64 = 1e6;

pub struct ContactLines;

impl Term for ContactLines {
    fn coupling(&self, model: &Model) -> Coupling {
        super::tension::Tension.coupling(model)
    }

    fn among_numbers(&self, stage: &Stage) -> Result<Vec<Placed>> {
        let mut all = Vec::new();
        for line in &stage.space().domain.phases.contact_lines {
            let is_on_axis = line.is_on_axis(&stage.model().grid);
            if stage.is_impulse && !is_on_axis {
                continue;
            }
            all.push(with_arena(|arena| -> Result<Placed> {
                let form = Form::new(stage.iterate, arena);
                let points = at_line(stage, &form, line);
                if is_on_axis {
                    add_pole(stage, points, line)?;
                } else {
                    add_line(stage, points, line)?;
                }
                let cell = stage.space().domain.cell_of(points.piece());
                Ok((cell, form.integrate(stage.wanted())))
            })?);
        }
        Ok(all)
    }

    fn is_uniform_in_cells(&self, _: &Stage) -> bool {
        true
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        super::tension::Tension.is_uniform(stage)
    }
}

/// With the polynomials of the case's own fluid.
fn at_line<'a>(stage: &Stage, form: &'a Form<'a>, line: &ContactLine) -> Points<'a> {
    let phases = &stage.space().domain.phases;
    let grid = &stage.model().grid;
    let gap = |own: &&crate::geometry::Stretch| distance(own.boundary.points[0].at, line.at);
    let stretches = phases
        .stretches
        .iter()
        .filter(|own| own.curve == line.curve);
    let nearest = stretches.min_by(|a, b| gap(a).total_cmp(&gap(b)));
    let point = Point {
        at: line.at,
        weight: if line.is_on_axis(grid) {
            1.0
        } else {
            grid.measure(line.at)
        },
    };
    let points = form.points(
        Medium::Fluid,
        nearest.map_or(0, |own| own.piece),
        [point].into_iter(),
    );
    points.with_normal(points.constant_vector(scale(-1.0, line.station.normal())))
}

fn add_line<'a>(stage: &Stage<'a>, points: Points<'a>, line: &'a ContactLine) -> Result<()> {
    let domain = &stage.space().domain;
    let station = &line.station;
    let splines = Splines::new(points, line.curve, std::slice::from_ref(station));
    let tension = tension(stage, points, domain.scene.curves[line.curve].body)?;
    let of_wall = stage.predicted_interfaces().wall_velocity(line)?;
    let force = match line.wetting {
        Wetting::Angle(angle) => {
            // For a unit δ, the end goes so far along the curve, and so far along the wall.
            let onward = dot(station.normal(), line.wall.normal) * line.per_approach();
            let slide = cross(
                line.wall.normal,
                along(station.normal(), onward, station.tangent),
            );
            let steepening =
                line.sense * (station.curvature * onward - line.wall_curvature * slide);
            let [way, _] = displacement(stage, &splines, line.curve);
            tension * (-steepening * way + (angle - line.angle()))
        }
        Wetting::Pinned => {
            let scales = stage.scales_at(points);
            let damping = (scales.h * stage.pace).recip() * tension + scales.h * scales.impedance();
            let speed = splines.value(Field::NormalSpeed) + -dot(of_wall, station.normal());
            PINNING * damping * speed
        }
    };
    splines.test(Field::NormalSpeed, force, points.constant(0.0));
    let at = domain.unwrapped(line.wall.owner, line.at);
    for (index, mode) in stage.modes_of(line.wall.owner) {
        points.test_number(
            Field::Rates,
            index,
            -dot(pull(line), mode.field.at(at)) * tension,
        );
    }
    Ok(())
}

/// On the axis a spline has next to no weight. So it is held to what symmetry asks: no slope.
fn add_pole<'a>(stage: &Stage<'a>, points: Points<'a>, line: &'a ContactLine) -> Result<()> {
    let splines = Splines::new(points, line.curve, std::slice::from_ref(&line.station));
    let body = stage.space().domain.scene.curves[line.curve].body;
    let tension = tension(stage, points.of(stage.start), body)?.at(0);
    let scales = stage.scales_at(points);
    let impedance = scales.impedance() + tension / (stage.pace * scales.h.powi(2));
    let weight = PINNING.sqrt() * scales.h.powi(4);
    for (field, factor) in [
        (Field::NormalSpeed, impedance),
        (Field::Traction, -impedance.recip()),
    ] {
        splines.test(
            field,
            points.constant(0.0),
            (weight * factor) * splines.slope(field),
        );
    }
    Ok(())
}

/// The direction in which an interface pulls its wall. What its true one has more, the fluid passes
/// on.
fn pull(line: &ContactLine) -> Vec2 {
    let turn = match line.wetting {
        Wetting::Angle(angle) => line.sense * (angle - line.angle()),
        Wetting::Pinned => 0.0,
    };
    apply(rotation(turn), scale(-line.sense, line.station.tangent))
}

/// What the interfaces' ends exert on the bodies. A line has no normal.
pub fn loads(stage: &Stage) -> Result<Vec<WallLoad>> {
    let domain = &stage.space().domain;
    let mut loads = Vec::new();
    for line in &domain.phases.contact_lines {
        let Some(body) = line.wall.owner.body() else {
            continue;
        };
        let tension = with_arena(|arena| {
            let form = Form::new(stage.iterate, arena);
            let fluid = domain.scene.curves[line.curve].body;
            tension(stage, at_line(stage, &form, line), fluid).map(|own| own.at(0))
        })?;
        loads.push(WallLoad {
            body,
            cell: domain.grid.locate(line.at),
            at: line.at,
            arm: sub(
                domain.unwrapped(line.wall.owner, line.at),
                domain.scene.poses[body].pivot(),
            ),
            normal: [0.0; 2],
            area: domain.grid.measure(line.at),
            traction: scale(tension, pull(line)),
        });
    }
    Ok(loads)
}
