//! Errors against a known solution.

use super::{Flow, Quantity};
use crate::error::Result;
use crate::linear::add_scaled;
use crate::plane::{Vec2, product, transpose};
use crate::problem::Exact;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The squared L2 norms of the velocity's error and of the velocity, then the same of their gradients.
type Squares = [f64; 4];

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Errors {
    last: Squares,
    summed: Squares,
}

/// Relative to the exact solution's norm, or absolute where that is zero.
fn relative(error: f64, exact: f64) -> f64 {
    (error / if exact > 0.0 { exact } else { 1.0 }).sqrt()
}

impl Errors {
    pub const NAMES: [&str; 5] = [
        "velocity_l2",
        "velocity_h1",
        "pressure_l2",
        "velocity_l2_total",
        "velocity_h1_total",
    ];

    pub fn add_step(&mut self, flow: &Flow) -> Result<()> {
        let Some(exact) = &flow.model.problem.exact else {
            return Ok(());
        };
        let pieces: Vec<usize> = flow.domain().pieces().collect();
        let parts: Vec<Result<Squares>> = pieces
            .par_chunks(64)
            .map(|pieces| velocity_squares(flow, exact, pieces))
            .collect();
        self.last = [0.0; 4];
        for part in parts {
            add_scaled(&mut self.last, 1.0, &part?);
        }
        add_scaled(&mut self.summed, 1.0, &self.last);
        Ok(())
    }

    /// `flow` is the last one added.
    pub fn report(&self, flow: &Flow) -> Result<Vec<(&'static str, f64)>> {
        let Some(exact) = &flow.model.problem.exact else {
            return Ok(Vec::new());
        };
        let l2 = |s: &Squares| Some(relative(s[0], s[1]));
        let h1 = |s: &Squares| Some(relative(s[0] + s[2], s[1] + s[3]));
        let values = [
            l2(&self.last),
            h1(&self.last),
            pressure_error(flow, exact)?,
            l2(&self.summed),
            h1(&self.summed),
        ];
        Ok(Self::NAMES
            .into_iter()
            .zip(values)
            .filter_map(|(name, value)| Some((name, value?)))
            .collect())
    }
}

fn velocity_squares(flow: &Flow, exact: &Exact, pieces: &[usize]) -> Result<Squares> {
    let (space, frame) = (&*flow.space, &flow.kinematics.frame);
    let rules: Vec<_> = pieces
        .iter()
        .map(|&piece| space.quadrature(piece))
        .collect();
    let mut places: Vec<Vec2> = Vec::new();
    rules
        .iter()
        .for_each(|rule| places.extend(rule.points.iter().map(|point| frame.map.at(point.at))));
    let (wanted, mut sums) = (exact.velocity.at_all(&places, flow.time())?, [0.0; 4]);
    let mut wanted = wanted.iter();
    for (&piece, rule) in pieces.iter().zip(&rules) {
        let samples = rule.sample_velocity(&space.velocities(piece, &flow.snapshot.velocity));
        for ((mut ours, point), wanted) in
            samples.into_iter().zip(rule.points.iter()).zip(&mut wanted)
        {
            if frame.angle != 0.0 {
                ours.value = frame.vector_to_lab(ours.value);
                ours.jacobian = product(
                    frame.map.linear,
                    product(ours.jacobian, transpose(frame.map.linear)),
                );
            }
            let ([u, v], [[ux, uy], [vx, vy]]) = (ours.value, ours.jacobian);
            add_squares(&mut sums, point.weight, &[u, v, ux, uy, vx, vy], wanted);
        }
    }
    Ok(sums)
}

#[inline(always)]
fn add_squares(sums: &mut Squares, weight: f64, ours: &[f64; 6], wanted: &[f64; 6]) {
    let (e, w): ([f64; 6], [f64; 6]) = (
        std::array::from_fn(|k| (ours[k] - wanted[k]).powi(2)),
        wanted.map(|w| w * w),
    );
    add_scaled(
        sums,
        weight,
        &[
            e[0] + e[1],
            w[0] + w[1],
            (e[2] + e[3]) + (e[4] + e[5]),
            (w[2] + w[3]) + (w[4] + w[5]),
        ],
    );
}

/// With the means removed, in each part of the fluid that is cut off from the rest.
fn pressure_error(flow: &Flow, exact: &Exact) -> Result<Option<f64>> {
    let Some(pressure) = &exact.pressure else {
        return Ok(None);
    };
    let regions = crate::fem::Regions::new(&flow.model, &flow.space);
    let mut samples: Vec<Vec<[f64; 3]>> = vec![Vec::new(); regions.closed.len() + 1];
    for piece in flow.domain().pieces() {
        let (points, mut ours) = (flow.domain().points(piece), Vec::new());
        let places: Vec<Vec2> = points.iter().map(|point| point.at).collect();
        flow.sample(Quantity::Pressure, piece, places.iter().copied(), &mut ours);
        let region = &mut samples[regions
            .of_piece(&flow.space, piece)
            .unwrap_or(regions.closed.len())];
        for ((point, ours), [wanted]) in points
            .iter()
            .zip(ours)
            .zip(flow.kinematics.evaluate(pressure, &places)?)
        {
            region.push([point.weight, ours - wanted, wanted]);
        }
    }
    let spread = |region: &Vec<[f64; 3]>, k: usize| {
        // About the first sample, so that a constant has no spread at all.
        let offset = |s: &[f64; 3]| s[k] - region[0][k];
        let mean = region.iter().map(|s| s[0] * offset(s)).sum::<f64>()
            / region.iter().map(|s| s[0]).sum::<f64>();
        region
            .iter()
            .map(|s| s[0] * (offset(s) - mean).powi(2))
            .sum::<f64>()
    };
    let [error, whole] = [1, 2].map(|k| samples.iter().map(|region| spread(region, k)).sum());
    Ok(Some(relative(error, whole)))
}
