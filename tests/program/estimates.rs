//! Goals, uncertainties and far fields, against closed forms and published values.

use crate::support::*;
use serde_json::Value;
use std::f64::consts::{PI, TAU};

/// Between circles of radii 0.3 and 0.9, of which the first turns and is hot.
const COUETTE: &str = r#"body("in", #{ shape: disk(0.3), at: [0.03, 0.02], wall: sliding(|x, y| [-y, x]) });
    body("out", #{ shape: disk(0.9).outside(), at: [0.03, 0.02] });
    scalar("T", #{ diffusivity: 1, on: #{ "in": value(1), out: value(0) } });
    monitor("torque", |flow| flow.torque("in"));
    monitor("lift", |flow| flow.force("in")[1]);
    report(|run| { print("reported"); #{ heat: run.flow.transfer("T", "in"), v: run.flow.velocity(0.63, 0.02)[1] } });"#;

fn couette_numbers() -> [(&'static str, f64); 3] {
    [
        ("torque", -0.405 * PI),
        ("heat", TAU / 3_f64.ln()),
        ("v", 0.09375),
    ]
}

fn adaptive(goals: &str) -> String {
    format!(
        "(grid: (x: (-1, 1), y: (-1, 1), cells: (6, 6), adapt: (levels: 9, tolerance: 1e-4, goals: [{goals}])), fluid: (viscosity: 1), time: (scheme: Steady), method: (degree: 3))"
    )
}

fn summary(bench: &Bench, more: &[&str]) -> Value {
    serde_json::from_str(&bench.expect(0, &[&["run", "case", "--json"], more].concat())).unwrap()
}

/// A number's error and its uncertainty.
fn error(summary: &Value, name: &str, exact: f64) -> [f64; 2] {
    let value = summary["report"][name]
        .as_f64()
        .or(summary["monitors"][name].as_f64());
    [
        (value.unwrap() - exact).abs(),
        summary["uncertainty"][name].as_f64().unwrap(),
    ]
}

/// A row of estimates.csv: the estimate, its uncertainty, and the parts of the grid, the step and the box.
fn estimated(bench: &Bench, name: &str) -> [Option<f64>; 5] {
    let table = bench.text("out/case-converge/estimates.csv");
    assert!(table.starts_with("name,estimate,uncertainty,remark,grid,step,box\n"));
    let row: Vec<&str> = table
        .lines()
        .find(|line| line.starts_with(&format!("{name},")))
        .unwrap()
        .split(',')
        .collect();
    [1, 2, row.len() - 3, row.len() - 2, row.len() - 1].map(|k| row[k].parse().ok())
}

#[test]
fn goals_meet_their_tolerance_and_every_number_has_an_uncertainty() {
    let bench = Bench::new(&adaptive(r#""v", "torque""#), COUETTE);
    let found = summary(&bench, &[]);
    for (name, exact) in couette_numbers() {
        let [error, uncertainty] = error(&found, name, exact);
        assert!(
            error <= uncertainty && (name == "heat" || uncertainty <= 1e-4 * exact.abs()),
            "{name}: {error} {uncertainty}"
        );
    }
    assert!(bench.text("out/case/report.html").contains('±'));
    let again = bench.call(&["run", "case", "--resume"]);
    assert!(String::from_utf8_lossy(&again.stdout).contains('±'));
    assert!(stderr(&again).matches("reported").count() <= 2);
}

/// The tips of a plate converge no better at a higher degree. In an ellipse with its foci at them, it gives off 2π/ξ.
#[test]
fn the_error_at_a_sharp_edge_is_seen() {
    let script = r#"body("a", #{ shape: plate(0.8).rotated(0.4), at: [0.03, 0.02] });
        body("b", #{ shape: ellipse(0.4 * cosh(1.3), 0.4 * sinh(1.3)).rotated(0.4).outside(), at: [0.03, 0.02] });
        scalar("T", #{ diffusivity: 1, on: #{ a: value(1), b: value(0) } });
        monitor("heat", |flow| flow.transfer("T", "a"));"#;
    let bench = Bench::new(&adaptive(r#""heat""#), script);
    let [error, uncertainty] = error(
        &summary(&bench, &["--set", "grid.adapt.tolerance=3e-3"]),
        "heat",
        TAU / 1.3,
    );
    assert!(
        error <= uncertainty && uncertainty <= 3e-3 * 4.9,
        "{error} {uncertainty}"
    );
}

#[test]
fn a_goal_that_cannot_be_met_is_named() {
    assert!(
        Bench::new(&adaptive(r#""lift""#), COUETTE)
            .run(&["method.degree=4"])
            .warns("`lift` cannot be told from zero")
    );
    assert!(
        Bench::new(&adaptive(r#""v""#), COUETTE)
            .run(&["grid.adapt.levels=0"])
            .warns("the goal `v` is uncertain")
    );
    Bench::new(&adaptive(r#""torqe""#), COUETTE).fails(2, &["case.ron:1", "`torque`"]);
}

/// The front lies on the line between two cells, about which it is odd. Its value is from the channel's eigenfunctions.
#[test]
fn a_symmetry_does_not_hide_a_front() {
    let settings = "(grid: (x: (0, 50), y: (0, 1), cells: (100, 2), adapt: (levels: 4)), fluid: (viscosity: 10), time: (scheme: Steady), method: (degree: 3))";
    let script = r#"boundary("left", velocity(|x, y| [6 * y * (1 - y), 0])); boundary("right", outflow());
        scalar("c", #{ diffusivity: 1e-4, on: #{ left: value(|x, y| if y > 0.5 { 1 } else { 0 }) } });
        monitor("c40", |flow| flow.value("c", 40, 0.4));"#;
    assert_near(
        Bench::new(settings, script).run(&[]).get("c40"),
        0.08811,
        0.003,
    );
}

/// Gartling (1990) has it reattach at 6.10.
#[test]
fn the_walls_of_a_step_are_resolved() {
    let settings = "(grid: (x: (0, 30), y: (-0.5, 0.5), cells: (60, 2), adapt: (levels: 5, tolerance: 0.01)), fluid: (viscosity: 0.00125), time: (scheme: Steady), method: (degree: 3))";
    let script = r#"import "samples" as samples;
        boundary("left", velocity(|x, y| [max(24 * y * (0.5 - y), 0), 0])); boundary("right", outflow());
        monitor("x1", |flow| samples::zeros(|x| flow.vorticity(x, -0.5), 3, 9)[0]);"#;
    assert_near(Bench::new(settings, script).run(&[]).get("x1"), 6.10, 0.061);
}

const FAR: &str = "(grid: (x: (-16, 16), y: (-16, 16), cells: (4, 4), adapt: (levels: 9, tolerance: 1e-3)), fluid: (viscosity: 0.005), time: (scheme: Steady), method: (degree: 3))";

/// Mittal and Kumar (2003): at Re 200 and three times the stream's speed, the lift is −10.34 and there is all but no drag.
/// Unless its circulation is allowed for, this box gives a drag of 0.83.
#[test]
fn a_far_field_allows_for_the_circulation() {
    let script = r#"import "loads" as loads; body("c", #{ shape: disk(0.5), at: [0.4, 0.1], motion: spin(6) });
        boundary("all", far_field([1, 0])); loads::coefficients("c", 1, 1);"#;
    let found = Bench::new(FAR, script).run(&[]);
    assert_near(found.get("lift"), -10.34, 0.04);
    assert_near(found.get("drag"), 0.008, 0.005);
}

/// Fornberg (1980): 1.498 at Re 40.
#[test]
fn a_far_field_allows_for_the_wake_beside_a_mirror_too() {
    let script = r#"body("c", #{ shape: disk(0.5) }); boundary("all", far_field([1, 0])); boundary("bottom", slip());
        monitor("drag", |flow| 4 * flow.force("c")[0]);"#;
    let found = Bench::new(FAR, script).run(&[
        "fluid.viscosity=0.025",
        "grid.y=(0,16)",
        "grid.cells=(4,2)",
    ]);
    assert_near(found.get("drag"), 1.498, 0.008);
    assert!(found.warns("the far field is"));
}

#[test]
fn a_far_field_that_speeds_up_stays_uniform() {
    let script = r#"boundary("all", far_field(|x, y, t| [1 + t * t, 0])); initial([1, 0]);
        monitor("u", |flow| flow.velocity(0.8, 0.7)[0]);"#;
    assert_near(
        Bench::new(&square(4, 0.1, "end: 1"), script)
            .run(&[])
            .get("u"),
        2.0,
        1e-3,
    );
}

/// Stokes's drag is 6π μ a U.
#[test]
fn converge_alone_counts_the_box() {
    let settings = "(grid: (x: (0, 16), y: (-16, 16), cells: (2, 4), axisymmetric: true, adapt: (levels: 5, tolerance: 0.01)), fluid: (viscosity: 1e6), time: (scheme: Steady), method: (degree: 3))";
    let script = r#"body("a", #{ shape: disk(1) }); boundary("all", far_field([0, 1])); monitor("drag", |flow| flow.force("a")[1] / 6e6);"#;
    let bench = Bench::new(settings, script);
    bench.expect(0, &["converge", "case"]);
    let [Some(drag), Some(total), Some(grid), None, Some(of_box)] = estimated(&bench, "drag")
    else {
        panic!("a part is missing");
    };
    assert!((drag - PI).abs() <= total && total < 0.1 && of_box > 10.0 * grid);
    assert_near(total, grid + of_box, 1e-12);
    assert!(
        bench
            .expect(0, &["converge", "case", "--tolerances", "0.01,0.001"])
            .contains("the box is not counted")
    );
}

/// Stokes's layer, u = exp(−k y) cos(6 t − k y) with k² = 3/ν.
#[test]
fn converge_alone_counts_the_steps() {
    let settings = "(grid: (x: (0, 1), y: (0, 1), cells: (2, 4)), fluid: (viscosity: 0.12), time: (end: 1), method: (degree: 4))";
    let script = r#"let given = |x, y, t| [exp(-5 * y) * cos(6 * t - 5 * y), 0];
        initial(given); boundary("all", velocity(given)); boundary("left", periodic()); boundary("right", periodic());
        monitor("u", |flow| flow.velocity(0.3, 0.2)[0]);"#;
    let bench = Bench::new(settings, script);
    bench.expect(0, &["converge", "case"]);
    let [Some(u), Some(total), Some(_), Some(step), None] = estimated(&bench, "u") else {
        panic!("a part is missing");
    };
    assert!(
        (u - 5_f64.cos() / 1_f64.exp()).abs() <= total && total < 1e-3 && step > 0.0,
        "{u} {total}"
    );
    assert!(stderr(&bench.call(&["converge", "case", "--boxes", "1,2"])).contains("has none"));
}

/// Far from the body, its error counts for little unless a goal reads it there.
#[test]
fn in_time_the_grid_is_refined_where_the_goals_read() {
    let settings = "(grid: (x: (-4, 4), y: (-4, 4), cells: (6, 6), adapt: (levels: 4, tolerance: 0.003)), fluid: (viscosity: 0.01), time: (end: 0.05), method: (degree: 2))";
    let script = r#"body("a", #{ shape: disk(0.15), at: [-3, -3], wall: sliding(|x, y| [-y, x]) });
        fn swirl(x, y, t) { let s = 1 + 0.16 * t; exp(-4 * ((x - 2)**2 + (y - 2)**2) / s) / (s * s) }
        initial(|x, y| [(2 - y) * swirl(x, y, 0), (x - 2) * swirl(x, y, 0)]);
        monitor("v", |flow| flow.velocity(2.4, 2)[1] / (0.4 * swirl(2.4, 2, flow.t)));"#;
    let bench = Bench::new(settings, script);
    let [without, with] = [&[][..], &[r#"grid.adapt.goals=["v"]"#]]
        .map(|changes| (bench.run(changes).get("v") - 1.0).abs());
    assert!(with < 0.6 * without, "{with} {without}");
}
