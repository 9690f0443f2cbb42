//! Fluids and gases other than the case's own.
//!
//! Each is one of the problem's bodies, so that species, scalars and the grid can name it as they
//! name any. That body's own shape is empty.

use super::{Body, Diffusivity, Exchange, Freedom, Mass, Method, Model, Problem};
use super::{Rule, Scheme, Site};
use crate::error::Result;
use crate::formula::Formula;
use crate::geometry::{
    ContactLine, Curve, Cutting, Domain, Flexure, Owner, Pose, Scene, Shape, Wetting,
};
use crate::grid::Side;
use crate::plane::*;

/// A given velocity runs along its wall if less than this share of it goes through.
const TANGENTIAL: f64 = 1e-6;
/// The share by which the volume within a fluid's first curves may differ from that of its shape.
const ROUNDED_CORNERS: f64 = 0.02;

#[derive(Clone)]
pub struct OtherFluid {
    /// What it fills at t = 0.
    pub shape: Shape,
    pub matter: Matter,
    pub tension: Formula<1>,
    /// By the name of the body or side.
    pub angles: Vec<(String, Wetting)>,
    /// The thickness at which a film or a neck breaks.
    pub merge: Option<f64>,
}

#[derive(Clone)]
pub enum Matter {
    /// What is not given is the case's own.
    Liquid {
        density: Option<f64>,
        viscosity: Option<Diffusivity>,
    },
    /// With no pressure, each part keeps its volume.
    Gas { pressure: Option<Formula<1>> },
}

/// The kinematic viscosity of one fluid.
#[derive(Clone, Copy)]
pub enum Viscous<'a> {
    Constant(f64),
    Law(&'a Formula<1>),
}

impl OtherFluid {
    pub fn new(shape: Shape, matter: Matter) -> Self {
        Self {
            shape,
            matter,
            tension: Formula::new([0.0.into()], "the tension"),
            angles: Vec::new(),
            merge: None,
        }
    }

    pub fn is_gas(&self) -> bool {
        matches!(self.matter, Matter::Gas { .. })
    }

    pub fn pressure(&self) -> Option<&Formula<1>> {
        match &self.matter {
            Matter::Gas { pressure } => pressure.as_ref(),
            Matter::Liquid { .. } => None,
        }
    }

    /// As a script declares it.
    pub fn sort(&self) -> &'static str {
        if self.is_gas() { "gas" } else { "fluid" }
    }
}

impl Body {
    pub(crate) fn of_fluid(name: &str, fluid: OtherFluid) -> Self {
        Self {
            wall: Some(super::Condition::of(Rule::Interface)),
            fluid: Some(fluid.into()),
            ..Self::new(name, Shape::nothing())
        }
    }
}

impl Problem {
    /// Each with its body.
    pub(crate) fn other_fluids(&self) -> impl Iterator<Item = (usize, &OtherFluid)> {
        let bodies = self.bodies.iter().enumerate();
        bodies.filter_map(|(index, body)| Some((index, body.fluid.as_deref()?)))
    }

    pub(crate) fn has_other_fluids(&self) -> bool {
        self.other_fluids().next().is_some()
    }

    /// That of a body which has an interface.
    pub(crate) fn other_fluid(&self, body: usize) -> &OtherFluid {
        let fluid = self.bodies[body].fluid.as_deref();
        fluid.expect("only another fluid has an interface")
    }

    pub(crate) fn is_gas(&self, body: usize) -> bool {
        self.bodies[body]
            .fluid
            .as_ref()
            .is_some_and(|own| own.is_gas())
    }

    /// Over the case's own. A `fluid` is as `Domain::fluid_of` gives it.
    #[inline]
    pub(crate) fn relative_density(&self, fluid: Option<usize>) -> f64 {
        match fluid.map(|body| &self.other_fluid(body).matter) {
            Some(Matter::Liquid {
                density: Some(density),
                ..
            }) => density / self.density,
            Some(Matter::Gas { .. }) => 0.0,
            _ => 1.0,
        }
    }

    pub(crate) fn viscosity_of(&self, fluid: Option<usize>) -> Viscous<'_> {
        match fluid.map(|body| &self.other_fluid(body).matter) {
            Some(Matter::Liquid {
                viscosity: Some(own),
                ..
            }) => match own {
                Diffusivity::Constant(value) => Viscous::Constant(*value),
                Diffusivity::Law(law) => Viscous::Law(law),
            },
            _ => (self.viscosity_law.as_ref())
                .map_or(Viscous::Constant(self.viscosity), Viscous::Law),
        }
    }

    /// Those of all the fluids.
    pub(crate) fn viscosity_laws(&self) -> impl Iterator<Item = &Formula<1>> {
        let of_others = self
            .other_fluids()
            .filter_map(|(_, fluid)| match &fluid.matter {
                Matter::Liquid { viscosity, .. } => viscosity.as_ref()?.law(),
                Matter::Gas { .. } => None,
            });
        self.viscosity_law.iter().chain(of_others)
    }

    /// Whether a scalar is in a fluid.
    pub(crate) fn lives_in(&self, scalar: usize, fluid: Option<usize>) -> bool {
        let conducts = |body: usize| self.scalars.get(scalar).and_then(|own| own.conductor(body));
        fluid.is_none_or(|body| conducts(body).is_some())
    }

    /// The fluids that a scalar is in.
    pub(crate) fn hosts(&self, scalar: usize) -> impl Iterator<Item = Option<usize>> {
        let others = self.other_fluids().map(|(body, _)| Some(body));
        [None]
            .into_iter()
            .chain(others)
            .filter(move |&fluid| self.lives_in(scalar, fluid))
    }

    /// How much of a scalar a unit value of it is, in a unit volume of a fluid.
    pub(crate) fn capacity_in(&self, scalar: usize, fluid: Option<usize>) -> f64 {
        let conductor = |body: usize| self.scalars.get(scalar)?.conductor(body);
        fluid.map_or(1.0, |body| conductor(body).map_or(0.0, |own| own.capacity))
    }

    pub(crate) fn validate_fluid(&self, index: usize, fluid: &OtherFluid) -> Result<()> {
        let body = &self.bodies[index];
        for (name, wetting) in &fluid.angles {
            let site = self
                .site_named(name)
                .map_err(|error| body.fault(format!("has in its `angles` an {error}")))?;
            let fault = match (self.rule_at(site), wetting) {
                (Rule::Interface, _) => "which is no wall: other fluids may not meet; drop it",
                (Rule::Periodic, _) => "which is periodic; drop it",
                _ if site == Site::Side(Side::Left) && self.has_axis() => {
                    "which is the axis; drop it"
                }
                (_, Wetting::Angle(angle)) if !(*angle > 0.0 && *angle < std::f64::consts::PI) => {
                    "which must be in radians, between 0 and π"
                }
                _ => continue,
            };
            return Err(body.fault(format!("has an angle on `{name}`, {fault}")));
        }
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        let mut of_scalars = self
            .scalars
            .iter()
            .filter_map(|own| own.exchange(Site::Body(index)));
        let is_followed = |turns: bool| self.follow == Some((body.name.clone(), turns));
        let default = Method::default();
        let fault = if fluid.shape.has_thin_part() {
            "must fill a shape that has an inside, not a wall of no thickness"
        } else if fluid.shape.deforms() {
            "fills its shape only at t = 0, and then goes with the flow; take t out of the level set"
        } else if Side::NAMES.contains(&&*body.name) {
            "has the name of a side; choose another"
        } else if self
            .bodies
            .iter()
            .any(|own| own.parent.as_ref() == Some(&body.name))
        {
            "cannot be a `parent`; mount that body on a solid"
        } else if fluid.tension.parts[0]
            .constant()
            .is_some_and(|own| !is_positive(own) && own != 0.0)
        {
            "needs a finite `tension` that is not negative"
        } else if fluid.merge.is_some_and(|own| !is_positive(own))
            || !(fluid.is_gas() || is_positive(self.relative_density(Some(index))))
            || matches!(self.viscosity_of(Some(index)), Viscous::Constant(own) if !is_positive(own))
        {
            "needs a positive `density`, `viscosity` and `merge`"
        } else if fluid.merge.is_some() && self.scheme == Scheme::Steady {
            "has `merge`, which needs a run in time; drop it, or `scheme: Steady`"
        } else if fluid.is_gas() && of_scalars.any(|own| matches!(own, Exchange::Conducts(_))) {
            "has no flow inside, so no scalar `conducts` into it; make it a `fluid`, or give a `value` or `flux`"
        } else if is_followed(true) {
            "has no angle for the grid to turn with; drop `turns` from `grid.follow`"
        } else if (Method {
            convection: default.convection,
            ..self.method
        }) != default
        {
            "cannot have the paper's `Shifted`, `Snap`, `Global` or `Aslam`; drop those from `method`"
        } else if self.exact.as_ref().is_some_and(|exact| exact.manufactured) {
            "is not in the forcing that `manufactured` derives; write `exact`, and the `forcing` yourself"
        } else {
            return Ok(());
        };
        Err(body.fault(fault))
    }

    fn has_axis(&self) -> bool {
        self.axisymmetric && self.bounds.low[0] == 0.0
    }

    /// A fluid that the grid follows gets free coordinates, which go with its centroid.
    pub(super) fn free_followed_fluid(&mut self) {
        let followed = self
            .follow
            .as_ref()
            .and_then(|own| self.body_index(&own.0).ok());
        let Some(body) = followed.filter(|&body| self.bodies[body].fluid.is_some()) else {
            return;
        };
        let mass = Mass::Total(self.density);
        self.bodies[body].freedom = Some(Freedom::of_centroid(mass, self.axisymmetric));
    }
}

impl Model {
    /// The curves round the shapes that the other fluids fill. The `poses` are on the grid, here
    /// and below.
    pub fn first_curves(&self, poses: &[Pose]) -> Result<Vec<Curve>> {
        let problem = &self.problem;
        let mut curves = Vec::new();
        let mut volumes = Vec::new();
        if !self.has_other_fluids {
            return Ok(curves);
        }
        let walls = self.scene(0.0, poses.to_vec(), &[])?;
        let all = volume(&self.domain(0.0, poses.to_vec(), Vec::new(), &[])?);
        for (index, fluid) in problem.other_fluids() {
            let bodies = problem.bodies.iter().map(|body| body.shape.at_time(0.0));
            let mut shapes = bodies.collect::<Result<Vec<_>>>()?;
            shapes[index] = fluid.shape.clone();
            let scene = Scene::new(&self.grid, 0.0, shapes.iter(), poses.to_vec());
            let outside = Domain::new(&self.grid, scene, Cutting::default())?;
            let own = outside.curves_round(index, &walls)?;
            if own.is_empty() {
                return Err(problem.bodies[index].fault(
                    "has no interface in the box; it must fill some of the fluid's room, but not all",
                ));
            }
            curves.extend(own);
            volumes.push((index, all - volume(&outside)));
        }
        self.check_first_curves(poses, &curves, &volumes)?;
        Ok(curves)
    }

    /// `volumes` are those of each fluid's shape.
    fn check_first_curves(
        &self,
        poses: &[Pose],
        curves: &[Curve],
        volumes: &[(usize, f64)],
    ) -> Result<()> {
        let bodies = &self.problem.bodies;
        let domain = self.domain(0.0, poses.to_vec(), curves.to_vec(), &[]).map_err(|error| {
            bodies[curves[curves.len() - 1].body].fault(format!(
                "cannot start, as {error}; keep other fluids apart, with the case's own between them, \
                 and refine the grid where a shape is thin"
            ))
        })?;
        for &(body, of_shape) in volumes {
            let parts = domain.phases.parts.iter().filter(|part| part.body == body);
            let within: f64 = parts.map(|part| part.volume).sum();
            if (within - of_shape).abs() > ROUNDED_CORNERS * of_shape {
                return Err(bodies[body].fault(
                    "fills a pocket that has no interface, or is too fine for the grid; take that \
                     pocket out of its shape, or refine the grid",
                ));
            }
        }
        Ok(())
    }

    /// The curves as they are cut out of the grid: with their ends on the walls.
    pub fn landed(
        &self,
        t: f64,
        poses: &[Pose],
        mut curves: Vec<Curve>,
        flexures: &[Flexure],
    ) -> Result<Vec<Curve>> {
        if curves.iter().any(Curve::has_ends) {
            let walls = self.scene(t, poses.to_vec(), flexures)?;
            for curve in &mut curves {
                walls.land(&self.grid, curve);
            }
        }
        Ok(curves)
    }

    /// Gives a contact line what its wall asks of it. Where fluid is let in, it stays in its place
    /// unless it is given an angle.
    pub(super) fn wet(&self, line: &mut ContactLine, body: usize, t: f64) {
        let problem = &self.problem;
        let site = Site::from(line.wall.owner);
        let rule = self.rule(line.wall.owner, self.grid.locate(line.at));
        let mut inflow = 0.0;
        if let (Rule::Velocity(formula), Owner::Side(_)) = (rule, line.wall.owner) {
            let inputs = self.inputs(&self.initial_states());
            let velocity = formula.raw_with(&[line.at], t, &inputs)[0];
            inflow = -dot(velocity, line.wall.normal);
            inflow *= f64::from(inflow.abs() > TANGENTIAL * norm(velocity));
        }
        let mut angles = problem.other_fluid(body).angles.iter();
        match angles.find(|(name, _)| problem.site_named(name).is_ok_and(|own| own == site)) {
            Some((_, wetting)) => line.wetting = *wetting,
            None if inflow > 0.0 => line.wetting = Wetting::Pinned,
            None => {}
        }
        line.needs_slip =
            line.wetting != Wetting::Pinned && inflow == 0.0 && !rule.slips() && !rule.is_open();
    }
}

fn volume(domain: &Domain) -> f64 {
    let of_piece =
        |piece: usize| -> f64 { domain.points(piece).iter().map(|own| own.weight).sum() };
    domain.pieces().map(of_piece).sum()
}
