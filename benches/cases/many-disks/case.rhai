for k in 0..params.n {
    let column = k % 10;
    let row = floor(k / 10);
    body(`d${k}`, #{
        shape: disk(0.06),
        at: [0.145 + 0.19 * column + 0.01 * sin(7 * k), 1.87 - 0.17 * row + 0.005 * cos(3 * k)],
        motion: free(#{ density: 1.5 }),
    });
}
monitor("fall", |flow| -flow.body_velocity("d0")[1]);
