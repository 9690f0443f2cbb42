//! Motions

/// A steady anticlockwise turn about the pivot, at `omega` radians in unit time.
/// ```rhai
/// body("rotor", #{ shape: ellipse(0.5, 0.3), motion: spin(2) });
/// ```
fn spin(omega) {
    rigid([0, 0], |t| omega * t)
}

/// A steady velocity.
/// ```rhai
/// body("disk", #{ shape: disk(0.3), motion: translate(1, 0) });
/// ```
fn translate(vx, vy) {
    rigid(|t| [vx * t, vy * t], 0)
}

/// A displacement of `amplitude·sin(2π·frequency·t)`, where `amplitude` is `[ax, ay]`.
/// ```rhai
/// body("disk", #{ shape: disk(0.3), motion: oscillate([0, 0.1], 2) });
/// ```
fn oscillate(amplitude, frequency) {
    if type_of(amplitude) != "array" || amplitude.len != 2 {
        throw "the amplitude of `oscillate` must be `[ax, ay]`";
    }
    rigid(|t| [amplitude[0] * sin(2 * PI * frequency * t), amplitude[1] * sin(2 * PI * frequency * t)], 0)
}

/// A turn of `amplitude·sin(2π·frequency·t + phase)` about the pivot. Anticlockwise is nose down in a stream from the
/// left, so a foil that heaves with `oscillate` makes thrust at a phase of −π/2.
/// ```rhai
/// let flapping = oscillate([0, 0.1], 1).and(pitch(0.3, 1, -PI / 2));
/// body("foil", #{ shape: ellipse(0.5, 0.2), motion: flapping });
/// ```
fn pitch(amplitude, frequency, phase) {
    rigid([0, 0], |t| amplitude * sin(2 * PI * frequency * t + phase))
}
