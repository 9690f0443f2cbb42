//! A term: one part of the weak form, and the places where it can act.

use super::{
    Contribution, Crossing, Dual, Face, Field, Flexing, Form, Medium, Part, Points, Stage, Vector,
    data,
};
use crate::error::Result;
use crate::formula::Formula;
use crate::geometry::{Boundary, Owner, Point, Segment, WallPoint};
use crate::problem::{Model, Rule, Symbol};

/// Each method adds the term's part of the residual at one kind of place. The tangent follows from
/// that, since the term computes with `Dual`s.
pub trait Term: Send + Sync {
    fn coupling(&self, model: &Model) -> Coupling;

    fn add_volume<'a>(&self, _stage: &Stage<'a>, _cell: &Cell<'a>) -> Result<()> {
        Ok(())
    }

    fn add_wall<'a>(&self, _stage: &Stage<'a>, _wall: &Wall<'a>) -> Result<()> {
        Ok(())
    }

    fn add_seam<'a>(&self, _stage: &Stage<'a>, _seam: &Seam<'a>) -> Result<()> {
        Ok(())
    }

    fn add_interface<'a>(&self, _stage: &Stage<'a>, _crossing: &Crossing<'a>) -> Result<()> {
        Ok(())
    }

    fn ties(&self, _stage: &Stage) -> Result<Vec<Tie>> {
        Ok(Vec::new())
    }

    /// Adds what it has ready as blocks, which need no integration.
    fn add_blocks(&self, _stage: &Stage, _assembly: &mut super::Assembly) {}

    /// Equations among numbers alone, each with a cell that is near what they belong to.
    fn among_numbers(&self, _stage: &Stage) -> Result<Vec<(usize, Contribution)>> {
        Ok(Vec::new())
    }

    /// Which of its sharp kinks the iterate has passed, by numbers of its own. A tangent serves
    /// only while they are the same. A term may say that it is linear if it passes none where the
    /// unknowns are zero; a solution that passes any is then the guess for Newton's iteration.
    fn kinks(&self, _stage: &Stage) -> Vec<usize> {
        Vec::new()
    }

    /// Whether its tangent is the same in like whole cells, and changes only with the geometry, α
    /// and the stabilisation. If that holds for all terms, the factors serve again.
    fn is_uniform(&self, _stage: &Stage) -> bool {
        false
    }

    /// The same, leaving aside what it does on walls and interfaces. If that holds for all terms,
    /// whole cells share their blocks and take their data from `add_whole_cells`.
    fn is_uniform_in_cells(&self, stage: &Stage) -> bool {
        self.is_uniform(stage)
    }

    /// Adds to the residual of some whole cells what it is where the unknowns are zero.
    fn add_whole_cells(&self, _stage: &Stage, _cells: &[u32], _residual: &mut [f64]) -> Result<()> {
        Ok(())
    }

    /// A scalar that it passes into the fluid through a wall, and how much in unit time.
    fn transfer<'a>(&self, _stage: &Stage<'a>, _wall: &Wall<'a>) -> Result<Option<(usize, f64)>> {
        Ok(None)
    }
}

/// How a term ties fields together. From these the system finds which must be solved at once.
pub struct Coupling {
    /// That in whose pieces it acts.
    pub medium: Medium,
    /// The fields whose equations it adds to. It is linear in these, unless they are `nonlinear`.
    pub equations: Vec<Field>,
    /// The fields that it reads and is not linear in.
    pub nonlinear: Vec<Field>,
    /// Whether it is so only in `Term::among_numbers`.
    pub is_linear_on_grid: bool,
}

impl Coupling {
    pub fn of(equations: &[Field]) -> Self {
        Self {
            medium: Medium::Fluid,
            equations: equations.to_vec(),
            nonlinear: Vec::new(),
            is_linear_on_grid: false,
        }
    }

    pub fn of_flow() -> Self {
        Self::of(&[Field::Velocity, Field::Pressure, Field::Rates])
    }

    pub fn of_interfaces() -> Self {
        let mut coupling = Self::of_flow();
        coupling.equations.extend(Field::OF_INTERFACES);
        coupling
    }

    pub fn reads_only_states(&self) -> bool {
        self.nonlinear.iter().all(|&field| field == Field::States)
    }

    pub fn reading(mut self, field: Field) -> Self {
        self.nonlinear.push(field);
        self
    }

    /// With all that some laws read.
    pub fn with_laws<'a, const N: usize>(
        mut self,
        model: &Model,
        laws: impl IntoIterator<Item = &'a Formula<N>>,
    ) -> Self {
        for (_, symbol) in laws.into_iter().flat_map(|law| model.symbols_in(law)) {
            self.nonlinear.push(match symbol {
                // The swirl is always solved for with the velocity.
                Symbol::Velocity(_) | Symbol::Swirl | Symbol::Gradient(..) | Symbol::ShearRate => {
                    Field::Velocity
                }
                Symbol::Angle | Symbol::Spin => Field::Rates,
                Symbol::Field(index) => Field::Concentration(index),
                Symbol::State(_) => Field::States,
                Symbol::Normal(_) | Symbol::Fluid(_) | Symbol::Volume => continue,
            });
        }
        self
    }
}

/// The volume of one piece.
pub struct Cell<'a> {
    /// For any integrand: they are all in the piece.
    pub points: Points<'a>,
    /// For products of up to three fields. They are quicker, but may be in a solid.
    pub polynomial: Points<'a>,
    /// Whether it stands for all the whole cells like it, so that its places mean nothing.
    pub is_shared: bool,
    /// Whether its `points` follow a feature of the data.
    pub is_fitted: bool,
}

/// A stretch of one piece's boundary that has one owner.
#[derive(Clone, Copy)]
pub struct Wall<'a> {
    pub owner: Owner,
    pub rule: &'a Rule,
    pub points: Points<'a>,
    /// Out of the piece.
    pub normal: Vector<'a>,
    /// The same on the true wall. They differ only on the chords of the paper's method.
    pub true_points: Points<'a>,
    pub true_normal: Vector<'a>,
    pub is_shifted: bool,
    pub quadrature: &'a [WallPoint],
    /// Where it is elastic.
    pub flexing: Option<Flexing<'a>>,
    boundary: &'a Boundary,
    segments: &'a [Segment],
}

impl<'a> Wall<'a> {
    /// Each of a boundary's.
    pub fn all(
        model: &'a Model,
        form: &'a Form<'a>,
        medium: Medium,
        piece: usize,
        boundary: &'a Boundary,
    ) -> impl Iterator<Item = Self> {
        boundary
            .segments
            .chunk_by(|a, b| a.owner == b.owner)
            .map(move |segments| {
                let quadrature = boundary.points_of(segments);
                let (points, normal) = on_surface(form, medium, piece, quadrature);
                let owner = segments[0].owner;
                let mut wall = Self {
                    owner,
                    rule: model.rule(owner, points.space().domain.cell_of(piece)),
                    points,
                    normal,
                    true_points: points,
                    true_normal: normal,
                    is_shifted: quadrature.iter().any(|point| point.shifted.is_some()),
                    quadrature,
                    flexing: Flexing::on_wall(model, points, owner, quadrature),
                    boundary,
                    segments,
                };
                if wall.is_shifted {
                    wall.true_normal = points.given_vector(|k| quadrature[k].on_wall().1);
                    wall.true_points = points
                        .moved(|k| quadrature[k].on_wall().0)
                        .with_normal(wall.true_normal);
                }
                wall
            })
    }

    /// The wall of some of its points, which is not shifted. It takes its data point by point.
    pub fn part(&self, model: &Model, range: std::ops::Range<usize>) -> Self {
        if range.len() == self.quadrature.len() {
            return *self;
        }
        let quadrature = &self.quadrature[range];
        let own = self.points;
        let (points, normal) = on_surface(own.form(), own.medium(), own.piece(), quadrature);
        Self {
            points,
            normal,
            true_points: points,
            true_normal: normal,
            quadrature,
            flexing: Flexing::on_wall(model, points, self.owner, quadrature),
            segments: &[],
            ..*self
        }
    }

    /// One over the length by which the fluid slips along it, if it does.
    pub fn inverse_slip_length(&self) -> Option<Dual<'a>> {
        if let Some(length) = self.rule.slip_length() {
            return Some(self.points.constant(length.recip()));
        }
        let domain = &self.points.space().domain;
        let cell = domain.cell_of(self.points.piece());
        let slipping = domain.slipping(self.owner, cell)?;
        Some(
            self.points
                .given(|k| slipping(self.quadrature[k].at).recip()),
        )
    }

    pub fn is_cut(&self) -> bool {
        self.points
            .space()
            .domain
            .cut(self.points.piece())
            .is_some()
    }

    /// What its condition gives the fluid at each point, before the free rates and the
    /// flexing add theirs.
    pub fn prescribed_velocity(&self, stage: &Stage) -> Result<Vector<'a>> {
        let domain = &self.points.space().domain;
        let all = data::given_on(
            stage.model(),
            domain,
            stage.kinematics(),
            self.rule,
            self.boundary,
            self.segments,
        )?;
        Ok(self.vector_from(&all))
    }

    /// The velocity that its condition gives the fluid.
    pub fn given_velocity(&self, stage: &Stage) -> Result<Vector<'a>> {
        let prescribed = self.prescribed_velocity(stage)?;
        if matches!(self.rule, Rule::Velocity(_)) {
            return Ok(prescribed);
        }
        Ok(prescribed + self.free_velocity(stage))
    }

    /// The velocity of the wall itself.
    pub fn own_velocity(&self, stage: &Stage) -> Result<Vector<'a>> {
        let domain = &self.points.space().domain;
        let all = data::own_velocities(stage.model(), domain, stage.kinematics(), self.quadrature)?;
        Ok(self.vector_from(&all) + self.free_velocity(stage))
    }

    /// A scalar's value or flux that does not read the solution, with its true integral.
    pub fn data(&self, stage: &Stage, formula: &Formula<1>) -> Result<Dual<'a>> {
        if self.segments.is_empty() {
            return self.points.law(formula);
        }
        let grid = &stage.model().grid;
        let values = data::scalar_data(
            grid,
            stage.kinematics(),
            formula,
            self.boundary,
            self.segments,
        )?;
        Ok(self.points.given(|k| values[k]))
    }

    /// A field of the body's, at some of this wall's points: across a periodic side, they are those
    /// of an image.
    pub fn of_body(&self, points: Points<'a>, field: &crate::plane::Affine) -> Vector<'a> {
        let origin = points.space().domain.unwrapped(self.owner, [0.0; 2]);
        points.affine(&crate::plane::Affine {
            offset: field.at(origin),
            ..*field
        })
    }

    /// Along the wall, the derivative of its body's velocity but for a given deformation.
    pub fn body_derivative(&self, stage: &Stage, body: usize) -> Vector<'a> {
        let tangent = self.normal.left();
        let mut sum = tangent.mapped(stage.kinematics().body_velocity(body).linear);
        for (index, mode) in stage.modes_of(self.owner) {
            sum = sum + self.points.number(Field::Rates, index) * tangent.mapped(mode.field.linear);
        }
        self.flexing.map_or(sum, |own| sum + own.read(Part::X))
    }

    fn free_velocity(&self, stage: &Stage) -> Vector<'a> {
        let at_rest = self.points.constant_vector([0.0; 2]);
        let mut sum = self.flexing.map_or(at_rest, |own| own.read(Part::Value));
        for (index, mode) in stage.modes_of(self.owner) {
            let rate = self.points.number(Field::Rates, index);
            if !rate.is_zero() {
                sum = sum + rate * self.of_body(self.true_points, &mode.field);
            }
        }
        sum
    }

    fn vector_from(&self, all: &[crate::plane::Vec2]) -> Vector<'a> {
        if all.iter().all(|&vector| vector == [0.0; 2]) {
            return self.points.constant_vector([0.0; 2]);
        }
        self.points.given_vector(|k| all[k])
    }
}

/// Points between two pieces, with the polynomials of each.
pub struct Seam<'a> {
    pub sides: [Points<'a>; 2],
    /// Out of the first.
    pub normal: Vector<'a>,
}

impl<'a> Seam<'a> {
    pub fn new(form: &'a Form<'a>, sides: [(Medium, usize); 2], quadrature: &[WallPoint]) -> Self {
        let [(first, normal), (second, _)] =
            sides.map(|(medium, piece)| on_surface(form, medium, piece, quadrature));
        Self {
            sides: [first, second],
            normal,
        }
    }

    /// Each side's weight in the mean of a flux, which favours the fuller piece.
    pub fn shares(&self) -> [f64; 2] {
        let fractions = self
            .sides
            .map(|side| side.space().domain.fraction(side.piece()));
        fractions.map(|fraction| fraction / (fractions[0] + fractions[1]))
    }
}

fn on_surface<'a>(
    form: &'a Form<'a>,
    medium: Medium,
    piece: usize,
    all: &[WallPoint],
) -> (Points<'a>, Vector<'a>) {
    let points = form.points(
        medium,
        piece,
        all.iter().map(|point| Point {
            at: point.at,
            weight: point.weight,
        }),
    );
    let normal = points.given_vector(|k| all[k].normal);
    (points.with_normal(normal), normal)
}

/// A penalty on the squared difference of two neighbouring pieces' polynomials; see `jump`.
pub struct Tie {
    pub field: Field,
    pub face: Face,
    /// The weight on that of the field itself.
    pub on_value: f64,
    /// The weight on that of its change from the known part. A weight that goes with α belongs
    /// here, or it would smooth the field a little at each step, however short.
    pub on_change: f64,
}
