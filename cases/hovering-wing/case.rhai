// The wing of Wang, Birch and Dickinson 2004.
body("wing", #{
    shape: ellipse(0.5, 0.05),
    motion: rigid(|t| [1.4 * cos(PI * t / 2), 0], |t| PI / 2 + PI / 4 * sin(PI * t / 2)),
});
boundary("all", far_field([0, 0]));
monitor("lift", |flow| flow.force("wing")[1]);
report(|run| #{ mean_lift: run.series("lift").after(run.flow.t - 2).mean() });
