//! What the Rust library has for scalars, free bodies and laws.

use super::{
    Body, Conductor, Coordinate, Diffusivity, Exchange, Freedom, Kind, Mass, Problem, Scalar, Site,
    StateVariable, Surface,
};
use crate::error::{Error, Result};
use crate::formula::{Expr, FIRST_SYMBOL, Formula};

/// A coordinate of a body that the fluid may move.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Free {
    /// Its pivot's x.
    X,
    /// Its pivot's y.
    Y,
    /// Its angle.
    Angle,
}

/// What a wall does to a scalar.
#[derive(Clone)]
#[non_exhaustive]
pub enum Passage {
    /// It has this value there.
    Value(Expr),
    /// This is its diffusive flux into the fluid.
    Flux(Expr),
    /// It passes into the body, and lives there too.
    Conducts(Conduction),
}

/// A body's material, as one scalar sees it. Start from [`default`](Self::default).
#[derive(Clone)]
#[non_exhaustive]
pub struct Conduction {
    /// For heat, the conductivity over the fluid's ρ cₚ. The default is the fluid's.
    pub diffusivity: Option<Expr>,
    /// For heat, ρ cₚ over the fluid's.
    pub capacity: f64,
    /// What is made inside, per volume and time.
    pub source: Option<Expr>,
    /// The default is the scalar's own.
    pub initial: Option<Expr>,
    /// The value inside over that outside, in equilibrium.
    pub partition: f64,
    /// The flux into the fluid is (inside/`partition` − outside)/`resistance`.
    pub resistance: f64,
}

impl Default for Conduction {
    fn default() -> Self {
        Self {
            diffusivity: None,
            capacity: 1.0,
            source: None,
            initial: None,
            partition: 1.0,
            resistance: 0.0,
        }
    }
}

impl Body {
    /// Lets the fluid move these coordinates of a body of this density. Springs and dampers are
    /// [`load`](Self::load)s.
    pub fn free(self, density: f64, moves: &[Free]) -> Self {
        self.freed(Mass::Density(density), moves)
    }

    /// The same for a body of this mass, which may have no thickness.
    pub fn free_with_mass(self, mass: f64, moves: &[Free]) -> Self {
        self.freed(Mass::Total(mass), moves)
    }

    fn freed(self, mass: Mass, moves: &[Free]) -> Self {
        let limits = [f64::NEG_INFINITY, f64::INFINITY];
        let kinds = Kind::ALL
            .into_iter()
            .filter(|&kind| moves.iter().any(|&free| free as usize == kind as usize));
        let coordinates = kinds
            .map(|kind| Coordinate {
                kind,
                stiffness: 0.0,
                damping: 0.0,
                displacement: 0.0,
                velocity: 0.0,
                limits,
            })
            .collect();
        let freedom = Freedom {
            mass,
            inertia: None,
            surface_tension: 0.0,
            contact_range: None,
            restitution: 0.0,
            coordinates,
            all_by_default: false,
        };
        Self {
            freedom: Some(freedom),
            ..self
        }
    }
}

impl Problem {
    /// Makes x the radius and y the axis of a solid of revolution.
    pub fn axisymmetric(self) -> Self {
        Self {
            axisymmetric: true,
            ..self
        }
    }

    /// Gives free bodies their weight, less their buoyancy.
    pub fn gravity(self, gravity: [f64; 2]) -> Self {
        Self { gravity, ..self }
    }

    /// What a law reads under this name: `u`, `shear_rate` and the like, or a scalar, surface
    /// species or state, which may be added later.
    ///
    /// # Errors
    /// If the laws read more than 61 names.
    pub fn variable(&mut self, name: &str) -> Result<Expr> {
        let index = self
            .symbols
            .iter()
            .position(|known| known == name)
            .unwrap_or(self.symbols.len());
        if FIRST_SYMBOL + index >= u64::BITS as usize {
            return Err(Error::input("the laws may read at most 61 names"));
        } else if index == self.symbols.len() {
            self.symbols.push(name.to_owned());
        }
        Ok(Expr::variable(FIRST_SYMBOL + index))
    }

    /// Gives the kinematic viscosity by a law. That of [`new`](Self::new) is then its typical
    /// value.
    pub fn viscosity(self, law: Expr) -> Self {
        Self {
            viscosity_law: Some(Formula::new([law], "the viscosity")),
            ..self
        }
    }

    /// Sets a mean pressure gradient, which acts on fluid and bodies alike.
    pub fn pressure_gradient(self, gradient: [Expr; 2]) -> Self {
        Self {
            pressure_gradient: Some(Formula::new(gradient, "the pressure gradient")),
            ..self
        }
    }

    /// Adds a transported concentration. `on` names sides, and bodies that have been added;
    /// elsewhere no flux diffuses.
    ///
    /// # Errors
    /// If a name in `on` is unknown.
    pub fn scalar(
        mut self,
        name: &str,
        diffusivity: Expr,
        initial: Expr,
        source: Expr,
        on: &[(&str, Passage)],
    ) -> Result<Self> {
        let formula = |part: &Expr, what: &str| {
            Formula::new([part.clone()], format!("the {what} of scalar `{name}`"))
        };

        let mut scalar = Scalar {
            name: name.to_owned(),
            diffusivity: Diffusivity::new(formula(&diffusivity, "diffusivity")),
            initial: Some(formula(&initial, "initial value")),
            source: (source.constant() != Some(0.0)).then(|| formula(&source, "source")),
            on_sides: Default::default(),
            on_bodies: vec![None; self.bodies.len()],
        };
        for (wall, passage) in on {
            let exchange = Some(match passage {
                Passage::Value(value) => Exchange::Value(formula(value, "wall value")),
                Passage::Flux(flux) => Exchange::Flux(formula(flux, "flux")),
                Passage::Conducts(own) => {
                    let inside = |part: &Option<Expr>, what: &str| {
                        Some(formula(part.as_ref()?, &format!("{what} in `{wall}`")))
                    };
                    Exchange::Conducts(Box::new(Conductor {
                        diffusivity: inside(&own.diffusivity, "diffusivity").map(Diffusivity::new),
                        capacity: own.capacity,
                        source: inside(&own.source, "source"),
                        initial: inside(&own.initial, "initial value"),
                        partition: own.partition,
                        resistance: own.resistance,
                    }))
                }
            });
            match self.site_named(wall)? {
                Site::Body(body) => scalar.on_bodies[body] = exchange,
                Site::Side(side) => scalar.on_sides[side as usize] = exchange,
            }
        }
        self.scalars.push(scalar);
        Ok(self)
    }

    /// Adds an amount per area on a body or side. With an `exchange` it gains that rate, which the
    /// scalar of that name loses.
    ///
    /// # Errors
    /// If the wall or the scalar has not been added, or the wall cannot hold it.
    pub fn surface(
        mut self,
        name: &str,
        on: &str,
        diffusivity: f64,
        initial: Expr,
        exchange: Option<(&str, Expr)>,
    ) -> Result<Self> {
        let formula = |part: Expr, what: &str| {
            Formula::new([part], format!("the {what} of surface species `{name}`"))
        };
        let from = exchange
            .as_ref()
            .map(|(scalar, _)| self.scalar_index(scalar))
            .transpose()?;
        let rate = exchange.map(|(_, rate)| formula(rate, "rate"));
        let initial = Some(formula(initial, "initial value"));
        let surface = Surface {
            name: name.to_owned(),
            on: vec![self.site_named(on)?],
            from,
            rate,
            diffusivity,
            initial,
        };
        self.check_surface(&surface)?;
        self.surfaces.push(surface);
        Ok(self)
    }

    /// Adds a number that the time scheme advances at a `rate` which may read the whole flow.
    pub fn state(
        mut self,
        name: &str,
        initial: f64,
        rate: impl Fn(&crate::Flow) -> Result<f64> + Send + Sync + 'static,
    ) -> Self {
        self.states.push(StateVariable {
            name: name.to_owned(),
            initial,
            rate: std::sync::Arc::new(rate),
        });
        self
    }

    /// Adds points that the fluid carries.
    pub fn tracers(mut self, name: &str, places: &[[f64; 2]]) -> Self {
        self.tracers.push((name.to_owned(), places.to_vec()));
        self
    }
}
