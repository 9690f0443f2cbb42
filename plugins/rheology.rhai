/// The viscosity `consistency`·γ^(`index` − 1) at the shear rate γ. Below `least_rate` it levels off, so that it stays finite
/// and positive in fluid at rest.
/// ```rhai
/// import "rheology" as rheology;
/// viscosity(rheology::power_law(0.1, 0.5, 1e-3));
/// boundary("top", velocity(|x, y| [1 - x**2, 0]));
/// ```
fn power_law(consistency, index, least_rate) {
    require_positive("the least rate", least_rate);
    |p| consistency * hypot(p.shear_rate, least_rate)**(index - 1)
}

/// Carreau's viscosity, which goes from `at_rest` to `sheared` as the shear rate passes 1/`time`.
/// ```rhai
/// import "rheology" as rheology;
/// viscosity(rheology::carreau(0.1, 0.01, 3.3, 0.36));
/// boundary("top", velocity(|x, y| [1 - x**2, 0]));
/// ```
fn carreau(at_rest, sheared, time, index) {
    |p| sheared + (at_rest - sheared) * hypot(1, time * p.shear_rate)**(index - 1)
}

/// Brinkman's drag of a porous medium at rest. `resistance` is `|x, y| …`: the kinematic viscosity over the permeability, and
/// zero in open fluid.
/// ```rhai
/// import "rheology" as rheology;
/// forcing(rheology::brinkman(|x, y| if y < 0 { 1e4 } else { 0 }));
/// boundary("top", velocity(|x, y| [1 - x**2, 0]));
/// ```
fn brinkman(resistance) {
    |p| [-resistance.call(p.x, p.y) * p.u, -resistance.call(p.x, p.y) * p.v]
}
