//! The force per unit mass, and the mean pressure gradient G:
//!
//! −∫ (f − G/ρ)·v.
//!
//! The bodies feel G too; see `stress`.
//!
//! Where f jumps within a cell the pressure has a kink, which its polynomial cannot follow, and
//! what is left would stir the fluid. So such a cell also has ∫ γ div u div v with a large γ, and
//! −γ div u is the rest of its pressure.

use crate::error::Result;
use crate::fem::{Cell, Coupling, Field, Stage, Term};
use crate::plane::{Vec2, add, scale};
use crate::problem::Model;

pub struct Forcing;

impl Term for Forcing {
    fn coupling(&self, model: &Model) -> Coupling {
        let problem = &model.problem;
        Coupling::of_flow().with_laws(
            model,
            problem.forcing.iter().chain(&problem.pressure_gradient),
        )
    }

    fn add_volume<'a>(&self, stage: &Stage<'a>, cell: &Cell<'a>) -> Result<()> {
        cell.polynomial
            .test_velocity(cell.polynomial.constant_vector(mean_gradient(stage)?));
        if let (Some(law), false) = (&stage.model().problem.forcing, cell.is_shared) {
            cell.points.test_velocity(-cell.points.vector_law(law)?);
            if cell.is_fitted && stage.model().features.has_forcing {
                let drag = cell.points.of(stage.start).greatest_drag(law);
                let weight = stage.scales_at(cell.points).grad_div_at_jump(drag);
                cell.polynomial
                    .test_divergence(weight * cell.polynomial.divergence());
            }
        }
        Ok(())
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        self.coupling(stage.model())
            .nonlinear
            .iter()
            .all(|&field| field == Field::States)
    }
}

/// G/ρ, in the grid's axes.
pub fn mean_gradient(stage: &Stage) -> Result<Vec2> {
    let problem = &stage.model().problem;
    match &problem.pressure_gradient {
        Some(formula) => Ok(scale(
            problem.density.recip(),
            stage.kinematics().evaluate(formula, &[[0.0; 2]])?[0],
        )),
        None => Ok([0.0; 2]),
    }
}

/// f − G/ρ at some places, where it does not read the fields. Empty if there is neither.
pub fn forces(stage: &Stage, places: impl FnOnce() -> Vec<Vec2>) -> Result<Vec<Vec2>> {
    let problem = &stage.model().problem;
    if stage.is_impulse || (problem.forcing.is_none() && problem.pressure_gradient.is_none()) {
        return Ok(Vec::new());
    }
    let places = places();
    let mut forces = match &problem.forcing {
        Some(formula) => stage.kinematics().evaluate(formula, &places)?,
        None => vec![[0.0; 2]; places.len()],
    };
    let push = scale(-1.0, mean_gradient(stage)?);
    for force in &mut forces {
        *force = add(*force, push);
    }
    Ok(forces)
}
