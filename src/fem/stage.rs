//! What one stage solve is given.

use super::discretisation::Discretisation;
use super::space::Space;
use super::stabilisation::{Coefficients, Scales};
use crate::geometry::{Kinematics, Piece};
use crate::plane::Affine;
use crate::problem::Model;
use std::sync::Arc;

/// How the convection term is treated, given the predicted velocity ũ.
#[derive(Clone, Copy)]
pub enum Convecting<'a> {
    Not,
    /// All of it at ũ, on the right-hand side.
    Explicit(&'a [f64]),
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

    /// ũ, and the factor on the term at ũ in the right-hand side.
    pub(super) fn in_rhs(self) -> Option<(&'a [f64], f64)> {
        match self {
            Self::Explicit(predicted) => Some((predicted, -1.0)),
            Self::Newton(predicted, strength) => Some((predicted, strength)),
            _ => None,
        }
    }
}

/// The velocity field of one body, on the grid, for a unit rate of one of its coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    pub body: usize,
    pub field: Affine,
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
    /// Those of the bodies that have a wall in this piece.
    pub(super) fn in_piece(&self, cut: &Piece) -> Vec<usize> {
        let of_body = |body: usize| {
            self.modes.partition_point(|mode| mode.body < body)..self.modes.partition_point(|mode| mode.body <= body)
        };
        let mut found: Vec<usize> =
            cut.wall.segments.iter().filter_map(|segment| segment.owner.body()).flat_map(of_body).collect();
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
}

impl<'a> Stage<'a> {
    #[inline(always)]
    pub fn space(&self) -> &'a Space {
        &self.discretisation.space
    }

    #[inline]
    pub fn scales(&self, piece: usize) -> Scales {
        self.coefficients.at(&self.model.grid, self.space().domain.cell_of(piece))
    }

    /// The grid's velocity as the right-hand side has it. The terms in that are linear, so Newton's has none.
    pub(super) fn grid_velocity_in_rhs(&self) -> Affine {
        if matches!(self.convecting, Convecting::Explicit(_)) {
            self.kinematics.frame.velocity
        } else {
            Affine::default()
        }
    }
}
