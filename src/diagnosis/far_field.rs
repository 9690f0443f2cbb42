//! A far field that is too near for the accuracy that is asked.
//!
//! Bodies with the force F, over the density, disturb a plane stream U by about F/(U L) at a distance L. The box takes that
//! away, and so changes the stream at the bodies by a share δ = F/(4 U² L). Round an axis it is F/(4π U L (ν + U L/2)).
//! Where the source and the circulation are solved for, what is left comes from the width of the wake, and from the bodies' size
//! and torque.

use super::Finding;
use crate::error::rounded;
use crate::measure::Flow;
use crate::plane::*;
use crate::problem::Scheme;
use std::f64::consts::PI;

/// The tolerance of a grid that does not adapt.
const NOTICEABLE: f64 = 0.05;

/// Its key has the side that any great lift is to, since only one that lasts leaves a circulation in the box.
pub fn finding(flow: &Flow) -> Option<Finding> {
    let model = &*flow.model;
    let problem = &model.problem;
    let stream = model.uniform_far_field(&flow.kinematics)?;
    let speed = norm(stream);
    let bodies = flow.domain().round_bodies()?;
    let way = model.way_to_far_field(bodies.centre());
    let mut force = [0.0; 2];
    let mut torque = 0.0;
    for load in &flow.snapshot.loads {
        force = along(force, load.area, load.traction);
        torque += load.area * cross(sub(load.at, bodies.centre()), load.traction);
    }
    let drag = (dot(force, stream) / speed).abs();
    let lift = if problem.axisymmetric {
        0.0
    } else {
        cross(stream, force) / speed
    };
    let per_force = if problem.axisymmetric {
        (4.0 * PI * speed * way * (problem.viscosity + 0.5 * speed * way)).recip()
    } else {
        (4.0 * speed * speed * way).recip()
    };
    let mut slowing = per_force * drag;
    let mut turning = per_force * lift.abs();
    if problem.free_stream.is_some() {
        let width_of_wake = 2.0 * (problem.viscosity / (speed * way)).sqrt();
        slowing = slowing * (slowing + width_of_wake) + (0.5 * bodies.longer_side() / way).powi(2);
        turning = per_force * torque.abs() / way;
    }
    // A stream that is turned makes drag of some of the lift.
    let leverage = if problem.scheme == Scheme::Steady {
        (lift / drag).abs()
    } else {
        1.0
    };
    let share = 2.0 * slowing + leverage * turning;
    // A wall that runs out of the box is no body in a stream.
    let margin = 1e-6 * bodies.longer_side();
    let is_within = bodies
        .corners()
        .into_iter()
        .all(|corner| model.way_to_far_field(corner) > margin);
    let tolerance = problem.adapt.map_or(NOTICEABLE, |adapt| adapt.tolerance);
    (share > tolerance && share.is_finite() && is_within).then(|| Finding {
        key: format!("box {}", (lift / lift.hypot(drag)).round() as i8),
        message: format!(
            "the far field is {} from the bodies, which may change their drag by about {} %. Move it \
             farther, or have `ghostfem converge` count it",
            rounded(way, 3),
            rounded(100.0 * share.min(1.0), 1)
        ),
    })
}
