/// Declares the monitors `drag` and `lift`: a body's force over ½ ρ `speed`² `length`.
/// On a solid of revolution give the frontal area for `length`; the force along the axis is then `lift`.
/// ```rhai
/// import "loads" as loads;
/// body("disk", #{ shape: disk(0.3), motion: translate(-1, 0) });
/// loads::coefficients("disk", 1, 0.6);
/// ```
fn coefficients(name, speed, length) {
    monitor("drag", |flow| 2 * flow.force(name)[0] / (flow.density * speed**2 * length));
    monitor("lift", |flow| 2 * flow.force(name)[1] / (flow.density * speed**2 * length));
}

/// The power that a rigid body spends on the fluid.
/// ```rhai
/// import "loads" as loads;
/// body("disk", #{ shape: disk(0.3), motion: spin(1) });
/// monitor("power", |flow| loads::power(flow, "disk"));
/// ```
fn power(flow, name) {
    let force = flow.force(name);
    let pivot = flow.body_velocity(name);
    -(force[0] * pivot[0] + force[1] * pivot[1] + flow.torque(name) * flow.body_spin(name))
}
