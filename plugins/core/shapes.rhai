//! Shapes

/// A disk of radius `r`, centred on the origin.
/// ```rhai
/// body("disk", #{ shape: disk(0.3), at: [0.1, 0] });
/// ```
fn disk(r) {
    require_positive("the radius", r);
    level_set(|x, y| hypot(x, y) - r)
}

/// An ellipse with semi-axes `a` along x and `b` along y.
/// ```rhai
/// body("ellipse", #{ shape: ellipse(0.5, 0.3) });
/// ```
fn ellipse(a, b) {
    require_positive("the semi-axis a", a);
    require_positive("the semi-axis b", b);
    level_set(|x, y| hypot(x / a, y / b) - 1)
}

/// A rectangle centred on the origin, with sharp corners.
/// ```rhai
/// body("block", #{ shape: rectangle(0.8, 0.4) });
/// ```
fn rectangle(width, height) {
    let x = require_positive("the width", width) / 2;
    let y = require_positive("the height", height) / 2;
    polygon([[-x, -y], [x, -y], [x, y], [-x, y]])
}

/// A wall of no thickness along x, centred on the origin, with fluid on both sides. On a solid of revolution it is a disk.
/// ```rhai
/// body("plate", #{ shape: plate(1).rotated(0.3) });
/// ```
fn plate(length) {
    let half = require_positive("the length", length) / 2;
    polyline([[-half, 0], [half, 0]])
}

/// The shape whose radius at the angle θ is `r + amplitude·sin(petals·θ)`.
/// ```rhai
/// body("flower", #{ shape: flower(0.5, 0.15, 5) });
/// ```
fn flower(r, amplitude, petals) {
    if abs(amplitude) >= require_positive("the radius", r) {
        throw "a flower's amplitude must be less than its radius";
    }
    if petals != round(petals) {
        throw "a flower must have a whole number of petals";
    }
    level_set(|x, y| hypot(x, y) - r - amplitude * sin(petals * atan2(y, x)))
}

/// A four-digit NACA foil, from its leading edge at the origin to a sharp trailing edge at `[chord, 0]`.
/// ```rhai
/// body("foil", #{ shape: naca("2424", 1.5), at: [-0.7, 0] });
/// ```
fn naca(digits, chord) {
    if type_of(digits) != "string" || digits.len != 4 || digits.to_chars().some(|c| c < '0' || c > '9') {
        throw "a NACA foil is named by four digits in quotes, such as \"2412\"";
    }
    let camber = parse_int(digits.sub_string(0, 1)) / 100;
    let crest = parse_int(digits.sub_string(1, 1)) / 10;
    let thickness = require_positive("the thickness, in the last two digits,", parse_int(digits.sub_string(2, 2))) / 100;
    let intervals = 200;
    let upper = [];
    let lower = [];
    for k in 0..=intervals {
        let x = (1 - cos(PI * k / intervals)) / 2;
        // The last coefficient is the one that closes the trailing edge.
        let half = 5 * thickness * (0.2969 * sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4);
        let reach = if x < crest { crest } else { 1 - crest };
        let height = if crest == 0 { 0 } else { camber * (1 - ((x - crest) / reach)**2) };
        let tilt = if crest == 0 { 0 } else { atan(2 * camber * (crest - x) / reach**2) };
        upper.push([x - half * sin(tilt), height + half * cos(tilt)]);
        lower.push([x + half * sin(tilt), height - half * cos(tilt)]);
    }
    lower.reverse();
    polygon(upper + lower, #{ smooth: true }).scaled(require_positive("the chord", chord))
}
