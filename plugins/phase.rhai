/// A series' mean at each of `count` phases of a `period`, over all its whole and part periods, as `[phase, mean]` rows.
/// Phases run from 0 to 1, and are 0 at t = 0.
/// ```rhai
/// import "phase" as phase;
/// monitor("signal", |flow| sin(100 * flow.t));
/// report(|run| run.save_csv("phase.csv", ["phase", "signal"], phase::average(run.series("signal"), 2 * PI / 100, 8)));
/// ```
fn average(series, period, count) {
    let times = series.times();
    let rows = [];
    for k in 0..count {
        let sum = 0;
        let samples = 0;
        if times.len > 0 {
            let t = (ceil(times[0] / period - k / count) + k / count) * period;
            while t <= times[-1] {
                sum += series.at(t);
                samples += 1;
                t += period;
            }
        }
        rows.push([k / count, if samples > 0 { sum / samples } else { () }]);
    }
    rows
}

/// The fundamental of a series over the `periods` that end at t = `end`, as `#{ cos, sin, amplitude }`.
/// ```rhai
/// import "phase" as phase;
/// monitor("signal", |flow| sin(40 * PI * flow.t));
/// report(|run| #{ amplitude: phase::harmonic(run.series("signal"), 20, run.flow.t, 1).amplitude });
/// ```
fn harmonic(series, frequency, end, periods) {
    let count = 200 * periods;
    let sums = [0, 0];
    for k in 0..count {
        let t = end - (k + 0.5) * periods / (frequency * count);
        let value = 2 * series.at(t) / count;
        sums = [sums[0] + value * cos(2 * PI * frequency * t), sums[1] + value * sin(2 * PI * frequency * t)];
    }
    #{ cos: sums[0], sin: sums[1], amplitude: hypot(sums[0], sums[1]) }
}

/// The `#{ frequency, decay }` of a series that rings down as exp(−decay t), about any level, from t = `start` on.
/// ```rhai
/// import "phase" as phase;
/// monitor("signal", |flow| 3 + exp(-flow.t) * sin(200 * flow.t));
/// report(|run| phase::ringing(run.series("signal"), 0));
/// ```
fn ringing(series, start) {
    // Prony's method: each change over a quarter of a period is a d₁ + b d₀, of the two before it.
    let lag = 0.25 / series.after(start).frequency();
    let room = series.times()[-1] - start - 3 * lag;
    let sums = [0, 0, 0, 0, 0];
    for k in 0..400 {
        let t = start + room * (k + 0.5) / 400;
        let d = [0, 1, 2].map(|j| series.at(t + (j + 1) * lag) - series.at(t + j * lag));
        let terms = [d[1] * d[1], d[1] * d[0], d[0] * d[0], d[2] * d[1], d[2] * d[0]];
        sums = [0, 1, 2, 3, 4].map(|j| sums[j] + terms[j]);
    }
    let determinant = sums[0] * sums[2] - sums[1]**2;
    let a = (sums[3] * sums[2] - sums[4] * sums[1]) / determinant;
    let b = (sums[4] * sums[0] - sums[3] * sums[1]) / determinant;
    #{ frequency: acos(a / (2 * sqrt(-b))) / (2 * PI * lag), decay: -ln(-b) / (2 * lag) }
}
