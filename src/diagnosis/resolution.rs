//! Fields that the grid does not resolve, judged by the solution itself.

use super::{Finding, place, scalars};
use crate::error::{Result, rounded};
use crate::fem::estimate::{Estimate, estimates};
use crate::measure::Flow;

/// A field is under-resolved if the estimated error of its gradient is above this share of that gradient.
const UNRESOLVED: f64 = 0.2;
/// A corner between two velocities has a gradient that no grid resolves, and does no harm where viscosity rules. So a
/// piece's error counts in full only from this Péclet number on, of the speeds within it.
const INERTIAL: f64 = 10.0;
/// A field that varies by less than this share of its size is uniform but for round-off.
const UNIFORM: f64 = 1e-6;

/// The share of the gradient that is in error, and the piece with the most. `size` is a typical value of the field.
fn unresolved_share(flow: &Flow, estimates: &[Estimate], size: f64, weight: impl Fn(usize) -> f64) -> (f64, usize) {
    let errors: Vec<f64> = estimates
        .iter()
        .enumerate()
        .map(|(piece, own)| if own.error > 0.0 { weight(piece) * own.error } else { 0.0 })
        .collect();
    let bounds = flow.model.grid.bounds;
    let noise = (UNIFORM * size).powi(2) * flow.model.grid.measure(bounds.centre()) * estimates.len() as f64;
    let share = errors.iter().sum::<f64>() / (estimates.iter().map(|own| own.gradient).sum::<f64>() + noise);
    (share.sqrt(), (0..errors.len()).max_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0))
}

pub fn findings(flow: &Flow) -> Result<Vec<Finding>> {
    let (space, snapshot, problem, mut findings) = (&*flow.space, &*flow.snapshot, &flow.model.problem, Vec::new());
    let greatest = |values: &[f64]| values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    let advice = |(share, piece): (f64, usize)| {
        format!(
            "about {} % of its gradient is in error at t = {}, most of all near {}. Refine the grid there, raise `method.degree` or set `grid.adapt`",
            rounded(100.0 * share.min(1.0), 2),
            rounded(flow.time(), 4),
            place(flow, space.domain.inner_point(piece))
        )
    };
    let of_flow = estimates(space, |piece| space.velocities(piece, &snapshot.velocity));
    let inertia = |piece: usize| {
        let (rect, own) = (space.rect(piece), of_flow[piece]);
        let volume = space.domain.fraction(piece) * rect.area() * space.grid().measure(rect.centre());
        ((own.gradient / volume).sqrt() * rect.longer_side().powi(2) / problem.viscosity / INERTIAL).min(1.0)
    };
    // Fluid that pressure holds at rest moves by round-off.
    let worst =
        unresolved_share(flow, &of_flow, greatest(&snapshot.velocity) + greatest(&snapshot.pressure).sqrt(), inertia);
    if std::env::var("SHARE").is_ok() {
        eprintln!("share {:.3}", worst.0);
    }
    if worst.0 > UNRESOLVED {
        findings.push(("resolution".into(), format!("the flow is under-resolved: {}", advice(worst))));
    }
    for (index, (scalar, values)) in problem.scalars.iter().zip(&snapshot.scalars).enumerate() {
        let worst =
            unresolved_share(flow, &estimates(space, |piece| [space.values(piece, values)]), greatest(values), |_| 1.0);
        let (key, name) = (format!("layer {index}"), &scalar.name);
        if let Some((at, found, given)) = scalars::missed_value(flow, index)? {
            let message = format!(
                "scalar `{name}` has a layer thinner than the cells: at {} it is {} where its wall gives {}, so what passes through \
                 that wall is wrong. Refine the grid there, or set `grid.adapt`",
                place(flow, at),
                rounded(found, 3),
                rounded(given, 3)
            );
            findings.push((key, message));
        } else if worst.0 > UNRESOLVED {
            findings.push((key, format!("scalar `{name}` has a layer thinner than the cells: {}", advice(worst))));
        }
    }
    Ok(findings)
}
