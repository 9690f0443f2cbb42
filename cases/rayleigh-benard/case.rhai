import "buoyancy" as buoyancy;

// T is the departure from the conducting state, 1 - y, whose gradient feeds it.
let seed = |x, y| 1e-6 * sin(PI * y) * cos(3.117 * x);
scalar("T", #{ diffusivity: 1, initial: seed, source: |p| p.v, on: #{ bottom: value(0), top: value(0) } });
forcing(buoyancy::boussinesq("T", 0, params.rayleigh, [0, -1]));
boundary("left", periodic());
boundary("right", periodic());

monitor("rise", |flow| flow.velocity(0, 0.5)[1]);
// At Pr 1 the rolls grow at 13.0 (Ra/Ra_c - 1), by the amplitude equation.
report(|run| {
    let growth = ln(run.series("rise").at(1) / run.series("rise").at(0.6)) / 0.4;
    #{ critical: params.rayleigh / (1 + growth / 13.0) }
});
