//! The first steps of a run, timed for `ghostfem check`.

use crate::Simulation;
use std::time::{Duration, Instant};

/// Fixed steps are all alike. Adaptive ones need a while to reach their length, and their grid its size.
const MOST_FIXED: usize = 6;
const MOST_ADAPTIVE: usize = 64;
const PATIENCE: Duration = Duration::from_secs(1);

pub struct Trial {
    /// Of one step.
    pub seconds: f64,
    /// How many times the length that the speeds allow its last steps had, if they were long ones; else 1.
    pub gain: f64,
}

impl Trial {
    /// None if a step fails.
    pub fn of(simulation: &mut Simulation) -> Option<Self> {
        let is_fixed = simulation.fixed_steps().is_some();
        let most = if is_fixed { MOST_FIXED } else { MOST_ADAPTIVE };
        let started = Instant::now();
        let mut steps: Vec<Self> = Vec::new();
        while steps.len() < most
            && !simulation.is_finished()
            && (steps.len() < 2 || started.elapsed() < PATIENCE)
        {
            let was_tried = simulation.has_tried_first_step();
            let before = Instant::now();
            simulation.step().ok()?;
            let state = simulation.state();
            // The first step is taken in parts.
            let parts = if state.steps == 1 {
                state.parts_taken
            } else {
                1
            };
            if !was_tried {
                steps.push(Self {
                    seconds: before.elapsed().as_secs_f64() / parts as f64,
                    gain: state.long_steps.gain(state.controller.step),
                });
            }
        }
        // The first ones have set-up in them, and many have new factors while the step grows.
        let mut later = steps.split_off(steps.len() / 2);
        later.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        Some(Self {
            seconds: later.get(later.len().saturating_sub(1) / 2)?.seconds,
            gain: later.iter().map(|own| own.gain).sum::<f64>() / later.len() as f64,
        })
    }
}
