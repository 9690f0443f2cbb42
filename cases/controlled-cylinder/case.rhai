import "control" as control;

// Two like cylinders ring on springs. A probe beside one of them feels its motion, and a controller pushes against that.
for (name, k) in ["open", "closed"] {
    let spring = free(#{ density: 5, moves: ["y"], stiffness: #{ y: 20 }, displacement: #{ y: 0.05 } });
    body(name, #{ shape: disk(0.25), at: [2 * k - 1, 0], motion: spring });
    monitor(name, |flow| flow.position(name)[1]);
}
body("wall", #{ shape: plate(3).rotated(PI / 2) });
control::pid("push", |flow| -flow.velocity(1, 0.35)[1], #{ p: params.gain, i: 0, d: 0, lag: 0.02 });
load("closed", |b| #{ y: b.push });
report(|run| #{ ratio: run.series("closed").after(3).rms() / run.series("open").after(3).rms() });
