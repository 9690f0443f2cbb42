import "swimmers" as swimmers;

let beat = swimmers::undulate(|x| 0.02 + 0.08 * x**2, 1, params.frequency);
body("fish", #{
    shape: swimmers::slender(1, |s| 0.16 * sqrt(s) * (1 - s)),
    motion: beat.and(free(#{ density: 1 })),
});
boundary("all", far_field([0, 0]));

monitor("x", |flow| flow.position("fish")[0]);
report(|run| #{ speed: (run.series("x").at(run.flow.t - 1 / params.frequency) - run.series("x").last()) * params.frequency });
