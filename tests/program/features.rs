//! What lies between a coarse grid's points: narrow data, tips beside walls, and edges.

use crate::support::*;
use std::f64::consts::PI;

const SHORT: &str = "end: 0.02, step: 0.01";

#[test]
fn narrow_data_keep_their_integrals_and_are_refined_or_announced() {
    let blob = "if hypot(x - 0.13, y - 0.2) < 0.02 { 1 } else { 0 }";
    let spike = "exp(-((x - 0.13)**2 + (y - 0.2)**2) / 1e-4)";
    let all = [
        (format!("initial: |x, y| {blob}"), PI * 4e-4),
        (format!("initial: |x, y| {spike}"), PI * 1e-4),
        (format!("source: |x, y| 50 * {spike}"), PI * 1e-4),
        (
            "source: |p| if abs(p.x - 0.31) < 0.005 { 1 + 0 * p.c } else { 0 }".into(),
            4e-4,
        ),
    ];
    for (data, amount) in all {
        let script = format!(
            "scalar(\"c\", #{{ diffusivity: 0.01, {data} }}); monitor(\"c\", |flow| flow.amount(\"c\"));"
        );
        let bench = Bench::new(&square(4, 0.1, SHORT), &script);
        let fixed = bench.run(&[]);
        assert_near(fixed.get("c") / amount, 1.0, 2e-3);
        assert!(
            fixed.warns("case.rhai:1") && fixed.warns("finer than the cells"),
            "{}",
            fixed.0
        );
        let adapted = bench.run(&["grid.adapt=(levels: 6, tolerance: 0.02)"]);
        assert_near(adapted.get("c") / amount, 1.0, 2e-3);
        assert!(!adapted.warns("finer than the cells"), "{}", adapted.0);
    }
}

#[test]
fn a_seed_of_noise_is_no_feature() {
    let script =
        "boundary(\"all\", periodic()); initial(|x, y| [1 + 1e-6 * sin(9871 * x + 7919 * y), 0]);";
    let run = Bench::new(&square(4, 0.1, SHORT), script).run(&[]);
    assert!(!run.warns("finer than the cells"), "{}", run.0);
}

#[test]
fn a_narrow_patch_of_a_wall_reacts_with_its_own_width() {
    let script = "scalar(\"c\", #{ diffusivity: 1e3, on: #{ top: value(1), bottom: flux(|p| if abs(p.x - 0.31) < 0.004 { -p.c } else { 0 }) } });
        monitor(\"uptake\", |flow| -flow.transfer(\"c\", \"bottom\"));";
    assert_near(
        Bench::new(&square(4, 1.0, STEADY), script)
            .run(&[])
            .get("uptake"),
        0.008,
        1e-6,
    );
}

#[test]
fn a_porous_slab_has_darcys_drop_wherever_it_lies() {
    let script = "import \"rheology\" as rheology;
        boundary(\"all\", slip()); boundary(\"left\", velocity([1, 0])); boundary(\"right\", outflow());
        let from = params.a[0]; let width = params.a[1];
        forcing(rheology::brinkman(|x, y| if x > from && x < from + width { 1000 } else { 0 }));
        monitor(\"drop\", |flow| flow.pressure(-0.99, 0) / (1000 * width));
        monitor(\"stirring\", |flow| flow.greatest(|p| hypot(p.u - 1, p.v)));";
    let bench = Bench::new(&square(8, 0.01, STEADY), script);
    for slab in ["[0.03, 0.02]", "[-0.4, 0.6]"] {
        for grid in ["method.degree=3", "grid.adapt.levels=4"] {
            let run = bench.run(&[&format!("params.a={slab}"), grid]);
            assert_near(run.get("drop"), 1.0, 1e-3);
            assert_near(run.get("stirring"), 0.0, 2e-3);
        }
    }
}

/// Mirrored in a slip side, the gap is half of a slit, whose flow is π w² Δp/(32 μ) (Roscoe 1949).
#[test]
fn a_gap_between_a_tip_and_a_side_is_announced_or_resolved() {
    let script = "body(\"gate\", #{ shape: polyline([[0.03, -1], [0.03, 0.98]]) });
        boundary(\"top\", slip()); boundary(\"left\", pressure(1)); boundary(\"right\", outflow());
        monitor(\"ratio\", |flow| flow.flux(\"right\") / (PI * 0.04**2 / 64));";
    let bench = Bench::new(&square(10, 1.0, STEADY), script);
    assert!(bench.run(&[]).warns("the flow through it is not resolved"));
    let adapted = bench.run(&[
        "grid.adapt=(levels: 10, tolerance: 0.003)",
        "method.degree=3",
    ]);
    assert_near(adapted.get("ratio"), 1.0, 0.02);
}

#[test]
fn a_wedge_has_one_lift_however_it_is_written() {
    let script = "let shape = switch params.a {
            0 => polygon([[-0.5, -0.04], [0.5, 0], [-0.5, 0.04]]),
            1 => level_set(|x, y| max(abs(y) - 0.04 * (0.5 - x), -0.5 - x)),
            _ => level_set(|x, y| y - 0.04 * (0.5 - x)).intersection(level_set(|x, y| -y - 0.04 * (0.5 - x))).intersection(level_set(|x, y| -0.5 - x)),
        };
        body(\"b\", #{ shape: shape.rotated(-0.2), at: [0.013, 0.021] });
        boundary(\"all\", far_field([1, 0])); monitor(\"lift\", |flow| flow.force(\"b\")[1]);";
    let bench = Bench::new(&square(12, 0.02, STEADY), script);
    let [polygon, level_set, crossing] =
        [0, 1, 2].map(|a| bench.run(&[&format!("params.a={a}")]).get("lift"));
    assert_near(level_set / polygon, 1.0, 2e-3);
    assert_near(crossing / polygon, 1.0, 2e-3);
}
