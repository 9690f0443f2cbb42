let f = params.frequency;
body("foil", #{
    shape: naca(params.section, 1).moved(-1 / 3, 0),
    motion: oscillate([0, params.heave], f).and(pitch(params.pitch, f, -PI / 2)),
});
boundary("all", far_field([1, 0]));
initial([1, 0]);

monitor("thrust", |flow| -2 * flow.force("foil")[0]);
monitor("lift", |flow| 2 * flow.force("foil")[1]);
report(|run| #{ mean_thrust: run.series("thrust").after(0.5 / f).mean(), lift_rms: run.series("lift").after(0.5 / f).rms() });
