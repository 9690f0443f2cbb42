// The first plate's leading edge heaves, and each of the others is hinged to the one before by a spring.
let link = plate(0.4).moved(0.2, 0);
let hinge = free(#{ mass: 0.1, moves: ["angle"], stiffness: #{ angle: 0.2 } });
body("first", #{ shape: link, motion: rigid(|t| [0, 0.1 * (1 - cos(PI * t))], 0).and(hinge) });
body("second", #{ shape: link, parent: "first", at: [0.4, 0], motion: hinge });
body("third", #{ shape: link, parent: "second", at: [0.4, 0], motion: hinge });
boundary("all", far_field([1, 0]));
initial([1, 0]);

monitor("tail", |flow| flow.position("third")[1] + 0.4 * sin(flow.angle("third")));
report(|run| #{ sweep: run.series("tail").after(2).max() - run.series("tail").after(2).min() });
