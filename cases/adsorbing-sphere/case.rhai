// A decaying radial mode, whose phase makes the wall's uptake M ∂c/∂t equal the diffusive flux D ∂c/∂r.
let a = params.radius;
let k = params.wavenumber;
let shift = atan2(k, 1 / a - params.length * k**2);
let exact = |x, y, t| {
    let r = hypot(x, y);
    1 - a * exp(-params.diffusivity * k**2 * t) * sin(k * (r - a) + shift) / r
};

body("sphere", #{ shape: disk(a) });
scalar("c", #{ diffusivity: params.diffusivity, initial: exact, on: #{ all: value(exact), sphere: adsorb(params.length) } });

monitor("adsorbed_ratio", |flow| flow.adsorbed("c", "sphere") / (4 * PI * a**2 * params.length * exact.call(a, 0, flow.t)));
report(|run| #{ concentration_error: sqrt(run.flow.integral(|p| (p.c - exact.call(p.x, p.y, p.t))**2) / run.flow.integral(|p| p.c**2)) });
