//! One implicit solve of the whole state: the flow with the free bodies, then the scalars, then the extension.

use super::state::Slots;
use crate::clock::{Clock, Phase};
use crate::coupled::{FreeBodies, Transport};
use crate::error::{Result, point, rounded};
use crate::fem::{Band, Coefficients, Convecting, Extender, FlowSolver, Modes, Space, Stage, WallLoad, layout};
use crate::formula::Formula;
use crate::geometry::Pose;
use crate::linear::Solver;
use crate::measure::Snapshot;
use crate::problem::{Convection, Model};
use std::sync::Arc;

/// A wall crosses at most one cell while a state is in use; the second layer is for corners and for the pressure.
const BAND_LAYERS: usize = 2;

/// The geometry of one time.
pub struct Placement {
    pub space: Arc<Space>,
    /// None if nothing moves.
    pub band: Option<Band>,
    pub coordinates: Vec<f64>,
}

impl Placement {
    pub fn covers(&self) -> &[bool] {
        self.band.as_ref().map_or(&[], |band| &band.covers)
    }

    /// Whether a state that `covers` these cells has values on all the fluid.
    pub fn is_within(&self, covers: &[bool]) -> bool {
        covers.iter().enumerate().all(|(cell, &covered)| covered || !self.space.domain.is_active(cell))
    }
}

/// α (y − known) = F(y) at time t, with convection by `predicted`.
pub struct Implicit<'a> {
    pub placement: &'a Placement,
    pub t: f64,
    pub alpha: f64,
    pub known: &'a [f64],
    pub predicted: &'a [f64],
}

/// The pressure over the density, and the loads.
#[derive(Default)]
pub struct Stresses {
    pub pressure: Vec<f64>,
    pub loads: Vec<WallLoad>,
}

pub struct Stages {
    pub model: Arc<Model>,
    pub slots: Slots,
    pub flow: FlowSolver,
    pub free: FreeBodies,
    pub transport: Transport,
    pub clock: Clock,
    /// `Coefficients::speed`.
    pub speed: f64,
    extender: Extender,
    eigen_solver: Option<Solver>,
    /// The one placement of a problem in which nothing moves.
    fixed: Option<Arc<Placement>>,
}

impl Stages {
    pub fn new(model: &Arc<Model>) -> Result<Self> {
        Ok(Self {
            model: model.clone(),
            slots: Slots::new(model),
            flow: FlowSolver::new(&layout(&model.grid, |_| false, false)),
            free: FreeBodies::new(model)?,
            transport: Transport::default(),
            clock: Clock::default(),
            speed: 0.0,
            extender: Extender::new(model.problem.method.extension),
            eigen_solver: None,
            fixed: None,
        })
    }

    pub fn coefficients(&self, alpha: f64) -> Coefficients {
        Coefficients {
            alpha,
            viscosity: self.model.problem.viscosity,
            speed: self.speed,
            walls_move: self.model.moves(),
        }
    }

    pub fn poses(&self, t: f64, coordinates: &[f64], rates: &[f64]) -> Result<Vec<Pose>> {
        Ok(self.free.displace(self.model.prescribed_poses(t)?, coordinates, rates))
    }

    /// The walls' known velocities include `rates`, so pass none where those are to be solved for.
    pub fn place(&mut self, t: f64, coordinates: Vec<f64>, rates: &[f64]) -> Result<Arc<Placement>> {
        if let Some(fixed) = &self.fixed {
            return Ok(fixed.clone());
        }
        let (started, moves) = (self.clock.start(), self.model.moves());
        let space = Arc::new(Space::new(&self.model, t, self.poses(t, &coordinates, rates)?, &mut self.eigen_solver)?);
        let placement = Arc::new(Placement { band: moves.then(|| Band::new(&space, BAND_LAYERS)), space, coordinates });
        self.fixed = (!moves).then(|| placement.clone());
        self.clock.stop(Phase::Geometry, started);
        Ok(placement)
    }

    /// The flow and the free bodies alone. The loads are left empty unless asked for.
    pub fn solve_flow(&mut self, implicit: &Implicit, with_loads: bool) -> Result<(Vec<f64>, Stresses)> {
        let (&Implicit { placement, t, alpha, known, predicted }, slots) = (implicit, self.slots);
        let poses = self.poses(t, &placement.coordinates, &predicted[slots.rates()])?;
        let known_motion = [&known[slots.coordinates()], &known[slots.rates()]];
        let modes = self.free.equations(
            &placement.space.domain,
            &poses,
            &placement.coordinates,
            known_motion,
            self.coefficients(alpha),
        );
        let stage = Stage {
            space: &placement.space,
            t,
            coefficients: self.coefficients(alpha),
            known,
            convecting: self.convecting(predicted),
            forced: true,
            modes: &modes,
        };
        let mut values = self.flow.solve(&self.model, &stage, &mut self.clock)?;
        let loads = if with_loads { self.loads(&stage, &values)? } else { Vec::new() };
        let rates = values.split_off(placement.space.first_mode());
        let stresses = Stresses { pressure: values.split_off(slots.velocity().end), loads };
        values.extend(rates.iter().zip(known_motion[0]).map(|(rate, coordinate)| coordinate + rate / alpha));
        values.extend(rates);
        Ok((values, stresses))
    }

    fn loads(&mut self, stage: &Stage, solution: &[f64]) -> Result<Vec<WallLoad>> {
        let started = self.clock.start();
        let loads = stage.loads(&self.model, solution)?;
        self.clock.stop(Phase::Measurement, started);
        Ok(loads)
    }

    pub fn stresses(&mut self, stage: &Stage, solution: &[f64]) -> Result<Stresses> {
        let pressure = solution[stage.space.first_pressure()..stage.space.first_mode()].to_vec();
        Ok(Stresses { pressure, loads: self.loads(stage, solution)? })
    }

    /// The stresses of the velocity that `implicit` predicts with this pressure, where no body is free.
    pub fn stresses_with(&mut self, implicit: &Implicit, pressure: &[f64]) -> Result<Stresses> {
        let (&Implicit { placement, t, alpha, known, predicted }, modes) = (implicit, &Modes::default());
        let (space, coefficients, convecting) =
            (&placement.space, self.coefficients(alpha), self.convecting(predicted));
        let stage = Stage { space, t, coefficients, known, convecting, forced: true, modes };
        self.stresses(&stage, &[&predicted[self.slots.velocity()], pressure].concat())
    }

    fn convecting<'a>(&self, predicted: &'a [f64]) -> Convecting<'a> {
        match self.model.problem.method.convection {
            Convection::Explicit => Convecting::Explicit(predicted),
            Convection::SemiImplicit => Convecting::Oseen(predicted),
        }
    }

    /// Appends the scalars to the `values` of `solve_flow`. With `balanced` their totals are made exact.
    pub fn solve_scalars(&mut self, implicit: &Implicit, balanced: bool, values: &mut Vec<f64>) -> Result<()> {
        let (started, slots) = (self.clock.start(), self.slots);
        for k in 0..slots.scalars {
            let poses = self.poses(implicit.t, &implicit.placement.coordinates, &values[slots.rates()])?;
            let stage = crate::coupled::ScalarStage {
                model: &self.model,
                scalar: &self.model.problem.scalars[k],
                space: &implicit.placement.space,
                poses: &poses,
                t: implicit.t,
                coefficients: self.coefficients(implicit.alpha),
                velocity: values,
                known: &implicit.known[slots.scalar(k)],
                known_total: implicit.known[slots.scalar(k).end],
            };
            let solved = self.transport.solve(&stage, balanced)?;
            values.extend(solved);
        }
        self.clock.stop(Phase::Scalars, started);
        Ok(())
    }

    pub fn extend(&mut self, placement: &Placement, values: &mut [f64]) -> Result<()> {
        let Some(band) = &placement.band else { return Ok(()) };
        let (started, slots) = (self.clock.start(), self.slots);
        let mut fields: Vec<Vec<f64>> = (0..2)
            .map(|axis| values[slots.velocity()].as_chunks::<2>().0.iter().map(|pair| pair[axis]).collect())
            .collect();
        fields.extend((0..slots.scalars).map(|k| values[slots.scalar(k)].to_vec()));
        self.extender.extend(&placement.space, band, &mut fields)?;
        for (pair, (&u, &v)) in values.as_chunks_mut::<2>().0.iter_mut().zip(fields[0].iter().zip(&fields[1])) {
            *pair = [u, v];
        }
        (0..slots.scalars).for_each(|k| values[slots.scalar(k)].copy_from_slice(&fields[2 + k]));
        self.clock.stop(Phase::Extension, started);
        Ok(())
    }

    /// The state at t = 0 as the problem gives it.
    pub fn initial_state(&mut self) -> Result<(Arc<Placement>, Vec<f64>)> {
        let (model, slots) = (self.model.clone(), self.slots);
        let [coordinates, rates] = self.free.start();
        let placement = self.place(0.0, coordinates.clone(), &rates)?;
        let mut values = [nodal_values(&placement.space, model.problem.initial.as_ref())?, coordinates, rates].concat();
        for scalar in &model.problem.scalars {
            let nodal = nodal_values(&placement.space, scalar.initial.as_ref())?;
            let total = crate::coupled::total_amount(&placement.space.domain, scalar, &nodal);
            values.extend(nodal.into_iter().chain([total]));
        }
        debug_assert_eq!(values.len(), slots.len());
        Ok((placement, values))
    }

    /// Makes the initial velocity solenoidal and gives it the walls' normal velocity, as an impulsive start does at once.
    /// Left to the first step, that jump would spoil the stages' predictions and cost two orders.
    pub fn project(&mut self, placement: &Placement, alpha: f64, values: &mut [f64]) -> Result<()> {
        let solution = self.solve_impulse(&placement.space, alpha, values, &Modes::default())?;
        values[self.slots.velocity()].copy_from_slice(&solution[self.slots.velocity()]);
        self.extend(placement, values)
    }

    /// Where the sides or other bodies set resting fluid going at once, the free bodies take their share of the impulse.
    /// An initial flow is the state after any impulse, so with one they start as they are told to.
    pub fn share_impulse(&mut self, alpha: f64, values: &mut [f64]) -> Result<()> {
        let slots = self.slots;
        if slots.rates().is_empty() || values[slots.velocity()].iter().any(|&value| value != 0.0) {
            return Ok(());
        }
        let mut poses = self.poses(0.0, &values[slots.coordinates()], &[])?;
        for (pose, _) in poses.iter_mut().zip(&self.model.problem.bodies).filter(|(_, body)| body.freedom.is_some()) {
            pose.rate = [0.0; 5];
        }
        let modes = self.free.impulse(&poses, alpha);
        let space = Arc::new(Space::new(&self.model, 0.0, poses, &mut self.eigen_solver)?);
        let solution = self.solve_impulse(&space, alpha, values, &modes)?;
        values[slots.rates()].iter_mut().zip(&solution[space.first_mode()..]).for_each(|(rate, gain)| *rate += gain);
        Ok(())
    }

    fn solve_impulse(&mut self, space: &Arc<Space>, alpha: f64, known: &[f64], modes: &Modes) -> Result<Vec<f64>> {
        let speed = self.speed + self.model.problem.viscosity / self.model.problem.h();
        let coefficients = Coefficients { viscosity: 0.0, speed, ..self.coefficients(alpha) };
        let stage = Stage { space, t: 0.0, coefficients, known, convecting: Convecting::Not, forced: false, modes };
        self.flow.solve(&self.model, &stage, &mut self.clock)
    }

    pub fn snapshot(&self, placement: &Placement, t: f64, values: &[f64], stresses: Stresses) -> Result<Arc<Snapshot>> {
        let slots = self.slots;
        Ok(Arc::new(Snapshot {
            t,
            cut_at: placement.space.domain.scene.poses.clone(),
            poses: self.poses(t, &values[slots.coordinates()], &values[slots.rates()])?,
            velocity: values[slots.velocity()].to_vec(),
            pressure: stresses.pressure,
            scalars: (0..slots.scalars).map(|k| values[slots.scalar(k)].to_vec()).collect(),
            loads: stresses.loads,
        }))
    }

    /// The place of the fastest fluid, for messages.
    pub fn fastest(&self, velocity: &[f64]) -> String {
        let speeds = velocity[self.slots.velocity()].chunks(2).map(|pair| pair[0].hypot(pair[1]));
        let (speed, at) =
            speeds.zip(&self.model.grid.nodes).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, &[0.0; 2]));
        format!("the speed is {} at {}", rounded(speed, 3), point(*at))
    }
}

/// A formula at the nodes of the active cells. Inside a body it need not be finite.
fn nodal_values<const N: usize>(space: &Space, formula: Option<&Formula<N>>) -> Result<Vec<f64>> {
    let (grid, domain) = (space.grid(), &space.domain);
    let mut values = vec![[0.0; N]; grid.nodes.len()];
    if let Some(formula) = formula {
        let mut nodes: Vec<u32> = domain.active_cells().flat_map(|cell| grid.cells[cell].nodes).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let places: Vec<_> = nodes.iter().map(|&node| grid.nodes[node as usize]).collect();
        for ((node, at), value) in nodes.into_iter().zip(&places).zip(formula.raw_all(&places, 0.0)) {
            if value.iter().all(|part| part.is_finite()) {
                values[node as usize] = value;
            } else if domain.scene.distance(*at) > 1e-9 * grid.h(grid.locate(*at)) {
                return Err(formula.not_finite(*at, 0.0));
            }
        }
    }
    Ok(values.into_flattened())
}
