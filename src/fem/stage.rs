//! All that a term may read. A stage is the system
//!
//! α M (y − y*) = F(y, ỹ, t)
//!
//! on the geometry of its own time, with the known part y* and the prediction ỹ.

use super::{
    Discretisation, Face, FittedRules, Geometry, Iterate, Medium, Points, Scales, Space,
    Stabilisation, Vector, Wanted,
};
use crate::geometry::{Domain, Kinematics, Owner};
use crate::interfaces::Interfaces;
use crate::plane::Affine;
use crate::problem::{Model, Viscous};
use std::sync::Arc;

/// What carries the momentum, and what is carried.
#[derive(Clone, Copy)]
pub enum Convecting<'a> {
    Not,
    /// The prediction carries a known velocity, which may be the prediction itself.
    Explicit {
        carried: &'a [f64],
    },
    /// The prediction carries the iterate.
    Oseen,
    /// The iterate carries itself.
    Implicit,
}

/// The velocity of one body and all that is mounted on it, on the grid, for a unit rate of one of
/// its coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    pub body: usize,
    pub field: Affine,
    /// Whether it is instead a turn about the axis, with the swirl r.
    pub is_turn: bool,
}

#[derive(Clone, Copy)]
pub struct Stage<'a> {
    /// Its kinematics lack what the free rates add to the bodies' velocities; see `modes`.
    pub iterate: Iterate<'a>,
    pub geometry: &'a Geometry,
    /// Zero in a steady flow.
    pub alpha: f64,
    /// The rate at which the interfaces move: α, or in a steady flow that of the search for their
    /// shape.
    pub pace: f64,
    pub known: &'a [f64],
    pub predicted: &'a [f64],
    /// The state that the step, or the search for a steady flow, began with.
    pub start: &'a [f64],
    pub convecting: Convecting<'a>,
    /// Less than 1 on the way to a steady flow. It multiplies convection, and takes a viscosity
    /// from its value at the `start` to its own.
    pub strength: f64,
    /// An impulse has no viscosity, and no finite force counts against it.
    pub is_impulse: bool,
    /// For each free coordinate, and so in the order of their bodies.
    pub modes: &'a [Mode],
    /// The free coordinates at which the grid is cut.
    pub coordinates: &'a [f64],
    /// With the predicted rates in them.
    pub predicted_kinematics: &'a Kinematics,
    pub stabilisation: &'a Stabilisation,
}

impl<'a> Stage<'a> {
    #[inline(always)]
    pub fn model(&self) -> &'a Model {
        self.iterate.model
    }

    #[inline(always)]
    pub fn kinematics(&self) -> &'a Kinematics {
        self.iterate.kinematics
    }

    /// The fluid's.
    #[inline(always)]
    pub fn space(&self) -> &'a Space {
        self.iterate.fields.fluid()
    }

    pub fn discretisation(&self, medium: Medium) -> &'a Discretisation {
        self.geometry.discretisation(medium)
    }

    /// Those that the data of its time need.
    pub fn fitted_rules(&self, medium: Medium) -> Arc<FittedRules> {
        self.discretisation(medium)
            .fitted_rules(self.model(), medium, self.kinematics())
    }

    /// Those of a piece of the fluid, or of the first in a cell.
    #[inline]
    pub fn scales(&self, piece: usize) -> Scales {
        let model = self.model();
        let domain = &self.space().domain;
        let mut scales =
            self.stabilisation
                .scales(self.alpha, &model.grid, domain.cell_of(piece), piece);
        if let (Some(body), false) = (domain.fluid_of(piece), self.is_impulse)
            && let Viscous::Constant(viscosity) = model.problem.viscosity_of(Some(body))
        {
            scales.viscosity = viscosity;
        }
        scales
    }

    /// Those of a piece of any medium's domain.
    fn scales_in(&self, domain: &Domain, piece: usize) -> Scales {
        let is_fluid = std::ptr::eq(domain, &self.space().domain);
        self.scales(if is_fluid {
            piece
        } else {
            domain.cell_of(piece)
        })
    }

    /// Of a piece's fluid, over the case's own.
    pub fn density(&self, piece: usize) -> f64 {
        self.model()
            .problem
            .relative_density(self.space().domain.fluid_of(piece))
    }

    pub fn interfaces(&self) -> Interfaces<'a> {
        Interfaces {
            model: self.model(),
            fields: self.iterate.fields,
            kinematics: self.kinematics(),
        }
    }

    pub fn predicted_interfaces(&self) -> Interfaces<'a> {
        Interfaces {
            kinematics: self.predicted_kinematics,
            ..self.interfaces()
        }
    }

    /// For a term that integrates a form of its own.
    pub fn wanted(&self) -> Wanted {
        if self.iterate.is_differentiated {
            Wanted::Both
        } else {
            Wanted::Residual
        }
    }

    /// Those of a face's first cell, with the greater speed and viscosity of its two.
    pub fn scales_between(&self, domain: &Domain, face: &Face) -> Scales {
        let [own, other] = [face.piece, face.other].map(|piece| self.scales_in(domain, piece));
        Scales {
            speed: own.speed.max(other.speed),
            viscosity: own.viscosity.max(other.viscosity),
            ..own
        }
    }

    /// Those of the cell that some points are in.
    pub fn scales_at(&self, points: Points) -> Scales {
        self.scales_in(&points.space().domain, points.piece())
    }

    /// The modes that move a wall, each with the index of its coordinate.
    pub fn modes_of(&self, owner: Owner) -> impl Iterator<Item = (usize, &'a Mode)> + use<'a> {
        let modes = self.modes;
        let model = self.model();
        let lineage = owner
            .body()
            .into_iter()
            .flat_map(move |body| model.lineage(body));
        lineage.flat_map(move |body| {
            let first = modes.partition_point(|mode| mode.body < body);
            (first..).zip(
                modes[first..]
                    .iter()
                    .take_while(move |mode| mode.body == body),
            )
        })
    }

    pub fn grid_velocity<'p>(&self, points: Points<'p>) -> Vector<'p> {
        points.affine(&self.kinematics().frame.velocity)
    }

    /// The same points, reading what carries the momentum and what is carried. None if nothing is.
    pub fn carrier_and_carried(&self, points: Points<'a>) -> Option<[Points<'a>; 2]> {
        match self.convecting {
            Convecting::Not => None,
            Convecting::Explicit { carried } => {
                Some([points.of(self.predicted), points.of(carried)])
            }
            Convecting::Oseen => Some([points.of(self.predicted), points]),
            Convecting::Implicit => Some([points, points]),
        }
    }
}
