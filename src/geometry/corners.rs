//! The corners and tips that point into the fluid, as the cut cells have them.

use super::{Domain, Piece, Segment};
use crate::plane::*;
use std::f64::consts::PI;

/// A wall has a corner where it turns by more than this, which its arcs never do.
const LEAST_TURN: f64 = 0.35;
/// In cells: a level set's kink is cut off by chords that are shorter than this.
const SHORT: f64 = 1e-3;
/// Ends that are this many cells apart are one point.
const SAME: f64 = 1e-7;
/// The short segments that may lie at one corner.
const MOST_SHORT: usize = 64;

#[derive(Clone, Copy)]
pub struct Corner {
    pub at: Vec2,
    /// The wall's tangents, with the fluid on their left.
    pub before: Vec2,
    pub after: Vec2,
}

impl Corner {
    /// To the right, up to π at the tip of a wall of no thickness.
    pub fn turn(&self) -> f64 {
        let turn = super::turn(self.after, self.before);
        if turn < SHORT - PI { PI } else { turn }
    }

    /// Into the fluid.
    pub fn direction(&self) -> Vec2 {
        unit(sub(self.before, self.after))
    }
}

impl Domain {
    /// The one at the end of a segment of a body's wall, if there is one.
    pub fn corner_after(&self, cut: &Piece, segment: &Segment) -> Option<Corner> {
        let h = self.grid.h(cut.cell);
        let is_short = |own: &Segment| distance(own.points[0], own.points[2]) < SHORT * h;
        if is_short(segment) {
            return None;
        }
        let mut ends = vec![segment.points[2]];
        let mut next = self.successor(cut.cell, segment)?;
        while is_short(next) && ends.len() < MOST_SHORT {
            ends.push(self.grid.image_near(ends[0], next.points[2]));
            next = self.successor(cut.cell, next)?;
        }
        let mut corner = Corner {
            at: ends[0],
            before: unit(segment.at(1.0).1),
            after: unit(next.at(0.0).1),
        };
        let direction = corner.direction();
        for end in ends {
            if dot(sub(end, corner.at), direction) > 0.0 {
                corner.at = end;
            }
        }
        (corner.turn() > LEAST_TURN).then_some(corner)
    }

    /// The segments of the bodies' walls in a cell and round it.
    pub fn segments_round(&self, cell: usize) -> impl Iterator<Item = &Segment> {
        let cells = self.grid.touching(cell).chain([cell]);
        cells
            .flat_map(|cell| self.pieces_in(cell))
            .filter_map(|piece| self.cut(piece))
            .flat_map(|cut| &cut.wall.segments)
            .filter(|own| own.owner.body().is_some() && own.points[0] != own.points[2])
    }

    /// The segment that starts nearest the end of one in a cell. Of a thin wall's two sides, that
    /// is the one that turns least.
    fn successor(&self, cell: usize, segment: &Segment) -> Option<&Segment> {
        let h = self.grid.h(cell);
        let (end, tangent) = segment.at(1.0);
        let mut best = None;
        let mut least = SHORT;
        for next in self.segments_round(cell) {
            let gap = norm(self.grid.separation(end, next.points[0])) / h;
            if gap < SHORT && !std::ptr::eq(next, segment) {
                let cost = gap + SAME * (1.0 - dot(unit(tangent), unit(next.at(0.0).1)));
                if cost < least {
                    least = cost;
                    best = Some(next);
                }
            }
        }
        best
    }
}
