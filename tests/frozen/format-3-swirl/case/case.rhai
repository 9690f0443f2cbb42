boundary("all", rotating(|t| 5 * t));
body("disk", #{ shape: disk(0.45), at: [0, 0.1], motion: free(#{ density: 2 }) });
monitor("y", |flow| flow.position("disk")[1]);
monitor("torque", |flow| flow.torque("disk"));
