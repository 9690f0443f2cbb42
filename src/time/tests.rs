use super::schemes::{self, Dynamics, Forecast, Past, Request};
use crate::Scheme;
use crate::fem::Field;
use crate::problem::{Penalty, SmallCuts, Wall};
use crate::system::Failure;
use crate::testing::seeded;
use crate::{Body, Expr, Flow, Problem, Shape, Simulation};
use proptest::prelude::*;

fn energy(flow: &Flow) -> f64 {
    let space = &flow.space;
    let mut sum = 0.0;
    for piece in space.domain.pieces() {
        let nodal = space.velocities(piece, flow.values(Field::Velocity));
        for point in space.domain.points(piece).iter() {
            sum += point.weight
                * space
                    .basis(piece, point.at)
                    .vector(&nodal)
                    .iter()
                    .map(|u| u * u)
                    .sum::<f64>();
        }
    }
    sum
}

proptest! {
    #![proptest_config(seeded(120))]

    /// A long step damps a mode that grows quickly, so the steps go down to a thousandth of a
    /// cell's diffusion time.
    #[test]
    fn noise_dies_away_with_any_method_on_any_grid(
        cells in 14..30_usize, petals in 0..6, offset in 0.0..0.1, decades in -3.0..-1.0, choices: [bool; 3],
    ) {
        let x = Expr::x();
        let y = Expr::y();
        let shape = (x.pow(2.0) + y.pow(2.0)).sqrt() - 0.45 - (y.atan2(x.clone()) * f64::from(petals)).sin() * 0.15;
        let noise = [(&x * &y * 4567.0 + &y * 991.0).sin() * 1e-6, (&x * &x * 3456.0 + &y * 777.0).sin() * 1e-6];
        let step = 10_f64.powf(decades) * (2.0 / cells as f64).powi(2);
        let mut problem = Problem::new([-1.0, 1.0], [-1.0, 1.0], [cells; 2], 1.0).until(1.0).time_step(step).initial(noise);
        problem = problem.body(Body::new("b", Shape::level_set(shape)).at(offset, 0.37 * offset));
        problem.method.wall = if choices[0] { Wall::Shifted } else { Wall::Curved };
        problem.method.small_cuts = if choices[1] { SmallCuts::Snap } else { SmallCuts::GhostPenalty };
        problem.method.penalty = if choices[2] { Penalty::Global } else { Penalty::Local };
        let energies = energies(problem);
        prop_assert!(energies.is_sorted_by(|a, b| a > b), "{energies:?}");
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn noise_dies_away_round_thick_and_thin_walls_at_every_degree(
        cells in 5..9_usize, degree in 2..=6_usize, offset in 0.0..0.2, angle in 0.0..3.2, decades in -3.0..-1.0, thin: bool,
    ) {
        let x = Expr::x();
        let y = Expr::y();
        let noise = [(&x * &y * 4567.0 + &y * 991.0).sin() * 1e-6, (&x * &x * 3456.0 + &y * 777.0).sin() * 1e-6];
        let corners = [[-0.5, 0.0], [0.1, 0.2], [0.5, -0.1]];
        let shape = if thin { Shape::polyline(&corners) } else { Shape::polygon(&corners) }.unwrap().rotated(angle);
        let step = 10_f64.powf(decades) * (4.0 / (cells * degree) as f64).powi(2);
        let problem = Problem::new([-1.0, 1.0], [-1.0, 1.0], [cells; 2], 1.0).until(1.0).time_step(step).degree(degree);
        let energies = energies(problem.initial(noise).body(Body::new("b", shape).at(offset, 0.37 * offset)));
        prop_assert!(energies.is_sorted_by(|a, b| a > b), "{energies:?}");
    }
}

fn energies(problem: Problem) -> Vec<f64> {
    let mut simulation = Simulation::new(problem).unwrap();
    (0..12)
        .map(|_| {
            simulation
                .step()
                .map(|()| energy(simulation.flow()))
                .unwrap()
        })
        .collect()
}

#[test]
fn the_library_refuses_what_a_script_would() {
    let plain = || Problem::new([-1.0, 1.0], [-1.0, 1.0], [4, 4], 1.0).until(1.0);
    let with_scalar = |problem: Problem, diffusivity: f64| {
        problem
            .scalar("c", diffusivity.into(), 0.0.into(), 0.0.into(), &[])
            .unwrap()
    };
    let slipping = plain().boundary(crate::Side::Top, crate::Condition::slip_length(-0.1));
    for (problem, words) in [
        (slipping, "slip length"),
        (with_scalar(plain(), -1.0), "diffusivity of `c`"),
        (
            with_scalar(with_scalar(plain(), 1.0), 1.0),
            "declared twice",
        ),
        (
            plain().surface("G", "top", -1.0, 0.0.into(), None).unwrap(),
            "diffusivity of `G`",
        ),
    ] {
        let message = Simulation::new(problem).err().unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}

/// y′ = −y² and z′ = cos t − sin t − z, as a scheme sees it: with the square half explicit.
struct Riccati;

impl Dynamics for Riccati {
    fn deciding_entries(&self) -> std::ops::Range<usize> {
        0..0
    }

    fn move_to(&mut self, _: f64, _: &Forecast) -> Result<bool, Failure> {
        Ok(false)
    }

    fn carry(&mut self, vector: &[f64]) -> Result<Vec<f64>, Failure> {
        Ok(vector.to_vec())
    }

    fn solve(&mut self, stage: &Request) -> Result<Vec<f64>, Failure> {
        let Request {
            t,
            alpha,
            known,
            predicted,
            ..
        } = *stage;
        let y = alpha * known[0] / (alpha + predicted[0]);
        let z = (alpha * known[1] + t.cos() - t.sin()) / (alpha + 1.0);
        Ok(vec![y, z])
    }
}

#[test]
fn each_scheme_has_its_order_on_two_plain_equations() {
    let orders = [
        (Scheme::Esdirk3, 3.0),
        (Scheme::Imex3, 3.0),
        (Scheme::Bdf3, 3.0),
        (Scheme::Imex2, 2.0),
        (Scheme::Bdf2, 2.0),
    ];
    for (scheme, order) in orders {
        let [coarse, fine] = [100, 200].map(|count| {
            let length = f64::from(count).recip();
            let mut past = Past {
                start: Some(vec![1.0, 1.0]),
                ..Past::default()
            };
            for k in 1..=count {
                let step =
                    schemes::step(scheme, &mut Riccati, &past, length, f64::from(k) * length);
                let advance = step.ok().unwrap().finish();
                past.advance(advance, Vec::new());
            }
            (past.current()[0] - 0.5).hypot(past.current()[1] - 1_f64.cos())
        });
        assert!(
            (coarse / fine).log2() > order - 0.15,
            "{scheme:?}: {coarse} then {fine}"
        );
    }
}
