//! What a run lacks of the one that it starts from.

use super::{Finding, place};
use crate::error::rounded;
use crate::fem::Field;
use crate::measure::Flow;
use crate::plane::Vec2;

/// A place this many cells outside the old fluid was on its edge.
const EDGE: f64 = 0.01;

pub fn findings(flow: &Flow, origin: &Flow) -> Vec<Finding> {
    let problem = &flow.model.problem;
    let mut findings = Vec::new();
    for field in (0..problem.field_count()).map(Field::Concentration) {
        if field.counterpart(problem, &origin.model.problem).is_none() {
            let name = field.describe(0, problem);
            findings.push(Finding {
                key: format!("start {name}"),
                message: format!("the run that this one starts from has no {name}, so that starts from its `initial`"),
            });
        }
    }

    let old = origin.domain();
    let map = origin.map_for_restart().after(&flow.kinematics.frame.map);
    let on_old = |at: Vec2| old.grid.image_near(old.grid.bounds.centre(), map.at(at));
    let edge = |at: Vec2| EDGE * old.grid.h(old.grid.locate(at));
    let is_outside = |at: Vec2| old.grid.bounds.gap_to(at) > edge(at);
    if let Some((share, at)) = share_of_fluid(flow, |at| is_outside(on_old(at))) {
        findings.push(Finding {
            key: "start box".into(),
            message: format!(
                "the box of the run that this one starts from does not cover {share} % of this one's fluid, as at {at}. The values at its edge are carried on there, so let the flow settle before measuring it"
            ),
        });
    }
    let was_solid = |at: Vec2| {
        !is_outside(at)
            && old
                .piece_near(at)
                .is_none_or(|piece| old.gap_to(piece, at) > edge(at))
    };
    if let Some((share, at)) = share_of_fluid(flow, |at| was_solid(on_old(at))) {
        findings.push(Finding {
            key: "start solid".into(),
            message: format!(
                "the run that this one starts from had a body where {share} % of this one's fluid is, as at {at}. That starts from the values at the old wall, and further in from its `initial`"
            ),
        });
    }
    findings
}

/// The percentage of the fluid in which something holds, and one such place.
fn share_of_fluid(flow: &Flow, holds: impl Fn(Vec2) -> bool) -> Option<(String, String)> {
    let mut volume = 0.0;
    let mut part = 0.0;
    let mut example = None;
    for piece in flow.domain().pieces() {
        for point in flow.domain().points(piece).iter() {
            volume += point.weight;
            if holds(point.at) {
                part += point.weight;
                example.get_or_insert(point.at);
            }
        }
    }
    Some((rounded(100.0 * part / volume, 2), place(flow, example?)))
}
