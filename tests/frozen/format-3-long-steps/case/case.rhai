body("disk", #{ shape: disk(0.45), motion: free(#{ density: 2, moves: ["y"] }) });
boundary("all", far_field([3, 0]));
initial([3, 0]);
monitor("y", |flow| flow.position("disk")[1]);
