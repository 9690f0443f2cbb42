//! What steady bodies do to a plane stream U from afar. Their drag D leaves a wake, and they and it push the stream aside as
//! a source; their lift L has a circulation. With m the volume that they give off themselves,
//!
//! Q = D/|U| + 2m, Γ = −L/|U|, u′ = (Q r + Γ r⊥)/(2π r²).
//!
//! Q and Γ are unknowns of the system. Each side of the far field is open at Bernoulli's pressure, and what enters has the
//! velocity U + u′:
//!
//! ∮ −(U·u′ + ½ u′²) n·v + d (u − U − u′)·v.
//!
//! That takes the errors in one over the box's size out of the loads.

use super::nitsche;
use crate::error::Result;
use crate::fem::{Contribution, Coupling, Field, Placed, Points, Stage, Term, Vector, Wall};
use crate::linear::Block;
use crate::plane::{Vec2, left, norm, scale, sub};
use crate::problem::{FreeStream, Model, Rule};
use std::f64::consts::TAU;

pub struct FarField(pub FreeStream);

impl Term for FarField {
    fn coupling(&self, _: &Model) -> Coupling {
        let mut coupling = Coupling::of_flow().reading(Field::Velocity);
        coupling.equations.push(Field::FromAfar);
        coupling
    }

    fn add_wall<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
        let points = wall.points;
        let stream = points.constant_vector(self.0.velocity);
        if let Rule::FarField(_) = wall.rule {
            let disturbance = stage.strength * self.disturbance(stage, points);
            let pressure = -(stream + 0.5 * disturbance).dot(disturbance);
            // Nothing else sets the fluid going, so the stream's own part of d is there even in creeping flow.
            let relative = points.velocity() - stage.grid_velocity(points);
            let given = (-stream.dot(wall.normal)).at_least(0.0);
            let drag = given + stage.strength * (-relative.dot(wall.normal) - given).at_least(0.0);
            points.test_velocity(pressure * wall.normal + drag * (relative - stream - disturbance));
        } else if wall.owner.body().is_some() {
            let per_square = norm(self.0.velocity).powi(-2);
            let given_off = -(points.velocity() - stage.grid_velocity(points)).dot(wall.normal);
            points.test_number(Field::FromAfar, 0, -2.0 * given_off);
            if let Some(traction) = nitsche::traction(stage, wall)? {
                points.test_number(Field::FromAfar, 0, -per_square * traction.dot(stream));
                points.test_number(Field::FromAfar, 1, per_square * traction.dot(stream.left()));
            }
        }
        Ok(())
    }

    fn among_numbers(&self, stage: &Stage) -> Result<Vec<Placed>> {
        let contribution = Contribution {
            unknowns: stage
                .iterate
                .fields
                .range(Field::FromAfar)
                .map(|k| k as u32)
                .collect(),
            residual: stage.iterate.numbers(Field::FromAfar).to_vec(),
            tangent: Some(Block::new(vec![1.0, 0.0, 0.0, 1.0], true)),
        };
        Ok(vec![(0, contribution)])
    }
}

impl FarField {
    /// u′, with that of the bodies' images.
    fn disturbance<'a>(&self, stage: &Stage<'a>, points: Points<'a>) -> Vector<'a> {
        let [source, circulation] = [0, 1].map(|k| points.number(Field::FromAfar, k));
        let around = |centre: Vec2, sense: f64| {
            let spread = |k: usize| {
                let arm = sub(points.place(k), centre);
                scale((TAU * norm(arm).powi(2)).recip(), arm)
            };
            source * points.given_vector(spread)
                + (sense * circulation) * points.given_vector(|k| left(spread(k)))
        };
        let mut centre = stage.geometry.centre_of_bodies();
        let own = around(centre, 1.0);
        let Some(side) = self.0.mirror else {
            return own;
        };
        let axis = side.axis();
        centre[axis] = 2.0 * side.ends(&stage.model().grid.bounds)[0][axis] - centre[axis];
        own + around(centre, -1.0)
    }
}
