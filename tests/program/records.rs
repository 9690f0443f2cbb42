//! Tracers, averages, and what is made of several runs.

use crate::support::*;

#[test]
fn tracers_and_averages_are_third_order_and_are_stored() {
    let script = "body(\"b\", #{ shape: disk(0.2), motion: oscillate([0.1, 0], 1) });
        manufactured(#{ velocity: |x, y, t| [-y * (1 + t * t) + params.a, x * (1 + t * t)] });
        tracers(\"ring\", [[0.6, 0], [0.95, -0.95]]);
        average(\"v\", 0.33, |p| p.v * exp(p.t));
        monitor(\"miss\", |flow| { let at = flow.tracers(\"ring\")[0]; let turn = flow.t + flow.t**3 / 3; hypot(at[0] - 0.6 * cos(turn), at[1] - 0.6 * sin(turn)) });
        monitor(\"left\", |flow| if flow.tracers(\"ring\")[1] == () { 1 } else { 0 });
        report(|run| #{ mean: abs(run.flow.average(\"v\", 0.7, 0.1) - 0.7 * (2 * exp(1) - (0.33**2 - 0.66 + 3) * exp(0.33)) / 0.67) });";
    let bench = Bench::new(&square(8, 0.1, "end: 1"), script).with(
        "again.rhai",
        "monitor(\"x\", |flow| flow.tracers(\"ring\")[0][0]);",
    );
    let [coarse, fine] = ["time.step=0.025", "time.step=0.0125"].map(|step| bench.run(&[step]));
    for name in ["miss", "mean"] {
        assert!(
            order(coarse.get(name), fine.get(name)) > 2.5 && fine.get(name) < 1e-4,
            "{name}: {} then {}",
            coarse.get(name),
            fine.get(name)
        );
    }
    assert!(
        fine.get("left") == 1.0
            && bench
                .text("out/case/tracers.pvd")
                .contains("tracers_00001.vtu")
    );
    let again = Summary(
        serde_json::from_str(
            &bench.expect(0, &["post", "out/case", "--script", "again.rhai", "--json"]),
        )
        .unwrap(),
    );
    assert_near(again.get("x"), 0.6 * (4.0_f64 / 3.0).cos(), 1e-4);
}

#[test]
fn post_adds_to_a_sweeps_table() {
    let bench = Bench::new(
        &square(4, 1.0, STEADY),
        "boundary(\"all\", velocity([params.a, 0]));",
    )
    .with(
        "more.rhai",
        "monitor(\"twice\", |flow| round(2 * flow.velocity(0, 0)[0]));",
    );
    bench.expect(
        0,
        &["sweep", "case", "--vary", "params.a=1,4", "--out", "all"],
    );
    bench.expect(0, &["post", "all", "--script", "more.rhai"]);
    let table = bench.text("all/sweep.csv");
    assert!(
        table.contains("twice") && table.lines().last().unwrap().contains(",8"),
        "{table}"
    );
}

#[test]
fn a_study_ends_with_an_estimate_that_holds_the_true_value() {
    let bench = Bench::empty();
    bench.expect(
        0,
        &[
            "converge",
            "heated-cavity",
            "--degrees",
            "2,3,4",
            "--out",
            "study",
        ],
    );
    let table = bench.text("study/estimates.csv");
    let row: Vec<f64> = table
        .lines()
        .nth(1)
        .unwrap()
        .split(',')
        .filter_map(|cell| cell.parse().ok())
        .collect();
    assert!(
        (row[0] - 2.244_82).abs() < row[1] + 1e-5 && row[1] < 0.01,
        "{table}"
    );
}

#[test]
fn the_phases_of_a_run_add_up_to_the_whole() {
    for (case, end) in [
        ("drafting-disks", "time.end=0.01"),
        ("mixing", "time.end=0.05"),
    ] {
        let run = builtin(case, &[end]).0;
        let phases = run["seconds_by_phase"]
            .as_object()
            .unwrap()
            .values()
            .map(|seconds| seconds.as_f64().unwrap());
        assert_near(
            phases.sum::<f64>() / run["seconds"].as_f64().unwrap(),
            1.0,
            1e-6,
        );
    }
}

#[test]
fn a_mean_counts_only_the_time_in_the_fluid() {
    let script = "body(\"a\", #{ shape: disk(0.3), at: [-0.5, 0], motion: translate(1, 0) });
        boundary(\"all\", far_field([1, 0])); initial([1, 0]); average(\"t\", 0, |p| p.t);
        report(|run| #{ ahead: run.flow.average(\"t\", 0.2, 0), behind: run.flow.average(\"t\", -0.5, 0), left: run.flow.average(\"t\", -0.6, 0.8) });";
    let bench = Bench::new(&square(8, 0.1, "end: 0.8, step: 0.02"), script);
    // The box that follows the body leaves two of the points behind.
    for (grid, behind, left) in [
        ("method.degree=3", 0.55, 0.4),
        ("grid.follow=(body: \"a\")", 0.4, 0.2),
    ] {
        let run = bench.run(&[grid]);
        assert_near(run.get("ahead"), 0.2, 0.005);
        assert_near(run.get("behind"), behind, 0.005);
        assert_near(run.get("left"), left, 0.005);
    }
}

#[test]
fn a_mean_keeps_the_sides_of_a_thin_wall_apart() {
    let script = "body(\"wall\", #{ shape: plate(9), at: [0, 0.1] });
        body(\"b\", #{ shape: disk(0.2), at: [0, 0.6], motion: translate(1, 0) });
        boundary(\"left\", outflow()); boundary(\"right\", outflow());
        scalar(\"c\", #{ diffusivity: 0.01, initial: |x, y| if y > 0.1 { 1 } else { 0 } }); average(\"c mean\", 0, |p| p.c);
        report(|run| #{ above: run.flow.average(\"c mean\", 0.1, 0.103), below: run.flow.average(\"c mean\", 0.1, 0.097) });";
    let bench = Bench::new(&square(8, 1.0, "end: 0.2, step: 0.02"), script);
    for grid in [
        "method.degree=3",
        "grid.follow=(body: \"b\")",
        "grid.adapt.levels=2",
    ] {
        let run = bench.run(&[grid]);
        assert_near(run.get("above"), 1.0, 1e-4);
        assert_near(run.get("below"), 0.0, 1e-4);
    }
}

#[test]
fn a_mean_has_what_only_later_grids_resolve() {
    let script = "let bump = |x, y| exp(-((x - 0.13)**2 + (y - 0.2)**2) / 0.01);
        scalar(\"c\", #{ diffusivity: 0, source: |x, y, t| max(t - 0.2, 0) * bump.call(x, y) }); average(\"c mean\", 0, |p| p.c);
        report(|run| #{ mean: run.flow.average(\"c mean\", 0.13, 0.2) });";
    let run = Bench::new(&square(4, 1.0, "end: 1, step: 0.02"), script)
        .run(&["grid.adapt=(levels: 4, tolerance: 0.003)"]);
    assert_near(run.get("mean") / (0.8_f64.powi(3) / 6.0), 1.0, 0.005);
}

#[test]
fn a_restart_brings_back_what_a_body_holds_and_says_what_it_lacks() {
    let script = "body(\"a\", #{ shape: disk(0.3), at: [-0.3, 0], motion: [translate(1, 0), spin(params.a)] });
        boundary(\"all\", far_field([1, 0])); initial([1, 0]);
        surface(\"G\", #{ on: \"a\", initial: |x, y| if params.a > 0 { 1 + y } else { 0 } });
        scalar(\"T\", #{ diffusivity: 0.01, initial: 2, on: #{ a: conducts(#{ initial: if params.a > 0 { 5 } else { 0 }, resistance: 1e9 }) } });
        monitor(\"miss\", |flow| flow.wall(\"a\").reduce(|most, own| max(most, abs(own.G - 1 - own.y)), 0));
        monitor(\"inside\", |flow| flow.value(\"T\", flow.position(\"a\")[0], 0));
        monitor(\"outside\", |flow| flow.greatest(|p| abs(p.T - 2)));";
    let bench = Bench::new(&square(16, 0.1, "end: 0.6, step: 0.03"), script);
    bench.expect(0, &["run", "case", "--set", "params.a=1", "--out", "first"]);
    let again = |grid: &str| {
        let arguments = [
            "run",
            "case",
            "--json",
            "--start-from",
            "first",
            "--set",
            "time.end=1e-3",
            "--set",
            grid,
        ];
        Summary(serde_json::from_str(&bench.expect(0, &arguments)).unwrap())
    };
    let same = again("method.degree=3");
    assert_near(same.get("miss"), 0.0, 0.01);
    assert_near(same.get("inside"), 5.0, 1e-3);
    assert_near(same.get("outside"), 0.0, 1e-3);
    assert!(same.warns("had a body where") && !same.warns("does not cover"));
    assert!(again("grid.x=(-1, 3)").warns("does not cover 52 %"));
}

/// The plate moves with the stream, and the seam from its tip sweeps over the points.
#[test]
fn a_mean_does_not_feel_a_seam_that_passes() {
    let script = "boundary(\"all\", far_field([0, 1])); initial([0, 1]);
        body(\"a\", #{ shape: plate(0.6), at: [-0.3, 0.05], motion: translate(0, 1) });
        average(\"m\", 0, |p| p.t);
        report(|run| {
            let worst = 0;
            for k in 0..20 { worst = max(worst, abs(run.flow.average(\"m\", 0.45, 0.01 * k) - 0.05)); }
            #{ worst: worst }
        });";
    let run = Bench::new(&square(8, 0.1, "end: 0.1, step: 0.02"), script).run(&[]);
    assert_near(run.get("worst"), 0.0, 1e-6);
}

/// Stokes's layer under a lid that swings, and Couette's flow under one that does not.
#[test]
fn a_run_stops_once_a_monitor_repeats_or_stays() {
    let script = r#"boundary("left", periodic()); boundary("right", periodic());
        boundary("top", velocity(|x, y, t| [cos(params.a * t), 0]));
        monitor("u", |flow| flow.velocity(0, 0)[0]);
        if params.a > 0 { report(|run| #{ amplitude: run.series("u").cycles(2).spectrum()[2][1] }); }"#;
    let bench = Bench::new(&square(6, 1.0, "end: 100, step: 0.05"), script);
    let settled = bench.run(&["time.until=Settled(\"u\",1e-4)"]);
    assert!(settled.0["time"].as_f64().unwrap() < 10.0, "{}", settled.0);
    assert_near(settled.get("u"), 0.5, 1e-4);

    // At the middle the amplitude is 1/|2 cosh √(iω)|.
    let periodic = bench.run(&["params.a=2", "time.until=Periodic(\"u\",1e-3)"]);
    assert!(
        periodic.0["time"].as_f64().unwrap() < 20.0,
        "{}",
        periodic.0
    );
    assert_near(
        periodic.get("amplitude"),
        0.5 / 1_f64.sinh().hypot(1_f64.cos()),
        5e-4,
    );

    let short = bench.run(&["time.end=1", "time.until=Settled(\"u\",1e-4)"]);
    assert!(short.warns("did not settle"));
    let output = bench.call(&["run", "case", "--set", "time.until=Settled(\"v\",1e-4)"]);
    assert!(output.status.code() == Some(2) && stderr(&output).contains("monitor"));
}

/// The flow is u = (x − 0.3)(y + 1), so the shear on the floor changes sign at x = 0.3.
#[test]
fn a_sides_pieces_and_a_zero_give_a_point_of_separation() {
    let script = r#"import "samples" as samples;
        manufactured(#{ velocity: |x, y| [(x - 0.3) * (y + 1), -(y + 1)**2 / 2] });
        report(|run| {
            let floor = run.flow.wall("bottom");
            let zeros = samples::zeros(|x| run.flow.velocity(x, -0.9)[0], -1, 1);
            let miss = floor.reduce(|most, own| max(most, abs(own.shear + 2 * (own.x - 0.3))), 0);
            #{ zero: zeros[0], zeros: zeros.len(), miss: miss, length: floor[-1].s + floor[-1].length / 2, first: floor[0].x }
        });"#;
    let run = Bench::new(&square(5, 2.0, STEADY), script).run(&[]);
    assert_near(run.get("zero"), 0.3, 1e-8);
    assert_near(run.get("miss"), 0.0, 1e-7);
    assert_near(run.get("length"), 2.0, 1e-12);
    assert!(run.get("zeros") == 1.0 && run.get("first") > 0.9);
}

#[test]
fn runs_that_do_not_differ_give_no_uncertainty() {
    let script =
        r#"boundary("top", velocity([1, 0])); monitor("u", |flow| flow.velocity(0, 0)[0]);"#;
    let bench = Bench::new(&square(4, 1.0, "end: 0.1, step: 0.05"), script);
    let adapt = "grid.adapt=(levels:1)";
    bench.expect(
        0,
        &[
            "converge",
            "case",
            "--set",
            adapt,
            "--tolerances",
            "1e-8,1e-9,1e-10",
        ],
    );
    let table = bench.text("out/case-converge/estimates.csv");
    assert!(
        table.lines().nth(1).unwrap().contains(",,\"unknown"),
        "{table}"
    );
}
