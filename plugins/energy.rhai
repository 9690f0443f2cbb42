/// The kinetic energy of the fluid, ½ ρ ∫ |u|².
/// ```rhai
/// import "energy" as energy;
/// monitor("kinetic", |flow| energy::kinetic(flow));
/// ```
fn kinetic(flow) {
    flow.density / 2 * flow.integral(|p| p.u**2 + p.v**2)
}

/// The enstrophy, ½ ∫ ω².
/// ```rhai
/// import "energy" as energy;
/// monitor("enstrophy", |flow| energy::enstrophy(flow));
/// ```
fn enstrophy(flow) {
    flow.integral(|p| p.vorticity**2) / 2
}
