//! Line plots as SVG.

use crate::error::{Error, Result, rounded};
use crate::plane::{Rect, Vec2};
use plotters::prelude::*;

/// Longer curves are thinned to the extremes of this many stretches.
const STRETCHES: usize = 500;

pub struct Plot<'a> {
    pub x_label: &'a str,
    pub y_label: &'a str,
    /// Whether each axis is logarithmic.
    pub logarithmic: [bool; 2],
    /// Each with its name, which is shown if it is not empty.
    pub curves: Vec<(String, Vec<Vec2>)>,
}

fn thinned(points: &[Vec2]) -> Vec<Vec2> {
    let extremes = |stretch: &[Vec2]| {
        let by_height = |a: &&Vec2, b: &&Vec2| a[1].total_cmp(&b[1]);
        let mut both: Vec<Vec2> = stretch
            .iter()
            .min_by(by_height)
            .into_iter()
            .chain(stretch.iter().max_by(by_height))
            .copied()
            .collect();
        both.sort_by(|a, b| a[0].total_cmp(&b[0]));
        both.dedup();
        both
    };
    points
        .chunks(points.len().div_ceil(STRETCHES).max(1))
        .flat_map(extremes)
        .collect()
}

impl Plot<'_> {
    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg)
            .map_err(|error| Error::run(format!("cannot draw a plot: {error}")))?;
        Ok(super::printable(&svg))
    }

    fn draw(&self, svg: &mut String) -> std::result::Result<(), Box<dyn std::error::Error>> {
        let placed = |point: &Vec2| {
            Some([0, 1].map(|k| {
                if self.logarithmic[k] {
                    point[k].log10()
                } else {
                    point[k]
                }
            }))
            .filter(|p| p.iter().all(|c| c.abs() < 1e300))
        };
        let curves: Vec<Vec<Vec2>> = self
            .curves
            .iter()
            .map(|(_, points)| thinned(&points.iter().filter_map(placed).collect::<Vec<_>>()))
            .collect();
        let extent = Rect::around(
            curves
                .iter()
                .flatten()
                .copied()
                .chain(curves.iter().all(Vec::is_empty).then_some([0.0; 2])),
        );
        let [x, y] = [0, 1].map(|k| {
            let margin = (0.04 * extent.size()[k]).max(1e-6 * extent.high[k].abs());
            let margin = if margin > 1e-200 { margin } else { 1.0 };
            extent.low[k] - margin..extent.high[k] + margin
        });
        let digits = [&x, &y].map(|range| {
            (range.end.abs().max(range.start.abs()) / (range.end - range.start))
                .log10()
                .max(0.0) as usize
                + 3
        });
        // Ticks are sums of steps, so that at zero may be round-off.
        let noise = [&x, &y].map(|range| 1e-9 * (range.end - range.start));
        let label = |k: usize| {
            move |value: &f64| {
                if self.logarithmic[k] {
                    rounded(10f64.powf(*value), 2)
                } else {
                    rounded(if value.abs() < noise[k] { 0.0 } else { *value }, digits[k])
                }
            }
        };
        let root = SVGBackend::with_string(svg, (560, 340)).into_drawing_area();
        root.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&root)
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(82)
            .build_cartesian_2d(x, y)?;
        let x_text = label(0);
        let y_text = label(1);
        let font = ("sans-serif", 15);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(self.x_label)
            .y_desc(self.y_label)
            .x_labels(7)
            .y_labels(7)
            .max_light_lines(0)
            .bold_line_style(RGBColor(225, 225, 225));
        mesh.x_label_formatter(&x_text)
            .y_label_formatter(&y_text)
            .label_style(font)
            .axis_desc_style(font)
            .draw()?;
        for (k, (points, (name, _))) in curves.iter().zip(&self.curves).enumerate() {
            let (r, g, b) = colorous::TABLEAU10[k % 10].as_tuple();
            let colour = RGBColor(r, g, b);
            let pairs = || points.iter().map(|&[x, y]| (x, y));
            chart.draw_series(
                pairs()
                    .filter(|_| points.len() <= 30)
                    .map(|at| Circle::new(at, 3, colour.filled())),
            )?;
            let line = chart.draw_series(LineSeries::new(pairs(), colour.stroke_width(2)))?;
            if !name.is_empty() {
                line.label(name).legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 16, y)], colour.stroke_width(2))
                });
            }
        }
        if self.curves.iter().any(|(name, _)| !name.is_empty()) {
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::LowerRight)
                .background_style(WHITE.mix(0.8))
                .label_font(font)
                .draw()?;
        }
        Ok(root.present()?)
    }
}
