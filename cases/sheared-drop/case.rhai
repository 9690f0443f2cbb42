boundary("all", velocity(|x, y| [y, 0]));
fluid("drop", #{ shape: disk(1), viscosity: 1000 * params.ratio, tension: 1000 / params.capillary });

report(|run| {
    // The axes of an ellipse go with the roots of its principal moments.
    let sum = run.flow.integral(|p| p.drop * (p.x**2 + p.y**2));
    let difference = hypot(run.flow.integral(|p| p.drop * (p.x**2 - p.y**2)), run.flow.integral(|p| 2 * p.drop * p.x * p.y));
    let aspect = sqrt((sum + difference) / (sum - difference));
    #{ deformation_ratio: (aspect - 1) / (aspect + 1) / params.capillary }
});
