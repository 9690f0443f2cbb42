// Half a wavelength, in air.
boundary("all", slip());
fluid("thread", #{ shape: level_set(|x, y| x - 1 - params.amplitude * cos(0.7 * y)), density: 1, viscosity: 0.05, tension: 1, merge: 0.08 });

monitor("centroid", |flow| PI / 1.4 - flow.position("thread")[1]);
monitor("parts", |flow| flow.parts("thread"));
monitor("volume", |flow| flow.volume("thread"));
report(|run| #{
    growth: ln(run.series("centroid").at(12) / run.series("centroid").at(10)) / 2,
    pinch_time: run.series("parts").times()[run.series("parts").values().index_of(|parts| parts > 1)],
    volume_drift: run.series("volume").max() / run.series("volume").min() - 1,
});
