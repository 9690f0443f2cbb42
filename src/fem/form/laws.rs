//! Laws at the points of a rule, with the chain rule through all that they read.

use super::dual::finite_or_zero;
use super::samples::Samples;
use super::{Dual, Points, Tensor, Vector};
use crate::error::{Error, Result, point, rounded};
use crate::fem::{Field, Medium, Part};
use crate::formula::{FIRST_SYMBOL, Formula, T, X, Y};
use crate::plane::Vec2;
use crate::problem::Symbol;

/// What a law reads, by its variable. One that it does not read is zero.
type Inputs<'a> = Vec<Dual<'a>>;

/// A velocity gradient, with `Points::stretching_across` and `shear_across`.
#[derive(Clone, Copy)]
struct Strain<'a> {
    gradient: Tensor<'a>,
    hoop: Dual<'a>,
    shear: Vector<'a>,
}

impl<'a> Strain<'a> {
    /// 2 D:D′, of the symmetric parts.
    fn product(self, other: Self) -> Dual<'a> {
        let [own, theirs] = [self.gradient, other.gradient];
        let stretching = own.x.x * theirs.x.x + own.y.y * theirs.y.y + self.hoop * other.hoop;
        2.0 * stretching
            + (own.x.y + own.y.x) * (theirs.x.y + theirs.y.x)
            + self.shear.dot(other.shear)
    }
}

impl<'a> Points<'a> {
    /// A law's values, which must be finite. A vector is in the laboratory's axes.
    pub fn laws<const N: usize>(self, law: &Formula<N>) -> Result<[Dual<'a>; N]> {
        self.check_readable(law)?;
        let inputs = self.inputs(law);
        let values = self.evaluate(law, &inputs);
        if let Some(k) = values
            .iter()
            .position(|parts| !parts.iter().all(|part| part.is_finite()))
        {
            return Err(law.not_finite(self.in_lab(k), self.time()));
        }
        self.check_poles(law, &inputs)?;
        Ok(self.with_slopes(law, &inputs, &values))
    }

    pub fn law(self, law: &Formula<1>) -> Result<Dual<'a>> {
        Ok(self.laws(law)?[0])
    }

    /// In the grid's axes.
    pub fn vector_law(self, law: &Formula<2>) -> Result<Vector<'a>> {
        let [x, y] = self.laws(law)?;
        let to_lab = self.form.iterate.kinematics.frame.map.linear;
        Ok(Vector { x, y }.mapped(crate::plane::transpose(to_lab)))
    }

    /// A viscosity or a diffusivity, which must be positive, or with `or_zero` not negative.
    pub fn positive_law(self, law: &Formula<1>, or_zero: bool) -> Result<Dual<'a>> {
        let values = self.law(law)?;
        let is_refused = |k: &usize| values.at(*k) < 0.0 || (values.at(*k) == 0.0 && !or_zero);
        match (0..self.count()).find(is_refused) {
            Some(k) => Err(Error::input(format!(
                "{} is {} at {}, t = {}, and must be positive; bound it with `max`",
                law.origin,
                rounded(values.at(k), 3),
                point(self.in_lab(k)),
                rounded(self.time(), 6)
            ))),
            None => Ok(values),
        }
    }

    /// A law's derivative along a direction, through its place and all that it reads.
    pub fn law_derivative(self, law: &Formula<1>, direction: Vector<'a>) -> Dual<'a> {
        let iterate = &self.form.iterate;
        let inputs = self.inputs(law);
        let in_lab = direction.mapped(iterate.kinematics.frame.map.linear);
        let mut changes = vec![(X, in_lab.x), (Y, in_lab.y)];
        for (variable, symbol) in iterate.model.symbols_in(law) {
            changes.push((variable, self.symbol_derivative(symbol, direction)));
        }
        let mut sum = self.constant(0.0);
        for (variable, change) in changes {
            if law.reads(variable) && !change.is_zero() {
                let slope = law.slope(variable);
                let [slope] = self.with_slopes(slope, &inputs, &self.evaluate(slope, &inputs));
                sum = sum + slope * change;
            }
        }
        sum
    }

    /// The greatest derivative of a force with respect to the velocity.
    pub fn greatest_drag(self, law: &Formula<2>) -> f64 {
        let mut greatest = 0.0_f64;
        for (variable, symbol) in self.form.iterate.model.symbols_in(law) {
            if let Symbol::Velocity(_) = symbol {
                for slope in self
                    .evaluate(law.slope(variable), &self.inputs(law))
                    .into_flattened()
                {
                    greatest = greatest.max(finite_or_zero(slope).abs());
                }
            }
        }
        greatest
    }

    /// A side's law is also that of a body which meets the side, where there is less to read.
    fn check_readable<const N: usize>(self, law: &Formula<N>) -> Result<()> {
        let Medium::Inside(body) = self.medium() else {
            return Ok(());
        };
        let model = self.form.iterate.model;
        for (variable, symbol) in model.symbols_in(law) {
            if model.problem.why_unreadable_inside(symbol, body).is_some() {
                return Err(Error::input(format!(
                    "{} also acts on body `{}`, which has no `{}` inside; let it read only the \
                     scalars that the body `conducts`",
                    law.origin,
                    model.problem.bodies[body].name,
                    model.problem.symbols[variable - FIRST_SYMBOL]
                )));
            }
        }
        Ok(())
    }

    /// The field of a scalar or a surface species here.
    fn concentration(self, index: usize) -> Field {
        match self.medium() {
            Medium::Fluid => Field::Concentration(index),
            Medium::Inside(body) => Field::Inside(index, body),
        }
    }

    fn time(self) -> f64 {
        self.form.iterate.kinematics.t
    }

    fn in_lab(self, point: usize) -> Vec2 {
        self.form.iterate.kinematics.frame.map.at(self.place(point))
    }

    fn inputs<const N: usize>(self, law: &Formula<N>) -> Inputs<'a> {
        let iterate = &self.form.iterate;
        let mut inputs = vec![self.constant(0.0); FIRST_SYMBOL + iterate.model.symbols.len()];
        if law.depends_on_place() {
            [inputs[X], inputs[Y]] = self.affine(&iterate.kinematics.frame.map).parts();
        }
        inputs[T] = self.constant(self.time());
        for (variable, symbol) in iterate.model.symbols_in(law) {
            inputs[variable] = self.symbol(variable, symbol);
        }
        inputs
    }

    fn evaluate<const N: usize>(self, law: &Formula<N>, inputs: &Inputs) -> Vec<[f64; N]> {
        law.with_inputs(self.count(), |variable, k| inputs[variable].at(k))
    }

    fn with_slopes<const N: usize>(
        self,
        law: &Formula<N>,
        inputs: &Inputs<'a>,
        values: &[[f64; N]],
    ) -> [Dual<'a>; N] {
        let column = |all: &[[f64; N]], part: usize| {
            if all.iter().all(|parts| parts[part] == 0.0) {
                return Samples::ZERO;
            }
            Samples::from_fn(self.form.arena, all.len(), |k| finite_or_zero(all[k][part]))
        };
        let mut results =
            std::array::from_fn(|part| Dual::given(self.form.arena, column(values, part)));
        for (variable, input) in inputs.iter().enumerate() {
            if law.reads(variable) && !input.slopes.is_empty() {
                let slopes = self.evaluate(law.slope(variable), inputs);
                for (part, result) in results.iter_mut().enumerate() {
                    *result = *result + input.chained(column(&slopes, part));
                }
            }
        }
        results
    }

    fn strain(self) -> Strain<'a> {
        Strain {
            gradient: self.velocity_gradient(),
            hoop: self.stretching_across(),
            shear: self.shear_across(),
        }
    }

    fn strain_derivative(self, direction: Vector<'a>) -> Strain<'a> {
        let [x, y] = [0, 1].map(|axis| {
            let [xx, xy, yy] =
                [Part::XX, Part::XY, Part::YY].map(|part| self.read(Field::Velocity, axis, part));
            Tensor {
                x: Vector { x: xx, y: xy },
                y: Vector { x: xy, y: yy },
            }
            .apply(direction)
        });
        let strain = self.strain();
        let velocity = self.velocity();
        let along = strain.gradient.apply(direction);
        let [w, wx, wy, wxx, wxy, wyy] =
            [Part::Value, Part::X, Part::Y, Part::XX, Part::XY, Part::YY]
                .map(|part| self.swirl_part(part));
        let swirl_along = wx * direction.x + wy * direction.y;
        // Of a quantity over the radius, but for that factor.
        let over_radius =
            |value: Dual<'a>, along: Dual<'a>| along - self.hoop() * value * direction.x;
        let [of_u, of_v] = [
            over_radius(velocity.x, along.x),
            over_radius(velocity.y, along.y),
        ];
        let of_w = over_radius(w, swirl_along);
        Strain {
            gradient: Tensor { x, y },
            hoop: self.hoop() * of_u + self.across(of_w),
            shear: Vector {
                x: wxx * direction.x + wxy * direction.y + self.across(of_u) - self.hoop() * of_w,
                y: wxy * direction.x + wyy * direction.y + self.across(of_v),
            },
        }
    }

    /// As the laboratory sees it.
    fn symbol(self, variable: usize, symbol: Symbol) -> Dual<'a> {
        let kinematics = self.form.iterate.kinematics;
        let to_lab = kinematics.frame.map.linear;
        match symbol {
            Symbol::Velocity(i) => self.velocity().mapped(to_lab).parts()[i],
            Symbol::Gradient(i, j) => self.velocity_gradient().rotated(to_lab).rows()[i].parts()[j],
            Symbol::Swirl => self.swirl(),
            Symbol::ShearRate => self.strain().product(self.strain()).sqrt(),
            Symbol::Normal(i) => self.normal.map_or(self.constant(f64::NAN), |normal| {
                normal.mapped(to_lab).parts()[i]
            }),
            Symbol::Field(index) => self.value(self.concentration(index)),
            Symbol::Fluid(body) => self.constant(f64::from(self.fluid() == Some(body))),
            Symbol::State(_) | Symbol::Angle | Symbol::Spin | Symbol::Volume => {
                self.constant(kinematics.inputs[variable - FIRST_SYMBOL])
            }
        }
    }

    fn symbol_derivative(self, symbol: Symbol, direction: Vector<'a>) -> Dual<'a> {
        let to_lab = self.form.iterate.kinematics.frame.map.linear;
        match symbol {
            Symbol::Velocity(i) => self
                .velocity_gradient()
                .apply(direction)
                .mapped(to_lab)
                .parts()[i],
            Symbol::Gradient(i, j) => self
                .strain_derivative(direction)
                .gradient
                .rotated(to_lab)
                .rows()[i]
                .parts()[j],
            Symbol::ShearRate => {
                let strain = self.strain();
                strain.product(self.strain_derivative(direction))
                    * strain.product(strain).sqrt().inverse_or_zero()
            }
            Symbol::Swirl => {
                self.swirl_part(Part::X) * direction.x + self.swirl_part(Part::Y) * direction.y
            }
            Symbol::Field(index) => self.gradient(self.concentration(index)).dot(direction),
            Symbol::Normal(_)
            | Symbol::State(_)
            | Symbol::Angle
            | Symbol::Spin
            | Symbol::Fluid(_)
            | Symbol::Volume => self.constant(0.0),
        }
    }

    /// A law such as c/(K + c) gives a stage a second root, beyond its pole. So no point may pass
    /// a pole on the way from the origin to the iterate. One that a new grid or a moving wall has
    /// left on the other side than most of its piece may come back.
    fn check_poles<const N: usize>(self, law: &Formula<N>, inputs: &Inputs) -> Result<()> {
        let (Some(origin), None) = (self.form.iterate.origin, self.held) else {
            return Ok(());
        };
        if law.divisors().is_empty() {
            return Ok(());
        }
        let at_origin = self.of(origin).inputs(law);
        for divisor in law.divisors() {
            let before = self.evaluate(divisor, &at_origin).into_flattened();
            let after = self.evaluate(divisor, inputs).into_flattened();
            let side: f64 = before
                .iter()
                .filter(|value| !value.is_nan())
                .map(|value| value.signum())
                .sum();
            for k in (0..self.count()).filter(|&k| before[k] * side > 0.0 && after[k] * side < 0.0)
            {
                let between = |share: f64, variable: usize| {
                    (1.0 - share) * at_origin[variable].at(k) + share * inputs[variable].at(k)
                };
                if law.has_pole(divisor, between) {
                    return Err(Error::run(format!(
                        "{} would pass its pole at {}, t = {}; bound what it divides by, as in `max(p.c, 0)`",
                        law.origin,
                        point(self.in_lab(k)),
                        rounded(self.time(), 6)
                    )));
                }
            }
        }
        Ok(())
    }
}
