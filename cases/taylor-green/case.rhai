let k = 2 * PI;
let decay = |t| exp(-2 * 0.01 * k**2 * t);
let flow = |x, y, t| [
    0.5 + sin(k * (x - 0.5 * t)) * cos(k * y) * decay.call(t),
    -cos(k * (x - 0.5 * t)) * sin(k * y) * decay.call(t),
];

boundary("all", periodic());
initial(flow);
exact(#{ velocity: flow, pressure: |x, y, t| (cos(2 * k * (x - 0.5 * t)) + cos(2 * k * y)) * decay.call(t)**2 / 4 });
