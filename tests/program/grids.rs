//! Any degree, and grids that follow a body or adapt.

use crate::support::*;

#[test]
fn the_moving_vortex_converges_at_more_than_the_degree() {
    for (degree, cells, step) in [(3, [12, 24], 0.2), (4, [9, 18], 0.12)] {
        let error = |n: i32| {
            let changes = [
                format!("method.degree={degree}"),
                format!("grid.cells=({n},{n})"),
                format!("time.step_per_h={step}"),
            ];
            builtin(
                "moving-vortex",
                &[&changes[0], &changes[1], &changes[2], "time.end=0.15"],
            )
            .get("velocity_l2")
        };
        let [coarse, fine] = cells.map(error);
        assert!(
            order(coarse, fine) >= f64::from(degree) + 0.5,
            "degree {degree}: {coarse} then {fine}"
        );
    }
    let sixth = builtin(
        "moving-vortex",
        &[
            "method.degree=6",
            "grid.cells=(13,13)",
            "time.step_per_h=0.04",
            "time.end=0.012",
        ],
    );
    assert!(
        sixth.get("velocity_l2") < 1e-6 && !sixth.warns("sparse LU"),
        "{}",
        sixth.0
    );
}

#[test]
fn a_followed_vortex_keeps_its_order() {
    let errors = |follow| {
        ["grid.cells=(24,24)", "grid.cells=(48,48)"].map(|cells| {
            builtin(
                "moving-vortex",
                &[follow, cells, "time.step_per_h=0.1", "time.end=0.1"],
            )
            .get("velocity_l2")
        })
    };
    let [coarse, fine] = errors("grid.follow=(body: \"disk\")");
    assert!(order(coarse, fine) >= 2.8, "{coarse} then {fine}");
    // A grid that turns has grad-div, which lowers the error on the coarse grid most.
    let turned = errors("grid.follow=(body: \"disk\", turns: true)");
    assert!(
        turned[0] < 1.2 * coarse && turned[1] < 1.2 * fine,
        "{turned:?} against {coarse} and {fine}"
    );
}

#[test]
fn a_followed_foil_has_the_fixed_ones_loads_and_a_far_body_changes_nothing() {
    let script = "let v = params.a;
        body(\"foil\", #{ shape: naca(\"0012\", 1).rotated(-0.17), at: [-0.5, 0.04], motion: if v == 0 { [] } else { translate(0, v) } });
        boundary(\"all\", velocity([1, v])); boundary(\"right\", outflow()); initial([1, v]);
        monitor(\"lift\", |flow| flow.force(\"foil\")[1]);";
    let settings = square(20, 0.002, "end: 0.2, step: 0.01");
    let fixed = Bench::new(&settings, script).run(&[]).get("lift");
    assert_near(
        Bench::new(&settings, script)
            .run(&["params.a=0.25", "grid.follow.body=foil"])
            .get("lift")
            / fixed,
        1.0,
        1e-6,
    );
    let far = format!(
        "{script} body(\"far\", #{{ shape: disk(0.05), at: [5, 5], motion: translate(1e-12, 0) }});"
    );
    assert_near(
        Bench::new(&settings, &far).run(&[]).get("lift") / fixed,
        1.0,
        1e-3,
    );
}

#[test]
fn the_error_in_the_loads_follows_the_tolerance() {
    let error = |tolerance: f64| {
        let adapt = format!("grid.adapt=(levels: 7, tolerance: {tolerance:e})");
        let run = builtin(
            "cylinder-2d1",
            &[
                "grid.refine=[]",
                "grid.cells=(22,4)",
                "method.degree=2",
                &adapt,
            ],
        );
        (run.get("drag") - 5.579_535_2).hypot(run.get("lift") - 0.010_618_9) / 5.579_535_2
    };
    let errors = [1e-2, 1e-3, 1e-4].map(|tolerance| (error(tolerance), tolerance));
    assert!(
        errors
            .iter()
            .all(|(error, tolerance)| *error < 3.0 * tolerance)
            && errors[2].0 < 0.3 * errors[1].0,
        "{errors:?}"
    );
    let short = builtin(
        "cylinder-2d1",
        &[
            "grid.refine=[]",
            "grid.cells=(22,4)",
            "method.degree=2",
            "grid.adapt=(levels: 2, tolerance: 1e-4)",
        ],
    );
    assert!(
        short.warns("stops short of its tolerance at 2 levels"),
        "{}",
        short.0
    );
}

const STIRRED: &str =
    "body(\"rod\", #{ shape: disk(0.25), motion: rigid(|t| [0.4 * (1 - cos(t)), 0], 0), at: [-0.4, 0] });
    scalar(\"c\", #{ diffusivity: 0.01, initial: |x, y| 1 + tanh(5 * y) });
    monitor(\"drag\", |flow| flow.force(\"rod\")[0]); monitor(\"amount\", |flow| flow.amount(\"c\"));
    monitor(\"u\", |flow| flow.velocity(0.1, 0.6)[0]);
    report(|run| #{ drift: run.series(\"amount\").max() / run.series(\"amount\").min() - 1 });";

#[test]
fn new_grids_keep_a_scalars_total_and_the_loads_and_resume_to_the_same_bytes() {
    let bench = Bench::new(&square(6, 0.1, "end: 1.25, step: 0.03125"), STIRRED);
    let adapt = "grid.adapt=(levels: 2, tolerance: 2e-3)";
    let (adapted, fine) = (
        bench.run(&[adapt]),
        bench.run_case("case", &["grid.cells=(24,24)"]),
    );
    assert!(
        adapted.get("drift") < 1e-12
            && adapted.0["unknowns"].as_u64() < fine.0["unknowns"].as_u64(),
        "{}",
        adapted.0
    );
    assert_near(adapted.get("drag") / fine.get("drag"), 1.0, 0.006);
    bench.expect(
        0,
        &[
            "run",
            "case",
            "--out",
            "parts",
            "--set",
            adapt,
            "--set",
            "time.end=1",
        ],
    );
    bench.expect(
        0,
        &[
            "run",
            "case",
            "--out",
            "whole",
            "--set",
            adapt,
            "--set",
            "time.end=1",
        ],
    );
    assert_eq!(
        bench.text("parts/monitors.csv"),
        bench.text("whole/monitors.csv")
    );
    bench.expect(
        0,
        &["run", "case", "--out", "parts", "--set", adapt, "--resume"],
    );
    assert_eq!(
        bench.text("parts/monitors.csv"),
        bench.text("out/case/previous/monitors.csv")
    );
}

#[test]
fn a_body_takes_its_refinement_with_it() {
    let script = "body(\"b\", #{ shape: disk(0.15), at: [-0.6, 0], motion: translate(1, 0), refine: params.a }); monitor(\"drag\", |flow| flow.force(\"b\")[0]);";
    let bench = Bench::new(&square(10, 0.2, "end: 3"), script);
    // Its way must be long against the stretch that is refined ahead of it.
    let run = |refinement: &str| bench.run(&["grid.x=(-1, 3)", "grid.cells=(20, 10)", refinement]);
    let own = run("params.a=2");
    let everywhere = run("grid.refine=[(x: (-0.8, 2.6), y: (-0.2, 0.2), levels: 2)]");
    assert_near(own.get("drag") / everywhere.get("drag"), 1.0, 0.005);
    assert!(own.0["unknowns"].as_u64() < everywhere.0["unknowns"].as_u64());
}

#[test]
fn a_run_starts_from_another_on_any_grid_and_its_copy_repeats_it() {
    let script =
        "body(\"b\", #{ shape: plate(0.8).rotated(0.4) }); boundary(\"top\", velocity(|x, y| [(1 - x**2)**2, 0]));
        scalar(\"c\", #{ diffusivity: 1, on: #{ top: value(1), bottom: value(0) } });
        monitor(\"u\", |flow| flow.velocity(0.1, 0.6)[0]); monitor(\"c\", |flow| flow.value(\"c\", 0.1, 0.6));";
    let bench = Bench::new(&square(16, 0.1, STEADY), script);
    let steady = bench.run(&[]);
    let changes = [
        "time=(end: 0.01, step: 0.005)",
        "method.degree=3",
        "grid.cells=(11,13)",
    ]
    .into_iter()
    .flat_map(|change| ["--set", change]);
    let arguments: Vec<&str> = [
        "run",
        "case",
        "--start-from",
        "out/case",
        "--out",
        "next",
        "--json",
    ]
    .into_iter()
    .chain(changes)
    .collect();
    let next = Summary(serde_json::from_str(&bench.expect(0, &arguments)).unwrap());
    for name in ["u", "c"] {
        assert_near(next.get(name), steady.get(name), 0.005);
    }
    std::fs::remove_dir_all(bench.path("out")).unwrap();
    assert_eq!(bench.run_case("next/case", &[]).get("u"), next.get("u"));
}

#[test]
fn a_body_that_is_never_in_the_box_is_warned_of() {
    let script = "body(\"b\", #{ shape: disk(0.3).moved(params.a, 0), motion: translate(-2, 0) });
        boundary(\"all\", far_field([0, 0]));";
    let bench = Bench::new(&square(8, 0.1, "end: 0.5, step: 0.05"), script);
    assert!(bench.run(&["params.a=50"]).warns("has no wall"));
    assert!(
        bench
            .run(&["params.a=50", "grid.follow.body=b"])
            .warns("has no wall")
    );
    assert!(!bench.run(&["params.a=1.5"]).warns("has no wall"));
}
