//! Films and necks that break.
//!
//! The stretches of curve on both sides of the film are cut out, as far as it is too thin for the
//! splines to turn in. What is left is joined across the cut, or led into the wall. An interface
//! that reaches a side through which fluid leaves is opened there in the same way.

use super::Interfaces;
use super::films::{Across, Bead, Film, Line};
use crate::error::{Error, Result, point, rounded};
use crate::geometry::{Curve, Owner, cell_size, node_spacing};
use crate::plane::*;
use crate::problem::Rule;

/// In cells: the thinnest film that is kept. The errors of the predicted curves would let a thinner
/// one cross.
const THINNEST: f64 = 0.02;
/// In cells: an interface that comes this near an outlet has reached it.
const AT_OUTLET: f64 = 0.05;
/// A cut goes on until the film is this many times as thick as where it breaks, and this many
/// spacings of the nodes.
const WIDENING: f64 = 1.5;
const LEAST_WIDTH: f64 = 1.0;
/// The least cosine between two normals of one face of a wall.
const SAME_FACE: f64 = 0.85;
/// The points of a bridge between two loose ends.
const BRIDGE: u32 = 12;

/// The curves after a rupture.
pub struct Rupture {
    /// Each with its index before, if it is as it was.
    pub curves: Vec<(Curve, Option<usize>)>,
    /// The fluids of which some has left the box.
    pub leaving: Vec<usize>,
}

/// What is left of a curve between two cuts, or a cut and an end.
struct Strand {
    body: usize,
    points: Vec<Vec2>,
    tangents: [Vec2; 2],
    /// For its start and its end, whether that is still to be joined to another.
    is_loose: [bool; 2],
}

impl Interfaces<'_> {
    /// None while all films hold.
    ///
    /// # Errors
    /// If one is too thin for the grid, and may not break.
    pub fn rupture(&self, values: &[f64]) -> Result<Option<Rupture>> {
        let problem = &self.model.problem;
        let width = |body: usize, h: f64| {
            let merge = problem.other_fluid(body).merge.unwrap_or(0.0);
            (WIDENING * merge).max(LEAST_WIDTH * h / problem.degree as f64)
        };
        let lines = self.lines(values, width)?;
        let mut is_cut: Vec<Vec<bool>> = lines
            .iter()
            .map(|own| vec![false; own.beads.len()])
            .collect();
        let mut leaving = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            for (k, bead) in line.beads.iter().enumerate() {
                let Some(film) = bead.film else { continue };
                if is_cut[index][k] || !self.breaks(&lines, line.curve.body, bead, &film)? {
                    continue;
                }
                cut_round(&lines, &mut is_cut, [index, k]);
                match film.across {
                    Across::Interface(other) => cut_round(&lines, &mut is_cut, other),
                    Across::Wall(_) if self.is_at_outlet(bead, &film) => {
                        leaving.push(line.curve.body)
                    }
                    Across::Wall(_) => {}
                }
            }
        }
        if !is_cut.iter().flatten().any(|&is_cut| is_cut) {
            return Ok(None);
        }
        let mut curves = Vec::new();
        let mut strands = Vec::new();
        for (index, (line, is_cut)) in lines.iter().zip(&is_cut).enumerate() {
            if is_cut.contains(&true) {
                let least =
                    |at: Vec2| 2.0 * width(line.curve.body, cell_size(&self.model.grid, at));
                strands.extend(self.strands(line, is_cut, least));
            } else {
                curves.push((line.curve.clone(), Some(index)));
            }
        }
        curves.extend(self.joined(strands)?.into_iter().map(|curve| (curve, None)));
        Ok(Some(Rupture { curves, leaving }))
    }

    /// The longest step in which no film closes by more than half.
    pub fn step_for_films(&self, values: &[f64]) -> Result<f64> {
        let grid = &self.model.grid;
        let mut longest = f64::INFINITY;
        for line in self.lines(values, |_, h| h)? {
            for bead in &line.beads {
                if let Some(film) = bead
                    .film
                    .filter(|film| film.closing > 0.0 && !self.is_at_outlet(bead, film))
                {
                    let thinnest = THINNEST * cell_size(grid, bead.station.at);
                    longest = longest.min(0.5 * film.thickness.max(thinnest) / film.closing);
                }
            }
        }
        Ok(longest)
    }

    fn is_at_outlet(&self, bead: &Bead, film: &Film) -> bool {
        let Across::Wall(foot) = film.across else {
            return false;
        };
        let rule = self.model.problem.rule_at(foot.owner.into());
        let lets_out = |formula| {
            let given = self.kinematics.evaluate::<2>(formula, &[bead.station.at]);
            let of_grid = self.kinematics.frame.velocity.at(bead.station.at);
            given.is_ok_and(|given| {
                let relative = sub(given[0], of_grid);
                dot(relative, foot.normal) > 1e-6 * norm(relative)
            })
        };
        matches!(foot.owner, Owner::Side(_))
            && (rule.is_open() || matches!(rule, Rule::Velocity(formula) if lets_out(formula)))
    }

    fn breaks(&self, lines: &[Line], body: usize, bead: &Bead, film: &Film) -> Result<bool> {
        let problem = &self.model.problem;
        let h = cell_size(&self.model.grid, bead.station.at);
        if film.closing <= 0.0 && film.thickness > 0.0 {
            return Ok(false);
        } else if self.is_at_outlet(bead, film) {
            return Ok(film.thickness < AT_OUTLET * h);
        }
        let other = match film.across {
            Across::Interface([line, _]) => lines[line].curve.body,
            Across::Wall(_) => body,
        };
        match problem.other_fluid(body).merge {
            Some(merge) if other == body => Ok(film.thickness < merge.max(THINNEST * h)),
            _ if film.thickness < THINNEST * h => Err(self.unresolved(body, other, bead, film)),
            _ => Ok(false),
        }
    }

    fn unresolved(&self, body: usize, other: usize, bead: &Bead, film: &Film) -> Error {
        let bodies = &self.model.problem.bodies;
        let beyond = match film.across {
            Across::Interface(_) if other == body => "more of itself".into(),
            Across::Interface(_) => format!("`{}`", bodies[other].name),
            Across::Wall(foot) => match foot.owner {
                Owner::Side(side) if self.model.grid.is_axis(side) => "the axis".into(),
                Owner::Side(side) => format!("the {} side", side.name()),
                Owner::Body { body, .. } => format!("body `{}`", bodies[body].name),
            },
        };
        let spacing = node_spacing(&self.model.grid, bead.station.at);
        let remedy = match other == body {
            true => format!("give it `merge: {}` to let that break, or refine the grid there", rounded(0.5 * spacing, 1)),
            false => "two other fluids may not meet, so refine the grid there, or make them one with `merge`".into(),
        };
        let error = bodies[body].fault(format!(
            "has come within {} of {beyond} at {}, t = {}, which the grid cannot resolve; {remedy}. \
             `--start-from` goes on from this run",
            rounded(film.thickness.max(0.0), 2),
            point(self.kinematics.frame.map.at(bead.station.at)),
            rounded(self.kinematics.t, 6)
        ));
        error.with_kind(crate::error::ErrorKind::Run)
    }

    /// One that is shorter than the `least` is the tip of a sheet, or a droplet, and is left out.
    fn strands(&self, line: &Line, is_cut: &[bool], least: impl Fn(Vec2) -> f64) -> Vec<Strand> {
        let count = line.beads.len();
        let has_ends = line.curve.has_ends();
        let first = if has_ends {
            0
        } else {
            is_cut.iter().position(|&own| own).unwrap_or(0)
        };
        let order: Vec<usize> = (first..first + count).collect();
        let mut strands = Vec::new();
        for run in order.chunk_by(|a, b| is_cut[a % count] == is_cut[b % count]) {
            let place = |&k: &usize| {
                along(
                    line.beads[k % count].station.at,
                    (k / count) as f64,
                    line.curve.period,
                )
            };
            let points: Vec<Vec2> = run.iter().map(place).collect();
            let length: f64 = points
                .windows(2)
                .map(|pair| distance(pair[0], pair[1]))
                .sum();
            if is_cut[run[0] % count] || length < least(points[0]) {
                continue;
            }
            let ends = [run[0], run[run.len() - 1]];
            let mut strand = Strand {
                body: line.curve.body,
                points,
                tangents: ends.map(|k| line.beads[k % count].station.tangent),
                is_loose: [false; 2],
            };
            for (end, beside) in [(0, ends[0] + count - 1), (1, ends[1] + 1)] {
                if has_ends && ends[end] == end * (count - 1) {
                    continue;
                }
                match line.beads[beside % count].film.map(|film| film.across) {
                    Some(Across::Wall(_)) => self.lead_into_wall(&mut strand, end),
                    _ => strand.is_loose[end] = true,
                }
            }
            strands.push(strand);
        }
        strands
    }

    /// By about a quarter of a circle.
    fn lead_into_wall(&self, strand: &mut Strand, end: usize) {
        if end == 0 {
            strand.points.reverse();
        }
        let from = strand.points[strand.points.len() - 1];
        let onward = scale(2.0 * end as f64 - 1.0, strand.tangents[end]);
        if let Some(foot) = self.domain().scene.nearest_wall(&self.model.grid, from) {
            let aside = along(onward, -dot(onward, foot.normal), foot.normal);
            let target = |share: f64| along(from, foot.gap, along(foot.normal, share, aside));
            // It must stay clear of an edge, at which the strand from the other side may arrive.
            let goes_on = |share: &f64| {
                let beyond = along(target(2.0 * share), -0.1 * foot.gap, foot.normal);
                let wall = self.domain().scene.nearest_wall(&self.model.grid, beyond);
                wall.is_some_and(|own| dot(own.normal, foot.normal) > SAME_FACE)
            };
            let to = target([1.0, 0.5, 0.25].into_iter().find(goes_on).unwrap_or(0.0));
            strand
                .points
                .extend(bridge([from, to], [onward, foot.normal]));
            strand.points.push(to);
        }
        if end == 0 {
            strand.points.reverse();
        }
        strand.is_loose[end] = false;
    }

    /// Each loose end goes to the nearest loose start.
    fn joined(&self, mut strands: Vec<Strand>) -> Result<Vec<Curve>> {
        let grid = &*self.model.grid;
        let mut pairs = Vec::new();
        for (i, from) in strands.iter().enumerate().filter(|own| own.1.is_loose[1]) {
            for (j, to) in strands.iter().enumerate() {
                if to.is_loose[0] && to.body == from.body {
                    let way = grid.separation(from.points[from.points.len() - 1], to.points[0]);
                    pairs.push((norm(way), i, j));
                }
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut next = vec![None; strands.len()];
        for (_, from, to) in pairs {
            if next[from].is_none() && !next.contains(&Some(to)) {
                next[from] = Some(to);
            }
        }
        for (index, strand) in strands.iter_mut().enumerate() {
            for (end, is_joined) in [next.contains(&Some(index)), next[index].is_some()]
                .into_iter()
                .enumerate()
            {
                if strand.is_loose[end] && !is_joined {
                    self.lead_into_wall(strand, end);
                }
            }
        }

        let mut order: Vec<usize> = (0..strands.len()).collect();
        order.sort_by_key(|&index| strands[index].is_loose[0]);
        let mut is_taken = vec![false; strands.len()];
        let mut curves = Vec::new();
        for first in order {
            if std::mem::replace(&mut is_taken[first], true) {
                continue;
            }
            let mut line = strands[first].points.clone();
            let mut last = first;
            while let Some(index) = next[last] {
                let from = line[line.len() - 1];
                let points = &strands[index].points;
                let to = grid.image_near(from, points[0]);
                line.extend(bridge(
                    [from, to],
                    [strands[last].tangents[1], strands[index].tangents[0]],
                ));
                if std::mem::replace(&mut is_taken[index], true) {
                    line.push(to);
                    break;
                }
                line.extend(points.iter().map(|&at| add(at, sub(to, points[0]))));
                last = index;
            }
            line.dedup();
            curves.push(Curve::along(
                grid,
                strands[first].body,
                &line,
                strands[first].is_loose[0],
            )?);
        }
        Ok(curves)
    }
}

/// Marks the run of beads round one that have a film of its sort.
fn cut_round(lines: &[Line], is_cut: &mut [Vec<bool>], [index, first]: [usize; 2]) {
    let line = &lines[index];
    let count = line.beads.len();
    let sort = |k: usize| {
        line.beads[k]
            .film
            .map(|film| std::mem::discriminant(&film.across))
    };
    is_cut[index][first] = true;
    for stride in [1, count - 1] {
        let mut k = first;
        loop {
            let next = (k + stride) % count;
            let is_past_end = line.curve.has_ends() && next.abs_diff(k) > 1;
            if is_past_end || next == first || sort(next).is_none() || sort(next) != sort(first) {
                break;
            }
            is_cut[index][next] = true;
            k = next;
        }
    }
}

/// The inner points of a cubic with these ends and tangents, which is about an arc of a circle.
fn bridge([from, to]: [Vec2; 2], tangents: [Vec2; 2]) -> impl Iterator<Item = Vec2> {
    let half_turn = (0.5 + 0.5 * dot(tangents[0], tangents[1])).max(0.0).sqrt();
    let reach = 2.0 * distance(from, to) / (3.0 * (1.0 + half_turn));
    let controls = [
        from,
        along(from, reach, tangents[0]),
        along(to, -reach, tangents[1]),
        to,
    ];
    (1..BRIDGE).map(move |k| {
        let s = f64::from(k) / f64::from(BRIDGE);
        let [a, b, c] = [0, 1, 2].map(|k| lerp(controls[k], controls[k + 1], s));
        lerp(lerp(a, b, s), lerp(b, c, s), s)
    })
}
