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
/// Two edges face one another if the cosine of the bearing of each from the other is above this.
const FACING: f64 = 0.87;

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

/// An edge where its body has put it.
#[derive(Clone, Copy)]
struct Ray {
    body: usize,
    /// Where its seam starts.
    root: Vec2,
    at: Vec2,
    direction: Vec2,
    /// The size of the cell there.
    h: f64,
}

impl Edge {
    /// None if it is blunt for the cells there, or far from the box.
    fn placed(&self, grid: &Grid, map: &Affine, body: usize) -> Option<Ray> {
        let at = map.at(self.at);
        let h = grid.h(grid.locate(at));
        let width = self.width * norm(apply(map.linear, left(self.direction)));
        (width < BLUNT * h && grid.bounds.grown(LENGTH * h).contains(at)).then(|| Ray {
            body,
            root: map.at(along(self.at, -self.root, self.direction)),
            at,
            direction: unit(apply(map.linear, self.direction)),
            h,
        })
    }
}

impl Ray {
    /// Whether its seam and another's would run towards one another and overlap.
    fn faces(&self, other: &Self) -> bool {
        let way = sub(other.at, self.at);
        let ahead = dot(way, self.direction).min(-dot(way, other.direction));
        ahead > FACING * norm(way) && norm(way) < LENGTH * (self.h + other.h)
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
        super::turn(before, after)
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

impl Scene {
    /// Of the paths' edges, and of each body's `Shape::traced_edges`.
    pub(super) fn seams(&self, grid: &Grid, traced: &[Vec<Edge>]) -> Vec<Primitive> {
        let mut rays = self.rays_of_paths(grid);
        for (body, edges) in traced.iter().enumerate().filter(|(_, own)| !own.is_empty()) {
            for &k in self.bodies[body].leaves() {
                let mut map = self.poses[body].map();
                map.offset = add(map.offset, self.primitives[k].shift);
                for ray in edges
                    .iter()
                    .filter_map(|edge| edge.placed(grid, &map, body))
                {
                    let is_same = |own: &Ray| distance(own.at, ray.at) < distance(ray.root, ray.at);
                    if !rays.iter().any(is_same) {
                        rays.push(ray);
                    }
                }
            }
        }
        // Two seams that all but coincide would have slivers between them. So two edges that face
        // one another share one.
        let opposite = |own: usize| {
            let facing = (0..rays.len()).filter(|&other| rays[own].faces(&rays[other]));
            let gap = |other: usize| distance(rays[own].at, rays[other].at);
            facing.min_by(|&a, &b| gap(a).total_cmp(&gap(b)))
        };
        let mut seams = Vec::new();
        for (index, ray) in rays.iter().enumerate() {
            let end = match opposite(index).filter(|&other| opposite(other) == Some(index)) {
                Some(other) if other < index => continue,
                Some(other) => rays[other].root,
                None => along(ray.at, LENGTH * ray.h, ray.direction),
            };
            seams.push(Primitive::seam(
                ray.body,
                Path::new(vec![Span::straight([ray.root, end])]),
            ));
        }
        seams
    }

    fn rays_of_paths(&self, grid: &Grid) -> Vec<Ray> {
        let mut rays = Vec::new();
        for (index, primitive) in self.primitives.iter().enumerate() {
            let Some(placed) = primitive.path() else {
                continue;
            };
            // A solid's edge points into the fluid.
            let edges = placed
                .path
                .edges
                .iter()
                .filter(|edge| edge.turn * primitive.part.sign >= 0.0);
            for ray in edges.filter_map(|edge| edge.placed(grid, placed.map, primitive.body)) {
                let is_joined = |(other, wall): (usize, &Primitive)| {
                    other != index && wall.distance(ray.at).abs() < JOINED * ray.h
                };
                if !self.primitives.iter().enumerate().any(is_joined) {
                    rays.push(ray);
                }
            }
        }
        rays
    }
}
