use super::*;
use crate::geometry::{Motion, Shape, cell_rule};
use crate::linear::{PlainLu, Solver};
use crate::problem::{Extension, Model, Wall};
use crate::testing::{grids, seeded};
use crate::{Body, Expr, Problem};
use proptest::prelude::*;
use std::sync::Arc;

fn flower() -> Shape {
    Shape::level_set(
        (Expr::x().pow(2.0) + Expr::y().pow(2.0)).sqrt() - 0.5 - (Expr::y().atan2(Expr::x()) * 5.0).sin() * 0.15,
    )
}

fn ellipse(a: f64, b: f64) -> Shape {
    Shape::level_set((Expr::x() / a).pow(2.0) + (Expr::y() / b).pow(2.0) - 1.0)
}

fn space(model: &Model, t: f64) -> Arc<Space> {
    Arc::new(Space::new(model, t, model.prescribed_poses(t).unwrap(), &mut None).unwrap())
}

fn rough(count: usize) -> Vec<f64> {
    (0..count).map(|k| (k as f64 * 12.9898).sin()).collect()
}

const COEFFICIENTS: Coefficients = Coefficients { alpha: 30.0, viscosity: 1e-3, speed: 1.0, walls_move: true };

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn the_fast_solver_matches_a_plain_lu_as_the_walls_move(
        (cells, patch) in grids(9..20), axes in [0.15..0.5, 0.15..0.5], spin in -2.0..2.0, kind in 0..3, isolate: bool,
    ) {
        let motion = Motion::rigid([Expr::t() * 0.3, 0.1.into()], Expr::t() * spin);
        let mut problem = Problem::new([-1.0, 1.0], [-1.0, 1.0], cells, 1e-3).until(1.0).body(Body::new("a", ellipse(axes[0], axes[1])).motion(motion));
        problem = problem.body(Body::new("b", Shape::disk(0.2)).at(-0.7, -0.9));
        (problem.refine, problem.method.wall) = (vec![patch], if kind == 1 { Wall::Shifted } else { Wall::Curved });
        let model = Model::new(problem).unwrap();
        let tree = layout(&model.grid, |cell| crate::plane::norm(model.grid.rect(cell).centre()) < 0.6, isolate);
        let (mut solver, w) = (Solver::new(&tree), rough(2 * model.grid.nodes.len()));
        for t in [0.0, 0.05, 0.6] {
            let convecting = if kind == 2 { Convecting::Oseen(&w) } else { Convecting::Not };
            let stage = Stage { space: &space(&model, t), t, coefficients: COEFFICIENTS, known: &w, convecting, forced: false, modes: &Modes::default() };
            let mut fresh = Solver::new(&tree);
            let (noise, mut rhs) = (rough(stage.space.first_mode()), vec![0.0; stage.space.first_mode()]);
            stage.space.domain.active_cells().flat_map(|cell| stage.space.unknowns(cell)).for_each(|k| rhs[k as usize] = noise[k as usize]);
            let [reused, anew] = [&mut solver, &mut fresh].map(|solver| {
                let mut x = vec![0.0; rhs.len()];
                solver.factorise(matrix::assemble(&model, &stage, &mut Jumps::default()).unwrap());
                solver.solve(&rhs, &mut x).unwrap();
                x
            });
            let mut plain = vec![0.0; rhs.len()];
            PlainLu::new(solver.system()).unwrap().solve(&rhs, &mut plain).unwrap();
            let size = plain.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
            let gap = reused.iter().zip(&plain).fold(0.0, |gap: f64, (a, b)| gap.max((a - b).abs()));
            prop_assert!(!solver.fell_back && gap < 1e-7 * size, "{gap} of {size}, fell back: {}", solver.fell_back);
            prop_assert!(reused == anew, "what was solved before must not show in the last bit");
        }
    }

    #[test]
    fn the_vector_kernel_matches_the_plain_form((cells, patch) in grids(3..9), axisymmetric: bool) {
        let mut problem = Problem::new([0.0, 2.0], [-1.0, 1.0], cells, 1e-3).until(1.0);
        problem = Problem { axisymmetric, ..problem }.refine([0.5, 0.9], [patch.region.low[1], patch.region.high[1]], patch.levels);
        let model = Model::new(problem).unwrap();
        let (grid, space, field) = (&*model.grid, &space(&model, 0.0), rough(2 * model.grid.nodes.len() + 1));
        let stage = Stage { space, t: 0.0, coefficients: COEFFICIENTS, known: &field[1..], convecting: Convecting::Explicit(&field), forced: true, modes: &Modes::default() };
        let forces: Vec<_> = (0..grid.cells.len()).flat_map(|cell| cell_rule(grid, &grid.rect(cell))).map(|point| point.at).collect();
        for (cell, fast) in bulk::rhs(grid, &stage, &space.whole, &forces).iter().enumerate() {
            let plain = element::rhs(&model, &stage, cell, &cell_rule(grid, &grid.rect(cell)), &forces[16 * cell..]);
            prop_assert!(fast.as_flattened().iter().zip(plain.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-11));
        }
    }
}

/// The root mean square error of a smooth field extended over a band of this many cells.
fn extension_error(shape: &Shape, cells: usize, method: Extension, layers: usize) -> f64 {
    let model = Model::new(
        Problem::new([-1.0, 1.0], [-1.0, 1.0], [cells; 2], 1.0).until(1.0).body(Body::new("b", shape.clone())),
    )
    .unwrap();
    let (space, grid, exact) =
        (space(&model, 0.0), &model.grid, |[x, y]: [f64; 2]| (2.0 * x + 0.3).sin() * (3.0 * y).cos());
    let band = Band::new(&space, layers);
    let mut fields = [grid
        .nodes
        .iter()
        .zip(&band.known)
        .map(|(&at, &known)| if known { exact(at) } else { f64::NAN })
        .collect::<Vec<_>>()];
    Extender::new(method).extend(&space, &band, &mut fields).unwrap();
    let misses: Vec<f64> = band
        .cells
        .iter()
        .flat_map(|&cell| grid.cells[cell].nodes)
        .map(|node| fields[0][node as usize] - exact(grid.nodes[node as usize]))
        .collect();
    (misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64).sqrt()
}

#[test]
fn extensions_are_third_order_in_narrow_and_wide_bands() {
    for shape in [Shape::disk(0.4), ellipse(0.3, 0.7).rotated(0.5), flower()] {
        for (method, layers) in [(Extension::Aslam, 3), (Extension::Aslam, 6), (Extension::Patch, 2)] {
            let [coarse, fine] = [200, 400].map(|cells| extension_error(&shape, cells, method, layers));
            assert!((coarse / fine).log2() > 2.7, "{method:?}, {layers} layers: {coarse} then {fine}");
        }
    }
}
