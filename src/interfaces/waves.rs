//! The speed against which a flow beside interfaces is fast or slow.

use super::Interfaces;
use crate::error::Result;
use crate::fem::{Crossing, Form, Iterate, Points, with_arena};
use crate::plane::norm;
use crate::problem::Viscous;

impl Interfaces<'_> {
    /// The greatest at which tension or gravity could move any curve as a whole, against inertia
    /// and viscosity.
    pub fn wave_speed(&self, values: &[f64]) -> Result<f64> {
        let problem = &self.model.problem;
        let domain = self.domain();
        let mut greatest = 0.0_f64;
        for (index, curve) in domain.scene.curves.iter().enumerate() {
            let Some(stretch) = domain
                .phases
                .stretches
                .iter()
                .find(|own| own.curve == index)
            else {
                continue;
            };
            let (tension, viscosity) = with_arena(|arena| -> Result<_> {
                let iterate = Iterate::held(self.model, self.fields, self.kinematics, values);
                let form = Form::new(iterate, arena);
                let crossing = Crossing::new(self.model, &form, stretch);
                let own = crossing.wall.points;
                let tension = own.greatest(own.law(&problem.other_fluid(curve.body).tension)?);
                let beyond = crossing
                    .beyond
                    .map_or(Ok(0.0), |side| self.viscosity(side))?;
                Ok((tension / problem.density, self.viscosity(own)? + beyond))
            })?;
            let radius = 0.5 * curve.size();
            let density = problem.relative_density(Some(curve.body));
            let weight = (1.0 - density).abs() * norm(problem.gravity);
            let pressure = tension.max(0.0) / radius + weight * radius;
            let inviscid = (pressure / (1.0 + density)).sqrt();
            greatest = greatest.max(inviscid.min(pressure * radius / viscosity));
        }
        Ok(greatest)
    }

    /// With the relative density in it.
    fn viscosity(&self, points: Points) -> Result<f64> {
        let kinematic = match self.model.problem.viscosity_of(points.fluid()) {
            Viscous::Constant(value) => value,
            Viscous::Law(law) => points.greatest(points.law(law)?),
        };
        Ok(points.density() * kinematic)
    }
}
