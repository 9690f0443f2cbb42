//! Fluid that enters through an open side brings energy with it, which a drag takes out again:
//!
//! ∮ d (u − f)·v.
//!
//! At an outlet f is zero, and d is half the inward speed where the flow is not resolved. In a far field f is the given
//! velocity and d the whole inward speed, which makes this the upwind flux of momentum. Where a pressure is given
//! the fluid is meant to enter, so only its motion along the side is held back.

use crate::error::Result;
use crate::fem::basis::Basis;
use crate::fem::local::LocalMatrix;
use crate::fem::stage::{Convecting, Stage};
use crate::geometry::Owner;
use crate::grid::Side;
use crate::plane::*;
use crate::problem::Rule;

struct Entry<'a> {
    at: Vec2,
    normal: Vec2,
    basis: Basis,
    /// With the point's weight in it.
    drag: f64,
    rule: &'a Rule,
}

impl Entry<'_> {
    /// Those along which the drag acts.
    fn axes(&self) -> impl Iterator<Item = usize> {
        (0..2).filter(|&axis| !matches!(self.rule, Rule::Pressure(_)) || self.normal[axis] == 0.0)
    }
}

/// The points of a piece where fluid enters.
fn entries<'a>(stage: &Stage<'a>, piece: usize, predicted: &[f64]) -> Vec<Entry<'a>> {
    let (space, model, cell) = (
        stage.space(),
        stage.model,
        stage.space().domain.cell_of(piece),
    );
    if !Side::ALL.into_iter().any(|side| {
        model.grid.is_on_side(cell, side) && model.rule(Owner::Side(side), cell).is_open()
    }) {
        return Vec::new();
    }
    let (nodal, mut entries) = (space.velocities(piece, predicted), Vec::new());
    for point in space
        .domain
        .boundary(piece)
        .points
        .iter()
        .filter(|point| model.rule(point.owner, cell).is_open())
    {
        let (basis, rule) = (space.basis(piece, point.at), model.rule(point.owner, cell));
        let predicted = basis.vector(&nodal);
        let outward = dot(
            sub(predicted, stage.kinematics.frame.velocity.at(point.at)),
            point.normal,
        );
        let drag = if matches!(rule, Rule::FarField(_)) {
            -outward
        } else {
            stage.scales(piece).backflow_drag(outward)
        };
        if drag > 0.0 {
            entries.push(Entry {
                at: point.at,
                normal: point.normal,
                basis,
                drag: point.weight * drag,
                rule,
            });
        }
    }
    entries
}

pub fn add_matrix(stage: &Stage, piece: usize, matrix: &mut LocalMatrix) {
    let Some((predicted, strength)) = stage.convecting.in_matrix() else {
        return;
    };
    for entry in entries(stage, piece, predicted) {
        let values: Vec<f64> = entry.basis.functions().map(|[value, ..]| value).collect();
        for first in entry.axes().map(|axis| stage.space().offsets()[axis]) {
            matrix.add_product(strength * entry.drag, (first, &values), (first, &values));
        }
    }
}

/// Returns whether backflow at an outlet is being held back.
pub fn add_rhs(stage: &Stage, piece: usize, rows: &mut [f64]) -> Result<bool> {
    let (predicted, strength) = match stage.convecting {
        Convecting::Not => return Ok(false),
        Convecting::Explicit {
            carrier: predicted, ..
        }
        | Convecting::Oseen(predicted) => (predicted, 1.0),
        Convecting::Newton(predicted, strength) => (predicted, strength),
    };
    let (mut held_back, offsets) = (false, stage.space().offsets());
    let mut known = None;
    for entry in entries(stage, piece, predicted) {
        let mut pull = match entry.rule {
            Rule::FarField(formula) => stage.kinematics.evaluate(formula, &[entry.at])?[0],
            _ => [0.0; 2],
        };
        held_back |= matches!(entry.rule, Rule::Outflow);
        if let Convecting::Explicit { carried, .. } = stage.convecting {
            pull = sub(
                pull,
                entry
                    .basis
                    .vector(known.get_or_insert_with(|| stage.space().velocities(piece, carried))),
            );
        }
        for axis in entry.axes() {
            entry.basis.add_to(
                &mut rows[offsets[axis]..],
                [strength * entry.drag * pull[axis], 0.0, 0.0],
            );
        }
    }
    Ok(held_back)
}
