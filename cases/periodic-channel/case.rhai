// The channel's walls are a body, so that the force on them can be measured.
body("walls", #{ shape: level_set(|x, y| 0.5 - abs(y)) });
body("disk", #{ shape: disk(0.15), at: [params.x, 0.05] });
boundary("left", periodic());
boundary("right", periodic());
forcing([1, 0]);

monitor("drag", |flow| flow.force("disk")[0]);
monitor("flux", |flow| flow.flux("right"));
monitor("balance", |flow| (flow.force("disk")[0] + flow.force("walls")[0]) / (2 - PI * 0.15**2));
