let coasting = free(#{ density: 50, velocity: #{ x: 0.5, y: 0.2, angle: 1 } });
let moved = rigid(|t| [0.5 * t, 0.2 * t], |t| t);
body("ellipse", #{ shape: ellipse(0.3, 0.2), motion: if params.free { coasting } else { moved } });
