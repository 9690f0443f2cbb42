//! Swirl: the third component of the velocity, round the axis of a solid of revolution.

use super::{Body, Condition, Kind, Model, Problem, Rule, Site};
use crate::error::{Error, Result};
use crate::formula::{Expr, Formula};
use crate::geometry::Pose;

/// What a wall gives the fluid round the axis.
#[derive(Clone)]
pub struct WallSwirl {
    pub velocity: Formula<1>,
    /// Whether it is that of a rigid turn, the radius times a rate.
    pub is_rigid: bool,
}

/// The third components of the problem's own data.
#[derive(Clone, Default)]
pub struct Swirl {
    pub initial: Option<Formula<1>>,
    pub forcing: Option<Formula<1>>,
    /// Whether the field is there though nothing drives it, as a disturbance needs.
    pub is_wanted: bool,
}

impl Condition {
    /// On a solid of revolution: no slip on a wall that turns about the axis at this rate, a function of
    /// time.
    pub fn rotating(rate: Expr) -> Self {
        Self::turning(&Formula::new([rate], "the rate of rotation"))
    }

    pub(crate) fn turning(rate: &Formula<1>) -> Self {
        let swirl = WallSwirl {
            velocity: Formula::new([&rate.parts[0] * Expr::x()], &rate.origin),
            is_rigid: true,
        };
        Self {
            rule: Rule::NoSlip,
            swirl: Some(swirl),
        }
    }

    /// On a solid of revolution, gives a [`velocity`](Self::velocity) or a [`far_field`](Self::far_field)
    /// its component round the axis.
    pub fn swirl(self, velocity: Expr) -> Self {
        self.with_swirl(Some(Formula::new([velocity], "the swirl")))
    }

    pub(crate) fn with_swirl(self, velocity: Option<Formula<1>>) -> Self {
        let swirl = velocity.map(|velocity| WallSwirl {
            velocity,
            is_rigid: false,
        });
        Self { swirl, ..self }
    }
}

impl Body {
    fn swirl(&self) -> Option<&WallSwirl> {
        self.wall.as_ref()?.swirl.as_ref()
    }

    /// Whether its angle is free, and is to be a turn about the axis even if nothing else swirls.
    fn asks_to_turn(&self) -> bool {
        self.freedom.iter().any(|freedom| {
            let mut coordinates = freedom.coordinates.iter();
            coordinates.any(|own| {
                let is_set_going = own.velocity != 0.0 || own.displacement != 0.0;
                matches!(own.kind, Kind::Angle | Kind::Turn)
                    && (!freedom.all_by_default || is_set_going)
            })
        })
    }
}

impl Problem {
    /// On a solid of revolution, sets the velocity round the axis at t = 0.
    pub fn initial_swirl(mut self, velocity: Expr) -> Self {
        self.swirl.initial = Some(Formula::new([velocity], "the initial swirl"));
        self
    }

    /// On a solid of revolution, sets the force per unit mass round the axis.
    pub fn swirl_forcing(mut self, force: Expr) -> Self {
        self.swirl.forcing = Some(Formula::new([force], "the forcing round the axis"));
        self
    }

    pub(crate) fn swirl_at(&self, site: impl Into<Site>) -> Option<&WallSwirl> {
        match site.into() {
            Site::Body(body) => self.bodies[body].swirl(),
            Site::Side(side) => self.sides[side as usize].as_ref()?.swirl.as_ref(),
        }
    }

    /// Those of all walls.
    pub(crate) fn wall_swirls(&self) -> impl Iterator<Item = &Formula<1>> {
        self.sites()
            .filter_map(|site| Some(&self.swirl_at(site)?.velocity))
    }

    fn swirl_data(&self) -> impl Iterator<Item = &Formula<1>> {
        self.wall_swirls()
            .chain(&self.swirl.initial)
            .chain(&self.swirl.forcing)
    }

    /// Whether the data, or a free body, set the fluid turning.
    pub(crate) fn drives_swirl(&self) -> bool {
        self.swirl_data().next().is_some()
            || (self.axisymmetric && self.bodies.iter().any(Body::asks_to_turn))
    }

    /// Whether the system has the field.
    pub(crate) fn has_swirl(&self) -> bool {
        self.swirl.is_wanted || self.drives_swirl()
    }

    /// On a solid of revolution a free angle is a turn about the axis. A body that has one only by default
    /// keeps it if there is swirl, and its wall is neither driven nor without grip.
    pub(super) fn settle_turns(&mut self) {
        if !self.axisymmetric {
            return;
        }
        let has_swirl = self.drives_swirl();
        for body in &mut self.bodies {
            let is_gripped =
                body.swirl().is_none() && body.rule().slip_length() != Some(f64::INFINITY);
            let keeps_turn = body.asks_to_turn() || (has_swirl && is_gripped);
            if let Some(freedom) = &mut body.freedom {
                freedom
                    .coordinates
                    .retain(|own| own.kind != Kind::Angle || keeps_turn);
                for own in freedom
                    .coordinates
                    .iter_mut()
                    .filter(|own| own.kind == Kind::Angle)
                {
                    own.kind = Kind::Turn;
                }
            }
        }
    }

    pub(super) fn validate_swirl(&self) -> Result<()> {
        if let Some(formula) = self.swirl_data().next() {
            let fault = if !self.axisymmetric {
                Some(
                    "is round an axis, which a plane flow does not have; set `grid.axisymmetric`, or turn a body with `motion: spin(…)`",
                )
            } else if self.exact.as_ref().is_some_and(|exact| exact.manufactured) {
                Some(
                    "gives swirl, which is not in the forcing that `manufactured` derives; write `exact`, and the `forcing` yourself",
                )
            } else {
                None
            };
            if let Some(fault) = fault {
                return Err(Error::input(format!("{} {fault}", formula.origin)));
            }
        }
        for site in self.sites() {
            let takes_swirl = matches!(self.rule_at(site), Rule::Velocity(_) | Rule::FarField(_));
            if let Some(swirl) = self
                .swirl_at(site)
                .filter(|own| !own.is_rigid && !takes_swirl)
            {
                return Err(Error::input(format!(
                    "{} can be given only to a `velocity` or a `far_field`; for a wall that turns, use `rotating`",
                    swirl.velocity.origin
                )));
            }
        }
        if !self.drives_swirl() {
            return Ok(());
        }
        let parents = self.parents()?;
        let carries = |parent: usize, body: usize| {
            std::iter::successors(Some(body), |&own| parents[own]).any(|own| own == parent)
        };
        for (index, body) in self.bodies.iter().enumerate() {
            let is_driven = (0..self.bodies.len()).any(|other| {
                self.bodies[other].swirl().is_some()
                    && (carries(index, other) || carries(other, index))
            });
            let mut coordinates = body.freedom.iter().flat_map(|own| &own.coordinates);
            let turns = coordinates.any(|own| own.kind == Kind::Turn);
            let fault = if body.elasticity.is_some() {
                "is elastic, and its twist under swirl is not solved for; make it rigid, or drop the swirl"
            } else if turns && is_driven {
                "is free to turn, but it or a body joined to it is `rotating`; drop that, or write `moves: [\"y\"]`"
            } else if turns && (body.changes_shape() || body.stretches()) {
                "changes its shape, so its free turn about the axis is not solved for; write `moves: [\"y\"]`"
            } else {
                continue;
            };
            return Err(body.fault(fault));
        }
        Ok(())
    }
}

impl Model {
    /// A body's pose as scripts read it: on a solid of revolution, with its free turn for its angle.
    pub fn with_turn(
        &self,
        body: usize,
        mut pose: Pose,
        coordinates: &[f64],
        rates: &[f64],
    ) -> Pose {
        for (k, (owner, coordinate)) in self.problem.coordinates().enumerate() {
            if coordinate.kind == Kind::Turn && self.lineage(body).any(|own| own == owner) {
                pose.value[2] += coordinates[k];
                pose.rate[2] += rates[k];
            }
        }
        pose
    }
}
