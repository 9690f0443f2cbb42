//! An open side has one pressure all along it, and buoyancy or swirl along that side asks for another.

use super::Finding;
use crate::error::{Result, rounded};
use crate::fem::{Field, Form, Iterate, Medium, with_arena};
use crate::formula::Formula;
use crate::geometry::{Owner, Point};
use crate::grid::Side;
use crate::linear::solve_dense;
use crate::measure::Flow;
use crate::plane::*;
use crate::problem::{Rule, Symbol};

/// A head of this share of the stream's own stresses changes its speed by about a fiftieth.
const NOTICEABLE: f64 = 0.04;
/// The pressure that is advised misses by no more than this share of the head, if a polynomial of
/// at most this degree can.
const ACCURATE: f64 = 2e-3;
const MOST_DEGREE: usize = 6;

/// A stretch of a side.
struct Stretch {
    /// Its ends in the laboratory, along the side.
    ends: Vec2,
    /// ∫ f along it, with the fluid at rest.
    rise: f64,
    /// ∫ (u·n)².
    squared_speed: f64,
}

pub fn findings(flow: &Flow) -> Result<Vec<Finding>> {
    let model = &*flow.model;
    let problem = &model.problem;
    let is_buoyancy = |law: &&Formula<2>| {
        model
            .symbols_in(law)
            .any(|(_, own)| matches!(own, Symbol::Field(_)))
    };
    let law = problem.forcing.as_ref().filter(is_buoyancy);
    let (cause, balancing) = match (law, model.has_swirl) {
        (Some(_), _) => ("buoyancy", "hydrostatic"),
        (None, true) => ("the swirl", "centrifugal"),
        (None, false) => return Ok(Vec::new()),
    };
    let mut findings = Vec::new();
    for side in Side::ALL {
        let along = 1 - side.axis();
        let has_one_pressure = matches!(problem.side_rule(side), Rule::Outflow | Rule::FarField(_));
        if !has_one_pressure || model.grid.periodic[along] || flow.kinematics.frame.angle != 0.0 {
            continue;
        }
        let stretches = stretches(flow, law, side)?;
        let Some(first) = stretches.first() else {
            continue;
        };
        let mut heads = vec![[first.ends[0], 0.0]];
        for stretch in &stretches {
            heads.push([stretch.ends[1], heads[heads.len() - 1][1] + stretch.rise]);
        }
        let [length, head] = Rect::around(heads.iter().copied()).size();
        let speed = (stretches.iter().map(|own| own.squared_speed).sum::<f64>() / length).sqrt();
        // Before the fluid moves there is nothing to weigh the head against.
        if speed == 0.0 || head <= NOTICEABLE * speed * (speed + problem.viscosity / length) {
            continue;
        }
        let name = side.name();
        let law = polynomial(&heads, problem.density, ["p.x", "p.y"][along]);
        findings.push(Finding {
            key: format!("head {name}"),
            message: format!(
                "the {name} side is open at one pressure, but {cause} along it asks for pressures that differ by {} at t = {}, so it disturbs the stream. Give it the {balancing} pressure: `boundary(\"{name}\", pressure(|p| {law}));`",
                rounded(problem.density * head, 3),
                rounded(flow.time(), 4)
            ),
        });
    }
    Ok(findings)
}

/// Those that are open, in order.
fn stretches(flow: &Flow, law: Option<&Formula<2>>, side: Side) -> Result<Vec<Stretch>> {
    let domain = flow.domain();
    let along = 1 - side.axis();
    let values = &flow.snapshot.values;
    let mut at_rest = values.clone();
    at_rest[flow.fields.range(Field::Velocity)].fill(0.0);
    let mut all = Vec::new();
    for piece in domain.pieces_on(side) {
        if !flow
            .model
            .rule(Owner::Side(side), domain.cell_of(piece))
            .is_open()
        {
            continue;
        }
        let boundary = domain.boundary(piece);
        for segment in boundary
            .segments
            .iter()
            .filter(|own| own.owner == Owner::Side(side))
        {
            let rule = boundary.points[segment.rule.clone()].iter();
            let rule = rule.map(|own| Point {
                at: own.at,
                weight: own.weight / domain.grid.measure(own.at),
            });
            let [a, _, b] = segment
                .points
                .map(|at| flow.kinematics.frame.map.at(at)[along]);
            all.push(with_arena(|arena| -> Result<Stretch> {
                let form = Form::new(
                    Iterate::held(&flow.model, &flow.fields, &flow.kinematics, values),
                    arena,
                );
                let points = form.points(Medium::Fluid, piece, rule);
                let relative = points.velocity() - points.affine(&flow.kinematics.frame.velocity);
                let speed = relative.parts()[side.axis()];
                let mut force = -points.swirl() * points.velocity_across();
                if let Some(law) = law {
                    force = force + points.of(&at_rest).vector_law(law)?;
                }
                Ok(Stretch {
                    ends: [a.min(b), a.max(b)],
                    rise: points.integral(force.parts()[along]),
                    squared_speed: points.integral(speed * speed),
                })
            })?);
        }
    }
    all.sort_by(|a, b| a.ends[0].total_cmp(&b.ends[0]));
    Ok(all)
}

/// The one of least degree that fits some places and heads, times a `factor`, as a script has it.
/// It is zero in the middle.
fn polynomial(heads: &[Vec2], factor: f64, variable: &str) -> String {
    let bounds = Rect::around(heads.iter().copied());
    let middle = bounds.centre()[0];
    let reach = 0.5 * bounds.size()[0];
    let allowed = ACCURATE * bounds.size()[1];
    let power = |head: &Vec2, k: usize| ((head[0] - middle) / reach).powi(k as i32);
    let mut coefficients = Vec::new();
    for degree in 1..=MOST_DEGREE.min(heads.len() - 1) {
        let moment = |k: usize| heads.iter().map(|own| power(own, k)).sum();
        let matrix: Vec<Vec<f64>> = (0..=degree)
            .map(|i| (i..=i + degree).map(moment).collect())
            .collect();
        let rhs: Vec<f64> = (0..=degree)
            .map(|k| heads.iter().map(|own| own[1] * power(own, k)).sum())
            .collect();
        coefficients = solve_dense(&matrix, &rhs);
        let fitted = |head: &Vec2| {
            (0..=degree)
                .map(|k| coefficients[k] * power(head, k))
                .sum::<f64>()
        };
        if heads
            .iter()
            .all(|head| (fitted(head) - head[1]).abs() <= allowed)
        {
            break;
        }
    }
    let offset = match rounded(middle.abs(), 6) {
        _ if middle.abs() < 1e-9 * reach => variable.to_owned(),
        size if middle > 0.0 => format!("({variable} - {size})"),
        size => format!("({variable} + {size})"),
    };
    let mut terms = Vec::new();
    for (k, coefficient) in coefficients.iter().enumerate().skip(1) {
        if coefficient.abs() > 0.1 * allowed {
            let value = rounded(factor * coefficient / reach.powi(k as i32), 5);
            terms.push(if k == 1 {
                format!("{value} * {offset}")
            } else {
                format!("{value} * {offset}**{k}")
            });
        }
    }
    terms.join(" + ").replace("+ -", "- ")
}
