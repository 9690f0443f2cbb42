//! `ghostfem stability`, against published eigenvalues and closed forms.

use crate::support::*;
use serde_json::Value;
use std::f64::consts::{PI, TAU};

fn study(bench: &Bench, options: &[&str]) -> Value {
    let arguments = [&["stability", "case", "--json"], options].concat();
    serde_json::from_str(&bench.expect(0, &arguments)).unwrap()
}

fn eigenvalue(summary: &Value, index: usize) -> [f64; 2] {
    ["growth", "frequency"].map(|part| summary["eigenvalues"][index][part].as_f64().unwrap())
}

/// Orszag (1971): c = 0.2375264888 + 0.0037396706i, at Re 10,000 and the wavenumber 1.
#[test]
fn poiseuille_flow_has_orszags_mode() {
    let settings = format!(
        "(grid: (x: (0, {TAU}), y: (-1, 1), cells: (6, 32)), fluid: (viscosity: 1e-4), time: (scheme: Steady), method: (degree: 6))"
    );
    let script =
        r#"boundary("left", periodic()); boundary("right", periodic()); forcing([2e-4, 0]);"#;
    let [growth, frequency] =
        eigenvalue(&study(&Bench::new(&settings, script), &["--modes", "1"]), 0);
    assert_near(growth, 0.003_739_670_6, 1e-6);
    assert_near(TAU * frequency, 0.237_526_488_8, 1e-6);
}

/// Between rigid walls they set in at Ra 1707.76, with the wavenumber 3.117.
#[test]
fn the_onset_of_rolls_is_found() {
    let settings = format!(
        "(params: (a: 1), grid: (x: (0, {}), y: (0, 1), cells: (4, 4)), fluid: (viscosity: 1), time: (end: 1), method: (degree: 4))",
        PI / 3.117
    );
    let script = r#"boundary("left", slip()); boundary("right", slip());
        scalar("T", #{ diffusivity: 1, on: #{ bottom: value(1), top: value(0) } });
        forcing(|p| [0, params.a * p.T]);
        report(|run| { throw "a report of a run in time is not asked for"; });"#;
    let bench = Bench::new(&settings, script);
    let found = study(&bench, &["--find", "params.a=1000,3000"]);
    assert_near(found["threshold"]["value"].as_f64().unwrap(), 1707.76, 0.17);
    assert_eq!(found["threshold"]["frequency"], 0.0);
    assert!(
        bench
            .text("out/case-stability/modes.pvd")
            .contains("mode_00003.vtu")
    );
    let output = bench.call(&["stability", "case", "--find", "params.a=100,200"]);
    assert!(output.status.code() == Some(1) && stderr(&output).contains("stable at both"));
}

/// In a disk, Stokes's modes decay at ν j²/R², for the zeros j of J₁, J₂, J₃ and so on.
#[test]
fn fluid_in_a_round_vessel_decays_in_stokess_modes() {
    let script = r#"body("vessel", #{ shape: disk(0.9).outside(), at: [0.02, 0.01] });"#;
    let found = study(
        &Bench::new(&square(8, 1.0, STEADY), script),
        &["--set", "method.degree=4"],
    );
    let rates = (0..4)
        .map(|index| -0.81 * eigenvalue(&found, index)[0])
        .collect::<Vec<_>>();
    assert_near(rates[0].sqrt(), 3.831_706, 1e-4);
    assert_near(rates[1].sqrt(), 5.135_622, 1e-3);
    assert!(rates.is_sorted(), "{rates:?}");
}

/// Two scalars turn into one another a thousand times faster than anything else happens.
#[test]
fn a_growing_mode_of_high_frequency_is_not_missed() {
    let script = r#"scalar("a", #{ diffusivity: 0.1, source: |p| p.a - 300 * p.b, on: #{ all: value(0) } });
        scalar("b", #{ diffusivity: 0.1, source: |p| p.b + 300 * p.a, on: #{ all: value(0) } });"#;
    let found = study(
        &Bench::new(&square(5, 0.1, STEADY), script),
        &["--set", "method.degree=4"],
    );
    let [growth, frequency] = eigenvalue(&found, 0);
    assert_near(growth, 1.0 - 0.05 * PI * PI, 1e-4);
    assert_near(TAU * frequency, 300.0, 1e-4);
}

#[test]
fn what_is_not_linearised_is_refused_by_name() {
    for (script, word) in [
        (
            "body(\"b\", #{ shape: disk(0.3), motion: free(#{ density: 2 }) });",
            "`b` is free",
        ),
        (
            "body(\"b\", #{ shape: plate(1), motion: beam(#{ bending: 1 }) });",
            "`b` is elastic",
        ),
        (
            "gas(\"b\", #{ shape: disk(0.4), tension: 1 });",
            "another fluid",
        ),
        (
            "body(\"b\", #{ shape: ellipse(0.5, 0.3), motion: spin(1) });",
            "crosses the grid",
        ),
    ] {
        let output = Bench::new(&square(8, 1.0, "end: 1"), script).call(&["stability", "case"]);
        assert!(
            !output.status.success() && stderr(&output).contains(word),
            "{}",
            stderr(&output)
        );
    }
}

/// Between radii 1 and 2 they set in at Ω r₁ d/ν = 68.186, with the wavenumber 3.162.
#[test]
fn the_onset_of_taylor_vortices_is_found() {
    let settings = format!(
        "(params: (rate: 60), grid: (x: (1, 2), y: (0, {}), cells: (4, 3), axisymmetric: true), fluid: (viscosity: 1), time: (scheme: Steady), method: (degree: 5))",
        PI / 3.162
    );
    let script = r#"boundary("left", rotating(params.rate)); boundary("top", slip()); boundary("bottom", slip());"#;
    let found = study(
        &Bench::new(&settings, script),
        &["--find", "params.rate=60,80"],
    );
    assert_near(
        found["threshold"]["value"].as_f64().unwrap(),
        68.186,
        0.0068,
    );
}

/// The same rolls, with their axes in the plane.
#[test]
fn rolls_set_in_across_the_plane() {
    let settings = "(params: (a: 1), grid: (x: (0, 0.2), y: (0, 1), cells: (2, 4)), fluid: (viscosity: 1), time: (scheme: Steady), method: (degree: 4))";
    let script = r#"boundary("left", slip()); boundary("right", slip());
        scalar("T", #{ diffusivity: 1, on: #{ bottom: value(1), top: value(0) } });
        forcing(|p| [0, params.a * p.T]);"#;
    let found = study(
        &Bench::new(settings, script),
        &["--wavenumber", "3.117", "--find", "params.a=1000,3000"],
    );
    assert_near(found["threshold"]["value"].as_f64().unwrap(), 1707.76, 0.17);
}

/// In a sphere that turns at Ω, a dye's slowest mode with m waves decays at D (j/R)², with j the first zero of the
/// spherical Bessel function of order m, and passes at m Ω. At rest the fluid's own decays at ν (j/R)².
#[test]
fn modes_go_round_the_axis() {
    let settings = "(params: (rate: 0), grid: (x: (0, 1), y: (-1, 1), cells: (4, 8), axisymmetric: true), fluid: (viscosity: 1), time: (scheme: Steady), method: (degree: 4))";
    let vessel = r#"body("vessel", #{ shape: disk(0.9).outside(), at: [0, 0.02] WALL });"#;
    let dyed = vessel.replace("WALL", ", wall: rotating(2)")
        + r#"scalar("c", #{ diffusivity: 0.1, on: #{ vessel: value(0) } });"#;
    for (waves, zero) in [(1.0, 4.493_409), (2.0, 5.763_459)] {
        let options = ["--wavenumber", &format!("{waves}"), "--modes", "1"];
        let rate = zero * zero / 0.81;
        let [growth, frequency] = eigenvalue(
            &study(&Bench::new(settings, &vessel.replace("WALL", "")), &options),
            0,
        );
        assert_near(growth, -rate, 1e-3 * rate);
        assert_eq!(frequency, 0.0);
        let [growth, frequency] = eigenvalue(&study(&Bench::new(settings, &dyed), &options), 0);
        assert_near(growth, -0.1 * rate, 1e-4 * rate);
        assert_near(TAU * frequency, 2.0 * waves, 1e-3);
    }
}

/// A state drives a wall, and is slowed by its drag: λ = −ν k coth(k), with k² = λ/ν. For λ = −q² that is q tan q = 1.
/// Two more states circle one another, far faster than the fluid moves.
#[test]
fn states_are_linearised_with_the_flow() {
    let settings = "(grid: (x: (0, 1), y: (0, 1), cells: (2, 4)), fluid: (viscosity: 1), time: (scheme: Steady), method: (degree: 5))";
    let script = r#"boundary("left", periodic()); boundary("right", periodic()); boundary("top", velocity(|p| [p.s, 0]));
        state("s", #{ rate: |flow| 2 + flow.force("top")[0] });
        state("a", #{ rate: |flow| 0.5 * flow.a - 4000 * flow.b });
        state("b", #{ rate: |flow| 0.5 * flow.b + 4000 * flow.a });"#;
    let found = study(&Bench::new(settings, script), &[]);
    assert_near(eigenvalue(&found, 0)[0], 0.5, 1e-5);
    assert_near(TAU * eigenvalue(&found, 0)[1], 4000.0, 1e-3);
    assert_near(eigenvalue(&found, 1)[0], -0.860_333_589_f64.powi(2), 1e-6);
}
