//! A simulation at t = 0 on its first grid, or as it was stored.

use super::foresight::Foresight;
use super::limits::survey;
use super::simulation::Simulation;
use super::stages::{Implicit, Placement, Stages, Stresses};
use super::state::{Slots, State};
use super::{control, zone};
use crate::error::{Error, Result};
use crate::fem::Discretisation;
use crate::measure::{Flow, Mean, Tracers};
use crate::problem::{MOST_LEVELS, Model, Scheme, Step};
use std::sync::Arc;

impl Simulation {
    /// From the problem's own initial state, or from the `origin`.
    pub(crate) fn start(model: &Arc<Model>, origin: Option<&Flow>) -> Result<Self> {
        let mut this = Self::at_rest(Stages::new(model)?, origin)?;
        for _ in 0..if model.problem.regrids() {
            MOST_LEVELS
        } else {
            0
        } {
            let Some(next) = this.next_model()? else {
                break;
            };
            this.stages.move_to_grid(&next);
            this = Self::at_rest(this.stages, origin)?;
        }
        let (model, discretisation, flow) = (
            &*this.stages.model,
            &this.placement.discretisation,
            &this.flow,
        );
        this.state.diagnosis.at_start(flow)?;
        if let Some(theirs) = origin.map(|flow| &flow.model.problem) {
            for scalar in model
                .problem
                .scalars
                .iter()
                .filter(|own| theirs.scalar_index(&own.name).is_err())
            {
                let message = || {
                    format!(
                        "the run that this one starts from has no scalar `{}`, so that starts from its `initial`",
                        scalar.name
                    )
                };
                this.state
                    .diagnosis
                    .warn(&format!("start {}", scalar.name), message);
            }
        }
        crate::fem::check_data(model, discretisation, &flow.kinematics)?;
        crate::coupled::check_scalars(model, discretisation, &flow.kinematics)?;
        if model.problem.scheme != Scheme::Steady {
            let values = this.state.current();
            this.stages.sample(
                &Implicit::new(&this.placement, 0.0, 0.0, values, values),
                crate::fem::Laws::new,
            )?;
        }
        let adaptive = model.problem.scheme != Scheme::Steady
            && matches!(model.problem.step, Step::Adaptive(_));
        this.foresight = adaptive
            .then(|| Foresight::new(model, flow.domain(), control::resolution(&model.problem)));
        if model.problem.adapt.is_some()
            && model.problem.scheme != Scheme::Steady
            && origin.is_none()
        {
            return this.on_grid_for_first_step();
        }
        Ok(this)
    }

    /// The initial flow does not show the layers and the impulse that the first step brings, and what a coarse grid gets
    /// wrong then stays in the wake. So that step is tried, and the run started again, until the grid suits it.
    fn on_grid_for_first_step(mut self) -> Result<Self> {
        let checked = self.state.diagnosis.clone();
        for _ in 0..MOST_LEVELS {
            // A step that fails will do so again when it is taken in earnest.
            let next = self
                .step_and_diagnose()
                .and_then(|()| self.next_model())
                .ok()
                .flatten();
            let finer =
                next.filter(|next| next.grid.cells.len() > self.stages.model.grid.cells.len());
            let (model, foresight) = (finer.as_ref().unwrap_or(&self.stages.model), self.foresight);
            self = Self {
                foresight,
                ..Self::at_rest(Stages::new(model)?, None)?
            };
            self.state.diagnosis = checked.clone();
            if finer.is_none() {
                break;
            }
        }
        Ok(self)
    }

    /// At t = 0 on the stages' grid, with nothing checked.
    fn at_rest(mut stages: Stages, origin: Option<&Flow>) -> Result<Self> {
        let (placement, values) = stages.initial_state(origin)?;
        let stresses = Stresses {
            pressure: vec![0.0; placement.space().pressures.count],
            loads: Vec::new(),
        };
        let (mut snapshot, tracers) = (
            stages.snapshot(&placement, 0.0, &values, stresses)?,
            Tracers::new(&stages.model.problem),
        );
        Arc::make_mut(&mut snapshot)
            .tracers
            .clone_from(&tracers.places);
        Arc::make_mut(&mut snapshot)
            .means
            .resize(stages.model.problem.averages.len(), Mean::default());
        let (limits, _) = survey(&stages, &placement, 0.0, &values)?;
        let flow = Flow::new(&stages.model, placement.space(), &snapshot);
        let state = State {
            tracers,
            ..State::initial(values, placement.slots.rates().len(), limits, snapshot)
        };
        Ok(Self {
            stages,
            state,
            placement,
            flow,
            foresight: None,
            broken: false,
            outgrown: false,
        })
    }

    /// Goes on from a stored state of the same model.
    pub(crate) fn restore(&mut self, mut state: State) -> Result<()> {
        let flow = Flow::restore(&self.stages.model, state.snapshot.clone())?;
        let model = flow.model.clone();
        self.stages.move_to_grid(&model);
        let discretisation = Arc::new(Discretisation::new(
            &model,
            state.t,
            state.snapshot.cut_at.clone(),
            &mut None,
        )?);
        let mut placement = Placement::new(&model, discretisation, Vec::new());
        let has_copies = state.snapshot.has_copies;
        let stored = if has_copies {
            placement.slots
        } else {
            Slots::new(&model, model.grid.nodes.len())
        };
        if state.vectors().next().is_none()
            || state.vectors().any(|values| values.len() != stored.len())
            || state.accelerations.len() != stored.rates().len()
        {
            return Err(Error::input(
                "the stored state does not belong to this grid",
            ));
        }
        for values in state.vectors().filter(|_| !has_copies) {
            *values = stored.spread(placement.space(), values)?;
        }
        placement.coordinates = state.current()[placement.slots.coordinates()].to_vec();
        state.snapshot = flow.snapshot.clone();
        self.stages
            .flow
            .rearrange(&zone::solver_layout(&state.zone, &model.grid));
        (self.state, self.placement, self.flow) = (state, placement, flow);
        self.stages.wall_speeds.clone_from(&self.state.speeds.walls);
        (self.stages.is_stiff, self.stages.crossing_time) =
            (self.state.is_stiff, self.state.limits.fluid);
        if self.state.speeds.fits(&self.stages.blocks) {
            self.stages.speeds = Arc::new(self.state.speeds.of_cells(&self.stages.blocks));
            Ok(())
        } else {
            self.survey_current()
        }
    }
}
