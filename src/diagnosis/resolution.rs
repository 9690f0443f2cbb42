//! Fields that the grid does not resolve, judged by the solution itself.

use super::{Finding, place, scalars};
use crate::error::{Result, rounded};
use crate::measure::{Accuracy, Flow};

/// A field is under-resolved if its estimated relative error is above this.
const UNRESOLVED: f64 = 0.08;
/// An adaptive grid falls short if the cells that it may not halve have this many times its tolerance.
const SHORT: f64 = 3.0;

pub fn findings(flow: &Flow, peaks: &[f64]) -> Result<Vec<Finding>> {
    let (problem, grid, mut findings) = (&flow.model.problem, &*flow.model.grid, Vec::new());
    let remedy = if problem.adapt.is_some() {
        "Raise `levels` in `grid.adapt`, or `method.degree`"
    } else {
        "Refine the grid there, raise `method.degree` or set `grid.adapt`"
    };
    for (field, mut accuracy) in flow.accuracies(peaks).into_iter().enumerate() {
        let subject = match field.checked_sub(1) {
            Some(index) => format!(
                "scalar `{}` has a layer thinner than the cells",
                problem.scalars[index].name
            ),
            None => "the flow is under-resolved".to_owned(),
        };
        let facts = |accuracy: &Accuracy| {
            let (share, when) = (
                rounded(100.0 * accuracy.total().min(1.0), 2),
                rounded(flow.time(), 4),
            );
            let at = place(flow, flow.domain().inner_point(accuracy.worst()));
            format!("its error is estimated at {share} % at t = {when}, most of all near {at}")
        };
        let missed = field
            .checked_sub(1)
            .map(|index| scalars::missed_value(flow, index))
            .transpose()?
            .flatten();
        let message = if let Some((at, found, given)) = missed {
            let (at, found, given) = (place(flow, at), rounded(found, 3), rounded(given, 3));
            format!(
                "{subject}: at {at} it is {found} where its wall gives {given}, so what passes through that wall is wrong"
            )
        } else if let Some(adapt) = problem.adapt {
            for piece in flow
                .domain()
                .pieces()
                .filter(|&piece| grid.cells[flow.domain().cell_of(piece)].level < adapt.levels)
            {
                accuracy.errors[piece] = 0.0;
            }
            if accuracy.total() <= SHORT * adapt.tolerance {
                continue;
            }
            format!(
                "`grid.adapt` stops short of its tolerance at {} levels, and {subject}: {}",
                adapt.levels,
                facts(&accuracy)
            )
        } else if accuracy.total() > UNRESOLVED {
            format!("{subject}: {}", facts(&accuracy))
        } else {
            continue;
        };
        findings.push((
            format!("resolution {field}"),
            format!("{message}. {remedy}"),
        ));
    }
    Ok(findings)
}
