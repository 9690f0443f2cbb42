//! Joins the flow to an interface.
//!
//! Two fluids are joined by Nitsche's method (Hansbo, Larson and Zahedi 2014). With the jump [u]
//! and the flux f = ρ (σ n − p n):
//!
//! ∮ −{f(u, p)}·[v] − {f(v, q)}·[u] + λ [u]·[v].
//!
//! As in a `Joint`, the mean favours the side that needs the lesser penalty, and λ is the two in
//! series, so no ratio of densities or viscosities spoils it. The interface moves with the mean ⟨u⟩
//! that has the weights the other way round, which is the one that keeps each fluid's volume. Beside
//! a gas, ⟨u⟩ is the liquid's own.
//!
//! The interface's normal speed a and the traction T that it bears are splines χ:
//!
//! ∮ T n·⟨v⟩ + (⟨u⟩·n − a) χ.
//!
//! `tension` has the equation of T. The flow feels only the part of the curvature that can move the
//! curve, so a drop has a shape in which it is exactly at rest (Barrett, Garcke and Nürnberg 2013).
//!
//! On the way to a steady shape the fluid passes many knots in one move δ, so there the second term
//! also has what that changes: −(u·t) ∂δ/∂s, and δ ∂(u·n)/∂n where that damps it.

use super::has_no_viscosity_law;
use super::tension::displacement;
use super::viscosity::Viscosity;
use crate::error::Result;
use crate::fem::{Coupling, Crossing, Dual, Field, Medium, Points, Stage, Term, Vector};
use crate::problem::Model;

pub struct Interface;

/// The sides of an interface, each with its weight in ⟨u⟩.
pub struct Mean<'a>(Vec<(Points<'a>, Dual<'a>)>);

impl Term for Interface {
    fn coupling(&self, _: &Model) -> Coupling {
        Coupling::of_interfaces()
    }

    fn add_interface<'a>(&self, stage: &Stage<'a>, crossing: &Crossing<'a>) -> Result<()> {
        let mean = Mean::on(stage, crossing)?;
        if let Some(beyond) = crossing.beyond {
            join(stage, crossing, beyond, &mean)?;
        }
        let splines = &crossing.splines;
        let normal = -crossing.wall.normal;
        mean.test(splines.value(Field::Traction) * normal);
        let points = crossing.wall.points;
        let mut lag = mean.velocity(None).dot(normal) - splines.value(Field::NormalSpeed);
        if stage.alpha == 0.0 {
            let [way, tilt] = displacement(stage, splines, crossing.curve);
            let relative = mean.velocity(Some(stage.start)) - stage.grid_velocity(points);
            let strain = points
                .of(stage.start)
                .velocity_gradient()
                .apply(normal)
                .dot(normal);
            lag = lag - relative.dot(normal.left()) * tilt + strain.at_most(0.0) * way;
        }
        splines.test(Field::Traction, lag, points.constant(0.0));
        Ok(())
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        has_no_viscosity_law(stage)
    }
}

/// What one side would need on a wall, with its density.
pub fn penalty<'a>(stage: &Stage<'a>, side: Points<'a>) -> Result<Dual<'a>> {
    let inverse_length = stage
        .discretisation(Medium::Fluid)
        .inverse_length(side.piece());
    let viscous = Viscosity::at(stage, side)?.penalty(inverse_length);
    Ok(side.density() * stage.scales_at(side).wall_penalty(viscous, 1.0))
}

impl<'a> Mean<'a> {
    pub fn on(stage: &Stage<'a>, crossing: &Crossing<'a>) -> Result<Self> {
        let own = crossing.wall.points;
        let Some(beyond) = crossing.beyond else {
            return Ok(Self(vec![(own, own.constant(1.0))]));
        };
        let penalties = [penalty(stage, own)?, penalty(stage, beyond)?];
        let per_sum = (penalties[0] + penalties[1]).inverse_or_zero();
        Ok(Self(vec![
            (own, penalties[0] * per_sum),
            (beyond, penalties[1] * per_sum),
        ]))
    }

    /// ⟨u⟩, of the iterate or of a `held` state.
    pub fn velocity(&self, held: Option<&'a [f64]>) -> Vector<'a> {
        let mut sum = self.0[0].0.constant_vector([0.0; 2]);
        for &(side, weight) in &self.0 {
            sum = sum + weight * held.map_or(side, |values| side.of(values)).velocity();
        }
        sum
    }

    /// Between two fluids, each side's weight in {f}.
    pub fn shares_of_flux(&self) -> [Dual<'a>; 2] {
        [self.0[1].1, self.0[0].1]
    }

    /// ∮ traction·⟨v⟩.
    pub fn test(&self, traction: Vector<'a>) {
        for &(side, weight) in &self.0 {
            side.test_velocity((side.density().recip() * weight) * traction);
        }
    }
}

fn join<'a>(
    stage: &Stage<'a>,
    crossing: &Crossing<'a>,
    beyond: Points<'a>,
    mean: &Mean<'a>,
) -> Result<()> {
    let own = crossing.wall.points;
    let normal = crossing.wall.normal;
    let jump = own.velocity() - beyond.velocity();
    if jump.is_zero() {
        return Ok(());
    }
    let shares = mean.shares_of_flux();
    let lighter = own.density().min(beyond.density());
    let on_normal = lighter * stage.scales_at(own).normal_penalty(1.0);
    let mut force =
        (shares[0] * penalty(stage, own)?) * jump + (on_normal * jump.dot(normal)) * normal;
    for (side, share) in [own, beyond].into_iter().zip(shares) {
        let viscosity = Viscosity::at(stage, side)?;
        let flux = viscosity.flux(side, normal) - side.pressure() * normal;
        force = force - (side.density() * share) * flux;
        viscosity.test_flux(side, normal, -share * jump);
        side.test(Field::Pressure, share * jump.dot(normal));
    }
    own.test_velocity(own.density().recip() * force);
    beyond.test_velocity(-beyond.density().recip() * force);
    Ok(())
}
