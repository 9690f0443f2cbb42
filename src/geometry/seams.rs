//! Seams: short cuts through the fluid that go on from each sharp edge.
//!
//! Round an edge the fluid is one piece, and one polynomial cannot serve both sides of a wall. The
//! pieces are therefore kept apart for a cell or two beyond the edge, and joined there weakly. They
//! merge only at the seam's end, where the flow is smooth, so nothing jumps as the edge crosses
//! from cell to cell.

use super::path::{Path, Span};
use super::primitive::Primitive;
use super::scene::Scene;
use crate::grid::Grid;
use crate::plane::*;

/// In cells.
const LENGTH: f64 = 2.0;
/// An outline that turns by more than this has a sharp edge, also where it does so at two corners a
/// short way apart.
pub(super) const SHARP: f64 = 2.0 * std::f64::consts::FRAC_PI_3;
/// The greatest such way, in cells.
const BLUNT: f64 = 1.0;
/// An edge this many cells from another wall is joined to that, and is none.
const JOINED: f64 = 1e-6;

/// In a path's own frame, or in its body's.
#[derive(Clone)]
pub struct Edge {
    pub(super) at: Vec2,
    /// Away from the path.
    pub(super) direction: Vec2,
    pub(super) width: f64,
    /// 1 if the path turns left there, −1 if right, 0 if it ends.
    pub(super) turn: f64,
    /// How far within the solid its seam starts, if its place is not known exactly.
    pub(super) root: f64,
}

impl Edge {
    /// Where a `map` puts the edge. None if it is blunt for the cells there, or far from the box.
    fn seam(&self, grid: &Grid, map: &Affine, body: usize) -> Option<Primitive> {
        let at = map.at(self.at);
        let direction = unit(apply(map.linear, self.direction));
        let h = grid.h(grid.locate(at));
        let width = self.width * norm(apply(map.linear, left(self.direction)));
        let start = map.at(along(self.at, -self.root, self.direction));
        let span = Span::straight([start, along(at, LENGTH * h, direction)]);
        (width < BLUNT * h && grid.bounds.grown(LENGTH * h).contains(at))
            .then(|| Primitive::seam(body, Path::new(vec![span])))
    }
}

impl Scene {
    /// Those of a body's `Shape::traced_edges`, unless a path has given an edge its seam already.
    pub fn add_seams(&mut self, grid: &Grid, body: usize, edges: &[Edge]) {
        if edges.is_empty() {
            return;
        }
        let mut shifts = Vec::new();
        for &k in self.bodies[body].leaves() {
            if !shifts.contains(&self.primitives[k].shift) {
                shifts.push(self.primitives[k].shift);
            }
        }
        for shift in shifts {
            let mut map = self.poses[body].map();
            map.offset = add(map.offset, shift);
            for edge in edges {
                let has_seam =
                    |own: &Primitive| own.is_seam && own.distance(map.at(edge.at)) < edge.root;
                if !self.primitives.iter().any(has_seam) {
                    self.primitives.extend(edge.seam(grid, &map, body));
                }
            }
        }
    }
}

/// The ends of an open path, and the places where any turns sharply.
pub fn edges(spans: &[Span]) -> Vec<Edge> {
    let tangent = |span: &Span, end: usize| unit(span.tangent(end as f64));
    let count = spans.len();
    let mut edges = Vec::new();
    let is_closed = spans[0].ends[0] == spans[count - 1].ends[1];
    for (span, end) in [(&spans[0], 0), (&spans[count - 1], 1)]
        .into_iter()
        .filter(|_| !is_closed)
    {
        edges.push(Edge {
            at: span.ends[end],
            direction: scale(2.0 * end as f64 - 1.0, tangent(span, end)),
            width: 0.0,
            turn: 0.0,
            root: 0.0,
        });
    }
    let turn_after = |k: usize| {
        let before = tangent(&spans[k % count], 1);
        let after = tangent(&spans[(k + 1) % count], 0);
        cross(before, after).atan2(dot(before, after))
    };
    for k in 0..count {
        for skipped in (0..2).filter(|skipped| is_closed || k + 1 + skipped < count) {
            let turns = [
                turn_after(k),
                if skipped == 1 { turn_after(k + 1) } else { 0.0 },
            ];
            if (turns[0] + turns[1]).abs() > SHARP
                && (skipped == 0 || turns.iter().all(|turn| turn.abs() <= SHARP))
            {
                let before = &spans[k];
                let after = &spans[(k + 1 + skipped) % count];
                let direction = unit(sub(tangent(before, 1), tangent(after, 0)));
                let ends = [before.ends[1], after.ends[0]];
                edges.push(Edge {
                    at: lerp(ends[0], ends[1], 0.5),
                    direction,
                    width: distance(ends[0], ends[1]),
                    turn: turns[0].signum(),
                    root: 0.0,
                });
            }
        }
    }
    edges
}

/// The seams from the edges of these primitives.
pub(super) fn seams(grid: &Grid, primitives: &[Primitive]) -> Vec<Primitive> {
    let mut seams = Vec::new();
    for (index, primitive) in primitives.iter().enumerate() {
        let Some(placed) = primitive.path() else {
            continue;
        };
        // A solid's edge points into the fluid.
        for edge in placed
            .path
            .edges
            .iter()
            .filter(|edge| edge.turn * primitive.part.sign >= 0.0)
        {
            let at = placed.map.at(edge.at);
            let h = grid.h(grid.locate(at));
            let is_joined = |(other, wall): (usize, &Primitive)| {
                other != index && wall.distance(at).abs() < JOINED * h
            };
            if let Some(seam) = edge.seam(grid, placed.map, primitive.body)
                && !primitives.iter().enumerate().any(is_joined)
            {
                seams.push(seam);
            }
        }
    }
    seams
}
