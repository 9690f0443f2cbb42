//! What a run will take, from its first steps, for `ghostfem check`.

use crate::Simulation;
use std::time::Instant;

/// Fixed steps are all alike, so a few will do.
const MOST_FIXED: usize = 6;
/// Adaptive ones need a while to reach their length, and their grid its size. They are tried for this share of the time that the
/// run seems to need, and for no more than so many seconds.
const SHARE_OF_RUN: f64 = 0.2;
const PATIENCE: f64 = 5.0;
/// A run that starts from rest seems shorter than it is. So it is tried for this many seconds, unless it gets that share of its way.
const BRIEF: f64 = 1.0;

pub struct Estimate {
    pub steps: f64,
    pub seconds: f64,
}

/// One that has been tried.
#[derive(Clone, Copy)]
struct Step {
    seconds: f64,
    /// The longest that the speeds would allow if it were not a long one, and how many times that it was.
    plain: f64,
    gain: f64,
}

impl Estimate {
    /// `foreseen` are the lengths of `Simulation::expected_steps`. None if a step fails.
    pub fn by_trial(simulation: &mut Simulation, foreseen: [f64; 2]) -> Option<Self> {
        let is_fixed = simulation.fixed_steps().is_some();
        let started = Instant::now();
        let mut tried = Vec::new();
        loop {
            let is_first = simulation.state().steps == 0;
            let step = take_step(simulation)?;
            if !is_first || simulation.is_finished() {
                tried.push(step);
            }
            let Some(rest) = Self::of_rest(simulation, &tried, foreseen) else {
                continue;
            };
            let spent = started.elapsed().as_secs_f64();
            let whole = Self {
                steps: simulation.state().steps as f64 + rest.steps,
                seconds: spent + rest.seconds,
            };
            let is_enough = if is_fixed {
                tried.len() >= MOST_FIXED
            } else {
                let flow = simulation.flow();
                let is_under_way =
                    spent > BRIEF || flow.time() > SHARE_OF_RUN * flow.model.problem.end;
                is_under_way && spent > SHARE_OF_RUN * whole.seconds
            };
            if is_enough || spent > PATIENCE || simulation.is_finished() {
                return Some(whole);
            }
        }
    }

    /// From the later of the steps `tried`. The first have set-up in them, and many have new factors while the step grows.
    fn of_rest(simulation: &Simulation, tried: &[Step], [plain, long]: [f64; 2]) -> Option<Self> {
        let later = &tried[2 * tried.len() / 3..];
        let median = |of: fn(&Step) -> f64| {
            let mut all: Vec<f64> = later.iter().map(of).collect();
            all.sort_by(f64::total_cmp);
            all.get(all.len() / 2).copied()
        };
        let mut step = long.max(median(|own| own.gain)? * plain);
        // Free bodies and interfaces may be faster than was foreseen.
        if simulation.fixed_steps().is_none() {
            step *= (median(|own| own.plain)? / plain).min(1.0);
        }
        let flow = simulation.flow();
        let steps = (flow.model.problem.end - flow.time()) / step;
        Some(Self {
            steps,
            seconds: steps * median(|own| own.seconds)?,
        })
    }
}

fn take_step(simulation: &mut Simulation) -> Option<Step> {
    let before = Instant::now();
    simulation.step().ok()?;
    let state = simulation.state();
    let gain = state.long_steps.gain(state.controller.step);
    let plain = if gain > 1.0 {
        state.controller.step / gain
    } else {
        state.limits.longest(&simulation.flow().model.problem)
    };
    Some(Step {
        seconds: before.elapsed().as_secs_f64(),
        plain,
        gain,
    })
}
