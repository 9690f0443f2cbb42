//! `ghostfem check`.

use super::arguments::Target;
use super::trial::Estimate;
use super::{aligned, note, run, say};
use crate::coupled::Masses;
use crate::diagnosis::{Gap, collisions, narrowest_gap, thicknesses};
use crate::error::{ErrorKind, Result, point, rounded};
use crate::fem::own_velocities;
use crate::geometry::{Domain, Kinematics};
use crate::output::{OutputFolder, preview};
use crate::plane::*;
use crate::problem::{Model, Scheme};
use crate::time::Simulation;

/// The moments at which moving bodies are looked at, as shares of the run. They are uneven, so as
/// not to fall in step with a periodic motion.
const MOMENTS: [f64; 6] = [0.0, 0.173, 0.389, 0.613, 0.821, 1.0];

pub fn command(target: &Target) -> Result<()> {
    let case = target.open(&[])?;
    let (loaded, mut simulation, _) = run::prepare(&case)?;
    let model = simulation.flow().model.clone();
    let problem = &model.problem;
    let grid = &*model.grid;
    let steady = problem.scheme == Scheme::Steady;
    let moments = if steady
        || !problem
            .bodies
            .iter()
            .any(|body| body.motion.moves() || body.shape.deforms())
    {
        &MOMENTS[..1]
    } else {
        &MOMENTS
    };
    let kinematics = moments
        .iter()
        .map(|share| simulation.kinematics_at_rest(share * problem.end))
        .collect::<Result<Vec<_>>>()?;
    let domains = kinematics
        .iter()
        .map(|own| {
            let curves = if own.t == 0.0 {
                model.first_curves(&own.on_grid)?
            } else {
                Vec::new()
            };
            model.domain(own.t, own.on_grid.clone(), curves, &[])
        })
        .collect::<Result<Vec<_>>>()?;
    let mut warnings: Vec<String> = simulation
        .warnings()
        .into_iter()
        .map(str::to_owned)
        .chain(loaded.observers.warnings())
        .collect();
    warnings.extend(
        domains
            .iter()
            .zip(&kinematics)
            .find_map(|(domain, kinematics)| collisions(&model, domain, kinematics).err())
            .map(|error| error.to_string()),
    );

    let sizes =
        [0, grid.finest_level()].map(|level| rounded(grid.rect_of(level, [0, 0]).longer_side(), 4));
    let mut rows = vec![
        ("case".to_owned(), case.settings.title.clone()),
        (
            "cells".into(),
            format!(
                "{}, of size {}",
                grid.cells.len(),
                if sizes[0] == sizes[1] {
                    sizes[0].clone()
                } else {
                    sizes.join(" down to ")
                }
            ),
        ),
        ("unknowns".into(), simulation.unknowns().to_string()),
        (
            "memory".into(),
            format!(
                "about {} MB",
                rounded(problem.memory_estimate(grid.cells.len() as f64) / 1e6, 2)
            ),
        ),
    ];
    let step = if steady {
        None
    } else {
        Some(describe_steps(&mut simulation, &mut rows)?)
    };
    rows.extend(steady.then(|| {
        (
            "steps".into(),
            "none: Newton's iteration finds the steady flow".into(),
        )
    }));
    for (index, body) in problem.bodies.iter().enumerate() {
        if body.fluid.is_some() {
            let kind = if problem.is_gas(index) {
                "gas"
            } else {
                "fluid"
            };
            let flow = simulation.flow();
            let text = format!(
                "volume {}, parts {}; its motion, and the steps that it needs, are known only in the run",
                rounded(flow.volume(&body.name)?, 4),
                flow.parts(&body.name)?
            );
            rows.push((format!("{kind} {}", body.name), text));
            continue;
        }
        rows.push((
            format!("body {}", body.name),
            describe_body(&model, &domains, &kinematics, index, step.map(|own| own[1]))?,
        ));
    }
    for (name, [shape, entities]) in loaded.observers.drawings() {
        rows.push((format!("file {name}"), shape));
        rows.push((String::new(), entities));
    }
    let gaps = domains
        .iter()
        .zip(&kinematics)
        .filter_map(|(domain, kinematics)| Some((narrowest_gap(&model, domain)?, kinematics)));
    if let Some((
        Gap {
            cells, at, between, ..
        },
        kinematics,
    )) = gaps.min_by(|a, b| a.0.cells.total_cmp(&b.0.cells))
    {
        let width = match between.map(|owner| owner.body().map(|body| &problem.bodies[body].name)) {
            [Some(first), Some(second)] if cells == 0.0 => {
                format!("none: `{first}` and `{second}` overlap")
            }
            _ => format!("{} cells", rounded(cells, 3)),
        };
        rows.push((
            "narrowest gap".into(),
            format!(
                "{width}, at {}, t = {}",
                point(kinematics.frame.map.at(at)),
                rounded(kinematics.t, 4)
            ),
        ));
    }
    let out = target.out(&case, "");
    let sides = crate::Side::ALL.map(|side| {
        if grid.is_axis(side) {
            "axis"
        } else {
            problem.side_rule(side).name()
        }
    });
    let course: Vec<Kinematics> = (0..=400)
        .filter_map(|k| {
            simulation
                .kinematics_at_rest(f64::from(k) / 400.0 * problem.end)
                .ok()
        })
        .collect();
    let path = |body: usize| course.iter().map(|own| own.on_grid[body].pivot()).collect();
    let paths: Vec<Vec<Vec2>> = (0..problem.bodies.len())
        .filter(|&body| model.crosses_grid(body))
        .map(path)
        .collect();
    if let Some(foreseen) = step
        && let Some(Estimate { steps, seconds }) = Estimate::by_trial(&mut simulation, foreseen)
    {
        let is_adaptive = simulation.fixed_steps().is_none();
        if let Some(row) = rows.iter_mut().find(|row| row.0 == "steps" && is_adaptive) {
            row.1 = adaptive_steps(problem.end, problem.end / steps);
        }
        let growth = if problem.adapt.is_some() {
            ", and more as the grid grows"
        } else {
            ""
        };
        rows.push((
            "time".into(),
            format!("about {} s{growth}", rounded(seconds, 2)),
        ));
    }
    match OutputFolder::open(&out).and_then(|folder| {
        folder.write(
            "check.svg",
            preview::svg(&case.settings.title, grid, &domains, sides, &paths).as_bytes(),
        )
    }) {
        Ok(()) => rows.push((
            "drawing".into(),
            out.join("check.svg").display().to_string(),
        )),
        Err(error) => warnings.push(format!("no drawing was made: {error}")),
    }
    say(&aligned(
        &rows
            .into_iter()
            .map(|(name, text)| vec![name, text])
            .collect::<Vec<_>>(),
    ));
    warnings
        .iter()
        .for_each(|warning| note(&format!("warning: {warning}")));
    Ok(())
}

fn adaptive_steps(end: f64, step: f64) -> String {
    format!(
        "adaptive: about {}, of about {}",
        rounded(end / step, 2),
        rounded(step, 2)
    )
}

/// Adds the row on steps, and returns their length as `Simulation::expected_steps` does.
fn describe_steps(
    simulation: &mut Simulation,
    rows: &mut Vec<(String, String)>,
) -> Result<[f64; 2]> {
    let (safe, reason) = simulation
        .first_safe_step()
        .map_err(|error| error.with_kind(ErrorKind::Input))?;
    let end = simulation.flow().model.problem.end;
    let (step, text) = match simulation.fixed_steps() {
        Some((count, step)) if step > safe => (
            [step; 2],
            format!(
                "{count} of {}, split in {} at first because {reason}",
                rounded(step, 4),
                (step / safe).ceil()
            ),
        ),
        Some((count, step)) => ([step; 2], format!("{count} of {}", rounded(step, 4))),
        None => {
            let steps = simulation.expected_steps()?;
            (steps, adaptive_steps(end, steps[1]))
        }
    };
    rows.push(("steps".into(), text));
    Ok(step)
}

fn describe_body(
    model: &Model,
    domains: &[Domain],
    kinematics: &[Kinematics],
    body: usize,
    step: Option<f64>,
) -> Result<String> {
    let points = |domain: &Domain| {
        domain
            .body_points()
            .filter(|point| point.0 == body)
            .map(|(_, piece, point)| (domain.grid.h(piece.cell), *point))
            .collect::<Vec<_>>()
    };
    let Some(first) = domains.iter().find(|domain| !points(domain).is_empty()) else {
        return Ok("has no wall in the fluid".into());
    };
    let h = points(first)
        .iter()
        .map(|point| point.0)
        .fold(0.0, f64::max);
    let outline: Vec<Vec2> = first
        .segments_of(body)
        .flat_map(|(_, segment)| segment.points)
        .collect();
    let [across, up] = own_size(&outline).map(|length| rounded(length / h, 3));
    let mut text = format!("{across} × {up} cells across");
    if let Some(thickest) = thicknesses(first, body, 4.0)
        .into_iter()
        .reduce(f64::max)
        .filter(|cells| cells.is_finite())
    {
        text += &format!(", {} thick", rounded(thickest, 2));
    }
    if model.is_elastic(body) {
        let structure = model.structure(body);
        return Ok(format!(
            "{text}; elastic, in {} elements, with a mass of {} and {} held; its wall travel is known only in the run",
            structure.elements.len(),
            rounded(model.problem.density * structure.mass(), 4),
            if structure.is_held() {
                "a part"
            } else {
                "nothing"
            }
        ));
    }
    if let Some(masses) = Masses::of(model, body)? {
        let mass = masses.at(0.0).mass;
        let density = model.problem.density;
        let turning = Affine {
            linear: rotation(std::f64::consts::FRAC_PI_2),
            offset: [0.0; 2],
        };
        text += &format!("; mass {}", rounded(density * mass.total, 4));
        if !model.grid.axisymmetric {
            text += &format!(
                ", inertia {} about the pivot",
                rounded(density * mass.inner(&turning, &turning), 4)
            );
        }
    }
    let (mut speed, declared): (f64, _) = (0.0, &model.problem.bodies[body]);
    for (domain, kinematics) in domains.iter().zip(kinematics) {
        for (h, point) in points(domain) {
            let velocity = sub(
                own_velocities(model, domain, kinematics, &[point])?[0],
                kinematics.frame.velocity.at(point.at),
            );
            speed = speed.max(dot(velocity, point.normal).abs() / h);
        }
    }
    text += &match step.filter(|_| model.crosses_grid(body)) {
        Some(_) if declared.freedom.is_some() => {
            "; free, so its wall travel is known only in the run".to_owned()
        }
        Some(step) => format!(
            "; wall travel {} cells a step",
            rounded((1e6 * speed * step).round() / 1e6, 2)
        ),
        None => String::new(),
    };
    Ok(text)
}

/// The sides of the box round some points, turned to fit them where that makes it much smaller.
fn own_size(points: &[Vec2]) -> Vec2 {
    let fitted =
        |angle: f64| Rect::around(points.iter().map(|&point| apply(rotation(angle), point)));
    let turned = (-180..180).map(|k| fitted(f64::from(k) * std::f64::consts::PI / 720.0));
    turned
        .fold(fitted(0.0), |best, next| {
            if next.area() < best.area().min(0.95 * fitted(0.0).area()) {
                next
            } else {
                best
            }
        })
        .size()
}
