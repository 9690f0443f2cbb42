let k = 0.025 / 0.7;
let solid = params.conductivity * k;
body("cylinder", #{ shape: disk(0.5) });
boundary("all", far_field([1, 0]));
scalar("T", #{ diffusivity: k, on: #{ cylinder: conducts(#{ diffusivity: solid, source: 1 }), left: value(0) } });

// Whatever the stream does, the centre is r²/4k above the wall's mean, and the body's mean half as much.
let rise = 0.25 / (4 * solid);
let area = PI / 4;
monitor("balance", |flow| flow.transfer("T", "cylinder") / area);
monitor("core_ratio", |flow| (flow.value("T", 0, 0) - flow.amount("T", "cylinder") / area) / (rise / 2));
monitor("nusselt", |flow| area / (PI * k * (flow.value("T", 0, 0) - rise)));
