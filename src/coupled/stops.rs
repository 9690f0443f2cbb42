//! Stops: firm dampers that act only on rates which would take a body too far.

use super::free::FreeBodies;
use super::inertia::Inertia;
use super::mechanics::RateEquations;
use crate::fem::{Field, Stage};

/// A stop brakes so that the way left shrinks by a factor e in this many times 1/α, which is about
/// a step.
pub const BRAKING: f64 = 3.0;
/// Its damper, against the body's own resistance in the stage: about the inverse of the square
/// root of round-off, so that the stop gives way as little as it spoils the solve.
pub const FIRMNESS: f64 = 1e7;

/// Σ opening · rate may not be below `least`.
pub struct Stop {
    /// Each coordinate that it acts on, with its opening.
    pub openings: Vec<(usize, f64)>,
    pub least: f64,
    pub damper: f64,
}

impl Stop {
    pub fn is_reached(&self, rates: &[f64]) -> bool {
        let opening = self.openings.iter().map(|&(k, own)| own * rates[k]);
        opening.sum::<f64>() < self.least
    }

    pub fn add_to(&self, equations: &mut RateEquations) {
        let count = equations.load.len();
        for &(k, own) in &self.openings {
            equations.load[k] += self.damper * self.least * own;
            for &(l, other) in &self.openings {
                equations.matrix[k * count + l] += self.damper * own * other;
            }
        }
    }
}

impl FreeBodies {
    /// The end stops, and then those of contact. A linear solve, an impulse and a steady flow have
    /// none.
    pub(super) fn stops(&self, stage: &Stage, inertias: &[Option<Inertia>]) -> Vec<Stop> {
        let mut stops = Vec::new();
        if stage.alpha == 0.0 || stage.iterate.is_zero {
            return stops;
        }
        if self
            .model
            .problem
            .bodies
            .iter()
            .any(|body| body.has_limits())
        {
            let known = &stage.known[stage.iterate.fields.range(Field::Coordinates)];
            let masses = self.wet_masses(&stage.predicted_kinematics.poses, inertias);
            for (k, freed) in self.all.iter().enumerate() {
                for (limit, sense) in freed.coordinate.limits.into_iter().zip([1.0, -1.0]) {
                    stops.push(Stop {
                        openings: vec![(k, sense)],
                        least: sense * stage.alpha * (limit - known[k]) / (1.0 + BRAKING),
                        damper: FIRMNESS * stage.alpha * masses[k],
                    });
                }
            }
        }
        stops.extend(self.contact_stops(stage, inertias));
        stops
    }

    /// The numbers of those that the iterate's rates reach.
    pub fn reached_stops(&self, stage: &Stage) -> Vec<usize> {
        if self.all.is_empty() {
            return Vec::new();
        }
        let rates = &stage.iterate.values[stage.iterate.fields.range(Field::Rates)];
        let stops = self.stops(stage, &self.inertias(stage.kinematics().t));
        (0..stops.len())
            .filter(|&k| stops[k].is_reached(rates))
            .collect()
    }
}
