//! The coordinates that the fluid moves, and the poses that they give the bodies.

use super::inertia::Masses;
use crate::error::{Result, rounded};
use crate::fem::{Field, Fields, Mode};
use crate::geometry::{Domain, Jump, Kinematics, Pose};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Coordinate, Kind, Model, Scheme};
use std::sync::Arc;

pub(super) struct Freed {
    pub body: usize,
    /// That body, and all that are mounted on it.
    pub moved: Vec<usize>,
    pub coordinate: Coordinate,
    /// Over the fluid's density.
    pub surface_tension: f64,
}

#[derive(Clone)]
pub struct FreeBodies {
    pub(super) model: Arc<Model>,
    pub(super) all: Arc<[Freed]>,
    /// For each body that has any and is moved by a free coordinate.
    pub(super) masses: Arc<[Option<Masses>]>,
}

/// The free coordinates and their rates at t = 0.
pub struct Start {
    pub coordinates: Vec<f64>,
    pub rates: Vec<f64>,
}

impl FreeBodies {
    pub fn new(model: &Arc<Model>) -> Result<Self> {
        let problem = &model.problem;
        let bodies = 0..problem.bodies.len();
        let mut all = Vec::new();
        for (body, &coordinate) in problem.coordinates() {
            let tension = problem.bodies[body]
                .freedom
                .as_ref()
                .map_or(0.0, |freedom| freedom.surface_tension);
            all.push(Freed {
                body,
                moved: bodies
                    .clone()
                    .filter(|&other| model.lineage(other).any(|k| k == body))
                    .collect(),
                coordinate,
                surface_tension: tension / problem.density,
            });
        }
        let masses = bodies
            .map(|body| Masses::of(model, body))
            .collect::<Result<_>>()?;
        let free = Self {
            model: model.clone(),
            all: all.into(),
            masses,
        };
        if problem.scheme != Scheme::Steady && !free.all.is_empty() {
            free.refuse_jumps()?;
        }
        Ok(free)
    }

    pub fn on_grid(&self, model: &Arc<Model>) -> Self {
        Self {
            model: model.clone(),
            ..self.clone()
        }
    }

    pub fn start(&self) -> Start {
        Start {
            coordinates: self
                .all
                .iter()
                .map(|freed| freed.coordinate.displacement)
                .collect(),
            rates: self
                .all
                .iter()
                .map(|freed| freed.coordinate.velocity)
                .collect(),
        }
    }

    /// The same, but as another model has them wherever a body of the same name has the same
    /// freedom.
    pub fn continuing(&self, other: &Model, coordinates: &[f64], rates: &[f64]) -> Start {
        let mut start = self.start();
        for (index, (body, coordinate)) in other.problem.coordinates().enumerate() {
            let name = &other.problem.bodies[body].name;
            let is_same = |own: &Freed| {
                self.model.problem.bodies[own.body].name == *name
                    && own.coordinate.kind == coordinate.kind
            };
            if let Some(k) = self.all.iter().position(is_same) {
                start.coordinates[k] = coordinates[index];
                start.rates[k] = rates[index];
            }
        }
        start
    }

    /// Gives the mean velocity of each elastic body that nothing holds to its frame.
    pub fn recentre(&self, fields: &Fields, values: &mut [f64]) {
        let model = &*self.model;
        for body in model
            .problem
            .elastic_bodies()
            .filter(|&body| !model.structure(body).is_held())
        {
            let turn = model.first_poses[body].map().linear;
            let mean = apply(
                turn,
                model
                    .structure(body)
                    .mean(fields.vectors(Field::Flexing(body), values)),
            );
            for (k, freed) in self
                .all
                .iter()
                .enumerate()
                .filter(|(_, freed)| freed.body == body)
            {
                let axis = freed.coordinate.kind as usize;
                values[fields.range(Field::Rates).start + k] += mean[axis];
                for rate in values[fields.range(Field::Flexing(body))].as_chunks_mut().0 {
                    *rate = along(*rate, -mean[axis], turn[axis]);
                }
            }
        }
    }

    /// A jump in a prescribed velocity is an infinite force on any mass that it moves. No free
    /// coordinate may feel that, be it the body's own, a child's or a parent's.
    fn refuse_jumps(&self) -> Result<()> {
        /// Two velocities are orthogonal if the square of their cosine is below this.
        const ORTHOGONAL: f64 = 1e-6;
        let problem = &self.model.problem;
        for (driven, body) in problem.bodies.iter().enumerate() {
            let is_driven = |other: &usize| self.model.lineage(*other).any(|k| k == driven);
            if !self
                .all
                .iter()
                .any(|freed| freed.moved.iter().any(is_driven))
            {
                continue;
            }
            let Some(Jump { t, sizes, .. }) = body.motion.jump(problem.end, true) else {
                continue;
            };
            let poses = self.displace(self.model.own_poses(t)?, &self.start().coordinates, &[]);
            let jump = poses[driven].velocity_field(&self.in_lab(driven, sizes, &poses));
            for (k, freed) in self.all.iter().enumerate() {
                let mode = poses[freed.body].velocity_field(&self.unit_rate(k, &poses));
                for other in freed.moved.iter().copied().filter(is_driven) {
                    let Some(masses) = &self.masses[other] else {
                        continue;
                    };
                    let mass = masses.at(t).mass;
                    let [own, given] = [mode, jump].map(|field| field.after(&poses[other].map()));
                    if mass.inner(&own, &given).powi(2)
                        > ORTHOGONAL * mass.inner(&own, &own) * mass.inner(&given, &given)
                    {
                        let how = if freed.body == driven {
                            "is driven too".into()
                        } else {
                            format!("is driven by `{}`", body.name)
                        };
                        return Err(problem.bodies[freed.body].fault(format!(
                            "is free and {how}, with a velocity that jumps at t = {}; make the velocity continuous, so \
                             that the force on its mass is finite",
                            rounded(t, 5)
                        )));
                    }
                }
            }
        }
        Ok(())
    }

    /// How the logarithms of sx and sy follow the shape coordinate, so that the volume stays.
    fn stretch_exponents(&self) -> Vec2 {
        [
            if self.model.grid.axisymmetric {
                -0.5
            } else {
                -1.0
            },
            1.0,
        ]
    }

    /// The poses in the laboratory, from `Model::own_poses` and the free coordinates. `rates` may
    /// be empty, and accelerations leave out their own.
    pub fn displace(&self, mut poses: Vec<Pose>, coordinates: &[f64], rates: &[f64]) -> Vec<Pose> {
        for (k, freed) in self.all.iter().enumerate() {
            let Pose {
                value,
                rate,
                acceleration,
            } = &mut poses[freed.body];
            let free_rate = rates.get(k).copied().unwrap_or(0.0);
            if let Some(part) = freed.coordinate.kind.part_of_pose() {
                value[part] += coordinates[k];
                rate[part] += free_rate;
                continue;
            } else if freed.coordinate.kind == Kind::Turn {
                continue;
            }
            for (i, exponent) in (3..).zip(self.stretch_exponents()) {
                let factor = (exponent * coordinates[k]).exp();
                let growth = exponent * free_rate;
                acceleration[i] = factor
                    * (acceleration[i] + 2.0 * growth * rate[i] + growth * growth * value[i]);
                rate[i] = factor * (rate[i] + growth * value[i]);
                value[i] *= factor;
            }
        }
        self.model.mounted(poses)
    }

    /// `rates` may be empty.
    pub fn poses(&self, t: f64, coordinates: &[f64], rates: &[f64]) -> Result<Vec<Pose>> {
        Ok(self.displace(self.model.own_poses(t)?, coordinates, rates))
    }

    pub fn kinematics(&self, t: f64, coordinates: &[f64], rates: &[f64]) -> Result<Kinematics> {
        Ok(self.model.kinematics(t, self.poses(t, coordinates, rates)?))
    }

    /// The rates of the five parts of a body's pose, from its parent's axes to the laboratory's.
    fn in_lab(&self, body: usize, mut rates: [f64; 5], poses: &[Pose]) -> [f64; 5] {
        if let Some(parent) = self.model.parent(body) {
            [rates[0], rates[1]] = apply(rotation(poses[parent].value[2]), [rates[0], rates[1]]);
        }
        rates
    }

    /// The rates of the five parts of its body's pose in the laboratory, for a unit rate of
    /// coordinate k.
    pub(super) fn unit_rate(&self, k: usize, poses: &[Pose]) -> [f64; 5] {
        let body = self.all[k].body;
        let mut rates = [0.0; 5];
        match self.all[k].coordinate.kind.part_of_pose() {
            Some(part) => rates[part] = 1.0,
            None if self.is_turn(k) => {}
            None => {
                let [across, up] = self.stretch_exponents();
                rates[3] = across * poses[body].value[3];
                rates[4] = up * poses[body].value[4];
            }
        }
        self.in_lab(body, rates, poses)
    }

    pub(super) fn is_turn(&self, k: usize) -> bool {
        self.all[k].coordinate.kind == Kind::Turn
    }

    pub(super) fn mode(&self, kinematics: &Kinematics, k: usize) -> Mode {
        let body = self.all[k].body;
        let rates = kinematics
            .frame
            .rates_to_grid(self.unit_rate(k, &kinematics.poses));
        Mode {
            body,
            field: kinematics.on_grid[body].velocity_field(&rates),
            is_turn: self.is_turn(k),
        }
    }

    pub fn modes(&self, kinematics: &Kinematics) -> Vec<Mode> {
        (0..self.all.len())
            .map(|k| self.mode(kinematics, k))
            .collect()
    }

    /// For each coordinate, whether a spring, a tension or a script's load may make it swing.
    pub fn restored(&self) -> Vec<bool> {
        let bodies = &self.model.problem.bodies;
        let is_restored = |freed: &Freed| {
            freed.coordinate.stiffness > 0.0
                || freed.coordinate.kind == Kind::Shape
                || freed
                    .moved
                    .iter()
                    .any(|&body| !bodies[body].loads.is_empty())
        };
        self.all.iter().map(is_restored).collect()
    }

    /// Whether a coordinate does. Its stresses go on sharing out an impulse in the first step.
    pub fn moves_elastic_body(&self, k: usize) -> bool {
        let mut moved = self.all[k].moved.iter();
        moved.any(|&body| self.model.is_elastic(body))
    }

    /// About how far a unit of coordinate k moves its body's wall.
    pub fn lever(&self, k: usize) -> f64 {
        match (self.all[k].coordinate.kind, &self.masses[self.all[k].body]) {
            (Kind::Angle | Kind::Shape | Kind::Turn, Some(masses)) => masses.size(),
            _ => 1.0,
        }
    }

    /// A free body whose wall is in a cell at an outlet, unless it is rooted, as a piston is.
    pub fn at_outlet(&self, domain: &Domain) -> Option<usize> {
        let problem = &self.model.problem;
        let is_outlet =
            |side: &Side| problem.side_rule(*side).is_open() && !domain.grid.is_axis(*side);
        for (body, piece, _) in domain.body_points() {
            let is_loose = problem.bodies[body].freedom.is_some() && !self.model.is_rooted(body);
            if is_loose
                && Side::ALL
                    .into_iter()
                    .filter(is_outlet)
                    .any(|side| domain.grid.is_on_side(piece.cell, side))
            {
                return Some(body);
            }
        }
        None
    }
}
