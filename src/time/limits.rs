//! How fast fluid and walls cross the cells, and the steps that this allows.

use super::courant::courant_limit;
use crate::coupled::FreeBodies;
use crate::error::Result;
use crate::fem::{Field, Placement, Space, own_velocities};
use crate::geometry::{GridFrame, Kinematics, Owner, Piece};
use crate::grid::Side;
use crate::interfaces::Interfaces;
use crate::plane::{Vec2, dot, norm, sub};
use crate::problem::{Convection, Model, Problem, Rule, Step, Viscous};
use rayon::prelude::*;

/// A step may use this share of the stability limit, which is for frozen coefficients.
const STABILITY_MARGIN: f64 = 0.95;
/// The explicit drag on what a far field lets in shortens the stable step by this factor.
const FAR_FIELD_DRAG: f64 = 1.5;
/// The cells that a wall may cross in a step at degree 2. Beyond this, what is extrapolated behind
/// it grows from step to step.
pub const MOST_TRAVEL: f64 = 0.6;
/// The fewest steps of an adaptive run, so that its monitors make a curve.
const FEWEST_STEPS: f64 = 20.0;

/// The longest steps that a state allows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// For stable explicit convection.
    pub stable: f64,
    /// In which the fluid crosses one cell.
    pub fluid: f64,
    /// In which a wall crosses one cell.
    pub wall: f64,
    /// In which no free body or interface gets too near another wall.
    pub contact: f64,
}

/// The longest step that is safe, and what a longer one would do.
pub struct Safe {
    pub step: f64,
    pub reason: &'static str,
}

impl Limits {
    /// In which a wall goes as far as it may. A polynomial can be taken about as far beyond its
    /// cell as its first two nodes are apart, which goes with 1/k².
    pub fn for_walls(&self, problem: &Problem) -> f64 {
        let travel = MOST_TRAVEL.min((problem.scheme.span() as f64).recip());
        self.wall * travel * (2.0 / problem.degree as f64).powi(2)
    }

    pub fn safe(&self, problem: &Problem) -> Safe {
        let mut safe = Safe {
            step: self.for_walls(problem),
            reason: "a wall would cross too much of a cell",
        };
        if problem.method.convection == Convection::Explicit
            && STABILITY_MARGIN * self.stable < safe.step
        {
            safe = Safe {
                step: STABILITY_MARGIN * self.stable,
                reason: "explicit convection would be unstable",
            };
        }
        if self.contact < safe.step {
            safe = Safe {
                step: self.contact,
                reason: "a free body or an interface is near another wall",
            };
        }
        safe
    }

    /// The step that is taken if its error allows.
    pub fn expected(&self, problem: &Problem) -> f64 {
        match problem.step {
            Step::Fixed(step) => step.min(problem.end).min(self.safe(problem).step),
            Step::Adaptive(_) => self.longest(problem),
        }
    }

    /// For an adaptive step. Unless the user says otherwise, the fluid may cross four spacings of
    /// nodes in it, or two where no limit of stability holds it.
    pub fn longest(&self, problem: &Problem) -> f64 {
        let cells = match problem.step {
            Step::Adaptive(Some(cfl)) => cfl,
            _ if problem.method.convection == Convection::Explicit => 4.0 / problem.degree as f64,
            _ => 2.0 / problem.degree as f64,
        };
        self.safe(problem)
            .step
            .min(cells * self.fluid.min(self.wall))
            .min(problem.end / FEWEST_STEPS)
    }
}

/// The speeds of a state relative to the grid, and the limits that they set.
pub struct Survey {
    pub limits: Limits,
    /// The same with no `Carrier`.
    pub explicit: Limits,
    /// Of each piece, likewise.
    pub rates: Vec<Rates>,
    /// The greatest in each cell.
    pub in_cells: Vec<f64>,
    /// The greatest of each body's wall.
    pub of_walls: Vec<f64>,
    /// The greatest of any wall that is cut anew, along itself too.
    pub fastest_wall: f64,
    pub kinematics: Kinematics,
}

/// Relative to the grid, along each axis.
#[derive(Clone, Copy, Default)]
struct Speeds {
    peak: Vec2,
    /// What the shortest waves are carried at.
    typical: Vec2,
}

/// Of one piece.
#[derive(Clone, Copy, Default)]
pub struct Rates {
    speed: f64,
    /// The cells crossed in unit time.
    pub crossing: f64,
    /// The same over the Courant limit.
    pub instability: f64,
}

impl Rates {
    /// Swirl crosses no cell. But fluid that is moved off its circle swings at Rayleigh's frequency, whose square
    /// is (2w/r) (w/r + ∂w/∂r), and that is a rate like those of convection.
    fn add_swirl(&mut self, space: &Space, piece: usize, swirl: &[f64]) {
        let nodal = space.values(piece, swirl);
        let sample = |at: Vec2| (at, space.basis(piece, at).value(&nodal));
        let samples: Vec<(Vec2, f64)> = match space.domain.cut(piece) {
            Some(cut) => places_in(space, cut).into_iter().map(sample).collect(),
            None => {
                let nodes = space.nodes.of(piece).iter().map(|&node| node as usize);
                nodes
                    .map(|node| (space.position(node), swirl[node]))
                    .collect()
            }
        };
        let mut spin = 0.0_f64;
        let mut range = [f64::INFINITY, f64::NEG_INFINITY];
        for ([radius, _], w) in samples {
            range = [range[0].min(w), range[1].max(w)];
            if space.grid().axisymmetric && radius > 0.0 {
                spin = spin.max(w.abs() / radius);
            }
        }
        let slope = (range[1] - range[0]) / space.rect(piece).size()[0];
        let frequency = (2.0 * spin * (spin + slope)).sqrt();
        self.speed = self.speed.hypot(range[1].max(-range[0]));
        self.crossing += frequency / space.grid().degree as f64;
        self.instability += frequency;
    }
}

impl Speeds {
    #[inline(always)]
    fn of(velocities: impl ExactSizeIterator<Item = Vec2>) -> Self {
        let share = (velocities.len() as f64).recip();
        let mut speeds = Self::default();
        for velocity in velocities {
            for (axis, speed) in velocity.map(f64::abs).into_iter().enumerate() {
                speeds.peak[axis] = if speed > speeds.peak[axis] {
                    speed
                } else {
                    speeds.peak[axis]
                };
                speeds.typical[axis] += share * speed;
            }
        }
        speeds
    }

    fn in_piece(space: &Space, frame: &GridFrame, piece: usize, values: &[f64]) -> Self {
        let pairs = values.as_chunks::<2>().0;
        let nodes = space.nodes.of(piece).iter().map(|&node| node as usize);
        if let Some(cut) = space.domain.cut(piece) {
            let nodal = space.velocities(piece, values);
            let places = places_in(space, cut).into_iter();
            Self::of(
                places.map(|at| sub(space.basis(piece, at).vector(&nodal), frame.velocity.at(at))),
            )
        } else if frame.velocity == GridFrame::AT_REST.velocity {
            Self::of(nodes.map(|node| pairs[node]))
        } else {
            Self::of(nodes.map(|node| sub(pairs[node], frame.velocity.at(space.position(node)))))
        }
    }
}

/// Where a cut piece's speed is sampled: along its openings, and at its cell's inner nodes. Unlike
/// its quadrature, those are the same in a mirror image.
fn places_in(space: &Space, cut: &Piece) -> Vec<Vec2> {
    let rect = space.rect(cut.id);
    let nodes = &space.nodes.element.nodes;
    let mut places = Vec::new();
    for &(side, [from, to]) in &cut.openings {
        let mut at = side.ends(&rect)[0];
        for (share, _) in nodes {
            at[1 - side.axis()] = from + share * (to - from);
            places.push(at);
        }
    }
    let inner = &nodes[1..nodes.len() - 1];
    let lattice = inner
        .iter()
        .flat_map(|y| inner.iter().map(|x| rect.at([x.0, y.0])));
    places.extend(lattice.filter(|&at| cut.gap_to(at) <= 0.0));
    if places.is_empty() {
        places.push(space.domain.inner_point(cut.id));
    }
    places
}

impl Survey {
    /// Of the fluid, anywhere.
    pub fn greatest_speed(&self) -> f64 {
        self.in_cells.iter().copied().fold(0.0, f64::max)
    }

    /// The state must be finite.
    pub fn new(
        model: &Model,
        free: &FreeBodies,
        placement: &Placement,
        t: f64,
        values: &[f64],
    ) -> Result<Self> {
        let space = placement.space();
        let domain = &space.domain;
        let rates = &values[placement.fields().range(Field::Rates)];
        let kinematics = free.kinematics(t, &placement.coordinates, rates)?;
        let kinematics = placement.fields().with_flexing(kinematics, values);
        let mut in_cells = vec![0.0_f64; model.grid.cells.len()];
        let mut greatest = Rates::default();
        let swirl = model
            .has_swirl
            .then(|| &values[placement.fields().range(Field::Swirl)]);
        let mut of_pieces = rates_in_pieces(model, space, &kinematics.frame, values);
        for (piece, own) in of_pieces.iter_mut().enumerate() {
            if let Some(swirl) = swirl.filter(|_| domain.is_active(piece)) {
                own.add_swirl(space, piece, swirl);
            }
            let cell = domain.cell_of(piece);
            in_cells[cell] = in_cells[cell].max(own.speed);
            greatest.crossing = greatest.crossing.max(own.crossing);
            greatest.instability = greatest.instability.max(own.instability);
        }
        let mut of_walls = vec![0.0; model.problem.bodies.len()];
        let mut fastest_wall = 0.0;
        let mut crossing =
            wall_crossing(model, space, &kinematics, &mut of_walls, &mut fastest_wall)?;
        crossing = crossing.max(interface_crossing(
            space,
            &kinematics.frame,
            values,
            &mut of_walls,
        ));
        let interfaces = Interfaces {
            model,
            fields: placement.fields(),
            kinematics: &kinematics,
        };
        let for_films = interfaces.step_for_films(values)?;
        let limits = Limits {
            stable: greatest.instability.recip(),
            fluid: greatest.crossing.recip(),
            wall: crossing.recip(),
            contact: free.contact_limit(domain, &kinematics).min(for_films),
        };
        Ok(Self {
            limits,
            explicit: limits,
            rates: of_pieces,
            in_cells,
            of_walls,
            fastest_wall,
            kinematics,
        })
    }

    /// The grid's velocity, unless it turns.
    pub fn travel(&self) -> Vec2 {
        let frame = &self.kinematics.frame;
        if frame.spin() == 0.0 {
            frame.velocity.offset
        } else {
            [0.0; 2]
        }
    }
}

pub fn rates_in_pieces(
    model: &Model,
    space: &Space,
    frame: &GridFrame,
    values: &[f64],
) -> Vec<Rates> {
    let grid = space.grid();
    let domain = &space.domain;
    let problem = &model.problem;
    let per_size: Vec<Vec2> = (0..=grid.finest_level())
        .map(|level| grid.size(level).map(f64::recip))
        .collect();
    let is_far = |side: &Side| matches!(problem.side_rule(*side), Rule::FarField(_));
    let far_sides: Vec<Side> = Side::ALL.into_iter().filter(is_far).collect();
    // A law may make the fluid as thin as it likes.
    let viscosity = |piece: usize| match problem.viscosity_of(domain.fluid_of(piece)) {
        Viscous::Constant(viscosity) => viscosity,
        Viscous::Law(_) => 0.0,
    };
    let of_piece = |piece: usize| {
        if !domain.is_active(piece) {
            return Rates::default();
        }
        let cell = domain.cell_of(piece);
        let Speeds { peak, typical } = Speeds::in_piece(space, frame, piece, values);
        let per_size = per_size[grid.cells[cell].level as usize];
        let mut rate = dot(typical, per_size);
        let limit = courant_limit(
            problem.scheme,
            grid.degree,
            dot(typical, typical) / (viscosity(piece) * rate),
        );
        // The wall's penalty damps a wave in a cut piece, so it can grow only if the whole cells
        // beside it let it.
        if domain.cut(piece).is_some()
            && grid
                .touching(cell)
                .any(|other| domain.fraction(other) == 1.0)
        {
            rate = 0.0;
        } else if far_sides.iter().any(|&side| {
            grid.is_on_side(cell, side) && model.rule(Owner::Side(side), cell).is_open()
        }) {
            rate *= FAR_FIELD_DRAG;
        }
        Rates {
            speed: norm(peak),
            crossing: dot(peak, per_size),
            instability: if rate > 0.0 { rate / limit } else { 0.0 },
        }
    };
    (0..domain.kinds.len())
        .into_par_iter()
        .with_min_len(512)
        .map(of_piece)
        .collect()
}

/// The most cells that a wall crosses in unit time. Also raises each body's entry of `speeds` to
/// its wall's, and `greatest` to `Survey::fastest_wall`.
fn wall_crossing(
    model: &Model,
    space: &Space,
    kinematics: &Kinematics,
    speeds: &mut [f64],
    greatest: &mut f64,
) -> Result<f64> {
    let mut fastest = 0.0_f64;
    if !model.walls_move() {
        return Ok(fastest);
    }
    for cut in space.domain.cuts.iter().chain(&space.domain.phases.dry) {
        let [width, height] = space.grid().rect(cut.cell).size();
        let velocities = own_velocities(model, &space.domain, kinematics, &cut.wall.points)?;
        for (point, velocity) in cut.wall.points.iter().zip(velocities) {
            let (at, normal) = point.on_wall();
            let relative = sub(velocity, kinematics.frame.velocity.at(at));
            let speed = dot(relative, normal).abs();
            *greatest = greatest.max(norm(relative));
            if let Some(body) = point.owner.body().filter(|&body| model.crosses_grid(body)) {
                speeds[body] = speeds[body].max(speed);
            }
            fastest = fastest.max(speed / norm([normal[0] * width, normal[1] * height]));
        }
    }
    Ok(fastest)
}

/// The same for the interfaces, which move with the fluid.
fn interface_crossing(space: &Space, frame: &GridFrame, values: &[f64], speeds: &mut [f64]) -> f64 {
    let mut fastest = 0.0_f64;
    for stretch in &space.domain.phases.stretches {
        let body = space.domain.scene.curves[stretch.curve].body;
        let [width, height] = space.rect(stretch.piece).size();
        let nodal = space.velocities(stretch.piece, values);
        for point in &stretch.boundary.points {
            let velocity = space.basis(stretch.piece, point.at).vector(&nodal);
            let speed = dot(sub(velocity, frame.velocity.at(point.at)), point.normal).abs();
            speeds[body] = speeds[body].max(speed);
            fastest =
                fastest.max(speed / norm([point.normal[0] * width, point.normal[1] * height]));
        }
    }
    fastest
}
