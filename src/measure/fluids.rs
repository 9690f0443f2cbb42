//! What a flow has of each other fluid or gas.

use super::Flow;
use crate::error::Result;
use crate::fem::Field;
use crate::geometry::Segment;
use crate::interfaces::Interfaces;
use crate::problem::index_of;

impl Flow {
    pub(crate) fn interfaces(&self) -> Interfaces<'_> {
        Interfaces {
            model: &self.model,
            fields: &self.fields,
            kinematics: &self.kinematics,
        }
    }

    /// Its index among the bodies.
    fn fluid_named(&self, name: &str) -> Result<usize> {
        let problem = &self.model.problem;
        let bodies: Vec<usize> = problem.other_fluids().map(|(body, _)| body).collect();
        let names: Vec<&String> = bodies
            .iter()
            .map(|&body| &problem.bodies[body].name)
            .collect();
        Ok(bodies[index_of("fluid or gas", name, &names)?])
    }

    /// The volume of another fluid or a gas, or in the plane its area.
    ///
    /// # Errors
    /// If none has that name.
    pub fn volume(&self, fluid: &str) -> Result<f64> {
        let body = self.fluid_named(fluid)?;
        Ok(self
            .interfaces()
            .volume_and_centroid(body, &self.snapshot.values)
            .0)
    }

    /// The area of its interface, or in the plane its length.
    ///
    /// # Errors
    /// As for the volume.
    pub fn area(&self, fluid: &str) -> Result<f64> {
        Ok(self
            .interfaces()
            .area(self.fluid_named(fluid)?, &self.snapshot.values))
    }

    /// The number of its connected parts.
    ///
    /// # Errors
    /// As for the volume.
    pub fn parts(&self, fluid: &str) -> Result<usize> {
        Ok(self.interfaces().parts_of(self.fluid_named(fluid)?).count())
    }

    /// The true pressure of a gas; of several parts, the mean over their volume.
    ///
    /// # Errors
    /// If no gas has that name.
    pub fn gas_pressure(&self, gas: &str) -> Result<f64> {
        let problem = &self.model.problem;
        let body = self.fluid_named(gas)?;
        if !problem.is_gas(body) {
            return Err(
                problem.bodies[body].fault("has no one pressure; ask for `flow.pressure(x, y)`")
            );
        }
        let mut sum = 0.0;
        let mut volume = 0.0;
        for part in self
            .domain()
            .phases
            .parts
            .iter()
            .filter(|part| part.body == body)
        {
            sum += part.volume * self.values(Field::GasPressure)[part.curve];
            volume += part.volume;
        }
        Ok(problem.density * sum / volume)
    }

    /// The sum of the two principal ones in the middle of a segment, if that is of an interface.
    pub(crate) fn curvature(&self, segment: &Segment) -> Option<f64> {
        let (_, station) = self.domain().station(segment.owner, segment.points[1])?;
        Some(station.curvature + station.hoop_curvature(&self.model.grid))
    }
}
