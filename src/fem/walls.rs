//! The velocity that walls give the fluid: a known part, and modes whose rates are solved for with the flow.

use crate::error::Result;
use crate::geometry::{CutCell, Domain, Owner, Pose, WallPoint};
use crate::plane::{Affine, Vec2, add};
use crate::problem::{Model, Rule};

/// The velocity field of one body for a unit rate of one of its coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    pub body: usize,
    pub field: Affine,
}

/// The rates r of the modes obey `matrix` · r = `load` + the fluid's generalised forces, all over the fluid's density.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Modes {
    pub modes: Vec<Mode>,
    /// Symmetric, and one column after another.
    pub matrix: Vec<f64>,
    pub load: Vec<f64>,
}

impl Modes {
    /// Those of the bodies that have a wall in this cell.
    pub(super) fn in_cell(&self, cut: &CutCell) -> Vec<usize> {
        let present = |k: &usize| cut.wall.iter().any(|point| point.owner.body() == Some(self.modes[*k].body));
        (0..self.modes.len()).filter(present).collect()
    }
}

/// The velocity of the wall itself, or with `given` that which its condition gives the fluid, at each of `points`.
pub fn wall_velocities(
    model: &Model,
    domain: &Domain,
    poses: &[Pose],
    t: f64,
    points: &[WallPoint],
    given: bool,
) -> Result<Vec<Vec2>> {
    let mut velocities = Vec::with_capacity(points.len());
    for run in points.chunk_by(|a, b| a.owner == b.owner) {
        let places = run.iter().map(|point| point.on_wall().0);
        match (model.rule(run[0].owner), run[0].owner) {
            (Rule::Velocity(formula), _) if given => velocities.extend(formula.at_all(&places.collect::<Vec<_>>(), t)?),
            (_, owner @ Owner::Body { body, primitive }) if model.problem.bodies[body].moves() => {
                let field = poses[body].velocity_field(&poses[body].rate);
                for at in places {
                    let velocity =
                        add(field.at(domain.unwrapped(owner, at)), domain.scene.primitives[primitive].deformation(at));
                    if !velocity.iter().all(|v| v.is_finite()) {
                        let at = crate::error::point(at);
                        let why = "a level set that depends on t needs a finite gradient that is not zero on its wall";
                        return Err(
                            model.problem.bodies[body].fault(format!("has no finite wall velocity at {at}: {why}"))
                        );
                    }
                    velocities.push(velocity);
                }
            }
            _ => velocities.extend(places.map(|_| [0.0; 2])),
        }
    }
    Ok(velocities)
}
