// The case's angle is through the liquid, and a gas's through the gas.
boundary("all", slip());
body("log", #{ shape: disk(1), wall: slip(0.1), motion: free(#{ density: params.density }) });
gas("air", #{ shape: level_set(|x, y| -y), tension: 0.25, pressure: 0, angles: #{ log: PI - params.degrees * PI / 180 } });

// At rest the reported pressure is ρ g times the level of the flat surface.
monitor("draught", |flow| 1 + flow.pressure(4.9, -1) - flow.position("log")[1]);
