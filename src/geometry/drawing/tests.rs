//! The area of a drawing does not depend on how its lines are listed.

use super::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use std::f64::consts::{PI, TAU};

fn polygon(corners: &[Vec2]) -> Vec<Stroke> {
    let side = |k: usize| Stroke::line([corners[k], corners[(k + 1) % corners.len()]]);
    (0..corners.len()).map(side).collect()
}

fn rectangle(low: Vec2, high: Vec2) -> Vec<Stroke> {
    polygon(&[low, [high[0], low[1]], high, [low[0], high[1]]])
}

fn circle(offset: Vec2, radius: f64) -> Vec<Stroke> {
    let map = Affine {
        linear: diagonal([radius; 2]),
        offset,
    };
    vec![Stroke::arc(map, [0.3, 0.3 + TAU]).unwrap()]
}

/// Each with its exact area.
fn drawings() -> Vec<(Vec<Vec<Stroke>>, f64)> {
    let plate = || rectangle([0.0; 2], [10.0; 2]);
    let lens = 8.0 * (PI / 3.0 - 0.25 * 3f64.sqrt());
    vec![
        (
            vec![plate(), circle([5.0; 2], 3.0), circle([5.0; 2], 1.0)],
            100.0 - 8.0 * PI,
        ),
        (
            vec![plate(), polygon(&[[0.0; 2], [6.0, 3.0], [3.0, 6.0]])],
            86.5,
        ),
        (
            vec![plate(), polygon(&[[5.0, 0.0], [7.0, 4.0], [3.0, 4.0]])],
            92.0,
        ),
        (vec![plate(), circle([5.0, 2.0], 2.0)], 100.0 - 4.0 * PI),
        (vec![plate(), rectangle([0.0, 4.0], [10.0, 6.0])], 80.0),
        (vec![plate(), rectangle([10.0, 0.0], [12.0, 10.0])], 120.0),
        (vec![plate(), rectangle([10.0; 2], [12.0, 13.0])], 106.0),
        (
            vec![circle([0.0; 2], 2.0), circle([2.0, 0.0], 2.0)],
            8.0 * PI - lens,
        ),
        (vec![plate(), rectangle([8.0, 7.0], [12.0, 13.0])], 118.0),
    ]
}

fn area(figures: &[Figure]) -> f64 {
    let drawn = Shape::of_figures(figures, false, 2000).unwrap();
    drawn
        .account
        .split([' ', ','])
        .skip_while(|word| *word != "area")
        .nth(1)
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn closed_figures_may_touch_overlap_and_repeat() {
    let plate = || rectangle([0.0; 2], [10.0; 2]);
    let mut all = drawings();
    all.push((vec![plate(), rectangle([5.0, 0.0], [12.0, 10.0])], 120.0));
    for (loops, exact) in all {
        let mut figures: Vec<Figure> = loops.into_iter().map(Figure::of).collect();
        assert!((area(&figures) - exact).abs() < 1e-3, "{exact}");
        figures.push(figures[0].clone());
        assert!((area(&figures) - exact).abs() < 1e-3, "{exact}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(26), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn lines_may_be_shuffled_reversed_split_and_doubled(
        which in 0..drawings().len(),
        dice in prop::collection::vec(0.0..1.0f64, 200),
    ) {
        let (loops, exact) = drawings().swap_remove(which);
        let mut dice = dice.into_iter().cycle();
        let mut roll = || dice.next().unwrap();
        let mut lines = Vec::new();
        for stroke in loops.concat() {
            for _ in 0..1 + usize::from(roll() < 0.3) {
                let end = stroke.0.len() as f64;
                let cut = if roll() < 0.5 { end * (0.05 + 0.9 * roll()) } else { end };
                for part in [stroke.part([0.0, cut]), stroke.part([cut, end])] {
                    lines.push((roll(), if roll() < 0.5 { part.reversed() } else { part }));
                }
            }
        }
        lines.sort_by(|a, b| a.0.total_cmp(&b.0));
        let figures: Vec<Figure> = lines.into_iter().map(|own| Figure::of(vec![own.1])).collect();
        let found = area(&figures);
        // An end that is all but on a line draws that to itself.
        prop_assert!((found - exact).abs() < JOINED * 100.0, "{found} for {exact}");
    }
}
