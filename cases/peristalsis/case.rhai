// A wave of speed 1 travels along the walls of a channel of half width 1, against no rise in pressure.
let phi = params.amplitude;
let k = 2 * PI / 200;
body("walls", #{
    shape: level_set(|x, y| 1 - abs(y)),
    motion: deform(|x, y, t| [x, y * (1 + phi * sin(k * (x - t)))]),
});
boundary("left", periodic());
boundary("right", periodic());
monitor("flow_ratio", |flow| flow.integral(|p| p.u) / 400 / (3 * phi**2 / (2 + phi**2)));
