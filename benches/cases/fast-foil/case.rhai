body("foil", #{ shape: naca("0012", 1).rotated(-4 * PI / 180) });
boundary("all", far_field([1, 0]));
initial([1, 0]);
monitor("lift", |flow| 2 * flow.force("foil")[1]);
report(|run| #{ mean_lift: run.series("lift").mean() });
