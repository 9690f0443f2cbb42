//! The ripple in a body's force as its wall crosses cells, measured by differences in time that a resolved motion leaves
//! all but zero.

use super::Finding;
use crate::error::rounded;
use crate::formula::smoothing::difference;
use crate::measure::Flow;
use crate::plane::*;
use serde::{Deserialize, Serialize};

const ORDER: usize = 6;
/// The share of the force that may be ripple without a warning.
const NOTICEABLE: f64 = 0.003;
/// The start of a run has jolts of its own.
const SETTLING: f64 = 0.2;
/// A force of a smaller share of the stresses that it is made of cancels over the wall, and has no peaks to mistrust.
const CANCELLING: f64 = 0.05;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ripple {
    /// The last times and forces.
    recent: Vec<(f64, Vec2)>,
    /// The sums of the squares of the ripple, of the force, and of its stresses' size.
    squares: [f64; 3],
}

pub fn record(flow: &Flow, ripples: &mut [Ripple]) {
    if !flow.model.walls_move() || flow.time() < SETTLING * flow.model.problem.end {
        return;
    }
    // For each body: its force, its area, and the integrals of the normal stress and of the squared traction.
    let mut sums = vec![([0.0; 2], 0.0, 0.0, 0.0); ripples.len()];
    for load in &flow.snapshot.loads {
        let (force, area, pressing, square) = &mut sums[load.body];
        *force = along(*force, load.area, load.traction);
        *area += load.area;
        *pressing += load.area * dot(load.traction, load.normal);
        *square += load.area * dot(load.traction, load.traction);
    }
    for (ripple, (force, area, pressing, square)) in ripples.iter_mut().zip(sums) {
        ripple.recent.push((flow.time(), force));
        if ripple.recent.len() > ORDER {
            let (times, forces): (Vec<f64>, Vec<Vec2>) = ripple.recent.iter().copied().unzip();
            for axis in usize::from(flow.model.grid.axisymmetric)..2 {
                let (sum, gain) = difference(
                    &times,
                    &forces.iter().map(|force| force[axis]).collect::<Vec<_>>(),
                );
                ripple.squares[0] += (sum / gain).powi(2);
            }
            let along_axis = if flow.model.grid.axisymmetric {
                [0.0, force[1]]
            } else {
                force
            };
            ripple.squares[1] += dot(along_axis, along_axis);
            // A uniform pressure is no load.
            ripple.squares[2] += area * square - pressing * pressing;
            ripple.recent.remove(0);
        }
    }
}

pub fn findings(flow: &Flow, ripples: &[Ripple]) -> Vec<Finding> {
    let of_body = |(index, ripple): (usize, &Ripple)| {
        let share = (ripple.squares[0] / ripple.squares[1]).sqrt();

        let message = format!(
            "has a force with a ripple of about {} % from step to step, as its wall crosses cells; trust its means over time, not its \
             peaks. A finer grid at the wall lessens that, and `grid.follow` ends it",
            rounded(100.0 * share, 2)
        );
        (share > NOTICEABLE
            && ripple.squares[1] > CANCELLING * CANCELLING * ripple.squares[2]
            && flow.model.crosses_grid(index))
        .then(|| {
            (
                format!("edge {index}"),
                flow.model.problem.bodies[index].fault(message).to_string(),
            )
        })
    };
    ripples.iter().enumerate().filter_map(of_body).collect()
}
