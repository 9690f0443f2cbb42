body("flower", #{ shape: flower(0.5, 0.15, 5), motion: spin(params.omega) });

monitor("torque", |flow| flow.torque("flower"));
report(|run| #{ mean_torque: run.series("torque").after(5).mean() });
