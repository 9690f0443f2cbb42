let mass = params.density * PI / 4;
body("cylinder", #{
    shape: disk(0.5),
    motion: free(#{
        density: params.density,
        moves: ["y"],
        stiffness: #{ y: mass * (2 * PI * params.natural_frequency)**2 },
        displacement: #{ y: 0.3 },
    }),
});
boundary("all", slip());
boundary("left", velocity([1, 0]));
boundary("right", outflow());

monitor("y", |flow| flow.position("cylinder")[1]);
monitor("lift", |flow| 2 * flow.force("cylinder")[1]);
monitor("wake", |flow| flow.velocity(4, 0)[1]);
report(|run| #{
    amplitude: run.series("y").after(run.flow.t - 15).max(),
    wake_frequency_ratio: run.series("wake").after(run.flow.t - 25).frequency() / params.natural_frequency,
});
