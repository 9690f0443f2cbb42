//! Errors against a known solution.

use super::{Flow, Quantity};
use crate::error::Result;
use crate::fem::{Field, Regions, Velocity};
use crate::plane::Vec2;
use crate::problem::Exact;
use rayon::prelude::*;

/// The squared L2 norms of the velocity's error and of the exact velocity, and of their gradients.
#[derive(Clone, Copy, Default)]
pub struct Squares {
    pub error: f64,
    pub exact: f64,
    pub gradient_error: f64,
    pub gradient_exact: f64,
}

#[derive(Clone, Default)]
pub struct Errors {
    pub last: Squares,
    pub summed: Squares,
}

/// Relative to the exact solution's norm, or absolute where that is zero.
fn relative(error: f64, exact: f64) -> f64 {
    (error / if exact > 0.0 { exact } else { 1.0 }).sqrt()
}

impl Squares {
    fn add(&mut self, other: &Self) {
        self.error += other.error;
        self.exact += other.exact;
        self.gradient_error += other.gradient_error;
        self.gradient_exact += other.gradient_exact;
    }

    /// `exact` has u, v and then their gradients.
    #[inline(always)]
    fn add_point(&mut self, weight: f64, ours: Velocity, exact: &[f64; 6]) {
        let [u, v] = ours.value;
        let [[ux, uy], [vx, vy]] = ours.jacobian;
        let ours = [u, v, ux, uy, vx, vy];
        let errors: [f64; 6] = std::array::from_fn(|k| (ours[k] - exact[k]).powi(2));
        let sizes = exact.map(|value| value * value);
        self.error += weight * (errors[0] + errors[1]);
        self.exact += weight * (sizes[0] + sizes[1]);
        self.gradient_error += weight * ((errors[2] + errors[3]) + (errors[4] + errors[5]));
        self.gradient_exact += weight * ((sizes[2] + sizes[3]) + (sizes[4] + sizes[5]));
    }

    fn l2(&self) -> f64 {
        relative(self.error, self.exact)
    }

    fn h1(&self) -> f64 {
        relative(
            self.error + self.gradient_error,
            self.exact + self.gradient_exact,
        )
    }
}

impl Errors {
    pub const NAMES: [&str; 5] = [
        "velocity_l2",
        "velocity_h1",
        "pressure_l2",
        "velocity_l2_total",
        "velocity_h1_total",
    ];

    pub fn add_step(&mut self, flow: &Flow) -> Result<()> {
        let Some(exact) = &flow.model.problem.exact else {
            return Ok(());
        };
        let pieces: Vec<usize> = flow.domain().pieces().collect();
        let parts: Vec<_> = pieces
            .par_chunks(64)
            .map(|pieces| velocity_squares(flow, exact, pieces))
            .collect();
        self.last = Squares::default();
        for part in parts {
            self.last.add(&part?);
        }
        self.summed.add(&self.last);
        Ok(())
    }

    /// `flow` is the last one added.
    pub fn report(&self, flow: &Flow) -> Result<Vec<(&'static str, f64)>> {
        let Some(exact) = &flow.model.problem.exact else {
            return Ok(Vec::new());
        };
        let values = [
            Some(self.last.l2()),
            Some(self.last.h1()),
            pressure_error(flow, exact)?,
            Some(self.summed.l2()),
            Some(self.summed.h1()),
        ];
        Ok(Self::NAMES
            .into_iter()
            .zip(values)
            .filter_map(|(name, value)| Some((name, value?)))
            .collect())
    }
}

fn velocity_squares(flow: &Flow, exact: &Exact, pieces: &[usize]) -> Result<Squares> {
    let space = &*flow.space;
    let frame = &flow.kinematics.frame;
    let rules: Vec<_> = pieces
        .iter()
        .map(|&piece| space.quadrature(piece))
        .collect();
    let mut places: Vec<Vec2> = Vec::new();
    for rule in &rules {
        places.extend(rule.points.iter().map(|point| frame.map.at(point.at)));
    }
    let wanted = exact.velocity.at_all(&places, flow.time())?;
    let mut wanted = wanted.iter();
    let mut sums = Squares::default();
    for (&piece, rule) in pieces.iter().zip(&rules) {
        let samples = rule.sample_velocity(&space.velocities(piece, flow.values(Field::Velocity)));
        for ((mut ours, point), wanted) in
            samples.into_iter().zip(rule.points.iter()).zip(&mut wanted)
        {
            if frame.angle != 0.0 {
                ours.value = frame.vector_to_lab(ours.value);
                ours.jacobian = frame.tensor_to_lab(ours.jacobian);
            }
            sums.add_point(point.weight, ours, wanted);
        }
    }
    Ok(sums)
}

struct PressureSample {
    weight: f64,
    error: f64,
    exact: f64,
}

/// With the means removed, in each part of the fluid that is cut off from the rest.
fn pressure_error(flow: &Flow, exact: &Exact) -> Result<Option<f64>> {
    let Some(pressure) = &exact.pressure else {
        return Ok(None);
    };
    let regions = Regions::new(&flow.model, &flow.space);
    let open = regions.closed.len();
    let mut samples: Vec<Vec<PressureSample>> = (0..=open).map(|_| Vec::new()).collect();
    for piece in flow.domain().pieces() {
        let points = flow.domain().points(piece);
        let places: Vec<Vec2> = points.iter().map(|point| point.at).collect();
        let mut ours = Vec::new();
        flow.sample(Quantity::Pressure, piece, places.iter().copied(), &mut ours);
        let region = &mut samples[regions.of_piece(&flow.space, piece).unwrap_or(open)];
        for ((point, ours), [exact]) in points
            .iter()
            .zip(ours)
            .zip(flow.kinematics.evaluate(pressure, &places)?)
        {
            region.push(PressureSample {
                weight: point.weight,
                error: ours - exact,
                exact,
            });
        }
    }
    let error = samples
        .iter()
        .map(|region| spread(region, |sample| sample.error))
        .sum();
    let whole = samples
        .iter()
        .map(|region| spread(region, |sample| sample.exact))
        .sum();
    Ok(Some(relative(error, whole)))
}

/// The integral of a value's squared distance from its mean.
fn spread(samples: &[PressureSample], value: impl Fn(&PressureSample) -> f64) -> f64 {
    // From the first sample, so that a constant has no spread at all.
    let offset = |sample: &PressureSample| value(sample) - value(&samples[0]);
    let volume: f64 = samples.iter().map(|sample| sample.weight).sum();
    let mean = samples
        .iter()
        .map(|sample| sample.weight * offset(sample))
        .sum::<f64>()
        / volume;
    samples
        .iter()
        .map(|sample| sample.weight * (offset(sample) - mean).powi(2))
        .sum()
}
