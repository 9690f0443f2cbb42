//! A scalar's conditions on the boundary.
//!
//! A value g is imposed weakly, so that a layer too thin for the grid is left out rather than
//! turned into wiggles:
//!
//! ∮ −D ∂c/∂n v − D ∂v/∂n (c − g) + (λ + inflow) (c − g) v.
//!
//! Where fluid enters and no value is given, diffusion alone would hold the condition on the flux
//! g, too weakly to be stable. So what enters has the value a way ℓ inside, the nodes' spacing,
//! which adds ∮ inflow ℓ (∂c/∂n − g/D) v. That leaves a wiggle along the wall neutral, and any
//! error could make it grow; ∮ inflow ℓ² ∂c/∂s ∂v/∂s damps it, where diffusion does not.

use super::surface_motion::SurfaceMotion;
use super::transport::Balance;
use crate::error::Result;
use crate::fem::{Coupling, Crossing, Dual, Stage, Term, Vector, Wall, each_wall};
use crate::formula::Formula;
use crate::plane::norm;
use crate::problem::{Exchange, Model};

pub struct WallExchange {
    pub scalar: usize,
}

impl Term for WallExchange {
    fn coupling(&self, model: &Model) -> Coupling {
        let scalar = &model.problem.scalars[self.scalar];
        let formulas = model
            .problem
            .sites()
            .filter_map(|site| scalar.exchange(site)?.formula());
        Balance::in_fluid(model, self.scalar)
            .coupling(model)
            .with_laws(model, formulas)
    }

    fn add_wall<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
        let Some(balance) = Balance::in_any_fluid(stage.model(), self.scalar, wall.points.fluid())
        else {
            return Ok(());
        };
        let exchange = stage.model().problem.scalars[self.scalar].exchange(wall.owner);
        let inflow = balance.capacity * (-outflow(stage, wall)?).at_least(0.0);
        add_condition(stage, wall, &balance, exchange, inflow)
    }

    fn add_interface<'a>(&self, stage: &Stage<'a>, crossing: &Crossing<'a>) -> Result<()> {
        self.add_wall(stage, &crossing.wall)
    }

    fn transfer<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<Option<(usize, f64)>> {
        let Some(balance) = Balance::in_any_fluid(stage.model(), self.scalar, wall.points.fluid())
        else {
            return Ok(None);
        };
        let flux = match stage.model().problem.scalars[self.scalar].exchange(wall.owner) {
            Some(Exchange::Value(value)) => Imposed::new(stage, wall, &balance, value)?.flux,
            Some(Exchange::Flux(flux)) => given_flux(stage, wall, flux)?,
            Some(Exchange::Adsorb { .. }) => {
                balance.diffusivity(wall.true_points)?
                    * wall.points.gradient(balance.field).dot(wall.normal)
            }
            Some(Exchange::Conducts(_)) | None => return Ok(None),
        };
        Ok(Some((self.scalar, wall.points.integral(flux))))
    }
}

/// `inflow` is the speed at which the medium enters, times its capacity.
pub fn add_condition<'a>(
    stage: &Stage<'a>,
    wall: &Wall<'a>,
    balance: &Balance,
    exchange: Option<&Exchange>,
    inflow: Dual<'a>,
) -> Result<()> {
    let points = wall.points;
    let field = balance.field;
    let slope = || points.gradient(field).dot(wall.normal);
    let flux = match exchange {
        Some(Exchange::Value(value)) => return add_value(stage, wall, balance, value, inflow),
        Some(Exchange::Flux(flux)) => given_flux(stage, wall, flux)?,
        Some(&Exchange::Adsorb {
            length,
            diffusivity,
        }) => {
            SurfaceMotion::of(stage, wall)?.add_transport(stage, wall, field, length, diffusivity);
            // The wall's own balance holds the value there, unless it is thin against the cell.
            points.test(
                field,
                inflow * (spacing(wall) + -length).at_least(0.0) * slope(),
            );
            return Ok(());
        }
        Some(Exchange::Conducts(_)) => return Ok(()),
        None => points.constant(0.0),
    };
    balance.add_gain(points, flux);
    if points.greatest(inflow) > 0.0 {
        let diffusivity = balance.diffusivity(wall.true_points)?;
        let spacing = spacing(wall);
        let upwinding = inflow * spacing;
        points.test(
            field,
            upwinding * (slope() - flux * diffusivity.inverse_or_zero()),
        );
        let damping = upwinding * upwinding * spacing * (upwinding + diffusivity).inverse_or_zero();
        let tangent = wall.normal.left();
        points.test_gradient(
            field,
            (damping * points.gradient(field).dot(tangent)) * tangent,
        );
    }
    Ok(())
}

/// The parts of a value's terms.
struct Imposed<'a> {
    diffusivity: Dual<'a>,
    /// c − g.
    mismatch: Dual<'a>,
    /// λ (c − g).
    penalty: Dual<'a>,
    /// Into the medium: D ∂c/∂n less the penalty.
    flux: Dual<'a>,
}

impl<'a> Imposed<'a> {
    fn new(
        stage: &Stage<'a>,
        wall: &Wall<'a>,
        balance: &Balance,
        value: &Formula<1>,
    ) -> Result<Self> {
        let bank = balance.bank(stage, wall.true_points)?;
        let mismatch = wall.true_points.value(balance.field) - wall.data(stage, value)?;
        let penalty = bank.inverse_length * bank.diffusivity * mismatch;
        let flux =
            bank.diffusivity * wall.points.gradient(balance.field).dot(wall.normal) - penalty;
        Ok(Self {
            diffusivity: bank.diffusivity,
            mismatch,
            penalty,
            flux,
        })
    }
}

fn add_value<'a>(
    stage: &Stage<'a>,
    wall: &Wall<'a>,
    balance: &Balance,
    value: &Formula<1>,
    inflow: Dual<'a>,
) -> Result<()> {
    let Imposed {
        diffusivity,
        mismatch,
        penalty,
        flux,
    } = Imposed::new(stage, wall, balance, value)?;
    wall.points.test(balance.field, -(flux + penalty));
    wall.points
        .test_gradient(balance.field, (-diffusivity * mismatch) * wall.normal);
    wall.true_points
        .test(balance.field, penalty + inflow * mismatch);
    Ok(())
}

fn given_flux<'a>(stage: &Stage<'a>, wall: &Wall<'a>, flux: &Formula<1>) -> Result<Dual<'a>> {
    if flux.is_law() {
        wall.true_points.law(flux)
    } else {
        wall.data(stage, flux)
    }
}

/// The speed at which fluid leaves through a wall.
pub fn outflow<'a>(stage: &Stage<'a>, wall: &Wall<'a>) -> Result<Dual<'a>> {
    let is_tight = wall.rule.formula().is_none() && !wall.rule.is_open();
    if is_tight && (wall.owner.body().is_some() || stage.model().followed.is_none()) {
        return Ok(wall.points.constant(0.0));
    }
    let velocity = if wall.rule.is_open() {
        wall.points.velocity()
    } else {
        wall.given_velocity(stage)?
    };
    Ok(stage.strength * (velocity - wall.own_velocity(stage)?).dot(wall.normal))
}

/// Of the nodes along the normal.
fn spacing<'a>(wall: &Wall<'a>) -> Dual<'a> {
    let space = wall.points.space();
    let [width, height] = space.rect(wall.points.piece()).size();
    wall.points.given(|k| {
        let [x, y] = wall.quadrature[k].normal;
        norm([x * width, y * height]) / space.grid().degree as f64
    })
}

/// Whether nothing flows in or out of the box: less than a millionth of what flows along its walls,
/// which is more than round-off and the arcs can make.
pub fn is_tight(stage: &Stage) -> Result<bool> {
    const TIGHT: f64 = 1e-6;
    let model = stage.model();
    let rules = || {
        model
            .problem
            .sites()
            .map(|site| model.problem.rule_at(site))
    };
    if model.followed.is_none() && rules().all(|rule| !rule.is_open() && rule.formula().is_none()) {
        return Ok(true);
    }
    let flows = each_wall(
        stage,
        &stage.space().domain.boundary_pieces(),
        |stage, wall| {
            let velocity = if wall.rule.is_open() {
                wall.points.velocity()
            } else {
                wall.given_velocity(stage)?
            };
            let own = wall.own_velocity(stage)?;
            let length = |vector: Vector| wall.points.integral(vector.dot(vector).sqrt());
            let through = (velocity - own).dot(wall.true_normal);
            Ok(vec![(
                length(through * wall.normal),
                length(velocity - own) + length(own),
            )])
        },
    )?;
    let through: f64 = flows.iter().map(|flow| flow.0).sum();
    let along: f64 = flows.iter().map(|flow| flow.1).sum();
    Ok(through <= TIGHT * along)
}
