//! A group's equations as Newton's iteration sees them.

use super::factors::{Factors, Task};
use super::groups::Group;
use super::implicit::Implicit;
use super::newton::Equations;
use super::solver::Context;
use super::states::Border;
use crate::clock::{Clock, Phase};
use crate::error::{Error, Result, point};
use crate::fem::{Field, Iterate, Norms, Stage, Unknown, volume_balance};
use crate::linear::combination;
use std::ops::Range;

/// Assembling and factorising a tangent takes about as long as this many residuals and
/// substitutions.
pub const COST_OF_TANGENT: f64 = 4.0;
/// The roundings that a stored value may have gathered, as a share of it.
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;
/// In time, a correction of this share of a field is the last one needed. It is taken, and a
/// million steps could not add what it leaves up to a step's own error.
const NEGLIGIBLE: f64 = 1e-10;

/// Measures the unknowns of one group.
pub struct Gauge<'a> {
    context: &'a Context,
    implicit: &'a Implicit<'a>,
    norms: &'a Norms,
    /// Among those of `norms`.
    unknowns: Vec<usize>,
}

impl<'a> Gauge<'a> {
    pub fn new(context: &'a Context, group: &Group, implicit: &'a Implicit<'a>) -> Self {
        let norms = implicit.placement.geometry.norms(&context.model);
        // The coordinates follow from their rates.
        let counts = |field: Field| group.has(field) && field != Field::Coordinates;
        let unknowns = (0..norms.unknowns.len())
            .filter(|&k| counts(norms.unknowns[k].field))
            .collect();
        Self {
            context,
            implicit,
            norms,
            unknowns,
        }
    }

    pub fn parts(&self) -> Vec<Range<usize>> {
        self.unknowns.iter().map(|&k| self.norms.range(k)).collect()
    }

    pub fn norms(&self, vector: &[f64]) -> Vec<f64> {
        self.unknowns
            .iter()
            .map(|&k| self.norms.norm(k, vector))
            .collect()
    }

    pub fn allowed(&self, x: &[f64]) -> Vec<f64> {
        let Implicit {
            alpha,
            known,
            accuracy,
            ..
        } = *self.implicit;
        let change = combination([(1.0, x), (-1.0, known)]);
        // A body that stands still in a stream has the stream's round-off.
        let known_speed = std::cell::OnceCell::new();
        let speed = || *known_speed.get_or_init(|| self.norms.norm(0, x));
        let of_unknown = |&k: &usize| {
            let magnitude = self.norms.norm(k, x);
            let scale = match (alpha > 0.0, self.norms.range(k).len()) {
                (true, _) => self.norms.norm(k, &change),
                (false, 1) => magnitude,
                (false, _) => self.norms.distance(k, x, self.norms.mean(k, x)),
            };
            let so_far = accuracy.magnitudes.get(k).copied().unwrap_or(0.0);
            let mut size = magnitude.max(so_far);
            if let Unknown {
                field: Field::Rates,
                component,
            } = self.norms.unknowns[k]
            {
                size = size.max(speed() / self.context.free.lever(component));
            }
            let mut noise = 0.0;
            if let Field::Velocity | Field::Rates | Field::Flexing(_) = self.norms.unknowns[k].field
            {
                noise = self.implicit.pace() * self.context.model.flexing_round_off();
            }
            if let Field::Flexing(_) = self.norms.unknowns[k].field {
                size = size.max(speed());
            }
            let least = if alpha > 0.0 {
                NEGLIGIBLE.min(accuracy.tolerance.powi(2)).max(ROUND_OFF)
            } else {
                ROUND_OFF
            };
            accuracy.tolerance * scale + least * size + noise
        };
        self.unknowns.iter().map(of_unknown).collect()
    }

    pub fn unsettled(&self, part: usize, correction: &[f64]) -> Error {
        let unknown = self.unknowns[part];
        let name = self.norms.unknowns[unknown].describe(&self.context.model.problem);
        let kinematics = self.context.free.kinematics(
            self.implicit.t,
            &self.implicit.placement.coordinates,
            &[],
        );
        let place = match (self.norms.worst_place(unknown, correction), kinematics) {
            (Some(at), Ok(kinematics)) => format!(" near {}", point(kinematics.frame.map.at(at))),
            _ => String::new(),
        };
        Error::run(format!("Newton's iteration does not settle {name}{place}"))
    }
}

pub struct Nonlinear<'a> {
    pub context: &'a Context,
    pub group: &'a Group,
    pub implicit: &'a Implicit<'a>,
    pub gauge: Gauge<'a>,
    pub factors: &'a mut Factors,
    /// It goes with the factors.
    pub border: &'a mut Border,
    pub clock: &'a mut Clock,
}

/// Hands `work` a group's terms at the iterate x.
fn with_task<T>(
    context: &Context,
    group: &Group,
    implicit: &Implicit,
    x: &[f64],
    work: impl FnOnce(&Task) -> Result<T>,
) -> Result<T> {
    implicit.with_stage(&context.model, &context.free, x, &group.fields, |stage| {
        let iterate = Iterate {
            origin: Some(implicit.start),
            ..stage.iterate
        };
        work(&Task {
            group,
            stage: &Stage { iterate, ..*stage },
            geometry: &implicit.placement.geometry,
            resting: implicit.resting,
        })
    })
}

impl Nonlinear<'_> {
    /// Sets what is fixed in an iterate, or follows from the rest of it.
    pub fn complete(&self, x: &mut [f64]) -> Result<()> {
        if self.group.is_flow() {
            let Context { model, free, .. } = self.context;
            let placement = self.implicit.placement;
            let fields = placement.fields();
            for &k in self.implicit.resting {
                x[fields.range(Field::Rates).start + k] = 0.0;
            }
            self.implicit.set_places(model, free, x)?;
            let kinematics = free.kinematics(self.implicit.t, &placement.coordinates, &[])?;
            let kinematics = model.with_states(kinematics, &x[fields.range(Field::States)]);
            placement
                .geometry
                .sides
                .set(model, fields, &kinematics, x)?;
        }
        Ok(())
    }

    /// Since the tangent was made.
    fn has_passed_kink(&self, x: &[f64]) -> Result<bool> {
        let has_stops =
            !self.implicit.placement.coordinates.is_empty() || self.context.model.has_structures;
        if !has_stops || !self.group.is_flow() {
            return Ok(false);
        }
        with_task(self.context, self.group, self.implicit, x, |task| {
            Ok(!self.factors.has_kinks_of(task))
        })
    }

    /// `Factors::defect` at x.
    pub fn defect(&mut self, x: &[f64], renews: bool) -> Result<Vec<f64>> {
        with_task(self.context, self.group, self.implicit, x, |task| {
            self.factors.defect(task, renews, self.clock)
        })
    }

    pub fn response(&mut self, defect: Vec<f64>) -> Result<Vec<f64>> {
        let started = self.clock.start();
        let change =
            self.factors
                .response(self.group, &self.implicit.placement.geometry, defect)?;
        self.clock.stop(
            if self.group.is_flow() {
                Phase::Substitution
            } else {
                Phase::Scalars
            },
            started,
        );
        Ok(change)
    }
}

impl Equations for Nonlinear<'_> {
    fn parts(&self) -> Vec<Range<usize>> {
        self.gauge.parts()
    }

    fn norms(&self, vector: &[f64]) -> Vec<f64> {
        self.gauge.norms(vector)
    }

    fn allowed(&self, x: &[f64]) -> Vec<f64> {
        self.gauge.allowed(x)
    }

    fn has_tangent(&self) -> bool {
        let implicit = self.implicit;
        self.factors.is_near(
            &implicit.placement.geometry,
            implicit.alpha,
            implicit.strength,
        ) && (!self.group.has(Field::States) || self.border.is_made())
    }

    fn starts_near(&self) -> bool {
        self.implicit.alpha > 0.0
    }

    fn cost_of_tangent(&self) -> f64 {
        COST_OF_TANGENT
    }

    /// An elastic body that needs more moves too far for the grid as it is cut, and is given a shorter time.
    fn most_tangents(&self) -> usize {
        const OF_ELASTIC: usize = 12;
        let model = &self.context.model;
        let is_settling =
            self.implicit.alpha == 0.0 && self.group.is_flow() && model.has_structures;
        if is_settling && !model.has_laws {
            OF_ELASTIC
        } else {
            super::newton::MOST_TANGENTS
        }
    }

    fn correction(&mut self, x: &mut [f64], renews: bool) -> Result<Vec<f64>> {
        if self.implicit.alpha == 0.0 && (self.context.is_interrupted)() {
            return Err(Error::interrupted(
                "interrupted before the steady flow was found; run it again to start afresh",
            ));
        }
        self.complete(x)?;
        let renews = renews || self.has_passed_kink(x)?;
        if renews {
            *self.border = Border::default();
        }
        let defect = self.defect(x, renews)?;
        if !self.group.has(Field::States) {
            return self.response(defect);
        }
        let correction = self.response(defect.clone())?;
        self.with_states(x, &defect, correction)
    }

    fn finish(&mut self, x: &mut [f64]) -> Result<()> {
        self.complete(x)?;
        let Context { model, free, .. } = self.context;
        let placement = self.implicit.placement;
        // What no term names would otherwise keep the guess, and grow from step to step.
        let is_named = self.factors.solver.system().named();
        for &field in &self.group.fields {
            if field.support(&model.problem).medium().is_some() {
                for k in placement.fields().range(field).filter(|&k| !is_named[k]) {
                    x[k] = 0.0;
                }
            }
        }
        if self.group.is_flow() {
            placement
                .geometry
                .regions
                .remove_means(&mut x[placement.fields().range(Field::Pressure)]);
            self.implicit
                .with_stage(model, free, x, &[], volume_balance::check)?;
        }
        if model.has_divisors {
            self.defect(x, false)?;
        }
        if self.group.has(Field::States) {
            self.check_states_for_poles(x)?;
        }
        Ok(())
    }

    fn unsettled(&self, part: usize, correction: &[f64]) -> Error {
        self.gauge.unsettled(part, correction)
    }
}
