// The surface moves from the front pole to the rear one, at sin θ.
body("sphere", #{ shape: disk(1), wall: sliding(|x, y| [x * y, -x * x]), motion: free(#{ density: 1 }) });
boundary("all", far_field([0, 0]));
monitor("speed", |flow| flow.body_velocity("sphere")[1]);
