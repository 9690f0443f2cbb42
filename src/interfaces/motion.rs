//! The velocity of the control points.
//!
//! The flow gives a curve its normal speed a. Along itself it is given the speed τ that stretches it
//! evenly (Hou, Lowengrub and Shelley 1994), so that its points stay spread out:
//!
//! ∂τ/∂s + κ a = constant.
//!
//! τ keeps each end on its wall, or with no ends has a mean of zero. A curve that is only carried
//! along is then moved as a whole, with no error.

use super::Interfaces;
use crate::error::Result;
use crate::fem::{Field, own_velocities};
use crate::geometry::{ContactLine, Curve, Owner, WallPoint, Wetting};
use crate::linear::dot_product;
use crate::plane::*;
use crate::problem::Rule;

impl Interfaces<'_> {
    /// Sets all that follows from the normal speeds in a stage: X = X* + V/α, and likewise each
    /// part's volume.
    pub fn advance(&self, alpha: f64, known: &[f64], values: &mut [f64]) -> Result<()> {
        self.set_drift(values)?;
        let drifts = self.fields.range(Field::Drift);
        for (place, drift) in self.fields.range(Field::Outline).zip(drifts) {
            values[place] = known[place] + values[drift] / alpha;
        }
        let volumes = self.fields.range(Field::Volumes);
        values[volumes.clone()].fill(0.0);
        for (index, part) in self.domain().phases.parts.iter().enumerate() {
            let slot = volumes.start + part.curve;
            values[slot] = known[slot] + self.growth(index, values)?.volume / alpha;
        }
        Ok(())
    }

    /// The curves after a time 1/`pace` at the normal speeds of a state, less those of the grid's
    /// `travel`. Each part then has the state's volume.
    pub fn relaxed(&self, state: &[f64], travel: Vec2, pace: f64) -> Result<Vec<Curve>> {
        let mut values = state.to_vec();
        let scene = &self.domain().scene;
        let first = self.fields.range(Field::NormalSpeed).start;
        for (index, curve) in scene.curves.iter().enumerate() {
            let speeds: Vec<_> = curve
                .stations()
                .iter()
                .map(|own| [dot(travel, own.normal())])
                .collect();
            for (point, [speed]) in scene.points_of(index).zip(curve.knots.fit(&speeds)?) {
                values[first + point] -= speed;
            }
        }
        self.start(&mut values);
        let volumes = self.fields.range(Field::Volumes);
        values[volumes.clone()].copy_from_slice(&state[volumes]);
        self.set_drift(&mut values)?;
        for (place, drift) in self
            .fields
            .range(Field::Outline)
            .zip(self.fields.range(Field::Drift))
        {
            values[place] += values[drift] / pace;
        }
        self.restored(values)
    }

    /// Gives a grid that follows a fluid that fluid's mean velocity.
    pub fn set_followed_rates(&self, values: &mut [f64]) -> Result<()> {
        let problem = &self.model.problem;
        let slots = self.fields.range(Field::Rates).zip(problem.coordinates());
        for (slot, (body, coordinate)) in slots {
            if problem.bodies[body].fluid.is_some() && self.parts_of(body).next().is_some() {
                let axis = coordinate.kind as usize;
                let may_move = !self.is_held_by_side(body, axis);
                values[slot] = f64::from(may_move) * self.mean_velocity(body, values)?[axis];
            }
        }
        Ok(())
    }

    /// Whether a fluid ends on a side across an axis. The grid cannot move that way, or the side would.
    fn is_held_by_side(&self, body: usize, axis: usize) -> bool {
        let domain = self.domain();
        domain.phases.contact_lines.iter().any(|line| {
            let is_across = matches!(line.wall.owner, Owner::Side(side) if side.axis() == axis);
            is_across && domain.scene.curves[line.curve].body == body
        })
    }

    pub fn set_drift(&self, values: &mut [f64]) -> Result<()> {
        for curve in 0..self.domain().scene.curves.len() {
            let on_grid = self.drift(curve, values)?;
            let in_lab = self.of_curve_mut(Field::Drift, curve, values);
            for (in_lab, on_grid) in in_lab.iter_mut().zip(on_grid) {
                *in_lab = self.kinematics.frame.vector_to_lab(on_grid);
            }
        }
        Ok(())
    }

    /// V = a n + τ t, as a spline, in the grid's axes.
    fn drift(&self, index: usize, values: &[f64]) -> Result<Vec<Vec2>> {
        let domain = self.domain();
        let curve = &domain.scene.curves[index];
        let knots = &curve.knots;
        let spline = self.of_curve::<1>(Field::NormalSpeed, index, values);
        let stations = curve.stations();
        let mut speeds = Vec::new();
        let mut stretching = Vec::new();
        let mut metric = Vec::new();
        for station in &stations {
            let [speed] = station.functions.of(spline, 0);
            speeds.push(speed);
            stretching.push(station.speed * station.curvature * speed);
            metric.push(station.speed);
        }
        let mut ends = Vec::new();
        for line in domain
            .phases
            .contact_lines
            .iter()
            .filter(|own| own.curve == index)
        {
            let [speed] = line.station.functions.of(spline, 0);
            ends.push((self.end_velocity(line, speed)?, line.station.tangent));
        }
        let at_end = |k: usize| ends.get(k).map_or(0.0, |end| dot(end.0, end.1));

        let stretched = knots.integrals(&stretching);
        let walked = knots.integrals(&metric);
        let count = stations.len();
        let constant = (at_end(1) - at_end(0) + stretched[count]) / walked[count];
        let mut sliding: Vec<f64> = (0..count)
            .map(|k| at_end(0) + constant * walked[k] - stretched[k])
            .collect();
        if ends.is_empty() {
            let lengths: Vec<f64> = (0..count).map(|k| knots.weights[k] * metric[k]).collect();
            let mean = dot_product(&lengths, &sliding) / walked[count];
            sliding.iter_mut().for_each(|speed| *speed -= mean);
        }
        let velocity = |k: usize| {
            along(
                scale(speeds[k], stations[k].normal()),
                sliding[k],
                stations[k].tangent,
            )
        };
        let mut drift = knots.fit(&(0..count).map(velocity).collect::<Vec<_>>())?;
        for (point, (velocity, _)) in [0, drift.len() - 1].into_iter().zip(ends) {
            drift[point] = velocity;
        }
        Ok(drift)
    }

    /// That of an end whose curve has this normal speed.
    fn end_velocity(&self, line: &ContactLine, speed: f64) -> Result<Vec2> {
        let of_wall = self.wall_velocity(line)?;
        if line.wetting == Wetting::Pinned {
            return Ok(of_wall);
        }
        let across = scale(speed, line.station.normal());
        let approach = dot(sub(across, of_wall), line.wall.normal);
        Ok(along(
            across,
            approach * line.per_approach(),
            line.station.tangent,
        ))
    }

    /// That of the place on its wall where a contact line is. A side moves with the grid, but
    /// unless it lets fluid in, its material stands in the laboratory.
    pub fn wall_velocity(&self, line: &ContactLine) -> Result<Vec2> {
        let point = WallPoint {
            at: line.at,
            weight: 0.0,
            normal: line.wall.normal,
            owner: line.wall.owner,
            shifted: None,
        };
        let velocity = own_velocities(self.model, self.domain(), self.kinematics, &[point])?[0];
        Ok(match point.owner {
            Owner::Side(side)
                if !matches!(self.model.problem.side_rule(side), Rule::Velocity(_)) =>
            {
                scale(dot(velocity, point.normal), point.normal)
            }
            _ => velocity,
        })
    }
}
