//! What a flow has of each scalar, surface species and state.

use super::{Flow, Quantity, amounts};
use crate::error::{Error, Result};
use crate::fem::{Field, Medium, Space};
use crate::plane::Vec2;
use crate::problem::index_of;

impl Flow {
    /// A scalar, where [`velocity`](Self::velocity) has a value and within the bodies that conduct
    /// it.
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

    /// How much of a scalar is within a body that conducts it: the integral of capacity times
    /// value.
    ///
    /// # Errors
    /// If either name is unknown, or the body does not conduct that scalar.
    pub fn amount_in(&self, scalar: &str, body: &str) -> Result<f64> {
        let problem = &self.model.problem;
        let index = problem.scalar_index(scalar)?;
        let holder = problem.body_index(body)?;
        if problem.scalars[index].conductor(holder).is_none() {
            return Err(Error::input(format!(
                "scalar `{scalar}` does not live in body `{body}`; write `{body}: conducts()` in \
                 its `on`, or ask for `flow.adsorbed`"
            )));
        } else if problem.bodies[holder].fluid.is_some() {
            return Ok(amounts::in_fluid(
                &self.model,
                &self.fields,
                index,
                Some(holder),
                &self.snapshot.values,
            ));
        } else if !problem.is_inside(index, holder) {
            return Ok(0.0);
        }
        let field = Field::Inside(index, holder);
        Ok(amounts::in_volume(
            &self.model,
            &self.fields,
            field,
            &self.snapshot.values,
        ))
    }

    /// A scalar at a point of the grid that is in a body which conducts it. On a wall between that
    /// and the fluid there is none, so that the fluid's value is taken.
    pub(crate) fn value_inside(&self, scalar: usize, at: Vec2, tolerance: f64) -> Option<f64> {
        let holding = |space: &Space| {
            let piece = space.domain.piece_near(at)?;
            (space.domain.gap_to(piece, at) <= tolerance).then_some(piece)
        };
        let mut nearest: Option<(f64, f64)> = None;
        for body in self.model.problem.insides(scalar) {
            let space = self.fields.space(Medium::Inside(body));
            let (Some(piece), None) = (holding(space), holding(&self.space)) else {
                continue;
            };
            let gap = space.domain.gap_to(piece, at);
            if nearest.is_none_or(|(least, _)| gap < least) {
                let nodal = space.values(piece, self.values(Field::Inside(scalar, body)));
                nearest = Some((gap, space.basis(piece, at).value(&nodal)));
            }
        }
        nearest.map(|(_, value)| value)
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
