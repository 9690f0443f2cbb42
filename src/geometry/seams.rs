//! Seams: short cuts through the fluid that go on from each sharp edge.
//!
//! Round an edge the fluid is one piece, and one polynomial cannot serve both sides of a wall. The
//! pieces are therefore kept apart for a cell or two beyond the edge, and joined there weakly. They
//! merge only at the seam's end, where the flow is smooth, so nothing jumps as the edge crosses
//! from cell to cell.

use super::path::{Path, Span};
use super::primitive::Primitive;
use crate::grid::Grid;
use crate::plane::*;

/// In cells.
const LENGTH: f64 = 2.0;
/// An outline that turns by more than this has a sharp edge, also where it does so at two corners a
/// short way apart.
const SHARP: f64 = 2.0 * std::f64::consts::FRAC_PI_3;
/// The greatest such way, in cells.
const BLUNT: f64 = 1.0;
/// An edge this many cells from another wall is joined to that, and is none.
const JOINED: f64 = 1e-6;

/// In a path's own frame.
pub struct Edge {
    at: Vec2,
    /// Away from the path.
    direction: Vec2,
    width: f64,
    /// 1 if the path turns left there, −1 if right, 0 if it ends.
    turn: f64,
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
            let direction = unit(apply(placed.map.linear, edge.direction));
            let h = grid.h(grid.locate(at));
            let is_thin =
                edge.width * norm(apply(placed.map.linear, left(edge.direction))) < BLUNT * h;
            let is_joined = |(other, wall): (usize, &Primitive)| {
                other != index && wall.distance(at).abs() < JOINED * h
            };
            if is_thin
                && grid.bounds.grown(LENGTH * h).contains(at)
                && !primitives.iter().enumerate().any(is_joined)
            {
                let path = Path::new(vec![Span::straight([at, along(at, LENGTH * h, direction)])]);
                seams.push(Primitive::seam(primitive.body, path));
            }
        }
    }
    seams
}
