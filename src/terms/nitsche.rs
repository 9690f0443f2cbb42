//! Wall conditions by Nitsche's method, and the loads that they imply.
//!
//! With the flux f(u, p) = σ n − p n and the mismatch m = P (u(z) − g(z)), the wall adds
//!
//! ∮ −f(u, p)·v − f(v, q)·m + λ m·v(z) + μ (m·n) (v(z)·n).
//!
//! z is the point itself, or on a chord the nearest point of the true wall. P is the identity, or
//! on a slip wall the projection on the normal; there the fluid's shear stress in the first term is
//! replaced by the friction that the wall bears. A free coordinate feels the same traction, tested
//! with its mode, and an elastic body's node with its function. In a whole cell `Sides` fixes the velocity, and only the friction is left.

use super::viscosity::Viscosity;
use super::{has_no_viscosity_law, stress};
use crate::error::Result;
use crate::fem::{Coupling, Dual, Field, Medium, Part, Stage, Term, Vector, Wall, each_wall};
use crate::plane::{Affine, Vec2, lerp, scale, sub};
use crate::problem::{Model, Rule};

/// What the fluid exerts at one quadrature point of a body, on the grid and in its axes.
#[derive(Clone, Copy, Debug)]
pub struct WallLoad {
    pub body: usize,
    pub cell: usize,
    pub at: Vec2,
    /// From the body's pivot.
    pub arm: Vec2,
    /// Into the fluid.
    pub normal: Vec2,
    pub area: f64,
    pub traction: Vec2,
}

pub struct Nitsche;

/// The parts of the condition on one wall.
struct Condition<'a> {
    viscosity: Viscosity<'a>,
    /// m.
    mismatch: Vector<'a>,
    /// λ m + μ (m·n) n.
    penalty: Vector<'a>,
    /// f, with the shear stress that the wall bears.
    flux: Vector<'a>,
}

impl Term for Nitsche {
    fn coupling(&self, model: &Model) -> Coupling {
        let problem = &model.problem;
        Coupling::of_flow().with_laws(
            model,
            problem
                .sites()
                .filter_map(|site| problem.rule_at(site).formula()),
        )
    }

    fn add_wall<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
        if wall.rule.is_open() {
            return Ok(());
        }
        if !wall.is_cut() {
            if let Some(grip) = wall.inverse_slip_length().filter(|grip| !grip.is_zero()) {
                let viscosity = Viscosity::at(stage, wall.points)?;
                let slip = wall.points.velocity() - wall.given_velocity(stage)?;
                wall.points
                    .test_velocity(friction(wall, viscosity, grip, slip));
            }
            return Ok(());
        }
        let Some(condition) = Condition::new(stage, wall)? else {
            return Ok(());
        };
        wall.points.test_velocity(-condition.flux);
        wall.true_points.test_velocity(condition.penalty);
        condition
            .viscosity
            .test_flux(wall.points, wall.normal, -condition.mismatch);
        wall.points
            .test(Field::Pressure, condition.mismatch.dot(wall.normal));
        if wall.is_shifted {
            add_gap(wall);
        }
        if stage.iterate.unknown.contains(&Field::Rates) {
            condition.add_to_modes(stage, wall)?;
        }
        if let Some(flexing) = wall.flexing.filter(|own| own.is_unknown()) {
            flexing.test(Part::Value, condition.flux - condition.penalty);
        }
        Ok(())
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        has_no_viscosity_law(stage)
    }
}

impl<'a> Condition<'a> {
    /// None where all of it vanishes.
    fn new(stage: &Stage<'a>, wall: &Wall<'a>) -> Result<Option<Self>> {
        let slip = wall.true_points.velocity() - wall.given_velocity(stage)?;
        if slip.is_zero() {
            return Ok(None);
        }
        let normal = wall.true_normal;
        let viscosity = Viscosity::at(stage, wall.true_points)?;
        let mut flux =
            viscosity.flux(wall.points, wall.normal) - wall.points.pressure() * wall.normal;
        let through = slip.dot(normal) * normal;
        let mut mismatch = slip;
        if let Some(grip) = wall.inverse_slip_length() {
            let gradient = wall.true_points.velocity_gradient();
            let shear = viscosity.value
                * (gradient + gradient.transposed())
                    .apply(normal)
                    .dot(normal.left());
            flux = flux
                - (shear * wall.normal.dot(normal)) * normal.left()
                - friction(wall, viscosity, grip, slip);
            mismatch = through;
        }
        let piece = wall.points.piece();
        let discretisation = stage.discretisation(Medium::Fluid);
        let scales = stage.scales_at(wall.points);
        let walled = discretisation.walled_share(piece);
        let whole = scales.wall_penalty(
            viscosity.penalty(discretisation.inverse_length(piece)),
            walled,
        );
        let penalty = whole * mismatch + scales.normal_penalty(walled) * through;
        Ok(Some(Self {
            viscosity,
            mismatch,
            penalty,
            flux,
        }))
    }

    /// ν ∇uᵀ n of a solenoidal field, from its derivatives along the wall alone: what the true
    /// stress has on top of the flux.
    fn transposed(&self, wall: &Wall<'a>, velocity: Vector<'a>, along: Vector<'a>) -> Vector<'a> {
        if self.viscosity.is_symmetric {
            return wall.points.constant_vector([0.0; 2]);
        }
        let tangent = wall.normal.left();
        let stretching = along.dot(tangent) + wall.points.hoop() * velocity.x;
        self.viscosity.value * (along.dot(wall.normal) * tangent - stretching * wall.normal)
    }

    fn transposed_of_fluid(&self, wall: &Wall<'a>) -> Vector<'a> {
        self.transposed(
            wall,
            wall.points.velocity(),
            wall.points.velocity_gradient().apply(wall.normal.left()),
        )
    }

    fn transposed_of_body(&self, wall: &Wall<'a>, field: &Affine) -> Vector<'a> {
        self.transposed(
            wall,
            wall.of_body(wall.true_points, field),
            wall.points
                .constant_tensor(field.linear)
                .apply(wall.normal.left()),
        )
    }

    /// Where the fluid moves with a rigid wall, ν ∇uᵀ n comes from the wall's own velocity. Between
    /// two modes its integral round a body is symmetric, and is taken so at each point; the
    /// tangent then stays symmetric, which halves the work of its factors.
    fn add_to_modes(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
        let Some(body) = wall.owner.body() else {
            return Ok(());
        };
        let is_rigid = matches!(wall.rule, Rule::NoSlip)
            && stage.model().problem.bodies[body].deformation.is_none()
            && !stage.model().is_elastic(body);
        let points = wall.points;
        let mut rigid_modes = Vec::new();
        for (index, mode) in stage.modes_of(wall.owner) {
            let rate = points.number(Field::Rates, index);
            if is_rigid && !rate.is_zero() {
                rigid_modes.push((
                    rate,
                    wall.of_body(points, &mode.field),
                    self.transposed_of_body(wall, &mode.field),
                ));
            }
        }
        if stage.modes_of(wall.owner).next().is_none() {
            return Ok(());
        }
        let transposed = if is_rigid {
            self.transposed_of_body(wall, &stage.kinematics().body_velocity(body))
        } else {
            self.transposed_of_fluid(wall)
        };
        let traction = self.flux + transposed - self.penalty;
        for (index, mode) in stage.modes_of(wall.owner) {
            let here = wall.of_body(points, &mode.field);
            let mut work = here.dot(traction);
            if wall.is_shifted {
                work =
                    work + (here - wall.of_body(wall.true_points, &mode.field)).dot(self.penalty);
            }
            if !rigid_modes.is_empty() {
                let own = self.transposed_of_body(wall, &mode.field);
                for &(rate, velocity, transposed) in &rigid_modes {
                    work = work + rate * (0.5 * (here.dot(transposed) + velocity.dot(own)));
                }
            }
            points.test_number(Field::Rates, index, points.density() * work);
        }
        Ok(())
    }
}

/// What the wall holds back of fluid that slips along it: (ν/ℓ) times its tangential velocity.
/// `grip` is 1/ℓ.
fn friction<'a>(
    wall: &Wall<'a>,
    viscosity: Viscosity<'a>,
    grip: Dual<'a>,
    slip: Vector<'a>,
) -> Vector<'a> {
    let tangent = wall.true_normal.left();
    (grip * viscosity.value * slip.dot(tangent)) * tangent
}

/// Carries the continuity equation across the gap between a chord and the true wall. Without this
/// the constraint differs too much from the transposed pressure gradient, and short steps are
/// unstable.
fn add_gap(wall: &Wall) {
    let all = wall.quadrature;
    let middle = wall
        .points
        .moved(|k| lerp(all[k].at, all[k].on_wall().0, 0.5));
    let width = middle
        .given_vector(|k| sub(all[k].on_wall().0, all[k].at))
        .dot(wall.normal);
    middle.test(Field::Pressure, -(width * middle.divergence()));
}

/// The traction on the bodies: the flux that the discrete equations balance, penalty included.
pub fn loads(stage: &Stage) -> Result<Vec<WallLoad>> {
    let domain = &stage.space().domain;
    let pieces: Vec<usize> = domain.cuts.iter().map(|cut| cut.id).collect();
    each_wall(stage, &pieces, |stage, wall| {
        if wall.owner.body().is_none() {
            return Ok(Vec::new());
        }
        Ok(traction(stage, wall)?.map_or(Vec::new(), |own| WallLoad::all(stage, wall, own)))
    })
}

/// The same on one wall of a body; none where all of it vanishes.
pub fn traction<'a>(stage: &Stage<'a>, wall: &Wall<'a>) -> Result<Option<Vector<'a>>> {
    let Some(condition) = Condition::new(stage, wall)? else {
        return Ok(None);
    };
    let of_solution = condition.penalty - condition.flux - condition.transposed_of_fluid(wall);
    let traction = of_solution + stress::on_body(stage, wall, stress::on_fluid(stage, wall)?)?;
    Ok(Some(wall.points.density() * traction))
}

impl WallLoad {
    /// At each point of a wall, if it is a body's.
    pub fn all(stage: &Stage, wall: &Wall, traction: Vector) -> Vec<Self> {
        let domain = &stage.space().domain;
        let Some(body) = wall.owner.body() else {
            return Vec::new();
        };
        let load = |(k, point): (usize, &crate::geometry::WallPoint)| Self {
            body,
            cell: domain.cell_of(wall.points.piece()),
            at: point.at,
            arm: sub(
                domain.unwrapped(point.owner, point.at),
                domain.scene.poses[body].pivot(),
            ),
            normal: scale(-1.0, point.normal),
            area: point.weight,
            traction: [traction.x.at(k), traction.y.at(k)],
        };
        wall.quadrature.iter().enumerate().map(load).collect()
    }
}
