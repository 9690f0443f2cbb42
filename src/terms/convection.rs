//! Convection of the velocity u by a carrier c, on a grid with the velocity w and the spin Ω:
//!
//! ∫ [((c − w)·∇) u + s (div c) (u − w) + Ω × u]·v.
//!
//! The middle term vanishes for the true flow. At s = ½ the whole conserves energy, whatever the
//! discrete divergence. Across a seam it is −∮ ((c − w)·n) [u]·{v}.

use crate::error::Result;
use crate::fem::{Cell, Convecting, Coupling, Dual, Field, Points, Seam, Stage, Term};
use crate::problem::{Model, Scheme};

pub struct Convection;

impl Term for Convection {
    fn coupling(&self, model: &Model) -> Coupling {
        if model.problem.scheme == Scheme::Steady {
            Coupling::of_flow().reading(Field::Velocity)
        } else {
            Coupling::of_flow()
        }
    }

    fn add_volume<'a>(&self, stage: &Stage<'a>, cell: &Cell<'a>) -> Result<()> {
        let points = cell.polynomial;
        let Some([carrier, carried]) = stage.carrier_and_carried(points) else {
            return Ok(());
        };
        let grid_velocity = stage.grid_velocity(points);
        let velocity = carried.velocity();
        let mut force = carried
            .velocity_gradient()
            .apply(carrier.velocity() - grid_velocity);
        force = force + stage.kinematics().frame.spin() * velocity.left();
        let skew = stage.scales_at(points).skew();
        if skew > 0.0 {
            force = force + (skew * carrier.divergence()) * (velocity - grid_velocity);
        }
        points.test_velocity(stage.strength * force);
        Ok(())
    }

    fn add_seam<'a>(&self, stage: &Stage<'a>, seam: &Seam<'a>) -> Result<()> {
        let [Some(first), Some(second)] = seam.sides.map(|side| stage.carrier_and_carried(side))
        else {
            return Ok(());
        };
        let jump = first[1].velocity() - second[1].velocity();
        let force = (-0.5 * crossing(stage, seam, [first[0], second[0]])) * jump;
        for side in seam.sides {
            side.test_velocity(force);
        }
        Ok(())
    }

    fn is_uniform(&self, stage: &Stage) -> bool {
        matches!(
            stage.convecting,
            Convecting::Not | Convecting::Explicit { .. }
        )
    }
}

/// The speed at which the mean of the velocities on its two sides carries things across a seam.
pub fn crossing<'a>(stage: &Stage<'a>, seam: &Seam<'a>, sides: [Points<'a>; 2]) -> Dual<'a> {
    let mean = 0.5 * (sides[0].velocity() + sides[1].velocity());
    stage.strength * (mean - stage.grid_velocity(sides[0])).dot(seam.normal)
}
