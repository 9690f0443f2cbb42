//! Fluid that enters through an open side brings energy with it, which a drag takes out again:
//!
//! ∮ d (u − f)·v.
//!
//! At an outlet f is zero, and d is half the inward speed where the flow is not resolved. In a far
//! field f is the given velocity and d the whole inward speed, which makes this the upwind flux of
//! momentum. Where a pressure is given the fluid is meant to enter, so only its motion along the
//! side is held back.

use super::convection::Convection;
use crate::error::Result;
use crate::fem::{Coupling, Dual, Points, Stage, Term, Wall, each_wall};
use crate::grid::Side;
use crate::problem::{Model, Rule};

pub struct OpenSides;

impl Term for OpenSides {
    fn coupling(&self, model: &Model) -> Coupling {
        Convection.coupling(model)
    }

    fn add_wall<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
        if !wall.rule.is_open() {
            return Ok(());
        }
        let Some([carrier, carried]) = stage.carrier_and_carried(wall.points) else {
            return Ok(());
        };
        let drag = drag(stage, wall, carrier);
        if wall.points.greatest(drag) == 0.0 {
            return Ok(());
        }
        let velocity = carried.velocity();
        let excess = match wall.rule {
            Rule::FarField(formula) => velocity - wall.points.vector_law(formula)?,
            Rule::Pressure(_) => velocity.dot(wall.normal.left()) * wall.normal.left(),
            _ => velocity,
        };
        wall.points.test_velocity((stage.strength * drag) * excess);
        Ok(())
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        Convection.is_uniform(stage)
    }
}

/// d.
pub fn drag<'a>(stage: &Stage<'a>, wall: &Wall<'a>, carrier: Points<'a>) -> Dual<'a> {
    let inward = (stage.grid_velocity(carrier) - carrier.velocity())
        .dot(wall.normal)
        .at_least(0.0);
    match wall.rule {
        Rule::FarField(_) => inward,
        _ => stage.scales_at(carrier).backflow_drag(inward),
    }
}

/// Whether the iterate enters through an outlet fast enough to be held back.
pub fn holds_back(stage: &Stage) -> Result<bool> {
    let is_outlet = |side: &Side| matches!(stage.model().problem.side_rule(*side), Rule::Outflow);
    let domain = &stage.space().domain;
    let pieces: Vec<usize> = Side::ALL
        .into_iter()
        .filter(is_outlet)
        .flat_map(|side| domain.pieces_on(side))
        .collect();
    let held_back = each_wall(stage, &pieces, |stage, wall| {
        let is_held = matches!(wall.rule, Rule::Outflow)
            && wall.points.greatest(drag(stage, wall, wall.points)) > 0.0;
        Ok(if is_held { vec![()] } else { Vec::new() })
    })?;
    Ok(!held_back.is_empty())
}
