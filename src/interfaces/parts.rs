//! The volume, the area and the centroid of each part of another fluid, and how they change.

use super::Interfaces;
use crate::error::Result;
use crate::fem::{Field, own_velocities};
use crate::geometry::{Curve, Station, Stretch, Wetting};
use crate::plane::*;

/// An integral of 1 and of the place, or their rates of change.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub volume: f64,
    /// About the centroid that the part has where the grid is cut.
    pub moment: Vec2,
}

impl Moments {
    fn add(&mut self, volume: f64, arm: Vec2) {
        self.volume += volume;
        self.moment = along(self.moment, volume, arm);
    }
}

impl<'a> Interfaces<'a> {
    fn stretches_of(&self, part: usize) -> impl Iterator<Item = &'a Stretch> {
        let phases = &self.domain().phases;
        let all = phases.stretches.iter();
        all.filter(move |stretch| phases.part_of_curve[stretch.curve] == part)
    }

    /// ∮ f and ∮ f x over a part's interfaces. f is given a curve and a station of it.
    fn over_interfaces(&self, part: usize, f: impl Fn(usize, &Station) -> f64) -> Moments {
        let domain = self.domain();
        let centroid = domain.phases.parts[part].centroid;
        let mut sum = Moments::default();
        for stretch in self.stretches_of(part) {
            for (point, station) in stretch.boundary.points.iter().zip(&stretch.stations) {
                let arm = domain.grid.separation(centroid, point.at);
                sum.add(point.weight * f(stretch.curve, station), arm);
            }
        }
        sum
    }

    /// How far a state has a curve beyond a station of the one that is cut.
    fn displacement(&self, curve: usize, station: &Station, values: &[f64]) -> f64 {
        let in_lab = station
            .functions
            .of(self.of_curve(Field::Outline, curve, values), 0);
        let cut_at = station
            .functions
            .of(&self.domain().scene.curves[curve].points, 0);
        dot(
            sub(self.kinematics.frame.point_to_grid(in_lab), cut_at),
            station.normal(),
        )
    }

    /// As the grid sees them.
    pub fn growth(&self, index: usize, values: &[f64]) -> Result<Moments> {
        let domain = self.domain();
        let part = &domain.phases.parts[index];
        let of_grid = &self.kinematics.frame.velocity;
        let mut sum = self.over_interfaces(index, |curve, at| self.normal_speed(curve, at, values));
        for (_, wall) in &part.walls {
            let velocities = own_velocities(self.model, domain, self.kinematics, &wall.points)?;
            for (point, velocity) in wall.points.iter().zip(velocities) {
                let speed = dot(sub(velocity, of_grid.at(point.at)), point.normal);
                sum.add(
                    point.weight * speed,
                    domain.grid.separation(part.centroid, point.at),
                );
            }
        }
        Ok(sum)
    }

    /// ∮ |a| over a part's interfaces.
    pub fn gross_flux(&self, part: usize, values: &[f64]) -> f64 {
        let speed =
            |curve: usize, station: &Station| self.normal_speed(curve, station, values).abs();
        self.over_interfaces(part, speed).volume
    }

    /// As the grid sees it.
    pub fn normal_speed(&self, curve: usize, station: &Station, values: &[f64]) -> f64 {
        let [speed] = station
            .functions
            .of(self.of_curve(Field::NormalSpeed, curve, values), 0);
        speed
            - dot(
                self.kinematics.frame.velocity.at(station.at),
                station.normal(),
            )
    }

    /// Of a part as a state has it. The kinematics must be that state's.
    pub fn moments(&self, index: usize, values: &[f64]) -> Moments {
        let domain = self.domain();
        let part = &domain.phases.parts[index];
        let mut sum = self.over_interfaces(index, |curve, at| self.displacement(curve, at, values));
        sum.volume += part.volume;
        for point in part.walls.iter().flat_map(|(_, wall)| &wall.points) {
            if let Some(body) = point.owner.body() {
                let at = domain.unwrapped(point.owner, point.at);
                let on_body = domain.scene.poses[body].map().inverse().at(at);
                let way = sub(self.kinematics.on_grid[body].map().at(on_body), at);
                let arm = domain.grid.separation(part.centroid, point.at);
                sum.add(point.weight * dot(way, point.normal), arm);
            }
        }
        sum
    }

    pub fn parts_of(&self, body: usize) -> impl Iterator<Item = usize> + use<'a> {
        let parts = &self.domain().phases.parts;
        (0..parts.len()).filter(move |&part| parts[part].body == body)
    }

    /// A fluid's volume, and its centroid in the laboratory.
    pub fn volume_and_centroid(&self, body: usize, values: &[f64]) -> (f64, Vec2) {
        let domain = self.domain();
        let mut sum = Moments::default();
        for part in self.parts_of(body) {
            let own = self.moments(part, values);
            sum.add(own.volume, domain.phases.parts[part].centroid);
            sum.moment = add(sum.moment, own.moment);
        }
        let centroid = self.on_axis(scale(sum.volume.recip(), sum.moment));
        (sum.volume, self.kinematics.frame.map.at(centroid))
    }

    pub fn area(&self, body: usize, values: &[f64]) -> f64 {
        let grid = &self.model.grid;
        let mut area = 0.0;
        for curve in self
            .curves(values)
            .iter()
            .filter(|curve| curve.body == body)
        {
            for (station, weight) in curve.stations().iter().zip(&curve.knots.weights) {
                area += weight * station.speed * grid.measure(station.at);
            }
        }
        area
    }

    /// In the laboratory: a liquid's mean velocity, or that of a gas's centroid.
    pub fn mean_velocity(&self, body: usize, values: &[f64]) -> Result<Vec2> {
        let space = self.fields.fluid();
        let frame = &self.kinematics.frame;
        let mut sum = Moments::default();
        if self.model.problem.is_gas(body) {
            let centroid = frame.point_to_grid(self.volume_and_centroid(body, values).1);
            for index in self.parts_of(body) {
                let part = &self.domain().phases.parts[index];
                let growth = self.growth(index, values)?;
                sum.add(part.volume, frame.velocity.at(part.centroid));
                let arm = sub(part.centroid, centroid);
                sum.moment = along(add(sum.moment, growth.moment), growth.volume, arm);
            }
        } else {
            let velocities = values[self.fields.range(Field::Velocity)].as_chunks().0;
            for (node, (&volume, &velocity)) in space.volumes().iter().zip(velocities).enumerate() {
                if space.fluid_at(node) == Some(body) {
                    sum.add(volume, velocity);
                }
            }
        }
        Ok(frame.vector_to_lab(self.on_axis(scale(sum.volume.recip(), sum.moment))))
    }

    /// A mean round the axis, if there is one.
    fn on_axis(&self, [x, y]: Vec2) -> Vec2 {
        [if self.model.grid.axisymmetric { 0.0 } else { x }, y]
    }

    /// How much of a restoration a place on a curve takes: none at a pinned end.
    fn freedom(&self, curve: usize, station: &Station) -> f64 {
        let lines = self.domain().phases.contact_lines.iter();
        let pinned = lines.filter(|line| line.curve == curve && line.wetting == Wetting::Pinned);
        let parameter = station.functions.parameter;
        pinned
            .map(|line| (parameter - line.station.functions.parameter).abs())
            .product()
    }

    /// The way along a curve that goes with a unit way along its normal, so that its ends stay on
    /// their walls. Putting them back afterwards would change the volume again.
    fn onward(&self, curve: usize, station: &Station) -> f64 {
        let mut onward = 0.0;
        for line in &self.domain().phases.contact_lines {
            if line.curve == curve {
                let away = (station.functions.parameter - line.station.functions.parameter).abs();
                let approach = dot(line.station.normal(), line.wall.normal);
                onward += (1.0 - away) * approach * line.per_approach();
            }
        }
        onward
    }

    /// The curves that are cut, with the `volumes` of `Field::Volumes`.
    pub fn with_volumes(&self, volumes: &[f64]) -> Result<Vec<Curve>> {
        let mut values = vec![0.0; self.fields.len()];
        self.start(&mut values);
        values[self.fields.range(Field::Volumes)].copy_from_slice(volumes);
        self.restored(values)
    }

    /// The curves of a state after its `restoration`.
    pub fn restored(&self, mut values: Vec<f64>) -> Result<Vec<Curve>> {
        let (change, _) = self.restoration(&values)?;
        for k in self.fields.range(Field::Outline) {
            values[k] += change[k];
        }
        Ok(self.curves(&values))
    }

    /// The change of a state that puts its curves' ends back on their walls, and moves each part's
    /// curves along their normals to give it its volume. Also the volume that each is given so.
    pub fn restoration(&self, values: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let (mut change, mut gains) = self.one_restoration(values)?;
        if self.domain().phases.contact_lines.is_empty() {
            return Ok((change, gains));
        }
        // The ends' way back to their walls has changed the volumes.
        let moved: Vec<f64> = values.iter().zip(&change).map(|(a, b)| a + b).collect();
        let (more, more_gains) = self.one_restoration(&moved)?;
        change
            .iter_mut()
            .zip(more)
            .for_each(|(sum, own)| *sum += own);
        gains
            .iter_mut()
            .zip(more_gains)
            .for_each(|(sum, own)| *sum += own);
        Ok((change, gains))
    }

    fn one_restoration(&self, values: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let domain = self.domain();
        let frame = &self.kinematics.frame;
        let volumes = &values[self.fields.range(Field::Volumes)];
        let mut gains = Vec::new();
        let mut ways = Vec::new();
        for (index, part) in domain.phases.parts.iter().enumerate() {
            let gain = volumes[part.curve] - self.moments(index, values).volume;
            gains.push(gain);
            ways.push(
                gain / self
                    .over_interfaces(index, |curve, at| self.freedom(curve, at))
                    .volume,
            );
        }
        let mut change = vec![0.0; values.len()];
        for (index, curve) in self.curves(values).into_iter().enumerate() {
            let way = ways[domain.phases.part_of_curve[index]];
            let direction = |own: &Station| {
                let direction = along(own.normal(), self.onward(index, own), own.tangent);
                scale(self.freedom(index, own), direction)
            };
            let normals = curve
                .knots
                .fit(&curve.stations().iter().map(direction).collect::<Vec<_>>())?;
            let mut moved = curve.clone();
            for (point, normal) in moved.points.iter_mut().zip(normals) {
                *point = along(*point, way, normal);
            }
            domain.scene.land(&domain.grid, &mut moved);
            for (k, own) in self
                .of_curve_mut(Field::Outline, index, &mut change)
                .iter_mut()
                .enumerate()
            {
                *own = frame.vector_to_lab(sub(moved.points[k], curve.points[k]));
            }
        }
        Ok((change, gains))
    }
}
