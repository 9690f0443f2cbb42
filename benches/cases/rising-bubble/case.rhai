// The right half of the benchmark's box.
boundary("left", slip());
boundary("right", slip());
fluid("bubble", #{ shape: disk(0.25), at: [0, 0.5], density: params.density, viscosity: params.viscosity, tension: params.tension });

monitor("circularity", |flow| sqrt(2 * PI * flow.volume("bubble")) / flow.area("bubble"));
monitor("velocity", |flow| flow.body_velocity("bubble")[1]);
monitor("height", |flow| flow.position("bubble")[1]);
report(|run| #{ least_circularity: run.series("circularity").min(), greatest_velocity: run.series("velocity").max() });
