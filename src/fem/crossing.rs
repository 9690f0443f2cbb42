//! A stretch of an interface as terms see it, and the splines that live on it.

use super::{Dual, Field, Form, Medium, Points, Wall};
use crate::geometry::{Station, Stretch};
use crate::problem::Model;

pub struct Crossing<'a> {
    pub curve: usize,
    /// As the case's own fluid has it.
    pub wall: Wall<'a>,
    /// The same points with the polynomials of the other fluid, unless that is a gas.
    pub beyond: Option<Points<'a>>,
    pub splines: Splines<'a>,
}

/// The functions χ of one curve, at some points of it.
pub struct Splines<'a> {
    points: Points<'a>,
    pub stations: &'a [Station],
    /// Each that does not vanish: its index among those of all curves, and χ with its two derivatives
    /// along the curve.
    functions: Vec<(usize, [Dual<'a>; 3])>,
}

impl<'a> Crossing<'a> {
    pub fn new(model: &'a Model, form: &'a Form<'a>, stretch: &'a Stretch) -> Self {
        let mut walls = Wall::all(model, form, Medium::Fluid, stretch.piece, &stretch.boundary);
        let wall = walls.next().expect("a stretch has a segment");
        let space = wall.points.space();
        let beyond = stretch.beyond.map(|piece| {
            let centre = space.rect(piece).centre();
            let points = stretch
                .boundary
                .points
                .iter()
                .map(|point| crate::geometry::Point {
                    at: space.grid().image_near(centre, point.at),
                    weight: point.weight,
                });
            form.points(Medium::Fluid, piece, points)
                .with_normal(-wall.normal)
        });
        Self {
            curve: stretch.curve,
            splines: Splines::new(wall.points, stretch.curve, &stretch.stations),
            wall,
            beyond,
        }
    }

    pub fn body(&self) -> usize {
        self.wall.points.space().domain.scene.curves[self.curve].body
    }
}

impl<'a> Splines<'a> {
    pub fn new(points: Points<'a>, curve: usize, stations: &'a [Station]) -> Self {
        let first = points.space().domain.scene.points_of(curve).start;
        let mut indices: Vec<usize> = stations
            .iter()
            .flat_map(|own| own.functions.indices)
            .collect();
        indices.sort_unstable();
        indices.dedup();
        let function = |index: usize| {
            let jets = [0, 1, 2].map(|derivative| {
                points.given(|k| {
                    let Station {
                        functions, speed, ..
                    } = &stations[k];
                    let slot = functions.indices.iter().position(|&own| own == index);
                    let value = slot.map_or(0.0, |slot| functions.jets[derivative][slot]);
                    value / speed.powi(derivative as i32)
                })
            });
            (first + index, jets)
        };
        Self {
            points,
            stations,
            functions: indices.into_iter().map(function).collect(),
        }
    }

    pub fn given(&self, value: impl Fn(&Station) -> f64) -> Dual<'a> {
        self.points.given(|k| value(&self.stations[k]))
    }

    pub fn value(&self, field: Field) -> Dual<'a> {
        self.read(field, 0)
    }

    /// Along the curve.
    pub fn slope(&self, field: Field) -> Dual<'a> {
        self.read(field, 1)
    }

    fn read(&self, field: Field, derivative: usize) -> Dual<'a> {
        let mut sum = self.points.constant(0.0);
        for (index, jets) in &self.functions {
            sum = sum + self.points.number(field, *index) * jets[derivative];
        }
        sum
    }

    /// ∮ weight ∂²f/∂s² ∂²χ/∂s², of a field f.
    pub fn test_bending(&self, field: Field, weight: Dual<'a>) {
        let moment = weight * self.read(field, 2);
        for (index, [.., bend]) in &self.functions {
            self.points.test_number(field, *index, moment * *bend);
        }
    }

    /// ∮ density χ + flux ∂χ/∂s.
    pub fn test(&self, field: Field, density: Dual<'a>, flux: Dual<'a>) {
        for (index, [function, slope, _]) in &self.functions {
            self.points
                .test_number(field, *index, density * *function + flux * *slope);
        }
    }
}
