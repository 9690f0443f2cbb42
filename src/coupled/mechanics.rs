//! The equations of the free coordinates.
//!
//! Each coordinate q moves its body and all that is mounted on that with a velocity field g, and obeys d'Alembert's
//! principle, ∫ ρ ẍ·g = Σ forces·g. The rates are unknowns of the stage's own linear system, so the coupling is implicit
//! whatever the density.

use super::free::FreeBodies;
use super::inertia::{Inertia, dilation};
use crate::error::Result;
use crate::fem::{Coefficients, Mode, Modes, Velocity, surface_divergence};
use crate::formula::{FIRST_SYMBOL, T};
use crate::geometry::{Domain, Kinematics, Pose};
use crate::plane::*;
use crate::problem::{Coordinate, Symbol};

/// An end stop brakes a coordinate so that the way left shrinks by a factor e in this many times 1/α: about a step.
const BRAKING: f64 = 3.0;
/// Its damper, against the coordinate's own inertia in the stage.
const FIRMNESS: f64 = 1e7;

/// The generalised forces other than the fluid's, over its density, as force − stiffness · δq − damping · rate.
pub(super) struct Forces {
    pub force: Vec<f64>,
    pub stiffness: Vec<f64>,
    pub damping: Vec<f64>,
}

/// For each body that a free coordinate moves.
pub(super) type Inertias = Vec<Option<Inertia>>;

impl FreeBodies {
    pub(super) fn inertias(&self, t: f64) -> Inertias {
        self.masses
            .iter()
            .map(|own| own.as_ref().map(|own| own.at(t)))
            .collect()
    }

    /// For each body that coordinate k moves: its index, its inertia, and the velocity of its own points for a unit rate.
    fn moved_by<'a>(
        &'a self,
        k: usize,
        poses: &'a [Pose],
        inertias: &'a Inertias,
    ) -> impl Iterator<Item = (usize, &'a Inertia, Affine)> {
        let field = poses[self.all[k].body].velocity_field(&self.unit_rate(k, poses));
        self.all[k].moved.iter().filter_map(move |&body| {
            Some((
                body,
                inertias[body].as_ref()?,
                field.after(&poses[body].map()),
            ))
        })
    }

    fn mass(&self, k: usize, l: usize, poses: &[Pose], inertias: &Inertias) -> f64 {
        if !self.all[k]
            .moved
            .iter()
            .any(|body| self.all[l].moved.contains(body))
        {
            return 0.0;
        }
        let of_body = |(body, inertia, own): (usize, &Inertia, Affine)| {
            self.moved_by(l, poses, inertias)
                .find(|other| other.0 == body)
                .map_or(0.0, |other| inertia.mass.inner(&own, &other.2))
        };
        self.moved_by(k, poses, inertias).map(of_body).sum()
    }

    /// Its own inertia, with that of a like volume of fluid.
    fn wet_mass(&self, k: usize, poses: &[Pose], inertias: &Inertias) -> f64 {
        self.moved_by(k, poses, inertias)
            .map(|(_, own, mode)| own.mass.inner(&mode, &mode) + own.volume.inner(&mode, &mode))
            .sum()
    }

    /// `speeds` are those of `Coefficients`, or empty for bodies at rest. Loads are linearised about the coordinates and rates `near`.
    pub(super) fn forces(
        &self,
        domain: &Domain,
        kinematics: &Kinematics,
        coordinates: &[f64],
        near: [&[f64]; 2],
        speeds: &[f64],
    ) -> Result<Forces> {
        let (modes, inertias) = (self.modes(kinematics), self.inertias(kinematics.t));
        let mut forces = self.own_forces(domain, &kinematics.poses, coordinates, &modes, &inertias);
        self.add_loads(kinematics, coordinates, near, &mut forces)?;
        self.add_contact(domain, &modes, &inertias, speeds, &mut forces);
        Ok(forces)
    }

    /// Weight, springs, dampers and surface tension.
    fn own_forces(
        &self,
        domain: &Domain,
        poses: &[Pose],
        coordinates: &[f64],
        modes: &[Mode],
        inertias: &Inertias,
    ) -> Forces {
        let (n, problem) = (self.all.len(), &self.model.problem);
        let mut forces = Forces {
            force: vec![0.0; n],
            stiffness: vec![0.0; n * n],
            damping: vec![0.0; n * n],
        };
        let gravity = Affine {
            offset: problem.gravity,
            ..Affine::default()
        };
        for (k, freed) in self.all.iter().enumerate() {
            for (body, inertia, mode) in self.moved_by(k, poses, inertias) {
                let buoyancy = dilation(&poses[body], problem.axisymmetric)
                    * inertia.volume.inner(&gravity, &mode);
                forces.force[k] += inertia.mass.inner(&gravity, &mode) - buoyancy;
            }
            let spring = freed.coordinate.stiffness / problem.density;
            forces.force[k] -= spring * coordinates[k];
            forces.stiffness[k * n + k] = spring;
            forces.damping[k * n + k] = freed.coordinate.damping / problem.density;
            if freed.coordinate.kind != Coordinate::SHAPE {
                continue;
            }
            // Surface tension works against the growth of area. Its stiffness need only be about right.
            for (_, _, point) in domain
                .body_points()
                .filter(|&(body, ..)| body == freed.body)
            {
                let velocity = Velocity {
                    value: modes[k].field.at(domain.unwrapped(point.owner, point.at)),
                    jacobian: modes[k].field.linear,
                };
                let stretching =
                    surface_divergence(velocity, left(point.normal), domain.grid.hoop(point.at));
                forces.force[k] -= freed.surface_tension * point.weight * stretching;
                forces.stiffness[k * n + k] += freed.surface_tension
                    * point.weight
                    * if problem.axisymmetric { 0.4 } else { 1.5 };
            }
        }
        forces
    }

    /// The generalised forces of the scripts' loads at these coordinates and rates.
    fn loads(
        &self,
        kinematics: &Kinematics,
        [coordinates, rates]: [&[f64]; 2],
    ) -> Result<Vec<f64>> {
        let (model, mut forces) = (&*self.model, vec![0.0; self.all.len()]);
        let poses = self.displace(model.own_poses(kinematics.t)?, coordinates, rates);
        for (index, (body, pose)) in model.problem.bodies.iter().zip(&poses).enumerate() {
            for law in &body.loads {
                let input = |variable: usize, _| match variable
                    .checked_sub(FIRST_SYMBOL)
                    .map(|k| (k, model.symbols[k]))
                {
                    None if variable == T => kinematics.t,
                    None => pose.value[variable],
                    Some((_, Some(Symbol::Velocity(axis)))) => pose.rate[axis],
                    Some((_, Some(Symbol::Angle))) => pose.value[2],
                    Some((_, Some(Symbol::Spin))) => pose.rate[2],
                    Some((k, _)) => kinematics.inputs[k],
                };
                let [x, y, torque] = law.with_inputs(1, input)[0];
                if !(x + y + torque).is_finite() {
                    return Err(law.not_finite(pose.pivot(), kinematics.t));
                }
                for (k, freed) in self
                    .all
                    .iter()
                    .enumerate()
                    .filter(|(_, freed)| freed.moved.contains(&index))
                {
                    let rates = self.unit_rate(k, &poses);
                    let work = dot(
                        [x, y],
                        poses[freed.body].velocity_field(&rates).at(pose.pivot()),
                    ) + torque * rates[2];
                    forces[k] += work / model.problem.density;
                }
            }
        }
        Ok(forces)
    }

    /// Each coordinate's own stiffness and damping go into the matrix, so that a stiff load converges at once.
    fn add_loads(
        &self,
        kinematics: &Kinematics,
        coordinates: &[f64],
        near: [&[f64]; 2],
        forces: &mut Forces,
    ) -> Result<()> {
        /// The share of a coordinate's scale by which it is changed to find those.
        const PROBE: f64 = 1e-7;
        let (n, bodies) = (self.all.len(), &self.model.problem.bodies);
        let is_loaded = |k: &usize| {
            self.all[*k]
                .moved
                .iter()
                .any(|&body| !bodies[body].loads.is_empty())
        };
        if !(0..n).any(|k| is_loaded(&k)) {
            return Ok(());
        }
        let here = self.loads(kinematics, near)?;
        for k in (0..n).filter(is_loaded) {
            let scale = if self.all[k].coordinate.kind < 2 {
                self.model.problem.h()
            } else {
                1.0
            };
            let mut slopes = [0.0; 2];
            for (which, slope) in slopes.iter_mut().enumerate() {
                let (mut moved, probe) = (
                    near.map(<[f64]>::to_vec),
                    PROBE * (scale + near[which][k].abs()),
                );
                moved[which][k] += probe;
                *slope = ((here[k] - self.loads(kinematics, [&moved[0], &moved[1]])?[k]) / probe)
                    .max(0.0);
            }
            forces.force[k] +=
                here[k] + slopes[0] * (near[0][k] - coordinates[k]) + slopes[1] * near[1][k];
            forces.stiffness[k * n + k] += slopes[0];
            forces.damping[k * n + k] += slopes[1];
        }
        Ok(())
    }

    /// The equations of one stage, on a domain cut at `coordinates`. `kinematics` has the predicted rates, `known` the known
    /// parts of the coordinates and of the rates, and `rates` their last iterate.
    pub fn equations(
        &self,
        domain: &Domain,
        kinematics: &Kinematics,
        coordinates: &[f64],
        known: [&[f64]; 2],
        rates: &[f64],
        c: &Coefficients,
    ) -> Result<Modes> {
        let (n, poses, inertias) = (
            self.all.len(),
            &kinematics.poses,
            &self.inertias(kinematics.t),
        );
        let reached: Vec<f64> = known[0]
            .iter()
            .zip(rates)
            .map(|(known, rate)| known + rate / c.alpha)
            .collect();
        let Forces {
            force: mut load,
            stiffness,
            damping: mut matrix,
        } = self.forces(
            domain,
            kinematics,
            coordinates,
            [&reached, rates],
            &c.speeds,
        )?;
        for (k, freed) in self.all.iter().enumerate() {
            for (body, inertia, mode) in self.moved_by(k, poses, inertias) {
                let (pose, [velocities, accelerations]) = (&poses[body], &inertia.of_deformation);
                let deforming = 2.0
                    * velocities.inner(pose.material_velocity(&pose.rate).linear, &mode)
                    + accelerations.inner(pose.map().linear, &mode);
                load[k] -= inertia.mass.inner(&mode, &pose.material_acceleration()) + deforming;
            }
            for l in 0..n {
                let mass = self.mass(k, l, poses, inertias);
                matrix[k * n + l] += c.alpha * mass + stiffness[k * n + l] / c.alpha;
                load[k] += c.alpha * mass * known[1][l]
                    - stiffness[k * n + l] * (known[0][l] - coordinates[l]);
            }
            for (stop, sense) in freed
                .coordinate
                .limits
                .into_iter()
                .zip([-1.0, 1.0])
                .filter(|(stop, _)| stop.is_finite())
            {
                let allowed = c.alpha * (stop - known[0][k]) / (1.0 + BRAKING);
                if sense * (rates[k] - allowed) > 0.0 {
                    let damper = FIRMNESS * c.alpha * self.wet_mass(k, poses, inertias);
                    matrix[k * n + k] += damper;
                    load[k] += damper * allowed;
                }
            }
        }
        Ok(Modes {
            modes: self.modes(kinematics),
            matrix,
            load,
        })
    }

    /// The equations of an impulse, against which no finite force counts. A body that starts to deform keeps its momentum.
    pub fn impulse(&self, kinematics: &Kinematics, alpha: f64) -> Modes {
        let (n, poses, inertias) = (
            self.all.len(),
            &kinematics.poses,
            &self.inertias(kinematics.t),
        );
        let matrix = (0..n * n)
            .map(|entry| alpha * self.mass(entry / n, entry % n, poses, inertias))
            .collect();
        let recoil = |k: usize| {
            let of_body = |(body, inertia, mode): (usize, &Inertia, Affine)| {
                let driven = poses[body].material_velocity(&poses[body].rate);
                inertia.of_deformation[0].inner(poses[body].map().linear, &mode)
                    + inertia.mass.inner(&mode, &driven)
            };
            -alpha * self.moved_by(k, poses, inertias).map(of_body).sum::<f64>()
        };
        Modes {
            modes: self.modes(kinematics),
            matrix,
            load: (0..n).map(recoil).collect(),
        }
    }

    /// About the shortest period at which a spring or surface tension makes a body ring.
    pub fn shortest_period(
        &self,
        domain: &Domain,
        kinematics: &Kinematics,
        coordinates: &[f64],
    ) -> f64 {
        let (n, poses, inertias) = (
            self.all.len(),
            &kinematics.poses,
            &self.inertias(kinematics.t),
        );
        let stiffness = self
            .own_forces(
                domain,
                poses,
                coordinates,
                &self.modes(kinematics),
                inertias,
            )
            .stiffness;
        let period = |k: usize| {
            std::f64::consts::TAU
                * (self.wet_mass(k, poses, inertias) / stiffness[k * n + k]).sqrt()
        };
        (0..n).map(period).fold(f64::INFINITY, f64::min)
    }
}
