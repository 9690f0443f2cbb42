//! Scalars that are left beyond their bounds, or miss the values that their walls give.

use super::{Finding, place, resolution};
use crate::error::{Result, rounded};
use crate::fem::Field;
use crate::geometry::WallPoint;
use crate::measure::Flow;
use crate::plane::{Vec2, including};
use crate::problem::{Exchange, Site};

/// By this share of its data's range a scalar overshoots that range.
const OVERSHOT: f64 = 0.01;
/// The mean share of that range by which a scalar may miss the value on a wall.
const MISSED: f64 = 0.05;
/// A range is taken as at least this share of the values in it.
const LEAST_RANGE: f64 = 0.01;

fn width([low, high]: Vec2) -> f64 {
    (high - low).max(LEAST_RANGE * high.abs().max(low.abs()))
}

/// Every boundary point, with its piece.
fn wall_points(flow: &Flow) -> Vec<(usize, WallPoint)> {
    let mut all = Vec::new();
    for piece in flow.domain().boundary_pieces() {
        all.extend(
            flow.domain()
                .surface_points(piece)
                .into_iter()
                .map(|point| (piece, point)),
        );
    }
    all
}

/// Of a scalar's nodes in the fluid.
fn found_range(flow: &Flow, scalar: usize) -> Vec2 {
    let values = flow.values(Field::Concentration(scalar));
    flow.space
        .nodes_of_fluid(None)
        .map(|node| values[node])
        .fold([f64::INFINITY, f64::NEG_INFINITY], including)
}

/// Those that the limiter could not bring within their bounds, for want of room for their totals.
pub fn overshoots(flow: &Flow) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (index, &[low, high]) in flow.snapshot.bounds.iter().enumerate() {
        let values = flow.values(Field::Concentration(index));
        let excess = |node: &usize| (low - values[*node]).max(values[*node] - high);
        let Some(node) = flow
            .space
            .nodes_of_fluid(None)
            .max_by(|a, b| excess(a).total_cmp(&excess(b)))
        else {
            continue;
        };
        let range = [low, high]
            .into_iter()
            .filter(|end| end.is_finite())
            .fold(found_range(flow, index), including);
        if excess(&node) <= OVERSHOT * width(range) || crate::measure::is_uniform([low, high]) {
            continue;
        }
        let message = format!(
            "scalar `{}` overshoots: it is {} at {}, t = {}, though its data keep it {}. {}",
            flow.model.problem.scalars[index].name,
            rounded(values[node], 3),
            place(flow, flow.space.position(node)),
            rounded(flow.time(), 4),
            if values[node] > high {
                format!("below {}", rounded(high, 3))
            } else {
                format!("above {}", rounded(low, 3))
            },
            resolution::remedy(flow)
        );
        findings.push(Finding {
            key: format!("overshoot {index}"),
            message,
        });
    }
    findings
}

/// A scalar at a point of a wall that gives it a value.
#[derive(Clone, Copy)]
pub struct Miss {
    pub at: Vec2,
    pub found: f64,
    pub given: f64,
    site: Site,
    area: f64,
}

impl Miss {
    fn size(&self) -> f64 {
        (self.found - self.given).abs()
    }
}

/// If a scalar misses the values on some wall, the point at which it does so most.
pub fn missed_value(flow: &Flow, index: usize) -> Result<Option<Miss>> {
    let problem = &flow.model.problem;
    let values = flow.values(Field::Concentration(index));
    let mut range = found_range(flow, index);
    let mut misses = Vec::new();
    for (piece, point) in wall_points(flow) {
        if !problem.lives_in(index, flow.domain().fluid_of(piece)) {
            continue;
        }
        if let Some(Exchange::Value(value)) = problem.scalars[index].exchange(point.owner) {
            let at = point.on_wall().0;
            let [given] = flow.kinematics.evaluate(value, &[at])?[0];
            let found = flow
                .space
                .basis(piece, at)
                .value(&flow.space.values(piece, values));
            misses.push(Miss {
                at,
                found,
                given,
                site: point.owner.into(),
                area: point.weight,
            });
            range = including(range, given);
        }
    }
    for site in problem.sites() {
        let own = || misses.iter().filter(|miss| miss.site == site);
        let area: f64 = own().map(|miss| miss.area).sum();
        let integral: f64 = own().map(|miss| miss.area * miss.size()).sum();
        if integral > MISSED * width(range) * area {
            return Ok(own().max_by(|a, b| a.size().total_cmp(&b.size())).copied());
        }
    }
    Ok(None)
}
