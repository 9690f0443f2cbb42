import "surfactant" as surfactant;

// The fluid streams past the bubble, and sweeps a soluble surfactant to its rear.
let k = #{ adsorption: 0.1, desorption: 1, saturation: 1, elasticity: params.elasticity };
body("bubble", #{ shape: disk(1), wall: tension(surfactant::langmuir_tension("G", k)) });
boundary("all", velocity([0, -1]));
scalar("c", #{ diffusivity: 1, initial: 1, on: #{ all: value(1) } });
surface("G", #{ on: "bubble", from: "c", rate: surfactant::langmuir("c", "G", k), initial: 1 / 11 });
monitor("drag", |flow| -flow.force("bubble")[1] / (PI * flow.viscosity));
