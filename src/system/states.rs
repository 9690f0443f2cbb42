//! The scripts' states s, which obey
//!
//! G = α (s − s*) − rate(y, s) = 0.
//!
//! A rate is a closure of the whole flow, so its derivatives come from differences. They are needed
//! only along the few directions in which the other fields answer each state. Those border the
//! tangent, and make the iteration Newton's own.

use super::nonlinear::Nonlinear;
use crate::clock::Phase;
use crate::error::{Error, Result, rounded};
use crate::fem::Field;
use crate::linear::{combination, solve_dense};
use crate::measure::Flow;
use std::ops::Range;
use std::sync::Arc;

/// The share of a state's scale by which it is changed: about the square root of round-off, with
/// room for a rate that loses a few digits.
const PROBE: f64 = 1e-7;

/// For each state, the change of the whole state vector with it, and that of G.
#[derive(Default)]
pub struct Border {
    directions: Vec<Vec<f64>>,
    /// By rows.
    schur_complement: Vec<Vec<f64>>,
}

impl Border {
    pub fn is_made(&self) -> bool {
        !self.directions.is_empty()
    }
}

impl Nonlinear<'_> {
    fn states(&self) -> Range<usize> {
        self.implicit.placement.fields().range(Field::States)
    }

    /// From the `correction` of the other fields at x, whose `defect` it takes away, to that of
    /// all.
    pub(super) fn with_states(
        &mut self,
        x: &[f64],
        defect: &[f64],
        correction: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let mut corrected = combination([(1.0, x), (1.0, &correction[..])]);
        let residuals = self.state_residuals(&mut corrected)?;
        if !self.border.is_made() {
            *self.border = self.make_border(x, defect, &corrected, &residuals)?;
        }
        let changes = solve_dense(&self.border.schur_complement, &residuals);
        let directions = changes
            .iter()
            .zip(&self.border.directions)
            .map(|(change, direction)| (-change, &direction[..]));
        Ok(combination(directions.chain([(1.0, &correction[..])])))
    }

    /// G, once the iterate is completed.
    fn state_residuals(&mut self, x: &mut [f64]) -> Result<Vec<f64>> {
        self.complete(x)?;
        let rates = self.rates(&self.context.flow(self.implicit, x, x)?)?;
        let changes = self
            .states()
            .map(|k| self.implicit.alpha * (x[k] - self.implicit.known[k]));
        Ok(changes
            .zip(rates)
            .map(|(change, rate)| change - rate)
            .collect())
    }

    fn rates(&mut self, flow: &Flow) -> Result<Vec<f64>> {
        let started = self.clock.start();
        let rates = self
            .context
            .model
            .problem
            .states
            .iter()
            .map(|state| (state.rate)(flow))
            .collect();
        self.clock.stop(Phase::Scripts, started);
        rates
    }

    fn make_border(
        &mut self,
        x: &[f64],
        defect: &[f64],
        corrected: &[f64],
        residuals: &[f64],
    ) -> Result<Border> {
        let alpha = self.implicit.alpha;
        let mut border = Border {
            directions: Vec::new(),
            schur_complement: vec![Vec::new(); residuals.len()],
        };
        for (slot, residual) in self.states().zip(residuals) {
            // A stiff state changes by far less than its residual over α.
            let change = if alpha > 0.0 {
                PROBE.sqrt() * residual.abs() / alpha
            } else {
                0.0
            };
            let scale = x[slot]
                .abs()
                .max(self.implicit.known[slot].abs())
                .max(change);
            let probe = PROBE
                * if scale > f64::MIN_POSITIVE.sqrt() {
                    scale
                } else {
                    1.0
                };
            let direction = self.direction(x, defect, slot, probe)?;
            let changed = self.state_residuals(&mut combination([
                (1.0, corrected),
                (probe, &direction[..]),
            ]))?;
            for ((row, changed), residual) in border
                .schur_complement
                .iter_mut()
                .zip(changed)
                .zip(residuals)
            {
                row.push((changed - residual) / probe);
            }
            border.directions.push(direction);
        }
        // In a steady flow, a state whose rate is zero whatever happens stays as it is.
        for (index, (row, residual)) in border
            .schur_complement
            .iter_mut()
            .zip(residuals)
            .enumerate()
        {
            if *residual == 0.0 && row.iter().all(|&entry| entry == 0.0) {
                row[index] = 1.0;
            }
        }
        Ok(border)
    }

    /// How the state vector follows the state at `slot`, if all the other equations are to hold.
    fn direction(
        &mut self,
        x: &[f64],
        defect: &[f64],
        slot: usize,
        probe: f64,
    ) -> Result<Vec<f64>> {
        let mut direction = vec![0.0; x.len()];
        if self.group.reads_states && self.context.model.reads_state(slot - self.states().start) {
            let mut nearby = x.to_vec();
            nearby[slot] += probe;
            self.complete(&mut nearby)?;
            let changed = self.defect(&nearby, false)?;
            direction = self.response(combination([
                (probe.recip(), &changed[..]),
                (-probe.recip(), defect),
            ]))?;
        }
        direction[slot] = 1.0;
        Ok(direction)
    }

    /// A closure does not show its poles. But between two of them a rate keeps its slope's sign,
    /// and across one it jumps the other way. So where the whole change of a rate opposes its slope
    /// at the start, the half that does so is halved in turn, to see whether that change grows.
    pub(super) fn check_states_for_poles(&mut self, x: &[f64]) -> Result<()> {
        /// Enough for a pole to outgrow any smooth change.
        const HALVINGS: usize = 20;
        let flow = self.context.flow(self.implicit, x, x)?;
        let states = self.states();
        let start = self.implicit.start;
        let mut rates_at = |share: f64| {
            let mut snapshot = flow.snapshot.clone();
            for k in states.clone() {
                Arc::make_mut(&mut snapshot).values[k] = start[k] + share * (x[k] - start[k]);
            }
            self.rates(&Flow::new(&flow.model, &flow.fields, snapshot))
        };
        let [first, next, last] = [rates_at(0.0)?, rates_at(PROBE)?, rates_at(1.0)?];
        for (index, state) in flow.model.problem.states.iter().enumerate() {
            let slope = next[index] - first[index];
            let whole = last[index] - first[index];
            let mut shares = [0.0, 1.0];
            let mut rates = [first[index], last[index]];
            let mut halvings = 0;
            while slope * whole < 0.0 && (rates[1] - rates[0]) / whole >= 1.0 && halvings < HALVINGS
            {
                let share = 0.5 * (shares[0] + shares[1]);
                let rate = rates_at(share)?[index];
                let replaced = usize::from((rate - rates[0]) / whole > (rates[1] - rate) / whole);
                shares[replaced] = share;
                rates[replaced] = rate;
                halvings += 1;
            }
            // A jump keeps its size.
            if halvings == HALVINGS && (rates[1] - rates[0]) / whole > HALVINGS as f64 {
                return Err(Error::run(format!(
                    "the rate of state `{}` would pass its pole at t = {}; bound what it divides by",
                    state.name,
                    rounded(flow.time(), 6)
                )));
            }
        }
        Ok(())
    }
}
