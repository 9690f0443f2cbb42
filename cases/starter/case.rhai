// `ghostfem doc` lists every function, and `ghostfem doc naca` explains one.
body("disk", #{
    shape: disk(0.3),
    motion: oscillate([0, params.amplitude], params.frequency),
});

// A formula is a constant, as here, or a closure such as |x, y, t| [1 - y**2, 0].
boundary("all", velocity([params.speed, 0]));
boundary("right", outflow());
initial([params.speed, 0]);

// Each monitor is a column of monitors.csv. The report is worked out at the end.
monitor("drag", |flow| flow.force("disk")[0]);
monitor("lift", |flow| flow.force("disk")[1]);
report(|run| #{ mean_drag: run.series("drag").after(run.flow.t / 2).mean() });
