//! What a flow has of each scalar, surface species and state.

use super::{Flow, Quantity, amounts};
use crate::error::{Error, Result};
use crate::fem::Field;
use crate::problem::index_of;

impl Flow {
    /// A scalar, where [`velocity`](Self::velocity) has a value.
    ///
    /// # Errors
    /// As for the velocity, or if no scalar has that name.
    pub fn concentration(&self, scalar: &str, x: f64, y: f64) -> Result<Option<f64>> {
        let scalar = self.model.problem.scalar_index(scalar)?;
        self.probe(Quantity::Scalar(scalar), [x, y])
    }

    /// How much of a scalar is in the fluid.
    ///
    /// # Errors
    /// If no scalar has that name.
    pub fn amount(&self, scalar: &str) -> Result<f64> {
        let field = Field::Concentration(self.model.problem.scalar_index(scalar)?);
        Ok(amounts::in_volume(
            &self.model,
            &self.fields,
            field,
            &self.snapshot.values,
        ))
    }

    /// How much of a scalar or of a surface species a body or side holds.
    ///
    /// # Errors
    /// If either name is unknown.
    pub fn adsorbed(&self, name: &str, wall: &str) -> Result<f64> {
        let problem = &self.model.problem;
        let names: Vec<&str> = problem.field_names().collect();
        let index = index_of("scalar or surface species", name, &names)?;
        let site = problem.site_named(wall)?;
        Ok(amounts::on_walls(
            &self.model,
            &self.fields,
            index,
            &self.snapshot.values,
            |own| own == site,
        ))
    }

    /// A scalar's diffusive flux into the fluid, integrated over a body or side.
    ///
    /// # Errors
    /// If either name is unknown.
    pub fn transfer(&self, scalar: &str, wall: &str) -> Result<f64> {
        let problem = &self.model.problem;
        let scalar = problem.scalar_index(scalar)?;
        let site = problem.site_index(problem.site_named(wall)?);
        match self.snapshot.transfers.get(scalar) {
            Some(all) => Ok(all[site]),
            None => Err(Error::input(
                "a run of format 1 did not store what passes through walls; run its case again",
            )),
        }
    }

    /// The value of a state.
    ///
    /// # Errors
    /// If no state has that name.
    pub fn state(&self, name: &str) -> Result<f64> {
        let names: Vec<&String> = self
            .model
            .problem
            .states
            .iter()
            .map(|state| &state.name)
            .collect();
        Ok(self.values(Field::States)[index_of("state", name, &names)?])
    }
}
