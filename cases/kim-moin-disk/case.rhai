// The printed Kim–Moin field does not solve the unforced equations, so its forcing is derived.
let shapes = #{
    disk: disk(1 / sqrt(15)),
    ellipse: ellipse(1 / sqrt(14), 1 / sqrt(2)).rotated(-PI / 6),
    flower: flower(0.5, 0.15, 5),
};
let options = #{ shape: shapes[params.shape] };
if params.omega != 0 {
    options.motion = spin(params.omega);
}
body(params.shape, options);

manufactured(#{
    velocity: |x, y, t| [sin(2 * PI * x) * cos(2 * PI * y) * exp(-2 * t), -cos(2 * PI * x) * sin(2 * PI * y) * exp(-2 * t)],
    pressure: |x, y, t| -(cos(4 * PI * x) + cos(4 * PI * y)) * exp(-4 * t) / 4,
});
