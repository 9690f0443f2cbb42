//! The equations: each part of the weak form, one to a file. Pressures, stresses and loads are
//! over the fluid's density.

mod bodies;
mod bulk;
mod conduction;
mod convection;
mod elasticity;
mod exchange;
mod far_field;
mod forcing;
mod gas;
mod ghost;
mod interface;
mod joint;
mod nitsche;
mod open;
mod seam;
mod smoothing;
mod stokes;
mod stress;
mod surface;
mod surface_motion;
mod swirl;
mod tension;
mod touching;
mod transport;
mod viscosity;
mod wetting;

pub use conduction::{Beyond, beyond};
pub use elasticity::{fold_frames, wall_pressures};
pub use exchange::is_tight;
pub use gas::check_volumes;
pub use nitsche::WallLoad;
pub use open::holds_back;
pub use surface::{SurfaceFit, WallValues, runs_out};

pub use swirl::torques;
pub use viscosity::greatest_viscosities;

use crate::coupled::FreeBodies;
use crate::fem::{Field, Medium, Points, Stage, Term};
use crate::problem::Model;
use std::sync::Arc;

/// All the terms of a problem.
pub fn all(model: &Model, free: &Arc<FreeBodies>) -> Vec<Box<dyn Term>> {
    let problem = &model.problem;
    let mut terms = of_impulse(model, free, 0.0);
    terms.push(Box::new(convection::Convection));
    terms.push(Box::new(smoothing::Smoothing));
    terms.push(Box::new(forcing::Forcing));
    terms.push(match problem.free_stream {
        Some(stream) => Box::new(far_field::FarField(stream)),
        None => Box::new(open::OpenSides),
    });
    terms.push(Box::new(stress::WallStress));
    if model.has_swirl {
        terms.push(Box::new(swirl::Swirl));
    }
    if model.has_structures {
        terms.push(Box::new(touching::Touching::new(free)));
    }
    for scalar in 0..problem.scalars.len() {
        terms.push(Box::new(transport::Transport { scalar }));
        terms.push(Box::new(exchange::WallExchange { scalar }));
        if (0..problem.bodies.len()).any(|body| problem.scalars[scalar].conductor(body).is_some()) {
            for medium in problem
                .insides(scalar)
                .map(Medium::Inside)
                .chain([Medium::Fluid])
            {
                terms.push(Box::new(conduction::Conduction { scalar, medium }));
            }
        }
    }
    for species in 0..problem.surfaces.len() {
        terms.push(Box::new(surface::Species { species }));
    }
    terms
}

/// Those that an impulse works against.
pub fn of_impulse(model: &Model, free: &Arc<FreeBodies>, added_density: f64) -> Vec<Box<dyn Term>> {
    let mut terms: Vec<Box<dyn Term>> = vec![
        Box::new(stokes::Stokes),
        Box::new(nitsche::Nitsche),
        Box::new(seam::FlowSeam),
        Box::new(ghost::FlowGhost),
        Box::new(bodies::Bodies(free.clone())),
    ];
    for body in model.problem.elastic_bodies() {
        terms.push(Box::new(elasticity::Elasticity {
            body,
            added_density,
        }));
    }
    if model.has_other_fluids {
        terms.push(Box::new(interface::Interface));
        terms.push(Box::new(tension::Tension));
        terms.push(Box::new(wetting::ContactLines));
        terms.push(Box::new(gas::Gas));
    }
    terms
}

/// All that the fluids exert on the bodies.
pub fn loads(stage: &Stage) -> crate::Result<Vec<WallLoad>> {
    Ok([
        nitsche::loads(stage)?,
        gas::loads(stage)?,
        wetting::loads(stage)?,
    ]
    .concat())
}

/// The greatest at some points with which a field in a volume diffuses; none where it does not live.
pub fn diffusivity<'a>(
    stage: &Stage<'a>,
    field: Field,
    points: Points<'a>,
) -> crate::Result<Option<f64>> {
    let balance = match field {
        Field::Concentration(scalar) => {
            transport::Balance::in_any_fluid(stage.model(), scalar, points.fluid())
        }
        Field::Inside(scalar, body) => {
            transport::Balance::in_body(stage.model(), scalar, body, field)
        }
        _ => return Ok(Some(stage.scales_at(points).viscosity)),
    };
    balance
        .map(|own| Ok(points.greatest(own.diffusivity(points)?)))
        .transpose()
}

fn has_no_viscosity_law(stage: &Stage) -> bool {
    stage.is_impulse || !stage.model().has_viscosity_law
}
