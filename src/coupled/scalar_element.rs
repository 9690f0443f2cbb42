//! One piece's part of α (c − c*) + div (c r) − div (D ∇c) = s, stabilised along streamlines. r is the velocity relative to the grid.
//!
//! Convection is written r·∇c + (c − Πc) div r, with Π the interpolant of the pressure's degree. A uniform c stays uniform,
//! and since the discrete divergence is orthogonal to Πc, the term is conservative too. The source is linearised in c.

use crate::error::Result;
use crate::fem::{
    Coefficients, Discretisation, LocalMatrix, Part, Quadrature, Sampler, Space, divergence,
    given_velocities,
};
use crate::grid::Hanging;
use crate::plane::*;
use crate::problem::{Scalar, Symbol};

pub struct ScalarStage<'a> {
    /// The iterate, with the walls' whole velocities.
    pub sampler: &'a Sampler<'a>,
    /// Among the problem's scalars.
    pub index: usize,
    pub discretisation: &'a Discretisation,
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
    /// The greatest in the piece.
    pub diffusivity: f64,
}

impl ScalarStage<'_> {
    pub(super) fn scalar(&self) -> &Scalar {
        &self.sampler.model.problem.scalars[self.index]
    }

    /// D at each place, and its gradient.
    fn diffusivities(&self, piece: usize, places: &[Vec2]) -> Result<(Vec<f64>, [Vec<f64>; 2])> {
        let Some(law) = &self.scalar().diffusivity_law else {
            return Ok((
                vec![self.scalar().diffusivity; places.len()],
                Default::default(),
            ));
        };
        let gradient = [[1.0, 0.0], [0.0, 1.0]].map(|direction| {
            self.sampler
                .derivatives(law, piece, places, &[], |_| direction)
        });
        Ok((
            self.sampler
                .inputs(law, piece, places, &[])
                .positive(law, true)?,
            gradient,
        ))
    }

    /// The source at each place, as a + b c.
    fn sources(&self, piece: usize, quadrature: &Quadrature, places: &[Vec2]) -> Result<Vec<Vec2>> {
        let (sampler, alpha) = (self.sampler, self.coefficients.alpha);
        let Some(law) = &self.scalar().source else {
            return Ok(vec![[0.0; 2]; places.len()]);
        };
        let inputs = sampler.inputs(law, piece, places, &[]);
        let mut sources: Vec<Vec2> = inputs
            .values(law)?
            .into_iter()
            .map(|[value]| [value, 0.0])
            .collect();
        if let Some(slopes) = sampler.slopes(law, &inputs, Symbol::Field(self.index)) {
            let iterate =
                quadrature.sample(&sampler.space.values(piece, sampler.fields[self.index]));
            for ((source, [slope]), [value, ..]) in sources.iter_mut().zip(slopes).zip(iterate) {
                // Growth that is faster than the step must not make the matrix singular.
                let slope = if alpha > 0.0 {
                    slope.min(0.5 * alpha)
                } else {
                    slope
                };
                *source = [source[0] - slope * value, slope];
            }
        }
        Ok(sources)
    }
}

/// For a point of the piece, from its relative velocity r and its diffusivity: r times the time to cross half the space between
/// two nodes or to diffuse across about as much.
///
/// With this time τ, the terms in α and r add (1 + ατ)/2 ∮ c² r·n to the energy. That is negative ahead of a wall which
/// crosses the grid, and no condition makes up for it. The matrix of a thin piece could be singular there, unless ατ ≤ 1.
#[inline]
pub(super) fn upwinding(sampler: &Sampler, piece: usize, alpha: f64) -> impl Fn(Vec2, f64) -> Vec2 {
    let space = sampler.space;
    let least = if sampler.model.walls_move() && space.domain.cut(piece).is_some() {
        alpha
    } else {
        0.1 * alpha
    };
    let (size, degree) = (
        space
            .grid()
            .size(space.grid().cells[space.domain.cell_of(piece)].level),
        space.grid().degree as f64,
    );
    move |r, diffusivity| {
        let rates = [
            2.0 * degree * norm([r[0] / size[0], r[1] / size[1]]),
            3.0 * degree.powi(4) * diffusivity / size[0].min(size[1]).powi(2),
        ];
        scale(norm(rates).max(least).max(f64::MIN_POSITIVE).recip(), r)
    }
}

impl Element {
    pub fn new(stage: &ScalarStage, piece: usize) -> Result<Self> {
        let space = &*stage.discretisation.space;
        let (size, quadrature) = (space.nodes.element.size(), space.quadrature(piece));
        let rows = std::array::from_fn(|_| vec![0.0; size]);
        let mut element = Self {
            matrix: LocalMatrix::new(size),
            rows,
            supply: 0.0,
            crossing: [0.0; 2],
            diffusivity: 0.0,
        };
        let spreading = element.add_volume(stage, piece, &quadrature)?;
        let boundary = space.domain.boundary(piece);
        if !boundary.points.is_empty() {
            let given = given_velocities(
                stage.sampler.model,
                &space.domain,
                stage.sampler.kinematics,
                space.domain.cell_of(piece),
                &boundary,
            )?;
            for run in boundary.segments.chunk_by(|a, b| a.owner == b.owner) {
                element.add_wall(stage, piece, &boundary, run, &given[run[0].rule.start..])?;
            }
        }
        if stage.discretisation.is_in_gap(piece) {
            let c = crate::fem::Scales {
                viscosity: element.diffusivity,
                ..stage
                    .coefficients
                    .at(space.grid(), space.domain.cell_of(piece))
            };
            element.matrix.regularise(
                0..size,
                c.impedance() * c.h * space.grid().measure(space.rect(piece).centre()),
            );
        }
        let hanging = space.hanging(piece);
        element.matrix.condense(hanging, space.nodes.element, 0);
        element
            .rows
            .iter_mut()
            .for_each(|row| hanging.condense(space.nodes.element, row, 1));
        element.subtract_interpolant(space, hanging, &quadrature, &spreading);
        Ok(element)
    }

    /// Returns div r at each point.
    fn add_volume(
        &mut self,
        stage: &ScalarStage,
        piece: usize,
        quadrature: &Quadrature,
    ) -> Result<Vec<f64>> {
        let space = &*stage.discretisation.space;
        let (grid, alpha, points, places) = (
            space.grid(),
            stage.coefficients.alpha,
            &quadrature.points,
            quadrature.places(),
        );
        let ((diffusivities, gradient), sources) = (
            stage.diffusivities(piece, &places)?,
            stage.sources(piece, quadrature, &places)?,
        );
        self.diffusivity = diffusivities.iter().fold(0.0, |most, own| own.max(most));
        let velocities = quadrature.sample_velocity(&space.velocities(piece, stage.velocity));
        let relative: Vec<Vec2> = velocities
            .iter()
            .zip(points.iter())
            .map(|(u, p)| sub(u.value, stage.sampler.kinematics.frame.velocity.at(p.at)))
            .collect();
        let spreading: Vec<f64> = velocities
            .iter()
            .zip(points.iter())
            .map(|(u, p)| divergence(*u, grid.hoop(p.at)))
            .collect();
        let upwind_at = upwinding(stage.sampler, piece, alpha);
        let upwind: Vec<Vec2> = relative
            .iter()
            .zip(&diffusivities)
            .map(|(r, own)| upwind_at(*r, *own))
            .collect();
        let known = quadrature.sample(&space.values(piece, stage.known));
        let densities = |k: usize| {
            let (r, diffusivity, reaction) = (relative[k], diffusivities[k], alpha - sources[k][1]);
            let steepening = [0, 1].map(|axis| gradient[axis].get(k).copied().unwrap_or(0.0));
            let drift = sub(
                r,
                add(steepening, [diffusivity * grid.hoop(places[k]), 0.0]),
            );
            // The equation's own residual, tested with the derivative upwind.
            let [mut along_x, mut along_y] = upwind[k].map(|way| {
                [reaction, drift[0], drift[1], -diffusivity, -diffusivity].map(|own| way * own)
            });
            along_x[1] += diffusivity;
            along_y[2] += diffusivity;
            [
                [reaction + spreading[k], r[0], r[1], 0.0, 0.0],
                along_x,
                along_y,
            ]
        };
        quadrature.add_operator(&mut self.matrix, densities);
        for (i, test) in Part::JET.into_iter().enumerate() {
            let weight = |k: usize| if i == 0 { 1.0 } else { upwind[k][i - 1] };
            quadrature.add_vector(&mut self.rows[RHS], test, &|k| {
                weight(k) * (alpha * known[k][0] + sources[k][0])
            });
        }
        quadrature.add_vector(&mut self.rows[AMOUNT], Part::Value, &|_| 1.0);
        let [_, amount, .., whole] = &mut self.rows;
        whole.copy_from_slice(amount);
        if sources.iter().any(|source| source[1] != 0.0) {
            quadrature.add_vector(&mut self.rows[LOSS], Part::Value, &|k| -sources[k][1]);
        }
        self.supply = points
            .iter()
            .zip(sources)
            .map(|(point, source)| point.weight * source[0])
            .sum();
        Ok(spreading)
    }

    /// Adds −∫ Πc (div r) v. Π acts on the unknowns rather than the cell's own values, so that Πc is continuous where
    /// the cell hangs.
    fn subtract_interpolant(
        &mut self,
        space: &Space,
        hanging: Hanging,
        quadrature: &Quadrature,
        spreading: &[f64],
    ) {
        let (element, lower) = (space.nodes.element, space.pressures.element);
        let mut tested = LocalMatrix::new(element.size());
        quadrature.add_matrix(&mut tested, (0, Part::Value), (0, Part::Pressure), &|k| {
            spreading[k]
        });
        for k in 0..element.size() {
            hanging.condense(element, tested.column(k), 1);
        }
        for k in 0..element.size() {
            hanging.condense(lower, &mut tested.values[k..], element.size());
        }
        let (lines, mut weights): (Vec<_>, _) = (
            lower.nodes.iter().map(|(s, _)| element.at(*s)[0]).collect(),
            vec![0.0; element.size()],
        );
        for node in 0..lower.size() {
            let (across, up) = (&lines[node % lower.width()], &lines[node / lower.width()]);
            for (row, up) in weights.chunks_exact_mut(element.width()).zip(up) {
                row.iter_mut()
                    .zip(across)
                    .for_each(|(weight, across)| *weight = across * up);
            }
            if !hanging
                .sides()
                .any(|(side, _)| lower.side_slots(side).any(|slot| slot == node))
            {
                hanging.condense(element, &mut weights, 1);
            }
            for (trial, weight) in weights
                .iter()
                .enumerate()
                .filter(|(_, weight)| weight.abs() > f64::EPSILON)
            {
                self.matrix
                    .column(trial)
                    .iter_mut()
                    .zip(tested.column(node))
                    .for_each(|(entry, tested)| *entry -= weight * *tested);
            }
        }
    }
}
