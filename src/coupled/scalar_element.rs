//! One cell's part of α (c − c*) + div (c u) − D Δc = s, stabilised along streamlines.
//!
//! Convection is written u·∇c + (c − Πc) div u, with Π the bilinear interpolant. A uniform c stays uniform, and since the
//! discrete divergence is orthogonal to Πc, the term is conservative too. An adsorbing wall holds M c, which it carries
//! and stretches: M (∂c/∂t + u·∇c + c div_Γ u − D_Γ Δ_Γ c) = −D ∂c/∂n.

use super::ScalarStage;
use crate::error::Result;
use crate::fem::basis::{Frame, add_scaled, combine, divergence, surface_divergence};
use crate::fem::wall_velocities;
use crate::geometry::{Kind, Owner, WallPoint};
use crate::grid::NODES;
use crate::plane::*;
use crate::problem::{Exchange, Rule, Scalar};

type Row = [f64; NODES];

#[derive(Default)]
pub struct Element {
    /// By trial function, then by test function.
    pub matrix: [Row; NODES],
    pub rhs: Row,
    /// The amount in the cell and on its walls is `amount` · c.
    pub amount: Row,
    /// It grows at the rate `supply` − `loss` · c.
    pub supply: f64,
    pub loss: Row,
    /// ∮ |u·n| through the boundary, and ∮ |u| along and through it; both relative to the walls.
    pub crossing: Vec2,
    /// ∮ |c*| v on the moving bodies, ∮ v there, and ∫ v over the fluid.
    pub outlets: [Row; 3],
}

impl Scalar {
    pub(crate) fn exchange(&self, owner: Owner) -> Option<&Exchange> {
        match owner {
            Owner::Body { body, .. } => self.on_bodies[body].as_ref(),
            Owner::Side(side) => self.on_sides[side as usize].as_ref(),
        }
    }
}

impl Element {
    #[inline(always)]
    pub fn new(stage: &ScalarStage, cell: usize) -> Result<Self> {
        let mut element = Self::default();
        element.add_volume(stage, cell)?;
        let boundary = stage.space.domain.boundary(cell);
        for run in boundary.chunk_by(|a, b| a.owner == b.owner) {
            element.add_wall(stage, cell, run)?;
        }
        Ok(element)
    }

    #[inline(always)]
    fn add_product(&mut self, factor: f64, trial: &Row, test: &Row) {
        (0..NODES).for_each(|j| add_scaled(&mut self.matrix[j], factor * trial[j], test));
    }

    #[inline(always)]
    fn add_volume(&mut self, stage: &ScalarStage, cell: usize) -> Result<()> {
        let (grid, alpha, diffusivity) = (stage.space.grid(), stage.coefficients.alpha, stage.scalar.diffusivity);
        let (frame, points) = (Frame::of(grid, cell), stage.space.domain.points(cell));
        let (u, known, size) =
            (grid.cells[cell].velocities(stage.velocity), grid.cells[cell].values(stage.known), frame.rect.size());
        let places = || points.iter().map(|point| point.at).collect::<Vec<_>>();
        let sources = stage.scalar.source.as_ref().map(|source| source.at_all(&places(), stage.t)).transpose()?;
        // Which velocity node stands at each pressure node; a hanging one is named by the slot in the middle of its side.
        let mut at_vertex = [0, 2, 6, 8];
        for (side, upper) in grid.cells[cell].hanging.sides() {
            at_vertex[side.vertices()[usize::from(!upper)]] = side.nodes()[1];
        }
        for (k, point) in points.iter().enumerate() {
            let (basis, hoop) = (frame.at(point.at), grid.hoop(point.at));
            let (velocity, source) = (basis.vector(&u), sources.as_ref().map_or(0.0, |all| all[k][0]));
            let streamwise = basis.along(velocity);
            // The time to cross a quarter of the cell, or to diffuse across a seventh.
            let delay = norm([
                4.0 * norm([velocity[0] / size[0], velocity[1] / size[1]]),
                48.0 * diffusivity / size[0].min(size[1]).powi(2),
            ])
            .max(0.1 * alpha)
            .recip();
            let mut test = basis.value;
            add_scaled(&mut test, delay, &streamwise);
            let mut carried = streamwise;
            add_scaled(&mut carried, alpha, &basis.value);
            self.add_product(point.weight, &carried, &test);
            let [mut laplacian, _, up] = frame.second_derivatives(point.at);
            add_scaled(&mut laplacian, 1.0, &up);
            add_scaled(&mut laplacian, hoop, &basis.gradient[0]);
            self.add_product(-point.weight * delay * diffusivity, &laplacian, &streamwise);
            basis.gradient.iter().for_each(|gradient| self.add_product(point.weight * diffusivity, gradient, gradient));
            let mut beyond_bilinear = basis.value;
            at_vertex.iter().zip(basis.pressure).for_each(|(&node, value)| beyond_bilinear[node] -= value);
            self.add_product(
                point.weight * divergence(velocity, basis.jacobian(&u), hoop),
                &beyond_bilinear,
                &basis.value,
            );
            add_scaled(&mut self.rhs, point.weight * (alpha * combine(&basis.value, &known) + source), &test);
            add_scaled(&mut self.amount, point.weight, &basis.value);
            self.supply += point.weight * source;
        }
        self.outlets[2] = self.amount;
        Ok(())
    }

    /// `points` all have one owner.
    fn add_wall(&mut self, stage: &ScalarStage, cell: usize, points: &[WallPoint]) -> Result<()> {
        let (grid, domain, owner) = (stage.space.grid(), &*stage.space.domain, points[0].owner);
        let (alpha, diffusivity, exchange) =
            (stage.coefficients.alpha, stage.scalar.diffusivity, stage.scalar.exchange(owner));
        let (frame, u, known) =
            (Frame::of(grid, cell), grid.cells[cell].velocities(stage.velocity), grid.cells[cell].values(stage.known));
        let [own, given] =
            [false, true].map(|given| wall_velocities(stage.model, domain, stage.poses, stage.t, points, given));
        let data = match exchange {
            Some(Exchange::Value(f) | Exchange::Flux(f)) => {
                f.at_all(&points.iter().map(|point| point.on_wall().0).collect::<Vec<_>>(), stage.t)?
            }
            _ => vec![[0.0]; points.len()],
        };
        let inverse_length =
            if let Kind::Cut(index) = domain.kinds[cell] { stage.space.penalties[index as usize] } else { 0.0 };
        let penalty = diffusivity * inverse_length.max(16.0 / frame.rect.size()[0].min(frame.rect.size()[1]));
        for (((point, own), given), [datum]) in points.iter().zip(own?).zip(given?).zip(data) {
            let (basis, weight) = (frame.at(point.at), point.weight);
            let (velocity, old) = (basis.vector(&u), combine(&basis.value, &known));
            let relative = if matches!(stage.model.rule(owner), Rule::Outflow) { velocity } else { sub(given, own) };
            let outflow = dot(relative, point.normal);
            self.crossing = along(self.crossing, weight, [dot(relative, point.on_wall().1).abs(), norm(relative)]);
            add_scaled(&mut self.loss, weight * outflow, &basis.value);
            if owner.body().is_some_and(|body| stage.model.problem.bodies[body].moves()) {
                add_scaled(&mut self.outlets[0], weight * old.abs(), &basis.value);
                add_scaled(&mut self.outlets[1], weight, &basis.value);
            }
            match exchange {
                None => {}
                Some(Exchange::Flux(_)) => {
                    add_scaled(&mut self.rhs, weight * datum, &basis.value);
                    self.supply += weight * datum;
                }
                // Weakly, so that a layer too thin for the grid is left out rather than turned into wiggles.
                Some(Exchange::Value(_)) => {
                    let (on_wall, slopes, pull) =
                        (frame.at(point.on_wall().0).value, basis.along(point.normal), penalty + (-outflow).max(0.0));
                    let mut test = on_wall.map(|value| pull * value);
                    add_scaled(&mut test, -diffusivity, &slopes);
                    self.add_product(weight, &on_wall, &test);
                    self.add_product(-weight * diffusivity, &slopes, &basis.value);
                    add_scaled(&mut self.rhs, weight * datum, &test);
                    add_scaled(&mut self.loss, weight * pull, &on_wall);
                    add_scaled(&mut self.loss, -weight * diffusivity, &slopes);
                    self.supply += weight * pull * datum;
                }
                Some(&Exchange::Adsorb { length, diffusivity }) => {
                    let (tangent, held) = (left(point.normal), weight * length);
                    // Fluid that passes through the wall neither carries nor stretches what that holds.
                    let (hoop, jacobian) = (grid.hoop(point.at), basis.jacobian(&u));
                    let curvature = match owner {
                        Owner::Body { primitive, .. } if outflow != 0.0 => {
                            domain.scene.primitives[primitive].curvature(point.at, tangent, 1e-3 * grid.h(cell))
                        }
                        _ => 0.0,
                    };
                    let stretching = surface_divergence(velocity, jacobian, tangent, hoop)
                        - outflow * (curvature + hoop * point.normal[0]);
                    let (mut carried, slopes) =
                        (basis.along(along(velocity, -outflow, point.normal)), basis.along(tangent));
                    add_scaled(&mut carried, alpha + stretching, &basis.value);
                    self.add_product(held, &carried, &basis.value);
                    self.add_product(held * diffusivity, &slopes, &slopes);
                    add_scaled(&mut self.rhs, held * alpha * old, &basis.value);
                    add_scaled(&mut self.amount, held, &basis.value);
                }
            }
        }
        Ok(())
    }
}
