//! What the user should know before trusting a run.

use super::checks;
use super::limits::Extremes;
use super::stages::Stages;
use super::state::State;
use crate::error::{Result, point, rounded};
use crate::geometry::Domain;
use crate::problem::{Model, Scheme};

/// The cell Péclet number above which the user is told that the flow may not be resolved.
const COARSE_PECLET: f64 = 120.0;

/// At the start. A body that the grid cannot hold at all is an error.
pub fn of_bodies(state: &mut State, model: &Model, domain: &Domain) -> Result<()> {
    for (body, message, hopeless) in checks::thin_bodies(model, domain) {
        let fault = model.problem.bodies[body].fault(message);
        if hopeless {
            return Err(fault);
        }
        state.warn(&format!("thin {body}"), || fault.to_string());
    }
    if let Some(at) = checks::joined_pockets(domain) {
        state.warn("joined", || format!("the fluid on the two sides of the wall near {} shares one pressure there, so it can leak through; a wall that seals must be three cells thick", point(at)));
    }
    for (index, body) in model.problem.bodies.iter().enumerate().filter(|_| model.problem.scheme != Scheme::Steady) {
        let is_whole_turn = |&[x, y, angle, sx, sy]: &[f64; 5]| {
            (0.5 * angle).sin().abs() + x.abs() + y.abs() + sx.abs() + sy.abs() < 1e-6
        };
        if let Some(jump) = body.motion.jump(model.problem.end, false).filter(|jump| !is_whole_turn(&jump.sizes)) {
            let message = format!(
                "jumps to another place at t = {}, and the fluid is not pushed aside; make the motion continuous",
                rounded(jump.t, 5)
            );
            state.warn(&format!("jump {index}"), || body.fault(message).to_string());
        }
    }
    for (body, message) in checks::sharp_edges(model, domain) {
        state.warn(&format!("edge {body}"), || message);
    }
    Ok(())
}

pub fn of_resolution(state: &mut State, &Extremes { peclet: (peclet, at), .. }: &Extremes) {
    if peclet > COARSE_PECLET {
        let (number, at, when) = (rounded(peclet, 2), point(at), rounded(state.t, 4));
        state.warn("resolution", || {
                format!("the flow may be under-resolved: the cell Reynolds number first passes {COARSE_PECLET} at t = {when}, with {number} at {at}. It is stabilised, but check the results at a finer resolution")
            });
    }
}

/// After a step: what the solver had to do to get through it.
pub fn of_remedies(state: &mut State, stages: &Stages, domain: &Domain) {
    let when = rounded(state.t, 4);
    if stages.flow.linear.fell_back || stages.transport.fell_back() {
        state.warn("fallback", || {
            format!("the fast solver stalled by t = {when}, and the slower sparse LU took over where it did")
        });
    }
    if stages.flow.held_back_backflow {
        state.warn("backflow", || format!("fluid entered through an outflow side by t = {when} and was held back to keep the run stable; move that side farther from the flow"));
    }
    if stages.free.is_repelled(domain) {
        state.warn("contact", || format!("a free body came within a cell of another wall at t = {when}; the short-range repulsion acts there, and the film between them is not resolved"));
    }
    if let Some(body) = stages.free.at_outlet(domain) {
        let message = format!(
            "reached an outflow side at t = {when}; no fluid acts on what leaves the box, so its motion is wrong from there on"
        );
        state.warn(&format!("outlet {body}"), || stages.model.problem.bodies[body].fault(message).to_string());
    }
    if stages.model.moves() && state.steps.is_multiple_of(8) {
        for (body, message, _) in checks::thin_bodies(&stages.model, domain) {
            state.warn(&format!("thin {body}"), || stages.model.problem.bodies[body].fault(message).to_string());
        }
    }
}
