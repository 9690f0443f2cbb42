body("plate", #{ shape: plate(1).rotated(PI / 2), motion: translate(-1, 0) });
boundary("all", far_field([0, 0]));
monitor("drag", |flow| 2 * flow.force("plate")[0]);
monitor("lift", |flow| 2 * flow.force("plate")[1]);
