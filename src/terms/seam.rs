//! Joins the flow on the two sides of a seam, by the interior penalty method. With [u] the jump,
//! {f} a mean that favours the fuller piece, and the flux f(u, p) = σ n − p n:
//!
//! ∮ −{f(u, p)}·[v] − {f(v, q)}·[u] + λ [u]·[v].

use super::has_no_viscosity_law;
use super::viscosity::Viscosity;
use crate::error::Result;
use crate::fem::{Coupling, Field, Medium, Seam, Stage, Term};
use crate::problem::Model;

pub struct FlowSeam;

impl Term for FlowSeam {
    fn coupling(&self, _: &Model) -> Coupling {
        Coupling::of_flow()
    }

    fn add_seam<'a>(&self, stage: &Stage<'a>, seam: &Seam<'a>) -> Result<()> {
        let [first, second] = seam.sides;
        let jump = first.velocity() - second.velocity();
        if jump.is_zero() {
            return Ok(());
        }
        let mut mean_flux = first.constant_vector([0.0; 2]);
        let mut viscous_penalty = first.constant(0.0);
        for (side, share) in seam.sides.into_iter().zip(seam.shares()) {
            let viscosity = Viscosity::at(stage, side)?;
            let flux = viscosity.flux(side, seam.normal) - side.pressure() * seam.normal;
            mean_flux = mean_flux + share * flux;
            let inverse_length = stage
                .discretisation(Medium::Fluid)
                .inverse_length(side.piece());
            viscous_penalty = viscous_penalty + share * viscosity.penalty(inverse_length);
            viscosity.test_flux(side, seam.normal, -share * jump);
            side.test(Field::Pressure, share * jump.dot(seam.normal));
        }
        let force = stage.scales_at(first).wall_penalty(viscous_penalty, 1.0) * jump - mean_flux;
        first.test_velocity(force);
        second.test_velocity(-force);
        Ok(())
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        has_no_viscosity_law(stage)
    }
}
