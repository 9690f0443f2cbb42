//! Other fluids and gases: what is exact, the orders, and the forces at an interface.

use crate::support::*;
use std::f64::consts::PI;

const SPEED: &str = r#"monitor("speed", |flow| flow.greatest(|p| hypot(p.u, p.v)));"#;

#[test]
fn a_drop_stays_at_rest_wherever_it_lies_and_in_long_steps() {
    let script = r#"fluid("d", #{ shape: disk(0.4), at: [params.a, 0.031], tension: 1, density: 0.001, viscosity: 1 });
        monitor("jump", |flow| flow.pressure(0, 0) - flow.pressure(0.9, 0.9));
        monitor("curvature", |flow| flow.wall("d")[3].curvature);"#;
    // A step is some forty periods of the shortest wave that the grid has.
    let bench = Bench::new(
        &square(10, 0.1, "end: 10, step: 1"),
        &format!("{script}{SPEED}"),
    );
    for place in ["0", "0.013", "0.2000001"] {
        let run = bench.run(&[&format!("params.a={place}")]);
        assert!(0.1 * run.get("speed") < 1e-7, "{}", run.0);
        assert_near(run.get("jump"), 2.5, 1e-6);
        assert_near(run.get("curvature"), 2.5, 1e-3);
        assert_eq!(run.0["warnings"].as_array().unwrap().len(), 0, "{}", run.0);
    }
}

#[test]
fn two_layers_in_shear_are_exact() {
    let script = r#"let level = params.a; let stress = 1 / ((1 + level) / 5 + 1 - level);
        let profile = |x, y| [stress * (min(y, level) + 1) / 5 + stress * max(y - level, 0), 0];
        fluid("lower", #{ shape: level_set(|x, y| y - level), density: 1000, viscosity: 0.005, tension: 0.1 });
        boundary("top", velocity([1, 0]));
        initial(profile);
        exact(#{ velocity: profile });"#;
    for ends in ["periodic()", "velocity(profile)"] {
        let sides = format!(r#"boundary("left", {ends}); boundary("right", {ends});"#);
        let bench = Bench::new(&square(4, 1.0, "end: 0.5"), &format!("{script}{sides}"));
        for level in ["0", "0.137"] {
            let run = bench.run(&[&format!("params.a={level}"), "fluid.gravity=(0,-1)"]);
            assert!(run.get("velocity_l2") < 1e-9, "{ends} {level}: {}", run.0);
        }
    }
}

/// A drop of another viscosity and density travels with a stream, and turns in a vortex that is
/// rigid within it. The shear stress is continuous, as it vanishes on both sides.
const TRAVELLING_VORTEX: &str = r#"let a = 0.45;
    let place = |t| [-0.15 + 0.3 * sin(2 * t), 0.1 * t];
    let excess = |x, y, t| max((x - place.call(t)[0])**2 + (y - place.call(t)[1])**2 - a * a, 0);
    let flow = |x, y, t| {
        let c = place.call(t);
        let spin = 1 + sin(excess.call(x, y, t))**2;
        [0.6 * cos(2 * t) - spin * (y - c[1]), 0.1 + spin * (x - c[0])]
    };
    forcing(|p| {
        let c = place.call(p.t); let x = p.x - c[0]; let y = p.y - c[1];
        let s = x * x + y * y - a * a;
        let drag = (1 - p.d) * 0.1 * (8 * sin(2 * s) + 8 * (x * x + y * y) * cos(2 * s));
        let spin = 1 + (1 - p.d) * sin(s)**2;
        [-1.2 * sin(2 * p.t) - spin**2 * x + drag * y, -spin**2 * y - drag * x]
    });
    fluid("d", #{ shape: disk(a), at: place.call(0), density: 4, viscosity: 0.2, tension: 0.5 });
    boundary("all", velocity(flow));
    initial(flow);
    exact(#{ velocity: flow });
    monitor("x", |flow| flow.position("d")[0] - place.call(flow.t)[0]);"#;

#[test]
fn a_moving_interface_keeps_the_order_of_each_degree() {
    let bench = Bench::new(
        &square(8, 0.1, "end: 0.05, step: 0.0125"),
        TRAVELLING_VORTEX,
    );
    for degree in 2..=4 {
        let [coarse, fine] = [6, 12].map(|cells| {
            let grid = format!("grid.cells=({cells},{cells})");
            bench
                .run(&[&grid, &format!("method.degree={degree}")])
                .get("velocity_l2")
        });
        assert!(
            order(coarse, fine) > f64::from(degree),
            "{degree}: {coarse} {fine}"
        );
    }
}

#[test]
fn a_moving_interface_is_of_third_order_in_time() {
    let bench = Bench::new(&square(6, 0.1, "end: 0.4"), TRAVELLING_VORTEX);
    let [coarse, fine] = [0.08, 0.04].map(|step| {
        bench
            .run(&["method.degree=4", &format!("time.step={step}")])
            .get("x")
            .abs()
    });
    assert!(order(coarse, fine) > 3.0 && fine < 1e-6, "{coarse} {fine}");
}

#[test]
fn a_drop_finds_any_contact_angle_and_a_meniscus_its_height() {
    for degrees in [20, 30, 90, 120] {
        let run = builtin("sessile-drop", &[&format!("params.degrees={degrees}")]);
        assert_near(run.get("height_ratio"), 1.0, 1e-4);
    }
    // On a flat wall the surface rises by ℓ √(2 (1 − sin θ)), with the capillary length ℓ.
    let script = r#"gas("air", #{ shape: level_set(|x, y| -y), tension: 0.04, pressure: 0, angles: #{ left: PI - 0.7 } });
        monitor("rise", |flow| flow.greatest(|p| p.y) - flow.pressure(0, -0.5));
        monitor("volume", |flow| flow.volume("air"));"#;
    let bench = Bench::new(&square(14, 0.1, "scheme: Steady"), script);
    let run = bench.run(&["fluid.gravity=(0,-1)", "method.degree=3"]);
    assert_near(
        run.get("rise"),
        0.2 * (2.0 - 2.0 * 0.7_f64.sin()).sqrt(),
        2e-4,
    );
    assert_near(run.get("volume"), 2.0, 2e-6);
    assert!(
        run.warns("is given a slip length of 0.2 cells"),
        "{}",
        run.0
    );
}

/// The cap over a hole of the radius a has the curvature p/σ.
#[test]
fn a_pinned_cap_bulges_under_its_pressure() {
    let settings = "(grid: (x: (0, 1), y: (-1, 1), cells: (5, 10), axisymmetric: true), fluid: (viscosity: 0.5), \
                    time: (end: 30), method: (degree: 3))";
    let script = r#"boundary("bottom", pressure(1));
        gas("air", #{ shape: level_set(|x, y| 0.03 - y), tension: 1, pressure: 0, angles: #{ right: "pinned" } });
        monitor("top", |flow| flow.greatest(|p| p.y));"#;
    let bench = Bench::new(settings, script);
    for time in ["time.end=30", "time.scheme=Steady"] {
        assert_near(bench.run(&[time]).get("top"), 2.03 - 3_f64.sqrt(), 2e-4);
    }
}

/// Young, Goldstein and Block: U = 2 R |∇σ|/(6 μ + 9 μ′) where both fluids conduct alike. The walls are
/// ten radii away, which changes that by about a thousandth.
#[test]
fn a_gradient_of_tension_drives_a_drop_at_its_terminal_speed() {
    let settings = "(grid: (x: (0, 10), y: (-10, 10), cells: (3, 6), axisymmetric: true, follow: (body: \"d\"), \
                    refine: [(x: (0, 1.1), y: (-1.1, 1.1), levels: 3)]), fluid: (viscosity: 10), time: (scheme: Steady), method: (degree: 3))";
    let script = r#"boundary("bottom", outflow());
        scalar("T", #{ diffusivity: 100, initial: |x, y| y, on: #{ all: value(|x, y| y), d: conducts() } });
        fluid("d", #{ shape: disk(1), viscosity: 20, tension: |p| 10 - 0.1 * p.T });
        monitor("speed", |flow| flow.body_velocity("d")[1]);"#;
    assert_near(
        Bench::new(settings, script).run(&[]).get("speed") * 240.0 / 0.2,
        1.0,
        5e-3,
    );
}

/// In a tube of twice its radius a sphere has 5.947 times Stokes's drag (Haberman and Sayre 1958).
#[test]
fn a_rigid_body_that_the_grid_follows_has_a_terminal_speed() {
    let settings = "(grid: (x: (0, 1), y: (-3, 3), cells: (6, 36), axisymmetric: true, follow: (body: \"b\")), \
                    fluid: (viscosity: 1, gravity: (0, -1)), time: (scheme: Steady), method: (degree: 3))";
    let script = r#"boundary("top", outflow());
        body("b", #{ shape: disk(0.5), motion: free(#{ density: 2 }) });
        monitor("speed", |flow| flow.body_velocity("b")[1]);"#;
    assert_near(
        Bench::new(settings, script).run(&[]).get("speed") * 18.0 * 5.947,
        -1.0,
        5e-3,
    );
}

/// With no tension to speak of, a body between two layers shares its volume by Archimedes' law: one
/// whose density is their mean lies half in each.
#[test]
fn a_body_floats_between_two_fluids() {
    let script = r#"boundary("all", slip());
        body("b", #{ shape: disk(0.4), at: [0.03, 0.1], wall: slip(), motion: free(#{ density: 2 }) });
        fluid("lower", #{ shape: level_set(|x, y| y), density: 3, tension: 0.05 });
        monitor("height", |flow| flow.position("b")[1] - flow.greatest(|p| p.lower * (p.y + 1)) + 1);
        monitor("force", |flow| flow.force("b")[1]);"#;
    let run = Bench::new(&square(10, 0.1, "end: 25"), script).run(&["fluid.gravity=(0,-2)"]);
    assert_near(run.get("height"), 0.0, 2e-3);
    assert_near(run.get("force"), 2.0 * 0.16 * PI, 2e-3);
}

/// A species on a bubble thins as that swells, and a scalar settles to its partition.
#[test]
fn an_interface_stretches_its_species_and_lets_a_scalar_through() {
    let script = r#"boundary("all", outflow());
        gas("b", #{ shape: disk(0.4), pressure: |g| 0.3 * (0.7 - g.volume) });
        surface("G", #{ on: "b", initial: 2 });
        monitor("total", |flow| flow.adsorbed("G", "b"));
        monitor("mean", |flow| flow.wall("b")[5].G * flow.area("b"));
        monitor("volume", |flow| flow.volume("b"));"#;
    let run = Bench::new(&square(12, 0.01, "end: 1.5"), script).run(&[]);
    assert!(run.get("volume") > 0.6, "{}", run.0);
    assert_near(run.get("total"), 1.6 * PI, 1e-6);
    assert_near(run.get("mean"), 1.6 * PI, 0.1);

    let script = r#"fluid("d", #{ shape: ellipse(0.6, 0.4), tension: 1 });
        scalar("c", #{ diffusivity: 1, initial: 1, on: #{ d: conducts(#{ initial: 0, partition: 3, capacity: 2, resistance: 0.1 }) } });
        scalar("outer", #{ diffusivity: 1, initial: 1 });
        monitor("inside", |flow| flow.value("c", 0, 0));
        monitor("held", |flow| flow.amount("c", "d"));
        monitor("outer", |flow| flow.amount("outer"));"#;
    let run = Bench::new(&square(8, 0.5, "end: 12"), script).run(&[]);
    let within = 0.24 * PI;
    let level = (4.0 - within) / (4.0 + 5.0 * within);
    assert_near(run.get("inside"), 3.0 * level, 1e-4);
    assert_near(run.get("held"), 6.0 * level * within, 1e-4);
    assert_near(run.get("outer"), 4.0 - within, 1e-6);
}

#[test]
fn bad_fluids_are_refused_by_name() {
    let drop = "shape: disk(0.4)";
    let faults = [
        (
            format!("fluid(\"d\", #{{ {drop}, angles: #{{ bottom: 60 }} }});"),
            "in radians",
        ),
        (
            format!("fluid(\"d\", #{{ {drop}, angles: #{{ botom: 1 }} }});"),
            "`bottom`",
        ),
        (
            format!("fluid(\"d\", #{{ {drop}, tension: -1 }});"),
            "not negative",
        ),
        (
            format!("fluid(\"d\", #{{ {drop}, at: [5, 0] }});"),
            "no interface in the box",
        ),
        (
            "fluid(\"d\", #{ shape: plate(1) });".into(),
            "has an inside",
        ),
        (
            format!("fluid(\"d\", #{{ {drop} }}); gas(\"e\", #{{ {drop}, at: [0.3, 0] }});"),
            "keep other fluids apart",
        ),
        (
            format!("gas(\"d\", #{{ {drop}, pressure: |g| g.u }});"),
            "`t`, `volume` and the states",
        ),
        (
            format!(
                "gas(\"d\", #{{ {drop} }}); scalar(\"c\", #{{ diffusivity: 1, on: #{{ d: conducts() }} }});"
            ),
            "make it a `fluid`",
        ),
        (
            "gas(\"d\", #{ shape: level_set(|x, y| -y) }); boundary(\"top\", outflow());".into(),
            "give it a `pressure`",
        ),
        (
            format!("fluid(\"d\", #{{ {drop} }}); monitor(\"f\", |flow| flow.force(\"d\")[0]);"),
            "no wall to bear",
        ),
    ];
    for (script, words) in faults {
        Bench::new(&square(8, 0.1, "end: 0.1"), &script).fails(2, &["case.rhai:1", words]);
    }
    let filling = format!("gas(\"d\", #{{ {drop} }}); boundary(\"left\", velocity([1, 0]));");
    Bench::new(&square(8, 0.1, "end: 0.1"), &filling).fails(1, &["keeps its volume"]);
}

/// The older model holds its bubble in place and gives it one mode, which costs it about 1 %.
#[test]
fn a_free_bubble_answers_a_small_forcing_as_one_with_a_single_mode_does() {
    let settings = "(grid: (x: (0, 5), y: (-6, 6), cells: (5, 12), axisymmetric: true,
        refine: [(x: (0, 1.4), y: (-2.9, 2.9), levels: 1)]),
        fluid: (viscosity: 0.02), time: (end: 14, step: 0.07), method: (degree: 3))";
    let gain = |answering: &str| {
        let script = format!(
            r#"import "phase" as phase;
            let elongation = |t| 0.005 * sin(2 * PI * 0.54 * t);
            let motion = stretch(|t| [exp(-elongation.call(t) / 2), exp(elongation.call(t))]);
            body("driven", #{{ shape: disk(1), at: [0, -1.5], wall: slip(), motion: motion }});
            {answering}
            report(|run| #{{ gain: phase::harmonic(run.series("second"), 0.54, 14, 1).amplitude }});"#
        );
        Bench::new(settings, &script).run(&[]).get("gain")
    };
    let single = gain(
        r#"let motion = free(#{ density: 0.001, moves: ["shape"], surface_tension: 1 });
        body("b", #{ shape: disk(1), at: [0, 1.5], wall: slip(), motion: motion });
        monitor("second", |flow| ln(flow.body_stretch("b")[1]));"#,
    );
    // A radius 1 + a P₂ gives the bubble the moment 4π a/5, which the liquid then lacks.
    let free = gain(
        r#"gas("b", #{ shape: disk(1), at: [0, 1.5], tension: 1 });
        monitor("second", |flow| {
            let c = flow.position("b")[1];
            let e = elongation.call(flow.t);
            let of_box = 300 * PI * (12 + c**2 - 6.25);
            let of_driven = 4 * PI / 3 * ((c + 1.5)**2 + (exp(2 * e) - exp(-e)) / 5);
            (of_box - of_driven - flow.integral(|p| (p.y - c)**2 - p.x**2 / 2)) * 5 / (4 * PI)
        });"#,
    );
    assert_near(free / single, 1.0, 0.03);
}

#[test]
fn check_describes_each_fluid() {
    let output = Bench::empty().call(&["check", "rising-bubble"]);
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(text.contains("fluid bubble  volume 0.0981"), "{text}");
}
