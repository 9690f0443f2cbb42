//! The traction s that a boundary puts on the fluid:
//!
//! −∮ s·v.
//!
//! It is −f n/ρ where a pressure f is given or a uniform far field needs one to change its speed, and the gradient of a tension along its wall. Where
//! the volume has the symmetric stress, an open side needs ν ∇uᵀ n too.

use super::viscosity::{Viscosity, is_symmetric};
use super::{forcing, has_no_viscosity_law};
use crate::error::Result;
use crate::fem::{Coupling, Field, Part, Stage, Term, Vector, Wall};
use crate::formula::{Formula, T};
use crate::grid::Side;
use crate::plane::{Affine, Vec2, lerp, scale};
use crate::problem::{Model, Rule, Scheme};

pub struct WallStress;

impl Term for WallStress {
    fn coupling(&self, model: &Model) -> Coupling {
        let problem = &model.problem;
        Coupling::of_flow().with_laws(
            model,
            problem
                .sites()
                .filter_map(|site| problem.rule_at(site).stress()),
        )
    }

    fn add_wall<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
        let traction = on_fluid(stage, wall)?;
        wall.points.test_velocity(-traction);
        if let Some(flexing) = wall.flexing {
            flexing.test(Part::Value, -on_body(stage, wall, traction)?);
        }
        for (index, mode) in stage.modes_of(wall.owner) {
            let on_body = on_body(stage, wall, traction)?;
            if !on_body.is_zero() {
                wall.points.test_number(
                    Field::Rates,
                    index,
                    -wall.points.density() * on_body.dot(wall.of_body(wall.points, &mode.field)),
                );
            }
        }
        Ok(())
    }

    fn is_uniform_in_cells(&self, _: &Stage) -> bool {
        true
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        has_no_viscosity_law(stage) && self.coupling(stage.model()).reads_only_states()
    }
}

/// s.
pub fn on_fluid<'a>(stage: &Stage<'a>, wall: &Wall<'a>) -> Result<Vector<'a>> {
    let per_density = (stage.model().problem.density * wall.points.density()).recip();
    let points = wall.true_points;
    let mut traction = match wall.rule {
        Rule::Pressure(law) => (-per_density * points.law(law)?) * wall.true_normal,
        Rule::FarField(stream)
            if stage.model().problem.scheme != Scheme::Steady
                && is_uniform_and_changing(stream) =>
        {
            let arm = points.affine(&Affine {
                offset: scale(-1.0, level_of_pressure(stage)),
                ..Affine::IDENTITY
            });
            points.vector_law(stream.slope(T))?.dot(arm) * wall.true_normal
        }
        Rule::Tension(law) => {
            // Only its gradient acts, but it must be finite.
            points.law(law)?;
            let tangent = wall.true_normal.left();
            (per_density * points.law_derivative(law, tangent)) * tangent
        }
        _ => points.constant_vector([0.0; 2]),
    };
    if wall.rule.is_open() && is_symmetric(stage) {
        let viscosity = Viscosity::at(stage, points)?.value;
        traction =
            traction + viscosity * points.velocity_gradient().transposed().apply(wall.normal);
    }
    Ok(traction)
}

fn is_uniform_and_changing(stream: &Formula<2>) -> bool {
    stream.depends_on_time() && !stream.depends_on_place() && !stream.is_law()
}

/// Where the pressure that speeds a far field up is zero: at a side that has a pressure of its own, or else in the middle.
fn level_of_pressure(stage: &Stage) -> Vec2 {
    let model = stage.model();
    let has_pressure = |side: &Side| {
        matches!(
            model.problem.side_rule(*side),
            Rule::Outflow | Rule::Pressure(_)
        )
    };
    let ends = Side::ALL
        .into_iter()
        .find(has_pressure)
        .map(|side| side.ends(&model.grid.bounds));
    ends.map_or(model.grid.bounds.centre(), |[first, last]| {
        lerp(first, last, 0.5)
    })
}

/// What a body feels besides the solution's own stress: the reaction to s, and the part of the
/// pressure that the mean gradient stands for.
pub fn on_body<'a>(stage: &Stage<'a>, wall: &Wall<'a>, on_fluid: Vector<'a>) -> Result<Vector<'a>> {
    let (Some(body), Some(_)) = (wall.owner.body(), &stage.model().problem.pressure_gradient)
    else {
        return Ok(-on_fluid);
    };
    let pivot = stage.space().domain.scene.poses[body].pivot();
    let arm = wall.of_body(
        wall.points,
        &Affine {
            offset: scale(-1.0, pivot),
            ..Affine::IDENTITY
        },
    );
    let pressure = wall
        .points
        .constant_vector(forcing::mean_gradient(stage)?)
        .dot(arm);
    Ok((wall.points.density().recip() * pressure) * wall.normal - on_fluid)
}
