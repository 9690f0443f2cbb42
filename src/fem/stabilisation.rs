//! The weights of the stabilising terms. Each follows from one cell's size and degree and the speeds there, and is
//! continuous in them.
//!
//! No weight depends on α at usual steps. The discretisation in space then stays the same as the step is refined, and a
//! study of the order in time sees only the time scheme.

use crate::gauss::gauss;
use crate::grid::{Element, Grid, MOST_DEGREE};
use crate::linear::greatest_eigenvalue;
use std::sync::{Arc, LazyLock};

/// The velocity's ghost penalty on ν/h², and on U/h: at a wall that stands on the grid, and at one that crosses it. More
/// weight damps the noise of crossing cells, but stiffens a boundary layer that is only a cell thick.
const VISCOUS_GHOST: [f64; 2] = [0.005, 0.06];
const CONVECTIVE_GHOST: [f64; 2] = [0.0005, 0.002];
/// A wall crosses the grid in full from this share of the fluid's speed on.
const CROSSING: f64 = 0.2;
/// What is added on U/h between these cell Péclet numbers, where viscosity no longer holds the ghost values.
const INVISCID_GHOST: f64 = 0.01;
const INVISCID: [f64; 2] = [200.0, 1000.0];
const PRESSURE_GHOST: f64 = 0.003;
/// The wall penalty on U, for the whole mismatch and for its normal part besides.
const WALL: [f64; 2] = [1.0, 3.0];
/// Grad-div on U h.
const GRAD_DIV: f64 = 0.3;
/// At degree 2 it comes in between these cell Péclet numbers. Below them it would only stiffen a wake that is resolved.
const GRAD_DIV_ONSET: [f64; 2] = [45.0, 100.0];
/// Above degree 2 it is only less by this many times ν, as an order of convergence is lost over the grids on which it fades out.
const GRAD_DIV_RELIEF: f64 = 0.25;
/// The cell Péclet numbers between which convection takes the form that conserves energy.
const SKEW: [f64; 2] = [100.0, 200.0];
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
    /// For each body, a bound on the speed of its wall across the grid; empty if none moves.
    pub wall_speeds: Vec<f64>,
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
        Scales {
            alpha: self.alpha,
            viscosity: self.viscosity,
            speed: self.speeds[cell],
            h,
            degree,
        }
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
    growth(2) / growth(degree)
}

/// The least weight of the velocity's ghost penalty on ν/h².
pub fn viscous_ghost(degree: usize) -> f64 {
    VISCOUS_GHOST[0] * ghost_scale(degree)
}

/// The share of its ghost penalty that a cut piece has. It fades as the piece fills its cell, and where the fluid is less
/// than half a cell broad it falls with the flow that such a gap lets through.
pub fn ghost_share(fraction: f64, breadth: f64) -> f64 {
    (1.0 - fraction).max(0.0) * (2.0 * breadth).min(1.0).powi(3)
}

fn ramp(value: f64, [from, to]: [f64; 2]) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

impl Scales {
    /// Beside a wall that crosses the grid at this speed.
    pub fn velocity_ghost(&self, wall_speed: f64) -> f64 {
        let crossing = if wall_speed > 0.0 {
            (wall_speed / (CROSSING * self.speed)).min(1.0)
        } else {
            0.0
        };
        let [viscous, convective] =
            [VISCOUS_GHOST, CONVECTIVE_GHOST].map(|[low, high]| low + crossing * (high - low));
        let inviscid = INVISCID_GHOST
            * ramp(
                self.speed * self.h / self.viscosity * 2.0 / self.degree as f64,
                INVISCID,
            );
        ghost_scale(self.degree)
            * (viscous * self.viscosity / self.h + (convective + inviscid) * self.speed)
            / self.h
    }

    /// For a scalar, whose diffusivity is given as the viscosity. It may have none, and stand in still fluid. Nothing
    /// else then damps what is extrapolated beyond a moving wall, so the weight on the speed shrinks only with √g(k).
    pub fn scalar_ghost(&self) -> f64 {
        let speed = self
            .speed
            .max(INERTIAL_SHARE * INERTIAL_SHARE * self.alpha * self.h);
        let scale = ghost_scale(self.degree);
        INVISCID_GHOST * (scale * self.viscosity / self.h + scale.sqrt() * speed) / self.h
    }

    pub fn pressure_ghost(&self) -> f64 {
        let impedance = (4.0 * (self.viscosity / self.h + self.speed))
            .max(INERTIAL_SHARE * self.alpha * self.h);
        -PRESSURE_GHOST * growth(1) / growth(self.degree - 1) / (self.h * impedance)
    }

    /// Pressure over velocity, on the scale of a cell.
    pub fn impedance(&self) -> f64 {
        self.viscosity / self.h + self.alpha * self.h + self.speed
    }

    /// On the whole mismatch, and on its normal part besides. `inverse_length` is what the viscous term alone needs; see
    /// `penalty`. `walled` is the wall's share of the length of wall and seam in the piece: a polynomial that is pressed to zero
    /// along a wall is so beyond its edge too, which would lengthen a foil.
    pub fn wall_penalties(&self, inverse_length: f64, walled: f64) -> [f64; 2] {
        let speed = self.speed * walled.powi(4 * self.degree as i32);
        let whole = (self.viscosity * inverse_length + WALL[0] * speed)
            .max(INERTIAL_SHARE * self.alpha * self.h);
        [whole, WALL[1] * speed]
    }

    /// The weight of (div u, div v). Where viscosity does as much it is zero, so that like cells have like matrices.
    pub fn grad_div(&self) -> f64 {
        let full = GRAD_DIV * self.speed * self.h * 2.0 / self.degree as f64;
        match self.degree {
            _ if self.viscosity == 0.0 => 0.0,
            2 => full * ramp(self.speed * self.h / self.viscosity, GRAD_DIV_ONSET),
            _ => (full - GRAD_DIV_RELIEF * self.viscosity).max(0.0),
        }
    }

    /// The weight of (div u) u in the convection term; at ½ that term conserves energy.
    #[inline]
    pub fn skew(&self) -> f64 {
        0.5 * ramp(self.speed * self.h / self.viscosity, SKEW)
    }

    /// The drag that takes out the energy which fluid brings in through an outlet, at this outward speed.
    pub fn backflow_drag(&self, outward: f64) -> f64 {
        -0.5 * outward
            * ramp(
                -outward * self.h / self.viscosity,
                [BACKFLOW_PECLET, 2.0 * BACKFLOW_PECLET],
            )
    }
}
