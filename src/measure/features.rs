//! How much of the data's features the cells are too coarse to show.

use super::{Accuracy, Flow};
use crate::fem::{Data, Medium};
use crate::formula::Features;
use crate::problem::Scheme;

/// That of one part of a formula. Its errors are shares of the part's variance.
pub struct Misfit {
    /// The formula's.
    pub origin: String,
    pub accuracy: Accuracy,
}

impl Flow {
    /// Of the data of a time `ahead`, with the walls where they are now.
    pub(crate) fn misfits(&self, ahead: f64) -> Vec<Misfit> {
        let mut all = Vec::new();
        for (medium, _) in &self.fields.spaces {
            let features = medium.features(&self.model);
            all.extend(self.misfits_of(features, *medium, false, ahead));
        }
        let on_walls = &self.model.features.on_walls;
        all.extend(self.misfits_of(on_walls, Medium::Fluid, true, ahead));
        all
    }

    /// Of the initial data, while they are the state.
    pub(crate) fn initial_misfits(&self) -> Vec<Misfit> {
        let problem = &self.model.problem;
        if self.time() > 0.0 || problem.scheme == Scheme::Steady {
            return Vec::new();
        }
        let mut all = Vec::new();
        if let Some(initial) = &problem.initial {
            all.extend(self.misfits_of(&initial.features(), Medium::Fluid, false, 0.0));
        }
        for entry in &self.fields.entries {
            if let (Some(initial), Some(medium)) =
                (entry.field.initial(problem, None), entry.support.medium())
            {
                all.extend(self.misfits_of(&initial.features(), medium, false, 0.0));
            }
        }
        all
    }

    fn misfits_of(
        &self,
        features: &Features,
        medium: Medium,
        on_walls: bool,
        ahead: f64,
    ) -> Vec<Misfit> {
        let space = self.fields.space(medium);
        let kinematics = &self.kinematics;
        let map = kinematics.frame.map;
        let t = kinematics.t + ahead;
        let Some(data) = Data::new(features, &space.domain, map, t, &kinematics.inputs) else {
            return Vec::new();
        };
        let misfit = |(part, errors): (usize, Vec<f64>)| Misfit {
            origin: features.origins[part].clone(),
            accuracy: Accuracy {
                side: None,
                field: None,
                space: space.clone(),
                errors,
            },
        };
        data.misfits(space, on_walls)
            .into_iter()
            .map(misfit)
            .collect()
    }
}
