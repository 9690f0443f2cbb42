//! Where on the grid a steady flow's numbers have their errors from.
//!
//! The error of a number is about a(e, e*), the energy product of the flow's error and that of the number's adjoint flow
//! z (Becker and Rannacher 2001). With Kelly's jumps for both, a piece has the part
//!
//! f(z) = ∮ ν h/(4k) [∂u/∂n]·[∂z/∂n].
//!
//! A script gives no adjoint. But f(z) is also how the number answers the load f, which takes one substitution and one call
//! of the script. So each piece's load gets a rough sign, that no two cancel, and the grid is halved again and again to find
//! the parts whose loads are felt the most.

use crate::error::Result;
use crate::fem::{
    Contribution, Field, Form, Iterate, Medium, Stage, Support, Vector, Wanted, with_arena,
};
use crate::geometry::line_rule;
use crate::grid::Refinement;
use crate::linear::rough;
use crate::measure::Flow;
use crate::plane::Rect;
use crate::problem::{Model, Values};
use crate::system::{Linearisation, Responder};
use rayon::prelude::*;
use std::sync::Arc;

/// The times that a part of the grid is halved, for each goal and at most.
const HALVINGS: usize = 24;
const MOST_HALVINGS: usize = 64;
/// One sample of an answer may be small by chance, so a part keeps at least this share of that of the whole which it is
/// half of.
const INHERITED: f64 = 0.2;
/// The share of an error that is laid where the fields' own estimates are, for what the jumps do not show.
const UNSEEN: f64 = 0.1;
/// The samples of all the loads together.
const SAMPLES: usize = 3;
/// A new grid aims at this share of the allowed error, and at no less than this share of the present one.
const AIM: f64 = 0.5;
const MOST_GAIN: f64 = 0.03;

/// The loads f of a flow, and the means to answer them.
pub struct Sensitivity<'a> {
    flow: &'a Flow,
    responder: Responder<'a>,
    loads: Vec<Load>,
    /// The numbers under no load.
    undisturbed: Values,
}

/// That of one field in one piece.
struct Load {
    rect: Rect,
    level: u8,
    contribution: Contribution,
    /// f(u), as a share of that of all the field's pieces.
    energy: f64,
    /// Its share of the fields' own estimates.
    usual: f64,
}

/// Some of the loads.
struct Part {
    members: Vec<usize>,
    /// What they do to each goal.
    answers: Vec<f64>,
    /// The sizes that are taken for those.
    sizes: Vec<f64>,
}

impl<'a> Sensitivity<'a> {
    pub fn new(flow: &'a Flow, linearisation: &'a Linearisation<'a>) -> Result<Self> {
        let accuracies = flow.accuracies(&[]);
        let mut loads = Vec::new();
        for accuracy in accuracies.iter().filter(|own| own.side.is_none()) {
            let Some(field) = accuracy.field else {
                continue;
            };
            let domain = &accuracy.space.domain;
            let pieces: Vec<usize> = domain.pieces().collect();
            let contributions = linearisation.read(|stage| {
                pieces
                    .par_iter()
                    .with_min_len(16)
                    .map(|&piece| load(stage, field, piece))
                    .collect::<Result<Vec<_>>>()
            })?;
            let energy = |own: &Contribution| -> f64 {
                own.unknowns
                    .iter()
                    .zip(&own.residual)
                    .map(|(&k, row)| row * flow.snapshot.values[k as usize])
                    .sum::<f64>()
                    .abs()
            };
            let total = contributions.iter().map(energy).sum::<f64>() + f64::MIN_POSITIVE;
            for (piece, contribution) in pieces.into_iter().zip(contributions) {
                loads.push(Load {
                    rect: accuracy.space.rect(piece),
                    level: domain.grid.cells[domain.cell_of(piece)].level,
                    energy: energy(&contribution) / total,
                    usual: accuracy.errors[piece],
                    contribution,
                });
            }
        }
        let total = loads.iter().map(|own| own.usual).sum::<f64>() + f64::MIN_POSITIVE;
        loads.iter_mut().for_each(|own| own.usual /= total);
        let mut this = Self {
            flow,
            responder: linearisation.responder()?,
            loads,
            undisturbed: Values::new(),
        };
        this.undisturbed = this.disturbed(0..0, 0, &[])?;
        Ok(this)
    }

    /// The numbers of the flow that some loads disturb, with the signs of one `sample`.
    fn disturbed(
        &mut self,
        members: impl Iterator<Item = usize>,
        sample: usize,
        wanted: &[String],
    ) -> Result<Values> {
        let mut sum = vec![0.0; self.flow.snapshot.values.len()];
        for member in members {
            let sign = rough(member + sample * self.loads.len()).signum();
            let Contribution {
                unknowns, residual, ..
            } = &self.loads[member].contribution;
            for (&k, row) in unknowns.iter().zip(residual) {
                sum[k as usize] += sign * row;
            }
        }
        let flow = self.responder.flow_under(&sum)?;
        let numbers = self.flow.model.problem.goals.numbers.as_ref();
        // One that cannot be computed so has no answer.
        Ok(numbers
            .and_then(|own| own.of(&flow, wanted).ok())
            .unwrap_or_default())
    }

    /// For each number, about the error that it would have if none of its parts cancelled another by design.
    pub fn scatters(&mut self) -> Result<Values> {
        let mut squares: Values = self
            .undisturbed
            .keys()
            .map(|name| (name.clone(), 0.0))
            .collect();
        for sample in 0..SAMPLES {
            let disturbed = self.disturbed(0..self.loads.len(), sample, &[])?;
            for (name, square) in &mut squares {
                *square += disturbed
                    .get(name)
                    .map_or(0.0, |own| (own - self.undisturbed[name]).powi(2))
                    / SAMPLES as f64;
            }
        }
        Ok(squares
            .into_iter()
            .map(|(name, square)| (name, square.sqrt()))
            .collect())
    }

    fn answers(&mut self, members: &[usize], goals: &[String]) -> Result<Vec<f64>> {
        let disturbed = self.disturbed(members.iter().copied(), 0, goals)?;
        let answer = |name: &String| Some(disturbed.get(name)? - self.undisturbed.get(name)?);
        Ok(goals
            .iter()
            .map(|name| answer(name).unwrap_or(0.0))
            .collect())
    }

    /// For each goal, each load's share of its error.
    fn shares(&mut self, goals: &[String], scatters: &Values) -> Result<Vec<Vec<f64>>> {
        let members: Vec<usize> = (0..self.loads.len()).collect();
        let answers = self.answers(&members, goals)?;
        let scales: Vec<f64> = goals
            .iter()
            .map(|name| scatters.get(name).unwrap_or(&0.0) + f64::MIN_POSITIVE)
            .collect();
        let mut parts = vec![Part {
            members,
            answers,
            sizes: scales.clone(),
        }];
        for _ in 0..(HALVINGS * goals.len()).min(MOST_HALVINGS) {
            // With rough signs an answer goes with the root of the number of loads, and their sum with that number.
            let weight = |part: &Part| {
                let share = part
                    .sizes
                    .iter()
                    .zip(&scales)
                    .fold(0.0, |most, (size, scale)| (size / scale).max(most));
                share * (part.members.len() as f64 - 1.0).sqrt()
            };
            let heaviest =
                (0..parts.len()).max_by(|&a, &b| weight(&parts[a]).total_cmp(&weight(&parts[b])));
            let Some(heaviest) = heaviest.filter(|&k| weight(&parts[k]) > 0.0) else {
                break;
            };
            let whole = parts.swap_remove(heaviest);
            let [first, second] = self.halves(whole.members);
            let of_first = self.answers(&first, goals)?;
            let of_second: Vec<f64> = whole
                .answers
                .iter()
                .zip(&of_first)
                .map(|(both, first)| both - first)
                .collect();
            for (members, answers) in [(first, of_first), (second, of_second)] {
                let sizes = answers
                    .iter()
                    .zip(&whole.sizes)
                    .map(|(own, whole)| own.abs().max(INHERITED * whole))
                    .collect();
                parts.push(Part {
                    members,
                    answers,
                    sizes,
                });
            }
        }
        Ok((0..goals.len())
            .map(|goal| self.spread(&parts, goal))
            .collect())
    }

    /// Across the longer side of the box round them, with as many in each half.
    fn halves(&self, mut members: Vec<usize>) -> [Vec<usize>; 2] {
        let centre = |member: &usize| self.loads[*member].rect.centre();
        let [width, height] = Rect::around(members.iter().map(centre)).size();
        let axis = usize::from(height > width);
        members.sort_by(|a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
        let second = members.split_off(members.len() / 2);
        [members, second]
    }

    /// Within a part the adjoint's jumps are taken to go with the root of the flow's: they are steep at the same walls and
    /// corners, but not in the same wakes.
    fn spread(&self, parts: &[Part], goal: usize) -> Vec<f64> {
        let mut shares = vec![0.0; self.loads.len()];
        let own = |member: &usize| self.loads[*member].energy.powf(0.75);
        for part in parts {
            let root = part
                .members
                .iter()
                .map(|member| own(member).powi(2))
                .sum::<f64>()
                .sqrt()
                + f64::MIN_POSITIVE;
            for member in &part.members {
                shares[*member] = part.sizes[goal] * (own(member) / root);
            }
        }
        let total: f64 = shares.iter().sum();
        let is_felt = parts.iter().any(|part| part.answers[goal] != 0.0) && total.is_normal();
        for (share, load) in shares.iter_mut().zip(&self.loads) {
            *share = if is_felt {
                (1.0 - UNSEEN) * *share / total + UNSEEN * load.usual
            } else {
                load.usual
            };
        }
        shares
    }

    /// The model on a finer grid, if one is allowed that would help. `excesses` has the goals that miss their tolerance,
    /// each with its uncertainty over what is allowed.
    pub fn next_model(
        &mut self,
        excesses: &Values,
        scatters: &Values,
    ) -> Result<Option<Arc<Model>>> {
        let goals: Vec<String> = excesses.keys().cloned().collect();
        let shares = self.shares(&goals, scatters)?;
        let model = &self.flow.model;
        let mut wishes = Vec::new();
        for (shares, excess) in shares.iter().zip(excesses.values()) {
            let halvings = self.halvings(shares, (AIM / excess).max(MOST_GAIN));
            for (load, halvings) in self.loads.iter().zip(halvings).filter(|own| own.1 > 0) {
                wishes.push(Refinement {
                    region: load.rect,
                    levels: load.level + halvings,
                });
            }
        }
        if wishes.is_empty() {
            return Ok(None);
        }
        let mut tree = model.tree_with(&model.grid.splits());
        tree.refine_all(model.grid.bounds, &wishes);
        super::check_memory(self.flow, tree.cell_count())?;
        Ok(Some(model.on_tree(tree)))
    }

    /// For each load, how often its cell is to be halved so that the `wanted` share of an error is left, with about as much
    /// in each cell. A halving is taken to leave 2^−(k + 1): a value at a point has that order, and a load more.
    fn halvings(&self, shares: &[f64], wanted: f64) -> Vec<u8> {
        const MOST_AT_ONCE: u8 = 2;
        let problem = &self.flow.model.problem;
        let finest = problem.adapt.map_or(0, |adapt| adapt.levels);
        let order = problem.degree as f64 + 1.0;
        let halvings = |common: f64| -> Vec<u8> {
            let own = |(share, load): (&f64, &Load)| {
                let needed = ((share / common).log2() / (order + 2.0)).ceil() as u8;
                needed
                    .min(MOST_AT_ONCE)
                    .min(finest.saturating_sub(load.level))
            };
            shares.iter().zip(&self.loads).map(own).collect()
        };
        let left = |common: f64| -> f64 {
            shares
                .iter()
                .zip(halvings(common))
                .map(|(share, own)| share * (-order * f64::from(own)).exp2())
                .sum()
        };
        // Where `levels` leaves most of the error, it is no use to resolve the rest far better.
        let wanted = wanted.max(1.5 * left(f64::MIN_POSITIVE));
        if wanted >= 1.0 {
            return vec![0; shares.len()];
        }
        halvings(
            crate::roots::bisect([-40.0, 0.0], 14, |power| left(power.exp2()) <= wanted)[0].exp2(),
        )
    }
}

/// f, of one field in one piece. The velocity's has the swirl's too. Where convection rules, ν is what the cell's own
/// upwinding would be.
fn load(stage: &Stage, field: Field, piece: usize) -> Result<Contribution> {
    let problem = &stage.model().problem;
    let medium = match field.support(problem) {
        Support::Volume(medium) => medium,
        _ => Medium::Fluid,
    };
    let space = stage.iterate.fields.space(medium);
    let degree = space.grid().degree as f64;
    let unknown = if field == Field::Velocity && stage.model().has_swirl {
        vec![field, Field::Swirl]
    } else {
        vec![field]
    };
    with_arena(|arena| {
        let form = Form::new(
            Iterate {
                unknown: &unknown,
                ..stage.iterate
            },
            arena,
        );
        let rect = space.rect(piece);
        for link in space.domain.links(piece) {
            let axis = link.side.axis();
            let mut ends = link.side.ends(&rect);
            [ends[0][1 - axis], ends[1][1 - axis]] = link.range;
            let rule: Vec<_> = line_rule(space.grid(), ends).collect();
            let own = form.points(medium, piece, rule.iter().copied());
            // Across a periodic side the neighbour is elsewhere.
            let face = link.side.opposite().ends(&space.rect(link.other))[0][axis];
            let beyond = form.points(
                medium,
                link.other,
                rule.iter().copied().map(|mut point| {
                    point.at[axis] = face;
                    point
                }),
            );
            let Some(diffusivity) = crate::terms::diffusivity(stage, field, own)? else {
                continue;
            };
            let h = rect.size()[axis];
            let speed = if medium == Medium::Fluid {
                own.greatest(own.velocity().dot(own.velocity()).sqrt())
            } else {
                0.0
            };
            let weight = (diffusivity + speed * h / (2.0 * degree * degree)) * h / (4.0 * degree);
            let normal: Vector = own.constant_vector(link.side.normal());
            for &field in &unknown {
                if field == Field::Velocity {
                    let jump = (own.velocity_gradient() - beyond.velocity_gradient()).apply(normal);
                    own.test_velocity_gradient((weight * jump).outer(normal));
                    beyond.test_velocity_gradient((-weight * jump).outer(normal));
                } else {
                    let jump = (own.gradient(field) - beyond.gradient(field)).dot(normal);
                    own.test_gradient(field, (weight * jump) * normal);
                    beyond.test_gradient(field, (-weight * jump) * normal);
                }
            }
        }
        Ok(form.integrate(Wanted::Residual))
    })
}
