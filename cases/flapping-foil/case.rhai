let f = params.frequency;

// The pivot is a third of the way along the chord.
body("foil", #{
    shape: naca("0020", 1).moved(-1 / 3, 0),
    motion: oscillate([0, params.heave], f).and(pitch(params.pitch, f, -PI / 2)),
});
boundary("all", velocity([1, 0]));
boundary("right", outflow());
initial([1, 0]);

monitor("thrust", |flow| -flow.force("foil")[0]);
monitor("lift", |flow| flow.force("foil")[1]);
report(|run| #{ mean_thrust: run.series("thrust").after(run.flow.t - 1 / f).mean() });
