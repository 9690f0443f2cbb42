let radius = 0.3;
let wave = |t| params.amplitude * sin(2 * PI * params.frequency * t);
// The poles travel as far in both motions.
let motions = #{
    still: [],
    translating: rigid(|t| [0, radius * wave.call(t)], 0),
    deforming: stretch(|t| [1 / sqrt(1 + wave.call(t)), 1 + wave.call(t)]),
};
body("bubble", #{ shape: disk(radius), motion: motions[params.motion] });

// The bubble starts clean, in a shell of clean fluid.
scalar("surfactant", #{
    diffusivity: 0.01,
    initial: |x, y| 1 - exp(-(max(hypot(x, y) - radius, 0) / 0.2)**2),
    on: #{ bubble: adsorb(params.length) },
});

monitor("captured", |flow| flow.adsorbed("surfactant", "bubble"));
monitor("total", |flow| flow.amount("surfactant") + flow.adsorbed("surfactant", "bubble"));
report(|run| #{ drift: run.series("total").max() / run.series("total").min() - 1 });
