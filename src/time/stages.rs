//! The problem as a time scheme sees it: where the walls are in each stage, and its solve there.

use super::schemes::{Dynamics, Forecast, Request};
use crate::clock::Phase;
use crate::diagnosis;
use crate::error::{Error, ErrorKind};
use crate::fem::{Field, Fields, Placement, Stabilisation, Transfer};
use crate::geometry::{Curve, GridFrame, Kinematics};
use crate::interfaces::Interfaces;
use crate::linear::combination;
use crate::plane::{Vec2, along};
use crate::system::{Accuracy, Failure, Implicit, StageSolver};
use std::sync::Arc;

/// The stages of one step.
pub struct Stages<'a> {
    pub solver: &'a mut StageSolver,
    /// That of the last stage.
    pub placement: Placement,
    /// The pressure of each solve so far, if the walls stand on the grid.
    pub pressures: Vec<Vec<f64>>,
    /// Whether the step is longer than the walls would allow without viscosity.
    pub goes_far: bool,
    stabilisation: Stabilisation,
    /// Whether that has a law's viscosities on the present geometry.
    has_viscosities: bool,
    accuracy: Accuracy<'a>,
    accelerations: &'a [f64],
    /// The fields before the last move, and the transfer from each of their spaces.
    moved_from: Option<(Arc<Fields>, Vec<Transfer>)>,
}

impl<'a> Stages<'a> {
    pub fn new(
        solver: &'a mut StageSolver,
        placement: &Placement,
        stabilisation: Stabilisation,
        accuracy: Accuracy<'a>,
        accelerations: &'a [f64],
    ) -> Self {
        solver.forget_iterates();
        Self {
            solver,
            placement: placement.clone(),
            pressures: Vec::new(),
            goes_far: false,
            stabilisation,
            has_viscosities: false,
            accuracy,
            accelerations,
            moved_from: None,
        }
    }

    /// The predicted curves miss their volumes a little, and a scalar that fills a part would have to
    /// make up for that. So if there is one, the parts whose volume stays are first given it.
    fn place(
        &mut self,
        coordinates: Vec<f64>,
        forecast: &Forecast,
        kinematics: &Kinematics,
    ) -> crate::Result<Placement> {
        /// A volume stays if its prediction is within this share of its known part.
        const STEADY: f64 = 1e-6;
        let model = &*self.solver.model().clone();
        let t = kinematics.t;
        let mut curves = self.predicted_curves(forecast, &kinematics.frame)?;
        let displacements = |body: usize| Ok(self.predicted_displacements(forecast, body));
        let flexures = &model.flexures(t, &kinematics.on_grid, displacements)?;
        if !curves.is_empty() && !model.problem.scalars.is_empty() {
            let landed = model.landed(t, &kinematics.on_grid, curves, flexures)?;
            let fields = &Fields::at(model, t, &kinematics.on_grid, &landed, flexures)?;
            let first = self.deciding(Field::Volumes).start;
            let mut volumes = vec![0.0; landed.len()];
            for part in &fields.fluid().domain.phases.parts {
                let [known, predicted] =
                    [&forecast.known, &forecast.predicted].map(|own| own[first + part.curve]);
                let stays = (predicted - known).abs() < STEADY * known;
                volumes[part.curve] = if stays { known } else { part.volume };
            }
            curves = Interfaces {
                model,
                fields,
                kinematics,
            }
            .with_volumes(&volumes)?;
        }
        self.solver
            .place(t, coordinates, curves, flexures, Some(&self.placement))
    }

    /// Where their predicted rates would take an elastic body's nodes from their known places.
    fn predicted_displacements(&self, forecast: &Forecast, body: usize) -> Vec<Vec2> {
        let known = &forecast.known[self.deciding(Field::Displacement(body))];
        let rates = &forecast.predicted[self.deciding(Field::Flexing(body))];
        let moved = combination([(1.0, known), (forecast.alpha.recip(), rates)]);
        moved.as_chunks().0.to_vec()
    }

    /// Where a field is among the deciding entries.
    fn deciding(&self, field: Field) -> std::ops::Range<usize> {
        let range = self.placement.fields().range(field);
        let first = self.deciding_entries().start;
        range.start - first..range.end - first
    }

    /// On the grid, where their predicted drift would take them from their known places.
    fn predicted_curves(
        &self,
        forecast: &Forecast,
        frame: &GridFrame,
    ) -> crate::Result<Vec<Curve>> {
        let fields = self.placement.fields();
        let mut curves = Vec::new();
        for (index, curve) in self.placement.curves().iter().enumerate() {
            let own = fields.fluid().domain.scene.points_of(index);
            let known = forecast.known[self.deciding(Field::Outline)].as_chunks().0;
            let drift = forecast.predicted[self.deciding(Field::Drift)]
                .as_chunks()
                .0;
            let place =
                |k: usize| frame.point_to_grid(along(known[k], forecast.alpha.recip(), drift[k]));
            let curve = curve.with_points(own.map(place).collect());
            curves.push(curve.respaced(&self.solver.model().grid)?);
        }
        Ok(curves)
    }

    /// Whether the step is a long one.
    pub fn is_smoothed(&self) -> bool {
        self.stabilisation.smoothing.is_some()
    }

    pub fn implicit<'s>(&'s self, request: &Request<'s>) -> Implicit<'s> {
        implicit(&self.placement, &self.stabilisation, self.accuracy, request)
    }
}

fn implicit<'a>(
    placement: &'a Placement,
    stabilisation: &'a Stabilisation,
    accuracy: Accuracy<'a>,
    request: &Request<'a>,
) -> Implicit<'a> {
    let Request {
        t,
        alpha,
        known,
        predicted,
        start,
        ..
    } = *request;
    Implicit {
        alpha,
        known,
        predicted,
        accuracy,
        ..Implicit::about(placement, stabilisation, t, start)
    }
}

impl Dynamics for Stages<'_> {
    /// The rates and the coordinates of free and elastic bodies, and after them the interfaces' drift,
    /// outline and volumes.
    fn deciding_entries(&self) -> std::ops::Range<usize> {
        let fields = self.placement.fields();
        let model = self.solver.model();
        let last = match model.problem.elastic_bodies().last() {
            _ if model.has_other_fluids => Field::Volumes,
            Some(body) => Field::Displacement(body),
            None => Field::Coordinates,
        };
        fields.range(Field::Rates).start..fields.range(last).end
    }

    /// Free bodies are put where their predicted rates would take them from their known
    /// coordinates.
    fn move_to(&mut self, t: f64, forecast: &Forecast) -> Result<bool, Failure> {
        let mut coordinates = forecast.known[self.deciding(Field::Coordinates)].to_vec();
        for (k, coordinate) in coordinates.iter_mut().enumerate() {
            *coordinate +=
                (forecast.predicted[k] + forecast.lag * self.accelerations[k]) / forecast.alpha;
        }
        let kinematics = self.solver.free().kinematics(t, &coordinates, &[])?;
        let frame = kinematics.frame;
        let is_foreseen =
            !self.placement.curves().is_empty() || !self.placement.flexures().is_empty();
        let next = match self.place(coordinates, forecast, &kinematics) {
            Err(error) if is_foreseen && error.kind() == ErrorKind::Run => {
                return Err(Failure::TooLong(error));
            }
            next => next?,
        };
        let last = std::mem::replace(&mut self.placement, next);
        if Arc::ptr_eq(&last.geometry, &self.placement.geometry) {
            return Ok(false);
        }
        let model = self.solver.model();

        let domains = [&last, &self.placement].map(|own| &own.space().domain);
        match diagnosis::passing(model, domains, &frame.map) {
            Some(collision) if collision.is_avoidable => {
                return Err(Failure::TooLong(collision.error));
            }
            Some(collision) => return Err(Failure::Fatal(collision.error)),
            None => {}
        }

        let started = self.solver.clock.start();
        let extension = self.solver.model().problem.method.extension;
        let pairs = last
            .geometry
            .discretisations
            .iter()
            .zip(&self.placement.fields().spaces);
        let transfers: Option<Vec<Transfer>> = pairs
            .map(|(old, (_, space))| Transfer::new(old, space, extension))
            .collect();
        self.solver.clock.stop(Phase::Extension, started);
        let too_far = || Failure::TooLong(Error::run("a wall would cross too much of a cell"));
        let is_sound =
            |all: &Vec<Transfer>| !(self.goes_far && all.iter().any(|own| own.is_guessed));
        let transfers = transfers.filter(is_sound);
        self.moved_from = Some((last.fields().clone(), transfers.ok_or_else(too_far)?));
        self.has_viscosities = false;
        Ok(true)
    }

    fn carry(&mut self, vector: &[f64]) -> Result<Vec<f64>, Failure> {
        let Some((from, transfers)) = &mut self.moved_from else {
            return Ok(vector.to_vec());
        };
        let started = self.solver.clock.start();
        let carried = self.placement.fields().carried(
            from,
            vector,
            |medium, values, components, result| {
                transfers[medium].append(values, components, result)
            },
        )?;
        self.solver.clock.stop(Phase::Extension, started);
        Ok(carried)
    }

    fn solve(&mut self, request: &Request) -> Result<Vec<f64>, Failure> {
        if !self.has_viscosities {
            let lagged = self
                .solver
                .context
                .with_viscosities(&self.implicit(request), request.start);
            self.stabilisation = lagged.map_err(Failure::TooLong)?;
            self.has_viscosities = true;
        }
        let implicit = implicit(&self.placement, &self.stabilisation, self.accuracy, request);
        // An elastic body's stresses are far better guessed where the grid is cut than at the start.
        let mut guess = std::borrow::Cow::from(request.guess);
        for flexure in self.placement.flexures() {
            if std::ptr::eq(request.guess, request.start) {
                let rates = self.placement.fields().range(Field::Flexing(flexure.body));
                guess.to_mut()[rates.clone()].copy_from_slice(&request.predicted[rates]);
            }
        }
        let values = self.solver.solve(&implicit, &guess, request.purpose)?;
        if !self.solver.model().walls_move() {
            self.pressures
                .push(values[self.placement.fields().range(Field::Pressure)].to_vec());
        }
        Ok(values)
    }
}
