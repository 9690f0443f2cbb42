body("vessel", #{ shape: disk(1).outside() });
body("rod", #{ shape: disk(0.2), motion: rigid(|t| [0.55 * sin(t), 0.3 * sin(2 * t)], 0) });
scalar("dye", #{ diffusivity: 0.001, initial: |x, y| 0.5 + 0.5 * tanh(8 * y) });

let ring = [];
for k in 0..400 {
    ring.push([0.15 * cos(k * PI / 200), 0.55 + 0.15 * sin(k * PI / 200)]);
}
tracers("blob", ring);

monitor("amount", |flow| flow.amount("dye"));
monitor("variance", |flow| flow.integral(|p| (p.dye - 0.5)**2));
report(|run| #{ drift: run.series("amount").max() / run.series("amount").min() - 1 });
