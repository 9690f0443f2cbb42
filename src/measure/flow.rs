//! The flow at one time.

use super::Quantity;
use crate::error::{Error, Result, point};
use crate::fem::WallLoad;
use crate::fem::basis::Frame;
use crate::geometry::{Domain, Owner, Pose};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::Model;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};

/// A probe this many cells inside a body is on its wall.
const ON_WALL: f64 = 1e-3;

/// What must be stored to have a flow again. Pressures and loads are over the density.
#[derive(Clone, Serialize, Deserialize)]
pub struct Snapshot {
    pub t: f64,
    /// The poses at which the grid was cut; a free body's are a prediction.
    pub cut_at: Vec<Pose>,
    pub poses: Vec<Pose>,
    pub velocity: Vec<f64>,
    pub pressure: Vec<f64>,
    pub scalars: Vec<Vec<f64>>,
    pub loads: Vec<WallLoad>,
}

/// The flow at one time. Clones share their data.
#[derive(Clone)]
pub struct Flow {
    pub(crate) model: Arc<Model>,
    pub(crate) domain: Arc<Domain>,
    pub(crate) snapshot: Arc<Snapshot>,
    /// The stream function at the nodes, once something has needed it.
    pub(super) stream: Arc<OnceLock<Result<Vec<f64>>>>,
}

impl Flow {
    pub(crate) fn new(model: &Arc<Model>, domain: Arc<Domain>, snapshot: Arc<Snapshot>) -> Self {
        Self { model: model.clone(), domain, snapshot, stream: Arc::default() }
    }

    pub(crate) fn restore(model: &Arc<Model>, snapshot: Arc<Snapshot>) -> Result<Self> {
        let (grid, problem) = (&model.grid, &model.problem);
        let fits = snapshot.velocity.len() == 2 * grid.nodes.len()
            && snapshot.pressure.len() == grid.vertices.len()
            && snapshot.scalars.len() == problem.scalars.len()
            && snapshot.scalars.iter().all(|values| values.len() == grid.nodes.len())
            && [&snapshot.cut_at, &snapshot.poses].iter().all(|poses| poses.len() == problem.bodies.len())
            && snapshot.loads.iter().all(|load| load.body < problem.bodies.len() && load.cell < grid.cells.len());
        if !fits {
            return Err(Error::input("the stored flow does not belong to this grid and these bodies"));
        }
        Ok(Self::new(model, Arc::new(model.domain(snapshot.t, snapshot.cut_at.clone())?), snapshot))
    }

    /// Its time.
    pub fn time(&self) -> f64 {
        self.snapshot.t
    }

    /// The velocity at a point of the fluid or on a wall; none while a moving body covers the point.
    ///
    /// # Errors
    /// If the point is outside the box or inside a fixed body.
    pub fn velocity(&self, x: f64, y: f64) -> Result<Option<[f64; 2]>> {
        Ok(self.probe(Quantity::U, [x, y])?.zip(self.probe(Quantity::V, [x, y])?).map(Into::into))
    }

    /// The pressure, where [`velocity`](Self::velocity) has a value.
    ///
    /// # Errors
    /// As for the velocity.
    pub fn pressure(&self, x: f64, y: f64) -> Result<Option<f64>> {
        self.probe(Quantity::Pressure, [x, y])
    }

    /// The force that the fluid exerts on a body.
    ///
    /// # Errors
    /// If no body has that name.
    pub fn force(&self, body: &str) -> Result<[f64; 2]> {
        let [x, y] = self
            .loads_on(body)?
            .fold([0.0; 2], |sum, load| along(sum, self.model.problem.density * load.area, load.traction));
        Ok([if self.model.grid.axisymmetric { 0.0 } else { x }, y])
    }

    /// The anticlockwise torque that the fluid exerts about a body's pivot.
    ///
    /// # Errors
    /// If no body has that name.
    pub fn torque(&self, body: &str) -> Result<f64> {
        let torque = self.loads_on(body)?.fold(0.0, |sum, load| sum + load.area * cross(load.arm, load.traction));
        Ok(if self.model.grid.axisymmetric { 0.0 } else { self.model.problem.density * torque })
    }

    fn loads_on(&self, body: &str) -> Result<impl Iterator<Item = &WallLoad>> {
        let body = self.model.problem.body_index(body)?;
        Ok(self.snapshot.loads.iter().filter(move |load| load.body == body))
    }

    pub(crate) fn pose(&self, body: &str) -> Result<&Pose> {
        Ok(&self.snapshot.poses[self.model.problem.body_index(body)?])
    }

    /// The active cell in which to evaluate a point; none under a moving body.
    pub(crate) fn locate(&self, at: Vec2) -> Result<Option<usize>> {
        let (grid, scene, bodies) = (&*self.model.grid, &self.domain.scene, &self.model.problem.bodies);
        let tolerance = ON_WALL * grid.h(grid.locate(at));
        if !grid.bounds.grown(tolerance).contains(at) {
            let (low, high) = (point(grid.bounds.low), point(grid.bounds.high));
            return Err(Error::input(format!(
                "the point {} is outside the box, which reaches from {low} to {high}",
                point(at)
            )));
        }
        let covering: Vec<usize> = (0..bodies.len())
            .filter(|&body| scene.is_inside(body, at) && scene.distance_to(body, at) < -tolerance)
            .collect();
        // A body that only spins or shakes may never leave the point, but that cannot be known here.
        match covering.iter().find(|&&body| !bodies[body].moves()) {
            Some(&body) => Err(Error::input(format!(
                "the point {} is inside body `{}`; probe the fluid or the wall",
                point(at),
                bodies[body].name
            ))),
            None => Ok(self.domain.active_cell_near(at).filter(|_| covering.is_empty())),
        }
    }

    pub(crate) fn probe(&self, quantity: Quantity, at: Vec2) -> Result<Option<f64>> {
        self.prepare(quantity)?;
        Ok(self.locate(at)?.map(|cell| self.in_cell(cell).value(quantity, at)))
    }

    /// The volume that leaves through a side in unit time.
    pub(crate) fn flux(&self, side: Side) -> f64 {
        let (grid, domain) = (&*self.model.grid, &*self.domain);
        let through = |cell: usize, at: Vec2| {
            dot(
                Frame::of(grid, cell).at(at).vector(&grid.cells[cell].velocities(&self.snapshot.velocity)),
                side.normal(),
            )
        };
        if !grid.periodic[side.axis()] {
            let of_cell = |cell: usize| {
                domain
                    .boundary(cell)
                    .iter()
                    .filter(|p| p.owner == Owner::Side(side))
                    .map(|p| p.weight * through(cell, p.at))
                    .sum::<f64>()
            };
            return grid.side_cells[side as usize]
                .iter()
                .map(|&cell| cell as usize)
                .filter(|&cell| domain.is_active(cell))
                .map(of_cell)
                .sum();
        }
        // A periodic side has no quadrature of its own, so a cut cell's part of it is sampled finely.
        let position = side.ends(&grid.bounds)[0][side.axis()];
        let on_side =
            |&cell: &usize| (side.ends(&grid.rect(cell))[0][side.axis()] - position).abs() < 1e-6 * grid.h(cell);
        let of_cell = |cell: usize| {
            let ([a, b], pieces) = (side.ends(&grid.rect(cell)), if domain.cut(cell).is_some() { 64 } else { 1 });
            let points = (0..pieces).flat_map(|k| {
                crate::geometry::line_rule(grid, [k, k + 1].map(|end| lerp(a, b, f64::from(end) / f64::from(pieces))))
            });
            points
                .filter(|p| pieces == 1 || domain.scene.distance(p.at) > 0.0)
                .map(|p| p.weight * through(cell, p.at))
                .sum::<f64>()
        };
        domain.active_cells().filter(on_side).map(of_cell).sum()
    }
}
