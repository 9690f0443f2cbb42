//! SVG: paths and the basic shapes, with their transforms, in the user's units and with y turned to
//! point up.

use super::Reading;
use crate::error::{Error, Result};
use crate::geometry::Stroke;
use crate::plane::*;
use roxmltree::{Document, Node, ParsingOptions};
use std::f64::consts::TAU;
use svgtypes::{Length, LengthUnit, PathParser, PathSegment, Transform};

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<()> {
    let document = Document::parse_with_options(
        text,
        ParsingOptions {
            allow_dtd: true,
            ..ParsingOptions::default()
        },
    )
    .map_err(|error| Error::input(format!("this is no SVG that can be read: {error}")))?;
    let upright = Affine {
        linear: diagonal([1.0, -1.0]),
        offset: [0.0; 2],
    };
    add(
        document.root_element(),
        upright,
        reading.chosen.is_none(),
        0,
        reading,
    )
}

fn fault(node: Node, what: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "the <{}> on line {}: {what}",
        node.tag_name().name(),
        node.document().text_pos_at(node.range().start).row
    ))
}

/// In any namespace, as Inkscape's `label` and `xlink:href` are.
fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attributes()
        .find(|attribute| attribute.name() == name)
        .map(|attribute| attribute.value())
}

fn length(node: Node, name: &str) -> Result<f64> {
    let Some(text) = node.attribute(name) else {
        return Ok(0.0);
    };
    let Length { number, unit } = text
        .parse()
        .map_err(|error| fault(node, format!("`{name}` is no length: {error}")))?;
    let in_an_inch = match unit {
        LengthUnit::None | LengthUnit::Px => 96.0,
        LengthUnit::In => 1.0,
        LengthUnit::Cm => 2.54,
        LengthUnit::Mm => 25.4,
        LengthUnit::Pt => 72.0,
        LengthUnit::Pc => 6.0,
        _ => {
            return Err(fault(
                node,
                format!("`{name}` is relative, `{text}`; write a plain number"),
            ));
        }
    };
    Ok(number * (96.0 / in_an_inch))
}

fn add(
    node: Node,
    mut map: Affine,
    is_wanted: bool,
    depth: usize,
    reading: &mut Reading,
) -> Result<()> {
    reading.visit(depth)?;
    let names = ["id", "label"]
        .map(|name| attribute(node, name).is_some_and(|name| reading.is_chosen(name)));
    let is_hidden = node.attribute("display") == Some("none")
        || node
            .attribute("style")
            .is_some_and(|style| style.replace(' ', "").contains("display:none"));
    let is_wanted = names.contains(&true) || (is_wanted && !is_hidden);
    if let Some(text) = node.attribute("transform") {
        let Transform { a, b, c, d, e, f } = text
            .parse()
            .map_err(|error| fault(node, format!("its transform cannot be read: {error}")))?;
        map = map.after(&Affine {
            linear: [[a, c], [b, d]],
            offset: [e, f],
        });
    }
    let pair = |x: &str, y: &str| Ok::<_, Error>([length(node, x)?, length(node, y)?]);
    let data = match node.tag_name().name() {
        "svg" | "g" | "a" | "switch" | "symbol" => {
            let mut drawn = node
                .children()
                .filter(|child| child.is_element() && child.tag_name().name() != "symbol");
            return drawn.try_for_each(|child| add(child, map, is_wanted, depth + 1, reading));
        }
        "use" => {
            let id = attribute(node, "href").and_then(|link| link.strip_prefix('#'));
            let used = node
                .document()
                .descendants()
                .find(|other| id.is_some() && other.attribute("id") == id);
            let used = used.ok_or_else(|| fault(node, "it refers to nothing in this file"))?;
            return add(
                used,
                map.after(&Affine {
                    offset: pair("x", "y")?,
                    ..Affine::IDENTITY
                }),
                is_wanted,
                depth + 1,
                reading,
            );
        }
        _ if !is_wanted => return Ok(()),
        name @ ("circle" | "ellipse") => {
            let radii = if name == "circle" {
                pair("r", "r")?
            } else {
                pair("rx", "ry")?
            };
            reading.strokes.push(Stroke::arc(
                map.after(&Affine {
                    linear: diagonal(radii),
                    offset: pair("cx", "cy")?,
                }),
                [0.0, TAU],
            )?);
            return Ok(());
        }
        "line" => {
            reading.strokes.push(Stroke::line([
                map.at(pair("x1", "y1")?),
                map.at(pair("x2", "y2")?),
            ]));
            return Ok(());
        }
        "rect" => rectangle(pair("x", "y")?, pair("width", "height")?, pair("rx", "ry")?),
        "polyline" => format!("M{}", node.attribute("points").unwrap_or("0 0")),
        "polygon" => format!("M{}z", node.attribute("points").unwrap_or("0 0")),
        "path" => node.attribute("d").unwrap_or_default().to_owned(),
        _ => return Ok(()),
    };
    add_path(&data, map, &mut reading.strokes).map_err(|error| fault(node, error))
}

/// As path data.
fn rectangle([x, y]: Vec2, size: Vec2, radii: Vec2) -> String {
    let [a, b] = [0, 1].map(|k| {
        if radii[k] > 0.0 {
            radii[k]
        } else {
            radii[1 - k]
        }
        .min(0.5 * size[k])
    });
    let [across, up] = [size[0] - 2.0 * a, size[1] - 2.0 * b];
    let arc = |dx: f64, dy: f64| format!("a{a} {b} 0 0 1 {dx} {dy}");
    format!(
        "M{} {y}h{across}{}v{up}{}h{}{}v{}{}z",
        x + a,
        arc(a, b),
        arc(-a, b),
        -across,
        arc(-a, -b),
        -up,
        arc(a, -b)
    )
}

fn add_path(data: &str, map: Affine, strokes: &mut Vec<Stroke>) -> Result<()> {
    use PathSegment as S;
    // The last control point is kept with the number of its curve's, since only a like curve
    // mirrors it.
    let mut here = [0.0; 2];
    let mut start = [0.0; 2];
    let mut last_control = (0, [0.0; 2]);
    for segment in PathParser::from(data) {
        let segment =
            segment.map_err(|error| Error::input(format!("its data cannot be read: {error}")))?;
        let place = |x: f64, y: f64| {
            if segment.is_abs() {
                [x, y]
            } else {
                crate::plane::add(here, [x, y])
            }
        };
        let mirrored = |count: usize| {
            if last_control.0 == count {
                lerp(last_control.1, here, 2.0)
            } else {
                here
            }
        };
        let controls = match segment {
            S::MoveTo { x, y, .. } | S::LineTo { x, y, .. } | S::EllipticalArc { x, y, .. } => {
                vec![here, place(x, y)]
            }
            S::HorizontalLineTo { x, .. } => vec![here, [place(x, 0.0)[0], here[1]]],
            S::VerticalLineTo { y, .. } => vec![here, [here[0], place(0.0, y)[1]]],
            S::ClosePath { .. } => vec![here, start],
            S::CurveTo {
                x1,
                y1,
                x2,
                y2,
                x,
                y,
                ..
            } => vec![here, place(x1, y1), place(x2, y2), place(x, y)],
            S::SmoothCurveTo { x2, y2, x, y, .. } => {
                vec![here, mirrored(4), place(x2, y2), place(x, y)]
            }
            S::Quadratic { x1, y1, x, y, .. } => vec![here, place(x1, y1), place(x, y)],
            S::SmoothQuadratic { x, y, .. } => vec![here, mirrored(3), place(x, y)],
        };
        let count = controls.len();
        let end = controls[controls.len() - 1];
        match segment {
            S::MoveTo { .. } => start = end,
            S::EllipticalArc {
                rx,
                ry,
                x_axis_rotation,
                large_arc,
                sweep,
                ..
            } if rx != 0.0 && ry != 0.0 && here != end => {
                let linear = product(
                    rotation(x_axis_rotation.to_radians()),
                    diagonal([rx.abs(), ry.abs()]),
                );
                let (ellipse, angles) = arc(linear, [here, end], large_arc, sweep);
                strokes.push(Stroke::arc(map.after(&ellipse), angles)?);
            }
            _ if count == 2 => strokes.push(Stroke::line([map.at(here), map.at(end)])),
            _ => strokes.push(Stroke::curve(|s| map.at(bezier(controls.clone(), s)))?),
        }
        (here, last_control) = (end, (count, controls[count - 2]));
    }
    Ok(())
}

fn bezier(mut points: Vec<Vec2>, s: f64) -> Vec2 {
    while points.len() > 1 {
        points = points
            .windows(2)
            .map(|pair| lerp(pair[0], pair[1], s))
            .collect();
    }
    points[0]
}

/// The ellipse with these axes, grown if they are too short, that passes through two ends; and
/// their angles on it.
fn arc(axes: Mat2, ends: [Vec2; 2], large: bool, rising: bool) -> (Affine, Vec2) {
    let half = Affine {
        linear: axes,
        offset: [0.0; 2],
    }
    .inverse()
    .at(scale(0.5, sub(ends[1], ends[0])));
    let growth = norm(half).max(1.0);
    let linear = axes.map(|row| scale(growth, row));
    let half = scale(growth.recip(), half);
    let height = (1.0 - dot(half, half)).max(0.0).sqrt() * if large == rising { -1.0 } else { 1.0 };
    let centre = scale(height, unit(left(half)));
    let [from, to] = [-1.0, 1.0]
        .map(|way| sub(scale(way, half), centre))
        .map(|[x, y]| y.atan2(x));
    let sweep = if rising {
        (to - from).rem_euclid(TAU)
    } else {
        -(from - to).rem_euclid(TAU)
    };
    (
        Affine {
            linear,
            offset: crate::plane::add(lerp(ends[0], ends[1], 0.5), apply(linear, centre)),
        },
        [from, from + sweep],
    )
}
