//! Geometry that must simply work.

use crate::support::*;
use std::f64::consts::PI;

const POISEUILLE: &str = "
    let flow = |x, y| [(params.a[1] - y) * (y - params.a[0]), 0];
    boundary(\"left\", velocity(flow)); boundary(\"right\", outflow());
    exact(#{ velocity: flow, pressure: |x, y| -0.2 * x });";

#[test]
fn channel_flow_is_exact_between_walls_on_and_beside_grid_lines() {
    let walls = [
        "level_set(|x, y| (params.a[1] - y) * (y - params.a[0]))",
        "rectangle(3, params.a[1] - params.a[0]).moved(0, (params.a[0] + params.a[1]) / 2).outside()",
    ];
    for shape in walls {
        let bench = Bench::new(
            &square(8, 0.1, STEADY),
            &format!("body(\"walls\", #{{ shape: {shape} }}); {POISEUILLE}"),
        );
        for sides in [
            "[-0.5, 0.5]",
            "[-0.500000000001, 0.500000000001]",
            "[-0.499999999999, 0.499999999999]",
            "[-0.50000001, 0.625]",
            "[-1, 1]",
            "[-1, 0.3]",
            "[-0.05, 0.1]",
        ] {
            let run = bench.run(&[&format!("params.a={sides}"), "grid.cells=(5,8)"]);
            // A channel within one cell is kept regular by a trace of stiffness.
            let within = if sides == "[-0.05, 0.1]" { 1e-6 } else { 1e-9 };
            assert!(
                run.get("velocity_l2") < within && run.get("pressure_l2") < within,
                "{shape} {sides}: {}",
                run.0
            );
        }
    }
    assert!(
        Bench::new(&square(3, 0.1, STEADY), POISEUILLE)
            .run(&["params.a=[-1, 1]"])
            .get("velocity_l2")
            < 1e-13
    );
}

#[test]
fn corners_cusps_gaps_and_pockets_keep_a_manufactured_flow() {
    let scenes = [
        (
            "[naca(\"0030\", 1.6).moved(-0.8, 0).rotated(0.2)]",
            0.680_883 * 0.3 * 1.6 * 1.6,
        ),
        (
            "[polygon([[-0.6, -0.6], [0.6, -0.6], [0.6, 0.6], [0, -0.1], [-0.6, 0.6]])]",
            1.02,
        ),
        (
            "[disk(0.4).moved(-0.4, 0), disk(0.4).moved(0.4, 0)]",
            0.32 * PI,
        ),
        (
            "[disk(0.4).moved(-0.41, 0.03), disk(0.4).moved(0.41, 0.03)]",
            0.32 * PI,
        ),
        (
            "[disk(0.4).moved(-0.6, -0.6), disk(0.5).moved(1, 0.2)]",
            0.285 * PI,
        ),
        ("[disk(0.8).minus(disk(0.4))]", 0.48 * PI),
        (
            "[rectangle(0.4, 3), rectangle(0.5, 0.5).moved(0.45, -0.75)]",
            1.05,
        ),
        (
            "[level_set(|x, y| ln((hypot(x, y) - 0.2) / 0.3))]",
            0.25 * PI,
        ),
    ];
    for (shapes, area) in scenes {
        let script = format!(
            "for (shape, k) in {shapes} {{ body(\"b\" + k, #{{ shape: shape }}); }}
            manufactured(#{{ velocity: |x, y| [sin(x) * cos(y), -cos(x) * sin(y)], pressure: |x, y| x * y }});
            monitor(\"solid\", |flow| 4 - flow.integral(|p| 1));"
        );
        let run = Bench::new(&square(20, 0.1, STEADY), &script).run(&["grid.cells=(20,27)"]);
        assert!(
            run.get("velocity_l2") < 2e-5 && run.get("pressure_l2") < 2e-3,
            "{shapes}: {}",
            run.0
        );
        assert_near(run.get("solid"), area, 3e-5);
    }
}

#[test]
fn each_pocket_has_its_own_pressure_level_and_fluid_at_rest_stays_so() {
    let script = "body(\"wall\", #{ shape: rectangle(3, 0.5).rotated(0.1) }); forcing([0, -10]);
        monitor(\"speed\", |flow| sqrt(flow.integral(|p| p.u**2 + p.v**2)));
        monitor(\"upper\", |flow| flow.integral(|p| if p.y > 0 { p.pressure } else { 0 }));
        monitor(\"fall\", |flow| flow.pressure(0, 0.5) - flow.pressure(0, 0.9));";
    for time in [STEADY, "end: 1"] {
        let run = Bench::new(&square(16, 0.01, time), script).run(&["fluid.density=3"]);
        assert!(
            run.get("speed") < 1e-10 && run.get("upper").abs() < 1e-10,
            "{}",
            run.0
        );
        assert_near(run.get("fall"), 12.0, 1e-9);
    }
}

#[test]
fn a_body_enters_and_leaves_through_open_sides() {
    let script = "body(\"b\", #{ shape: disk(0.3), at: [-1.5, 0.1], motion: translate(1, 0) });
        boundary(\"all\", velocity([1, 0])); boundary(\"right\", outflow()); initial([1, 0]); exact(#{ velocity: [1, 0] });
        monitor(\"probe\", |flow| flow.velocity(0, 0)[0]); report(|run| #{ mean: run.series(\"probe\").mean() });";
    let bench = Bench::new(&square(16, 0.05, "end: 3, step: 0.05"), script);
    let run = bench.run(&[]);
    assert!(
        run.get("velocity_l2_total") < 1e-8
            && run.warns("missing")
            && bench.text("out/case/monitors.csv").contains("1.5,\n"),
        "{}",
        run.0
    );
    assert_near(run.get("mean"), 1.0, 1e-8);
}

#[test]
fn the_drag_is_smooth_as_a_disk_slides_across_a_cell() {
    // In a periodic channel the true drag does not depend on the disk's place.
    let drags: Vec<f64> = (0..50)
        .map(|k| {
            builtin(
                "periodic-channel",
                &[
                    &format!("params.x={}", 0.3 + 0.0006 * f64::from(k)),
                    "grid=(x: (0, 0.9), y: (-0.54, 0.54), cells: (30, 36))",
                ],
            )
            .get("drag")
        })
        .collect();
    let [least, greatest] =
        [f64::min, f64::max].map(|pick| drags.iter().copied().reduce(pick).unwrap());
    assert!(greatest / least - 1.0 < 5e-4, "{least} to {greatest}");
}

#[test]
fn units_do_not_matter() {
    let script = "let l = params.a[0]; let u = l / params.a[1];
        body(\"b\", #{ shape: flower(0.4 * l, 0.1 * l, 3), motion: [spin(u / l), translate(0.2 * u, 0)] });
        boundary(\"top\", velocity([u, 0])); monitor(\"drag\", |flow| flow.force(\"b\")[0] / (u * u * l));";
    let drag = |(length, time): (f64, f64)| {
        let changes = [
            format!("params.a=[{length:e}, {time:e}]"),
            format!("grid.x=(-{length:e}, {length:e})"),
            format!("grid.y=(-{length:e}, {length:e})"),
            format!("time.end={:e}", 0.4 * time),
        ];
        Bench::new(&square(20, 0.02 * length * length / time, "end: 1"), script)
            .run(&changes.each_ref().map(String::as_str))
            .get("drag")
    };
    let [metres, small, large] = [(1.0, 1.0), (1e-6, 1e-3), (1e3, 1e5)].map(drag);
    assert_near(small / metres, 1.0, 1e-6);
    assert_near(large / metres, 1.0, 1e-6);
}

#[test]
fn an_accelerated_body_and_stream_differ_by_the_displaced_mass() {
    let force = |script: &str| {
        let script = format!(
            "{script} boundary(\"all\", periodic()); monitor(\"f\", |flow| flow.force(\"b\")[0]);"
        );
        Bench::new(&square(32, 0.05, "end: 0.5, step: 0.025"), &script)
            .run(&[])
            .get("f")
    };
    let body = force("body(\"b\", #{ shape: disk(0.35), motion: rigid(|t| [-t**3, 0], 0) });");
    // The frame's force acts on the fluid alone here; a pressure gradient would add the displaced mass, π r² a.
    let stream = force("body(\"b\", #{ shape: disk(0.35) }); forcing(|x, y, t| [6 * t, 0]);");
    assert_near(stream / body, 1.0, 1e-3);
    let shaken = "body(\"b\", #{ shape: disk(0.35), motion: rigid(|t| [-t**3, 0], 0) }); body(\"box\", #{ shape: disk(0.8).outside() });";
    let streaming = "body(\"b\", #{ shape: disk(0.35) }); body(\"box\", #{ shape: disk(0.8).outside(), motion: rigid(|t| [t**3, 0], 0) });";
    assert_near(
        force(streaming) - force(shaken),
        PI * 0.35 * 0.35 * 3.0,
        5e-3,
    );
}

#[test]
fn a_step_that_is_too_long_is_split() {
    for scheme in ["time.scheme=Imex3", "time.scheme=Bdf3"] {
        let run = builtin(
            "moving-vortex",
            &[scheme, "time.step=0.5", "method.convection=SemiImplicit"],
        );
        assert!(
            run.warns("a wall would cross") && run.get("velocity_l2") < 5e-3 && run.0["steps"] == 2,
            "{}",
            run.0
        );
    }
    assert!(builtin("taylor-green", &["time.step=0.25"]).get("velocity_l2") < 2e-3);
}

#[test]
fn the_longest_step_that_a_wall_allows_is_stable_at_a_high_degree() {
    for (degree, cells) in [(4, 13), (5, 10), (6, 9)] {
        let (degree, cells) = (
            format!("method.degree={degree}"),
            format!("grid.cells=({cells},{cells})"),
        );
        let run = builtin("moving-vortex", &[&degree, &cells, "time.step=0.1"]);
        assert!(
            run.warns("a wall would cross") && run.get("velocity_l2") < 3e-4,
            "{}",
            run.0
        );
    }
}

#[test]
fn an_under_resolved_flow_stays_bounded_and_says_so() {
    let script = "body(\"b\", #{ shape: disk(0.3), at: [-0.2, 0.05], motion: oscillate([0, params.a], 0.5) });
        boundary(\"all\", slip()); boundary(\"left\", velocity([1, 0])); boundary(\"right\", outflow());
        monitor(\"energy\", |flow| flow.integral(|p| p.u**2 + p.v**2) / 4); report(|run| #{ peak: run.series(\"energy\").max() });";
    for changes in [
        &["params.a=0"][..],
        &["params.a=0.2"],
        &["time.step=0.04", "time.scheme=Bdf2"],
    ] {
        let run = Bench::new(&square(20, 1e-5, "end: 8"), script).run(changes);
        assert!(
            run.get("peak") < 4.0 && run.warns("under-resolved"),
            "{}",
            run.0
        );
    }
}

#[test]
fn a_trough_that_only_peeps_over_a_coarse_cells_side_is_found() {
    let script = "body(\"b\", #{ shape: flower(0.4188, 0.0952, 4), at: [-0.1696, 0.1623], motion: [translate(-0.0636, -0.39), spin(0.034)] });
        monitor(\"area\", |flow| flow.integral(|p| 1));
        report(|run| #{ least: run.series(\"area\").min(), most: run.series(\"area\").max() });";
    let run =
        Bench::new(&square(6, 0.05, "end: 0.04, step: 0.002"), script).run(&["grid.cells=(6,7)"]);
    for name in ["least", "most"] {
        assert_near(
            run.get(name),
            4.0 - std::f64::consts::PI * (0.4188 * 0.4188 + 0.5 * 0.0952 * 0.0952),
            1e-6,
        );
    }
}

proptest::proptest! {
    #![proptest_config(proptest::prelude::ProptestConfig { cases: 40, rng_seed: proptest::test_runner::RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn random_shapes_and_motions_keep_a_manufactured_flow(kind in 0..5_usize, n in [0.3..0.5, 0.25..0.4, -0.2..0.2, -0.2..0.2, -0.6..0.6, -0.6..0.6, -2.0..2.0_f64], cells in [16..24, 16..24], degree in 2..=6) {
        let [a, b, x, y, u, v, spin] = n;
        let shapes = [format!("ellipse({a}, {b})"), format!("rectangle(2 * {a}, 2 * {b})"), format!("flower({a}, {b} / 4, 4)"), format!("disk({a}).union(disk({b}).moved(0.3, 0.1))"), format!("disk({a} + 0.2).minus(disk({b}).moved(0.6, 0))")];
        let script = format!(
            "body(\"b\", #{{ shape: {}, at: [{x}, {y}], motion: [translate({u}, {v}), spin({spin})] }});
            manufactured(#{{ velocity: |x, y, t| [sin(2 * x + t) * cos(2 * y), -cos(2 * x + t) * sin(2 * y)], pressure: |x, y, t| sin(x + y - t) }});",
            shapes[kind]
        );
        let [nx, ny] = cells.map(|count| 2 * count / degree);
        let run = Bench::new(&square(16, 0.05, "end: 0.2, step: 0.025"), &script).run(&[&format!("grid.cells=({nx}, {ny})"), &format!("method.degree={degree}")]);
        proptest::prop_assert!(run.get("velocity_l2_total") < 5e-4 && run.get("pressure_l2") < 1e-2, "{}", run.0);
    }
}

#[test]
fn a_shape_wraps_round_periodic_sides_however_it_is_placed() {
    let settings = "(grid: (x: (0, 1), y: (0, 1), cells: (16, 16)), fluid: (viscosity: 1), time: (end: 1.5, step: 0.025))";
    for shape in [
        "disk(0.2).moved(0.85, 0.5)",
        "disk(0.2).moved(-6.1, 0.5).union(level_set(|x, y| y + 0.1))",
        "level_set(|x, y, t| hypot(x - 0.5 - t, y - 0.5) - 0.2)",
    ] {
        let script = format!(
            "boundary(\"left\", periodic()); boundary(\"right\", periodic()); body(\"b\", #{{ shape: {shape} }});
            monitor(\"area\", |flow| flow.integral(|p| 1)); report(|run| #{{ most: run.series(\"area\").max() }});"
        );
        assert_near(
            Bench::new(settings, &script).run(&[]).get("most"),
            1.0 - 0.04 * std::f64::consts::PI,
            1e-6,
        );
    }
}

#[test]
fn the_stresses_on_a_slip_wall_add_up_to_its_force() {
    let script = "body(\"b\", #{ shape: disk(0.4), wall: slip() }); boundary(\"all\", velocity([1, 0]));
        monitor(\"share\", |flow| flow.wall(\"b\").reduce(|sum, p| sum + p.length * (p.normal_stress * p.nx - p.shear * p.ny), 0) / flow.force(\"b\")[0]);";
    assert_near(
        Bench::new(&square(32, 1.0, "scheme: Steady"), script)
            .run(&[])
            .get("share"),
        1.0,
        0.01,
    );
}
