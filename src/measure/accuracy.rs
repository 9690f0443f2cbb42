//! How far the fields are from being resolved, and where.
//!
//! The error of a load is about the product of the flow's error and that of the adjoint flow, which
//! falls off with the distance from the body. With η² the estimate of `fem::estimate` and w that
//! fall-off, the relative error is taken as
//!
//! Σ w η² / Σ w ∫ |∇u|²,
//!
//! since ν ∫ |∇u|² is the power of the loads. A scalar is wanted everywhere, so its w is 1.
//!
//! The load on a side is taken from the stress there, so its error is that of the gradient itself: the mean of that along
//! the side, over the mean gradient.

use super::Flow;
use super::reach::Reach;
use crate::fem::estimate::{Estimate, estimates};
use crate::fem::{Field, Space, Support};
use crate::grid::Side;
use crate::plane::{Rect, Vec2, norm};
use crate::problem::Scheme;
use std::sync::Arc;

/// A corner between two velocities has a gradient that no grid resolves, and does no harm where
/// viscosity rules. So at the box's sides a piece's error counts in full only from this Péclet
/// number on, of the speeds within it.
const INERTIAL: f64 = 10.0;
/// A field that varies by less than this share of its size is uniform but for round-off.
const UNIFORM: f64 = 1e-6;
/// A jump in the forcing may stir a uniform stream by this share of its speed.
const STIRRED: f64 = 1e-3;
/// A flow is weighed against no less than this share of the speed of its interfaces' waves.
const BECALMED: f64 = 1e-3;
/// A field that has died away is weighed against this share of the most by which it once varied.
const FADED: f64 = 0.1;

/// That of one field, or of some data.
pub struct Accuracy {
    pub field: Option<Field>,
    /// If it is that of the load on a side.
    pub side: Option<Side>,
    pub space: Arc<Space>,
    /// For each piece's number, its part of the relative error.
    pub errors: Vec<f64>,
}

/// What a piece's error and its gradient count for.
struct Weights {
    of_error: f64,
    of_gradient: f64,
}

/// Whether a field within these bounds is the same everywhere.
pub fn is_uniform([low, high]: Vec2) -> bool {
    (high - low).is_finite() && high - low <= UNIFORM * high.abs()
}

impl Accuracy {
    pub fn total(&self) -> f64 {
        self.errors.iter().sum()
    }

    /// Each time that a piece is halved, its error falls by the first of these powers of two in each part, and by the
    /// second in all.
    pub fn gains(&self) -> [f64; 2] {
        let degree = self.space.grid().degree as f64;
        match self.side {
            Some(_) => [degree + 1.0, degree],
            None => [2.0 * degree + 2.0, 2.0 * degree],
        }
    }

    /// The piece with the most.
    pub fn worst(&self) -> usize {
        (0..self.errors.len())
            .max_by(|&a, &b| self.errors[a].total_cmp(&self.errors[b]))
            .unwrap_or(0)
    }
}

impl Flow {
    /// The velocity and the scalars, each with its space. The swirl counts with the velocity.
    fn resolved_fields(&self) -> impl Iterator<Item = (Field, &Arc<Space>)> {
        self.fields
            .entries
            .iter()
            .filter_map(|entry| match entry.support {
                Support::Volume(medium)
                    if !matches!(entry.field, Field::Pressure | Field::Swirl) =>
                {
                    Some((entry.field, self.fields.space(medium)))
                }
                _ => None,
            })
    }

    /// By how much the velocity and each scalar vary.
    pub(crate) fn variations(&self) -> Vec<f64> {
        let mut variations = Vec::new();
        for (field, space) in self.resolved_fields() {
            let components = field.components(&self.model.problem);
            let values = self.values(field);
            let has_it = |node: usize| match field {
                Field::Concentration(scalar) => {
                    self.model.problem.lives_in(scalar, space.fluid_at(node))
                }
                _ => true,
            };
            let mut variation = 0.0_f64;
            for component in 0..components {
                let own = || {
                    space
                        .nodes_within()
                        .filter(|&node| has_it(node))
                        .map(|node| values[components * node + component])
                };
                let low = own().fold(f64::INFINITY, f64::min);
                let high = own().fold(f64::NEG_INFINITY, f64::max);
                variation = variation.max(high - low + UNIFORM * high.abs());
            }
            variations.push(variation);
        }
        if self.model.has_swirl {
            variations[0] = variations[0].max(self.magnitude(Field::Swirl, &self.space));
        }
        // Fluid that pressure holds at rest moves by round-off.
        let pressure = self
            .values(Field::Pressure)
            .iter()
            .map(|p| p.abs())
            .fold(0.0, f64::max);
        variations[0] += UNIFORM * pressure.sqrt();
        // A law that fails here is for the solver to report.
        variations[0] += BECALMED
            * self
                .interfaces()
                .wave_speed(&self.snapshot.values)
                .unwrap_or(0.0);
        // Round a steady elastic body it moves with what is left of that body's creep, which may be
        // this many times faster in a gap.
        const SQUEEZE: f64 = 100.0;
        let problem = &self.model.problem;
        for body in problem.elastic_bodies() {
            if problem.scheme == Scheme::Steady {
                let rates = self.values(Field::Flexing(body)).iter();
                variations[0] += SQUEEZE / FADED * rates.fold(0.0, |most, own| own.abs().max(most));
            }
        }
        variations
    }

    /// The same, or the `earlier` ones where those are known and greater.
    pub(crate) fn greatest_variations(&self, earlier: &[f64]) -> Vec<f64> {
        let mut variations = self.variations();
        for (variation, earlier) in variations.iter_mut().zip(earlier) {
            *variation = variation.max(*earlier);
        }
        variations
    }

    /// Of the velocity, then of each scalar, then of each wall of the box whose load is wanted. `peaks` are the greatest `variations` so far, if any
    /// are known.
    pub(crate) fn accuracies(&self, peaks: &[f64]) -> Vec<Accuracy> {
        let grid = &self.model.grid;
        let problem = &self.model.problem;
        let mut reach = Reach::default();
        if problem.adapt.is_some() {
            reach = self.reach(&problem.goals.names);
            // With no body, the walls of the box are what a steady flow is about.
            for side in Side::ALL
                .into_iter()
                .filter(|_| problem.bodies.is_empty() && problem.scheme == Scheme::Steady)
            {
                reach.sides[side as usize] |=
                    problem.side_rule(side).grips() && !problem.has_steady_goals();
            }
        }
        let mut boxes = self.domain().body_boxes();
        // What a goal reads has its errors from all the way between that and the bodies.
        if let Some(region) = reach
            .region
            .filter(|_| !problem.goals.names.is_empty() && !problem.has_steady_goals())
        {
            let around: Vec<_> = boxes
                .iter()
                .map(|own| Some((*own)?.joined(&region)))
                .collect();
            boxes = around;
        }
        let mut of_sides = Vec::new();
        let mut all = Vec::new();
        for ((field, space), variation) in
            self.resolved_fields().zip(self.greatest_variations(peaks))
        {
            let values = self.values(field);
            let estimates = match field {
                Field::Velocity if self.model.has_swirl => estimates(space, |piece| {
                    let [u, v] = space.velocities(piece, values);
                    [u, v, space.values(piece, self.values(Field::Swirl))]
                }),
                Field::Velocity => estimates(space, |piece| space.velocities(piece, values)),
                _ => estimates(space, |piece| [space.values(piece, values)]),
            };
            let mut gradient = (FADED * variation).powi(2) * grid.measure(grid.bounds.centre())
                + f64::MIN_POSITIVE;
            let mut errors = vec![0.0; estimates.len()];
            for piece in space.domain.pieces() {
                let weights = match field {
                    Field::Velocity => self.weights(&boxes, piece, &estimates[piece]),
                    _ => Weights {
                        of_error: 1.0,
                        of_gradient: 1.0,
                    },
                };
                errors[piece] = weights.of_error * estimates[piece].error;
                gradient += weights.of_gradient * estimates[piece].gradient;
            }
            let share = f64::from(!self.is_round_off(field, space, variation)) / gradient;
            for error in errors.iter_mut() {
                *error *= share;
            }
            if field == Field::Velocity && share > 0.0 {
                let is_wanted = |side: &Side| {
                    reach.sides[*side as usize] && !problem.side_rule(*side).is_open()
                };
                let sides = Side::ALL.into_iter().filter(is_wanted);
                of_sides
                    .extend(sides.map(|side| self.accuracy_of_side(side, &estimates, variation)));
            }
            all.push(Accuracy {
                side: None,
                field: Some(field),
                space: space.clone(),
                errors,
            });
        }
        all.append(&mut of_sides);
        all
    }

    /// From the velocity's `estimates` and its `variation`. In a corner of the box the stress may be infinite, so the
    /// pieces there are left out.
    fn accuracy_of_side(&self, side: Side, estimates: &[Estimate], variation: f64) -> Accuracy {
        let grid = &self.model.grid;
        let domain = self.domain();
        let mut errors = vec![0.0; estimates.len()];
        let mut load = f64::MIN_POSITIVE;
        for piece in domain.pieces_on(side).filter(|_| !grid.is_axis(side)) {
            let rect = self.space.rect(piece);
            let measure = domain.fraction(piece) * grid.measure(rect.centre());
            let area = measure * rect.size()[1 - side.axis()];
            let volume = measure * rect.area();
            let is_in_corner = Side::ALL
                .into_iter()
                .any(|other| other != side && grid.is_on_side(domain.cell_of(piece), other));
            if !is_in_corner {
                errors[piece] = area * (estimates[piece].error / volume).sqrt();
            }
            load += area
                * ((estimates[piece].gradient / volume).sqrt()
                    + FADED * variation / grid.bounds.longer_side());
        }
        errors.iter_mut().for_each(|error| *error /= load);
        Accuracy {
            field: Some(Field::Velocity),
            side: Some(side),
            space: self.space.clone(),
            errors,
        }
    }

    /// Whether all that a field varies by is noise: because its data keep it uniform, or its
    /// greatest `variation` is no more than `variations` allows for.
    fn is_round_off(&self, field: Field, space: &Space, variation: f64) -> bool {
        if let Field::Concentration(scalar) | Field::Inside(scalar, _) = field
            && self
                .snapshot
                .bounds
                .get(scalar)
                .is_some_and(|&own| is_uniform(own))
        {
            return true;
        }
        let is_stirred = field == Field::Velocity
            && self.model.features.has_forcing
            && self.model.problem.bodies.is_empty();
        variation <= if is_stirred { STIRRED } else { 2.0 * UNIFORM } * self.magnitude(field, space)
    }

    /// The greatest size of any component at the nodes.
    pub(crate) fn magnitude(&self, field: Field, space: &Space) -> f64 {
        let components = field.components(&self.model.problem);
        let at_nodes = space
            .nodes_within()
            .flat_map(|node| &self.values(field)[components * node..][..components]);
        at_nodes.fold(0.0, |greatest: f64, value| greatest.max(value.abs()))
    }

    /// For the velocity. `boxes` are the bodies'.
    fn weights(&self, boxes: &[Option<Rect>], piece: usize, estimate: &Estimate) -> Weights {
        let grid = &self.model.grid;
        let rect = self.space.rect(piece);
        let cell = self.domain().cell_of(piece);
        let of_gradient = boxes
            .iter()
            .flatten()
            .map(|body| self.nearness(body, &rect))
            .reduce(f64::max)
            .unwrap_or(1.0);
        let is_at_side = |cell: usize| {
            Side::ALL
                .into_iter()
                .any(|side| grid.is_on_side(cell, side))
        };
        if !grid.touching(cell).any(is_at_side) || self.is_in_gap_at_side(cell) {
            return Weights {
                of_error: of_gradient,
                of_gradient,
            };
        }
        let volume = self.domain().fraction(piece) * rect.area() * grid.measure(rect.centre());
        // A law that fails here is for the solver to report.
        let viscosity = self
            .viscosities(piece, &[self.domain().inner_point(piece)])
            .map_or(0.0, |all| all[0]);
        let peclet = (estimate.gradient / volume).sqrt() * grid.h(cell).powi(2) / viscosity;
        Weights {
            of_error: of_gradient * (peclet / INERTIAL).min(1.0),
            of_gradient,
        }
    }

    /// Whether a body's wall is in or beside a cell, and does not meet the box's side there.
    fn is_in_gap_at_side(&self, cell: usize) -> bool {
        const ON_SIDE: f64 = 1e-6;
        let grid = &self.model.grid;
        let within = grid.bounds.grown(-ON_SIDE * grid.h(cell));
        let mut ends = self
            .domain()
            .segments_round(cell)
            .flat_map(|own| own.points)
            .peekable();
        ends.peek().is_some() && ends.all(|end| within.contains(end))
    }

    /// w, for the body in this box.
    fn nearness(&self, body: &Rect, cell: &Rect) -> f64 {
        let offset = self.model.grid.separation(body.centre(), cell.centre());
        let gaps =
            [0, 1].map(|k| (offset[k].abs() - 0.5 * (body.size()[k] + cell.size()[k])).max(0.0));
        (1.0 + norm(gaps) / body.longer_side()).powi(-2)
    }
}
