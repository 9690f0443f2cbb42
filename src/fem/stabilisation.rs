//! The weights of the stabilising terms.
//!
//! Each follows from one cell's size and degree, its viscosity and the speeds there, and is
//! continuous in them. They are held through a step. None depends on the step unless that is very
//! short, so a study of the order in time sees only the time scheme.
//!
//! No analysis gives the factors. `scripts/calibrate.py` takes each to a quarter and to four times
//! its value, and shows what that does to the cases that bound it.

use super::Dual;
use crate::gauss::gauss;
use crate::grid::{Element, Grid, MOST_DEGREE};
use crate::linear::greatest_eigenvalue;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

/// The velocity's ghost penalty on ν/h², at a wall that stands on the grid and at one that crosses
/// it. More weight damps the noise of crossing cells, but stiffens a layer that is a cell thick.
const VISCOUS_GHOST_STANDING: f64 = 0.005;
const VISCOUS_GHOST_CROSSING: f64 = 0.06;
/// The same on U/h.
const CONVECTIVE_GHOST_STANDING: f64 = 0.0005;
const CONVECTIVE_GHOST_CROSSING: f64 = 0.002;
/// A wall crosses the grid in full from this share of the fluid's speed on.
const CROSSING: f64 = 0.2;
/// What is added on U/h where viscosity no longer holds the ghost values.
const INVISCID_GHOST: f64 = 0.01;
/// The Péclet numbers, of two nodes' spacings, between which that comes in.
const INVISCID_ONSET: Range<f64> = 200.0..1000.0;
/// The least that the degree may shrink the weights on U/h to. Inertia alone does not hold what is
/// extrapolated behind a moving wall, and at degree 6 that would grow from round-off.
const LEAST_CONVECTIVE_SCALE: f64 = 5e-4;
/// The cell Péclet numbers between which that comes in.
const LEAST_CONVECTIVE_ONSET: Range<f64> = 40.0..160.0;
const PRESSURE_GHOST: f64 = 0.003;
/// The wall penalty on U for the normal part of the mismatch. That for the whole of it is 1, as in
/// an upwind flux.
const NORMAL_PENALTY: f64 = 3.0;
/// Grad-div on U h.
const GRAD_DIV: f64 = 0.3;
/// The cell Péclet numbers between which it comes in at degree 2. Below them it would only stiffen
/// a wake that is resolved.
const GRAD_DIV_ONSET: Range<f64> = 45.0..100.0;
/// Above degree 2 it is only less by this many times ν, as an order of convergence is lost over the
/// grids on which it fades out.
const GRAD_DIV_RELIEF: f64 = 0.25;
/// Grad-div where a forcing jumps, against all else in the cell. The stirring that is left is less
/// by as much, and the solve loses as many digits.
const GRAD_DIV_AT_JUMP: f64 = 1e3;
/// The cell Péclet numbers between which convection takes the form that conserves energy.
const SKEW_ONSET: Range<f64> = 100.0..200.0;
/// The same for the drag on backflow at an outlet.
const BACKFLOW_ONSET: Range<f64> = 10.0..20.0;
/// Inertia takes over a weight where this share of h/Δt exceeds the rest of it. That is in fluid
/// which is all but at rest and inviscid, where the pressure's ghost penalty would lock otherwise.
const INERTIAL_SHARE: f64 = 0.04;

/// What the weights follow, for each cell of the grid.
#[derive(Clone, Debug)]
pub struct Stabilisation {
    /// The case's own; none if a law gives any fluid's.
    pub viscosity: Option<f64>,
    /// With a law, the greatest that it gave in each piece as the step began.
    pub viscosities: Vec<f64>,
    /// A bound on the speed of the fluid round each cell, relative to the grid.
    pub speeds: Arc<Vec<f64>>,
    /// For each body, a bound on the speed of its wall across the grid; empty if none moves.
    pub wall_speeds: Vec<f64>,
    /// For each body, the mean pressure on its wall at the last step or round; empty if no body is
    /// elastic. See `Following`.
    pub wall_pressures: Vec<f64>,
    /// About 1/Δt, if that matters; zero in a steady flow.
    pub rate: f64,
    /// For a step beyond the limit of explicit convection.
    pub smoothing: Option<Arc<super::Smoothing>>,
}

/// The same for one cell.
#[derive(Clone, Copy)]
pub struct Scales {
    pub alpha: f64,
    pub rate: f64,
    pub viscosity: f64,
    pub speed: f64,
    pub h: f64,
    pub degree: usize,
}

impl Stabilisation {
    #[inline]
    pub fn scales(&self, alpha: f64, grid: &Grid, cell: usize, piece: usize) -> Scales {
        Scales {
            alpha,
            rate: self.rate,
            viscosity: self.viscosity.unwrap_or_else(|| self.viscosities[piece]),
            speed: self.speeds[cell],
            h: grid.h(cell),
            degree: grid.degree,
        }
    }

    pub fn wall_speed(&self, body: usize) -> f64 {
        self.wall_speeds.get(body).copied().unwrap_or(0.0)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.speeds, &other.speeds)
            && self.smoothing.as_ref().map(Arc::as_ptr) == other.smoothing.as_ref().map(Arc::as_ptr)
            && self.rate == other.rate
            && self.viscosity == other.viscosity
            && self.viscosities == other.viscosities
            && self.wall_speeds == other.wall_speeds
    }
}

/// g(k): the most by which the squared norm of a polynomial grows from one interval to the next. A
/// ghost penalty is divided by it, or else it would lock the elements of high degree.
fn growth(degree: usize) -> f64 {
    static ALL: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let of_element = |element: &Element| {
            greatest_eigenvalue(mass(element, 1.0), mass(element, 0.0)).unwrap_or(f64::INFINITY)
        };
        (1..=MOST_DEGREE).map(Element::of).map(of_element).collect()
    });
    ALL[degree - 1]
}

/// The mass matrix of an element's polynomials over the unit interval from `start`.
fn mass(element: &Element, start: f64) -> Vec<f64> {
    let width = element.width();
    let mut mass = vec![0.0; element.size()];
    for &(s, weight) in gauss(width) {
        let values = element.at(start + s)[0];
        for (k, entry) in mass.iter_mut().enumerate() {
            *entry += weight * values[k / width] * values[k % width];
        }
    }
    mass
}

/// The factor on a ghost penalty at this degree, against one at degree 2.
pub fn ghost_scale(degree: usize) -> f64 {
    growth(2) / growth(degree)
}

/// The least weight of the velocity's ghost penalty on ν/h².
pub fn viscous_ghost(degree: usize) -> f64 {
    VISCOUS_GHOST_STANDING * ghost_scale(degree)
}

/// The share of its ghost penalty that a cut piece has. It fades as the piece fills its cell. Where
/// the fluid is less than half a cell broad it falls with the flow that such a gap lets through,
/// which goes with the cube of its breadth.
pub fn ghost_share(fraction: f64, breadth: f64) -> f64 {
    (1.0 - fraction).max(0.0) * (2.0 * breadth).min(1.0).powi(3)
}

/// From 0 to 1 over a range.
fn ramp(value: f64, onset: Range<f64>) -> f64 {
    ((value - onset.start) / (onset.end - onset.start)).clamp(0.0, 1.0)
}

impl Scales {
    #[inline]
    fn peclet(&self) -> f64 {
        self.speed * self.h / self.viscosity
    }

    /// Whether the `rate` has a share in any weight.
    pub fn is_inertial(&self) -> bool {
        self.inertial_speed() > 4.0 * self.viscosity / self.h + self.speed
    }

    fn inertial_speed(&self) -> f64 {
        INERTIAL_SHARE * self.rate * self.h
    }

    /// Beside a wall that crosses the grid at this speed.
    pub fn velocity_ghost(&self, wall_speed: f64) -> f64 {
        let crossing = if wall_speed > 0.0 {
            (wall_speed / (CROSSING * self.speed)).min(1.0)
        } else {
            0.0
        };
        let between = |standing: f64, full: f64| standing + crossing * (full - standing);
        let viscous = between(VISCOUS_GHOST_STANDING, VISCOUS_GHOST_CROSSING);
        let convective = between(CONVECTIVE_GHOST_STANDING, CONVECTIVE_GHOST_CROSSING);
        let inviscid =
            INVISCID_GHOST * ramp(self.peclet() * 2.0 / self.degree as f64, INVISCID_ONSET);
        let scale = ghost_scale(self.degree);
        let on_viscosity = scale * viscous * self.viscosity / self.h;
        let least = crossing * LEAST_CONVECTIVE_SCALE * ramp(self.peclet(), LEAST_CONVECTIVE_ONSET);
        let on_speed = scale.max(least) * (convective + inviscid);
        (on_viscosity + on_speed * self.speed) / self.h
    }

    /// For a scalar, whose diffusivity is given as the viscosity. It may have none, and nothing
    /// else then damps what is extrapolated beyond a moving wall. So the weight on the speed
    /// shrinks only with √g(k), the growth of the polynomial itself.
    pub fn scalar_ghost(&self) -> f64 {
        let scale = ghost_scale(self.degree);
        INVISCID_GHOST * (scale * self.viscosity / self.h + scale.sqrt() * self.speed) / self.h
    }

    /// What keeps its matrix regular where it does not diffuse and the fluid is still.
    pub fn scalar_ghost_on_change(&self) -> f64 {
        let wanted = (0.5 * INERTIAL_SHARE).powi(2) * self.alpha * self.h;
        Self {
            viscosity: 0.0,
            speed: (wanted - self.speed).max(0.0),
            ..*self
        }
        .scalar_ghost()
    }

    pub fn pressure_ghost(&self) -> f64 {
        let impedance = (4.0 * (self.viscosity / self.h + self.speed)).max(self.inertial_speed());
        -PRESSURE_GHOST * growth(1) / growth(self.degree - 1) / (self.h * impedance)
    }

    /// Pressure over velocity, on the scale of a cell.
    pub fn impedance(&self) -> f64 {
        self.viscosity / self.h + self.alpha * self.h + self.speed
    }

    /// On the whole of a wall's mismatch, given what the viscous flux needs. `walled` is
    /// `Discretisation::walled_share`.
    pub fn wall_penalty<'a>(&self, viscous: Dual<'a>, walled: f64) -> Dual<'a> {
        (viscous + self.speed_at_wall(walled)).at_least(self.inertial_speed())
    }

    /// On its normal part besides.
    pub fn normal_penalty(&self, walled: f64) -> f64 {
        NORMAL_PENALTY * self.speed_at_wall(walled)
    }

    /// A polynomial that is pressed to zero along a wall is so beyond its edge too, which would
    /// lengthen a foil. Along a slanting line it has the degree 2k, so its square over the whole
    /// line can be (1/`walled`)⁴ᵏ times that over the wall; the penalty is less by as much.
    fn speed_at_wall(&self, walled: f64) -> f64 {
        self.speed * walled.powi(4 * self.degree as i32)
    }

    /// The weight of (div u, div v). Where viscosity does as much it is zero, so that like cells
    /// have like matrices. An impulse has none.
    pub fn grad_div(&self) -> f64 {
        let full = GRAD_DIV * self.speed * self.h * 2.0 / self.degree as f64;
        match self.degree {
            _ if self.viscosity == 0.0 => 0.0,
            2 => full * ramp(self.peclet(), GRAD_DIV_ONSET),
            _ => (full - GRAD_DIV_RELIEF * self.viscosity).max(0.0),
        }
    }

    /// The same where a forcing jumps, which has this `drag` on the fluid.
    pub fn grad_div_at_jump(&self, drag: f64) -> f64 {
        GRAD_DIV_AT_JUMP * self.h * (self.impedance() + drag * self.h)
    }

    /// The weight of (div u) u in the convection term; at ½ that term conserves energy.
    #[inline]
    pub fn skew(&self) -> f64 {
        0.5 * ramp(self.peclet(), SKEW_ONSET)
    }

    /// The drag that takes out the energy which fluid brings in through an outlet at this speed.
    pub fn backflow_drag<'a>(&self, inward: Dual<'a>) -> Dual<'a> {
        let Range { start, end } = BACKFLOW_ONSET;
        let peclet = (self.h / self.viscosity) * inward;
        let share = ((end - start).recip() * (peclet + -start))
            .at_least(0.0)
            .at_most(1.0);
        0.5 * inward * share
    }
}
