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
