//! The stage solve of a scalar, and its balance.
//!
//! In a closed vessel the total amount is a variable of the time scheme, changed only by sources and the wall data. Inside the
//! fluid the scheme is conservative. At a moving wall, what it sweeps up differs by a truncation error from the change of
//! the cut cells' contents, and that difference is returned as a flux through the walls, as refluxing does between grids.

use super::scalar_element::{Element, ScalarStage};
use super::surface::SurfaceStage;
use crate::error::{Error, Result};
use crate::fem::{Discretisation, Scales, Space, jump_block, layout, seam_matrix};
use crate::geometry::{Kinematics, Owner};
use crate::linear::{Solver, System, dot_product};
use crate::problem::{Exchange, Model, Scalar, Scheme};
use rayon::prelude::*;

/// A vessel is closed if less than this share of the flow along its walls goes through them.
const TIGHT: f64 = 1e-6;

#[derive(Default)]
pub struct Transport {
    /// With laws, one for each scalar and surface species, whose matrices Newton's correction needs. Else one for all.
    solvers: Vec<Solver>,
    /// Whether any total is a variable of its own, and may differ from what the values hold.
    pub needs_balancing: bool,
}

impl Transport {
    pub fn fell_back(&self) -> bool {
        self.solvers.iter().any(|solver| solver.fell_back)
    }

    pub fn systems(&self) -> impl Iterator<Item = &System> {
        self.solvers.iter().map(Solver::system)
    }

    fn solver(&mut self, model: &Model, field: usize) -> &mut Solver {
        let index = if model.has_laws { field } else { 0 };
        if index == self.solvers.len() {
            self.solvers
                .push(Solver::new(&layout(&model.grid, |_| false, false)));
        }
        &mut self.solvers[index]
    }

    pub fn solve_surface(&mut self, stage: &SurfaceStage, balanced: bool) -> Result<Vec<f64>> {
        self.needs_balancing = true;
        stage.solve(
            self.solver(stage.sampler.model, stage.scalars.len() + stage.index),
            balanced,
        )
    }

    /// The nodal values, followed by the total amount. With `balanced` the values hold exactly that amount.
    pub fn solve(&mut self, stage: &ScalarStage, balanced: bool) -> Result<Vec<f64>> {
        let (space, alpha) = (&*stage.discretisation.space, stage.coefficients.alpha);
        let (grid, pieces) = (space.grid(), space.domain.pieces().collect::<Vec<usize>>());
        let of_piece = |&piece: &usize| {
            Element::new(stage, piece).map(
                |Element {
                     matrix,
                     rows,
                     supply,
                     crossing,
                     diffusivity,
                 }| {
                    (
                        matrix.into_block(false),
                        rows,
                        supply,
                        crossing,
                        diffusivity,
                    )
                },
            )
        };
        let elements: Vec<Result<_>> = pieces.par_iter().map(of_piece).collect();
        let (mut system, mut supply, mut crossing) =
            (System::new(space.nodes.count), 0.0, [0.0; 2]);
        let mut vectors: [Vec<f64>; 6] = std::array::from_fn(|_| vec![0.0; space.nodes.count]);
        let mut diffusivities = vec![0.0_f64; grid.cells.len()];
        for (&piece, element) in pieces.iter().zip(elements) {
            let ((block, rows, own_supply, own_crossing, diffusivity), nodes) =
                (element?, space.nodes.of(piece));
            diffusivities[space.domain.cell_of(piece)] = diffusivity;
            system.add(space.domain.cell_of(piece), &block, nodes.iter().copied());
            supply += own_supply;
            crossing = crate::plane::add(crossing, own_crossing);
            for (vector, row) in vectors.iter_mut().zip(rows) {
                nodes
                    .iter()
                    .zip(row)
                    .for_each(|(&node, value)| vector[node as usize] += value);
            }
        }
        let scales = |cell: usize| Scales {
            viscosity: diffusivities[cell],
            ..stage.coefficients.at(grid, cell)
        };
        for seam in &space.seams {
            let (cell, carrier) = (
                space.domain.cell_of(seam.pieces[0]),
                (&stage.sampler.kinematics.frame, stage.velocity, 1.0),
            );
            let matrix = seam_matrix(stage.discretisation, seam, scales(cell), Some(carrier));
            system.add(cell, &matrix.into_block(false), seam.unknowns(&space.nodes));
        }
        for face in &space.faces {
            let cell = space.domain.cell_of(face.piece);
            let weight = stage.discretisation.ghost_share(face) * scales(cell).scalar_ghost();
            system.ties.push([cell, space.domain.cell_of(face.other)]);
            system.add(
                cell,
                &jump_block(space, face, space.nodes.element, weight),
                face.unknowns(&space.nodes),
            );
        }
        // Where fluid comes and goes, the time scheme's error in what it carries is no smaller than the difference.
        let closed = alpha > 0.0 && crossing[0] <= TIGHT * crossing[1];
        self.needs_balancing = closed || (self.needs_balancing && stage.index > 0);
        let solver = self.solver(stage.sampler.model, stage.index);
        solver.factorise(system);
        let [rhs, amount, loss, outlets @ ..] = vectors;
        let mut values = vec![0.0; rhs.len()];
        solver.solve(&rhs, &mut values)?;
        let total = |values: &[f64]| {
            if closed {
                stage.known_total + (supply - dot_product(&loss, values)) / alpha
            } else {
                dot_product(&amount, values)
            }
        };
        // The flux goes where the scalar is on the moving walls. With none, the difference is round-off and goes anywhere.
        if let Some(outlet) = outlets
            .iter()
            .find(|outlet| outlet.iter().sum::<f64>() > 1e-100)
            .filter(|_| balanced && closed)
        {
            let mut response = vec![0.0; rhs.len()];
            solver.solve(outlet, &mut response)?;
            let flux = (total(&values) - dot_product(&amount, &values))
                / (dot_product(&amount, &response) + dot_product(&loss, &response) / alpha);
            values
                .iter_mut()
                .zip(response)
                .for_each(|(value, response)| *value += flux * response);
        }
        values.push(total(&values));
        Ok(values)
    }
}

pub fn dissolved_amount(space: &Space, values: &[f64]) -> f64 {
    let of_piece = |piece: usize| {
        let quadrature = space.quadrature(piece);
        let samples = quadrature.sample(&space.values(piece, values));
        samples
            .iter()
            .zip(quadrature.points.iter())
            .map(|(sample, point)| point.weight * sample[0])
            .sum::<f64>()
    };
    space.domain.pieces().map(of_piece).sum()
}

/// What is held on the walls whose owner is `wanted`.
pub fn adsorbed_amount(
    space: &Space,
    scalar: &Scalar,
    values: &[f64],
    wanted: impl Fn(Owner) -> bool,
) -> f64 {
    let mut amount = 0.0;
    for piece in space.domain.boundary_pieces() {
        for point in space
            .domain
            .boundary(piece)
            .points
            .iter()
            .filter(|point| wanted(point.owner))
        {
            if let Some(Exchange::Adsorb { length, .. }) = scalar.exchange(point.owner) {
                amount += point.weight
                    * length
                    * space
                        .basis(piece, point.at)
                        .value(&space.values(piece, values));
            }
        }
    }
    amount
}

pub fn total_amount(space: &Space, scalar: &Scalar, values: &[f64]) -> f64 {
    dissolved_amount(space, values) + adsorbed_amount(space, scalar, values, |_| true)
}

/// What can be refused before solving: data that is not finite at t = 0, and a steady scalar whose level nothing sets.
pub fn check_scalars(
    model: &Model,
    Discretisation { space, regions, .. }: &Discretisation,
    kinematics: &Kinematics,
) -> Result<()> {
    let domain = &space.domain;
    for scalar in &model.problem.scalars {
        // For each pocket of fluid, a piece of it and whether anything sets its level.
        let mut pockets = std::collections::BTreeMap::new();
        for piece in domain.pieces() {
            let (_, has_level) = pockets
                .entry(regions.of_piece(space, piece))
                .or_insert((piece, false));
            *has_level |= scalar.source.as_ref().is_some_and(|source| source.is_law());
            if let Some(source) = scalar.source.as_ref().filter(|source| !source.is_law()) {
                kinematics.evaluate(
                    source,
                    &domain
                        .points(piece)
                        .iter()
                        .map(|point| point.at)
                        .collect::<Vec<_>>(),
                )?;
            }
            for point in &domain.boundary(piece).points {
                match scalar.exchange(point.owner) {
                    Some(Exchange::Flux(f)) if f.is_law() => *has_level = true,
                    Some(exchange @ (Exchange::Value(f) | Exchange::Flux(f))) => {
                        kinematics.evaluate(f, &[point.on_wall().0])?;
                        *has_level |= matches!(exchange, Exchange::Value(_));
                    }
                    _ => {}
                }
            }
        }
        if let Some((piece, _)) = pockets
            .values()
            .find(|pocket| model.problem.scheme == Scheme::Steady && !pocket.1)
        {
            let (name, place) = (
                &scalar.name,
                crate::error::point(domain.inner_point(*piece)),
            );
            return Err(Error::input(format!(
                "scalar `{name}` has no steady level in the fluid round {place}; give it a `value(...)` on some side or body there, or run the case in time"
            )));
        }
    }
    Ok(())
}
