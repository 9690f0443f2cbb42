//! All checks and warnings about a run: what the user should know before trusting it.

mod bodies;
mod gaps;
mod resolution;
mod ripple;
mod scalars;

pub use bodies::thicknesses;
pub use gaps::{Gap, collisions, narrowest_gap, passages};

use crate::error::{Error, Result, point, rounded};
use crate::measure::Flow;
use crate::problem::Scheme;
use serde::{Deserialize, Serialize};

/// The costlier checks are made this many times in a run.
const LOOKS: f64 = 12.0;
/// A fault that any impulsive start has for a while is warned of if it is seen at this many looks, or at the end.
const LASTING: u32 = 4;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Diagnosis {
    /// Each with a key, so that it is given once.
    warnings: Vec<(String, String)>,
    /// How often each passing fault has been seen.
    sightings: Vec<(String, u32)>,
    last_look: f64,
    /// For each body.
    ripples: Vec<ripple::Ripple>,
    /// For each scalar, the least and the greatest value that its data allow.
    bounds: Vec<[f64; 2]>,
    /// The greatest `Flow::variations` at any look.
    peaks: Vec<f64>,
}

/// What the solver has had to do to get this far.
pub struct Remedies {
    pub fell_back: bool,
    pub held_back_backflow: bool,
    pub repelled: bool,
    /// A free body at an open side.
    pub at_outlet: Option<usize>,
}

/// A fault, by its key and its message.
type Finding = (String, String);

impl Diagnosis {
    /// One that has given these warnings, each with its key.
    pub fn with_warnings(warnings: Vec<(String, String)>) -> Self {
        Self {
            warnings,
            ..Self::default()
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|(_, message)| message.as_str())
    }

    pub fn peaks(&self) -> &[f64] {
        &self.peaks
    }

    /// For each scalar, the least and the greatest value that its data have allowed so far.
    pub fn bounds(&self) -> &[[f64; 2]] {
        &self.bounds
    }

    /// Counts one more sighting, and gives their number.
    fn sight(&mut self, key: &str) -> u32 {
        let index = self
            .sightings
            .iter()
            .position(|(known, _)| known == key)
            .unwrap_or(self.sightings.len());
        if index == self.sightings.len() {
            self.sightings.push((key.to_owned(), 0));
        }
        self.sightings[index].1 += 1;
        self.sightings[index].1
    }

    /// Notes the bodies that have a wall, and `at_end` warns of those that never had.
    fn look_for_bodies(&mut self, flow: &Flow, at_end: bool) {
        for (index, outline) in flow.domain().body_boxes().into_iter().enumerate() {
            let key = format!("wall {index}");
            if outline.is_some() {
                self.sight(&key);
            } else if at_end && self.sightings.iter().all(|(known, _)| *known != key) {
                self.report([bodies::absent(flow, index)]);
            }
        }
    }

    pub fn warn(&mut self, key: &str, message: impl FnOnce() -> String) {
        if !self.warnings.iter().any(|(known, _)| known == key) {
            self.warnings.push((key.to_owned(), message()));
        }
    }

    fn report(&mut self, findings: impl IntoIterator<Item = Finding>) {
        for (key, message) in findings {
            self.warn(&key, || message);
        }
    }

    /// A body that the grid cannot hold at all is an error.
    pub fn at_start(&mut self, flow: &Flow) -> Result<()> {
        for (name, places) in &flow.model.problem.tracers {
            let is_dry = |&&at: &&[f64; 2]| !matches!(flow.locate(at), Ok(Some(_)));
            if let Some(&at) = places.iter().find(is_dry) {
                return Err(Error::input(format!(
                    "the tracer of `{name}` at {} is not in the fluid; leave it out",
                    point(at)
                )));
            }
        }
        self.report(bodies::at_start(flow)?);
        self.look_for_bodies(flow, false);
        collisions(&flow.model, flow.domain(), &flow.kinematics)?;
        self.report(bodies::at_any_time(flow));
        self.report(gaps::too_narrow(flow));
        self.bounds = scalars::initial_bounds(flow)?;
        self.peaks = flow.variations();
        Ok(())
    }

    pub fn after_step(&mut self, flow: &Flow, remedies: &Remedies) -> Result<()> {
        let (problem, t) = (&flow.model.problem, flow.time());
        self.report_remedies(flow, remedies);
        let overshoots = scalars::overshoots(flow, &mut self.bounds)?;
        self.ripples
            .resize(problem.bodies.len(), ripple::Ripple::default());
        ripple::record(flow, &mut self.ripples);
        let is_last = problem.scheme == Scheme::Steady || t >= problem.end;
        if !is_last
            && (t / problem.end * LOOKS).floor() == (self.last_look / problem.end * LOOKS).floor()
        {
            return Ok(());
        }
        self.last_look = t;
        let earlier = self.peaks.iter().chain(std::iter::repeat(&0.0));
        self.peaks = flow
            .variations()
            .into_iter()
            .zip(earlier)
            .map(|(now, peak)| now.max(*peak))
            .collect();
        if flow.model.walls_move() {
            self.look_for_bodies(flow, is_last);
            self.report(bodies::at_any_time(flow));
            self.report(gaps::too_narrow(flow));
        }
        if is_last {
            self.report(ripple::findings(flow, &self.ripples));
        }
        for (key, message) in resolution::findings(flow, &self.peaks)?
            .into_iter()
            .chain(overshoots)
        {
            if self.sight(&key) >= LASTING || is_last {
                self.warn(&key, || message);
            }
        }
        Ok(())
    }

    pub fn unstable_balance(&mut self) {
        self.warn("unstable", || "the free bodies are in balance, but a push would take them away from it; start them elsewhere with `displacement`, or run the case in time".into());
    }

    fn report_remedies(&mut self, flow: &Flow, remedies: &Remedies) {
        let when = || rounded(flow.time(), 4);
        if remedies.fell_back {
            self.warn("fallback", || {
                format!("the fast solver stalled by t = {}, and the slower sparse LU took over where it did", when())
            });
        }
        if remedies.held_back_backflow {
            self.warn("backflow", || format!("fluid entered through an outflow side by t = {} and was held back to keep the run stable; move that side farther from the flow", when()));
        }
        if remedies.repelled {
            self.warn("contact", || format!("a free body came very near another wall at t = {}; the short-range repulsion acts there, and the film between them is not resolved", when()));
        }
        if let Some(body) = remedies.at_outlet {
            self.warn(&format!("outlet {body}"), || {
                let message = format!("reached an outflow side at t = {}; no fluid acts on what leaves the box, so its motion is wrong from there on", when());
                flow.model.problem.bodies[body].fault(message).to_string()
            });
        }
    }
}

/// The error of a run that no step can take beyond t. `flow` is the last whole step's.
pub fn diverged(flow: &Flow, t: f64, reason: &str) -> Error {
    let speeds = flow
        .snapshot
        .velocity
        .chunks(2)
        .map(|pair| pair[0].hypot(pair[1]));
    let (unknown, speed) = speeds
        .enumerate()
        .filter(|(k, _)| flow.space.nodes.active[*k])
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default();
    Error::run(format!(
        "the run diverged at t = {}: the speed is {} at {}, and even a far shorter step fails because {reason}. Look for \
         data that grows without bound; otherwise shorten `time.step` or refine the grid there",
        rounded(t, 6),
        rounded(speed, 3),
        place(flow, flow.space.position(unknown))
    ))
}

/// A point of the grid, as messages give it.
fn place(flow: &Flow, at: crate::plane::Vec2) -> String {
    point(flow.kinematics.frame.map.at(at))
}
