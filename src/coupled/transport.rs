//! The stage solve of a scalar, and its balance.
//!
//! In a closed vessel the total amount is a variable of the time scheme, changed only by sources and the wall data. Inside the
//! fluid the scheme is conservative. At a moving wall, what it sweeps up differs by a truncation error from the change of
//! the cut cells' contents, and that difference is returned as a flux through the walls, as refluxing does between grids.

use super::scalar_element::Element;
use crate::error::{Error, Result};
use crate::fem::basis::{Frame, combine};
use crate::fem::{Coefficients, Jumps, Regions, Space, layout};
use crate::geometry::{Domain, Owner, Pose};
use crate::linear::{Block, Solver, System, vectorized};
use crate::problem::{Exchange, Model, Scalar, Scheme};
use rayon::prelude::*;

pub struct ScalarStage<'a> {
    pub model: &'a Model,
    pub scalar: &'a Scalar,
    pub space: &'a Space,
    /// With the walls' whole velocities.
    pub poses: &'a [Pose],
    pub t: f64,
    pub coefficients: Coefficients,
    pub velocity: &'a [f64],
    pub known: &'a [f64],
    pub known_total: f64,
}

#[derive(Default)]
pub struct Transport {
    solver: Option<Solver>,
    jumps: Jumps,
}

impl Transport {
    pub fn fell_back(&self) -> bool {
        self.solver.as_ref().is_some_and(|solver| solver.fell_back)
    }

    /// The nodal values, followed by the total amount. With `balanced` the values hold exactly that amount.
    pub fn solve(&mut self, stage: &ScalarStage, balanced: bool) -> Result<Vec<f64>> {
        let (grid, alpha) = (stage.space.grid(), stage.coefficients.alpha);
        let cells: Vec<usize> = stage.space.domain.active_cells().collect();
        let of_cell = |&cell: &usize| {
            let element = vectorized(
                #[inline(always)]
                || Element::new(stage, cell),
            )?;
            Ok((Block::new(element.matrix.as_flattened().to_vec(), false), element))
        };
        let elements: Vec<Result<_>> = cells.par_iter().map(of_cell).collect();
        let (mut system, mut supply, mut crossing) = (System::new(grid.nodes.len()), 0.0, [0.0; 2]);
        let mut vectors: [Vec<f64>; 6] = std::array::from_fn(|_| vec![0.0; grid.nodes.len()]);
        for (&cell, result) in cells.iter().zip(elements) {
            let ((block, element), nodes) = (result?, grid.cells[cell].nodes);
            system.add(cell, &block, nodes);
            supply += element.supply;
            crossing = crate::plane::add(crossing, element.crossing);
            for (vector, row) in
                vectors.iter_mut().zip([element.rhs, element.amount, element.loss].iter().chain(&element.outlets))
            {
                nodes.iter().zip(row).for_each(|(&node, value)| vector[node as usize] += value);
            }
        }
        let ghost = Coefficients { viscosity: stage.scalar.diffusivity, ..stage.coefficients };
        for face in &stage.space.faces {
            system.add(
                face.cell,
                self.jumps.block(grid, face, false, ghost.velocity_ghost(grid.h(face.cell))),
                face.nodes(grid),
            );
        }
        let solver = self.solver.get_or_insert_with(|| Solver::new(&layout(grid, |_| false, false)));
        solver.factorise(system);
        let [rhs, amount, loss, outlets @ ..] = vectors;
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut values = vec![0.0; rhs.len()];
        solver.solve(&rhs, &mut values)?;
        // Where fluid comes and goes, the time scheme's error in what it carries is no smaller than the difference.
        let closed = alpha > 0.0 && crossing[0] <= 1e-6 * crossing[1];
        let total = |values: &[f64]| {
            if closed { stage.known_total + (supply - dot(&loss, values)) / alpha } else { dot(&amount, values) }
        };
        // The flux goes where the scalar is on the moving walls. With none, the difference is round-off and goes anywhere.
        if let Some(outlet) =
            outlets.iter().find(|outlet| outlet.iter().sum::<f64>() > 1e-100).filter(|_| balanced && closed)
        {
            let mut response = vec![0.0; rhs.len()];
            solver.solve(outlet, &mut response)?;
            let flux =
                (total(&values) - dot(&amount, &values)) / (dot(&amount, &response) + dot(&loss, &response) / alpha);
            values.iter_mut().zip(response).for_each(|(value, response)| *value += flux * response);
        }
        values.push(total(&values));
        Ok(values)
    }
}

pub fn dissolved_amount(domain: &Domain, values: &[f64]) -> f64 {
    let of_cell = |cell: usize| {
        let (frame, nodal) = (Frame::of(&domain.grid, cell), domain.grid.cells[cell].values(values));
        domain.points(cell).iter().map(|point| point.weight * combine(&frame.at(point.at).value, &nodal)).sum::<f64>()
    };
    domain.active_cells().map(of_cell).sum()
}

/// What is held on the walls whose owner is `wanted`.
pub fn adsorbed_amount(domain: &Domain, scalar: &Scalar, values: &[f64], wanted: impl Fn(Owner) -> bool) -> f64 {
    let mut amount = 0.0;
    for cell in domain.active_cells() {
        for point in domain.boundary(cell).iter().filter(|point| wanted(point.owner)) {
            if let Some(Exchange::Adsorb { length, .. }) = scalar.exchange(point.owner) {
                amount += point.weight
                    * length
                    * combine(
                        &Frame::of(&domain.grid, cell).at(point.at).value,
                        &domain.grid.cells[cell].values(values),
                    );
            }
        }
    }
    amount
}

pub fn total_amount(domain: &Domain, scalar: &Scalar, values: &[f64]) -> f64 {
    dissolved_amount(domain, values) + adsorbed_amount(domain, scalar, values, |_| true)
}

/// What can be refused before solving: data that is not finite at t = 0, and a steady scalar whose level nothing sets.
pub fn check_scalars(model: &Model, domain: &Domain) -> Result<()> {
    let regions = Regions::new(model, domain);
    for scalar in &model.problem.scalars {
        // For each pocket of fluid, a cell of it and whether anything sets its level.
        let mut pockets = std::collections::BTreeMap::new();
        for cell in domain.active_cells() {
            let (_, has_level) = pockets.entry(regions.of_cell(domain, cell)).or_insert((cell, false));
            if let Some(source) = &scalar.source {
                source.at_all(&domain.points(cell).iter().map(|point| point.at).collect::<Vec<_>>(), 0.0)?;
            }
            for point in domain.boundary(cell).iter() {
                if let Some(exchange @ (Exchange::Value(f) | Exchange::Flux(f))) = scalar.exchange(point.owner) {
                    f.at_all(&[point.on_wall().0], 0.0)?;
                    *has_level |= matches!(exchange, Exchange::Value(_));
                }
            }
        }
        if let Some((cell, _)) = pockets.values().find(|pocket| model.problem.scheme == Scheme::Steady && !pocket.1) {
            let (name, place) = (&scalar.name, crate::error::point(domain.grid.rect(*cell).centre()));
            return Err(Error::input(format!(
                "scalar `{name}` has no steady level in the fluid round {place}; give it a `value(...)` on some side or body there, or run the case in time"
            )));
        }
    }
    Ok(())
}
