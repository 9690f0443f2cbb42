//! Which free coordinates are at rest in a steady flow.

use super::free::FreeBodies;
use crate::geometry::{Domain, Kinematics};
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
                speeds.whole = speeds.whole.max(norm(velocity) / h);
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

    /// Those, and the turns of slip walls, on which the fluid has no grip. The others, such as a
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
