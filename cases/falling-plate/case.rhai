body("plate", #{ shape: ellipse(0.5, 0.125), motion: free(#{ density: 1.5, displacement: #{ angle: 0.5 } }) });
boundary("all", far_field([0, 0]));
monitor("x", |flow| flow.position("plate")[0]);
monitor("depth", |flow| -flow.position("plate")[1]);
monitor("angle", |flow| flow.angle("plate"));
report(|run| #{ flutter: run.series("angle").after(run.flow.t / 2).max(), frequency: run.series("angle").after(run.flow.t / 2).frequency() });
