//! Where the time goes. Nothing that is computed ever depends on it.

use std::time::Instant;

#[derive(Clone, Copy)]
pub enum Phase {
    SetUp,
    Geometry,
    Assembly,
    Factorisation,
    RightHandSide,
    Substitution,
    Extension,
    Scalars,
    Bodies,
    Adaptation,
    Measurement,
    Scripts,
    Output,
    Report,
    /// What a step does besides: sums of states, and the choice of the next step.
    TimeScheme,
}

const NAMES: [&str; 15] = [
    "set_up",
    "geometry",
    "assembly",
    "factorisation",
    "right_hand_side",
    "substitution",
    "extension",
    "scalars",
    "bodies",
    "adaptation",
    "measurement",
    "scripts",
    "output",
    "report",
    "time_scheme",
];

#[derive(Clone, Default)]
pub struct Clock([f64; NAMES.len()]);

/// A moment, with the time that had been charged by then.
#[derive(Clone, Copy)]
pub struct Mark {
    pub at: Instant,
    charged: f64,
}

impl Clock {
    pub fn start(&self) -> Mark {
        Mark {
            at: Instant::now(),
            charged: self.0.iter().sum(),
        }
    }

    /// Charges a phase with the time since `started` that no other has had, and returns the start
    /// of the next.
    pub fn stop(&mut self, phase: Phase, started: Mark) -> Mark {
        let now = self.start();
        let passed = (now.at - started.at).as_secs_f64();
        self.charge(phase, (passed - (now.charged - started.charged)).max(0.0));
        Mark {
            charged: self.0.iter().sum(),
            ..now
        }
    }

    pub fn charge(&mut self, phase: Phase, seconds: f64) {
        self.0[phase as usize] += seconds;
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        NAMES.into_iter().zip(self.0)
    }
}
