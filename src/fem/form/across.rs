//! The third direction, round the axis or across the plane. The velocity's component along it is the swirl w.
//!
//! A flow does not vary that way, but a disturbance may, as exp(z θ) or exp(z Z) with z = iB. The derivative D
//! along it is then a factor z/r or z on an unknown, and the opposite on a test function. Here z is the real
//! `Iterate::wave`. A tangent is a polynomial in that, which `system::linearisation` takes to iB.

use super::{Dual, Points, Vector};
use crate::fem::{Field, Medium, Part};

impl<'a> Points<'a> {
    fn has_swirl(self) -> bool {
        self.form.iterate.model.has_swirl && self.medium() == Medium::Fluid
    }

    /// w, which is zero where it is not a field.
    pub fn swirl(self) -> Dual<'a> {
        self.swirl_part(Part::Value)
    }

    pub(super) fn swirl_part(self, part: Part) -> Dual<'a> {
        if self.has_swirl() {
            self.read(Field::Swirl, 0, part)
        } else {
            self.constant(0.0)
        }
    }

    /// The distance from the axis.
    pub fn radius(self) -> Dual<'a> {
        self.given(|k| self.place(k)[0])
    }

    fn wave(self) -> Dual<'a> {
        let wave = self.form.iterate.wave;
        if wave != 0.0 && self.space().grid().axisymmetric {
            wave * self.hoop()
        } else {
            self.constant(wave)
        }
    }

    /// D of a quantity. Only its dependence on the unknowns has any.
    pub fn across(self, quantity: Dual<'a>) -> Dual<'a> {
        quantity.chained(self.wave().value)
    }

    /// The velocity gradient's last diagonal entry, uᵣ/r + D w.
    pub fn stretching_across(self) -> Dual<'a> {
        self.hoop() * self.read(Field::Velocity, 0, Part::Value) + self.across(self.swirl())
    }

    /// The rest of its last column, D u − (w/r) eᵣ.
    pub fn velocity_across(self) -> Vector<'a> {
        let velocity = self.velocity();
        Vector {
            x: self.across(velocity.x) - self.hoop() * self.swirl(),
            y: self.across(velocity.y),
        }
    }

    /// That column and the last row, ∇w: twice the strain between the third direction and the plane.
    pub fn shear_across(self) -> Vector<'a> {
        if !self.has_swirl() {
            return self.constant_vector([0.0; 2]);
        }
        self.gradient(Field::Swirl) + self.velocity_across()
    }

    /// What multiplies a test function v, if this multiplies D v.
    pub fn tested_across(self, density: Dual<'a>) -> Dual<'a> {
        -self.wave() * density
    }

    /// ∫ density · (`stretching_across` of the test function).
    pub fn test_stretching_across(self, density: Dual<'a>) {
        self.add(Field::Velocity, 0, Part::Value, self.hoop() * density);
        self.test(Field::Swirl, self.tested_across(density));
    }

    /// ∫ stress · (`shear_across` of the test function).
    pub fn test_shear_across(self, stress: Vector<'a>) {
        self.test_gradient(Field::Swirl, stress);
        self.test(Field::Swirl, -self.hoop() * stress.x);
        self.test_velocity(Vector {
            x: self.tested_across(stress.x),
            y: self.tested_across(stress.y),
        });
    }
}
