//! The fluid and the walls as quadratic cells with values at their points.

use crate::error::Result;
use crate::formula::Expr;
use crate::measure::{Flow, PointFormula, Quantity};
use crate::plane::{Vec2, distance};
use rustc_hash::FxHashMap;
use vtkio::model::CellType;

/// Points this many cells apart are one.
const COINCIDENT: f64 = 1e-7;

#[derive(Default)]
pub struct Mesh {
    pub points: Vec<Vec2>,
    pub kinds: Vec<CellType>,
    pub connectivity: Vec<u64>,
    /// Where each cell ends in `connectivity`.
    pub offsets: Vec<u64>,
    /// Each one's name, its number of components (one or two), and its values point by point.
    pub arrays: Vec<(String, usize, Vec<f64>)>,
}

/// Joins cells at their common points, where a value is the mean of what each cell has.
struct Builder<'a> {
    flow: &'a Flow,
    mesh: Mesh,
    index: FxHashMap<[i64; 2], u64>,
    /// The grid cell and position of each entry of `connectivity`.
    samples: Vec<(usize, Vec2)>,
    resolution: f64,
}

impl<'a> Builder<'a> {
    fn new(flow: &'a Flow) -> Self {
        let grid = &flow.model.grid;
        let resolution = COINCIDENT * grid.size(grid.finest_level()).into_iter().fold(f64::INFINITY, f64::min);
        Self { flow, mesh: Mesh::default(), index: FxHashMap::default(), samples: Vec::new(), resolution }
    }

    fn add(&mut self, cell: usize, kind: CellType, points: impl IntoIterator<Item = Vec2>) {
        for at in points {
            let key = [0, 1].map(|k| ((at[k] - self.flow.model.grid.bounds.low[k]) / self.resolution + 0.3719) as i64);
            self.mesh.connectivity.push(*self.index.entry(key).or_insert_with(|| {
                self.mesh.points.push(at);
                self.mesh.points.len() as u64 - 1
            }));
            self.samples.push((cell, at));
        }
        self.mesh.kinds.push(kind);
        self.mesh.offsets.push(self.mesh.connectivity.len() as u64);
    }

    /// `values` has `width` numbers for each sample.
    fn add_array(&mut self, name: &str, width: usize, values: &[f64]) {
        let (mut means, mut counts) = (vec![0.0; width * self.mesh.points.len()], vec![0.0; self.mesh.points.len()]);
        for (&point, values) in self.mesh.connectivity.iter().zip(values.chunks_exact(width)) {
            counts[point as usize] += 1.0;
            means[width * point as usize..]
                .iter_mut()
                .zip(values)
                .for_each(|(mean, value)| *mean += (value - *mean) / counts[point as usize]);
        }
        self.mesh.arrays.push((name.to_owned(), width, means));
    }

    fn add_formula(&mut self, name: &str, formula: &PointFormula) -> Result<()> {
        let values = self.flow.evaluate(formula, &self.samples)?;
        self.add_array(name, formula.width, &values);
        Ok(())
    }

    /// The velocity, the pressure, maybe the vorticity, and the scalars.
    fn add_state(&mut self, with_vorticity: bool) -> Result<()> {
        self.add_formula("velocity", &PointFormula::new(&[3, 4].map(Expr::variable)))?;
        for (variable, name) in Quantity::names(&self.flow.model.problem).into_iter().enumerate() {
            let quantity = Quantity::of_variable(variable);
            if matches!(quantity, Quantity::Pressure | Quantity::Scalar(_))
                || (with_vorticity && quantity == Quantity::Vorticity)
            {
                self.add_formula(name, &PointFormula::new(&[Expr::variable(variable)]))?;
            }
        }
        Ok(())
    }
}

/// `fields` has each extra array's name, place in the script and formula.
pub fn fluid(flow: &Flow, fields: &[(String, String, PointFormula)]) -> Result<Mesh> {
    const QUAD: [usize; 9] = [0, 2, 8, 6, 1, 5, 7, 3, 4];
    let (mut builder, domain) = (Builder::new(flow), &flow.domain);
    let tiny = 10.0 * builder.resolution;
    for cell in domain.active_cells() {
        let Some(cut) = domain.cut(cell) else {
            let rect = domain.grid.rect(cell);
            builder.add(
                cell,
                CellType::BiquadraticQuad,
                QUAD.map(|k| rect.at([0.5 * (k % 3) as f64, 0.5 * (k / 3) as f64])),
            );
            continue;
        };
        for piece in
            cut.pieces.iter().filter(|piece| distance(piece[3], piece[5]) > tiny && distance(piece[1], piece[7]) > tiny)
        {
            let (kind, order): (_, &[usize]) = match [0, 2].map(|k| distance(piece[k], piece[k + 6]) < tiny) {
                [true, false] => (CellType::QuadraticTriangle, &[0, 2, 8, 1, 5, 7]),
                [false, true] => (CellType::QuadraticTriangle, &[0, 2, 6, 1, 7, 3]),
                _ => (CellType::BiquadraticQuad, &QUAD),
            };
            builder.add(cell, kind, order.iter().map(|&k| piece[k]));
        }
    }
    builder.add_state(true)?;
    for (name, place, formula) in fields {
        builder.add_formula(name, formula).map_err(|error| error.at(&format!("{place}: field `{name}`")))?;
    }
    Ok(builder.mesh)
}

pub fn walls(flow: &Flow) -> Result<Mesh> {
    let (mut builder, mut tractions, mut bodies) = (Builder::new(flow), Vec::new(), Vec::new());
    for body in 0..flow.model.problem.bodies.len() {
        builder.index.clear();
        for sample in
            flow.wall(body).into_iter().filter(|sample| sample.length > 10.0 * builder.resolution).collect::<Vec<_>>()
        {
            builder.add(sample.cell, CellType::QuadraticEdge, [2, 0, 1].map(|k| sample.segment.points[k]));
            tractions.extend([sample.traction; 3]);
            bodies.extend([body as f64; 3]);
        }
    }
    builder.add_state(false)?;
    builder.add_array("traction", 2, tractions.as_flattened());
    builder.add_array("body", 1, &bodies);
    Ok(builder.mesh)
}
