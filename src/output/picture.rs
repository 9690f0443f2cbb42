//! A flow as a picture: colours, streamlines and walls.

use crate::error::rounded;
use crate::fem::Field;
use crate::geometry::Domain;
use crate::measure::Flow;
use crate::plane::*;
use base64::Engine;
use rayon::prelude::*;
use std::fmt::Write;

/// The browser smooths the raster, and walls and streamlines are drawn over it as curves.
const PIXELS: f64 = 60_000.0;
/// The longer side of a drawing, in its own units.
const SIDE: f64 = 1000.0;
/// A box that is longer than this against its width, across or up, is drawn wider than it is.
const MOST_SLENDER: Vec2 = [8.0, 4.0];
/// Streamlines keep about this many pixels apart.
const SPACING: usize = 9;

/// Maps the box to a drawing's coordinates.
#[derive(Clone, Copy)]
pub struct Canvas {
    bounds: Rect,
    /// From the grid to the `bounds`.
    turn: Affine,
    pub size: Vec2,
}

/// Turns a grid about the body that it follows, to the laboratory's axes.
pub fn upright(flow: &Flow) -> Affine {
    let pivot = flow
        .model
        .followed
        .map_or([0.0; 2], |own| flow.domain().scene.poses[own.body].pivot());
    let linear = flow.kinematics.frame.map.linear;
    Affine {
        linear,
        offset: sub(pivot, apply(linear, pivot)),
    }
}

impl Canvas {
    pub fn new(bounds: Rect) -> Self {
        let [across, up] = scale(SIDE / bounds.longer_side(), bounds.size());
        Self {
            bounds,
            turn: Affine::IDENTITY,
            size: [
                across.max(SIDE / MOST_SLENDER[1]),
                up.max(SIDE / MOST_SLENDER[0]),
            ],
        }
    }

    /// How many times too long it draws each axis.
    pub fn stretch(&self) -> Vec2 {
        let true_size = scale(SIDE / self.bounds.longer_side(), self.bounds.size());
        [0, 1].map(|k| self.size[k] / true_size[k])
    }

    /// Says so if it does, as a sentence after a space.
    pub fn remark(&self) -> String {
        let stretched = ["x", "y"]
            .into_iter()
            .zip(self.stretch())
            .find(|own| own.1 > 1.01);
        stretched.map_or(String::new(), |(axis, factor)| {
            format!(" {axis} is stretched {} times.", rounded(factor, 2))
        })
    }

    pub fn place(&self, x: Vec2) -> String {
        let [across, up] = self.bounds.local(self.turn.at(x));
        format!(
            "{:.2} {:.2}",
            across * self.size[0],
            (1.0 - up) * self.size[1]
        )
    }

    /// SVG path data of all the bodies' walls.
    pub fn walls(&self, domain: &Domain) -> String {
        let segments = domain
            .cuts
            .iter()
            .flat_map(|cut| cut.surfaces())
            .filter(|segment| segment.owner.body().is_some());
        segments
            .map(|segment| segment.points)
            .map(|[a, middle, b]| {
                format!(
                    "M{}Q{} {}",
                    self.place(a),
                    self.place(lerp(lerp(a, b, 0.5), middle, 2.0)),
                    self.place(b)
                )
            })
            .collect()
    }
}

/// What a raster shows.
#[derive(Clone, Copy)]
pub enum Layer {
    Speed,
    Vorticity,
    Pressure,
    Scalar(usize),
    Swirl,
    /// 0 in the case's own fluid, and elsewhere one more than the other fluid's index among the bodies.
    Fluids,
}

impl Layer {
    pub fn is_signed(self) -> bool {
        matches!(self, Self::Vorticity | Self::Pressure | Self::Swirl)
    }

    /// At a share of its range.
    pub fn colour(self, share: f64) -> colorous::Color {
        if self.is_signed() {
            colorous::RED_BLUE.eval_continuous(1.0 - share)
        } else if matches!(self, Self::Fluids) {
            colorous::BLUES.eval_continuous(0.25 + 0.55 * share)
        } else {
            colorous::VIRIDIS.eval_continuous(share)
        }
    }
}

/// Values at pixels, from the bottom row up: u, v, the vorticity, the pressure, the fluid, each scalar, and any swirl.
/// They are not numbers inside bodies, but for the scalars that those conduct.
pub struct Picture {
    pub t: f64,
    size: [usize; 2],
    values: Vec<f32>,
    width: usize,
    stretch: Vec2,
    /// SVG path data, each with its class in the page.
    pub paths: Vec<(&'static str, String)>,
}

/// What stands for the fluid of a pixel in an elastic body.
const ELASTIC: f32 = f32::INFINITY;

fn fill_in_body(flow: &Flow, at: Vec2, slack: f64, pixel: &mut [f32]) {
    let problem = &flow.model.problem;
    if problem
        .elastic_bodies()
        .any(|body| flow.domain().scene.is_inside(body, at))
    {
        pixel[4] = ELASTIC;
    }
    for scalar in 0..problem.scalars.len() {
        pixel[5 + scalar] = flow
            .value_inside(scalar, at, slack)
            .map_or(f32::NAN, |value| value as f32);
    }
}

impl Picture {
    /// Of the part of the `upright` grid in `view`.
    pub fn new(flow: &Flow, view: Rect) -> Self {
        let grid = &*flow.model.grid;
        let domain = flow.domain();
        let snapshot = &*flow.snapshot;
        let turn = upright(flow);
        let canvas = Canvas {
            turn,
            ..Canvas::new(view)
        };
        let aspect = canvas.size[0] / canvas.size[1];
        let width = 5 + flow.model.problem.scalars.len() + usize::from(flow.model.has_swirl);
        let size = [aspect, aspect.recip()]
            .map(|ratio| (PIXELS * ratio).sqrt().clamp(8.0, 1500.0) as usize);
        let back = turn.inverse();
        // A pixel on the line between two tiles may be outside both by round-off.
        let slack = 1e-9 * view.longer_side();
        let mut values = vec![f32::NAN; size[0] * size[1] * width];
        values
            .par_chunks_mut(size[0] * width)
            .enumerate()
            .for_each(|(j, row)| {
                let mut last = None;
                let mut fields = Vec::new();
                for (i, pixel) in row.chunks_mut(width).enumerate() {
                    let at = back.at(view.at([
                        (i as f64 + 0.5) / size[0] as f64,
                        (j as f64 + 0.5) / size[1] as f64,
                    ]));
                    let Some(piece) = domain.pieces_in(grid.locate(at)).find(|&piece| {
                        grid.bounds.contains(at)
                            && domain.cut(piece).is_none_or(|cut| cut.gap_to(at) <= slack)
                    }) else {
                        if grid.bounds.contains(at) {
                            fill_in_body(flow, at, slack, pixel);
                        }
                        continue;
                    };
                    if last.replace(piece) != Some(piece) {
                        fields.clear();
                        fields.extend(flow.space.velocities(piece, flow.values(Field::Velocity)));
                        fields.push(
                            flow.space
                                .pressure_values(piece, flow.values(Field::Pressure)),
                        );
                        fields.extend((0..flow.model.problem.scalars.len()).map(|scalar| {
                            flow.space
                                .values(piece, flow.values(Field::Concentration(scalar)))
                        }));
                        if flow.model.has_swirl {
                            fields.push(flow.space.values(piece, flow.values(Field::Swirl)));
                        }
                    }
                    let basis = flow.space.basis(piece, at);
                    let [u, _, uy] = basis.jet(&fields[0]);
                    let [v, vx, _] = basis.jet(&fields[1]);
                    let pressure = flow.model.problem.density
                        * flow.space.pressure_basis(piece, at).value(&fields[2]);
                    let [u, v] = apply(turn.linear, [u, v]);
                    let fluid = domain.fluid_of(piece).map_or(0.0, |body| 1.0 + body as f64);
                    let all = [u, v, vx - uy, pressure, fluid]
                        .into_iter()
                        .chain(fields[3..].iter().map(|nodal| basis.value(nodal)));
                    pixel
                        .iter_mut()
                        .zip(all)
                        .for_each(|(entry, value)| *entry = value as f32);
                }
            });
        let mut picture = Self {
            t: flow.time(),
            size,
            values,
            width,
            stretch: canvas.stretch(),
            paths: Vec::new(),
        };
        let tracers = snapshot.tracers.iter().flatten().map(|&at| {
            format!(
                "M{}h0",
                canvas.place(flow.kinematics.frame.point_to_grid(at))
            )
        });
        picture.paths = vec![
            (
                "streamlines",
                picture.trace_streamlines(canvas.size[0] / size[0] as f64),
            ),
            ("grid", super::preview::grid_path(grid, &canvas)),
            ("walls", canvas.walls(domain)),
            ("tracers", tracers.collect()),
        ];
        picture
    }

    /// Divides a mode by its greatest speed, so that one range of colours serves all.
    pub fn normalise(&mut self) {
        let speed = self.layer(Layer::Speed).fold(0.0, f32::max);
        if speed > 0.0 {
            self.values.iter_mut().for_each(|value| *value /= speed);
        }
    }

    pub fn layer(&self, layer: Layer) -> impl Iterator<Item = f32> {
        self.values
            .chunks(self.width)
            .map(move |pixel| match layer {
                Layer::Speed => (pixel[0] * pixel[0] + pixel[1] * pixel[1]).sqrt(),
                Layer::Vorticity => pixel[2],
                Layer::Pressure => pixel[3],
                Layer::Scalar(k) => pixel[5 + k],
                Layer::Fluids => pixel[4],
                Layer::Swirl => pixel[pixel.len() - 1],
            })
    }

    /// A layer as a PNG in a data URL, coloured from the first of `range` to the second, with the
    /// bodies grey, or tan if they are elastic.
    pub fn png(&self, layer: Layer, [low, high]: [f32; 2]) -> String {
        let shade = |(value, pixel): (f32, &[f32])| match value.is_finite() {
            true => ((value - low) / (high - low) * 253.0).clamp(0.0, 253.0) as u8,
            false if pixel[4] == ELASTIC => 254,
            false => 255,
        };
        let shades: Vec<u8> = self
            .layer(layer)
            .zip(self.values.chunks(self.width))
            .map(shade)
            .collect();
        let palette = (0..254)
            .flat_map(|k| layer.colour(f64::from(k) / 253.0).as_array())
            .chain([232, 168, 96])
            .chain([175; 3]);
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette.collect::<Vec<u8>>());
        encoder.set_compression(png::Compression::Fast);
        // Writing to memory, with sizes that match, cannot fail.
        let _ = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(&shades.rchunks(self.size[0]).collect::<Vec<_>>().concat())
        });
        format!(
            "data:image/png;base64,{}",
            base64::engine::general_purpose::STANDARD.encode(bytes)
        )
    }

    /// The flow's direction at a place given in pixels; none outside the fluid or where it is
    /// still.
    fn direction(&self, at: Vec2, still: f64) -> Option<Vec2> {
        let inside = (0..2).all(|k| (0.0..self.size[k] as f64 - 1.0).contains(&at[k]));
        let corner = inside.then(|| at[1] as usize * self.size[0] + at[0] as usize)?;
        let velocity =
            |pixel: usize| [0, 1].map(|k| f64::from(self.values[pixel * self.width + k]));
        let row = |first: usize| lerp(velocity(first), velocity(first + 1), at[0].fract());
        Some(lerp(row(corner), row(corner + self.size[0]), at[1].fract()))
            .filter(|&velocity| norm(velocity) > still)
            .map(|velocity| unit(apply(diagonal(self.stretch), velocity)))
    }

    /// SVG path data. Each line starts in a square that no other has crossed, and ends on entering
    /// one that has been.
    fn trace_streamlines(&self, pixel: f64) -> String {
        let columns = self.size[0] / SPACING + 1;
        let still = 1e-4 * f64::from(self.layer(Layer::Speed).fold(0.0, f32::max));
        let square = |at: Vec2| at[1] as usize / SPACING * columns + at[0] as usize / SPACING;
        let mut owners = vec![None; columns * (self.size[1] / SPACING + 1)];
        let mut path = String::new();
        for seed in (0..owners.len())
            .map(|k| k * 7919 % owners.len())
            .collect::<Vec<_>>()
        {
            let start = [seed % columns, seed / columns].map(|k| (k as f64 + 0.5) * SPACING as f64);
            let mut line = Vec::new();
            for sense in [-2.0, 2.0].into_iter().filter(|_| owners[seed].is_none()) {
                line.reverse();
                let mut at = start;
                for taken in 0..1500 {
                    let next = self
                        .direction(at, still)
                        .and_then(|first| self.direction(along(at, 0.5 * sense, first), still));
                    let Some(direction) = next.filter(|_| owners[square(at)].is_none()) else {
                        break;
                    };
                    line.push(at);
                    at = along(at, sense, direction);
                    if taken > 8 && distance(at, line[0]) < 2.0 {
                        break;
                    }
                }
            }
            if line.len() > 3 * SPACING {
                line.iter().for_each(|&at| owners[square(at)] = Some(seed));
                for (k, at) in line.iter().step_by(2).enumerate() {
                    let _ = write!(
                        path,
                        "{}{:.0} {:.0}",
                        if k == 0 { 'M' } else { ' ' },
                        (at[0] + 0.5) * pixel,
                        (self.size[1] as f64 - at[1] - 0.5) * pixel
                    );
                }
            }
        }
        path
    }
}
