//! What the laws give the flow's equations, at the quadrature points and for one iterate of the solution.

use super::basis::Velocity;
use super::sampling::Sampler;
use super::space::Seam;
use crate::error::Result;
use crate::geometry::{Boundary, WallPoint};
use crate::plane::*;
use crate::problem::{Rule, Symbol};
use rayon::prelude::*;

/// In one piece, on the grid's axes and over the density. Each list is empty unless a law gives it.
#[derive(Clone, Default)]
pub struct Values {
    /// At the points of `Space::quadrature`.
    pub viscosities: Vec<f64>,
    pub greatest_viscosity: f64,
    /// The forcing, linearised about the iterate, is `forces` + `jacobians` · u.
    pub forces: Vec<Vec2>,
    pub jacobians: Vec<Mat2>,
    /// At the points of `Domain::boundary`.
    pub wall_viscosities: Vec<f64>,
    /// The traction that the boundary puts on the fluid.
    pub stresses: Vec<Vec2>,
}

#[derive(Default)]
pub struct Laws {
    /// By the number of the piece; empty if there are no laws.
    pieces: Vec<Values>,
    /// At each seam's points: the viscous flux that its matrix lacks.
    pub seams: Vec<Vec<Vec2>>,
    /// A hash of all that goes into the matrix, or zero if nothing does.
    pub matrix_key: u128,
    pub is_unsymmetric: bool,
}

/// ν (∇u + ∇uᵀ) n.
fn viscous_flux(viscosity: f64, velocity: Velocity, normal: Vec2) -> Vec2 {
    scale(
        viscosity,
        add(
            apply(velocity.jacobian, normal),
            apply(transpose(velocity.jacobian), normal),
        ),
    )
}

impl Laws {
    pub fn new(sampler: &Sampler) -> Result<Self> {
        let (problem, domain) = (&sampler.model.problem, &sampler.space.domain);
        let acts_within =
            problem.viscosity_law.is_some() || problem.forcing.as_ref().is_some_and(|f| f.is_law());
        if !acts_within
            && problem
                .sites()
                .all(|site| problem.rule_at(site).stress().is_none())
        {
            return Ok(Self::default());
        }
        let of_piece = |piece: usize| {
            if domain.is_active(piece) {
                Values::new(sampler, piece)
            } else {
                Ok(Values::default())
            }
        };
        let all: Vec<Result<Values>> = (0..domain.kinds.len())
            .into_par_iter()
            .with_min_len(32)
            .map(of_piece)
            .collect();
        let mut laws = Self {
            pieces: all.into_iter().collect::<Result<_>>()?,
            ..Self::default()
        };
        if laws
            .pieces
            .iter()
            .any(|own| !own.viscosities.is_empty() || !own.jacobians.is_empty())
        {
            let mut hasher = xxhash_rust::xxh3::Xxh3::new();
            for own in &laws.pieces {
                hasher.update(bytemuck::cast_slice(&own.viscosities));
                hasher.update(bytemuck::cast_slice(
                    own.jacobians.as_flattened().as_flattened(),
                ));
                laws.is_unsymmetric |= own
                    .jacobians
                    .iter()
                    .any(|jacobian| jacobian[0][1] != jacobian[1][0]);
            }
            laws.matrix_key = hasher.digest128();
        }
        if problem.viscosity_law.is_some() {
            laws.seams = sampler
                .space
                .seams
                .iter()
                .map(|seam| laws.lacking_flux(sampler, seam))
                .collect::<Result<_>>()?;
        }
        Ok(laws)
    }

    pub fn of(&self, piece: usize) -> &Values {
        static NONE: Values = Values {
            viscosities: Vec::new(),
            greatest_viscosity: 0.0,
            forces: Vec::new(),
            jacobians: Vec::new(),
            wall_viscosities: Vec::new(),
            stresses: Vec::new(),
        };
        self.pieces.get(piece).unwrap_or(&NONE)
    }

    /// The pieces whose boundary has `stresses`.
    pub fn stressed(&self) -> impl Iterator<Item = usize> {
        (0..self.pieces.len()).filter(|&piece| !self.pieces[piece].stresses.is_empty())
    }

    /// A seam's matrix has the flux ν ∂u/∂n with its first piece's greatest viscosity.
    fn lacking_flux(&self, sampler: &Sampler, seam: &Seam) -> Result<Vec<Vec2>> {
        let (space, mut fluxes) = (sampler.space, vec![[0.0; 2]; seam.points.len()]);
        let Some(law) = &sampler.model.problem.viscosity_law else {
            return Ok(fluxes);
        };
        for (piece, share) in seam.pieces.into_iter().zip(seam.shares(space)) {
            let (viscosities, nodal) = (
                sampler
                    .on_wall(law, piece, &seam.points)
                    .positive(law, false)?,
                space.velocities(piece, sampler.velocity),
            );
            for ((flux, point), viscosity) in fluxes.iter_mut().zip(&seam.points).zip(viscosities) {
                let velocity = space.basis(piece, point.at).velocity(&nodal);
                let present = scale(
                    self.of(seam.pieces[0]).greatest_viscosity,
                    apply(velocity.jacobian, point.normal),
                );
                *flux = along(
                    *flux,
                    share,
                    sub(viscous_flux(viscosity, velocity, point.normal), present),
                );
            }
        }
        Ok(fluxes)
    }
}

impl Values {
    fn new(sampler: &Sampler, piece: usize) -> Result<Self> {
        let (problem, domain, mut values) = (
            &sampler.model.problem,
            &sampler.space.domain,
            Self::default(),
        );
        let (places, boundary) = (
            || {
                domain
                    .points(piece)
                    .iter()
                    .map(|point| point.at)
                    .collect::<Vec<_>>()
            },
            domain.boundary(piece),
        );
        if let Some(law) = &problem.viscosity_law {
            values.viscosities = sampler
                .inputs(law, piece, &places(), &[])
                .positive(law, false)?;
            values.wall_viscosities = sampler
                .on_wall(law, piece, &boundary.points)
                .positive(law, false)?;
            values.greatest_viscosity = values
                .viscosities
                .iter()
                .chain(&values.wall_viscosities)
                .fold(0.0, |most, own| own.max(most));
        }
        if problem
            .forcing
            .as_ref()
            .is_some_and(|forcing| forcing.is_law())
        {
            values.linearise_forcing(sampler, piece, &places())?;
        }
        values.add_stresses(sampler, piece, &boundary)?;
        Ok(values)
    }

    fn linearise_forcing(
        &mut self,
        sampler: &Sampler,
        piece: usize,
        places: &[Vec2],
    ) -> Result<()> {
        let (Some(law), frame, space) = (
            &sampler.model.problem.forcing,
            &sampler.kinematics.frame,
            sampler.space,
        ) else {
            return Ok(());
        };
        let inputs = sampler.inputs(law, piece, places, &[]);
        self.forces = inputs
            .values(law)?
            .into_iter()
            .map(|force| frame.vector_to_grid(force))
            .collect();
        let columns = [0, 1].map(|axis| sampler.slopes(law, &inputs, Symbol::Velocity(axis)));
        if columns
            .iter()
            .flatten()
            .flatten()
            .all(|column| *column == [0.0; 2])
        {
            return Ok(());
        }
        let nodal = space.velocities(piece, sampler.velocity);
        for (k, (force, &at)) in self.forces.iter_mut().zip(places).enumerate() {
            let in_lab = transpose(
                columns
                    .each_ref()
                    .map(|column| column.as_ref().map_or([0.0; 2], |column| column[k])),
            );
            let jacobian = product(
                transpose(frame.map.linear),
                product(in_lab, frame.map.linear),
            );
            *force = sub(
                *force,
                apply(jacobian, space.basis(piece, at).vector(&nodal)),
            );
            self.jacobians.push(jacobian);
        }
        Ok(())
    }

    /// −f n/ρ where a pressure f is given, and the gradient of a tension along its wall. With a viscosity law the volume has
    /// the symmetric stress, so an open side needs ν ∇uᵀ n too.
    fn add_stresses(&mut self, sampler: &Sampler, piece: usize, boundary: &Boundary) -> Result<()> {
        let (model, space) = (sampler.model, sampler.space);
        for run in boundary.segments.chunk_by(|a, b| a.owner == b.owner) {
            let (rule, first, points) = (
                model.rule(run[0].owner, space.domain.cell_of(piece)),
                run[0].rule.start,
                boundary.points_of(run),
            );
            let (places, normals): (Vec<Vec2>, Vec<Vec2>) =
                points.iter().map(WallPoint::on_wall).unzip();
            let mut stresses: Vec<Vec2> = match rule {
                Rule::Pressure(law) => {
                    let pressures = sampler.on_wall(law, piece, points).values(law)?;
                    pressures
                        .iter()
                        .zip(&normals)
                        .map(|([pressure], normal)| {
                            scale(-pressure / model.problem.density, *normal)
                        })
                        .collect()
                }
                Rule::Tension(law) => {
                    sampler.on_wall(law, piece, points).values(law)?;
                    let gradients =
                        sampler.derivatives(law, piece, &places, &normals, |k| left(normals[k]));
                    gradients
                        .iter()
                        .zip(&normals)
                        .map(|(gradient, normal)| {
                            scale(gradient / model.problem.density, left(*normal))
                        })
                        .collect()
                }
                _ if rule.is_open() && !self.wall_viscosities.is_empty() => {
                    vec![[0.0; 2]; points.len()]
                }
                _ => continue,
            };
            for (k, stress) in stresses
                .iter_mut()
                .enumerate()
                .filter(|_| rule.is_open() && !self.wall_viscosities.is_empty())
            {
                let jacobian = space
                    .basis(piece, places[k])
                    .velocity(&space.velocities(piece, sampler.velocity))
                    .jacobian;
                *stress = along(
                    *stress,
                    self.wall_viscosities[first + k],
                    apply(transpose(jacobian), normals[k]),
                );
            }
            self.stresses.resize(boundary.points.len(), [0.0; 2]);
            self.stresses[first..][..points.len()].copy_from_slice(&stresses);
        }
        Ok(())
    }
}
