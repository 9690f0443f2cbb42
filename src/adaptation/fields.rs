//! What the velocity, the scalars and the data ask of the grid.
//!
//! The fewest cells meet a tolerance if each has the same error. Halving a cell of degree k gives
//! four with 4^−(k + 1) of its error each, so that common error follows from the present ones.

use super::swept;
use crate::fem::Field;
use crate::geometry::Domain;
use crate::grid::Refinement;
use crate::measure::{Accuracy, Flow, Misfit};
use crate::plane::*;

/// A cell must be halved when it has this many times the common error, and may be joined with
/// others when that leaves them this many times below it.
const LEEWAY: f64 = 4.0;
/// The jumps between cells miss what a wall's weak condition lets slip, and the adjoint flow has
/// its own layer there. So the velocity's error counts this many times in a cut cell and beside
/// one.
const AT_WALL: f64 = 8.0;
/// The stress on a side also has errors from upstream, which the jumps beside it show only in part.
const AT_SIDE: f64 = 4.0;
/// An estimate on cells far too coarse does not say by how much.
const MOST_HALVINGS: f64 = 2.0;
/// The layer that travels with a wall reaches this many of its own cells from the body.
const LAYER: f64 = 3.0;

pub struct Levels<'a> {
    flow: &'a Flow,
    /// For the velocity, each scalar and each feature of the data: the pieces' errors, and the
    /// common one that they should have.
    fields: Vec<(Accuracy, f64)>,
    boxes: Vec<Option<Rect>>,
}

impl<'a> Levels<'a> {
    /// The data are looked at now, and up to the time `horizon` ahead.
    pub fn new(flow: &'a Flow, peaks: &[f64], horizon: f64) -> Self {
        let mut levels = Self {
            flow,
            fields: Vec::new(),
            boxes: flow.domain().body_boxes(),
        };
        if let Some(tolerance) = flow.model.problem.field_tolerance() {
            let domain = flow.domain();
            let mut all = flow.accuracies(peaks);
            let is_at_wall = |piece: usize| {
                domain.cut(piece).is_some()
                    || domain
                        .grid
                        .touching(piece)
                        .any(|cell| domain.cut(cell).is_some())
            };
            domain
                .pieces()
                .filter(|&piece| is_at_wall(piece))
                .for_each(|piece| all[0].errors[piece] *= AT_WALL);
            for accuracy in all.iter_mut().filter(|own| own.side.is_some()) {
                accuracy
                    .errors
                    .iter_mut()
                    .for_each(|error| *error *= AT_SIDE);
            }
            let commons: Vec<f64> = all
                .iter()
                .map(|accuracy| levels.common_error(accuracy, tolerance))
                .collect();
            levels.fields = all.into_iter().zip(commons).collect();

            // A field is smoother than its data, and has its own estimate once those span a few
            // cells. So they are held only to the root of the tolerance.
            let mut misfits = flow.initial_misfits();
            misfits.extend(flow.misfits(0.0));
            if horizon > 0.0 && flow.model.features.depend_on_time() {
                misfits.extend(
                    [0.5, 1.0]
                        .into_iter()
                        .flat_map(|share| flow.misfits(share * horizon)),
                );
            }
            for Misfit { accuracy, .. } in misfits {
                let common = levels.common_error(&accuracy, tolerance.sqrt());
                levels.fields.push((accuracy, common));
            }
        }
        levels
    }

    fn level(domain: &Domain, piece: usize) -> f64 {
        domain.grid.cells[domain.cell_of(piece)].level.into()
    }

    fn finest(&self) -> f64 {
        self.flow
            .model
            .problem
            .adapt
            .map_or(0.0, |adapt| adapt.levels.into())
    }

    /// How often a piece's cell is to be halved, or joined if negative, for errors of at most
    /// `common`.
    fn halvings(&self, accuracy: &Accuracy, piece: usize, common: f64) -> f64 {
        let domain = &accuracy.space.domain;
        let level = Self::level(domain, piece);
        let gain = accuracy.gains()[0];
        // The cuts of far coarser cells have errors of their own.
        let least = if domain.cut(piece).is_some() {
            -level.min(1.0)
        } else {
            -level
        };
        let most = MOST_HALVINGS.min((self.finest() - level).max(0.0));
        ((accuracy.errors[piece] / common).log2() / gain)
            .ceil()
            .min(most)
            .max(least)
    }

    fn common_error(&self, accuracy: &Accuracy, tolerance: f64) -> f64 {
        let pieces = accuracy.space.domain.pieces();
        let gain = -accuracy.gains()[1];
        let after = |common: f64| -> f64 {
            let own = |piece: usize| {
                let error = accuracy.errors[piece];
                error * (gain * self.halvings(accuracy, piece, common).max(-1.0)).exp2()
            };
            pieces.clone().map(own).sum()
        };
        // Where `levels` leaves more than the tolerance, it is no use to resolve the rest far
        // better.
        let wanted = tolerance.max(2.0 * after(f64::MIN_POSITIVE));
        crate::roots::bisect([-30.0, 0.0], 10, |power| {
            after(wanted * power.exp2()) <= wanted
        })[0]
            .exp2()
            * wanted
    }

    /// What cannot wait.
    pub fn needed(&self, horizon: f64) -> Vec<Refinement> {
        self.wishes(horizon, false, |accuracy, piece, common| {
            self.halvings(accuracy, piece, LEEWAY * common)
        })
    }

    /// What a new grid should have.
    pub fn wanted(&self, horizon: f64) -> Vec<Refinement> {
        self.wishes(horizon, true, |accuracy, piece, common| {
            self.halvings(accuracy, piece, common)
                .max(self.halvings(accuracy, piece, common / LEEWAY).min(0.0))
        })
    }

    fn wishes(
        &self,
        horizon: f64,
        roomy: bool,
        halvings: impl Fn(&Accuracy, usize, f64) -> f64,
    ) -> Vec<Refinement> {
        let grid = &self.flow.model.grid;
        let mut wishes = Vec::new();
        for (accuracy, common) in &self.fields {
            let domain = &accuracy.space.domain;
            for piece in domain.pieces() {
                let levels =
                    (Self::level(domain, piece) + halvings(accuracy, piece, *common)) as u8;
                if levels == 0 {
                    continue;
                }
                let rect = accuracy.space.rect(piece);
                let is_carried = matches!(accuracy.field, Some(Field::Concentration(_)));
                let travels = self
                    .wall_velocity(&rect)
                    .into_iter()
                    .chain(is_carried.then(|| self.fluid_velocity(piece)));
                let travels: Vec<Vec2> = travels.map(|velocity| scale(horizon, velocity)).collect();
                // What travels may also turn or spread.
                let margin = if roomy && !travels.is_empty() {
                    0.5 * grid.size(levels)[0].min(rect.size()[0])
                } else {
                    0.0
                };
                wishes.push(Refinement {
                    region: rect,
                    levels,
                });
                for travel in travels {
                    swept(rect.grown(margin), travel, levels, &mut wishes);
                }
            }
        }
        wishes
    }

    /// Relative to the grid, that of a body which crosses the grid beside this cell.
    fn wall_velocity(&self, cell: &Rect) -> Option<Vec2> {
        let model = &*self.flow.model;
        let kinematics = &*self.flow.kinematics;
        let at = cell.centre();
        let is_beside = |&(body, outline): &(usize, &Option<Rect>)| {
            model.crosses_grid(body)
                && outline.is_some_and(|outline| outline.gap_to(at) < LAYER * cell.longer_side())
        };
        let (body, _) = self.boxes.iter().enumerate().find(is_beside)?;
        Some(sub(
            kinematics.body_velocity(body).at(at),
            kinematics.frame.velocity.at(at),
        ))
    }

    fn fluid_velocity(&self, piece: usize) -> Vec2 {
        let space = &*self.flow.space;
        let at = self.flow.domain().inner_point(piece);
        let velocity = space
            .basis(piece, at)
            .vector(&space.velocities(piece, self.flow.values(Field::Velocity)));
        sub(velocity, self.flow.kinematics.frame.velocity.at(at))
    }
}
