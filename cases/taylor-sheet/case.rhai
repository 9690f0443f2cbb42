let b = params.amplitude;
body("sheet", #{ shape: polyline([[0, 0], [2 * PI, 0]]), motion: deform(|x, y, t| [x, y + b * sin(x - t)]) });
boundary("all", slip());
boundary("left", periodic());
boundary("right", periodic());

// The sheet is held, so the far fluid moves at the speed with which it would swim.
monitor("speed_ratio", |flow| (flow.velocity(1, 7)[0] + flow.velocity(1 + PI, 7)[0]) / (b**2 * (1 - b**2)));
