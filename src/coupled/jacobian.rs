//! Newton's correction of a sweep over the flow, the scalars and the surface species.
//!
//! A sweep solves each with its own matrix and the others held, which changes the iterate by d = −M⁻¹ R, where M is the
//! diagonal blocks of the Jacobian. With C the other blocks, Newton's change is d − (M + C)⁻¹ C d. C leaves out what a
//! viscosity or a diffusivity reads, and the states; the iteration's mixing makes up for those.

use super::scalar_element::upwinding;
use super::surface::wall_of;
use crate::error::Result;
use crate::fem::{LocalMatrix, Part, Sampler, layout};
use crate::formula::Formula;
use crate::geometry::WallPoint;
use crate::linear::{Solver, System};
use crate::plane::*;
use crate::problem::{Exchange, Rule, Symbol};

/// A component of the velocity, or a scalar or surface species.
#[derive(Clone, Copy)]
enum Unknown {
    Velocity(usize),
    Field(usize),
}

struct Couplings<'a> {
    sampler: &'a Sampler<'a>,
    alpha: f64,
    /// The factor on the velocity that carries the scalars.
    strength: f64,
    /// Where the first field's unknowns start.
    first_field: usize,
    system: System,
}

/// `systems` are the flow's and each field's, as the sweep left them. `changes` are its d for the velocity and each field,
/// and become Newton's.
pub fn correct(
    sampler: &Sampler,
    alpha: f64,
    strength: f64,
    systems: &[&System],
    changes: &mut [Vec<f64>],
) -> Result<()> {
    let (mut whole, space) = (System::new(0), sampler.space);
    systems
        .iter()
        .for_each(|system| whole.append(system, whole.fixed.len()));
    whole.row_scale = systems[0].row_scale.clone();
    let (first_field, size) = (systems[0].fixed.len(), whole.fixed.len());
    let mut couplings = Couplings {
        sampler,
        alpha,
        strength,
        first_field,
        system: System::with_fixed(whole.fixed.clone()),
    };
    for piece in space.domain.pieces() {
        couplings.add_volume(piece);
    }
    couplings.add_walls();
    let first = |part: usize| {
        part.checked_sub(1)
            .map_or(0, |field| first_field + field * space.nodes.count)
    };
    let mut change = vec![0.0; size];
    for (part, own) in changes.iter().enumerate() {
        change[first(part)..][..own.len()].copy_from_slice(own);
    }
    let (rhs, mut correction) = (
        couplings.system.residual(&vec![0.0; size], &change),
        vec![0.0; size],
    );
    whole.append(&couplings.system, 0);
    let mut solver = Solver::new(&layout(space.grid(), |_| false, false));
    solver.factorise(whole);
    solver.solve(&rhs, &mut correction)?;
    for (part, own) in changes.iter_mut().enumerate() {
        own.iter_mut()
            .zip(&correction[first(part)..])
            .for_each(|(change, correction)| *change += correction);
    }
    Ok(())
}

impl Couplings<'_> {
    /// `fill` is given a matrix with the rows of one unknown first, and the first of the other's columns.
    fn add(
        &mut self,
        piece: usize,
        rows: Unknown,
        columns: Unknown,
        fill: impl FnOnce(&mut LocalMatrix, usize),
    ) {
        let (space, element) = (self.sampler.space, self.sampler.space.nodes.element);
        let mut matrix = LocalMatrix::new(2 * element.size());
        fill(&mut matrix, element.size());
        for first in [0, element.size()] {
            matrix.condense(space.hanging(piece), element, first);
        }
        let first_field = self.first_field;
        let numbers = |unknown: Unknown| {
            space
                .nodes
                .of(piece)
                .iter()
                .map(move |&node| match unknown {
                    Unknown::Velocity(axis) => 2 * node + axis as u32,
                    Unknown::Field(k) => (first_field + k * space.nodes.count) as u32 + node,
                })
        };
        self.system.add(
            space.domain.cell_of(piece),
            &matrix.into_block(false),
            numbers(rows).chain(numbers(columns)),
        );
    }

    fn add_volume(&mut self, piece: usize) {
        let (sampler, space, problem) = (
            self.sampler,
            self.sampler.space,
            &self.sampler.model.problem,
        );
        let (quadrature, frame, strength) = (
            space.quadrature(piece),
            &sampler.kinematics.frame,
            self.strength,
        );
        let (places, velocities) = (
            quadrature.places(),
            quadrature.sample_velocity(&space.velocities(piece, sampler.velocity)),
        );
        for (field, scalar) in problem.scalars.iter().enumerate() {
            let on_forcing = |law: &Formula<2>| {
                sampler.slopes(
                    law,
                    &sampler.inputs(law, piece, &places, &[]),
                    Symbol::Field(field),
                )
            };
            for slopes in problem
                .forcing
                .iter()
                .filter(|law| law.is_law())
                .filter_map(on_forcing)
            {
                for axis in 0..2 {
                    let density = |k: usize| -frame.vector_to_grid(slopes[k])[axis];
                    self.add(
                        piece,
                        Unknown::Velocity(axis),
                        Unknown::Field(field),
                        |matrix, trial| {
                            quadrature.add_matrix(
                                matrix,
                                (0, Part::Value),
                                (trial, Part::Value),
                                &density,
                            );
                        },
                    );
                }
            }
            let carrying = |k: usize| {
                sub(
                    scale(strength, velocities[k].value),
                    frame.velocity.at(places[k]),
                )
            };
            let upwind_at = upwinding(sampler, piece, self.alpha);
            let upwind: Vec<Vec2> = (0..places.len())
                .map(|k| upwind_at(carrying(k), scalar.diffusivity))
                .collect();
            let mut add_residual = |columns: Unknown, density: &dyn Fn(usize) -> f64| {
                self.add(piece, Unknown::Field(field), columns, |matrix, trial| {
                    for (i, test) in Part::JET.into_iter().enumerate() {
                        let weight = |k: usize| if i == 0 { 1.0 } else { upwind[k][i - 1] };
                        quadrature.add_matrix(matrix, (0, test), (trial, Part::Value), &|k| {
                            weight(k) * density(k)
                        });
                    }
                });
            };
            let jets = quadrature.sample(&space.values(piece, sampler.fields[field]));
            for axis in 0..2 {
                add_residual(Unknown::Velocity(axis), &|k| strength * jets[k][1 + axis]);
            }
            let Some(law) = scalar.source.as_ref().filter(|law| law.is_law()) else {
                continue;
            };
            let inputs = sampler.inputs(law, piece, &places, &[]);
            for other in (0..problem.scalars.len()).filter(|&other| other != field) {
                if let Some(slopes) = sampler.slopes(law, &inputs, Symbol::Field(other)) {
                    add_residual(Unknown::Field(other), &|k| -slopes[k][0]);
                }
            }
        }
    }

    /// Adds ∮ v (a δ + b·∇δ), where δ is the change of the `columns` and `weights` gives (a, b) at each point.
    fn add_on_wall(
        &mut self,
        piece: usize,
        points: &[WallPoint],
        [rows, columns]: [Unknown; 2],
        weights: &dyn Fn(usize) -> (f64, Vec2),
    ) {
        let space = self.sampler.space;
        self.add(piece, rows, columns, |matrix, first| {
            for (k, point) in points.iter().enumerate() {
                let ((a, b), basis) = (weights(k), space.basis(piece, point.at));
                let tests: Vec<f64> = basis.functions().map(|[value, ..]| value).collect();
                let trials: Vec<f64> = basis
                    .functions()
                    .map(|[value, dx, dy]| a * value + dot(b, [dx, dy]))
                    .collect();
                matrix.add_product(point.weight, (0, &tests), (first, &trials));
            }
        });
    }

    /// The `sign` times a law's derivatives with respect to every field but that of the `rows`.
    fn add_law(
        &mut self,
        piece: usize,
        points: &[WallPoint],
        law: &Formula<1>,
        rows: usize,
        sign: f64,
    ) {
        let inputs = self.sampler.on_wall(law, piece, points);
        for other in (0..self.sampler.fields.len()).filter(|&other| other != rows) {
            if let Some(slopes) = self.sampler.slopes(law, &inputs, Symbol::Field(other)) {
                self.add_on_wall(piece, points, [rows, other].map(Unknown::Field), &|k| {
                    (sign * slopes[k][0], [0.0; 2])
                });
            }
        }
    }

    fn add_walls(&mut self) {
        let (sampler, space, problem) = (
            self.sampler,
            self.sampler.space,
            &self.sampler.model.problem,
        );
        for piece in space.domain.boundary_pieces() {
            for points in space
                .domain
                .boundary(piece)
                .points
                .chunk_by(|a, b| a.owner == b.owner)
            {
                for (field, scalar) in problem.scalars.iter().enumerate() {
                    if let Some(Exchange::Flux(law)) = scalar.exchange(points[0].owner) {
                        self.add_law(piece, points, law, field, -1.0);
                    }
                }
                if let Rule::Tension(law) = problem.rule_at(points[0].owner.into()) {
                    self.add_tension(piece, points, law);
                }
            }
        }
        for (index, surface) in problem.surfaces.iter().enumerate() {
            let field = problem.scalars.len() + index;
            for (piece, points) in wall_of(space, surface) {
                if let Some(law) = &surface.rate {
                    self.add_law(piece, &points, law, field, -1.0);
                    surface
                        .from
                        .into_iter()
                        .for_each(|from| self.add_law(piece, &points, law, from, 1.0));
                }
                let (nodal, strength) = (space.values(piece, sampler.fields[field]), self.strength);
                for axis in 0..2 {
                    // δu·∇Γ + Γ div_Γ δu
                    let weights = |k: usize| {
                        let (jet, tangent) = (
                            space.basis(piece, points[k].at).jet(&nodal),
                            left(points[k].normal),
                        );
                        let hoop = if axis == 0 {
                            space.grid().hoop(points[k].at)
                        } else {
                            0.0
                        };
                        (
                            strength * (jet[1 + axis] + hoop * jet[0]),
                            scale(strength * jet[0] * tangent[axis], tangent),
                        )
                    };
                    self.add_on_wall(
                        piece,
                        &points,
                        [Unknown::Field(field), Unknown::Velocity(axis)],
                        &weights,
                    );
                }
            }
        }
    }

    /// −∮ (v·τ) ∂(σ′ δ)/∂s/ρ.
    fn add_tension(&mut self, piece: usize, points: &[WallPoint], law: &Formula<1>) {
        let (sampler, density) = (self.sampler, self.sampler.model.problem.density);
        let (places, normals): (Vec<Vec2>, Vec<Vec2>) =
            points.iter().map(WallPoint::on_wall).unzip();
        for (variable, symbol) in sampler.model.symbols_in(law) {
            let (Symbol::Field(field), Some(slopes)) = (
                symbol,
                sampler.slopes(law, &sampler.on_wall(law, piece, points), symbol),
            ) else {
                continue;
            };
            let bends = sampler.derivatives(law.slope(variable), piece, &places, &normals, |k| {
                left(normals[k])
            });
            for axis in 0..2 {
                let weights = |k: usize| {
                    let factor = -left(normals[k])[axis] / density;
                    (
                        factor * bends[k],
                        scale(factor * slopes[k][0], left(normals[k])),
                    )
                };
                self.add_on_wall(
                    piece,
                    points,
                    [Unknown::Velocity(axis), Unknown::Field(field)],
                    &weights,
                );
            }
        }
    }
}
