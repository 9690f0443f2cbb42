//! The flow at one time.

use super::Quantity;
use crate::error::{Error, Result, point};
use crate::fem::{Field, Fields, Space};
use crate::geometry::{Domain, Kinematics, Pose};
use crate::plane::*;
use crate::problem::{Model, Site};
use crate::terms::WallLoad;

use std::sync::{Arc, Mutex, OnceLock};

/// A probe this many cells inside a body is on its wall.
const ON_WALL: f64 = 1e-3;

/// All of a flow but its geometry. Pressures and loads are over the density.
#[derive(Clone)]
pub struct Snapshot {
    pub t: f64,
    pub poses: Vec<Pose>,
    /// The state vector.
    pub values: Vec<f64>,
    /// For each scalar, the diffusive flux into the fluid through each body and side; empty in
    /// format 1.
    pub transfers: Vec<Vec<f64>>,
    pub loads: Vec<WallLoad>,
    /// `terms::torques`; empty if there is no swirl.
    pub torques: Vec<f64>,
    /// `Tracers::places`.
    pub tracers: Vec<Option<Vec2>>,
    /// For each of the problem's averages.
    pub means: Vec<super::Mean>,
    /// `State::bounds`, during a run.
    pub bounds: Vec<Vec2>,
}

/// The flow at one time. Clones share their data.
#[derive(Clone)]
pub struct Flow {
    pub(crate) model: Arc<Model>,
    pub(crate) fields: Arc<Fields>,
    /// The fluid's.
    pub(crate) space: Arc<Space>,
    pub(crate) kinematics: Arc<Kinematics>,
    pub(crate) snapshot: Arc<Snapshot>,
    /// The stream function at the nodes, once something has needed it.
    pub(super) stream: Arc<OnceLock<Result<Vec<f64>>>>,
    /// Where it notes what is read of it, if that is asked.
    pub(super) reach: Option<Arc<Mutex<super::reach::Reach>>>,
}

impl Flow {
    pub(crate) fn new(model: &Arc<Model>, fields: &Arc<Fields>, snapshot: Arc<Snapshot>) -> Self {
        let kinematics = model.kinematics(snapshot.t, snapshot.poses.clone());
        let kinematics =
            model.with_states(kinematics, &snapshot.values[fields.range(Field::States)]);
        let kinematics = fields.with_flexing(kinematics, &snapshot.values);
        Self {
            model: model.clone(),
            fields: fields.clone(),
            space: fields.fluid().clone(),
            kinematics: Arc::new(kinematics),
            snapshot,
            stream: Arc::default(),
            reach: None,
        }
    }

    /// One field's part of the state vector.
    pub(crate) fn values(&self, field: Field) -> &[f64] {
        &self.snapshot.values[self.fields.range(field)]
    }

    pub(crate) fn domain(&self) -> &Domain {
        &self.space.domain
    }

    /// From the laboratory to its grid, for a run that starts from it. A free body goes on from
    /// where it is. A prescribed motion starts again, so a grid that followed one brings its flow
    /// back with it.
    pub(crate) fn map_for_restart(&self) -> Affine {
        if self
            .model
            .followed
            .is_some_and(|own| self.model.is_free(own.body))
        {
            self.kinematics.frame.map.inverse()
        } else {
            Affine::IDENTITY
        }
    }

    /// Its time.
    pub fn time(&self) -> f64 {
        self.snapshot.t
    }

    /// The velocity at a point of the fluid or on a wall; none while a moving body covers the
    /// point.
    ///
    /// # Errors
    /// If the point is outside the box or inside a fixed body.
    pub fn velocity(&self, x: f64, y: f64) -> Result<Option<[f64; 2]>> {
        Ok(self
            .probe(Quantity::U, [x, y])?
            .zip(self.probe(Quantity::V, [x, y])?)
            .map(Into::into))
    }

    /// The velocity round the axis, where [`velocity`](Self::velocity) has a value.
    ///
    /// # Errors
    /// As for the velocity.
    pub fn swirl(&self, x: f64, y: f64) -> Result<Option<f64>> {
        self.probe(Quantity::Swirl, [x, y])
    }

    /// The pressure, where [`velocity`](Self::velocity) has a value.
    ///
    /// # Errors
    /// As for the velocity.
    pub fn pressure(&self, x: f64, y: f64) -> Result<Option<f64>> {
        self.probe(Quantity::Pressure, [x, y])
    }

    /// The force that the fluid exerts on a body, or on the side `"left"`, `"right"`, `"bottom"` or
    /// `"top"`.
    ///
    /// # Errors
    /// If no body has that name.
    pub fn force(&self, body: &str) -> Result<[f64; 2]> {
        let density = self.model.problem.density;
        let on_grid = match self.model.problem.site_named(body)? {
            Site::Side(side) => scale(density, self.force_on_side(side)?),
            Site::Body(_) => self.loads_on(body)?.fold([0.0; 2], |sum, load| {
                along(sum, density * load.area, load.traction)
            }),
        };
        let [x, y] = self.kinematics.frame.vector_to_lab(on_grid);
        Ok([if self.model.grid.axisymmetric { 0.0 } else { x }, y])
    }

    /// The anticlockwise torque that the fluid exerts about a body's pivot. On a solid of revolution it is
    /// about the axis, and may be that on a side too.
    ///
    /// # Errors
    /// If no body has that name.
    pub fn torque(&self, body: &str) -> Result<f64> {
        let problem = &self.model.problem;
        if let (true, Site::Side(side)) = (problem.axisymmetric, problem.site_named(body)?) {
            return Ok(problem.density * self.torque_on_side(side)?);
        }
        let in_plane = self.loads_on(body)?.fold(0.0, |sum, load| {
            sum + load.area * cross(load.arm, load.traction)
        });
        let about_axis = self.snapshot.torques.get(problem.body_index(body)?);
        Ok(problem.density
            * if problem.axisymmetric {
                about_axis.copied().unwrap_or(0.0)
            } else {
                in_plane
            })
    }

    fn loads_on(&self, body: &str) -> Result<impl Iterator<Item = &WallLoad>> {
        let body = self.model.problem.body_index(body)?;
        if self.model.problem.bodies[body].fluid.is_some() {
            return Err(self.model.problem.bodies[body].fault(
                "has no wall to bear a force or a torque; ask for its `position` or `body_velocity`",
            ));
        }
        Ok(self
            .snapshot
            .loads
            .iter()
            .filter(move |load| load.body == body))
    }

    /// Where a body's pivot is, and its angle.
    ///
    /// # Errors
    /// If no body has that name.
    pub fn placement(&self, body: &str) -> Result<([f64; 2], f64)> {
        self.pose(body).map(|pose| (pose.pivot(), pose.value[2]))
    }

    /// Another fluid's has its centroid, and the velocity of that.
    pub(crate) fn pose(&self, name: &str) -> Result<Pose> {
        let body = self.model.problem.body_index(name)?;
        let [coordinates, rates] =
            [Field::Coordinates, Field::Rates].map(|field| self.values(field));
        let mut pose = self
            .model
            .with_turn(body, self.snapshot.poses[body], coordinates, rates);
        for own in self.model.lineage(body) {
            if let Some(swirl) = self
                .model
                .problem
                .swirl_at(Site::Body(own))
                .filter(|own| own.is_rigid)
            {
                pose.rate[2] += self.kinematics.evaluate(&swirl.velocity, &[[1.0, 0.0]])?[0][0];
            }
        }
        if self.model.problem.bodies[body].fluid.is_some() {
            let values = &self.snapshot.values;
            [pose.value[0], pose.value[1]] = self.interfaces().volume_and_centroid(body, values).1;
            [pose.rate[0], pose.rate[1]] = self.interfaces().mean_velocity(body, values)?;
        }
        Ok(self.with_centroid(body, pose))
    }

    /// Where a point of the laboratory is on the grid, and how near a wall it must be to be on it.
    /// None while a box that travels has left it.
    fn on_grid(&self, in_lab: Vec2) -> Result<Option<(Vec2, f64)>> {
        let grid = &*self.model.grid;
        let mut at = self.kinematics.frame.point_to_grid(in_lab);
        let tolerance = ON_WALL * grid.h(grid.locate(at));
        if self.model.followed.is_some() {
            // A periodic box holds an image of every point.
            at = grid.image_near(grid.bounds.centre(), at);
        }
        if grid.bounds.grown(tolerance).contains(at) {
            self.note_point(at);
            Ok(Some((at, tolerance)))
        } else if self.model.followed.is_some() {
            Ok(None)
        } else {
            Err(Error::input(format!(
                "the point {} is outside the box, which reaches from {} to {}",
                point(at),
                point(grid.bounds.low),
                point(grid.bounds.high)
            )))
        }
    }

    /// The piece in which to evaluate a point of the laboratory, and where that is on the grid;
    /// none under a moving body.
    pub(crate) fn locate(&self, in_lab: Vec2) -> Result<Option<(usize, Vec2)>> {
        let Some((at, tolerance)) = self.on_grid(in_lab)? else {
            return Ok(None);
        };
        let scene = &self.domain().scene;
        let mut is_covered = false;
        for (index, body) in self.model.problem.bodies.iter().enumerate() {
            if !(scene.is_inside(index, at) && scene.distance_to(index, at) < -tolerance) {
                continue;
            }
            // One that only spins or shakes may never leave the point, but that cannot be known
            // here.
            if !body.moves() {
                return Err(Error::input(format!(
                    "the point {} is inside body `{}`; probe the fluid or the wall",
                    point(in_lab),
                    body.name
                )));
            }
            is_covered = true;
        }
        if is_covered || self.domain().gas_at(at, tolerance).is_some() {
            return Ok(None);
        }
        Ok(self.domain().piece_near(at).map(|piece| (piece, at)))
    }

    pub(crate) fn probe(&self, quantity: Quantity, at: Vec2) -> Result<Option<f64>> {
        self.prepare(quantity)?;
        if let Quantity::Scalar(scalar) = quantity
            && let Some((on_grid, tolerance)) = self.on_grid(at)?
            && let Some(value) = self.value_inside(scalar, on_grid, tolerance)
        {
            return Ok(Some(value));
        }
        let mut found = self.locate(at)?;
        // On an interface a scalar is that of the case's own fluid, and beyond it there may be none.
        if let (Quantity::Scalar(scalar), Some((piece, at))) = (quantity, found)
            && let Some(fluid) = self.domain().fluid_of(piece)
        {
            let domain = self.domain();
            let tolerance = ON_WALL * domain.grid.h(domain.cell_of(piece));
            let own = domain
                .piece_of_fluid_near(at, None)
                .filter(|&own| domain.gap_to(own, at) < tolerance);
            let other = self
                .model
                .problem
                .lives_in(scalar, Some(fluid))
                .then_some(piece);
            found = own.or(other).map(|piece| (piece, at));
        }
        Ok(found.map(|(piece, at)| self.value(quantity, piece, at)))
    }
}
