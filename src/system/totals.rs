//! Keeps the total of each scalar and surface species.
//!
//! While nothing flows in or out, the total is a field of its own, which only sources and wall
//! fluxes change. The terms are conservative within the fluid. But what a moving wall sweeps up
//! differs by a truncation error from the change of the cut cells' contents, and so does a wall's
//! stretching from the change of its area. At the end of a step that difference is given back: for
//! a scalar as a flux through the moving walls, as refluxing does between grids.

use super::factors::{Factors, Task};
use crate::error::Result;
use crate::fem::{Field, Form, Iterate, Medium, Stage, Wanted, with_arena};
use crate::geometry::Point;
use crate::measure::amounts;
use crate::problem::Exchange;
use crate::terms;

/// Sets the totals of a group that has just been solved. With `corrects` the fields are made to
/// hold exactly those.
pub fn keep(task: &Task, factors: &mut Factors, values: &mut [f64], corrects: bool) -> Result<()> {
    let stage = task.stage;
    let fields = stage.iterate.fields;
    for &field in &task.group.fields {
        let Field::Total(index) = field else { continue };
        let slot = fields.range(field).start;
        let amount = |values: &[f64]| amounts::total(stage.model(), fields, index, values);
        if !is_closed(stage, index)? {
            values[slot] = amount(values);
        } else if corrects {
            let direction = direction(task, factors, index, values)?;
            let share = (values[slot] - amount(values)) / amount(&direction);
            if share.is_finite() {
                for (value, change) in values.iter_mut().zip(direction) {
                    *value += share * change;
                }
            }
        }
    }
    Ok(())
}

/// Where fluid comes and goes or a value is given, the time scheme's error in what passes is no
/// smaller than the difference, and there is no total to keep.
fn is_closed(stage: &Stage, index: usize) -> Result<bool> {
    let problem = &stage.model().problem;
    if stage.alpha == 0.0 {
        return Ok(false);
    }
    if let Some(species) = index.checked_sub(problem.scalars.len()) {
        return Ok(!terms::runs_out(
            stage.space(),
            problem,
            &problem.surfaces[species],
        ));
    }
    let has_value = problem.sites().any(|site| {
        matches!(
            problem.scalars[index].exchange(site),
            Some(Exchange::Value(_))
        )
    });
    Ok(!has_value && terms::is_tight(stage)?)
}

/// The shape of the correction, as a state vector.
fn direction(task: &Task, factors: &mut Factors, index: usize, values: &[f64]) -> Result<Vec<f64>> {
    let stage = task.stage;
    let field = Field::Concentration(index);
    let range = stage.iterate.fields.range(field);
    let mut direction = vec![0.0; values.len()];
    if index >= stage.model().problem.scalars.len() {
        for k in range {
            direction[k] = values[k].abs();
        }
        return Ok(direction);
    }
    // The flux goes where the scalar is, so a wall in clean fluid gives off none.
    for in_proportion in [true, false] {
        let flux = through_moving_walls(stage, index, in_proportion);
        if flux.iter().sum::<f64>() > f64::MIN_POSITIVE.sqrt() {
            let response = factors.response(task.group, task.geometry, flux)?;
            for own in Field::of_scalar(&stage.model().problem, index) {
                let range = stage.iterate.fields.range(own);
                direction[range.clone()].copy_from_slice(&response[range]);
            }
            return Ok(direction);
        }
    }
    // With no moving wall the difference is little more than round-off, and goes anywhere.
    for (entry, &is_active) in direction[range].iter_mut().zip(&stage.space().nodes.active) {
        *entry = f64::from(is_active);
    }
    Ok(direction)
}

/// ∮ v over the walls that move, or `in_proportion` ∮ |c*| v.
fn through_moving_walls(stage: &Stage, scalar: usize, in_proportion: bool) -> Vec<f64> {
    let field = Field::Concentration(scalar);
    let bodies = &stage.model().problem.bodies;
    let mut flux = vec![0.0; stage.iterate.fields.len()];
    for cut in &stage.space().domain.cuts {
        let surfaces = stage.space().domain.surface_points(cut.id);
        let moving = surfaces
            .iter()
            .filter(|point| point.owner.body().is_some_and(|body| bodies[body].moves()));
        let moving: Vec<Point> = moving
            .map(|point| Point {
                at: point.at,
                weight: point.weight,
            })
            .collect();

        if moving.is_empty()
            || !stage
                .model()
                .problem
                .lives_in(scalar, stage.space().domain.fluid_of(cut.id))
        {
            continue;
        }
        let contribution = with_arena(|arena| {
            let form = Form::new(
                Iterate {
                    unknown: std::slice::from_ref(&field),
                    ..stage.iterate
                },
                arena,
            );
            let points = form.points(Medium::Fluid, cut.id, moving.into_iter());
            let known = points.of(stage.known).value(field);
            points.test(
                field,
                points.given(|k| {
                    if in_proportion {
                        known.at(k).abs()
                    } else {
                        1.0
                    }
                }),
            );
            form.integrate(Wanted::Residual)
        });
        for (unknown, row) in contribution.unknowns.into_iter().zip(contribution.residual) {
            flux[unknown as usize] += row;
        }
    }
    flux
}
