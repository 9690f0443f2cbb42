//! Reading fields at the points of a rule, and testing with their shape functions.

use super::samples::Samples;
use super::{Dual, Form, Probe, Rule, Tensor, Unknowns, Vector, interpolant};
use crate::fem::tensor_rule::LANES;
use crate::fem::{Field, Medium, Part, Space};
use crate::geometry::Point;
use crate::grid::Nodal;
use crate::plane::{Affine, Mat2, Vec2};

#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub(super) form: &'a Form<'a>,
    pub(super) rule: &'a Rule<'a>,
    /// The state vector that is read, unless that is the iterate.
    pub(super) held: Option<&'a [f64]>,
    /// Into the fluid, if the points are on a wall.
    pub(super) normal: Option<&'a Vector<'a>>,
}

impl<'a> Points<'a> {
    pub(super) fn new(form: &'a Form<'a>, rule: &'a Rule<'a>) -> Self {
        Self {
            form,
            rule,
            held: None,
            normal: None,
        }
    }

    /// The same points, reading another state vector than the iterate.
    pub fn of(self, values: &'a [f64]) -> Self {
        Self {
            held: Some(values),
            ..self
        }
    }

    /// The same points on a wall whose normal out of the fluid is this, for laws to read.
    pub fn with_normal(self, outward: Vector<'a>) -> Self {
        Self {
            normal: Some(self.form.arena.alloc(-outward)),
            ..self
        }
    }

    /// The same weights at other places.
    pub fn moved(self, place: impl Fn(usize) -> Vec2) -> Self {
        let point = |k: usize| Point {
            at: place(k),
            weight: self.rule.points[k].weight,
        };
        let moved = self.form.points(
            self.rule.medium,
            self.rule.piece,
            (0..self.count()).map(point),
        );
        Self {
            rule: moved.rule,
            ..self
        }
    }

    pub fn form(self) -> &'a Form<'a> {
        self.form
    }

    pub fn medium(self) -> Medium {
        self.rule.medium
    }

    pub fn space(self) -> &'a Space {
        self.rule.space
    }

    pub fn piece(self) -> usize {
        self.rule.piece
    }

    pub fn count(self) -> usize {
        self.rule.points.len()
    }

    #[inline(always)]
    pub fn place(self, point: usize) -> Vec2 {
        self.rule.points[point].at
    }

    pub fn integral(self, density: Dual) -> f64 {
        self.rule
            .points
            .iter()
            .enumerate()
            .map(|(k, point)| point.weight * density.at(k))
            .sum()
    }

    pub fn greatest(self, quantity: Dual) -> f64 {
        (0..self.count())
            .map(|k| quantity.at(k))
            .fold(f64::NEG_INFINITY, f64::max)
    }

    // What is given.

    pub fn constant(self, value: f64) -> Dual<'a> {
        Dual::given(self.form.arena, Samples::uniform(value))
    }

    pub fn constant_vector(self, [x, y]: Vec2) -> Vector<'a> {
        Vector {
            x: self.constant(x),
            y: self.constant(y),
        }
    }

    pub fn constant_tensor(self, [x, y]: Mat2) -> Tensor<'a> {
        Tensor {
            x: self.constant_vector(x),
            y: self.constant_vector(y),
        }
    }

    /// `value` is given the index of each point.
    #[inline]
    pub fn given(self, value: impl FnMut(usize) -> f64) -> Dual<'a> {
        Dual::given(
            self.form.arena,
            Samples::from_fn(self.form.arena, self.count(), value),
        )
    }

    #[inline]
    pub fn given_vector(self, value: impl Fn(usize) -> Vec2) -> Vector<'a> {
        Vector {
            x: self.given(|k| value(k)[0]),
            y: self.given(|k| value(k)[1]),
        }
    }

    pub fn affine(self, field: &Affine) -> Vector<'a> {
        if field.linear == Mat2::default() {
            return self.constant_vector(field.offset);
        }
        self.given_vector(|k| field.at(self.place(k)))
    }

    /// `Grid::hoop`.
    pub fn hoop(self) -> Dual<'a> {
        let grid = self.space().grid();
        if grid.axisymmetric {
            self.given(|k| grid.hoop(self.place(k)))
        } else {
            self.constant(0.0)
        }
    }

    /// `Domain::fluid_of` its piece.
    pub fn fluid(self) -> Option<usize> {
        self.space().domain.fluid_of(self.piece())
    }

    /// Of that fluid, over the case's own.
    pub fn density(self) -> f64 {
        self.form
            .iterate
            .model
            .problem
            .relative_density(self.fluid())
    }

    // The fields.

    /// Over the density of the fluid here.
    pub fn pressure(self) -> Dual<'a> {
        self.density().recip() * self.value(Field::Pressure)
    }

    pub fn value(self, field: Field) -> Dual<'a> {
        self.read(field, 0, Part::Value)
    }

    pub fn gradient(self, field: Field) -> Vector<'a> {
        self.component_gradient(field, 0)
    }

    /// With the terms of the third direction.
    pub fn laplacian(self, field: Field) -> Dual<'a> {
        // Only the sum is used, so the first has the values of both.
        let along_x = self.dual(field, self.probe(field, 0, Part::XX), |values| {
            let nodal = self.nodal(field, 0, values);
            self.sample::<1>(&self.space().laplacian(self.piece(), &nodal))[0]
        });
        let along_y = self.dual(field, self.probe(field, 0, Part::YY), |_| Samples::ZERO);
        along_x
            + along_y
            + self.hoop() * self.read(field, 0, Part::X)
            + self.across(self.across(self.value(field)))
    }

    pub fn velocity(self) -> Vector<'a> {
        let [x, y] = [0, 1].map(|axis| self.read(Field::Velocity, axis, Part::Value));
        Vector { x, y }
    }

    pub fn velocity_gradient(self) -> Tensor<'a> {
        let [x, y] = [0, 1].map(|axis| self.component_gradient(Field::Velocity, axis));
        Tensor { x, y }
    }

    /// Of the velocity.
    pub fn divergence(self) -> Dual<'a> {
        self.velocity_gradient().trace() + self.stretching_across()
    }

    /// One component's change from a `known` state. That is quicker than reading the state with
    /// `of`, which takes its gradient too.
    pub fn change(self, field: Field, component: usize, known: &'a [f64]) -> Dual<'a> {
        let now = self.read(field, component, Part::Value);
        let nodal = self.nodal(
            field,
            component,
            &known[self.form.iterate.fields.range(field)],
        );
        now - Dual::given(self.form.arena, self.sample::<1>(&nodal)[0])
    }

    /// One component of a field of numbers.
    pub fn number(self, field: Field, component: usize) -> Dual<'a> {
        let probe = Probe {
            rule: 0,
            ..self.probe(field, component, Part::Value)
        };
        self.dual(field, probe, |values| Samples::uniform(values[component]))
    }

    /// A field's interpolant of the pressure's degree. Only a volume has it.
    pub fn interpolant(self, field: Field) -> Dual<'a> {
        let mut probe = self.probe(field, 0, Part::Value);
        probe.unknowns.is_interpolant = true;
        self.dual(field, probe, |values| {
            self.sample::<1>(&interpolant::at_nodes(self.space(), self.piece(), values))[0]
        })
    }

    pub(super) fn component_gradient(self, field: Field, component: usize) -> Vector<'a> {
        let [x, y] = Part::GRADIENT.map(|part| self.read(field, component, part));
        Vector { x, y }
    }

    pub(super) fn read(self, field: Field, component: usize, part: Part) -> Dual<'a> {
        self.dual(field, self.probe(field, component, part), |values| {
            let (axis, index) = match part {
                Part::X => return self.jet(field, component, values)[1],
                Part::Y => return self.jet(field, component, values)[2],
                Part::XX => (0, 1),
                Part::XY => (0, 2),
                Part::YY => (1, 2),
                Part::Value | Part::Pressure => return self.jet(field, component, values)[0],
            };
            let nodal = self.nodal(field, component, values);
            self.sample::<3>(&self.space().derivative(self.piece(), &nodal, axis))[index]
        })
    }

    pub(super) fn probe(self, field: Field, component: usize, part: Part) -> Probe {
        let fields = self.form.iterate.fields;
        let entry = fields.index(field);
        let is_nodal = fields.entries[entry].support.medium().is_some();
        let unknowns = Unknowns {
            is_interpolant: false,
            entry: entry as u16,
            component: component as u32,
            piece: if is_nodal { self.piece() as u32 } else { 0 },
        };
        Probe {
            unknowns,
            rule: self.rule.index,
            part,
        }
    }

    /// `sample` is given the field's part of the state vector.
    #[inline]
    pub(super) fn dual(
        self,
        field: Field,
        probe: Probe,
        sample: impl FnOnce(&'a [f64]) -> Samples<'a>,
    ) -> Dual<'a> {
        let iterate = &self.form.iterate;
        let is_unknown = self.held.is_none() && iterate.unknown.contains(&field);
        let range = iterate.fields.entries[probe.unknowns.entry as usize]
            .range
            .clone();
        let value = if is_unknown && iterate.is_zero {
            Samples::ZERO
        } else {
            sample(&self.held.unwrap_or(iterate.values)[range])
        };
        if is_unknown && iterate.is_differentiated {
            Dual::unknown(self.form.arena, value, probe)
        } else {
            Dual::given(self.form.arena, value)
        }
    }

    /// At the nodes of the velocity's degree.
    fn nodal(self, field: Field, component: usize, values: &[f64]) -> Nodal {
        let space = self.space();
        if field == Field::Pressure {
            return space.raised(&space.pressure_values(self.piece(), values));
        }
        let components = field.components(&self.form.iterate.model.problem);
        space.gather(&space.nodes, self.piece(), |node| {
            values[components * node + component]
        })
    }

    fn jet(self, field: Field, component: usize, values: &[f64]) -> [Samples<'a>; 3] {
        let key = (self.rule.index, values[component..].as_ptr().addr());
        if let Some((_, jet)) = self
            .form
            .read
            .borrow()
            .iter()
            .find(|(known, _)| *known == key)
        {
            return *jet;
        }
        let jet = self.sample(&self.nodal(field, component, values));
        self.form.read.borrow_mut().push((key, jet));
        jet
    }

    /// A polynomial's value, and if N is 3 its two derivatives.
    fn sample<const N: usize>(self, nodal: &Nodal) -> [Samples<'a>; N] {
        let arena = self.form.arena;
        let count = self.count();
        let mut all = [(); N].map(|()| arena.alloc_slice_fill_copy(count + LANES, 0.0));
        let results = all.each_mut().map(|own| &mut **own);
        match self.rule.quadrature {
            Some(quadrature) => quadrature.sample(nodal, results),
            None => self.rule.functions(arena).sample(nodal, results),
        }
        all.map(|own| Samples::of(&own[..count]))
    }

    // The test functions. Each call adds an integral to the residual of a field that is unknown.
    // The velocity's are weighted with the fluid's density, so its terms are those of a unit mass.

    /// ∫ density v.
    pub fn test(self, field: Field, density: Dual<'a>) {
        self.add(field, 0, Part::Value, density);
    }

    /// ∫ flux·∇v.
    pub fn test_gradient(self, field: Field, flux: Vector<'a>) {
        self.add(field, 0, Part::X, flux.x);
        self.add(field, 0, Part::Y, flux.y);
    }

    /// ∫ force·v.
    pub fn test_velocity(self, force: Vector<'a>) {
        self.add(Field::Velocity, 0, Part::Value, force.x);
        self.add(Field::Velocity, 1, Part::Value, force.y);
    }

    /// ∫ stress : ∇v.
    pub fn test_velocity_gradient(self, stress: Tensor<'a>) {
        for (axis, row) in stress.rows().into_iter().enumerate() {
            self.add(Field::Velocity, axis, Part::X, row.x);
            self.add(Field::Velocity, axis, Part::Y, row.y);
        }
    }

    /// ∫ density div v.
    pub fn test_divergence(self, density: Dual<'a>) {
        self.add(Field::Velocity, 0, Part::X, density);
        self.add(Field::Velocity, 1, Part::Y, density);
        self.test_stretching_across(density);
    }

    /// ∫ density, in the equation of one number.
    pub fn test_number(self, field: Field, component: usize, density: Dual<'a>) {
        self.add(field, component, Part::Value, density);
    }

    /// In a gap or a pocket no full cell holds a piece's polynomials. This keeps a field's regular,
    /// by a trace of their squared difference from their mean, times the `stiffness` that a whole
    /// cell would have.
    pub fn regularise(self, field: Field, stiffness: f64) {
        if self.form.iterate.unknown.contains(&field) {
            for component in 0..field.components(&self.form.iterate.model.problem) {
                let probe = self.probe(field, component, Part::Value);
                self.form.regularised.borrow_mut().push((probe, stiffness));
            }
        }
    }

    pub(super) fn add(self, field: Field, component: usize, part: Part, density: Dual<'a>) {
        if density.is_zero() || !self.form.iterate.unknown.contains(&field) {
            return;
        }
        let probe = self.probe(field, component, part);
        let density = if matches!(field, Field::Velocity | Field::Swirl) {
            self.density() * density
        } else {
            density
        };
        self.add_to(probe, density);
    }

    pub(super) fn add_to(self, probe: Probe, density: Dual<'a>) {
        let mut integrands = self.form.integrands.borrow_mut();
        match integrands.iter_mut().find(|(known, _)| *known == probe) {
            Some((_, sum)) => *sum = *sum + density,
            None => integrands.push((probe, density)),
        }
    }
}
