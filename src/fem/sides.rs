//! The velocities that the box's sides fix.
//!
//! A cut piece takes its side's condition by Nitsche's method instead, since some of its nodes are
//! not in the fluid.

use super::data::{Flux, fluxes};
use super::space::Space;
use crate::error::Result;
use crate::geometry::{Boundary, Kind, Kinematics, Owner};
use crate::grid::Side;
use crate::plane::{Vec2, distance};
use crate::problem::{Model, Rule};

/// The stretches of one side that have the same condition, a cell's side each.
struct Stretches {
    side: Side,
    /// One of their cells.
    cell: usize,
    /// Whether a contact line makes them slip.
    is_loosened: bool,
    /// Those of each stretch in turn.
    nodes: Vec<u32>,
    positions: Vec<Vec2>,
    boundary: Boundary,
}

/// In the order in which they are set: at a corner the later one wins.
pub struct Sides(Vec<Stretches>);

impl Sides {
    pub fn new(model: &Model, space: &Space) -> Self {
        let grid = space.grid();
        let domain = &space.domain;
        let element = space.nodes.element;
        let mut all = Vec::new();
        for (side, is_loosened) in Side::ALL
            .into_iter()
            .flat_map(|side| [(side, true), (side, false)])
        {
            let is_direct = |&piece: &usize| {
                domain
                    .slipping(Owner::Side(side), domain.cell_of(piece))
                    .is_some()
                    == is_loosened
                    && (domain.kinds[piece] == Kind::Fluid || grid.is_axis(side))
                    && !model
                        .rule(Owner::Side(side), domain.cell_of(piece))
                        .is_open()
            };
            let mut stretches = Stretches {
                side,
                cell: 0,
                is_loosened,
                nodes: Vec::new(),
                positions: Vec::new(),
                boundary: Boundary::default(),
            };
            for piece in domain.pieces_on(side).filter(is_direct) {
                stretches.cell = domain.cell_of(piece);
                stretches.nodes.extend(
                    element
                        .side_slots(side)
                        .map(|slot| space.nodes.of(piece)[slot]),
                );
                stretches.boundary.add_side(
                    grid,
                    stretches.cell,
                    side,
                    side.ends(&space.rect(piece)),
                );
            }
            stretches.positions = stretches
                .nodes
                .iter()
                .map(|&node| space.position(node as usize))
                .collect();
            all.extend(Some(stretches).filter(|stretches| !stretches.nodes.is_empty()));
        }
        all.sort_by_key(|stretches| match stretches.rule(model) {
            _ if grid.is_axis(stretches.side) => 3,
            Rule::NoSlip => 2,
            Rule::Velocity(_) => 1,
            _ => 0,
        });
        Self(all)
    }

    /// Marks the unknowns that are fixed.
    pub fn mark(&self, model: &Model, fixed: &mut [bool]) {
        for stretches in &self.0 {
            for &node in &stretches.nodes {
                for axis in stretches.axes(model) {
                    fixed[2 * node as usize + axis] = true;
                }
            }
        }
    }

    /// Sets their values.
    pub fn set(&self, model: &Model, kinematics: &Kinematics, x: &mut [f64]) -> Result<()> {
        for stretches in &self.0 {
            let values = match stretches.rule(model) {
                Rule::Velocity(formula) => kinematics.evaluate(formula, &stretches.positions)?,
                _ => vec![[0.0; 2]; stretches.nodes.len()],
            };
            for (&node, value) in stretches.nodes.iter().zip(values) {
                for axis in stretches.axes(model) {
                    x[2 * node as usize + axis] = value[axis];
                }
            }
        }
        for stretches in self
            .0
            .iter()
            .filter(|stretches| !matches!(stretches.rule(model), Rule::NoSlip))
        {
            stretches.restore_fluxes(model, kinematics, x);
        }
        Ok(())
    }
}

impl Stretches {
    fn rule<'a>(&self, model: &'a Model) -> &'a Rule {
        model.rule(Owner::Side(self.side), self.cell)
    }

    fn axes(&self, model: &Model) -> std::ops::Range<usize> {
        if self.is_loosened || self.rule(model).slips() {
            self.side.axis()..self.side.axis() + 1
        } else {
            0..2
        }
    }

    /// Values at the nodes miss the flux of data that jumps, and of any data at a corner that
    /// another side has won. Each stretch makes that up with a parabola that vanishes at its ends.
    fn restore_fluxes(&self, model: &Model, kinematics: &Kinematics, x: &mut [f64]) {
        let grid = &*model.grid;
        let segments = &self.boundary.segments;
        let axis = self.side.axis();
        let wanted = match self.rule(model) {
            Rule::Velocity(formula) => fluxes(grid, kinematics, formula, segments),
            _ => vec![Flux::default(); segments.len()],
        };
        let rule = &grid.nodes.element.nodes;
        let stretches = self
            .nodes
            .chunks_exact(rule.len())
            .zip(self.positions.chunks_exact(rule.len()));
        for ((nodes, positions), (segment, flux)) in stretches.zip(segments.iter().zip(wanted)) {
            let length = distance(segment.points[0], segment.points[2]) * self.side.normal()[axis];
            let parabola = |k: usize| rule[k].0 * (1.0 - rule[k].0);
            let through = |value: &dyn Fn(usize) -> f64| -> f64 {
                (0..rule.len())
                    .map(|k| length * rule[k].1 * grid.measure(positions[k]) * value(k))
                    .sum()
            };
            let height = flux.missing_from(through(&|k| x[2 * nodes[k] as usize + axis]))
                / through(&parabola);
            for (k, &node) in nodes.iter().enumerate() {
                x[2 * node as usize + axis] += height * parabola(k);
            }
        }
    }
}
