import "phase" as phase;

// The upper half.
boundary("bottom", slip());
let round = level_set(|x, y| hypot(x, y) - 1 - params.amplitude * (1 - 1.5 * x**2 / (x**2 + y**2 + 1e-30)));
gas("gas", #{ shape: if params.is_bubble { round } else { round.outside() }, tension: 1 });

monitor("centroid", |flow| flow.position("gas")[1]);
report(|run| {
    let ringing = phase::ringing(run.series("centroid"), run.flow.t / 3);
    #{ omega: 2 * PI * ringing.frequency, decay: ringing.decay }
});
