// The right half, which starts at a right angle.
let angle = params.degrees * PI / 180;
boundary("left", slip());
boundary("bottom", slip(0.05));
fluid("drop", #{ shape: disk(1), tension: 1, angles: #{ bottom: angle } });

report(|run| {
    let radius = sqrt(PI / 2 / (angle - sin(angle) * cos(angle)));
    let height = run.flow.greatest(|p| p.drop * p.y);
    #{ height: height, height_ratio: height / (radius * (1 - cos(angle))) }
});
