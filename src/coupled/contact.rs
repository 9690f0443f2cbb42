//! What stands in for the film between a free body and another wall: a short-range repulsion, and
//! behind it a stop that no load overcomes.

use super::approach::{self, Approach, Pair, freedom};
use super::free::FreeBodies;
use super::inertia::Inertia;
use super::mechanics::Forces;
use super::stops::{BRAKING, FIRMNESS, Stop};
use crate::fem::{Field, Mode, Stage};
use crate::geometry::{Domain, Kinematics};
use crate::plane::*;

/// The damping against its critical value where nothing is to bounce.
const DEAD: f64 = 3.0;
/// The repulsion stops growing at this share of the range, so that walls which meet do not make it
/// infinite.
const CLOSEST: f64 = 0.02;
/// The share of the range at which the stop acts. The loads that the repulsion is made for come to
/// rest before it.
const FLOOR: f64 = 1.0 / 3.0;

/// The repulsion at one point.
struct Spring {
    force: f64,
    stiffness: f64,
}

/// What a body brings to a contact, over the fluid's density.
struct Load {
    size: f64,
    /// The area that it shows.
    face: f64,
    weight: f64,
    /// With that of a like volume of fluid.
    wet_mass: f64,
}

/// The damping against its critical value that gives a spring this restitution.
fn damping_ratio(restitution: f64) -> f64 {
    let decay = -restitution.ln();
    if decay.is_finite() {
        decay / decay.hypot(std::f64::consts::PI)
    } else {
        DEAD
    }
}

impl Load {
    /// The pressure, for a unit speed, in a film as thick as the range.
    fn film(&self, stage: &Stage, approach: &Approach) -> f64 {
        let viscosities = &stage.stabilisation.viscosities;
        let of_law = viscosities.get(approach.cell).copied().unwrap_or(0.0);
        stage.stabilisation.viscosity.unwrap_or(of_law) * self.size / approach.range.powi(2)
    }

    /// Of the pressure P (range/gap − 1)². P is enough to bear the weight, to stop the body from
    /// the flow's speed, and to match the film at that speed.
    fn spring(&self, stage: &Stage, approach: &Approach) -> Spring {
        let Approach {
            gap, range, area, ..
        } = *approach;
        let speed = stage.stabilisation.speeds[approach.cell];
        let of_body = (self.weight + self.wet_mass * speed * speed / range) / self.face;
        let pressure = of_body + self.film(stage, approach) * speed;
        let closeness = range / gap.max(CLOSEST * range);
        let common = area * pressure * (closeness - 1.0);
        Spring {
            force: common * (closeness - 1.0),
            stiffness: common * 2.0 * closeness * closeness / range,
        }
    }
}

impl FreeBodies {
    fn pairs<'a>(&self, domain: &'a Domain, ranges: f64) -> Vec<Pair<'a>> {
        if self.all.is_empty() {
            Vec::new()
        } else {
            approach::pairs(&self.model, domain, ranges)
        }
    }

    fn near(&self, domain: &Domain, ranges: f64) -> Vec<Approach> {
        self.pairs(domain, ranges)
            .iter()
            .flat_map(Pair::along_wall)
            .collect()
    }

    fn load_of(&self, body: usize, inertias: &[Option<Inertia>]) -> Option<Load> {
        let model = &*self.model;
        let inertia = model.lineage(body).find_map(|own| inertias[own])?;
        let face = inertia.size.powi(1 + i32::from(model.grid.axisymmetric));
        let excess = inertia.mass.total - inertia.volume.total;
        Some(Load {
            size: inertia.size,
            face,
            weight: excess.abs() * norm(model.problem.gravity),
            wet_mass: inertia.mass.total + inertia.size * face,
        })
    }

    /// Each pair of walls is damped as a spring of their whole stiffness would be, for the
    /// restitution that is asked for. The damper feels the speed at which the gap closes, whatever
    /// closes it.
    pub(super) fn add_contact(
        &self,
        stage: &Stage,
        inertias: &[Option<Inertia>],
        forces: &mut Forces,
    ) {
        let count = self.all.len();
        let model = &*self.model;
        let domain = &stage.space().domain;
        let walls = |approach: &Approach| (approach.body, approach.obstacle.body());
        let mut all = self.near(domain, 1.0);
        all.sort_by_key(walls);
        for pair in all.chunk_by(|a, b| walls(a) == walls(b)) {
            let (body, other) = walls(&pair[0]);
            let Some(load) = self.load_of(body, inertias) else {
                continue;
            };
            // Two free bodies each find the other, and each counts for half.
            let share = if other.is_some_and(|other| model.is_free(other)) {
                0.5
            } else {
                1.0
            };
            let whole: f64 = pair
                .iter()
                .map(|own| share * load.spring(stage, own).stiffness)
                .sum();
            if whole == 0.0 {
                continue;
            }
            let restitution = freedom(model, body).map_or(0.0, |freedom| freedom.restitution);
            let lag = 2.0 * damping_ratio(restitution) * (load.wet_mass / whole).sqrt();
            for approach in pair {
                let spring = load.spring(stage, approach);
                let stiffness = share * spring.stiffness;
                let driven = approach.opening(domain, stage.kinematics());
                let force = share * spring.force - lag * stiffness * driven;
                let openings = self.openings(approach, stage.modes);
                for &(k, own) in &openings {
                    forces.force[k] += force * own;
                    for &(l, other) in &openings {
                        forces.stiffness[k * count + l] += stiffness * own * other;
                        forces.damping[k * count + l] += lag * stiffness * own * other;
                    }
                }
            }
        }
    }

    /// At each narrowest gap, one that brakes as an end stop does. It never pushes the walls apart,
    /// which is left to the repulsion.
    pub(super) fn contact_stops(&self, stage: &Stage, inertias: &[Option<Inertia>]) -> Vec<Stop> {
        let domain = &stage.space().domain;
        let known = &stage.known[stage.iterate.fields.range(Field::Coordinates)];
        let mut stops = Vec::new();

        for approach in self.pairs(domain, 1.0).iter().flat_map(Pair::narrowest) {
            let Some(load) = self.load_of(approach.body, inertias) else {
                continue;
            };
            let openings = self.openings(&approach, stage.modes);
            let driven = approach.opening(domain, stage.kinematics());
            let mut known_gap = approach.gap - driven / stage.alpha;
            for &(k, own) in &openings {
                known_gap += own * (known[k] - stage.coordinates[k]);
            }
            let way_left = (known_gap - FLOOR * approach.range).max(0.0);
            let resistance = stage.alpha * load.wet_mass + load.film(stage, &approach) * load.face;
            stops.push(Stop {
                openings,
                least: -stage.alpha * way_left / (1.0 + BRAKING) - driven,
                damper: FIRMNESS * resistance,
            });
        }
        stops
    }

    /// Each coordinate that opens a gap, with the speed at which a unit rate does.
    fn openings(&self, approach: &Approach, modes: &[Mode]) -> Vec<(usize, f64)> {
        let mut openings = Vec::new();
        for (k, (freed, mode)) in self.all.iter().zip(modes).enumerate() {
            let mut speed = 0.0;
            if freed.moved.contains(&approach.body) {
                speed += dot(mode.field.at(approach.at), approach.direction);
            }
            if approach
                .obstacle
                .body()
                .is_some_and(|other| freed.moved.contains(&other))
            {
                speed -= dot(mode.field.at(approach.at_obstacle), approach.direction);
            }
            if speed != 0.0 {
                openings.push((k, speed));
            }
        }
        openings
    }

    /// The longest step in which no gap closes far into the range of the repulsion, which is
    /// linearised about the predicted place.
    pub fn contact_limit(&self, domain: &Domain, kinematics: &Kinematics) -> f64 {
        /// In ranges: as far as a wall goes in a step.
        const SEARCHED: f64 = 6.0;
        /// The share of a gap, or of the range from outside it, that may close in a step.
        const CLOSING: f64 = 0.2;
        /// A gap counts as at least this share of the range.
        const LEAST_GAP: f64 = 0.1;
        let mut limit = f64::INFINITY;
        for pair in self.pairs(domain, SEARCHED) {
            for near in pair.along_wall().chain(pair.at_corner()) {
                let speed = -near.opening(domain, kinematics);
                let within = CLOSING * near.gap.max(LEAST_GAP * near.range);
                let from_outside = near.gap - (1.0 - CLOSING) * near.range;
                if speed > 0.0 {
                    limit = limit.min(within.max(from_outside) / speed);
                }
            }
        }
        limit
    }

    pub fn is_repelled(&self, domain: &Domain) -> bool {
        !self.near(domain, 1.0).is_empty()
    }
}
