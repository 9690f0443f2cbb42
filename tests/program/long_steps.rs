//! Steps beyond the limit of explicit convection.

use crate::support::*;

/// A vortex in a stream, with a patch of cells that it has no need of.
const SETTINGS: &str = "(grid: (x: (-1, 1), y: (-1, 1), cells: (6, 6), refine: [(x: (0.1, 0.12), y: (0.1, 0.12), levels: 5)]), fluid: (viscosity: 0.002), time: (end: 1), method: (degree: 4), output: (checkpoint_every: 0.5))";
const VORTEX: &str = r#"manufactured(#{ velocity: |x, y, t| [1 + 0.3 * sin(x - t) * cos(y), -0.3 * cos(x - t) * sin(y)] });
    monitor("u", |flow| flow.velocity(0.11, 0.11)[0]);"#;

#[test]
fn the_smallest_cell_does_not_set_the_step() {
    let bench = Bench::new(SETTINGS, VORTEX);
    let long = bench.run(&[]);
    let explicit = bench.run(&["time.cfl=1", "time.end=0.1"]);
    let steps = |summary: &Summary| summary.0["substeps"].as_f64().unwrap();
    assert!(
        steps(&long) < 2.5 * steps(&explicit),
        "{} {}",
        steps(&long),
        steps(&explicit)
    );
    assert!(long.get("velocity_l2") < 1e-5);
}

#[test]
fn a_run_with_long_steps_resumes_to_the_same_bytes() {
    let bench = Bench::new(SETTINGS, VORTEX);
    bench.run(&[]);
    let whole = bench.text("out/case/monitors.csv");
    std::fs::write(bench.path("out/case/checkpoint.bin"), "torn").unwrap();
    let resumed = bench.call(&["run", "case", "--resume"]);
    assert!(
        stderr(&resumed).contains("resuming from t = 0.5"),
        "{}",
        stderr(&resumed)
    );
    assert_eq!(bench.text("out/case/monitors.csv"), whole);
}

/// With a small patch of very fine cells, the disturbance of a cylinder's wake grows as `stability` says.
#[test]
fn long_steps_do_not_damp_a_wake_that_begins_to_swing() {
    let settings = "(grid: (x: (-4, 12), y: (-4, 4), cells: (16, 8), refine: [(x: (-1, 1), y: (-1, 1), levels: 1), (x: (0, 0.01), y: (1, 1.01), levels: 5)]), fluid: (viscosity: 0.015), time: (end: 60), method: (degree: 3))";
    let script = r#"body("c", #{ shape: disk(0.5), wall: sliding(|x, y, t| [-1e-6 * y * exp(-t), 1e-6 * x * exp(-t)]) });
        boundary("all", slip()); boundary("left", velocity([1, 0])); boundary("right", outflow());
        monitor("v", |flow| flow.velocity(3, 0)[1]);"#;
    let bench = Bench::new(settings, script);
    let modes: serde_json::Value = serde_json::from_str(&bench.expect(
        0,
        &[
            "stability",
            "case",
            "--json",
            "--modes",
            "1",
            "--out",
            "modes",
        ],
    ))
    .unwrap();
    bench.expect(0, &["run", "case", "--start-from", "modes"]);
    let text = bench.text("out/case/monitors.csv");
    let rows: Vec<Vec<f64>> = text
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|own| own.parse().unwrap()).collect())
        .collect();
    let extremes: Vec<&Vec<f64>> = rows
        .windows(3)
        .filter(|own| own[1][0] > 25.0 && (own[1][1] - own[0][1]) * (own[2][1] - own[1][1]) < 0.0)
        .map(|own| &own[1])
        .collect();
    let swing = |k: usize| (extremes[k + 1][1] - extremes[k][1]).abs();
    let growth = (swing(4) / swing(0)).ln() / (extremes[4][0] - extremes[0][0]);
    assert!(rows.len() < 1500, "{}", rows.len());
    assert_near(
        growth,
        modes["eigenvalues"][0]["growth"].as_f64().unwrap(),
        2e-3,
    );
}
