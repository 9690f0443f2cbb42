// The temperature rises along the axis, and the tension falls with it. The bubble is held; set free, it would move at the
// speed that gives this force as its drag, 4π μ a U.
scalar("T", #{ diffusivity: 1e4, on: #{ all: value(|x, y| y) } });
body("bubble", #{ shape: disk(1), wall: tension(|p| -0.01 * p.T) });
monitor("speed_ratio", |flow| flow.force("bubble")[1] / (4 * PI) / (0.01 / 2));
