//! The force per unit mass, and the mean pressure gradient G:
//!
//! −∫ (f − G/ρ)·v.
//!
//! Another fluid also has its weight less its buoyancy. The bodies feel G too; see `stress`.
//!
//! Where f jumps within a cell the pressure has a kink, which its polynomial cannot follow, and
//! what is left would stir the fluid. So such a cell also has ∫ γ div u div v with a large γ, and
//! −γ div u is the rest of its pressure.

use crate::error::Result;
use crate::fem::{Cell, Coupling, Stage, Term};
use crate::formula::Formula;
use crate::plane::{Vec2, add, along, scale};
use crate::problem::{Model, Symbol};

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
        let push = uniform_force(stage, cell.points.density())?;
        cell.polynomial
            .test_velocity(-cell.polynomial.constant_vector(push));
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
        reads_only_states(stage.model(), &stage.model().problem.forcing)
    }
}

/// Whether a force is known before the fields are, in whatever fluid.
pub fn reads_only_states<const N: usize>(model: &Model, law: &Option<Formula<N>>) -> bool {
    let mut symbols = law.iter().flat_map(|law| model.symbols_in(law));
    symbols.all(|(_, symbol)| matches!(symbol, Symbol::State(_)))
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

/// On a unit mass of a fluid of this relative `density`: −G/ρ, and its weight less its buoyancy.
fn uniform_force(stage: &Stage, density: f64) -> Result<Vec2> {
    let gravity = stage
        .kinematics()
        .frame
        .vector_to_grid(stage.model().problem.gravity);
    let push = scale(-density.recip(), mean_gradient(stage)?);
    Ok(along(push, 1.0 - density.recip(), gravity))
}

/// The whole force at some places in such a fluid, where it does not read the fields. Empty if
/// there is none.
pub fn forces(
    stage: &Stage,
    density: f64,
    places: impl FnOnce() -> Vec<Vec2>,
) -> Result<Vec<Vec2>> {
    let forcing = &stage.model().problem.forcing;
    let push = uniform_force(stage, density)?;
    if stage.is_impulse || (forcing.is_none() && push == [0.0; 2]) {
        return Ok(Vec::new());
    }
    let places = places();
    let mut forces = match forcing {
        Some(formula) => stage.kinematics().evaluate(formula, &places)?,
        None => vec![[0.0; 2]; places.len()],
    };
    for force in &mut forces {
        *force = add(*force, push);
    }
    Ok(forces)
}
