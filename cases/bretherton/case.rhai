boundary("bottom", velocity(|x, y| [0, 2 * (1 - x**2)]));
boundary("top", outflow());
gas("bubble", #{ shape: level_set(|x, y| hypot(x, max(abs(y) - 2, 0)) - 0.87), tension: params.tension });

report(|run| {
    let capillary = run.flow.viscosity * run.flow.body_velocity("bubble")[1] / params.tension;
    let height = run.flow.position("bubble")[1];
    let middle = run.flow.wall("bubble").reduce(|best, own| if best == () || abs(own.y - height) < abs(best.y - height) { own } else { best });
    let fitted = 1.34 * capillary**(2 / 3) / (1 + 3.35 * capillary**(2 / 3));
    #{ capillary: capillary, film: 1 - middle.x, film_ratio: (1 - middle.x) / fitted }
});
