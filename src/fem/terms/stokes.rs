//! Inertia, viscosity and pressure, with grad-div:
//!
//! ∫ α (u − u*)·v + ν ∇u : ∇v + γ div u div v − p div v − q div u − f·v.
//!
//! On a solid of revolution the viscous term has ν uᵣ vᵣ/r² too, and the divergence uᵣ/r.

use crate::fem::basis::Part;
use crate::fem::local::LocalMatrix;

use crate::fem::quadrature::Quadrature;
use crate::fem::stage::Stage;
use crate::plane::Vec2;

/// What acts on each component alone. It goes in the rows and columns of u.
pub fn add_diagonal(
    stage: &Stage,
    piece: usize,
    quadrature: &Quadrature,
    matrix: &mut LocalMatrix,
) {
    let c = stage.scales(piece);
    let viscosity = if stage.laws.of(piece).viscosities.is_empty() {
        c.viscosity
    } else {
        0.0
    };
    quadrature.add_operator(matrix, |_| {
        [
            [c.alpha, 0.0, 0.0, 0.0, 0.0],
            [0.0, viscosity, 0.0, 0.0, 0.0],
            [0.0, 0.0, viscosity, 0.0, 0.0],
        ]
    });
}

/// What couples the components, and the constraint.
pub fn add_coupling(
    stage: &Stage,
    piece: usize,
    quadrature: &Quadrature,
    matrix: &mut LocalMatrix,
) {
    let (grid, c, [u, v, p, end]) = (
        &*stage.model.grid,
        stage.scales(piece),
        stage.space().offsets(),
    );
    let hoop = |k: usize| grid.hoop(quadrature.points[k].at);
    let one = |_: usize| 1.0;
    let divergence: [(_, &dyn Fn(usize) -> f64); 3] = [
        ((u, Part::X), &one),
        ((v, Part::Y), &one),
        ((u, Part::Value), &hoop),
    ];
    let divergence = &divergence[..2 + usize::from(grid.axisymmetric)];
    let grad_div = c.grad_div();
    for &(test, factor) in divergence {
        quadrature.add_matrix(matrix, test, (p, Part::Pressure), &|k| -factor(k));
        for &(trial, other) in divergence.iter().filter(|_| grad_div > 0.0) {
            quadrature.add_matrix(matrix, test, trial, &|k| grad_div * factor(k) * other(k));
        }
    }
    for velocity in u..p {
        for pressure in p..end {
            matrix.column(velocity)[pressure] = matrix.get(velocity, pressure);
        }
    }
    if grid.axisymmetric && stage.laws.of(piece).viscosities.is_empty() {
        quadrature.add_matrix(matrix, (u, Part::Value), (u, Part::Value), &|k| {
            c.viscosity * hoop(k).powi(2)
        });
    }
}

/// See `LocalMatrix::regularise`.
pub fn regularise(stage: &Stage, piece: usize, matrix: &mut LocalMatrix) {
    let (c, [u, v, p, end]) = (stage.scales(piece), stage.space().offsets());
    let area = c.h * stage.model.grid.measure(stage.space().rect(piece).centre());
    matrix.regularise(u..v, area * c.impedance());
    matrix.regularise(v..p, area * c.impedance());
    matrix.regularise(p..end, -area / c.impedance());
}

/// ∫ f·v, with f at each point.
pub fn add_forcing(quadrature: &Quadrature, forces: &[Vec2], rows: [&mut [f64]; 2]) {
    for (axis, rows) in rows.into_iter().enumerate() {
        quadrature.add_vector(rows, Part::Value, &|k| forces[k][axis]);
    }
}

/// α u* at each point.
pub fn inertia(stage: &Stage, piece: usize, quadrature: &Quadrature) -> Vec<Vec2> {
    let (alpha, mut forces) = (
        stage.coefficients.alpha,
        vec![[0.0; 2]; quadrature.points.len()],
    );
    for (axis, known) in stage
        .space()
        .velocities(piece, stage.known)
        .iter()
        .enumerate()
    {
        quadrature.each_jet(
            known,
            #[inline(always)]
            |k, [value, ..]| forces[k][axis] = alpha * value,
        );
    }
    forces
}
