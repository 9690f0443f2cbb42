//! The curves of a shape that another fluid fills: those of its walls that are in the box and
//! clear of the bodies.

use super::curve::{Curve, cell_size};
use super::{Domain, Scene, Segment};
use crate::error::Result;
use crate::grid::Grid;
use crate::plane::*;

/// In cells: ends this near one another, or a wall, meet it. That is above the error of the arcs.
const MEETING: f64 = 1e-4;
/// The points of a segment that go into a polyline.
const SAMPLES: u32 = 8;
/// Each fit to the true wall leaves about the square of what the last one did.
const FITS: usize = 3;

impl Domain {
    /// In this domain the `body` is a solid, and `walls` is the scene without it.
    pub fn curves_round(&self, body: usize, walls: &Scene) -> Result<Vec<Curve>> {
        let grid = &*self.grid;
        let mut left_over: Vec<&Segment> = self.segments_of(body).map(|own| own.1).collect();
        let mut curves = Vec::new();
        while !left_over.is_empty() {
            // The curve runs against its segments, which have the other fluid on their right.
            let from_wall = left_over.iter().position(|segment| {
                is_on_wall(grid, walls, segment.points[2])
                    && !is_on_wall(grid, walls, segment.points[0])
            });
            let line = chain(grid, walls, &mut left_over, from_wall.unwrap_or(0));
            let [first, last] = [line[0], line[line.len() - 1]];
            let length: f64 = line.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
            if length > 100.0 * MEETING * cell_size(grid, first) {
                let comes_round = from_wall.is_none() && meet(grid, first, last);
                let mut curve = Curve::along(grid, body, &line, comes_round)?;
                self.fit_to_wall(&mut curve)?;
                walls.land(grid, &mut curve);
                curves.push(curve);
            }
        }
        Ok(curves)
    }

    fn fit_to_wall(&self, curve: &mut Curve) -> Result<()> {
        let grid = &*self.grid;
        for _ in 0..FITS {
            let mut places = Vec::new();
            for station in curve.stations() {
                let in_box = grid.image_near(grid.bounds.centre(), station.at);
                let foot = self.scene.foot_on(curve.body, in_box);
                let way = foot.map_or([0.0; 2], |foot| scale(foot.gap, foot.normal));
                let at = add(station.at, way);
                places.push(along(at, -station.functions.parameter, curve.period));
            }
            curve.points = curve.knots.fit(&places)?;
        }
        Ok(())
    }
}

fn meet(grid: &Grid, a: Vec2, b: Vec2) -> bool {
    norm(grid.separation(a, b)) < MEETING * cell_size(grid, a)
}

fn is_on_wall(grid: &Grid, walls: &Scene, at: Vec2) -> bool {
    walls
        .nearest_wall(grid, at)
        .is_some_and(|foot| foot.gap < MEETING * cell_size(grid, at))
}

/// Takes segments end to end from the `first` on, until they reach a wall or run out.
fn chain(grid: &Grid, walls: &Scene, left_over: &mut Vec<&Segment>, first: usize) -> Vec<Vec2> {
    let mut line = vec![left_over[first].points[2]];
    let mut next = Some(first);
    while let Some(index) = next {
        let segment = left_over.swap_remove(index);
        let start = segment.points[2];
        let shift = sub(grid.image_near(line[line.len() - 1], start), start);
        for k in (0..SAMPLES).rev() {
            line.push(add(segment.at(f64::from(k) / f64::from(SAMPLES)).0, shift));
        }
        let end = segment.points[0];
        let gap = |k: &usize| norm(grid.separation(end, left_over[*k].points[2]));
        next = (0..left_over.len()).min_by(|a, b| gap(a).total_cmp(&gap(b)));
        next = next.filter(|&k| meet(grid, end, left_over[k].points[2]));
        if is_on_wall(grid, walls, end) {
            break;
        }
    }
    line.dedup();
    line
}
