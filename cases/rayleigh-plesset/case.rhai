// With e = R/L, where L³ − R³ = 26:
// R R″ (1 − e) + R′² (3/2 − 2e + e⁴/2) = 4 R^−4.2 − 1 − 2σ/R − 4ν (1 − e³) R′/R.
boundary("bottom", slip());
let half = 2 * PI / 3;
gas("bubble", #{ shape: disk(1), tension: 0.2, pressure: |g| 4 * (half / g.volume)**1.4 });
gas("air", #{ shape: disk(3).outside(), pressure: 1 });

monitor("radius", |flow| (flow.volume("bubble") / half)**(1 / 3));
report(|run| {
    let radius = run.series("radius");
    #{ greatest: radius.max(), rebound: radius.after(2).min(), rebound_time: radius.after(2).time_of_min() }
});
