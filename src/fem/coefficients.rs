//! The numbers that a stage's matrix depends on, and the weights of the stabilising terms that follow from them.

use serde::{Deserialize, Serialize};

const GHOST_WEIGHT: f64 = 0.01;
/// The stabilisation for under-resolved flow comes in between these cell Péclet numbers.
const UNRESOLVED: [f64; 2] = [100.0, 200.0];
const GRAD_DIV: f64 = 0.1;
/// Backflow at an outlet is held back fully from twice this cell Péclet number on, and not at all below it.
const BACKFLOW_PECLET: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coefficients {
    pub alpha: f64,
    pub viscosity: f64,
    /// A bound on the flow's speed, which changes seldom so that factors last.
    pub speed: f64,
}

fn ramp(value: f64, [from, to]: [f64; 2]) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

impl Coefficients {
    /// Not weighted by α, or a shorter step would make the error larger.
    pub fn velocity_ghost(&self, h: f64) -> f64 {
        GHOST_WEIGHT * (self.viscosity / (h * h) + self.speed / h)
    }

    pub fn pressure_ghost(&self, h: f64) -> f64 {
        -GHOST_WEIGHT / (h * self.impedance(h))
    }

    /// Pressure over velocity, on the scale of a cell.
    pub fn impedance(&self, h: f64) -> f64 {
        self.viscosity / h + self.alpha * h + self.speed
    }

    /// `inverse_length` is what the viscous term alone needs; see `penalty`.
    pub fn wall_penalty(&self, inverse_length: f64, h: f64) -> f64 {
        self.viscosity * inverse_length + self.alpha * h + self.speed
    }

    /// From 0 where the cells resolve the flow to 1 where they do not.
    pub fn unresolved(&self, h: f64) -> f64 {
        if self.viscosity > 0.0 { ramp(self.speed * h / self.viscosity, UNRESOLVED) } else { 0.0 }
    }

    /// The weight of (div u, div v).
    pub fn grad_div(&self, h: f64) -> f64 {
        GRAD_DIV * self.unresolved(h) * self.speed * h
    }

    /// The weight of (div w) u in the convection term; at ½ that term conserves energy.
    pub fn skew(&self, h: f64) -> f64 {
        0.5 * self.unresolved(h)
    }

    /// The drag that takes out the energy which fluid brings in through an outlet, at this outward speed.
    pub fn backflow_drag(&self, outward: f64, h: f64) -> f64 {
        -0.5 * outward * ramp(-outward * h / self.viscosity, [BACKFLOW_PECLET, 2.0 * BACKFLOW_PECLET])
    }
}
