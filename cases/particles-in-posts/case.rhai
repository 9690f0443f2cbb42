// Deterministic lateral displacement. Each row of posts is a fifth of a pitch above the last. A small
// particle follows its streamline and zigzags back to its lane; a large one is bumped up at each post.
let pitch = 20e-6;
boundary("all", periodic());
pressure_gradient([-1.3e5, 0]);
for row in 0..5 {
    body(`post ${row}`, #{ shape: disk(5e-6), at: [(row + 0.5) * pitch, row * pitch / 5] });
}

for particle in [["large", params.large, 0], ["small", params.small, 2]] {
    let name = particle[0];
    let radius = particle[1] / 2;
    let row = particle[2];
    let start = [(row + 0.5) * pitch, row * pitch / 5 + 5.6e-6 + radius];
    body(name, #{ shape: disk(radius), at: start, motion: free(#{ density: 1050 }) });
    monitor(`${name}_rows`, |flow| (flow.position(name)[0] - start[0]) / pitch);
    monitor(`${name}_lanes`, |flow| (flow.position(name)[1] - start[1]) / pitch);
}

// The lanes that a particle has gained by the time it has passed all five rows.
fn lanes_gained(run, name) {
    let rows = run.series(`${name}_rows`).values();
    let lanes = run.series(`${name}_lanes`).values();
    lanes[rows.index_of(|passed| passed >= 5)]
}

report(|run| #{ large: lanes_gained(run, "large"), small: lanes_gained(run, "small") });
