//! What the Rust library has for other fluids.

use super::{Body, Diffusivity, Matter, OtherFluid, Problem};
use crate::formula::{Expr, Formula};
use crate::geometry::{Shape, Wetting};

/// Another fluid or a gas, which fills a shape at t = 0 and then goes where the flow takes it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Fluid(OtherFluid);

impl Fluid {
    /// One of this density and kinematic viscosity, with no tension.
    pub fn new(shape: Shape, density: f64, viscosity: Expr) -> Self {
        let viscosity = Diffusivity::new(Formula::new([viscosity], "the fluid's viscosity"));
        let matter = Matter::Liquid {
            density: Some(density),
            viscosity: Some(viscosity),
        };
        Self::of(shape, matter)
    }

    /// A gas whose flow is not solved. Its `pressure` may read the time, the states and `volume`;
    /// with none, each part keeps its volume.
    pub fn gas(shape: Shape, pressure: Option<Expr>) -> Self {
        let pressure = pressure.map(|law| Formula::new([law], "the gas's pressure"));
        Self::of(shape, Matter::Gas { pressure })
    }

    fn of(shape: Shape, matter: Matter) -> Self {
        Self(OtherFluid::new(shape, matter))
    }

    /// Sets the tension of its interface, which may be a law.
    pub fn tension(mut self, tension: Expr) -> Self {
        self.0.tension = Formula::new([tension], "the tension");
        self
    }

    /// Sets its contact angle on a body or side, in radians.
    pub fn angle(mut self, wall: &str, angle: f64) -> Self {
        self.0.angles.push((wall.to_owned(), Wetting::Angle(angle)));
        self
    }

    /// Keeps its contact lines on a body or side in their places.
    pub fn pinned(mut self, wall: &str) -> Self {
        self.0.angles.push((wall.to_owned(), Wetting::Pinned));
        self
    }

    /// Lets films and necks break where they get thinner than this.
    pub fn merge(mut self, thickness: f64) -> Self {
        self.0.merge = Some(thickness);
        self
    }
}

impl Problem {
    /// Adds another fluid. Its name serves wherever a body's does.
    pub fn fluid(self, name: &str, fluid: Fluid) -> Self {
        self.body(Body::of_fluid(name, fluid.0))
    }
}
