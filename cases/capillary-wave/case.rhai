// Half a wavelength.
boundary("all", slip());
fluid("lower", #{ shape: level_set(|x, y| y - params.amplitude * cos(2 * PI * x)), tension: 1 });

monitor("amplitude", |flow| 4 * flow.integral(|p| p.lower * cos(2 * PI * p.x)) / params.amplitude);
report(|run| {
    let at = |phase| abs(run.series("amplitude").at(phase / 11.136656));
    #{ first: at.call(3.38877), fourth: at.call(13.5551) }
});
