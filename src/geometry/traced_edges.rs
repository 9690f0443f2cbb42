//! The sharp edges of level sets, and those where two shapes cross. No outline lists them, so the
//! shape is cut out of a small grid of its own and its corners are read from that.

use super::corners::Corner;
use super::scene::{Cover, Scene};
use super::seams::{Edge, SHARP};
use super::shape::{Outline, Shape, Tree};
use super::{Cutting, Domain, Motion};
use crate::grid::{Grid, Quadtree};
use crate::plane::*;
use std::sync::Arc;

/// The cells along each side of that grid.
const CELLS: usize = 8;
/// In those cells, how far behind its edge a seam starts: well beyond what the cut takes off a tip.
const ROOT: f64 = 5e-3;
/// The search for the box round a shape stops at this many boxes, or this many halvings.
const MOST_BOXES: usize = 32;
const MOST_HALVINGS: usize = 40;
/// A blunt edge's face is straight: the cosine between it and its ends' tangents is at least this.
const STRAIGHT: f64 = 0.9;

impl Shape {
    /// Those within a `window` of its own frame at the time t.
    pub(crate) fn traced_edges(&self, window: Rect, t: f64) -> Vec<Edge> {
        let members = match &self.0 {
            Tree::Union(all) => &all[..],
            whole => std::slice::from_ref(whole),
        };
        let is_path = |tree: &&Tree<_>| match tree {
            Tree::Leaf(super::shape::Part { outline, .. }) => matches!(**outline, Outline::Path(_)),
            _ => false,
        };
        // A shape that cannot be cut is reported by the run itself.
        let others = members.iter().filter(|member| !is_path(member));
        others
            .filter_map(|member| cut_out(&Self(member.clone()), window, t))
            .flat_map(|domain| edges(&domain))
            .collect()
    }
}

fn grid_over(bounds: Rect, cells: usize) -> Arc<Grid> {
    let tree = Quadtree::new(bounds, [cells; 2], &[], [false; 2]);
    Arc::new(Grid::new(bounds, tree, 2, false))
}

fn cut_out(shape: &Shape, window: Rect, t: f64) -> Option<Domain> {
    let pose = Motion::none().pose([0.0; 2], 0.0).ok()?;
    let mut scene = Scene::new(&grid_over(window, 2), t, [shape].into_iter(), vec![pose]);
    scene.primitives.retain(|primitive| !primitive.is_seam);
    let found = bounds_of_wall(&scene, window)?;
    // The uneven margins keep a symmetric shape's corners off the grid lines.
    let size = found.longer_side();
    let low = sub(found.centre(), [0.571 * size, 0.593 * size]);
    let high = add(low, [1.17 * size; 2]);
    let grid = grid_over(Rect { low, high }, CELLS);
    Domain::new(&grid, scene, Cutting::default()).ok()
}

fn bounds_of_wall(scene: &Scene, window: Rect) -> Option<Rect> {
    let tree = scene.everything();
    let mut boxes = vec![window];
    for _ in 0..MOST_HALVINGS {
        if boxes.len() > MOST_BOXES {
            break;
        }
        boxes = boxes
            .iter()
            .flat_map(|rect| rect.split_at(rect.centre()))
            .filter(|rect| matches!(scene.cover(&tree, rect), Cover::Mixed(_)))
            .collect();
    }
    boxes.into_iter().reduce(|all, next| all.joined(&next))
}

fn edges(domain: &Domain) -> Vec<Edge> {
    let corners: Vec<Corner> = domain
        .segments_of(0)
        .filter_map(|(cut, segment)| domain.corner_after(cut, segment))
        .collect();
    let edge = |first: &Corner, last: &Corner| Edge {
        at: lerp(first.at, last.at, 0.5),
        direction: unit(sub(first.before, last.after)),
        width: distance(first.at, last.at),
        turn: 0.0,
        root: ROOT * domain.grid.h(0),
    };
    let mut edges = Vec::new();
    for first in &corners {
        if first.turn() > SHARP {
            edges.push(edge(first, first));
            continue;
        }
        let is_next = |last: &&Corner| {
            let face = unit(sub(last.at, first.at));
            dot(face, first.after).min(dot(face, last.before)) > STRAIGHT
        };
        let nearer = |a: &&Corner, b: &&Corner| {
            distance(first.at, a.at).total_cmp(&distance(first.at, b.at))
        };
        if let Some(last) = corners.iter().filter(is_next).min_by(nearer)
            && last.turn() <= SHARP
            && first.turn() + last.turn() > SHARP
        {
            edges.push(edge(first, last));
        }
    }
    edges
}
