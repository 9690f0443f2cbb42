//! A steady flow with laws: Newton's iteration on all the fields at once, continued in the strength of convection.

use super::iteration::{NEAR, SLOW, Sizes};
use super::limits::survey;
use super::mixing::Mixing;
use super::speeds::Speeds;
use super::stages::{Implicit, Placement, Stages, Stresses};
use super::state::combination;
use super::steady::{CONVERGED, ON_THE_WAY, interrupted, no_steady_flow};
use crate::coupled::surface_amount;
use crate::error::{Error, Result};
use crate::fem::{Convecting, Laws, Modes, Stage};
use std::sync::Arc;

const MOST_SWEEPS: usize = 500;
/// At one strength.
const MOST_IN_A_ROW: usize = 80;
/// Sweeps in which the change may fail to set a new low.
const PATIENCE: usize = 5;

/// The first strength: enough to settle the level of what only convection can.
const CREEPING: f64 = 1e-9;

pub struct Search<'a> {
    pub stages: &'a mut Stages,
    pub placement: &'a Placement,
    pub modes: &'a Modes,
    /// The coordinates that those are of.
    pub spinning: &'a [usize],
    pub sweeps: usize,
}

impl Search<'_> {
    /// From the state `start`. On failure it is a flow with weaker convection, with the reason.
    pub fn run(&mut self, start: &[f64]) -> Result<(Vec<f64>, Stresses, Option<Error>)> {
        let is_guess = start[self.placement.slots.velocity()]
            .iter()
            .any(|&value| value != 0.0);
        if is_guess && let Ok(Some((values, stresses))) = self.converge(start.to_vec(), 1.0) {
            return Ok((values, stresses, None));
        }
        let (mut strength, mut stride) = (CREEPING, 1.0_f64);
        let Some(mut reached) = self.converge(start.to_vec(), strength)? else {
            return Err(Error::run(
                "the laws have no steady solution even without convection, or none near the initial state; give a nearer `initial`, or run the case in time",
            ));
        };
        while self.sweeps < MOST_SWEEPS && stride > (1e-3 * strength).max(CREEPING) {
            let target = (strength + stride).min(1.0);
            match self.converge(reached.0.clone(), target) {
                Ok(Some((values, stresses))) if target == 1.0 => {
                    return Ok((values, stresses, None));
                }
                Ok(Some(found)) => (reached, strength, stride) = (found, target, 4.0 * stride),
                Err(error)
                    if error.kind() == crate::ErrorKind::Interrupted
                        || stride <= (1e-2 * strength).max(10.0 * CREEPING) =>
                {
                    return Err(error);
                }
                _ => stride = 0.1 * (target - strength),
            }
        }
        Ok((reached.0, reached.1, Some(no_steady_flow(strength))))
    }

    fn converge(
        &mut self,
        mut iterate: Vec<f64>,
        strength: f64,
    ) -> Result<Option<(Vec<f64>, Stresses)>> {
        let (mut mixing, mut sizes, slots) = (
            Mixing::default(),
            Sizes::new(self.placement.slots),
            self.placement.slots,
        );
        let (mut least, mut since, mut change) = (f64::INFINITY, 0, f64::INFINITY);
        for count in 0..MOST_IN_A_ROW {
            if (self.stages.is_interrupted)() {
                return Err(interrupted());
            } else if count == 0 || change > ON_THE_WAY {
                let speeds = survey(self.stages, self.placement, 0.0, &iterate)?
                    .1
                    .in_cells;
                self.stages.speeds = Arc::new(Speeds::exact(
                    &self.stages.blocks,
                    &combination([(strength, &speeds[..])]),
                ));
            }
            let implicit = Implicit::new(self.placement, 0.0, 0.0, &iterate, &iterate);
            let (swept, stresses) = self.sweep(&implicit, strength)?;
            let mut mapped = if slots.fields > 0 {
                self.stages
                    .with_newtons_correction(&implicit, strength, &swept)?
            } else {
                swept
            };
            self.keep_totals(&iterate, &mut mapped);
            let (problem, pressure) = (
                &self.stages.model.problem,
                stresses
                    .pressure
                    .iter()
                    .fold(0.0, |most: f64, p| most.max(p.abs())),
            );
            let has_grown =
                sizes.take_in(&mapped, 1e-5 * pressure * problem.h() / problem.viscosity);
            change = sizes.distance(&mapped, &iterate);
            if change
                < if strength == 1.0 {
                    0.1 * CONVERGED
                } else {
                    ON_THE_WAY
                }
            {
                return Ok(Some((mapped, stresses)));
            }
            let is_quick = change < SLOW * SLOW * least;
            (least, since) = if change < least || (has_grown && strength <= CREEPING) {
                (change, 0)
            } else {
                (least, since + 1)
            };
            let is_lost = count > 1
                && change > 2.0 * least
                && change > 0.5
                && slots.states().is_empty()
                && strength > CREEPING;
            if (since > PATIENCE && strength > CREEPING) || is_lost || !change.is_finite() {
                break;
            } else if has_grown || ((change > NEAR || is_quick) && slots.states().is_empty()) {
                mixing = Mixing::default();
            }
            let residual = sizes.residual(&mapped, &iterate);
            iterate = mixing.next(mapped, residual);
        }
        Ok(None)
    }

    /// A surface species with no rate keeps its amount.
    fn keep_totals(&self, iterate: &[f64], mapped: &mut [f64]) {
        let (slots, surfaces) = (self.placement.slots, &self.stages.model.problem.surfaces);
        for (k, surface) in (slots.scalars..)
            .zip(surfaces)
            .filter(|(_, surface)| surface.rate.is_none())
        {
            let [before, after] = [iterate, mapped].map(|values| {
                surface_amount(
                    self.placement.space(),
                    surface,
                    &values[slots.field(k)],
                    |_| true,
                )
            });
            mapped[slots.field(k)]
                .iter_mut()
                .filter(|_| after != 0.0)
                .for_each(|value| *value *= before / after);
        }
    }

    fn sweep(&mut self, implicit: &Implicit, strength: f64) -> Result<(Vec<f64>, Stresses)> {
        let (
            Implicit {
                placement, iterate, ..
            },
            stages,
        ) = (*implicit, &mut *self.stages);
        let (slots, space, model) = (placement.slots, placement.space(), stages.model.clone());
        self.sweeps += 1;
        let stage = Stage {
            model: &model,
            discretisation: &placement.discretisation,
            kinematics: &model.with_states(
                stages.kinematics(0.0, &placement.coordinates, &[])?,
                &iterate[slots.states()],
            ),
            coefficients: &stages.coefficients(0.0),
            known: iterate,
            convecting: Convecting::Newton(iterate, strength),
            forced: true,
            modes: self.modes,
            laws: &stages.sample(implicit, Laws::new)?,
        };
        let solution = stages.flow.solve(&stage, &mut stages.clock)?;
        let stresses = Stresses {
            loads: stages.loads(&stage, &solution)?,
            pressure: solution[space.first_pressure()..space.first_mode()].to_vec(),
        };
        let mut values = [
            &solution[slots.velocity()],
            &placement.coordinates[..],
            &vec![0.0; slots.rates().len()],
        ]
        .concat();
        for (k, rate) in self.spinning.iter().zip(&solution[space.first_mode()..]) {
            values[slots.rates().start + k] = *rate;
        }
        stages.solve_fields(
            implicit,
            &combination([(strength, &iterate[slots.velocity()])]),
            false,
            false,
            &mut values,
        )?;
        stages.solve_states(implicit, &stresses, &mut values)?;
        Ok((values, stresses))
    }
}
