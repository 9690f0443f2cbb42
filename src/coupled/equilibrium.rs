//! Which free coordinates are at rest in a steady flow.

use super::free::{FreeBodies, Freed};
use crate::geometry::{Domain, Kinematics};
use crate::grid::Side;
use crate::plane::*;

/// A mode slides its wall along itself if less than this share of it is along the normal. That is
/// well above the error of the wall's arcs and chords.
const SLIDING: f64 = 1e-3;

/// The greatest speeds that a unit rate gives a wall, in cells.
#[derive(Default)]
struct Speeds {
    normal: f64,
    whole: f64,
}

impl FreeBodies {
    fn wall_speeds(&self, domain: &Domain, kinematics: &Kinematics, k: usize) -> Speeds {
        let mode = self.mode(kinematics, k);
        let mut speeds = Speeds::default();
        for (body, piece, point) in domain.body_points() {
            if self.all[k].moved.contains(&body) {
                let (at, normal) = point.on_wall();
                let velocity = mode.field.at(domain.unwrapped(point.owner, at));
                let h = domain.grid.h(piece.cell);
                speeds.normal = speeds.normal.max(dot(velocity, normal).abs() / h);
                let speed = if mode.is_turn { at[0] } else { norm(velocity) };
                speeds.whole = speeds.whole.max(speed / h);
            }
        }
        speeds
    }

    /// The change of coordinate k that moves its wall by a cell.
    pub fn cell_sized_change(&self, domain: &Domain, kinematics: &Kinematics, k: usize) -> f64 {
        self.wall_speeds(domain, kinematics, k).whole.recip()
    }

    /// The coordinates that must find their place of rest.
    pub fn displacing(&self, domain: &Domain, kinematics: &Kinematics) -> Vec<usize> {
        let is_displacing = |&k: &usize| {
            let speeds = self.wall_speeds(domain, kinematics, k);
            self.all[k].coordinate.stiffness > 0.0 || speeds.normal > SLIDING * speeds.whole
        };
        (0..self.all.len()).filter(is_displacing).collect()
    }

    /// Those that carry the grid along a direction in which nothing changes. They have no place of
    /// rest, but a terminal speed.
    pub fn travelling(&self, domain: &Domain) -> Vec<usize> {
        let problem = &self.model.problem;
        let travels = |&k: &usize| {
            let Freed {
                body,
                moved,
                coordinate,
                ..
            } = &self.all[k];
            let axis = coordinate.kind as usize;
            if axis > 1
                || self
                    .model
                    .followed
                    .is_none_or(|followed| followed.body != *body)
            {
                return false;
            }
            let mut walls = domain.body_points().filter(|own| !moved.contains(&own.0));
            let data = Side::ALL
                .into_iter()
                .filter_map(|side| problem.side_rule(side).formula());
            let is_even = !data.chain(&problem.forcing).any(|own| own.reads(axis))
                && !problem.bodies[*body]
                    .loads
                    .iter()
                    .any(|own| own.reads(axis))
                && walls.all(|(_, _, point)| point.normal[axis].abs() < SLIDING);
            problem.bodies[*body].fluid.is_some() || (coordinate.stiffness == 0.0 && is_even)
        };
        (0..self.all.len()).filter(travels).collect()
    }

    /// The `displacing` ones, and the turns of slip walls, on which the fluid has no grip. The others, such as a
    /// disk's angle, have a steady rate.
    pub fn resting(&self, displacing: &[usize]) -> Vec<usize> {
        let slips = |k: usize| {
            self.model.problem.bodies[self.all[k].body]
                .rule()
                .slip_length()
                == Some(f64::INFINITY)
        };
        (0..self.all.len())
            .filter(|&k| displacing.contains(&k) || slips(k))
            .collect()
    }
}
