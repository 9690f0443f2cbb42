//! What the user should know of the other fluids.

use super::{Finding, place};
use crate::error::{ErrorKind, Result, rounded};
use crate::geometry::{Owner, SLIP_LENGTH, cell_size};
use crate::interfaces::Across;
use crate::measure::Flow;
use crate::plane::*;
use crate::problem::{Exchange, Rule, Site};

/// In spacings of the nodes: the thinnest film, and the least radius of a bend, that the elements
/// resolve.
const THIN: f64 = 0.3;
const TIGHT: f64 = 0.5;
/// The share of a fluid's volume that may be given back to it in a run without a word.
const RESTORED: f64 = 1e-3;

/// Of each state.
pub fn at_walls(flow: &Flow) -> Result<Vec<Finding>> {
    let problem = &flow.model.problem;
    let domain = flow.domain();
    let mut findings = Vec::new();
    for line in &domain.phases.contact_lines {
        let body = domain.scene.curves[line.curve].body;
        let site = Site::from(line.wall.owner);
        let wall = match line.wall.owner {
            Owner::Body { body, .. } => format!("body `{}`", problem.bodies[body].name),
            Owner::Side(side) => format!("the {} side", side.name()),
        };
        let adsorbs = |scalar: &crate::problem::Scalar| {
            matches!(scalar.exchange(site), Some(Exchange::Adsorb { .. }))
        };
        if problem.surfaces.iter().any(|own| own.on.contains(&site))
            || problem.scalars.iter().any(adsorbs)
        {
            let error = problem.bodies[body].fault(format!(
                "meets {wall}, which holds a `surface` species or can `adsorb`; nothing says what that \
                 does at a contact line, so keep them apart"
            ));
            return Err(if flow.time() > 0.0 {
                error.with_kind(ErrorKind::Run)
            } else {
                error
            });
        }
        if line.needs_slip {
            let what = format!(
                "meets {wall}, which has no slip, so its contact line is given a slip length of {SLIP_LENGTH} \
                 cells. How fast that moves then depends on the grid; give the wall `slip(length)`, or pin it"
            );
            findings.push(Finding::about_body(flow, "slip", body, what));
        }
        let is_heavy = problem.relative_density(Some(body)) != 1.0 && !problem.is_gas(body);
        let is_upright = cross(problem.gravity, line.wall.normal) != 0.0;
        if is_heavy
            && is_upright
            && matches!(problem.rule_at(site), Rule::Outflow | Rule::FarField(_))
        {
            let what = format!(
                "reaches {wall}, whose pressure is that of the case's own fluid at rest, so its weight \
                 drives it in or out there; give that side the `pressure` of the layers"
            );
            findings.push(Finding::about_body(flow, "layers", body, what));
        }
    }
    for curve in &domain.scene.curves {
        let is_driven = dot(curve.period, problem.gravity) != 0.0
            || (curve.period != [0.0; 2] && problem.pressure_gradient.is_some());
        if problem.is_gas(curve.body) && is_driven {
            return Err(problem.bodies[curve.body].fault(
                "goes round periodic sides, so its uniform pressure cannot bear gravity or a \
                 `pressure_gradient` along them; write that part as a `forcing`",
            ));
        }
    }
    Ok(findings)
}

/// A gas that is to keep its volume cannot where it is open to the outside.
pub fn check_gases(flow: &Flow) -> Result<()> {
    let problem = &flow.model.problem;
    for part in &flow.domain().phases.parts {
        let fluid = problem.other_fluid(part.body);
        let mut points = part.walls.iter().flat_map(|(_, wall)| &wall.points);
        let open = points.find(|point| problem.rule_at(point.owner.into()).is_open());
        if let (Some(point), true) = (open, fluid.is_gas() && fluid.pressure().is_none()) {
            return Err(problem.bodies[part.body].fault(format!(
                "keeps its volume, but is at an open side at {}, t = {}; give it a `pressure`, or make it a `fluid`",
                place(flow, point.at),
                rounded(flow.time(), 6)
            )));
        }
    }
    Ok(())
}

/// Films and bends that are finer than the grid. Where they may break, they must be so first.
pub fn unresolved(flow: &Flow) -> Result<Vec<Finding>> {
    let grid = &flow.model.grid;
    let degree = grid.degree as f64;
    let mut findings = Vec::new();
    for line in flow
        .interfaces()
        .lines(&flow.snapshot.values, |_, h| THIN * h / degree)?
    {
        let body = line.curve.body;
        if flow.model.problem.other_fluid(body).merge.is_some() {
            continue;
        }
        for bead in &line.beads {
            let h = cell_size(grid, bead.station.at);
            let radius = bead.station.curvature.abs().recip();
            let (what, size) = match bead.film {
                Some(film) if !matches!(film.across, Across::Wall(foot) if flow.model.problem.rule_at(foot.owner.into()).is_open()) => {
                    ("a film that is", film.thickness)
                }
                _ if radius < TIGHT * h / degree => ("a bend whose radius is", radius),
                _ => continue,
            };
            let what = format!(
                "has {what} {} cells at {}, t = {}, which the grid does not resolve. {}",
                rounded(size / h, 2),
                place(flow, bead.station.at),
                rounded(flow.time(), 4),
                super::resolution::remedy(flow)
            );
            findings.push(Finding::about_body(flow, "unresolved", body, what));
            break;
        }
    }
    Ok(findings)
}

/// `restored` is `State::restored`.
pub fn restorations(flow: &Flow, restored: &[f64]) -> Vec<Finding> {
    let large = restored
        .iter()
        .enumerate()
        .filter(|own| own.1.abs() > RESTORED);
    let finding = |(body, share): (usize, &f64)| {
        let what = format!(
            "has its volume only because its interface was moved to make up {} % of it by t = {}; lower \
             `time.tolerance`, or shorten the step",
            rounded(100.0 * share.abs(), 2),
            rounded(flow.time(), 4)
        );
        Finding::about_body(flow, "restored", body, what)
    };
    large.map(finding).collect()
}
