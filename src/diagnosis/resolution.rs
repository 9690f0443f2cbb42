//! Fields that the grid does not resolve, judged by the solution itself.

use super::{Finding, place, scalars};
use crate::error::{Result, rounded};
use crate::fem::Field;
use crate::measure::{Accuracy, Flow};

/// A field is under-resolved if its estimated relative error is above this.
const UNRESOLVED: f64 = 0.08;
/// An adaptive grid falls short if the cells that it may not halve have this many times its
/// tolerance.
const SHORT: f64 = 3.0;

pub fn findings(flow: &Flow, peaks: &[f64]) -> Result<Vec<Finding>> {
    let remedy = match flow.model.problem.adapt {
        Some(_) => "Raise `levels` in `grid.adapt`, or `method.degree`",
        None => "Refine the grid there, raise `method.degree` or set `grid.adapt`",
    };
    let mut findings = Vec::new();
    for (index, accuracy) in flow.accuracies(peaks).into_iter().enumerate() {
        if let Some(fault) = fault(flow, accuracy)? {
            findings.push(Finding {
                key: format!("resolution {index}"),
                message: format!("{fault}. {remedy}"),
            });
        }
    }
    Ok(findings)
}

fn fault(flow: &Flow, mut accuracy: Accuracy) -> Result<Option<String>> {
    let problem = &flow.model.problem;
    let subject = match accuracy.field {
        Field::Velocity => "the flow is under-resolved".to_owned(),
        field => format!(
            "{} has a layer thinner than the cells",
            field.describe(0, problem)
        ),
    };
    if let Field::Concentration(scalar) = accuracy.field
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
    Ok((accuracy.total() > SHORT * adapt.tolerance).then(|| {
        format!(
            "`grid.adapt` stops short of its tolerance at {} levels, and {subject}: {}",
            adapt.levels,
            facts(flow, &accuracy)
        )
    }))
}

fn facts(flow: &Flow, accuracy: &Accuracy) -> String {
    format!(
        "its error is estimated at {} % at t = {}, most of all near {}",
        rounded(100.0 * accuracy.total().min(1.0), 2),
        rounded(flow.time(), 4),
        place(flow, accuracy.space.domain.inner_point(accuracy.worst()))
    )
}
