//! DXF: the lines, arcs, circles, ellipses, polylines and splines of model space, and the blocks
//! that hold them, as seen from above. Names are compared in lower case.

mod curves;
mod records;

pub use records::binary_as_text;

use super::Reading;
use crate::error::{Error, Result};
use crate::geometry::{Figure, Stroke};
use crate::plane::*;
use records::Record;
use std::collections::HashMap;
use std::f64::consts::TAU;

/// Entities that are never an outline.
const NOTES: [&str; 13] = [
    "TEXT",
    "MTEXT",
    "ATTDEF",
    "ATTRIB",
    "DIMENSION",
    "ARC_DIMENSION",
    "LEADER",
    "MLEADER",
    "MULTILEADER",
    "TOLERANCE",
    "POINT",
    "VIEWPORT",
    "ACAD_TABLE",
];
/// Parts of the names of the linetypes that mark axes and pitch circles.
const CENTRE_LINES: [&str; 7] = [
    "center", "centre", "dashdot", "phantom", "mitte", "iso04", "iso08",
];

#[derive(Default)]
struct Drawing<'a> {
    layers: HashMap<String, &'a Record<'a>>,
    /// Each with its head first.
    blocks: HashMap<String, &'a [Record<'a>]>,
}

/// What an entity takes from the insert that it is in.
#[derive(Clone)]
struct Setting {
    map: Affine,
    layer: String,
    linetype: String,
    is_wanted: bool,
    depth: usize,
}

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<()> {
    let all = records::records(text)?;
    let mut drawing = Drawing::default();
    let mut model = Vec::new();
    for section in all.split(|record| record.kind == "ENDSEC") {
        let Some((head, members)) = section.split_first() else {
            continue;
        };
        match head.text(2) {
            Some("ENTITIES") => model.push(members),
            Some("TABLES") => {
                let layers = members.iter().filter(|record| record.kind == "LAYER");
                drawing
                    .layers
                    .extend(layers.map(|layer| (key(layer, 2, ""), layer)));
            }
            Some("BLOCKS") => {
                let blocks = members.split(|record| record.kind == "ENDBLK");
                drawing
                    .blocks
                    .extend(blocks.filter_map(|block| Some((key(block.first()?, 2, ""), block))));
            }
            _ => {}
        }
    }
    let setting = Setting {
        map: Affine::IDENTITY,
        layer: "0".into(),
        linetype: String::new(),
        is_wanted: reading.chosen.is_none(),
        depth: 0,
    };
    model
        .into_iter()
        .try_for_each(|entities| drawing.add_all(entities, &setting, reading))
}

fn key(record: &Record, code: i32, default: &str) -> String {
    record
        .name(code)
        .map_or(default.into(), |name| name.to_lowercase())
}

/// From an entity's own plane to the view from above, by DXF's rule for the axes of a plane.
fn own_plane(record: &Record, elevation: f64, reading: &mut Reading) -> Affine {
    let [x, y, z] = normal(record, reading);
    let [a, b, c] = if x.abs().max(y.abs()) < 1.0 / 64.0 {
        [z, 0.0, -x]
    } else {
        [-y, x, 0.0]
    };
    let axes = [[a, b], [y * c - z * b, z * a - x * c]];
    Affine {
        linear: transpose(axes.map(|axis| scale(a.hypot(b).hypot(c).recip(), axis))),
        offset: scale(elevation, [x, y]),
    }
}

fn normal(record: &Record, reading: &mut Reading) -> [f64; 3] {
    let given = [
        record.number(210, 0.0),
        record.number(220, 0.0),
        record.number(230, 1.0),
    ];
    let tilt = given[0].hypot(given[1]);
    if tilt <= 1e-6 * given[2].abs() {
        return [0.0, 0.0, if given[2] < 0.0 { -1.0 } else { 1.0 }];
    }
    let remark = "is not in the xy plane, and is read as seen from above; turn it into that plane";
    reading
        .remarks
        .insert(format!("a {} {remark}", record.kind));
    given.map(|part| part / tilt.hypot(given[2]))
}

impl Drawing<'_> {
    fn add_all(&self, records: &[Record], setting: &Setting, reading: &mut Reading) -> Result<()> {
        let belongs = |next: &Record| ["VERTEX", "SEQEND", "ATTRIB"].contains(&next.kind);
        let mut entities = records.chunk_by(|_, next| belongs(next));
        entities.try_for_each(|entity| self.add(entity, setting, reading))
    }

    /// An entity's own record comes before those of its vertices.
    fn add(&self, entity: &[Record], outer: &Setting, reading: &mut Reading) -> Result<()> {
        reading.visit(outer.depth)?;
        let record = &entity[0];
        let kind = record.kind;
        reading.names.insert(record.name(8).unwrap_or("0".into()));
        let mut setting = outer.clone();
        if key(record, 8, "0") != "0" {
            setting.layer = key(record, 8, "0");
        }
        let layer = self.layers.get(&setting.layer);
        match key(record, 6, "bylayer").as_str() {
            "byblock" => {}
            "bylayer" => setting.linetype = layer.map_or(String::new(), |own| key(own, 6, "")),
            own => setting.linetype = own.into(),
        }
        let is_choice = |layer: &str| {
            reading
                .chosen
                .is_some_and(|own| own.to_lowercase() == layer)
        };
        let is_chosen =
            is_choice(&setting.layer) || (reading.is_lenient && is_choice(&key(record, 8, "0")));
        setting.is_wanted =
            is_chosen || reading.chosen.is_none() || (outer.is_wanted && reading.is_lenient);
        let is_frozen = layer.is_some_and(|own| own.has_flag(1));
        let is_off = layer.is_some_and(|own| own.number(62, 7.0) < 0.0);
        if record.number(67, 0.0) == 1.0 && outer.depth == 0 {
            reading.pass_over(format!("{kind} in paper space"));
        } else if record.number(60, 0.0) == 1.0 {
            reading.pass_over(format!("invisible {kind}"));
        } else if !is_chosen && (is_frozen || (is_off && kind != "INSERT")) {
            reading.pass_over(format!("{kind} on a layer that is off or frozen"));
        } else if kind == "INSERT" {
            self.insert(record, setting, reading)?;
        } else if !setting.is_wanted && outer.is_wanted {
            reading.miss(format!(
                "{kind} of a block, on its own layer `{}`",
                setting.layer
            ));
        } else if !setting.is_wanted {
            reading.pass_over(format!("{kind} on another layer"));
        } else if NOTES.contains(&kind) {
            reading.pass_over(kind);
        } else if !reading.is_lenient
            && CENTRE_LINES
                .iter()
                .any(|own| setting.linetype.contains(own))
        {
            reading.miss(format!(
                "{kind} drawn as a centre line ({})",
                setting.linetype.to_uppercase()
            ));
        } else {
            if setting.layer == "defpoints" || layer.is_some_and(|own| own.text(290) == Some("0")) {
                reading.remarks.insert(format!("the layer `{}` is read though it is not plotted; turn it off if it is no part of the shape", setting.layer));
            }
            let place = format!("the {kind} on line {}", record.line);
            add_strokes(entity, setting.map, reading).map_err(|error| error.at(&place))?;
        }
        Ok(())
    }

    fn insert(&self, record: &Record, mut setting: Setting, reading: &mut Reading) -> Result<()> {
        const EXTERNAL: i64 = 4 | 8;
        let block = self.blocks.get(&key(record, 2, ""));
        let Some(block) = block.filter(|own| own.len() > 1 || !own[0].has_flag(EXTERNAL)) else {
            if setting.is_wanted {
                let name = record.name(2).unwrap_or_default();
                reading.miss(format!(
                    "INSERT of the block `{name}`, which is not in this file"
                ));
            }
            return Ok(());
        };
        let plane = setting
            .map
            .after(&own_plane(record, record.number(30, 0.0), reading));
        let turning = rotation(record.number(50, 0.0).to_radians());
        let scaling = diagonal([41, 42].map(|code| record.number(code, 1.0)));
        if cross(scaling[0], scaling[1]) == 0.0 {
            reading.miss("INSERT with a scale of zero");
            return Ok(());
        }
        let base = apply(scaling, block[0].point(10));
        let [columns, rows] = [70, 71].map(|code| (record.number(code, 1.0) as u32).max(1));
        setting.depth += 1;
        for column in 0..columns {
            for row in 0..rows {
                reading.visit(setting.depth)?;
                let step = [
                    f64::from(column) * record.number(44, 0.0),
                    f64::from(row) * record.number(45, 0.0),
                ];
                setting.map = plane.after(&Affine {
                    linear: product(turning, scaling),
                    offset: add(record.point(10), apply(turning, sub(step, base))),
                });
                self.add_all(&block[1..], &setting, reading)?;
            }
        }
        Ok(())
    }
}

fn add_strokes(entity: &[Record], map: Affine, reading: &mut Reading) -> Result<()> {
    const MESH: i64 = 16 | 64;
    let record = &entity[0];
    let count = |code: i32| record.numbers(code).count();
    let strokes = match record.kind {
        "CIRCLE" | "ARC" if record.number(40, 0.0) <= 0.0 => {
            reading.miss(format!("{} with no radius above zero", record.kind));
            return Ok(());
        }
        "LWPOLYLINE" if count(10) != count(20) || record.number(90, 0.0) > count(10) as f64 => {
            return Err(Error::input(
                "it lacks a vertex, or a part of one; export the file again",
            ));
        }
        "LINE" => vec![Stroke::line(
            [10, 11].map(|code| map.at(record.point(code))),
        )],
        "CIRCLE" | "ARC" => {
            let circle = Affine {
                linear: diagonal([record.number(40, 0.0); 2]),
                offset: record.point(10),
            };
            let angles = curves::turn(
                record.number(50, 0.0).to_radians(),
                record.number(51, 360.0).to_radians(),
            );
            if angles[0] == angles[1] {
                reading.miss("ARC that ends at the angle where it starts");
                return Ok(());
            }
            let plane = own_plane(record, record.number(30, 0.0), reading);
            vec![Stroke::arc(map.after(&plane).after(&circle), angles)?]
        }
        "ELLIPSE" => {
            let [x, y, z] = normal(record, reading);
            let major = record.point(11);
            let across = along(scale(z, left(major)), -record.number(31, 0.0), left([x, y]));
            let linear = transpose([major, scale(record.number(40, 1.0), across)]);
            let mut angles = curves::turn(record.number(41, 0.0), record.number(42, TAU));
            if angles[1] - angles[0] < 1e-9 {
                angles[1] += TAU;
            }
            vec![Stroke::arc(
                map.after(&Affine {
                    linear,
                    offset: record.point(10),
                }),
                angles,
            )?]
        }
        "POLYLINE" if record.has_flag(MESH) => {
            reading.miss("POLYLINE that is a mesh of faces");
            return Ok(());
        }
        "POLYLINE" | "LWPOLYLINE" => polyline(entity, map, reading)?,
        "SPLINE" => curves::spline(record, map)?,
        kind => {
            reading.miss(kind);
            return Ok(());
        }
    };
    reading.keep(record.kind, [Figure::of(strokes)]);
    Ok(())
}

fn polyline(entity: &[Record], map: Affine, reading: &mut Reading) -> Result<Vec<Stroke>> {
    const CLOSED: i64 = 1;
    const IN_SPACE: i64 = 8;
    const FRAME_OF_SPLINE: i64 = 16;
    let record = &entity[0];
    let mut vertices: Vec<(Vec2, f64)> = Vec::new();
    if record.kind == "LWPOLYLINE" {
        for &(code, text) in &record.groups {
            let value = text.parse().unwrap_or(0.0);
            match (code, vertices.last_mut()) {
                (10, _) => vertices.push(([value, 0.0], 0.0)),
                (20, Some(last)) => last.0[1] = value,
                (42, Some(last)) => last.1 = value,
                _ => {}
            }
        }
    }
    let on_curve = entity
        .iter()
        .filter(|own| own.kind == "VERTEX" && !own.has_flag(FRAME_OF_SPLINE));
    vertices.extend(on_curve.map(|own| (own.point(10), own.number(42, 0.0))));
    let mut widths = entity
        .iter()
        .flat_map(|own| [40, 41, 43].into_iter().flat_map(|code| own.numbers(code)));
    if widths.any(|width| width != 0.0) {
        let remark = "a polyline has a width, and only its middle line is read; draw its edges if they are the outline";
        reading.remarks.insert(remark.into());
    }
    let plane = if record.kind == "POLYLINE" && record.has_flag(IN_SPACE) {
        Affine::IDENTITY
    } else {
        own_plane(record, record.number(38, record.number(30, 0.0)), reading)
    };
    curves::polyline(vertices, record.has_flag(CLOSED), map.after(&plane))
}
