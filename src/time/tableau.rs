//! Coefficients of the IMEX and backward-difference schemes.

use crate::system::Purpose;

pub struct Tableau {
    /// Row i gives stage i's convecting velocity from the earlier slopes.
    pub explicit: &'static [&'static [f64]],
    /// Row i gives its known part. Every diagonal entry is `diagonal`.
    pub implicit: &'static [&'static [f64]],
    pub diagonal: f64,
    pub times: &'static [f64],
    /// The weights of the slopes in the new state; none if that is the last stage.
    pub weights: Option<&'static [f64]>,
}

impl Tableau {
    /// What a stage before the last is needed for. If its slope serves only for convecting
    /// velocities, the other fields need none.
    pub fn purpose(&self, stage: usize) -> Purpose {
        let slope = self.implicit[stage].len();
        if self.weights.is_some() {
            Purpose::Result
        } else if self.implicit[stage + 1..]
            .iter()
            .all(|row| row[slope] == 0.0)
        {
            Purpose::Flow
        } else {
            Purpose::Slope
        }
    }
}

const ETA: f64 = std::f64::consts::FRAC_1_SQRT_2;

pub const IMEX2: Tableau = Tableau {
    explicit: &[&[], &[1.0]],
    implicit: &[&[], &[2.0 * ETA - 1.0]],
    diagonal: 1.0 - ETA,
    times: &[1.0 - ETA, ETA],
    weights: Some(&[0.5, 0.5]),
};

// The paper prints ten digits. γ is the middle root of 6γ³ − 18γ² + 9γ − 1, and the rest solve the
// order conditions b·Ã·c̃ = b·Ã·c = 1/6, with the explicit part's fourth-order term 1/24.
const GAMMA: f64 = 0.435_866_521_508_459;
const C3: f64 = (1.0 + GAMMA) / 2.0;
const B2: f64 = -1.5 * GAMMA * GAMMA + 4.0 * GAMMA - 0.25;
const B3: f64 = 1.0 - B2 - GAMMA;
const E43: f64 = (1.0 / 6.0 - GAMMA / 2.0) / (GAMMA * (C3 - GAMMA));
const E32: f64 = 1.0 / (24.0 * GAMMA * GAMMA * E43);
const E42: f64 = ((1.0 / 6.0 - B3 * E32 * GAMMA) / GAMMA - E43 * C3) / GAMMA;

pub const IMEX3: Tableau = Tableau {
    explicit: &[
        &[],
        &[GAMMA],
        &[C3 - E32, E32],
        &[1.0 - E42 - E43, E42, E43],
    ],
    implicit: &[&[], &[0.0], &[0.0, C3 - GAMMA], &[0.0, B2, B3]],
    diagonal: GAMMA,
    times: &[GAMMA, GAMMA, C3, 1.0],
    weights: None,
};

// The implicit part is the L-stable scheme with the nodes 0, 2γ, 1, 1 whose stages are all of
// second order, so data that changes costs it no order. Its first slope is the last of the step
// before. The stage at 2γ is solved twice, the first time only to predict, so a step has four
// solves on two geometries.
const C: f64 = 2.0 * GAMMA;
const A43: f64 = (0.5 - GAMMA) / C;
const W3: f64 = 1.0 / (6.0 * C * (1.0 - C));
const W4: f64 = 0.5 - W3 * C - GAMMA;
// These four are free. A search chose them for the longest stable step of explicit convection, at
// any Péclet number.
const P32: f64 = 0.1198;
const P42: f64 = -0.0557;
const P52: f64 = -0.3408;
const P54: f64 = 1.0573;
// The last prediction is of second order, and b·Ã·c = 1/6.
const P53: f64 = (0.5 - P54) / C - P52;
const P43: f64 = (1.0 / 6.0 - GAMMA / 2.0 - W3 * P32 * C) / (W4 * C) - P42;

pub const ESDIRK3: Tableau = Tableau {
    explicit: &[
        &[C],
        &[C - P32, P32],
        &[1.0 - P42 - P43, P42, P43],
        &[1.0 - P52 - P53 - P54, P52, P53, P54],
    ],
    implicit: &[
        &[GAMMA],
        &[GAMMA, 0.0],
        &[1.0 - GAMMA - A43, 0.0, A43],
        &[1.0 - W3 - W4 - GAMMA, 0.0, W3, W4],
    ],
    diagonal: GAMMA,
    times: &[C, C, 1.0, 1.0],
    weights: None,
};

/// Its last two stages both end the step. This is their difference, over Δt³ y‴.
pub const EMBEDDED_ERROR: f64 = (A43 * C * C + GAMMA) / 2.0 - 1.0 / 6.0;

/// The weights that extrapolate to now from states this long ago.
pub fn extrapolation(ages: &[f64]) -> Vec<f64> {
    let others = |k: usize| {
        ages.iter()
            .enumerate()
            .filter(move |&(j, _)| j != k)
            .map(|(_, age)| age)
    };
    (0..ages.len())
        .map(|k| others(k).map(|age| age / (age - ages[k])).product())
        .collect()
}

/// The backward difference on those states is α (y − Σ weight · state); returns α and the weights.
pub fn backward_difference(ages: &[f64]) -> (f64, Vec<f64>) {
    let alpha: f64 = ages.iter().map(|age| age.recip()).sum();
    (
        alpha,
        extrapolation(ages)
            .iter()
            .zip(ages)
            .map(|(weight, age)| weight / (age * alpha))
            .collect(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dot(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum()
    }

    #[test]
    fn the_four_stage_scheme_is_third_order_and_is_the_printed_one() {
        let b = [0.0, B2, B3, GAMMA];
        let c = IMEX3.times;
        let explicit_times: Vec<f64> = IMEX3.explicit.iter().map(|row| row.iter().sum()).collect();
        for times in [c, &explicit_times] {
            let implicit: Vec<f64> = (0..4)
                .map(|i| dot(IMEX3.implicit[i], times) + GAMMA * times[i])
                .collect();
            let explicit: Vec<f64> = (0..4).map(|i| dot(IMEX3.explicit[i], times)).collect();
            let squares: Vec<f64> = times.iter().map(|c| c * c).collect();
            for (value, wanted) in [
                (times, 0.5),
                (&squares, 1.0 / 3.0),
                (&implicit, 1.0 / 6.0),
                (&explicit, 1.0 / 6.0),
            ] {
                assert!((dot(&b, value) - wanted).abs() < 1e-14);
            }
        }
        let printed = [
            1.243893189,
            -0.5259599287,
            0.6304125582,
            0.7865807402,
            -0.4169932983,
        ];
        for (ours, printed) in IMEX3.explicit[2..].concat().iter().zip(printed) {
            assert!((ours - printed).abs() < 2e-9);
        }
    }

    #[test]
    fn the_default_scheme_is_third_order_with_stages_of_second_order() {
        let c = [&[0.0], ESDIRK3.times].concat();
        let b = [ESDIRK3.implicit[3], &[GAMMA]].concat();
        let mut predicted = vec![0.0];
        for (i, time) in ESDIRK3.times.iter().enumerate() {
            assert!((ESDIRK3.explicit[i].iter().sum::<f64>() - time).abs() < 1e-14);
            assert!((ESDIRK3.implicit[i].iter().sum::<f64>() + GAMMA - time).abs() < 1e-14);
            assert!(
                (dot(ESDIRK3.implicit[i], &c) + GAMMA * time - time * time / 2.0).abs() < 1e-14
            );
            predicted.push(dot(ESDIRK3.explicit[i], &c));
        }
        let squares: Vec<f64> = c.iter().map(|c| c * c).collect();
        assert!(
            (dot(&b, &squares) - 1.0 / 3.0).abs() < 1e-14
                && (dot(&b, &predicted) - 1.0 / 6.0).abs() < 1e-14
        );
        assert!((predicted[4] - 0.5).abs() < 1e-14);
    }

    #[test]
    fn uneven_backward_differences_are_exact_for_cubics() {
        let ages = [0.3, 0.4, 0.9];
        let f = |t: f64| 2.0 + 5.0 * t - t * t + 3.0 * t.powi(3);
        let (alpha, weights) = backward_difference(&ages);
        assert!((alpha * (f(0.0) - dot(&weights, &ages.map(|age| f(-age)))) - 5.0).abs() < 1e-12);
    }
}
