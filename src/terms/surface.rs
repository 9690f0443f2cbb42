//! A species on a wall, by trace finite elements. It has the unknowns of a scalar, moves as
//! `surface_motion` says, and gains its rate, which the scalar that it draws on loses.
//!
//! Its equation says nothing off the wall. So a penalty keeps it constant along the normals, and
//! the ghost penalty extends it over the band of pieces that the wall may reach next.

use super::surface_motion::SurfaceMotion;
use super::transport::{Balance, total};
use crate::error::Result;
use crate::fem::{
    Contribution, Coupling, Crossing, Field, Space, Stage, Term, Tie, Wall, ghost_scale,
};
use crate::geometry::{Scene, WallPoint};
use crate::plane::along;
use crate::problem::{Exchange, Model, Problem, Rule, Site, Surface};
use std::sync::Arc;

/// The layers of pieces round the wall's own. A wall crosses less than one in a step, and the
/// extension of what it uncovers reads one more.
const BAND: usize = 2;
/// In cells, how far each way along a normal the species is held to its value on the wall.
const REACH: f64 = 0.5;
/// The ghost penalty against that one; it is the scalars' own share of the speed. It also damps the
/// shortest waves along the wall.
const GHOST: f64 = 0.01;
/// Both act at the rate at which the species crosses a cell, and at this share of α, which keeps
/// the matrix regular where nothing moves.
const INERTIAL_SHARE: f64 = 1e-3;
/// A steady flow leaves the amount on a closed wall open. It is taken as the end of a step from the
/// initial state that lasts this many times as long as anything needs to cross the box.
const STEADY_STEP: f64 = 1e9;

pub struct Species {
    pub species: usize,
}

/// The rates at which the two penalties act on the species and on its change, times the cell's
/// size.
#[derive(Clone, Copy)]
struct Stiffness {
    on_value: f64,
    on_change: f64,
}

fn field_of(model: &Model, species: usize) -> (usize, &Surface) {
    (
        model.problem.scalars.len() + species,
        &model.problem.surfaces[species],
    )
}

impl Term for Species {
    fn coupling(&self, model: &Model) -> Coupling {
        let (index, surface) = field_of(model, self.species);
        let mut coupling = Coupling::of(&[Field::Concentration(index), Field::Total(index)]);
        if let (Some(from), Some(_)) = (surface.from, &surface.rate) {
            coupling
                .equations
                .extend([Field::Concentration(from), Field::Total(from)]);
        }
        coupling
            .reading(Field::Velocity)
            .with_laws(model, &surface.rate)
    }

    fn add_wall<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
        let (index, surface) = field_of(stage.model(), self.species);
        if !surface.on.contains(&wall.owner.into()) {
            return Ok(());
        }
        let field = Field::Concentration(index);
        let points = wall.points;
        let motion = SurfaceMotion::of(stage, wall)?;
        if stage.alpha > 0.0 || runs_out(stage.space(), &stage.model().problem, surface) {
            motion.add_transport(stage, wall, field, 1.0, surface.diffusivity);
        } else {
            motion.add_steady_transport(wall, field, surface.diffusivity);
        }
        if let Some(law) = &surface.rate {
            let rate = wall.true_points.law(law)?;
            points.test(field, -rate);
            points.test_number(Field::Total(index), 0, -rate);
            let drawn_on = |from: usize| Balance::in_any_fluid(stage.model(), from, points.fluid());
            if let Some(balance) = surface.from.and_then(drawn_on) {
                balance.add_gain(points, -rate);
            }
        } else if stage.alpha == 0.0 {
            let change = points.value(field) - points.of(stage.known).value(field);
            points.test(field, self.alpha(stage, points.piece()) * change);
        }
        keep_constant_along_normals(stage, wall, field, self.stiffness(stage, points.piece()));
        Ok(())
    }

    fn add_interface<'a>(&self, stage: &Stage<'a>, crossing: &Crossing<'a>) -> Result<()> {
        self.add_wall(stage, &crossing.wall)
    }

    fn ties(&self, stage: &Stage) -> Result<Vec<Tie>> {
        Ok(band_ties(stage, self.species, |piece| {
            self.stiffness(stage, piece)
        }))
    }

    fn among_numbers(&self, stage: &Stage) -> Result<Vec<(usize, Contribution)>> {
        Ok(total(stage, field_of(stage.model(), self.species).0))
    }

    fn transfer<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<Option<(usize, f64)>> {
        let problem = &stage.model().problem;
        let surface = &problem.surfaces[self.species];
        let (Some(from), Some(law), true) = (
            surface.from,
            &surface.rate,
            surface.on.contains(&wall.owner.into()),
        ) else {
            return Ok(None);
        };
        // What an adsorbing wall passes on is measured in the fluid, with this in it.
        if matches!(
            problem.scalars[from].exchange(wall.owner),
            Some(Exchange::Adsorb { .. })
        ) {
            return Ok(None);
        }
        Ok(Some((
            from,
            -wall.points.integral(wall.true_points.law(law)?),
        )))
    }
}

impl Species {
    /// The stage's, or that of `STEADY_STEP`.
    fn alpha(&self, stage: &Stage, piece: usize) -> f64 {
        if stage.alpha > 0.0 {
            return stage.alpha;
        }
        let model = stage.model();
        let size = model.grid.bounds.longer_side();
        let viscosity = stage
            .stabilisation
            .viscosity
            .unwrap_or_else(|| stage.scales(piece).viscosity);
        (viscosity + model.problem.surfaces[self.species].diffusivity) / (size * size * STEADY_STEP)
    }

    fn stiffness(&self, stage: &Stage, piece: usize) -> Stiffness {
        let model = stage.model();
        let surface = &model.problem.surfaces[self.species];
        let scales = stage.scales(piece);
        let crosses_grid =
            |site: &Site| matches!(*site, Site::Body(body) if model.crosses_grid(body));
        let is_swept = surface.on.iter().any(crosses_grid);
        let is_carried = surface
            .on
            .iter()
            .any(|&site| !matches!(model.problem.rule_at(site), Rule::NoSlip));
        let speed = if is_swept || is_carried {
            scales.speed
        } else {
            0.0
        };
        let crossing = speed + surface.diffusivity / scales.h;
        let inertial = INERTIAL_SHARE * self.alpha(stage, piece) * scales.h;
        // The known part has no meaning in the pieces that a moving band has just reached.
        match is_swept {
            true => Stiffness {
                on_value: crossing + inertial,
                on_change: 0.0,
            },
            false => Stiffness {
                on_value: crossing,
                on_change: inertial,
            },
        }
    }
}

/// A species at a point of a wall in a cell of some size, if it is known there.
pub type WallValues = Arc<dyn Fn(&Scene, &WallPoint, f64) -> Option<f64> + Send + Sync>;

/// The least-squares fit of a species to what is `taken` from another run, or else to its `initial`
/// formula.
pub struct SurfaceFit {
    pub species: usize,
    pub taken: Option<WallValues>,
}

impl SurfaceFit {
    /// Enough to settle the values off the wall, and no more.
    fn stiffness(space: &Space, piece: usize) -> Stiffness {
        Stiffness {
            on_value: GHOST * space.rect(piece).longer_side(),
            on_change: 0.0,
        }
    }
}

impl Term for SurfaceFit {
    fn coupling(&self, model: &Model) -> Coupling {
        Coupling::of(&[Field::Concentration(field_of(model, self.species).0)])
    }

    fn add_wall<'a>(&self, stage: &Stage<'a>, wall: &Wall<'a>) -> Result<()> {
        let (index, surface) = field_of(stage.model(), self.species);
        if surface.on.contains(&wall.owner.into()) {
            let points = wall.points;
            let initial = surface
                .initial
                .as_ref()
                .map_or(Ok(points.constant(0.0)), |own| points.law(own))?;
            let h = points.space().rect(points.piece()).longer_side();
            let taken = |k: usize| {
                self.taken.as_ref()?(&points.space().domain.scene, &wall.quadrature[k], h)
            };
            let first = points.given(|k| taken(k).unwrap_or(initial.at(k)));
            let field = Field::Concentration(index);
            points.test(field, points.value(field) - first);
            keep_constant_along_normals(
                stage,
                wall,
                field,
                Self::stiffness(stage.space(), wall.points.piece()),
            );
        }
        Ok(())
    }

    fn add_interface<'a>(&self, stage: &Stage<'a>, crossing: &Crossing<'a>) -> Result<()> {
        self.add_wall(stage, &crossing.wall)
    }

    fn ties(&self, stage: &Stage) -> Result<Vec<Tie>> {
        Ok(band_ties(stage, self.species, |piece| {
            Self::stiffness(stage.space(), piece)
        }))
    }
}

/// ∮ Σ [Γ(x + d n) − Γ(x)] [v(x + d n) − v(x)] over k + 1 distances d, times the rate.
fn keep_constant_along_normals<'a>(
    stage: &Stage<'a>,
    wall: &Wall<'a>,
    field: Field,
    stiffness: Stiffness,
) {
    let points = wall.points;
    let degree = points.space().grid().degree;
    let h = points.space().rect(points.piece()).longer_side();
    let factor = ghost_scale(degree).sqrt() / h;
    for k in (0..=degree).filter(|k| 2 * k != degree) {
        let distance = REACH * h * (2.0 * k as f64 / degree as f64 - 1.0);
        let beside =
            points.moved(|k| along(wall.quadrature[k].at, distance, wall.quadrature[k].normal));
        let mut pull = (stiffness.on_value + stiffness.on_change)
            * (beside.value(field) - points.value(field));
        if stiffness.on_change > 0.0 {
            pull = pull
                - stiffness.on_change
                    * (beside.of(stage.known).value(field) - points.of(stage.known).value(field));
        }
        beside.test(field, factor * pull);
        points.test(field, -factor * pull);
    }
}

/// With the greatest stiffness of any piece on the wall.
fn band_ties(stage: &Stage, species: usize, stiffness: impl Fn(usize) -> Stiffness) -> Vec<Tie> {
    let space = stage.space();
    let (index, surface) = field_of(stage.model(), species);
    let mut band = pieces_along(space, surface);
    let mut greatest = Stiffness {
        on_value: 0.0,
        on_change: 0.0,
    };
    for own in band.iter().map(|&piece| stiffness(piece)) {
        greatest.on_value = greatest.on_value.max(own.on_value);
        greatest.on_change = greatest.on_change.max(own.on_change);
    }
    for _ in 0..BAND {
        let beside: Vec<usize> = band
            .iter()
            .flat_map(|&piece| space.domain.links(piece))
            .map(|link| link.other)
            .collect();
        band.extend(beside);
        band.sort_unstable();
        band.dedup();
    }
    let mut ties = Vec::new();
    for face in space.faces_among(&band) {
        let factor =
            GHOST * ghost_scale(space.grid().degree) / space.rect(face.piece).longer_side().powi(2);
        ties.push(Tie {
            field: Field::Concentration(index),
            face,
            on_value: factor * greatest.on_value,
            on_change: factor * greatest.on_change,
        });
    }
    ties
}

fn pieces_along(space: &Space, surface: &Surface) -> Vec<usize> {
    let mut pieces = space.domain.boundary_pieces();
    pieces.retain(|&piece| {
        space
            .domain
            .surface_points(piece)
            .iter()
            .any(|own| surface.on.contains(&own.owner.into()))
    });
    pieces
}

/// Whether a species' wall ends at a boundary that fluid may cross.
pub fn runs_out(space: &Space, problem: &Problem, surface: &Surface) -> bool {
    let is_passable = |site: Site| {
        let rule = problem.rule_at(site);
        !surface.on.contains(&site) && (rule.is_open() || matches!(rule, Rule::Velocity(_)))
    };
    let meets_one = |piece: usize| {
        space
            .domain
            .boundary(piece)
            .segments
            .iter()
            .any(|own| is_passable(own.owner.into()))
    };
    problem.sites().any(is_passable) && pieces_along(space, surface).into_iter().any(meets_one)
}
