//! Bodies that the fluid moves.
//!
//! Each freedom is a coordinate q with a wall velocity g, and obeys d'Alembert's principle, ∫ ρ ẍ·g = Σ forces·g. The
//! rates are unknowns of the stage's own linear system, so the coupling is implicit whatever the density.

use super::contact::{Approach, approaches};
use super::inertia::{Inertia, dilation};
use crate::error::Result;
use crate::fem::{Coefficients, Mode, Modes, Velocity, surface_divergence};
use crate::geometry::{Domain, Jump, Kinematics, Pose};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Coordinate, Model, Scheme};
use std::sync::Arc;

pub(super) struct Freed {
    pub body: usize,
    pub coordinate: Coordinate,
    /// Over the fluid's density.
    surface_tension: f64,
    inertia: Inertia,
}

pub struct FreeBodies {
    pub(super) model: Arc<Model>,
    pub(super) all: Vec<Freed>,
}

/// The generalised forces other than the fluid's, over its density, as force − stiffness · δq − damping · rate.
pub(super) struct Forces {
    pub force: Vec<f64>,
    stiffness: Vec<f64>,
    pub damping: Vec<f64>,
}

impl FreeBodies {
    pub fn new(model: &Arc<Model>) -> Result<Self> {
        let mut all = Vec::new();
        for (index, body) in model.problem.bodies.iter().enumerate() {
            let Some(freedom) = &body.freedom else { continue };
            let (inertia, surface_tension) =
                (Inertia::of(model, body, freedom)?, freedom.surface_tension / model.problem.density);
            all.extend(freedom.coordinates.iter().map(|&coordinate| Freed {
                body: index,
                coordinate,
                surface_tension,
                inertia,
            }));
        }
        let bodies = Self { model: model.clone(), all };
        bodies.refuse_jolts()?;
        Ok(bodies)
    }

    pub fn move_to_grid(&mut self, model: &Arc<Model>) {
        self.model = model.clone();
    }

    /// The coordinates and rates at t = 0, taken from the `coordinates` and rates of another model wherever a body of the
    /// same name has the same freedom.
    pub fn continuing(&self, other: &Model, coordinates: &[f64]) -> [Vec<f64>; 2] {
        let (mut start, half) = (self.start(), coordinates.len() / 2);
        let theirs = other.problem.bodies.iter().flat_map(|body| {
            body.freedom.iter().flat_map(|freedom| &freedom.coordinates).map(|coordinate| (&body.name, coordinate.kind))
        });
        for (index, (name, kind)) in theirs.enumerate().take(half) {
            let is_same =
                |own: &Freed| self.model.problem.bodies[own.body].name == *name && own.coordinate.kind == kind;
            if let Some(k) = self.all.iter().position(is_same) {
                (start[0][k], start[1][k]) = (coordinates[index], coordinates[half + index]);
            }
        }
        start
    }

    fn refuse_jolts(&self) -> Result<()> {
        let problem = &self.model.problem;
        for (k, freed) in self.all.iter().enumerate().filter(|_| problem.scheme != Scheme::Steady) {
            let body = &problem.bodies[freed.body];
            let Some(Jump { t, pose, sizes }) = body.motion.jump(problem.end, true) else { continue };
            let [own, jolt] = [self.unit_rate(k, &pose), sizes].map(|rates| pose.material_velocity(&rates));
            let inner = |a, b| freed.inertia.mass.inner(a, b);
            if inner(&own, &jolt).powi(2) > 1e-6 * inner(&own, &own) * inner(&jolt, &jolt) {
                return Err(body.fault(format!(
                    "is free and is driven too, with a velocity that jumps at t = {}; make the velocity continuous, so \
                     that the force on its mass is finite",
                    crate::error::rounded(t, 5)
                )));
            }
        }
        Ok(())
    }

    /// The coordinates and their rates at t = 0.
    pub fn start(&self) -> [Vec<f64>; 2] {
        [0, 1].map(|k| self.all.iter().map(|freed| freed.coordinate.start[k]).collect())
    }

    /// How the logarithms of sx and sy follow the shape coordinate, so that the volume stays.
    fn stretch_exponents(&self) -> Vec2 {
        [if self.model.grid.axisymmetric { -0.5 } else { -1.0 }, 1.0]
    }

    /// Adds the free coordinates to prescribed poses. `rates` may be empty, and accelerations leave out their own.
    pub fn displace(&self, mut poses: Vec<Pose>, coordinates: &[f64], rates: &[f64]) -> Vec<Pose> {
        for (k, freed) in self.all.iter().enumerate() {
            let (Pose { value, rate, acceleration }, own_rate) =
                (&mut poses[freed.body], rates.get(k).copied().unwrap_or(0.0));
            if freed.coordinate.kind != Coordinate::SHAPE {
                value[freed.coordinate.kind] += coordinates[k];
                rate[freed.coordinate.kind] += own_rate;
                continue;
            }
            for (i, exponent) in (3..).zip(self.stretch_exponents()) {
                let (factor, growth) = ((exponent * coordinates[k]).exp(), exponent * own_rate);
                acceleration[i] = factor * (acceleration[i] + 2.0 * growth * rate[i] + growth * growth * value[i]);
                rate[i] = factor * (rate[i] + growth * value[i]);
                value[i] *= factor;
            }
        }
        poses
    }

    /// The rates of a pose's five parts for a unit rate of coordinate k.
    fn unit_rate(&self, k: usize, pose: &Pose) -> [f64; 5] {
        let ([across, up], kind) = (self.stretch_exponents(), self.all[k].coordinate.kind);
        if kind == Coordinate::SHAPE {
            [0.0, 0.0, 0.0, across * pose.value[3], up * pose.value[4]]
        } else {
            std::array::from_fn(|i| f64::from(i == kind))
        }
    }

    pub(super) fn modes(&self, kinematics: &Kinematics) -> Vec<Mode> {
        let mode = |(k, &Freed { body, .. }): (usize, &Freed)| {
            let rates = kinematics.frame.rates_to_grid(self.unit_rate(k, &kinematics.poses[body]));
            Mode { body, field: kinematics.on_grid[body].velocity_field(&rates) }
        };
        self.all.iter().enumerate().map(mode).collect()
    }

    /// The velocity of the body's own points for a unit rate of coordinate k.
    fn material_mode(&self, k: usize, poses: &[Pose]) -> Affine {
        let pose = &poses[self.all[k].body];
        pose.material_velocity(&self.unit_rate(k, pose))
    }

    /// `speeds` are those of `Coefficients`, or empty for bodies at rest.
    pub(super) fn forces(
        &self,
        domain: &Domain,
        kinematics: &Kinematics,
        coordinates: &[f64],
        modes: &[Mode],
        speeds: &[f64],
    ) -> Forces {
        let mut forces = self.own_forces(domain, &kinematics.poses, coordinates, modes);
        for approach in self.near(domain, 1.0) {
            self.repel(&approach, modes, speeds.get(approach.cell).copied().unwrap_or(0.0), &mut forces);
        }
        forces
    }

    /// Weight, springs, dampers and surface tension.
    fn own_forces(&self, domain: &Domain, poses: &[Pose], coordinates: &[f64], modes: &[Mode]) -> Forces {
        let (n, problem) = (self.all.len(), &self.model.problem);
        let mut forces = Forces { force: vec![0.0; n], stiffness: vec![0.0; n * n], damping: vec![0.0; n * n] };
        for (k, freed) in self.all.iter().enumerate() {
            let (gravity, mode) =
                (Affine { offset: problem.gravity, ..Affine::default() }, self.material_mode(k, poses));
            let buoyancy =
                dilation(&poses[freed.body], problem.axisymmetric) * freed.inertia.volume.inner(&gravity, &mode);
            let spring = freed.coordinate.stiffness / problem.density;
            forces.force[k] = freed.inertia.mass.inner(&gravity, &mode) - buoyancy - spring * coordinates[k];
            (forces.stiffness[k * n + k], forces.damping[k * n + k]) =
                (spring, freed.coordinate.damping / problem.density);
            if freed.coordinate.kind != Coordinate::SHAPE {
                continue;
            }
            // Surface tension works against the growth of area. Its stiffness need only be about right.
            for (_, _, point) in domain.body_points().filter(|&(body, ..)| body == freed.body) {
                let velocity = Velocity {
                    value: modes[k].field.at(domain.unwrapped(point.owner, point.at)),
                    jacobian: modes[k].field.linear,
                };
                let stretching = surface_divergence(velocity, left(point.normal), domain.grid.hoop(point.at));
                forces.force[k] -= freed.surface_tension * point.weight * stretching;
                forces.stiffness[k * n + k] +=
                    freed.surface_tension * point.weight * if problem.axisymmetric { 0.4 } else { 1.5 };
            }
        }
        forces
    }

    fn near(&self, domain: &Domain, ranges: f64) -> Vec<Approach> {
        if self.all.is_empty() { Vec::new() } else { approaches(&self.model, domain, ranges) }
    }

    /// A pressure P (range/gap − 1)², damped. P is enough to bear the body's weight, and to stop it from the flow's speed.
    fn repel(&self, approach: &Approach, modes: &[Mode], speed: f64, forces: &mut Forces) {
        let Some(freed) = self.all.iter().find(|freed| freed.body == approach.body) else { return };
        let (n, range, problem) = (self.all.len(), approach.range, &self.model.problem);
        let Inertia { mass, volume, size } = freed.inertia;
        let face = size.powi(1 + i32::from(problem.axisymmetric));
        let weight = (mass.total - volume.total).abs() * norm(problem.gravity);
        let strength = (weight + (mass.total + size * face) * speed * speed / range) / face;
        let closeness = range / approach.gap.max(0.02 * range);
        let force = approach.area * strength * (closeness - 1.0).powi(2);
        let stiffness = approach.area * strength * 2.0 * (closeness - 1.0) * closeness * closeness / range;
        let opening = |mode: &Mode| match mode.body {
            body if body == approach.body => dot(mode.field.at(approach.at), approach.direction),
            body if Some(body) == approach.obstacle => -dot(mode.field.at(approach.at_obstacle), approach.direction),
            _ => 0.0,
        };
        let openings: Vec<(usize, f64)> =
            modes.iter().map(opening).enumerate().filter(|(_, opening)| *opening != 0.0).collect();
        for &(k, own) in &openings {
            forces.force[k] += force * own;
            for &(l, other) in &openings {
                forces.stiffness[k * n + l] += stiffness * own * other;
                forces.damping[k * n + l] += stiffness * own * other * if speed > 0.0 { range / speed } else { 0.0 };
            }
        }
    }

    /// The equations of one stage, on a domain cut at `coordinates`. `kinematics` has the predicted rates, and `known` the
    /// known parts of the coordinates and of the rates.
    pub fn equations(
        &self,
        domain: &Domain,
        kinematics: &Kinematics,
        coordinates: &[f64],
        known: [&[f64]; 2],
        c: &Coefficients,
    ) -> Modes {
        let (n, modes, poses) = (self.all.len(), self.modes(kinematics), &kinematics.poses);
        let Forces { force: mut load, stiffness, damping: mut matrix } =
            self.forces(domain, kinematics, coordinates, &modes, &c.speeds);
        for (k, freed) in self.all.iter().enumerate() {
            let acceleration = poses[freed.body].material_acceleration();
            load[k] -= freed.inertia.mass.inner(&self.material_mode(k, poses), &acceleration);
            for l in 0..n {
                let mass = self.mass(k, l, poses);
                matrix[k * n + l] += c.alpha * mass + stiffness[k * n + l] / c.alpha;
                load[k] += c.alpha * mass * known[1][l] - stiffness[k * n + l] * (known[0][l] - coordinates[l]);
            }
        }
        Modes { modes, matrix, load }
    }

    fn mass(&self, k: usize, l: usize, poses: &[Pose]) -> f64 {
        if self.all[l].body != self.all[k].body {
            return 0.0;
        }
        self.all[k].inertia.mass.inner(&self.material_mode(k, poses), &self.material_mode(l, poses))
    }

    /// The equations of an impulse, against which no finite force counts.
    pub fn impulse(&self, kinematics: &Kinematics, alpha: f64) -> Modes {
        let (n, poses) = (self.all.len(), &kinematics.poses);
        let matrix = (0..n * n).map(|entry| alpha * self.mass(entry / n, entry % n, poses)).collect();
        Modes { modes: self.modes(kinematics), matrix, load: vec![0.0; n] }
    }

    /// About the shortest period at which a spring or surface tension makes a body ring, with its own volume of fluid.
    pub fn shortest_period(&self, domain: &Domain, kinematics: &Kinematics, coordinates: &[f64]) -> f64 {
        let (n, poses) = (self.all.len(), &kinematics.poses);
        let stiffness = self.own_forces(domain, poses, coordinates, &self.modes(kinematics)).stiffness;
        let period = |(k, Freed { inertia, .. }): (usize, &Freed)| {
            let mode = self.material_mode(k, poses);
            let mass = inertia.mass.inner(&mode, &mode) + inertia.volume.inner(&mode, &mode);
            std::f64::consts::TAU * (mass / stiffness[k * n + k]).sqrt()
        };
        self.all.iter().enumerate().map(period).fold(f64::INFINITY, f64::min)
    }

    /// A free body whose wall is in a cell at an outlet.
    pub fn at_outlet(&self, domain: &Domain) -> Option<usize> {
        let problem = &self.model.problem;
        let is_outlet = |cell: usize, side: Side| {
            problem.side_rule(side).is_open() && !domain.grid.is_axis(side) && domain.grid.is_on_side(cell, side)
        };
        let mut points = domain.body_points().filter(|&(body, ..)| problem.bodies[body].freedom.is_some());
        points
            .find(|&(_, piece, _)| Side::ALL.into_iter().any(|side| is_outlet(piece.cell, side)))
            .map(|(body, ..)| body)
    }

    /// The longest step in which no gap closes far into the range of the repulsion.
    pub fn contact_limit(&self, domain: &Domain, kinematics: &Kinematics) -> f64 {
        let velocity = |body: usize, at: Vec2| kinematics.body_velocity(body).at(at);
        let limit = |near: &Approach| {
            let relative = sub(
                near.obstacle.map_or(kinematics.frame.velocity.at(near.at), |other| velocity(other, near.at_obstacle)),
                velocity(near.body, near.at),
            );
            let (room, closing) = (
                (0.2 * near.gap.max(0.1 * near.range)).max(near.gap - 0.8 * near.range),
                dot(relative, near.direction),
            );
            if closing > 0.0 { room / closing } else { f64::INFINITY }
        };
        self.near(domain, 3.0).iter().map(limit).fold(f64::INFINITY, f64::min)
    }

    pub fn is_repelled(&self, domain: &Domain) -> bool {
        !self.near(domain, 1.0).is_empty()
    }
}
