//! The weak form on one piece, as terms write it.
//!
//! A term reads fields at `Points`, computes with them as `Dual`s, and says what multiplies each
//! test function. The `Form` integrates that to a residual, and its derivatives to a tangent.

mod across;
mod dual;
mod integrate;
mod interpolant;
mod laws;
mod listed;
mod points;
mod samples;
mod vector;

pub use dual::Dual;
pub use integrate::{Contribution, Wanted};
pub use listed::Listed;
pub use points::Points;
pub use vector::{Tensor, Vector};

use super::scattered::Scattered;
use super::{Basis, Field, Fields, Medium, Part, Quadrature, Space};
use crate::geometry::{Kinematics, Point};
use crate::grid::{Element, Line};
use crate::plane::Rect;
use crate::problem::Model;
use bumpalo::Bump;
use samples::Samples;
use std::borrow::Cow;
use std::cell::RefCell;

/// The state at which forms are evaluated.
#[derive(Clone, Copy)]
pub struct Iterate<'a> {
    pub model: &'a Model,
    pub fields: &'a Fields,
    pub kinematics: &'a Kinematics,
    pub values: &'a [f64],
    /// The fields that are being solved for. The others are held.
    pub unknown: &'a [Field],
    /// Whether those count as zero, whatever `values` has. A linear system starts from there,
    /// where its residual is only its data.
    pub is_zero: bool,
    /// Whether derivatives are wanted.
    pub is_differentiated: bool,
    /// The state that this one must be reached from without passing a law's pole.
    pub origin: Option<&'a [f64]>,
    /// For a disturbance that varies in the third direction; see `across`. Otherwise it is zero.
    pub wave: f64,
}

impl<'a> Iterate<'a> {
    /// For reading a state, with nothing to solve for.
    pub fn held(
        model: &'a Model,
        fields: &'a Fields,
        kinematics: &'a Kinematics,
        values: &'a [f64],
    ) -> Self {
        Self {
            model,
            fields,
            kinematics,
            values,
            unknown: &[],
            is_zero: false,
            is_differentiated: false,
            origin: None,
            wave: 0.0,
        }
    }

    /// One field's part of it.
    pub fn numbers(&self, field: Field) -> Cow<'a, [f64]> {
        let own = &self.values[self.fields.range(field)];
        if self.is_zero && self.unknown.contains(&field) {
            vec![0.0; own.len()].into()
        } else {
            own.into()
        }
    }
}

/// One component of a field on one piece, or one number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Unknowns {
    /// Whether it is the field's interpolant of one degree less that is meant.
    is_interpolant: bool,
    /// Among `Fields::entries`.
    entry: u16,
    component: u32,
    /// Of a structure's field, among `Form::lists`.
    piece: u32,
}

/// A linear function of some unknowns: their field's value or a derivative, at the points of a
/// rule.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Probe {
    unknowns: Unknowns,
    /// Among `Form::rules`.
    rule: u16,
    part: Part,
}

/// Weighted points, with the piece whose polynomials are taken there.
struct Rule<'a> {
    index: u16,
    medium: Medium,
    space: &'a Space,
    piece: usize,
    rect: Rect,
    points: &'a [Point],
    /// In a volume, where the vector kernels serve.
    quadrature: Option<&'a Quadrature<'a>>,
    /// Elsewhere: the shape functions of the velocity's degree at each point, once they are needed.
    bases: std::cell::Cell<&'a [Basis]>,
    /// The same, with a point in each lane.
    functions: std::cell::Cell<Scattered<'a>>,
}

/// A few values that have been computed, by their keys.
type Memo<K, V> = RefCell<Vec<(K, V)>>;

pub struct Form<'a> {
    iterate: Iterate<'a>,
    arena: &'a Bump,
    rules: RefCell<Vec<&'a Rule<'a>>>,
    lists: RefCell<Vec<&'a listed::List<'a>>>,
    /// What multiplies each test function.
    integrands: RefCell<Vec<(Probe, Dual<'a>)>>,
    /// See `Points::regularise`.
    regularised: RefCell<Vec<(Probe, f64)>>,
    /// The value and the gradient of what has been read, by its rule and its address.
    read: Memo<(u16, usize), [Samples<'a>; 3]>,
    /// The shape functions that have been tabulated, by their rule, their nodes along a side and
    /// their part.
    tables: Memo<(u16, usize, Part), &'a [f64]>,
}

impl<'a> Form<'a> {
    pub fn new(iterate: Iterate<'a>, arena: &'a Bump) -> Self {
        Self {
            iterate,
            arena,
            rules: RefCell::default(),
            lists: RefCell::default(),
            integrands: RefCell::default(),
            regularised: RefCell::default(),
            read: RefCell::default(),
            tables: RefCell::default(),
        }
    }

    /// The points of a quadrature over a piece.
    pub fn volume(
        &'a self,
        medium: Medium,
        piece: usize,
        quadrature: &'a Quadrature<'a>,
    ) -> Points<'a> {
        self.add_rule(medium, piece, &quadrature.points, Some(quadrature))
    }

    /// Any points, with the polynomials of one piece.
    pub fn points(
        &'a self,
        medium: Medium,
        piece: usize,
        points: impl ExactSizeIterator<Item = Point>,
    ) -> Points<'a> {
        self.add_rule(
            medium,
            piece,
            self.arena.alloc_slice_fill_iter(points),
            None,
        )
    }

    fn add_rule(
        &'a self,
        medium: Medium,
        piece: usize,
        points: &'a [Point],
        quadrature: Option<&'a Quadrature<'a>>,
    ) -> Points<'a> {
        let mut rules = self.rules.borrow_mut();
        let space = self.iterate.fields.space(medium);
        let rule = self.arena.alloc(Rule {
            index: rules.len() as u16,
            medium,
            space,
            piece,
            rect: space.rect(piece),
            points,
            quadrature,
            bases: std::cell::Cell::default(),
            functions: std::cell::Cell::default(),
        });
        rules.push(rule);
        Points::new(self, rule)
    }
}

impl<'a> Rule<'a> {
    /// Along x and along y, the polynomials whose products are a part of the functions at a point.
    #[inline(always)]
    fn lines(&self, arena: &'a Bump, element: &Element, part: Part, point: usize) -> [Line; 2] {
        let [across, up] = part.orders();
        if element.degree == self.space.nodes.element.degree && across < 2 && up < 2 {
            let lines = &self.bases(arena)[point].lines;
            return [lines[0][across], lines[1][up]];
        }
        super::basis::lines(element, &self.rect, self.points[point].at, part)
    }

    #[inline(always)]
    fn bases(&self, arena: &'a Bump) -> &'a [Basis] {
        if self.bases.get().is_empty() {
            self.make_bases(arena);
        }
        self.bases.get()
    }

    fn functions(&self, arena: &'a Bump) -> Scattered<'a> {
        if self.functions.get().is_empty() {
            let element = self.space.nodes.element;
            let lines = arena.alloc_slice_fill_copy(
                Scattered::room(element, self.points.len()),
                Line::default(),
            );
            Scattered::fill(element, &self.rect, self.points, lines);
            self.functions.set(Scattered::new(element, lines));
        }
        self.functions.get()
    }

    fn make_bases(&self, arena: &'a Bump) {
        let element = self.space.nodes.element;
        let all = arena.alloc_slice_fill_copy(self.points.len(), Basis::default());
        crate::linear::vectorized(
            #[inline(always)]
            || {
                for (basis, point) in all.iter_mut().zip(self.points) {
                    *basis = Basis::new(element, &self.rect, point.at);
                }
            },
        );
        self.bases.set(all);
    }
}

/// Hands `task` this thread's arena, in which a form keeps all that it computes.
pub fn with_arena<T>(task: impl FnOnce(&Bump) -> T) -> T {
    thread_local! {
        static ARENA: std::cell::Cell<Bump> = std::cell::Cell::default();
    }
    let mut arena = ARENA.take();
    let result = task(&arena);
    arena.reset();
    ARENA.set(arena);
    result
}
