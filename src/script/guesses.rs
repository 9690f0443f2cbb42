//! What to write for the names that other solvers use, and that no spelling check would put right.

const KNOWN: [(&[&str], &str); 18] = [
    (&["circle", "cylinder", "sphere"], "`disk(r)`"),
    (&["box", "square", "rect"], "`rectangle(width, height)`"),
    (
        &["airfoil", "aerofoil", "foil"],
        "`naca(digits, chord)` or `outline(file)`",
    ),
    (&["drawing", "dxf", "svg", "cad"], "`outline(file)`"),
    (
        &["shift", "shifted", "translated", "move", "offset"],
        "`shape.moved(dx, dy)`",
    ),
    (
        &["rotate", "rotation"],
        "`shape.rotated(angle)`, or the motion `spin(omega)`",
    ),
    (
        &["heave", "plunge", "surge"],
        "`oscillate([ax, ay], frequency)`",
    ),
    (
        &["combine", "compose", "+ (motion, motion)"],
        "`motion.and(other)`",
    ),
    (
        &["inflow", "inlet", "dirichlet", "moving_wall"],
        "`velocity([u, v])`",
    ),
    (&["outlet", "open", "neumann", "do_nothing"], "`outflow()`"),
    (&["symmetry", "free_slip"], "`slip()`"),
    (
        &["drag", "lift", "thrust"],
        "`flow.force(body)[0]` along x, and `[1]` along y; see also `loads::coefficients`",
    ),
    (&["moment"], "`flow.torque(body)`"),
    (&["integrate"], "`flow.integral(|p| …)`"),
    (
        &["buoyancy", "boussinesq"],
        "`import \"buoyancy\" as b;` and `forcing(b::boussinesq(…))`",
    ),
    (&["radians", "deg2rad"], "`angle * PI / 180`"),
    (&["degrees", "rad2deg"], "`angle * 180 / PI`"),
    (
        &["fluid", "grid", "time"],
        "`flow.density`, `flow.viscosity`, `flow.bounds` or `flow.t` in a monitor; elsewhere a script sees only `params`",
    ),
];

/// The end of a message, such as "; write `slip()`".
pub fn advice(name: &str) -> Option<String> {
    KNOWN
        .iter()
        .find(|(guesses, _)| guesses.contains(&name))
        .map(|(_, instead)| format!("; write {instead}"))
}
