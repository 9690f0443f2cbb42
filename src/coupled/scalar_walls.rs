//! A scalar's terms on the boundary.
//!
//! A value is imposed weakly, so that a layer too thin for the grid is left out rather than turned into wiggles. An adsorbing
//! wall holds M c, which it carries and stretches: M (∂c/∂t + r·∇c + c div_Γ r − D_Γ Δ_Γ c) = −D ∂c/∂n.
//!
//! Where fluid enters and no value is given, diffusion alone would hold the condition on the flux g, too weakly to be stable.
//! So what enters has the value a short way τ inside, which adds ∮ |r·n| τ (∂c/∂n − g/D) v. That leaves a wiggle along
//! the wall neutral, and any error could make it grow; ∮ |r·n| τ² ∂c/∂s ∂v/∂s damps it, where diffusion does not.

use super::scalar_element::{AMOUNT, Element, LOSS, OUTLETS, RHS, ScalarStage};
use crate::error::Result;
use crate::fem::{Basis, Jet, own_velocities, scalar_data, surface_divergence};
use crate::formula::Formula;
use crate::geometry::{Boundary, Kind, Owner, Segment, WallPoint};
use crate::plane::*;
use crate::problem::{Exchange, Symbol};

/// What the conditions give at one point.
#[derive(Clone, Copy, Default)]
struct Data {
    diffusivity: f64,
    penalty: f64,
    /// The value; or the flux into the fluid, as this plus `slope` times c.
    given: f64,
    slope: f64,
    /// What surface species take, in the same way.
    taken: Vec2,
}

/// Weights on a function's value and on its derivative along a direction.
fn jet(value: f64, slope: f64, direction: Vec2) -> Jet {
    [value, slope * direction[0], slope * direction[1]]
}

impl ScalarStage<'_> {
    /// A law as a + b c, about the iterate.
    fn linearised(
        &self,
        law: &Formula<1>,
        piece: usize,
        points: &[WallPoint],
    ) -> Result<Vec<Vec2>> {
        let (sampler, inputs) = (self.sampler, self.sampler.on_wall(law, piece, points));
        let slopes = sampler
            .slopes(law, &inputs, Symbol::Field(self.index))
            .unwrap_or_else(|| vec![[0.0]; points.len()]);
        let nodal = sampler.space.values(piece, sampler.fields[self.index]);
        let about = |(([value], [slope]), point): (([f64; 1], [f64; 1]), &WallPoint)| {
            [
                value - slope * sampler.space.basis(piece, point.at).value(&nodal),
                slope,
            ]
        };
        Ok(inputs
            .values(law)?
            .into_iter()
            .zip(slopes)
            .zip(points)
            .map(about)
            .collect())
    }

    /// The `segments` all have one owner.
    fn data(&self, piece: usize, boundary: &Boundary, segments: &[Segment]) -> Result<Vec<Data>> {
        let (sampler, scalar, owner, points) = (
            self.sampler,
            self.scalar(),
            segments[0].owner,
            boundary.points_of(segments),
        );
        let (grid, size) = (sampler.space.grid(), sampler.space.rect(piece).size());
        let mut data = vec![
            Data {
                diffusivity: scalar.diffusivity,
                ..Data::default()
            };
            points.len()
        ];
        if let Some(law) = &scalar.diffusivity_law {
            data.iter_mut()
                .zip(sampler.on_wall(law, piece, points).positive(law, true)?)
                .for_each(|(own, value)| own.diffusivity = value);
        }
        let needed = if let Kind::Cut(index) = sampler.space.domain.kinds[piece] {
            self.discretisation.penalties[index as usize]
        } else {
            0.0
        };
        let inverse_length = needed.max((4 * grid.degree.pow(2)) as f64 / size[0].min(size[1]));
        data.iter_mut()
            .for_each(|own| own.penalty = own.diffusivity * inverse_length);
        match scalar.exchange(owner) {
            Some(Exchange::Flux(law)) if law.is_law() => {
                data.iter_mut()
                    .zip(self.linearised(law, piece, points)?)
                    .for_each(|(own, flux)| [own.given, own.slope] = flux);
            }
            Some(Exchange::Value(f) | Exchange::Flux(f)) => {
                data.iter_mut()
                    .zip(scalar_data(
                        grid,
                        sampler.kinematics,
                        f,
                        boundary,
                        segments,
                    )?)
                    .for_each(|(own, value)| own.given = value);
            }
            _ => {}
        }
        let takers = sampler
            .model
            .problem
            .surfaces
            .iter()
            .filter(|own| own.from == Some(self.index) && own.on.contains(&owner.into()));
        for law in takers.filter_map(|surface| surface.rate.as_ref()) {
            data.iter_mut()
                .zip(self.linearised(law, piece, points)?)
                .for_each(|(own, rate)| own.taken = add(own.taken, rate));
        }
        Ok(data)
    }

    /// The diffusive flux of the iterate into the fluid through each body and side, as the discrete equations have it.
    pub fn transfers(&self) -> Result<Vec<f64>> {
        let (space, problem) = (self.sampler.space, &self.sampler.model.problem);
        let mut transfers = vec![0.0; problem.sites().count()];
        for piece in space.domain.boundary_pieces() {
            let (boundary, nodal) = (
                space.domain.boundary(piece),
                space.values(piece, self.sampler.fields[self.index]),
            );
            for run in boundary.segments.chunk_by(|a, b| a.owner == b.owner) {
                for (point, data) in boundary
                    .points_of(run)
                    .iter()
                    .zip(self.data(piece, &boundary, run)?)
                {
                    let [value, dx, dy] = space.basis(piece, point.at).jet(&nodal);
                    let diffusing = data.diffusivity * dot([dx, dy], point.normal);
                    let flux = match self.scalar().exchange(point.owner) {
                        Some(Exchange::Value(_)) => {
                            diffusing
                                + data.penalty
                                    * (data.given
                                        - space.basis(piece, point.on_wall().0).value(&nodal))
                        }
                        Some(Exchange::Adsorb { .. }) => diffusing,
                        _ => data.given - data.taken[0] + (data.slope - data.taken[1]) * value,
                    };
                    transfers[problem.site_index(point.owner.into())] += point.weight * flux;
                }
            }
        }
        Ok(transfers)
    }
}

impl Element {
    /// Adds the product of a combination of each trial function's jet with one of each test function's.
    fn add_product(
        &mut self,
        (trial_basis, trial): (&Basis, Jet),
        (test_basis, test): (&Basis, Jet),
    ) {
        for (column, [value, dx, dy]) in trial_basis.functions().enumerate() {
            let factor = trial[0] * value + trial[1] * dx + trial[2] * dy;
            test_basis.add_to(
                self.matrix.column(column),
                test.map(|weight| factor * weight),
            );
        }
    }

    /// Adds a flux into the fluid of `supply`, less a combination of the jet of c. Both have the point's weight in them.
    fn add_flux(&mut self, basis: &Basis, supply: f64, loss: Jet) {
        if loss != [0.0; 3] {
            self.add_product((basis, loss), (basis, [1.0, 0.0, 0.0]));
            basis.add_to(&mut self.rows[LOSS], loss);
        }
        basis.add_to(&mut self.rows[RHS], [supply, 0.0, 0.0]);
        self.supply += supply;
    }

    /// The `segments` all have one owner, and `given` starts with the fluid's velocity at their first point.
    pub(super) fn add_wall(
        &mut self,
        stage: &ScalarStage,
        piece: usize,
        boundary: &Boundary,
        segments: &[Segment],
        given: &[Vec2],
    ) -> Result<()> {
        let (model, space, owner, points) = (
            stage.sampler.model,
            stage.sampler.space,
            segments[0].owner,
            boundary.points_of(segments),
        );
        let (velocities, known, size) = (
            space.velocities(piece, stage.velocity),
            space.values(piece, stage.known),
            space.rect(piece).size(),
        );
        let own = own_velocities(model, &space.domain, stage.sampler.kinematics, points)?;
        let is_open = model.rule(owner, space.domain.cell_of(piece)).is_open();
        for (k, (point, data)) in points
            .iter()
            .zip(stage.data(piece, boundary, segments)?)
            .enumerate()
        {
            let (basis, weight, normal) =
                (space.basis(piece, point.at), point.weight, point.normal);
            let relative = sub(
                if is_open {
                    basis.vector(&velocities)
                } else {
                    given[k]
                },
                own[k],
            );
            let outflow = dot(relative, normal);
            self.crossing = along(
                self.crossing,
                weight,
                [
                    dot(relative, point.on_wall().1).abs(),
                    norm(relative) + norm(own[k]),
                ],
            );
            basis.add_to(&mut self.rows[LOSS], [weight * outflow, 0.0, 0.0]);
            if owner
                .body()
                .is_some_and(|body| model.problem.bodies[body].moves())
            {
                basis.add_to(
                    &mut self.rows[OUTLETS[0]],
                    [weight * basis.value(&known).abs(), 0.0, 0.0],
                );
                basis.add_to(&mut self.rows[OUTLETS[1]], [weight, 0.0, 0.0]);
            }
            let inflow = (-outflow).max(0.0);
            let upwinding = inflow * norm([normal[0] * size[0], normal[1] * size[1]])
                / space.grid().degree as f64;
            self.add_flux(
                &basis,
                -weight * data.taken[0],
                [weight * data.taken[1], 0.0, 0.0],
            );
            match stage.scalar().exchange(owner) {
                None | Some(Exchange::Flux(_)) => {
                    let share = weight
                        * (1.0
                            + if data.diffusivity > 0.0 {
                                upwinding / data.diffusivity
                            } else {
                                0.0
                            });
                    self.add_flux(
                        &basis,
                        share * data.given,
                        jet(-share * data.slope, weight * upwinding, normal),
                    );
                    if inflow > 0.0 {
                        let damping =
                            weight * upwinding.powi(3) / (inflow * (upwinding + data.diffusivity));
                        self.add_product(
                            (&basis, jet(0.0, damping, left(normal))),
                            (&basis, jet(0.0, 1.0, left(normal))),
                        );
                    }
                }
                Some(Exchange::Value(_)) => {
                    let (on_wall, pull) = (
                        space.basis(piece, point.on_wall().0),
                        weight * (data.penalty + inflow),
                    );
                    let slope = jet(0.0, -weight * data.diffusivity, normal);
                    for test in [(&on_wall, [pull, 0.0, 0.0]), (&basis, slope)] {
                        self.add_product((&on_wall, [1.0, 0.0, 0.0]), test);
                        test.0.add_to(
                            &mut self.rows[RHS],
                            test.1.map(|weight| data.given * weight),
                        );
                        test.0.add_to(&mut self.rows[LOSS], test.1);
                    }
                    self.add_product((&basis, slope), (&basis, [1.0, 0.0, 0.0]));
                    self.supply += pull * data.given;
                }
                Some(&Exchange::Adsorb {
                    length,
                    diffusivity,
                }) => {
                    self.add_adsorbed(stage, piece, point, outflow, [length, diffusivity]);
                    // The wall's own balance, M ∂c/∂t = −D ∂c/∂n, holds the value there unless it is thin against the cell.
                    let remainder = (upwinding - inflow * length).max(0.0);
                    self.add_product(
                        (&basis, jet(0.0, remainder, normal)),
                        (&basis, [weight, 0.0, 0.0]),
                    );
                }
            }
        }
        Ok(())
    }

    fn add_adsorbed(
        &mut self,
        stage: &ScalarStage,
        piece: usize,
        point: &WallPoint,
        outflow: f64,
        [length, diffusivity]: Vec2,
    ) {
        let (space, alpha) = (stage.sampler.space, stage.coefficients.alpha);
        let (basis, tangent, held, hoop) = (
            space.basis(piece, point.at),
            left(point.normal),
            point.weight * length,
            space.grid().hoop(point.at),
        );
        let velocity = basis.velocity(&space.velocities(piece, stage.velocity));
        // Fluid that passes through the wall neither carries nor stretches what that holds.
        let curvature = match point.owner {
            Owner::Body { primitive, .. } if outflow != 0.0 => {
                space.domain.scene.primitives[primitive].curvature(
                    point.at,
                    point.normal,
                    1e-3 * space.rect(piece).longer_side(),
                )
            }
            _ => 0.0,
        };
        let stretching = surface_divergence(velocity, tangent, hoop)
            - outflow * (curvature + hoop * point.normal[0]);
        let carrying = along(
            sub(
                velocity.value,
                stage.sampler.kinematics.frame.velocity.at(point.at),
            ),
            -outflow,
            point.normal,
        );
        self.add_product(
            (&basis, jet(alpha + stretching, 1.0, carrying)),
            (&basis, [held, 0.0, 0.0]),
        );
        self.add_product(
            (&basis, jet(0.0, diffusivity, tangent)),
            (&basis, jet(0.0, held, tangent)),
        );
        basis.add_to(
            &mut self.rows[RHS],
            [
                held * alpha * basis.value(&space.values(piece, stage.known)),
                0.0,
                0.0,
            ],
        );
        basis.add_to(&mut self.rows[AMOUNT], [held, 0.0, 0.0]);
    }
}
