body("disk", #{ shape: disk(0.4), motion: translate(0.5, 0.15) });
boundary("all", periodic());
initial([0.5, 0.15]);

monitor("error", |flow| flow.greatest(|p| hypot(p.u - 0.5, p.v - 0.15)));
report(|run| #{ worst: run.series("error").max() });
