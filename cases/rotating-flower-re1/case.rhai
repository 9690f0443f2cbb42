import "vortices" as vortices;

body("flower", #{ shape: flower(0.5, 0.15, 5), motion: spin(2 * PI / 5) });

monitor("torque", |flow| flow.torque("flower"));
monitor("fx", |flow| flow.force("flower")[0]);
vortices::stream_field();
report(|run| vortices::summary(run, 80));
report(|run| #{ mean_torque: run.series("torque").after(5).mean(), period: 1 / run.series("fx").after(5).frequency() });
