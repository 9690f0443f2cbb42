//! The report's pictures of the flow, with their controls. The page's script pans, zooms and plays
//! them.

use super::escape;
use super::picture::{Canvas, Layer, Picture, upright};
use crate::error::{Result, rounded};
use crate::fem::Field;
use crate::measure::Flow;
use crate::plane::*;
use rayon::prelude::*;

/// Frames are thinned evenly to keep to this many rasters, and so the page to a few megabytes.
const MOST_RASTERS: usize = 60;
const MOST_SCALARS: usize = 6;
/// In the bodies' size: the margin round them, and the length of wake that is shown besides.
const MARGIN: f64 = 1.2;
const WAKE: f64 = 4.0;

/// The part of the grid to show: the bodies at the start and the end with their wake, unless that
/// is most of the box.
fn view(first: &Flow, last: &Flow) -> Rect {
    let bounds = last.model.grid.bounds;
    let boxes_of = |flow: &Flow| {
        let turn = upright(flow);
        flow.domain()
            .body_boxes()
            .into_iter()
            .flatten()
            .map(move |own| Rect::around(own.corners().map(|at| turn.at(at))))
    };
    let (boxes, turn): (Vec<Rect>, _) = (
        boxes_of(first).chain(boxes_of(last)).collect(),
        upright(last),
    );
    let Some(bodies) = boxes.iter().copied().reduce(|all, next| all.joined(&next)) else {
        return bounds;
    };
    let size = boxes.iter().map(Rect::longer_side).fold(0.0, f64::max);
    let near = bodies.grown(MARGIN * size);
    // The grid's mean velocity, in which a body's flapping does not count.
    let centre = |flow: &Flow| {
        flow.kinematics
            .frame
            .map
            .at(upright(flow).inverse().at(bodies.centre()))
    };
    let travel = if last.time() > 0.0 {
        scale(last.time().recip(), sub(centre(last), centre(first)))
    } else {
        last.kinematics.frame.velocity.at(bodies.centre())
    };
    let passing = |at: Vec2| {
        let at = turn.inverse().at(at);
        let piece = last
            .domain()
            .piece_near(at)
            .filter(|_| bounds.contains(at))?;
        let velocity = last
            .space
            .basis(piece, at)
            .vector(&last.space.velocities(piece, last.values(Field::Velocity)));
        Some(sub(apply(turn.linear, velocity), travel))
    };
    let passing: Vec<Vec2> = near.corners().into_iter().filter_map(passing).collect();
    let fastest = passing
        .iter()
        .map(|velocity| norm(*velocity))
        .fold(f64::MIN_POSITIVE, f64::max);
    let stream = passing.iter().fold([0.0; 2], |sum, velocity| {
        along(sum, (fastest * passing.len() as f64).recip(), *velocity)
    });
    let wake = (WAKE * size).min(if last.time() > 0.0 {
        fastest * last.time()
    } else {
        f64::INFINITY
    });
    let shown = near.joined(&Rect {
        low: along(near.low, wake, stream),
        high: along(near.high, wake, stream),
    });
    part_within(shown, bounds)
        .filter(|part| part.area() < 0.3 * bounds.area())
        .unwrap_or(bounds)
}

/// None if it has no area.
fn part_within(shown: Rect, bounds: Rect) -> Option<Rect> {
    let part = Rect {
        low: [0, 1].map(|k| shown.low[k].max(bounds.low[k])),
        high: [0, 1].map(|k| shown.high[k].min(bounds.high[k])),
    };
    part.size().iter().all(|side| *side > 0.0).then_some(part)
}

/// The bodies, and where a mode is strong.
fn view_of_mode(mode: &Flow) -> Rect {
    const STRONG: f64 = 0.2;
    let bounds = mode.model.grid.bounds;
    let velocities = mode.values(Field::Velocity).as_chunks().0;
    let speeds = mode
        .space
        .nodes_within()
        .map(|node| (node, norm(velocities[node])));
    let greatest = speeds.clone().fold(0.0, |most, own| own.1.max(most));
    let strong = speeds.filter(|own| own.1 >= STRONG * greatest);
    let bodies = mode.domain().body_boxes().into_iter().flatten();
    let shown = Rect::around(
        strong
            .map(|own| mode.space.position(own.0))
            .chain(bodies.flat_map(|own| own.corners())),
    );
    let shown = shown.grown(0.1 * shown.longer_side());
    part_within(shown, bounds).unwrap_or(bounds)
}

/// The ends of a layer's colours. The few most extreme values of a signed one are cut off, or a
/// wall would take the whole range.
fn range(pictures: &[Picture], layer: Layer, is_mode: bool) -> [f32; 2] {
    // A run's first frame has no pressure, and may be an impulsive start.
    let later = &pictures[usize::from(pictures.len() > 1 && !is_mode && layer.is_signed())..];
    let mut values: Vec<f32> = later
        .iter()
        .flat_map(|picture| picture.layer(layer).step_by(7))
        .filter(|value| value.is_finite())
        .collect();
    // Half of the whole is in values above this, however much still fluid is in view.
    let mut sizes: Vec<f32> = values
        .iter()
        .filter(|_| matches!(layer, Layer::Vorticity))
        .map(|value| value.abs())
        .collect();
    sizes.sort_unstable_by(f32::total_cmp);
    let mut left = 0.5 * sizes.iter().map(|&size| f64::from(size)).sum::<f64>();
    let typical = sizes.into_iter().rfind(|&size| {
        left -= f64::from(size);
        left <= 0.0
    });
    let mut quantile = |share: f64| {
        let index = (share * values.len().saturating_sub(1) as f64) as usize;
        if values.is_empty() {
            0.0
        } else {
            *values.select_nth_unstable_by(index, f32::total_cmp).1
        }
    };
    let [low, high] = match layer {
        Layer::Speed => [0.0, quantile(1.0)],
        Layer::Scalar(_) | Layer::Fluids => [quantile(0.0), quantile(1.0)],
        Layer::Swirl => [-1.0, 1.0].map(|sign| sign * quantile(1.0).max(-quantile(0.0))),
        Layer::Pressure => [quantile(0.005), quantile(0.995)],
        Layer::Vorticity => [-1.0, 1.0].map(|sign| {
            sign * quantile(0.99)
                .max(-quantile(0.01))
                .max(typical.unwrap_or(0.0))
        }),
    };
    [low, if high > low { high } else { low + 1.0 }]
}

/// The field that a case is about: what it carries, or else its other fluids, its swirl, or the
/// vorticity of a wake or a mode. `speed` is the greatest.
fn opening_layer<'a>(
    flow: &Flow,
    layers: &[(&'a str, Layer)],
    speed: f32,
    is_mode: bool,
) -> &'a str {
    /// Below this Reynolds number the vorticity shows little but the walls.
    const OF_A_WAKE: f64 = 50.0;
    let boxes = flow.domain().body_boxes().into_iter().flatten();
    let size = boxes.map(|own| own.longer_side()).fold(0.0, f64::max);
    let problem = &flow.model.problem;
    let is_open = size < 0.5 * flow.model.grid.bounds.longer_side();
    let sheds =
        flow.time() > 0.0 && is_open && f64::from(speed) * size > OF_A_WAKE * problem.viscosity;
    let rank = |layer: &&(&str, Layer)| match layer.1 {
        Layer::Scalar(_) => 0,
        Layer::Fluids => 1,
        Layer::Swirl if !is_mode => 2,
        Layer::Vorticity if sheds || is_mode => 3,
        _ => 4,
    };
    layers.iter().min_by_key(rank).map_or("", |layer| layer.0)
}

/// `frame` gives each of the `frames` stored flows, and any `label` names one in place of its time.
pub fn html(
    frames: usize,
    frame: &(dyn Fn(usize) -> Result<Flow> + Sync),
    label: Option<&(dyn Fn(usize) -> String + Sync)>,
) -> Result<String> {
    let last = frame(frames - 1)?;
    let problem = &last.model.problem;
    let view = match label {
        Some(_) => view_of_mode(&frame(0)?),
        None => view(&frame(0)?, &last),
    };
    let scalars = problem
        .scalars
        .iter()
        .enumerate()
        .take(MOST_SCALARS)
        .map(|(k, scalar)| (&*scalar.name, Layer::Scalar(k)));
    let of_flow = [
        ("speed", Layer::Speed),
        ("vorticity", Layer::Vorticity),
        ("pressure", Layer::Pressure),
    ];
    let swirl = last.model.has_swirl.then_some(("swirl", Layer::Swirl));
    let has_fluids = problem
        .bodies
        .iter()
        .enumerate()
        .any(|(k, body)| body.fluid.is_some() && !problem.is_gas(k));
    let fluids = has_fluids.then_some(("fluids", Layer::Fluids));
    let layers: Vec<(&str, Layer)> = of_flow
        .into_iter()
        .chain(fluids)
        .chain(swirl)
        .chain(scalars)
        .collect();
    let count = frames.min(MOST_RASTERS / layers.len());
    let index = |k: usize| k * (frames - 1) / (count - 1).max(1);
    let picture = |k: usize| frame(index(k)).map(|flow| Picture::new(&flow, view));
    let mut pictures = (0..count)
        .into_par_iter()
        .map(picture)
        .collect::<Result<Vec<_>>>()?;
    if label.is_some() {
        pictures.iter_mut().for_each(Picture::normalise);
    }
    let ranges: Vec<[f32; 2]> = layers
        .iter()
        .map(|layer| range(&pictures, layer.1, label.is_some()))
        .collect();
    let canvas = Canvas::new(view);
    let [width, height] = canvas.size;
    let opening = opening_layer(&last, &layers, ranges[0][1], label.is_some());
    let group = |(k, picture): (usize, &Picture)| {
        let image = |(&(_, layer), &range): (&(&str, Layer), &[f32; 2])| {
            format!(
                "<image width=\"{width:.1}\" height=\"{height:.1}\" preserveAspectRatio=\"none\" href=\"{}\"/>",
                picture.png(layer, range)
            )
        };
        let paths: String = picture
            .paths
            .iter()
            .map(|(class, data)| format!("<path class=\"{class}\" d=\"{data}\"/>"))
            .collect();
        let label = label.map_or(String::new(), |label| {
            format!(" data-label=\"{}\"", label(index(k)))
        });
        format!(
            "<g data-time=\"{}\"{label}>{}{paths}</g>\n",
            rounded(picture.t, 5),
            layers.iter().zip(&ranges).map(image).collect::<String>()
        )
    };
    let groups = pictures
        .par_iter()
        .enumerate()
        .map(group)
        .collect::<Vec<_>>()
        .concat();
    let option = |((name, layer), range): (&(&str, Layer), &[f32; 2])| {
        let colours: Vec<String> = (0..17)
            .map(|k| format!("#{:x}", layer.colour(f64::from(k) / 16.0)))
            .collect();
        let [low, high] = range.map(|end| rounded(end.into(), 3));
        let selected = if *name == opening { " selected" } else { "" };
        format!(
            "<option{selected} data-low=\"{low}\" data-high=\"{high}\" data-colours=\"{}\">{}</option>",
            colours.join(","),
            escape(name)
        )
    };
    let options = layers.iter().zip(&ranges).map(option).collect::<String>();
    let newest = count - 1;
    let shown = if label.is_some() { 0 } else { newest };
    let remark = problem.follow.as_ref().map_or(String::new(), |(body, _)| {
        format!(" The picture and its axes move with {}.", escape(body))
    });
    Ok(format!(
        "<div id=\"viewer\" style=\"aspect-ratio: {width:.1} / {height:.1}; max-width: {:.0}vh\" data-view=\"{} {} {} {}\">\
         <svg id=\"picture\" role=\"img\" aria-label=\"the flow\" viewBox=\"0 0 {width:.1} {height:.1}\">\n{groups}</svg><div id=\"axes\"></div></div>\n\
         <div class=\"controls\"><select id=\"layer\" aria-label=\"quantity\">{options}</select><span id=\"low\"></span><span id=\"bar\"></span><span id=\"high\"></span>\
         <label><input id=\"grid\" type=\"checkbox\"> grid</label></div>\n\
         <div class=\"controls\"><button id=\"play\">play</button><input id=\"frame\" type=\"range\" aria-label=\"time\" min=\"0\" max=\"{newest}\" value=\"{shown}\"><span id=\"time\"></span></div>\n\
         <p class=\"facts hint\">Drag to pan, scroll to zoom, double-click to go back.{remark}{}</p>\n",
        70.0 * width / height,
        view.low[0],
        view.high[1],
        view.size()[0] / width,
        view.size()[1] / height,
        canvas.remark(),
    ))
}
