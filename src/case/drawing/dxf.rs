//! DXF: lines, arcs, circles, ellipses, polylines, splines, and the blocks that hold them. Text,
//! dimensions and hatches are no part of an outline.

use super::Reading;
use crate::error::{Error, Result};
use crate::geometry::Stroke;
use crate::plane::*;
use dxf::entities::{Entity, EntityType, Spline};
use dxf::{Drawing, Point, Vector};
use std::f64::consts::TAU;

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<()> {
    let drawing =
        Drawing::load_with_encoding(&mut text.as_bytes(), encoding_rs::UTF_8).map_err(|error| {
            Error::input(format!(
                "this is no DXF that can be read ({error}); save it as ASCII DXF"
            ))
        })?;
    let in_model = drawing
        .entities()
        .filter(|entity| !entity.common.is_in_paper_space);
    in_model.into_iter().try_for_each(|entity| {
        add(
            &drawing,
            entity,
            Affine::IDENTITY,
            reading.chosen.is_none(),
            0,
            reading,
        )
    })
}

fn plane(point: &Point) -> Vec2 {
    [point.x, point.y]
}

/// An entity that has been mirrored is seen from below, with x reversed.
fn seen_along(normal: &Vector, map: Affine) -> Affine {
    map.after(&Affine {
        linear: diagonal([normal.z.signum(), 1.0]),
        offset: [0.0; 2],
    })
}

fn circle(centre: Vec2, radius: f64) -> Affine {
    Affine {
        linear: diagonal([radius; 2]),
        offset: centre,
    }
}

/// Anticlockwise from one angle to the other, and a whole turn if they are the same.
fn turn(from: f64, to: f64) -> Vec2 {
    let sweep = (to - from).rem_euclid(TAU);
    [from, from + if sweep < 1e-9 { TAU } else { sweep }]
}

fn add(
    drawing: &Drawing,
    entity: &Entity,
    map: Affine,
    is_wanted: bool,
    depth: usize,
    reading: &mut Reading,
) -> Result<()> {
    reading.visit(depth)?;
    let is_wanted = reading.is_chosen(&entity.common.layer) || is_wanted;
    let strokes = &mut reading.strokes;
    match &entity.specific {
        EntityType::Insert(insert) => {
            let Some(block) = drawing.blocks().find(|block| block.name == insert.name) else {
                return Ok(());
            };
            let turning = rotation(insert.rotation.to_radians());
            let scaling = diagonal([insert.x_scale_factor, insert.y_scale_factor]);
            for (column, row) in (0..insert.column_count.max(1))
                .flat_map(|i| (0..insert.row_count.max(1)).map(move |j| (i, j)))
            {
                reading.visit(depth)?;
                let step = [
                    f64::from(column) * insert.column_spacing,
                    f64::from(row) * insert.row_spacing,
                ];
                let offset = crate::plane::add(
                    plane(&insert.location),
                    apply(turning, sub(step, apply(scaling, plane(&block.base_point)))),
                );
                let placed = seen_along(&insert.extrusion_direction, map).after(&Affine {
                    linear: product(turning, scaling),
                    offset,
                });
                block.entities.iter().try_for_each(|inner| {
                    add(drawing, inner, placed, is_wanted, depth + 1, reading)
                })?;
            }
        }
        _ if !is_wanted || !entity.common.is_visible => {}
        EntityType::Line(line) => strokes.push(Stroke::line(
            [&line.p1, &line.p2].map(|end| map.at(plane(end))),
        )),
        EntityType::Circle(own) => {
            strokes.push(Stroke::arc(
                seen_along(&own.normal, map).after(&circle(plane(&own.center), own.radius)),
                [0.0, TAU],
            )?);
        }
        EntityType::Arc(arc) => {
            let placed =
                seen_along(&arc.normal, map).after(&circle(plane(&arc.center), arc.radius));
            strokes.push(Stroke::arc(
                placed,
                turn(arc.start_angle.to_radians(), arc.end_angle.to_radians()),
            )?);
        }
        EntityType::Ellipse(own) => {
            let major = [own.major_axis.x, own.major_axis.y];
            let linear = transpose([
                major,
                scale(own.minor_axis_ratio * own.normal.z.signum(), left(major)),
            ]);
            strokes.push(Stroke::arc(
                map.after(&Affine {
                    linear,
                    offset: plane(&own.center),
                }),
                turn(own.start_parameter, own.end_parameter),
            )?);
        }
        EntityType::LwPolyline(line) => {
            let vertices = line
                .vertices
                .iter()
                .map(|vertex| ([vertex.x, vertex.y], vertex.bulge))
                .collect();
            add_polyline(
                vertices,
                line.is_closed(),
                seen_along(&line.extrusion_direction, map),
                strokes,
            )?;
        }
        EntityType::Polyline(line) => {
            let on_curve = line
                .vertices()
                .filter(|vertex| !vertex.is_spline_frame_control_point());
            let vertices = on_curve
                .map(|vertex| (plane(&vertex.location), vertex.bulge))
                .collect();
            add_polyline(
                vertices,
                line.is_closed(),
                seen_along(&line.normal, map),
                strokes,
            )?;
        }
        EntityType::Spline(spline) => add_spline(spline, map, strokes)?,
        _ => {}
    }
    Ok(())
}

/// Each vertex comes with the tangent of a quarter of the angle by which the side after it turns.
fn add_polyline(
    mut vertices: Vec<(Vec2, f64)>,
    closed: bool,
    map: Affine,
    strokes: &mut Vec<Stroke>,
) -> Result<()> {
    vertices.extend(vertices.first().copied().filter(|_| closed));
    for pair in vertices.windows(2) {
        let (from, bulge) = pair[0];
        let to = pair[1].0;
        if bulge == 0.0 || from == to {
            strokes.push(Stroke::line([map.at(from), map.at(to)]));
            continue;
        }
        let centre = along(
            lerp(from, to, 0.5),
            (1.0 - bulge * bulge) / (4.0 * bulge),
            left(sub(to, from)),
        );
        let radial = Affine {
            linear: transpose([sub(from, centre), left(sub(from, centre))]),
            offset: centre,
        };
        strokes.push(Stroke::arc(map.after(&radial), [0.0, 4.0 * bulge.atan()])?);
    }
    Ok(())
}

/// A stroke for each span between knots, by de Boor's algorithm.
fn add_spline(spline: &Spline, map: Affine, strokes: &mut Vec<Stroke>) -> Result<()> {
    let degree = spline.degree_of_curve.clamp(1, 16) as usize;
    let knots = &spline.knot_values;
    let count = spline.control_points.len();
    if count == 0 && spline.fit_points.len() > 1 {
        let mut points: Vec<Vec2> = spline
            .fit_points
            .iter()
            .map(|point| map.at(plane(point)))
            .collect();
        points.extend(spline.is_closed().then_some(points[0]));
        points.dedup();
        strokes.extend(
            (points.len() > 1)
                .then(|| Stroke::through(&points))
                .transpose()?,
        );
        return Ok(());
    } else if knots.len() != count + degree + 1 || !knots.is_sorted() {
        return Err(Error::input(
            "a spline's knots do not match its control points; explode it into arcs or lines",
        ));
    }
    let homogeneous = |k: usize| {
        let [x, y] = map.at(plane(&spline.control_points[k]));
        let weight = spline.weight_values.get(k).copied().unwrap_or(1.0);
        [weight * x, weight * y, weight]
    };
    for span in (degree..count).filter(|&k| knots[k] < knots[k + 1]) {
        strokes.push(Stroke::curve(|s| {
            let (u, mut points): (f64, Vec<[f64; 3]>) = (
                knots[span] + s * (knots[span + 1] - knots[span]),
                (span - degree..=span).map(homogeneous).collect(),
            );
            for level in 1..=degree {
                for j in (level..=degree).rev() {
                    let low = knots[span - degree + j];
                    let high = knots[span + 1 + j - level];
                    points[j] = [0, 1, 2].map(|part| {
                        points[j - 1][part]
                            + (u - low) / (high - low) * (points[j][part] - points[j - 1][part])
                    });
                }
            }
            scale(
                points[degree][2].recip(),
                [points[degree][0], points[degree][1]],
            )
        })?);
    }
    Ok(())
}
