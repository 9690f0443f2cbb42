//! The size of each unknown in a state vector.
//!
//! It is a root mean square over points that are all on the field's own support. Each cell counts
//! alike, since the grid is fine where accuracy is wanted; a cut one counts by its fraction, so a
//! sliver that a wall has just uncovered counts for nothing.

use super::basis::inner;
use super::{Basis, Field, Fields, Space, Support};
use crate::geometry::Kind;
use crate::plane::Vec2;
use crate::problem::{Model, Problem, Site};
use std::ops::Range;
use std::sync::Arc;

/// The points of a cut piece's quadrature that stand for it.
const POINTS_IN_CUT: usize = 5;

/// A field, or one of a field's numbers: what has a size of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unknown {
    pub field: Field,
    /// Which of the numbers.
    pub component: usize,
}

impl Unknown {
    pub fn describe(self, problem: &Problem) -> String {
        self.field.describe(self.component, problem)
    }

    /// The pressure and the totals follow from these.
    pub fn all(model: &Model) -> Vec<Self> {
        let mut all = Vec::new();
        for field in Field::all(&model.problem) {
            let count = match (field, field.support(&model.problem)) {
                (Field::Outline, _) => 1,
                (Field::Pressure | Field::Total(_) | Field::Multiplier(_) | Field::FromAfar, _)
                | (_, Support::Curves) => 0,
                (_, Support::Numbers) => field.components(&model.problem),
                _ => 1,
            };
            all.extend((0..count).map(|component| Self { field, component }));
        }
        all
    }
}

/// The points of one support.
struct Sampling {
    space: Arc<Space>,
    /// Those within the whole cells, which have a weight of 1.
    nodes: Vec<u32>,
    points: Vec<Sample>,
    /// For each of both. Empty if there are no walls.
    nearness: Vec<Nearness>,
}

/// What a cell is in or beside.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Nearness {
    Nothing,
    StandingWall,
    /// One that crosses the grid.
    CrossingWall,
}

struct Sample {
    piece: usize,
    at: Vec2,
    basis: Basis,
    weight: f64,
}

/// Where an unknown is in the state vector, and how it is sampled.
struct Gauge {
    range: Range<usize>,
    components: usize,
    /// None for numbers.
    sampling: Option<Arc<Sampling>>,
}

pub struct Norms {
    /// `Unknown::all`. The methods take an index into these.
    pub unknowns: Vec<Unknown>,
    gauges: Vec<Gauge>,
}

impl Sampling {
    /// Of the fluids that are `wanted`.
    fn of_volume(
        model: &Model,
        space: &Arc<Space>,
        wanted: impl Fn(Option<usize>) -> bool,
    ) -> Self {
        let is_wanted = |piece: usize| wanted(space.domain.fluid_of(piece));
        let of_cells = nearness_to_walls(model, space);
        let mut sampling = Self {
            space: space.clone(),
            nodes: Vec::new(),
            points: Vec::new(),
            nearness: Vec::new(),
        };
        let degree = space.grid().degree;
        for cell in (0..space.grid().cells.len())
            .filter(|&cell| space.domain.kinds[cell] == Kind::Fluid && is_wanted(cell))
        {
            for row in space
                .nodes
                .of(cell)
                .chunks_exact(degree + 1)
                .take(degree)
                .skip(1)
            {
                sampling.nodes.extend(&row[1..degree]);
            }
            if let Some(&own) = of_cells.get(cell) {
                sampling.nearness.resize(sampling.nodes.len(), own);
            }
        }
        let weight = (degree - 1).pow(2) as f64 / POINTS_IN_CUT as f64;
        for cut in space.domain.cuts.iter().filter(|cut| is_wanted(cut.id)) {
            // Each stands for an equal share of the piece's volume.
            let volume: f64 = cut.points.iter().map(|point| point.weight).sum();
            let mut due = 0.5;
            for point in &cut.points {
                due -= POINTS_IN_CUT as f64 * point.weight / volume;
                while due < 0.0 {
                    sampling.add(cut.id, point.at, weight * cut.fraction);
                    due += 1.0;
                }
            }
            sampling.nearness.resize(
                sampling.nodes.len() + sampling.points.len(),
                of_cells[cut.cell],
            );
        }
        sampling
    }

    fn of_walls(space: &Arc<Space>, walls: &[Site]) -> Self {
        let mut sampling = Self {
            space: space.clone(),
            nodes: Vec::new(),
            points: Vec::new(),
            nearness: Vec::new(),
        };
        for piece in space.domain.boundary_pieces() {
            let h = space.rect(piece).longer_side();
            for point in space.domain.surface_points(piece) {
                if walls.contains(&point.owner.into()) {
                    sampling.add(
                        piece,
                        point.at,
                        point.weight / (h * space.grid().measure(point.at)),
                    );
                }
            }
        }
        sampling
    }

    fn add(&mut self, piece: usize, at: Vec2, weight: f64) {
        if weight > 0.0 {
            self.points.push(Sample {
                piece,
                at,
                basis: self.space.basis(piece, at),
                weight,
            });
        }
    }

    /// Of a point, by its index in `Gauge::visit`.
    fn place(&self, index: usize) -> Vec2 {
        match index.checked_sub(self.nodes.len()) {
            Some(point) => self.points[point].at,
            None => self.space.position(self.nodes[index] as usize),
        }
    }
}

/// For each cell; empty if none is cut.
pub fn nearness_to_walls(model: &Model, space: &Space) -> Vec<Nearness> {
    if space.domain.cuts.is_empty() {
        return Vec::new();
    }
    let grid = space.grid();
    let mut all = vec![Nearness::Nothing; grid.cells.len()];
    for cut in &space.domain.cuts {
        let crosses = cut.bodies().any(|body| model.crosses_grid(body));
        let own = if crosses {
            Nearness::CrossingWall
        } else {
            Nearness::StandingWall
        };
        for cell in grid.touching(cut.cell).chain([cut.cell]) {
            all[cell] = all[cell].max(own);
        }
    }
    all
}

impl Gauge {
    /// Hands `take` each point's index and weight, and one component's value there.
    #[inline]
    fn visit(&self, vector: &[f64], component: usize, mut take: impl FnMut(usize, f64, f64)) {
        let values = &vector[self.range.clone()];
        let Some(sampling) = &self.sampling else {
            return values.iter().for_each(|&value| take(0, 1.0, value));
        };
        let value = |node: usize| values[self.components * node + component];
        for (index, &node) in sampling.nodes.iter().enumerate() {
            take(index, 1.0, value(node as usize));
        }
        let mut index = sampling.nodes.len();
        for own in sampling.points.chunk_by(|a, b| a.piece == b.piece) {
            let nodal = sampling
                .space
                .gather(&sampling.space.nodes, own[0].piece, value);
            for sample in own {
                take(index, sample.weight, sample.basis.value(&nodal));
                index += 1;
            }
        }
    }

    /// The mean of a function of a point's index and of one component there.
    fn mean(&self, vector: &[f64], component: usize, function: impl Fn(usize, f64) -> f64) -> f64 {
        let mut sum = 0.0;
        let mut total = 0.0;
        self.visit(vector, component, |index, weight, value| {
            sum += weight * function(index, value);
            total += weight;
        });
        if total > 0.0 { sum / total } else { 0.0 }
    }
}

impl Norms {
    pub(super) fn new(model: &Model, fields: &Fields) -> Self {
        let in_volumes: Vec<_> = fields
            .spaces
            .iter()
            .map(|(_, space)| Arc::new(Sampling::of_volume(model, space, |_| true)))
            .collect();
        let unknowns = Unknown::all(model);
        let mut gauges = Vec::new();
        for unknown in &unknowns {
            let entry = &fields.entries[fields.index(unknown.field)];
            let lives_in = |fluid: Option<usize>| match unknown.field {
                Field::Concentration(scalar) => model.problem.lives_in(scalar, fluid),
                _ => true,
            };
            let sampling = match entry.support {
                Support::Volume(_)
                    if model
                        .problem
                        .other_fluids()
                        .any(|(body, _)| !lives_in(Some(body))) =>
                {
                    Arc::new(Sampling::of_volume(model, fields.fluid(), lives_in))
                }
                Support::Volume(medium) => in_volumes[fields.medium_index(medium)].clone(),
                Support::Walls(species) => Arc::new(Sampling::of_walls(
                    fields.fluid(),
                    &model.problem.surfaces[species].on,
                )),
                Support::Numbers | Support::Curves | Support::Structure(_) => {
                    let first = entry.range.start + unknown.component;
                    let is_single = entry.support == Support::Numbers;
                    gauges.push(Gauge {
                        range: first..if is_single {
                            first + 1
                        } else {
                            entry.range.end
                        },
                        components: 1,
                        sampling: None,
                    });
                    continue;
                }
            };
            gauges.push(Gauge {
                range: entry.range.clone(),
                components: entry.components,
                sampling: Some(sampling),
            });
        }
        Self { unknowns, gauges }
    }

    /// In the state vector.
    pub fn range(&self, unknown: usize) -> Range<usize> {
        self.gauges[unknown].range.clone()
    }

    pub fn norm(&self, unknown: usize, vector: &[f64]) -> f64 {
        self.distance(unknown, vector, [0.0; 2])
    }

    /// The norm, with each value times the one of the `factors` that goes with its `Nearness`.
    pub fn discounted(&self, unknown: usize, vector: &[f64], factors: [f64; 3]) -> f64 {
        let gauge = &self.gauges[unknown];
        let nearness = gauge.sampling.as_ref().map_or(&[][..], |own| &own.nearness);
        let factor = |index: usize| {
            nearness
                .get(index)
                .map_or(1.0, |&own| factors[own as usize])
        };
        let square = |component: usize| {
            gauge.mean(vector, component, |index, value| {
                (factor(index) * value).powi(2)
            })
        };
        (0..gauge.components).map(square).sum::<f64>().sqrt()
    }

    /// The norm of a field's part of the highest degree, along the middle lines of the whole
    /// cells. It is zero for what has no volume.
    pub fn highest_degree(&self, unknown: usize, vector: &[f64]) -> f64 {
        let gauge = &self.gauges[unknown];
        let Some(sampling) = gauge.sampling.as_ref().filter(|own| !own.nodes.is_empty()) else {
            return 0.0;
        };
        let space = &sampling.space;
        let modes = space.nodes.element.highest_modes();
        let middle = space.grid().degree / 2;
        let mut sum = 0.0;
        let mut count = 0.0;
        for cell in 0..space.grid().cells.len() {
            if space.domain.kinds[cell] == Kind::Fluid {
                for component in 0..gauge.components {
                    let value = |node: usize| {
                        vector[gauge.range.start + gauge.components * node + component]
                    };
                    let nodal = space.gather(&space.nodes, cell, value);
                    let along_y: f64 = nodal
                        .iter()
                        .zip(modes)
                        .map(|(row, mode)| row[middle] * mode)
                        .sum();
                    sum += inner(&nodal[middle], &modes).powi(2) + along_y.powi(2);
                }
                count += 1.0;
            }
        }
        (sum / count).sqrt()
    }

    /// From a uniform `level` of each component.
    pub fn distance(&self, unknown: usize, vector: &[f64], level: Vec2) -> f64 {
        let gauge = &self.gauges[unknown];
        let square = |component: usize| {
            gauge.mean(vector, component, |_, value| {
                (value - level[component]).powi(2)
            })
        };
        (0..gauge.components).map(square).sum::<f64>().sqrt()
    }

    /// Of each component.
    pub fn mean(&self, unknown: usize, vector: &[f64]) -> Vec2 {
        let gauge = &self.gauges[unknown];
        let mut means = [0.0; 2];
        for (component, mean) in means.iter_mut().enumerate().take(gauge.components) {
            *mean = gauge.mean(vector, component, |_, value| value);
        }
        means
    }

    /// Where on the grid it is greatest. A number has no place.
    pub fn worst_place(&self, unknown: usize, vector: &[f64]) -> Option<Vec2> {
        let gauge = &self.gauges[unknown];
        let mut worst = None;
        let mut greatest = f64::NEG_INFINITY;
        for component in 0..gauge.components {
            gauge.visit(vector, component, |index, weight, value| {
                let size = weight * value * value;
                if size > greatest || worst.is_none() {
                    greatest = size;
                    worst = Some(index);
                }
            });
        }
        Some(gauge.sampling.as_ref()?.place(worst?))
    }
}
