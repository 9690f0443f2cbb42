//! Interfaces that meet one another, walls and outlets.

use crate::support::*;
use std::f64::consts::PI;

const TOTALS: &str = r#"monitor("parts", |flow| flow.parts("d"));
    monitor("volume", |flow| flow.volume("d"));
    monitor("length", |flow| flow.area("d"));"#;

fn two_drops(options: &str) -> Bench {
    let script = format!(
        r#"boundary("all", slip());
        forcing(|p| [-2 * p.d * p.x, 0]);
        fluid("d", #{{ shape: disk(0.35).moved(-0.41, 0.01).union(disk(0.35).moved(0.41, 0)), tension: 1, {options} }});
        surface("G", #{{ on: "d", initial: 1, diffusivity: 0.01 }});
        scalar("c", #{{ diffusivity: 0.01, on: #{{ d: conducts(#{{ initial: 2, resistance: 1e9 }}) }} }});
        monitor("G", |flow| flow.adsorbed("G", "d"));
        monitor("c", |flow| flow.amount("c") + flow.amount("c", "d"));
        {TOTALS}"#
    );
    Bench::new(&square(10, 0.1, "end: 2"), &script)
}

#[test]
fn two_drops_join_and_keep_their_volume_and_species() {
    let run = two_drops("merge: 0.06").run(&[]);
    let volume = 2.0 * PI * 0.35 * 0.35;
    assert_eq!(run.get("parts"), 1.0);
    assert_near(run.get("volume") / volume, 1.0, 1e-6);
    assert_near(run.get("G"), 1.4 * PI, 1e-6);
    assert_near(run.get("c") / volume, 2.0, 1e-6);
}

#[test]
fn a_film_that_may_not_break_stops_the_run_with_a_checkpoint() {
    let script = r#"body("b", #{ shape: disk(0.3), at: [0, 0.4], motion: translate(0, -1) });
        gas("air", #{ shape: level_set(|x, y| -y), tension: 0.1, pressure: 0 });"#;
    let bench = Bench::new(&square(10, 0.1, "end: 0.5"), script);
    bench.fails(1, &["gas `air`", "of body `b`", "`merge: "]);
    assert!(bench.path("out/case/checkpoint.bin").exists());
}

/// It enters from the air, and goes under.
#[test]
fn a_body_is_driven_through_a_free_surface() {
    let script = r#"boundary("all", slip());
        body("b", #{ shape: disk(0.25), at: [0.01, 0.55], wall: slip(), motion: translate(0, -0.2) });
        gas("d", #{ shape: level_set(|x, y| 0.23 - y), tension: 0.1, pressure: 0, merge: 0.03 });
        monitor("liquid", |flow| flow.integral(|p| 1));"#;
    let bench = Bench::new(&square(12, 0.05, "end: 5"), &format!("{script}{TOTALS}"));
    let run = bench.run(&["fluid.gravity=(0,-3)"]);
    assert_near(run.get("liquid"), 2.46, 1e-4);
    assert_near(run.get("length"), 2.0, 0.01);
}

#[test]
fn a_drop_passes_periodic_sides_and_leaves_by_an_outlet() {
    let drop = format!(
        r#"initial([1, 0]); fluid("d", #{{ shape: disk(0.35), at: [0.3, 0.02], density: 3 }}); {TOTALS}"#
    );
    let periodic = r#"boundary("all", periodic()); monitor("x", |flow| flow.position("d")[0]);"#;
    let run = Bench::new(&square(8, 0.1, "end: 1.5"), &format!("{drop}{periodic}")).run(&[]);
    assert_near(run.get("x"), 1.8, 1e-6);
    assert_near(run.get("length"), 0.7 * PI, 1e-6);
    let outlet = r#"boundary("all", velocity([1, 0])); boundary("right", outflow());"#;
    let bench = Bench::new(&square(8, 0.1, "end: 0.7"), &format!("{drop}{outlet}"));
    assert_near(bench.run(&[]).get("volume"), 0.5 * PI * 0.35 * 0.35, 0.01);
    assert_eq!(bench.run(&["time.end=1.3"]).get("parts"), 0.0);
}

#[test]
fn a_resumed_run_has_the_same_bytes_and_its_frames_can_be_read_again() {
    let bench = two_drops("merge: 0.06").with(
        "more.rhai",
        r#"monitor("x", |flow| flow.position("d")[0]);"#,
    );
    let run = |arguments: &[&str]| {
        bench.expect(
            0,
            &[&["run", "case", "--set", "time.step=0.05"], arguments].concat(),
        )
    };
    run(&["--set", "time.end=1", "--out", "whole"]);
    run(&["--set", "time.end=0.5", "--out", "parts"]);
    run(&["--set", "time.end=1", "--out", "parts", "--resume"]);
    assert_eq!(
        bench.text("whole/monitors.csv"),
        bench.text("parts/monitors.csv")
    );
    assert!(
        bench
            .text("whole/frames/flow_00001.vtu")
            .contains("Name=\"fluid\"")
    );

    bench.expect(0, &["post", "whole", "--script", "more.rhai"]);
    run(&[
        "--set",
        "time.end=0.1",
        "--out",
        "later",
        "--start-from",
        "whole",
    ]);
}

/// The contact lines run out along the flat bottom or the wedge's sides, and then round the corners.
#[test]
fn bodies_with_corners_are_driven_through_a_free_surface() {
    for shape in [
        "rectangle(0.6, 0.3)",
        "polygon([[0, -0.2], [0.3, 0.15], [-0.3, 0.15]])",
    ] {
        let script = format!(
            r#"boundary("all", slip());
            body("b", #{{ shape: {shape}, at: [0.013, 0.25], motion: translate(0, -0.3) }});
            gas("air", #{{ shape: level_set(|x, y| 0.01 - y), tension: 0.05, pressure: 0, merge: 0.03 }});
            monitor("liquid", |flow| flow.integral(|p| 1));"#
        );
        let bench = Bench::new(&square(16, 0.05, "end: 2"), &script);
        let run = bench.run(&["fluid.gravity=(0,-1)"]);
        assert_near(run.get("liquid"), 2.02, 2e-4);
    }
}

#[test]
fn a_meniscus_climbs_a_body_that_it_meets_at_a_glancing_angle() {
    let script = r#"boundary("all", slip());
        body("b", #{ shape: ellipse(0.28, 0.154), at: [0.38, 0.15], wall: slip() });
        gas("air", #{ shape: level_set(|x, y| 0.03 * x - y), tension: 0.5 });
        monitor("top", |flow| flow.greatest(|p| p.y));"#;
    let run = Bench::new(&square(14, 0.1, "end: 0.1"), script).run(&["method.degree=3"]);
    assert!(run.get("top") > 0.05, "{}", run.get("top"));
}
