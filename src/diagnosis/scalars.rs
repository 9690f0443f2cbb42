//! Scalars that leave the range which their data allow, or miss the values that their walls give.

use super::{Finding, place};
use crate::error::{Error, Result, rounded};
use crate::fem::Field;
use crate::geometry::WallPoint;
use crate::measure::{Flow, Quantity};
use crate::plane::Vec2;
use crate::problem::{Exchange, Scheme, Site};

/// By these shares of its data's range a scalar overshoots that range, and has diverged.
const OVERSHOT: f64 = 0.02;
const DIVERGED: f64 = 100.0;
/// The mean share of that range by which a scalar may miss the value on a wall.
const MISSED: f64 = 0.05;
/// A range is taken as at least this share of the values in it.
const LEAST_RANGE: f64 = 0.01;

#[derive(Clone, Copy)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

impl Bounds {
    const EMPTY: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
    };
    const ANY: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
    };

    fn including(self, value: f64) -> Self {
        Self {
            low: self.low.min(value),
            high: self.high.max(value),
        }
    }

    /// A source that adds takes away the upper bound, and one that removes the lower.
    fn with_source(self, source: f64) -> Self {
        if source == 0.0 {
            self
        } else {
            self.including(source * f64::INFINITY)
        }
    }

    fn width(self) -> f64 {
        (self.high - self.low).max(LEAST_RANGE * self.high.abs().max(self.low.abs()))
    }

    /// Itself, with `other`'s ends where it has none.
    fn or(self, other: Self) -> Self {
        let finite = |own: f64, other: f64| if own.is_finite() { own } else { other };
        Self {
            low: finite(self.low, other.low),
            high: finite(self.high, other.high),
        }
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [low, high] = [self.low, self.high].map(|end| rounded(end, 3));
        match (self.low.is_finite(), self.high.is_finite()) {
            (true, true) => write!(f, "between {low} and {high}"),
            (true, false) => write!(f, "above {low}"),
            _ => write!(f, "below {high}"),
        }
    }
}

/// Every boundary point, with its piece.
fn wall_points(flow: &Flow) -> Vec<(usize, WallPoint)> {
    let mut all = Vec::new();
    for piece in flow.domain().boundary_pieces() {
        all.extend(
            flow.domain()
                .boundary(piece)
                .points
                .iter()
                .map(|&point| (piece, point)),
        );
    }
    all
}

fn fluid_points(flow: &Flow) -> Vec<Vec2> {
    let mut all = Vec::new();
    for piece in flow.domain().pieces() {
        all.extend(flow.domain().points(piece).iter().map(|point| point.at));
    }
    all
}

/// Of a scalar's nodes in the fluid.
fn found_range(flow: &Flow, scalar: usize) -> Bounds {
    let values = flow.values(Field::Concentration(scalar));
    flow.space
        .nodes_within()
        .map(|node| values[node])
        .fold(Bounds::EMPTY, Bounds::including)
}

pub fn initial_bounds(flow: &Flow) -> Vec<Bounds> {
    let problem = &flow.model.problem;
    if problem.scheme == Scheme::Steady {
        return vec![Bounds::EMPTY; problem.scalars.len()];
    }
    let mut all = Vec::new();
    for (index, scalar) in problem.scalars.iter().enumerate() {
        // A state that is taken from another run has values of its own.
        let found = found_range(flow, index);
        let given = match &scalar.initial {
            Some(initial) => initial.raw_all(&fluid_points(flow), 0.0).into_flattened(),
            None => vec![0.0],
        };
        all.push(
            given
                .into_iter()
                .filter(|value| value.is_finite())
                .fold(found, Bounds::including),
        );
    }
    all
}

/// A scalar's `bounds`, widened by the data of this time.
fn widened(
    flow: &Flow,
    index: usize,
    walls: &[(usize, WallPoint)],
    mut bounds: Bounds,
) -> Result<Bounds> {
    let problem = &flow.model.problem;
    let scalar = &problem.scalars[index];
    let reacts = scalar.source.as_ref().is_some_and(|source| source.is_law());
    if reacts
        || problem
            .surfaces
            .iter()
            .any(|surface| surface.from == Some(index))
    {
        return Ok(Bounds::ANY);
    }
    for run in walls.chunk_by(|a, b| a.1.owner == b.1.owner) {
        let data = |formula| {
            let places: Vec<Vec2> = run.iter().map(|(_, point)| point.on_wall().0).collect();
            flow.kinematics
                .evaluate::<1>(formula, &places)
                .map(|values| values.into_flattened().into_iter())
        };
        bounds = match scalar.exchange(run[0].1.owner) {
            Some(Exchange::Value(value)) => data(value)?.fold(bounds, Bounds::including),
            Some(Exchange::Flux(flux)) if flux.is_law() => Bounds::ANY,
            Some(Exchange::Flux(flux)) => data(flux)?.fold(bounds, Bounds::with_source),
            // A wall that is squeezed or stretched gives off what it holds, or takes up more.
            Some(Exchange::Adsorb { .. }) => bounds.including(0.0).including(f64::INFINITY),
            // The value on that wall is a datum for the fluid.
            Some(Exchange::Conducts(_)) => {
                let value = |(piece, point): &(usize, WallPoint)| {
                    flow.value(Quantity::Scalar(index), *piece, point.at)
                };
                run.iter().map(value).fold(bounds, Bounds::including)
            }
            None => bounds,
        };
    }
    if let Some(source) = &scalar.source
        && (bounds.low.is_finite() || bounds.high.is_finite())
    {
        let sources = flow.kinematics.evaluate(source, &fluid_points(flow))?;
        bounds = sources
            .into_flattened()
            .into_iter()
            .fold(bounds, Bounds::with_source);
    }
    Ok(bounds)
}

/// Widens `all` the scalars' bounds by the data of this time, and holds each against its own. One
/// that has diverged is an error.
pub fn overshoots(flow: &Flow, all: &mut Vec<Bounds>) -> Result<Vec<Finding>> {
    let scalars = &flow.model.problem.scalars;
    all.resize(scalars.len(), Bounds::ANY);
    let walls = if scalars.is_empty() {
        Vec::new()
    } else {
        wall_points(flow)
    };
    let mut findings = Vec::new();
    for (index, (scalar, bounds)) in scalars.iter().zip(all).enumerate() {
        *bounds = widened(flow, index, &walls, *bounds)?;
        let values = flow.values(Field::Concentration(index));
        let range = bounds.or(found_range(flow, index));
        let excess =
            |node: usize| (range.low - values[node]).max(values[node] - range.high) / range.width();
        let Some(node) = flow
            .space
            .nodes_within()
            .max_by(|&a, &b| excess(a).total_cmp(&excess(b)))
        else {
            continue;
        };
        if range.width() <= 0.0 || excess(node) <= OVERSHOT {
            continue;
        }
        let facts = format!(
            "it is {} at {}, t = {}, though its data keep it {bounds}",
            rounded(values[node], 3),
            place(flow, flow.space.position(node)),
            rounded(flow.time(), 4)
        );
        if excess(node) > DIVERGED && (bounds.high - bounds.low).is_finite() {
            return Err(Error::run(format!(
                "scalar `{}` diverged: {facts}. Give it a `value` where fluid enters, or refine the grid there",
                scalar.name
            )));
        }
        let message = format!(
            "scalar `{}` overshoots: {facts}. Its front is thinner than the cells: refine the grid there, set \
             `grid.adapt`, or raise its `diffusivity`",
            scalar.name
        );
        findings.push(Finding {
            key: format!("overshoot {index}"),
            message,
        });
    }
    Ok(findings)
}

/// A scalar at a point of a wall that gives it a value.
#[derive(Clone, Copy)]
pub struct Miss {
    pub at: Vec2,
    pub found: f64,
    pub given: f64,
    site: Site,
    area: f64,
}

impl Miss {
    fn size(&self) -> f64 {
        (self.found - self.given).abs()
    }
}

/// If a scalar misses the values on some wall, the point at which it does so most.
pub fn missed_value(flow: &Flow, index: usize) -> Result<Option<Miss>> {
    let problem = &flow.model.problem;
    let values = flow.values(Field::Concentration(index));
    let mut range = found_range(flow, index);
    let mut misses = Vec::new();
    for (piece, point) in wall_points(flow) {
        if let Some(Exchange::Value(value)) = problem.scalars[index].exchange(point.owner) {
            let at = point.on_wall().0;
            let [given] = flow.kinematics.evaluate(value, &[at])?[0];
            let found = flow
                .space
                .basis(piece, at)
                .value(&flow.space.values(piece, values));
            misses.push(Miss {
                at,
                found,
                given,
                site: point.owner.into(),
                area: point.weight,
            });
            range = range.including(given);
        }
    }
    for site in problem.sites() {
        let own = || misses.iter().filter(|miss| miss.site == site);
        let area: f64 = own().map(|miss| miss.area).sum();
        let integral: f64 = own().map(|miss| miss.area * miss.size()).sum();
        if integral > MISSED * range.width() * area {
            return Ok(own().max_by(|a, b| a.size().total_cmp(&b.size())).copied());
        }
    }
    Ok(None)
}
