let omega = 0.4 * PI;
body("cylinder", #{ shape: disk(0.5), motion: rigid(|t| [-cos(omega * t) / omega, 0], 0) });
boundary("all", slip());
// The sides of a grid that follows go with it, so two of the vessel's are then bodies.
if params.ends {
    body("left end", #{ shape: level_set(|x, y| x + 4), wall: slip() });
    body("right end", #{ shape: level_set(|x, y| 4 - x), wall: slip() });
}
monitor("force", |flow| flow.force("cylinder")[0]);
