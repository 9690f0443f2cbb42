//! Points that the fluid carries, in the laboratory's frame.
//!
//! A step is predicted from each one's last velocities and corrected with the new flow (Adams,
//! Bashforth and Moulton), so it needs no flow but the newest.

use crate::fem::Space;
use crate::gauss::gauss;
use crate::geometry::{Domain, GridFrame, Kinematics, Owner, Scene};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Model, Problem};

/// The past velocities that are kept.
const MEMORY: usize = 3;
/// In cells: how far from a wall a tracer is kept, well above the error of its arcs; and the
/// longest way over which that wall is taken as straight.
const SKIN: f64 = 1e-4;
const STRIDE: f64 = 0.125;
/// The times that a way is turned aside before it is given up.
const ROUNDS: usize = 3;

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

    /// Brings them to the time of a velocity. The first call only notes that. `before` has the
    /// walls and the grid's frame at their last time.
    pub fn advance(
        &mut self,
        model: &Model,
        before: (&Scene, &GridFrame),
        space: &Space,
        kinematics: &Kinematics,
        velocity: &[f64],
    ) {
        let grid = space.grid();
        let frame = &kinematics.frame;
        let walls = Walls {
            model,
            before: before.0,
            now: &space.domain,
            kinematics,
        };
        let velocity_at = |at: Vec2| {
            let at = grid.image_near(grid.bounds.centre(), at);
            let piece = space.domain.piece_near(at)?;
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
            let on_grid = before.1.point_to_grid(start);
            let towards = |in_lab: Vec2| walls.way(on_grid, frame.point_to_grid(in_lab));
            let predicted = velocity_at(towards(with_past(&ahead))).unwrap_or(last);
            let corrected = towards(along(with_past(&through[1..]), through[0], predicted));
            let corrected = grid.image_near(grid.bounds.centre(), corrected);
            *place = grid
                .bounds
                .contains(corrected)
                .then(|| frame.map.at(corrected));
            *now = velocity_at(corrected).unwrap_or(last);
        }
        self.past.insert(0, (kinematics.t, now));
        self.past.truncate(MEMORY);
    }
}

/// The walls of one step. They hold the fluid only to the truncation error, so they must hold a
/// tracer themselves.
struct Walls<'a> {
    model: &'a Model,
    before: &'a Scene,
    now: &'a Domain,
    kinematics: &'a Kinematics,
}

impl Walls<'_> {
    /// Where a point ends that was at `start` and would go to `end`, each on the grid of its time.
    fn way(&self, start: Vec2, mut end: Vec2) -> Vec2 {
        let grid = &*self.now.grid;
        let scene = &self.now.scene;
        let h = grid.h(grid.locate(start));
        let reach = 2.0 * (h + distance(start, end));
        let near: Vec<(usize, Vec2)> = (0..scene.poses.len())
            .filter(|&body| self.before.distance_to(body, start) < reach)
            .map(|body| (body, self.before.carried(body, start, scene, body)))
            .collect();
        for _ in 0..ROUNDS {
            let wanted = end;
            for &(body, carried) in &near {
                end = self.slide(body, [carried, end], h);
            }
            end = self.within_sides(end, h);
            if end == wanted {
                return end;
            }
        }
        // In a wedge it goes with the wall that it would have passed.
        let passed = near
            .iter()
            .find(|&&(body, from)| scene.hit(body, [from, end], 0.0).is_some());
        passed.map_or(end, |&(_, carried)| carried)
    }

    /// The end of a way that slides along one body's wall where it would pass that.
    fn slide(&self, body: usize, [from, to]: [Vec2; 2], h: f64) -> Vec2 {
        let scene = &self.now.scene;
        let parts = (distance(from, to) / (STRIDE * h)).ceil().clamp(1.0, 64.0);
        let mut at = from;
        let mut has_hit = false;
        for _ in 0..parts as usize {
            let mut next = along(at, parts.recip(), sub(to, from));
            for round in 0..=ROUNDS {
                let Some(hit) = scene.hit(body, [at, next], 0.0) else {
                    break;
                };
                let depth = (1.0 - hit.share) * dot(sub(at, next), hit.normal).max(0.0);
                let lifted = along(next, depth + SKIN * h, hit.normal);
                next = if round < ROUNDS && norm(lifted).is_finite() {
                    lifted
                } else {
                    at
                };
                has_hit = true;
            }
            at = next;
        }
        let at = if has_hit { at } else { to };
        let gap = scene.distance_to(body, at);
        if gap >= 0.5 * SKIN * h {
            return at;
        }
        let lifted = along(
            at,
            SKIN * h - gap,
            scene.away_from(body, at, 0.5 * gap.abs()),
        );
        if norm(lifted).is_finite() { lifted } else { at }
    }

    /// A point is put back unless fluid may leave through the side that it has passed.
    fn within_sides(&self, mut at: Vec2, h: f64) -> Vec2 {
        let grid = &*self.now.grid;
        for side in Side::ALL
            .into_iter()
            .filter(|side| !grid.periodic[side.axis()])
        {
            let beyond = dot(sub(at, side.ends(&grid.bounds)[0]), side.normal());
            let rule = self.model.rule(Owner::Side(side), grid.locate(at));
            if beyond <= 0.0 || rule.is_open() {
                continue;
            }
            let on_side = along(at, -beyond, side.normal());
            let given = rule
                .formula()
                .and_then(|own| self.kinematics.evaluate(own, &[on_side]).ok());
            let given = given.map_or([0.0; 2], |all| all[0]);
            let relative = sub(given, self.kinematics.frame.velocity.at(on_side));
            if dot(relative, side.normal()) <= SKIN * norm(relative) {
                at = along(on_side, -SKIN * h, side.normal());
            }
        }
        at
    }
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
