// In the disk's frame this is a steady potential vortex; the frame's acceleration only adds a linear pressure.
let a = params.radius;
let omega = params.omega;
let path = |t| [0.3 * sin(2 * t) - 0.1, -0.2 * cos(2 * t)];
let speed = |t| [0.6 * cos(2 * t), 0.4 * sin(2 * t)];
let acceleration = |t| [-1.2 * sin(2 * t), 0.8 * cos(2 * t)];

let swirl = |x, y, t| {
    let r = [x - path.call(t)[0], y - path.call(t)[1]];
    let k = omega * a**2 / (r[0]**2 + r[1]**2);
    [speed.call(t)[0] - k * r[1], speed.call(t)[1] + k * r[0]]
};
let pressure = |x, y, t| {
    let r = [x - path.call(t)[0], y - path.call(t)[1]];
    -omega**2 * a**4 / (2 * (r[0]**2 + r[1]**2)) - acceleration.call(t)[0] * x - acceleration.call(t)[1] * y
};

body("disk", #{ shape: disk(a), motion: rigid(path, |t| omega * t) });
boundary("all", velocity(swirl));
initial(swirl);
exact(#{ velocity: swirl, pressure: pressure });

monitor("force_miss", |flow| {
    let exact = acceleration.call(flow.t).map(|part| PI * a**2 * part);
    let found = flow.force("disk");
    hypot(found[0] - exact[0], found[1] - exact[1]) / hypot(exact[0], exact[1])
});
report(|run| #{ force_error: run.series("force_miss").after(0.5).rms() });
