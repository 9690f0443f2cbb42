//! How fast fluid and walls cross the cells, and the steps that this allows.

use super::courant::courant_limit;
use super::crossing::{interface_crossing, wall_crossing};
use crate::coupled::FreeBodies;
use crate::error::Result;
use crate::fem::{Field, Placement, Space};
use crate::geometry::{GridFrame, Kinematics, Owner, Piece};
use crate::grid::Side;
use crate::interfaces::Interfaces;
use crate::plane::{Vec2, dot, norm, sub};
use crate::problem::{Convection, Model, Problem, Rule, Step, Viscous};
use crate::symmetric::{self, Symmetric};
use rayon::prelude::*;

/// A step may use this share of the stability limit, which is for frozen coefficients.
pub const STABILITY_MARGIN: f64 = 0.95;
/// The explicit drag on what a far field lets in shortens the stable step by this factor.
const FAR_FIELD_DRAG: f64 = 1.5;
/// The cells that a wall may cross in a step at degree 2. Beyond this, what is extrapolated behind
/// it grows from step to step.
pub const MOST_TRAVEL: f64 = 0.6;
/// The spacings of nodes that the fluid may cross in an adaptive step, unless that is a long one.
const MOST_SPACINGS: f64 = 4.0;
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

/// In cells. A polynomial can be taken about as far beyond its cell as its first two nodes are apart, which goes with 1/k².
fn most_travel(problem: &Problem) -> f64 {
    let travel = MOST_TRAVEL.min((problem.scheme.span() as f64).recip());
    travel * (2.0 / problem.degree as f64).powi(2)
}

impl Limits {
    /// In which a wall goes as far as it may.
    pub fn for_walls(&self, problem: &Problem) -> f64 {
        self.wall * most_travel(problem)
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
            _ if problem.method.convection == Convection::Explicit => {
                MOST_SPACINGS / problem.degree as f64
            }
            _ => 0.5 * MOST_SPACINGS / problem.degree as f64,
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
    /// In place of `Limits::wall`, in a long step; see `crossing::ease`.
    pub viscous_wall: f64,
    /// In each cell, the mean of c ⊗ c for the velocity c; of several pieces, a bound on all.
    pub moments: Vec<Symmetric>,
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
    moment: Symmetric,
}

/// Of one piece.
#[derive(Clone, Copy, Default)]
struct Rates {
    speed: f64,
    moment: Symmetric,
    /// The cells crossed in unit time.
    crossing: f64,
    /// The same over the Courant limit.
    instability: f64,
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
            speeds.moment = symmetric::plus(speeds.moment, share, symmetric::square(velocity));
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
    /// Its limits, where long steps may have this length.
    pub fn allowing(&self, problem: &Problem, step: f64) -> Limits {
        let own = self.limits;
        let wanted = step / most_travel(problem);
        Limits {
            stable: own.stable.max(step / STABILITY_MARGIN),
            fluid: own.fluid.max(step * problem.degree as f64 / MOST_SPACINGS),
            wall: own.wall.max(wanted.min(self.viscous_wall)),
            ..own
        }
    }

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
        let mut moments = vec![[0.0; 3]; in_cells.len()];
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
            moments[cell] = if piece == cell {
                own.moment
            } else {
                symmetric::greater(moments[cell], own.moment)
            };
            greatest.crossing = greatest.crossing.max(own.crossing);
            greatest.instability = greatest.instability.max(own.instability);
        }
        let mut of_walls = vec![0.0; model.problem.bodies.len()];
        let mut fastest_wall = 0.0;
        let [crossing, eased] =
            wall_crossing(model, space, &kinematics, &mut of_walls, &mut fastest_wall)?;
        let crossing = crossing.max(interface_crossing(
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
            viscous_wall: eased.recip(),
            moments,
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

/// One over the longest stable step in a cell where the waves are carried at these `speeds` along the axes.
#[inline]
pub fn instability(model: &Model, cell: usize, speeds: Vec2, viscosity: f64) -> f64 {
    let grid = &model.grid;
    let [width, height] = grid.size(grid.cells[cell].level);
    let rate = speeds[0] / width + speeds[1] / height;
    if rate == 0.0 {
        return 0.0;
    }
    let peclet = dot(speeds, speeds) / (viscosity * rate);
    rate / courant_limit(model.problem.scheme, grid.degree, peclet)
}

fn rates_in_pieces(model: &Model, space: &Space, frame: &GridFrame, values: &[f64]) -> Vec<Rates> {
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
        let Speeds {
            peak,
            typical,
            mut moment,
        } = Speeds::in_piece(space, frame, piece, values);
        let per_size = per_size[grid.cells[cell].level as usize];
        let mut rate = instability(model, cell, typical, viscosity(piece));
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
            moment = symmetric::scaled(FAR_FIELD_DRAG.powi(2), moment);
        }
        Rates {
            speed: norm(peak),
            crossing: dot(peak, per_size),
            instability: rate,
            moment,
        }
    };
    (0..domain.kinds.len())
        .into_par_iter()
        .with_min_len(512)
        .map(of_piece)
        .collect()
}
