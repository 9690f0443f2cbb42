import "loads" as loads;
import "profiles" as profiles;

body("cylinder", #{ shape: disk(0.05), at: [0.2, 0.2] });
boundary("left", velocity(profiles::parabolic(1.5, 0, 0.41)));
boundary("right", outflow());

loads::coefficients("cylinder", 1, 0.1);
monitor("pressure_drop", |flow| flow.pressure(0.15, 0.2) - flow.pressure(0.25, 0.2));

report(|run| {
    let end = run.flow.t;
    let lift = run.series("lift").after(end - 1.2);
    let period = 1 / lift.frequency();
    let crest = lift.after(end - 1.6 * period).before(end - 0.55 * period).time_of_max();
    #{
        drag_max: run.series("drag").after(end - period).max(),
        lift_max: lift.after(end - 1.1 * period).max(),
        strouhal: 0.1 / period,
        pressure_drop_mid: run.series("pressure_drop").at(crest + period / 2),
    }
});
