//! Wall conditions by Nitsche's method, and the loads that they imply.
//!
//! With the flux f(u, p) = ν ∂u/∂n − p n and the mismatch m(u) = P (u(z) − g(z)), the wall adds
//!
//! ∮ −f(u, p)·v − f(v, q)·m(u) + λ m(u)·v(z).
//!
//! z is the point itself, or on a chord the nearest point of the true wall. P is the identity, or on a slip wall the
//! projection on the normal; there the shear stress of the symmetric tensor is also taken out of the first term.

use super::basis::{Frame, add_scaled, surface_divergence};
use super::space::LOCAL;
use super::{Coefficients, Stage};
use crate::geometry::{CutCell, WallPoint};
use crate::grid::NODES;
use crate::plane::*;
use crate::problem::{Model, Rule};
use faer::{Accum, MatMut, MatRef, Par};
use serde::{Deserialize, Serialize};

/// What the fluid exerts at one quadrature point of a body, over its density.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct WallLoad {
    pub body: usize,
    pub cell: usize,
    pub at: Vec2,
    /// From the body's pivot.
    pub arm: Vec2,
    /// Into the fluid.
    pub normal: Vec2,
    pub area: f64,
    pub traction: Vec2,
}

/// The wall terms of one cut cell. Its unknowns are the cell's, then those of `modes`.
pub struct Nitsche<'a> {
    model: &'a Model,
    stage: &'a Stage<'a>,
    cut: &'a CutCell,
    frame: Frame,
    penalty: f64,
    pub modes: Vec<usize>,
}

/// What one unknown contributes at one wall point.
#[derive(Clone, Copy, Default)]
struct Trace {
    value: Vec2,
    mismatch: Vec2,
    flux: Vec2,
    /// The flux, less any shear stress that the wall does not bear.
    borne: Vec2,
    /// ν ∇uᵀ n, which the symmetric stress has on top of the flux.
    transposed: Vec2,
}

/// ∇uᵀ n of a solenoidal field, from derivatives along the wall alone.
fn transposed_gradient(velocity: Vec2, jacobian: Mat2, normal: Vec2, hoop: f64) -> Vec2 {
    let tangent = left(normal);
    along(
        scale(dot(normal, apply(jacobian, tangent)), tangent),
        -surface_divergence(velocity, jacobian, tangent, hoop),
        normal,
    )
}

impl<'a> Nitsche<'a> {
    pub fn new(model: &'a Model, stage: &'a Stage<'a>, index: usize) -> Self {
        let (space, cut) = (stage.space, &stage.space.domain.cuts[index]);
        let penalty = stage.coefficients.wall_penalty(space.penalties[index], space.grid().h(cut.cell));
        Self { model, stage, cut, frame: Frame::of(space.grid(), cut.cell), penalty, modes: stage.modes.in_cell(cut) }
    }

    pub fn unknowns(&self) -> impl Iterator<Item = u32> {
        let space = self.stage.space;
        space.unknowns(self.cut.cell).into_iter().chain(self.modes.iter().map(|k| (space.first_mode() + k) as u32))
    }

    fn slips(&self, point: &WallPoint) -> bool {
        matches!(self.model.rule(point.owner), Rule::Slip)
    }

    fn project(&self, point: &WallPoint, vector: Vec2) -> Vec2 {
        let normal = point.on_wall().1;
        if self.slips(point) { scale(dot(vector, normal), normal) } else { vector }
    }

    /// The points that have a condition, with their indices.
    fn points(&self) -> impl Iterator<Item = (usize, &'a WallPoint)> {
        self.cut.wall.iter().enumerate().filter(|(_, point)| !matches!(self.model.rule(point.owner), Rule::Outflow))
    }

    pub fn is_symmetric(&self) -> bool {
        self.points().all(|(_, point)| point.shifted.is_none() && !self.slips(point))
    }

    /// Without `stresses`, `transposed` is left out where the matrix does not need it.
    #[inline(always)]
    fn traces(&self, point: &WallPoint, stresses: bool, traces: &mut Vec<Trace>) {
        let Coefficients { viscosity, .. } = self.stage.coefficients;
        let ((z, normal), slips) = (point.on_wall(), self.slips(point));
        let basis = self.frame.at(point.at);
        let shifted = point.shifted.map(|_| self.frame.at(z));
        let (on_wall, slopes, hoop) =
            (shifted.as_ref().unwrap_or(&basis), basis.along(point.normal), self.model.grid.hoop(point.at));
        traces.clear();
        for (axis, direction) in [[1.0, 0.0], [0.0, 1.0]].into_iter().enumerate() {
            let projected = self.project(point, direction);
            for (k, slope) in slopes.iter().enumerate() {
                let (value, flux) = (scale(basis.value[k], direction), scale(viscosity * slope, direction));
                let mut trace = Trace {
                    value,
                    mismatch: scale(on_wall.value[k], projected),
                    flux,
                    borne: flux,
                    transposed: [0.0; 2],
                };
                if slips || stresses {
                    let jacobian =
                        direction.map(|part| scale(viscosity * part, [basis.gradient[0][k], basis.gradient[1][k]]));
                    trace.transposed = transposed_gradient(scale(viscosity, value), jacobian, point.normal, hoop);
                }
                if slips {
                    let (tangent, gradient) = (left(normal), [on_wall.gradient[0][k], on_wall.gradient[1][k]]);
                    let shear = tangent[axis] * dot(gradient, normal) + normal[axis] * dot(gradient, tangent);
                    trace.borne = along(flux, -viscosity * shear * dot(point.normal, normal), tangent);
                }
                traces.push(trace);
            }
        }
        let pressure = |value: &f64| scale(-value, point.normal);
        traces.extend(basis.pressure.iter().map(pressure).map(|flux| Trace { flux, borne: flux, ..Trace::default() }));
        for mode in self.modes.iter().map(|&k| &self.stage.modes.modes[k]) {
            let mut trace = Trace::default();
            if point.owner.body() == Some(mode.body) {
                let velocity = |at: Vec2| mode.field.at(self.stage.space.domain.unwrapped(point.owner, at));
                (trace.value, trace.mismatch) =
                    (scale(-1.0, velocity(point.at)), self.project(point, scale(-1.0, velocity(z))));
                if !slips && !stresses {
                    trace.transposed =
                        scale(viscosity, transposed_gradient(velocity(z), mode.field.linear, point.normal, hoop));
                }
            }
            traces.push(trace);
        }
    }

    /// Adds the wall terms to a matrix over this cell's unknowns.
    #[inline(always)]
    pub fn add_matrix(&self, matrix: &mut [f64]) {
        let n = LOCAL + self.modes.len();
        // Four columns a point: the terms are sums of products of a test column and a trial column.
        let (mut tests, mut trials) = (vec![0.0; 4 * n * self.cut.wall.len()], vec![0.0; 4 * n * self.cut.wall.len()]);
        let mut traces = Vec::with_capacity(n);
        for (index, point) in self.points() {
            self.traces(point, false, &mut traces);
            let (tests, trials) = (&mut tests[4 * n * index..][..4 * n], &mut trials[4 * n * index..][..4 * n]);
            for (j, trace) in traces.iter().enumerate() {
                for axis in 0..2 {
                    (tests[axis * n + j], trials[axis * n + j]) =
                        (-point.weight * trace.value[axis], trace.borne[axis]);
                    tests[(2 + axis) * n + j] = point.weight * (self.penalty * trace.mismatch[axis] - trace.flux[axis]);
                    trials[(2 + axis) * n + j] = trace.mismatch[axis];
                }
                // A body feels the whole of the symmetric stress.
                (LOCAL..n).for_each(|i| matrix[j * n + i] -= point.weight * dot(traces[i].value, trace.transposed));
            }
        }
        self.points().for_each(|(_, point)| self.add_gap(point, matrix, n));
        let [tests, trials] = [&tests, &trials].map(|all| MatRef::from_column_major_slice(all, n, all.len() / n));
        let target = MatMut::from_column_major_slice_mut(matrix, n, n);
        faer::linalg::matmul::matmul(target, Accum::Add, tests, trials.transpose(), 1.0, Par::Seq);
    }

    /// Carries the continuity equation across the gap between a point and the true wall. Without this the
    /// constraint differs too much from the transposed pressure gradient, and short steps are unstable.
    fn add_gap(&self, point: &WallPoint, matrix: &mut [f64], n: usize) {
        let Some((z, _)) = point.shifted else { return };
        let (middle, area) = (lerp(point.at, z, 0.5), point.weight * dot(sub(z, point.at), point.normal));
        let basis = self.frame.at(middle);
        let mut divergences = basis.gradient;
        add_scaled(&mut divergences[0], self.model.grid.hoop(middle), &basis.value);
        for (column, divergence) in matrix.chunks_exact_mut(n).zip(divergences.as_flattened()) {
            column[2 * NODES..].iter_mut().zip(basis.pressure).for_each(|(entry, q)| *entry -= area * q * divergence);
        }
    }

    /// Adds the terms of the known wall velocities `given`.
    #[inline(always)]
    pub fn add_rhs(&self, given: &[Vec2], rhs: &mut [f64]) {
        let mut traces = Vec::with_capacity(rhs.len());
        for (index, point) in self.points().filter(|(index, _)| given[*index] != [0.0; 2]) {
            self.traces(point, false, &mut traces);
            let data = scale(point.weight, self.project(point, given[index]));
            rhs.iter_mut()
                .zip(&traces)
                .for_each(|(row, trace)| *row += self.penalty * dot(trace.mismatch, data) - dot(trace.flux, data));
            if let Some(body) = point.owner.body().filter(|_| !self.modes.is_empty() && !self.slips(point)) {
                let pose = &self.stage.space.domain.scene.poses[body];
                let hoop = self.model.grid.hoop(point.at);
                let stress =
                    transposed_gradient(given[index], pose.velocity_field(&pose.rate).linear, point.normal, hoop);
                (LOCAL..rhs.len()).for_each(|i| {
                    rhs[i] += point.weight * self.stage.coefficients.viscosity * dot(traces[i].value, stress)
                });
            }
        }
    }

    /// The traction on the bodies: the flux that the discrete equations balance, penalty part included.
    pub fn loads(&self, given: &[Vec2], solution: &[f64]) -> Vec<WallLoad> {
        let values: Vec<f64> = self.unknowns().map(|k| solution[k as usize]).collect();
        let (domain, mut traces) = (&self.stage.space.domain, Vec::with_capacity(2 * NODES));
        let load = |(index, point): (usize, &WallPoint)| {
            let body = point.owner.body()?;
            self.traces(point, true, &mut traces);
            let part = |trace: &Trace| sub(scale(self.penalty, trace.mismatch), add(trace.borne, trace.transposed));
            let data = scale(-self.penalty, self.project(point, given[index]));
            let traction = traces.iter().zip(&values).fold(data, |sum, (trace, &value)| along(sum, value, part(trace)));
            let arm = sub(domain.unwrapped(point.owner, point.at), domain.scene.poses[body].pivot());
            Some(WallLoad {
                body,
                cell: self.cut.cell,
                at: point.at,
                arm,
                normal: scale(-1.0, point.normal),
                area: point.weight,
                traction,
            })
        };
        self.points().filter_map(load).collect()
    }
}
