//! Inertia, viscosity and pressure, with grad-div:
//!
//! ∫ α (u − u*)·v + σ : ∇v + (γ div u − p) div v − q div u,
//!
//! where σ is the viscous stress. On a solid of revolution that has its part round the axis too.

use super::viscosity::Viscosity;
use super::{bulk, has_no_viscosity_law};
use crate::error::Result;
use crate::fem::{Cell, Coupling, Field, Medium, Stage, Term, Vector};
use crate::problem::Model;

pub struct Stokes;

impl Term for Stokes {
    fn coupling(&self, model: &Model) -> Coupling {
        Coupling::of_flow().with_laws(model, model.problem.viscosity_laws())
    }

    fn add_volume<'a>(&self, stage: &Stage<'a>, cell: &Cell<'a>) -> Result<()> {
        let points = cell.polynomial;
        let scales = stage.scales_at(points);
        let divergence = points.divergence();
        let [x, y] = [0, 1].map(|axis| points.change(Field::Velocity, axis, stage.known));
        points.test_velocity(stage.alpha * Vector { x, y });
        points.test_divergence(scales.grad_div() * divergence - points.pressure());
        points.test(Field::Pressure, -divergence);

        let points = if has_no_viscosity_law(stage) {
            cell.polynomial
        } else {
            cell.points
        };
        let viscosity = Viscosity::at(stage, points)?;
        points.test_velocity_gradient(viscosity.stress(points.velocity_gradient()));
        let factor = if viscosity.is_symmetric { 2.0 } else { 1.0 };
        points.test_stretching_across(factor * viscosity.value * points.stretching_across());

        if stage
            .discretisation(Medium::Fluid)
            .is_in_gap(points.piece())
        {
            let area = scales.h * points.space().measure_at_centre(points.piece());
            let impedance = points.density() * scales.impedance();
            points.regularise(Field::Velocity, area * impedance);
            points.regularise(Field::Pressure, -area / impedance);
        }
        Ok(())
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        has_no_viscosity_law(stage)
    }

    /// The kernel has the data of `Convection` and `Forcing` too.
    fn add_whole_cells(&self, stage: &Stage, cells: &[u32], residual: &mut [f64]) -> Result<()> {
        bulk::add(stage, cells, residual)
    }
}
