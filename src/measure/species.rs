//! What a flow has of each scalar, surface species and state.

use super::{Flow, Quantity};
use crate::coupled::{adsorbed_amount, dissolved_amount, surface_amount};
use crate::error::{Error, Result};
use crate::problem::{Problem, Rate, Site, StateVariable, index_of};
use std::sync::Arc;

impl Problem {
    /// Adds a number that the time scheme advances at a `rate` which may read the whole flow.
    pub fn state(
        mut self,
        name: &str,
        initial: f64,
        rate: impl Fn(&Flow) -> Result<f64> + Send + Sync + 'static,
    ) -> Self {
        self.states.push(StateVariable {
            name: name.to_owned(),
            initial,
            rate: Flow::as_rate(rate),
        });
        self
    }
}

impl Flow {
    /// A scalar, where [`velocity`](Self::velocity) has a value.
    ///
    /// # Errors
    /// As for the velocity, or if no scalar has that name.
    pub fn concentration(&self, scalar: &str, x: f64, y: f64) -> Result<Option<f64>> {
        self.probe(
            Quantity::Scalar(self.model.problem.scalar_index(scalar)?),
            [x, y],
        )
    }

    /// How much of a scalar is in the fluid.
    ///
    /// # Errors
    /// If no scalar has that name.
    pub fn amount(&self, scalar: &str) -> Result<f64> {
        Ok(dissolved_amount(
            &self.space,
            &self.snapshot.scalars[self.model.problem.scalar_index(scalar)?],
        ))
    }

    /// How much of a scalar or of a surface species a body or side holds.
    ///
    /// # Errors
    /// If either name is unknown.
    pub fn adsorbed(&self, name: &str, wall: &str) -> Result<f64> {
        let problem = &self.model.problem;
        let (k, site) = (
            index_of(
                "scalar or surface species",
                name,
                &problem.field_names().collect::<Vec<_>>(),
            )?,
            problem.site_named(wall)?,
        );
        let (values, is_wanted) = (&self.snapshot.scalars[k], |owner| Site::from(owner) == site);
        Ok(match k.checked_sub(problem.scalars.len()) {
            Some(index) => surface_amount(&self.space, &problem.surfaces[index], values, is_wanted),
            None => adsorbed_amount(&self.space, &problem.scalars[k], values, is_wanted),
        })
    }

    /// A scalar's diffusive flux into the fluid, integrated over a body or side.
    ///
    /// # Errors
    /// If either name is unknown.
    pub fn transfer(&self, scalar: &str, wall: &str) -> Result<f64> {
        let problem = &self.model.problem;
        let (k, site) = (
            problem.scalar_index(scalar)?,
            problem.site_index(problem.site_named(wall)?),
        );
        let stored = self.snapshot.transfers.get(k).map(|all| all[site]);
        stored.ok_or_else(|| {
            Error::input(
                "a run of format 1 did not store what passes through walls; run its case again",
            )
        })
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
        Ok(self.snapshot.states[index_of("state", name, &names)?])
    }

    pub(crate) fn as_rate(rate: impl Fn(&Self) -> Result<f64> + Send + Sync + 'static) -> Rate {
        Arc::new(move |flow| flow.downcast_ref().map_or(Ok(f64::NAN), &rate))
    }
}
