//! The ghost penalty on the velocity and the pressure, which ties a cut piece to its neighbours
//! however little fluid it has.

use crate::error::Result;
use crate::fem::{Coupling, Face, Field, Medium, Stage, Term, Tie};
use crate::problem::Model;

pub struct FlowGhost;

impl Term for FlowGhost {
    fn coupling(&self, _: &Model) -> Coupling {
        Coupling::of_flow()
    }

    fn ties(&self, stage: &Stage) -> Result<Vec<Tie>> {
        let mut ties = Vec::new();
        if stage.iterate.is_zero && !stage.iterate.is_differentiated {
            return Ok(ties);
        }
        let discretisation = stage.discretisation(Medium::Fluid);
        for &face in &stage.space().faces {
            let share = discretisation.ghost_share(&face);
            if share > 0.0
                && (discretisation.is_supported(face.piece)
                    || discretisation.is_supported(face.other))
            {
                let scales = stage.scales_between(&stage.space().domain, &face);
                let density = stage.density(face.piece);
                let of_velocity = scales.velocity_ghost(wall_speed(stage, &face));
                let weights = [
                    (Field::Velocity, of_velocity * density),
                    (Field::Swirl, of_velocity * density),
                    (Field::Pressure, scales.pressure_ghost() / density),
                ];
                let is_solved = |own: &(Field, f64)| {
                    own.0 != Field::Swirl || stage.iterate.unknown.contains(&own.0)
                };
                for (field, weight) in weights.into_iter().filter(is_solved) {
                    ties.push(Tie {
                        field,
                        face,
                        on_value: share * weight,
                        on_change: 0.0,
                    });
                }
            }
        }
        Ok(ties)
    }

    fn is_uniform(&self, _: &Stage) -> bool {
        true
    }
}

/// The greatest at which a wall in either piece has crossed the grid.
fn wall_speed(stage: &Stage, face: &Face) -> f64 {
    let mut fastest = 0.0_f64;
    for cut in [face.piece, face.other]
        .into_iter()
        .filter_map(|piece| stage.space().domain.cut(piece))
    {
        for body in cut.bodies() {
            fastest = fastest.max(stage.stabilisation.wall_speed(body));
        }
    }
    fastest
}
