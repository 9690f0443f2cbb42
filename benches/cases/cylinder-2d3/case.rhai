import "loads" as loads;
import "profiles" as profiles;

body("cylinder", #{ shape: disk(0.05), at: [0.2, 0.2] });
boundary("left", velocity(profiles::modulated(profiles::parabolic(1.5, 0, 0.41), |t| sin(PI * t / 8))));
boundary("right", outflow());

loads::coefficients("cylinder", 1, 0.1);
monitor("pressure_drop", |flow| flow.pressure(0.15, 0.2) - flow.pressure(0.25, 0.2));
report(|run| #{ drag_max: run.series("drag").max(), lift_max: run.series("lift").max() });
