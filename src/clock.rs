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
}

const NAMES: [&str; 14] = [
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
];

#[derive(Clone, Default)]
pub struct Clock([f64; NAMES.len()]);

impl Clock {
    pub fn start(&self) -> Instant {
        Instant::now()
    }

    /// Charges the time since `started` to a phase, and returns the start of the next.
    pub fn stop(&mut self, phase: Phase, started: Instant) -> Instant {
        let now = Instant::now();
        self.charge(phase, (now - started).as_secs_f64());
        now
    }

    pub fn charge(&mut self, phase: Phase, seconds: f64) {
        self.0[phase as usize] += seconds;
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        NAMES.into_iter().zip(self.0)
    }
}
