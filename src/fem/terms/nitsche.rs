//! Wall conditions by Nitsche's method, and the loads that they imply.
//!
//! With the flux f(u, p) = ν ∂u/∂n − p n and the mismatch m(u) = P (u(z) − g(z)), the wall adds
//!
//! ∮ −f(u, p)·v − f(v, q)·m(u) + λ m(u)·v(z) + μ (m(u)·n) (v(z)·n).
//!
//! z is the point itself, or on a chord the nearest point of the true wall. P is the identity, or on a slip wall the
//! projection on the normal; there the shear stress of the symmetric tensor in the first term is replaced by that which
//! the wall bears. With a viscosity law the flux is that of the symmetric stress.

use crate::fem::basis::{Jet, Velocity, add_nodal, surface_divergence};
use crate::fem::local::LocalMatrix;
use crate::fem::stage::Stage;
use crate::geometry::{Piece, WallPoint};
use crate::grid::Nodal;
use crate::linear::vectorized;
use crate::plane::*;
use crate::problem::Rule;
use faer::{Accum, MatMut, MatRef, Par};
use serde::{Deserialize, Serialize};

/// What the fluid exerts at one quadrature point of a body, over its density, on the grid and in its axes.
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

/// The wall terms of one cut piece. Its unknowns are the piece's, then those of `modes`.
pub struct Nitsche<'a> {
    stage: &'a Stage<'a>,
    cut: &'a Piece,
    /// λ and μ.
    penalties: [f64; 2],
    pub modes: Vec<usize>,
}

/// What a field contributes at one wall point.
#[derive(Clone, Copy, Default)]
struct Trace {
    value: Vec2,
    mismatch: Vec2,
    flux: Vec2,
    /// The flux, with the shear stress that the wall bears in place of the fluid's.
    borne: Vec2,
    /// ν ∇uᵀ n, which the symmetric stress has on top of the flux.
    transposed: Vec2,
}

/// One wall point with its condition.
struct Contact<'a> {
    point: &'a WallPoint,
    viscosity: f64,
    hoop: f64,
    /// On a slip wall, the shear stress for a unit slip velocity.
    friction: Option<f64>,
    /// Whether the flux has the whole of the symmetric stress.
    symmetric: bool,
    /// Whether the wall's own velocity gives `transposed`: unless it slips, slides or deforms.
    is_rigid: bool,
}

impl Contact<'_> {
    #[inline(always)]
    fn project(&self, vector: Vec2) -> Vec2 {
        let normal = self.point.on_wall().1;
        if self.friction.is_some() {
            scale(dot(vector, normal), normal)
        } else {
            vector
        }
    }

    /// The friction on fluid that slips at this velocity.
    #[inline(always)]
    fn drag(&self, velocity: Vec2) -> Vec2 {
        scale(
            -self.friction.unwrap_or(0.0),
            sub(velocity, self.project(velocity)),
        )
    }

    /// ν ∇uᵀ n of a solenoidal field, from derivatives along the wall alone.
    #[inline(always)]
    fn transposed(&self, velocity: Velocity) -> Vec2 {
        if self.symmetric {
            return [0.0; 2];
        }
        let (normal, tangent) = (self.point.normal, left(self.point.normal));
        let turning = scale(dot(normal, apply(velocity.jacobian, tangent)), tangent);
        scale(
            self.viscosity,
            along(
                turning,
                -surface_divergence(velocity, tangent, self.hoop),
                normal,
            ),
        )
    }

    /// Of a velocity that is `here` at the point and `on_wall` at z. Without `stresses`, `transposed` is left out where
    /// the matrix does not need it.
    #[inline(always)]
    fn of_velocity(&self, here: Velocity, on_wall: Velocity, stresses: bool) -> Trace {
        let mut flux = scale(self.viscosity, apply(here.jacobian, self.point.normal));
        if self.symmetric {
            flux = along(
                flux,
                self.viscosity,
                apply(transpose(here.jacobian), self.point.normal),
            );
        }
        let mut trace = Trace {
            value: here.value,
            mismatch: self.project(on_wall.value),
            flux,
            borne: flux,
            transposed: [0.0; 2],
        };
        if stresses || !self.is_rigid {
            trace.transposed = self.transposed(here);
        }
        if self.friction.is_some() {
            let (normal, tangent) = (self.point.on_wall().1, left(self.point.on_wall().1));
            let shear = dot(tangent, apply(on_wall.jacobian, normal))
                + dot(normal, apply(on_wall.jacobian, tangent));
            trace.borne = along(
                add(flux, self.drag(on_wall.value)),
                -self.viscosity * shear * dot(self.point.normal, normal),
                tangent,
            );
        }
        trace
    }

    #[inline(always)]
    fn of_pressure(&self, pressure: f64) -> Trace {
        let flux = scale(-pressure, self.point.normal);
        Trace {
            flux,
            borne: flux,
            ..Trace::default()
        }
    }

    /// Of a wall that moves with a field, which is given at the wall's own `places`: the point and z.
    fn of_wall(&self, field: &Affine, places: [Vec2; 2], stresses: bool) -> Trace {
        let [value, on_wall] = places.map(|at| scale(-1.0, field.at(at)));
        let mut trace = Trace {
            value,
            mismatch: self.project(on_wall),
            borne: self.drag(on_wall),
            ..Trace::default()
        };
        if self.is_rigid && !stresses {
            trace.transposed = self.transposed(Velocity {
                value: field.at(places[1]),
                jacobian: field.linear,
            });
        }
        trace
    }
}

impl<'a> Nitsche<'a> {
    pub fn new(stage: &'a Stage<'a>, index: usize) -> Self {
        let cut = &stage.space().domain.cuts[index];
        let [wall, seam] = [&cut.wall, &cut.seam]
            .map(|own| own.points.iter().map(|point| point.weight).sum::<f64>());
        let walled = if seam > 0.0 {
            wall / (wall + seam)
        } else {
            1.0
        };
        // The symmetric stress has up to twice the flux.
        let needed = stage.discretisation.penalties[index]
            * if stage.laws.of(cut.id).viscosities.is_empty() {
                1.0
            } else {
                2.0
            };
        let penalties = stage.scales(cut.id).wall_penalties(needed, walled);
        Self {
            stage,
            cut,
            penalties,
            modes: stage.modes.in_piece(stage.model, cut),
        }
    }

    pub fn unknowns(&self) -> impl Iterator<Item = u32> {
        let space = self.stage.space();
        space
            .unknowns(self.cut.id)
            .chain(self.modes.iter().map(|k| (space.first_mode() + k) as u32))
    }

    pub fn size(&self) -> usize {
        self.stage.space().offsets()[3] + self.modes.len()
    }

    /// The points that have a condition, with their indices.
    fn contacts(&self) -> impl Iterator<Item = (usize, Contact<'a>)> {
        let (model, symmetric) = (
            self.stage.model,
            !self.stage.laws.of(self.cut.id).viscosities.is_empty(),
        );
        self.cut
            .wall
            .points
            .iter()
            .enumerate()
            .filter_map(move |(index, point)| {
                let (rule, viscosity) = (
                    model.rule(point.owner, self.cut.cell),
                    self.stage.wall_viscosity(self.cut.id, index),
                );
                let friction = rule.slip_length().map(|length| viscosity / length);
                let deforms = point
                    .owner
                    .body()
                    .is_some_and(|body| model.problem.bodies[body].deformation.is_some());
                let is_rigid = friction.is_none()
                    && (self.modes.is_empty() || !(deforms || matches!(rule, Rule::Sliding(_))));
                let hoop = model.grid.hoop(point.at);
                (!rule.is_open()).then_some((
                    index,
                    Contact {
                        point,
                        viscosity,
                        hoop,
                        friction,
                        symmetric,
                        is_rigid,
                    },
                ))
            })
    }

    pub fn is_symmetric(&self) -> bool {
        self.contacts()
            .all(|(_, contact)| contact.point.shifted.is_none() && contact.is_rigid)
    }

    /// The penalty's force for a mismatch.
    #[inline(always)]
    fn pull(&self, point: &WallPoint, mismatch: Vec2) -> Vec2 {
        let normal = point.on_wall().1;
        along(
            scale(self.penalties[0], mismatch),
            self.penalties[1] * dot(mismatch, normal),
            normal,
        )
    }

    fn mode_traces(&self, contact: &Contact, stresses: bool) -> impl Iterator<Item = Trace> {
        let (point, domain, model) = (contact.point, &self.stage.space().domain, self.stage.model);
        let places = [point.at, point.on_wall().0].map(|at| domain.unwrapped(point.owner, at));
        self.modes
            .iter()
            .map(|&k| &self.stage.modes.modes[k])
            .map(move |mode| {
                if mode.moves(model, point.owner) {
                    contact.of_wall(&mode.field, places, stresses)
                } else {
                    Trace::default()
                }
            })
    }

    /// That of each unknown's function.
    #[inline(always)]
    fn traces(&self, contact: &Contact, traces: &mut Vec<Trace>) {
        let (space, point) = (self.stage.space(), contact.point);
        let here = space.basis(self.cut.id, point.at);
        let shifted = point.shifted.map(|(z, _)| space.basis(self.cut.id, z));
        let size = space.nodes.element.size();
        traces.resize(2 * size, Trace::default());
        const NOTHING: Jet = [0.0; 3];
        for (k, (here, on_wall)) in here
            .functions()
            .zip(shifted.as_ref().unwrap_or(&here).functions())
            .enumerate()
        {
            traces[k] =
                contact.of_velocity([here, NOTHING].into(), [on_wall, NOTHING].into(), false);
            traces[size + k] =
                contact.of_velocity([NOTHING, here].into(), [NOTHING, on_wall].into(), false);
        }
        traces.extend(
            space
                .pressure_basis(self.cut.id, point.at)
                .functions()
                .map(|[value, ..]| contact.of_pressure(value)),
        );
        traces.extend(self.mode_traces(contact, false));
    }

    /// Adds the wall terms to a matrix over this piece's unknowns.
    pub fn add_matrix(&self, matrix: &mut LocalMatrix) {
        let (n, first_mode) = (self.size(), self.stage.space().offsets()[3]);
        // Four columns a point: the terms are sums of products of a test column and a trial column.
        let [mut tests, mut trials] =
            [(); 2].map(|()| vec![0.0; 4 * n * self.cut.wall.points.len()]);
        vectorized(
            #[inline(always)]
            || {
                let mut traces = Vec::with_capacity(n);
                for (index, contact) in self.contacts() {
                    self.traces(&contact, &mut traces);
                    let weight = contact.point.weight;
                    let (tests, trials) = (
                        &mut tests[4 * n * index..][..4 * n],
                        &mut trials[4 * n * index..][..4 * n],
                    );
                    for (j, trace) in traces.iter().enumerate() {
                        let pull = self.pull(contact.point, trace.mismatch);
                        for axis in 0..2 {
                            tests[axis * n + j] = -weight * trace.value[axis];
                            trials[axis * n + j] = trace.borne[axis];
                            tests[(2 + axis) * n + j] = weight * (pull[axis] - trace.flux[axis]);
                            trials[(2 + axis) * n + j] = trace.mismatch[axis];
                        }
                        // A body feels the whole of the symmetric stress.
                        for (mode, of_mode) in traces.iter().enumerate().skip(first_mode) {
                            matrix.column(j)[mode] -= weight * dot(of_mode.value, trace.transposed);
                        }
                    }
                    self.add_gap(contact.point, matrix);
                }
            },
        );
        let [tests, trials] =
            [&tests, &trials].map(|all| MatRef::from_column_major_slice(all, n, all.len() / n));
        let target = MatMut::from_column_major_slice_mut(&mut matrix.values, n, n);
        faer::linalg::matmul::matmul(target, Accum::Add, tests, trials.transpose(), 1.0, Par::Seq);
    }

    /// Carries the continuity equation across the gap between a point and the true wall. Without this the
    /// constraint differs too much from the transposed pressure gradient, and short steps are unstable.
    fn add_gap(&self, point: &WallPoint, matrix: &mut LocalMatrix) {
        let Some((z, _)) = point.shifted else { return };
        let (space, [u, v, p, _]) = (self.stage.space(), self.stage.space().offsets());
        let (middle, area) = (
            lerp(point.at, z, 0.5),
            point.weight * dot(sub(z, point.at), point.normal),
        );
        let (pressures, hoop) = (
            space.pressure_basis(self.cut.id, middle),
            space.grid().hoop(middle),
        );
        for (k, [value, dx, dy]) in space.basis(self.cut.id, middle).functions().enumerate() {
            pressures.add_to(
                &mut matrix.column(u + k)[p..],
                [-area * (dx + hoop * value), 0.0, 0.0],
            );
            pressures.add_to(&mut matrix.column(v + k)[p..], [-area * dy, 0.0, 0.0]);
        }
    }

    /// Adds the terms of the known wall velocities `given`.
    pub fn add_rhs(&self, given: &[Vec2], rows: &mut [f64]) {
        if given.iter().all(|&velocity| velocity == [0.0; 2]) {
            return;
        }
        let (space, mut sums) = (self.stage.space(), [Nodal::default(); 3]);
        let [u, v, p, end] = space.offsets();
        vectorized(
            #[inline(always)]
            || self.sum_data(given, &mut sums, &mut rows[end..]),
        );
        let elements = [
            space.nodes.element,
            space.nodes.element,
            space.pressures.element,
        ];
        for ((first, element), sums) in [u, v, p].into_iter().zip(elements).zip(&sums) {
            add_nodal(&mut rows[first..], element.width(), sums);
        }
    }

    /// Into the `sums` of u, v and p, and the rows of the modes.
    #[inline(always)]
    fn sum_data(&self, given: &[Vec2], sums: &mut [Nodal; 3], of_modes: &mut [f64]) {
        let (space, piece) = (self.stage.space(), self.cut.id);
        for (index, contact) in self
            .contacts()
            .filter(|(index, _)| given[*index] != [0.0; 2])
        {
            let point = contact.point;
            let data = scale(point.weight, contact.project(given[index]));
            let (pull, drag) = (
                self.pull(point, data),
                scale(-point.weight, contact.drag(given[index])),
            );
            let (here, shifted) = (
                space.basis(piece, point.at),
                point.shifted.map(|(z, _)| space.basis(piece, z)),
            );
            for axis in 0..2 {
                let across = along(
                    scale(data[axis], point.normal),
                    f64::from(contact.symmetric) * point.normal[axis],
                    data,
                );
                let (sums, [along_x, along_y]) =
                    (&mut sums[axis], scale(-contact.viscosity, across));
                here.add_to_nodal(
                    sums,
                    [
                        drag[axis] + if shifted.is_none() { pull[axis] } else { 0.0 },
                        along_x,
                        along_y,
                    ],
                );
                shifted
                    .iter()
                    .for_each(|on_wall| on_wall.add_to_nodal(sums, [pull[axis], 0.0, 0.0]));
            }
            space
                .pressure_basis(piece, point.at)
                .add_to_nodal(&mut sums[2], [dot(data, point.normal), 0.0, 0.0]);
            let Some(body) = point.owner.body().filter(|_| !self.modes.is_empty()) else {
                continue;
            };
            let wall = Velocity {
                value: given[index],
                jacobian: self.stage.kinematics.body_velocity(body).linear,
            };
            let stress = if contact.is_rigid {
                scale(point.weight, contact.transposed(wall))
            } else {
                drag
            };
            for (row, trace) in of_modes.iter_mut().zip(self.mode_traces(&contact, true)) {
                *row += dot(trace.mismatch, pull) + dot(trace.value, stress);
            }
        }
    }

    /// The traction on the bodies: the flux that the discrete equations balance, penalty part included.
    pub fn loads(&self, given: &[Vec2], solution: &[f64]) -> Vec<WallLoad> {
        let (space, piece) = (self.stage.space(), self.cut.id);
        let (velocities, pressures) = (
            space.velocities(piece, solution),
            space.pressure_values(piece, &solution[space.first_pressure()..]),
        );
        let load = |(index, contact): (usize, Contact)| {
            let (point, body) = (contact.point, contact.point.owner.body()?);
            let here = space.basis(piece, point.at).velocity(&velocities);
            let on_wall = point
                .shifted
                .map_or(here, |(z, _)| space.basis(piece, z).velocity(&velocities));
            let traction_of = |trace: Trace| {
                sub(
                    self.pull(point, trace.mismatch),
                    add(trace.borne, trace.transposed),
                )
            };
            let known = Trace {
                mismatch: contact.project(given[index]),
                borne: contact.drag(given[index]),
                ..Trace::default()
            };
            let mut traction = sub(
                traction_of(contact.of_velocity(here, on_wall, true)),
                traction_of(known),
            );
            traction = along(
                traction,
                space.pressure_basis(piece, point.at).value(&pressures),
                point.normal,
            );
            traction = add(
                traction,
                super::applied::on_body(self.stage, piece, index, point),
            );
            for (&mode, trace) in self.modes.iter().zip(self.mode_traces(&contact, true)) {
                traction = along(
                    traction,
                    solution[space.first_mode() + mode],
                    traction_of(trace),
                );
            }
            Some(WallLoad {
                body,
                cell: self.cut.cell,
                at: point.at,
                arm: sub(
                    space.domain.unwrapped(point.owner, point.at),
                    space.domain.scene.poses[body].pivot(),
                ),
                normal: scale(-1.0, point.normal),
                area: point.weight,
                traction,
            })
        };
        self.contacts().filter_map(load).collect()
    }
}
