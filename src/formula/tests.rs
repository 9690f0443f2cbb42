use super::*;
use crate::testing::seeded;
use proptest::prelude::*;

/// Smooth expressions, finite for all x, y and t.
fn expressions() -> impl Strategy<Value = Vec<(u8, u8, u8)>> {
    proptest::collection::vec((0..11_u8, any::<u8>(), any::<u8>()), 1..10)
}

fn build(recipe: &[(u8, u8, u8)]) -> Expr {
    let mut all = vec![Expr::x(), Expr::y(), Expr::t(), 0.7.into()];
    for &(op, a, b) in recipe {
        let a = &all[all.len() - 1 - usize::from(a) % 3];
        let b = &all[usize::from(b) % all.len()];
        all.push(match op {
            0 => a + b,
            1 => a - b,
            2 => a * b,
            3 => a / (b * b + 1.0),
            4 => a.sin(),
            5 => a.cos().exp(),
            6 => (a * a + 0.5).sqrt(),
            7 => a.atan2(b * b + 0.5),
            8 => (a * a + 1.0).pow(b.sin()),
            9 => a.unary(Unary::Tanh).pow(3.0),
            _ => (a * a + 2.0).ln().unary(Unary::Asinh),
        });
    }
    all.swap_remove(all.len() - 1)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn derivatives_batches_and_bounds_agree_with_plain_values(recipe in expressions(), x in -1.0..1.0, y in -1.0..1.0) {
        let f = build(&recipe);
        let formula = Formula::new([f.clone(), f.derivative(X), f.derivative(T)], "f");
        let [value, dx, dt] = formula.raw([x, y], 0.3);
        let step = 1e-6;
        let difference = |d: f64, e: f64| (formula.raw([x + d, y], 0.3 + e)[0] - formula.raw([x - d, y], 0.3 - e)[0]) / (2.0 * step);
        prop_assert!((dx - difference(step, 0.0)).abs() < 1e-6 * (1.0 + dx.abs() + value.abs()));
        prop_assert!((dt - difference(0.0, step)).abs() < 1e-6 * (1.0 + dt.abs() + value.abs()));
        let points: Vec<Vec2> = (0..150).map(|k| [x + 0.002 * f64::from(k), y + 0.02 * f64::from(k % 11)]).collect();
        let [low, high] = formula.bounds([[x, x + 0.3], [y, y + 0.21], [0.3, 0.3]]);
        for (&at, batched) in points.iter().zip(formula.raw_all(&points, 0.3)) {
            prop_assert_eq!(batched, formula.raw(at, 0.3));
            prop_assert!(low - 1e-12 <= batched[0] && batched[0] <= high + 1e-12);
        }
    }
}

#[test]
fn a_spline_reproduces_a_cubic_and_its_rate() {
    let times = [0.0, 0.1, 0.45, 0.5, 0.8, 1.3];
    let cubic = |t: f64| 1.0 - 2.0 * t + 3.0 * t.powi(3);
    for count in 4..=6 {
        let curve = spline(&times[..count], &times.map(cubic)[..count]);
        let [value, rate] =
            Formula::new([curve.clone(), curve.derivative(T)], "").raw([0.0; 2], 0.3);
        assert!((value - cubic(0.3)).abs() < 1e-13 && (rate + 2.0 - 0.81).abs() < 1e-12);
    }
}
