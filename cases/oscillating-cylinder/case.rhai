import "phase" as phase;

let frequency = 0.2;
let omega = 2 * PI * frequency;
body("cylinder", #{ shape: disk(0.5), motion: oscillate([1 / omega, 0], frequency) });

monitor("force", |flow| flow.force("cylinder")[0]);
// Morison's form is F = -cd ẋ|ẋ|/2 - π ci ẍ/4, and the fundamental of cos·|cos| is 8/(3π).
report(|run| {
    let force = phase::harmonic(run.series("force"), frequency, run.flow.t, 1);
    #{ cd: -3 * PI / 4 * force.cos, ci: 4 * force.sin / (PI * omega) }
});
