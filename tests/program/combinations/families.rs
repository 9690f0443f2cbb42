//! The kinds of random case, each with what must hold in it.

use super::parts::{Case, Dice, Outline, Units, driven, outline_on_axis, outlines, wall};

/// The fluid and all bodies share one velocity, which is exact on any grid.
pub fn drift(dice: &mut Dice, units: Units, steps: usize) -> Case {
    let mut case = Case::new(dice, units, steps);
    let [u, v] = [dice.number(-0.4, 0.4), dice.number(-0.3, 0.3)];
    let sides = dice.pick(&["velocity", "far_field", "periodic"]);
    let condition = if sides == "periodic" {
        "periodic()".into()
    } else {
        format!("{sides}([{u}, {v}])")
    };
    case.add(format!("boundary(\"all\", {condition});"));
    case.maybe_follow(dice, sides != "periodic");
    let bodies = outlines(dice);
    drift_along(&mut case, dice, &bodies, [u, v]);
    case
}

/// The same for a solid of revolution.
pub fn axis(dice: &mut Dice, units: Units, steps: usize) -> Case {
    let mut case = Case::new(dice, units, steps);
    let v = dice.number(-0.5, 0.5);
    case.is_axisymmetric = true;
    case.add(format!(
        "for side in [\"right\", \"bottom\", \"top\"] {{ boundary(side, far_field([0, {v}])); }}"
    ));
    case.maybe_follow(dice, false);
    let body = outline_on_axis(dice);
    drift_along(&mut case, dice, &[body], [0.0, v]);
    case
}

/// All that is in a turning vessel turns with it, and bears no torque. The grid holds the pressure from degree 3 on.
pub fn turning(dice: &mut Dice, units: Units, steps: usize) -> Case {
    let mut case = Case::new(dice, units, steps);
    let rate = dice.number(0.5, 3.0);
    case.is_axisymmetric = true;
    case.is_exact = true;
    case.degree = case.degree.max(3);
    case.has_fixed_step = dice.chance(0.7);
    case.maybe_adapt(dice);
    case.maybe_viscosity_law(dice);
    case.add(format!(
        "boundary(\"all\", rotating({rate})); initial(|x, y| [0, 0, {rate} * x]);"
    ));
    let body = outline_on_axis(dice);
    if dice.chance(0.5) {
        body.declare(
            &mut case,
            &format!("free(#{{ mass: 1, moves: [\"angle\"], velocity: #{{ angle: {rate} }} }})"),
            wall(dice),
        );
    } else {
        body.declare(
            &mut case,
            "translate(0, 0)",
            &format!("wall: rotating({rate})"),
        );
    }
    case.must_vanish(
        "slip",
        &format!("flow.greatest(|p| hypot(hypot(p.u, p.v), p.w - {rate} * p.x))"),
        1e-6,
    );
    case.must_vanish("torque", &format!("flow.torque(\"{}\")", body.name), 1e-6);
    if dice.chance(0.5) {
        case.add("scalar(\"c\", #{ diffusivity: 0.01, initial: 1, source: |p| 1 - p.c**2 });");
        case.add(format!("forcing(|p| [0, 0, p.c * ({rate} * p.x - p.w)]);"));
        case.must_vanish("uniform", "flow.greatest(|p| abs(p.c - 1))", 1e-6);
    }
    case
}

fn drift_along(case: &mut Case, dice: &mut Dice, bodies: &[Outline], [u, v]: [f64; 2]) {
    case.is_exact = true;
    case.has_fixed_step = dice.chance(0.85);
    case.maybe_adapt(dice);
    case.maybe_viscosity_law(dice);
    case.add(format!("initial([{u}, {v}]);"));
    case.must_vanish(
        "slip",
        &format!("flow.greatest(|p| hypot(p.u - {u}, p.v - {v}))"),
        1e-6,
    );
    let mut conducts = "";
    for body in bodies {
        let velocity = if case.is_axisymmetric {
            format!("y: {v}")
        } else {
            format!("x: {u}, y: {v}")
        };
        let free = body.free(case, dice, &format!("velocity: #{{ {velocity} }}"));
        let deforms = format!("deform(|x, y, t| [x + {u} * t, y + {v} * t])");
        let motion = dice.pick(&[format!("translate({u}, {v})"), free, deforms.clone()]);
        body.declare(case, &motion, wall(dice));
        let force = format!("flow.force(\"{}\")", body.name);
        case.must_vanish(
            &format!("force_{}", body.name),
            &format!("hypot({force}[0], {force}[1])"),
            1e-5,
        );
        if body.name == "b" && motion != deforms && dice.chance(0.5) {
            conducts = "b: conducts()";
        }
    }
    if dice.chance(0.6) {
        case.add(format!("scalar(\"c\", #{{ diffusivity: 0.01, initial: 1, source: |p| 1 - p.c**2, on: #{{ {conducts} }} }});"));
        case.must_vanish("uniform", "flow.greatest(|p| abs(p.c - 1))", 1e-6);
        if dice.chance(0.4) {
            case.add(
                "surface(\"G\", #{ on: \"a\", initial: 3, from: \"c\", rate: |p| 3 * p.c - p.G });",
            );
            case.must_vanish(
                "species",
                "flow.wall(\"a\").reduce(|most, own| max(most, abs(own.G - 3)), 0)",
                1e-4,
            );
        }
    }
    if dice.chance(0.4) {
        case.add("tracers(\"dots\", [[0.2, 0.78]]);");
        let miss = format!(
            "{{ let at = flow.tracers(\"dots\")[0]; hypot(at[0] - 0.2 - {u} * flow.t, at[1] - 0.78 - {v} * flow.t) }}"
        );
        case.must_vanish("tracer", &miss, 1e-6);
    }
    if dice.chance(0.4) {
        case.add("average(\"mean\", 0.015, |p| p.x * p.y + p.t);");
        case.must_vanish(
            "mean",
            "flow.average(\"mean\", 0.25, 0.76) - 0.19 - (0.015 + flow.t) / 2",
            1e-5,
        );
    }
}

/// A quadratic flow and scalar, round bodies that move and bend.
pub fn manufactured(dice: &mut Dice, units: Units, steps: usize) -> Case {
    let mut case = Case::new(dice, units, steps);
    case.maybe_follow(dice, true);
    case.maybe_adapt(dice);
    for body in outlines(dice) {
        body.declare(&mut case, &driven(dice), "");
    }
    case.add(
        "let flow = |x, y, t| [(0.4 * y * y + x * y) * cos(t), (0.3 * x - y * y / 2) * cos(t)];",
    );
    case.add("manufactured(#{ velocity: flow, pressure: |x, y, t| (2 * x + y) * sin(1 + t) });");
    case.zeros.push(("velocity_l2".into(), 3e-4));
    if dice.chance(0.5) {
        let second = if case.script.contains("body(\"b\"") {
            "b: given"
        } else {
            ""
        };
        case.add("let given = value(|x, y| 2 + x * y);");
        case.add(format!(
            "scalar(\"c\", #{{ diffusivity: 0.05, initial: |x, y| 2 + x * y, source: |p| p.u * p.y + p.v * p.x, on: #{{ all: given, a: given, {second} }} }});"
        ));
        case.must_vanish(
            "scalar",
            "flow.greatest(|p| abs(p.c - 2 - p.x * p.y))",
            2e-3,
        );
    }
    case
}

/// Driven bodies, and free ones with springs, stops and weight.
pub fn add_crew(
    case: &mut Case,
    dice: &mut Dice,
    draw: fn(&mut Dice) -> Vec<Outline>,
) -> Vec<Outline> {
    case.gravity = dice.pick(&[0.0, 4.0]);
    let bodies = draw(dice);
    for body in &bodies {
        let options = dice.pick(&[
            "velocity: #{ x: 0.3 * M * U, angle: M / T }",
            "velocity: #{ y: -0.5 * U }, stiffness: #{ y: 8 * U * U }, limits: #{ y: [-0.01 * L, 0.02 * L] }",
        ]);
        let free = body.free(case, dice, options);
        let motion = if dice.chance(0.4) { free } else { driven(dice) };
        body.declare(case, &motion, wall(dice));
    }
    bodies
}

/// Nothing enters or leaves, so totals stay and a dye keeps its bounds.
pub fn closed_box(dice: &mut Dice, units: Units, steps: usize) -> Case {
    let mut case = Case::new(dice, units, steps);
    case.maybe_adapt(dice);
    case.maybe_viscosity_law(dice);
    add_crew(&mut case, dice, outlines);
    if dice.chance(0.3) {
        case.add("boundary(\"all\", periodic());");
    }
    let dye = dice.pick(&[
        "if y > 0.13 * x { 1 } else { 0 }",
        "(1 + tanh(40 * (x - 0.1))) / 2",
        "exp(-800 * ((x - 0.07)**2 + (y - 0.7)**2))",
    ]);
    let diffusivity = dice.pick(&[0.0, 1e-4, 0.05]);
    case.add(format!(
        "scalar(\"dye\", #{{ diffusivity: {diffusivity}, initial: |x, y| {dye} }});"
    ));
    case.must_stay("dye", "flow.amount(\"dye\")", 1e-9);
    case.must_vanish(
        "overshoot",
        "max(0, flow.greatest(|p| abs(p.dye - 0.5)) - 0.5)",
        0.01,
    );
    if dice.chance(0.3) {
        case.add("forcing(|p| [0, 2 * p.dye]);");
    }
    if dice.chance(0.4) {
        case.add("scalar(\"c\", #{ diffusivity: 0.1, initial: |x, y| 1 + 0.3 * sin(PI * x) });");
        case.add("surface(\"G\", #{ on: \"a\", from: \"c\", diffusivity: 0.05, rate: |p| p.c * (1 - p.G) - p.G });");
        case.must_stay(
            "surfactant",
            "flow.amount(\"c\") + flow.adsorbed(\"G\", \"a\")",
            1e-9,
        );
    }
    if dice.chance(0.5) {
        case.add("tracers(\"dots\", [[0.3, 0.999], [-0.999, 0.7], [0.01, 0.62]]);");
        let lost =
            "flow.tracers(\"dots\").filter(|at| at == () || !flow.in_fluid(at[0], at[1])).len()";
        case.must_vanish("lost", lost, 0.0);
    }
    case
}

/// A flow with no known solution is the same in other units, and in a mirror.
pub fn twin(dice: &mut Dice, units: Units, steps: usize) -> Case {
    let mut case = Case::new(dice, units, steps);
    case.maybe_viscosity_law(dice);
    match dice.pick(&["lid", "stream", "far field"]) {
        "lid" => case.add("boundary(\"top\", velocity(|x, y| [M * U * (1 - (x / L)**2), 0]));"),
        "stream" => case.add("boundary(\"all\", slip()); boundary(\"bottom\", velocity([0, 0.5 * U])); boundary(\"top\", outflow());"),
        _ => {
            case.add("boundary(\"all\", far_field([0.3 * M * U, 0.2 * U]));");
            case.maybe_follow(dice, true);
        }
    }
    if dice.chance(0.3) {
        case.add("forcing(|p| { let drag = if p.y > 0.63 * L && p.y < 0.67 * L { 50 / T } else { 0 }; [-drag * p.u, -drag * p.v] });");
    }
    for Outline { name, .. } in add_crew(&mut case, dice, outlines) {
        case.must_be_alike(
            &format!("side_force_{name}"),
            &format!("M * flow.force(\"{name}\")[0] / (U * U * L)"),
        );
        case.must_be_alike(
            &format!("lift_{name}"),
            &format!("flow.force(\"{name}\")[1] / (U * U * L)"),
        );
        case.must_be_alike(
            &format!("spin_{name}"),
            &format!("M * flow.body_spin(\"{name}\") * T"),
        );
    }
    case.must_be_alike("energy", "flow.integral(|p| p.u**2 + p.v**2) / (U * L)**2");
    case
}
