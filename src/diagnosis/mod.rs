//! All checks and warnings about a run: what the user should know before trusting it. Nothing here
//! steers the numerics.

mod bodies;
mod collisions;
mod far_field;
mod fluids;
mod gaps;
mod origin;
mod outlet;
mod resolution;
mod ripple;
mod scalars;

pub use bodies::thicknesses;
pub use collisions::{collisions, passing};
pub use gaps::{Gap, narrowest_gap, passages};
pub use resolution::remedy;
pub use ripple::Ripple;

use crate::error::{Error, Result, point, rounded};
use crate::fem::Field;
use crate::measure::Flow;
use crate::plane::{Vec2, norm};
use crate::problem::Scheme;

/// The costlier checks are made this many times in a run.
const LOOKS: f64 = 12.0;
/// A fault that any impulsive start has for a while is warned of if it is seen at this many looks,
/// or at the end.
const LASTING: u32 = 4;

#[derive(Clone, Default)]
pub struct Diagnosis {
    /// Each after its key, so that it is given once.
    pub warnings: Vec<(String, String)>,
    /// How often each passing fault has been seen.
    pub sightings: Vec<(String, u32)>,
    pub last_look: f64,
    /// For each body.
    pub ripples: Vec<Ripple>,

    /// The greatest `Flow::variations` at any look.
    pub peaks: Vec<f64>,
}

/// What the solver has had to do to get this far.
pub struct Remedies<'a> {
    /// `State::restored`.
    pub restored: &'a [f64],
    pub fell_back: bool,
    pub held_back_backflow: bool,
    pub repelled: bool,
    /// A free body at an open side.
    pub at_outlet: Option<usize>,
}

/// A fault.
pub struct Finding {
    key: String,
    message: String,
}

impl Finding {
    /// One of a sort about a body, with the place that declares it.
    fn about_body(flow: &Flow, sort: &str, body: usize, what: impl std::fmt::Display) -> Self {
        Self {
            key: format!("{sort} {body}"),
            message: flow.model.problem.bodies[body].fault(what).to_string(),
        }
    }
}

impl Diagnosis {
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|(_, message)| message.as_str())
    }

    pub fn warn(&mut self, key: &str, message: impl FnOnce() -> String) {
        if !self.warnings.iter().any(|(known, _)| known == key) {
            self.warnings.push((key.to_owned(), message()));
        }
    }

    fn report(&mut self, findings: impl IntoIterator<Item = Finding>) {
        for Finding { key, message } in findings {
            self.warn(&key, || message);
        }
    }

    /// Counts one more sighting, and gives their number.
    fn sight(&mut self, key: &str) -> u32 {
        if let Some((_, count)) = self.sightings.iter_mut().find(|(known, _)| known == key) {
            *count += 1;
            return *count;
        }
        self.sightings.push((key.to_owned(), 1));
        1
    }

    /// Notes the bodies that have a wall, and `at_end` warns of those that never had.
    fn look_for_bodies(&mut self, flow: &Flow, at_end: bool) {
        for (body, outline) in flow.domain().body_boxes().into_iter().enumerate() {
            let key = format!("wall {body}");
            if outline.is_some() || flow.model.problem.bodies[body].fluid.is_some() {
                self.sight(&key);
            } else if at_end && self.sightings.iter().all(|(known, _)| *known != key) {
                self.report(bodies::absent(flow, body));
            }
        }
    }

    /// A body that the grid cannot hold at all is an error. `origin` is the flow that the run
    /// starts from, if any.
    pub fn at_start(&mut self, flow: &Flow, origin: Option<&Flow>) -> Result<()> {
        let problem = &flow.model.problem;
        for (name, places) in &problem.tracers {
            if let Some(&at) = places
                .iter()
                .find(|&&at| !matches!(flow.locate(at), Ok(Some(_))))
            {
                return Err(Error::input(format!(
                    "the tracer of `{name}` at {} is not in the fluid; leave it out",
                    point(at)
                )));
            }
        }
        self.report(bodies::at_start(flow)?);
        self.report(fluids::at_walls(flow)?);
        fluids::check_gases(flow)?;
        self.look_for_bodies(flow, false);
        collisions(&flow.model, flow.domain(), &flow.kinematics)?;
        self.report(bodies::at_any_time(flow));
        self.report(gaps::too_narrow(flow));
        if origin.is_none() {
            self.report(resolution::lost_features(flow, flow.initial_misfits()));
        }
        if problem.scheme != Scheme::Steady {
            self.report(outlet::findings(flow)?);
        }
        self.peaks = flow.variations();
        if let Some(origin) = origin {
            self.report(origin::findings(flow, origin));
        }
        Ok(())
    }

    pub fn after_step(&mut self, flow: &Flow, remedies: &Remedies) -> Result<()> {
        let problem = &flow.model.problem;
        self.report_remedies(flow, remedies);
        self.report(bodies::flattened(flow));
        self.report(bodies::creases(flow));
        self.report(fluids::at_walls(flow)?);
        self.report(fluids::restorations(flow, remedies.restored));
        fluids::check_gases(flow)?;
        self.ripples.resize(problem.bodies.len(), Ripple::default());
        ripple::record(flow, &mut self.ripples);

        let is_last = problem.scheme == Scheme::Steady || flow.time() >= problem.end;
        let look = |t: f64| (t / problem.end * LOOKS).floor();
        if !is_last && look(flow.time()) == look(self.last_look) {
            return Ok(());
        }
        self.last_look = flow.time();
        self.peaks = flow.greatest_variations(&self.peaks);
        if flow.model.walls_move() {
            self.look_for_bodies(flow, is_last);
            self.report(bodies::at_any_time(flow));
            self.report(gaps::too_narrow(flow));
        }
        if is_last {
            self.report(ripple::finding(flow, &self.ripples));
        }
        if let Some(finding) = far_field::finding(flow) {
            // In time it must be seen at every look of the second half.
            let is_late = flow.time() > 0.5 * problem.end;
            if problem.scheme == Scheme::Steady
                || (is_late && f64::from(self.sight(&finding.key)) >= 0.5 * LOOKS)
            {
                self.report([finding]);
            }
        }
        for finding in resolution::findings(flow, &self.peaks)?
            .into_iter()
            .chain(scalars::overshoots(flow))
            .chain(fluids::unresolved(flow)?)
            .chain(outlet::findings(flow)?)
        {
            if self.sight(&finding.key) >= LASTING || is_last {
                self.report([finding]);
            }
        }
        Ok(())
    }

    pub fn unstable_balance(&mut self) {
        self.warn("unstable", || {
            "the free bodies are in balance, but a push would take them away from it; start them elsewhere with \
             `displacement`, or run the case in time"
                .into()
        });
    }

    fn report_remedies(&mut self, flow: &Flow, remedies: &Remedies) {
        let when = || rounded(flow.time(), 4);
        if remedies.fell_back {
            self.warn("fallback", || {
                format!("the fast solver stalled by t = {}, and the slower sparse LU took over where it did", when())
            });
        }
        if remedies.held_back_backflow {
            self.warn("backflow", || {
                format!(
                    "fluid entered through an outflow side by t = {} and was held back to keep the run stable; move \
                     that side farther from the flow",
                    when()
                )
            });
        }
        if remedies.repelled {
            self.warn("contact", || {
                format!(
                    "a free or elastic body came very near another wall at t = {}; the short-range repulsion acts there, and the \
                     film between them is not resolved",
                    when()
                )
            });
        }
        if let Some(body) = remedies.at_outlet {
            let what = format!(
                "reached an outflow side at t = {}; no fluid acts on what leaves the box, so its motion is wrong from \
                 there on",
                when()
            );
            self.report([Finding::about_body(flow, "outlet", body, what)]);
        }
    }
}

/// The error of a run that no step can take beyond t. `flow` is the last whole step's.
pub fn diverged(flow: &Flow, t: f64, reason: &str) -> Error {
    let mut fastest = 0;
    let velocities = flow.values(Field::Velocity).as_chunks::<2>().0;
    for (node, &velocity) in velocities.iter().enumerate() {
        if norm(velocity) > norm(velocities[fastest]) {
            fastest = node;
        }
    }
    let speed = match norm(velocities[fastest]) {
        0.0 => String::new(),
        speed => format!(
            " The greatest speed is {}, at {}.",
            rounded(speed, 3),
            place(flow, flow.space.position(fastest))
        ),
    };
    Error::run(format!(
        "the run diverged at t = {}: even a far shorter step fails, because {reason}.{speed} Look for data or a law \
         that grows without bound; otherwise refine the grid there",
        rounded(t, 6)
    ))
}

/// A point of the grid, as messages give it.
fn place(flow: &Flow, at: Vec2) -> String {
    point(flow.kinematics.frame.map.at(at))
}
