//! The steady flow: each group of fields by Newton's iteration, continued in the strength of
//! convection where it must be.

use super::bounds::{self, Period};
use super::limits::Survey;
use super::simulation::{Reached, Simulation};
use super::speeds::{Blocks, Speeds};
use super::{equilibrium, initial};
use crate::error::{Error, ErrorKind, Result, rounded};
use crate::fem::{Field, Placement, Stabilisation};
use crate::measure::Flow;
use crate::problem::{MOST_LEVELS, Model};
use crate::system::continuation::{self, Stalled};
use crate::system::{Accuracy, Context, Implicit, StageSolver};
use crate::terms;
use std::sync::Arc;

/// What may be left of a field's variation: in the end, and on the way to more strength.
const CONVERGED: f64 = 1e-10;
const ON_THE_WAY: f64 = 1e-3;
/// The first strength: as good as none, but enough to settle what only convection can.
const CREEPING: f64 = 1e-9;
/// Each failure shortens the stride fivefold, so this many can take it to `CREEPING` and leave
/// some.
const MOST_FAILURES: usize = 24;

/// A steady state with the bodies held in their places.
pub struct Steady {
    pub placement: Placement,
    pub stabilisation: Stabilisation,
    pub values: Vec<f64>,
    /// Why this is only a flow of less strength, if it is.
    pub shortfall: Option<Error>,
}

/// The search on one placement.
pub struct Search<'a> {
    pub solver: &'a mut StageSolver,
    pub blocks: &'a Blocks,
    pub placement: &'a Placement,
    /// The first guess.
    pub start: &'a [f64],
    /// `Implicit::resting`.
    pub resting: &'a [usize],
    /// The free coordinates whose rates at the `start` carry the grid.
    pub travelling: &'a [usize],
    /// `Stage::pace`.
    pub pace: f64,
    /// Whether to give up as soon as a flow that is there does not lead to the next.
    pub is_tentative: bool,
    /// `Stabilisation::wall_pressures`.
    pub wall_pressures: &'a [f64],
}

impl Simulation {
    /// On as many grids as it asks for. Unless it `adapts`, that is only where it cannot be found on this one.
    pub(super) fn find_steady_flow(&mut self, adapts: bool) -> Result<Reached> {
        let mut grids_left = 2 * MOST_LEVELS;
        loop {
            let equilibrium::Balance {
                mut steady,
                is_unstable,
            } = self.balance()?;
            let shortfall = steady.shortfall.take();

            // Where Newton's iteration fails, the flow that it got to shows where cells are lacking.
            if grids_left > 0 && self.problem().regrids() && (adapts || shortfall.is_some()) {
                let implicit = Implicit::about(
                    &steady.placement,
                    &steady.stabilisation,
                    0.0,
                    &steady.values,
                );
                let flow = self
                    .solver
                    .context
                    .flow(&implicit, &steady.values, &steady.values)?;
                let must_grow = grids_left < MOST_LEVELS || shortfall.is_some();
                let next = crate::adaptation::next_model(&flow, &[], 0.0)?;
                if let Some(next) = next.filter(|next| {
                    !must_grow || next.grid.cells.len() > flow.model.grid.cells.len()
                }) {
                    self.restart_on(&next, &flow)?;
                    grids_left -= 1;
                    continue;
                }
            }
            if let Some(error) = shortfall {
                return Err(error);
            }
            if is_unstable {
                self.state.diagnosis.unstable_balance();
            }
            return self.settle_on(steady);
        }
    }

    /// On the present grid.
    pub(super) fn balance(&mut self) -> Result<equilibrium::Balance> {
        equilibrium::find(
            &mut self.solver,
            &self.blocks,
            &self.placement,
            self.state.past.current(),
        )
    }

    /// Makes a `flow` the guess on another grid.
    pub(super) fn restart_on(&mut self, model: &Arc<Model>, flow: &Flow) -> Result<()> {
        self.use_grid_of(model);
        let (placement, values) =
            initial::state(&mut self.solver, &self.stabilisation, Some(flow))?;
        self.placement = placement;
        self.state.past.start = Some(values);
        Ok(())
    }

    /// Makes a steady state the present one, with its scalars within their bounds.
    pub(super) fn settle_on(&mut self, steady: Steady) -> Result<Reached> {
        let Steady {
            placement,
            stabilisation,
            values,
            ..
        } = steady;
        let implicit = Implicit::about(&placement, &stabilisation, 0.0, &values);
        let mut flow = self.solver.context.flow(&implicit, &values, &values)?;
        let held_back_backflow = self
            .solver
            .context
            .read(&implicit, &values, terms::holds_back)?;
        let period = Period {
            model: &flow.model,
            geometry: &placement.geometry,
            kinematics: &flow.kinematics,
            start: None,
            values: &values,
        };
        self.state.bounds.clear();
        period.widen(&mut self.state.bounds);
        let corrections = bounds::corrections(
            &flow.model,
            &flow.fields,
            &flow.kinematics,
            &self.state.bounds,
            &values,
        )?;
        bounds::correct(
            &flow.fields,
            &corrections,
            &mut Arc::make_mut(&mut flow.snapshot).values,
        );
        self.placement = placement;
        self.state.past.start = Some(flow.snapshot.values.clone());
        Ok(Reached {
            flow,
            held_back_backflow,
        })
    }
}

impl Search<'_> {
    /// The first `count` groups, of which the first is the flow.
    pub fn run(&mut self, count: usize) -> Result<Steady> {
        self.solver.forget_iterates();
        let mut values = self.start.to_vec();
        let mut shortfall = None;
        for group in 0..count {
            match self.solve_group(group, &values) {
                Ok(found) => values = found,
                Err(stalled)
                    if stalled.strength == 0.0
                        || stalled.error.kind() == ErrorKind::Interrupted =>
                {
                    return Err(no_steady_state(&stalled));
                }
                Err(stalled) => {
                    shortfall = Some(no_steady_state(&stalled));
                    values = stalled.values;
                    break;
                }
            }
            let stabilisation = &self.stabilisation(&values, 1.0)?;
            let before = values.clone();
            let implicit = Implicit::about(self.placement, stabilisation, 0.0, &before);
            self.solver
                .keep_totals(group, &implicit, &mut values, false)?;
        }
        Ok(Steady {
            placement: self.placement.clone(),
            stabilisation: self.stabilisation(&values, 1.0)?,
            values,
            shortfall,
        })
    }

    fn solve_group(
        &mut self,
        group: usize,
        guess: &[f64],
    ) -> std::result::Result<Vec<f64>, Stalled> {
        let stalled = |error: Error| Stalled {
            values: guess.to_vec(),
            strength: 0.0,
            error,
        };
        // Fluid at rest says nothing of the flow, nor of the speeds that its stabilisation needs.
        let is_moving = guess[self.placement.fields().velocities()]
            .iter()
            .any(|&value| value != 0.0);
        if is_moving || group > 0 {
            match self.solve_at(group, 1.0, guess) {
                Err(error)
                    if error.kind() == ErrorKind::Interrupted
                        || self.is_tentative
                        || self.solver.is_linear_in(group) =>
                {
                    return Err(stalled(error));
                }
                Err(_) => {}
                Ok(values) => return Ok(values),
            }
        }
        let creeping = self.solve_at(group, CREEPING, guess).map_err(stalled)?;
        continuation::follow(creeping, 1.0, MOST_FAILURES, |strength, guess| {
            self.solve_at(group, strength, guess)
        })
        .map_err(|stalled| Stalled {
            strength: stalled.strength.max(CREEPING),
            ..stalled
        })
    }

    /// The stabilisation follows the guess. At full strength the flow is solved once more, with
    /// that which follows the solution.
    fn solve_at(&mut self, group: usize, strength: f64, guess: &[f64]) -> Result<Vec<f64>> {
        let mut values = guess.to_vec();
        if strength < 1.0 || group == 0 {
            values = self.solve_to(ON_THE_WAY, group, strength, &values)?;
        }
        if strength == 1.0 {
            values = self.solve_to(CONVERGED, group, strength, &values)?;
        }
        Ok(values)
    }

    fn solve_to(
        &mut self,
        tolerance: f64,
        group: usize,
        strength: f64,
        guess: &[f64],
    ) -> Result<Vec<f64>> {
        let stabilisation = &self.stabilisation(guess, strength)?;
        let mut at_rest = self.start.to_vec();
        for (k, slot) in self.placement.fields().range(Field::Rates).enumerate() {
            at_rest[slot] *= f64::from(self.travelling.contains(&k));
        }
        let implicit = Implicit {
            predicted: &at_rest,
            relaxation: self.pace,
            strength,
            resting: self.resting,
            accuracy: Accuracy {
                tolerance,
                magnitudes: &[],
            },
            ..Implicit::about(self.placement, stabilisation, 0.0, self.start)
        };
        self.solver.solve_group(group, &implicit, guess)
    }

    fn stabilisation(&self, values: &[f64], strength: f64) -> Result<Stabilisation> {
        let model = self.solver.model();
        let survey = Survey::new(model, self.solver.free(), self.placement, 0.0, values)?;
        let unweighted = &Speeds::default().stabilisation(model, self.blocks);
        let implicit = Implicit {
            strength,
            ..Implicit::about(self.placement, unweighted, 0.0, self.start)
        };
        stabilisation(
            &self.solver.context,
            self.blocks,
            &survey,
            implicit,
            values,
            self.wall_pressures,
        )
    }
}

/// That of a steady stage at some values, whose `survey` it is given.
pub(super) fn stabilisation(
    context: &Context,
    blocks: &Blocks,
    survey: &Survey,
    implicit: Implicit,
    values: &[f64],
    wall_pressures: &[f64],
) -> Result<Stabilisation> {
    let stabilisation = &Stabilisation {
        wall_pressures: wall_pressures.to_vec(),
        ..Speeds::exact(blocks, survey, implicit.strength).stabilisation(&context.model, blocks)
    };
    context.with_viscosities(
        &Implicit {
            stabilisation,
            ..implicit
        },
        values,
    )
}

/// A law's own fault speaks for itself.
fn no_steady_state(stalled: &Stalled) -> Error {
    let cause = &stalled.error;
    if cause.kind() != ErrorKind::Run {
        return cause.clone();
    }
    if stalled.strength == 0.0 {
        return Error::run(format!(
            "there is no steady state even in creeping flow, or none near the initial state: {cause}. Something must \
             hold the fluid and each free body against a net force, which periodic or slip sides alone do not. Add a \
             wall that does, give a nearer `initial`, or run the case in time"
        ));
    }
    Error::run(format!(
        "no steady state was found: {cause}, once the nonlinear terms have {} % of their strength. The flow may be \
         unsteady, or the grid too coarse for it. Refine the grid there, or drop `scheme: Steady` and run it in time",
        rounded(100.0 * stalled.strength, 2)
    ))
}
