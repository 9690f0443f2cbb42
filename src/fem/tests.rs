use super::*;
use crate::geometry::{Motion, Shape, cell_rule};
use crate::linear::{PlainLu, Solver};
use crate::problem::{Extension, Model, Wall};
use crate::testing::{grids, rough, seeded};
use crate::{Body, Expr, Problem};
use proptest::prelude::*;
use std::sync::Arc;

fn flower() -> Shape {
    Shape::level_set(
        (Expr::x().pow(2.0) + Expr::y().pow(2.0)).sqrt()
            - 0.5
            - (Expr::y().atan2(Expr::x()) * 5.0).sin() * 0.15,
    )
}

fn ellipse(a: f64, b: f64) -> Shape {
    Shape::level_set((Expr::x() / a).pow(2.0) + (Expr::y() / b).pow(2.0) - 1.0)
}

fn discretisation(model: &Model, t: f64) -> Arc<Discretisation> {
    Arc::new(Discretisation::new(model, t, model.prescribed_poses(t).unwrap(), &mut None).unwrap())
}

fn coefficients(model: &Model) -> Coefficients {
    Coefficients {
        alpha: 30.0,
        viscosity: 1e-3,
        speeds: Arc::new(vec![1.0; model.grid.cells.len()]),
        wall_speeds: vec![1.0],
    }
}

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
        let (mut solver, w, coefficients) = (Solver::new(&tree), rough(4 * model.grid.nodes.len()), &coefficients(&model));
        for t in [0.0, 0.05, 0.6] {
            let convecting = if kind == 2 { Convecting::Oseen(&w) } else { Convecting::Not };
            let (discretisation, kinematics) = (&discretisation(&model, t), &model.kinematics(t, model.prescribed_poses(t).unwrap()));
            let stage = Stage { model: &model, discretisation, kinematics, coefficients, known: &w, convecting, forced: false, modes: &Modes::default(), laws: &Laws::default() };
            let (mut fresh, space) = (Solver::new(&tree), stage.space());
            let (noise, mut rhs) = (rough(space.first_mode()), vec![0.0; space.first_mode()]);
            space.domain.pieces().flat_map(|piece| space.unknowns(piece)).for_each(|k| rhs[k as usize] = noise[k as usize]);
            let [reused, anew] = [&mut solver, &mut fresh].map(|solver| {
                let mut x = vec![0.0; rhs.len()];
                solver.factorise(matrix::assemble(&stage, &mut Default::default()));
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
    fn the_vector_kernel_matches_the_plain_form((cells, patch) in grids(3..9), axisymmetric: bool, degree in 2..=6_usize) {
        let mut problem = Problem::new([0.0, 2.0], [-1.0, 1.0], cells, 1e-3).until(1.0).degree(degree).forcing([Expr::x(), Expr::y()]);
        problem = Problem { axisymmetric, ..problem }.refine([0.5, 0.9], [patch.region.low[1], patch.region.high[1]], patch.levels);
        let model = Model::new(problem).unwrap();
        let (grid, discretisation, field) = (&*model.grid, &discretisation(&model, 0.0), rough(2 * model.grid.nodes.len() + 1));
        let (kinematics, coefficients, convecting) = (&model.kinematics(0.0, Vec::new()), &coefficients(&model), Convecting::Explicit { carrier: &field, carried: &field });
        let stage = Stage { model: &model, discretisation, kinematics, coefficients, known: &field[1..], convecting, forced: true, modes: &Modes::default(), laws: &Laws::default() };
        let forces: Vec<_> = (0..grid.cells.len()).flat_map(|cell| cell_rule(grid, grid.rect(cell))).map(|point| point.at).collect();
        let size = grid.nodes.element.size();
        for (cell, fast) in terms::bulk::rhs(&stage, &discretisation.whole, &forces).chunks(size).enumerate() {
            let mut plain = vec![0.0; stage.space().offsets()[3]];
            rhs::add_volume_terms(&stage, cell, &mut plain).unwrap();
            rhs::condense(stage.space(), cell, &mut plain);
            prop_assert!(fast.iter().enumerate().all(|(k, [u, v])| (u - plain[k]).abs() + (v - plain[size + k]).abs() < 1e-10));
        }
    }

    #[test]
    fn a_tensor_rule_integrates_the_same_polynomials(cells in 5..9_usize, shares in [0.0..1.0, 0.0..1.0], angle in 0.0..3.2, degree in 2..=6_usize) {
        let body = Body::new("b", ellipse(0.7, 0.3).rotated(angle));
        let model = Model::new(Problem::new([-1.0, 1.0], [-1.0, 1.0], [cells; 2], 1.0).until(1.0).degree(degree).body(body)).unwrap();
        let (space, powers) = (&discretisation(&model, 0.0).space, shares.map(|share: f64| (share * (3 * degree + 1) as f64) as i32));
        for cut in &space.domain.cuts {
            let rect = space.rect(cut.id);
            let term = |p: &crate::geometry::Point| p.weight * rect.local(p.at)[0].powi(powers[0]) * rect.local(p.at)[1].powi(powers[1]);
            let [plain, tensor] = [space.quadrature(cut.id), space.polynomial_quadrature(cut.id)].map(|rule| rule.points.iter().map(term).sum::<f64>());
            prop_assert!((plain - tensor).abs() < 1e-11 * cut.fraction * rect.area());
        }
    }
}

/// The root mean square error of a smooth field at the nodes that a body uncovers as it moves by most of a cell.
fn extension_error(shape: &Shape, cells: usize, method: Extension) -> f64 {
    let motion = Motion::rigid(
        [
            Expr::t() * (1.2 / cells as f64),
            Expr::t() * (0.5 / cells as f64),
        ],
        0.0.into(),
    );
    let body = Body::new("b", shape.clone()).motion(motion);
    let model = Model::new(
        Problem::new([-1.0, 1.0], [-1.0, 1.0], [cells; 2], 1.0)
            .until(1.0)
            .body(body),
    )
    .unwrap();
    let [old, new] = [0.0, 1.0].map(|t| discretisation(&model, t));
    let exact = |space: &Space, unknown: usize| {
        let [x, y] = space.position(unknown);
        (2.0 * x + 0.3).sin() * (3.0 * y).cos()
    };
    let known = |unknown: usize| {
        if old.space.nodes.active[unknown] {
            exact(&old.space, unknown)
        } else {
            0.0
        }
    };
    let (field, mut carried): (Vec<f64>, _) =
        ((0..old.space.nodes.count).map(known).collect(), Vec::new());
    Transfer::new(&old, &new.space, method)
        .unwrap()
        .append(&field, 1, &mut carried)
        .unwrap();
    let uncovered = (0..model.grid.nodes.len())
        .filter(|&k| new.space.nodes.active[k] && !old.space.nodes.active[k]);
    let misses: Vec<f64> = uncovered
        .map(|k| carried[k] - exact(&new.space, k))
        .collect();
    (misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64).sqrt()
}

#[test]
fn extensions_are_third_order() {
    for shape in [Shape::disk(0.4), ellipse(0.3, 0.7).rotated(0.5), flower()] {
        for method in [Extension::Aslam, Extension::Patch] {
            let [coarse, fine] = [200, 400].map(|cells| extension_error(&shape, cells, method));
            assert!(
                (coarse / fine).log2() > 2.7,
                "{method:?}: {coarse} then {fine}"
            );
        }
    }
}
