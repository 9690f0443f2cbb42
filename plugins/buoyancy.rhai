/// Boussinesq's buoyancy: the fluid's density falls by the share `expansion` for each unit by which `scalar` is above
/// `reference`. `gravity` is a vector.
/// ```rhai
/// import "buoyancy" as buoyancy;
/// scalar("T", #{ diffusivity: 0.1, on: #{ left: value(1), right: value(0) } });
/// forcing(buoyancy::boussinesq("T", 0.5, 0.1, [0, -9.81]));
/// ```
fn boussinesq(scalar, reference, expansion, gravity) {
    |p| {
        let lightness = expansion * (p[scalar] - reference);
        [-lightness * gravity[0], -lightness * gravity[1]]
    }
}
