boundary("right", slip());
boundary("bottom", outflow());
gas("bubble", #{ shape: disk(0.5), tension: 1 / params.eotvos });

monitor("reynolds", |flow| flow.body_velocity("bubble")[1] / flow.viscosity);
