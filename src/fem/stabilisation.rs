//! The weights of the stabilising terms. Each follows from one cell's size, degree and speed, and is continuous in them.
//!
//! No weight depends on α at usual steps. The discretisation in space then stays the same as the step is refined, and a
//! study of the order in time sees only the time scheme.

use crate::gauss::gauss;
use crate::grid::{Element, Grid, MOST_DEGREE};
use crate::linear::greatest_eigenvalue;
use std::sync::{Arc, LazyLock};

macro_rules! knob {
    ($name:literal, $default:expr) => {{
        static V: std::sync::LazyLock<f64> =
            std::sync::LazyLock::new(|| std::env::var($name).map_or($default, |v| v.parse().unwrap()));
        *V
    }};
}
pub(crate) use knob;

/// Inertia takes over a weight only where this share of α h exceeds the rest of it.
const INERTIAL_SHARE: f64 = 0.02;
/// Backflow at an outlet is held back fully from twice this cell Péclet number on, and not at all below it.
const BACKFLOW_PECLET: f64 = 10.0;

/// The numbers that a stage's matrix depends on.
#[derive(Clone, Debug, PartialEq)]
pub struct Coefficients {
    pub alpha: f64,
    pub viscosity: f64,
    /// For each cell, a bound on the speed of the fluid round it, relative to the grid.
    pub speeds: Arc<Vec<f64>>,
}

/// The same for one cell.
#[derive(Clone, Copy)]
pub struct Scales {
    pub alpha: f64,
    pub viscosity: f64,
    pub speed: f64,
    pub h: f64,
    pub degree: usize,
}

impl Coefficients {
    #[inline]
    pub fn at(&self, grid: &Grid, cell: usize) -> Scales {
        self.of_size(cell, grid.h(cell), grid.degree)
    }

    #[inline]
    pub(super) fn of_size(&self, cell: usize, h: f64, degree: usize) -> Scales {
        Scales { alpha: self.alpha, viscosity: self.viscosity, speed: self.speeds[cell], h, degree }
    }
}

/// g(k): the most by which the squared norm of a polynomial grows from one interval to the next. A ghost penalty is
/// divided by it, or else it would lock the elements of high degree.
fn growth(degree: usize) -> f64 {
    static ALL: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let of_element = |element: &Element| {
            let mass = |start: f64| {
                let (width, mut mass) = (element.width(), vec![0.0; element.size()]);
                for &(s, weight) in gauss(width) {
                    let values = element.at(start + s)[0];
                    for (k, entry) in mass.iter_mut().enumerate() {
                        *entry += weight * values[k / width] * values[k % width];
                    }
                }
                mass
            };
            greatest_eigenvalue(mass(1.0), mass(0.0)).unwrap_or(f64::INFINITY)
        };
        (1..=MOST_DEGREE).map(Element::of).map(of_element).collect()
    });
    ALL[degree - 1]
}

/// The factor on a ghost penalty at this degree, against one at degree 2.
pub fn ghost_scale(degree: usize) -> f64 {
    (growth(2) / growth(degree)).powf(knob!("GG", 1.0))
}

/// The weight of the velocity's ghost penalty on ν/h².
pub fn viscous_ghost(degree: usize) -> f64 {
    knob!("GV", 0.01) * ghost_scale(degree)
}

/// The share of its ghost penalty that a cut piece has. It fades as the piece fills its cell, and where the fluid is less
/// than half a cell broad it falls with the flow that such a gap lets through.
pub fn ghost_share(fraction: f64, breadth: f64) -> f64 {
    (1.0 - fraction).max(0.0).powf(knob!("FADE", 1.0))
        * (2.0 * breadth).min(1.0).powi(3)
        * (fraction / knob!("TINY", 1e-300)).min(1.0)
}

fn ramp(value: f64, [from, to]: [f64; 2]) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

impl Scales {
    pub fn velocity_ghost(&self) -> f64 {
        let unresolved = ramp(
            self.speed * self.h / self.viscosity / self.degree as f64 * 2.0,
            [knob!("U0", 200.0), knob!("U1", 1000.0)],
        );
        viscous_ghost(self.degree)
            * (self.viscosity / self.h + (knob!("GC", 0.1) + knob!("GU", 1.0) * unresolved) * self.speed)
            / self.h
    }

    /// For a scalar, whose diffusivity is given as the viscosity. It may have none, and stand in still fluid.
    pub fn scalar_ghost(&self) -> f64 {
        let speed = self.speed.max(INERTIAL_SHARE * INERTIAL_SHARE * self.alpha * self.h);
        viscous_ghost(self.degree) * (self.viscosity / self.h + speed) / self.h
    }

    pub fn pressure_ghost(&self) -> f64 {
        let impedance =
            (4.0 * (self.viscosity / self.h + knob!("PU", 1.0) * self.speed)).max(INERTIAL_SHARE * self.alpha * self.h);
        -knob!("GP", 0.01) * (growth(1) / growth(self.degree - 1)).powf(knob!("GG", 1.0)) / (self.h * impedance)
    }

    /// Pressure over velocity, on the scale of a cell.
    pub fn impedance(&self) -> f64 {
        self.viscosity / self.h + self.alpha * self.h + self.speed
    }

    /// On the whole mismatch, and on its normal part besides. `inverse_length` is what the viscous term alone needs; see
    /// `penalty`.
    pub fn wall_penalties(&self, inverse_length: f64) -> [f64; 2] {
        let whole =
            (self.viscosity * inverse_length + knob!("WT", 1.0) * self.speed).max(INERTIAL_SHARE * self.alpha * self.h);
        [whole, knob!("WN", 3.0) * self.speed]
    }

    /// The weight of (div u, div v). Where viscosity does as much it is zero, so that like cells have like matrices.
    pub fn grad_div(&self) -> f64 {
        let weight =
            knob!("GD", 0.1) * self.speed * self.h * 2.0 / self.degree as f64 - knob!("GD0", 2.0) * self.viscosity;
        if self.viscosity > 0.0 { weight.max(0.0) } else { 0.0 }
    }

    /// The weight of (div u) u in the convection term; at ½ that term conserves energy.
    #[inline]
    pub fn skew(&self) -> f64 {
        0.5 * ramp(self.speed * self.h / self.viscosity, [knob!("S0", 100.0), knob!("S1", 200.0)])
    }

    /// The drag that takes out the energy which fluid brings in through an outlet, at this outward speed.
    pub fn backflow_drag(&self, outward: f64) -> f64 {
        -0.5 * outward * ramp(-outward * self.h / self.viscosity, [BACKFLOW_PECLET, 2.0 * BACKFLOW_PECLET])
    }
}
