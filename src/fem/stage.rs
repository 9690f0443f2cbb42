//! What one stage solve is given.

use super::discretisation::Discretisation;
use super::laws::Laws;
use super::space::Space;
use super::stabilisation::{Coefficients, Scales};
use crate::geometry::{Kinematics, Owner, Piece};
use crate::plane::Affine;
use crate::problem::Model;
use std::sync::Arc;

/// How the convection term is treated, given the predicted velocity ũ.
#[derive(Clone, Copy)]
pub enum Convecting<'a> {
    Not,
    /// On the right-hand side: a known velocity `carried` by ũ, which may be ũ itself.
    Explicit {
        carrier: &'a [f64],
        carried: &'a [f64],
    },
    /// u carried by ũ.
    Oseen(&'a [f64]),
    /// This fraction of it, linearised about ũ.
    Newton(&'a [f64], f64),
}

impl<'a> Convecting<'a> {
    /// ũ, and the factor on the terms in the matrix.
    pub(super) fn in_matrix(self) -> Option<(&'a [f64], f64)> {
        match self {
            Self::Oseen(predicted) => Some((predicted, 1.0)),
            Self::Newton(predicted, strength) => Some((predicted, strength)),
            _ => None,
        }
    }

    /// ũ and what it carries, and the factor on that term in the right-hand side.
    pub(super) fn in_rhs(self) -> Option<([&'a [f64]; 2], f64)> {
        match self {
            Self::Explicit { carrier, carried } => Some(([carrier, carried], -1.0)),
            Self::Newton(predicted, strength) => Some(([predicted; 2], strength)),
            _ => None,
        }
    }
}

/// The velocity field of one body and all that is mounted on it, on the grid, for a unit rate of one of its coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    pub body: usize,
    pub field: Affine,
}

impl Mode {
    pub(super) fn moves(&self, model: &Model, owner: Owner) -> bool {
        owner
            .body()
            .is_some_and(|body| model.lineage(body).any(|own| own == self.body))
    }
}

/// The rates r of the modes obey `matrix` · r = `load` + the fluid's generalised forces, all over the fluid's density.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Modes {
    /// In the order of their bodies.
    pub modes: Vec<Mode>,
    /// Symmetric, and one column after another.
    pub matrix: Vec<f64>,
    pub load: Vec<f64>,
}

impl Modes {
    /// Those that move a wall in this piece.
    pub(super) fn in_piece(&self, model: &Model, cut: &Piece) -> Vec<usize> {
        let of_body = |body: usize| {
            self.modes.partition_point(|mode| mode.body < body)
                ..self.modes.partition_point(|mode| mode.body <= body)
        };
        let mut found: Vec<usize> = cut
            .wall
            .segments
            .iter()
            .filter_map(|segment| segment.owner.body())
            .flat_map(|body| model.lineage(body))
            .flat_map(of_body)
            .collect();
        found.sort_unstable();
        found.dedup();
        found
    }
}

#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub model: &'a Model,
    pub discretisation: &'a Arc<Discretisation>,
    /// With the part of the walls' velocities that is known, rather than solved for by `modes`.
    pub kinematics: &'a Kinematics,
    pub coefficients: &'a Coefficients,
    /// u*.
    pub known: &'a [f64],
    pub convecting: Convecting<'a>,
    /// Whether the problem's forcing acts.
    pub forced: bool,
    pub modes: &'a Modes,
    pub laws: &'a Laws,
}

impl<'a> Stage<'a> {
    #[inline(always)]
    pub fn space(&self) -> &'a Space {
        &self.discretisation.space
    }

    #[inline]
    pub fn scales(&self, piece: usize) -> Scales {
        let scales = self
            .coefficients
            .at(&self.model.grid, self.space().domain.cell_of(piece));
        let greatest = self.laws.of(piece).greatest_viscosity;
        if greatest > 0.0 {
            Scales {
                viscosity: greatest,
                ..scales
            }
        } else {
            scales
        }
    }

    /// At a point of `Domain::boundary`.
    pub(super) fn wall_viscosity(&self, piece: usize, point: usize) -> f64 {
        self.laws
            .of(piece)
            .wall_viscosities
            .get(point)
            .copied()
            .unwrap_or(self.coefficients.viscosity)
    }

    pub(super) fn is_symmetric(&self) -> bool {
        self.convecting.in_matrix().is_none() && !self.laws.is_unsymmetric
    }

    /// The grid's velocity as the right-hand side has it. The terms in that are linear, so Newton's has none.
    pub(super) fn grid_velocity_in_rhs(&self) -> Affine {
        if matches!(self.convecting, Convecting::Explicit { .. }) {
            self.kinematics.frame.velocity
        } else {
            Affine::default()
        }
    }
}
