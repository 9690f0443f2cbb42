//! The coordinates that the fluid moves, and the poses that they give the bodies.

use super::inertia::Masses;
use crate::error::Result;
use crate::fem::Mode;
use crate::geometry::{Domain, Jump, Kinematics, Pose};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Coordinate, Model, Scheme};
use std::sync::Arc;

pub(super) struct Freed {
    pub body: usize,
    /// That body, and all that are mounted on it.
    pub moved: Vec<usize>,
    pub coordinate: Coordinate,
    /// Over the fluid's density.
    pub surface_tension: f64,
}

pub struct FreeBodies {
    pub(super) model: Arc<Model>,
    pub(super) all: Vec<Freed>,
    /// For each body that has any and is moved by a free coordinate.
    pub(super) masses: Vec<Option<Masses>>,
}

impl FreeBodies {
    pub fn new(model: &Arc<Model>) -> Result<Self> {
        let (mut all, bodies) = (Vec::new(), &model.problem.bodies);
        for (body, freedom) in bodies
            .iter()
            .enumerate()
            .filter_map(|(k, body)| Some((k, body.freedom.as_ref()?)))
        {
            let moved: Vec<usize> = (0..bodies.len())
                .filter(|&other| model.lineage(other).any(|k| k == body))
                .collect();
            let surface_tension = freedom.surface_tension / model.problem.density;
            all.extend(freedom.coordinates.iter().map(|&coordinate| Freed {
                body,
                moved: moved.clone(),
                coordinate,
                surface_tension,
            }));
        }
        let masses = (0..bodies.len())
            .map(|body| Masses::of(model, body))
            .collect::<Result<_>>()?;
        let bodies = Self {
            model: model.clone(),
            all,
            masses,
        };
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
            body.freedom
                .iter()
                .flat_map(|freedom| &freedom.coordinates)
                .map(|coordinate| (&body.name, coordinate.kind))
        });
        for (index, (name, kind)) in theirs.enumerate().take(half) {
            let is_same = |own: &Freed| {
                self.model.problem.bodies[own.body].name == *name && own.coordinate.kind == kind
            };
            if let Some(k) = self.all.iter().position(is_same) {
                (start[0][k], start[1][k]) = (coordinates[index], coordinates[half + index]);
            }
        }
        start
    }

    fn refuse_jolts(&self) -> Result<()> {
        let problem = &self.model.problem;
        for (k, freed) in self
            .all
            .iter()
            .enumerate()
            .filter(|_| problem.scheme != Scheme::Steady)
        {
            let body = &problem.bodies[freed.body];
            let (Some(Jump { t, pose, sizes }), Some(masses)) = (
                body.motion.jump(problem.end, true),
                &self.masses[freed.body],
            ) else {
                continue;
            };
            let [own, jolt] =
                [self.own_unit_rate(k, &pose), sizes].map(|rates| pose.material_velocity(&rates));
            let mass = masses.at(t).mass;
            if mass.inner(&own, &jolt).powi(2)
                > 1e-6 * mass.inner(&own, &own) * mass.inner(&jolt, &jolt)
            {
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
        [0, 1].map(|k| {
            self.all
                .iter()
                .map(|freed| freed.coordinate.start[k])
                .collect()
        })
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

    /// The poses in the laboratory, from `Model::own_poses` and the free coordinates. `rates` may be empty, and accelerations leave out their own.
    pub fn displace(&self, mut poses: Vec<Pose>, coordinates: &[f64], rates: &[f64]) -> Vec<Pose> {
        for (k, freed) in self.all.iter().enumerate() {
            let (
                Pose {
                    value,
                    rate,
                    acceleration,
                },
                own_rate,
            ) = (&mut poses[freed.body], rates.get(k).copied().unwrap_or(0.0));
            if freed.coordinate.kind != Coordinate::SHAPE {
                value[freed.coordinate.kind] += coordinates[k];
                rate[freed.coordinate.kind] += own_rate;
                continue;
            }
            for (i, exponent) in (3..).zip(self.stretch_exponents()) {
                let (factor, growth) = ((exponent * coordinates[k]).exp(), exponent * own_rate);
                acceleration[i] = factor
                    * (acceleration[i] + 2.0 * growth * rate[i] + growth * growth * value[i]);
                rate[i] = factor * (rate[i] + growth * value[i]);
                value[i] *= factor;
            }
        }
        self.model.mounted(poses)
    }

    /// The rates of the five parts of its body's pose in the laboratory, for a unit rate of coordinate k.
    pub(super) fn unit_rate(&self, k: usize, poses: &[Pose]) -> [f64; 5] {
        let mut rates = self.own_unit_rate(k, &poses[self.all[k].body]);
        if let Some(parent) = self.model.parent(self.all[k].body) {
            [rates[0], rates[1]] = apply(rotation(poses[parent].value[2]), [rates[0], rates[1]]);
        }
        rates
    }

    /// The same in its parent's frame.
    fn own_unit_rate(&self, k: usize, pose: &Pose) -> [f64; 5] {
        let ([across, up], kind) = (self.stretch_exponents(), self.all[k].coordinate.kind);
        if kind == Coordinate::SHAPE {
            [0.0, 0.0, 0.0, across * pose.value[3], up * pose.value[4]]
        } else {
            std::array::from_fn(|i| f64::from(i == kind))
        }
    }

    pub(super) fn modes(&self, kinematics: &Kinematics) -> Vec<Mode> {
        let mode = |(k, &Freed { body, .. }): (usize, &Freed)| {
            let rates = kinematics
                .frame
                .rates_to_grid(self.unit_rate(k, &kinematics.poses));
            Mode {
                body,
                field: kinematics.on_grid[body].velocity_field(&rates),
            }
        };
        self.all.iter().enumerate().map(mode).collect()
    }

    /// A free body whose wall is in a cell at an outlet, unless it is rooted, as a piston is.
    pub fn at_outlet(&self, domain: &Domain) -> Option<usize> {
        let problem = &self.model.problem;
        let is_outlet = |cell: usize, side: Side| {
            problem.side_rule(side).is_open()
                && !domain.grid.is_axis(side)
                && domain.grid.is_on_side(cell, side)
        };
        let mut points = domain.body_points().filter(|&(body, ..)| {
            problem.bodies[body].freedom.is_some() && !self.model.is_rooted(body)
        });
        points
            .find(|&(_, piece, _)| {
                Side::ALL
                    .into_iter()
                    .any(|side| is_outlet(piece.cell, side))
            })
            .map(|(body, ..)| body)
    }
}
