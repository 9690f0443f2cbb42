//! How much there is of a scalar or a surface species in a state vector.

use crate::fem::{Field, Fields, Medium};
use crate::linear::dot_product;
use crate::problem::{Exchange, Model, Site};

/// All of it, wherever it is. `index` counts the scalars, and after them the surface species.
pub fn total(model: &Model, fields: &Fields, index: usize, values: &[f64]) -> f64 {
    let mut total = on_walls(model, fields, index, values, |_| true);
    if index < model.problem.scalars.len() {
        for field in Field::of_scalar(&model.problem, index) {
            total += in_volume(model, fields, field, values);
        }
        for fluid in model.problem.hosts(index).flatten() {
            total += in_fluid(model, fields, index, Some(fluid), values);
        }
    }
    total
}

/// Of a scalar in one fluid.
pub fn in_fluid(
    model: &Model,
    fields: &Fields,
    scalar: usize,
    fluid: Option<usize>,
    values: &[f64],
) -> f64 {
    let space = fields.fluid();
    let values = &values[fields.range(Field::Concentration(scalar))];
    let nodes = (0..values.len()).filter(|&node| space.fluid_at(node) == fluid);
    let integral: f64 = nodes.map(|node| space.volumes()[node] * values[node]).sum();
    model.problem.capacity_in(scalar, fluid) * integral
}

/// Of one of a scalar's fields, but for what is in other fluids.
pub fn in_volume(model: &Model, fields: &Fields, field: Field, values: &[f64]) -> f64 {
    if let (Field::Concentration(scalar), true) = (field, model.has_other_fluids) {
        return in_fluid(model, fields, scalar, None, values);
    }
    let Some(medium) = field.support(&model.problem).medium() else {
        return 0.0;
    };
    let integral = dot_product(fields.space(medium).volumes(), &values[fields.range(field)]);
    field.capacity(&model.problem) * integral
}

/// For each unknown of a scalar's field, how much a unit value of it is.
pub fn of_unknowns(model: &Model, fields: &Fields, field: Field) -> Vec<f64> {
    let medium = field
        .support(&model.problem)
        .medium()
        .unwrap_or(Medium::Fluid);
    let capacity = field.capacity(&model.problem);
    let mut amounts: Vec<f64> = fields
        .space(medium)
        .volumes()
        .iter()
        .map(|own| capacity * own)
        .collect();
    if let Field::Concentration(index) = field {
        for (node, amount) in amounts.iter_mut().enumerate() {
            *amount *= model
                .problem
                .capacity_in(index, fields.fluid().fluid_at(node));
        }
        for (amount, held) in amounts
            .iter_mut()
            .zip(held_on_walls(model, fields, index, |_| true))
        {
            *amount += held;
        }
    }
    amounts
}

/// What is held on the walls that are `wanted`.
pub fn on_walls(
    model: &Model,
    fields: &Fields,
    index: usize,
    values: &[f64],
    wanted: impl Fn(Site) -> bool,
) -> f64 {
    let held = held_on_walls(model, fields, index, wanted);
    dot_product(
        &held,
        &values[fields.range(Field::Concentration(index))][..held.len()],
    )
}

/// The same for a unit value of each unknown; empty if they hold none.
fn held_on_walls(
    model: &Model,
    fields: &Fields,
    index: usize,
    wanted: impl Fn(Site) -> bool,
) -> Vec<f64> {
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
        return Vec::new();
    }
    let space = fields.fluid();
    let mut amounts = vec![0.0; space.nodes.count];
    for piece in space.domain.boundary_pieces() {
        let mut own = vec![0.0; space.nodes.element.size()];
        for point in space.domain.surface_points(piece) {
            let capacity = capacity(point.owner.into());
            if capacity != 0.0 {
                space
                    .basis(piece, point.at)
                    .add_to(&mut own, [point.weight * capacity, 0.0, 0.0]);
            }
        }
        space
            .hanging(piece)
            .condense(space.nodes.element, &mut own, 1);
        for (&unknown, amount) in space.nodes.of(piece).iter().zip(own) {
            amounts[unknown as usize] += amount;
        }
    }
    amounts
}
