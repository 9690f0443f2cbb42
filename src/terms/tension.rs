//! The traction T that an interface bears along its normal, and Marangoni's stress along itself:
//!
//! ∮ [σ (κ₁ + κ₂) − P − T] χ − ∂σ/∂s t·⟨v⟩,
//!
//! where P is a gas's pressure, less the hydrostatic part of the case's own fluid.
//!
//! The stage ends with the interface a way δ beyond where the grid is cut, which is linear in its
//! normal speed. What that changes is in the same equation, so neither capillary nor gravity waves
//! limit the step:
//!
//! ∮ σ ∂δ/∂s ∂χ/∂s + [Δρ g·n − σ (κ₁² + κ₂²)] δ χ.

use super::forcing::mean_gradient;
use super::interface::Mean;
use crate::error::Result;
use crate::fem::{Coupling, Crossing, Dual, Field, Points, Splines, Stage, Term};
use crate::geometry::Station;
use crate::plane::*;
use crate::problem::Model;

/// With no tension and no gravity δ would have no diagonal, and the linear solver does not pivot. So
/// it always has this share of a cell's impedance. δ is of the order of the step's error, so this
/// costs no accuracy.
const LEAST_STIFFNESS: f64 = 1e-4;

pub struct Tension;

impl Term for Tension {
    fn coupling(&self, model: &Model) -> Coupling {
        let tensions = model
            .problem
            .other_fluids()
            .map(|(_, fluid)| &fluid.tension);
        Coupling::of_interfaces().with_laws(model, tensions)
    }

    fn add_interface<'a>(&self, stage: &Stage<'a>, crossing: &Crossing<'a>) -> Result<()> {
        let problem = &stage.model().problem;
        let grid = &stage.model().grid;
        let points = crossing.wall.points;
        let splines = &crossing.splines;
        let body = crossing.body();
        let mean = Mean::on(stage, crossing)?;
        let scales = stage.scales_at(points);
        let mut least = LEAST_STIFFNESS * scales.impedance();
        if stage.alpha == 0.0 {
            // Fluid that passes an interface on the way to its steady shape must bring no energy.
            least += scales.speed;
        }
        let mut excess = -splines.value(Field::Traction);
        if problem.is_gas(body) {
            excess = excess - super::gas::pressure(stage, points, crossing.curve)?;
        }
        if stage.is_impulse {
            let before = -mean.velocity(Some(stage.known)).dot(crossing.wall.normal);
            let change = splines.value(Field::NormalSpeed) - before;
            splines.test(
                Field::NormalSpeed,
                excess + least * change,
                points.constant(0.0),
            );
            return Ok(());
        }

        let tension = tension(stage, points, body)?;
        let curvature = splines.given(|own| own.curvature + own.hoop_curvature(grid));
        let bending = splines.given(|own| own.curvature.powi(2) + own.hoop_curvature(grid).powi(2));
        excess = excess + tension * curvature;
        if problem.is_gas(body) {
            let hydrostatic = hydrostatic(stage)?;
            excess = excess + splines.given(|own| hydrostatic(own.at));
        }
        // Where gravity makes waves grow, the step must follow them anyway.
        let gravity = stage.kinematics().frame.vector_to_grid(problem.gravity);
        let lightness = 1.0 - problem.relative_density(Some(body));
        let of_gravity = splines.given(|own| (lightness * dot(gravity, own.normal())).max(0.0));
        let stiffness = of_gravity - tension * bending + least * stage.pace;
        let [way, tilt] = displacement(stage, splines, crossing.curve);
        splines.test(Field::NormalSpeed, excess + stiffness * way, tension * tilt);

        smooth_fine_spans(stage, crossing)?;

        let tangent = crossing.wall.normal.left();
        let slope = points.law_derivative(&problem.other_fluid(body).tension, tangent);
        mean.test((-problem.density.recip() * slope) * tangent);
        Ok(())
    }

    fn is_uniform_in_cells(&self, _: &Stage) -> bool {
        true
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        self.coupling(stage.model()).reads_only_states()
    }
}

/// In a tight bend the splines have waves that are too short to move the flow, which would stay for
/// ever. There the normal speed also gets −ε ∂⁴T/∂s⁴, which keeps the volume and takes out energy.
/// The splines' shortest wave then dies at the rate at which the fluid answers the elements' shortest.
fn smooth_fine_spans<'a>(stage: &Stage<'a>, crossing: &Crossing<'a>) -> Result<()> {
    let points = crossing.wall.points;
    let scales = stage.scales_at(points);
    let spacing = scales.h / scales.degree as f64;
    let share = crossing
        .splines
        .given(|own| (2.0 - 2.0 * own.speed * own.functions.width / spacing).clamp(0.0, 1.0));
    if points.greatest(share) == 0.0 {
        return Ok(());
    }
    let tension = points.greatest(tension(stage, points.of(stage.start), crossing.body())?);
    let wavenumber = std::f64::consts::PI / spacing;
    let mut density = 0.0;
    let mut viscosity = 0.0;
    for side in [Some(points), crossing.beyond].into_iter().flatten() {
        density += side.density();
        viscosity += side.density() * stage.scales_at(side).viscosity;
    }
    let impedance = 2.0 * viscosity * wavenumber + (tension * density * wavenumber).sqrt();
    let mobility = crossing.splines.given(|own| {
        let shortest = std::f64::consts::PI / (own.speed * own.functions.width);
        wavenumber.powi(2) / (impedance * shortest.powi(6))
    });
    crossing
        .splines
        .test_bending(Field::Traction, -mobility * share);
    Ok(())
}

/// σ, over the case's own density.
pub fn tension<'a>(stage: &Stage, points: Points<'a>, body: usize) -> Result<Dual<'a>> {
    let problem = &stage.model().problem;
    Ok(problem.density.recip() * points.positive_law(&problem.other_fluid(body).tension, true)?)
}

/// The part of the true pressure that the solution leaves out, at a point of the grid.
pub fn hydrostatic(stage: &Stage) -> Result<impl Fn(Vec2) -> f64 + use<>> {
    let frame = stage.kinematics().frame;
    let gradient = add(
        stage.model().problem.gravity,
        frame.vector_to_lab(mean_gradient(stage)?),
    );
    Ok(move |at: Vec2| dot(gradient, frame.map.at(at)))
}

/// δ = (X* − X)·n + a/α, and ∂δ/∂s.
pub fn displacement<'a>(stage: &Stage, splines: &Splines<'a>, curve: usize) -> [Dual<'a>; 2] {
    let frame = &stage.kinematics().frame;
    let known = stage
        .interfaces()
        .of_curve(Field::Outline, curve, stage.known);
    let cut_at = &stage.space().domain.scene.curves[curve].points;
    let way = |own: &Station| {
        sub(
            frame.point_to_grid(own.functions.of(known, 0)),
            own.functions.of(cut_at, 0),
        )
    };
    let tilt = |own: &Station| {
        let change = sub(
            frame.vector_to_grid(own.functions.of(known, 1)),
            own.functions.of(cut_at, 1),
        );
        dot(change, own.normal()) / own.speed + own.curvature * dot(way(own), own.tangent)
    };
    let time = stage.pace.recip();
    [
        splines.given(|own| dot(way(own), own.normal())) + time * splines.value(Field::NormalSpeed),
        splines.given(tilt) + time * splines.slope(Field::NormalSpeed),
    ]
}
