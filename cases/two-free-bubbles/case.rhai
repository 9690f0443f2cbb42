import "surfactant" as surfactant;

let k = #{ adsorption: 0.2, desorption: 0.2, saturation: 1, elasticity: params.elasticity };
let lowering = surfactant::langmuir_tension("G", k);
let tension = |p| 1 + lowering.call(p);
let round = 4 * PI / 3;
let pulse = |t| 1 + params.forcing * sin(2 * PI * params.frequency * t);
gas("driven", #{ shape: disk(1), at: [0, -1.5], tension: tension, pressure: |g| 22 * pulse.call(g.t) * (round / g.volume)**1.4 });
gas("answering", #{ shape: disk(1), at: [0, 1.5], tension: tension });
// A free surface makes room for the driven one.
boundary("right", slip());
gas("air", #{ shape: level_set(|x, y| 5.3 - y), tension: 1, pressure: 20 });
scalar("c", #{ diffusivity: 0.1, initial: 1 });
surface("G", #{ on: ["driven", "answering"], from: "c", rate: surfactant::langmuir("c", "G", k), diffusivity: 0.01 });

monitor("pulsation", |flow| flow.volume("driven") / round - 1);
monitor("excess_area", |flow| flow.area("answering") / (4 * PI) - 1);
monitor("height", |flow| flow.position("answering")[1]);
monitor("on_driven", |flow| flow.adsorbed("G", "driven"));
monitor("on_answering", |flow| flow.adsorbed("G", "answering"));
monitor("total", |flow| flow.amount("c") + flow.adsorbed("G", "driven") + flow.adsorbed("G", "answering"));
report(|run| #{
    greatest_pulsation: run.series("pulsation").max(),
    greatest_excess_area: run.series("excess_area").max(),
    drift: run.series("total").max() / run.series("total").min() - 1,
});
