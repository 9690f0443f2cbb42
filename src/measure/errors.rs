//! Errors against a known solution.

use super::{Flow, Quantity};
use crate::error::Result;
use crate::fem::basis::{add_scaled, combine};
use crate::geometry::Point;
use crate::linear::vectorized;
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
    pub const NAMES: [&str; 5] =
        ["velocity_l2", "velocity_h1", "pressure_l2", "velocity_l2_total", "velocity_h1_total"];

    pub fn add_step(&mut self, flow: &Flow) -> Result<()> {
        let Some(exact) = &flow.model.problem.exact else { return Ok(()) };
        let cells: Vec<usize> = flow.domain.active_cells().collect();
        let parts: Vec<Result<Squares>> =
            cells.par_chunks(64).map(|cells| velocity_squares(flow, exact, cells)).collect();
        self.last = [0.0; 4];
        for part in parts {
            add_scaled(&mut self.last, 1.0, &part?);
        }
        add_scaled(&mut self.summed, 1.0, &self.last);
        Ok(())
    }

    /// `flow` is the last one added.
    pub fn report(&self, flow: &Flow) -> Result<Vec<(&'static str, f64)>> {
        let Some(exact) = &flow.model.problem.exact else { return Ok(Vec::new()) };
        let l2 = |s: &Squares| Some(relative(s[0], s[1]));
        let h1 = |s: &Squares| Some(relative(s[0] + s[2], s[1] + s[3]));
        let values = [l2(&self.last), h1(&self.last), pressure_error(flow, exact)?, l2(&self.summed), h1(&self.summed)];
        Ok(Self::NAMES.into_iter().zip(values).filter_map(|(name, value)| Some((name, value?))).collect())
    }
}

fn velocity_squares(flow: &Flow, exact: &Exact, cells: &[usize]) -> Result<Squares> {
    let (mut points, mut ends) = (Vec::<Point>::with_capacity(20 * cells.len()), Vec::new());
    for &cell in cells {
        flow.domain.append_points(cell, &mut points);
        ends.push(points.len());
    }
    let wanted = exact.velocity.at_all(&points.iter().map(|point| point.at).collect::<Vec<_>>(), flow.time())?;
    Ok(vectorized(
        #[inline(always)]
        || {
            let (mut sums, mut first) = ([0.0; 4], 0);
            for (&cell, &end) in cells.iter().zip(&ends) {
                let local = flow.in_cell(cell);
                if flow.domain.cut(cell).is_none() {
                    let ours = local.frame.at_gauss_points(&local.velocity);
                    (first..end)
                        .zip(&ours)
                        .for_each(|(k, ours)| add_squares(&mut sums, points[k].weight, ours, &wanted[k]));
                } else {
                    for k in first..end {
                        let basis = local.frame.at(points[k].at);
                        let ([[ux, uy], [vx, vy]], [u, v]) = (
                            basis.jacobian(&local.velocity),
                            local.velocity.each_ref().map(|c| combine(&basis.value, c)),
                        );
                        add_squares(&mut sums, points[k].weight, &[u, v, ux, uy, vx, vy], &wanted[k]);
                    }
                }
                first = end;
            }
            sums
        },
    ))
}

#[inline(always)]
fn add_squares(sums: &mut Squares, weight: f64, ours: &[f64; 6], wanted: &[f64; 6]) {
    let (e, w): ([f64; 6], [f64; 6]) = (std::array::from_fn(|k| (ours[k] - wanted[k]).powi(2)), wanted.map(|w| w * w));
    add_scaled(sums, weight, &[e[0] + e[1], w[0] + w[1], (e[2] + e[3]) + (e[4] + e[5]), (w[2] + w[3]) + (w[4] + w[5])]);
}

/// With the means removed, in each part of the fluid that is cut off from the rest.
fn pressure_error(flow: &Flow, exact: &Exact) -> Result<Option<f64>> {
    let Some(pressure) = &exact.pressure else { return Ok(None) };
    let regions = crate::fem::Regions::new(&flow.model, &flow.domain);
    let mut samples: Vec<Vec<[f64; 3]>> = vec![Vec::new(); regions.closed.len() + 1];
    for cell in flow.domain.active_cells() {
        let (local, points) = (flow.in_cell(cell), flow.domain.points(cell));
        let wanted = pressure.at_all(&points.iter().map(|point| point.at).collect::<Vec<_>>(), flow.time())?;
        let sample = |(point, [wanted]): (&Point, [f64; 1])| {
            [point.weight, local.value(Quantity::Pressure, point.at) - wanted, wanted]
        };
        samples[regions.of_cell(&flow.domain, cell).unwrap_or(regions.closed.len())]
            .extend(points.iter().zip(wanted).map(sample));
    }
    let spread = |region: &Vec<[f64; 3]>, k: usize| {
        // About the first sample, so that a constant has no spread at all.
        let offset = |s: &[f64; 3]| s[k] - region[0][k];
        let mean = region.iter().map(|s| s[0] * offset(s)).sum::<f64>() / region.iter().map(|s| s[0]).sum::<f64>();
        region.iter().map(|s| s[0] * (offset(s) - mean).powi(2)).sum::<f64>()
    };
    let [error, whole] = [1, 2].map(|k| samples.iter().map(|region| spread(region, k)).sum());
    Ok(Some(relative(error, whole)))
}
