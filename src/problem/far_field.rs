//! The uniform stream that a far field stands for, and whether the bodies' own disturbance of it is solved for.

use super::{Model, Problem, Rule, Scheme};
use crate::formula::Formula;
use crate::geometry::Kinematics;
use crate::grid::Side;
use crate::plane::*;

/// A wake is narrow at the box's sides, and the rest a potential flow, from about this Reynolds number of the way to them.
const NARROW_WAKE: f64 = 10.0;
/// The bodies look like a point from this many times their size.
const FAR: f64 = 2.0;

/// A steady plane flow in a far field that is the same all round.
#[derive(Clone, Copy)]
pub struct FreeStream {
    /// Relative to the grid.
    pub velocity: Vec2,
    /// A side along the stream on which the fluid slips. The bodies have images beyond it.
    pub mirror: Option<Side>,
}

impl Problem {
    pub(crate) fn far_sides(&self) -> impl Iterator<Item = (Side, &Formula<2>)> {
        Side::ALL
            .into_iter()
            .filter_map(|side| match self.side_rule(side) {
                Rule::FarField(formula) => Some((side, formula)),
                _ => None,
            })
    }
}

impl Model {
    /// The way from a point of the grid to the nearest side that has a far field.
    pub fn way_to_far_field(&self, from: Vec2) -> f64 {
        let way =
            |(side, _): (Side, _)| dot(sub(side.ends(&self.grid.bounds)[0], from), side.normal());
        self.problem
            .far_sides()
            .map(way)
            .fold(f64::INFINITY, f64::min)
    }

    /// The far field's velocity relative to the grid, if that is the same on all its sides.
    pub fn uniform_far_field(&self, kinematics: &Kinematics) -> Option<Vec2> {
        let mut stream = None;
        for (_, formula) in self.problem.far_sides() {
            let own = kinematics.evaluate(formula, &[[0.0; 2]]).ok()?[0];
            if formula.depends_on_place()
                || kinematics.frame.spin() != 0.0
                || *stream.get_or_insert(own) != own
            {
                return None;
            }
        }
        Some(sub(stream?, kinematics.frame.velocity.offset))
    }

    /// None unless the bodies alone disturb it, from well within the box.
    pub(super) fn find_free_stream(&self) -> Option<FreeStream> {
        let problem = &self.problem;
        let is_plain = problem.scheme == Scheme::Steady
            && !problem.axisymmetric
            && !self.has_other_fluids
            && !problem.bodies.is_empty()
            && problem.forcing.is_none()
            && problem.pressure_gradient.is_none()
            && self.followed.is_none_or(|own| !self.is_free(own.body))
            && self
                .problem
                .far_sides()
                .all(|(_, formula)| !formula.is_law());
        let kinematics = self.kinematics(0.0, self.first_poses.clone());
        let velocity = self.uniform_far_field(&kinematics).filter(|_| is_plain)?;
        let is_mirror = |side: &Side| {
            matches!(
                problem.side_rule(*side),
                Rule::Slip {
                    length: f64::INFINITY
                }
            ) && velocity[side.axis()] == 0.0
        };
        let mirror = Side::ALL.into_iter().find(is_mirror);
        if self.problem.far_sides().count() + usize::from(mirror.is_some()) < Side::ALL.len() {
            return None;
        }
        // What the first grid cannot cut is for the run to refuse, or to refine; a body too small for it is at its pivot.
        let domain = self
            .domain(0.0, kinematics.on_grid.clone(), Vec::new(), &[])
            .ok();
        let pivots = || Rect::around(kinematics.on_grid.iter().map(|pose| pose.pivot()));
        let bodies = domain
            .and_then(|own| own.round_bodies())
            .unwrap_or_else(pivots);
        let way = self.way_to_far_field(bodies.centre());
        let is_far = way >= FAR * bodies.longer_side()
            && norm(velocity) * way >= NARROW_WAKE * problem.viscosity;
        is_far.then_some(FreeStream { velocity, mirror })
    }
}
