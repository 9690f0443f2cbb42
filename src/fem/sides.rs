//! The velocities that the box's sides fix.
//!
//! A cut piece takes its side's condition by Nitsche's method instead, since some of its nodes are
//! not in the fluid.

use super::data::{Flux, fluxes};
use super::space::Space;
use super::{Field, Fields};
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
            _ if grid.is_axis(stretches.side) => 4,
            Rule::NoSlip
                if model
                    .problem
                    .swirl_at(Owner::Side(stretches.side))
                    .is_none() =>
            {
                3
            }
            Rule::NoSlip => 2,
            Rule::Velocity(_) => 1,
            _ => 0,
        });
        Self(all)
    }

    /// Marks the unknowns that are fixed. One that `varies_across` need not vanish on the axis, where the terms
    /// in 1/r keep it regular.
    pub fn mark(&self, model: &Model, fields: &Fields, varies_across: bool, fixed: &mut [bool]) {
        // Swirl that nothing drives is there for the disturbances alone.
        if model.has_swirl && !varies_across && !model.problem.drives_swirl() {
            fixed[fields.range(Field::Swirl)].fill(true);
        }
        for stretches in &self.0 {
            if varies_across && model.grid.is_axis(stretches.side) {
                continue;
            }
            let first_swirl = stretches.first_swirl(model, fields);
            for &node in &stretches.nodes {
                for axis in stretches.axes(model) {
                    fixed[2 * node as usize + axis] = true;
                }
                if let Some(first) = first_swirl {
                    fixed[first + node as usize] = true;
                }
            }
        }
    }

    /// Sets their values.
    pub fn set(
        &self,
        model: &Model,
        fields: &Fields,
        kinematics: &Kinematics,
        x: &mut [f64],
    ) -> Result<()> {
        for stretches in &self.0 {
            let Some(first) = stretches.first_swirl(model, fields) else {
                continue;
            };
            let values = match model.problem.swirl_at(Owner::Side(stretches.side)) {
                Some(swirl) => kinematics.evaluate(&swirl.velocity, &stretches.positions)?,
                None => vec![[0.0]; stretches.nodes.len()],
            };
            for (&node, [value]) in stretches.nodes.iter().zip(values) {
                x[first + node as usize] = value;
            }
        }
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

    /// The swirl's place in the state vector, if there is any and they fix it.
    fn first_swirl(&self, model: &Model, fields: &Fields) -> Option<usize> {
        let is_fixed = self.axes(model).len() == 2 || model.grid.is_axis(self.side);
        (model.has_swirl && is_fixed).then(|| fields.range(Field::Swirl).start)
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
