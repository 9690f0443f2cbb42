//! A stage with laws. They are wholly implicit, so they keep the scheme's order and set no limit on the step.
//!
//! A sweep solves the flow, the scalars, the surface species and the states in turn, each linearised in itself. Sweeps are
//! repeated and mixed. Where they converge slowly, each gets Newton's correction for how the fields drive one another.

use super::mixing::Mixing;
use super::stages::{Implicit, Placement, Stages, Stresses};
use super::state::Slots;
use crate::error::Result;
use crate::measure::Flow;
use std::ops::Range;

const MOST_SWEEPS: usize = 40;
/// What may be left of the iteration's error: against the stage's change, and against the fields themselves.
const TOLERANCE: [f64; 2] = [1e-5, 1e-10];
/// Sweeps that keep more than this share of their error get Newton's correction.
pub const SLOW: f64 = 0.3;
/// Newton's iteration is better without mixing above this change, and while it is not slow.
pub const NEAR: f64 = 0.1;
/// A field counts as at least this share of its greatest value, however little it varies.
const LEVEL: f64 = 1e-3;

/// The parts of the state vector that an iteration settles, each with its size so far.
pub struct Sizes(Vec<(Range<usize>, f64)>);

impl Sizes {
    pub fn new(slots: Slots) -> Self {
        let fields = (0..slots.fields).map(|k| slots.field(k));
        let parts = [slots.velocity(), slots.rates()]
            .into_iter()
            .chain(fields)
            .chain(slots.states().map(|k| k..k + 1));
        Self(parts.map(|range| (range, 0.0)).collect())
    }

    /// Says whether any part has grown out of its scale. Fluid slower than `still` is at rest but for round-off.
    pub fn take_in(&mut self, values: &[f64], still: f64) -> bool {
        let mut has_grown = false;
        for (index, (range, size)) in self.0.iter_mut().enumerate() {
            // Unknowns that are not active are zero.
            let active = values[range.clone()].iter().filter(|&&value| value != 0.0);
            let [low, high] = active.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &v| {
                [low.min(v), high.max(v)]
            });
            let level = if range.len() <= 1 || index < 2 {
                1.0
            } else {
                LEVEL
            };
            let own = if low <= high {
                (high - low).max(level * high.abs().max(low.abs()))
            } else {
                0.0
            };
            let own = own.max(if index < 2 { still } else { 0.0 });
            if own > 4.0 * *size {
                (*size, has_grown) = (own, true);
            }
        }
        has_grown
    }

    /// The greatest entry of the difference, each over the size of its part; infinite if one is not a number.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let shares = self
            .0
            .iter()
            .filter(|part| part.1 > 0.0)
            .flat_map(|(range, size)| range.clone().map(move |k| (a[k] - b[k]).abs() / size));
        shares.fold(0.0, |most, share| {
            if share.is_nan() {
                f64::INFINITY
            } else {
                share.max(most)
            }
        })
    }

    /// The difference, scaled so that each part counts alike.
    pub fn residual(&self, a: &[f64], b: &[f64]) -> Vec<f64> {
        let of_part = |(range, size): &(Range<usize>, f64)| {
            let weight = if *size > 0.0 {
                (size * (range.len() as f64).sqrt()).recip()
            } else {
                0.0
            };
            range.clone().map(move |k| weight * (a[k] - b[k]))
        };
        self.0.iter().flat_map(of_part).collect()
    }
}

impl Stages {
    /// The whole state, or none if it cannot be found with a step this long. `failure` may then say why.
    pub(super) fn iterate(
        &mut self,
        implicit: &Implicit,
        with_loads: bool,
        balanced: bool,
    ) -> Option<(Vec<f64>, Stresses)> {
        let mut outcome = self.sweep_until_settled(implicit, with_loads, balanced);
        if outcome.is_err() && !self.is_stiff {
            self.is_stiff = true;
            outcome = self.sweep_until_settled(implicit, with_loads, balanced);
        }
        self.failure = outcome.as_ref().err().cloned();
        outcome.ok().flatten()
    }

    fn sweep_until_settled(
        &mut self,
        implicit: &Implicit,
        with_loads: bool,
        balanced: bool,
    ) -> Result<Option<(Vec<f64>, Stresses)>> {
        let (slots, problem) = (implicit.placement.slots, &self.model.clone().problem);
        // The prediction is the better guess, but that of a stiff law may be nearer another root.
        let mut iterate = if self.is_stiff {
            implicit.iterate
        } else {
            implicit.predicted
        }
        .to_vec();
        let (mut mixing, mut sizes) = (Mixing::default(), Sizes::new(slots));
        let (mut last_change, mut corrects) = (f64::INFINITY, self.is_stiff && slots.fields > 0);
        for count in 0..MOST_SWEEPS {
            let own = Implicit {
                iterate: &iterate,
                ..*implicit
            };
            let (mut swept, stresses) =
                self.solve_flow(&own, with_loads || !problem.states.is_empty())?;
            let carrier = if corrects {
                iterate[slots.velocity()].to_vec()
            } else {
                swept[slots.velocity()].to_vec()
            };
            self.solve_fields(&own, &carrier, !corrects, false, &mut swept)?;
            self.solve_states(&own, &stresses, &mut swept)?;
            let mapped = if corrects {
                self.with_newtons_correction(&own, 1.0, &swept)?
            } else {
                swept.clone()
            };
            let pressure = stresses
                .pressure
                .iter()
                .fold(0.0, |most: f64, p| most.max(p.abs()));
            let still =
                1e-4 * pressure / (implicit.alpha * problem.h() + problem.viscosity / problem.h());
            if sizes.take_in(&mapped, still) {
                mixing = Mixing::default();
            }
            let change = sizes
                .distance(&swept, &iterate)
                .max(sizes.distance(&mapped, &iterate));
            let kept = if count == 0 {
                0.5
            } else {
                (change / last_change).min(0.99)
            };
            let left = if corrects {
                change
            } else {
                change * (kept / (1.0 - kept)).max(0.01)
            };
            if left <= TOLERANCE[0] * sizes.distance(&swept, implicit.known) + TOLERANCE[1] {
                if balanced && slots.fields > 0 && self.transport.needs_balancing {
                    let states = swept.split_off(slots.states().start);
                    swept.truncate(slots.rates().end);
                    self.solve_fields(&own, &carrier, !corrects, true, &mut swept)?;
                    swept.extend(states);
                }
                return Ok(Some((swept, stresses)));
            } else if !change.is_finite() {
                break;
            }
            let residual = sizes.residual(&mapped, &iterate);
            if count > 0
                && kept > SLOW
                && !corrects
                && slots.fields > 0
                && (count > 1 || problem.states.is_empty())
            {
                self.is_stiff = true;

                (corrects, mixing, sizes) = (true, Mixing::default(), Sizes::new(slots));
                iterate = if change < NEAR {
                    iterate
                } else {
                    implicit.iterate.to_vec()
                };
            } else {
                if corrects && problem.states.is_empty() && (change > NEAR || kept < SLOW) {
                    mixing = Mixing::default();
                }
                iterate = mixing.next(mapped, residual);
            }
            last_change = change;
        }
        Ok(None)
    }

    /// `swept` is the last sweep's, which held all else at the iterate.
    pub(super) fn with_newtons_correction(
        &mut self,
        implicit: &Implicit,
        strength: f64,
        swept: &[f64],
    ) -> Result<Vec<f64>> {
        let (Placement { slots, .. }, iterate, started) =
            (implicit.placement, implicit.iterate, self.clock.start());
        let parts: Vec<Range<usize>> = [slots.velocity()]
            .into_iter()
            .chain((0..slots.fields).map(|k| slots.field(k)))
            .collect();
        let mut changes: Vec<Vec<f64>> = parts
            .iter()
            .map(|part| part.clone().map(|k| swept[k] - iterate[k]).collect())
            .collect();
        let systems: Vec<_> = [self.flow.linear.system()]
            .into_iter()
            .chain(self.transport.systems())
            .collect();
        self.sample(implicit, |sampler| {
            crate::coupled::correct(sampler, implicit.alpha, strength, &systems, &mut changes)
        })?;
        let mut corrected = swept.to_vec();
        for (k, change) in parts
            .into_iter()
            .flatten()
            .zip(changes.into_iter().flatten())
        {
            corrected[k] = iterate[k] + change;
        }
        self.clock.stop(crate::clock::Phase::Factorisation, started);
        Ok(corrected)
    }

    /// Appends the states to the rest of a sweep's `values`: one step of Newton's iteration in each.
    pub(super) fn solve_states(
        &mut self,
        implicit: &Implicit,
        stresses: &Stresses,
        values: &mut Vec<f64>,
    ) -> Result<()> {
        /// The share of a state by which it is changed to find its rate's derivative.
        const PROBE: f64 = 1e-6;
        let (
            Implicit {
                placement,
                t,
                alpha,
                known,
                iterate,
                ..
            },
            problem,
        ) = (*implicit, &self.model.problem);
        let range = placement.slots.states();
        values.extend(&iterate[range.clone()]);
        if range.is_empty() {
            return Ok(());
        }
        let (started, snapshot) = (
            self.clock.start(),
            self.snapshot(placement, t, values, stresses.clone())?,
        );
        for ((index, state), k) in problem.states.iter().enumerate().zip(range) {
            let rate = (state.rate)(&Flow::new(&self.model, placement.space(), &snapshot))?;
            let (mut nearby, probe) = (
                snapshot.clone(),
                PROBE
                    * (iterate[k].abs() + (rate / alpha.max(1.0)).abs())
                        .max(f64::MIN_POSITIVE.sqrt()),
            );
            std::sync::Arc::make_mut(&mut nearby).states[index] += probe;
            let slope =
                ((state.rate)(&Flow::new(&self.model, placement.space(), &nearby))? - rate) / probe;
            // In a steady flow, a state that does not restore itself is moved as over the fluid's time of diffusion.
            let least = if alpha > 0.0 {
                0.5 * alpha
            } else {
                problem.viscosity / problem.bounds.area()
            };
            values[k] += (rate - alpha * (iterate[k] - known[k])) / (alpha - slope).max(least);
        }
        self.clock.stop(crate::clock::Phase::Scripts, started);
        Ok(())
    }
}
