body("cylinder", #{ shape: disk(0.5) });
boundary("all", far_field([1, 0]));
scalar("T", #{ diffusivity: 0.025 / 0.7, on: #{ cylinder: value(1), left: value(0) } });

monitor("drag", |flow| 2 * flow.force("cylinder")[0]);
monitor("nusselt", |flow| flow.transfer("T", "cylinder") / (PI * 0.025 / 0.7));
