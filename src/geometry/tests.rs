use super::*;
use crate::formula::{Binary, Expr};
use crate::grid::Grid;
use crate::plane::*;
use crate::testing::{BOX, grids, seeded};
use proptest::prelude::*;
use std::f64::consts::PI;
use std::sync::Arc;

fn grid(recipe: ([usize; 2], crate::grid::Refinement)) -> Arc<Grid> {
    crate::testing::grid(recipe, 2)
}

fn domain(grid: &Arc<Grid>, shape: &Shape) -> Domain {
    let scene = Scene::new(
        grid,
        0.0,
        [shape].into_iter(),
        vec![Motion::none().pose([0.0; 2], 0.0).unwrap()],
    );
    Domain::new(grid, scene, Cutting::default()).unwrap()
}

/// The solid's area and its wall's length, once the divergence theorem is known to hold in every
/// cut cell.
fn measure(grid: &Arc<Grid>, shape: &Shape) -> Vec2 {
    let domain = domain(grid, shape);
    let area: f64 = domain
        .pieces()
        .map(|cell| domain.points(cell).iter().map(|p| p.weight).sum::<f64>())
        .sum();
    let flux = |cell: usize| {
        domain
            .boundary(cell)
            .points
            .iter()
            .map(|p| p.weight * dot(p.at, p.normal))
            .sum::<f64>()
    };
    let outward: f64 = domain.pieces().map(flux).sum();
    assert!(
        (outward - 2.0 * area).abs() < 1e-5,
        "the wall has a gap: {outward} against {}",
        2.0 * area
    );
    [
        4.0 - area,
        domain.body_points().map(|(_, _, point)| point.weight).sum(),
    ]
}

fn rectangle([x, y]: Vec2) -> Shape {
    Shape::polygon(&[[-x, -y], [x, -y], [x, y], [-x, y]]).unwrap()
}

fn assert_near(found: Vec2, exact: Vec2, within: f64) {
    assert!(
        distance(found, exact) < within,
        "{found:?} against {exact:?}"
    );
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn disks_of_any_size_however_their_level_set_is_written(recipe in grids(5..24), x in -0.4..0.4, y in -0.4..0.4, r in 0.01..0.55_f64, form in 0..5_usize) {
        let d: Expr = (Expr::x().pow(2.0) + Expr::y().pow(2.0)).sqrt() - r;
        let forms = [d.clone(), &d * 1e9, d.pow(3.0), (&d * 30.0).unary(crate::formula::Unary::Tanh), (&d / r * 2.0 + 1.0).ln()];
        assert_near(measure(&grid(recipe), &Shape::level_set(forms[form].clone()).moved(x, y)), [PI * r * r, 2.0 * PI * r], 2e-6);
    }

    #[test]
    fn corners_are_cut_as_corners(recipe in grids(5..24), half in [0.002..0.5, 0.05..0.5], angle in 0.0..PI) {
        let grid = grid(recipe);
        let exact = [4.0 * half[0] * half[1], 4.0 * (half[0] + half[1])];
        assert_near(measure(&grid, &rectangle(half).rotated(angle).moved(0.1, 0.05)), exact, 1e-8);
        let implicit = (Expr::x().abs() - half[0]).binary(Binary::Max, &(Expr::y().abs() - half[1]));
        assert_near(measure(&grid, &Shape::level_set(implicit).rotated(angle).moved(0.1, 0.05)), exact, 3e-4);
    }

    #[test]
    fn arcs_keep_up_with_the_degree(recipe in grids(5..12), x in -0.3..0.3, r in 0.2..0.6_f64, degree in 5..=6_usize) {
        let grid = crate::testing::grid(recipe, degree);
        assert_near(measure(&grid, &Shape::disk(r).moved(x, 0.1)), [PI * r * r, 2.0 * PI * r], 1e-8);
    }

    #[test]
    fn a_wall_of_no_thickness_has_two_sides_and_no_area(recipe in grids(5..24), half in 0.01..0.7_f64, angle in 0.0..PI, kink in 0.0..0.2_f64) {
        let wall = Shape::polyline(&[[-half, 0.0], [0.0, kink], [half, 0.0]]).unwrap();
        assert_near(measure(&grid(recipe), &wall.rotated(angle).moved(0.1, 0.05)), [0.0, 4.0 * half.hypot(kink)], 1e-8);
    }

    #[test]
    fn two_disks_overlap_in_a_lens(recipe in grids(5..24), apart in 0.05..0.7_f64, angle in 0.0..PI) {
        let disk = Shape::disk(0.35);
        let half = (apart / 0.7_f64).acos();
        let union = disk.moved(apart / 2.0, 0.0).union(&disk.moved(-apart / 2.0, 0.0)).rotated(angle);
        assert_near(measure(&grid(recipe), &union), [0.35 * 0.35 * (2.0 * (PI - half) + (2.0 * half).sin()), 1.4 * (PI - half)], 1e-5);
    }
}

#[test]
fn walls_on_and_beside_grid_lines_are_counted_once() {
    let grid = grid((
        [20, 20],
        crate::grid::Refinement {
            region: BOX,
            levels: 0,
        },
    ));
    for offset in [
        0.0, 1e-15, -1e-14, 3e-14, 1e-12, -1e-12, 1e-10, -1e-9, 1e-7, 0.05,
    ] {
        let near = |shape: Shape, exact| {
            assert_near(measure(&grid, &shape.moved(offset, offset)), exact, 1e-7)
        };
        near(rectangle([0.3, 0.2]), [0.24, 2.0]);
        near(
            rectangle([0.2, 0.2])
                .moved(0.2, 0.0)
                .union(&rectangle([0.2, 0.2]).moved(-0.2, 0.0)),
            [0.32, 2.4],
        );
        near(
            rectangle([0.3, 0.2]).intersection(&rectangle([0.1, 0.1]).moved(0.0, 0.1).outside()),
            [0.2, 2.4],
        );
        near(
            Shape::polygon(&[[0.4, 0.0], [0.0, 0.4], [-0.4, 0.0], [0.0, -0.4]]).unwrap(),
            [0.32, 1.6 * 2f64.sqrt()],
        );
        near(Shape::disk(0.5), [0.25 * PI, PI]);
        near(
            Shape::polyline(&[[-0.3, 0.0], [0.3, 0.0], [0.3, 0.2]]).unwrap(),
            [0.0, 1.6],
        );
    }
}
