//! The swirl w. In the notation of `fem::form::across`, with the shear s = ∇w + D u − (w/r) eᵣ and the carrier c,
//! whose swirl is c₃, it adds
//!
//! ∫ [α (w − w*) + c·∇w + c₃ (uᵣ/r + D w) − f₃] v₃ + c₃ (D u − (w/r) eᵣ)·v + ν s·s(v).
//!
//! The terms in c₃ are the Coriolis and the centrifugal force, and together do no work. Walls, seams, interfaces
//! and open sides act on w as they do on the velocity along them, with the flux ν s·n.

use super::convection::{Convection, crossing};
use super::interface::{Mean, penalty};
use super::viscosity::Viscosity;
use super::{has_no_viscosity_law, open};
use crate::error::Result;
use crate::fem::{
    Cell, Coupling, Crossing, Dual, Field, Form, Iterate, Medium, Placed, Points, Quadrature, Seam,
    Stage, Term, Vector, Wall, Wanted, each_wall, with_arena,
};
use crate::problem::{Model, Rule};
use rayon::prelude::*;

pub struct Swirl;

impl Term for Swirl {
    fn coupling(&self, model: &Model) -> Coupling {
        let problem = &model.problem;
        let mut coupling = Convection.coupling(model);
        coupling.equations.push(Field::Swirl);
        coupling.with_laws(model, problem.wall_swirls().chain(&problem.swirl.forcing))
    }

    fn add_volume<'a>(&self, stage: &Stage<'a>, cell: &Cell<'a>) -> Result<()> {
        let points = cell.polynomial;
        let scales = stage.scales_at(points);
        points.test(
            Field::Swirl,
            stage.alpha * points.change(Field::Swirl, 0, stage.known),
        );
        if let Some([carrier, carried]) = stage.carrier_and_carried(points) {
            let relative = carrier.velocity() - stage.grid_velocity(points);
            let mut force = relative.dot(carried.gradient(Field::Swirl))
                + carrier.swirl() * carried.stretching_across();
            if scales.skew() > 0.0 {
                force = force + scales.skew() * carrier.divergence() * carried.swirl();
            }
            points.test(Field::Swirl, stage.strength * force);
            points.test_velocity((stage.strength * carrier.swirl()) * carried.velocity_across());
        }
        if let (Some(law), false) = (&stage.model().problem.swirl.forcing, cell.is_shared) {
            cell.points.test(Field::Swirl, -cell.points.law(law)?);
        }
        if stage
            .discretisation(Medium::Fluid)
            .is_in_gap(points.piece())
        {
            let area = scales.h * points.space().measure_at_centre(points.piece());
            points.regularise(Field::Swirl, area * points.density() * scales.impedance());
        }
        let points = if has_no_viscosity_law(stage) {
            cell.polynomial
        } else {
            cell.points
        };
        points.test_shear_across(Viscosity::at(stage, points)?.value * points.shear_across());
        Ok(())
    }

    fn add_wall<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
        if wall.rule.is_open() {
            return add_open_side(stage, wall);
        }
        let condition = Condition::new(stage, wall)?;
        let traction = condition.traction();
        wall.points.test(Field::Swirl, -condition.flux);
        wall.true_points.test(Field::Swirl, condition.penalty);
        wall.points
            .test_shear_across((-condition.viscosity * condition.mismatch) * wall.normal);
        for (index, _) in stage.modes_of(wall.owner).filter(|(_, mode)| mode.is_turn) {
            let torque = wall.points.density() * wall.points.radius() * traction;
            wall.points.test_number(Field::Rates, index, -torque);
        }
        Ok(())
    }

    fn add_seam<'a>(&self, stage: &Stage<'a>, seam: &Seam<'a>) -> Result<()> {
        let first = seam.sides[0];
        let shares = seam.shares().map(|share| first.constant(share));
        let mut viscous_penalty = first.constant(0.0);
        for (side, share) in seam.sides.into_iter().zip(shares) {
            let inverse_length = stage
                .discretisation(Medium::Fluid)
                .inverse_length(side.piece());
            viscous_penalty =
                viscous_penalty + share * Viscosity::at(stage, side)?.penalty(inverse_length);
        }
        let penalty = first.density() * stage.scales_at(first).wall_penalty(viscous_penalty, 1.0);
        join(stage, seam.sides, seam.normal, shares, penalty)?;
        if let [Some(first), Some(second)] = seam.sides.map(|side| stage.carrier_and_carried(side))
        {
            let jump = first[1].swirl() - second[1].swirl();
            let force = -0.5 * crossing(stage, seam, [first[0], second[0]]) * jump;
            for side in seam.sides {
                side.test(Field::Swirl, force);
            }
        }
        Ok(())
    }

    fn add_interface<'a>(&self, stage: &Stage<'a>, crossing: &Crossing<'a>) -> Result<()> {
        let Some(beyond) = crossing.beyond else {
            return Ok(());
        };
        let own = crossing.wall.points;
        let shares = Mean::on(stage, crossing)?.shares_of_flux();
        join(
            stage,
            [own, beyond],
            crossing.wall.normal,
            shares,
            shares[0] * penalty(stage, own)?,
        )
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        let reads_only_states =
            super::forcing::reads_only_states(stage.model(), &stage.model().problem.swirl.forcing);
        Convection.is_uniform(stage) && has_no_viscosity_law(stage) && reads_only_states
    }

    fn add_whole_cells(&self, stage: &Stage, cells: &[u32], residual: &mut [f64]) -> Result<()> {
        let iterate = Iterate {
            is_zero: true,
            is_differentiated: false,
            ..stage.iterate
        };
        let stage = &Stage { iterate, ..*stage };
        let of_cell = |&cell: &u32| -> Result<Placed> {
            let cell = cell as usize;
            let quadrature = Quadrature::whole(stage.space().grid(), stage.space().rect(cell));
            with_arena(|arena| {
                let form = Form::new(iterate, arena);
                let points = form.volume(Medium::Fluid, cell, &quadrature);
                self.add_volume(
                    stage,
                    &Cell {
                        points,
                        polynomial: points,
                        is_shared: false,
                        is_fitted: false,
                    },
                )?;
                Ok((cell, form.integrate(Wanted::Residual)))
            })
        };
        for placed in cells
            .par_iter()
            .with_min_len(16)
            .map(of_cell)
            .collect::<Vec<_>>()
        {
            let (_, contribution) = placed?;
            for (&unknown, row) in contribution.unknowns.iter().zip(contribution.residual) {
                residual[unknown as usize] += row;
            }
        }
        Ok(())
    }
}

/// The parts of the condition on a wall that is not open, as in `nitsche`.
struct Condition<'a> {
    viscosity: Dual<'a>,
    mismatch: Dual<'a>,
    penalty: Dual<'a>,
    flux: Dual<'a>,
}

impl<'a> Condition<'a> {
    fn new(stage: &Stage<'a>, wall: &Wall<'a>) -> Result<Self> {
        let points = wall.true_points;
        let viscosity = Viscosity::at(stage, points)?;
        let nothing = points.constant(0.0);
        let mut condition = Self {
            viscosity: viscosity.value,
            mismatch: nothing,
            penalty: nothing,
            flux: nothing,
        };
        let slip = points.swirl() - given(stage, wall)?;
        if let Some(grip) = wall.inverse_slip_length() {
            condition.flux = -grip * viscosity.value * slip;
            if let Rule::Tension(law) = wall.rule {
                let per_density = (stage.model().problem.density * points.density()).recip();
                condition.flux = per_density * points.across(points.law(law)?);
            }
        } else if wall.is_cut() {
            let piece = points.piece();
            let discretisation = stage.discretisation(Medium::Fluid);
            let viscous = viscosity.penalty(discretisation.inverse_length(piece));
            condition.mismatch = slip;
            condition.penalty = stage
                .scales_at(points)
                .wall_penalty(viscous, discretisation.walled_share(piece))
                * slip;
            condition.flux = viscosity.value * wall.points.shear_across().dot(wall.normal);
        }
        Ok(condition)
    }

    /// On the wall.
    fn traction(&self) -> Dual<'a> {
        self.penalty - self.flux
    }
}

/// The swirl that a wall's condition gives the fluid.
fn given<'a>(stage: &Stage<'a>, wall: &Wall<'a>) -> Result<Dual<'a>> {
    let model = stage.model();
    let points = wall.true_points;
    let mut sum = points.constant(0.0);
    if let Some(swirl) = model.problem.swirl_at(wall.owner) {
        sum = points.law(&swirl.velocity)?;
    }
    if matches!(wall.rule, Rule::Velocity(_)) {
        return Ok(sum);
    }
    // A body turns with what it is mounted on.
    let parents = wall
        .owner
        .body()
        .into_iter()
        .flat_map(|body| model.lineage(body).skip(1));
    for swirl in
        parents.filter_map(|parent| model.problem.swirl_at(crate::problem::Site::Body(parent)))
    {
        if swirl.is_rigid {
            sum = sum + points.law(&swirl.velocity)?;
        }
    }
    for (index, _) in stage.modes_of(wall.owner).filter(|(_, mode)| mode.is_turn) {
        sum = sum + wall.points.number(Field::Rates, index) * points.radius();
    }
    Ok(sum)
}

/// It bears no shear from the swirl itself, so a rigid turn passes through it. A disturbance has ∂w/∂n = 0 as
/// the velocity does, and what enters has the drag of `open`.
fn add_open_side<'a>(stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
    let points = wall.points;
    let bending = points.across(points.velocity().dot(wall.normal));
    points.test(Field::Swirl, -Viscosity::at(stage, points)?.value * bending);
    if let Some([carrier, carried]) = stage.carrier_and_carried(points) {
        let drag = open::drag(stage, wall, carrier);
        if points.greatest(drag) > 0.0 {
            points.test(
                Field::Swirl,
                stage.strength * drag * (carried.swirl() - given(stage, wall)?),
            );
        }
    }
    Ok(())
}

/// ∮ −{f(w)} [v] − {f(v)} [w] + λ [w] [v], where the flux f and the `penalty` λ have the densities in them.
fn join<'a>(
    stage: &Stage<'a>,
    sides: [Points<'a>; 2],
    normal: Vector<'a>,
    shares: [Dual<'a>; 2],
    penalty: Dual<'a>,
) -> Result<()> {
    let jump = sides[0].swirl() - sides[1].swirl();
    let mut force = penalty * jump;
    for (side, share) in sides.into_iter().zip(shares) {
        let weight = share * Viscosity::at(stage, side)?.value;
        force = force - side.density() * weight * side.shear_across().dot(normal);
        side.test_shear_across((-weight * jump) * normal);
    }
    sides[0].test(Field::Swirl, sides[0].density().recip() * force);
    sides[1].test(Field::Swirl, -sides[1].density().recip() * force);
    Ok(())
}

/// For each body, the torque about the axis that the discrete equations balance. There must be swirl.
pub fn torques(stage: &Stage) -> Result<Vec<f64>> {
    let pieces: Vec<usize> = stage.space().domain.cuts.iter().map(|cut| cut.id).collect();
    let parts = each_wall(stage, &pieces, |stage, wall| {
        let Some(body) = wall.owner.body() else {
            return Ok(Vec::new());
        };
        let points = wall.points;
        let traction = Condition::new(stage, wall)?.traction();
        Ok(vec![(
            body,
            points.density() * points.integral(points.radius() * traction),
        )])
    })?;
    let mut torques = vec![0.0; stage.model().problem.bodies.len()];
    for (body, torque) in parts {
        torques[body] += torque;
    }
    Ok(torques)
}
