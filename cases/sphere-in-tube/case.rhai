body("sphere", #{ shape: disk(params.radius), motion: translate(0, -1) });

monitor("wall_factor", |flow| flow.force("sphere")[1] / (6 * PI * flow.viscosity * params.radius));
