//! Bodies and boundary conditions.

use crate::formula::{Expr, Formula};
use crate::geometry::{Deformation, Motion, Shape};
use crate::plane::Vec2;

/// What happens at a side of the box or at a body's wall.
#[derive(Clone)]
pub struct Condition {
    pub(crate) rule: Rule,
    pub(crate) swirl: Option<super::swirl::WallSwirl>,
}

#[derive(Clone)]
pub(crate) enum Rule {
    NoSlip,
    Velocity(Formula<2>),
    /// The slip velocity is `length` times the shear rate.
    Slip {
        length: f64,
    },
    /// A slip wall that bears the gradient of this surface tension.
    Tension(Formula<1>),
    /// The wall's own velocity and this one, which is in the body's frame.
    Sliding(Formula<2>),
    Outflow,
    /// Open, at this pressure.
    Pressure(Formula<1>),
    /// Open, with this velocity in the fluid that enters.
    FarField(Formula<2>),
    Periodic,
    /// Another fluid is beyond it.
    Interface,
}

impl Rule {
    /// As a script writes it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::NoSlip => "no_slip",
            Self::Velocity(_) => "velocity",
            Self::Slip { .. } => "slip",
            Self::Tension(_) => "tension",
            Self::Sliding(_) => "sliding",
            Self::Outflow => "outflow",
            Self::Pressure(_) => "pressure",
            Self::FarField(_) => "far_field",
            Self::Periodic => "periodic",
            Self::Interface => "interface",
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self, Self::Outflow | Self::Pressure(_) | Self::FarField(_))
    }

    /// Whether it is a wall that holds the fluid back.
    pub fn grips(&self) -> bool {
        matches!(self, Self::NoSlip) || self.slip_length().is_some_and(f64::is_finite)
    }

    pub fn slips(&self) -> bool {
        self.slip_length().is_some()
    }

    pub fn slip_length(&self) -> Option<f64> {
        match self {
            Self::Slip { length } => Some(*length),
            Self::Tension(_) => Some(f64::INFINITY),
            _ => None,
        }
    }

    /// The pressure or tension, if it has one.
    pub fn stress(&self) -> Option<&Formula<1>> {
        if let Self::Pressure(law) | Self::Tension(law) = self {
            Some(law)
        } else {
            None
        }
    }

    pub fn formula(&self) -> Option<&Formula<2>> {
        if let Self::Velocity(formula) | Self::FarField(formula) | Self::Sliding(formula) = self {
            Some(formula)
        } else {
            None
        }
    }
}

impl Condition {
    pub(crate) fn of(rule: Rule) -> Self {
        Self { rule, swirl: None }
    }

    /// The fluid moves with the wall.
    pub fn no_slip() -> Self {
        Self::of(Rule::NoSlip)
    }

    /// The fluid has this velocity.
    pub fn velocity(velocity: [Expr; 2]) -> Self {
        Self::of(Rule::Velocity(Formula::new(
            velocity,
            "the boundary velocity",
        )))
    }

    /// No flow through the wall and no shear stress on it.
    pub fn slip() -> Self {
        Self::of(Rule::Slip {
            length: f64::INFINITY,
        })
    }

    /// Navier's condition: the slip velocity is `length` times the shear rate.
    pub fn slip_length(length: f64) -> Self {
        Self::of(if length == 0.0 {
            Rule::NoSlip
        } else {
            Rule::Slip { length }
        })
    }

    /// No flow through the wall, and the shear stress that balances the gradient of this surface
    /// tension.
    pub fn tension(tension: Expr) -> Self {
        Self::of(Rule::Tension(Formula::new([tension], "the tension")))
    }

    /// A body's own velocity with this one added. Place and vector are in the body's frame.
    pub fn sliding(velocity: [Expr; 2]) -> Self {
        Self::of(Rule::Sliding(Formula::new(
            velocity,
            "the sliding velocity",
        )))
    }

    /// An open side of the box, at this pressure.
    pub fn pressure(pressure: Expr) -> Self {
        Self::with_pressure(Formula::new([pressure], "the pressure"))
    }

    pub(crate) fn with_pressure(law: Formula<1>) -> Self {
        Self::of(if law.parts[0].constant() == Some(0.0) {
            Rule::Outflow
        } else {
            Rule::Pressure(law)
        })
    }

    /// ν ∂u/∂n − p n/ρ = 0, on a side of the box.
    pub fn outflow() -> Self {
        Self::of(Rule::Outflow)
    }

    /// This velocity where it enters the box, and open where it leaves.
    pub fn far_field(velocity: [Expr; 2]) -> Self {
        Self::of(Rule::FarField(Formula::new(velocity, "the far field")))
    }

    /// What leaves through this side of the box enters through the opposite one, which must be
    /// periodic too.
    pub fn periodic() -> Self {
        Self::of(Rule::Periodic)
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
    /// The map, and the shape before it. In a model, `shape` has the map in it.
    pub(crate) deformation: Option<(Deformation, Shape)>,
    pub(crate) parent: Option<String>,
    /// In a model, whether that moves.
    pub(crate) is_carried: bool,
    /// Each a force at the pivot and a torque.
    pub(crate) loads: Vec<Formula<3>>,
    /// The levels of refinement that go with its wall.
    pub(crate) refine: u8,
    /// The file and line that declare it, if any.
    pub(crate) place: String,
    /// If it is no solid.
    pub(crate) fluid: Option<std::sync::Arc<super::OtherFluid>>,
    pub(crate) elasticity: Option<std::sync::Arc<crate::structures::Elasticity>>,
}

/// How the fluid may move a body, on top of its prescribed motion.
#[derive(Clone, Debug)]
pub(crate) struct Freedom {
    pub mass: Mass,
    /// About the centroid, in place of what the shape gives.
    pub inertia: Option<f64>,
    pub surface_tension: f64,
    /// The gap across which other walls repel it, unless that goes by the cells.
    pub contact_range: Option<f64>,
    pub restitution: f64,
    pub coordinates: Vec<Coordinate>,
    /// Whether they were not listed, and so are all that the body can have.
    pub all_by_default: bool,
}

impl Freedom {
    /// The coordinates that carry the frame of a fluid, or of an elastic body that nothing holds,
    /// along with its centroid.
    pub(super) fn of_centroid(mass: Mass, axisymmetric: bool) -> Self {
        let kinds = [Kind::X, Kind::Y].into_iter().skip(axisymmetric.into());
        let coordinate = |kind: Kind| Coordinate {
            kind,
            stiffness: 0.0,
            damping: 0.0,
            displacement: 0.0,
            velocity: 0.0,
            limits: [f64::NEG_INFINITY, f64::INFINITY],
        };
        Self {
            mass,
            inertia: None,
            surface_tension: 0.0,
            contact_range: None,
            restitution: 0.0,
            coordinates: kinds.map(coordinate).collect(),
            all_by_default: false,
        }
    }
}

/// That of an elastic body is of what is held.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Mass {
    /// None was given, as an elastic body needs none.
    OfMaterial,
    Density(f64),
    /// Spread evenly over the solid, or along the wall if there is none.
    Total(f64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Coordinate {
    pub kind: Kind,
    pub stiffness: f64,
    pub damping: f64,
    /// Its value and its rate at t = 0.
    pub displacement: f64,
    pub velocity: f64,
    /// Its end stops, which may be infinite.
    pub limits: [f64; 2],
}

/// What a free coordinate is of its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    X,
    Y,
    Angle,
    /// The logarithm of the stretch along the body's y axis, at constant volume.
    Shape,
    /// The angle of a solid of revolution about its axis. Its outline does not show it.
    Turn,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::X, Self::Y, Self::Angle, Self::Shape];
    /// As a script writes them.
    pub const NAMES: [&str; 4] = ["x", "y", "angle", "shape"];

    pub fn name(self) -> &'static str {
        match self {
            Self::Turn => Self::Angle.name(),
            _ => Self::NAMES[self as usize],
        }
    }

    /// Which of a pose's five parts it is added to, if it is to one.
    pub fn part_of_pose(self) -> Option<usize> {
        (self < Self::Shape).then_some(self as usize)
    }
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
            deformation: None,
            parent: None,
            is_carried: false,
            loads: Vec::new(),
            refine: 0,
            place: String::new(),
            fluid: None,
            elasticity: None,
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
        Self {
            wall: Some(condition),
            ..self
        }
    }

    /// Moves its material point (x, y) to this place at time t, in its own frame.
    pub fn deform(self, place: [Expr; 2]) -> Self {
        Self {
            deformation: Some((
                Deformation::new(place, "the deformation"),
                self.shape.clone(),
            )),
            ..self
        }
    }

    /// Mounts it on another body, in whose frame its place and its motion then are.
    pub fn parent(self, name: &str) -> Self {
        Self {
            parent: Some(name.to_owned()),
            ..self
        }
    }

    /// Adds a force at its pivot, and a torque. They may read `u`, `v`, `angle`, `spin` and the
    /// states.
    pub fn load(mut self, [x, y]: [Expr; 2], torque: Expr) -> Self {
        self.loads.push(Formula::new([x, y, torque], "the load"));
        self
    }

    /// Keeps this many levels of refinement at its wall, wherever it goes.
    pub fn refine(self, levels: u8) -> Self {
        Self {
            refine: levels,
            ..self
        }
    }

    pub(crate) fn moves(&self) -> bool {
        self.frame_moves() || self.changes_shape()
    }

    pub(crate) fn frame_moves(&self) -> bool {
        self.motion.moves() || self.freedom.is_some() || self.is_carried
    }

    /// In its own frame.
    pub(crate) fn changes_shape(&self) -> bool {
        self.shape.deforms() || self.fluid.is_some() || self.elasticity.is_some()
    }

    pub(crate) fn has_limits(&self) -> bool {
        self.freedom
            .iter()
            .flat_map(|freedom| &freedom.coordinates)
            .any(|own| own.limits.iter().any(|stop| stop.is_finite()))
    }

    pub(crate) fn stretches(&self) -> bool {
        self.changes(3)
            || self.changes(4)
            || self
                .motion
                .pose(self.at, 0.0)
                .is_ok_and(|pose| pose.value[3..] != [1.0; 2])
    }

    /// Whether one of the five parts of its pose may change.
    pub(crate) fn changes(&self, part: usize) -> bool {
        let mut coordinates = self.freedom.iter().flat_map(|freedom| &freedom.coordinates);
        (self.is_carried && part < 3)
            || self.motion.changes(part)
            || coordinates.any(|coordinate| {
                coordinate
                    .kind
                    .part_of_pose()
                    .map_or(part > 2 && coordinate.kind == Kind::Shape, |own| {
                        own == part
                    })
            })
    }

    pub(crate) fn rule(&self) -> &Rule {
        self.wall
            .as_ref()
            .map_or(&Rule::NoSlip, |condition| &condition.rule)
    }

    /// An error about this body.
    pub(crate) fn fault(&self, what: impl std::fmt::Display) -> crate::Error {
        let sort = self.fluid.as_ref().map_or("body", |fluid| fluid.sort());
        crate::Error::input(format!("{sort} `{}` {what}", self.name)).at(&self.place)
    }
}
