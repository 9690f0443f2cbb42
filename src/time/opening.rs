//! A simulation at t = 0 on its first grid, or as it was stored.

use super::limits::Survey;
use super::signals::Signals;
use super::simulation::{Health, Simulation};
use super::speeds::Blocks;
use super::{Past, Speeds, State, bounds, initial, step_error, zone};
use crate::error::Result;
use crate::fem::{Field, Geometry, Placement};
use crate::measure::{Flow, Mean, Tracers};
use crate::problem::{MOST_LEVELS, Model, Scheme, Step};
use crate::system::{Implicit, StageSolver};
use std::sync::Arc;

impl Simulation {
    /// From the problem's own initial state, or from the `origin`.
    pub(crate) fn start(model: &Arc<Model>, origin: Option<&Flow>) -> Result<Self> {
        let problem = &model.problem;
        let mut this = Self::unchecked(StageSolver::new(model)?, origin)?;
        for _ in 0..MOST_LEVELS {
            let Some(next) = this.next_model()? else {
                break;
            };
            this.solver.move_to_grid(&next);
            this = Self::unchecked(this.solver, origin)?;
        }
        this.state.diagnosis.at_start(&this.flow, origin)?;
        this.solver.check(&this.present())?;
        if problem.scheme == Scheme::Steady {
            return Ok(this);
        }
        if let Step::Adaptive(_) = problem.step {
            this.signals = Signals::new(this.solver.model(), this.flow.domain()).into();
        }
        if problem.adapt.is_some() && origin.is_none() {
            return this.on_grid_for_first_step();
        }
        Ok(this)
    }

    /// The initial flow does not show the layers and the impulse that the first step brings, and
    /// what a coarse grid gets wrong then stays in the wake. So that step is tried, and the run
    /// started again, until the grid suits it.
    fn on_grid_for_first_step(mut self) -> Result<Self> {
        let checked = self.state.diagnosis.clone();
        for _ in 0..self.problem().adapt.map_or(0, |adapt| adapt.levels) {
            // A step that fails will do so again when it is taken in earnest.
            let next = self.step_and_diagnose().and_then(|()| self.next_model());
            let present = self.solver.model();
            let has_failed = next.is_err();
            let finer = next
                .ok()
                .flatten()
                .filter(|next| next.grid.cells.len() > present.grid.cells.len());
            let solver = StageSolver::new(finer.as_ref().unwrap_or(present))?;
            self = Self {
                signals: self.signals.clone(),
                ahead: (finer.is_none() && !has_failed).then(|| Box::new(self)),
                ..Self::unchecked(solver, None)?
            };
            self.state.diagnosis = checked.clone();
            if finer.is_none() {
                break;
            }
        }
        Ok(self)
    }

    /// At t = 0 on the solver's grid.
    pub(super) fn unchecked(mut solver: StageSolver, origin: Option<&Flow>) -> Result<Self> {
        let model = solver.model().clone();
        let blocks = Blocks::new(&model.grid);
        let stabilisation = Speeds::default().stabilisation(&model, &blocks);
        let (placement, mut values) = initial::state(&mut solver, &stabilisation, origin)?;
        let fields = placement.fields();
        let mut bounds = Vec::new();
        if model.problem.scheme != Scheme::Steady {
            bounds = bounds::at_start(&model, fields, origin);
            let kinematics = solver.free().kinematics(0.0, &placement.coordinates, &[])?;
            let corrections = bounds::corrections(&model, fields, &kinematics, &bounds, &values)?;
            bounds::correct(fields, &corrections, &mut values);
        }
        let tracers = Tracers::new(&model.problem);
        let mut flow = solver.context.flow_without_loads(
            &Implicit::about(&placement, &stabilisation, 0.0, &values),
            &values,
        )?;
        let snapshot = Arc::make_mut(&mut flow.snapshot);
        snapshot.tracers.clone_from(&tracers.places);
        snapshot.bounds.clone_from(&bounds);
        snapshot
            .means
            .resize(model.problem.averages.len(), Mean::default());
        let state = State {
            accelerations: vec![0.0; placement.coordinates.len()],
            limits: Survey::new(&model, solver.free(), &placement, 0.0, &values)?.limits,
            variations: flow.variations(),
            past: Past {
                start: Some(values),
                ..Past::default()
            },
            bounds,
            tracers,
            ..State::default()
        };
        let signals = Arc::default();
        Ok(Self {
            solver,
            state,
            placement,
            blocks,
            stabilisation,
            signals,
            flow,
            health: Health::Sound,
            ahead: None,
        })
    }

    /// Makes a state with no past a possible one.
    pub(super) fn project_velocity(&mut self) -> Result<()> {
        let limits = self.state.limits;
        let initial = Implicit::about(
            &self.placement,
            &self.stabilisation,
            self.state.past.t,
            self.state.past.current(),
        );
        let values = self
            .solver
            .project(&initial, limits.wall.recip() + limits.fluid.recip())?;
        self.state.past.start = Some(values);
        Ok(())
    }

    /// Does that to the initial state, and starts all that follows the state.
    pub(super) fn project(&mut self) -> Result<()> {
        self.project_velocity()?;
        let survey = self.survey_present()?;
        self.keep_up(&survey);
        self.start_sizes(&survey);
        self.state.tracers = Tracers::new(self.problem());
        let space = self.placement.space();
        self.state.tracers.advance(
            self.solver.model(),
            (&space.domain.scene, &survey.kinematics.frame),
            space,
            &survey.kinematics,
            self.state.past.current(),
        );
        Ok(())
    }

    /// Only an adaptive step and Newton's iteration need them.
    fn start_sizes(&mut self, survey: &Survey) {
        if self.fixed_steps().is_none() || !self.solver.is_linear() {
            let norms = self.placement.geometry.norms(self.solver.model());
            self.state.sizes =
                step_error::initial_sizes(norms, self.state.past.current(), survey.travel());
        }
    }

    /// Goes on from a stored state, whose vectors are on the fields of its `flow`. `coordinates`
    /// are `cut_coordinates`, if they were stored.
    pub(crate) fn restore(
        &mut self,
        state: State,
        flow: Flow,
        coordinates: Option<Vec<f64>>,
    ) -> Result<()> {
        let model = flow.model.clone();
        self.ahead = None;
        self.use_grid_of(&model);
        let geometry = Geometry::on(&model, flow.fields.clone(), &mut None)?;
        let of_state = || state.past.current()[flow.fields.range(Field::Coordinates)].to_vec();
        self.placement = Placement {
            geometry: Arc::new(geometry),
            coordinates: coordinates.unwrap_or_else(of_state),
        };
        self.solver
            .rearrange(&zone::solver_layout(&state.zone, &model.grid));
        self.state = state;
        self.flow = flow;
        Arc::make_mut(&mut self.flow.snapshot)
            .bounds
            .clone_from(&self.state.bounds);
        // What an older format did not store starts afresh.
        let survey = self.survey_present()?;
        if self.state.speeds.fits(&self.blocks) {
            let space = self.placement.space();
            self.stabilisation = self
                .state
                .speeds
                .with_peaks_at_walls(&model, &self.blocks, space);
        } else if self.state.steps > 0 {
            self.keep_up(&survey);
        }
        if self.state.sizes.is_empty() {
            self.start_sizes(&survey);
        }
        Ok(())
    }
}
