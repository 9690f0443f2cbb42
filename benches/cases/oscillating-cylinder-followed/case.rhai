let omega = 0.4 * PI;
body("cylinder", #{ shape: disk(0.5), motion: rigid(|t| [-cos(omega * t) / omega, 0], 0) });
// The box's ends travel with the grid and hold the fluid at rest. The force is still judged against the fixed vessel's.
boundary("all", slip());
boundary("left", velocity([0, 0]));
boundary("right", velocity([0, 0]));
monitor("force", |flow| flow.force("cylinder")[0]);
