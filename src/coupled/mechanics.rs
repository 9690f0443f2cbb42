//! The equations of the free coordinates.
//!
//! Each coordinate q moves its body and all that is mounted on that with a velocity field g, and
//! obeys d'Alembert's principle,
//!
//! ∫ ρ ẍ·g = Σ forces·g.
//!
//! The rates r are unknowns of the stage, with q = q* + r/α, so the coupling is implicit whatever
//! the density. Masses and modes are those of the place where the grid is cut.

use super::free::FreeBodies;
use super::inertia::{Inertia, Masses, Moments, dilation};
use crate::error::Result;
use crate::fem::{Field, Stage, Velocity, surface_divergence};
use crate::formula::{FIRST_SYMBOL, Formula, T};
use crate::geometry::{Kinematics, Pose};
use crate::plane::*;
use crate::problem::{Kind, Symbol};

/// The share of its scale by which a coordinate or a rate is changed each way to find a load's
/// derivative: about the cube root of round-off.
const PROBE: f64 = 1e-5;

/// `matrix` · r = `load` + the fluid's generalised forces, all over the fluid's density. They are
/// linearised about the iterate's rates.
pub struct RateEquations {
    /// One row after another.
    pub matrix: Vec<f64>,
    pub load: Vec<f64>,
    pub is_symmetric: bool,
}

/// The generalised forces other than the fluid's, as force − stiffness · δq − damping · r, where δq
/// is the way from the place at which the grid is cut.
pub(super) struct Forces {
    pub force: Vec<f64>,
    pub stiffness: Vec<f64>,
    pub damping: Vec<f64>,
}

/// A body's share in what one coordinate moves.
struct Moved<'a> {
    body: usize,
    inertia: &'a Inertia,
    /// The velocity of the body's own points for a unit rate.
    mode: Affine,
    /// `Mode::is_turn`.
    is_turn: bool,
}

impl Moved<'_> {
    /// ∫ g·g′ with another coordinate's g′, over some of the body's moments.
    fn inner(&self, other: &Self, moments: &Moments) -> f64 {
        if self.is_turn && other.is_turn {
            moments.polar
        } else {
            moments.inner(&self.mode, &other.mode)
        }
    }
}

/// The bodies where they are in one stage.
struct Mechanism<'a> {
    poses: &'a [Pose],
    /// For each coordinate.
    moved: Vec<Vec<Moved<'a>>>,
}

impl<'a> Mechanism<'a> {
    fn new(free: &FreeBodies, poses: &'a [Pose], inertias: &'a [Option<Inertia>]) -> Self {
        let mut moved = Vec::new();
        for (k, freed) in free.all.iter().enumerate() {
            let field = poses[freed.body].velocity_field(&free.unit_rate(k, poses));
            let of_body = |&body: &usize| {
                Some(Moved {
                    body,
                    inertia: inertias[body].as_ref()?,
                    mode: field.after(&poses[body].map()),
                    is_turn: free.is_turn(k),
                })
            };
            moved.push(freed.moved.iter().filter_map(of_body).collect());
        }
        Self { poses, moved }
    }

    /// One row after another.
    fn mass_matrix(&self) -> Vec<f64> {
        let count = self.moved.len();
        let mut matrix = vec![0.0; count * count];
        for (k, moved) in self.moved.iter().enumerate() {
            for own in moved {
                for (l, others) in self.moved.iter().enumerate() {
                    if let Some(other) = others.iter().find(|other| other.body == own.body) {
                        matrix[k * count + l] += own.inner(other, &own.inertia.mass);
                    }
                }
            }
        }
        matrix
    }

    /// A coordinate's own inertia, with that of a like volume of fluid.
    fn wet_mass(&self, k: usize) -> f64 {
        let of_body =
            |own: &Moved| own.inner(own, &own.inertia.mass) + own.inner(own, &own.inertia.volume);
        self.moved[k].iter().map(of_body).sum()
    }

    /// ∫ ρ ẍ·g where no free rate changes.
    fn driven_inertia(&self, k: usize) -> f64 {
        let mut sum = 0.0;
        for Moved {
            body,
            inertia,
            mode,
            ..
        } in &self.moved[k]
        {
            let pose = &self.poses[*body];
            let [velocities, accelerations] = &inertia.of_deformation;
            sum += inertia.mass.inner(mode, &pose.material_acceleration());
            sum += 2.0 * velocities.inner(pose.material_velocity(&pose.rate).linear, mode);
            sum += accelerations.inner(pose.map().linear, mode);
        }
        sum
    }

    /// ∫ ρ ẋ·g.
    fn momentum(&self, k: usize) -> f64 {
        let mut sum = 0.0;
        for Moved {
            body,
            inertia,
            mode,
            ..
        } in &self.moved[k]
        {
            let pose = &self.poses[*body];
            sum += inertia.of_deformation[0].inner(pose.map().linear, mode);
            sum += inertia
                .mass
                .inner(mode, &pose.material_velocity(&pose.rate));
        }
        sum
    }
}

impl FreeBodies {
    /// `Mechanism::wet_mass`, of each coordinate.
    pub(super) fn wet_masses(&self, poses: &[Pose], inertias: &[Option<Inertia>]) -> Vec<f64> {
        let mechanism = Mechanism::new(self, poses, inertias);
        (0..self.all.len()).map(|k| mechanism.wet_mass(k)).collect()
    }

    pub(super) fn inertias(&self, t: f64) -> Vec<Option<Inertia>> {
        let at = |masses: &Option<Masses>| masses.as_ref().map(|own| own.at(t));
        self.masses.iter().map(at).collect()
    }

    pub fn equations(&self, stage: &Stage, rates: &[f64]) -> Result<RateEquations> {
        let count = self.all.len();
        let alpha = stage.alpha;
        let kinematics = stage.predicted_kinematics;
        let inertias = self.inertias(kinematics.t);
        let mechanism = Mechanism::new(self, &kinematics.poses, &inertias);
        let masses = mechanism.mass_matrix();
        if stage.is_impulse {
            // No finite force counts against it, and a body that starts to deform keeps its
            // momentum.
            let matrix = masses.iter().map(|mass| alpha * mass).collect();
            let load = (0..count).map(|k| -alpha * mechanism.momentum(k)).collect();
            return Ok(RateEquations {
                matrix,
                load,
                is_symmetric: true,
            });
        }
        let mut forces = self.own_forces(stage, &mechanism);
        self.add_contact(stage, &inertias, &mut forces);
        let mut equations = RateEquations {
            matrix: forces.damping,
            load: forces.force,
            is_symmetric: true,
        };
        if alpha > 0.0 {
            let known_rates = &stage.known[stage.iterate.fields.range(Field::Rates)];
            let known = &stage.known[stage.iterate.fields.range(Field::Coordinates)];
            for k in 0..count {
                equations.load[k] -= mechanism.driven_inertia(k);
                for l in 0..count {
                    let mass = masses[k * count + l];
                    let stiffness = forces.stiffness[k * count + l];
                    equations.matrix[k * count + l] += alpha * mass + stiffness / alpha;
                    equations.load[k] += alpha * mass * known_rates[l]
                        - stiffness * (known[l] - stage.coordinates[l]);
                }
            }
        }
        for stop in self
            .stops(stage, &inertias)
            .iter()
            .filter(|stop| stop.is_reached(rates))
        {
            stop.add_to(&mut equations);
        }
        self.add_loads(stage, rates, &mut equations)?;
        Ok(equations)
    }

    /// Weight, springs, dampers and surface tension.
    fn own_forces(&self, stage: &Stage, mechanism: &Mechanism) -> Forces {
        let count = self.all.len();
        let problem = &self.model.problem;
        let mut forces = Forces {
            force: vec![0.0; count],
            stiffness: vec![0.0; count * count],
            damping: vec![0.0; count * count],
        };
        let gravity = Affine {
            offset: problem.gravity,
            ..Affine::default()
        };
        for (k, freed) in self.all.iter().enumerate() {
            for Moved {
                body,
                inertia,
                mode,
                ..
            } in &mechanism.moved[k]
            {
                let displaced = dilation(&mechanism.poses[*body], problem.axisymmetric);
                forces.force[k] += inertia.mass.inner(&gravity, mode)
                    - displaced * inertia.volume.inner(&gravity, mode);
            }
            let spring = freed.coordinate.stiffness / problem.density;
            forces.force[k] -= spring * stage.coordinates[k];
            forces.stiffness[k * count + k] = spring;
            forces.damping[k * count + k] = freed.coordinate.damping / problem.density;
            if freed.coordinate.kind == Kind::Shape {
                self.add_surface_tension(stage, k, &mut forces);
            }
        }
        forces
    }

    /// It works against the growth of area. Its stiffness is that of the round shape, whose area A
    /// has d²A/dq² = 3A/2 in the plane and 2A/5 as a sphere.
    fn add_surface_tension(&self, stage: &Stage, k: usize, forces: &mut Forces) {
        let domain = &stage.space().domain;
        let freed = &self.all[k];
        let field = stage.modes[k].field;
        let stiffness = if self.model.grid.axisymmetric {
            0.4
        } else {
            1.5
        };
        for (_, _, point) in domain
            .body_points()
            .filter(|&(body, ..)| body == freed.body)
        {
            let velocity = Velocity {
                value: field.at(domain.unwrapped(point.owner, point.at)),
                jacobian: field.linear,
            };
            let stretching =
                surface_divergence(velocity, left(point.normal), domain.grid.hoop(point.at));
            forces.force[k] -= freed.surface_tension * point.weight * stretching;
            forces.stiffness[k * self.all.len() + k] +=
                freed.surface_tension * point.weight * stiffness;
        }
    }

    /// The scripts' loads, with their derivatives by central differences.
    fn add_loads(&self, stage: &Stage, rates: &[f64], equations: &mut RateEquations) -> Result<()> {
        let bodies = &self.model.problem.bodies;
        let count = self.all.len();
        let is_loaded = |k: &usize| {
            self.all[*k]
                .moved
                .iter()
                .any(|&body| !bodies[body].loads.is_empty())
        };
        let loaded: Vec<usize> = (0..count).filter(is_loaded).collect();
        if loaded.is_empty() {
            return Ok(());
        }
        equations.is_symmetric = false;
        for (load, force) in equations.load.iter_mut().zip(self.loads(stage, rates)?) {
            *load += force;
        }
        if !stage.iterate.is_differentiated {
            return Ok(());
        }
        let h = self.model.problem.h();
        let speed = if stage.alpha > 0.0 {
            stage.alpha * h
        } else {
            self.model.problem.viscosity / h
        };
        for l in loaded {
            let probe = PROBE * (rates[l].abs() + PROBE.sqrt() * speed / self.lever(l));
            let [ahead, behind] = [probe, -probe].map(|probe| {
                let mut nearby = rates.to_vec();
                nearby[l] += probe;
                self.loads(stage, &nearby)
            });
            for (k, (ahead, behind)) in ahead?.into_iter().zip(behind?).enumerate() {
                let slope = (ahead - behind) / (2.0 * probe);
                equations.matrix[k * count + l] -= slope;
                equations.load[k] -= slope * rates[l];
            }
        }
        Ok(())
    }

    /// Their generalised forces, if the stage ends with these rates.
    fn loads(&self, stage: &Stage, rates: &[f64]) -> Result<Vec<f64>> {
        let kinematics = stage.kinematics();
        let mut coordinates = stage.coordinates.to_vec();
        if stage.alpha > 0.0 {
            let known = &stage.known[stage.iterate.fields.range(Field::Coordinates)];
            coordinates = known
                .iter()
                .zip(rates)
                .map(|(known, rate)| known + rate / stage.alpha)
                .collect();
        }
        let poses = self.poses(kinematics.t, &coordinates, rates)?;
        let mut forces = vec![0.0; self.all.len()];
        for (index, body) in self.model.problem.bodies.iter().enumerate() {
            for law in &body.loads {
                let pose = self
                    .model
                    .with_turn(index, poses[index], &coordinates, rates);
                let [x, y, torque] = self.load(law, kinematics, &pose)?;
                for (k, freed) in self
                    .all
                    .iter()
                    .enumerate()
                    .filter(|(_, freed)| freed.moved.contains(&index))
                {
                    let unit = self.unit_rate(k, &poses);
                    let velocity = poses[freed.body]
                        .velocity_field(&unit)
                        .at(poses[index].pivot());
                    let spin = if self.is_turn(k) { 1.0 } else { unit[2] };
                    forces[k] +=
                        (dot([x, y], velocity) + torque * spin) / self.model.problem.density;
                }
            }
        }
        Ok(forces)
    }

    /// A force at the pivot, and a torque.
    fn load(&self, law: &Formula<3>, kinematics: &Kinematics, pose: &Pose) -> Result<[f64; 3]> {
        let input = |variable: usize, _| match variable.checked_sub(FIRST_SYMBOL) {
            None if variable == T => kinematics.t,
            None => pose.value[variable],
            Some(symbol) => match self.model.symbols[symbol] {
                Some(Symbol::Velocity(axis)) => pose.rate[axis],
                Some(Symbol::Angle) => pose.value[2],
                Some(Symbol::Spin) => pose.rate[2],
                _ => kinematics.inputs[symbol],
            },
        };
        let load = law.with_inputs(1, input)[0];
        if load.iter().all(|part| part.is_finite()) {
            Ok(load)
        } else {
            Err(law.not_finite(pose.pivot(), kinematics.t))
        }
    }
}
