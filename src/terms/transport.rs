//! A scalar c that is carried, diffuses and has a source s, in a medium of capacity κ:
//!
//! ∫ [κ α (c − c*) + κ r·∇c − s] v + D ∇c·∇v + τ R r·∇v,
//!
//! where r is the velocity relative to the grid. The last term stabilises it along streamlines,
//! with the residual R of the equation itself, so it costs no order.

use super::convection::crossing;
use super::joint::{Bank, Joint};
use crate::error::Result;
use crate::fem::{
    Cell, Contribution, Coupling, Dual, Face, Field, Form, Points, Scales, Seam, Stage, Term, Tie,
    Vector, with_arena,
};
use crate::formula::Formula;
use crate::geometry::Point;
use crate::linear::Block;
use crate::problem::{Diffusivity, Model, Scalar};

/// A scalar's equation in one medium.
#[derive(Clone, Copy)]
pub struct Balance<'a> {
    pub scalar: usize,
    pub field: Field,
    pub capacity: f64,
    pub partition: f64,
    pub diffusivity: &'a Diffusivity,
    pub source: Option<&'a Formula<1>>,
}

impl<'m> Balance<'m> {
    pub fn in_fluid(model: &'m Model, scalar: usize) -> Self {
        let Scalar {
            diffusivity,
            source,
            ..
        } = &model.problem.scalars[scalar];
        Self {
            scalar,
            field: Field::Concentration(scalar),
            capacity: 1.0,
            partition: 1.0,
            diffusivity,
            source: source.as_ref(),
        }
    }

    /// In the material of a body that conducts it, where it is this `field`.
    pub fn in_body(model: &'m Model, scalar: usize, body: usize, field: Field) -> Option<Self> {
        let own = &model.problem.scalars[scalar];
        let conductor = own.conductor(body)?;
        Some(Self {
            scalar,
            field,
            capacity: conductor.capacity,
            partition: conductor.partition,
            diffusivity: conductor.diffusivity(own),
            source: conductor.source.as_ref(),
        })
    }

    /// In any fluid, as `Domain::fluid_of` gives it; none if it does not live there.
    pub fn in_any_fluid(model: &'m Model, scalar: usize, fluid: Option<usize>) -> Option<Self> {
        match fluid {
            Some(body) => Self::in_body(model, scalar, body, Field::Concentration(scalar)),
            None => Some(Self::in_fluid(model, scalar)),
        }
    }

    /// It is not linear in the velocity that carries it.
    pub fn coupling(&self, model: &Model) -> Coupling {
        let coupling =
            Coupling::of(&[self.field, Field::Total(self.scalar)]).reading(Field::Velocity);
        coupling.with_laws(model, self.source.into_iter().chain(self.diffusivity.law()))
    }

    pub fn diffusivity<'a>(&self, points: Points<'a>) -> Result<Dual<'a>> {
        match self.diffusivity {
            Diffusivity::Constant(value) => Ok(points.constant(*value)),
            Diffusivity::Law(law) => points.positive_law(law, true),
        }
    }

    /// One side of a `Joint`.
    pub fn bank<'a>(&self, stage: &Stage, points: Points<'a>) -> Result<Bank<'a>> {
        let inverse_length = stage
            .discretisation(points.medium())
            .scalar_inverse_length(points.piece());
        Ok(Bank {
            points,
            field: self.field,
            diffusivity: self.diffusivity(points)?,
            inverse_length,
            partition: self.partition,
        })
    }

    /// Adds what the scalar gains, per volume or per area, to its equation and to its total's.
    pub fn add_gain<'a>(&self, points: Points<'a>, gain: Dual<'a>) {
        points.test(self.field, -gain);
        points.test_number(Field::Total(self.scalar), 0, -gain);
    }

    /// `relative` is r.
    pub fn add_volume<'a>(
        &self,
        stage: &Stage<'a>,
        points: Points<'a>,
        relative: Vector<'a>,
    ) -> Result<()> {
        let field = self.field;
        let gradient = points.gradient(field);
        let change = stage.alpha * points.change(field, 0, stage.known);
        let swirl = stage.strength * points.swirl();
        let across = points.across(points.value(field));
        let storing = self.capacity * (change + relative.dot(gradient) + swirl * across);
        let diffusivity = self.diffusivity(points)?;
        let source = self
            .source
            .map_or(Ok(points.constant(0.0)), |law| points.law(law))?;
        points.test(field, storing);
        points.test_gradient(field, diffusivity * gradient);
        points.test(field, points.tested_across(diffusivity * across));
        self.add_gain(points, source);

        let mut diffusing = diffusivity * points.laplacian(field);
        if let Some(law) = self.diffusivity.law() {
            diffusing = diffusing + points.law_derivative(law, gradient);
        }
        let time = upwind_time(stage, points, relative, self.capacity.recip() * diffusivity);
        let residual = storing - diffusing - source;
        points.test_gradient(field, residual * (time * relative));

        if stage
            .discretisation(points.medium())
            .is_in_gap(points.piece())
        {
            let scales = self.scales(stage, points)?;
            let area = scales.h * points.space().measure_at_centre(points.piece());
            points.regularise(field, self.capacity * area * scales.impedance());
        }
        Ok(())
    }

    /// The flow's, with the scalar's greatest diffusivity at the start for the viscosity.
    fn scales<'a>(&self, stage: &Stage<'a>, points: Points<'a>) -> Result<Scales> {
        let diffusivity = points.greatest(self.diffusivity(points.of(stage.start))?);
        Ok(Scales {
            viscosity: diffusivity / self.capacity,
            ..stage.scales_at(points)
        })
    }

    /// The ghost penalty in the pieces of one `fluid`, where the medium moves at `least_speed` or more.
    pub fn ties(&self, stage: &Stage, fluid: Option<usize>, least_speed: f64) -> Result<Vec<Tie>> {
        let Some(medium) = self.field.support(&stage.model().problem).medium() else {
            return Ok(Vec::new());
        };
        let discretisation = stage.discretisation(medium);
        let mut ties = Vec::new();
        let is_own = |face: &&Face| discretisation.space.domain.fluid_of(face.piece) == fluid;
        for &face in discretisation.space.faces.iter().filter(is_own) {
            let inner = discretisation.space.domain.inner_point(face.piece);
            let mut scales = with_arena(|arena| {
                let form = Form::new(stage.iterate, arena);
                self.scales(
                    stage,
                    form.points(
                        medium,
                        face.piece,
                        [Point {
                            at: inner,
                            weight: 0.0,
                        }]
                        .into_iter(),
                    ),
                )
            })?;
            scales.speed = stage
                .scales_between(&discretisation.space.domain, &face)
                .speed
                .max(least_speed);
            let share = self.capacity * discretisation.ghost_share(&face);
            ties.push(Tie {
                field: self.field,
                face,
                on_value: share * scales.scalar_ghost(),
                on_change: share * scales.scalar_ghost_on_change(),
            });
        }
        Ok(ties)
    }
}

/// τ: the time to cross half the space between two nodes, or to diffuse across about as much. This
/// is Shakib's (1991) blend of the two rates, with the nodes' spacing h/k for the cell's size.
///
/// With it the terms in α and r add (1 + ατ)/2 ∮ c² r·n to the energy. That is negative ahead of a
/// wall which crosses the grid, and no condition makes up for it; the matrix of a thin piece could
/// be singular there, unless ατ ≤ 1. Elsewhere τ is only kept within ten times that, so that the
/// mass matrix stays the greater part of a short step's.
fn upwind_time<'a>(
    stage: &Stage,
    points: Points<'a>,
    relative: Vector<'a>,
    diffusivity: Dual<'a>,
) -> Dual<'a> {
    let space = points.space();
    let is_swept = stage.model().walls_move() && space.domain.cut(points.piece()).is_some();
    let least_rate = if is_swept {
        stage.alpha
    } else {
        0.1 * stage.alpha
    };
    let degree = space.grid().degree as f64;
    let [width, height] = space.rect(points.piece()).size();
    let crossing = Vector {
        x: (2.0 * degree / width) * relative.x,
        y: (2.0 * degree / height) * relative.y,
    };
    let diffusing = (3.0 * degree.powi(4) / width.min(height).powi(2)) * diffusivity;
    (crossing.dot(crossing) + diffusing * diffusing)
        .sqrt()
        .at_least(least_rate)
        .inverse_or_zero()
}

/// α (A − A*) in the equation of a total A, which other terms give its gains.
pub fn total(stage: &Stage, index: usize) -> Vec<(usize, Contribution)> {
    let slot = stage.iterate.fields.range(Field::Total(index)).start;
    let value = if stage.iterate.is_zero {
        0.0
    } else {
        stage.iterate.values[slot]
    };
    // A steady flow has no use for it, and it only must not be singular.
    let alpha = if stage.alpha > 0.0 { stage.alpha } else { 1.0 };
    let contribution = Contribution {
        unknowns: vec![slot as u32],
        residual: vec![alpha * (value - stage.known[slot])],
        tangent: Some(Block::new(vec![alpha], true)),
    };
    vec![(0, contribution)]
}

/// A scalar in the fluids.
pub struct Transport {
    pub scalar: usize,
}

impl Term for Transport {
    fn coupling(&self, model: &Model) -> Coupling {
        let problem = &model.problem;
        let scalar = &problem.scalars[self.scalar];
        let conductors = problem
            .other_fluids()
            .filter_map(|(body, _)| scalar.conductor(body));
        let coupling = Balance::in_fluid(model, self.scalar).coupling(model);
        coupling.with_laws(model, conductors.flat_map(|own| own.laws(scalar)))
    }

    /// Convection has (c − Πc) div r too, with Π the interpolant of the pressure's degree. A
    /// uniform c stays uniform, and since the discrete divergence is orthogonal to Πc, c is
    /// conserved.
    fn add_volume<'a>(&self, stage: &Stage<'a>, cell: &Cell<'a>) -> Result<()> {
        let points = cell.points;
        let Some(balance) = Balance::in_any_fluid(stage.model(), self.scalar, points.fluid())
        else {
            return Ok(());
        };
        let relative = stage.strength * (points.velocity() - stage.grid_velocity(points));
        balance.add_volume(stage, points, relative)?;
        let remainder = points.value(balance.field) - points.interpolant(balance.field);
        points.test(
            balance.field,
            remainder * (balance.capacity * stage.strength * points.divergence()),
        );
        Ok(())
    }

    fn add_seam<'a>(&self, stage: &Stage<'a>, seam: &Seam<'a>) -> Result<()> {
        let [first, second] = seam.sides;
        let Some(balance) = Balance::in_any_fluid(stage.model(), self.scalar, first.fluid()) else {
            return Ok(());
        };
        let banks = [balance.bank(stage, first)?, balance.bank(stage, second)?];
        Joint {
            banks,
            normal: seam.normal,
            resistance: 0.0,
        }
        .add();
        // Convection across it, with a penalty that holds where nothing diffuses.
        let jump = balance.capacity * (first.value(balance.field) - second.value(balance.field));
        let carried = 0.5 * crossing(stage, seam, seam.sides);
        let penalty = stage
            .scales_at(first)
            .wall_penalty(first.constant(0.0), 1.0);
        first.test(balance.field, (penalty - carried) * jump);
        second.test(balance.field, -(penalty + carried) * jump);
        Ok(())
    }

    fn ties(&self, stage: &Stage) -> Result<Vec<Tie>> {
        let mut ties = Vec::new();
        for fluid in stage.model().problem.hosts(self.scalar) {
            if let Some(balance) = Balance::in_any_fluid(stage.model(), self.scalar, fluid) {
                ties.extend(balance.ties(stage, fluid, 0.0)?);
            }
        }
        Ok(ties)
    }

    fn among_numbers(&self, stage: &Stage) -> Result<Vec<(usize, Contribution)>> {
        Ok(total(stage, self.scalar))
    }
}
