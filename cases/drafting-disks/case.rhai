for disk_at in [["leading", 1.5, -0.001], ["trailing", 1, 0.001]] {
    body(disk_at[0], #{ shape: disk(0.125), at: [disk_at[1], disk_at[2]], motion: free(#{ density: 1.5 }), refine: 2 });
}
monitor("speed", |flow| flow.body_velocity("trailing")[0]);
monitor("gap", |flow| flow.position("leading")[0] - flow.position("trailing")[0] - 0.25);
report(|run| #{ early: run.series("speed").at(0.0497), drafting: run.series("speed").at(0.1003), kissing: run.series("speed").at(0.1583) });
