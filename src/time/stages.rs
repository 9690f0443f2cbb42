//! One implicit solve of the whole state: the flow with the free bodies, then the scalars.

use super::speeds::Blocks;
use super::state::Slots;
use crate::clock::{Clock, Phase};
use crate::coupled::{FreeBodies, ScalarStage, SurfaceStage, Transport};
use crate::error::{Error, Result};
use crate::fem::{
    self, Coefficients, Convecting, Discretisation, FlowSolver, Laws, Modes, Sampler, Space, Stage,
    WallLoad, layout,
};
use crate::geometry::{Kinematics, Pose};
use crate::linear::Solver;
use crate::measure::Snapshot;
use crate::problem::{Convection, Model};
use std::sync::Arc;

/// The geometry of one time.
#[derive(Clone)]
pub struct Placement {
    pub discretisation: Arc<Discretisation>,
    pub slots: Slots,
    /// The free coordinates at which the grid is cut.
    pub coordinates: Vec<f64>,
}

impl Placement {
    pub fn new(model: &Model, discretisation: Arc<Discretisation>, coordinates: Vec<f64>) -> Self {
        Self {
            slots: Slots::new(model, discretisation.space.nodes.count),
            discretisation,
            coordinates,
        }
    }

    pub fn space(&self) -> &Arc<Space> {
        &self.discretisation.space
    }
}

/// α (y − known) = F(y) at time t, with convection by `predicted` and the laws linearised about `iterate`.
#[derive(Clone, Copy)]
pub struct Implicit<'a> {
    pub placement: &'a Placement,
    pub t: f64,
    pub alpha: f64,
    pub known: &'a [f64],
    pub predicted: &'a [f64],
    pub iterate: &'a [f64],
}

impl<'a> Implicit<'a> {
    pub fn new(
        placement: &'a Placement,
        t: f64,
        alpha: f64,
        known: &'a [f64],
        predicted: &'a [f64],
    ) -> Self {
        Self {
            placement,
            t,
            alpha,
            known,
            predicted,
            iterate: predicted,
        }
    }
}

/// What a stage is needed for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Its velocity alone.
    Prediction,
    Slope,
    /// The step's result, whose totals are made exact.
    Result {
        with_loads: bool,
    },
}

/// The pressure over the density, and the loads.
#[derive(Clone, Default)]
pub struct Stresses {
    pub pressure: Vec<f64>,
    pub loads: Vec<WallLoad>,
}

/// The solvers of one grid, with their factors.
pub struct Stages {
    pub model: Arc<Model>,
    pub flow: FlowSolver,
    pub free: FreeBodies,
    pub transport: Transport,
    pub clock: Clock,
    pub blocks: Blocks,
    /// `Coefficients::speeds`.
    pub speeds: Arc<Vec<f64>>,
    pub wall_speeds: Vec<f64>,
    /// `Limits::fluid`.
    pub crossing_time: f64,
    /// Asked between the solves of a steady flow whether to give up.
    pub is_interrupted: fn() -> bool,
    /// As in `State`.
    pub is_stiff: bool,
    /// Why the last stage could not be solved, if a law failed in it.
    pub failure: Option<Error>,
    eigen_solver: Option<Solver>,
}

impl Stages {
    pub fn new(model: &Arc<Model>) -> Result<Self> {
        Ok(Self {
            model: model.clone(),
            flow: FlowSolver::new(&layout(&model.grid, |_| false, false)),
            free: FreeBodies::new(model)?,
            transport: Transport::default(),
            clock: Clock::default(),
            blocks: Blocks::new(&model.grid),
            speeds: Arc::new(vec![0.0; model.grid.cells.len()]),
            wall_speeds: Vec::new(),
            crossing_time: 0.0,
            is_interrupted: || false,
            is_stiff: false,
            failure: None,
            eigen_solver: None,
        })
    }

    /// Lets go of all that belongs to the present grid.
    pub fn move_to_grid(&mut self, model: &Arc<Model>) {
        self.model = model.clone();
        self.flow.rearrange(&layout(&model.grid, |_| false, false));
        self.free.move_to_grid(model);
        self.transport = Transport::default();
        self.blocks = Blocks::new(&model.grid);
        self.speeds = Arc::new(vec![0.0; model.grid.cells.len()]);
        self.eigen_solver = None;
    }

    pub fn coefficients(&self, alpha: f64) -> Coefficients {
        Coefficients {
            alpha,
            viscosity: self.model.problem.viscosity,
            speeds: self.speeds.clone(),
            wall_speeds: self.wall_speeds.clone(),
        }
    }

    /// `rates` may be empty.
    pub fn poses(&self, t: f64, coordinates: &[f64], rates: &[f64]) -> Result<Vec<Pose>> {
        Ok(self
            .free
            .displace(self.model.own_poses(t)?, coordinates, rates))
    }

    pub fn kinematics(&self, t: f64, coordinates: &[f64], rates: &[f64]) -> Result<Kinematics> {
        Ok(self.model.kinematics(t, self.poses(t, coordinates, rates)?))
    }

    /// The cuts of the `last` placement serve again if no wall has moved.
    pub fn place(
        &mut self,
        t: f64,
        coordinates: Vec<f64>,
        last: Option<&Placement>,
    ) -> Result<Placement> {
        let (started, model) = (self.clock.start(), &self.model);
        let poses = self.kinematics(t, &coordinates, &[])?.on_grid;
        let is_unmoved = |last: &&Placement| {
            let same = |(pose, old): (&Pose, &Pose)| pose.value == old.value;
            !model.walls_move()
                || (!model.problem.bodies.iter().any(|body| body.shape.deforms())
                    && poses.iter().zip(&last.space().domain.scene.poses).all(same))
        };
        let discretisation = match last.filter(is_unmoved) {
            Some(last) => last.discretisation.clone(),
            None => Arc::new(Discretisation::new(
                model,
                t,
                poses,
                &mut self.eigen_solver,
            )?),
        };
        self.clock.stop(Phase::Geometry, started);
        Ok(Placement::new(model, discretisation, coordinates))
    }

    /// The whole state; none if the step is too long for the laws.
    pub fn solve(
        &mut self,
        implicit: &Implicit,
        purpose: Purpose,
    ) -> Result<Option<(Vec<f64>, Stresses)>> {
        let (with_loads, balanced) = (
            purpose == Purpose::Result { with_loads: true },
            matches!(purpose, Purpose::Result { .. }),
        );
        if self.model.has_laws {
            return Ok(self.iterate(implicit, with_loads, balanced));
        }
        let implicit = &Implicit {
            iterate: implicit.predicted,
            ..*implicit
        };
        let (mut values, stresses) = self.solve_flow(implicit, with_loads)?;
        if purpose == Purpose::Prediction {
            values.extend(&implicit.known[values.len()..]);
        } else if implicit.placement.slots.fields > 0 {
            let velocity = values[implicit.placement.slots.velocity()].to_vec();
            self.solve_fields(implicit, &velocity, true, balanced, &mut values)?;
        }
        Ok(Some((values, stresses)))
    }

    /// Does something with the iterate as laws read it.
    pub fn sample<T>(
        &self,
        implicit: &Implicit,
        task: impl FnOnce(&Sampler) -> Result<T>,
    ) -> Result<T> {
        let (
            &Implicit {
                placement,
                t,
                iterate,
                ..
            },
            slots,
        ) = (implicit, implicit.placement.slots);
        let kinematics = self.kinematics(t, &placement.coordinates, &iterate[slots.rates()])?;
        let fields: Vec<&[f64]> = (0..slots.fields)
            .map(|k| &iterate[slots.field(k)])
            .collect();
        let kinematics = &self.model.with_states(kinematics, &iterate[slots.states()]);
        task(&Sampler {
            model: &self.model,
            space: placement.space(),
            kinematics,
            velocity: iterate,
            fields: &fields,
        })
    }

    /// The flow and the free bodies alone. The loads are left empty unless asked for.
    pub fn solve_flow(
        &mut self,
        implicit: &Implicit,
        with_loads: bool,
    ) -> Result<(Vec<f64>, Stresses)> {
        let (
            &Implicit {
                placement,
                t,
                alpha,
                known,
                predicted,
                iterate,
            },
            started,
        ) = (implicit, self.clock.start());
        let (slots, space, coefficients, model) = (
            placement.slots,
            placement.space(),
            &self.coefficients(alpha),
            &*self.model.clone(),
        );
        let laws = &self.sample(implicit, Laws::new)?;
        let started = self.clock.stop(Phase::Assembly, started);
        let whole = model.with_states(
            self.kinematics(t, &placement.coordinates, &predicted[slots.rates()])?,
            &iterate[slots.states()],
        );
        let known_motion = [&known[slots.coordinates()], &known[slots.rates()]];
        let modes = &self.free.equations(
            &space.domain,
            &whole,
            &placement.coordinates,
            known_motion,
            &iterate[slots.rates()],
            coefficients,
        )?;
        let kinematics = &whole.with_rates_of(self.poses(t, &placement.coordinates, &[])?);
        self.clock.stop(Phase::Bodies, started);
        let convecting = Convecting::Explicit {
            carrier: predicted,
            carried: predicted,
        };
        let stage = Stage {
            model,
            discretisation: &placement.discretisation,
            kinematics,
            coefficients,
            known,
            convecting,
            forced: true,
            modes,
            laws,
        };
        let mut values = match model.problem.method.convection {
            Convection::Explicit => self.flow.solve(&stage, &mut self.clock)?,
            Convection::SemiImplicit => self.solve_oseen(&stage, predicted, iterate)?,
        };
        let loads = if with_loads {
            self.loads(&stage, &values)?
        } else {
            Vec::new()
        };
        let rates = values.split_off(space.first_mode());
        let stresses = Stresses {
            pressure: values.split_off(space.first_pressure()),
            loads,
        };
        values.extend(
            rates
                .iter()
                .zip(known_motion[0])
                .map(|(rate, coordinate)| coordinate + rate / alpha),
        );
        values.extend(rates);
        Ok((values, stresses))
    }

    pub fn loads(&mut self, stage: &Stage, solution: &[f64]) -> Result<Vec<WallLoad>> {
        let started = self.clock.start();
        let loads = fem::loads(stage, solution)?;
        self.clock.stop(Phase::Measurement, started);
        Ok(loads)
    }

    /// The stresses of the state that `implicit` predicts with this pressure.
    pub fn stresses_with(&mut self, implicit: &Implicit, pressure: Vec<f64>) -> Result<Stresses> {
        let (
            &Implicit {
                placement,
                alpha,
                known,
                predicted,
                ..
            },
            slots,
        ) = (implicit, implicit.placement.slots);
        let stage = Stage {
            model: &self.model.clone(),
            discretisation: &placement.discretisation,
            kinematics: &self.sample(implicit, |sampler| Ok(sampler.kinematics.clone()))?,
            laws: &self.sample(implicit, Laws::new)?,
            coefficients: &self.coefficients(alpha),
            known,
            convecting: Convecting::Not,
            forced: true,
            modes: &Modes::default(),
        };
        Ok(Stresses {
            loads: self.loads(&stage, &[&predicted[slots.velocity()], &pressure].concat())?,
            pressure,
        })
    }

    /// Appends the scalars and the surface species to the `values` of `solve_flow`. They move with the velocity `carrier`.
    /// With `in_turn` their laws read that and the new scalars, rather than the iterate. With `balanced` their totals are
    /// made exact.
    pub fn solve_fields(
        &mut self,
        implicit: &Implicit,
        carrier: &[f64],
        in_turn: bool,
        balanced: bool,
        values: &mut Vec<f64>,
    ) -> Result<()> {
        let (
            started,
            &Implicit {
                placement,
                t,
                alpha,
                known,
                iterate,
                ..
            },
            slots,
        ) = (self.clock.start(), implicit, implicit.placement.slots);
        let (model, coefficients) = (&*self.model, &self.coefficients(alpha));
        let kinematics = &model.with_states(
            self.kinematics(t, &placement.coordinates, &values[slots.rates()])?,
            &iterate[slots.states()],
        );
        let fields: Vec<&[f64]> = (0..slots.fields)
            .map(|k| &iterate[slots.field(k)])
            .collect();
        let sampler = &Sampler {
            model,
            space: placement.space(),
            kinematics,
            velocity: if in_turn { carrier } else { iterate },
            fields: &fields,
        };
        for k in 0..slots.scalars {
            let (known, known_total) = (&known[slots.field(k)], known[slots.field(k).end]);
            let stage = ScalarStage {
                sampler,
                index: k,
                discretisation: &placement.discretisation,
                coefficients,
                velocity: carrier,
                known,
                known_total,
            };
            values.extend(self.transport.solve(&stage, balanced)?);
        }
        for k in slots.scalars..slots.fields {
            let (known, known_total) = (&known[slots.field(k)], known[slots.field(k).end]);
            let scalars: Vec<&[f64]> = (0..slots.scalars)
                .map(|k| &values[slots.field(k)])
                .collect();
            let stage = SurfaceStage {
                sampler,
                index: k - slots.scalars,
                alpha,
                velocity: carrier,
                scalars: &scalars,
                in_turn,
                known,
                known_total,
            };
            let solved = self.transport.solve_surface(&stage, balanced)?;
            values.extend(solved);
        }
        self.clock.stop(Phase::Scalars, started);
        Ok(())
    }

    /// `Snapshot::transfers`.
    fn transfers(&self, placement: &Placement, t: f64, values: &[f64]) -> Result<Vec<Vec<f64>>> {
        let of_scalars = |sampler: &Sampler| {
            let (discretisation, coefficients) =
                (&*placement.discretisation, &self.coefficients(0.0));
            let of_scalar = |index: usize| {
                ScalarStage {
                    sampler,
                    index,
                    discretisation,
                    coefficients,
                    velocity: values,
                    known: sampler.fields[index],
                    known_total: 0.0,
                }
                .transfers()
            };
            (0..placement.slots.scalars).map(of_scalar).collect()
        };
        self.sample(
            &Implicit::new(placement, t, 0.0, values, values),
            of_scalars,
        )
    }

    pub fn snapshot(
        &self,
        placement: &Placement,
        t: f64,
        values: &[f64],
        stresses: Stresses,
    ) -> Result<Arc<Snapshot>> {
        let slots = placement.slots;
        Ok(Arc::new(Snapshot {
            t,
            has_copies: true,
            splits: self
                .model
                .problem
                .regrids()
                .then(|| self.model.grid.splits()),
            cut_at: placement.space().domain.scene.poses.clone(),
            poses: self.poses(t, &values[slots.coordinates()], &values[slots.rates()])?,
            freedoms: values[slots.coordinates().start..slots.rates().end].to_vec(),
            velocity: values[slots.velocity()].to_vec(),
            pressure: stresses.pressure,
            scalars: (0..slots.fields)
                .map(|k| values[slots.field(k)].to_vec())
                .collect(),
            states: values[slots.states()].to_vec(),
            transfers: if slots.scalars > 0 {
                self.transfers(placement, t, values)?
            } else {
                Vec::new()
            },
            loads: stresses.loads,
            tracers: Vec::new(),
            means: Vec::new(),
        }))
    }
}
