//! Fields that the grid does not resolve, judged by the solution itself.

use super::{Finding, place, scalars};
use crate::error::{Result, rounded};
use crate::fem::Field;
use crate::grid::MOST_DEGREE;
use crate::measure::{Accuracy, Flow, Misfit};
use crate::problem::MOST_LEVELS;

/// A field is under-resolved if its estimated relative error is above this.
const UNRESOLVED: f64 = 0.08;
/// An adaptive grid falls short if the cells that it may not halve have this many times its
/// tolerance.
const SHORT: f64 = 3.0;

/// A feature of the data is lost if the cells miss this share of its variance.
const LOST: f64 = 0.25;

pub fn findings(flow: &Flow, peaks: &[f64]) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for (index, accuracy) in flow.accuracies(peaks).into_iter().enumerate() {
        if let Some(fault) = fault(flow, accuracy)? {
            findings.push(Finding {
                key: format!("resolution {index}"),
                message: format!("{fault}. {}", remedy(flow)),
            });
        }
    }
    findings.extend(lost_features(flow, flow.misfits(0.0)));
    Ok(findings)
}

/// For any lack of cells. It names only what is not set yet.
pub fn remedy(flow: &Flow) -> String {
    let problem = &flow.model.problem;
    let by_grid = match problem.adapt {
        Some(adapt) if adapt.levels == MOST_LEVELS => "Use more `grid.cells`",
        Some(_) => "Raise `levels` in `grid.adapt`",
        None => "Refine the grid there, or set `grid.adapt`",
    };
    if problem.degree < MOST_DEGREE {
        format!("{by_grid}, or raise `method.degree`")
    } else {
        by_grid.to_owned()
    }
}

pub fn lost_features(flow: &Flow, mut misfits: Vec<Misfit>) -> Vec<Finding> {
    misfits.retain(|misfit| misfit.accuracy.total() > LOST);
    let finding = |Misfit { origin, accuracy }| Finding {
        key: format!("feature {origin}"),
        message: format!(
            "{origin} has a feature finer than the cells near {}: its integral is kept, but its shape is not resolved. {}",
            place(flow, accuracy.space.domain.inner_point(accuracy.worst())),
            remedy(flow)
        ),
    };
    misfits.into_iter().map(finding).collect()
}

fn fault(flow: &Flow, mut accuracy: Accuracy) -> Result<Option<String>> {
    let problem = &flow.model.problem;
    let subject = match (accuracy.side, accuracy.field) {
        (Some(side), _) => format!("the stress on the {} side is under-resolved", side.name()),
        (None, None | Some(Field::Velocity)) => "the flow is under-resolved".to_owned(),
        (None, Some(field)) => format!(
            "{} has a layer thinner than the cells",
            field.describe(0, problem)
        ),
    };
    if let Some(Field::Concentration(scalar)) = accuracy.field
        && let Some(miss) = scalars::missed_value(flow, scalar)?
    {
        return Ok(Some(format!(
            "{subject}: at {} it is {} where its wall gives {}, so what passes through that wall is wrong",
            place(flow, miss.at),
            rounded(miss.found, 3),
            rounded(miss.given, 3)
        )));
    }
    let Some(adapt) = problem.adapt else {
        return Ok((accuracy.total() > UNRESOLVED)
            .then(|| format!("{subject}: {}", facts(flow, &accuracy))));
    };
    let domain = &accuracy.space.domain;
    for piece in domain.pieces() {
        if domain.grid.cells[domain.cell_of(piece)].level < adapt.levels {
            accuracy.errors[piece] = 0.0;
        }
    }
    Ok(
        (accuracy.total() > SHORT * problem.field_tolerance().unwrap_or(adapt.tolerance)).then(
            || {
                format!(
                    "`grid.adapt` stops short of its tolerance at {} levels, and {subject}: {}",
                    adapt.levels,
                    facts(flow, &accuracy)
                )
            },
        ),
    )
}

fn facts(flow: &Flow, accuracy: &Accuracy) -> String {
    format!(
        "its error is estimated at {} % at t = {}, most of all near {}",
        rounded(100.0 * accuracy.total().min(1.0), 2),
        rounded(flow.time(), 4),
        place(flow, accuracy.space.domain.inner_point(accuracy.worst()))
    )
}
