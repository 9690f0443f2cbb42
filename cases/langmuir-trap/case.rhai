import "surfactant" as surfactant;

let k = #{ adsorption: 1, desorption: 2, saturation: 0.2, elasticity: params.elasticity };
let wave = |t| 1 + 0.2 * sin(4 * PI * t);
body("bubble", #{
    shape: disk(0.3),
    motion: stretch(|t| [1 / sqrt(wave.call(t)), wave.call(t)]),
    wall: tension(surfactant::langmuir_tension("G", k)),
});
// The bubble starts clean, in a shell of clean fluid.
scalar("c", #{ diffusivity: 0.01, initial: |x, y| 1 - exp(-(max(hypot(x, y) - 0.3, 0) / 0.2)**2) });
surface("G", #{ on: "bubble", from: "c", rate: surfactant::langmuir("c", "G", k), diffusivity: 0.001 });

monitor("captured", |flow| flow.adsorbed("G", "bubble"));
monitor("total", |flow| flow.amount("c") + flow.adsorbed("G", "bubble"));
report(|run| #{ drift: run.series("total").max() / run.series("total").min() - 1 });
