//! A checked problem with its grid, and with all that a manufactured solution implies filled in.

use super::{Condition, Problem, Rule, Scheme, SmallCuts, Wall};
use crate::error::Result;
use crate::formula::{Expr, Formula, T, X, Y};
use crate::geometry::{Cutting, Domain, Owner, Pose, Scene};
use crate::grid::{Grid, Side};
use std::sync::Arc;

pub struct Model {
    pub problem: Problem,
    pub grid: Arc<Grid>,
}

impl Model {
    pub fn new(mut problem: Problem) -> Result<Arc<Self>> {
        problem.validate()?;
        problem.check_memory()?;
        let periodic = [Side::Left, Side::Bottom].map(|side| matches!(problem.side_rule(side), Rule::Periodic));
        let grid = Grid::new(problem.bounds, problem.cells, &problem.refine, periodic, problem.axisymmetric);
        problem.manufacture();
        if grid.is_axis(Side::Left) {
            problem.sides[Side::Left as usize] = Some(Condition::slip());
        }
        Ok(Arc::new(Self { problem, grid: Arc::new(grid) }))
    }

    pub fn rule(&self, owner: Owner) -> &Rule {
        match owner {
            Owner::Body { body, .. } => self.problem.bodies[body].rule(),
            Owner::Side(side) => self.problem.side_rule(side),
        }
    }

    /// Whether the fluid's region changes with time.
    pub fn moves(&self) -> bool {
        self.problem.bodies.iter().any(|body| body.moves())
    }

    /// Whether every wall and side stays where it is and keeps its data.
    pub fn has_steady_walls(&self) -> bool {
        let (sides, bodies) = (Side::ALL.map(|side| self.problem.side_rule(side)), &self.problem.bodies);
        let mut rules = sides.into_iter().chain(bodies.iter().map(|body| body.rule()));
        !self.moves() && !rules.any(|rule| matches!(rule, Rule::Velocity(formula) if formula.depends_on_time()))
    }

    /// Where the prescribed motions put the bodies.
    pub fn prescribed_poses(&self, t: f64) -> Result<Vec<Pose>> {
        self.problem.bodies.iter().map(|body| body.motion.pose(body.at, t)).collect()
    }

    pub fn scene(&self, t: f64, poses: Vec<Pose>) -> Scene {
        Scene::new(&self.grid, t, self.problem.bodies.iter().map(|body| &body.shape), poses)
    }

    pub fn domain(&self, t: f64, poses: Vec<Pose>) -> Result<Domain> {
        let method = self.problem.method;
        let cutting = Cutting { chords: method.wall == Wall::Shifted, snap: method.small_cuts == SmallCuts::Snap };
        Domain::new(&self.grid, self.scene(t, poses), cutting)
    }
}

impl Problem {
    pub(crate) fn side_rule(&self, side: Side) -> &Rule {
        self.sides[side as usize].as_ref().map_or(&Rule::NoSlip, |condition| &condition.0)
    }

    fn manufacture(&mut self) {
        let Some(exact) = self.exact.as_ref().filter(|exact| exact.manufactured) else { return };
        let [u, v, ..] = exact.velocity.parts.clone();
        let pressure = exact.pressure.as_ref().map_or(0.0.into(), |pressure| &pressure.parts[0] / self.density);
        // f = ∂u/∂t + (u·∇)u − ν Δu + ∇p/ρ
        let force = |f: &Expr, axis: usize| {
            let (fx, fy) = (f.derivative(X), f.derivative(Y));
            let mut laplacian = fx.derivative(X) + fy.derivative(Y);
            if self.axisymmetric {
                laplacian = laplacian + &fx / Expr::x() - if axis == X { f / Expr::x().pow(2.0) } else { 0.0.into() };
            }
            let rate = if self.scheme == Scheme::Steady { 0.0.into() } else { f.derivative(T) };
            rate + &u * fx + &v * fy - self.viscosity * laplacian + pressure.derivative(axis)
        };
        let origin = &exact.velocity.origin;
        self.forcing =
            Some(Formula::new([force(&u, X), force(&v, Y)], format!("{origin}, or the forcing derived from it,")));
        let velocity = Formula::new([u, v], origin);
        for condition in self.sides.iter_mut().chain(self.bodies.iter_mut().map(|body| &mut body.wall)) {
            condition.get_or_insert_with(|| Condition(Rule::Velocity(velocity.clone())));
        }
        self.initial.get_or_insert(velocity);
    }
}
