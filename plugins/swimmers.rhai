/// A body from its nose at the origin to its tail at `[length, 0]`. `half_width` is `|s| …` for `s` from 0 to 1 along it.
/// ```rhai
/// import "swimmers" as swimmers;
/// body("fish", #{ shape: swimmers::slender(1, |s| 0.15 * sqrt(s) * (1 - s)), at: [-0.5, 0] });
/// ```
fn slender(length, half_width) {
    let upper = [];
    let lower = [];
    for k in 0..=60 {
        let s = (1 - cos(PI * k / 60)) / 2;
        upper.push([length * s, half_width.call(s)]);
        lower.insert(0, [length * s, -half_width.call(s)]);
    }
    polygon(upper + lower, #{ smooth: true })
}

/// A wave that travels down a midline from nose to tail, and grows from rest over its first period. `amplitude` is `|x| …`.
/// Each cross-section only shifts sideways, so the area is kept exactly.
/// ```rhai
/// import "swimmers" as swimmers;
/// let beat = swimmers::undulate(|x| 0.02 + 0.08 * x**2, 1, 2);
/// let shape = swimmers::slender(1, |s| 0.15 * sqrt(s) * (1 - s));
/// body("fish", #{ shape: shape, at: [-0.5, 0], motion: beat.and(free(#{ density: 1 })) });
/// ```
fn undulate(amplitude, wavelength, frequency) {
    deform(|x, y, t| {
        let growth = sin(PI / 2 * min(frequency * t, 1))**2;
        [x, y + growth * amplitude.call(x) * sin(2 * PI * (x / wavelength - frequency * t))]
    })
}
