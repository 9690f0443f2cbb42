import "phase" as phase;

let f = params.frequency;
let elongation = |t| params.amplitude * sin(2 * PI * f * t);
body("driven", #{
    shape: disk(1),
    at: [0, -1.5],
    wall: slip(),
    motion: stretch(|t| [exp(-elongation.call(t) / 2), exp(elongation.call(t))]),
});
body("answering", #{
    shape: disk(1),
    at: [0, 1.5],
    wall: slip(),
    motion: free(#{ density: 0.001, moves: ["shape"], surface_tension: 1 }),
});

monitor("elongation", |flow| ln(flow.body_stretch("answering")[1]));
report(|run| #{
    gain: phase::harmonic(run.series("elongation"), f, run.flow.t, 1).amplitude / params.amplitude,
    frequency_ratio: run.series("elongation").after(run.flow.t - 3 / f).frequency() / f,
});
