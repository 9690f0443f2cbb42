//! What the interfaces ask of the grid, whatever the flow: fine cells at tight bends and thin films.

use super::swept;
use super::walls::{ACROSS, TURN};
use crate::error::Result;
use crate::grid::Refinement;
use crate::measure::Flow;
use crate::plane::*;

/// A wall's shape is given, but an interface's is as wrong as the flow round it. So it may turn in a
/// cell by only this many times the root of the tolerance, for each degree.
const TURN_FOR_TOLERANCE: f64 = 3.0;

pub fn wishes(flow: &Flow, horizon: f64) -> Result<Vec<Refinement>> {
    let model = &*flow.model;
    let grid = &*model.grid;
    let (Some(adapt), true) = (model.problem.adapt, model.has_other_fluids) else {
        return Ok(Vec::new());
    };
    let degree = grid.degree as f64;
    let turn = degree * TURN.min(TURN_FOR_TOLERANCE * adapt.tolerance.sqrt());
    let across = 2.0 * ACROSS / degree;
    // A film that the present cells just resolve must be seen too, or they would be joined.
    let lines = flow
        .interfaces()
        .lines(&flow.snapshot.values, |_, h| 2.0 * across * h)?;
    let mut wishes = Vec::new();
    for bead in lines.iter().flat_map(|line| &line.beads) {
        let station = &bead.station;
        let bend = station
            .curvature
            .abs()
            .max(station.hoop_curvature(grid).abs());
        let for_film = bead
            .film
            .map_or(f64::INFINITY, |film| film.thickness.max(0.0) / across);
        let size = for_film.min(turn / bend);
        let levels = (model.problem.h() / size)
            .log2()
            .ceil()
            .clamp(0.0, adapt.levels.into()) as u8;
        if levels > 0 {
            let at = grid.image_near(grid.bounds.centre(), station.at);
            let region = Rect::around([at]).grown(0.5 * grid.rect_of(levels, [0, 0]).longer_side());
            swept(region, scale(horizon, bead.velocity), levels, &mut wishes);
        }
    }
    Ok(wishes)
}
