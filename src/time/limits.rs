//! How fast fluid and walls cross the cells, and the steps that this allows.

use super::stages::{Placement, Stages};
use super::state::Limits;
use crate::error::Result;
use crate::fem::basis::Frame;
use crate::fem::wall_velocities;
use crate::plane::{Vec2, dot, norm};
use crate::problem::Scheme;
use rayon::prelude::*;

/// The cell Péclet numbers at which `courant_limits` are tabulated.
const PECLET: [f64; 8] = [1.0, 2.0, 5.0, 10.0, 20.0, 40.0, 100.0, 1000.0];

/// The greatest u Δt/h with explicit convection and implicit diffusion, from a von Neumann analysis of quadratic
/// elements in one dimension (`scripts/stability_limits.py`).
fn courant_limits(scheme: Scheme) -> [f64; 8] {
    match scheme {
        Scheme::Imex2 => [1.40, 0.85, 0.60, 0.47, 0.35, 0.27, 0.19, 0.08],
        Scheme::Bdf2 => [1.21, 0.62, 0.29, 0.20, 0.15, 0.12, 0.09, 0.04],
        Scheme::Bdf3 => [0.47, 0.28, 0.18, 0.16, 0.15, 0.15, 0.14, 0.14],
        Scheme::Imex3 | Scheme::Steady => [5.02, 2.55, 1.21, 0.90, 0.85, 0.80, 0.71, 0.65],
    }
}

fn courant_limit(table: &[f64; 8], peclet: f64) -> f64 {
    match PECLET.iter().position(|&entry| entry > peclet) {
        Some(0) => table[0] / peclet,
        Some(k) => {
            let share = (peclet.recip() - PECLET[k].recip()) / (PECLET[k - 1].recip() - PECLET[k].recip());
            table[k] + share * (table[k - 1] - table[k])
        }
        None => table[7],
    }
}

/// The greatest values over the fluid. They are infinite if the state is not finite.
#[derive(Clone, Copy, Default)]
pub struct Extremes {
    pub speed: f64,
    /// u h/ν, and where.
    pub peclet: (f64, Vec2),
    /// Cells crossed in unit time.
    crossing: f64,
    /// The same over the Courant limit.
    instability: f64,
}

impl Extremes {
    fn join(self, other: Self) -> Self {
        Self {
            speed: self.speed.max(other.speed),
            peclet: if other.peclet.0 > self.peclet.0 { other.peclet } else { self.peclet },
            crossing: self.crossing.max(other.crossing),
            instability: self.instability.max(other.instability),
        }
    }
}

pub fn survey(stages: &Stages, placement: &Placement, t: f64, values: &[f64]) -> Result<(Limits, Extremes)> {
    let (model, domain) = (&*stages.model, &*placement.space.domain);
    let (grid, table, viscosity) = (&*model.grid, courant_limits(model.problem.scheme), model.problem.viscosity);
    let sizes: Vec<Vec2> = (0..=grid.finest_level()).map(|level| grid.size(level)).collect();
    // `peak` bounds the speed along each axis in a cell, and `typical` is what its shortest waves are carried at.
    let extremes = |cell: usize, peak: Vec2, typical: Vec2| {
        let size = sizes[grid.cells[cell].level as usize];
        let crossing = |speeds: Vec2| speeds[0] / size[0] + speeds[1] / size[1];
        let (rate, speed) = (crossing(typical), norm(peak));
        let instability =
            if rate > 0.0 { rate / courant_limit(&table, dot(typical, typical) / (viscosity * rate)) } else { 0.0 };
        Extremes {
            speed,
            peclet: (norm(typical) * size[0].max(size[1]) / viscosity, grid.nodes[grid.cells[cell].nodes[4] as usize]),
            crossing: crossing(peak),
            instability,
        }
    };
    let of_whole = |&cell: &u32| {
        let speeds = grid.cells[cell as usize].velocities(values).map(|component| component.map(f64::abs));
        let peak = speeds.map(|all| all.into_iter().fold(0.0, |a, b| if b > a { b } else { a }));
        extremes(cell as usize, peak, speeds.map(|all| all.iter().sum::<f64>() / 9.0))
    };
    let of_chunk = |cells: &[u32]| cells.iter().map(of_whole).fold(Extremes::default(), Extremes::join);
    let chunks: Vec<Extremes> = placement.space.whole.par_chunks(512).map(of_chunk).collect();
    let mut all = chunks.into_iter().fold(Extremes::default(), Extremes::join);
    let poses = stages.poses(t, &placement.coordinates, &values[stages.slots.rates()])?;
    let mut wall_crossing: f64 = 0.0;
    for cut in &domain.cuts {
        let (frame, nodal) = (Frame::of(grid, cut.cell), grid.cells[cut.cell].velocities(values));
        let samples: Vec<Vec2> =
            cut.points.iter().step_by(7).map(|point| frame.at(point.at).vector(&nodal).map(f64::abs)).collect();
        let peak = [0, 1].map(|k| samples.iter().fold(0.0, |peak: f64, speeds| peak.max(speeds[k])));
        let mut own = extremes(
            cut.cell,
            peak,
            [0, 1].map(|k| samples.iter().map(|speeds| speeds[k]).sum::<f64>() / samples.len() as f64),
        );
        // The wall's penalty damps a wave in a cut cell, so it can grow only if the whole cells beside it let it.
        if grid.touching(cut.cell).any(|other| domain.fraction(other) == 1.0) {
            own.instability = 0.0;
        }
        all = all.join(own);
        let size = frame.rect.size();
        for (point, velocity) in cut.wall.iter().zip(wall_velocities(model, domain, &poses, t, &cut.wall, false)?) {
            let normal = point.on_wall().1;
            wall_crossing =
                wall_crossing.max(dot(velocity, normal).abs() / norm([normal[0] * size[0], normal[1] * size[1]]));
        }
    }
    if !values.iter().sum::<f64>().is_finite() {
        all.speed = f64::INFINITY;
    }
    let contact = stages.free.contact_limit(domain, &poses);
    let period = stages.free.shortest_period(domain, &placement.coordinates);
    Ok((
        Limits {
            stable: all.instability.recip(),
            fluid: all.crossing.recip(),
            wall: wall_crossing.recip(),
            contact,
            period,
        },
        all,
    ))
}
