//! A checked problem with its grid, and with all that a manufactured solution implies filled in.

use super::data::DataFeatures;
use super::{Condition, Method, Problem, Rule, Scheme, Site, SmallCuts, Symbol, Wall};
use crate::error::Result;
use crate::formula::{Expr, FIRST_SYMBOL, Formula, T, X, Y};
use crate::geometry::{
    Curve, Cutting, Domain, Edge, Flexure, Followed, Kinematics, Owner, Pose, Scene,
};
use crate::grid::{Grid, Quadtree, Side};
use crate::plane::{Rect, along, dot, lerp, norm, sub};
use crate::structures::Structure;
use std::sync::Arc;

/// A far field enters a side if its inward part is at least this share of its speed, so that
/// round-off decides nothing.
const ENTERING: f64 = 1e-6;
/// The times at which that is asked.
const MOMENTS: usize = 256;

#[derive(Clone)]
pub struct Model {
    pub problem: Problem,
    pub grid: Arc<Grid>,
    pub followed: Option<Followed>,
    /// Where the problem puts the bodies at t = 0.
    pub first_poses: Vec<Pose>,
    /// For each side with a far field: the condition that gives it as a velocity, and for each base
    /// cell along the side whether it enters there throughout the run.
    inflows: [Option<(Rule, Vec<bool>)>; 4],
    /// What each of the problem's stands for, if any law reads it.
    pub symbols: Vec<Option<Symbol>>,
    pub features: Arc<DataFeatures>,
    pub has_laws: bool,
    pub has_viscosity_law: bool,
    pub has_other_fluids: bool,
    pub has_structures: bool,
    pub has_swirl: bool,
    /// For each body, if it is elastic. They stay as they are when the grid changes.
    pub structures: Arc<[Option<Structure>]>,
    /// Whether any law divides by what it reads.
    pub has_divisors: bool,
    /// Each body's `Shape::traced_edges` at t = 0.
    edges: Arc<[Vec<Edge>]>,
    pub(super) parents: Vec<Option<usize>>,
    /// See `find_roots`.
    pub(super) roots: Vec<[Site; 2]>,
}

impl Model {
    pub fn new(mut problem: Problem) -> Result<Arc<Self>> {
        problem.settle_turns();
        problem.validate()?;
        problem.check_memory()?;
        let grid = Grid::new(
            problem.bounds,
            problem.tree(),
            problem.degree,
            problem.axisymmetric,
        );
        problem.manufacture();
        problem.free_followed_fluid();
        if grid.is_axis(Side::Left) {
            problem.sides[Side::Left as usize] = Some(Condition::slip());
        }
        let symbols = problem.resolve_symbols()?;
        let has_laws = problem.has_laws();
        let parents = problem.parents()?;
        let mut model = Self {
            has_divisors: problem.has_divisors(),
            has_viscosity_law: problem.one_viscosity().is_none(),
            has_other_fluids: problem.has_other_fluids(),
            has_structures: problem.has_elastic_bodies(),
            has_swirl: problem.has_swirl(),
            structures: Arc::default(),
            features: Arc::new(DataFeatures::new(&problem, &symbols)),
            problem,
            grid: Arc::new(grid),
            followed: None,
            first_poses: Vec::new(),
            inflows: Default::default(),
            symbols,
            has_laws,
            edges: Arc::default(),
            parents,
            roots: Vec::new(),
        };
        model.set_up_bodies()?;
        model.problem.free_stream = model.find_free_stream();
        if model.problem.free_stream.is_none() {
            model.inflows = Side::ALL.map(|side| model.inflow(side));
        }
        Ok(Arc::new(model))
    }

    fn set_up_bodies(&mut self) -> Result<()> {
        let mut poses = self.own_poses(0.0)?;
        for (index, pose) in poses.iter_mut().enumerate() {
            let body = &self.problem.bodies[index];
            for coordinate in body.freedom.iter().flat_map(|freedom| &freedom.coordinates) {
                if let Some(part) = coordinate.kind.part_of_pose() {
                    pose.value[part] += coordinate.displacement;
                }
            }
            if let Some((map, shape)) = &body.deformation {
                let deformed =
                    shape.deformed(map, self.window(index), self.grid.bounds.longer_side());
                self.problem.bodies[index].shape =
                    deformed.map_err(|error| body.fault(format!("cannot be deformed: {error}")))?;
            }
            let is_carried = self
                .lineage(index)
                .skip(1)
                .any(|other| self.problem.bodies[other].moves());
            self.problem.bodies[index].is_carried = is_carried;
        }
        let edges = |body: usize| {
            self.problem.bodies[body]
                .shape
                .traced_edges(self.window(body), 0.0)
        };
        self.edges = (0..poses.len()).map(edges).collect();
        let poses = self.mounted(poses);
        self.first_poses.clone_from(&poses);
        self.set_up_structures(&poses)?;
        if let Some((name, turns)) = &self.problem.follow {
            let body = self.problem.body_index(name)?;
            self.followed = Some(Followed {
                body,
                turns: *turns,
                start: [0, 1, 2].map(|k| poses[body].value[k]),
            });
        }
        if self.problem.bodies.iter().any(|body| body.moves()) {
            self.roots = self.find_roots(poses)?;
        }
        self.check_elastic_roots()
    }

    /// The part of a body's own frame in which its shape can matter. An endless wall is told by its
    /// solid two periods away.
    pub fn window(&self, body: usize) -> Rect {
        let bounds = self.grid.bounds;
        let periodic = self.grid.periodic;
        let margins = [0, 1].map(|k| {
            if periodic[k] {
                2.07 * bounds.size()[k]
            } else {
                0.53 * bounds.longer_side()
            }
        });
        let offset = self.lineage(body).fold([0.0; 2], |sum, own| {
            along(sum, 1.0, self.problem.bodies[own].at)
        });
        Rect {
            low: along(sub(bounds.low, offset), -1.0, margins),
            high: along(sub(bounds.high, offset), 1.0, margins),
        }
    }

    /// Each symbol that a law reads, with its variable.
    pub fn symbols_in<const N: usize>(
        &self,
        law: &Formula<N>,
    ) -> impl Iterator<Item = (usize, Symbol)> {
        let read = (FIRST_SYMBOL..)
            .zip(&self.symbols)
            .filter(|(variable, _)| law.variables >> variable & 1 == 1);
        read.filter_map(|(variable, symbol)| Some((variable, (*symbol)?)))
    }

    /// Whether any formula reads a state.
    pub fn reads_state(&self, state: usize) -> bool {
        self.symbols.contains(&Some(Symbol::State(state)))
    }

    pub fn initial_states(&self) -> Vec<f64> {
        self.problem
            .states
            .iter()
            .map(|state| state.initial)
            .collect()
    }

    pub fn with_states(&self, kinematics: Kinematics, states: &[f64]) -> Kinematics {
        Kinematics {
            inputs: self.inputs(states),
            ..kinematics
        }
    }

    /// `Kinematics::inputs`.
    pub(super) fn inputs(&self, states: &[f64]) -> Vec<f64> {
        let input = |symbol: &Option<Symbol>| {
            if let Some(Symbol::State(k)) = symbol {
                states[*k]
            } else {
                f64::NAN
            }
        };
        self.symbols.iter().map(input).collect()
    }

    /// Whether a free coordinate moves a body.
    pub fn is_free(&self, body: usize) -> bool {
        self.lineage(body)
            .any(|own| self.problem.bodies[own].freedom.is_some())
    }

    /// The tree of the boxes that the problem gives.
    pub fn floor(&self) -> Quadtree {
        self.problem.tree()
    }

    /// The same on another grid.
    pub fn on_tree(&self, tree: Quadtree) -> Arc<Self> {
        let grid = Arc::new(Grid::new(
            self.grid.bounds,
            tree,
            self.grid.degree,
            self.grid.axisymmetric,
        ));
        Arc::new(Self {
            grid,
            ..self.clone()
        })
    }

    /// The same on the grid that has these `Grid::splits`.
    pub fn with_splits(&self, splits: &[(u8, [u32; 2])]) -> Arc<Self> {
        self.on_tree(self.tree_with(splits))
    }

    /// The tree of that grid.
    pub fn tree_with(&self, splits: &[(u8, [u32; 2])]) -> Quadtree {
        let mut tree = self.floor();
        for &(level, index) in splits
            .iter()
            .filter(|(level, _)| *level < super::MOST_LEVELS)
        {
            tree.split(level, index.map(i64::from));
        }
        tree
    }

    /// The same on a `tree` at another degree, for which the paper's choices are not made. Its elastic bodies
    /// have elements of that degree too.
    pub fn at_degree(&self, degree: usize, tree: Quadtree) -> Result<Arc<Self>> {
        let mut model = self.clone();
        model.problem.degree = degree;
        model.problem.method = Method {
            convection: self.problem.method.convection,
            ..Method::default()
        };
        let on = |tree: Quadtree| {
            Arc::new(Grid::new(
                self.grid.bounds,
                tree,
                degree,
                self.grid.axisymmetric,
            ))
        };
        if self.has_structures {
            model.grid = on(self.floor());
            model.set_up_structures(&self.first_poses)?;
        }
        model.grid = on(tree);
        Ok(Arc::new(model))
    }

    /// Where a far field comes and goes, a velocity that was imposed and released by turns would
    /// disturb the loads. There, and wherever a free body takes the grid, the side stays open and
    /// what enters brings the far field's momentum.
    fn inflow(&self, side: Side) -> Option<(Rule, Vec<bool>)> {
        let Rule::FarField(formula) = self.problem.side_rule(side) else {
            return None;
        };
        let [first, last] = side.ends(&self.problem.bounds);
        let count = self.problem.cells[1 - side.axis()];
        let middles: Vec<_> = (0..count)
            .map(|k| lerp(first, last, (k as f64 + 0.5) / count as f64))
            .collect();
        let is_known_ahead = !formula.is_law()
            && self
                .followed
                .is_none_or(|followed| !self.is_free(followed.body));
        let mut enters = vec![is_known_ahead; count];
        for t in (0..=MOMENTS).map(|k| (k as f64 * 0.618_033_988_75).fract() * self.problem.end) {
            let kinematics = self.kinematics(t, self.prescribed_poses(t).ok()?);
            for ((enters, at), velocity) in enters
                .iter_mut()
                .zip(&middles)
                .zip(kinematics.evaluate(formula, &middles).ok()?)
            {
                let relative = sub(velocity, kinematics.frame.velocity.at(*at));
                *enters &= dot(relative, side.normal()) < -ENTERING * norm(relative);
            }
        }
        Some((Rule::Velocity(formula.clone()), enters))
    }

    /// The condition on a wall in one cell.
    #[inline]
    pub fn rule(&self, owner: Owner, cell: usize) -> &Rule {
        match owner {
            Owner::Body { body, .. } => self.problem.bodies[body].rule(),
            Owner::Side(side) => {
                let cell = &self.grid.cells[cell];
                match &self.inflows[side as usize] {
                    Some((rule, enters))
                        if enters[(cell.index[1 - side.axis()] >> cell.level) as usize] =>
                    {
                        rule
                    }
                    _ => self.problem.side_rule(side),
                }
            }
        }
    }

    /// Whether a body's wall moves across the grid.
    pub fn crosses_grid(&self, index: usize) -> bool {
        let body = &self.problem.bodies[index];
        let Some(Followed {
            body: followed,
            turns,
            ..
        }) = self.followed
        else {
            return body.moves();
        };
        let carried = if turns { 3 } else { 2 };
        if index == followed {
            body.changes_shape() || (carried..5).any(|part| body.changes(part))
        } else {
            body.moves() || (0..carried).any(|part| self.problem.bodies[followed].changes(part))
        }
    }

    /// Whether the cuts change with time.
    pub fn walls_move(&self) -> bool {
        (0..self.problem.bodies.len()).any(|body| self.crosses_grid(body))
    }

    pub fn grid_turns(&self) -> bool {
        self.followed.is_some_and(|own| own.turns)
    }

    /// Whether every wall and side stays where it is and keeps its data.
    pub fn has_steady_walls(&self) -> bool {
        self.has_steady_data() && !self.problem.bodies.iter().any(|body| body.moves())
    }

    /// The same, but for the motion of free bodies.
    pub fn has_steady_data(&self) -> bool {
        let sides = Side::ALL.map(|side| self.problem.side_rule(side));
        let bodies = &self.problem.bodies;
        let changes = |rule: &Rule| {
            rule.formula().is_some_and(Formula::depends_on_time)
                || rule.stress().is_some_and(Formula::depends_on_time)
        };
        !self.has_laws
            && !bodies
                .iter()
                .any(|body| body.motion.moves() || body.changes_shape() || changes(body.rule()))
            && !sides.into_iter().any(changes)
            && !self.problem.wall_swirls().any(Formula::depends_on_time)
    }

    /// The `poses` are in the laboratory. The states are the initial ones.
    pub fn kinematics(&self, t: f64, poses: Vec<Pose>) -> Kinematics {
        self.with_states(
            Kinematics::new(t, poses, self.followed),
            &self.initial_states(),
        )
    }

    /// Where the prescribed motions put the bodies.
    pub fn prescribed_poses(&self, t: f64) -> Result<Vec<Pose>> {
        Ok(self.mounted(self.own_poses(t)?))
    }

    /// The same, each in its parent's frame.
    pub fn own_poses(&self, t: f64) -> Result<Vec<Pose>> {
        self.problem
            .bodies
            .iter()
            .map(|body| body.motion.pose(body.at, t))
            .collect()
    }

    /// The `poses` are on the grid, here and in `domain`. An elastic body with none of the `flexures` is
    /// at rest.
    pub fn scene(&self, t: f64, poses: Vec<Pose>, flexures: &[Flexure]) -> Result<Scene> {
        let mut shapes = self
            .problem
            .bodies
            .iter()
            .map(|body| body.shape.at_time(t))
            .collect::<Result<Vec<_>>>()?;
        let mut edges = self.edges.to_vec();
        for (body, (shape, edges)) in shapes.iter().zip(&mut edges).enumerate() {
            if !edges.is_empty() && shape.deforms() {
                *edges = shape.traced_edges(self.window(body), t);
            }
        }
        for flexure in flexures {
            shapes[flexure.body] = flexure.shape.clone();
            if self.structure(flexure.body).is_solid {
                edges[flexure.body].clear();
            }
        }
        let mut scene = Scene::with_edges(&self.grid, t, shapes.iter(), poses, &edges);
        scene.flexures = flexures.to_vec();
        Ok(scene)
    }

    pub fn domain(
        &self,
        t: f64,
        poses: Vec<Pose>,
        curves: Vec<Curve>,
        flexures: &[Flexure],
    ) -> Result<Domain> {
        let method = self.problem.method;
        let cutting = Cutting {
            chords: method.wall == Wall::Shifted,
            snap: method.small_cuts == SmallCuts::Snap,
        };
        let scene = self
            .scene(t, poses, flexures)?
            .with_interfaces(&self.grid, curves);
        let mut domain = Domain::new(&self.grid, scene, cutting)?;
        if !domain.scene.curves.is_empty() {
            domain.part_fluids(|body| self.problem.is_gas(body))?;
            self.check_wetting(&domain)?;
            for line in &mut domain.phases.contact_lines {
                self.wet(line, domain.scene.curves[line.curve].body, t);
            }
        }
        Ok(domain)
    }
}

impl Problem {
    pub(crate) fn side_rule(&self, side: Side) -> &Rule {
        self.sides[side as usize]
            .as_ref()
            .map_or(&Rule::NoSlip, |condition| &condition.rule)
    }

    fn tree(&self) -> Quadtree {
        let periodic =
            [Side::Left, Side::Bottom].map(|side| matches!(self.side_rule(side), Rule::Periodic));
        Quadtree::new(self.bounds, self.cells, &self.refine, periodic)
    }

    fn manufacture(&mut self) {
        let Some(exact) = self.exact.as_ref().filter(|exact| exact.manufactured) else {
            return;
        };
        let [u, v, ..] = exact.velocity.parts.clone();
        let pressure = exact
            .pressure
            .as_ref()
            .map_or(0.0.into(), |pressure| &pressure.parts[0] / self.density);
        // f = ∂u/∂t + (u·∇)u − ν Δu + ∇p/ρ
        let force = |f: &Expr, axis: usize| {
            let fx = f.derivative(X);
            let fy = f.derivative(Y);
            let mut laplacian = fx.derivative(X) + fy.derivative(Y);
            if self.axisymmetric {
                laplacian = laplacian + &fx / Expr::x()
                    - if axis == X {
                        f / Expr::x().pow(2.0)
                    } else {
                        0.0.into()
                    };
            }
            let rate = if self.scheme == Scheme::Steady {
                0.0.into()
            } else {
                f.derivative(T)
            };
            rate + &u * fx + &v * fy - self.viscosity * laplacian + pressure.derivative(axis)
        };
        let origin = &exact.velocity.origin;
        self.forcing = Some(Formula::new(
            [force(&u, X), force(&v, Y)],
            format!("{origin}, or the forcing derived from it,"),
        ));
        let velocity = Formula::new([u, v], origin);
        for condition in self
            .sides
            .iter_mut()
            .chain(self.bodies.iter_mut().map(|body| &mut body.wall))
        {
            condition.get_or_insert_with(|| Condition::of(Rule::Velocity(velocity.clone())));
        }
        self.initial.get_or_insert(velocity);
    }
}
