import "vortices" as vortices;

body("flower", #{ shape: flower(0.5, 0.15, 5) });
boundary("top", velocity([1, 0]));

monitor("torque", |flow| flow.torque("flower"));
vortices::stream_field();
report(|run| {
    let found = vortices::summary(run, 100);
    if found.vortices >= 2 {
        found.left_vortex_x = min(found.vortex_1_x, found.vortex_2_x);
        found.right_vortex_x = max(found.vortex_1_x, found.vortex_2_x);
    }
    found
});
