//! The flow along a body's wall.

use super::{Flow, Quantity};
use crate::fem::WallLoad;
use crate::geometry::Segment;
use crate::plane::*;

/// One short piece of wall.
pub struct WallSample {
    pub cell: usize,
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
        let mut loads: Vec<&WallLoad> = self.snapshot.loads.iter().filter(|load| load.body == body).collect();
        loads.sort_by_key(|load| load.cell);
        let segments =
            self.domain.cuts.iter().flat_map(|cut| cut.segments.iter().map(move |segment| (cut.cell, *segment)));
        let own = segments
            .filter(|(_, segment)| segment.owner.body() == Some(body) && segment.points[0] != segment.points[2]);
        chain(own.map(|(cell, segment)| self.wall_sample(cell, segment, &loads)).collect())
    }

    /// The discrete traction is accurate only as a mean, so it is averaged over a cell's width of wall that faces the same way.
    fn wall_sample(&self, cell: usize, segment: Segment, loads: &[&WallLoad]) -> WallSample {
        let ([a, at, b], grid) = (segment.points, &self.model.grid);
        let (normal, h) = (unit(left(sub(b, a))), grid.h(cell));
        let mut cells: Vec<usize> = grid.touching(cell).chain([cell]).collect();
        cells.sort_unstable();
        cells.dedup();
        let in_cell = |cell: usize| {
            loads[loads.partition_point(|load| load.cell < cell)..].iter().take_while(move |load| load.cell == cell)
        };
        let (mut sum, mut total) = ([0.0; 2], 0.0);
        for load in cells.into_iter().flat_map(in_cell).filter(|load| dot(load.normal, normal) > 0.5) {
            let weight = load.area * (1.0 - norm(grid.separation(at, load.at)) / h).max(0.0);
            (sum, total) = (
                along(sum, weight, [dot(load.traction, load.normal), cross(load.normal, load.traction)]),
                total + weight,
            );
        }
        let [pressing, shear] = scale(if total > 0.0 { self.model.problem.density / total } else { 0.0 }, sum);
        let pressure = self.in_cell(cell).value(Quantity::Pressure, at);
        // Simpson's rule on the speed along the parabola through the three points.
        let bend = sub(scale(4.0, at), scale(2.0, add(a, b)));
        let length = (norm(add(sub(b, a), bend)) + 4.0 * distance(a, b) + norm(sub(sub(b, a), bend))) / 6.0;
        WallSample {
            cell,
            segment,
            normal,
            length,
            pressure,
            traction: along(scale(pressing, normal), shear, left(normal)),
        }
    }
}

/// Puts pieces end to end. Each has the solid on its right, so the next one is that which ends where this starts.
fn chain(mut left_over: Vec<WallSample>) -> Vec<WallSample> {
    let mut chained: Vec<WallSample> = Vec::with_capacity(left_over.len());
    while !left_over.is_empty() {
        let cost = |sample: &WallSample| {
            chained
                .last()
                .map_or(-sample.segment.points[2][0], |last| distance(last.segment.points[0], sample.segment.points[2]))
        };
        let next = (0..left_over.len()).min_by(|&i, &j| cost(&left_over[i]).total_cmp(&cost(&left_over[j])));
        chained.push(left_over.swap_remove(next.unwrap_or(0)));
    }
    chained
}
