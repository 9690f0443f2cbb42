body("disk", #{ shape: disk(0.4) });
average("mean", 0, |p| [p.x * p.y + p.t, 1]);
report(|run| #{ mean: run.flow.average("mean", 0.6, 0.3)[0] });
