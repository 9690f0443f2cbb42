//! The fluid and the walls as VTK cells with values at their points, where they are in the
//! laboratory.

use super::tessellation::{Resolution, tessellate};
use crate::error::Result;
use crate::fem::{Field, Medium};
use crate::formula::Expr;
use crate::geometry::{Domain, Owner};
use crate::measure::{Flow, PointFormula, Quantity};
use crate::plane::{Rect, Vec2, lerp};
use crate::problem::Site;
use rustc_hash::FxHashMap;
use vtkio::model::CellType;

/// The arrays that only the walls have.
const WALL_ARRAYS: [&str; 2] = ["traction", "body"];

/// A mean is read with the fluid that is this share of the way from a point into its piece.
const INWARDS: f64 = 0.02;

#[derive(Default)]
pub struct Mesh {
    pub points: Vec<Vec2>,
    pub kinds: Vec<CellType>,
    pub connectivity: Vec<u64>,
    /// Where each cell ends in `connectivity`.
    pub offsets: Vec<u64>,
    /// Each one's name, its number of components, and its values point by point.
    pub arrays: Vec<(String, usize, Vec<f64>)>,
}

/// What the points that are to be joined have in common.
type Key = ([i64; 2], bool);

/// Joins cells at their common points, where a value is the mean of what each cell has.
struct Builder<'a> {
    flow: &'a Flow,
    mesh: Mesh,
    index: FxHashMap<Key, u64>,
    /// The piece and the place on the grid of each entry of `connectivity`.
    samples: Vec<(usize, Vec2)>,
}

impl<'a> Builder<'a> {
    fn new(flow: &'a Flow) -> Self {
        Self {
            flow,
            mesh: Mesh::default(),
            index: FxHashMap::default(),
            samples: Vec::new(),
        }
    }

    fn add(&mut self, piece: usize, kind: CellType, points: impl IntoIterator<Item = (Vec2, Key)>) {
        for (at, key) in points {
            self.mesh
                .connectivity
                .push(*self.index.entry(key).or_insert_with(|| {
                    self.mesh.points.push(self.flow.kinematics.frame.map.at(at));
                    self.mesh.points.len() as u64 - 1
                }));
            self.samples.push((piece, at));
        }
        self.mesh.kinds.push(kind);
        self.mesh.offsets.push(self.mesh.connectivity.len() as u64);
    }

    /// The cells whose middles are `wanted`.
    fn add_domain(&mut self, domain: &Domain, wanted: impl Fn(Vec2) -> bool) {
        let tessellation = tessellate(domain);
        for (piece, kind, points) in tessellation.cells {
            let places = tessellation.points[points.clone()].iter().map(|own| own.0);
            if !wanted(Rect::around(places).centre()) {
                continue;
            }
            let keyed = |&(at, number): &(Vec2, usize)| (at, ([number as i64, 0], false));
            self.add(piece, kind, tessellation.points[points].iter().map(keyed));
        }
    }

    /// `values` has `width` numbers for each sample.
    fn add_array(&mut self, name: &str, width: usize, values: &[f64]) {
        let mut means = vec![0.0; width * self.mesh.points.len()];
        let mut counts = vec![0.0; self.mesh.points.len()];
        for (&point, values) in self
            .mesh
            .connectivity
            .iter()
            .zip(values.chunks_exact(width))
        {
            counts[point as usize] += 1.0;
            for (mean, value) in means[width * point as usize..].iter_mut().zip(values) {
                *mean += (value - *mean) / counts[point as usize];
            }
        }
        self.mesh.arrays.push((name.to_owned(), width, means));
    }

    fn add_formula(&mut self, name: &str, formula: &PointFormula) -> Result<()> {
        let values = self.flow.evaluate(formula, &self.samples)?;
        self.add_array(name, formula.width, &values);
        Ok(())
    }

    /// The velocity, the pressure, the scalars, and in the fluid the vorticity.
    fn add_state(&mut self, is_wall: bool) -> Result<()> {
        let mut velocity = vec![Quantity::U, Quantity::V];
        velocity.extend(self.flow.model.has_swirl.then_some(Quantity::Swirl));
        let mut values = Vec::new();
        for run in self.samples.chunk_by(|a, b| a.0 == b.0) {
            let mut parts = Vec::new();
            for &quantity in &velocity {
                self.flow
                    .sample(quantity, run[0].0, run.iter().map(|own| own.1), &mut parts);
            }
            for k in 0..run.len() {
                values.extend(parts[k..].iter().step_by(run.len()));
            }
        }
        self.add_array("velocity", velocity.len(), &values);
        for (variable, (name, quantity)) in Quantity::all(&self.flow.model.problem)
            .into_iter()
            .enumerate()
        {
            if matches!(quantity, Quantity::Pressure | Quantity::Scalar(_))
                || (!is_wall && quantity == Quantity::Vorticity)
            {
                let suffix = if is_wall && WALL_ARRAYS.contains(&name) {
                    " (scalar)"
                } else {
                    ""
                };
                self.add_formula(
                    &format!("{name}{suffix}"),
                    &PointFormula::new(&[Expr::variable(variable)]),
                )?;
            }
        }
        Ok(())
    }
}

/// `fields` has each extra array's name, place in the script and formula.
pub fn fluid(flow: &Flow, fields: &[(String, String, PointFormula)]) -> Result<Mesh> {
    let mut builder = Builder::new(flow);
    builder.add_domain(flow.domain(), |_| true);
    builder.add_state(false)?;
    let problem = &flow.model.problem;
    if flow.model.has_other_fluids {
        let number = |&(piece, _): &(usize, Vec2)| {
            let fluid = flow.domain().fluid_of(piece);
            problem
                .other_fluids()
                .position(|(body, _)| Some(body) == fluid)
                .map_or(0.0, |k| k as f64 + 1.0)
        };
        let numbers: Vec<f64> = builder.samples.iter().map(number).collect();
        let is_taken = builder.mesh.arrays.iter().any(|own| own.0 == "fluid")
            || fields.iter().any(|own| own.0 == "fluid")
            || problem.averages.iter().any(|own| own.name == "fluid");
        builder.add_array(
            if is_taken { "fluid (number)" } else { "fluid" },
            1,
            &numbers,
        );
    }
    for (name, place, formula) in fields {
        builder
            .add_formula(name, formula)
            .map_err(|error| error.at(&format!("{place}: field `{name}`")))?;
    }
    for (average, mean) in flow.model.problem.averages.iter().zip(&flow.snapshot.means) {
        let width = average.parts.len();
        let mut reader = mean.reader(&flow.model.grid);
        let mut values = Vec::new();
        for &(piece, at) in &builder.samples {
            let beside = lerp(at, flow.domain().inner_point(piece), INWARDS);
            let [at, beside] = [at, beside].map(|own| flow.kinematics.frame.map.at(own));
            values.extend(
                reader
                    .as_seen_from(at, beside)
                    .unwrap_or_else(|| vec![0.0; width]),
            );
        }
        builder.add_array(&average.name, width, &values);
    }
    Ok(builder.mesh)
}

/// Whether a point of the grid is in what is held of an elastic body.
fn is_held(flow: &Flow, body: usize, at: Vec2) -> bool {
    let scene = &flow.domain().scene;
    let own = scene.poses[body]
        .map()
        .inverse()
        .at(crate::plane::sub(at, scene.shift_at(body, at)));
    match flow.model.problem.bodies[body].elasticity.as_deref() {
        Some(crate::structures::Elasticity::Solid(solid)) => {
            solid.held.as_ref().is_some_and(|held| held.contains(own))
        }
        _ => true,
    }
}

/// The rigid insides of the bodies that conduct. A scalar is zero in a body that does not conduct it.
pub fn conductors(flow: &Flow) -> Mesh {
    let problem = &flow.model.problem;
    let mut builder = Builder::new(flow);
    let mut bodies = Vec::new();
    for (medium, space) in &flow.fields.spaces {
        let Medium::Inside(body) = *medium else {
            continue;
        };
        builder.index.clear();
        let structure = flow.model.structures[body].as_ref();
        builder.add_domain(&space.domain, |at| {
            structure.is_none_or(|_| is_held(flow, body, at))
        });
        bodies.resize(builder.samples.len(), body);
    }
    for (index, scalar) in problem.scalars.iter().enumerate() {
        let value = |(&(piece, at), &body): (&(usize, Vec2), &usize)| {
            if !problem.is_inside(index, body) {
                return 0.0;
            }
            let space = flow.fields.space(Medium::Inside(body));
            let nodal = space.values(piece, flow.values(Field::Inside(index, body)));
            space.basis(piece, at).value(&nodal)
        };
        if problem.insides(index).next().is_some() {
            let values: Vec<f64> = builder.samples.iter().zip(&bodies).map(value).collect();
            let suffix = if scalar.name == "body" {
                " (scalar)"
            } else {
                ""
            };
            builder.add_array(&format!("{}{suffix}", scalar.name), 1, &values);
        }
    }
    let numbers: Vec<f64> = bodies.iter().map(|&body| body as f64).collect();
    builder.add_array("body", 1, &numbers);
    builder.mesh
}

/// Those that are still in the box, each with the index of its set and its own in that. If none is,
/// one point of set −1.
pub fn tracers(flow: &Flow) -> Mesh {
    let sets = flow
        .model
        .problem
        .tracers
        .iter()
        .enumerate()
        .flat_map(|(set, own)| (0..own.1.len()).map(move |k| [set as f64, k as f64]));
    let mut all: Vec<(Vec2, Vec2)> = flow
        .snapshot
        .tracers
        .iter()
        .zip(sets)
        .filter_map(|(at, numbers)| Some(((*at)?, numbers)))
        .collect();
    if all.is_empty() {
        all.push((
            flow.kinematics.frame.map.at(flow.model.grid.bounds.low),
            [-1.0, 0.0],
        ));
    }
    let count = all.len() as u64;
    let array =
        |name: &str, k: usize| (name.to_owned(), 1, all.iter().map(|own| own.1[k]).collect());
    Mesh {
        points: all.iter().map(|own| own.0).collect(),
        kinds: vec![CellType::Vertex; all.len()],
        connectivity: (0..count).collect(),
        offsets: (1..=count).collect(),
        arrays: vec![array("set", 0), array("index", 1)],
    }
}

/// As short straight lines, since VTK integrates over no curved edge.
pub fn walls(flow: &Flow) -> Result<Mesh> {
    let mut builder = Builder::new(flow);
    let mut tractions = Vec::new();
    let mut bodies = Vec::new();
    let resolution = Resolution::new(flow.domain());
    let lines = 2 * flow.model.grid.degree;
    let shortest = 100.0 * resolution.length;
    for body in 0..flow.model.problem.bodies.len() {
        builder.index.clear();
        for sample in flow
            .wall(body)
            .into_iter()
            .filter(|sample| sample.length > shortest)
        {
            let segment = &sample.segment;
            let is_thin = matches!(segment.owner, Owner::Body { primitive, .. } if flow.domain().scene.primitives[primitive].is_thin());
            for k in (0..lines).rev() {
                // The two sides of a wall of no thickness have points of their own.
                let ends = [k + 1, k].map(|end| segment.at(end as f64 / lines as f64).0);
                builder.add(
                    sample.piece,
                    CellType::Line,
                    ends.map(|at| (at, (resolution.key(at), is_thin && segment.runs_forward()))),
                );
                tractions.extend([flow.kinematics.frame.vector_to_lab(sample.traction); 2]);
                bodies.extend([body as f64; 2]);
            }
        }
    }
    // Not every reader takes a mesh with no cells, so with no walls it has one point of the fluid,
    // as body −1.
    if let Some(piece) = flow.domain().pieces().next().filter(|_| bodies.is_empty()) {
        builder.add(
            piece,
            CellType::Vertex,
            [(flow.domain().inner_point(piece), Key::default())],
        );
        tractions.push([0.0; 2]);
        bodies.push(-1.0);
    }
    builder.add_state(true)?;
    let problem = &flow.model.problem;
    for (k, surface) in (problem.scalars.len()..).zip(&problem.surfaces) {
        let value = |(&(piece, at), &body): (&(usize, Vec2), &f64)| {
            if body >= 0.0 && surface.on.contains(&Site::Body(body as usize)) {
                flow.value(Quantity::Scalar(k), piece, at)
            } else {
                0.0
            }
        };
        let values: Vec<f64> = builder.samples.iter().zip(&bodies).map(value).collect();
        let suffix = if WALL_ARRAYS.contains(&&*surface.name) || surface.name == "velocity" {
            " (surface)"
        } else {
            ""
        };
        builder.add_array(&format!("{}{suffix}", surface.name), 1, &values);
    }
    builder.add_array(WALL_ARRAYS[0], 2, tractions.as_flattened());
    builder.add_array(WALL_ARRAYS[1], 1, &bodies);
    Ok(builder.mesh)
}
