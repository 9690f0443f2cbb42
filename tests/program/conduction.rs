//! Scalars that pass into bodies.

use crate::support::*;
use std::f64::consts::PI;

/// The cylinder's answer to a uniform gradient is uniform inside and a dipole outside. Fluid and
/// body drift together and both gain 2t, which leaves that as it is in their own frame.
#[test]
fn a_moving_conductor_keeps_third_order() {
    let script = r#"let k = 5.0; let a = 0.35;
        let outside = |x, y, t| { let s = x + 0.1 - 0.5 * t; let r = y - 0.2 * t; s * (1 + a**2 * (1 - k) / (1 + k) / (s**2 + r**2)) + t**2 };
        let inside = |x, y, t| 2 * ((x + 0.1 - 0.5 * t) * 2 / (1 + k) + t**2);
        body("b", #{ shape: disk(a), at: [-0.1, 0], motion: translate(0.5, 0.2) });
        manufactured(#{ velocity: [0.5, 0.2] });
        scalar("c", #{ diffusivity: 0.1, initial: outside, source: |x, y, t| 2 * t, on: #{ all: value(outside),
            b: conducts(#{ diffusivity: 0.05 * k, capacity: 3, partition: 2, source: |x, y, t| 12 * t, initial: inside }) } });
        monitor("outside", |flow| sqrt(flow.integral(|p| (p.c - outside.call(p.x, p.y, p.t))**2)));
        report(|run| #{ inside: run.flow.value("c", 0.3, 0.2) - inside.call(0.3, 0.2, 0.5) });"#;
    let [coarse, fine] = [16, 32].map(|cells| {
        Bench::new(&square(cells, 0.1, "end: 0.5, step_per_h: 0.25"), script).run(&[])
    });
    assert!(
        order(coarse.get("outside"), fine.get("outside")) > 2.6,
        "{} {}",
        coarse.0,
        fine.0
    );
    assert_near(fine.get("inside"), 0.0, 1e-4);
}

#[test]
fn the_total_is_kept_as_a_free_body_falls_and_turns_and_the_grid_adapts() {
    let script = r#"body("b", #{ shape: ellipse(0.4, 0.25).rotated(0.5), at: [0, 0.2], motion: free(#{ density: 3 }) });
        scalar("c", #{ diffusivity: 0.02, on: #{ b: conducts(#{ capacity: 4, initial: 2, source: 1, partition: 0.5, resistance: 2 }) } });
        monitor("in", |flow| flow.amount("c", "b"));
        monitor("all", |flow| flow.amount("c") + flow.amount("c", "b"));"#;
    let bench = Bench::new(&square(12, 0.1, "end: 0.5"), script);
    for grid in ["grid.cells=(12,12)", "grid.adapt=(levels:1)"] {
        let run = bench.run(&["fluid.gravity=(0,-3)", grid]);
        assert_near(run.get("all") / (0.1 * PI * 8.5), 1.0, 2e-5);
        assert!(run.get("in") < 0.9 * run.get("all"), "{}", run.0);
    }
    assert!(
        bench
            .text("out/case/solids.pvd")
            .contains("solids_00001.vtu")
    );
}

/// In polar coordinates c = Im (A I₁(√(iΩ/D) r) e^{iθ}); to first order in ΩR²/D the centre's
/// gradient lags the rim's by ΩR²/8D.
#[test]
fn a_spinning_body_carries_what_is_in_it() {
    let script = r#"body("rim", #{ shape: disk(0.8).outside().intersection(disk(0.9)) });
        body("b", #{ shape: disk(0.8), motion: spin(0.1) });
        scalar("c", #{ diffusivity: 1, on: #{ rim: value(|x, y| x), b: conducts() } });
        monitor("lag", |flow| flow.value("c", 0, 0.01) / flow.value("c", 0.01, 0));"#;
    let run = Bench::new(&square(10, 1.0, "end: 1.5"), script).run(&["method.degree=3"]);
    assert_near(run.get("lag") / (0.1 * 0.64 / 8.0), 1.0, 0.01);
}

/// Resistances in series: fluid 0.7, membrane 2, fluid 0.8, contact 0.25 and slab 0.5/4.
#[test]
fn a_membrane_and_a_slab_at_a_side_resist_in_series() {
    let script = r#"body("film", #{ shape: polyline([[-0.3, -2], [-0.3, 2]]) });
        body("slab", #{ shape: level_set(|x, y| 0.5 - x) });
        scalar("c", #{ diffusivity: 1, on: #{ left: value(0), right: value(1),
            film: conducts(#{ resistance: 2 }), slab: conducts(#{ diffusivity: 4, resistance: 0.25 }) } });
        monitor("q", |flow| flow.transfer("c", "slab") / 2);
        monitor("middle", |flow| flow.value("c", 0.75, 0.3));"#;
    // The second grid has its lines on both walls.
    for cells in [7, 20] {
        let run = Bench::new(&square(cells, 1.0, STEADY), script).run(&[]);
        assert_near(run.get("q"), 1.0 / 3.875, 1e-7);
        assert_near(run.get("middle"), 1.0 - 0.0625 / 3.875, 1e-7);
    }
}

/// With Kirchhoff's θ = c + c²/2, a source q leaves θ = q (a² − r²)/4 in the disk.
#[test]
fn a_conductivity_may_be_a_law() {
    let script = r#"body("rim", #{ shape: disk(0.8).outside().intersection(disk(0.9)) });
        body("b", #{ shape: disk(0.8) });
        scalar("c", #{ diffusivity: 1, on: #{ all: value(0), rim: value(0), b: conducts(#{ diffusivity: |p| 1 + p.c, source: 25 }) } });
        monitor("centre", |flow| flow.value("c", 0, 0));"#;
    let run = Bench::new(&square(14, 1.0, STEADY), script).run(&["method.degree=4"]);
    assert_near(run.get("centre"), 2.0, 1e-4);
}

#[test]
fn what_cannot_conduct_is_refused_by_name() {
    let disk = "shape: disk(0.4)";
    for (body, on, words) in [
        (disk, "left: conducts()", "side of the box"),
        (disk, "b: conducts(#{ capacity: 0 })", "`capacity`"),
        (disk, "b: conducts(#{ resistence: 1 })", "resistance"),
        (disk, "b: conducts(#{ source: |p| p.u })", "cannot read `u`"),
        (
            "shape: plate(1)",
            "b: conducts(#{ capacity: 2 })",
            "only `resistance`",
        ),
        (
            "shape: level_set(|x, y, t| hypot(x - t, y) - 0.3)",
            "b: conducts()",
            "depends on t",
        ),
        (
            "shape: disk(0.4), at: [5, 0]",
            "b: conducts()",
            "none of it is in the box",
        ),
    ] {
        let script = format!(
            "body(\"b\", #{{ {body} }});\nscalar(\"c\", #{{ diffusivity: 1, on: #{{ {on} }} }});"
        );
        Bench::new(&square(8, 1.0, "end: 0.1"), &script).fails(2, &["case.rhai:", words]);
    }
}

/// Two slabs with a film of fluid between them, and one whose face is on a periodic side.
#[test]
fn a_thin_film_and_a_periodic_side_pass_the_flux_once() {
    let film = r#"body("a", #{ shape: level_set(|x, y| abs(x - 0.3) - 0.2) });
        body("b", #{ shape: level_set(|x, y| 0.5 + params.a - x) });
        scalar("c", #{ diffusivity: 1, on: #{ left: value(0), right: value(1), a: conducts(), b: conducts(#{ resistance: 3 }) } });
        monitor("q", |flow| -flow.transfer("c", "left") / 2);"#;
    for gap in ["params.a=0", "params.a=1e-5", "params.a=1e-2"] {
        assert_near(
            Bench::new(&square(7, 1.0, STEADY), film)
                .run(&[gap])
                .get("q"),
            0.2,
            1e-6,
        );
    }
    let layer = r#"boundary("bottom", periodic()); boundary("top", periodic());
        body("a", #{ shape: level_set(|x, y| abs(y + 0.75) - 0.25) });
        body("sink", #{ shape: level_set(|x, y| abs(y - 0.25) - 0.1) });
        scalar("c", #{ diffusivity: 1, on: #{ a: conducts(#{ source: 1 }), sink: value(0) } });
        monitor("c", |flow| flow.value("c", 0.1, -0.75));"#;
    assert_near(
        Bench::new(&square(7, 1.0, STEADY), layer).run(&[]).get("c"),
        0.25 * 0.65 + 0.03125,
        1e-6,
    );
}

#[test]
fn a_slab_that_slides_out_of_the_box_takes_its_heat_along() {
    let script = r#"body("slab", #{ shape: level_set(|x, y| y + 0.45), motion: translate(1, 0) });
        scalar("c", #{ diffusivity: 0.01, on: #{ slab: conducts(#{ initial: |x, y| exp(-8 * x**2), resistance: 1e9 }) } });
        monitor("left", |flow| flow.amount("c") + flow.amount("c", "slab"));"#;
    assert_near(
        Bench::new(&square(10, 1.0, "end: 2"), script)
            .run(&["method.degree=3"])
            .get("left"),
        0.0,
        0.02,
    );
}
