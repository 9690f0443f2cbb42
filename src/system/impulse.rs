//! The linear solves that make an initial state a possible one.

use super::factors::{Factors, Task};
use super::groups::Group;
use super::implicit::Implicit;
use super::solver::StageSolver;
use crate::error::Result;
use crate::fem::{Convecting, Field, Iterate, Stabilisation, Stage, layout};
use crate::geometry::Kinematics;
use crate::interfaces::Interfaces;
use crate::terms;
use std::sync::Arc;

/// An impulse has no scale of time of its own. Its α is this many times the rate that its penalties
/// follow, as in a short step.
const INERTIA: f64 = 10.0;
/// What an impulse adds to an elastic body's density, over the fluid's. With the first, the inside of
/// one that has none still moves. With the second, the fluid cannot change its velocity.
const LIMP: f64 = 1e-6;
const UNYIELDING: f64 = 1e6;

impl StageSolver {
    /// Makes the velocity of a state solenoidal and gives it the walls' normal velocity, as an
    /// impulsive start does at once. Left to the first step, that jump would spoil the stages'
    /// predictions and cost two orders. `crossing_rate` is the most cells that fluid or walls cross
    /// in unit time.
    pub fn project(&mut self, initial: &Implicit, crossing_rate: f64) -> Result<Vec<f64>> {
        let model = self.model().clone();
        let fields = initial.placement.fields();
        let velocities = fields.range(Field::Velocity);
        let rates = fields.range(Field::Rates);
        let mut values = initial.known.to_vec();

        let lagged = self.context.with_viscosities(initial, &values)?;
        let positive = lagged
            .viscosities
            .iter()
            .copied()
            .filter(|&viscosity| viscosity > 0.0);
        let viscosity = lagged
            .viscosity
            .unwrap_or_else(|| positive.fold(f64::INFINITY, f64::min));
        let rate = crossing_rate + viscosity / model.problem.h().powi(2);
        let stabilisation = &Stabilisation {
            viscosity: Some(0.0),
            viscosities: Vec::new(),
            speeds: Arc::new(
                (0..model.grid.cells.len())
                    .map(|cell| rate * model.grid.h(cell))
                    .collect(),
            ),
            wall_speeds: Vec::new(),
            wall_pressures: Vec::new(),
            smoothing: None,
            rate: 0.5 * INERTIA * rate,
        };
        let implicit = Implicit {
            alpha: INERTIA * rate,
            stabilisation,
            ..*initial
        };

        let mut of_flow = vec![Field::Velocity, Field::Pressure];
        if model.has_other_fluids {
            of_flow.extend(Field::OF_INTERFACES);
        }

        for body in model.problem.elastic_bodies() {
            of_flow.extend([Field::Flexing(body), Field::Multiplier(body)]);
        }

        // Where the sides or other bodies set resting fluid going at once, the free bodies take
        // their share of the impulse. An initial flow is the state after any impulse, so with one
        // they start as they are told to.
        let elastic = model.problem.elastic_bodies();
        let flexing = || {
            elastic
                .clone()
                .flat_map(|body| fields.range(Field::Flexing(body)))
        };
        let is_resting = values[velocities.clone()].iter().all(|&value| value == 0.0);
        if is_resting && (!rates.is_empty() || model.has_structures) {
            let unknown = [&of_flow[..], &[Field::Rates]].concat();
            let mut still = values.clone();
            flexing().for_each(|k| still[k] = 0.0);
            let driving = Some(self.driving_kinematics(initial)?);
            let gains = self.solve_impulse(&implicit, &still, &unknown, driving, LIMP)?;
            for k in rates.clone().chain(flexing()) {
                values[k] += gains[k];
            }
        }
        // An elastic body then keeps its velocity too, as far as its constraints allow. In an initial
        // flow it shares its momentum with that.
        let added_density = if is_resting { UNYIELDING } else { LIMP };
        let projected = self.solve_impulse(&implicit, &values, &of_flow, None, added_density)?;
        for k in velocities.chain(flexing()) {
            values[k] = projected[k];
        }
        self.free().recentre(fields, &mut values);
        if model.has_other_fluids {
            let speeds = fields.range(Field::NormalSpeed);
            values[speeds.clone()].copy_from_slice(&projected[speeds]);
            let kinematics = &self.free().kinematics(
                initial.t,
                &initial.placement.coordinates,
                &values[rates],
            )?;
            let interfaces = Interfaces {
                model: &model,
                fields,
                kinematics,
            };
            interfaces.set_drift(&mut values)?;
            interfaces.set_followed_rates(&mut values)?;
        }
        Ok(values)
    }

    /// At t = 0, with the free bodies at rest on their parents.
    fn driving_kinematics(&self, initial: &Implicit) -> Result<Kinematics> {
        let model = self.model();
        let mut poses = model.own_poses(0.0)?;
        for (pose, body) in poses.iter_mut().zip(&model.problem.bodies) {
            if body.freedom.is_some() {
                pose.rate = [0.0; 5];
            }
        }
        Ok(model.kinematics(
            0.0,
            self.free()
                .displace(poses, &initial.placement.coordinates, &[]),
        ))
    }

    fn solve_impulse(
        &mut self,
        implicit: &Implicit,
        values: &[f64],
        unknown: &[Field],
        kinematics: Option<Kinematics>,
        added_density: f64,
    ) -> Result<Vec<f64>> {
        let context = &self.context;
        let terms = terms::of_impulse(&context.model, &context.free, added_density);
        let group = &Group::linear(unknown, terms);
        let has_structures = context.model.has_structures;
        let implicit = Implicit {
            known: if has_structures {
                values
            } else {
                implicit.known
            },
            ..*implicit
        };
        let mut solution = values.to_vec();
        implicit.with_stage(&context.model, &context.free, values, unknown, |usual| {
            let mut stage = Stage {
                is_impulse: true,
                convecting: Convecting::Not,
                ..*usual
            };
            if let Some(kinematics) = &kinematics {
                stage.iterate = Iterate {
                    kinematics,
                    ..usual.iterate
                };
                stage.predicted_kinematics = kinematics;
            }
            let task = Task {
                group,
                stage: &stage,
                geometry: &implicit.placement.geometry,
                resting: &[],
            };
            self.factors[0].solve_linear(&task, &mut solution, &mut self.clock)
        })?;
        self.forget_iterates();
        Ok(solution)
    }

    /// Sets a surface species to the values that fit its first ones on its walls.
    pub fn fit_species(
        &mut self,
        initial: &Implicit,
        fit: terms::SurfaceFit,
        values: &mut [f64],
    ) -> Result<()> {
        let context = &self.context;
        let problem = &context.model.problem;
        if problem.surfaces[fit.species].initial.is_none() && fit.taken.is_none() {
            return Ok(());
        }
        let unknown = [Field::Concentration(problem.scalars.len() + fit.species)];
        let group = &Group::linear(&unknown, vec![Box::new(fit)]);
        let mut factors = Factors::new(&layout(&context.model.grid, |_| false, false));
        initial.with_stage(
            &context.model,
            &context.free,
            initial.known,
            &unknown,
            |stage| {
                let task = Task {
                    group,
                    stage,
                    geometry: &initial.placement.geometry,
                    resting: &[],
                };
                factors.solve_linear(&task, values, &mut self.clock)
            },
        )
    }
}
