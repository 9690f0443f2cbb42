//! The solver of one grid's stages, with its factors.

use super::blockwise::Blockwise;
use super::continuation::{self, Stalled};
use super::factors::{Factors, Task};
use super::groups::Group;
use super::implicit::Implicit;
use super::nonlinear::{Gauge, Nonlinear};
use super::oseen::{self, Oseen};
use super::states::Border;
use super::{newton, totals};
use crate::clock::{Clock, Phase};
use crate::coupled::FreeBodies;
use crate::error::{Error, Result};
use crate::fem::{Field, Geometry, Medium, Placement, Stabilisation, Stage, each_surface, layout};
use crate::geometry::{Curve, Flexure, Pose};
use crate::linear::{Layout, Solver, Work, combination};
use crate::measure::{Flow, Snapshot};
use crate::problem::Model;
use crate::terms;
use std::borrow::Cow;
use std::sync::Arc;

/// The failures after which continuation leaves a stage to a shorter step.
const MOST_FAILURES: usize = 4;

/// What a stage is needed for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Its flow alone.
    Flow,
    Slope,
    /// The step's result, whose totals are made exact.
    Result,
}

/// Why a stage has no solution.
pub enum Failure {
    /// A shorter step may have one.
    TooLong(Error),
    Fatal(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let (Failure::TooLong(error) | Failure::Fatal(error)) = failure;
        error
    }
}

/// What does not change while a stage is solved.
pub struct Context {
    pub model: Arc<Model>,
    pub free: Arc<FreeBodies>,
    pub(super) groups: Vec<Group>,
    /// Asked between the solves of a steady flow whether to give up.
    pub is_interrupted: fn() -> bool,
}

pub struct StageSolver {
    pub context: Context,
    pub clock: Clock,
    /// The flow's, then one for all the other linear groups, then one for each that is not linear,
    /// and last that of the scalars' block of the flow's group.
    pub(super) factors: Vec<Factors>,
    border: Border,
    /// Whether the flow's group has been solved block by block in this step so far.
    is_blockwise: bool,
    eigen_solver: Option<Solver>,
}

impl Context {
    fn new(model: &Arc<Model>, free: FreeBodies, is_interrupted: fn() -> bool) -> Self {
        let free = Arc::new(free);
        Self {
            model: model.clone(),
            groups: Group::all(model, terms::all(model, &free)),
            free,
            is_interrupted,
        }
    }

    /// Among `StageSolver::factors`. The group after the last is the scalars' block.
    fn factors_of(&self, group: usize) -> usize {
        match group {
            0 => 0,
            _ if self.groups.get(group).is_some_and(|own| own.is_linear) => 1,
            _ => {
                2 + self.groups[1..group]
                    .iter()
                    .filter(|own| !own.is_linear)
                    .count()
            }
        }
    }

    /// Hands `task` a stage in which to read a state.
    pub fn read<T>(
        &self,
        implicit: &Implicit,
        values: &[f64],
        task: impl FnOnce(&Stage) -> Result<T>,
    ) -> Result<T> {
        implicit.with_stage(&self.model, &self.free, values, &[], task)
    }

    /// The flow of a state, with the pressure and the loads of the state `stressed`.
    pub fn flow(&self, implicit: &Implicit, values: &[f64], stressed: &[f64]) -> Result<Flow> {
        let loads = self.read(implicit, stressed, terms::loads)?;
        let mut flow = self.flow_without_loads(implicit, values)?;
        let snapshot = Arc::make_mut(&mut flow.snapshot);
        let pressures = flow.fields.range(Field::Pressure);
        snapshot.values[pressures.clone()].copy_from_slice(&stressed[pressures]);
        if self.model.has_other_fluids {
            let of_gases = flow.fields.range(Field::GasPressure);
            snapshot.values[of_gases.clone()].copy_from_slice(&stressed[of_gases]);
            self.read(implicit, values, terms::check_volumes)?;
        }
        snapshot.loads = loads;
        if self.model.has_swirl {
            snapshot.torques = self.read(implicit, stressed, terms::torques)?;
        }
        Ok(flow)
    }

    pub fn flow_without_loads(&self, implicit: &Implicit, values: &[f64]) -> Result<Flow> {
        let fields = implicit.placement.fields();
        let coordinates = &values[fields.range(Field::Coordinates)];
        let snapshot = Snapshot {
            t: implicit.t,
            poses: self
                .free
                .poses(implicit.t, coordinates, &values[fields.range(Field::Rates)])?,
            values: values.to_vec(),
            transfers: self.transfers(implicit, values)?,
            loads: Vec::new(),
            torques: Vec::new(),
            tracers: Vec::new(),
            means: Vec::new(),
            bounds: Vec::new(),
        };
        Ok(Flow::new(&self.model, fields, Arc::new(snapshot)))
    }

    /// `Snapshot::transfers`.
    fn transfers(&self, implicit: &Implicit, values: &[f64]) -> Result<Vec<Vec<f64>>> {
        let problem = &self.model.problem;
        let mut transfers = vec![vec![0.0; problem.sites().count()]; problem.scalars.len()];
        if transfers.is_empty() {
            return Ok(transfers);
        }
        let pieces = implicit.placement.space().domain.boundary_pieces();
        let parts = self.read(implicit, values, |stage| {
            each_surface(
                stage,
                &stage.fitted_rules(Medium::Fluid),
                true,
                &pieces,
                |stage, wall| {
                    let mut parts = Vec::new();
                    for (_, term) in self.groups.iter().flat_map(|group| &group.terms) {
                        parts.extend(
                            term.transfer(stage, wall)?
                                .map(|(scalar, amount)| (scalar, wall.owner, amount)),
                        );
                    }
                    Ok(parts)
                },
            )
        })?;
        for (scalar, owner, amount) in parts {
            transfers[scalar][problem.site_index(owner.into())] += amount;
        }
        Ok(transfers)
    }

    /// The stage's stabilisation, with the viscosities that a law gives these values.
    pub fn with_viscosities(&self, implicit: &Implicit, values: &[f64]) -> Result<Stabilisation> {
        let mut stabilisation = implicit.stabilisation.clone();
        if stabilisation.viscosity.is_none() {
            stabilisation.viscosities = self.read(implicit, values, terms::greatest_viscosities)?;
        }
        Ok(stabilisation)
    }
}

impl StageSolver {
    pub fn new(model: &Arc<Model>) -> Result<Self> {
        Ok(Self {
            context: Context::new(model, FreeBodies::new(model)?, || false),
            clock: Clock::default(),
            factors: vec![Factors::new(&layout(&model.grid, |_| false, false))],
            border: Border::default(),
            is_blockwise: true,
            eigen_solver: None,
        })
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.context.model
    }

    pub fn free(&self) -> &FreeBodies {
        &self.context.free
    }

    /// Lets go of all that belongs to the present grid.
    pub fn move_to_grid(&mut self, model: &Arc<Model>) {
        self.context = Context::new(
            model,
            self.free().on_grid(model),
            self.context.is_interrupted,
        );
        self.factors.truncate(1);
        self.rearrange(&layout(&model.grid, |_| false, false));
        self.eigen_solver = None;
    }

    /// Changes the flow's elimination tree.
    pub fn rearrange(&mut self, layout: &Layout) {
        self.factors[0].rearrange(layout);
    }

    /// Lets go of the tangents that Newton's iteration has kept. A step begins with this, so that
    /// it depends on the state alone and a resumed run has the same bytes.
    pub fn forget_iterates(&mut self) {
        self.factors.iter_mut().for_each(Factors::forget_iterate);
        self.is_blockwise = true;
    }

    pub fn work(&self) -> Work {
        self.factors[0].solver.work
    }

    pub fn fell_back(&self) -> bool {
        self.factors.iter().any(|factors| factors.solver.fell_back)
    }

    pub fn group_count(&self) -> usize {
        self.context.groups.len()
    }

    pub fn is_linear(&self) -> bool {
        self.context.groups.iter().all(|group| group.is_linear)
    }

    pub fn is_linear_in(&self, group: usize) -> bool {
        self.context.groups[group].is_linear
    }

    /// The `curves` are on the grid. The cuts of the `last` placement serve again if nothing has moved.
    pub fn place(
        &mut self,
        t: f64,
        coordinates: Vec<f64>,
        curves: Vec<Curve>,
        flexures: &[Flexure],
        last: Option<&Placement>,
    ) -> Result<Placement> {
        let started = self.clock.start();
        let model = &self.context.model;
        let poses = self.context.free.kinematics(t, &coordinates, &[])?.on_grid;
        let is_unmoved = |last: &&Placement| {
            let is_same = |(pose, old): (&Pose, &Pose)| pose.value == old.value;
            let deforms = model.problem.bodies.iter().any(|body| body.changes_shape());
            !model.walls_move()
                || (!deforms
                    && poses
                        .iter()
                        .zip(&last.space().domain.scene.poses)
                        .all(is_same))
        };
        let geometry = match last.filter(is_unmoved) {
            Some(last) => last.geometry.clone(),
            None => {
                let curves = model.landed(t, &poses, curves, flexures)?;
                Arc::new(Geometry::new(
                    model,
                    t,
                    &poses,
                    &curves,
                    flexures,
                    &mut self.eigen_solver,
                )?)
            }
        };
        self.clock.stop(Phase::Geometry, started);
        Ok(Placement {
            geometry,
            coordinates,
        })
    }

    /// The state vector of a stage in time. The fields that its `purpose` does not need keep the
    /// `guess`.
    pub fn solve(
        &mut self,
        implicit: &Implicit,
        guess: &[f64],
        purpose: Purpose,
    ) -> std::result::Result<Vec<f64>, Failure> {
        let mut values = Cow::from(guess);
        let count = if purpose == Purpose::Flow {
            1
        } else {
            self.group_count()
        };
        for group in 0..count {
            let mut is_solved = false;
            if self.context.groups[group].is_linear {
                values = self.solve_linear(group, implicit, &values)?.into();
                let own = &self.context.groups[group];
                is_solved = self
                    .context
                    .read(implicit, &values, |stage| Ok(own.kinks(stage).is_empty()))?;
            }
            let mut solved = values.into_owned();
            if let Some(found) = self.iterate_blockwise(group, implicit, &solved) {
                solved = found;
            } else if !is_solved {
                solved = self
                    .continue_stage(group, implicit, solved)
                    .map_err(|stalled| Failure::TooLong(stalled.error))?;
            }
            self.keep_totals(group, implicit, &mut solved, purpose == Purpose::Result)?;
            values = solved.into();
        }
        Ok(values.into_owned())
    }

    /// A stage of less strength is a shorter one on the same geometry, and with none it ends where
    /// the step began. So its root is the one that is continuous with that.
    fn continue_stage(
        &mut self,
        group: usize,
        implicit: &Implicit,
        guess: Vec<f64>,
    ) -> std::result::Result<Vec<f64>, Stalled> {
        continuation::follow(guess, 1.0, MOST_FAILURES, |strength, guess| {
            if strength == 1.0 {
                return self.iterate(group, implicit, guess);
            }
            let known =
                &combination([(strength, implicit.known), (1.0 - strength, implicit.start)]);
            self.iterate(
                group,
                &Implicit {
                    alpha: implicit.alpha / strength,
                    known,
                    strength,
                    ..*implicit
                },
                guess,
            )
        })
    }

    /// One group, with those before it held as the `guess` has them.
    pub fn solve_group(
        &mut self,
        index: usize,
        implicit: &Implicit,
        guess: &[f64],
    ) -> Result<Vec<f64>> {
        if self.context.groups[index].is_linear {
            self.solve_linear(index, implicit, guess)
        } else {
            self.iterate(index, implicit, guess)
        }
    }

    /// Among `factors`, which it adds if they are not there yet.
    fn slot_of(&mut self, group: usize) -> usize {
        let slot = self.context.factors_of(group);
        while self.factors.len() <= slot {
            let layout = layout(&self.context.model.grid, |_| false, false);
            self.factors.push(Factors::new(&layout));
        }
        slot
    }

    fn goes_blockwise(&self, index: usize, implicit: &Implicit) -> bool {
        self.is_blockwise && implicit.alpha > 0.0 && !self.context.groups[index].blocks.is_empty()
    }

    /// None if the group has no blocks, or they do not serve.
    fn iterate_blockwise(
        &mut self,
        index: usize,
        implicit: &Implicit,
        guess: &[f64],
    ) -> Option<Vec<f64>> {
        if !self.goes_blockwise(index, implicit) {
            return None;
        }
        let slots = [index, self.group_count()].map(|group| self.slot_of(group));
        let context = &self.context;
        let group = &context.groups[index];
        let mut equations = Blockwise {
            gauge: Gauge::new(context, group, implicit),
            count: slots.len(),
            renewals: 0,
            with_block: &mut |block, task| {
                task(&mut Nonlinear {
                    context,
                    group: &group.blocks[block],
                    implicit,
                    gauge: Gauge::new(context, &group.blocks[block], implicit),
                    factors: &mut self.factors[slots[block]],
                    border: &mut Border::default(),
                    clock: &mut self.clock,
                })
            },
        };
        let solution = newton::solve(&mut equations, guess.to_vec()).ok();
        if solution.is_none() {
            self.is_blockwise = false;
            self.factors[slots[0]].forget();
        }
        solution
    }

    fn iterate(&mut self, index: usize, implicit: &Implicit, guess: &[f64]) -> Result<Vec<f64>> {
        let slot = self.slot_of(index);
        self.factors[slot].begin_stage();
        let context = &self.context;
        let group = &context.groups[index];
        // Only one group has the states, and any other must leave their border alone.
        let mut unused = Border::default();
        let border = if group.has(Field::States) {
            &mut self.border
        } else {
            &mut unused
        };
        let mut equations = Nonlinear {
            context,
            group,
            implicit,
            gauge: Gauge::new(context, group, implicit),
            factors: &mut self.factors[slot],
            border,
            clock: &mut self.clock,
        };
        newton::solve(&mut equations, guess.to_vec())
            .inspect_err(|_| equations.factors.forget_iterate())
    }

    fn solve_linear(
        &mut self,
        index: usize,
        implicit: &Implicit,
        guess: &[f64],
    ) -> Result<Vec<f64>> {
        let slot = self.slot_of(index);
        let context = &self.context;
        let group = &context.groups[index];
        let factors = &mut self.factors[slot];
        let clock = &mut self.clock;
        let mut values = implicit.with_stage(
            &context.model,
            &context.free,
            guess,
            &group.fields,
            |stage| {
                let task = &Task {
                    group,
                    stage,
                    geometry: &implicit.placement.geometry,
                    resting: implicit.resting,
                };
                if group.is_flow() && oseen::may_iterate(task) {
                    let gauge = Gauge::new(context, group, implicit);
                    let mut start = guess.to_vec();
                    let velocities = stage.iterate.fields.velocities();
                    start[velocities.clone()].copy_from_slice(&implicit.predicted[velocities]);
                    return newton::solve(
                        &mut Oseen {
                            task,
                            gauge,
                            factors,
                            clock,
                            solution: None,
                        },
                        start,
                    );
                }
                let mut values = guess.to_vec();
                factors.solve_linear(task, &mut values, clock)?;
                Ok(values)
            },
        )?;
        if group.is_flow() {
            implicit.set_places(&context.model, &context.free, &mut values)?;
        }
        Ok(values)
    }

    /// `totals::keep`.
    pub fn keep_totals(
        &mut self,
        index: usize,
        implicit: &Implicit,
        values: &mut [f64],
        corrects: bool,
    ) -> Result<()> {
        let context = &self.context;
        let (group, slot) = if self.goes_blockwise(index, implicit) {
            (
                &context.groups[index].blocks[1],
                context.factors_of(self.group_count()),
            )
        } else {
            (&context.groups[index], context.factors_of(index))
        };
        if !group
            .fields
            .iter()
            .any(|field| matches!(field, Field::Total(_)))
        {
            return Ok(());
        }
        let started = self.clock.start();
        let factors = &mut self.factors[slot];
        let solved = values.to_vec();
        context.read(implicit, &solved, |stage| {
            let task = Task {
                group,
                stage,
                geometry: &implicit.placement.geometry,
                resting: implicit.resting,
            };
            totals::keep(&task, factors, values, corrects)
        })?;
        self.clock.stop(Phase::Scalars, started);
        Ok(())
    }

    /// The net generalised force on each free coordinate.
    pub fn forces(&mut self, implicit: &Implicit, values: &[f64]) -> Result<Vec<f64>> {
        let Context {
            model,
            free,
            groups,
            ..
        } = &self.context;
        let defect = implicit.with_stage(model, free, values, &groups[0].fields, |stage| {
            let task = Task {
                group: &groups[0],
                stage,
                geometry: &implicit.placement.geometry,
                resting: implicit.resting,
            };
            self.factors[0].defect(&task, false, &mut self.clock)
        })?;
        Ok(defect[implicit.placement.fields().range(Field::Rates)].to_vec())
    }
}
