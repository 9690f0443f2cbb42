//! The kinds of random case that have other fluids.

use super::families::add_crew;
use super::parts::{Case, Dice, Outline, Units, outlines, smooth_outlines, solid_outlines};

/// A `fluid` or a `gas` by the name `name`. Says whether it is a gas.
fn declare(case: &mut Case, dice: &mut Dice, name: &str, shape: &str, options: &str) -> bool {
    let is_gas = dice.chance(0.35);
    let density = dice.pick(&[0.001, 0.5, 1.0, 1000.0]);
    let viscosity = dice.pick(&[0.02, 1.0]);
    let matter = match is_gas {
        true => format!("gas(\"{name}\", #{{"),
        false => {
            format!("fluid(\"{name}\", #{{ density: {density}, viscosity: {viscosity} * L * U,")
        }
    };
    case.add(format!("{matter} shape: {shape}, {options} }});"));
    is_gas
}

/// Adds bodies, and gives the shape of a pool that they are in, or of a drop or layer below them.
/// A contact line may not get round the tip of a thin wall, so those in a pool are solid.
fn add_bodies_and_shape(
    case: &mut Case,
    dice: &mut Dice,
    solids: fn(&mut Dice) -> Vec<Outline>,
) -> String {
    case.degree = case.degree.min(4);
    if dice.chance(0.5) {
        add_crew(case, dice, outlines);
        return dice.pick(&[
            "level_set(|x, y| y + 0.75 * L + 0.05 * L * sin(PI * M * x / L))".into(),
            "ellipse(0.5 * L, 0.3 * L).moved(0.2 * M * L, -L)".into(),
        ]);
    }
    // The interface between two bodies is then two cells long.
    case.cells = 20;
    case.degree = case.degree.min(3);
    add_crew(case, dice, solids);
    let level = dice.number(-0.03, 0.03);
    dice.pick(&[
        format!("level_set(|x, y| {level} * L + 0.03 * M * x - y)"),
        format!("level_set(|x, y| y - {level} * L)"),
    ])
}

/// A round drop and a body share the stream's velocity.
pub fn drift(dice: &mut Dice, units: Units, steps: usize) -> Case {
    let mut case = Case::new(dice, units, steps);
    case.is_axisymmetric = dice.chance(0.35);
    let is_plane = f64::from(!case.is_axisymmetric);
    let [u, v] = [is_plane * dice.number(-0.4, 0.4), dice.number(-0.3, 0.3)];
    let is_periodic = !case.is_axisymmetric && dice.chance(0.5);
    let sides = match is_periodic {
        true => "periodic()".into(),
        false => format!("far_field([{u}, {v}])"),
    };
    case.add(format!("boundary(\"all\", {sides}); initial([{u}, {v}]);"));
    case.has_fixed_step = dice.chance(0.7);
    case.maybe_follow(dice, false);
    case.maybe_adapt(dice);
    // On fewer cells the drop's spline is not round enough to stay at rest.
    case.cells = case.cells.max(8);
    case.maybe_viscosity_law(dice);
    let reach = if is_periodic { 1.0 } else { 0.2 };
    let [x, y] = [
        is_plane * dice.number(-reach, reach),
        dice.number(-0.2, -0.05),
    ];
    let tension = dice.pick(&["0", "1", "|p| p.G / 3"]);
    let shape = format!("disk(0.45).moved({x}, {y})");
    let is_gas = declare(&mut case, dice, "a", &shape, &format!("tension: {tension}"));
    if dice.chance(0.4) {
        case.add(format!(
            "body(\"b\", #{{ shape: disk(0.17), at: [0, 0.6], motion: translate({u}, {v}) }});"
        ));
    }
    let on = if is_gas || dice.chance(0.5) {
        ""
    } else {
        "a: conducts(#{ source: |p| 1 - p.c })"
    };
    case.add(format!(
        "scalar(\"c\", #{{ diffusivity: 0.01, initial: 1, on: #{{ {on} }} }});"
    ));
    case.add("surface(\"G\", #{ on: \"a\", initial: 3, diffusivity: 0.01 });");
    case.must_vanish(
        "slip",
        &format!("flow.greatest(|p| hypot(p.u - {u}, p.v - {v}))"),
        1e-4,
    );
    case.must_vanish(
        "uniform",
        "flow.greatest(|p| (1 - p.a) * abs(p.c - 1))",
        1e-4,
    );
    let species = "flow.wall(\"a\").reduce(|most, own| max(most, abs(own.G - 3)), 0)";
    case.must_vanish("species", species, 1e-3);
    case.must_vanish(
        "height",
        &format!("flow.position(\"a\")[1] - {y} - {v} * flow.t"),
        1e-5,
    );
    case.add(format!("tracers(\"dots\", [[0.7, {}]]);", y + 0.55));
    let miss = format!("flow.tracers(\"dots\")[0][1] - 0.55 - {y} - {v} * flow.t");
    case.must_vanish("tracer", &miss, 1e-5);
    case
}

/// Bodies stir two fluids, which keep their volumes and their surfactant.
pub fn closed_box(dice: &mut Dice, units: Units, steps: usize) -> Case {
    let mut case = Case::new(dice, units, steps);
    case.maybe_adapt(dice);
    case.maybe_viscosity_law(dice);
    let shape = add_bodies_and_shape(&mut case, dice, solid_outlines);
    let tension = dice.pick(&["0.3", "|p| 1 - 0.5 * p.G"]);
    let angle = dice.pick(&["1", "2", "\"pinned\""]);
    let options = format!("tension: {tension}, angles: #{{ left: {angle} }}, merge: 0.03");
    let is_gas = declare(&mut case, dice, "d", &shape, &options);
    let on = if is_gas || dice.chance(0.5) {
        ""
    } else {
        "d: conducts(#{ partition: 2 })"
    };
    case.add(format!(
        "scalar(\"c\", #{{ diffusivity: 0.1, initial: |x, y| 1 + 0.3 * x, on: #{{ {on} }} }});"
    ));
    case.add("surface(\"G\", #{ on: \"d\", from: \"c\", diffusivity: 0.05, rate: |p| p.c * (1 - p.G) - p.G });");
    let within = if on.is_empty() {
        "0"
    } else {
        "flow.amount(\"c\", \"d\")"
    };
    let total = format!("flow.amount(\"c\") + flow.adsorbed(\"G\", \"d\") + {within}");
    case.must_stay("surfactant", &total, 1e-8);
    case.must_stay("volume", "flow.volume(\"d\")", 2e-6);
    case
}

/// Two fluids with no known flow are the same in other units, and in a mirror.
pub fn twin(dice: &mut Dice, units: Units, steps: usize) -> Case {
    let mut case = Case::new(dice, units, steps);
    case.maybe_viscosity_law(dice);
    let shape = add_bodies_and_shape(&mut case, dice, smooth_outlines);
    declare(
        &mut case,
        dice,
        "d",
        &shape,
        "tension: 0.5 * U * U * L, angles: #{ a: 1.2 }, merge: 0.03 * L",
    );
    case.must_be_alike("length", "flow.area(\"d\") / L");
    case.must_be_alike("side_force", "M * flow.force(\"a\")[0] / (U * U * L)");
    case.must_be_alike("lift", "flow.force(\"a\")[1] / (U * U * L)");
    case.must_be_alike("energy", "flow.integral(|p| p.u**2 + p.v**2) / (U * L)**2");
    case
}
