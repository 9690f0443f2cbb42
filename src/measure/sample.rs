//! Values of the flow at points, and formulas of them.

use super::Flow;
use crate::error::{Error, Result, point};
use crate::fem::basis::{Basis, Frame, combine};
use crate::formula::{Expr, Tape};
use crate::grid::{Cell, NODES};
use crate::plane::Vec2;
use crate::problem::Problem;
use rayon::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    X,
    Y,
    T,
    U,
    V,
    Pressure,
    Vorticity,
    Stream,
    Scalar(usize),
}

impl Quantity {
    pub const NAMES: [&str; 8] = ["x", "y", "t", "u", "v", "pressure", "vorticity", "stream"];

    /// The one that is variable `index` of a point formula.
    pub fn of_variable(index: usize) -> Self {
        let fixed = [Self::X, Self::Y, Self::T, Self::U, Self::V, Self::Pressure, Self::Vorticity, Self::Stream];
        fixed.get(index).copied().unwrap_or_else(|| Self::Scalar(index - fixed.len()))
    }

    /// The name of each variable of a point formula.
    pub fn names(problem: &Problem) -> Vec<&str> {
        Self::NAMES.into_iter().chain(problem.scalars.iter().map(|scalar| scalar.name.as_str())).collect()
    }
}

/// The flow's polynomials in one cell.
pub struct InCell<'a> {
    flow: &'a Flow,
    cell: &'a Cell,
    pub frame: Frame,
    pub velocity: [[f64; NODES]; 2],
}

impl InCell<'_> {
    pub fn value(&self, quantity: Quantity, at: Vec2) -> f64 {
        self.with_basis(quantity, at, &self.frame.at(at))
    }

    #[inline(always)]
    pub fn with_basis(&self, quantity: Quantity, at: Vec2, basis: &Basis) -> f64 {
        let snapshot = &self.flow.snapshot;
        match quantity {
            Quantity::X => at[0],
            Quantity::Y => at[1],
            Quantity::T => snapshot.t,
            Quantity::U => combine(&basis.value, &self.velocity[0]),
            Quantity::V => combine(&basis.value, &self.velocity[1]),
            Quantity::Pressure => {
                self.flow.model.problem.density * combine(&basis.pressure, &self.cell.pressures(&snapshot.pressure))
            }
            Quantity::Vorticity => {
                combine(&basis.gradient[0], &self.velocity[1]) - combine(&basis.gradient[1], &self.velocity[0])
            }
            Quantity::Stream => self
                .flow
                .stream
                .get()
                .and_then(|stream| stream.as_ref().ok())
                .map_or(f64::NAN, |all| combine(&basis.value, &self.cell.values(all))),
            Quantity::Scalar(k) => combine(&basis.value, &self.cell.values(&snapshot.scalars[k])),
        }
    }
}

/// Compiled functions of the quantities at a point.
pub struct PointFormula {
    tape: Tape,
    pub width: usize,
    /// The variables that it reads.
    needed: Vec<usize>,
}

impl PointFormula {
    pub fn new(parts: &[Expr]) -> Self {
        let needed = (0..64).filter(|&variable| parts.iter().any(|part| part.uses(variable))).collect();
        Self { tape: Tape::new(parts), width: parts.len(), needed }
    }
}

impl Flow {
    pub(crate) fn in_cell(&self, cell: usize) -> InCell<'_> {
        let grid = &self.model.grid;
        InCell {
            flow: self,
            cell: &grid.cells[cell],
            frame: Frame::of(grid, cell),
            velocity: grid.cells[cell].velocities(&self.snapshot.velocity),
        }
    }

    /// Computes whatever a quantity needs beyond the stored values.
    pub(crate) fn prepare(&self, quantity: Quantity) -> Result<()> {
        if quantity == Quantity::Stream && self.stream.get().is_none() {
            // Not inside the cell's initialiser, where a thread that waits for its helpers could be asked to enter it again.
            let _ = self.stream.set(super::stream::stream_function(self));
        }
        self.stream
            .get()
            .filter(|_| quantity == Quantity::Stream)
            .and_then(|stream| stream.as_ref().err())
            .map_or(Ok(()), |error| Err(error.clone()))
    }

    /// A formula's parts at each (cell, point) in turn. They must be finite.
    pub(crate) fn evaluate(&self, formula: &PointFormula, points: &[(usize, Vec2)]) -> Result<Vec<f64>> {
        formula.needed.iter().try_for_each(|&variable| self.prepare(Quantity::of_variable(variable)))?;
        let of_chunk = |points: &[(usize, Vec2)]| {
            let mut inputs = vec![Vec::new(); formula.needed.last().map_or(0, |last| last + 1)];
            for run in points.chunk_by(|a, b| a.0 == b.0) {
                let local = self.in_cell(run[0].0);
                for &(_, at) in run {
                    let basis = local.frame.at(at);
                    formula
                        .needed
                        .iter()
                        .for_each(|&k| inputs[k].push(local.with_basis(Quantity::of_variable(k), at, &basis)));
                }
            }
            let mut values = vec![0.0; formula.width * points.len()];
            formula.tape.eval_all(0, |variable, i| inputs[variable][i], &mut values);
            values
        };
        let values = points.par_chunks(2048).map(of_chunk).collect::<Vec<_>>().concat();
        match values.iter().position(|value| !value.is_finite()) {
            Some(k) => {
                Err(Error::input(format!("the formula is not finite at {}", point(points[k / formula.width].1))))
            }
            None => Ok(values),
        }
    }

    /// Over the fluid.
    pub(crate) fn integral(&self, formula: &PointFormula) -> Result<f64> {
        let (mut points, mut weights) = (Vec::new(), Vec::new());
        for cell in self.domain.active_cells() {
            for point in self.domain.points(cell).iter() {
                points.push((cell, point.at));
                weights.push(point.weight);
            }
        }
        Ok(self.evaluate(formula, &points)?.iter().zip(weights).map(|(value, weight)| value * weight).sum())
    }
}
