/// The parabola that is zero at y = `low` and `high` and has the x velocity `peak` midway.
/// ```rhai
/// import "profiles" as profiles;
/// boundary("left", velocity(profiles::parabolic(1.5, -1, 1)));
/// boundary("right", outflow());
/// ```
fn parabolic(peak, low, high) {
    |x, y, t| [4 * peak * (y - low) * (high - y) / (high - low)**2, 0]
}

/// A profile, `|x, y, t| [u, v]`, multiplied by a function of time.
/// ```rhai
/// import "profiles" as profiles;
/// boundary("top", velocity(profiles::modulated(|x, y, t| [1, 0], |t| sin(PI * t))));
/// ```
fn modulated(profile, factor) {
    |x, y, t| {
        let u = profile.call(x, y, t);
        [factor.call(t) * u[0], factor.call(t) * u[1]]
    }
}

/// A factor for `modulated` that rises smoothly from 0 at t = 0 to 1 at t = `duration`.
/// ```rhai
/// import "profiles" as profiles;
/// boundary("top", velocity(profiles::modulated(|x, y, t| [1, 0], profiles::ramp(0.5))));
/// ```
fn ramp(duration) {
    |t| sin(PI / 2 * min(t / duration, 1))**2
}
