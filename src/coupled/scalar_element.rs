//! One piece's part of α (c − c*) + div (c r) − D Δc = s, stabilised along streamlines. r is the velocity relative to the grid.
//!
//! Convection is written r·∇c + (c − Πc) div r, with Π the interpolant of the pressure's degree. A uniform c stays uniform,
//! and since the discrete divergence is orthogonal to Πc, the term is conservative too. An adsorbing wall holds M c, which it
//! carries and stretches: M (∂c/∂t + r·∇c + c div_Γ r − D_Γ Δ_Γ c) = −D ∂c/∂n.
//!
//! Where fluid enters and no value is given, diffusion alone would hold the condition on the flux g, too weakly to be stable.
//! So what enters has the value a short way τ inside, which adds ∮ |r·n| τ (∂c/∂n − g/D) v.

use crate::error::Result;
use crate::fem::{Basis, Coefficients, Discretisation, Jet, LocalMatrix, Part, Quadrature, Space};
use crate::fem::{divergence, given_velocities, own_velocities, scalar_data, surface_divergence};
use crate::geometry::{Boundary, Kind, Kinematics, Owner, Segment};
use crate::grid::{Hanging, Nodal};
use crate::plane::*;
use crate::problem::{Exchange, Model, Scalar};

pub struct ScalarStage<'a> {
    pub model: &'a Model,
    pub scalar: &'a Scalar,
    pub discretisation: &'a Discretisation,
    /// With the walls' whole velocities.
    pub kinematics: &'a Kinematics,
    pub coefficients: &'a Coefficients,
    pub velocity: &'a [f64],
    pub known: &'a [f64],
    pub known_total: f64,
}

/// The vectors that a piece adds to, by their index in `Element::rows`.
pub const RHS: usize = 0;
/// The amount in the fluid and on the walls is this times c.
pub const AMOUNT: usize = 1;
/// It grows at the rate `supply`, less this times c.
pub const LOSS: usize = 2;
/// ∮ |c*| v on the walls that cross the grid, ∮ v there, and ∫ v over the fluid.
pub const OUTLETS: [usize; 3] = [3, 4, 5];

pub struct Element {
    pub matrix: LocalMatrix,
    pub rows: [Vec<f64>; 6],
    pub supply: f64,
    /// ∮ |u·n| through the boundary, and ∮ |u| along and through it; both relative to the walls.
    pub crossing: Vec2,
}

impl Scalar {
    pub(crate) fn exchange(&self, owner: Owner) -> Option<&Exchange> {
        match owner {
            Owner::Body { body, .. } => self.on_bodies[body].as_ref(),
            Owner::Side(side) => self.on_sides[side as usize].as_ref(),
        }
    }
}

/// Weights on a function's value and on its derivative along a direction.
fn jet(value: f64, slope: f64, direction: Vec2) -> Jet {
    [value, slope * direction[0], slope * direction[1]]
}

impl Element {
    pub fn new(stage: &ScalarStage, piece: usize) -> Result<Self> {
        let space = &*stage.discretisation.space;
        let (size, quadrature) = (space.nodes.element.size(), space.quadrature(piece));
        let rows = std::array::from_fn(|_| vec![0.0; size]);
        let mut element = Self { matrix: LocalMatrix::new(size), rows, supply: 0.0, crossing: [0.0; 2] };
        let spreading = element.add_volume(stage, piece, &quadrature)?;
        let boundary = space.domain.boundary(piece);
        if !boundary.points.is_empty() {
            let given =
                given_velocities(stage.model, &space.domain, stage.kinematics, space.domain.cell_of(piece), &boundary)?;
            for run in boundary.segments.chunk_by(|a, b| a.owner == b.owner) {
                element.add_wall(stage, piece, &boundary, run, &given[run[0].rule.start..])?;
            }
        }
        if stage.discretisation.is_in_gap(piece) {
            let c = crate::fem::Scales {
                viscosity: stage.scalar.diffusivity,
                ..stage.coefficients.at(space.grid(), space.domain.cell_of(piece))
            };
            element.matrix.regularise(0..size, c.impedance() * c.h * space.grid().measure(space.rect(piece).centre()));
        }
        let hanging = space.hanging(piece);
        element.matrix.condense(hanging, space.nodes.element, 0);
        element.rows.iter_mut().for_each(|row| hanging.condense(space.nodes.element, row, 1));
        element.subtract_interpolant(space, hanging, &quadrature, &spreading);
        Ok(element)
    }

    /// Returns div r at each point.
    fn add_volume(&mut self, stage: &ScalarStage, piece: usize, quadrature: &Quadrature) -> Result<Vec<f64>> {
        let space = &*stage.discretisation.space;
        let (grid, alpha, diffusivity) = (space.grid(), stage.coefficients.alpha, stage.scalar.diffusivity);
        let (size, degree, points) = (space.rect(piece).size(), grid.degree as f64, &quadrature.points);
        let velocities = quadrature.sample_velocity(&space.velocities(piece, stage.velocity));
        let relative: Vec<Vec2> = velocities
            .iter()
            .zip(points.iter())
            .map(|(u, p)| sub(u.value, stage.kinematics.frame.velocity.at(p.at)))
            .collect();
        let spreading: Vec<f64> =
            velocities.iter().zip(points.iter()).map(|(u, p)| divergence(*u, grid.hoop(p.at))).collect();
        // The time to cross half the space between two nodes, or to diffuse across about as much.
        let delay = |r: &Vec2| {
            let rates = [
                2.0 * degree * norm([r[0] / size[0], r[1] / size[1]]),
                3.0 * degree.powi(4) * diffusivity / size[0].min(size[1]).powi(2),
            ];
            norm(rates).max(0.1 * alpha).recip()
        };
        let upwind: Vec<Vec2> = relative.iter().map(|r| scale(delay(r), *r)).collect();
        let known = quadrature.sample(&space.values(piece, stage.known));
        let sources = match &stage.scalar.source {
            Some(source) => stage.kinematics.evaluate(source, &quadrature.places())?.into_flattened(),
            None => vec![0.0; points.len()],
        };
        for (i, test) in Part::JET.into_iter().enumerate() {
            let weight = |k: usize| if i == 0 { 1.0 } else { upwind[k][i - 1] };
            for (j, trial) in Part::JET.into_iter().enumerate() {
                let density = |k: usize| match (i, j) {
                    (0, 0) => alpha + spreading[k],
                    (_, 0) => weight(k) * alpha,
                    (0, _) => relative[k][j - 1],
                    _ => {
                        let hoop = if j == 1 { grid.hoop(points[k].at) } else { 0.0 };
                        weight(k) * (relative[k][j - 1] - diffusivity * hoop) + if i == j { diffusivity } else { 0.0 }
                    }
                };
                quadrature.add_matrix(&mut self.matrix, (0, test), (0, trial), &density);
            }
            for trial in [Part::XX, Part::YY].into_iter().filter(|_| i > 0) {
                quadrature.add_matrix(&mut self.matrix, (0, test), (0, trial), &|k| -diffusivity * weight(k));
            }
            quadrature.add_vector(&mut self.rows[RHS], test, &|k| weight(k) * (alpha * known[k][0] + sources[k]));
        }
        quadrature.add_vector(&mut self.rows[AMOUNT], Part::Value, &|_| 1.0);
        self.rows[OUTLETS[2]] = self.rows[AMOUNT].clone();
        self.supply = points.iter().zip(sources).map(|(point, source)| point.weight * source).sum();
        Ok(spreading)
    }

    /// Adds −∫ Πc (div r) v. Π acts on the unknowns rather than the cell's own values, so that Πc is continuous where
    /// the cell hangs.
    fn subtract_interpolant(&mut self, space: &Space, hanging: Hanging, quadrature: &Quadrature, spreading: &[f64]) {
        let (element, lower) = (space.nodes.element, space.pressures.element);
        let mut tested = LocalMatrix::new(element.size());
        quadrature.add_matrix(&mut tested, (0, Part::Value), (0, Part::Pressure), &|k| spreading[k]);
        for k in 0..element.size() {
            hanging.condense(element, tested.column(k), 1);
        }
        for k in 0..element.size() {
            hanging.condense(lower, &mut tested.values[k..], element.size());
        }
        let (lines, mut weights): (Vec<_>, _) =
            (lower.nodes.iter().map(|(s, _)| element.at(*s)[0]).collect(), vec![0.0; element.size()]);
        for node in 0..lower.size() {
            let (across, up) = (&lines[node % lower.width()], &lines[node / lower.width()]);
            for (row, up) in weights.chunks_exact_mut(element.width()).zip(up) {
                row.iter_mut().zip(across).for_each(|(weight, across)| *weight = across * up);
            }
            if !hanging.sides().any(|(side, _)| lower.side_slots(side).any(|slot| slot == node)) {
                hanging.condense(element, &mut weights, 1);
            }
            for (trial, weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                self.matrix
                    .column(trial)
                    .iter_mut()
                    .zip(tested.column(node))
                    .for_each(|(entry, tested)| *entry -= weight * *tested);
            }
        }
    }

    /// Adds the product of a combination of each trial function's jet with one of each test function's.
    fn add_product(&mut self, (trial_basis, trial): (&Basis, Jet), (test_basis, test): (&Basis, Jet)) {
        for (column, [value, dx, dy]) in trial_basis.functions().enumerate() {
            let factor = trial[0] * value + trial[1] * dx + trial[2] * dy;
            test_basis.add_to(self.matrix.column(column), test.map(|weight| factor * weight));
        }
    }

    /// The `segments` all have one owner, and `given` starts with the fluid's velocity at their first point.
    fn add_wall(
        &mut self,
        stage: &ScalarStage,
        piece: usize,
        boundary: &Boundary,
        segments: &[Segment],
        given: &[Vec2],
    ) -> Result<()> {
        let space = &*stage.discretisation.space;
        let (grid, domain, owner, points) =
            (space.grid(), &space.domain, segments[0].owner, boundary.points_of(segments));
        let (diffusivity, exchange, cell) =
            (stage.scalar.diffusivity, stage.scalar.exchange(owner), domain.cell_of(piece));
        let (velocities, known, size) =
            (space.velocities(piece, stage.velocity), space.values(piece, stage.known), space.rect(piece).size());
        let data = match exchange {
            Some(Exchange::Value(f) | Exchange::Flux(f)) => scalar_data(grid, stage.kinematics, f, boundary, segments)?,
            _ => vec![0.0; points.len()],
        };
        let inverse_length = if let Kind::Cut(index) = domain.kinds[piece] {
            stage.discretisation.penalties[index as usize]
        } else {
            0.0
        };
        let penalty = diffusivity * inverse_length.max((4 * grid.degree.pow(2)) as f64 / size[0].min(size[1]));
        let own = own_velocities(stage.model, domain, stage.kinematics, points)?;
        for (k, point) in points.iter().enumerate() {
            let (basis, weight, normal) = (space.basis(piece, point.at), point.weight, point.normal);
            let fluid = if stage.model.rule(owner, cell).is_open() { basis.vector(&velocities) } else { given[k] };
            let relative = sub(fluid, own[k]);
            let outflow = dot(relative, normal);
            self.crossing = along(self.crossing, weight, [dot(relative, point.on_wall().1).abs(), norm(relative)]);
            basis.add_to(&mut self.rows[LOSS], [weight * outflow, 0.0, 0.0]);
            if owner.body().is_some_and(|body| stage.model.problem.bodies[body].moves()) {
                basis.add_to(&mut self.rows[OUTLETS[0]], [weight * basis.value(&known).abs(), 0.0, 0.0]);
                basis.add_to(&mut self.rows[OUTLETS[1]], [weight, 0.0, 0.0]);
            }
            let inflow = (-outflow).max(0.0);
            let upwinding = inflow * norm([normal[0] * size[0], normal[1] * size[1]]) / grid.degree as f64;
            match exchange {
                None | Some(Exchange::Flux(_)) => {
                    let supply =
                        weight * data[k] * (1.0 + if diffusivity > 0.0 { upwinding / diffusivity } else { 0.0 });
                    self.add_product((&basis, jet(0.0, upwinding, normal)), (&basis, [weight, 0.0, 0.0]));
                    basis.add_to(&mut self.rows[RHS], [supply, 0.0, 0.0]);
                    basis.add_to(&mut self.rows[LOSS], jet(0.0, weight * upwinding, normal));
                    self.supply += supply;
                }
                // Weakly, so that a layer too thin for the grid is left out rather than turned into wiggles.
                Some(Exchange::Value(_)) => {
                    let (on_wall, pull, slope) = (
                        space.basis(piece, point.on_wall().0),
                        weight * (penalty + inflow),
                        jet(0.0, -weight * diffusivity, normal),
                    );
                    for test in [(&on_wall, [pull, 0.0, 0.0]), (&basis, slope)] {
                        self.add_product((&on_wall, [1.0, 0.0, 0.0]), test);
                        test.0.add_to(&mut self.rows[RHS], test.1.map(|weight| data[k] * weight));
                        test.0.add_to(&mut self.rows[LOSS], test.1);
                    }
                    self.add_product((&basis, slope), (&basis, [1.0, 0.0, 0.0]));
                    self.supply += pull * data[k];
                }
                Some(&Exchange::Adsorb { length, diffusivity }) => {
                    self.add_adsorbed(stage, piece, point, outflow, [length, diffusivity], (&velocities, &known));
                    // The wall's own balance, M ∂c/∂t = −D ∂c/∂n, holds the value there unless it is thin against the cell.
                    let remainder = (upwinding - inflow * length).max(0.0);
                    self.add_product((&basis, jet(0.0, remainder, normal)), (&basis, [weight, 0.0, 0.0]));
                }
            }
        }
        Ok(())
    }

    fn add_adsorbed(
        &mut self,
        stage: &ScalarStage,
        piece: usize,
        point: &crate::geometry::WallPoint,
        outflow: f64,
        [length, diffusivity]: Vec2,
        (velocities, known): (&[Nodal; 2], &Nodal),
    ) {
        let (space, alpha) = (&*stage.discretisation.space, stage.coefficients.alpha);
        let (basis, tangent, held, hoop) =
            (space.basis(piece, point.at), left(point.normal), point.weight * length, space.grid().hoop(point.at));
        let velocity = basis.velocity(velocities);
        // Fluid that passes through the wall neither carries nor stretches what that holds.
        let curvature = match point.owner {
            Owner::Body { primitive, .. } if outflow != 0.0 => space.domain.scene.primitives[primitive].curvature(
                point.at,
                point.normal,
                1e-3 * space.rect(piece).longer_side(),
            ),
            _ => 0.0,
        };
        let stretching = surface_divergence(velocity, tangent, hoop) - outflow * (curvature + hoop * point.normal[0]);
        let carrying = along(sub(velocity.value, stage.kinematics.frame.velocity.at(point.at)), -outflow, point.normal);
        self.add_product((&basis, jet(alpha + stretching, 1.0, carrying)), (&basis, [held, 0.0, 0.0]));
        self.add_product((&basis, jet(0.0, diffusivity, tangent)), (&basis, jet(0.0, held, tangent)));
        basis.add_to(&mut self.rows[RHS], [held * alpha * basis.value(known), 0.0, 0.0]);
        basis.add_to(&mut self.rows[AMOUNT], [held, 0.0, 0.0]);
    }
}
