//! Scalars that leave the range which their data allow, or miss the values that their walls give.

use super::{Finding, place};
use crate::error::{Error, Result, rounded};
use crate::geometry::{Owner, WallPoint};

use crate::measure::Flow;
use crate::plane::Vec2;
use crate::problem::{Exchange, Scheme};

/// Of its data's range: a scalar that passes that range by the first share overshoots, and by the second has diverged.
const BEYOND: [f64; 2] = [0.02, 100.0];
/// The mean share of that range by which a scalar may miss the value on a wall.
const MISSED: f64 = 0.05;
/// A range is taken as at least this share of the values in it.
const LEAST_RANGE: f64 = 0.01;

const UNBOUNDED: Vec2 = [f64::NEG_INFINITY, f64::INFINITY];

/// Every boundary point, with its piece.
fn wall_points(flow: &Flow) -> Vec<(usize, WallPoint)> {
    let domain = flow.domain();
    domain
        .boundary_pieces()
        .into_iter()
        .flat_map(|piece| {
            domain
                .boundary(piece)
                .into_owned()
                .points
                .into_iter()
                .map(move |point| (piece, point))
        })
        .collect()
}

fn fluid_points(flow: &Flow) -> Vec<Vec2> {
    flow.domain()
        .pieces()
        .flat_map(|piece| flow.domain().points(piece).into_owned())
        .map(|point| point.at)
        .collect()
}

fn widened(range: Vec2, value: f64) -> Vec2 {
    [range[0].min(value), range[1].max(value)]
}

/// A source that adds takes away the upper bound, and one that removes the lower.
fn opened(range: Vec2, source: f64) -> Vec2 {
    if source == 0.0 {
        range
    } else {
        widened(range, source * f64::INFINITY)
    }
}

pub fn initial_bounds(flow: &Flow) -> Result<Vec<Vec2>> {
    let problem = &flow.model.problem;
    let of_scalar = |scalar: &crate::problem::Scalar| match &scalar.initial {
        _ if problem.scheme == Scheme::Steady => Ok([f64::INFINITY, f64::NEG_INFINITY]),
        Some(initial) => {
            let nodes = (0..flow.space.nodes.count)
                .filter(|&k| flow.space.nodes.active[k])
                .map(|k| flow.space.position(k));
            let places: Vec<Vec2> = nodes
                .filter(|&at| flow.domain().cut(flow.model.grid.locate(at)).is_none())
                .chain(fluid_points(flow))
                .collect();
            let values = initial.raw_all(&places, 0.0).into_flattened();
            Ok(values
                .into_iter()
                .filter(|value| value.is_finite())
                .fold([f64::INFINITY, f64::NEG_INFINITY], widened))
        }
        None => Ok::<_, Error>([0.0; 2]),
    };
    // A state that is taken from another run has values of its own.
    let with_found = |(scalar, values): (_, &Vec<f64>)| {
        let nodes = flow
            .space
            .nodes_in_fluid()
            .filter(|_| problem.scheme != Scheme::Steady);
        Ok(nodes
            .map(|node| values[node])
            .fold(of_scalar(scalar)?, widened))
    };
    problem
        .scalars
        .iter()
        .zip(&flow.snapshot.scalars)
        .map(with_found)
        .collect()
}

/// Widens the `bounds` by the data of this time, and holds each scalar against its own. One that has diverged is an error.
pub fn overshoots(flow: &Flow, bounds: &mut Vec<Vec2>) -> Result<Vec<Finding>> {
    let (problem, space, mut findings) = (&flow.model.problem, &*flow.space, Vec::new());
    bounds.resize(problem.scalars.len(), UNBOUNDED);
    let walls = if bounds.is_empty() {
        Vec::new()
    } else {
        wall_points(flow)
    };
    for (index, (scalar, range)) in problem.scalars.iter().zip(bounds).enumerate() {
        if scalar.source.as_ref().is_some_and(|source| source.is_law())
            || problem.surfaces.iter().any(|own| own.from == Some(index))
        {
            *range = UNBOUNDED;
        }
        for run in walls.chunk_by(|a, b| a.1.owner == b.1.owner) {
            let data = |f| {
                flow.kinematics.evaluate::<1>(
                    f,
                    &run.iter()
                        .map(|(_, point)| point.on_wall().0)
                        .collect::<Vec<_>>(),
                )
            };
            *range = match scalar.exchange(run[0].1.owner) {
                Some(Exchange::Value(f)) => {
                    data(f)?.into_flattened().into_iter().fold(*range, widened)
                }
                Some(Exchange::Flux(f)) if f.is_law() => UNBOUNDED,
                Some(Exchange::Flux(f)) => {
                    data(f)?.into_flattened().into_iter().fold(*range, opened)
                }
                // A wall that is squeezed or stretched gives off what it holds, or takes up more.
                Some(Exchange::Adsorb { .. }) => [range[0].min(0.0), f64::INFINITY],
                None => *range,
            };
        }
        if let Some(source) = scalar
            .source
            .as_ref()
            .filter(|_| range.iter().any(|end| end.is_finite()))
        {
            *range = flow
                .kinematics
                .evaluate(source, &fluid_points(flow))?
                .into_flattened()
                .into_iter()
                .fold(*range, opened);
        }
        let values = &flow.snapshot.scalars[index];
        let samples = || space.nodes_in_fluid().map(|node| (values[node], node));
        let found = samples().fold([f64::INFINITY, f64::NEG_INFINITY], |range, (value, _)| {
            widened(range, value)
        });
        let [low, high] = [0, 1].map(|end| {
            if range[end].is_finite() {
                range[end]
            } else {
                found[end]
            }
        });
        let width = (high - low).max(LEAST_RANGE * high.abs().max(low.abs()));
        let excess = |value: f64| (low - value).max(value - high) / width;
        let Some((value, node)) = samples().max_by(|a, b| excess(a.0).total_cmp(&excess(b.0)))
        else {
            continue;
        };
        let allowed = match range.map(f64::is_finite) {
            [true, true] => format!("between {} and {}", rounded(low, 3), rounded(high, 3)),
            [true, false] => format!("above {}", rounded(low, 3)),
            _ => format!("below {}", rounded(high, 3)),
        };
        let (at, when) = (place(flow, space.position(node)), rounded(flow.time(), 4));
        let facts = format!(
            "it is {} at {at}, t = {when}, though its data keep it {allowed}",
            rounded(value, 3)
        );
        if excess(value) > BEYOND[1] && range.iter().all(|end| end.is_finite()) && width > 0.0 {
            return Err(Error::run(format!(
                "scalar `{}` diverged: {facts}. Give it a `value` where fluid enters, or refine the grid there",
                scalar.name
            )));
        } else if excess(value) > BEYOND[0] && width > 0.0 {
            let remedy = "Its front is thinner than the cells: refine the grid there, set `grid.adapt`, or raise its `diffusivity`";
            findings.push((
                format!("overshoot {index}"),
                format!("scalar `{}` overshoots: {facts}. {remedy}", scalar.name),
            ));
        }
    }
    Ok(findings)
}

/// If a scalar misses the values on some wall: the place where it does so most, its own value there, and the given one.
pub fn missed_value(flow: &Flow, index: usize) -> Result<Option<(Vec2, f64, f64)>> {
    let (scalar, values) = (
        &flow.model.problem.scalars[index],
        &flow.snapshot.scalars[index],
    );
    let mut samples: Vec<(Owner, f64, (Vec2, f64, f64))> = Vec::new();
    let mut range = flow
        .space
        .nodes_in_fluid()
        .map(|node| values[node])
        .fold([f64::INFINITY, f64::NEG_INFINITY], widened);
    for (piece, point) in wall_points(flow) {
        if let Some(Exchange::Value(f)) = scalar.exchange(point.owner) {
            let (at, owner) = (
                point.on_wall().0,
                point
                    .owner
                    .body()
                    .map_or(point.owner, |body| Owner::Body { body, primitive: 0 }),
            );
            let given = flow.kinematics.evaluate(f, &[at])?[0][0];
            samples.push((
                owner,
                point.weight,
                (
                    at,
                    flow.space
                        .basis(piece, at)
                        .value(&flow.space.values(piece, values)),
                    given,
                ),
            ));
            range = widened(range, given);
        }
    }
    let width = (range[1] - range[0]).max(LEAST_RANGE * range[0].abs().max(range[1].abs()));
    let miss = |(_, found, given): &(Vec2, f64, f64)| (found - given).abs();
    let mut owners: Vec<Owner> = Vec::new();
    samples
        .iter()
        .for_each(|sample| owners.extend(Some(sample.0).filter(|owner| !owners.contains(owner))));
    let worst_of = |owner: Owner| {
        let own = || samples.iter().filter(move |sample| sample.0 == owner);
        let mean = own()
            .map(|(_, weight, sample)| weight * miss(sample))
            .sum::<f64>()
            / own().map(|sample| sample.1).sum::<f64>();
        own()
            .map(|sample| sample.2)
            .max_by(|a, b| miss(a).total_cmp(&miss(b)))
            .filter(|_| mean > MISSED * width)
    };
    Ok(owners.into_iter().find_map(worst_of))
}
