body("disk", #{ shape: disk(params.diameter / 2), motion: translate(-1, 0) });

monitor("drag", |flow| flow.force("disk")[0] / flow.viscosity);
