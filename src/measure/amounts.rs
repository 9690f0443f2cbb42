//! How much there is of a scalar or a surface species in a state vector.

use crate::fem::{Field, Fields};
use crate::linear::dot_product;
use crate::problem::{Exchange, Model, Site};

/// All of it, wherever it is. `index` counts the scalars, and after them the surface species.
pub fn total(model: &Model, fields: &Fields, index: usize, values: &[f64]) -> f64 {
    let mut total = on_walls(model, fields, index, values, |_| true);
    if index < model.problem.scalars.len() {
        for field in Field::of_scalar(&model.problem, index) {
            total += in_volume(model, fields, field, values);
        }
    }
    total
}

/// Of one of a scalar's fields.
pub fn in_volume(model: &Model, fields: &Fields, field: Field, values: &[f64]) -> f64 {
    let Some(medium) = field.support(&model.problem).medium() else {
        return 0.0;
    };
    let integral = dot_product(fields.space(medium).volumes(), &values[fields.range(field)]);
    field.capacity(&model.problem) * integral
}

/// What is held on the walls that are `wanted`.
pub fn on_walls(
    model: &Model,
    fields: &Fields,
    index: usize,
    values: &[f64],
    wanted: impl Fn(Site) -> bool,
) -> f64 {
    let problem = &model.problem;
    // The amount per area for a unit value.
    let capacity = |site: Site| match index.checked_sub(problem.scalars.len()) {
        _ if !wanted(site) => 0.0,
        Some(species) => f64::from(problem.surfaces[species].on.contains(&site)),
        None => match problem.scalars[index].exchange(site) {
            Some(Exchange::Adsorb { length, .. }) => *length,
            _ => 0.0,
        },
    };
    if problem.sites().all(|site| capacity(site) == 0.0) {
        return 0.0;
    }
    let space = fields.fluid();
    let values = &values[fields.range(Field::Concentration(index))];
    let mut amount = 0.0;
    for piece in space.domain.boundary_pieces() {
        let nodal = space.values(piece, values);
        for point in &space.domain.boundary(piece).points {
            let capacity = capacity(point.owner.into());
            if capacity != 0.0 {
                amount += point.weight * capacity * space.basis(piece, point.at).value(&nodal);
            }
        }
    }
    amount
}
