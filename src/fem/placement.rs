//! The walls where they are at one time, and all that the equations take from that.

use super::sides::Sides;
use super::{Discretisation, Fields, Medium, Norms, Regions, Space};
use crate::error::Result;
use crate::geometry::{Curve, Flexure, Pose};
use crate::linear::Solver;
use crate::plane::Vec2;
use crate::problem::Model;
use std::sync::{Arc, OnceLock};

/// One cut of the grid. It serves for as long as no wall crosses the grid.
pub struct Geometry {
    pub fields: Arc<Fields>,
    /// For each of the fields' spaces.
    pub discretisations: Vec<Discretisation>,
    pub sides: Sides,
    pub regions: Regions,
    norms: OnceLock<Norms>,
    centre_of_bodies: OnceLock<Vec2>,
}

impl Geometry {
    /// The `poses` and `curves` are on the grid. `eigen_solver` is scratch for the global penalty.
    pub fn new(
        model: &Model,
        t: f64,
        poses: &[Pose],
        curves: &[Curve],
        flexures: &[Flexure],
        eigen_solver: &mut Option<Solver>,
    ) -> Result<Self> {
        Self::on(
            model,
            Arc::new(Fields::at(model, t, poses, curves, flexures)?),
            eigen_solver,
        )
    }

    pub fn on(
        model: &Model,
        fields: Arc<Fields>,
        eigen_solver: &mut Option<Solver>,
    ) -> Result<Self> {
        let fluid = fields.fluid();
        let discretise = || -> Result<Vec<_>> {
            let spaces = fields.spaces.iter();
            spaces
                .map(|(_, space)| Discretisation::new(model, space, eigen_solver))
                .collect()
        };
        let constrain = || (Regions::new(model, fluid), Sides::new(model, fluid));
        let ((regions, sides), discretisations) = crate::threads::join(constrain, discretise);
        Ok(Self {
            discretisations: discretisations?,
            fields,
            sides,
            regions,
            norms: OnceLock::new(),
            centre_of_bodies: OnceLock::new(),
        })
    }

    pub fn discretisation(&self, medium: Medium) -> &Discretisation {
        &self.discretisations[self.fields.medium_index(medium)]
    }

    /// Or of the box, if none has a wall.
    pub fn centre_of_bodies(&self) -> Vec2 {
        let domain = &self.fields.fluid().domain;
        *self
            .centre_of_bodies
            .get_or_init(|| domain.round_bodies().unwrap_or(domain.grid.bounds).centre())
    }

    pub fn norms(&self, model: &Model) -> &Norms {
        self.norms.get_or_init(|| Norms::new(model, &self.fields))
    }
}

#[derive(Clone)]
pub struct Placement {
    pub geometry: Arc<Geometry>,
    /// The free coordinates at which the grid is cut.
    pub coordinates: Vec<f64>,
}

impl Placement {
    pub fn fields(&self) -> &Arc<Fields> {
        &self.geometry.fields
    }

    /// Those at which the grid is cut, on the grid.
    pub fn curves(&self) -> &[Curve] {
        &self.space().domain.scene.curves
    }

    /// Those at which the grid is cut.
    pub fn flexures(&self) -> &[Flexure] {
        &self.space().domain.scene.flexures
    }

    /// The fluid's.
    pub fn space(&self) -> &Arc<Space> {
        self.fields().fluid()
    }
}
