//! Bodies and boundary conditions.

use crate::formula::{Expr, Formula};
use crate::geometry::{Motion, Shape};
use crate::plane::Vec2;

/// What happens at a side of the box or at a body's wall.
#[derive(Clone)]
pub struct Condition(pub(crate) Rule);

#[derive(Clone)]
pub(crate) enum Rule {
    NoSlip,
    Velocity(Formula<2>),
    /// The slip velocity is `length` times the shear rate.
    Slip {
        length: f64,
    },
    Outflow,
    /// Open, with this velocity in the fluid that enters.
    FarField(Formula<2>),
    Periodic,
}

impl Rule {
    pub fn is_open(&self) -> bool {
        matches!(self, Self::Outflow | Self::FarField(_))
    }

    pub fn slips(&self) -> bool {
        matches!(self, Self::Slip { .. })
    }

    pub fn formula(&self) -> Option<&Formula<2>> {
        if let Self::Velocity(formula) | Self::FarField(formula) = self { Some(formula) } else { None }
    }
}

impl Condition {
    /// The fluid moves with the wall.
    pub fn no_slip() -> Self {
        Self(Rule::NoSlip)
    }

    /// The fluid has this velocity.
    pub fn velocity(velocity: [Expr; 2]) -> Self {
        Self(Rule::Velocity(Formula::new(velocity, "the boundary velocity")))
    }

    /// No flow through the wall and no shear stress on it.
    pub fn slip() -> Self {
        Self(Rule::Slip { length: f64::INFINITY })
    }

    /// ν ∂u/∂n − p n/ρ = 0, on a side of the box.
    pub fn outflow() -> Self {
        Self(Rule::Outflow)
    }

    /// This velocity where it enters the box, and open where it leaves.
    pub fn far_field(velocity: [Expr; 2]) -> Self {
        Self(Rule::FarField(Formula::new(velocity, "the far field")))
    }

    /// What leaves through this side of the box enters through the opposite one, which must be periodic too.
    pub fn periodic() -> Self {
        Self(Rule::Periodic)
    }
}

/// A solid.
#[derive(Clone)]
#[non_exhaustive]
pub struct Body {
    pub(crate) name: String,
    pub(crate) shape: Shape,
    pub(crate) at: Vec2,
    pub(crate) motion: Motion,
    pub(crate) wall: Option<Condition>,
    pub(crate) freedom: Option<Freedom>,
    /// The levels of refinement that go with its wall.
    pub(crate) refine: u8,
    /// The file and line that declare it, if any.
    pub(crate) place: String,
}

/// How the fluid may move a body, on top of its prescribed motion.
#[derive(Clone, Debug)]
pub(crate) struct Freedom {
    pub mass: Mass,
    /// About the centroid, in place of what the shape gives.
    pub inertia: Option<f64>,
    pub surface_tension: f64,
    pub coordinates: Vec<Coordinate>,
    /// Whether they were not listed, and so are all that the body can have.
    pub all_by_default: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mass {
    Density(f64),
    /// Spread evenly over the solid, or along the wall if there is none.
    Total(f64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Coordinate {
    /// An index into `Coordinate::NAMES`.
    pub kind: usize,
    pub stiffness: f64,
    pub damping: f64,
    /// Its value and rate at t = 0.
    pub start: [f64; 2],
}

impl Coordinate {
    /// The last is the logarithm of the stretch along the body's y axis, at constant volume.
    pub const NAMES: [&str; 4] = ["x", "y", "angle", "shape"];
    pub const SHAPE: usize = 3;
}

impl Body {
    /// A fixed body with its pivot at the origin.
    pub fn new(name: &str, shape: Shape) -> Self {
        let name = name.to_owned();
        Self {
            name,
            shape,
            at: [0.0; 2],
            motion: Motion::none(),
            wall: None,
            freedom: None,
            refine: 0,
            place: String::new(),
        }
    }

    /// Places its pivot.
    pub fn at(self, x: f64, y: f64) -> Self {
        Self { at: [x, y], ..self }
    }

    /// Prescribes its motion.
    pub fn motion(self, motion: Motion) -> Self {
        Self { motion, ..self }
    }

    /// Replaces the no-slip condition on its wall.
    pub fn wall(self, condition: Condition) -> Self {
        Self { wall: Some(condition), ..self }
    }

    /// Keeps this many levels of refinement at its wall, wherever it goes.
    pub fn refine(self, levels: u8) -> Self {
        Self { refine: levels, ..self }
    }

    pub(crate) fn moves(&self) -> bool {
        self.motion.moves() || self.shape.deforms() || self.freedom.is_some()
    }

    /// Whether one of the five parts of its pose may change.
    pub(crate) fn changes(&self, part: usize) -> bool {
        let mut coordinates = self.freedom.iter().flat_map(|freedom| &freedom.coordinates);
        self.motion.changes(part) || coordinates.any(|coordinate| coordinate.kind == part.min(Coordinate::SHAPE))
    }

    pub(crate) fn rule(&self) -> &Rule {
        self.wall.as_ref().map_or(&Rule::NoSlip, |condition| &condition.0)
    }

    /// An error about this body.
    pub(crate) fn fault(&self, what: impl std::fmt::Display) -> crate::Error {
        crate::Error::input(format!("body `{}` {what}", self.name)).at(&self.place)
    }
}
