import "loads" as loads;
import "profiles" as profiles;

body("cylinder", #{ shape: disk(0.05), at: [0.2, 0.2], motion: free(#{ density: 10, moves: ["angle"] }) });
boundary("left", velocity(profiles::parabolic(0.3, 0, 0.41)));
boundary("right", outflow());

loads::coefficients("cylinder", 0.2, 0.1);
monitor("pressure_drop", |flow| flow.pressure(0.15, 0.2) - flow.pressure(0.25, 0.2));
monitor("spin", |flow| flow.body_spin("cylinder") * 0.1 / (2 * 0.2));
