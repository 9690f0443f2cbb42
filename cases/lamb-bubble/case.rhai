body("bubble", #{
    shape: disk(params.radius),
    wall: slip(),
    motion: free(#{ density: 0.001, moves: ["shape"], surface_tension: params.tension, displacement: #{ shape: 0.02 } }),
});

monitor("elongation", |flow| ln(flow.body_stretch("bubble")[1]));
report(|run| {
    let omega = sqrt(12 * params.tension / params.radius**3);
    let elongation = run.series("elongation");
    let later = elongation.after(run.flow.t - 2 * PI / omega);
    #{
        frequency_ratio: 2 * PI * elongation.frequency() / omega,
        // Lamb's rate is 20 ν/R².
        decay_ratio: ln(0.02 / later.max()) / later.time_of_max() * params.radius**2 / (20 * run.flow.viscosity),
    }
});
