//! Walls with fluid on both sides.

use crate::support::*;
use std::f64::consts::PI;

#[test]
fn a_plate_along_a_channel_has_both_parabolas_standing_or_moving() {
    let script = "let a = params.a[0]; let v = params.a[1];
        let flow = |x, y, t| { let z = y - v * t; [if z > a { 3 * (z - a) * (0.7 - z) } else { (a - z) * (z + 0.6) }, v] };
        body(\"plate\", #{ shape: plate(3), at: [0, a], motion: if v == 0 { [] } else { translate(0, v) } });
        boundary(\"all\", velocity(flow)); initial(flow); exact(#{ velocity: flow });";
    let bench = Bench::new(&square(8, 1.0, "end: 0.6, step: 0.05"), script);
    for (place, degree) in [
        ("[0.13, 0]", 2),
        ("[0.25, 0]", 2),
        ("[0.250001, 0]", 3),
        ("[0.13, 0.5]", 2),
        ("[0.13, -0.5]", 3),
    ] {
        let run = bench.run(&[
            &format!("params.a={place}"),
            &format!("method.degree={degree}"),
        ]);
        assert!(
            run.get("velocity_l2") < 1e-8,
            "{place}: {}",
            run.get("velocity_l2")
        );
    }
}

#[test]
fn a_disk_has_stokes_drag_and_a_plate_its_added_mass() {
    let settings = "(grid: (x: (0, 4000), y: (-4000, 4000), cells: (8, 16), axisymmetric: true, adapt: (levels: 12)),
        fluid: (viscosity: 1e7), time: (scheme: Steady), method: (degree: 3))";
    let script = "body(\"d\", #{ shape: plate(8), at: [0, 0.013] }); boundary(\"all\", velocity([0, 1])); monitor(\"f\", |flow| flow.force(\"d\")[1]);";
    assert_near(
        Bench::new(settings, script).run(&[]).get("f") / (16.0 * 1e7 * 4.0),
        1.0,
        0.005,
    );
    let settings = "(grid: (x: (-32, 32), y: (-32, 32), cells: (8, 8), follow: (body: \"p\"), adapt: (levels: 10)),
        fluid: (viscosity: 1e-6), time: (end: 0.005, step: 0.001), method: (degree: 3))";
    let script = "body(\"p\", #{ shape: plate(2), at: [0.01, 0.013], motion: rigid(|t| [0, t * t / 2], 0) }); monitor(\"f\", |flow| flow.force(\"p\")[1]);";
    assert_near(
        Bench::new(settings, script).run(&[]).get("f") / -PI,
        1.0,
        0.01,
    );
}

#[test]
fn a_closed_shell_keeps_its_dye() {
    let script = "body(\"shell\", #{ shape: curve(|s| [0.4 * cos(2 * PI * s), 0.3 * sin(2 * PI * s)]), motion: [translate(0.3, 0.1), spin(1)] });
        scalar(\"c\", #{ diffusivity: 0.01, initial: |x, y| if hypot(x / 0.4, y / 0.3) < 1 { 1 } else { 0 } });
        monitor(\"mixed\", |flow| flow.integral(|p| abs(p.c * (1 - p.c)))); monitor(\"inside\", |flow| flow.amount(\"c\"));";
    let run = Bench::new(&square(12, 0.05, "end: 0.6"), script).run(&[]);
    assert!(run.get("mixed") < 1e-7);
    assert_near(run.get("inside"), 0.12 * PI, 1e-5);
}

#[test]
fn a_foils_lift_tends_to_the_plates_as_it_thins() {
    let script =
        "let shape = if params.a == 0 { plate(1).moved(0.5, 0) } else { naca(params.a, 1) };
        body(\"b\", #{ shape: shape.rotated(-0.1), at: [-0.5, 0.03] });
        boundary(\"all\", far_field([1, 0])); monitor(\"lift\", |flow| flow.force(\"b\")[1]);";
    let bench = Bench::new(&square(8, 0.02, STEADY), script);
    let [thick, thin, plate] = ["\"0008\"", "\"0002\"", "0"].map(|a| {
        bench
            .run(&[&format!("params.a={a}"), "grid.adapt.levels=5"])
            .get("lift")
    });
    assert!(
        (thin - plate).abs() < 0.4 * (thick - plate).abs() + 0.003 * plate,
        "{thick} {thin} {plate}"
    );
}

#[test]
fn a_gap_narrower_than_a_cell_is_announced_or_resolved() {
    let script = "body(\"roller\", #{ shape: disk(0.4), at: [0.013, 0.017] });
        body(\"duct\", #{ shape: rectangle(9, 0.808).outside(), at: [0, 0.017] });
        boundary(\"left\", outflow()); boundary(\"right\", outflow()); forcing([1, 0]);
        monitor(\"ratio\", |flow| flow.flux(\"right\") / (4 * 0.004**2.5 / (4.5 * PI * sqrt(0.8))));";
    let bench = Bench::new(&square(40, 1.0, STEADY), script);
    assert!(bench.run(&[]).warns("the flow through it is not resolved"));
    let adapted = bench.run(&["grid.adapt.levels=7"]);
    assert!(
        !adapted.warns("gap") && (adapted.get("ratio") - 1.0).abs() < 0.01,
        "{}",
        adapted.0
    );
}
