body("disk", #{ shape: disk(0.4), at: [0, 0.1], motion: free(#{ density: params.density }) });
scalar("c", #{ diffusivity: 0.1, initial: |x, y| 1 + y, on: #{ disk: conducts(#{ capacity: 2 }) } });
surface("G", #{ on: "bottom", from: "c", rate: |p| p.c - p.G });
state("s", #{ rate: |flow| flow.amount("c", "disk") });
monitor("y", |flow| flow.position("disk")[1]);
