//! The flow along a body's wall.

use super::{Flow, Quantity};
use crate::geometry::{Piece, Segment};
use crate::plane::*;
use crate::terms::WallLoad;
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// One short stretch of wall, on the grid and in its axes.
pub struct WallSample {
    pub piece: usize,
    pub segment: Segment,
    /// Into the fluid.
    pub normal: Vec2,
    pub length: f64,
    pub pressure: f64,
    /// The force per unit area on the body, averaged over the nearby wall.
    pub traction: Vec2,
}

impl Flow {
    /// A body's wall piece by piece, from its rightmost point on with the solid on the left.
    pub(crate) fn wall(&self, body: usize) -> Vec<WallSample> {
        let mut loads: Vec<&WallLoad> = self
            .snapshot
            .loads
            .iter()
            .filter(|load| load.body == body)
            .collect();
        loads.sort_by_key(|load| load.cell);
        chain(
            self.domain()
                .segments_of(body)
                .map(|(piece, segment)| self.wall_sample(piece, segment, &loads))
                .collect(),
        )
    }

    /// The discrete traction is accurate only as a mean, so it is averaged over a cell's width of
    /// wall that faces the same way.
    fn wall_sample(
        &self,
        &Piece {
            id: piece, cell, ..
        }: &Piece,
        segment: &Segment,
        loads: &[&WallLoad],
    ) -> WallSample {
        let [a, at, b] = segment.points;
        let grid = &self.model.grid;
        let normal = unit(left(sub(b, a)));
        let h = grid.h(cell);
        let mut cells: Vec<usize> = grid.touching(cell).chain([cell]).collect();
        cells.sort_unstable();
        cells.dedup();
        let in_cell = |cell: usize| {
            loads[loads.partition_point(|load| load.cell < cell)..]
                .iter()
                .take_while(move |load| load.cell == cell)
        };
        let mut sum = [0.0; 2];
        let mut total = 0.0;
        for load in cells
            .into_iter()
            .flat_map(in_cell)
            .filter(|load| dot(load.normal, normal) > 0.5)
        {
            let weight = load.area * (1.0 - norm(grid.separation(at, load.at)) / h).max(0.0);
            let local = [
                dot(load.traction, load.normal),
                cross(load.normal, load.traction),
            ];
            sum = along(sum, weight, local);
            total += weight;
        }
        let factor = if total > 0.0 {
            self.model.problem.density / total
        } else {
            0.0
        };
        let [pressing, shear] = scale(factor, sum);
        let pressure = self.value(Quantity::Pressure, piece, at);
        // Simpson's rule on the speed along the parabola through the three points.
        let bend = sub(scale(4.0, at), scale(2.0, add(a, b)));
        let length =
            (norm(add(sub(b, a), bend)) + 4.0 * distance(a, b) + norm(sub(sub(b, a), bend))) / 6.0;
        WallSample {
            piece,
            segment: segment.clone(),
            normal,
            length,
            pressure,
            traction: along(scale(pressing, normal), shear, left(normal)),
        }
    }
}

/// Puts pieces end to end. Each has the solid on its right, so the next one is that which ends
/// where this starts.
fn chain(samples: Vec<WallSample>) -> Vec<WallSample> {
    let entry = |k: usize| GeomWithData::new(samples[k].segment.points[2], k);
    let mut left_over = RTree::bulk_load((0..samples.len()).map(entry).collect());
    let mut places = vec![0; samples.len()];
    let rightness = |k: &usize| samples[*k].segment.points[2][0];
    let mut next = (0..samples.len())
        .rev()
        .max_by(|a, b| rightness(a).total_cmp(&rightness(b)));
    while let Some(k) = next {
        places[k] = samples.len() - left_over.size();
        left_over.remove(&entry(k));
        let last = &samples[k];
        let mut least = f64::INFINITY;
        next = None;
        for near in left_over.nearest_neighbor_iter(&last.segment.points[0]) {
            let sample = &samples[near.data];
            let gap = distance(last.segment.points[0], sample.segment.points[2]);
            if gap >= least {
                break;
            }
            // The other side of a wall of no thickness ends there too, and is for after its tip.
            let turning_back =
                1e-3 * (last.length + sample.length) * (1.0 - dot(last.normal, sample.normal));
            let cost = gap + turning_back.min(0.5 * last.length);
            if next.is_none() || cost < least {
                least = cost;
                next = Some(near.data);
            }
        }
    }
    let mut placed: Vec<(usize, WallSample)> = places.into_iter().zip(samples).collect();
    placed.sort_by_key(|own| own.0);
    placed.into_iter().map(|own| own.1).collect()
}
