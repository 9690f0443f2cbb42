//! The steps that a problem's own data will need, found before they are taken.
//!
//! The flow cannot announce a lid that starts late or a short pulse of force, and a mean stream hides a small vibration.
//! So each motion, boundary value and source is sampled over the whole run, and measured against its own variation.

use crate::formula::Formula;
use crate::geometry::{Domain, Owner};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Exchange, Model};

const INTERVALS: usize = 2048;
/// Points along each wall, and along each axis of the fluid.
const POINTS: usize = 7;
/// The shortest step that is asked for, as at a jump, in intervals.
const SHORTEST: f64 = 0.25;

pub struct Foresight {
    interval: f64,
    /// The longest step for the four intervals from each sample on.
    steps: Vec<f64>,
}

impl Foresight {
    /// `resolution` is ω Δt for a harmonic.
    pub fn new(model: &Model, domain: &Domain, resolution: f64) -> Self {
        let problem = &model.problem;
        let mut this = Self {
            interval: problem.end / INTERVALS as f64,
            steps: vec![f64::INFINITY; INTERVALS - 3],
        };
        // A formula may be singular in a solid.
        let moments = (0..32).map(|k| (f64::from(k) * 0.618_033_988_75).fract() * problem.end);
        let scenes: Vec<_> = moments
            .filter_map(|t| model.scene(t, model.prescribed_poses(t).ok()?).ok())
            .collect();
        let wet = |mut points: Vec<Vec2>| {
            points.retain(|&at| {
                scenes
                    .iter()
                    .all(|scene| scene.distance(at) > -0.01 * problem.h())
            });
            points
        };
        let share = |k: usize| (k as f64 + 0.382) / POINTS as f64;
        let fluid = wet((0..POINTS * POINTS)
            .map(|k| problem.bounds.at([share(k % POINTS), share(k / POINTS)]))
            .collect());
        problem
            .forcing
            .iter()
            .for_each(|forcing| this.add_formula(forcing, &fluid, resolution));
        problem
            .scalars
            .iter()
            .flat_map(|scalar| &scalar.source)
            .for_each(|f| this.add_formula(f, &fluid, resolution));
        problem
            .pressure_gradient
            .iter()
            .for_each(|gradient| this.add_formula(gradient, &[[0.0; 2]], resolution));
        let sides = Side::ALL.map(|side| {
            let [a, b] = side.ends(&problem.bounds);
            (
                Owner::Side(side),
                (0..POINTS).map(|k| lerp(a, b, share(k))).collect(),
            )
        });
        let bodies = (0..problem.bodies.len()).map(|body| {
            let own = domain
                .body_points()
                .filter(|point| point.0 == body)
                .map(|(_, _, point)| point.on_wall().0);
            let all: Vec<Vec2> = own.collect();
            (
                Owner::Body { body, primitive: 0 },
                all.iter()
                    .copied()
                    .step_by(all.len() / POINTS + 1)
                    .collect::<Vec<_>>(),
            )
        });
        for (owner, points) in sides.into_iter().chain(bodies) {
            if let Some(body) = owner
                .body()
                .map(|body| &problem.bodies[body])
                .filter(|body| body.motion.moves())
            {
                let to_own = body
                    .motion
                    .pose(body.at, 0.0)
                    .map_or(Affine::IDENTITY, |pose| pose.map().inverse());
                let velocities = |t: f64| {
                    let field = body
                        .motion
                        .pose(body.at, t)
                        .map(|pose| pose.material_velocity(&pose.rate));
                    points
                        .iter()
                        .flat_map(|&at| {
                            field
                                .as_ref()
                                .map_or([0.0; 2], |field| field.at(to_own.at(at)))
                        })
                        .collect()
                };
                this.add(velocities, resolution);
            }
            if let Some(body) = owner.body().map(|body| &problem.bodies[body]) {
                let own: Vec<Vec2> = points.iter().map(|&at| sub(at, body.at)).collect();
                if let Some((map, _)) = &body.deformation {
                    this.add(
                        |t| {
                            map.at_all(&own, t)
                                .flat_map(|point| point.velocity)
                                .collect()
                        },
                        resolution,
                    );
                }
                body.loads
                    .iter()
                    .for_each(|load| this.add_formula(load, &[body.at], resolution));
            }
            let points = wet(points);
            let rule = match owner {
                Owner::Body { body, .. } => problem.bodies[body].rule(),
                Owner::Side(side) => problem.side_rule(side),
            };
            if let Some(formula) = rule.formula() {
                this.add_formula(formula, &points, resolution);
            }
            rule.stress()
                .into_iter()
                .for_each(|formula| this.add_formula(formula, &points, resolution));
            for scalar in &problem.scalars {
                if let Some(Exchange::Value(formula) | Exchange::Flux(formula)) =
                    scalar.exchange(owner)
                {
                    this.add_formula(formula, &points, resolution);
                }
            }
        }
        this
    }

    fn add_formula<const N: usize>(
        &mut self,
        formula: &Formula<N>,
        points: &[Vec2],
        resolution: f64,
    ) {
        if formula.depends_on_time() {
            // Whatever a law reads, it changes with time as it does for these values.
            self.add(
                |t| formula.raw_with(points, t, &[0.618; 64]).into_flattened(),
                resolution,
            );
        }
    }

    fn add(&mut self, signal: impl Fn(f64) -> Vec<f64>, resolution: f64) {
        let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
        let samples: Vec<Vec<f64>> = (0..=INTERVALS)
            .map(|k| {
                signal(k as f64 * self.interval)
                    .into_iter()
                    .map(finite)
                    .collect()
            })
            .collect();
        // Half the range of each value; its size keeps round-off from counting.
        let variation = |i: usize| {
            let [low, high] = samples.iter().fold([f64::MAX, f64::MIN], |[low, high], s| {
                [low.min(s[i]), high.max(s[i])]
            });
            0.5 * (high - low) + 1e-6 * high.abs()
        };
        let length = |of: &dyn Fn(usize) -> f64| {
            (0..samples[0].len())
                .map(|i| of(i).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let size = length(&variation);
        for (step, near) in self.steps.iter_mut().zip(samples.windows(5)) {
            // A harmonic's third and fourth differences are never small together.
            for (weights, order) in [
                ([-0.5, 1.0, 0.0, -1.0, 0.5], 3.0),
                ([1.0, -4.0, 6.0, -4.0, 1.0], 4.0),
            ] {
                let difference = length(&|i| {
                    near.iter()
                        .zip(weights)
                        .map(|(s, weight)| weight * s[i])
                        .sum()
                });
                if difference > 0.0 {
                    let intervals = resolution * (size / difference).powf(1.0 / order);
                    *step = step.min(intervals.max(SHORTEST) * self.interval);
                }
            }
        }
    }

    /// The longest step from `t` that is short enough for all that it reaches.
    pub fn step_from(&self, t: f64) -> f64 {
        let first = ((t / self.interval) as usize).saturating_sub(3);
        let allowed = |(k, step): (usize, &f64)| step.max(k as f64 * self.interval - t);
        self.steps
            .iter()
            .enumerate()
            .skip(first)
            .map(allowed)
            .fold(f64::INFINITY, f64::min)
    }
}
