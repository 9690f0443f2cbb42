/// Opens a side into a vessel that fills through it and drains through a resistance: `capacity`·dP/dt = Q − P/`resistance`,
/// with Q the volume that leaves in unit time. The pressure P is the state `name`.
/// ```rhai
/// import "control" as control;
/// boundary("left", velocity(|x, y, t| [(1 - y**2) * sin(PI * t)**2, 0]));
/// control::windkessel("P", "right", 2, 0.5);
/// monitor("pressure", |flow| flow.P);
/// ```
fn windkessel(name, side, resistance, capacity) {
    state(name, #{ rate: |flow| (flow.flux(side) - flow[name] / resistance) / capacity });
    boundary(side, pressure(|p| p[name]));
}

/// A PID controller of `error`, which is `|flow| …`. It sees that through a sensor with the time constant `k.lag`, and has the
/// gains `k.p`, `k.i` and `k.d`. Its output is the state `name`; it also declares `name_seen` and `name_sum`.
/// ```rhai
/// import "control" as control;
/// control::pid("push", |flow| 1 - flow.flux("right"), #{ p: 1, i: 2, d: 0, lag: 0.01 });
/// boundary("left", pressure(|p| p.push));
/// boundary("right", outflow());
/// ```
fn pid(name, error, k) {
    let seen = name + "_seen";
    let sum = name + "_sum";
    let change = |flow| (error.call(flow) - flow[seen]) / k.lag;
    state(seen, #{ rate: change });
    state(sum, #{ rate: |flow| flow[seen] });
    state(name, #{ rate: |flow| (k.p * flow[seen] + k.i * flow[sum] + k.d * change.call(flow) - flow[name]) / k.lag });
}
