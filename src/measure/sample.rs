//! Values of the flow at points, and formulas of them.

use super::Flow;
use crate::error::{Error, Result, point};
use crate::fem::{Basis, Field};
use crate::formula::{Expr, Tape};
use crate::plane::{Vec2, norm};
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
    Swirl,
    Pressure,
    Vorticity,
    Stream,
    /// Or a surface species.
    Scalar(usize),
    Gradient(usize, usize),
    ShearRate,
    State(usize),
    /// 1 in the fluid of this body, and 0 elsewhere.
    Fluid(usize),
}

impl Quantity {
    pub const NAMES: [&str; 8] = ["x", "y", "t", "u", "v", "pressure", "vorticity", "stream"];

    /// Each variable of a point formula, with its name. A case's own names hide the later ones.
    pub fn all(problem: &Problem) -> Vec<(&str, Self)> {
        let fixed = [
            Self::X,
            Self::Y,
            Self::T,
            Self::U,
            Self::V,
            Self::Pressure,
            Self::Vorticity,
            Self::Stream,
        ];
        let mut all: Vec<(&str, Self)> = Self::NAMES.into_iter().zip(fixed).collect();
        all.extend(
            problem
                .scalars
                .iter()
                .enumerate()
                .map(|(k, scalar)| (&*scalar.name, Self::Scalar(k))),
        );
        all.extend(
            problem
                .states
                .iter()
                .enumerate()
                .map(|(k, state)| (&*state.name, Self::State(k))),
        );
        let gradients = [("ux", 0, 0), ("uy", 0, 1), ("vx", 1, 0), ("vy", 1, 1)]
            .map(|(name, i, j)| (name, Self::Gradient(i, j)));
        let fluids = problem
            .other_fluids()
            .map(|(body, _)| (&*problem.bodies[body].name, Self::Fluid(body)));
        for (name, quantity) in fluids
            .chain(gradients)
            .chain([("shear_rate", Self::ShearRate)])
            .chain((problem.axisymmetric || problem.has_swirl()).then_some(("w", Self::Swirl)))
        {
            if all.iter().all(|own| own.0 != name) {
                all.push((name, quantity));
            }
        }
        all.truncate(u64::BITS as usize);
        all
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
        let needed = (0..64)
            .filter(|&variable| parts.iter().any(|part| part.uses(variable)))
            .collect();
        Self {
            tape: Tape::new(parts),
            width: parts.len(),
            needed,
        }
    }

    pub fn reads_pressure(&self) -> bool {
        self.needed
            .iter()
            .any(|&variable| Quantity::NAMES.get(variable) == Some(&"pressure"))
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
        let space = &*self.space;
        let snapshot = &*self.snapshot;
        let frame = &self.kinematics.frame;
        let rect = self.space.rect(piece);
        let basis = |at: Vec2| Basis::new(space.nodes.element, &rect, at);
        match quantity {
            Quantity::X | Quantity::Y => values
                .extend(places.map(|at| frame.map.at(at)[usize::from(quantity == Quantity::Y)])),
            Quantity::T => values.extend(places.map(|_| snapshot.t)),
            Quantity::U | Quantity::V => {
                let nodal = space.velocities(piece, self.values(Field::Velocity));
                values.extend(places.map(|at| {
                    frame.vector_to_lab(basis(at).vector(&nodal))
                        [usize::from(quantity == Quantity::V)]
                }));
            }
            Quantity::Swirl if self.model.has_swirl => {
                let nodal = space.values(piece, self.values(Field::Swirl));
                values.extend(places.map(|at| basis(at).value(&nodal)));
            }
            Quantity::Swirl => values.extend(places.map(|_| 0.0)),
            Quantity::Pressure => {
                let nodal = space.pressure_values(piece, self.values(Field::Pressure));
                values.extend(places.map(|at| {
                    self.model.problem.density
                        * Basis::new(space.pressures.element, &rect, at).value(&nodal)
                }));
            }
            Quantity::Vorticity => {
                let nodal = space.velocities(piece, self.values(Field::Velocity));
                values.extend(
                    places
                        .map(|at| basis(at).velocity(&nodal).jacobian)
                        .map(|[[_, uy], [vx, _]]| vx - uy),
                );
            }
            Quantity::Gradient(i, j) => {
                let nodal = space.velocities(piece, self.values(Field::Velocity));
                values.extend(
                    places.map(|at| frame.tensor_to_lab(basis(at).velocity(&nodal).jacobian)[i][j]),
                );
            }
            Quantity::ShearRate => {
                let nodal = space.velocities(piece, self.values(Field::Velocity));
                values.extend(places.map(|at| {
                    let in_plane =
                        crate::fem::shear_rate(basis(at).velocity(&nodal), space.grid().hoop(at));
                    in_plane.hypot(norm(self.shear_across(piece, at)))
                }));
            }
            Quantity::State(k) => values.extend(places.map(|_| self.values(Field::States)[k])),
            Quantity::Fluid(body) => {
                values.extend(places.map(|_| f64::from(space.domain.fluid_of(piece) == Some(body))))
            }
            Quantity::Stream => {
                let nodal = self
                    .stream
                    .get()
                    .and_then(|stream| stream.as_ref().ok())
                    .map(|stream| space.values(piece, stream));
                values.extend(places.map(|at| {
                    nodal
                        .as_ref()
                        .map_or(f64::NAN, |nodal| basis(at).value(nodal))
                }));
            }
            Quantity::Scalar(k) => {
                let nodal = space.values(piece, self.values(Field::Concentration(k)));
                values.extend(places.map(|at| basis(at).value(&nodal)));
            }
        }
    }

    /// `Points::shear_across`, at one point.
    pub(super) fn shear_across(&self, piece: usize, at: Vec2) -> Vec2 {
        if !self.model.has_swirl {
            return [0.0; 2];
        }
        let nodal = self.space.values(piece, self.values(Field::Swirl));
        let [w, wx, wy] = self.space.basis(piece, at).jet(&nodal);
        let hoop = self.space.grid().hoop(at);
        [if hoop.is_finite() { wx - hoop * w } else { 0.0 }, wy]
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
            // Not inside the cell's initialiser, where a thread that waits for its helpers could be
            // asked to enter it again.
            let _ = self.stream.set(super::stream::stream_function(self));
        }
        self.stream
            .get()
            .and_then(|stream| stream.as_ref().err())
            .map_or(Ok(()), |error| Err(error.clone()))
    }

    /// A formula's parts at each (piece, point of the grid) in turn. They must be finite.
    pub(crate) fn evaluate(
        &self,
        formula: &PointFormula,
        points: &[(usize, Vec2)],
    ) -> Result<Vec<f64>> {
        let values = self.evaluate_anyhow(formula, points)?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(k) => Err(Error::input(format!(
                "the formula is not finite at {}",
                point(self.kinematics.frame.map.at(points[k / formula.width].1))
            ))),
            None => Ok(values),
        }
    }

    /// The same, finite or not.
    pub(super) fn evaluate_anyhow(
        &self,
        formula: &PointFormula,
        points: &[(usize, Vec2)],
    ) -> Result<Vec<f64>> {
        self.note_box();
        let quantities = Quantity::all(&self.model.problem);
        formula
            .needed
            .iter()
            .try_for_each(|&variable| self.prepare(quantities[variable].1))?;
        let of_chunk = |points: &[(usize, Vec2)]| {
            let mut inputs = vec![Vec::new(); formula.needed.last().map_or(0, |last| last + 1)];
            for run in points.chunk_by(|a, b| a.0 == b.0) {
                for &variable in &formula.needed {
                    self.sample(
                        quantities[variable].1,
                        run[0].0,
                        run.iter().map(|point| point.1),
                        &mut inputs[variable],
                    );
                }
            }
            let mut values = vec![0.0; formula.width * points.len()];
            formula
                .tape
                .eval_all(0, |variable, i| inputs[variable][i], &mut values);
            values
        };
        Ok(points
            .par_chunks(2048)
            .map(of_chunk)
            .collect::<Vec<_>>()
            .concat())
    }

    /// The least over the fluid of a formula times `sign`, times that again. From the best of each
    /// piece's points a compass search goes on, within the fluid.
    pub(crate) fn extreme(&self, formula: &PointFormula, sign: f64) -> Result<f64> {
        /// The pieces that are searched, and the halvings of the search's stride.
        const SEARCHED: usize = 4;
        const HALVINGS: i32 = 16;
        let domain = self.domain();
        let mut points = Vec::new();
        for piece in domain.pieces() {
            points.extend(domain.points(piece).iter().map(|point| (piece, point.at)));
            points.extend(
                domain
                    .boundary(piece)
                    .points
                    .iter()
                    .map(|point| (piece, point.at)),
            );
        }
        let mut found: Vec<(f64, (usize, Vec2))> = self
            .evaluate(formula, &points)?
            .into_iter()
            .map(|value| sign * value)
            .zip(points)
            .collect();
        let lower = |a: &(f64, _), b: &(f64, _)| a.0.total_cmp(&b.0);
        found = found
            .chunk_by(|a, b| a.1.0 == b.1.0)
            .filter_map(|own| own.iter().copied().min_by(lower))
            .collect();
        found.sort_by(lower);
        found.truncate(SEARCHED);
        for (least, (piece, at)) in &mut found {
            for stride in (2..2 * HALVINGS).map(|k| 0.5_f64.powi(1 + k / 2)) {
                let rect = self.space.rect(*piece);
                let centre = *at;
                let step = |k: u8| {
                    [k % 3, k / 3].map(|way| (f64::from(way) - 1.0) * stride * rect.longer_side())
                };
                let near = (0..9).map(|k| {
                    [0, 1].map(|axis| {
                        (centre[axis] + step(k)[axis]).clamp(rect.low[axis], rect.high[axis])
                    })
                });
                let near: Vec<_> = near
                    .filter(|&x| domain.gap_to(*piece, x) <= 0.0)
                    .map(|x| (*piece, x))
                    .collect();
                for (value, (_, x)) in self
                    .evaluate(formula, &near)
                    .unwrap_or_default()
                    .into_iter()
                    .zip(near)
                {
                    (*least, *at) = if sign * value < *least {
                        (sign * value, x)
                    } else {
                        (*least, *at)
                    };
                }
            }
        }
        Ok(sign * found.iter().map(|own| own.0).fold(f64::INFINITY, f64::min))
    }

    /// Over the fluid.
    pub(crate) fn integral(&self, formula: &PointFormula) -> Result<f64> {
        let mut points = Vec::new();
        let mut weights = Vec::new();
        for piece in self.domain().pieces() {
            for point in self.domain().points(piece).iter() {
                points.push((piece, point.at));
                weights.push(point.weight);
            }
        }
        Ok(self
            .evaluate(formula, &points)?
            .iter()
            .zip(weights)
            .map(|(value, weight)| value * weight)
            .sum())
    }
}
