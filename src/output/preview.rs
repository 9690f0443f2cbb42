//! The grid and the bodies at several times, as one SVG.

use super::escape;
use super::picture::Canvas;
use crate::error::rounded;
use crate::geometry::Domain;
use crate::grid::Grid;
use crate::plane::{Rect, Vec2, along};
use std::collections::BTreeSet;

/// The grid's lines, each as long as it runs.
pub(super) fn grid_path(grid: &Grid, canvas: &Canvas) -> String {
    let mut path = String::new();
    for axis in 0..2 {
        let edges: BTreeSet<[u32; 3]> = (0..grid.cells.len())
            .map(|cell| grid.lattice(cell))
            .map(|(corner, side)| [corner[1 - axis], corner[axis], corner[axis] + side])
            .collect();
        for line in edges
            .into_iter()
            .collect::<Vec<_>>()
            .chunk_by(|a, b| a[0] == b[0] && a[2] == b[1])
        {
            let place = |along: u32| {
                canvas.place(
                    grid.rect_of(
                        grid.finest_level(),
                        if axis == 0 {
                            [along, line[0][0]]
                        } else {
                            [line[0][0], along]
                        },
                    )
                    .low,
                )
            };
            path += &format!("M{}L{}", place(line[0][1]), place(line[line.len() - 1][2]));
        }
    }
    path
}

/// The solid cells, row by row.
fn solid_path(domain: &Domain, canvas: &Canvas) -> String {
    let grid = &domain.grid;
    let solid: Vec<usize> = (0..grid.cells.len())
        .filter(|&cell| !domain.is_active(cell))
        .collect();
    let in_a_row = |&a: &usize, &b: &usize| {
        grid.cells[a].level == grid.cells[b].level
            && [grid.cells[a].index[0] + 1, grid.cells[a].index[1]] == grid.cells[b].index
    };
    let outline = |row: &[usize]| {
        Rect {
            low: grid.rect(row[0]).low,
            high: grid.rect(row[row.len() - 1]).high,
        }
        .corners()
        .map(|corner| canvas.place(corner))
    };
    solid
        .chunk_by(in_a_row)
        .map(|row| format!("M{}z", outline(row).join(" ")))
        .collect()
}

/// The part of the box that the walls are in, if it is small; it has the box's proportions.
fn close_up(grid: &Grid, domains: &[Domain]) -> Option<Rect> {
    let segments = domains
        .iter()
        .flat_map(|domain| &domain.cuts)
        .flat_map(|cut| cut.surfaces());
    let walls = Rect::around(
        segments
            .filter(|segment| segment.owner.body().is_some())
            .flat_map(|s| s.points),
    );
    let share = 1.5
        * (walls.size()[0] / grid.bounds.size()[0]).max(walls.size()[1] / grid.bounds.size()[1]);
    let corner = |sense: f64| along(walls.centre(), 0.5 * sense * share, grid.bounds.size());
    (share > 0.0 && share < 0.7).then(|| Rect {
        low: corner(-1.0),
        high: corner(1.0),
    })
}

fn side_labels([width, height]: Vec2, names: [&str; 4]) -> String {
    let places = [
        [-12.0, 0.5 * height, -90.0],
        [width + 12.0, 0.5 * height, 90.0],
        [0.5 * width, height + 34.0, 0.0],
        [0.5 * width, -12.0, 0.0],
    ];
    let label = |([x, y, angle], name): ([f64; 3], &str)| {
        format!(
            "<text transform=\"translate({x:.0} {y:.0}) rotate({angle})\" text-anchor=\"middle\" font-size=\"28\" fill=\"#17692e\">{name}</text>"
        )
    };
    places.into_iter().zip(names).map(label).collect()
}

/// `sides` says what each side's condition is, and `paths` has the places on the grid that each
/// moving pivot passes.
pub fn svg(
    title: &str,
    grid: &Grid,
    domains: &[Domain],
    sides: [&str; 4],
    paths: &[Vec<Vec2>],
) -> String {
    const GAP: f64 = 130.0;
    let canvas = Canvas::new(grid.bounds);
    let close = close_up(grid, domains);
    let [width, height] = canvas.size;
    let overview = close.map(|_| (&domains[0], grid.bounds));
    let views: Vec<_> = overview
        .into_iter()
        .chain(domains.iter().map(|d| (d, close.unwrap_or(grid.bounds))))
        .collect();
    let columns = if width > 1.5 * height { 2 } else { 3 }.min(views.len());
    let panel = |(k, &(domain, view)): (usize, &(&Domain, Rect))| {
        let x = GAP + (k % columns) as f64 * (width + GAP);
        let y = 2.0 * GAP + (k / columns) as f64 * (height + GAP);
        let [[left, bottom], [right, top]] =
            [view.low, view.high].map(|corner| corner.map(|x| rounded(x, 3)));
        let share = view.size()[0] / grid.bounds.size()[0];
        let corner = canvas.place([view.low[0], view.high[1]]);
        let labels = if view == grid.bounds {
            side_labels(canvas.size, sides)
        } else {
            String::new()
        };
        let trail = |path: &Vec<Vec2>| {
            format!(
                "M{}",
                path.iter()
                    .map(|&at| canvas.place(at))
                    .collect::<Vec<_>>()
                    .join(" ")
            )
        };
        let trails = paths.iter().map(trail).collect::<String>();
        let dash = rounded(4.0 * share, 2);
        format!(
            "<g transform=\"translate({x:.0} {y:.0})\">{labels}<text y=\"-52\" font-size=\"30\">t = {}; x from {left} to {right}, y from {bottom} to {top}</text>\
             <svg width=\"{width:.1}\" height=\"{height:.1}\" viewBox=\"{corner} {} {}\"><path d=\"{}\" fill=\"#f0c9c0\"/><use xlink:href=\"#grid\" stroke-width=\"{}\"/>\
             <path d=\"{}\" fill=\"none\" stroke=\"#b3261e\" stroke-width=\"{}\" stroke-linecap=\"round\"/>\
             <path d=\"{trails}\" fill=\"none\" stroke=\"#1558b0\" stroke-width=\"{dash}\"/></svg>\
             <rect width=\"{width:.1}\" height=\"{height:.1}\" fill=\"none\" stroke=\"#111\" stroke-width=\"2\"/></g>\n",
            rounded(domain.scene.t, 4),
            rounded(share * width, 5),
            rounded(share * height, 5),
            solid_path(domain, &canvas),
            rounded(0.7 * share, 2),
            canvas.walls(domain),
            rounded(3.0 * share, 2),
        )
    };
    let whole = [
        GAP + columns as f64 * (width + GAP),
        2.0 * GAP + views.len().div_ceil(columns) as f64 * (height + GAP),
    ];
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" viewBox=\"0 0 {:.0} {:.0}\" font-family=\"sans-serif\">\n\
         <defs><path id=\"grid\" d=\"{}\" fill=\"none\" stroke=\"#8a96a3\"/></defs>\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/><text x=\"{GAP}\" y=\"60\" font-size=\"38\">{}</text>\n\
         <text x=\"{GAP}\" y=\"115\" font-size=\"28\"><tspan fill=\"#b3261e\">red: walls</tspan>; <tspan fill=\"#d08a7a\">pink: cells with no fluid</tspan>; \
         <tspan fill=\"#1558b0\">blue: the paths of the pivots</tspan>.{}</text>\n{}</svg>\n",
        whole[0],
        whole[1],
        grid_path(grid, &canvas),
        escape(title),
        canvas.remark(),
        views.iter().enumerate().map(panel).collect::<String>()
    )
}
