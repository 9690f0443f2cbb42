//! Points that the fluid carries, in the laboratory's frame.
//!
//! A step is predicted from each one's last velocities and corrected with the new flow (Adams,
//! Bashforth and Moulton), so it needs no flow but the newest.

use crate::fem::Space;
use crate::gauss::gauss;
use crate::geometry::Kinematics;
use crate::plane::*;
use crate::problem::Problem;

/// The past velocities that are kept.
const MEMORY: usize = 3;

#[derive(Clone, Default)]
pub struct Tracers {
    /// The problem's sets, one after another; none for one that has left the box.
    pub places: Vec<Option<Vec2>>,
    /// The last times, newest first, with each tracer's velocity.
    pub past: Vec<(f64, Vec<Vec2>)>,
}

/// The integral over a span of each Lagrange polynomial on these times.
pub(super) fn integration_weights(times: &[f64], [from, to]: Vec2) -> Vec<f64> {
    let polynomial = |k: usize, t: f64| {
        (0..times.len())
            .filter(|&j| j != k)
            .map(|j| (t - times[j]) / (times[k] - times[j]))
            .product::<f64>()
    };
    let integral = |k: usize| {
        gauss(2)
            .iter()
            .map(|&(s, weight)| weight * (to - from) * polynomial(k, from + s * (to - from)))
            .sum()
    };
    (0..times.len()).map(integral).collect()
}

impl Tracers {
    pub fn new(problem: &Problem) -> Self {
        Self {
            places: problem
                .tracers
                .iter()
                .flat_map(|set| &set.1)
                .copied()
                .map(Some)
                .collect(),
            past: Vec::new(),
        }
    }

    /// Brings them to the time of a velocity. The first call only notes that.
    pub fn advance(&mut self, space: &Space, kinematics: &Kinematics, velocity: &[f64]) {
        let grid = space.grid();
        let frame = &kinematics.frame;
        let on_grid = |at: Vec2| {
            add(
                grid.bounds.centre(),
                grid.separation(grid.bounds.centre(), frame.point_to_grid(at)),
            )
        };
        let velocity_at = |at: Vec2| {
            let piece = space.domain.piece_near(on_grid(at))?;
            let at = on_grid(at);
            Some(
                frame.vector_to_lab(
                    space
                        .basis(piece, at)
                        .vector(&space.velocities(piece, velocity)),
                ),
            )
        };
        let times: Vec<f64> = [kinematics.t]
            .into_iter()
            .chain(self.past.iter().map(|past| past.0))
            .collect();
        let span = [times[1.min(self.past.len())], kinematics.t];
        let ahead = integration_weights(&times[1..], span);
        let through = integration_weights(&times, span);
        let mut now = vec![[0.0; 2]; self.places.len()];
        for (k, (place, now)) in self.places.iter_mut().zip(&mut now).enumerate() {
            let Some(start) = *place else { continue };
            let with_past = |weights: &[f64]| {
                self.past
                    .iter()
                    .zip(weights)
                    .fold(start, |sum, (past, weight)| along(sum, *weight, past.1[k]))
            };
            let last = self.past.first().map_or([0.0; 2], |past| past.1[k]);
            let predicted = velocity_at(with_past(&ahead)).unwrap_or(last);
            let corrected = on_grid(along(with_past(&through[1..]), through[0], predicted));
            *place = kept_in_fluid(space, corrected).map(|at| frame.map.at(at));
            *now = place.and_then(velocity_at).unwrap_or(last);
        }
        self.past.insert(0, (kinematics.t, now));
        self.past.truncate(MEMORY);
    }
}

/// The walls hold the fluid only to the truncation error, so a point that has sunk in is put back.
/// None if it has left the box.
fn kept_in_fluid(space: &Space, mut at: Vec2) -> Option<Vec2> {
    let grid = space.grid();
    let scene = &space.domain.scene;
    let depth = -scene.distance(at);
    let stride = 1e-4 * grid.h(grid.locate(at));
    if depth > 0.0 {
        let slopes =
            [[stride, 0.0], [0.0, stride]].map(|step| scene.distance(add(at, step)) + depth);
        at = along(at, depth + stride, unit(slopes));
    }
    grid.bounds.grown(stride).contains(at).then_some(at)
}

impl super::Flow {
    /// The places of a set of tracers; none for one that has left the box.
    ///
    /// # Errors
    /// If no set has that name.
    pub fn tracers(&self, name: &str) -> crate::Result<&[Option<[f64; 2]>]> {
        let sets = &self.model.problem.tracers;
        let names: Vec<&String> = sets.iter().map(|(name, _)| name).collect();
        let index = crate::problem::index_of("set of tracers", name, &names)?;
        let first: usize = sets[..index].iter().map(|(_, places)| places.len()).sum();
        Ok(&self.snapshot.tracers[first..][..sets[index].1.len()])
    }
}
