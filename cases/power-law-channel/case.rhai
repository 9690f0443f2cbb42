import "rheology" as rheology;

let n = params.index;
viscosity(rheology::power_law(1, n, 1e-5));
pressure_gradient([-1, 0]);
boundary("left", periodic());
boundary("right", periodic());
monitor("flow_ratio", |flow| flow.flux("right") / (2 * n / (2 * n + 1)));
