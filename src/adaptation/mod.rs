//! The grid that a flow wants.
//!
//! The walls, the interfaces and the fields each wish for levels of refinement in boxes. A grid is kept while it
//! meets what is needed until the next look. A new one is made to meet stricter wishes for longer,
//! so that it lasts.

mod fields;
mod goals;
mod interfaces;
mod walls;

pub use goals::Sensitivity;

use crate::error::{Error, Result, rounded};
use crate::grid::{MOST_DEGREE, Refinement};
use crate::measure::Flow;
use crate::plane::*;
use crate::problem::Model;
use std::sync::Arc;

/// A new grid is made for this many times the way to the next look.
const AHEAD: f64 = 2.5;
/// A grid that is good enough is changed only for one with at most this share of its cells.
const WORTHWHILE: f64 = 0.75;

/// The model on a new grid, if the present one will not do for the time `horizon`, or is far too
/// fine. `peaks` are as for `Flow::accuracies`.
pub fn next_model(flow: &Flow, peaks: &[f64], horizon: f64) -> Result<Option<Arc<Model>>> {
    let model = &*flow.model;
    let kinematics = &*flow.kinematics;
    let levels = fields::Levels::new(flow, peaks, horizon);
    let needed = [
        levels.needed(horizon),
        walls::wishes(model, flow.domain(), kinematics, horizon)?,
        interfaces::wishes(flow, horizon)?,
    ]
    .concat();
    let will_do = model.grid.meets(&needed);
    let mut tree = model.floor();
    tree.refine_all(model.grid.bounds, &levels.wanted(AHEAD * horizon));
    tree.refine_all(
        model.grid.bounds,
        &interfaces::wishes(flow, AHEAD * horizon)?,
    );
    tree.refine_all(model.grid.bounds, if will_do { &[] } else { &needed });
    loop {
        if will_do && tree.cell_count() as f64 > WORTHWHILE * model.grid.cells.len() as f64 {
            return Ok(None);
        }
        check_memory(flow, tree.cell_count())?;
        let next = model.on_tree(tree.clone());
        let domain = next.domain(
            kinematics.t,
            flow.domain().scene.poses.clone(),
            flow.domain().scene.curves.clone(),
            &flow.domain().scene.flexures,
        )?;
        let more = walls::wishes(&next, &domain, kinematics, AHEAD * horizon)?;
        if next.grid.meets(&more) {
            return Ok(Some(next));
        }
        tree.refine_all(model.grid.bounds, &more);
    }
}

/// The model that a flow is compared with: at the next degree, or from the highest at the one before. A polynomial that
/// vanishes along a wall does so beyond a sharp edge too, up to the end of its cell and at any degree. So the cells there are
/// made far smaller as well.
pub fn model_to_compare(flow: &Flow) -> Result<Arc<Model>> {
    const AT_EDGES: u8 = 5;
    let grid = &flow.model.grid;
    let at_edge = |(cell, at): (usize, Vec2)| Refinement {
        region: Rect::around([at]).grown(grid.h(cell) * 0.25_f64.powi(AT_EDGES.into())),
        levels: grid.cells[cell].level + AT_EDGES,
    };
    let wishes: Vec<Refinement> = walls::sharp_edges(flow.domain())
        .into_iter()
        .map(at_edge)
        .collect();
    let mut tree = flow.model.tree_with(&grid.splits());
    tree.refine_all(grid.bounds, &wishes);
    let cells = tree.cell_count();
    let model = flow.model.at_degree(
        if grid.degree < MOST_DEGREE {
            grid.degree + 1
        } else {
            grid.degree - 1
        },
        tree,
    )?;
    match model.problem.memory_shortage(cells as f64) {
        Some(shortage) => Err(Error::run(format!("it has {shortage}"))),
        None => Ok(model),
    }
}

fn check_memory(flow: &Flow, cells: usize) -> Result<()> {
    match flow.model.problem.memory_shortage(cells as f64) {
        Some(shortage) if cells > flow.model.grid.cells.len() => Err(Error::run(format!(
            "at t = {}, `grid.adapt` asks for {shortage}; resume where there is more, or lower `levels` or raise `tolerance`",
            rounded(flow.time(), 6)
        ))),
        _ => Ok(()),
    }
}

/// A level for a box, and for all that it passes as it moves by `travel`.
fn swept(region: Rect, travel: Vec2, levels: u8, wishes: &mut Vec<Refinement>) {
    const MOST_STRIDES: f64 = 64.0;
    let strides = (norm(travel) / region.longer_side())
        .ceil()
        .min(MOST_STRIDES);
    let moved = |share: f64| Rect {
        low: along(region.low, share, travel),
        high: along(region.high, share, travel),
    };
    wishes.push(Refinement { region, levels });
    for k in (0..strides as usize).map(|k| k as f64) {
        wishes.push(Refinement {
            region: moved(k / strides).joined(&moved((k + 1.0) / strides)),
            levels,
        });
    }
}
