//! Warnings that can be believed: each is true, is given once, and its advice works.

use crate::support::*;

fn warnings(run: &Summary) -> Vec<&str> {
    let all = run.0["warnings"].as_array().unwrap();
    all.iter().map(|own| own.as_str().unwrap()).collect()
}

#[test]
fn a_stratified_outlet_is_told_the_pressure_that_leaves_it_undisturbed() {
    let script = |outlet: &str| {
        format!(
            "import \"buoyancy\" as buoyancy;
            boundary(\"all\", slip()); boundary(\"left\", velocity([1, 0])); {outlet} initial([1, 0]);
            scalar(\"T\", #{{ diffusivity: 0.01, initial: |x, y| y, on: #{{ left: value(|x, y| y), top: value(1), bottom: value(-1) }} }});
            forcing(buoyancy::boussinesq(\"T\", 0.5, 2, [0, -1]));
            monitor(\"stirring\", |flow| flow.greatest(|p| hypot(p.u - 1, p.v)));"
        )
    };
    let settings = square(6, 0.05, "end: 0.5");
    let open =
        Bench::new(&settings, &script("boundary(\"right\", outflow());")).run(&["method.degree=3"]);
    let advice = warnings(&open)[0].split('`').nth(1).unwrap();
    let mended = Bench::new(&settings, &script(advice)).run(&["method.degree=3"]);
    assert!(
        open.get("stirring") > 0.1 && mended.get("stirring") < 1e-4,
        "{advice}: {}",
        mended.0
    );
    assert_eq!(warnings(&mended), [""; 0]);
}

#[test]
fn bodies_that_ripple_alike_share_a_warning_that_advises_nothing_useless() {
    let script = "for k in 0..6 {
            body(`disk ${k}`, #{ shape: disk(0.17), at: [0.6 * (k % 3) - 0.65, 0.9 * floor(k / 3) - 0.5], motion: translate(0.3, 0.2) });
        }";
    let run = Bench::new(&square(16, 0.05, "end: 0.6, step: 0.03"), script).run(&[]);
    let ripples: Vec<&str> = warnings(&run)
        .into_iter()
        .filter(|own| own.contains("ripple"))
        .collect();
    assert!(
        ripples.len() == 1 && ripples[0].contains("other bodies") && !run.warns("grid.follow"),
        "{}",
        run.0
    );
}

#[test]
fn a_bubble_that_its_one_mode_cannot_describe_is_warned_of() {
    let script = "body(\"bubble\", #{ shape: disk(0.3), wall: slip(),
        motion: free(#{ density: 0.01, moves: [\"shape\"], surface_tension: 1, displacement: #{ shape: params.a } }) });";
    let bench = Bench::new(&square(12, 0.05, "end: 0.02, step: 0.01"), script);
    assert!(
        bench
            .run(&["params.a=0.4"])
            .warns("ellipsoidal mode is not valid")
    );
    assert!(!bench.run(&["params.a=0.1"]).warns("ellipsoidal"));
}

#[test]
fn limits_and_missing_values_are_named() {
    let settings = square(4, 1.0, "end: 0.02");
    let species = "for k in 0..70 { let name = `G${k}`; surface(name, #{ on: \"top\", rate: |p| -p[name] }); }";
    Bench::new(&settings, species).fails(2, &["case.rhai:1", "there can be 61", "surface species"]);
    Bench::new(&settings, "report(|run| #{ fine: 1, lost: () });").fails(2, &["`lost`"]);
}
