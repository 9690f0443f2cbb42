//! Bodies that the grid cannot hold, and ones that may not do what the user means.

use super::{Finding, place};
use crate::error::{Result, rounded};
use crate::geometry::{Domain, Owner, Segment};
use crate::measure::Flow;
use crate::plane::*;
use crate::problem::{Rule, Scheme};

/// A body is refused if it spans fewer cells than the first of these, and warned of below the second.
const SPAN: [f64; 2] = [0.5, 1.5];
/// A wall moves evenly if its speed along the normal varies by less than this share.
const EVEN: f64 = 0.01;

const ABSENT: &str = "has no wall in the fluid, so it does nothing: it is outside the box, inside another body, or too small \
                      for the grid to find. A drawing keeps its own coordinates; place it with `.moved` and `.scaled`";

pub fn absent(flow: &Flow, body: usize) -> Finding {
    (
        format!("thin {body}"),
        flow.model.problem.bodies[body].fault(ABSENT).to_string(),
    )
}

/// The depth of the solid behind each stretch of a body's wall, in cells. It is followed up to `most`, and infinite beyond.
pub fn thicknesses(domain: &Domain, body: usize, most: f64) -> Vec<f64> {
    let (grid, scene) = (&domain.grid, &domain.scene);
    let solid = |x: Vec2| {
        let mirrored = [if grid.axisymmetric { x[0].abs() } else { x[0] }, x[1]];
        let is_beyond =
            !grid.bounds.contains(x) && !grid.axisymmetric && grid.periodic == [false; 2];
        is_beyond || (0..scene.poses.len()).any(|other| scene.is_inside(other, mirrored))
    };
    let of_segment = |(cell, segment): (usize, &Segment)| {
        let ([a, at, b], size) = (segment.points, grid.rect(cell).size());
        let inward = unit(left(sub(a, b)));
        let reaches = |cells: f64| {
            solid(along(
                at,
                cells * norm([inward[0] * size[0], inward[1] * size[1]]),
                inward,
            ))
        };
        let beyond = (1..=(2.0 * most) as usize)
            .map(|k| 0.5 * k as f64)
            .find(|&cells| !reaches(cells));
        beyond.map_or(f64::INFINITY, |cells| {
            crate::roots::bisect([cells - 0.5, cells], 12, reaches)[0]
        })
    };
    domain
        .segments_of(body)
        .map(|(piece, segment)| (piece.cell, segment))
        .map(of_segment)
        .collect()
}

pub fn at_start(flow: &Flow) -> Result<Vec<Finding>> {
    let (problem, domain, mut findings) = (&flow.model.problem, flow.domain(), Vec::new());
    for (index, body) in problem.bodies.iter().enumerate() {
        let mut note = |key: &str, message: String| {
            findings.push((format!("{key} {index}"), body.fault(message).to_string()))
        };
        let outline = Rect::around(
            domain
                .segments_of(index)
                .flat_map(|(_, segment)| segment.points),
        );
        let mut own = domain.segments_of(index).map(|(piece, _)| piece.cell);
        match own.next() {
            None if !flow.model.crosses_grid(index) => note("thin", ABSENT.into()),
            // A body that only reaches into the box is as large as it is.
            Some(cell)
                if domain
                    .grid
                    .bounds
                    .grown(-1e-6 * domain.grid.h(cell))
                    .contains(outline.low)
                    && domain
                        .grid
                        .bounds
                        .grown(-1e-6 * domain.grid.h(cell))
                        .contains(outline.high) =>
            {
                let cells = outline.longer_side() / domain.grid.h(cell);
                let levels = f64::from(domain.grid.cells[cell].level) + (4.0 / cells).log2().ceil();
                let region = outline.grown(domain.grid.h(cell));
                let [x0, y0, x1, y1] =
                    [region.low[0], region.low[1], region.high[0], region.high[1]]
                        .map(|x| rounded(x, 4));
                let message = format!(
                    "is smaller than the grid resolves: it spans {} cells; use more cells, or add \
                     `refine: [(x: ({x0}, {x1}), y: ({y0}, {y1}), levels: {levels})]` to `grid`, widened to wherever it moves",
                    rounded(cells, 2)
                );
                let cells = cells * domain.grid.degree as f64 / 2.0;
                if cells < SPAN[0] && !touches_another(domain, index) {
                    return Err(body.fault(message));
                } else if cells < SPAN[1] {
                    note("thin", message);
                }
            }
            _ => {}
        }
        let is_whole_turn = |&[x, y, angle, sx, sy]: &[f64; 5]| {
            (0.5 * angle).sin().abs() + x.abs() + y.abs() + sx.abs() + sy.abs() < 1e-6
        };
        let jump = (problem.scheme != Scheme::Steady)
            .then(|| body.motion.jump(problem.end, false))
            .flatten();
        if let Some(jump) = jump.filter(|jump| !is_whole_turn(&jump.sizes)) {
            let when = rounded(jump.t, 5);
            note(
                "jump",
                format!(
                    "jumps to another place at t = {when}, and the fluid is not pushed aside; make the motion continuous"
                ),
            );
        }
    }
    Ok(findings)
}

fn touches_another(domain: &Domain, body: usize) -> bool {
    domain.segments_of(body).any(|(piece, _)| {
        piece
            .wall
            .segments
            .iter()
            .any(|segment| segment.owner.body().is_some_and(|other| other != body))
    })
}

/// A force that a free body does not feel, and a level set whose wall is not the material one.
pub fn at_any_time(flow: &Flow) -> Vec<Finding> {
    let (problem, domain, mut findings) = (&flow.model.problem, flow.domain(), Vec::new());
    let forcing = problem.forcing.as_ref().filter(|forcing| {
        !forcing.is_law()
            && problem
                .exact
                .as_ref()
                .is_none_or(|exact| !exact.manufactured)
    });
    for (index, body) in problem.bodies.iter().enumerate() {
        let middles = || {
            domain
                .segments_of(index)
                .map(|(_, segment)| (segment.owner, segment.points[1]))
        };
        if let Some(forcing) = forcing.filter(|_| body.freedom.is_some())
            && middles().any(|(_, at)| {
                forcing.raw(flow.kinematics.frame.map.at(at), flow.time()) != [0.0; 2]
            })
        {
            let message = "is free, and `forcing` acts on the fluid round it but not on it, so it drifts as a buoyant body does. \
                           For a mean pressure gradient write `pressure_gradient`, and for weight set `fluid.gravity`";
            findings.push((format!("forcing {index}"), body.fault(message).to_string()));
        }
        if !body.shape.deforms()
            || body.deformation.is_some()
            || !matches!(body.rule(), Rule::NoSlip)
        {
            continue;
        }
        let speed = |(owner, at): (Owner, Vec2)| match owner {
            Owner::Body { primitive, .. } => {
                Some((norm(domain.scene.primitives[primitive].deformation(at)), at))
            }
            Owner::Side(_) => None,
        };
        let speeds: Vec<(f64, Vec2)> = middles()
            .filter_map(speed)
            .filter(|(speed, _)| *speed > 0.0)
            .collect();
        let least = speeds
            .iter()
            .map(|entry| entry.0)
            .fold(f64::INFINITY, f64::min);
        if let Some((_, at)) = speeds
            .iter()
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|(most, _)| most - least > EVEN * most)
        {
            let message = format!(
                "is a level set in t, whose wall moves along its normal only; near {} it slides along itself, as the material of \
                 a wave or a turning shape would not. Give its material's motion by `deform`, or its `wall: velocity(f)`",
                place(flow, *at)
            );
            findings.push((format!("sliding {index}"), body.fault(message).to_string()));
        }
    }
    findings
}
