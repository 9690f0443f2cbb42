body("disk", #{ shape: disk(0.4), at: params.at, motion: free(#{ density: params.density }) });
body("fin", #{ shape: plate(0.5), at: [0.1, -0.7] });
scalar("c", #{ diffusivity: 0.1, initial: |x, y| 1 + y, on: #{ disk: adsorb(0.1) } });
monitor("y", |flow| flow.position("disk")[1]);
