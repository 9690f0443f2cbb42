//! Geometry that the grid cannot represent, and bodies that run into things.

use crate::error::{Result, point, rounded};
use crate::fem::wall_velocities;
use crate::geometry::{Domain, Owner, Pose, Segment, WallPoint};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Model, Rule};

/// The fluid on the two sides of a solid shares unknowns where it is thinner than this many cells.
const TIGHT: f64 = 2.0;

/// The solid's depth behind one wall point.
pub struct Thickness {
    pub cells: f64,
    /// The length of wall that the point stands for, in cells.
    length: f64,
    at: Vec2,
}

/// Depths are followed up to `most` cells.
pub fn thicknesses(domain: &Domain, body: usize, most: f64) -> Vec<Thickness> {
    let (grid, scene) = (&domain.grid, &domain.scene);
    let solid = |x: Vec2| {
        !grid.bounds.contains(x) && !grid.axisymmetric && grid.periodic == [false; 2]
            || (0..scene.poses.len())
                .any(|other| scene.is_inside(other, [if grid.axisymmetric { x[0].abs() } else { x[0] }, x[1]]))
    };
    let segments = domain.cuts.iter().flat_map(|cut| cut.segments.iter().map(move |segment| (cut.cell, segment)));
    let of_segment = |(cell, segment): (usize, &Segment)| {
        let ([a, at, b], size) = (segment.points, grid.rect(cell).size());
        let inward = unit(left(sub(a, b)));
        let cell_depth = norm([inward[0] * size[0], inward[1] * size[1]]);
        let reaches = |cells: f64| solid(along(at, cells * cell_depth, inward));
        let mut cells =
            (1..=(2.0 * most) as usize).map(|k| 0.5 * k as f64).find(|&cells| !reaches(cells)).unwrap_or(f64::INFINITY);
        if cells.is_finite() {
            cells = crate::roots::bisect([cells - 0.5, cells], 12, reaches)[1];
        }
        Thickness { cells, length: distance(a, b) / grid.h(cell), at }
    };
    segments
        .filter(|(_, segment)| segment.owner.body() == Some(body) && segment.points[0] != segment.points[2])
        .map(of_segment)
        .collect()
}

/// What is wrong with each body's resolution, if anything, and whether it is nowhere a cell thick.
pub fn thin_bodies(model: &Model, domain: &Domain) -> Vec<(usize, String, bool)> {
    let of_body = |body: usize| {
        let all = thicknesses(domain, body, TIGHT);
        let length = |most: f64| all.iter().filter(|t| t.cells < most).map(|t| t.length).sum::<f64>();
        let total: f64 = all.iter().map(|t| t.length).sum();
        if all.is_empty() && !model.problem.bodies[body].moves() {
            let why = "has no wall in the fluid, so it does nothing: it is outside the box, inside another body, or too small for the grid to find";
            return Some((body, why.to_owned(), false));
        }
        // A sharp edge is thin for a few cells however fine the grid.
        (length(TIGHT - 0.01) > 0.5 * total || length(1.0) > 14.0).then_some(())?;
        let mut thin: Vec<&Thickness> = all.iter().filter(|t| t.cells < TIGHT).collect();
        thin.sort_by(|a, b| a.cells.total_cmp(&b.cells));
        let (typical, hopeless) = (thin[thin.len() / 2], length(0.99) > 0.9 * total);
        let cell = domain.grid.locate(typical.at);
        let levels = f64::from(domain.grid.cells[cell].level) + (3.0 / typical.cells).log2().ceil();
        let region = swept(model, domain, body, &thin).grown(domain.grid.h(cell));
        let widened = if model.problem.bodies[body].freedom.is_some() { ", widened to wherever it moves" } else { "" };
        let [x0, y0, x1, y1] = [region.low[0], region.low[1], region.high[0], region.high[1]].map(|x| rounded(x, 4));
        let message = format!(
            "is thinner than the grid resolves: it is down to {} cells near {}, where fluid can leak through it; use more cells, or \
             add `refine: [(x: ({x0}, {x1}), y: ({y0}, {y1}), levels: {levels})]` to `grid`{widened}",
            rounded(typical.cells, 2),
            point(typical.at)
        );
        Some((body, message, hopeless))
    };
    (0..model.problem.bodies.len()).filter_map(of_body).collect()
}

/// A pressure node that two pockets of fluid share, though a wall keeps them apart.
pub fn joined_pockets(domain: &Domain) -> Option<Vec2> {
    let grid = &*domain.grid;
    let (mut reached, mut pocket_at) = (vec![false; grid.cells.len()], vec![None; grid.vertices.len()]);
    for seed in domain.active_cells() {
        let (mut pocket, mut next) = (Vec::new(), vec![seed]);
        while let Some(cell) = next.pop() {
            if !std::mem::replace(&mut reached[cell], true) {
                pocket.push(cell);
                for side in Side::ALL.into_iter().filter(|&side| domain.is_wet(cell, side)) {
                    next.extend(grid.neighbours(cell, side).filter(|&other| domain.is_wet(other, side.opposite())));
                }
            }
        }
        // A drop in a corner is no pocket.
        for vertex in pocket.iter().filter(|_| pocket.len() > 4).flat_map(|&cell| grid.cells[cell].vertices) {
            if *pocket_at[vertex as usize].get_or_insert(seed) != seed {
                return Some(grid.vertices[vertex as usize]);
            }
        }
    }
    None
}

/// A warning for each moving body with a sharp edge. The fluid on the edge's two faces shares one pressure there.
pub fn sharp_edges(model: &Model, domain: &Domain) -> Vec<(usize, String)> {
    let of_body = |body: usize| {
        let edge: Vec<Thickness> = thicknesses(domain, body, 1.0).into_iter().filter(|t| t.cells < 1.0).collect();
        (edge.iter().map(|t| t.length).sum::<f64>() > 3.0).then_some(())?;
        let tip = edge.iter().min_by(|a, b| a.cells.total_cmp(&b.cells))?;
        let message = format!(
            "has a sharp edge near {}, so its loads ripple as that crosses cells. The ripple halves with the cell size; \
             trust their means over time, not their peaks",
            point(tip.at)
        );
        Some((body, model.problem.bodies[body].fault(message).to_string()))
    };
    (0..model.problem.bodies.len()).filter(|&body| model.problem.bodies[body].moves()).filter_map(of_body).collect()
}

/// The box that some of a body's points stay in while it follows its prescribed motion.
fn swept(model: &Model, domain: &Domain, body: usize, points: &[&Thickness]) -> Rect {
    let (declared, to_own) = (&model.problem.bodies[body], domain.scene.poses[body].map().inverse());
    // The golden ratio spreads the times evenly over any period.
    let times = (0..200).map(|k| (f64::from(k) * 0.618_033_988_75).fract() * model.problem.end);
    let maps = times.filter_map(|t| declared.motion.pose(declared.at, t).ok()).map(|pose| pose.map().after(&to_own));
    let later = maps.flat_map(|map| points.iter().map(move |point| map.at(point.at)));
    Rect::around(points.iter().map(|point| point.at).chain(later))
}

/// Walls that meet may slide along one or the other. If each moves across the other, they collide.
pub fn collisions(model: &Model, domain: &Domain, poses: &[Pose], t: f64) -> Result<()> {
    let is_solid = |owner: Owner| owner.body().is_some() || matches!(model.rule(owner), Rule::NoSlip | Rule::Slip);
    let moves = |owner: Owner| owner.body().is_some_and(|body| model.problem.bodies[body].moves());
    for cut in
        domain.cuts.iter().filter(|cut| cut.segments.iter().any(|s| s.owner.body() != cut.segments[0].owner.body()))
    {
        let close = 1e-6 * domain.grid.h(cut.cell);
        let ends: Vec<WallPoint> = cut.segments.iter().filter(|s| is_solid(s.owner)).flat_map(ends_of).collect();
        for (a, b) in ends.iter().flat_map(|a| ends.iter().map(move |b| (a, b))) {
            let Some(body) = a
                .owner
                .body()
                .filter(|_| moves(a.owner) && a.owner.body() != b.owner.body() && distance(a.at, b.at) < close)
            else {
                continue;
            };
            let velocities = wall_velocities(model, domain, poses, t, &[*a, *b], false)?;
            let relative = sub(velocities[0], velocities[1]);
            let crossing = dot(relative, a.normal).abs().min(dot(relative, b.normal).abs());
            if crossing > 0.02 * (norm(velocities[0]) + norm(velocities[1])) {
                let other = match b.owner {
                    Owner::Body { body, .. } => format!("body `{}`", model.problem.bodies[body].name),
                    Owner::Side(side) => format!("the {} side", side.name()),
                };
                return Err(model.problem.bodies[body].fault(format!(
                    "collides with {other} at {}, t = {}; change the motion so that they stay apart, or end the run earlier",
                    point(a.at),
                    rounded(t, 6)
                )));
            }
        }
    }
    Ok(())
}

fn ends_of(&Segment { points: [a, middle, b], owner }: &Segment) -> [WallPoint; 2] {
    [(a, b), (b, a)].map(|(at, far)| {
        let tangent = sub(scale(4.0, sub(middle, at)), sub(far, at));
        WallPoint { at, weight: 0.0, normal: unit(left(tangent)), owner, shifted: None }
    })
}
