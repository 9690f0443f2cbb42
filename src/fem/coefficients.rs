//! The numbers that a stage's matrix depends on, and the weights of the stabilising terms that follow from them.
//!
//! No weight depends on α at usual steps. The discretisation in space then stays the same as the step is refined, and a
//! study of the order in time sees only the time scheme.

/// Weights at the cut cells.
struct Weights {
    /// Of the velocity's ghost penalty, on ν/h² and on U/h.
    viscous: f64,
    convective: f64,
    /// Of the pressure's.
    pressure: f64,
    /// Of U in the wall penalty.
    wall: f64,
}

/// More weight damps the noise that a wall makes as it crosses cells, but also stiffens a boundary layer that is only a
/// cell thick. So it is kept for problems in which something moves.
const MOVING: Weights = Weights { viscous: 0.01, convective: 0.005, pressure: 0.01, wall: 4.0 };
const FIXED: Weights = Weights { viscous: 0.003, convective: 3e-4, pressure: 0.003, wall: 1.0 };
/// What is added to `convective` where the flow is not resolved.
const UNRESOLVED_GHOST: f64 = 0.01;
/// Inertia takes over a weight only where this share of α h exceeds the rest of it.
const INERTIAL_SHARE: f64 = 0.02;
/// The stabilisation for under-resolved flow comes in between these cell Péclet numbers.
const UNRESOLVED: [f64; 2] = [100.0, 200.0];
const GRAD_DIV: f64 = 0.1;
/// Backflow at an outlet is held back fully from twice this cell Péclet number on, and not at all below it.
const BACKFLOW_PECLET: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coefficients {
    pub alpha: f64,
    pub viscosity: f64,
    /// A bound on the flow's speed, which changes seldom so that factors last.
    pub speed: f64,
    pub walls_move: bool,
}

/// The weight of the velocity's ghost penalty on ν/h².
pub fn viscous_ghost(walls_move: bool) -> f64 {
    if walls_move { MOVING.viscous } else { FIXED.viscous }
}

fn ramp(value: f64, [from, to]: [f64; 2]) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

impl Coefficients {
    fn weights(&self) -> Weights {
        if self.walls_move { MOVING } else { FIXED }
    }

    pub fn velocity_ghost(&self, h: f64) -> f64 {
        let unresolved = if self.viscosity > 0.0 { self.unresolved(h) } else { 1.0 };
        let Weights { viscous, convective, .. } = self.weights();
        viscous * self.viscosity / (h * h) + (convective + UNRESOLVED_GHOST * unresolved) * self.speed / h
    }

    pub fn pressure_ghost(&self, h: f64) -> f64 {
        -self.weights().pressure / (h * (4.0 * (self.viscosity / h + self.speed)).max(INERTIAL_SHARE * self.alpha * h))
    }

    /// Pressure over velocity, on the scale of a cell.
    pub fn impedance(&self, h: f64) -> f64 {
        self.viscosity / h + self.alpha * h + self.speed
    }

    /// `inverse_length` is what the viscous term alone needs; see `penalty`.
    pub fn wall_penalty(&self, inverse_length: f64, h: f64) -> f64 {
        (self.viscosity * inverse_length + self.weights().wall * self.speed).max(INERTIAL_SHARE * self.alpha * h)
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
