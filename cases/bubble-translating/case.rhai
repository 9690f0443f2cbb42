import "vortices" as vortices;

let radius = params.radius;
let length = |t| 1 + params.amplitude * sin(2 * PI * params.frequency * t);
body("bubble", #{
    shape: disk(radius),
    motion: if params.deforms {
        stretch(|t| [1 / sqrt(length.call(t)), length.call(t)])
    } else {
        oscillate([0, params.amplitude], params.frequency)
    },
});

monitor("force", |flow| flow.force("bubble")[1]);
monitor("volume_miss", |flow| abs(flow.integral(|p| 1) / (16 * PI - 4 / 3 * PI * radius**3) - 1));
vortices::stream_field();
report(|run| vortices::summary(run, 80));
report(|run| #{ volume_error: run.series("volume_miss").max() });
