body("sphere", #{ shape: disk(params.inner), wall: rotating(1) });
body("shell", #{ shape: disk(params.outer).outside() });

// The torque over -8 pi mu / (1/a^3 - 1/b^3).
monitor("ratio", |flow| flow.torque("sphere") * (1 / params.outer**3 - 1 / params.inner**3) / (8 * PI * flow.viscosity));
