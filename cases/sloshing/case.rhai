import "phase" as phase;

boundary("all", slip());
gas("air", #{ shape: level_set(|x, y| params.amplitude * cos(PI * x) - y), pressure: 0 });

monitor("centroid", |flow| flow.position("air")[0]);
report(|run| {
    let ringing = phase::ringing(run.series("centroid"), run.flow.t / 3);
    #{ omega: 2 * PI * ringing.frequency, decay: ringing.decay }
});
