body("vessel", #{ shape: disk(1).outside() });
body("rod", #{ shape: disk(0.15), motion: rigid(|t| [cos(t) / 2, sin(t) / 2], 0) });
scalar("dye", #{ diffusivity: 1e-5, initial: |x, y| (1 + tanh(20 * y)) / 2 });
monitor("variance", |flow| flow.integral(|p| (p.dye - 0.5)**2));
