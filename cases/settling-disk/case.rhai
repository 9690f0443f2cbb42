body("disk", #{ shape: disk(0.125), at: [1, 4], motion: free(#{ density: params.density }) });

monitor("height", |flow| flow.position("disk")[1]);
monitor("reynolds", |flow| -flow.body_velocity("disk")[1] * 0.25 / flow.viscosity);
report(|run| #{ reynolds_max: run.series("reynolds").max() });
