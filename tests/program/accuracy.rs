//! Orders and errors against exact solutions.

use crate::support::*;
use std::f64::consts::PI;

const PAPER: &str = "method=(wall: Shifted, small_cuts: Snap, penalty: Global, extension: Aslam)";

#[test]
fn the_moving_vortex_is_third_order() {
    for scheme in ["time.scheme=Imex3", "time.scheme=Bdf3"] {
        let [coarse, fine] = ["grid.cells=(32,32)", "grid.cells=(64,64)"]
            .map(|cells| builtin("moving-vortex", &[scheme, cells]));
        assert!(order(coarse.get("velocity_l2"), fine.get("velocity_l2")) >= 2.8);
        assert!(
            fine.get("velocity_l2") <= 6e-5
                && fine.get("pressure_l2") <= 3e-3
                && fine.get("force_rms") <= 2e-4
        );
        assert_near(fine.get("torque") / (-0.01 * PI), 1.0, 0.002);
    }
}

#[test]
fn an_accelerating_disk_feels_its_displaced_mass() {
    for scheme in ["time.scheme=Imex3", "time.scheme=Bdf3"] {
        let [coarse, fine] = ["grid.cells=(24,24)", "grid.cells=(48,48)"]
            .map(|cells| builtin("accelerating-vortex", &[scheme, cells]));
        assert!(
            order(coarse.get("velocity_l2"), fine.get("velocity_l2")) >= 2.8
                && fine.get("force_error") < 0.002
        );
    }
}

#[test]
fn a_tenfold_smaller_step_does_no_harm() {
    let [usual, small] = ["time.step_per_h=0.5", "time.step_per_h=0.05"]
        .map(|step| builtin("moving-vortex", &[step, "grid.cells=(24,24)"]));
    for name in ["velocity_l2", "force_rms"] {
        assert!(
            small.get(name) < 1.5 * usual.get(name),
            "{name}: {} then {}",
            usual.get(name),
            small.get(name)
        );
    }
}

#[test]
fn every_combination_of_methods_is_accurate() {
    let choices = [
        ["wall: Curved", "wall: Shifted"],
        ["small_cuts: GhostPenalty", "small_cuts: Snap"],
        ["penalty: Local", "penalty: Global"],
        ["extension: Patch", "extension: Aslam"],
        ["convection: Explicit", "convection: SemiImplicit"],
    ];
    for bits in 0..32 {
        let method = format!(
            "method=({})",
            choices
                .iter()
                .enumerate()
                .map(|(k, pair)| pair[bits >> k & 1])
                .collect::<Vec<_>>()
                .join(", ")
        );
        let run = builtin(
            "moving-vortex",
            &[
                &method,
                "grid.cells=(24,24)",
                "time.end=0.25",
                "time.step_per_h=0.25",
            ],
        );
        assert!(
            run.get("velocity_l2") < 2e-3 && !run.warns("stalled"),
            "{method}: {}",
            run.0
        );
    }
}

#[test]
fn semi_implicit_convection_carries_a_wave_at_short_and_long_steps() {
    // The fluid crosses from half a cell to six in a step: the stages are iterated at first, and then solved directly.
    let script = "let wave = |x, y, t| { let s = PI * (x - 8 * t) / 8; let a = 0.1 * exp(-0.01 * (PI / 8)**2 * t); [8, a * sin(s)] };
        boundary(\"all\", velocity(wave)); initial(wave); exact(#{ velocity: wave });";
    let bench = Bench::new(&square(16, 0.01, "end: 2"), script);
    for step in ["time.step=0.008", "time.step=0.025", "time.step=0.1"] {
        let run = bench.run(&[step, "method.convection=SemiImplicit"]);
        assert!(
            run.get("velocity_l2") < 1e-4 && !run.warns("unstable"),
            "{step}: {}",
            run.0
        );
    }
}

#[test]
fn the_papers_method_has_the_papers_orders() {
    for (case, l2) in [
        ("kim-moin-disk-imex2", 1.9),
        ("kim-moin-flower", 2.8),
        ("kim-moin-rotating-ellipse", 2.8),
    ] {
        let [coarse, fine] = ["grid.cells=(20,20)", "grid.cells=(40,40)"]
            .map(|cells| builtin(case, &[cells, "time.end=0.2", PAPER]));
        assert!(
            order(
                coarse.get("velocity_l2_total"),
                fine.get("velocity_l2_total")
            ) >= l2,
            "{case}"
        );
        assert!(
            order(
                coarse.get("velocity_h1_total"),
                fine.get("velocity_h1_total")
            ) >= 1.85,
            "{case}"
        );
    }
}

#[test]
fn the_papers_method_gives_the_defaults_torque_at_short_steps_on_any_grid() {
    for cells in [
        "grid.cells=(48,48)",
        "grid.cells=(50,50)",
        "grid.cells=(52,52)",
    ] {
        let run = |method| {
            builtin(
                "flower-cavity-re1",
                &[cells, method, "time.end=0.002", "time.step=0.0001"],
            )
        };
        let [paper, default] = [PAPER, "method=()"].map(run);
        assert_near(paper.get("torque") / default.get("torque"), 1.0, 0.02);
    }
}

#[test]
fn each_scheme_has_its_order_in_time() {
    // The flow lies in the element space, so all the error is the time scheme's. Imex3 has a second-order term here,
    // because the boundary data changes with time; the next test has steady data.
    let script = "body(\"b\", #{ shape: disk(0.4) });
        manufactured(#{ velocity: |x, y, t| [y**2 * cos(3 * t), x**2 * sin(2 * t + 1)], pressure: |x, y, t| x * y * cos(t) });";
    let bench = Bench::new(&square(8, 0.02, "end: 1"), script);
    for (scheme, wanted) in [("Imex2", 1.8), ("Bdf2", 1.8), ("Imex3", 1.9), ("Bdf3", 2.7)] {
        let [coarse, fine] = ["time.step=0.025", "time.step=0.0125"]
            .map(|step| bench.run(&[step, &format!("time.scheme={scheme}")]));
        let [velocity, pressure] =
            ["velocity_l2", "pressure_l2"].map(|name| order(coarse.get(name), fine.get(name)));
        assert!(
            velocity > wanted && pressure > 1.8,
            "{scheme}: {velocity} {pressure}"
        );
    }
}

#[test]
fn the_four_stage_scheme_is_third_order_in_time_with_steady_boundary_data() {
    let script = "boundary(\"all\", periodic()); initial(|x, y| [1 + sin(PI * y), cos(PI * x)]);
        monitor(\"v\", |flow| flow.velocity(0.4, 0.2)[1]);";
    // Viscous enough to need no grad-div, whose weight is updated after numbers of steps rather than at times.
    let bench = Bench::new(&square(8, 0.06, "end: 0.8"), script);
    let [a, b, c] = ["time.step=0.02", "time.step=0.01", "time.step=0.005"]
        .map(|step| bench.run(&[step, "time.scheme=Imex3"]).get("v"));
    assert!(order((a - b).abs(), (b - c).abs()) > 2.6, "{a} {b} {c}");
}

#[test]
fn an_impulsive_start_leaves_no_error_of_the_size_of_the_step() {
    let script = "boundary(\"left\", velocity(|x, y| [1 - y**2, 0])); boundary(\"right\", outflow());
        body(\"b\", #{ shape: disk(0.3), at: [-0.3, 0.1] }); monitor(\"v\", |flow| flow.velocity(0.4, 0.2)[0]);";
    for scheme in ["time.scheme=Imex3", "time.scheme=Bdf3"] {
        let bench = Bench::new(&square(12, 0.02, "end: 0.8"), script);
        let [long, short] =
            ["time.step=0.02", "time.step=0.005"].map(|step| bench.run(&[step, scheme]).get("v"));
        assert_near(long, short, 0.02 * 0.02);
    }
}

#[test]
fn walls_cross_levels_of_refinement_at_third_order() {
    let refine = "grid.refine=[(x: (0, 1), y: (-1, 0), levels: 1)]";
    let [coarse, fine] = ["grid.cells=(20,20)", "grid.cells=(40,40)"].map(|cells| {
        builtin(
            "moving-vortex",
            &[cells, refine, "time.step_per_h=0.25", "time.end=0.6"],
        )
    });
    assert!(order(coarse.get("velocity_l2"), fine.get("velocity_l2")) >= 2.8);
}

#[test]
fn a_flow_in_the_element_space_stays_exact_on_a_refined_grid() {
    let script = "body(\"b\", #{ shape: rectangle(0.7, 0.6), motion: spin(1) });
        manufactured(#{ velocity: |x, y| [y**2 + x, x**2 - y], pressure: |x, y| x * y });";
    let run = Bench::new(&square(9, 0.1, "end: 0.2, step: 0.02"), script)
        .run(&["grid.refine=[(x: (0.2, 0.5), y: (-0.1, 0.3), levels: 2)]"]);
    assert!(
        run.get("velocity_l2") < 1e-9 && run.get("pressure_l2") < 1e-7,
        "{}",
        run.0
    );
}

#[test]
fn a_solid_of_revolution_is_third_order() {
    let script = "body(\"b\", #{ shape: disk(0.4), motion: translate(0, 0.3) });
        manufactured(#{ velocity: |r, z, t| [-r * cos(2 * z) * cos(t), sin(2 * z) * cos(t) + cos(2 * r)], pressure: |r, z| cos(r) * z });";
    let bench = Bench::new(&square(8, 0.1, "end: 0.3, step_per_h: 0.2"), script);
    let [coarse, fine] = ["(8,16)", "(16,32)"].map(|cells| {
        bench.run(&[&format!(
            "grid=(x: (0, 1), y: (-1, 1), cells: {cells}, axisymmetric: true)"
        )])
    });
    assert!(order(coarse.get("velocity_l2"), fine.get("velocity_l2")) >= 2.8);
}

#[test]
fn a_slip_wall_bears_no_shear() {
    // Rigid rotation has no stress, so the fluid slides round the disk as if it were not there.
    let script = "body(\"b\", #{ shape: disk(0.4), wall: slip() }); boundary(\"all\", velocity(|x, y| [-y, x]));
        exact(#{ velocity: |x, y| [-y, x] }); monitor(\"torque\", |flow| flow.torque(\"b\"));";
    for method in ["method=()", PAPER] {
        let run = Bench::new(&square(20, 1.0, STEADY), script).run(&[method]);
        assert!(
            run.get("velocity_l2") < 1e-4 && run.get("torque").abs() < 1e-3,
            "{}",
            run.0
        );
    }
}

#[test]
fn a_deforming_level_set_moves_its_wall_along_the_normal() {
    let script = "body(\"b\", #{ shape: level_set(|x, y, t| x**2 + y**2 - 0.09 - 0.2 * t) });
        let source = |x, y| [0.1 * x / (x**2 + y**2), 0.1 * y / (x**2 + y**2)];
        boundary(\"all\", velocity(source)); initial(source); exact(#{ velocity: source });";
    assert!(
        Bench::new(&square(24, 0.05, "end: 0.5, step: 0.05"), script)
            .run(&[])
            .get("velocity_l2")
            < 1e-3
    );
}

#[test]
fn periodic_flow_is_third_order_and_does_not_mind_where_the_seam_is() {
    let [coarse, fine] = ["grid.cells=(12,12)", "grid.cells=(24,24)"]
        .map(|cells| builtin("taylor-green", &[cells, "time.end=0.5"]));
    assert!(order(coarse.get("velocity_l2"), fine.get("velocity_l2")) >= 2.8);
    let [inside, across] =
        ["params.x=1", "params.x=0"].map(|place| builtin("periodic-channel", &[place]));
    assert_near(across.get("drag") / inside.get("drag"), 1.0, 1e-8);
}

#[test]
fn the_adaptive_step_follows_a_slow_flow_that_changes_quickly() {
    let script = "manufactured(#{ velocity: |x, y, t| [1e-3 * y**2 * sin(40 * t), 0] });";
    assert!(
        Bench::new(&square(6, 0.1, "end: 2"), script)
            .run(&[])
            .get("velocity_l2_total")
            < 2e-3
    );
}

/// A uniform force in a closed box is borne by pressure alone, so the disk feels minus the force on the fluid it displaces.
#[test]
fn loads_on_steady_walls_follow_a_smooth_force_and_a_small_jump_in_it() {
    let script = "body(\"b\", #{ shape: disk(0.4) });
        forcing(|x, y, t| [exp(t) + 0.001 * sign(t - 0.51), 0]);
        monitor(\"error\", |flow| abs(flow.force(\"b\")[0] / (0.16 * PI) + exp(flow.t) + 0.001 * sign(flow.t - 0.51)));
        report(|run| #{ worst: run.series(\"error\").max() });";
    let bench = Bench::new(&square(12, 0.1, "end: 1, step: 0.02"), script);
    let worst = bench.run(&["time.end=0.6"]).get("worst");
    assert!(worst < 2e-6, "{worst}");
    bench.expect(0, &["run", "case", "--resume"]);
    bench.expect(0, &["run", "case", "--out", "whole"]);
    assert_eq!(
        bench.text("out/case/monitors.csv"),
        bench.text("whole/monitors.csv")
    );
}

/// The flow is in the element space.
#[test]
fn the_default_scheme_is_third_order_where_the_data_changes() {
    let script = "body(\"b\", #{ shape: disk(0.4), motion: oscillate([0.1, 0], 0.5) });
        manufactured(#{ velocity: |x, y, t| [y**2 * cos(3 * t), x**2 * sin(2 * t + 1)], pressure: |x, y, t| x * y * cos(t) });";
    let bench = Bench::new(&square(12, 0.1, "end: 1"), script);
    let [coarse, fine] = ["time.step=0.02", "time.step=0.01"].map(|step| bench.run(&[step]));
    for name in ["velocity_l2", "pressure_l2"] {
        assert!(
            order(coarse.get(name), fine.get(name)) > 2.75,
            "{name}: {} then {}",
            coarse.get(name),
            fine.get(name)
        );
    }
}

#[test]
fn a_slot_carries_its_flux_on_any_grid() {
    let script = "boundary(\"left\", velocity(|x, y| if y > 0.33 && y < params.a { [1, 0] } else { [0, 0] })); boundary(\"right\", outflow());
        monitor(\"ratio\", |flow| flow.flux(\"right\") / (params.a - 0.33));";
    for end in ["params.a=0.61", "params.a=0.36"] {
        assert_near(
            Bench::new(&square(10, 0.1, STEADY), script)
                .run(&[end])
                .get("ratio"),
            1.0,
            1e-4,
        );
    }
}
