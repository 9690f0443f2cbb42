body("disk", #{ shape: disk(0.125), at: [0.5, 0.28], motion: free(#{ density: 1 }) });
pressure_gradient([-1.763e-3, 0]);
initial(|x, y| [1.763e-3 / (2 * 3.2498036e-3) * y * (1 - y), 0]);
boundary("left", periodic());
boundary("right", periodic());
monitor("height", |flow| flow.position("disk")[1]);
monitor("spin", |flow| flow.body_spin("disk"));
