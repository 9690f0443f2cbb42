//! How far the fields are from being resolved, and where.
//!
//! The error of a load is about the product of the flow's error and that of the adjoint flow, which falls off with the
//! distance from the body. With η² the estimate of `fem::estimate` and w that fall-off, the relative error is taken as
//!
//! Σ w η² / Σ w ∫ |∇u|²,
//!
//! since ν ∫ |∇u|² is the power of the loads. A scalar is wanted everywhere, so its w is 1.

use super::Flow;
use crate::fem::estimate::{Estimate, estimates};
use crate::plane::{Rect, Vec2};

/// A corner between two velocities has a gradient that no grid resolves, and does no harm where viscosity rules. So at the
/// box's sides a piece's error counts in full only from this Péclet number on, of the speeds within it.
const INERTIAL: f64 = 10.0;
/// A field that varies by less than this share of its size is uniform but for round-off.
const UNIFORM: f64 = 1e-6;
/// A field that has died away is weighed against this share of the most by which it once varied.
const FADED: f64 = 0.1;

/// One field's.
pub struct Accuracy {
    /// For each piece's number, its part of the relative error.
    pub errors: Vec<f64>,
}

impl Accuracy {
    pub fn total(&self) -> f64 {
        self.errors.iter().sum()
    }

    /// The piece with the most.
    pub fn worst(&self) -> usize {
        (0..self.errors.len())
            .max_by(|&a, &b| self.errors[a].total_cmp(&self.errors[b]))
            .unwrap_or(0)
    }
}

impl Flow {
    /// By how much the velocity and each scalar vary.
    pub(crate) fn variations(&self) -> Vec<f64> {
        let (snapshot, mut active) = (&*self.snapshot, vec![false; self.space.nodes.count]);
        self.space
            .nodes_in_fluid()
            .for_each(|node| active[node] = true);
        let of_field = |values: &[f64], width: usize| {
            let (mut low, mut high) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
            for (node, _) in values
                .chunks_exact(width)
                .zip(&active)
                .filter(|(_, active)| **active)
            {
                for (part, &value) in node.iter().enumerate() {
                    (low[part], high[part]) = (low[part].min(value), high[part].max(value));
                }
            }
            (0..width)
                .map(|part| high[part] - low[part] + UNIFORM * high[part].abs())
                .fold(0.0, f64::max)
        };
        // Fluid that pressure holds at rest moves by round-off.
        let held = UNIFORM
            * snapshot
                .pressure
                .iter()
                .fold(0.0, |most: f64, p| most.max(p.abs()))
                .sqrt();
        let scalars = snapshot
            .scalars
            .iter()
            .take(self.model.problem.scalars.len())
            .map(|values| of_field(values, 1));
        [of_field(&snapshot.velocity, 2) + held]
            .into_iter()
            .chain(scalars)
            .collect()
    }

    /// Of the velocity, then of each scalar. `peaks` are the greatest `variations` so far, if any are known.
    pub(crate) fn accuracies(&self, peaks: &[f64]) -> Vec<Accuracy> {
        let (space, grid, snapshot) = (&*self.space, &*self.model.grid, &*self.snapshot);
        let (variations, boxes) = (self.variations(), self.domain().body_boxes());
        let weigh = |field: usize, estimates: &[Estimate], weights: &dyn Fn(usize) -> Vec2| {
            let variation = FADED
                * peaks
                    .get(field)
                    .map_or(variations[field], |peak| peak.max(variations[field]));
            let mut gradient =
                variation * variation * grid.measure(grid.bounds.centre()) + f64::MIN_POSITIVE;
            let mut errors = vec![0.0; estimates.len()];
            for piece in space.domain.pieces() {
                let [of_error, of_gradient] = weights(piece);
                errors[piece] = of_error * estimates[piece].error;
                gradient += of_gradient * estimates[piece].gradient;
            }
            Accuracy {
                errors: errors.into_iter().map(|error| error / gradient).collect(),
            }
        };
        let of_flow = estimates(space, |piece| space.velocities(piece, &snapshot.velocity));
        let weights = |piece: usize| {
            let (rect, cell) = (space.rect(piece), space.domain.cell_of(piece));
            let nearness = boxes
                .iter()
                .flatten()
                .map(|body| nearness(self, body, &rect))
                .reduce(f64::max);
            let volume = space.domain.fraction(piece) * rect.area() * grid.measure(rect.centre());
            let peclet = (of_flow[piece].gradient / volume).sqrt() * grid.h(cell).powi(2)
                / self.model.problem.viscosity;
            let is_near_side = |cell: usize| {
                crate::Side::ALL
                    .into_iter()
                    .any(|side| grid.is_on_side(cell, side))
            };
            let counts = if grid.touching(cell).any(is_near_side) {
                (peclet / INERTIAL).min(1.0)
            } else {
                1.0
            };
            [counts, 1.0].map(|share| share * nearness.unwrap_or(1.0))
        };
        let mut all = vec![weigh(0, &of_flow, &weights)];
        for (index, values) in snapshot
            .scalars
            .iter()
            .enumerate()
            .take(self.model.problem.scalars.len())
        {
            all.push(weigh(
                1 + index,
                &estimates(space, |piece| [space.values(piece, values)]),
                &|_| [1.0; 2],
            ));
        }
        all
    }
}

/// w, for the body in this box.
fn nearness(flow: &Flow, body: &Rect, cell: &Rect) -> f64 {
    let offset = flow.model.grid.separation(body.centre(), cell.centre());
    let gaps = [0, 1].map(|k| (offset[k].abs() - 0.5 * (body.size()[k] + cell.size()[k])).max(0.0));
    (1.0 + crate::plane::norm(gaps) / body.longer_side()).powi(-2)
}
