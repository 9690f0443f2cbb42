//! Values of the flow at points, and formulas of them.

use super::Flow;
use crate::error::{Error, Result, point};
use crate::fem::Basis;
use crate::formula::{Expr, Tape};
use crate::plane::Vec2;
use crate::problem::Problem;
use rayon::prelude::*;

/// As the laboratory sees it.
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
    /// Appends a quantity at some points of the grid, by the polynomials of one piece.
    pub(crate) fn sample(
        &self,
        quantity: Quantity,
        piece: usize,
        places: impl Iterator<Item = Vec2>,
        values: &mut Vec<f64>,
    ) {
        let (space, snapshot, frame, rect) =
            (&*self.space, &*self.snapshot, &self.kinematics.frame, self.space.rect(piece));
        let basis = |at: Vec2| Basis::new(space.nodes.element, &rect, at);
        match quantity {
            Quantity::X | Quantity::Y => {
                values.extend(places.map(|at| frame.map.at(at)[usize::from(quantity == Quantity::Y)]))
            }
            Quantity::T => values.extend(places.map(|_| snapshot.t)),
            Quantity::U | Quantity::V => {
                let nodal = space.velocities(piece, &snapshot.velocity);
                values.extend(
                    places
                        .map(|at| frame.vector_to_lab(basis(at).vector(&nodal))[usize::from(quantity == Quantity::V)]),
                );
            }
            Quantity::Pressure => {
                let nodal = space.pressure_values(piece, &snapshot.pressure);
                values.extend(places.map(|at| {
                    self.model.problem.density * Basis::new(space.pressures.element, &rect, at).value(&nodal)
                }));
            }
            Quantity::Vorticity => {
                let nodal = space.velocities(piece, &snapshot.velocity);
                values.extend(places.map(|at| basis(at).velocity(&nodal).jacobian).map(|[[_, uy], [vx, _]]| vx - uy));
            }
            Quantity::Stream => {
                let nodal =
                    self.stream.get().and_then(|stream| stream.as_ref().ok()).map(|stream| space.values(piece, stream));
                values.extend(places.map(|at| nodal.as_ref().map_or(f64::NAN, |nodal| basis(at).value(nodal))));
            }
            Quantity::Scalar(k) => {
                let nodal = space.values(piece, &snapshot.scalars[k]);
                values.extend(places.map(|at| basis(at).value(&nodal)));
            }
        }
    }

    pub(crate) fn value(&self, quantity: Quantity, piece: usize, at: Vec2) -> f64 {
        let mut values = Vec::with_capacity(1);
        self.sample(quantity, piece, [at].into_iter(), &mut values);
        values[0]
    }

    /// Computes whatever a quantity needs beyond the stored values.
    pub(crate) fn prepare(&self, quantity: Quantity) -> Result<()> {
        if quantity != Quantity::Stream {
            return Ok(());
        } else if self.stream.get().is_none() {
            // Not inside the cell's initialiser, where a thread that waits for its helpers could be asked to enter it again.
            let _ = self.stream.set(super::stream::stream_function(self));
        }
        self.stream.get().and_then(|stream| stream.as_ref().err()).map_or(Ok(()), |error| Err(error.clone()))
    }

    /// A formula's parts at each (piece, point of the grid) in turn. They must be finite.
    pub(crate) fn evaluate(&self, formula: &PointFormula, points: &[(usize, Vec2)]) -> Result<Vec<f64>> {
        formula.needed.iter().try_for_each(|&variable| self.prepare(Quantity::of_variable(variable)))?;
        let of_chunk = |points: &[(usize, Vec2)]| {
            let mut inputs = vec![Vec::new(); formula.needed.last().map_or(0, |last| last + 1)];
            for run in points.chunk_by(|a, b| a.0 == b.0) {
                for &variable in &formula.needed {
                    self.sample(
                        Quantity::of_variable(variable),
                        run[0].0,
                        run.iter().map(|point| point.1),
                        &mut inputs[variable],
                    );
                }
            }
            let mut values = vec![0.0; formula.width * points.len()];
            formula.tape.eval_all(0, |variable, i| inputs[variable][i], &mut values);
            values
        };
        let values = points.par_chunks(2048).map(of_chunk).collect::<Vec<_>>().concat();
        match values.iter().position(|value| !value.is_finite()) {
            Some(k) => Err(Error::input(format!(
                "the formula is not finite at {}",
                point(self.kinematics.frame.map.at(points[k / formula.width].1))
            ))),
            None => Ok(values),
        }
    }

    /// Over the fluid.
    pub(crate) fn integral(&self, formula: &PointFormula) -> Result<f64> {
        let (mut points, mut weights) = (Vec::new(), Vec::new());
        for piece in self.domain().pieces() {
            for point in self.domain().points(piece).iter() {
                points.push((piece, point.at));
                weights.push(point.weight);
            }
        }
        Ok(self.evaluate(formula, &points)?.iter().zip(weights).map(|(value, weight)| value * weight).sum())
    }
}
