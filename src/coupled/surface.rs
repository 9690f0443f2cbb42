//! A species on a wall, by trace finite elements: an amount per area Γ with
//!
//! ∂Γ/∂t + r·∇Γ + Γ div_Γ u − D Δ_Γ Γ = rate,
//!
//! where r is the fluid's velocity relative to the grid. Γ has the unknowns of a scalar. A penalty keeps it constant along the
//! normals, and the ghost penalty extends it over the band of pieces that the wall may reach next.

use crate::error::Result;
use crate::fem::{LocalMatrix, Sampler, Space, ghost_scale, jump_block, surface_divergence};
use crate::formula::Formula;
use crate::geometry::{Owner, WallPoint};
use crate::linear::{Solver, System};
use crate::plane::*;
use crate::problem::{Rule, Surface, Symbol};

/// The layers of pieces round the wall's own.
const BAND: usize = 2;
/// In cells, how far each way along a normal Γ is held to its value on the wall.
const REACH: f64 = 0.5;
/// The ghost penalty against that one. It also damps the shortest waves along the wall.
const GHOST: f64 = 0.01;
/// Both act at the rate at which fluid or species cross a cell, and at this share of α at least.
const LEAST_RATE: f64 = 1e-3;

pub struct SurfaceStage<'a> {
    /// The iterate, for the rate to read.
    pub sampler: &'a Sampler<'a>,
    /// Among the problem's.
    pub index: usize,
    pub alpha: f64,
    /// What carries it, and the scalars as they have just been solved for.
    pub velocity: &'a [f64],
    pub scalars: &'a [&'a [f64]],
    /// Whether its rate reads those, rather than the iterate's.
    pub in_turn: bool,
    pub known: &'a [f64],
    pub known_total: f64,
}

/// Each piece that has some of a species' wall, with the points there.
pub fn wall_of(space: &Space, surface: &Surface) -> Vec<(usize, Vec<WallPoint>)> {
    let own_points = |piece: usize| {
        let boundary = space.domain.boundary(piece);
        (
            piece,
            boundary
                .points
                .iter()
                .filter(|point| surface.on.contains(&point.owner.into()))
                .copied()
                .collect::<Vec<_>>(),
        )
    };
    space
        .domain
        .boundary_pieces()
        .into_iter()
        .map(own_points)
        .filter(|(_, points)| !points.is_empty())
        .collect()
}

/// ∮ Γ over those of its walls whose owner is `wanted`.
pub fn surface_amount(
    space: &Space,
    surface: &Surface,
    values: &[f64],
    wanted: impl Fn(Owner) -> bool,
) -> f64 {
    let mut amount = 0.0;
    for (piece, points) in wall_of(space, surface) {
        let nodal = space.values(piece, values);
        let own = points.iter().filter(|point| wanted(point.owner));
        amount += own
            .map(|point| point.weight * space.basis(piece, point.at).value(&nodal))
            .sum::<f64>();
    }
    amount
}

fn values_at(space: &Space, piece: usize, at: Vec2) -> Vec<f64> {
    space
        .basis(piece, at)
        .functions()
        .map(|[value, ..]| value)
        .collect()
}

fn slopes_at(space: &Space, piece: usize, at: Vec2, direction: Vec2) -> Vec<f64> {
    space
        .basis(piece, at)
        .functions()
        .map(|[_, dx, dy]| dot([dx, dy], direction))
        .collect()
}

/// The terms of a wall piece: its matrix and right-hand side, and the rate at which the penalties act.
type Terms = (LocalMatrix, Vec<f64>, f64);

/// Solves the equations that `terms` gives each piece of the wall, with the penalties.
fn solve_on_wall(
    space: &Space,
    wall: &[(usize, Vec<WallPoint>)],
    solver: &mut Solver,
    mut terms: impl FnMut(usize, &[WallPoint]) -> Result<Terms>,
) -> Result<Vec<f64>> {
    let (element, domain, mut system) = (
        space.nodes.element,
        &space.domain,
        System::new(space.nodes.count),
    );
    let (mut rhs, mut fastest) = (vec![0.0; space.nodes.count], 0.0_f64);
    for (piece, points) in wall {
        let ((mut matrix, mut rows, rate), h) =
            (terms(*piece, points)?, space.rect(*piece).longer_side());
        for point in points {
            let on_wall = values_at(space, *piece, point.at);
            for way in (0..=element.degree)
                .map(|k| REACH * h * (2.0 * k as f64 / element.degree as f64 - 1.0))
            {
                let beside = values_at(space, *piece, along(point.at, way, point.normal));
                let difference: Vec<f64> = beside
                    .iter()
                    .zip(&on_wall)
                    .map(|(beside, own)| beside - own)
                    .collect();
                matrix.add_product(
                    point.weight * rate * ghost_scale(element.degree).sqrt(),
                    (0, &difference),
                    (0, &difference),
                );
            }
        }
        matrix.condense(space.hanging(*piece), element, 0);
        space.hanging(*piece).condense(element, &mut rows, 1);
        system.add(
            domain.cell_of(*piece),
            &matrix.into_block(false),
            space.nodes.of(*piece).iter().copied(),
        );
        space
            .nodes
            .of(*piece)
            .iter()
            .zip(rows)
            .for_each(|(&node, row)| rhs[node as usize] += row);
        fastest = fastest.max(rate * h);
    }
    let mut band: Vec<usize> = wall.iter().map(|(piece, _)| *piece).collect();
    for _ in 0..BAND {
        band.extend(
            band.clone()
                .into_iter()
                .flat_map(|piece| domain.links(piece))
                .map(|link| link.other),
        );
        band.sort_unstable();
        band.dedup();
    }
    for face in space.faces_among(&band) {
        let cell = domain.cell_of(face.piece);
        let weight = GHOST * ghost_scale(element.degree) * fastest / space.grid().h(cell).powi(2);
        system.add(
            cell,
            &jump_block(space, &face, element, weight),
            face.unknowns(&space.nodes),
        );
    }
    solver.factorise(system);
    let mut values = vec![0.0; rhs.len()];
    solver.solve(&rhs, &mut values)?;
    Ok(values)
}

/// The values that fit a formula on the wall, followed by their total.
pub fn initial_surface(space: &Space, surface: &Surface) -> Result<Vec<f64>> {
    let zero = Formula::new([0.0.into()], "");
    let (formula, size) = (
        surface.initial.as_ref().unwrap_or(&zero),
        space.nodes.element.size(),
    );
    let terms = |piece: usize, points: &[WallPoint]| {
        let (mut matrix, mut rows) = (LocalMatrix::new(size), vec![0.0; size]);
        for point in points {
            let values = values_at(space, piece, point.at);
            matrix.add_product(point.weight, (0, &values), (0, &values));
            space.basis(piece, point.at).add_to(
                &mut rows,
                [
                    point.weight * formula.at_all(&[point.at], 0.0)?[0][0],
                    0.0,
                    0.0,
                ],
            );
        }
        Ok((matrix, rows, GHOST))
    };
    let mut solver = Solver::new(&crate::fem::layout(space.grid(), |_| false, false));
    let mut values = solve_on_wall(space, &wall_of(space, surface), &mut solver, terms)?;
    values.push(surface_amount(space, surface, &values, |_| true));
    Ok(values)
}

impl SurfaceStage<'_> {
    /// The nodal values, followed by the total amount. With `balanced` the values hold exactly that amount.
    pub fn solve(&self, solver: &mut Solver, balanced: bool) -> Result<Vec<f64>> {
        let (space, surface) = (
            self.sampler.space,
            &self.sampler.model.problem.surfaces[self.index],
        );
        if self.alpha == 0.0 {
            // Only a step in time holds the level of a species that has no rate. It is taken from the iterate, and is long.
            let (speed, size) = (
                self.velocity
                    .iter()
                    .fold(0.0, |most: f64, u| most.max(u.abs())),
                space.grid().bounds.longer_side(),
            );
            let crossing = (speed
                + (surface.diffusivity + 1e-12 * self.sampler.model.problem.viscosity) / size)
                / size;
            let alpha = crossing * if surface.rate.is_some() { 1e-6 } else { 0.1 };
            return Self { alpha, ..*self }.solve(solver, false);
        }
        let (wall, mut gain) = (wall_of(space, surface), 0.0);
        let mut values = solve_on_wall(space, &wall, solver, |piece, points| {
            self.terms(piece, points, &mut gain)
        })?;
        let held = |values: &[f64]| surface_amount(space, surface, values, |_| true);
        if wall.iter().any(|(piece, _)| self.runs_out(*piece)) {
            values.push(held(&values));
            return Ok(values);
        }
        // The stretching of a discrete wall differs a little from the change of its area.
        let (total, sizes) = (
            self.known_total + gain / self.alpha,
            values.iter().map(|value| value.abs()).collect::<Vec<_>>(),
        );
        let share = (total - held(&values)) / held(&sizes);
        if balanced && share.is_finite() {
            values
                .iter_mut()
                .zip(sizes)
                .for_each(|(value, size)| *value += share * size);
        }
        values.push(total);
        Ok(values)
    }

    /// Whether the wall ends here at a side that fluid may cross.
    fn runs_out(&self, piece: usize) -> bool {
        let (problem, boundary) = (
            &self.sampler.model.problem,
            self.sampler.space.domain.boundary(piece),
        );
        let others = boundary
            .segments
            .iter()
            .map(|segment| segment.owner.into())
            .filter(|site| !problem.surfaces[self.index].on.contains(site));
        others
            .map(|site| problem.rule_at(site))
            .any(|rule| rule.is_open() || matches!(rule, Rule::Velocity(_)))
    }

    /// Adds to `gain` exactly what the scalar has lost here.
    fn terms(&self, piece: usize, points: &[WallPoint], gain: &mut f64) -> Result<Terms> {
        let (sampler, space, problem) = (
            self.sampler,
            self.sampler.space,
            &self.sampler.model.problem,
        );
        let (surface, field, size) = (
            &problem.surfaces[self.index],
            problem.scalars.len() + self.index,
            space.nodes.element.size(),
        );
        let at_points = |values: &[f64]| -> Vec<f64> {
            let nodal = space.values(piece, values);
            points
                .iter()
                .map(|point| space.basis(piece, point.at).value(&nodal))
                .collect()
        };
        let (mut rates, mut decay) = (vec![0.0; points.len()], vec![0.0; points.len()]);
        if let Some(law) = &surface.rate {
            let inputs = sampler.on_wall(law, piece, points);
            rates = inputs.values(law)?.into_flattened();
            if let Some((from, slopes)) = surface
                .from
                .and_then(|k| Some((k, sampler.slopes(law, &inputs, Symbol::Field(k))?)))
            {
                let (new, old) = (
                    at_points(self.scalars[from]),
                    at_points(sampler.fields[from]),
                );
                for (k, point) in points.iter().enumerate() {
                    let change = slopes[k][0] * (new[k] - old[k]);
                    if self.in_turn {
                        rates[k] += change
                    } else {
                        *gain += point.weight * change
                    }
                }
            }
            if let Some(slopes) = sampler.slopes(law, &inputs, Symbol::Field(field)) {
                decay = slopes.iter().map(|[slope]| -slope).collect();
            }
        }
        let (known, iterate, velocities) = (
            at_points(self.known),
            at_points(sampler.fields[field]),
            space.velocities(piece, self.velocity),
        );
        let (mut matrix, mut rows, mut speed, h) = (
            LocalMatrix::new(size),
            vec![0.0; size],
            0.0_f64,
            space.rect(piece).longer_side(),
        );
        for (k, point) in points.iter().enumerate() {
            let (basis, tangent, values) = (
                space.basis(piece, point.at),
                left(point.normal),
                values_at(space, piece, point.at),
            );
            let velocity = basis.velocity(&velocities);
            let relative = sub(
                velocity.value,
                sampler.kinematics.frame.velocity.at(point.at),
            );
            let (stretching, slopes) = (
                surface_divergence(velocity, tangent, space.grid().hoop(point.at)),
                slopes_at(space, piece, point.at, tangent),
            );
            matrix.add_product(
                point.weight * (self.alpha + stretching + decay[k]),
                (0, &values),
                (0, &values),
            );
            matrix.add_product(
                point.weight,
                (0, &values),
                (0, &slopes_at(space, piece, point.at, relative)),
            );
            matrix.add_product(
                point.weight * surface.diffusivity,
                (0, &slopes),
                (0, &slopes),
            );
            basis.add_to(
                &mut rows,
                [
                    point.weight * (self.alpha * known[k] + rates[k] + decay[k] * iterate[k]),
                    0.0,
                    0.0,
                ],
            );
            *gain += point.weight * rates[k];
            speed = speed.max(norm(relative));
        }
        Ok((
            matrix,
            rows,
            (speed + surface.diffusivity / h) / h + LEAST_RATE * self.alpha,
        ))
    }
}
