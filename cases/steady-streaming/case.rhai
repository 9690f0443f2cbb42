let eps = 0.04;
body("cylinder", #{ shape: disk(1), motion: rigid(|t| [eps * sin(t), 0], 0) });
body("vessel", #{ shape: disk(6).outside() });
average("streaming", 2 * PI * 11, |p| [p.u / eps**2, p.v / eps**2]);
report(|run| #{ near: run.flow.average("streaming", 1.5, 0)[0], far: run.flow.average("streaming", 3, 0)[0] });
