/// The rate at which a `surface` species adsorbs from a `scalar`: `k.adsorption`·c (1 − θ) − `k.desorption`·Γ exp(−`k.attraction`·θ),
/// where θ = Γ/`k.saturation`.
/// ```rhai
/// import "surfactant" as surfactant;
/// let k = #{ adsorption: 1, desorption: 0.5, saturation: 1, attraction: 1 };
/// body("bubble", #{ shape: disk(0.3) });
/// scalar("c", #{ diffusivity: 0.1, initial: 1 });
/// surface("G", #{ on: "bubble", from: "c", rate: surfactant::frumkin("c", "G", k) });
/// ```
fn frumkin(scalar, surface, k) {
    |p| {
        let cover = p[surface] / k.saturation;
        k.adsorption * p[scalar] * (1 - cover) - k.desorption * p[surface] * exp(-k.attraction * cover)
    }
}

/// Frumkin's rate with no `attraction`.
/// ```rhai
/// import "surfactant" as surfactant;
/// let k = #{ adsorption: 1, desorption: 0.5, saturation: 1 };
/// body("bubble", #{ shape: disk(0.3) });
/// scalar("c", #{ diffusivity: 0.1, initial: 1 });
/// surface("G", #{ on: "bubble", from: "c", rate: surfactant::langmuir("c", "G", k) });
/// ```
fn langmuir(scalar, surface, k) {
    frumkin(scalar, surface, k + #{ attraction: 0 })
}

/// The surface tension that goes with Frumkin's rate, less that of the clean surface: `k.elasticity` (ln(1 − θ) + `k.attraction`·θ²/2).
/// The elasticity is R T times the saturation.
/// ```rhai
/// import "surfactant" as surfactant;
/// let k = #{ saturation: 1, elasticity: 0.1, attraction: 1 };
/// body("bubble", #{ shape: disk(0.3), wall: tension(surfactant::frumkin_tension("G", k)) });
/// surface("G", #{ on: "bubble", initial: |x, y| 0.5 + x });
/// ```
fn frumkin_tension(surface, k) {
    |p| {
        let cover = p[surface] / k.saturation;
        k.elasticity * (ln(1 - cover) + k.attraction * cover**2 / 2)
    }
}

/// The same with no `attraction`.
/// ```rhai
/// import "surfactant" as surfactant;
/// let k = #{ saturation: 1, elasticity: 0.1 };
/// body("bubble", #{ shape: disk(0.3), wall: tension(surfactant::langmuir_tension("G", k)) });
/// surface("G", #{ on: "bubble", initial: |x, y| 0.5 + x });
/// ```
fn langmuir_tension(surface, k) {
    frumkin_tension(surface, k + #{ attraction: 0 })
}
